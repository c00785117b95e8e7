"""A run, step by step: plan, meet what happens, hand on the state. At the end all of it is audited as one schedule."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._components import Ramps, Storage
from ..._components.storage.data import SPILL
from ..._model import Floats, Options, Progress, Schedule, Solution, System
from ..._model.simulation import Piece, SimulationOutcome, StepResult, StepSummary
from ..entry.solving import solve_system
from .guide import guide_for
from .planning import Lengths, Planner, with_look_ahead
from .real_time import Actual, NoDispatch, RealTimeStep
from .stitching import Stitching

_CURE = "A longer --look-ahead, or an --unserved-price, may cure it."
_PLAN_IN_STEPS = (
    "Each step of the plan set out from what had happened, and was audited from there. So no rule is checked across "
    "the steps, and a level may jump where they meet."
)


@dataclass(frozen=True)
class RunSetup:
    """All that a run depends on."""

    longer: System  # the run's periods, and then those that it may look ahead to
    count: int  # of the run's own periods
    lengths: Lengths
    options: Options  # for each step
    actual: Actual | None = None


class RollingRun:
    def __init__(self, setup: RunSetup) -> None:
        self._setup, self._began = setup, time.perf_counter()
        self.system = setup.longer.between(slice(setup.count)) if setup.count < setup.longer.shape[0] else setup.longer
        self._is_one_step = setup.lengths.step >= setup.count == setup.longer.shape[0]
        guide = None if self._is_one_step and not setup.actual else guide_for(self.system, setup.lengths.step)
        self._planner = Planner(with_look_ahead(self.system, setup.longer), guide, setup.lengths, setup.options)
        self._plan = Stitching(self.system, guide)
        self._actual = setup.actual and _opening_as_guided(setup.actual, self.system, guide)
        self._happened = self._actual and Stitching(self._actual.system)
        self._on_average = (
            Stitching(self.system, guide) if setup.actual else self._plan
        )  # what happened, by plan period
        self._steps: list[StepResult] = []
        self._whole: Solution | None = None

    @property
    def is_complete(self) -> bool:
        return self._plan.count == self._setup.count

    @property
    def is_over(self) -> bool:
        return self.is_complete or bool(self._steps and self._steps[-1].plan is None)

    @property
    def next_period(self) -> int:
        return self._plan.count

    def add(self, step: StepResult) -> None:
        """One that has just been solved, or that an earlier process solved."""
        if step.plan:
            self._plan.add(step.plan)
        if step.actual and self._happened:
            self._happened.add(step.actual)
            self._on_average.add(Piece(self._averaged(step), None))
        self._steps.append(replace(step, plan=step.plan and _NOTHING_KEPT, actual=None))

    def steps(self, progress: Progress, with_kept: bool = False) -> Iterator[tuple[StepResult, Solution | None]]:
        """Those that are left, each with its kept periods, if wanted, as they happened."""
        while not self.is_over:
            progress("plan", 0.0)
            before = self._latest.done
            step = self._next_step(progress)
            self.add(step)
            yield step, self._kept(step, before) if with_kept else None

    @property
    def _latest(self) -> Stitching:
        return self._happened or self._plan

    def _kept(self, step: StepResult, before: Schedule | None) -> Solution | None:
        piece = step.actual or step.plan
        if piece is None:
            return None
        first = len(before.on) if before else 0
        window = self._latest.system.window(slice(first, self._latest.count), before)
        window = Storage.changed(window, energy_start_mwh=self._level_before(first))
        stitching = Stitching(window)
        stitching.add(piece)
        return stitching.solution(self._setup.options)

    def _level_before(self, period: int) -> Floats:
        system, done = self._latest.system, self._latest.done
        assert done
        stores = Storage.of(system)
        return stores.level_mwh(system, done)[period - 1] if period else stores.start_mwh(system, done)

    def _next_step(self, progress: Progress) -> StepResult:
        began, first = time.perf_counter(), self._plan.count
        count = min(self._setup.lengths.step, self._setup.count - first)
        if self._is_one_step and not self._actual:
            plan = self._whole = solve_system(self.system, self._setup.options, progress)
        else:
            plan = self._planner.solve(first, self._on_average.done, self._state(), lambda work: work(progress))
        step = StepResult(first, count, plan.status, plan.gap, 0.0, plan=None, reason=plan.reason)
        if plan.audit:
            kept = Piece(plan.schedule.select(slice(count)), plan.prices and plan.prices.select(slice(count)))
            try:
                step = replace(step, plan=kept, actual=self._real_time(plan, first, count, progress))
            except NoDispatch as cause:
                step = replace(step, status="unknown", reason=str(cause))
        return replace(step, seconds=time.perf_counter() - began)

    def _state(self) -> System | None:
        if not (self._happened and self._happened.done):
            return None
        return self._happened.system.window(slice(self._happened.count, self._happened.count + 1), self._happened.done)

    def _real_time(self, plan: Solution, first: int, count: int, progress: Progress) -> Piece | None:
        if not (self._actual and self._happened):
            return None
        return RealTimeStep(self._actual, plan, first, count, self._happened.done).run(progress)

    def _averaged(self, step: StepResult) -> Schedule:
        """For the next plans' limits, and the water that is under way."""
        assert step.actual
        fine, units = step.actual.schedule, self.system.real_units

        def by_plan_period(values: np.ndarray) -> np.ndarray:
            return values.reshape(step.count, -1, values.shape[1])

        output_mw, on = np.zeros((step.count, self.system.shape[1])), np.ones((step.count, self.system.shape[1]), bool)
        output_mw[:, units] = by_plan_period(fine.output_mw[:, units]).mean(axis=1)
        on[:, units] = by_plan_period(fine.on[:, units]).any(axis=1)
        spill = {name: by_plan_period(mw).mean(axis=1) for name, mw in fine.decisions.items() if name == SPILL}
        return Schedule(output_mw, on, spill)

    def outcome(self) -> SimulationOutcome:
        options, last = self._setup.options, self._steps[-1]
        dispatch = self._whole or self._latest.solution(options)
        status, reason = dispatch.status, dispatch.reason
        if last.plan is None and self._whole is None:
            where = f"The step from {self.system.demand.periods[last.first]} has no schedule."
            status, reason = "unknown", f"{where} {last.reason} {_CURE}"
        elif dispatch.audit and not dispatch.audit.feasible:
            reason = _first_violation(dispatch)
        seconds = max(time.perf_counter() - self._began, sum(step.seconds for step in self._steps))
        dispatch = replace(dispatch, reason=reason, seconds=seconds)
        plan = self._plan_in_steps(dispatch) if self._actual else None
        return SimulationOutcome(dispatch, plan, self._summaries(dispatch), status, reason, seconds)

    def _plan_in_steps(self, happened: Solution) -> Solution:
        """Whatever ties periods together has been audited in each step."""
        assert self._actual
        system, stores = self.system, Storage.of(self.system)
        if happened.audit and len(stores.unit):
            level_mwh = Storage.of(happened.system).level_mwh(happened.system, happened.schedule)
            seams = np.array([step.first for step in self._steps[1:] if step.plan], np.int64)
            restarts_mwh = np.full((system.shape[0], len(stores.unit)), np.nan)
            restarts_mwh[seams] = level_mwh[seams * self._actual.per_plan_period - 1]
            system = Storage.changed(system, restarts_mwh=restarts_mwh)
        plan = self._plan.solution(self._setup.options, system.noting(_PLAN_IN_STEPS))
        if plan.audit is None:
            return plan
        groups = tuple(own for own in plan.audit.constraints if not own.component or own.component.span == "period")
        worst_mw = max(float(group.violation_mw.max(initial=0.0)) for group in groups)
        checked = replace(plan.audit, constraints=groups, violation_mw=worst_mw)
        return replace(plan, audit=checked, checked=not checked.feasible)

    def _summaries(self, dispatch: Solution) -> tuple[StepSummary, ...]:
        labels, per_plan_period = self.system.demand.periods, self._actual.per_plan_period if self._actual else 1
        by_period = _cost_by_period(dispatch) if dispatch.audit else np.zeros(0)
        summaries = []
        for step in self._steps:
            kept = slice(step.first * per_plan_period, (step.first + step.count) * per_plan_period)
            cost = float(by_period[kept].sum()) if step.plan else None
            first, last = labels[step.first], labels[step.first + step.count - 1]
            summaries.append(StepSummary(first, last, step.status, cost, step.gap, step.seconds))
        return tuple(summaries)


