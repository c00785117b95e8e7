"""From outputs to a whole schedule: the decisions that the outputs leave open."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .._components import Component
from .._model import TOLERANCE_MW, Bools, Floats, Schedule, System
from .._model.audit import Audit, Constraints, audit
from .._program import Answer, Clock, GivingWay, Model, Problem, Program, Variables
from .problem import make_problem


def audit_outputs(system: System, output_mw: Floats, on: Bools | None = None) -> Audit:
    return audit(system, completed(system, output_mw, on))


def completed(system: System, output_mw: Floats, on: Bools | None = None) -> Schedule:
    """The methods pass on outputs alone, so any decisions of the components are made here, to suit them."""
    schedule = system.schedule(output_mw, on)
    if any(component.decisions for component in system.components) and np.isfinite(output_mw).all():
        schedule = replace(schedule, decisions=_decisions(system, schedule))
    return schedule


def least_charges(problem: Problem, output_mw: Floats) -> float:
    """What the components add to the cost of these outputs, in the solvers' money."""
    if not any(component.has_charges for component in problem.components):
        return 0.0
    model = _at_outputs(problem, output_mw, [own for own in problem.components if _has_a_say(own) or own.has_charges])
    answer = _best_in_turn(model.program, [model.program.cost, model.charges()])
    if not answer.has_point or max(map(abs, model.misses(answer).values()), default=0.0) > TOLERANCE_MW:
        return math.inf
    return float(model.charges() @ answer.values)


def _has_a_say(component: Component) -> bool:
    return bool(component.decisions) or component.follows_claims


def _decisions(system: System, schedule: Schedule) -> dict[str, Floats]:
    """Those that miss the requirements by least, then cost least, and then do no more than is needed.

    There are none if some unit has no allowed output.
    """
    problem = make_problem(system, schedule.on, limits_as_given=True)
    components = [own for own in problem.components if _has_a_say(own)]
    names = [name for component in components for name, _ in component.decisions]
    if not names or (problem.fleet.low > problem.fleet.high).any():
        return {}
    model = _at_outputs(problem, schedule.output_mw, components)
    amounts = np.zeros(len(model.program.cost))
    for name in names:
        amounts[model.own[name].expression().column] = 1.0
    answer = _best_in_turn(model.program, [model.program.cost, model.charges(), amounts])
    return {name: answer.value(model.own[name]) for name in names} if answer.has_point else {}


def _at_outputs(problem: Problem, output_mw: Floats, components: list[Component]) -> Model:
    """Its cost is what the requirements are missed by."""
    output_mw = np.clip(output_mw, problem.fleet.low, problem.fleet.high)
    fleet = problem.fleet._replace(low=output_mw, high=output_mw)
    held = replace(problem, fleet=fleet, components=tuple(components), adder=None, allowance_mw=0.0)
    return Model(held, GivingWay(elastic=tuple(own.name for own in components), in_all_periods=True))


def _best_in_turn(program: Program, objectives: list[Floats]) -> Answer:
    """Each objective chooses among the answers that are best by those before it."""
    best = Answer("stopped")
    for objective in filter(np.any, objectives):
        program = program.copy()
        program.cost = objective
        answer = program.solve(Clock(math.inf))
        if not answer.has_point:
            break
        best = answer
        value = (objective * Variables(np.arange(len(objective)))).total()
        program.add_rows("as good", value, high=float(objective @ answer.values))
    return best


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
