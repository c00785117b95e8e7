"""A JSON file of PGLib-UC, the IEEE PES benchmark for unit commitment → the tables of the case format."""

import json
import math
from itertools import pairwise
from typing import Any

from ..._model import CaseError
from ..build import Tables
from ..cells import Cell, Column, Table, table_of
from ..meaning.headers import COST_TERMS
from ..meaning.segments import Segment, joining

Row = dict[str, Cell]

_SECTIONS = ("time_periods", "demand", "reserves", "thermal_generators", "renewable_generators")
# For a state that has lasted 0 periods, since an initial_h of 0 would not say which state it is. Any part of a period
# leaves the whole minimum time to be served.
_JUST_NOW_H = 0.5


def is_pglib_uc(data: bytes) -> bool:
    return b'"thermal_generators"' in data and b'"time_periods"' in data


class _Entry:
    """A JSON object that knows its place in the file."""

    def __init__(self, content: Any, place: str) -> None:
        if not isinstance(content, dict):
            raise CaseError(f"{place}: expected a JSON object")
        self.content, self.place = content, place

    def _get(self, name: str, kind: type, expected: str) -> Any:
        if not isinstance(self.content.get(name), kind):
            raise CaseError(f"{self.place}: {name} must be {expected}")
        return self.content[name]

    def _finite(self, value: Any, name: str) -> float:
        if not (isinstance(value, float) and math.isfinite(value)):
            raise CaseError(f"{self.place}: {name} must be a finite number, not {str(value)[:40]}")
        return value

    def number(self, name: str) -> float:
        return self._finite(self.content.get(name), name)

    def amount(self, name: str) -> float:
        if (value := self.number(name)) < 0:
            raise CaseError(f"{self.place}: {name} must not be negative, and is {value:g}")
        return value

    def flag(self, name: str) -> bool:
        value = self.content.get(name)
        return value if isinstance(value, bool) else self.number(name) != 0

    def series(self, name: str, periods: float) -> list[float]:
        values = self._get(name, list, "a list of numbers")
        if len(values) != periods:
            raise CaseError(f"{self.place}: {name} has {len(values)} values, and time_periods is {periods:g}")
        return [self._finite(value, name) for value in values]

    def entries(self, name: str) -> list["_Entry"]:
        return [_Entry(item, f"{self.place}, {name}") for item in self._get(name, list, "a list")]

    def named(self, name: str) -> dict[str, "_Entry"]:
        items = self._get(name, dict, "a JSON object") if name in self.content else {}
        return {own: _Entry(item, f"{self.place}, generator {own!r}") for own, item in items.items()}


def pglib_tables(data: bytes, where: str) -> Tables:
    try:
        case = _Entry(json.loads(data, parse_int=float), where)
    except (ValueError, RecursionError) as error:
        raise CaseError(f"{where}: this is not valid JSON: {error}") from None
    if unread := [name for name in case.content if name not in _SECTIONS and case.content[name]]:
        raise CaseError(f"{where}: {unread[0]!r} is no part of the PGLib-UC format, and would be left out")
    periods = case.number("time_periods")
    units, fuels, startups = [], [], []
    thermal = case.named("thermal_generators")
    for name, generator in thermal.items():
        starts = _starts(generator)
        units.append(_thermal_unit(name, generator) | {"startup_cost": starts[0][1] if starts else 0.0})
        startups += [{"unit": name, "off_h": lag, "cost": cost} for lag, cost in starts[1:]]
        fuels += _segments(name, generator)
    least, most = {}, {}
    for name, generator in case.named("renewable_generators").items():
        least[name] = generator.series("power_output_minimum", periods)
        most[name] = generator.series("power_output_maximum", periods)
        limits = {"pmin": 0.0, "pmax": max(most[name], default=0.0), "reserve_max": 0.0}
        units.append({"unit": name, "must_run": 1.0, **limits, **dict.fromkeys(COST_TERMS, 0.0)})
    demand = {"demand_mw": case.series("demand", periods), "reserve_mw": case.series("reserves", periods)}
    switched_on = ["commit", "reserve_within_ramps", "format_version"]
    if any(map(_ramp_limits_its_stops, thermal.values())):  # only then, so that other cases save in format 2
        switched_on.append("ramp_down_to_stop")
    settings = [{"setting": name, "value": 1.0} for name in switched_on]
    tables = {
        "units": _by_row(units, where),
        "fuels": _by_row(fuels, where),
        "startups": _by_row(startups, where),
        "settings": _by_row(settings, where),
        "demand": _by_period(demand, where),
        "availability": _by_period(most, where, "unit "),
        "minimum": _by_period(least, where, "unit "),
    }
    return Tables(tables)


