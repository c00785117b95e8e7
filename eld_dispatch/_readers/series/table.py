"""Any table over time → periods × named columns."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from ..._model import CaseError
from ..._model.schema import MAX_UNIT_PERIODS
from ..cells import Cell, Column, Findings, Grid, Table, Unreadable, key, label, number, rows_of
from ..meaning.headers import Headed, Header
from ..meaning.hints import Hints
from ..meaning.measures import measure
from ..tables import timestamps
from ..tables.blocks import Block, cut_block, headed
from ..tables.timestamps import DAY, Stamp, read_stamps
from .times import Times, read_times

PLACE = re.compile(
    r"zone|area|region|(?<![a-z])(bus|node|ba)(?![a-z])|authority|country|state|location|respondent"
    r"|substation|feeder|district|utility"
)
_PART_OF_YEAR = re.compile(
    r"day|date|week|month|season|year|quarter|period|block|slice|peak|winter|spring|summer|autumn|fall"
    r"|\b(mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|[dq]\d+)\b|\d[-/.]\d"
)
_OWNER = re.compile(rf"{PLACE.pattern}|unit|gen|plant|resource|name|fuel|(?<![a-z])id$")
_FLAG = re.compile(r"flag|dst|verified|status|timezone|quality|comment|remark|note")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|average|avg|mean|min|max|minimum|maximum|peak|energy)\b", re.IGNORECASE)
_ROWS_TO_FIND_HEADER = 50

Period = tuple[str, int]  # a label, and how often it came before: a clock change repeats an hour


@dataclass(frozen=True)
class TimedTable(Table):
    """A table of the case format that was read as a series."""

    title: str = ""  # what is said of all its columns: the sheet's name, and a header over all values
    is_energy: bool = False  # MWh in each period, not MW
    marks: str = ""  # this and the next two are as in `Times`
    in_utc: bool = False
    written: tuple[str, ...] = ()


def as_timed(table: Table) -> TimedTable:
    return table if isinstance(table, TimedTable) else TimedTable(table.where, table.columns)


@dataclass(frozen=True)
class Series:
    where: str
    times: Times | None
    columns: list[Column]
    named_by: str = ""  # in a table with a row for each period and name, the header over the names
    quantity: str = ""  # and the header over the values
    unused: list[str] = field(default_factory=list)

    def as_table(self, columns: dict[str, Column], title: str = "", is_energy: bool = False) -> TimedTable:
        """These columns, with the series' periods."""
        if not (times := self.times):
            return TimedTable(self.where, columns, title, is_energy)
        columns = {"period": times.labels} | columns
        return TimedTable(self.where, columns, title, is_energy, times.marks, times.in_utc, times.written)


def read_series(
    block: Block, pick: Callable[[Headed, bool], list[Column]], findings: Findings, *, zero_is_empty: bool = False
) -> Series:
    """The table with its periods running forwards.

    `pick` chooses the wanted columns among those that say neither when nor whose. It is also told whether the table
    is long: with a row for each period and name. `zero_is_empty` holds for a load in the hour that the clock skips.
    """
    pairs = headed(block)
    times = read_times(pairs) or _leading_labels(pairs)
    if not times:
        return Series(block.grid.where, None, pick(pairs, False))
    rest = [pair for pair in pairs if not any(pair[1] is source for source in times.sources)]
    owners = _owner_columns(times, rest)
    rest = [pair for pair in rest if not any(pair[1] is owner for owner in owners)]
    picked = pick([pair for pair in rest if not (owners and _is_identifier(pair[1]))], bool(owners))
    unused = [column.header for _, column in rest if not any(column.place is own.place for own in picked)]
    series = Series(block.grid.where, times, picked, unused=unused)
    if owners:
        series = _widened(series, times, owners)
    return _in_order(series, findings, zero_is_empty)


def _leading_labels(pairs: Headed) -> Times | None:
    """A first column with no known header names the periods, if it holds text or counts."""
    if len(pairs) < 2 or pairs[0][0].role not in ("", "unit") or PLACE.search(pairs[0][0].text.lower()):
        return None
    column = pairs[0][1]
    values = [number(cell) for cell in column.cells]
    counts = values in ([*range(len(values))], [*range(1, len(values) + 1)])
    if None in column.cells or not (counts or None in values or not column.header):
        return None
    return Times(replace(column, cells=[label(cell) for cell in column.cells]), [column])


def has_numbers(column: Column) -> bool:
    return any(number(cell) is not None or isinstance(cell, Unreadable) for cell in column.cells)


def _is_identifier(column: Column) -> bool:
    return bool(re.fullmatch(r"ptid|.*[ _]id|id|.*code", column.header.lower()))


