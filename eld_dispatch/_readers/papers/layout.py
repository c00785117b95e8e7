"""Where a paper's table has each method's numbers. It is read with the units running down, in one block or several."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from ..cells import Cell, Grid, Unreadable, is_empty, label, number
from ..given_heat import heads_heat
from .labels import (
    UnitLabels,
    figure_of,
    heads_units,
    is_bare_total,
    is_beside_outputs,
    is_sum_of_units,
    names_no_method,
)

_MOST_LABEL_COLUMNS = 3  # before a table's first outputs, as with a column of areas


class LabelledCell(NamedTuple):
    label: Cell
    cell: Cell
    place: str
    unit: int | None = None


@dataclass
class MethodColumn:
    """One method's column, with its continuations in other blocks."""

    name: str
    header: Cell
    outputs: list[LabelledCell] = field(default_factory=list)
    others: list[LabelledCell] = field(default_factory=list)


class _Heading(NamedTuple):
    name: str
    cell: Cell  # the one just above the column
    has_outputs: bool
    has_heat: bool = False  # of the method of that name


@dataclass
class TableLayout:
    methods: dict[str, MethodColumn] = field(default_factory=dict)
    corners: list[Cell] = field(default_factory=list)  # the headers of the columns of labels
    left_out: list[str] = field(default_factory=list)  # the headers of columns that hold no outputs

    @property
    def unit_count(self) -> int:
        return len({entry.unit for method in self.methods.values() for entry in method.outputs})


def is_value(cell: Cell) -> bool:
    return number(cell) is not None or isinstance(cell, Unreadable)


def turnings(grid: Grid, units: UnitLabels) -> Iterator[Grid]:
    """The ways in which the units may run down, with their labels on the left and the methods' names on top."""
    for turned in (grid, grid.transposed()):
        if _ends_in_names(turned):
            turned = _with_last_row_first(turned)
        yield turned
        moved = _with_last_row_first(turned.transposed()).transposed()
        words = [cells[0] for cells in moved.rows if not is_value(cells[0])]  # bare numbers may be ranks
        is_of_units = any(heads_units(cell) or units.find(cell) is not None for cell in words)
        if is_of_units and _label_columns(moved, units) == [0]:  # with several blocks, each would get another's labels
            yield moved


def _ends_in_names(grid: Grid) -> bool:
    """Numbers start in the first row, and the last has only words."""
    first, last = grid.rows[0], grid.rows[-1]
    below_values = [below for cell, below in zip(first, last, strict=True) if is_value(cell)]
    has_outputs = any(not (number(cell) or 0.0).is_integer() for cell in first)  # not hours or the units' numbers
    return has_outputs and not any(is_value(cell) or is_empty(cell) for cell in below_values)


def _with_last_row_first(grid: Grid) -> Grid:
    order = [len(grid.rows) - 1, *range(len(grid.rows) - 1)]
    rows = [grid.rows[row] for row in order]
    return replace(grid, rows=rows, address=lambda row, column: grid.address(order[row], column))


def layout_of(grid: Grid, units: UnitLabels) -> TableLayout:
    layout, starts = TableLayout(), _label_columns(grid, units)
    for start, end in pairwise([*starts, len(grid.rows[0])]):
        _add_block(layout, grid, start, range(start + 1, end), units)
    return layout


def _label_columns(grid: Grid, units: UnitLabels) -> list[int]:
    starts: list[int] = []
    columns = list(zip(*grid.rows, strict=True))
    filled = [index for index, cells in enumerate(columns) if any(cell is not None for cell in cells)]
    for index in filled:
        cells = columns[index]
        found = [cell for cell in cells if cell is not None and units.find(cell) is not None]
        if not found or (not starts and filled.index(index) >= _MOST_LABEL_COLUMNS):
            continue
        has_only_units = len(found) == sum(map(is_value, cells))
        is_named = sum(not is_value(cell) for cell in found) > sum(map(is_value, cells))
        if starts:
            has_labels = is_named or _goes_on_from(columns[starts[-1]], cells, units)
        else:
            has_labels = is_named or any(map(heads_units, cells)) or (index == filled[0] and len(found) > 1)
            has_labels |= has_only_units and len(set(found)) == len(found) > 1
        if has_labels and starts and index == starts[-1] + 1:  # a running number, and then the name
            starts.pop()
        if has_labels:
            starts.append(index)
    return starts


def _goes_on_from(earlier: tuple[Cell, ...], cells: tuple[Cell, ...], units: UnitLabels) -> bool:
    """A column of bare numbers holds labels, not outputs, if it is headed so, or as the last was and has new units."""
    first = next((row for row, cell in enumerate(cells) if is_value(cell)), 0)
    header = cells[first - 1] if first else None
    if heads_units(header):
        return True
    before, own = ([units.find(cell) for cell in column if is_value(cell)] for column in (earlier, cells))
    are_new = bool(before) and None not in own and len({*before, *own}) == len(before) + len(own)
    return are_new and (header is None or header == earlier[first - 1])


def _add_block(layout: TableLayout, grid: Grid, start: int, columns: range, units: UnitLabels) -> None:
    """A header further down starts a further block under the first."""
    headings: dict[int, _Heading] = {}
    header_rows: list[list[Cell]] = []
    waiting: list[int] = []  # rows of figures above the first unit wait for its headings
    for row, cells in enumerate(grid.rows):
        own, values = cells[start], [cells[column] for column in columns]
        is_unit = own is not None and units.find(own) is not None
        is_named = bool(header_rows) and _names_each([header_rows[-1][column] for column in columns])
        if not is_unit and _is_header(own, values, is_first=not headings, is_named=is_named):
            if any(value is not None for value in values):
                header_rows.append(cells)
            continue
        if is_unit and (header_rows or not headings):
            headings = _headings(header_rows, columns, grid.rows[row:], units)
            layout.corners += [header[start] for header in header_rows[-1:]]
            layout.left_out += [label(own.cell) for own in headings.values() if not (own.has_outputs or own.has_heat)]
            header_rows = []
        waiting.append(row)
        while headings and waiting:
            _add_row(layout, grid, waiting.pop(), start, headings, units)


