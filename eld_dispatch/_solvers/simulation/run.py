"""A run, step by step: plan, meet what happens, hand on the state. At the end all of it is audited as one schedule."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._components import Limits, Ramps, Storage
from ..._components.storage.data import SPILL
from ..._model import Floats, Progress, Schedule, Solution, System
from ..._model.simulation import Piece, SimulationOutcome, StepResult
from ..entry.solving import solve_system
from .closing import closing_outcome, plan_in_steps
from .guide import guide_for
from .period_dispatch import NoDispatch
from .planning import CarryOut, Planner
from .real_time import Actual, RealTimeStep
from .setup import RunSetup
from .stitching import Stitching

_NOTHING_KEPT = Piece(Schedule(np.zeros((0, 0)), np.zeros((0, 0), bool)), None)  # the stitching has the piece itself


class TimedWork:
    """A `CarryOut` that adds up how long the work takes, without its wait for a worker."""

    def __init__(self, carry_out: CarryOut) -> None:
        self._carry_out, self.seconds = carry_out, 0.0

    def __call__(self, work: Callable[[Progress], Any]) -> Any:
        result, seconds = self._carry_out(partial(_timed, work))
        self.seconds += seconds
        return result


def _timed(work: Callable[[Progress], Any], progress: Progress) -> tuple[Any, float]:
    began = time.perf_counter()
    return work(progress), time.perf_counter() - began


def coarse_pass(system: System, step: int, progress: Progress) -> Schedule | None:
    progress("coarse pass", 0.0)
    return guide_for(system, step)


class RollingRun:
    def __init__(self, setup: RunSetup, guide: Schedule | None) -> None:
        """`guide` is the coarse pass."""
        self.setup, self.guide = setup, guide
        self._planner = Planner(setup.longer, guide, setup.lengths, setup.options)
        self._actual = setup.actual and _opening_as_guided(setup.actual, setup.system, guide)
        self._plan = Stitching(setup.system, guide)
        # With no real time, the plan is what happens.
        self._happened = Stitching(self._actual.system) if self._actual else self._plan
        self._happened_by_plan_period = Stitching(setup.system, guide) if self._actual else self._plan
        self._steps: list[StepResult] = []
        self._whole: Solution | None = None
        self._cause_of_break = ""

    @property
    def next_period(self) -> int:
        return self._plan.count

    @property
    def done(self) -> Schedule | None:
        """What has happened so far, in the plan's periods."""
        return self._happened_by_plan_period.done

    @property
    def is_complete(self) -> bool:
        return self.next_period == self.setup.count

    @property
    def is_over(self) -> bool:
        return self.is_complete or bool(self._steps and self._steps[-1].plan is None)

    def next_step(self, carry_out: CarryOut) -> StepResult:
        """It counts once it is added."""
        setup, first, count, watch = self.setup, self.next_period, self._next_count, TimedWork(carry_out)
        if setup.is_one_solve:
            plan = self._whole = watch(partial(solve_system, setup.system, setup.options))
        else:
            plan = self._planner.solve(first, self.done, self._actual_state(), watch)
        step = step_of(plan, first, slice(0, count))
        if step.plan and self._actual:
            try:
                step = replace(step, actual=watch(partial(_in_real_time, self._actual_during(plan), plan, count)))
            except NoDispatch as cause:
                step = replace(step, plan=None, status="unknown", reason=str(cause))
        return replace(step, seconds=watch.seconds)

    def add(self, step: StepResult) -> None:
        """One that has just been solved, or that an earlier process solved."""
        if step.plan:
            self._plan.add(step.plan)
        if step.actual:
            self._happened.add(step.actual)
            self._happened_by_plan_period.add(Piece(_averaged(step.actual.schedule, self.setup.system, step), None))
        self._steps.append(replace(step, plan=step.plan and _NOTHING_KEPT, actual=None))

    def as_happened(self, step: StepResult) -> Solution:
        """The periods of the step that was added last."""
        piece, system, done = step.actual or step.plan, self._happened.system, self._happened.done
        assert piece
        assert done
        first = self._happened.count - len(piece.schedule.on)
        blocks = Limits.of(system).blocks(system)
        # A block's penalty falls in its last period, and so in no earlier step.
        system = Limits.changed(system, blocks_left=blocks.only(blocks.last < self._happened.count))
        window = system.window(slice(first, self._happened.count), done.select(slice(first)) if first else None)
        stitching = Stitching(Storage.changed(window, energy_start_mwh=level_before(system, done, first)))
        stitching.add(piece)
        return stitching.solution(self.setup.options)

    def break_off(self, cause: str) -> None:
        """For work that failed, as when a cluster is lost."""
        self._cause_of_break = cause
        self.add(StepResult(self.next_period, self._next_count, "unknown", None, 0.0, plan=None))

    def outcome(self, seconds: float) -> SimulationOutcome:
        dispatch = self._whole or self._happened.solution(self.setup.options)
        plan = plan_in_steps(self.setup, self._plan, self._steps, dispatch) if self._actual else None
        return replace(closing_outcome(self.setup, self._steps, dispatch, seconds, self._cause_of_break), plan=plan)

    @property
    def _next_count(self) -> int:
        return min(self.setup.lengths.step, self.setup.count - self.next_period)

    def _actual_state(self) -> System | None:
        happened = self._happened
        if not (self._actual and happened.done):
            return None
        return happened.system.window(slice(happened.count, happened.count + 1), happened.done)

    def _actual_during(self, plan: Solution) -> Actual:
        """It has one more period than the plan, if the run does, which shows that the run's end is not in sight."""
        assert self._actual
        happened = self._happened
        stop = happened.count + (plan.system.shape[0] + 1) * self._actual.per_plan_period
        return replace(self._actual, system=happened.system.window(slice(happened.count, stop), happened.done))


