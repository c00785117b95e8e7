"""The flows on ties that suit given outputs. With them, where load goes unserved, if that is open too."""

import math
from dataclasses import replace

import numpy as np

from ..._components.network.branches import Branches
from ..._components.network.islands import Islands
from ..._components.network.line_costs import LineCosts
from ..._components.network.links import DcLinks
from ..._components.network.security import Security
from ..._model import ROUNDING_GAP, Bools, Floats, Options, Schedule, Solution, System
from ..._model.audit import audit
from ..._model.circuit import connected_parts
from ..._program import BALANCE, Clock, GivingWay, Model, Problem
from ..capping import Solver
from ..coupled.linear import Relaxation
from ..problem import make_problem

_RULES = (Islands, Branches, Security, DcLinks, LineCosts)
_MISSING_LEAST = GivingWay(elastic=(BALANCE, Islands.name, Branches.name, Security.name), in_all_periods=True)
_TIE_BREAK = 1e-5  # per MW carried, in the solvers' money, so that no flow goes round a loop for nothing
_TIDYING_SHARE, _LEAST_SECONDS = 0.3, 0.5


def with_tie_flows(system: System, schedule: Schedule, is_open: Bools) -> Floats:
    """The outputs, with those that are open chosen at the least cost; or, where none keep the rules, to miss least."""
    problem, no_deadline = _open_problem(system, schedule, is_open), Clock(math.inf)  # the audit needs them
    for eased, giving_way in ((problem, None), (problem.eased(), None), (problem, _MISSING_LEAST)):
        if (found_mw := _cheapest(eased, giving_way, no_deadline)) is not None:
            return np.where(is_open, found_mw, schedule.output_mw)
    return schedule.output_mw


def without_circulation(solve: Solver, system: System, options: Options, clock: Clock) -> Solution:
    """Any flow round a loop of free ties costs the same, and a solver may send all they can carry. Prefer the least."""
    solution, is_free = solve(system, options, clock), _free_ends_in_loops(system)
    if not (is_free.any() and solution.audit and solution.audit.feasible):
        return solution
    schedule, cost = solution.schedule, solution.audit.cost
    found_mw = _cheapest(_open_problem(system, schedule, is_free), None, clock.part(_TIDYING_SHARE, _LEAST_SECONDS))
    if found_mw is None:
        return solution
    tidy = audit(solution.system, replace(schedule, output_mw=np.where(is_free, found_mw, schedule.output_mw)))
    if not tidy.feasible or tidy.cost > cost + ROUNDING_GAP * abs(cost):
        return solution
    return replace(solution, audit=tidy).with_bound(solution.lower_bound)


def _free_ends_in_loops(system: System) -> Bools:
    """By unit: the ends of the ties with no cost or loss, if some of those form a loop between islands."""
    network, is_end = system.network, np.zeros(system.shape[1], bool)
    assert network and network.tables and network.links
    is_free = (network.tables.branches.cost[network.is_tie] == 0) & (network.links.loss_share == 0)
    ends = np.column_stack([network.links.sender, network.links.receiver])[is_free]
    parts = connected_parts(network.island_count, network.unit_island[ends]).max() + 1
    is_end[ends] = len(ends) > network.island_count - parts
    return is_end


def _open_problem(system: System, schedule: Schedule, is_open: Bools) -> Problem:
    problem = make_problem(system, schedule.on, limits_as_given=True)
    low, high = (np.where(is_open, limit_mw, schedule.output_mw) for limit_mw in (system.lower_mw, system.upper_mw))
    problem = replace(problem, fleet=problem.fleet._replace(low=np.minimum(low, high), high=high))
    rules = (own for own in system.components if isinstance(own, _RULES))
    return replace(problem, components=tuple(own for own in rules if own.can_bind(problem)))


def _cheapest(problem: Problem, giving_way: GivingWay | None, clock: Clock) -> Floats | None:
    relaxation = Relaxation(problem, giving_way=giving_way)
    _add_costs(relaxation.model, weight=0.0 if giving_way else 1 / problem.money_unit)
    answer = relaxation.solve(clock)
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
