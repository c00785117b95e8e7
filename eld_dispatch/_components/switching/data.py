"""The start-up data of a case, and the starts and stops of a schedule."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..._model import Schedule, System, before, mw
from ..._model.parts import TOLERANCE_MW, Bools, Floats, Frozen, Ints, Kind
from ..._model.schema import UNIT, Field, TableSpec
from ..component import CellFault, Component, Values

HOURS_ROUNDING = 1e-9  # twelve periods of 5 minutes must make an hour

_COLUMNS = (
    Field("startup_cost", "$", 0.0, "Each start; `fuel_price` does not multiply it", signed=False),
    Field("shutdown_cost", "$", 0.0, "Each stop; `fuel_price` does not multiply it", signed=False),
    Field("min_up_h", "h", 0.0, "A run lasts at least this long, unless the schedule ends first", signed=False),
    Field("min_down_h", "h", 0.0, "A rest lasts at least this long, unless the schedule ends first", signed=False),
    Field("initial_h", "h", math.nan, "Hours on (+) or off (−) before the first period; if empty, either"),
    Field("startup_limit", "MW", math.inf, "Greatest output in the first period of a run", signed=False),
    Field("shutdown_limit", "MW", math.inf, "Greatest output in the last period before a stop", signed=False),
    Field("must_run", "", 0.0, "1 or 0 (yes or no). With 1 the unit is on whenever it is available", is_flag=True),
)
_STARTS = (
    UNIT,
    Field("off_h", "h", None, "For a start after at least this long off; the greatest such applies", signed=False),
    Field("cost", "$", None, "What that start costs, instead of `startup_cost`", signed=False),
)
_COMMIT = Field("commit", "", 0.0, "yes: the solve decides which units run, as with `--commit`", is_flag=True)


@dataclass(frozen=True, eq=False)
class Startups(Frozen):
    """A start after at least `off_h` hours off costs this."""

    unit: Ints
    off_h: Floats
    cost: Floats


class Switches(NamedTuple):
    """By period and unit."""

    starts: Bools
    stops: Bools
    hours_before: Floats  # for which the state before this period had lasted; infinite if it has always been so


def periods_in(hours: Floats, period_hours: float) -> Ints:
    """The fewest periods that last this long."""
    return np.ceil(np.clip(hours / period_hours - HOURS_ROUNDING, 0, np.iinfo(np.int32).max)).astype(np.int64)


@dataclass(frozen=True, eq=False)
class SwitchingData(Component):
    """The half of `Switching` that knows nothing of programs."""

    tables = (
        TableSpec("units", _COLUMNS, version=2, needs_commit=True),
        TableSpec("startups", _STARTS, version=2, needs_commit=True),
        TableSpec("settings", (_COMMIT,), version=2),
    )

    commit: bool  # the solve decides which units run
    startups: Startups
    startup_cost: Floats
    shutdown_cost: Floats
    min_up_h: Floats
    min_down_h: Floats
    initial_h: Floats  # on (+) or off (−) before the first period; NaN leaves that period's state free
    startup_limit: Floats  # infinite for no limit, as is the next
    shutdown_limit: Floats
    must_run: Bools

    @classmethod
    def added_to(cls, system: System, values: Values) -> System:
        return system.having(cls(startups=Startups(**values["startups"]), **values["units"], **values["settings"]))

    def saved(self, system: System) -> Values:
        return {
            "units": {column.name: getattr(self, column.name) for column in _COLUMNS},
            "startups": {column.name: getattr(self.startups, column.name) for column in _STARTS},
            "settings": {"commit": self.commit},
        }

    def faults(self, system: System) -> Iterator[CellFault]:
        names, starts = system.units.names, self.startups
        for row in np.flatnonzero(self.initial_h == 0).tolist():
            text = f"initial_h of unit {names[row]!r} is 0; give the hours on (+) or off (−), or leave it empty"
            yield CellFault("units", "initial_h", row, text, needs_commit=True)
        first_cost: dict[tuple[int, float], float] = {}
        for row, (unit, off_h, cost) in enumerate(zip(starts.unit, starts.off_h, starts.cost, strict=True)):
            if abs(first_cost.setdefault((unit, off_h), cost) - cost) > 0:
                text = f"this unit has two costs for a start after {off_h:g} h"
                yield CellFault("startups", "off_h", row, text, needs_commit=True)
        was_off, p_prev = system.units.in_service & (self.initial_h < 0), system.units.p_prev
        for row in np.flatnonzero(was_off & (p_prev > TOLERANCE_MW)).tolist():
            text = f"unit {names[row]!r} was off by its initial_h, but its p_prev is {mw(p_prev[row])}"
            yield CellFault("units", "p_prev", row, text, needs_commit=True)
        rest_left_h = np.where(was_off, self.min_down_h + self.initial_h, 0.0)
        if system.availability:  # an outage may cover the rest, which the solve finds out
            rest_left_h[(system.availability.values == 0).any(axis=0)] = 0.0
        for row in np.flatnonzero(self.must_run & (rest_left_h > 0)).tolist():
            text = f"unit {names[row]!r} must run, but by min_down_h it must still rest for {rest_left_h[row]:g} h"
            yield CellFault("units", "must_run", row, text, needs_commit=True)

    def in_window(self, system: System, periods: Ints, done: Schedule | None, plan: Schedule | None) -> Self:
        if done is None or not self.commit:
            return self
        has_held = np.logical_and.accumulate(done.on[::-1] == done.on[-1])
        hours = has_held.sum(axis=0) * system.period_hours
        earlier_h = np.where(done.on[-1], self.initial_h, -self.initial_h)
        hours += np.where(has_held[-1], np.nan_to_num(np.maximum(earlier_h, 0), nan=np.inf, posinf=np.inf), 0.0)
        return replace(self, initial_h=np.where(done.on[-1], hours, -hours))

    @property
    def has_data(self) -> bool:
        is_empty = all(column.is_empty(getattr(self, column.name)) for column in _COLUMNS)
        return len(self.startups.unit) > 0 or not is_empty

    @property
    def was_on(self) -> Floats:
        """By unit, before the first period: 1, 0, or NaN where that is free."""
        return np.where(np.isnan(self.initial_h) | (not self.commit), np.nan, self.initial_h > 0)

    def must_run_in(self, system: System) -> Bools:
        """By period and unit. Only a generator can be off."""
        always = self.must_run | (system.units.kind != Kind.GENERATOR)
        return system.available & (always | system.held_on)

    def switches(self, system: System, on: Bools) -> Switches:
        is_known = ~np.isnan(self.initial_h)
        was_on = before(on, np.where(is_known, self.initial_h > 0, on[0]))
        period = np.arange(len(on))[:, None]
        change_before = before(np.maximum.accumulate(np.where(on != was_on, period, -1), axis=0), -1)
        since_first = np.where(is_known, np.abs(self.initial_h), np.inf) + period * system.period_hours
        hours = np.where(change_before >= 0, (period - change_before) * system.period_hours, since_first)
        return Switches(on & ~was_on, was_on & ~on, hours)

    def start_kinds(self) -> tuple[Floats, Floats]:
        """The least hours off and the cost, by kind of start from hot to cold, and by unit.

        A unit with fewer kinds repeats its coldest.
        """
        rows = sorted(set(zip(self.startups.unit.tolist(), self.startups.off_h, self.startups.cost, strict=True)))
        owners = np.array([unit for unit, _, _ in rows], np.int64)
        kinds = 1 + np.bincount(owners, minlength=1).max()
        off_h, cost = np.zeros((kinds, len(self.startup_cost))), np.tile(self.startup_cost, (kinds, 1))
        rank = 1 + np.arange(len(owners)) - np.searchsorted(owners, owners)
        for kind, (unit, own_off_h, own_cost) in zip(rank, rows, strict=True):
            off_h[kind:, unit], cost[kind:, unit] = own_off_h, own_cost
        return off_h, cost

    def start_cost_after(self, rest_h: Floats) -> Floats:
        """`rest_h` has a column for each unit."""
        cost = np.zeros(rest_h.shape)
        for least_h, kind_cost in zip(*self.start_kinds(), strict=True):
            cost = np.where(rest_h >= least_h - HOURS_ROUNDING, kind_cost, cost)
        return cost

    def needs_no_start(self, system: System) -> Bools:
        """By unit: being off is to it the same as idling at 0 MW, as it is to wind and sun."""
        count = len(system.units.names)
        idle = Schedule(np.zeros((1, count)), np.ones((1, count), bool))
        can_idle = (system.units.pmin <= 0) & (system.curves.uncovered_mw(idle.output_mw)[0] == 0)
        can_idle[system.zones.unit[(system.zones.low < 0) & (system.zones.high > 0)]] = False
        idles_for_free = (system.curves.cost_and_row(idle.output_mw)[0][0] == 0) & (system.emitted(idle)[0] == 0)
        switches_for_free = (self.start_kinds()[1] == 0).all(axis=0) & (self.shutdown_cost == 0)
        has_no_rules = np.maximum(self.min_up_h, self.min_down_h) == 0
        has_no_rules &= np.minimum(self.startup_limit, self.shutdown_limit) >= system.units.pmax
        is_free = can_idle & idles_for_free & switches_for_free & has_no_rules
        return np.asarray(is_free | (system.units.kind != Kind.GENERATOR))
