"""Fuel prices from outside the table of units: given by an option, or looked up by fuel on another sheet."""

import re
import shlex
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from ..._model import listed
from ..account import column_read
from ..cells import Cell, Column, Grid, Unreadable, is_empty, key, label, number
from .headers import ALIAS, BY_OPTION, HeadedColumn, Header, name_and_unit, read_header, unit_in
from .hints import IGNORE, Hints
from .measures import Measure, measure, price_factor
from .reading import Reading
from .remarks import labelled_amounts
from .words import EMISSION, any_of, names_extra_cost, words

ALL_FUELS = ""  # the key of a single price

_MOST_ROWS, _MOST_COLUMNS = 2000, 200  # searched for the fuels' names
_MOST_CHOICES = 4
_PRICE = any_of("prices?|preis|precio|prix|(?:fuel|delivered) cost")
_PRICE_AFTER_NAME = re.compile(r"[\s_](?:price|cost)\W*$", re.IGNORECASE)
_PRICE_SHEET = any_of("fuels?|prices?")


@dataclass(frozen=True)
class _PriceList:
    """One column of prices, by the keys of the fuels' names."""

    grid: Grid
    heading: str
    names: dict[str, str]
    cells: dict[str, Cell]  # converted to the units' measure of heat


@dataclass(frozen=True)
class FuelPrices:
    given: Mapping[str, float] = field(default_factory=dict)  # by fuel or unit, per measure of the units' own heat
    given_sheets: list[Grid] = field(default_factory=list)
    sheets: list[Grid] = field(default_factory=list)  # the case's own
    by_period: bool = False  # there is a fuel_prices table
    hints: Hints = field(default_factory=Hints)

    @property
    def is_given(self) -> bool:
        return bool(self.given or self.given_sheets)

    def from_option(self, reading: Reading, heat_base: str) -> HeadedColumn | None:
        if self.given_sheets:
            found = _look_up(reading, self.given_sheets, heat_base, self.hints, is_price_file=True)
            if found is None and not reading.has_rival_prices:
                where = self.given_sheets[0].where
                reading.findings.problems.append(f"{where}: no prices were found for the fuels in {reading.where}")
            return (found[0]._replace(rank=BY_OPTION), found[1]) if found else None
        if not self.given:
            return None
        prices = {key(name): price for name, price in self.given.items()}
        names = _column_naming(reading, set(prices)) or reading.columns[0][1]
        cells = [prices.get(key(cell), prices.get(ALL_FUELS, _unpriced(cell, "--fuel-prices"))) for cell in names.cells]
        if unknown := [name for name in self.given if key(name) not in {ALL_FUELS, *map(key, names.cells)}]:
            reading.findings.notes.append(f"--fuel-prices names fuels that no unit burns: {listed(unknown)}.")
        return Header("--fuel-prices", "fuel_price", BY_OPTION), _beside(names, cells)

    def from_sheets(self, reading: Reading, heat_base: str) -> HeadedColumn | None:
        found = _look_up(reading, self.sheets, heat_base, self.hints, is_price_file=False)
        return found if found or reading.has_rival_prices else _single_price(reading, self.sheets, heat_base)


def _single_price(reading: Reading, grids: list[Grid], heat_base: str) -> HeadedColumn | None:
    """The one labelled cell that holds a fuel price, if the units do not burn several fuels."""
    prices = [
        amount
        for amount in labelled_amounts(grids)
        if amount.header.role == "fuel_price" or _is_price_heading(amount.header.text)
    ]
    fuels = {key(cell) for _, column in reading.with_role("fuel") for cell in column.cells}
    if [price.header.role for price in prices] != ["fuel_price"] or len(fuels) > 1:
        return None
    price = prices[0]
    is_for_any_fuel = not fuels or any(fuel in key(price.header.text) for fuel in ("fuel", *fuels))
    if not is_for_any_fuel or price.header.unit.base in ("mass", "watt") or price.header.unit.kind == "cost":
        return None
    reading.other_sheets.add(price.sheet)
    reading.findings.notes.append(f"Every unit's fuel price is {price.header.text!r}, from {price.place}.")
    cell = _converted(price.value, price.header.unit, heat_base, price.place)
    return Header(price.header.text, "fuel_price", ALIAS), _beside(reading.columns[0][1], [cell] * reading.row_count)


def _text_columns(reading: Reading) -> list[Column]:
    """The one headed as the fuel first."""
    by_role = sorted(reading.columns, key=lambda pair: pair[0].role != "fuel")
    return [column for _, column in by_role if any(isinstance(cell, str) for cell in column.cells)]


def _column_naming(reading: Reading, keys: set[str]) -> Column | None:
    columns = _text_columns(reading) + [column for _, column in reading.with_role("unit")]
    counts = [len(keys & set(map(key, column.cells))) for column in columns]
    return columns[counts.index(max(counts))] if any(counts) else None


