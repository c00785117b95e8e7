"""Real time: each period is dispatched alone, with the plan's commitment, and sees nothing of those after it."""

import math
from dataclasses import dataclass

import numpy as np

from ..._components import (
    EmissionCap,
    EnergyLimits,
    Limits,
    Ramps,
    ReserveProducts,
    Storage,
    Switching,
    UnservedLoad,
    commits,
)
from ..._components.limits.data import IN_EACH_PERIOD
from ..._components.switching.data import periods_in
from ..._model import VIOLATED_ABOVE_MW, Bools, Floats, Options, Progress, Schedule, Solution, System
from ..._model.simulation import Piece
from ..._program import Clock
from ..completion import decisions_in
from ..coupled.local_optimum import optimise
from ..formulation.prices import read_prices
from ..formulation.segments import all_segments
from ..plan import run_stages
from ..problem import make_problem
from .steering import PlannedValues, Steering
from .stitching import Stitching

_HARD_PERIOD = Options("exact", gap=1e-4, time_limit=10.0)  # for one that is not convex, or that the QP fails on


class NoDispatch(Exception):
    """The message says why a period of real time has none."""


@dataclass(frozen=True)
class Actual:
    """What happens. Its first injections are the plan's real units."""

    system: System
    per_plan_period: int
    quick_start: Bools  # by real unit


class RealTimeStep:
    """The kept periods of one plan."""

    def __init__(self, actual: Actual, plan: Solution, first: int, count: int, done: Schedule | None) -> None:
        self._actual, self._plan, self._first = actual, plan, first * actual.per_plan_period
        self._system = actual.system.window(slice(self._first, self._first + count * actual.per_plan_period), done)
        self._values = PlannedValues(plan)
        self._units = plan.system.real_units
        self._planned_on = np.ones((plan.system.shape[0] * actual.per_plan_period, self._system.shape[1]), bool)
        self._planned_on[:, self._units] = np.repeat(plan.on[:, self._units], actual.per_plan_period, axis=0)
        self._planned_on |= Switching.of(self._system).needs_no_start(self._system) & ~_is_counted(self._system)
        self._run_left = _periods_until_off(self._planned_on)

    def run(self, progress: Progress) -> Piece:
        stitching = Stitching(self._system)
        for period in range(self._system.shape[0]):
            progress("real time", period / self._system.shape[0])
            stitching.add(self._period(period, stitching.done))
        return stitching.piece()

    def _period(self, period: int, done: Schedule | None) -> Piece:
        """Quick starts are added one at a time, for as long as they serve more load."""
        window = self._system.window(slice(period, period + 1), done)
        on, can_run = self._commitment(window, period)
        piece = self._dispatch(window, period, on)
        may_start = np.zeros(len(on), bool)
        may_start[self._units] = self._actual.quick_start
        may_start &= can_run & ~on
        while may_start.any() and _unserved_mw(window, piece) > VIOLATED_ABOVE_MW:
            unit = _best_start(window, piece, may_start)
            may_start[unit] = False
            more_on = piece.schedule.on[0] | (np.arange(len(on)) == unit)
            with_start = self._dispatch(window, period, more_on)
            if _unserved_mw(window, with_start) < _unserved_mw(window, piece) - VIOLATED_ABOVE_MW:
                piece = with_start
        return piece

    def _commitment(self, window: System, period: int) -> tuple[Bools, Bools]:
        """The plan's, as far as what has happened allows; and the units that could run."""
        if not commits(window):
            return window.available[0], window.available[0]
        must_run, can_run = np.zeros(window.shape, bool), window.available & (window.lower_mw <= window.upper_mw)
        for component in window.components:
            component.fix_states(window, must_run, can_run)
        return (self._planned_on[period] | must_run[0]) & can_run[0], can_run[0]

    def _dispatch(self, window: System, period: int, on: Bools) -> Piece:
        """A rule on the whole run that can no longer be met is left out, for the audit to report."""
        plan_period, part = divmod(period, self._actual.per_plan_period)
        level = self._values.level(plan_period, (part + 1) / self._actual.per_plan_period)
        steering = Steering(self._cap_mw(window, period), level, self._values.limited, self._values.output(plan_period))
        stores = Storage.of(window)
        steered = Storage.changed(window, water_value=0 * stores.water_value).having(steering)
        try:
            return _dispatched(Storage.changed(steered, energy_end_mwh=self._least_level_mwh(period)), on)
        except NoDispatch:
            return _dispatched(_without_long_rules(steered), on)

    def _cap_mw(self, window: System, period: int) -> Floats:
        """A unit comes down in time for its stop, which the plan or its minimum time sets."""
        if not commits(window):
            return np.full(window.shape[1], np.inf)
        switching, ramps = Switching.of(window), Ramps.of(window)
        hours_on = np.where(np.isnan(switching.initial_h), np.inf, np.maximum(switching.initial_h, 0))
        must_last = periods_in(np.maximum(switching.min_up_h - hours_on, 0), window.period_hours)
        later_periods = np.maximum(self._run_left[period], must_last) - 1
        fall_mw = np.multiply(ramps.ramp_down, later_periods, out=np.zeros(len(must_last)), where=later_periods > 0)
        last_mw = np.minimum(switching.shutdown_limit, ramps.stopping_mw(window))
        return np.asarray(np.where(np.isinf(later_periods), np.inf, last_mw + np.nan_to_num(fall_mw, posinf=np.inf)))

    def _least_level_mwh(self, period: int) -> Floats:
        """From which each store can still reach its end level, by the plan's inflow and its own pumps."""
        run, plan, stores = self._actual.system, self._plan.system, Storage.of(self._actual.system)
        hours_left = (run.shape[0] - self._first - period - 1) * run.period_hours
        is_in_sight = hours_left <= plan.hours - (period + 1) * run.period_hours
        if not is_in_sight:
            return stores.energy_min_mwh
        first, per_plan = period + 1, self._actual.per_plan_period
        inflow_mw = np.repeat(Storage.of(plan).inflow_mw(plan), per_plan, axis=0)
        inflow_mwh = inflow_mw[first : first + round(hours_left / run.period_hours)].sum(axis=0) * run.period_hours
        pumped_mwh = -run.units.pmin[stores.unit] * stores.charge_efficiency * hours_left
        is_fed = np.isin(np.arange(len(stores.unit)), stores.cascade(run).lower) & (hours_left > 0)
        least_mwh = np.where(is_fed, 0.0, stores.energy_end_mwh - inflow_mwh - pumped_mwh)
        return np.clip(least_mwh, stores.energy_min_mwh, stores.energy_max_mwh)


