"""Our own files, read by the format's table specifications alone: nothing is guessed."""

from collections.abc import Sequence
from functools import partial

from .._components.registry import matrix_tables, table_fields, table_names
from .._model.schema import PERIOD, ends_in_sum
from .build import Tables
from .cells import Cell, Column, Grid, Table, label
from .tables.other_rows import has_summary_word

_SIZE_COLUMNS = {"units": "pmax", "demand": "demand_mw"}


def saved_tables(grids: list[Grid]) -> Tables | None:
    """None unless the settings name a format version, and every sheet and header is one of the format's."""
    by_name = {grid.name: grid for grid in grids if grid.name != "help" and len(grid.rows) > 1}
    if not (has_format_version(grids) and "units" in by_name and set(by_name) <= set(table_names())):
        return None
    tables, fields = Tables(losses=by_name.pop("losses", None)), table_fields()
    for name, grid in by_name.items():
        columns = _columns(grid)
        if name not in matrix_tables():  # a template's columns are mostly empty
            columns = [column for column in columns if any(cell is not None for cell in column.cells)]
        headers = [column.header for column in columns]
        if name in matrix_tables():  # by period, and then a unit may have any name
            keys = [*headers[:1], *(f"unit {header}" for header in headers[1:])]
            is_ours = headers[:1] == [PERIOD.name]
        elif name == "demand" and not {"buses", "branches"}.isdisjoint(by_name) and "demand_mw" not in headers:
            keys = [header if header in fields[name] else f"area {header}" for header in headers]
            is_ours = headers[:1] == [PERIOD.name] and len(set(headers) - set(fields[name])) > 0
            is_ours = is_ours and not (
                _may_end_in_total(name, columns) and all(_ends_in_total(own.cells) for own in columns[1:])
            )
        else:
            keys, is_ours = headers, set(headers) <= set(fields[name]) and not _has_other_rows(name, columns)
        if not is_ours or len(set(keys)) < len(keys) or grid.notes:
            return None
        tables.by_kind[name] = Table(grid.where, dict(zip(keys, columns, strict=True)))
    return tables


def has_format_version(grids: list[Grid]) -> bool:
    return any(grid.name == "settings" and "format_version" in row for grid in grids for row in grid.rows)


def _columns(grid: Grid) -> list[Column]:
    def place(column: int, row: int) -> str:
        return grid.place(row + 1, column)

    headers, *rows = grid.rows
    return [
        Column(label(header), cells, partial(place, index))
        for index, (header, cells) in enumerate(zip(headers, zip(*rows, strict=True), strict=True))
        if header is not None or any(cell is not None for cell in cells)
    ]


def _has_other_rows(name: str, columns: list[Column]) -> bool:
    """Such as a total, which someone has added since."""
    sizes = next((column.cells for column in columns if column.header == _SIZE_COLUMNS.get(name)), None)
    if sizes is None:
        return name in _SIZE_COLUMNS
    if not all(isinstance(size, float) for size in sizes):
        return True
    return _may_end_in_total(name, columns) and _ends_in_total(sizes)


def _may_end_in_total(name: str, columns: list[Column]) -> bool:
    """A total has no state, and is not labelled as a period is. Where in doubt, we save the units' in_service."""
    last = {column.header: column.cells[-1] for column in columns}
    if name == "units":
        return last.get("in_service") not in (0, 1)
    return last.get(PERIOD.name) is None or has_summary_word(label(last[PERIOD.name]))


def _ends_in_total(sizes: Sequence[Cell]) -> bool:
    """Or holds what is no number."""
    if not all(isinstance(size, float) for size in sizes):
        return True
    return ends_in_sum(sizes)