def _beside(names: Column, cells: list[Cell]) -> Column:
    return Column("fuel_price", cells, lambda row: names.place(row))


def _unpriced(fuel: Cell, source: str) -> Unreadable:
    return Unreadable(f"is unknown: {source} has no price for {label(fuel)!r}")


def _look_up(
    reading: Reading, grids: list[Grid], heat_base: str, hints: Hints, is_price_file: bool
) -> HeadedColumn | None:
    rows = range(min(reading.row_count, _MOST_ROWS))
    own_cells = {column.place(row) for column in _text_columns(reading) for row in rows}
    for names in _text_columns(reading):
        fuels = {key(cell) for cell in names.cells if isinstance(cell, str)} - {""}
        lists = [
            prices for grid in grids for prices in _price_lists(grid, fuels, own_cells, heat_base, hints, is_price_file)
        ]
        if not lists:
            continue
        distinct = list({repr(sorted(prices.cells.items())): prices for prices in reversed(lists)}.values())[::-1]
        if len(distinct) > 1:
            _refuse_rivals(reading, distinct)
            return None
        prices = distinct[0]
        reading.take_silently(names, "fuel")
        listing = Column(prices.heading or "price", list(prices.cells.values()), lambda _, own=prices: own.grid.where)  # type: ignore[misc]
        is_named = hints.header(prices.heading).is_by_option or _is_price_heading(prices.heading)
        why = "it is headed as a price" if is_named else "it holds the only numbers beside the fuels' names"
        pair = hints.header(prices.heading), listing
        reading.findings.columns.append(column_read("fuel_prices", pair, "fuel_price", None, why, is_named))
        reading.other_sheets.add(prices.grid.name)
        reading.findings.notes.append(f"The fuel prices are from {prices.grid.where}, by {names.header!r}.")
        cells = [prices.cells.get(key(cell), _unpriced(cell, prices.grid.where)) for cell in names.cells]
        return Header(f"the prices in {prices.grid.name}", "fuel_price", ALIAS), _beside(names, cells)
    return None


def _refuse_rivals(reading: Reading, rivals: list[_PriceList]) -> None:
    options = []
    for prices in rivals[:_MOST_CHOICES]:
        pairs = [f"{prices.names[fuel]}={cell:.10g}" for fuel, cell in prices.cells.items() if isinstance(cell, float)]
        options.append(f"for {prices.heading!r}, --fuel-prices {shlex.quote(','.join(pairs))}")
    reading.has_rival_prices = True
    reading.reject(
        f"{rivals[0].grid.where}: a fuel has one price for all periods, and here are {len(rivals):,} sets of prices. "
        f"Choose one: {'; '.join(options)}"
    )


def _price_lists(
    grid: Grid, fuels: set[str], own_cells: set[str], heat_base: str, hints: Hints, is_price_file: bool
) -> list[_PriceList]:
    """The fuels may run down the sheet or across it."""
    says_prices = is_price_file or bool(_PRICE_SHEET.search(words(grid.name)))
    found = list(_lists_down(grid, fuels, own_cells, heat_base, hints, says_prices))
    if not found and says_prices:
        return list(_lists_down(grid.transposed(), fuels, own_cells, heat_base, hints, says_prices))
    return found


def _lists_down(
    grid: Grid, fuels: set[str], own_cells: set[str], heat_base: str, hints: Hints, says_prices: bool
) -> Iterator[_PriceList]:
    width = len(grid.rows[0]) if grid.rows else 0
    for name_column in range(min(width, _MOST_COLUMNS)):
        matches = [row for row, cells in enumerate(grid.rows[:_MOST_ROWS]) if _fuel_key(cells[name_column]) in fuels]
        for rows in _tables_of(grid, matches, name_column):
            if any(grid.place(row, name_column) in own_cells for row in rows):
                continue
            top = _top(grid, rows[0], name_column)
            headings = _headings(grid.rows[top : rows[0]]) if top < rows[0] else [None] * width
            are_labels = all(_PRICE.search(words(label(grid.rows[row][name_column]))) for row in rows)
            for column in _price_columns(grid, rows, headings, name_column, hints, says_prices or are_labels):
                yield from _listed_in(grid, rows, name_column, column, label(headings[column]), heat_base)


def _headings(rows: list[list[Cell]]) -> list[Cell]:
    """The first of these rows, with any units of measure from the second."""
    headings = list(rows[0])
    for column, unit in enumerate(rows[1] if len(rows) > 1 else ()):
        if isinstance(unit, str) and "/" in unit:
            headings[column] = f"{label(headings[column])} ({unit.strip('()[]')})"
    return headings


def _fuel_name(text: str) -> str:
    """The fuel in a heading such as "Gas price ($/MMBtu)"."""
    name = name_and_unit(text)[0] if "/" in text and unit_in(text).kind == "fuel price" else text
    return label(_PRICE_AFTER_NAME.sub("", name))


