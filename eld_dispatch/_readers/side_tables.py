"""Tables of rules given beside a case, such as the events of a pandapower network, which has no place for them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._components.registry import table_names
from .._model import ByPeriod, CaseError, System, listed, nearest
from .as_read import CaseAsRead
from .cells import Findings, Grid, Table, key
from .components import check_components, report_faults, with_own_tables
from .load import tables_in
from .meaning.hints import Hints
from .placing import placed_in_time
from .series.periods import with_matched_availability
from .side_files import SideFile, also_reading, opened
from .sources.frames import frame_grid
from .sources.sheets import fixed_table, named_block
from .sources.strays import is_left_out
from .tables.blocks import Block, plain_block

# Each refers to the units and branches of a case, and adds none.
RULE_TABLES = ("events", "groups", "limits", "reserves", "requirements", "reserve_offers")
_FIRST_HEADERS = {"events": "subject", "groups": "group", "limits": "limit"}


def table_files(paths: list[Path], decimal: str | None) -> list[SideFile]:
    """Each path is a workbook, a folder or a file."""
    return [opened(own, decimal) for given in paths for own in (tables_in(given) if given.is_dir() else [given])]


def with_table_files(case: CaseAsRead, files: list[SideFile], hints: Hints) -> CaseAsRead:
    """A table goes by the name of its sheet or file."""
    system, findings = case.system, Findings()
    tables: dict[str, Table] = {}
    for file in files:
        for grid in file.grids:
            if len(grid.rows) > 1 and key(grid.name) != "help" and not is_left_out(grid):
                kind = _kind_of(grid, is_alone=len(file.grids) == 1)
                if kind in tables:
                    raise CaseError(f"{grid.where}: the {kind} table is in {tables[kind].where} too; keep one")
                _refuse_second(kind, grid, file, case.system)
                tables[kind] = fixed_table(_block(grid, kind, hints), kind, hints, findings)
                system = also_reading(system, file, f"{kind} table")
    if not tables:
        raise CaseError(f"--tables {listed(file.origin.name for file in files)}: there is no table with any rows")
    return case.having(_with_tables(system, tables, findings))


def with_table_frames(case: CaseAsRead, frames: Mapping[str, Any], hints: Hints) -> CaseAsRead:
    findings = Findings()
    blocks = {kind: plain_block(frame_grid(frame, kind), hints) for kind, frame in frames.items()}
    tables = {kind: fixed_table(block, kind, hints, findings) for kind, block in blocks.items()}
    return case.having(_with_tables(case.system, tables, findings))


def _refuse_second(kind: str, grid: Grid, file: SideFile, system: System) -> None:
    """It would take the place of the case's own table, whose rules would then be lost."""
    if system.origin and set(file.origin.paths) <= set(system.origin.paths):
        return  # it is that table
    columns = next(own.saved(system)[kind] for own in system.components if kind in (spec.name for spec in own.tables))
    first = next(iter(columns.values()))
    if isinstance(first, ByPeriod) or (first is not None and len(first)):
        raise CaseError(
            f"{grid.where}: the case has its own {kind} table. Add these rows to that, or start its name with "
            "'unused' to solve without it; `eld convert` saves a case as tables"
        )


def _kind_of(grid: Grid, is_alone: bool) -> str:
    """A file with one table may have any name, if its first column says what it is."""
    fitting = [kind for kind in RULE_TABLES if key(kind) == key(grid.name)]
    if is_alone and not fitting:
        fitting = [kind for kind, header in _FIRST_HEADERS.items() if key(grid.rows[0][0]) == header]
    if len(fitting) != 1:
        raise CaseError(
            f"{grid.where}: --tables takes {listed(RULE_TABLES)}, each in a sheet or a file of that name, and this is "
            f"{grid.name!r}{nearest(grid.name, RULE_TABLES)}"
        )
    return fitting[0]


def _block(grid: Grid, kind: str, hints: Hints) -> Block:
    return named_block(grid, kind, hints) or plain_block(grid, hints)


def _with_tables(system: System, tables: dict[str, Table], findings: Findings) -> System:
    """They take the place of the case's own."""
    system = with_matched_availability(with_own_tables(system, tables, findings))
    system, misplaced = placed_in_time(system)
    known = {name: Table(f"{system.label}, the {name} table", {}) for name in table_names()} | tables
    report_faults(misplaced, known, findings)
    check_components(system, known, findings)
    findings.raise_any()
    return system.noting(*findings.notes).with_reading(findings.columns, *tables)
