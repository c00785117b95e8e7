"""The end of a run: its status and the reason for it, each step's cost, and the audit of a plan that met real time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._components import Storage
from ..._model import Solution, counted
from ..._model.simulation import SimulationOutcome, Split, StepResult, StepSummary
from .setup import RunSetup
from .stitching import Stitching

_CURE = "A longer --look-ahead, or an --unserved-price, may cure it."
_CURE_IF_LOAD_MAY_BE_SHED = "A longer --look-ahead may cure it."
_CURE_IN_REAL_TIME = "An --unserved-price, or units for --quick-start, may cure it."
_CURE_IF_SPLIT = "So may leaving out --split."
_PLAN_IN_STEPS = (
    "Each step of the plan set out from what had happened, and was audited from there. So no rule is checked across "
    "the steps, and a level may jump where they meet."
)


def closing_outcome(
    setup: RunSetup, steps: list[StepResult], dispatch: Solution, seconds: float, cause_of_break: str
) -> SimulationOutcome:
    status, reason, split = dispatch.status, dispatch.reason, None
    labels = setup.system.demand.periods
    if cause_of_break:
        where = f"The work broke off at period {labels[steps[-1].first]}"
        status, reason = "unknown", f"{where}: {cause_of_break}. With --out, --resume goes on from what was finished."
    elif steps[-1].plan is None and not setup.is_one_solve:
        status, reason = "unknown", _why_stopped(setup, steps[-1])
    elif dispatch.audit and not dispatch.audit.feasible:
        reason = _first_violation(dispatch)
    if setup.seams:
        split = Split(tuple(labels[seam] for seam in setup.seams), sum(step.is_mended for step in steps))
        dispatch = replace(dispatch, system=dispatch.system.noting(_note_on(split)))
    else:  # a run that was resumed took longer than this process did
        seconds = max(seconds, sum(step.seconds for step in steps))
    dispatch = replace(dispatch, reason=reason, seconds=seconds)
    summaries = tuple(_summaries(setup, steps, dispatch))
    return SimulationOutcome(dispatch, None, summaries, status, reason, seconds, split=split)


def plan_in_steps(setup: RunSetup, planned: Stitching, steps: list[StepResult], happened: Solution) -> Solution:
    """Whatever ties periods together has been audited in each step."""
    assert setup.actual
    system, stores = setup.system, Storage.of(setup.system)
    if happened.audit and len(stores.unit):
        level_mwh = Storage.of(happened.system).level_mwh(happened.system, happened.schedule)
        firsts = np.array([step.first for step in steps[1:] if step.plan], np.int64)
        restarts_mwh = np.full((system.shape[0], len(stores.unit)), np.nan)
        restarts_mwh[firsts] = level_mwh[firsts * setup.actual.per_plan_period - 1]
        system = Storage.changed(system, restarts_mwh=restarts_mwh)
    plan = planned.solution(setup.options, system.noting(_PLAN_IN_STEPS))
    if plan.audit is None:
        return plan
    groups = tuple(own for own in plan.audit.constraints if not own.component or own.component.span == "period")
    worst_mw = max(float(group.violation_mw.max(initial=0.0)) for group in groups)
    checked = replace(plan.audit, constraints=groups, violation_mw=worst_mw)
    return replace(plan, audit=checked, checked=not checked.feasible)


def _why_stopped(setup: RunSetup, step: StepResult) -> str:
    cure = _CURE_IF_LOAD_MAY_BE_SHED if len(setup.system.unserved_units) else _CURE
    if setup.seams:
        cure = f"{cure} {_CURE_IF_SPLIT}"
    if step.gap is not None:  # its plan was found, so real time failed
        cure = _CURE_IN_REAL_TIME
    return f"The step from {setup.system.demand.periods[step.first]} has no schedule. {step.reason} {cure}"


def _note_on(split: Split) -> str:
    return (
        f"The run was split into {len(split.seams) + 1} months, which were planned side by side. To mend the seams, "
        f"{counted(split.mended_steps, 'step')} had to be planned again. All of it is audited as one schedule."
    )


def _summaries(setup: RunSetup, steps: list[StepResult], dispatch: Solution) -> Iterator[StepSummary]:
    labels, per_plan_period = setup.system.demand.periods, setup.actual.per_plan_period if setup.actual else 1
    cost_by_period = np.zeros(0)
    if dispatch.audit:
        system, schedule = dispatch.system, dispatch.schedule
        cost_by_period = system.cost(schedule).sum(axis=1) + sum(system.other_costs(schedule).values())
    for step in steps:
        stop = step.first + step.count
        cost = float(cost_by_period[step.first * per_plan_period : stop * per_plan_period].sum()) if step.plan else None
        yield StepSummary(labels[step.first], labels[stop - 1], step.status, cost, step.gap, step.seconds)


def _first_violation(solution: Solution) -> str:
    assert solution.audit
    broken = [(np.argwhere(group.violated)[0], group) for group in solution.audit.constraints if group.violated.any()]
    (period, subject), group = min(broken, key=lambda own: own[0][0])
    excess = abs(group.value_mw[period, subject] - group.limit_mw[period, subject])
    return (
        f"What happened broke a rule, first in period {solution.system.demand.periods[period]}: {group.kind} of "
        f"{group.subjects[subject]}, by {excess:,.6g} {group.measure}."
    )