def _add_row(
    layout: TableLayout, grid: Grid, row: int, start: int, headings: dict[int, _Heading], units: UnitLabels
) -> None:
    cells = grid.rows[row]
    unit = units.find(cells[start]) if cells[start] is not None else None
    own = cells[start] if unit is not None else _figure_label(cells, start)
    is_boiler = units.is_heat(unit) and any(heading.has_heat for heading in headings.values())
    for column, heading in headings.items():
        if heading.has_outputs:
            method = layout.methods.setdefault(heading.name, MethodColumn(heading.name, heading.cell))
            entries = method.others if unit is None else method.outputs
            if not (is_boiler and _is_nothing(cells[column])):
                entries.append(LabelledCell(own, cells[column], grid.place(row, column), unit))
    if unit is None:
        for heading, entry in _figures_beside(headings, grid, row, own):
            layout.methods[heading.name].others.append(entry)
        return
    for column, heading in headings.items():
        if heading.has_heat:
            entry = LabelledCell(f"{label(own)} heat", cells[column], grid.place(row, column), units.heat_of(unit))
            if entry.unit is not None:
                layout.methods[heading.name].outputs.append(entry)
            elif not _is_nothing(entry.cell):  # it is refused there, as heat that the case lacks
                layout.methods[heading.name].others.append(entry)


def _is_nothing(cell: Cell) -> bool:
    return is_empty(cell) or number(cell) == 0


def _figure_label(cells: list[Cell], start: int) -> Cell:
    """It may span the blocks, with its value in the last; or have two cells, as "Cost" over "Best" and "Mean"."""
    own, before = cells[start], [cell for cell in cells[:start] if cell is not None]
    if not before or is_value(before[-1]) or is_empty(before[-1]):
        return own
    if own is None:
        return before[-1]
    return f"{label(before[-1])} {label(own)}" if len(before) == 1 and cells[start - 1] is not None else own


def _names_each(headers: list[Cell]) -> bool:
    return len({cell for cell in headers if not (is_value(cell) or _names_none(cell))}) == len(headers) > 1


def _is_header(own: Cell, values: list[Cell], is_first: bool, is_named: bool) -> bool:
    """Above the units, a row of whole numbers is a header too, such as one of hours, until each method is named."""
    is_figure = figure_of(own) is not None and not names_no_method(own)
    if not any(map(is_value, values)):
        return not is_figure or (is_first and not all(map(is_empty, values)))
    are_whole = all((number(value) or 0.0).is_integer() for value in values)
    return (is_first and are_whole and not (is_figure or is_named)) or heads_units(own)


def _figures_beside(
    headings: dict[int, _Heading], grid: Grid, row: int, own: Cell
) -> Iterator[tuple[_Heading, LabelledCell]]:
    """Those in a method's other columns: the total of its units' costs, or a cell that spans its fuels and outputs."""
    cells = grid.rows[row]
    by_method = {heading.name: cells[column] for column, heading in headings.items() if heading.has_outputs}
    for column, heading in headings.items():
        if heading.has_outputs or heading.name not in by_method or not is_value(cells[column]):
            continue
        if is_bare_total(own) and is_sum_of_units(heading.cell):
            yield heading, LabelledCell(heading.cell, cells[column], grid.place(row, column))
        elif by_method[heading.name] is None and not is_bare_total(own):
            yield heading, LabelledCell(own, cells[column], grid.place(row, column))


def _headings(
    header_rows: list[list[Cell]], columns: range, body: list[list[Cell]], units: UnitLabels
) -> dict[int, _Heading]:
    """By column. The row above the last counts where the last does not tell the methods apart."""
    columns_in_use = [column for column in columns if any(is_value(cells[column]) for cells in body)]
    lower = {column: header_rows[-1][column] if header_rows else None for column in columns_in_use}
    names = {column: "" if _names_none(cell) else label(cell) for column, cell in lower.items()}
    with_outputs = [column for column in columns_in_use if not is_beside_outputs(lower[column])]
    with_heat = [column for column in with_outputs if units.has_heat and heads_heat(lower[column])]
    if 2 * len(with_heat) != len(with_outputs):  # each method must have its own
        with_heat = []
    with_outputs = [column for column in with_outputs if column not in with_heat]
    own_names = [names[column] for column in with_outputs]
    if len(header_rows) > 1 and ("" in own_names or len(set(own_names)) < len(own_names)):
        above = None
        for column in columns:
            above = header_rows[-2][column] or above  # a merged cell
            if column in names and not _names_none(above):
                names[column] = f"{label(above)} {names[column]}".strip()
    seen: Counter[str] = Counter()
    for column in with_outputs:
        seen[names[column]] += 1
        if (count := seen[names[column]]) > 1 or (not names[column] and len(with_outputs) > 1):
            names[column] = f"{names[column] or 'Method'} ({count})"
    names |= {heat: names[power] for heat, power in zip(with_heat, with_outputs, strict=False)}
    return {
        column: _Heading(names[column], lower[column], column in with_outputs, column in with_heat)
        for column in columns_in_use
    }


def _names_none(cell: Cell) -> bool:
    return names_no_method(cell) or is_beside_outputs(cell)
