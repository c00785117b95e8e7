"""Joining months that were planned side by side into one run.

Their steps make a draft. The run takes each step of it that passes the audit from the true state. Across a seam, and
wherever the draft fails, a *bridge* is planned: two steps that lead from the true state back into the draft's. Where
there is no bridge, the step is planned as in any other run.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._components import Ramps, Storage, Switching, commits
from ..._components.storage.data import OPENING
from ..._components.switching.data import periods_in
from ..._model import VIOLATED_ABOVE_MW, ByPeriod, Floats, Schedule, Solution, System
from ..._model.audit import audit
from ..._model.simulation import StepResult
from ..completion import GivenOutputs
from ..entry.checking import past_outputs
from .planning import CarryOut, solve_window
from .run import RollingRun, TimedWork, level_before, step_of

_BRIDGE_STEPS = 2
_SAME_LEVEL_MWH = 1e-4


class DraftStep(NamedTuple):
    step: StepResult  # placed among the whole run's periods
    level_mwh: Floats  # by store: that which it opens at, in its own month


def draft_of(month: RollingRun, first: int, steps: Iterable[StepResult]) -> list[DraftStep]:
    """`first` is the month's first period in the whole run."""
    if (done := month.done) is None:
        return []
    return [
        DraftStep(replace(step, first=first + step.first), level_before(month.setup.system, done, step.first))
        for step in steps
        if step.plan
    ]


class Mending:
    def __init__(self, run: RollingRun, draft: Iterable[DraftStep]) -> None:
        """A month that stopped leaves a hole in the draft."""
        self._run, self._system, self._length = run, run.setup.system, run.setup.lengths.step
        self._draft = {own.step.first: own for own in draft}
        # The true schedule so far, and then the draft. The guide fills its holes.
        shape = self._system.shape
        self._schedule = run.guide.copy() if run.guide else Schedule(np.zeros(shape), np.zeros(shape, bool))
        for first, own in self._draft.items():
            assert own.step.plan
            self._put(first, own.step.plan.schedule)
        if run.done:
            self._put(0, run.done)

    def next_steps(self, carry_out: CarryOut) -> list[StepResult]:
        """They must be added to the run before the next call."""
        first = self._run.next_period
        if self._can_follow_draft(first):
            return [self._draft.pop(first).step]
        steps = self._bridge(first, carry_out) or [self._run.next_step(carry_out)]
        for step in steps:
            if step.plan:
                self._put(step.first, step.plan.schedule)
        return [replace(step, is_mended=True) for step in steps]

    def _put(self, first: int, part: Schedule) -> None:
        """A cyclic store's opening level stays the guide's."""
        periods = slice(first, first + len(part.on))
        decisions = {name: np.zeros_like(values[periods]) for name, values in self._schedule.decisions.items()}
        decisions |= part.decisions
        decisions.pop(OPENING, None)
        self._schedule.overwrite(periods, replace(part, decisions=decisions))

    def _can_follow_draft(self, first: int) -> bool:
        """The step after it is audited too, so that no trouble is met too late."""
        stop = min(first + 2 * self._length, self._system.shape[0])
        if first + self._length in self._run.setup.seams or not self._is_drafted(first, stop):
            return False
        level_mwh = level_before(self._system, self._schedule, first)
        is_level = np.abs(level_mwh - self._draft[first].level_mwh).max(initial=0.0) <= _SAME_LEVEL_MWH
        return bool(is_level) and self._passes_audit(first, stop)

    def _is_drafted(self, first: int, stop: int) -> bool:
        return all(own in self._draft for own in range(first, stop, self._length))

    def _window(self, first: int, stop: int) -> System:
        """It leaves the rest of the draft what that needs of each limit."""
        before = self._schedule.select(slice(first)) if first else None
        return self._system.window(slice(first, stop), before, self._schedule)

    def _passes_audit(self, first: int, stop: int) -> bool:
        """From one period earlier, for the rules that tie the two."""
        first = max(first - 1, 0)
        part = self._schedule.select(slice(first, stop))
        return audit(past_outputs(self._window(first, stop), part.output_mw), part).feasible

    def _bridge(self, first: int, carry_out: CarryOut) -> list[StepResult]:
        """No steps if there is none, or if it would serve less load than the draft."""
        join = first + _BRIDGE_STEPS * self._length
        if not self._is_drafted(first, join + 1):
            return []
        window = _leading_into(self._window(first, join), self._schedule, join, self._draft[join].level_mwh)
        watch, drafted = TimedWork(carry_out), self._schedule.select(slice(first, join)).copy()
        bridge: Solution = watch(partial(solve_window, window, self._run.setup.options))
        if bridge.audit is None or _sheds_more(window, bridge.schedule, drafted):
            return []
        self._put(first, bridge.schedule)
        if not self._passes_audit(first, join):
            self._put(first, drafted)
            return []
        starts = range(0, join - first, self._length)
        steps = [step_of(bridge, first + start, slice(start, start + self._length)) for start in starts]
        return [replace(step, seconds=watch.seconds / len(steps)) for step in steps]


