"""A table's rows for the demand's periods, where the two spell them differently."""

from collections import Counter
from dataclasses import replace
from itertools import product

from ..._model.parts import ByPeriod, Demand
from ..._model.system import System
from ..tables.timestamps import DAY, Stamp, have_offsets, read_stamps, seconds_of, stamp_readings, usual_step


def with_matched_availability(system: System) -> System:
    """And its other tables by period. What cannot be matched is left, to be reported when the case is solved."""
    demand = system.given_demand
    if not demand:
        return system
    notes: list[str] = []
    return replace(
        system,
        availability=_matched(system.availability, demand, "availability", notes),
        minimum=_matched(system.minimum, demand, "minimum", notes),
        fuel_prices=_matched(system.fuel_prices, demand, "fuel price", notes),
    ).noting(*notes)


def _matched(table: ByPeriod | None, demand: Demand, noun: str, notes: list[str]) -> ByPeriod | None:
    if table is None:
        return None
    given = table.as_given or table
    is_plain = set(demand.periods) <= set(given.periods) and len(set(given.periods)) == len(given.periods)
    edges_differ = {demand.marks, given.marks} == {"start", "end"}
    times_differ = demand.moments and given.moments and demand.moments != given.moments
    if (is_plain or demand.periods == given.periods) and not (edges_differ or times_differ):
        return given
    rows = _rows_by_time(demand, given) or _rows_by_position(demand, given)
    if not rows:
        # Hours of another day must not be matched by their labels alone.
        return replace(given, periods=given.moments, as_given=given) if times_differ else given
    notes.append(f"The {noun}'s period {given.periods[rows[0]]} is the demand's {demand.periods[0]}, and so on.")
    return ByPeriod(demand.periods, given.values[rows], as_given=given)


def _times(table: Demand | ByPeriod) -> tuple[str, ...]:
    return table.moments or table.periods


def _rows_by_time(demand: Demand, given: ByPeriod) -> list[int] | None:
    for wanted, offered in product(stamp_readings(_times(demand)), stamp_readings(_times(given))):
        if rows := _rows_at(wanted, offered, (demand.marks, given.marks)):
            return rows
    return None


def _rows_at(wanted: list[Stamp], offered: list[Stamp], marks: tuple[str, str]) -> list[int] | None:
    if not (have_offsets(wanted) and have_offsets(offered)):
        wanted, offered = ([Stamp(stamp.wall) for stamp in stamps] for stamps in (wanted, offered))
    own, theirs = seconds_of(wanted), seconds_of(offered)
    step = usual_step(own) or usual_step(theirs)
    if usual_step(theirs) not in (0, step):
        return None
    if set(marks) == {"start", "end"}:
        shift = step if marks[0] == "end" else -step
        theirs = [second + shift for second in theirs]
    if wanted[0].is_dated != offered[0].is_dated:
        own, theirs = ([second % DAY for second in seconds] for seconds in (own, theirs))
        if len(set(theirs)) < len(theirs):
            return None
    rows = {moment: row for row, moment in enumerate(_numbered(theirs))}
    found = [rows[moment] for moment in _numbered(own) if moment in rows]
    return found if len(found) == len(own) else None


def _numbered(seconds: list[int]) -> list[tuple[int, int]]:
    """Each time with how often it has come, since a clock change repeats an hour."""
    seen: Counter[int] = Counter()
    numbered = []
    for second in seconds:
        seen[second] += 1
        numbered.append((second, seen[second]))
    return numbered


def _rows_by_position(demand: Demand, given: ByPeriod) -> list[int] | None:
    """Tables of one length go row by row if one only counts its periods."""
    count = len(demand.periods)
    countings = [tuple(str(first + row) for row in range(count)) for first in (0, 1)]
    if demand.periods in countings and given.periods in countings:
        return list(range(count))  # one from 0, and the other from 1
    if len(given.periods) == count and (demand.periods in countings) != (given.periods in countings):
        other = _times(given if demand.periods in countings else demand)
        return list(range(count)) if read_stamps(other) else None
    return None
