"""Which units run in a period of real time, and how they come down in time for their stops."""

import numpy as np

from ..._components import Limits, Ramps, ReserveProducts, Switching, commits
from ..._components.switching.data import periods_in
from ..._model import Bools, Floats, Solution, System


class PlannedStates:
    """From a step's plan. Arrays go by period of real time, from the step's first, and by its injections."""

    def __init__(self, plan: Solution, actual: System, per_plan_period: int, quick_start: Bools) -> None:
        units = plan.system.real_units

        def in_real_time(planned: Bools) -> Bools:
            states = np.ones((len(planned) * per_plan_period, actual.shape[1]), bool)
            states[:, units] = np.repeat(planned[:, units], per_plan_period, axis=0)
            return states

        needs_no_start, is_out = Switching.of(actual).needs_no_start(actual), ~in_real_time(plan.system.available)
        # Such a unit, as wind is, runs whenever it can, unless the plan may have had a reason to leave it off.
        self._on = in_real_time(plan.on) | (needs_no_start & (is_out | ~_minds_idling(actual)))
        self._until_start = _periods_until(self._on)
        self._until_stop = _periods_until(~self._on)
        self._until_stop[self._until_stop == _periods_until(is_out)] = np.inf  # an outage ends a run at any output
        self.is_quick = needs_no_start & ~self._on.all(axis=0)
        self.is_quick[units] |= quick_start
        self.is_quick &= commits(actual)

    def commitment(self, window: System, period: int) -> tuple[Bools, Bools]:
        """The plan's, as far as what has happened allows; and the units that could run."""
        if not commits(window):
            return window.available[0], window.available[0]
        must_run, can_run = np.zeros(window.shape, bool), window.available & (window.lower_mw <= window.upper_mw)
        for component in window.components:
            component.fix_states(window, must_run, can_run)
        switching = Switching.of(window)
        has_no_time_to_rest = (switching.was_on == 1) & (self._until_start[period] < switching.least_periods(window)[1])
        return (self._on[period] | must_run[0] | has_no_time_to_rest) & can_run[0], can_run[0]

    def cap_mw(self, window: System, period: int, staying_on: Bools | bool = False) -> Floats:
        """From which each unit can come down in time for its stop, which the plan or its minimum time sets."""
        if not commits(window):
            return np.full(window.shape[1], np.inf)
        switching, ramps = Switching.of(window), Ramps.of(window)
        hours_on = np.where(np.isnan(switching.initial_h), np.inf, np.maximum(switching.initial_h, 0))
        must_last = periods_in(np.maximum(switching.min_up_h - hours_on, 0), window.period_hours)
        later_periods = np.maximum(np.where(self._on[period], self._until_stop[period], 0), must_last) - 1
        goes_on = np.isinf(later_periods) | staying_on
        has_time = ~goes_on & (later_periods > 0)
        fall_mw = np.multiply(ramps.ramp_down, later_periods, out=np.zeros(len(goes_on)), where=has_time)
        last_mw = np.minimum(switching.shutdown_limit, ramps.stopping_mw(window))
        return np.where(goes_on, np.inf, last_mw + fall_mw)


def _minds_idling(system: System) -> Bools:
    """By unit: whether some rule tells its being off from its idling."""
    ramps = Ramps.of(system)
    has_ramps = np.minimum(ramps.ramp_up, ramps.ramp_down) < system.units.pmax - system.units.pmin
    return has_ramps | Limits.of(system).minds_idling(system) | ReserveProducts.of(system).minds_idling(system)


def _periods_until(holds: Bools) -> Floats:
    """By period and unit: 0 where it holds already, and infinite if it never will."""
    period = np.arange(len(holds), dtype=float)[:, None]
    return np.minimum.accumulate(np.where(holds, period, np.inf)[::-1])[::-1] - period
