"""The columns that say when → one label for each row."""

import datetime as dt
import re
from collections import defaultdict
from dataclasses import dataclass, replace

from ..._model import CaseError
from ..cells import Column, key, label, rows_of
from ..meaning.headers import Headed
from ..meaning.hints import IGNORE
from ..tables import timestamps
from ..tables.timestamps import DAY, HOUR, Stamp, read_stamps, spelled

_UTC = re.compile(r"(?<![a-z])(utc|gmt)(?![a-z]| ?[-+] ?\d)", re.IGNORECASE)
_END = re.compile(r"ending|(?<![a-z])(end|he|to)(?![a-z])|hourend", re.IGNORECASE)
_START = re.compile(r"begin|start|(?<![a-z])(hb|from)(?![a-z])", re.IGNORECASE)
_CALENDAR = {
    "year": re.compile("year|yr|yyyy|jahr"),
    "month": re.compile("month|mo|mon|mm|monat"),
    "day": re.compile("day|dd|dayofmonth|tag"),
}
_HOUR = re.compile(r"(opr|delivery|trading|local)?(hour|hr|h|he|hb|stunde|hora)(end(ing)?|beginning|number|ofday)?")
_COUNT = re.compile(r"(settlement|trading|delivery|time)?(period|interval|step)(id|no|number|index)?|time_?index|sp|tp")
_MINUTE = re.compile("minutes?|min")
_HOUR_NUMBER = re.compile(r"(?:he?|hb|hour)? ?(\d{1,4})(?:x|\*| dst)?", re.IGNORECASE)  # 02X is the doubled hour
_STEPS = (HOUR, HOUR // 2, HOUR // 4, HOUR // 6, HOUR // 12, 60)
_NOT_THE_PERIOD = re.compile(r"publish|creat|updat|issue|revis|evaluat", re.IGNORECASE)


@dataclass(frozen=True)
class Times:
    labels: Column  # of text
    sources: list[Column]
    marks: str = ""  # "start" or "end", where the table says which edge of a period its label is
    in_utc: bool = False
    written: tuple[str, ...] = ()  # the table's own words for each period, where `labels` were worked out

    def in_rows(self, rows: list[int]) -> "Times":
        written = tuple(self.written[row] for row in rows) if self.written else ()
        return replace(self, labels=rows_of(self.labels, rows), written=written)


def read_times(headed: Headed) -> Times | None:
    """From the most telling columns: a timestamp, a date with a time of day, or any label."""
    chosen = [pair for pair in headed if pair[0].role == "period" and pair[0].rank < 0]
    headed = [pair for pair in chosen or headed if pair[0].role != IGNORE and pair[1].cells]
    columns = [column for _, column in headed]
    timed = [column for column in columns if read_stamps([label(column.cells[0])])]
    timed = [column for column in timed if not _NOT_THE_PERIOD.search(column.header)] or timed
    stamped = [(column, stamps) for column in timed if (stamps := read_stamps(_texts(column)))]
    dates = [(column, stamps) for column, stamps in stamped if stamps[0].is_dated]
    moments = [(column, stamps) for column, stamps in dates if len({stamp.wall % DAY for stamp in stamps}) > 1]
    clocks = [column for column, stamps in stamped if not stamps[0].is_dated]
    days = [stamp.wall // DAY * DAY for stamp in dates[0][1]] if dates else _calendar_days(columns)
    if moments:
        times = _from_timestamps(moments, columns)
    elif days and clocks:
        times = _from_clock(days, clocks[0], columns)
    elif days and (counted := _from_counts(days, columns)):
        times = counted
    elif days and not dates:
        times = Times(replace(columns[0], cells=[spelled(day)[:10] for day in days]), [])
    else:
        return _from_labels(headed, [column for column, _ in stamped])
    parts = [column for header, column in headed if header.role == "period" or _is_part_of_time(column)]
    named = [column for header, column in headed if header.role == "period"] or clocks[:1]
    written = _own_words(named, times) if dates and not moments else ()  # a year, a month and a day make no label
    return replace(times, sources=[*parts, *(column for column, _ in stamped)], written=written)


def _own_words(columns: list[Column], times: Times) -> tuple[str, ...]:
    """What these columns call each period, if that tells the periods apart."""
    words = tuple(" ".join(texts).strip() for texts in zip(*map(_texts, columns), strict=True))
    return words if len(set(words)) >= len(set(times.labels.cells)) else ()


def _texts(column: Column) -> list[str]:
    cells = column.cells
    if any(isinstance(cell, dt.datetime) for cell in cells):  # midnight is loaded as a bare date
        cells = [dt.datetime.combine(cell, dt.time()) if type(cell) is dt.date else cell for cell in cells]
    return timestamps.without_ends([label(cell) for cell in cells])


def _is_part_of_time(column: Column) -> bool:
    patterns = (*_CALENDAR.values(), _HOUR, _COUNT, _MINUTE)
    return any(pattern.fullmatch(_name(column)) for pattern in patterns) or _name(column) == "timezone"


def _name(column: Column) -> str:
    return key(column.header.split("(")[0])


def _named(columns: list[Column], pattern: re.Pattern[str]) -> Column | None:
    return next((column for column in columns if pattern.fullmatch(_name(column))), None)


def _marks(header: str, texts: list[str]) -> str:
    if timestamps.is_interval(texts[0]) or _START.search(header):
        return "start"
    return "end" if _END.search(header) or any(re.search(r"(^|[ T])24:00", text) for text in texts) else ""


def _from_timestamps(moments: list[tuple[Column, list[Stamp]]], columns: list[Column]) -> Times:
    """UTC beside local time gives the local time with its offset, which no clock change confuses."""
    universal = [pair for pair in moments if _UTC.search(pair[0].header)]
    local = [pair for pair in moments if not _UTC.search(pair[0].header)]
    column, stamps = (local or universal)[0]
    texts = _texts(column)
    marks = _marks(column.header, texts)
    if local and universal and _marks(universal[0][0].header, texts) == marks:
        offsets = [own.wall - utc.wall for own, utc in zip(stamps, universal[0][1], strict=True)]
        if max(map(abs, offsets)) < DAY:
            texts = [_with_offset(own.wall, offset) for own, offset in zip(stamps, offsets, strict=True)]
    return Times(replace(column, cells=_with_zones(texts, columns)), [], marks, in_utc=not local)


def _with_offset(wall: int, offset: int) -> str:
    hours, minutes = divmod(abs(offset) // 60, 60)
    return f"{spelled(wall).replace(' ', 'T')}{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


def _with_zones(texts: list[str], columns: list[Column]) -> list[str]:
    """With the EST or EDT of a column of time zones."""
    zones = _named(columns, re.compile("timezone|tz"))
    if not zones:
        return texts
    zoned = [f"{text} {label(zone)}" for text, zone in zip(texts, zones.cells, strict=True)]
    return zoned if read_stamps(zoned) else texts


def with_calendar_as_date(columns: list[Column]) -> list[Column]:
    """Columns of year, month and day, if there are such, become one of dates, which comes first."""
    if not (days := _calendar_days(columns)):
        return columns
    calendar = [column for column in columns if any(part.fullmatch(_name(column)) for part in _CALENDAR.values())]
    dates = replace(calendar[-1], header="date", cells=[spelled(day)[:10] for day in days])
    return [dates, *(column for column in columns if column not in calendar)]


def _calendar_days(columns: list[Column]) -> list[int] | None:
    """Midnight of each row's day, from columns of year, month and day."""
    year, month, day = (_named(columns, pattern) for pattern in _CALENDAR.values())
    if not (year and month and day):
        return None
    days = []
    for row, cells in enumerate(zip(year.cells, month.cells, day.cells, strict=True)):
        y, m, d = map(label, cells)
        try:
            days.append(dt.date(int(y), timestamps.month_number(m), int(d)).toordinal() * DAY)
        except (ValueError, OverflowError):
            raise CaseError(f"{day.place(row)}: year {y!r}, month {m!r} and day {d!r} are no date") from None
    return days if all(Stamp(day).is_dated for day in days) else None


def _from_clock(days: list[int], clock: Column, columns: list[Column]) -> Times:
    hours = _texts(clock)
    texts = [f"{spelled(day)[:10]} {hour}" for day, hour in zip(days, hours, strict=True)]
    texts = _with_zones(timestamps.without_ends(texts), columns)
    return Times(replace(clock, cells=texts), [], _marks(clock.header, hours), bool(_UTC.search(clock.header)))


def _whole_numbers(column: Column | None) -> list[int] | None:
    matches = [_HOUR_NUMBER.fullmatch(label(cell)) for cell in column.cells] if column else []
    return [int(match[1]) for match in matches if match] if matches and all(matches) else None


def _from_counts(days: list[int], columns: list[Column]) -> Times | None:
    """A day with its hours or shorter periods counted from 1 or from 0. The labels are the periods' starts."""
    hour, count = _named(columns, _HOUR), _named(columns, _COUNT)
    column = hour or count or _named(columns, re.compile("time"))
    if not column or not (numbers := _whole_numbers(column)):
        return None
    minutes = _whole_numbers(_named(columns, _MINUTE)) if hour else None
    within_hour = _whole_numbers(count) if hour else None
    from_zero = 0 in numbers or _START.search(column.header) or (minutes and max(numbers) < 24)
    if hour:
        numbers = _with_hour_25_in_place(days, numbers)
    counts = [number if from_zero else number - 1 for number in numbers]
    step = HOUR if hour else _step_of_count(days, counts)
    if step == HOUR and _name(column) == "settlementperiod" and max(numbers) < 23:
        step = HOUR // 2  # as in Britain, whose term it is
    if step is None or max(counts) * step >= DAY + HOUR:
        return None
    starts = _on_the_clock(days, counts, step)
    if minutes:
        starts = [start + 60 * minute for start, minute in zip(starts, minutes, strict=True)]
    elif within_hour and min(within_hour) == 1 and max(within_hour) in (2, 4, 6, 12):
        part = HOUR // max(within_hour)
        starts = [start + (number - 1) * part for start, number in zip(starts, within_hour, strict=True)]
    labels = replace(column, cells=[spelled(start) for start in starts])
    return Times(labels, [], "start", bool(_UTC.search(column.header)))


def _with_hour_25_in_place(days: list[int], hours: list[int]) -> list[int]:
    """Some operators number the doubled hour 25, and list it where it falls: 1, 2, 25, 3."""
    placed = hours.copy()
    for row in reversed(range(len(hours) - 1)):
        if hours[row] == 25 and days[row] == days[row + 1] and timestamps.clock_change_on(days[row], -1):
            if hours[row + 1] == 25:
                placed[row] = placed[row + 1]
            elif hours[row + 1] in (3, 4):
                placed[row] = hours[row + 1] - 1
    return placed


def _step_of_count(days: list[int], counts: list[int]) -> int | None:
    """The length at which the highest count fills a day. Part of one day cannot show it, unless it could be hours."""
    most = max(counts) + 1
    for step in _STEPS:
        lengths = [DAY] + [DAY - shift * HOUR for shift in (1, -1) if _has_clock_change(days, shift)]
        if most * step in lengths:
            return step
    if len(set(days)) == 1:
        return HOUR if most < 24 else None
    return DAY // most if most in (2, 3, 4, 6, 8, 12) else None


def _has_clock_change(days: list[int], shift: int) -> bool:
    return any(timestamps.clock_change_on(day, shift) for day in set(days))


def _on_the_clock(days: list[int], counts: list[int], step: int) -> list[int]:
    """A day of 23 or 25 hours may count straight through its clock change."""
    counted: dict[int, set[int]] = defaultdict(set)
    for day, count in zip(days, counts, strict=True):
        counted[day].add(count)
    changes = {}
    for day, own in counted.items():
        for shift in (1, -1):
            if len(own) == max(own) + 1 == (DAY - shift * HOUR) // step:
                changes[day] = timestamps.clock_change_on(day, shift)
    starts = []
    for day, count in zip(days, counts, strict=True):
        change, seconds = changes.get(day), count * step
        if change and seconds >= change.hour * HOUR:
            seconds += change.shift * HOUR
        starts.append(day + seconds)
    return starts


def _from_labels(headed: Headed, stamped: list[Column]) -> Times | None:
    """Labels that are no dates. Several columns, such as a day and an hour, make one label."""
    columns = [column for header, column in headed if header.role == "period" or _COUNT.fullmatch(_name(column))]
    columns = columns or stamped[:1] or [c for _, c in headed if re.search(r"\d:\d\d", label(c.cells[0]))][:1]
    calendar = [c for _, c in headed if c not in columns and any(p.fullmatch(_name(c)) for p in _CALENDAR.values())]
    if not columns:
        return None
    parts = [column for column in calendar if len(set(column.cells)) > 1] + columns
    texts = [" ".join(cells).strip() for cells in zip(*map(_texts, parts), strict=True)]
    return Times(replace(columns[0], cells=texts), calendar + columns, _marks(columns[0].header, texts))
