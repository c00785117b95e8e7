"""A paper's table → each method's outputs, and the figures that are claimed for it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..._components import Heat, commits
from ..._model import CaseError, Field, System, Tolerance, listed, mw
from ..._model.claims import Printed
from ..cells import Cell, Column, Findings, Grid, Numeral, is_empty, key, label, number, numbers
from ..formats.numerals import readings
from .digits import last_digit, rounding_of
from .labels import (
    UnitLabels,
    figure_of,
    is_bare_total,
    is_like_a_unit,
    is_per_unit,
    is_period,
    names_no_method,
    scale_of,
)
from .layout import LabelledCell, MethodColumn, TableLayout, is_value, layout_of, turnings

_OUTPUT = Field("the output", "MW", None, "")
_FIGURE = Field("the figure", "", None, "")
_NOT_REPORTED = ("", "na", "nr", "nan", "notreported", "notavailable", "notgiven")
_FOOTNOTE_MARKS = "*†‡§ᵃᵇᶜabc^ "
_CURRENCY = re.compile("[$€£₹¥]")
_MOST_TOTAL_SHARE = 1.5  # of the capacity; a larger "Total" is that of something else
_UNNAMED = "The dispatch"


class PrintedMethod(NamedTuple):
    name: str
    output_mw: list[float]  # in the order of the case's units
    printed: tuple[Printed, ...]
    rounding: Tolerance | None
    heat_mwth: tuple[float, ...] = ()  # of the cogeneration units and then the boilers, if it is given


@dataclass(frozen=True)
class PaperTable:
    methods: list[PrintedMethod]
    notes: list[str]


def read_table(grid: Grid, system: System, as_methods: bool = False) -> PaperTable | None:
    """Of a case with one period. None if the grid is nothing like such a table."""
    if not grid.rows or not grid.rows[0]:
        return None
    units = UnitLabels(system, grid.texts())
    grid = replace(grid, rows=[list(map(_without_footnote, cells)) for cells in grid.rows])
    layouts = (layout_of(turned, units) for turned in turnings(grid, units))
    layout = max(layouts, key=lambda own: own.unit_count)
    findings = Findings()
    if 2 * layout.unit_count < units.unit_count and (unlabelled := _unlabelled(grid, units)):
        layout = unlabelled
        findings.notes.append(
            f"The table names no units, so they are taken in the case's order: {listed(units.names)}."
        )
    if not layout.unit_count:
        return None
    if not as_methods:
        _refuse_periods(layout, grid)
    methods = [read for method in layout.methods.values() if (read := _method(method, system, units, grid, findings))]
    findings.raise_any()
    return PaperTable(methods, [*findings.notes, *_notes(layout, units)]) if methods else None


def bare_outputs(grid: Grid, system: System) -> PaperTable | None:
    """From a grid of nothing but numbers, if there is one for each unit and period, and perhaps for each heat."""
    periods, count = system.shape
    rows = [[column for column, cell in enumerate(cells) if cell is not None] for cells in grid.rows]
    places = [(row, column) for row, columns in enumerate(rows) for column in columns]
    is_numbered = [cells[0] for cells in grid.rows] == list(range(1, len(rows) + 1))  # so they are not all outputs
    is_wrapped = periods == 1 and len(rows) <= len(rows[0]) and not is_numbered
    is_in_order = len(rows) == 1 or is_wrapped or {len(columns) for columns in rows} in ({count}, {1})
    names = UnitLabels(system).names if periods == 1 and len(places) > count else system.units.names
    if len(places) != periods * len(names) or not is_in_order:
        return None
    findings = Findings()
    entries = [LabelledCell(None, grid.rows[row][column], grid.place(row, column)) for row, column in places]
    output_mw = [_number(entry, _OUTPUT, "a unit", findings) for entry in entries]
    findings.raise_any()
    rounding = rounding_of([_float(entry.cell) for entry in entries])
    method = PrintedMethod(_UNNAMED, output_mw[: periods * count], (), rounding, tuple(output_mw[periods * count :]))
    order = "read row by row, and taken" if len(rows) > 1 and len(rows[0]) > 1 else "taken"
    return PaperTable([method], [f"The numbers are {order} in the case's order: {listed(names)}."])


def _without_footnote(cell: Cell) -> Cell:
    """15450.3* is a number. One with a comma is left as it is, since nothing says what that comma means."""
    if not isinstance(cell, str) or (text := cell.strip(_FOOTNOTE_MARKS[:7]).rstrip(_FOOTNOTE_MARKS)) == cell:
        return cell
    values = readings(text) if "." in text or cell[-1] not in "abc" else {}
    return Numeral(values["."], text) if "." in values and ("." in text or "," not in text) else cell


def _unlabelled(grid: Grid, units: UnitLabels) -> TableLayout | None:
    """Rows or columns of just as many numbers as there are units, each perhaps after its method's name."""
    layouts = [layout for own in (grid, grid.transposed()) if (layout := _rows_as_methods(own, units))]
    named = [layout for layout in layouts if all(method.header for method in layout.methods.values())]
    if len(named or layouts) > 1 and len(units.names) > 1:
        raise CaseError(f"{grid.where}: the methods could be its rows or its columns; label the units P1, P2 and so on")
    return next(iter(named or layouts), None)


