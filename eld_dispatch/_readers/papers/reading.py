"""Whatever is given to `check` → one dispatch, or one for each method of a paper's table."""

import os
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..._components import Heat
from ..._model import CaseError, System, Tolerance, counted, listed
from ..._model.methods import GivenMethod
from ..cells import Grid, cell_address
from ..given_dispatch import GivenGrids, given_grids, read_dispatch
from ..sources.frames import frame_grid
from .labels import is_numbered_heat, is_output_header
from .table import PaperTable, PrintedMethod, bare_outputs, read_table
from .typed import equations, latex_table, rows_of_numbers, spaced_blocks, spaced_table

_TYPED = "the numbers given"
_HEADER_ROWS = 6


def read_methods(
    given: Any, real: System, tolerance: Any = None, decimal: str | None = None, as_methods: bool = False
) -> list[GivenMethod]:
    """What can be read as one dispatch in our own layouts is read so, unless `as_methods`.

    Any other is taken as printed: without a `tolerance`, its outputs may be off by their rounding.
    """
    asked = Tolerance.of(tolerance)
    if as_methods and real.shape[0] > 1:
        raise CaseError(
            f"{real.label}: a table of methods holds one period, and this case has {real.shape[0]}. "
            "Check each method's schedule in a file of its own, or choose a period with --from and --to"
        )
    if decimal not in (None, ".", ","):
        raise CaseError(f"--decimal must be . or , not {decimal!r}")
    grids = _grids(given, real, decimal, as_methods)
    try:
        plain = _as_one_dispatch(grids, real, asked)
    except CaseError:
        if (table := _paper_table(grids, real, decimal, as_methods)) is None:
            raise
    else:
        if not as_methods or (table := _paper_table(grids, real, decimal, as_methods)) is None:
            return [plain]
    noted = real.noting(*table.notes)
    return [_given(own, grids, noted, own.rounding if tolerance is None else asked) for own in table.methods]


def _grids(given: Any, real: System, decimal: str | None, as_methods: bool) -> GivenGrids:
    """In Python, a table of methods is a DataFrame, or a dict with each method's outputs."""
    if isinstance(given, str) and rows_of_numbers(given, _TYPED) and not os.path.exists(given):  # noqa: PTH110
        return GivenGrids(Grid(_TYPED, "", [[None]], cell_address), text=given)
    is_table = hasattr(given, "columns") or (isinstance(given, Mapping) and "periods" not in given)
    if as_methods and is_table:
        with suppress(CaseError):
            return GivenGrids(frame_grid(given, "dispatch"))
    return given_grids(given, real, decimal)


def _as_one_dispatch(grids: GivenGrids, real: System, tolerance: Tolerance | None) -> GivenMethod:
    """With any figures that are claimed under its outputs."""
    method = GivenMethod("The dispatch", *read_dispatch(grids, real, tolerance))
    lacks_heat = Heat.of(real).names and not method.given.schedule.decisions
    if lacks_heat and (unread := sorted(filter(is_numbered_heat, _other_labels(grids.outputs, real)))):
        example = f"{Heat.of(real).names[0]} heat"
        raise CaseError(f"{grids.outputs.where}: head {listed(unread)} with the units' names, as in {example!r}")
    may_be_several = _repeats_an_output_header(grids.outputs)
    try:
        table = read_table(grids.outputs, real) if real.shape[0] == 1 else None
    except CaseError:
        if may_be_several:
            raise
        return method
    if table is None:
        return method
    if may_be_several and len(table.methods) > 1:
        raise CaseError(f"{grids.outputs.where}: it has several columns of outputs; keep one")
    output_mw = method.given.schedule.output_mw[0, method.system.real_units]
    same = next((own for own in table.methods if np.allclose(own.output_mw, output_mw, rtol=1e-12, atol=0)), None)
    return replace(method, printed=same.printed, rounding=same.rounding) if same else method


def _other_labels(grid: Grid, real: System) -> set[str]:
    return set(grid.texts()) - {*real.units.names, *real.demand.periods}


def _repeats_an_output_header(grid: Grid) -> bool:
    """Within one row."""
    return any(
        count > 1 for cells in grid.rows[:_HEADER_ROWS] for count in Counter(filter(is_output_header, cells)).values()
    )


def _paper_table(grids: GivenGrids, real: System, decimal: str | None, as_methods: bool) -> PaperTable | None:
    """Text may be cut into cells in several ways. If none gives a table, the first fault is told."""
    where = grids.outputs.where
    if list(grids.outputs.texts(_HEADER_ROWS)).count("p_mw") == 1:  # our own layout
        return None
    bare = rows_of_numbers(grids.text, where, decimal)
    for grid in bare:
        if table := bare_outputs(grid, real):
            return table
    faults = []
    for grid in (bare or _cuttings(grids, decimal)) if real.shape[0] == 1 else ():
        try:
            if (len(grid.rows) > 1 or not bare) and (table := read_table(grid, real, as_methods)):
                return table
        except CaseError as fault:
            faults.append(fault)
    if bare and not faults:
        count = sum(cell is not None for cells in bare[0].rows for cell in cells)
        need = f"{counted(real.shape[1], 'unit')} and {counted(real.shape[0], 'period')}"
        raise CaseError(
            f"{where}: there are {counted(count, 'number')}, and the case has {need}. "
            "Give just the outputs, in one row for each period, or label each number: P1, P2, Loss, Cost"
        )
    if faults:
        raise faults[0]
    return None


def _cuttings(grids: GivenGrids, decimal: str | None) -> list[Grid]:
    where, text = grids.outputs.where, grids.text
    if evident := latex_table(text, where, decimal) or equations(text, where, decimal):
        return [evident]
    spaced = [grid for grid in (spaced_table(text, where, decimal), spaced_blocks(text, where, decimal)) if grid]
    is_aligned = "  " in text.strip()
    return [grids.outputs, *spaced] if is_aligned else spaced or [grids.outputs]


def _given(method: PrintedMethod, grids: GivenGrids, real: System, tolerance: Tolerance | None) -> GivenMethod:
    """By way of our own layout, so that states and unserved load are inferred as for any dispatch."""
    by_period = np.reshape(method.output_mw, real.shape).tolist()
    rows = [[name, output_mw] for own in by_period for name, output_mw in zip(real.units.names, own, strict=True)]
    outputs = Grid(grids.outputs.where, "", [["unit", "p_mw"], *rows], cell_address)
    if method.heat_mwth:
        headers = [f"{name} heat" for name in Heat.of(real).names]
        grids = replace(grids, heat=replace(outputs, rows=[list(headers), list(method.heat_mwth)]))
    system, given = read_dispatch(replace(grids, outputs=outputs), real, tolerance)
    return GivenMethod(method.name, system, given, method.printed, method.rounding)
