"""CDMDE's view of dispatch: repair a candidate, then charge what violation remains."""

import math
from typing import NamedTuple

import numpy as np

from .._jit import inlined, kernel
from .._model.parts import Floats, Ints
from ..cdmde._engine import compiled_objective, evolve
from ..cdmde._operators import State
from ..cdmde._random import Stream, draw_next
from ..cdmde._settings import Settings
from .costs import (
    balancing_step,
    dot,
    gain,
    loss_index,
    loss_share,
    move,
    period_cost,
    self_loss,
    spinning_reserve,
    surplus_mw,
)
from .problem import HIGH, LOW, Problem

PENALTY = 1e20
REPAIR_TOLERANCE_MW = 1e-10  # less counts as nothing, or the penalty on rounding noise would drown the cost
_SWEEPS = 3  # a jump over a zone can overshoot, so units may need another turn


class Objective(NamedTuple):
    """A problem and the scratch arrays of one run."""

    problem: Problem
    order: Ints
    low: Floats
    high: Floats
    b_times_p: Floats


def new_objective(problem: Problem) -> Objective:
    count = problem.shape[1]
    return Objective(problem, np.arange(count, dtype=np.int64), np.zeros(count), np.zeros(count), np.zeros(count))


@inlined
def nearest_allowed(problem: Problem, unit: int, p: float, low: float, high: float) -> float:
    """The closest output to `p` in [low, high] that is in no zone, if there is any."""
    nearest = p = min(max(p, low), high)
    distance = math.inf
    if not problem.plain:
        for k in range(problem.first[unit], problem.first[unit + 1]):
            start, end = max(problem.pieces[LOW, k], low), min(problem.pieces[HIGH, k], high)
            if start <= end and abs(min(max(p, start), end) - p) < distance:
                nearest = min(max(p, start), end)
                distance = abs(nearest - p)
    return nearest


@inlined
def _narrow_by_ramps(objective: Objective, period: int, previous: Floats) -> float:
    """Set the period's window for each unit, and return by how much limits force ramps to be broken."""
    problem, violation = objective.problem, 0.0
    for unit in range(len(previous)):
        least, most = previous[unit] - problem.ramp_down[period, unit], previous[unit] + problem.ramp_up[period, unit]
        low, high = problem.low[period, unit], problem.high[period, unit]
        objective.low[unit], objective.high[unit] = min(max(least, low), high), min(max(most, low), high)
        violation += _counted(max(least - high, low - most))
    return violation


@inlined
def _island_surplus(problem: Problem, period: int, island: int, output: Floats) -> float:
    surplus = -problem.island_demand[period, island - 1]
    for unit in range(len(output)):
        if problem.island[unit] == island:
            surplus += output[unit] - loss_share(output[unit], 0.0, problem.b0[loss_index(problem, period), unit])
    return surplus


@inlined
def _balance(objective: Objective, period: int, output: Floats, low: Floats, high: Floats, stream: Stream) -> float:
    """Let randomly chosen units take up the imbalance in turn, each as far as it can. Return what is left."""
    problem, b_times_p = objective.problem, objective.b_times_p
    surplus = 0.0
    for island in range(problem.island_demand.shape[1], -1, -1):  # island 0 last, as it closes the whole balance
        surplus = surplus_mw(problem, period, output, b_times_p)
        if island > 0:
            surplus = _island_surplus(problem, period, island, output)
        drawn = sweep = 0
        while abs(surplus) > REPAIR_TOLERANCE_MW and sweep < _SWEEPS:
            unit = draw_next(stream, objective.order, drawn)
            drawn, sweep = (drawn + 1, sweep) if drawn + 1 < len(output) else (0, sweep + 1)
            if problem.island[unit] == island:
                step = balancing_step(surplus, gain(problem, period, unit, b_times_p), self_loss(problem, period, unit))
                target = nearest_allowed(problem, unit, output[unit] + step, low[unit], high[unit])
                surplus += move(problem, period, unit, target, output, b_times_p)
    return _counted(abs(surplus))


@inlined
def _counted(violation: float) -> float:
    return violation if violation > REPAIR_TOLERANCE_MW else 0.0


@inlined
def side_violation(problem: Problem, period: int, output: Floats) -> float:
    """The reserve that is short, the overloads, and the imbalance of islands."""
    short = problem.reserve[period]
    if short > 0:
        for unit in range(len(output)):
            short -= spinning_reserve(problem.reserve_upper[period, unit], problem.reserve_max[unit], output[unit])
    violation = _counted(short)
    for row in range(len(problem.shift)):
        flow = dot(problem.shift[row], output)
        violation += _counted(max(flow - problem.flow_high[period, row], problem.flow_low[period, row] - flow))
    for island in range(1, problem.island_demand.shape[1] + 1):
        violation += _counted(abs(_island_surplus(problem, period, island, output)))
    return violation


@inlined
def _repaired_fitness(objective: Objective, candidate: Floats, stream: Stream) -> float:
    problem, count = objective.problem, len(objective.order)
    cost = violation = 0.0
    for period in range(len(problem.demand)):
        output = candidate[period * count : (period + 1) * count]
        low, high = problem.low[0], problem.high[0]
        if period > 0:
            violation += _narrow_by_ramps(objective, period, candidate[(period - 1) * count : period * count])
            low, high = objective.low, objective.high
        if period > 0 or not problem.plain:  # otherwise the engine's own clipping has done this
            for unit in range(count):
                output[unit] = nearest_allowed(problem, unit, output[unit], low[unit], high[unit])
        violation += _balance(objective, period, output, low, high, stream) + side_violation(problem, period, output)
        cost += period_cost(problem, period, output)
    return cost + PENALTY * violation


@compiled_objective(Objective)
def _evaluate(objective: Objective, points: Floats, fitness: Floats, stream: Stream) -> None:
    for row in range(len(points)):
        fitness[row] = _repaired_fitness(objective, points[row], stream)


@kernel
def advance(objective: Objective, state: State, settings: Settings, first: int, stop: int) -> None:
    evolve(objective, state, settings, first, stop)