def _is_counted(system: System) -> Bools:
    """By unit: whether some rule tells its being off from its idling."""
    return np.asarray(Limits.of(system).minds_idling(system) | ReserveProducts.of(system).minds_idling(system))


def _periods_until_off(on: Bools) -> Floats:
    """By period and unit: for how many more it runs, this one included. Infinite if no stop is in sight."""
    left = np.zeros(on.shape)
    later = np.full(on.shape[1], np.inf)
    for period in reversed(range(len(on))):
        left[period] = later = np.where(on[period], later + 1, 0.0)
    return left


def _dispatched(window: System, on: Bools) -> Piece:
    problem = make_problem(window, on[None])
    if problem.is_convex and (problem.fleet.low <= problem.fleet.high).all():
        segments, clock = all_segments(problem.fleet), Clock(math.inf)
        start_mw = np.clip(np.nan_to_num(window.units.p_prev), problem.fleet.low, problem.fleet.high)
        found = optimise(problem, segments, start_mw, clock)
        if found and found.evades_choices:
            found = optimise(problem.choosing_as(found.output_mw), segments, found.output_mw, clock)
        if found:
            prices = UnservedLoad.of(window).capped(read_prices(found.model, found.answer.duals, "fixed commitment"))
            return Piece(Schedule(found.output_mw, problem.can_run, decisions_in(found.model, found.answer)), prices)
    solution = run_stages(window, _HARD_PERIOD, Clock(_HARD_PERIOD.seconds_allowed), on=on[None])
    if solution.audit is None:
        raise NoDispatch(f"In real time, in period {window.demand.periods[0]}: {solution.reason}")
    return Piece(solution.schedule, solution.prices)


def _without_long_rules(window: System) -> System:
    limits = Limits.of(window)
    blocks = limits.blocks(window)
    window = Limits.changed(window, blocks_left=blocks.only(limits.has_measure(*IN_EACH_PERIOD)[blocks.limit]))
    window = EnergyLimits.changed(
        EmissionCap.changed(window, mass=None), energy_max_mwh=np.full(window.shape[1], np.inf)
    )
    return Storage.changed(window, energy_end_mwh=Storage.of(window).energy_min_mwh)


def _unserved_mw(window: System, piece: Piece) -> float:
    return float(piece.schedule.output_mw[0, window.unserved_units].sum())


def _best_start(window: System, piece: Piece, may_start: Bools) -> int:
    """The unit whose first output is the cheapest against the price where it stands."""
    first_mw = np.minimum(window.upper_mw, Switching.of(window).startup_limit)
    cost = window.cost(Schedule(first_mw, may_start[None]))[0]
    per_mwh = cost / (np.maximum(first_mw[0], VIOLATED_ABOVE_MW) * window.period_hours)
    if window.network and piece.prices and piece.prices.bus is not None:
        per_mwh -= piece.prices.bus[0, window.network.unit_bus]
    return int(np.where(may_start, per_mwh, np.inf).argmin())