def _starts(generator: _Entry) -> list[tuple[float, float]]:
    """The least hours off and the cost, from hot to cold."""
    starts = [(start.amount("lag"), start.amount("cost")) for start in generator.entries("startup")]
    if any(colder[0] <= hotter[0] for hotter, colder in pairwise(starts)):
        raise CaseError(f"{generator.place}: startup needs its entries in order of lag")
    if not generator.flag("unit_on_t0") and generator.amount("time_down_t0") == 0:
        # The benchmark prices its first start as if it had rested for a period more. Later rests are whole periods.
        return [(lag - _JUST_NOW_H, cost) for lag, cost in starts]
    return starts


def _thermal_unit(name: str, generator: _Entry) -> Row:
    """The benchmark's ramps hold for output above pmin, even in a start or a stop. Only a rise counts reserve."""
    number, amount = generator.number, generator.amount
    pmin, ramp_up = number("power_output_minimum"), amount("ramp_up_limit")
    was_on = generator.flag("unit_on_t0")
    lasted_h = amount("time_up_t0" if was_on else "time_down_t0") or _JUST_NOW_H
    return {
        "unit": name,
        "pmin": pmin,
        "pmax": number("power_output_maximum"),
        "p_prev": number("power_output_t0") if was_on else 0.0,
        "ramp_up": ramp_up,
        "ramp_down": amount("ramp_down_limit"),
        "min_up_h": amount("time_up_minimum"),
        "min_down_h": amount("time_down_minimum"),
        "initial_h": lasted_h if was_on else -lasted_h,
        "startup_limit": min(amount("ramp_startup_limit"), pmin + ramp_up),
        "shutdown_limit": amount("ramp_shutdown_limit"),
        "must_run": generator.flag("must_run"),
    }


def _ramp_limits_its_stops(generator: _Entry) -> bool:
    number = generator.number
    by_ramp_mw = number("power_output_minimum") + number("ramp_down_limit")
    return by_ramp_mw < min(number("ramp_shutdown_limit"), number("power_output_maximum"))


def _segments(name: str, generator: _Entry) -> list[Row]:
    """Straight lines between the points of the cost, the first and last of which end at the unit's limits."""
    pmin, pmax = generator.number("power_output_minimum"), generator.number("power_output_maximum")
    points = [(point.number("mw"), point.number("cost")) for point in generator.entries("piecewise_production")]
    if not points or any(right[0] < left[0] for left, right in pairwise(points)):
        raise CaseError(f"{generator.place}: piecewise_production needs points in order of mw")
    if not (math.isclose(points[0][0], pmin, abs_tol=1e-6) and math.isclose(points[-1][0], pmax, abs_tol=1e-6)):
        raise CaseError(f"{generator.place}: piecewise_production must run from the least output to the greatest")
    segments = joining(points, pmin, pmax) or [Segment(pmin, pmax, points[0][1], 0.0)]
    return [segment.as_row(name, f"segment {number}") for number, segment in enumerate(segments, start=1)]


def _by_row(rows: list[Row], where: str) -> Table:
    return table_of(where, rows, lambda row: f"{where}, generator {rows[row].get('unit')!r}")


def _by_period(series: dict[str, list[float]], where: str, prefix: str = "") -> Table:
    def column(name: str) -> Column:
        return Column(name, series[name], lambda row: f"{where}, period {row + 1} of {name!r}")

    return Table(where, {prefix + name: column(name) for name in series})
