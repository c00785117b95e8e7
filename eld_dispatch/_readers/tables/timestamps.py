"""Labels that are times: when they are, how far apart, and where a clock change explains an odd step."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

HOUR, DAY = 3600, 86400

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_HOURS_FROM_UTC = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_HOURS_FROM_UTC |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6}
_HOURS_FROM_UTC |= {"pst": -8, "pdt": -7, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_STAMP = re.compile(
    r"""(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\ )?
    (?:(?P<date>\d{1,4}[./-]\d{1,2}[./-]\d{1,4}|\d\d?[-\ ]?[a-z]{3,9}[-\ ]?\d{2,4}|[a-z]{3,9}\ \d\d?,?\ \d{4}|\d{8})
       (?:,?\ |[t_:]|$))?
    (?:(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?|(?=\ ?[ap]\.?m)|(?<=t\d\d))
       \ ?(?:(?P<half>[ap])\.?m\.?)?
       \ ?\(?(?P<zone>z|utc|mes?z|[a-z]{2,3}t)?(?P<offset>[-+]\d\d(?::?\d\d)?)?\)?\*?)?""",
    re.VERBOSE,
)
_NO_COLON = re.compile(r"((?:19|20)\d{6}[ t_]?|\d+[./-]\d+[./-]\d+[ t_])([01]\d|2[0-4])[.h]?([0-5]\d)")
_YEAR_FIRST = re.compile(r"\d{4}-\d\d-\d\d")
_INTERVAL = re.compile(r"\s[-–]\s|–|\sto\s|(?<=:\d\d)/")
_CLOCK_INTERVAL = re.compile(r"((?:.* )?\d?\d:\d\d)-\d?\d:\d\d")


class UnevenSteps(Exception):
    """The message says where."""


class Stamp(NamedTuple):
    wall: int  # seconds on the local clock: since the start of the calendar, or of the day if there is no date
    offset: int | None = None  # seconds ahead of UTC, where the label says

    @property
    def is_dated(self) -> bool:
        return self.wall > 1000 * DAY


class ClockChange(NamedTuple):
    """On the Sunday among the seven days from `first_day`, the clock jumps by `shift` hours when it shows `hour`."""

    month: int
    first_day: int
    shift: int
    hour: int
    years: range = range(1, 10_000)


_CLOCK_CHANGES = (
    ClockChange(3, 8, +1, 2, range(2007, 10_000)),  # North America
    ClockChange(11, 1, -1, 2, range(2007, 10_000)),
    ClockChange(4, 1, +1, 2, range(1, 2023)),  # North America until 2006, and Mexico until 2022
    ClockChange(3, 25, +1, 2),  # Europe
    ClockChange(10, 25, -1, 3),
    ClockChange(10, 1, +1, 2),  # Australia
    ClockChange(9, 24, +1, 2),  # New Zealand
    ClockChange(4, 1, -1, 3),  # both
)


def clock_change_on(wall: int, shift: int) -> ClockChange | None:
    """The change forward (+1) or back (−1) on the day of this time, if there is one."""
    if not Stamp(wall).is_dated or (day := _moment(wall)).isoweekday() != 7:
        return None
    for change in _CLOCK_CHANGES:
        is_the_week = day.month == change.month and 0 <= day.day - change.first_day < 7
        if is_the_week and change.shift == shift and day.year in change.years:
            return change
    return None


def is_at_clock_change(wall: int, shift: int) -> bool:
    """Countries differ by an hour or two, and a label may be the start or the end of its period."""
    return HOUR <= wall % DAY <= 4 * HOUR and clock_change_on(wall, shift) is not None


def spelled(wall: int) -> str:
    return _moment(wall).isoformat(" ", "seconds" if wall % 60 else "minutes")


def _moment(wall: int) -> dt.datetime:
    return dt.datetime.min + dt.timedelta(seconds=wall - DAY)


def read_stamps(labels: Sequence[str]) -> list[Stamp] | None:
    """None unless every label is a time. A day and a month that could be swapped are settled by the steps."""
    if len(labels) and all(map(_YEAR_FIRST.match, labels)):  # there is only one way to read them
        return _reading(list(labels), day_first=True)
    return next(iter(stamp_readings(labels)), None)


def stamp_readings(labels: Sequence[str]) -> list[list[Stamp]]:
    """The readings that span the least time: two, where all labels are of one day such as 11/03/2024."""
    distinct = list(dict.fromkeys(labels))
    orders = (False, True) if distinct and "/" in distinct[0] else (True, False)
    readings = [stamps for day_first in orders if (stamps := _reading(distinct, day_first))]
    shortest = min(map(_span, readings), default=0)
    readings = [stamps for stamps in readings if _span(stamps) == shortest]
    readings.sort(key=lambda stamps: not any(clock_change_on(stamps[0].wall, shift) for shift in (1, -1)))
    by_labels = [dict(zip(distinct, stamps, strict=True)) for stamps in readings]
    return [[by_label[label] for label in labels] for by_label in by_labels]


def stamps_beside(label: str, first: str, first_stamp: Stamp, last: str, last_stamp: Stamp) -> list[Stamp]:
    """The readings of a label that put day and month in the same order as these two do, which have been read."""
    orders = [own for own in (True, False) if (_stamp(first, own), _stamp(last, own)) == (first_stamp, last_stamp)]
    readings = {stamp for day_first in orders if (stamp := _stamp(label, day_first))}
    return [stamp for stamp in readings if stamp.is_dated == first_stamp.is_dated]


def _span(stamps: list[Stamp]) -> int:
    return max(stamp.wall for stamp in stamps) - min(stamp.wall for stamp in stamps)


def _reading(labels: list[str], day_first: bool) -> list[Stamp] | None:
    stamps = []
    for label in labels:
        if (stamp := _stamp(label, day_first)) is None:
            return None
        stamps.append(stamp)
    return stamps if len({stamp.is_dated for stamp in stamps}) == 1 else None


def is_interval(label: str) -> bool:
    return _start_of(label) != label


def _start_of(label: str) -> str:
    clocks = _CLOCK_INTERVAL.fullmatch(label)
    is_offset = clocks and _could_be_offset(label)
    return clocks[1] if clocks and not is_offset else _INTERVAL.split(label)[0]


def _could_be_offset(label: str) -> bool:
    """2025-01-06 04:00-05:00 is ambiguous alone. It is taken as an offset here; `without_ends` sees all labels."""
    return bool(re.match(r"\d{4}-\d\d-\d\d ", label))


def without_ends(labels: list[str]) -> list[str]:
    """Dated intervals such as 2025-01-06 04:00-05:00, spaced so that their ends cannot pass for offsets from UTC."""
    if not all(_could_be_offset(label) and _CLOCK_INTERVAL.fullmatch(label) for label in labels):
        return labels
    starts, ends = {label[-11:-6] for label in labels}, {label[-5:] for label in labels}
    if len(ends) < len(starts) or len(ends) == 1:
        return labels
    return [" - ".join(label.rsplit("-", 1)) for label in labels]


def _with_colon(text: str) -> str:
    """After a date, 05:30 may be written 0530, 05.30 or 05h30."""
    parts = None if ":" in text else _NO_COLON.fullmatch(text)
    return f"{parts[1].rstrip(' t_')} {parts[2]}:{parts[3]}" if parts else text


def _stamp(label: str, day_first: bool) -> Stamp | None:
    parts = _STAMP.fullmatch(_with_colon(_start_of(label).strip().lower())) if len(label) < 100 else None
    if not parts or not (parts["date"] or parts["hour"]):
        return None
    day = _day_number(parts["date"], day_first) if parts["date"] else 0
    if day is None:
        return None
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    seconds = hour * HOUR + int(parts["minute"] or 0) * 60 + round(float(parts["second"] or 0))
    return Stamp(day * DAY + seconds, _offset(parts["zone"], parts["offset"]))


def _offset(zone: str | None, digits: str | None) -> int | None:
    if digits:
        seconds = int(digits[1:3]) * HOUR + int(digits[3:].lstrip(":") or 0) * 60
        return -seconds if digits[0] == "-" else seconds
    return _HOURS_FROM_UTC[zone] * HOUR if zone in _HOURS_FROM_UTC else None


@lru_cache(maxsize=4096)
def _day_number(text: str, day_first: bool) -> int | None:
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts) == 1:
        year, month, day = text[:4], text[4:6], text[6:]
    elif len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[0].isalpha() or not (day_first or parts[1].isalpha()):
        month, day, year = parts
    else:
        day, month, year = parts
    try:
        date = dt.date(int(year) + (2000 if len(year) <= 2 else 0), month_number(month), int(day))
    except ValueError:
        return None
    return date.toordinal() if 1800 < date.year < 9000 else None


def month_number(text: str) -> int:
    return int(text) if text.isdigit() else _MONTHS.index(text[:3].lower()) + 1


def have_offsets(stamps: Sequence[Stamp]) -> bool:
    return all(stamp.offset is not None for stamp in stamps)


def seconds_of(stamps: Sequence[Stamp]) -> list[int]:
    """In UTC if every stamp says how, or else by the local clock. Times with no date run on past midnight."""
    in_utc = have_offsets(stamps)
    seconds = [stamp.wall - (stamp.offset or 0) if in_utc else stamp.wall for stamp in stamps]
    if not stamps[0].is_dated:
        for row in range(1, len(seconds)):
            while seconds[row] < seconds[row - 1] - DAY / 2:
                seconds[row] += DAY
    return seconds


def usual_step(seconds: Sequence[int]) -> int:
    """The commonest step forward, and of equals the shortest; 0 if there is none."""
    counts = Counter(later - earlier for earlier, later in pairwise(seconds) if later > earlier)
    return min(counts, key=lambda step: (-counts[step], step), default=0)


def step_hours(periods: Sequence[str], *, clock_may_change: bool = True) -> float | None:
    """None unless the labels are times."""
    stamps = read_stamps(periods) if len(periods) > 1 else None
    return hours_between(stamps, periods, clock_may_change=clock_may_change) if stamps else None


def hours_between(stamps: list[Stamp], periods: Sequence[str], *, clock_may_change: bool = True) -> float:
    """For two or more labels that have been read."""
    seconds = seconds_of(stamps)
    step = usual_step(seconds)
    clock_may_change = clock_may_change and not have_offsets(stamps)
    days_changed = set()
    for row, (earlier, later) in enumerate(pairwise(seconds)):
        excess = later - earlier - step
        if step and not excess:
            continue
        is_change = abs(excess) == HOUR and is_at_clock_change(later, excess // HOUR)
        if step and clock_may_change and is_change and later // DAY not in days_changed:
            days_changed.add(later // DAY)
            continue
        where = f"from {periods[row]} to {periods[row + 1]}"
        if later == earlier:
            where += ", which is the same time"
        elif excess > 0 and excess % step == 0 and stamps[row].is_dated:
            where += f": {spelled(stamps[row].wall + step)} is missing"
        raise UnevenSteps(where)
    return step / HOUR