def _rows_as_methods(grid: Grid, units: UnitLabels) -> TableLayout | None:
    layout = TableLayout()
    rows = {row: cells for row, cells in enumerate(grid.rows) if any(map(is_value, cells))}
    for position, (row, cells) in enumerate(rows.items(), start=1):
        columns = [column for column, cell in enumerate(cells) if is_value(cell)]
        header = next((cell for cell in reversed(cells[: columns[0]]) if cell is not None), None)
        header = None if names_no_method(header) else header
        if len(columns) != len(units.names) or units.find(header) is not None:
            return None
        name = label(header) if header and label(header) not in layout.methods else f"{header or 'Method'} ({position})"
        name = name if header or len(rows) > 1 else ""
        outputs = [
            LabelledCell(None, cells[column], grid.place(row, column), unit) for unit, column in enumerate(columns)
        ]
        layout.methods[name] = MethodColumn(name, header, outputs)
    has_other_labels = any(
        isinstance(cell, str) for row, cells in enumerate(grid.rows) if row not in rows for cell in cells[1:]
    )
    return layout if rows and not has_other_labels else None


def _refuse_periods(layout: TableLayout, grid: Grid) -> None:
    headers = [method.header for method in layout.methods.values()]
    are_unnamed = all(name.startswith("Method (") for name in layout.methods)
    is_by_period = any(is_period(corner) and not is_value(corner) for corner in layout.corners)
    if len(headers) > 1 and (is_by_period or are_unnamed or all(map(is_period, headers))):
        raise CaseError(
            f"{grid.where}: each unit has {len(headers)} outputs, and the case has 1 period. They could be periods or "
            "methods: for a schedule, give its demand with --demand FILE; for methods, name each or add --methods"
        )


def _method(
    method: MethodColumn, system: System, units: UnitLabels, grid: Grid, findings: Findings
) -> PrintedMethod | None:
    name = method.name or _UNNAMED
    if all(_is_not_reported(entry.cell) for entry in method.outputs):
        findings.notes.append(f"{name} has no outputs in the table, so it is not checked.")
        return None
    if all(_is_not_reported(entry.cell) for entry in method.outputs if units.is_heat(entry.unit)):
        method = replace(method, outputs=[entry for entry in method.outputs if not units.is_heat(entry.unit)])
    entries = _by_unit(method, system, units, grid, findings)
    if commits(system):  # as papers print a unit that does not run
        entries = [
            entry._replace(cell=0.0) if key(entry.cell) in ("", "off") and entry.cell else entry for entry in entries
        ]
    scales = [scale_of(entry.label) * scale_of(method.header) for entry in entries]
    output_mw = [
        scale * _number(entry, _OUTPUT, f"{label(entry.label) or 'a unit'} for {name}", findings)
        for entry, scale in zip(entries, scales, strict=True)
    ]
    printed = tuple(_figures(method, system, findings))
    if findings.problems:
        return None
    rounding, count = rounding_of([_float(entry.cell) for entry in entries], max(scales)), units.unit_count
    return PrintedMethod(name, output_mw[:count], printed, rounding, tuple(output_mw[count:]))