def step_of(plan: Solution, first: int, kept: slice) -> StepResult:
    """`kept` counts from the start of the plan's window, and `first` from that of the run."""
    piece = Piece(plan.schedule.select(kept), plan.prices and plan.prices.select(kept)) if plan.audit else None
    return StepResult(first, kept.stop - kept.start, plan.status, plan.gap, 0.0, piece, reason=plan.reason)


def level_before(system: System, done: Schedule, period: int) -> Floats:
    stores = Storage.of(system)
    return stores.level_mwh(system, done)[period - 1] if period else stores.start_mwh(system, done)


def _in_real_time(actual: Actual, plan: Solution, count: int, progress: Progress) -> Piece:
    return RealTimeStep(actual, plan, 0, count, None).run(progress)


def _averaged(fine: Schedule, system: System, step: StepResult) -> Schedule:
    """For the next plans' limits, and the water that is under way."""
    units, shape = system.real_units, (step.count, system.shape[1])

    def by_plan_period(values: np.ndarray) -> np.ndarray:
        return values.reshape(step.count, -1, values.shape[1])

    output_mw, on = np.zeros(shape), np.ones(shape, bool)
    output_mw[:, units] = by_plan_period(fine.output_mw[:, units]).mean(axis=1)
    on[:, units] = by_plan_period(fine.on[:, units]).any(axis=1)
    spill = {name: by_plan_period(mw).mean(axis=1) for name, mw in fine.decisions.items() if name == SPILL}
    return Schedule(output_mw, on, spill)


def _opening_as_guided(actual: Actual, run: System, guide: Schedule | None) -> Actual:
    """In real time a cyclic store opens at the guide's level, and must end no lower. A derate overrides a ramp."""
    stores = Storage.of(run)
    start_mwh = stores.start_mwh(run, guide) if guide else stores.energy_start_mwh
    end_mwh = np.where(stores.cyclic, start_mwh, stores.energy_end_mwh)
    system = Storage.changed(
        actual.system, cyclic=stores.cyclic & False, energy_start_mwh=start_mwh, energy_end_mwh=end_mwh
    )
    return replace(actual, system=Ramps.changed(system, yields_to_limits=True))
