"""From outputs to a whole schedule: the decisions that the outputs leave open."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .._components import Component, Ramps, Reserve
from .._model import TOLERANCE_MW, Bools, Floats, Ints, Schedule, System
from .._model.audit import Audit, Constraints, audit
from .._program import Answer, Clock, GivingWay, Model, Problem, Program, Variables
from .problem import make_problem

_MOST_QUICK_DECISIONS = 50_000  # an LP for more takes seconds
_CELLS_PER_LP = 5_000
# By which an objective may pass its best. With none, rounding can leave the next LP without a point.
_LEEWAYS = (0.0, 1e-9, 1e-7)


def audit_outputs(system: System, output_mw: Floats, on: Bools | None = None, clock: Clock | None = None) -> Audit:
    return audit(system, completed(system, output_mw, on, clock))


def audit_given(system: System, given: Schedule) -> Audit:
    """Someone's schedule: the decisions that it has stand, and only the others are made."""
    whole = completed(system, given.output_mw, given.on)
    return audit(system, replace(whole, decisions=whole.decisions | given.decisions))


def completed(system: System, output_mw: Floats, on: Bools | None = None, clock: Clock | None = None) -> Schedule:
    """The methods pass on outputs alone, so any decisions of the components are made here, to suit them.

    Only a case that `is_slow_to_complete` heeds the clock.
    """
    schedule = system.schedule(output_mw, on)
    deciding = [component for component in system.components if component.decisions]
    if not (deciding and np.isfinite(output_mw).all()):
        return schedule
    decisions: dict[str, Floats] = {}
    if not all(component.decides_alone for component in deciding):
        decisions = _decisions(system, schedule, clock if clock and is_slow_to_complete(system) else Clock(math.inf))
    for component in (own for own in deciding if own.decides_alone):
        decisions |= component.decided(system, np.arange(system.shape[0]), output_mw, schedule.on).decisions
    return replace(schedule, decisions=decisions)


def is_slow_to_complete(system: System) -> bool:
    """A method's own decisions then stand, though they may spill more than is needed."""
    sides = [side for own in system.components if not own.decides_alone for _, side in own.decisions]
    return bool(sides) and system.lower_mw.size * max(sum(map(bool, sides)), 1) > _MOST_QUICK_DECISIONS


def decisions_in(model: Model, answer: Answer) -> dict[str, Floats]:
    decisions: dict[str, Floats] = {}
    for component in model.problem.components:
        own = {name: answer.value(model.own[name]) for name, _ in component.decisions}
        decisions |= component.trimmed(model.problem, own)
    return decisions


def least_charges(problem: Problem, output_mw: Floats) -> float:
    """What the components add to the cost of these outputs, in the solvers' money."""
    alone = [own for own in problem.components if own.decides_alone]
    charges = sum(own.decided(problem.system, problem.periods, output_mw, problem.can_run).charge for own in alone)
    others = [own for own in problem.components if not own.decides_alone]
    if not any(component.has_charges for component in others):
        return charges / problem.money_unit
    model = _at_outputs(problem, output_mw, [own for own in others if _has_a_say(own) or own.has_charges])
    answer = _best_in_turn(model.program, [model.program.cost, model.charges()], Clock(math.inf))
    if not answer.has_point or max(map(abs, model.misses(answer).values()), default=0.0) > TOLERANCE_MW:
        return math.inf
    return charges / problem.money_unit + float(model.charges() @ answer.values)


def _has_a_say(component: Component) -> bool:
    """In the LP that makes the decisions."""
    return (bool(component.decisions) and not component.decides_alone) or component.follows_claims


def _decisions(system: System, schedule: Schedule, clock: Clock) -> dict[str, Floats]:
    """Those that miss the requirements by least, then cost least, and then do no more than is needed.

    There are none if some unit has no allowed output, or the time runs out.
    """
    problem = make_problem(system, schedule.on, limits_as_given=True)
    problem = replace(problem, components=tuple(own for own in problem.components if _has_a_say(own)))
    if not Reserve.of(system).reserve_within_ramps:
        problem = problem.without(Ramps)
    if not any(own.decisions for own in problem.components) or (problem.fleet.low > problem.fleet.high).any():
        return {}
    found = Schedule(schedule.output_mw.copy(), schedule.on.copy())
    for periods in _batches(problem):
        model = _at_outputs(problem.select(periods), schedule.output_mw[periods], list(problem.components))
        amounts = np.zeros(len(model.program.cost))
        for name, _ in (decision for component in problem.components for decision in component.decisions):
            amounts[model.own[name].expression().column] = 1.0
        answer = _best_in_turn(model.program, [model.program.cost, model.charges(), amounts], clock)
        if not answer.has_point:
            return {}
        own = slice(periods[0], periods[-1] + 1)
        found.overwrite(own, replace(schedule.select(own), decisions=decisions_in(model, answer)))
    return found.decisions


def _batches(problem: Problem) -> list[Ints]:
    """Of periods that nothing ties to any others."""
    if problem.tied_to_previous.any():
        return [problem.periods]
    return np.array_split(problem.periods, min(1 + problem.fleet.low.size // _CELLS_PER_LP, problem.shape[0]))


def _at_outputs(problem: Problem, output_mw: Floats, components: list[Component]) -> Model:
    """Its cost is what the requirements are missed by."""
    output_mw = np.clip(output_mw, problem.fleet.low, problem.fleet.high)
    fleet = problem.fleet._replace(low=output_mw, high=output_mw)
    held = replace(problem, fleet=fleet, components=tuple(components), adder=None, allowance_mw=0.0)
    return Model(held, GivingWay(elastic=tuple(own.name for own in components), in_all_periods=True))


def _best_in_turn(program: Program, objectives: list[Floats], clock: Clock) -> Answer:
    """Each objective chooses among the answers that are best by those before it."""
    best = Answer("stopped")
    reached: list[tuple[Floats, float]] = []
    for objective in filter(np.any, objectives):
        answer = _least(program, objective, reached, clock)
        if not answer.has_point:
            break
        best = answer
        reached.append((objective, float(objective @ answer.values)))
    return best


def _least(program: Program, objective: Floats, reached: list[tuple[Floats, float]], clock: Clock) -> Answer:
    """Among the answers that are as good as the values that earlier objectives have reached."""
    every_variable = Variables(np.arange(len(objective)))
    for leeway in _LEEWAYS if reached else (0.0,):
        if clock.expired:
            break
        own = program.copy()
        own.cost = objective
        for earlier, value in reached:
            own.add_rows("as good", (earlier * every_variable).total(), high=value + leeway * max(abs(value), 1.0))
        if (answer := own.solve(clock)).has_point:
            return answer
    return Answer("stopped")


@dataclass(frozen=True, eq=False)
class GivenOutputs(Component):
    """Holds a case to someone's dispatch, so that a solver can find what that leaves open."""

    name = "given dispatch"

    output_mw: Floats  # NaN where it is open, as is the next
    state: Floats

    def narrow(self, system: System, on: Bools | None, low_mw: Floats, high_mw: Floats) -> None:
        np.fmax(low_mw, self.output_mw, out=low_mw)
        np.fmin(high_mw, self.output_mw, out=high_mw)

    def fix_states(self, system: System, must_run: Bools, can_run: Bools) -> None:
        must_run |= self.state == 1
        can_run &= self.state != 0

    def can_bind(self, problem: Problem) -> bool:
        return False

    def check(self, system: System, schedule: Schedule) -> Iterable[Constraints]:
        return ()  # the given outputs themselves are audited