def _owner_columns(times: Times, rest: Headed) -> list[Column]:
    """Where periods repeat, the columns that say whose each row is: a zone's, a unit's."""
    labels = times.labels.cells
    if len(set(labels)) == len(labels):
        return []
    stamps = read_stamps(labels)
    is_dated = bool(stamps and stamps[0].is_dated)
    candidates = []
    has_chosen_load = any(header.role == "demand_mw" and header.is_by_option for header, _ in rest)
    for header, column in rest:
        if has_chosen_load and key(header.text) == "load" and not header.is_by_option:  # it says which load
            candidates.append(column)
            continue
        is_owner = header.role == "unit" or bool(_OWNER.search(column.header.lower()))
        if _FLAG.search(key(column.header)) or header.role == "demand_mw":
            continue
        if has_numbers(column) and not (is_owner and _names_each_many_times(column, len(set(labels)))):
            continue
        if is_owner or is_dated or labels[0] == labels[1] or not _could_be_days(column):
            candidates.append(column)
    # Text before numbers, and the finest division first: a load area before its zone.
    candidates.sort(key=lambda column: (has_numbers(column), -len(set(column.cells))))
    owners: list[Column] = []
    told_apart = len(set(labels))
    for column in candidates:
        with_it = len(set(zip(labels, *(owner.cells for owner in owners), column.cells, strict=True)))
        only_the_doubled_hour = stamps and not owners and _repeats_only_at_clock_changes(stamps)
        if with_it > told_apart and not only_the_doubled_hour:
            owners.append(column)
            told_apart = with_it
    return owners


def _could_be_days(column: Column) -> bool:
    """Hours may count afresh on each day or in each season, whose name may stand in its first row alone."""
    return None in column.cells or bool(_PART_OF_YEAR.search(f"{column.header} {label(column.cells[0])}".lower()))


def _names_each_many_times(column: Column, periods: int) -> bool:
    """Numbers that name zones or units recur in every period, unlike a zone's load."""
    is_quantity = re.search(r"load|demand|[kmg]w|avail|generation", column.header.lower())
    return not is_quantity and len(set(column.cells)) <= 2 * len(column.cells) / periods


def _repeats_only_at_clock_changes(stamps: list[Stamp]) -> bool:
    repeated = [(stamp, count) for stamp, count in Counter(stamps).items() if count > 1]
    return all(count == 2 and timestamps.is_at_clock_change(stamp.wall, -1) for stamp, count in repeated)


def _widened(series: Series, times: Times, owners: list[Column]) -> Series:
    """From a row for each period and name to a column for each name."""
    labels = times.labels
    names = [" / ".join(map(label, cells)) for cells in zip(*(owner.cells for owner in owners), strict=True)]
    stamps = read_stamps(labels.cells)
    first_rows: dict[Period, int] = {}
    rows_by_name: dict[str, dict[Period, int]] = {}
    for row, (text, name) in enumerate(zip(labels.cells, names, strict=True)):
        own = rows_by_name.setdefault(name, {})
        is_doubled_hour = (text, 0) in own and stamps and timestamps.is_at_clock_change(stamps[row].wall, -1)
        period = (text, 1 if is_doubled_hour else 0)
        if period in own:
            raise CaseError(f"{labels.place(row)}: {name!r} has a second row for {text}")
        own[period] = row
        first_rows.setdefault(period, row)
    if len(first_rows) * len(rows_by_name) * len(series.columns) > MAX_UNIT_PERIODS:
        raise CaseError(f"{series.where}: names × periods is over the limit of {MAX_UNIT_PERIODS:,}")
    columns = [
        replace(
            rows_of(column, [own.get(period, -1) for period in first_rows]),
            header=name if len(series.columns) == 1 else f"{name} {column.header}",
        )
        for name, own in rows_by_name.items()
        for column in series.columns
    ]
    return replace(
        series,
        times=times.in_rows(list(first_rows.values())),
        columns=columns,
        named_by=" / ".join(owner.header for owner in owners),
        quantity=", ".join(column.header for column in series.columns),
    )


def _in_order(series: Series, findings: Findings, zero_is_empty: bool) -> Series:
    """Oldest first, and without the empty rows of the hour that the clock skips in spring."""
    times = series.times
    assert times
    stamps = read_stamps(times.labels.cells)
    is_dated = bool(stamps and stamps[0].is_dated)
    rows = list(range(len(times.labels.cells)))
    if stamps and is_dated:
        rows = _oldest_first(timestamps.seconds_of(stamps))
    elif _counts_down([stamp.wall for stamp in stamps] if stamps else [number(c) for c in times.labels.cells]):
        rows.reverse()
    if rows != sorted(rows):
        findings.notes.append(f"The rows of {series.where} are put in order of time.")
    if stamps and is_dated and not (times.in_utc or timestamps.have_offsets(stamps)):
        skipped = _skipped_hour(stamps, series.columns, zero_is_empty)
        if skipped:
            first = times.labels.cells[min(skipped)]
            findings.notes.append(f"The empty hour at {first} is left out: the clock skips it.")
        rows = [row for row in rows if row not in skipped]
    return replace(series, times=times.in_rows(rows), columns=[rows_of(column, rows) for column in series.columns])


