"""From outputs to a whole schedule: the decisions that the outputs leave open."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .._components import Component
from .._model import Bools, Floats, Schedule, System
from .._model.audit import Audit, Constraints, audit
from .._program import Clock, GivingWay, Model, Problem
from .problem import make_problem


def audit_outputs(system: System, output_mw: Floats, on: Bools | None = None) -> Audit:
    """The methods pass on outputs alone, so any decisions of the components are made here, to suit them."""
    schedule = system.schedule(output_mw, on)
    if any(component.decisions for component in system.components) and np.isfinite(output_mw).all():
        schedule = replace(schedule, decisions=_decisions(system, schedule))
    return audit(system, schedule)


def _decisions(system: System, schedule: Schedule) -> dict[str, Floats]:
    """Those that miss the requirements by least. There are none if some unit has no allowed output."""
    problem = make_problem(system, schedule.on, limits_as_given=True)
    components = [own for own in problem.components if own.decisions or own.follows_claims]
    names = [name for component in components for name, _ in component.decisions]
    if not names or (problem.fleet.low > problem.fleet.high).any():
        return {}
    output_mw = np.clip(schedule.output_mw, problem.fleet.low, problem.fleet.high)
    held = replace(problem, fleet=problem.fleet._replace(low=output_mw, high=output_mw), components=tuple(components))
    model = Model(held, GivingWay(elastic=tuple(own.name for own in components), in_all_periods=True))
    answer = model.program.solve(Clock(math.inf))
    return {name: answer.value(model.own[name]) for name in names} if answer.has_point else {}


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