def _fuel_key(cell: Cell) -> str | None:
    return key(_fuel_name(cell)) if isinstance(cell, str) else None


def _is_filled_beside(cells: list[Cell], name_column: int) -> bool:
    neighbours = cells[max(name_column - 1, 0) : name_column] + cells[name_column + 1 : name_column + 2]
    return any(cell is not None for cell in neighbours)


def _top(grid: Grid, row: int, name_column: int) -> int:
    """The first row of the table that holds this one."""
    while row > 0 and _is_filled_beside(grid.rows[row - 1], name_column):
        row -= 1
    return row


def _tables_of(grid: Grid, rows: list[int], name_column: int) -> list[list[int]]:
    """The rows, parted wherever an empty one comes between."""
    tables: list[list[int]] = []
    for row in rows:
        between = grid.rows[tables[-1][-1] + 1 : row] if tables else []
        if not tables or not all(_is_filled_beside(cells, name_column) for cells in between):
            tables.append([])
        tables[-1].append(row)
    return tables


def _price_columns(
    grid: Grid, rows: list[int], headings: list[Cell], name_column: int, hints: Hints, says_prices: bool
) -> list[int]:
    numeric = [
        column
        for column in range(len(headings))
        if column != name_column and any(number(grid.rows[row][column]) is not None for row in rows)
    ]
    if key(headings[name_column]) == "timeindex":  # GenX keeps each fuel's CO2 content in a period numbered 0
        numeric = [column for column in numeric if headings[column] != 0]
    told = {column: header.role for column in numeric if (header := hints.header(label(headings[column]))).is_by_option}
    if chosen := [column for column in told if told[column] == "fuel_price"]:
        return chosen
    numeric = [column for column in numeric if told.get(column) not in (IGNORE, "cost_om")]
    texts = [column for column in numeric if isinstance(headings[column], str)]
    named = [column for column in texts if _is_price_heading(headings[column])]
    if named:  # any other charge on the fuel is a rival, so that it is not dropped in silence
        return [column for column in texts if column in named or _is_other_charge(headings[column])]
    if not says_prices and hints.header(label(headings[name_column])).role != "fuel":
        return []
    return [column for column in numeric if column not in texts or _could_head_prices(headings[column])]


def _is_price_heading(text: str) -> bool:
    is_price = unit_in(text).kind == "fuel price" or bool(_PRICE.search(words(text)))
    return is_price and not EMISSION.search(words(text))


def _is_other_charge(text: str) -> bool:
    return names_extra_cost(text) and read_header(text).role != "cost_om" and not EMISSION.search(words(text))


def _could_head_prices(text: str) -> bool:
    """On a sheet of prices: a date, a year, or a word such as Value."""
    return bool(text[:1].isdigit() or key(text) in ("value", "cost") or unit_in(text).kind == "cost")


def _listed_in(
    grid: Grid, rows: list[int], name_column: int, column: int, heading: str, heat_base: str
) -> Iterator[_PriceList]:
    """A table with a row per fuel and month gives a list for each month."""
    lists: list[_PriceList] = []
    seen: Counter[str] = Counter()
    for row in rows:
        cells = grid.rows[row]
        fuel = _fuel_key(cells[name_column]) or ""
        if seen[fuel] == len(lists):
            lists.append(_PriceList(grid, heading, {}, {}))
        current = lists[seen[fuel]]
        seen[fuel] += 1
        unit = _unit_of_price(cells, heading, grid)
        heat_base = heat_base or unit.base
        current.names[fuel] = _fuel_name(cells[name_column])
        current.cells[fuel] = _converted(cells[column], unit, heat_base, grid.place(row, column))
    yield from lists


def _unit_of_price(cells: list[Cell], heading: str, grid: Grid) -> Measure:
    """From the fuel's own row, or else the heading or the sheet's title."""
    texts = [cell for cell in cells[:_MOST_COLUMNS] if isinstance(cell, str)]
    titles = [cell for cell in grid.rows[0][:_MOST_COLUMNS] if isinstance(cell, str) and _PRICE.search(words(cell))]
    units = [*map(unit_in, texts), unit_in(heading), *map(unit_in, titles), measure(grid.name)]
    return next((unit for unit in units if unit.kind in ("fuel price", "cost", "unknown")), Measure())


def _converted(cell: Cell, unit: Measure, heat_base: str, place: str) -> Cell:
    factor, price = price_factor(unit, heat_base), number(cell)
    if factor is None or unit.kind == "unknown" or unit.base == heat_base == "mass":
        return Unreadable(f"is in another measure than the heat, in {place}; convert it, or give --fuel-prices")
    if price is None:
        return Unreadable(f"is {'empty' if is_empty(cell) else 'not a number'} in {place}")
    return price * factor