def _by_unit(
    method: MethodColumn, system: System, units: UnitLabels, grid: Grid, findings: Findings
) -> list[LabelledCell]:
    """The outputs, and after them the heat, if the method has any."""
    has_heat = any(units.is_heat(entry.unit) for entry in method.outputs)
    names, by_unit = units.names if has_heat else system.units.names, {}
    is_needed = [*system.available[0], *[True] * len(units.names)]
    for entry in method.outputs:
        assert entry.unit is not None
        if entry.unit in by_unit:
            text = f"unit {names[entry.unit]!r} has a second output; if this is another method, give it its own name"
            findings.in_cell(entry.place, text, "second output")
        if is_per_unit(entry.label) or is_per_unit(method.header):
            findings.in_cell(entry.place, "the output is per unit, of no known base; give it in MW")
        by_unit[entry.unit] = entry
    if missing := [name for unit, name in enumerate(names) if unit not in by_unit and is_needed[unit]]:
        owner = f" for {method.name}" if method.name else ""
        lack = f"output{owner} of the case's unit {listed(missing)}"
        if missing[0] not in system.units.names:
            lack = f"heat for {listed(name.removesuffix(' heat') for name in missing)} in {method.name or 'it'}"
        findings.problems.append(f"{grid.where}: there is no {lack}")
    return [by_unit.get(unit, LabelledCell(None, 0.0, grid.where)) for unit in range(len(names))]


def _figures(method: MethodColumn, system: System, findings: Findings) -> Iterator[Printed]:
    # Beside a cost or an emission, the objective may be any blend of them.
    objective_is_cost = {figure_of(entry.label) for entry in method.others}.isdisjoint(
        ("cost", "fuel_cost", "emission")
    )
    for entry in method.others:
        figure, text = figure_of(entry.label), label(entry.label)
        if figure == "objective":
            figure = "cost" if objective_is_cost else None
        if is_bare_total(entry.label) and _CURRENCY.search(label(entry.cell)):
            figure = "cost"
        elif is_bare_total(entry.label) and _float(entry.cell) > _MOST_TOTAL_SHARE * system.upper_mw.sum():
            figure = None
        if _is_not_reported(entry.cell) or figure == "statistic":
            continue
        if figure is None and not text:
            findings.in_cell(entry.place, "this number has no label; give it one, or delete it")
        elif figure is None and is_like_a_unit(entry.label):
            cure = f"the case has no unit {text!r}, only {listed(system.units.names)}"
            findings.in_cell(entry.place, cure, "unknown unit")
        elif figure is None or (figure == "emission" and system.emission is None):
            findings.notes.append(f"{text!r} is no figure that the case can give, so it is not checked.")
        elif math.isfinite(value := _number(entry, _FIGURE, f"{text!r}", findings)):
            scale = scale_of(entry.label)
            value, digit = scale * value, scale * last_digit(_float(entry.cell))
            if figure == "heat load":
                _check_heat_load(value, digit, entry.place, system, findings)
            elif figure != "demand":
                yield Printed(figure, text, value, digit)
            elif abs(value - (demand_mw := float(system.demand.demand_mw[0]))) > digit:
                cure = f"check it with --demand {value:g}, and each other demand in a table of its own"
                findings.in_cell(entry.place, f"the demand is {mw(value)}, and the case's is {mw(demand_mw)}; {cure}")


def _check_heat_load(given_mwth: float, digit: float, place: str, system: System, findings: Findings) -> None:
    load_mwth = float(Heat.of(system).load_mwth(system)[0])
    if abs(given_mwth - load_mwth) > digit:
        cure = "check it with a --demand FILE that has this heat_mwth"
        findings.in_cell(place, f"the heat load is {mw(given_mwth)}th, and the case's is {mw(load_mwth)}th; {cure}")


def _number(entry: LabelledCell, spec: Field, owner: str, findings: Findings) -> float:
    """NaN if it is reported as a problem."""
    return float(numbers(Column("", [entry.cell], lambda _: entry.place), spec, lambda _: owner, findings)[0])


def _float(cell: Cell) -> float:
    """A Numeral stays one, for its digits."""
    return cell if isinstance(cell, float) else number(cell) or 0.0


def _is_not_reported(cell: Cell) -> bool:
    return is_empty(cell) or (isinstance(cell, str) and key(cell) in _NOT_REPORTED) or cell != cell


def _notes(layout: TableLayout, units: UnitLabels) -> Iterator[str]:
    if layout.left_out:
        yield f"These columns are taken to hold no outputs, and are not read: {listed(dict.fromkeys(layout.left_out))}."
    entries = (entry for method in layout.methods.values() for entry in method.outputs if entry.label is not None)
    if units.go_by_place and any(units.named(entry.label) is None for entry in entries):
        yield f"The table numbers the units, so they are taken in the case's order: {listed(units.names)}."
