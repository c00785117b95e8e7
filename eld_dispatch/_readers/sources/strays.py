"""Sheets that seem to hold rules of the system but would not be read. Solving without them would be a wrong answer."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from ..._components.registry import own_tables
from ..._model import TableSpec
from ..._model.schema import PERIOD
from ..cells import Findings, Grid, Table, key, label
from ..meaning.headers import name_and_unit
from ..meaning.hints import IGNORE, Hints
from ..tables.blocks import filled_cells, first_wide_row
from .listed_tables import is_headed_as

_FIRST_FORMAT = 3  # that has such tables
_LEFT_OUT = "unused"  # the start of a name that says to leave the sheet alone
_ALIKE = 0.85  # two names this similar are taken for a slip of the keyboard
_OTHER_NAMES = {"outages": "events", "derates": "events", "bus": "buses", "lines": "branches", "ties": "branches"}
_END_OR_IMPEDANCE = re.compile(r"name|id|line|[rxbgc]|kv|length|(?:from|to|start|end|f|t)?(?:bus|node)?[012]?")
_NAMED_IN = {"inflow": ("storage", "unit"), "requirements": ("reserves", "product")}  # where their headers are listed


def is_left_out(grid: Grid) -> bool:
    return key(grid.name).startswith(_LEFT_OUT)


def _rule_tables() -> dict[str, TableSpec]:
    return {kind: spec for kind, spec in own_tables().items() if spec.version >= _FIRST_FORMAT}


def refuse_by_headers(grids: Iterable[Grid], found: Mapping[str, Table], findings: Findings) -> None:
    """Of the sheets that no name announced, those headed as one of the tables. `found` are the tables in hand."""
    for grid in grids:
        if len(grid.rows) > 1 and (kind := kind_by_headers(_headers(grid), found)):
            refuse_sheet(grid, f"it has the columns of the {kind} table", _how_to_name(kind, found), findings)
    findings.raise_any()


def kind_by_headers(headers: list[str], found: Mapping[str, Table]) -> str:
    """Among the tables that are read only from a sheet of their name."""
    kinds = [kind for kind, spec in _rule_tables().items() if not spec.by_name]
    kinds += [] if "storage" in found else ["storage"]
    return next((kind for kind in kinds if is_headed_as(headers, kind)), "")


def refuse_unused(unused: Iterable[Grid], found: Mapping[str, Table], findings: Findings) -> None:
    """Of the sheets that nothing was read from, those named like one of the tables, or headed by stores or products."""
    for grid in unused:
        if not is_table(grid) or _are_lines_without_limits(_headers(grid)):
            continue
        if kind := _kind_by_name(grid.name) or _kind_by_subjects(_headers(grid), found):
            spec = _rule_tables()[kind]
            columns = (
                "period and a column for each name" if spec.by_name else ", ".join(own.name for own in spec.fields)
            )
            cause = f"it looks like the {kind} table, which has {columns}, but it was not read"
            cure = "Head it so" if key(grid.name) == key(kind) and kind not in found else _how_to_name(kind, found)
            refuse_sheet(grid, cause, cure, findings)


def refuse_hidden_columns(grids: Iterable[Grid], found: Mapping[str, Table], hints: Hints, findings: Findings) -> None:
    """A store or a product may be called Day or H, and its column be taken for part of the time."""
    for grid in grids:
        for kind in (kind for kind in _NAMED_IN if kind in found and found[kind].where == grid.where):
            read = {column.header for name, column in found[kind].columns.items() if name != PERIOD.name}
            for header in sorted(_subjects(kind, found) & set(_headers(grid)) - read - {PERIOD.name}):
                if hints.header(header).role != IGNORE:
                    cure = "Put the periods in the first column, and head it period"
                    findings.problems.append(f"{grid.where}: the column {header!r} was taken for the time. {cure}")


def is_table(grid: Grid) -> bool:
    """Rather than prose, or a template's header alone."""
    has_numbers = any(isinstance(cell, float) for row in grid.rows[1:] for cell in row)
    return has_numbers or sum(len(filled_cells(row)) > 1 for row in grid.rows) > 1


def refuse_sheet(grid: Grid, cause: str, cure: str, findings: Findings) -> None:
    """Once, for the first cause found."""
    if not any(problem.startswith(f"{grid.where}: ") and _LEFT_OUT in problem for problem in findings.problems):
        findings.problems.append(
            f"{grid.where}: {cause}. {cure}, or start its name with {_LEFT_OUT!r} to solve without it"
        )


def _how_to_name(kind: str, found: Mapping[str, Table]) -> str:
    return f"Move it into {found[kind].where}" if kind in found else f"Name it {kind}"


def _headers(grid: Grid) -> list[str]:
    return [label(cell) for cell in filled_cells(grid.rows[first_wide_row(grid)])] if grid.rows else []


def _are_lines_without_limits(headers: list[str]) -> bool:
    """Only their names, ends and impedances, which hold back no flow."""
    names = {key(name_and_unit(header)[0]) for header in headers}
    return "x" in names and all(_END_OR_IMPEDANCE.fullmatch(name) for name in names)


def _kind_by_name(name: str) -> str:
    """The whole name, or any word of it."""
    kinds = {key(kind): kind for kind in _rule_tables()} | _OTHER_NAMES
    spellings = [key(name), *re.findall(r"[^\W\d_]+", name.casefold())]
    return next((kinds[own] for spelling in spellings for own in get_close_matches(spelling, kinds, 1, _ALIKE)), "")


def _kind_by_subjects(headers: list[str], found: Mapping[str, Table]) -> str:
    """After its first column, it has one for each of some stores, or of some reserve products."""
    return next((kind for kind in _NAMED_IN if headers[1:] and set(headers[1:]) <= _subjects(kind, found)), "")


def _subjects(kind: str, found: Mapping[str, Table]) -> set[str]:
    table, column = _NAMED_IN[kind]
    names = found[table].columns.get(column) if table in found else None
    return set(map(label, names.cells)) if names else set()
