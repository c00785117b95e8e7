"""Why no commitment serves the demand: the first period that fails, and the rule that it fails by."""

from dataclasses import replace

import numpy as np

from ..._components import EmissionCap, Ramps, Reserve, Switching
from ..._model import TOLERANCE_MW, System, mw
from ..._program import BALANCE, Clock, GivingWay, Problem
from ..infeasibility.diagnosis import CERTAIN_MW, miss_of
from ..problem import make_problem
from .program import CommitmentProgram, Found, first_segments

_TEST_SHARE, _LEAST_SECONDS = 0.3, 0.2
_SOME_RULE = "the units' limits and rules"  # where there is no time to tell which


def contradiction(problem: Problem) -> str | None:
    """A unit that must run where it cannot."""
    cells = np.argwhere(problem.must_run & ~problem.can_run)
    if not len(cells):
        return None
    period, unit = cells[0].tolist()
    system, switching = problem.system, Switching.of(problem.system)
    rule = "its limits, ramps and zones leave it no output"
    rested_h = period * system.period_hours - switching.initial_h[unit]
    if switching.initial_h[unit] < 0 and rested_h < switching.min_down_h[unit]:
        rule = "its minimum down time has not passed"
    return f"Unit {system.units.names[unit]} must run{problem.when(period)}, but {rule}."


def plain_failure(problem: Problem) -> tuple[int, str] | None:
    """The first period that the units' limits alone rule out, and why."""
    fleet = problem.fleet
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
    return period, f"Demand of {mw(fleet.demand[period])}{problem.when(period)} cannot be met: {miss}."


def has_commitment(system: System, clock: Clock) -> bool:
    """Whether one is found that leaves some unit off. Zones and losses are relaxed, so it may yet fail."""
    problem = make_problem(system)
    found = _solved(problem, clock)[1]
    return found.on is not None and bool((system.available & ~found.on).any())


def explain(problem: Problem, clock: Clock) -> str:
    """For a problem that is proved infeasible."""
    problem = problem.without(EmissionCap)  # the least emission is found apart
    period, plain_reason = plain_failure(problem) or (problem.shape[0] - 1, None)
    served, failing = 0, period + 1
    while failing - served > 1 and not clock.expired:
        middle = (served + failing) // 2
        if _is_infeasible(problem.select(np.arange(middle)), clock):
            failing = middle
        else:
            served = middle
    problem = problem.select(np.arange(failing))
    when = problem.when(-1) if failing - served == 1 else problem.when(-1).replace(" in ", " by ", 1)
    return _cause(problem, when, clock) or plain_reason or f"No commitment meets all of the limits together{when}."


def _solved(problem: Problem, clock: Clock, giving_way: GivingWay | None = None) -> tuple[CommitmentProgram, Found]:
    """With no cost but that of giving way."""
    program = CommitmentProgram(problem, segments=first_segments(problem, 1), giving_way=giving_way)
    program.relaxation.seeks_true_amounts = True
    for block in program.program.variable_blocks:
        if block.name != "slack":
            program.program.cost[block.positions] = 0.0
    return program, program.solve(clock.part(_TEST_SHARE, _LEAST_SECONDS))


def _is_infeasible(problem: Problem, clock: Clock) -> bool:
    return _solved(problem, clock)[1].answer.outcome == "infeasible"


def _cause(problem: Problem, when: str, clock: Clock) -> str | None:
    """Let one component give way in the last period, and drop it there if that is not enough."""
    components = {own.name: own for own in problem.components if own.blamed_before_balance}
    period, demand = problem.shape[0] - 1, problem.system.demand
    dropped: tuple[str, ...] = ()
    for name in (*components, BALANCE):
        if clock.expired:
            return None
        program, found = _solved(problem, clock, GivingWay((name,), dropped))
        if found.answer.outcome == "infeasible":
            dropped += (name,)
            continue
        if not (found.answer.has_point and found.answer.bound > CERTAIN_MW):
            return None
        miss = miss_of(program.relaxation, found.answer, when)
        if name not in (Reserve.name, BALANCE):
            return components[name].describe(problem, miss)
        rule = _rule(problem, clock)
        if name == Reserve.name:
            required = mw(demand.reserve_mw[period])
            return f"The spinning reserve of {required}{when} cannot be held: {rule} leave it {miss.amount} short."
        side = "short" if miss.added_mw[0] > 0 else "too high"
        load = mw(demand.demand_mw[period])
        return f"Demand of {load}{when} cannot be met: {rule} leave supply {miss.amount} {side}."
    return f"No commitment{when} keeps to {_rule(problem, clock).removesuffix(',')}."


def _rule(problem: Problem, clock: Clock) -> str:
    """The first rule without which, and without those before it, there would be a schedule."""
    zeros, unlimited = np.zeros(problem.shape[1]), np.full(problem.shape[1], np.inf)
    untimed = Switching.changed(problem.system, min_up_h=zeros, min_down_h=zeros)
    unramped = Switching.changed(untimed, startup_limit=unlimited, shutdown_limit=unlimited)
    unramped = Ramps.changed(unramped, ramp_up=unlimited, ramp_down=unlimited)
    free = Switching.changed(replace(unramped, minimum=None), must_run=zeros.astype(bool))
    for rule, without in (
        ("minimum up and down times", untimed),
        ("ramps, and the limits on starts and stops,", unramped),
        ("the units that must run", free),
    ):
        if clock.expired:
            return _SOME_RULE
        eased = make_problem(without).without(EmissionCap).select(problem.periods)
        answer = _solved(eased, clock)[1].answer
        if answer.outcome != "infeasible":
            return rule if answer.has_point else _SOME_RULE
    return "the units' limits"