def _sheds_more(window: System, ours: Schedule, theirs: Schedule) -> bool:
    more_mw = (ours.output_mw - theirs.output_mw)[:, window.unserved_units].sum()
    return bool(more_mw > VIOLATED_ABOVE_MW * window.shape[0])


def _leading_into(window: System, draft: Schedule, join: int, level_mwh: Floats) -> System:
    """The window, held to end in a state from which the draft can go on at period `join`."""
    before, after = draft.select(slice(join - window.shape[0], join)), draft.select(slice(join, None))
    stores = Storage.of(window)
    level_mwh = np.clip(level_mwh, stores.energy_min_mwh, stores.energy_max_mwh)
    window = Storage.changed(window, energy_end_mwh=level_mwh, ends_exactly=np.ones(len(level_mwh), bool))
    window = _within_reach(window, before, after)
    return window.having(GivenOutputs(_water_under_way(window, before), _last_states(window, before, after)))


def _within_reach(window: System, before: Schedule, after: Schedule) -> System:
    """Each unit that the draft has on ends within a ramp of its next output, or low enough to stop."""
    ramps, next_mw = Ramps.of(window), after.output_mw[0]
    goes_on, stops = before.on[-1] & after.on[0], before.on[-1] & ~after.on[0]
    stopping_mw = np.minimum(Switching.of(window).shutdown_limit, ramps.stopping_mw(window))
    most_mw = np.select([goes_on, stops], [next_mw + ramps.ramp_down, stopping_mw], np.inf)
    least_mw = np.where(goes_on, next_mw - ramps.ramp_up, -np.inf)
    # In these tables 0 has another meaning.
    is_capped = (most_mw > 0) & (most_mw >= window.lower_mw[-1]) & (most_mw < window.upper_mw[-1])
    is_raised = (least_mw > 0) & (least_mw > window.lower_mw[-1]) & (least_mw <= window.upper_mw[-1])
    available_mw, minimum_mw = window.available_mw.copy(), window.must_take_mw.copy()
    available_mw[-1, is_capped], minimum_mw[-1, is_raised] = most_mw[is_capped], least_mw[is_raised]
    labels = window.demand.periods
    return replace(window, availability=ByPeriod(labels, available_mw), minimum=ByPeriod(labels, minimum_mw))


def _last_states(window: System, before: Schedule, after: Schedule) -> Floats:
    """The draft's, for as many periods as each unit needs to have served its minimum time by its next switch."""
    if not commits(window):
        return np.full(window.shape, np.nan)
    switching, last_on = Switching.of(window), before.on[-1]
    least_periods = periods_in(np.where(last_on, switching.min_up_h, switching.min_down_h), window.period_hours)
    periods_to_come = np.logical_and.accumulate(after.on == last_on).sum(axis=0)
    periods_from_end = np.arange(window.shape[0])[::-1, None]
    is_held = periods_from_end < np.maximum(least_periods - periods_to_come, 1)
    return np.where(is_held, before.on, np.nan)


def _water_under_way(window: System, before: Schedule) -> Floats:
    """The draft's outputs of stores whose water arrives after the window."""
    stores, output_mw = Storage.of(window), np.full(window.shape, np.nan)
    cascade = stores.cascade(window)
    for unit, delay in zip(stores.unit[cascade.upper], cascade.delay, strict=True):
        late = slice(window.shape[0] - delay, None)
        output_mw[late, unit] = np.clip(
            before.output_mw[late, unit], window.lower_mw[late, unit], window.upper_mw[late, unit]
        )
    return output_mw