def _counts_down(values: Sequence[float | None]) -> bool:
    """Two periods cannot show it: 24 and then 1 run forwards."""
    steps = {later - earlier if earlier is not None and later is not None else 0 for earlier, later in pairwise(values)}
    return len(values) > 2 and len(steps) == 1 and min(steps) < 0


def _oldest_first(seconds: list[int]) -> list[int]:
    """The second pass through a doubled hour comes after the whole of the first."""
    rows = list(range(len(seconds)))
    steps = [seconds[row + 1] - seconds[row] for row in rows[:-1]]
    if sum(step < 0 for step in steps) > sum(step > 0 for step in steps):
        rows.reverse()
    doubled = sorted(second for second, count in Counter(seconds).items() if count > 1)
    last_doubled = {second // DAY: second for second in doubled}
    seen, places = set(), {}
    for row in rows:
        second = seconds[row]
        places[row] = (last_doubled[second // DAY], 1, second) if second in seen else (second, 0, second)
        seen.add(second)
    return sorted(rows, key=places.__getitem__)


def _skipped_hour(stamps: list[Stamp], columns: list[Column], zero_is_empty: bool) -> set[int]:
    """The rows with no load in them, if they make up just the hour of a change forward."""
    step = timestamps.usual_step(sorted(stamp.wall for stamp in stamps))
    by_day: dict[int, list[int]] = {}
    for row, stamp in enumerate(stamps):
        if timestamps.is_at_clock_change(stamp.wall, +1) and _is_placeholder(row, columns, zero_is_empty):
            by_day.setdefault(stamp.wall // DAY, []).append(row)
    return {row for rows in by_day.values() if len(rows) * step == timestamps.HOUR for row in rows}


def _is_placeholder(row: int, columns: list[Column], zero_is_empty: bool) -> bool:
    return not any(_is_given(c.cells[row]) and not (zero_is_empty and c.cells[row] == 0) for c in columns)


def _is_given(cell: Cell) -> bool:
    return cell is not None and key(cell) not in ("", "na", "ne", "nan", "null", "none")


def whole_sheet(grid: Grid, hints: Hints) -> Block:
    """The sheet as one table: under any titles, with its row of units, and without totals or notes at its foot."""
    filled = [sum(cell is not None for cell in row) for row in grid.rows]
    widest = max(filled[:_ROWS_TO_FIND_HEADER], default=0)
    enough = max(min(widest, 2), widest // 2 + 1)
    top = next((row for row, count in enumerate(filled) if count >= enough), 0)
    if top and _heads_a_nameless_index(grid.rows[top - 1], grid.rows[top]):
        top -= 1
    texts = [label(cell) for cell in grid.rows[top]] if grid.rows else []
    rows = [row for row in range(top + 1, len(grid.rows)) if filled[row]]
    if rows and _is_row_of_units(grid.rows[rows[0]]):
        units = [label(cell).strip("()[]") for cell in grid.rows[rows.pop(0)]]
        texts = [f"{text} ({unit})" if unit else text for text, unit in zip(texts, units, strict=True)]
    findings = Findings()
    while len(rows) > 1 and _is_foot(grid.rows[rows[-1]], grid.rows[rows[0]]):
        findings.notes.append(f"Not read as data: the row at {grid.place(rows.pop(), 0)}.")
    title = " ".join(cell for cells in grid.rows[:top] for cell in cells if isinstance(cell, str))
    headers: dict[int, Header] = {column: hints.header(text) for column, text in enumerate(texts)}
    return replace(cut_block(grid, top, rows, headers), title=title, findings=findings)


def _heads_a_nameless_index(cells: list[Cell], below: list[Cell]) -> bool:
    """As pandas writes one column: its name alone, over labels and numbers."""
    return len(cells) == 2 and cells[0] is None and isinstance(cells[1], str) and number(below[1]) is not None


def _is_row_of_units(cells: list[Cell]) -> bool:
    is_text = all(cell is None or isinstance(cell, str) for cell in cells)
    return is_text and not label(cells[0])[:1].isdigit() and any(measure(label(cell)).kind for cell in cells[1:])


def _is_foot(cells: list[Cell], first_row: list[Cell]) -> bool:
    """Under periods that are numbers or times, a row that starts with a word."""
    if not label(first_row[0])[:1].isdigit() or not isinstance(cells[0], str) or cells[0][0].isdigit():
        return False
    return bool(_SUMMARY.match(cells[0])) or all(cell is None for cell in cells[1:])
