"""The parts of a Case that look across periods: starts and stops, stores, and values by period."""

from dataclasses import dataclass, field

import numpy as np

from .parts import Bools, Floats, Frozen, Ints, Units

HOURS_ROUNDING = 1e-9  # twelve periods of 5 minutes must make an hour


def _no_floats() -> Floats:
    return np.zeros(0)


def _no_units() -> Ints:
    return np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Startups(Frozen):
    """A start after at least `off_h` hours off costs this. Sorted by unit and `off_h`."""

    unit: Ints = field(default_factory=_no_units)
    off_h: Floats = field(default_factory=_no_floats)
    cost: Floats = field(default_factory=_no_floats)


@dataclass(frozen=True, eq=False)
class Storage(Frozen):
    """By store. Each is also one of the units, from −charge_max to discharge_max, with no cost and no reserve."""

    unit: Ints = field(default_factory=_no_units)
    energy_max_mwh: Floats = field(default_factory=_no_floats)
    energy_start_mwh: Floats = field(default_factory=_no_floats)
    energy_end_mwh: Floats = field(default_factory=_no_floats)  # the least
    charge_efficiency: Floats = field(default_factory=_no_floats)
    discharge_efficiency: Floats = field(default_factory=_no_floats)

    def level_mwh(self, output_mw: Floats, period_hours: float) -> Floats:
        """By period and store, at the period's end."""
        own_mw = output_mw[:, self.unit]
        rise_mw = np.where(own_mw < 0, -own_mw * self.charge_efficiency, -own_mw / self.discharge_efficiency)
        return self.energy_start_mwh + period_hours * np.cumsum(rise_mw, axis=0)


@dataclass(frozen=True)
class NetworkStores:
    """A network's storage. Its levels count over a schedule, and not in one period, as in an optimal power flow."""

    storage: Storage
    notes: tuple[str, ...]
    problems: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class ByPeriod(Frozen):
    periods: tuple[str, ...]
    values: Floats  # by period and unit; NaN where the unit's own value holds
    marks: str = field(default="", compare=False)  # this and the next two are as in Availability
    as_given: "ByPeriod | None" = field(default=None, compare=False)
    moments: tuple[str, ...] = field(default=(), compare=False)


@dataclass(frozen=True)
class Switches:
    """By period and unit: the starts and stops of a commitment."""

    starts: Bools
    stops: Bools
    hours_before: Floats  # for which the state before this period had lasted; infinite if it has always been so

    @classmethod
    def of(cls, on: Bools, units: Units, period_hours: float) -> "Switches":
        is_known = ~np.isnan(units.initial_h)
        was_on = np.vstack([np.where(is_known, units.initial_h > 0, on[0]), on[:-1]])
        period = np.arange(len(on))[:, None]
        last_change = np.maximum.accumulate(np.where(on != was_on, period, -1), axis=0)
        change_before = np.vstack([np.full(on.shape[1], -1), last_change[:-1]])
        since_first = np.where(is_known, np.abs(units.initial_h), np.inf) + period * period_hours
        hours = np.where(change_before >= 0, (period - change_before) * period_hours, since_first)
        return cls(on & ~was_on, was_on & ~on, hours)

    def cost(self, units: Units, startups: Startups) -> Floats:
        start_cost = np.tile(units.startup_cost, (len(self.starts), 1))
        for unit, off_h, cost in zip(startups.unit, startups.off_h, startups.cost, strict=True):
            start_cost[self.hours_before[:, unit] >= off_h - HOURS_ROUNDING, unit] = cost
        return np.where(self.starts, start_cost, 0.0) + np.where(self.stops, units.shutdown_cost, 0.0)
