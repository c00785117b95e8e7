"""A case whose commitment is open, as the solvers see it. Money is the solvers', per hour of a period."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._model.money import money_unit
from ..._model.operation import HOURS_ROUNDING
from ..._model.parts import TOLERANCE_MW, Bools, Floats, Ints
from ..._model.system import System
from ..fleet import make_fleet
from ..formulation import COUPLINGS
from ..formulation.emission_cap import EmissionCap
from ..formulation.ramps import Ramps
from ..formulation.reserve import Reserve
from ..problem import Problem


class StartCosts(NamedTuple):
    """By kind of start, from hot to cold, and by unit. A unit with fewer kinds repeats its coldest."""

    off_h: Floats  # the least time off; 0 for the first kind
    cost: Floats


@dataclass(frozen=True, eq=False)
class CommitmentProblem:
    system: System
    when_on: Problem  # each unit's limits and costs if it runs; no couplings
    on_or_off: Problem  # limits that take in 0, and the couplings that hold whichever units run
    can_run: Bools  # by period and unit, with what is left of the initial state's minimum times
    must_run: Bools
    up_periods: Ints  # by unit; at least 1
    down_periods: Ints
    start_costs: StartCosts
    stop_cost: Floats
    emission_cap: EmissionCap | None
    has_ramps: bool = True  # a diagnosis may drop them, with the limits on starts and stops

    @property
    def shape(self) -> tuple[int, ...]:
        return self.can_run.shape

    @property
    def money_per_period(self) -> float:
        """What one of the solvers' money per hour comes to, in the case's."""
        return self.when_on.money_unit * self.system.period_hours

    def fixing_first(self, first_on: Bools | None) -> tuple[Bools, Bools]:
        """The cells that must run, and those that can, if the first period's commitment is this."""
        must_run, can_run = np.zeros(self.shape, bool), np.ones(self.shape, bool)
        if first_on is not None:
            must_run[0] = can_run[0] = first_on
        return must_run, can_run

    def first_periods(self, count: int) -> "CommitmentProblem":
        periods = np.arange(count)
        return replace(
            self,
            when_on=self.when_on.select(periods),
            on_or_off=self.on_or_off.select(periods),
            emission_cap=None,  # its least emission is found apart
            can_run=self.can_run[periods],
            must_run=self.must_run[periods],
        )


def periods_in(hours: Floats, period_hours: float) -> Ints:
    """The fewest periods that last this long."""
    return np.ceil(np.clip(hours / period_hours - HOURS_ROUNDING, 0, np.iinfo(np.int32).max)).astype(np.int64)


def make_commitment_problem(system: System) -> CommitmentProblem:
    units, hours, money = system.units, system.period_hours, money_unit(system)
    fleet, periods = make_fleet(system, money), np.arange(system.shape[0])
    still_up, still_down = _initial_rules(system)
    can_run = system.available & (fleet.low <= fleet.high) & ~still_down
    must_run = system.must_run | still_up
    low, high = np.where(can_run, fleet.low, 0.0), np.where(can_run, fleet.high, 0.0)
    fleet = fleet._replace(low=low, high=high, running=can_run)
    either = fleet._replace(
        low=np.where(must_run, low, np.minimum(low, 0)), high=np.where(must_run, high, np.maximum(high, 0))
    )
    couplings = (family.of(system, either) for family in COUPLINGS if family not in (Ramps, Reserve, EmissionCap))
    off_h, cost = _start_costs(system)
    return CommitmentProblem(
        system=system,
        when_on=Problem(system, periods, money, fleet, ()),
        on_or_off=Problem(system, periods, money, either, tuple(filter(None, couplings))),
        can_run=can_run,
        must_run=must_run,
        up_periods=np.maximum(periods_in(units.min_up_h, hours), 1),
        down_periods=np.maximum(periods_in(units.min_down_h, hours), 1),
        start_costs=StartCosts(off_h, cost / (money * hours)),
        emission_cap=EmissionCap.of(system, fleet),
        stop_cost=units.shutdown_cost / (money * hours),
    )


def _initial_rules(system: System) -> tuple[Bools, Bools]:
    """Where a unit must go on running, and where resting. An outage ends a run."""
    units, period = system.units, np.arange(system.shape[0])[:, None]
    hours_on = np.where(np.isnan(units.initial_h), 0.0, units.initial_h)
    hours_off = -hours_on
    up_left = np.where(hours_on > 0, periods_in(units.min_up_h - hours_on, system.period_hours), 0)
    down_left = np.where(hours_off > 0, periods_in(units.min_down_h - hours_off, system.period_hours), 0)
    is_too_high_to_stop = (hours_on > 0) & (units.p_prev > units.shutdown_limit + TOLERANCE_MW)
    up_left = np.where(is_too_high_to_stop, np.maximum(up_left, 1), up_left)
    return (period < up_left) & np.logical_and.accumulate(system.available), period < down_left


def _start_costs(system: System) -> tuple[Floats, Floats]:
    startups, count = system.startups, system.shape[1]
    kinds = 1 + np.bincount(startups.unit, minlength=1).max()
    off_h, cost = np.zeros((kinds, count)), np.tile(system.units.startup_cost, (kinds, 1))
    rank = 1 + np.arange(len(startups.unit)) - np.searchsorted(startups.unit, startups.unit)
    for kind, unit, own_off_h, own_cost in zip(rank, startups.unit, startups.off_h, startups.cost, strict=True):
        off_h[kind:, unit], cost[kind:, unit] = own_off_h, own_cost
    return off_h, cost
