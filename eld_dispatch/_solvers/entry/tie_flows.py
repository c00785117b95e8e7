"""The flows on ties that suit given outputs. With them, where load goes unserved, if that is open too."""

import math
from dataclasses import replace

import numpy as np

from ..._components.network.branches import Branches
from ..._components.network.islands import Islands
from ..._components.network.line_costs import LineCosts
from ..._components.network.links import DcLinks
from ..._components.network.security import Security
from ..._model import Bools, Floats, Schedule, System
from ..._program import BALANCE, Clock, GivingWay, Model, Problem
from ..coupled.linear import Relaxation
from ..problem import make_problem

_RULES = (Islands, Branches, Security, DcLinks, LineCosts)
_MISSING_LEAST = GivingWay(elastic=(BALANCE, Islands.name, Branches.name, Security.name), in_all_periods=True)
_TIE_BREAK = 1e-5  # per MW carried, in the solvers' money, so that no flow goes round a loop for nothing


def with_tie_flows(system: System, schedule: Schedule, is_open: Bools) -> Floats:
    """The outputs, with those that are open chosen at the least cost; or, where none keep the rules, to miss least."""
    problem = make_problem(system, schedule.on, limits_as_given=True)
    low, high = (np.where(is_open, limit_mw, schedule.output_mw) for limit_mw in (system.lower_mw, system.upper_mw))
    rules = tuple(own for own in system.components if isinstance(own, _RULES))
    problem = replace(problem, fleet=problem.fleet._replace(low=np.minimum(low, high), high=high))
    problem = replace(problem, components=tuple(own for own in rules if own.can_bind(problem)))
    for eased, giving_way in ((problem, None), (problem.eased(), None), (problem, _MISSING_LEAST)):
        if (found_mw := _cheapest(eased, giving_way)) is not None:
            return np.where(is_open, found_mw, schedule.output_mw)
    return schedule.output_mw


def _cheapest(problem: Problem, giving_way: GivingWay | None) -> Floats | None:
    relaxation = Relaxation(problem, giving_way=giving_way)
    _add_costs(relaxation.model, weight=0.0 if giving_way else 1 / problem.money_unit)
    answer = relaxation.solve(Clock(math.inf))  # the audit cannot do without them
    return answer.value(relaxation.model.output) if answer.outcome == "solved" else None


def _add_costs(model: Model, weight: float) -> None:
    system, program = model.system, model.program
    network = system.network
    assert network and network.tables and network.links
    flow = -model.output[:, network.links.sender]
    most_mw = np.maximum(-model.fleet.low, model.fleet.high)[:, network.links.sender]
    carried = program.add_variables("carried", np.zeros(most_mw.shape), most_mw)
    program.add_rows("carried forward", carried - flow, low=0.0)
    program.add_rows("carried back", carried + flow, low=0.0)
    cost = weight * network.tables.branches.cost[network.is_tie]
    program.add_cost((np.maximum(cost, 0) + _TIE_BREAK) * carried + np.minimum(cost, 0) * flow)
    shed = system.unserved_units
    program.add_cost((weight * system.units.cost_om[shed] + _TIE_BREAK) * model.output[:, shed])