_NOTHING_KEPT = Piece(Schedule(np.zeros((0, 0)), np.zeros((0, 0), bool)), None)  # the records have the piece itself


def _opening_as_guided(actual: Actual, run: System, guide: Schedule | None) -> Actual:
    """In real time a cyclic store opens at the guide's level, and must end no lower. A derate overrides a ramp."""
    stores = Storage.of(run)
    start_mwh = stores.start_mwh(run, guide) if guide else stores.energy_start_mwh
    end_mwh = np.where(stores.cyclic, start_mwh, stores.energy_end_mwh)
    system = Storage.changed(
        actual.system, cyclic=stores.cyclic & False, energy_start_mwh=start_mwh, energy_end_mwh=end_mwh
    )
    return replace(actual, system=Ramps.changed(system, yields_to_limits=True))


def _cost_by_period(solution: Solution) -> Floats:
    system, schedule = solution.system, solution.schedule
    return np.asarray(system.cost(schedule).sum(axis=1) + sum(system.other_costs(schedule).values()))


def _first_violation(solution: Solution) -> str:
    assert solution.audit
    broken = [(np.argwhere(group.violated)[0], group) for group in solution.audit.constraints if group.violated.any()]
    (period, subject), group = min(broken, key=lambda own: own[0][0])
    excess = abs(group.value_mw[period, subject] - group.limit_mw[period, subject])
    return (
        f"What happened broke a rule, first in period {solution.system.demand.periods[period]}: {group.kind} of "
        f"{group.subjects[subject]}, by {excess:,.6g} {group.measure}."
    )
