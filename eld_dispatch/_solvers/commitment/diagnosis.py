"""Why no commitment serves the demand: the first period that fails, and the rule that it fails by."""

from dataclasses import replace

import numpy as np

from ..._model.parts import TOLERANCE_MW
from ..._model.system import System
from ..._model.text import mw
from ..clock import Clock
from ..formulation import balance
from ..formulation.model import GivingWay
from ..formulation.reserve import Reserve
from ..infeasibility.diagnosis import CERTAIN_MW, miss_of
from .costs import first_segments
from .problem import CommitmentProblem, make_commitment_problem
from .program import CommitmentProgram, Found

_TEST_SHARE, _LEAST_SECONDS = 0.3, 0.2
_SOME_RULE = "the units' limits and rules"  # where there is no time to tell which


def contradiction(problem: CommitmentProblem) -> str | None:
    """A unit that must run where it cannot."""
    cells = np.argwhere(problem.must_run & ~problem.can_run)
    if not len(cells):
        return None
    period, unit = cells[0].tolist()
    units = problem.system.units
    rule = "its limits, ramps and zones leave it no output"
    if (
        units.initial_h[unit] < 0
        and period * problem.system.period_hours - units.initial_h[unit] < units.min_down_h[unit]
    ):
        rule = "its minimum down time has not passed"
    return f"Unit {units.names[unit]} must run{problem.when_on.when(period)}, but {rule}."


def plain_failure(problem: CommitmentProblem) -> tuple[int, str] | None:
    """The first period that the units' limits alone rule out, and why."""
    fleet = problem.on_or_off.fleet
    if fleet.has_losses:
        return None
    short_mw, excess_mw = -fleet.surplus_mw(fleet.high), fleet.surplus_mw(fleet.low)
    failing = np.flatnonzero(np.maximum(short_mw, excess_mw) > TOLERANCE_MW)
    if not len(failing):
        return None
    period = int(failing[0])
    miss = f"the units that must run leave supply {mw(excess_mw[period])} too high"
    if short_mw[period] > 0:
        miss = f"the units that can run leave supply {mw(short_mw[period])} short"
    return period, f"Demand of {mw(fleet.demand[period])}{problem.when_on.when(period)} cannot be met: {miss}."


def has_commitment(system: System, clock: Clock) -> bool:
    """Whether one is found that leaves some unit off. Zones and losses are relaxed, so it may yet fail."""
    problem = make_commitment_problem(system)
    found = _solved(problem, clock)[1]
    return found.on is not None and bool((system.available & ~found.on).any())


def explain(problem: CommitmentProblem, clock: Clock) -> str:
    """For a problem that is proved infeasible."""
    period, plain_reason = plain_failure(problem) or (problem.shape[0] - 1, None)
    served, failing = 0, period + 1
    while failing - served > 1 and not clock.expired:
        middle = (served + failing) // 2
        if _is_infeasible(problem.first_periods(middle), clock):
            failing = middle
        else:
            served = middle
    problem = problem.first_periods(failing)
    when = problem.when_on.when(-1) if failing - served == 1 else problem.when_on.when(-1).replace(" in ", " by ", 1)
    return _cause(problem, when, clock) or plain_reason or f"No commitment meets all of the limits together{when}."


def _solved(
    problem: CommitmentProblem, clock: Clock, giving_way: GivingWay | None = None
) -> tuple[CommitmentProgram, Found]:
    """With no cost but that of giving way."""
    program = CommitmentProgram(problem, segments=first_segments(problem, 1), giving_way=giving_way)
    for block in program.program.variable_blocks:
        if block.name != "slack":
            program.program.cost[block.positions] = 0.0
    return program, program.solve(clock.part(_TEST_SHARE, _LEAST_SECONDS))


def _is_infeasible(problem: CommitmentProblem, clock: Clock) -> bool:
    return _solved(problem, clock)[1].answer.outcome == "infeasible"


def _cause(problem: CommitmentProblem, when: str, clock: Clock) -> str | None:
    """Let one family give way in the last period, and drop it there if that is not enough."""
    families = {family.name: family for family in problem.on_or_off.couplings}
    period, demand = problem.shape[0] - 1, problem.system.demand
    dropped: tuple[str, ...] = ()
    for name in (Reserve.name, *families, balance.NAME):
        if clock.expired:
            return None
        program, found = _solved(problem, clock, GivingWay(name, dropped))
        if found.answer.outcome == "infeasible":
            dropped += (name,)
            continue
        if not (found.answer.has_point and found.answer.bound > CERTAIN_MW):
            return None
        miss = miss_of(program.relaxation, found.answer, when)
        if name in families:
            return families[name].describe(problem.on_or_off, miss)
        rule = _rule(problem, clock)
        if name == Reserve.name:
            required = mw(demand.reserve_mw[period])
            return f"The spinning reserve of {required}{when} cannot be held: {rule} leave it {miss.amount} short."
        side = "short" if miss.added_mw[0] > 0 else "too high"
        return (
            f"Demand of {mw(demand.demand_mw[period])}{when} cannot be met: {rule} leave supply {miss.amount} {side}."
        )
    return f"No commitment{when} keeps to {_rule(problem, clock)}."


def _rule(problem: CommitmentProblem, clock: Clock) -> str:
    """The first rule without which, and without those before it, there would be a schedule."""
    system, periods = problem.system, problem.shape[0]
    no_times = replace(system.units, min_up_h=np.zeros(problem.shape[1]), min_down_h=np.zeros(problem.shape[1]))
    untimed = replace(system, units=no_times)
    free = replace(system, units=replace(no_times, must_run=np.zeros(problem.shape[1], bool)), minimum=None)
    for rule, without, has_ramps in (
        ("minimum up and down times", untimed, True),
        ("ramps, and the limits on starts and stops,", untimed, False),
        ("the units that must run", free, False),
    ):
        if clock.expired:
            return _SOME_RULE
        eased = replace(make_commitment_problem(without).first_periods(periods), has_ramps=has_ramps)
        answer = _solved(eased, clock)[1].answer
        if answer.outcome != "infeasible":
            return rule if answer.has_point else _SOME_RULE
    return "the units' limits"
