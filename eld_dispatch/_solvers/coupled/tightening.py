"""Bound tightening: an LP for each end of each range finds how far a dispatch can go and still beat the best one.

A relaxation's error falls as the square of its ranges, so a few rounds of this often do more than thousands of nodes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._model import Floats
from ..._program import Clock, Model, Problem, Program, Variables
from ..._program.fleet import allowed_limits

_MARGIN = 1e-4  # of a variable's size: far above the LP's tolerances, and no range gets too narrow for it
_REACHED = 0.02  # of its range: a limit that some answer comes this near to is not worth an LP
_MOST_KEPT = 0.9  # of the ranges, on average; with more, a new start does not pay
_RULES_OUT_STATE = 1e-3  # a unit that cannot come this near to a state never has it


class Tightened(NamedTuple):
    problem: Problem
    z_limits: Floats


def tightened(model: Model, on: Variables, z: Variables, most_cost: float, clock: Clock) -> Tightened | None:
    """`on` is empty unless the commitment is open. `z` are the losses' components. None if little is gained."""
    problem, program, fleet = model.problem, model.program, model.problem.when_on
    columns = np.concatenate([model.output.columns.ravel(), on.columns.ravel(), z.columns])
    limits, width = _ranges_under(program, columns, most_cost, clock), (program.high - program.low)[columns]
    if not width.any() or np.mean((limits[1] - limits[0])[width > 0] / width[width > 0]) > _MOST_KEPT:
        return None
    outputs, states, z_limits = np.split(limits, np.cumsum([fleet.low.size, on.columns.size]), axis=1)
    least_mw, most_mw = outputs.reshape(2, *fleet.shape)
    least_mw, most_mw = np.maximum(least_mw, fleet.low), np.minimum(most_mw, fleet.high)
    low, high = allowed_limits(fleet.first_piece, fleet.pieces, least_mw, most_mw, fleet.running)
    fleet = fleet._replace(low=low, high=high)
    if not problem.is_committing:
        return None if (low > high).any() else Tightened(replace(problem, fleet=fleet), z_limits)
    least_on, most_on = states.reshape(2, *fleet.shape)
    must_run, can_run = least_on > _RULES_OUT_STATE, (most_on > 1 - _RULES_OUT_STATE) & (low <= high)
    problem = replace(problem, open_fleet=fleet).committing(must_run, can_run)
    return None if (problem.must_run & ~problem.can_run).any() else Tightened(problem, z_limits)


def _ranges_under(program: Program, columns: np.ndarray, most_cost: float, clock: Clock) -> Floats:
    """The least, then the greatest value of each variable. One that there is no time for keeps its limit."""
    program = program.copy()
    program.add_rows("cutoff", (program.cost * Variables(np.arange(len(program.cost)))).total(), high=most_cost)
    program.prefers_primal_simplex = True
    limits = np.array([program.low[columns], program.high[columns]])
    near = _REACHED * (limits[1] - limits[0])
    is_open = np.array([near > 0, near > 0])
    for side, index in np.ndindex(limits.shape):
        if not is_open[side, index] or clock.expired:
            continue
        sign, size = (1.0, -1.0)[side], program.size[columns[index]]
        program.cost[:] = 0.0
        program.cost[columns[index]] = sign / size
        answer = program.solve(clock)
        if answer.outcome == "solved":
            is_open &= np.abs(answer.values[columns] - limits) > near
            limits[side, index] = sign * max((answer.bound - _MARGIN) * size, sign * limits[side, index])
    return limits
