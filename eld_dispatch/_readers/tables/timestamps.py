"""The length of a period, from labels that are timestamps."""

import datetime as dt
import re
from collections.abc import Iterator

import numpy as np

from ..._model.parts import Floats

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d))?(?:\.\d+)? ?([ap]m)?"
_DATE_AND_CLOCK = re.compile(
    rf"(?:(\d{{1,4}})[./-](\d{{1,2}})[./-](\d{{1,4}})(?:,? |T|$))?(?:{_CLOCK})?", re.IGNORECASE
)


class UnevenSteps(Exception):
    """The message says where."""


def step_hours(periods: tuple[str, ...]) -> float | None:
    """None unless the labels are timestamps. A day and a month that could be swapped are settled by the steps."""
    readings = [np.diff(seconds).round() / 3600 for seconds in _readings(periods)] if len(periods) > 1 else []
    if not readings:
        return None
    judged = []
    for steps in readings:
        step = float(np.sort(steps)[len(steps) // 2])
        odd = np.flatnonzero(steps != step)
        clock_changes = (np.abs(steps[odd] - step) == 1).all() and len(odd) <= 1 + len(steps) * step / 3500
        if step > 0 and (not len(odd) or (clock_changes and len(steps) > 2)):
            judged.append((False, step, 0))
        else:
            judged.append((True, step, int(odd[0]) if len(odd) else 0))
    uneven, step, first_odd = min(judged)
    if uneven:
        raise UnevenSteps(f"from {periods[first_odd]} to {periods[first_odd + 1]}")
    return step


def _readings(periods: tuple[str, ...]) -> Iterator[Floats]:
    """Seconds, under each way of reading the labels that makes sense of them all."""
    periods = tuple(map(_start_of, periods)) if ":" in periods[0] else periods
    if not re.search(r"\d[./-]\d+[./-]\d|\d:\d\d", periods[0]):
        return
    try:
        moments = [dt.datetime.fromisoformat(period) for period in periods]
        yield np.array([(moment if moment.tzinfo else moment.replace(tzinfo=dt.UTC)).timestamp() for moment in moments])
        return
    except ValueError:
        matches = [match for period in periods if (match := _DATE_AND_CLOCK.fullmatch(period))]
    if len(matches) < len(periods):
        return
    clock = np.array([_seconds_of_day(*match.groups()[3:]) for match in matches])
    if not all(match[1] for match in matches):
        yield clock + 86400 * np.append(0, np.cumsum(np.diff(clock) < -43200))  # past midnight
        return
    for order in [(1, 2, 3)] if len(matches[0][1]) == 4 else [(3, 2, 1), (3, 1, 2)]:
        try:
            yield clock + [86400 * dt.date(*(int(match[part]) for part in order)).toordinal() for match in matches]
        except ValueError:
            continue


def _start_of(label: str) -> str:
    """Without the end of a range or the name of a time zone, and with the month as a number."""
    label = re.sub(r"(?<=\d\d:\d\d)\s*(?:[-–]\s|–|\sto\s).*|\s*\(?\b(?:UTC|GMT|[A-Z]{1,3}T)\)?$", "", label)
    label = re.sub(r"^(\d?\d:\d\d)-\d?\d:\d\d$", r"\1", label)
    named = re.match(r"(\d\d?)[- ]([A-Za-z]{3})[a-z]*[- ](\d{4}|\d\d(?![\d:]))", label)
    if named and named[2].lower() in _MONTHS:
        year = named[3] if len(named[3]) == 4 else f"20{named[3]}"
        return f"{year}/{_MONTHS.index(named[2].lower()) + 1}/{named[1]}{label[named.end() :]}"
    return label


def _seconds_of_day(hour: str | None, minute: str | None, second: str | None, half: str | None) -> float:
    hours = int(hour or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hour or 0)
    return 3600 * hours + 60 * int(minute or 0) + int(second or 0)
