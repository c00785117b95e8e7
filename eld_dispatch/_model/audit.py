"""The audit: cost and every violation of a dispatch, from the case and the schedule alone.

The balance and each unit's own range are checked here, and all else by its component.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .parts import TOLERANCE_MW, Bools, Floats
from .schedule import Schedule
from .system import System

# Outputs typed to six decimals can be off by exactly the tolerance, which floating point must not tip over.
VIOLATED_ABOVE_MW = TOLERANCE_MW + 1e-11
NEAR_MW = 10 * TOLERANCE_MW  # a constraint this near its limit counts as binding
OUTPUT_LIMITS = ("minimum output", "maximum output")


@dataclass(frozen=True)
class Constraints:
    """Constraints of one kind: a row per period, a column per subject. Where none applies the limit is not finite."""

    kind: str
    subjects: tuple[str, ...]
    value_mw: Floats
    limit_mw: Floats
    violation_mw: Floats
    measure: str = "MW"  # of the value and the limit
    per_mw: float = 1.0  # how much of that measure a violation of 1 MW stands for
    component: Any = None  # that checked it
    excused: Bools | None = None  # in a check: the misses that its tolerance covers

    @property
    def violated(self) -> Bools:
        is_missed = self.violation_mw > VIOLATED_ABOVE_MW
        return is_missed if self.excused is None else is_missed & ~self.excused

    @property
    def at_limit(self) -> Bools:
        return np.abs(self.value_mw - self.limit_mw) <= NEAR_MW * self.per_mw

    def measured_in(self, measure: str, per_mw: float = 1.0) -> "Constraints":
        return replace(self, violation_mw=self.violation_mw / per_mw, measure=measure, per_mw=per_mw)


@dataclass(frozen=True)
class Audit:
    """What a dispatch costs, and how it stands against every constraint."""

    schedule: Schedule
    cost: float
    loss_mw: Floats
    constraints: tuple[Constraints, ...]
    violation_mw: float  # the largest

    @property
    def output_mw(self) -> Floats:
        return self.schedule.output_mw

    @property
    def feasible(self) -> bool:
        """Strictly: a miss that a check excuses still counts, so no bound or proof ever rests on one."""
        return self.violation_mw <= VIOLATED_ABOVE_MW


def audit(system: System, schedule: Schedule) -> Audit:
    loss_mw = system.loss_mw(schedule.output_mw)
    constraints = [
        _balance(system, schedule, loss_mw),
        *_limits(system, schedule),
        _zones(system, schedule),
        *_fuel_ranges(system, schedule),
    ]
    for component in system.components:
        constraints += (replace(group, component=component) for group in component.check(system, schedule))
    worst = max(float(group.violation_mw.max(initial=0.0)) for group in constraints)
    if not np.isfinite(schedule.output_mw).all():
        worst = math.inf
    cost = system.cost(schedule).sum() + sum(part.sum() for part in system.other_costs(schedule).values())
    return Audit(schedule, float(cost), loss_mw, tuple(constraints), worst)


def at_most(kind: str, subjects: tuple[str, ...], value: Floats, limit: Floats) -> Constraints:
    """`value` goes by period and subject, and `limit` broadcasts to that. It is NaN where none applies."""
    return Constraints(kind, subjects, value, np.broadcast_to(limit, value.shape), _positive_part(value - limit))


def at_least(kind: str, subjects: tuple[str, ...], value: Floats, limit: Floats) -> Constraints:
    return Constraints(kind, subjects, value, np.broadcast_to(limit, value.shape), _positive_part(limit - value))


def equal(kind: str, subjects: tuple[str, ...], value: Floats, target: Floats) -> Constraints:
    return Constraints(kind, subjects, value, target, np.abs(value - target))


def in_last_period(system: System, limit: Floats | float) -> Floats:
    """A limit on a total so far, by period and subject."""
    return np.where(np.arange(system.shape[0])[:, None] == system.closing_period, limit, np.nan)


def _positive_part(excess: Floats) -> Floats:
    """Zero also where the excess is NaN, as it is where no limit applies."""
    if not (excess > 0).any():
        return np.broadcast_to(0.0, excess.shape)  # takes no memory, and a year's audit keeps many of these
    return np.fmax(excess, 0.0)


def _balance(system: System, schedule: Schedule, loss_mw: Floats) -> Constraints:
    supplied = schedule.output_mw.sum(axis=1)
    needed = system.demand.demand_mw + loss_mw
    return equal("power balance", ("system",), supplied[:, None], needed[:, None])


def _limits(system: System, schedule: Schedule) -> Iterator[Constraints]:
    names, output_mw = system.units.names, schedule.output_mw
    yield at_least("minimum output", names, output_mw, while_on(system, schedule.on, system.lower_mw))
    yield at_most("maximum output", names, output_mw, while_on(system, schedule.on, system.upper_mw))


def while_on(system: System, on: Bools, limit_mw: Floats) -> Floats:
    """One of the system's limits, with 0 for a unit that is off."""
    return limit_mw if on is system.available else np.where(on, limit_mw, 0.0)


def _zones(system: System, schedule: Schedule) -> Constraints:
    zones, names = system.zones, system.units.names
    subjects = tuple(
        f"{names[unit]} ({low:g} to {high:g} MW)"
        for unit, low, high in zip(zones.unit, zones.low, zones.high, strict=True)
    )
    p, running = schedule.output_mw[:, zones.unit], schedule.on[:, zones.unit]
    above_low, below_high = p - zones.low, zones.high - p
    nearest_edge = np.where(above_low <= below_high, zones.low, zones.high)
    depth = _positive_part(np.minimum(above_low, below_high))
    limit = np.where(running, nearest_edge, np.nan)
    return Constraints("prohibited zone", subjects, p, limit, np.where(running, depth, 0.0))


def _fuel_ranges(system: System, schedule: Schedule) -> Iterator[Constraints]:
    """An output within the unit's limits for which no fuel range gives a cost."""
    if any(system.curves.fuel):
        within_limits = np.clip(schedule.output_mw, system.units.pmin, system.units.pmax)
        distance = np.where(schedule.on, system.curves.uncovered_mw(within_limits), 0.0)
        limit = np.where(distance > 0, 0.0, np.nan)  # so that only the outputs in a gap are listed
        yield at_most("gap between fuels", system.units.names, distance, limit)
