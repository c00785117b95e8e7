"""The compiled work on one node of the tree: its box, its bound, and a feasible dispatch near its relaxation."""

import math
from typing import NamedTuple

import numpy as np

from ..._jit import Records, helper, kernel, records
from ..._model.parts import Floats
from ..costs import balancing_step, dot, gain, period_cost, self_loss, surplus_mw, unit_cost
from ..problem import SLACK_MW, Problem
from ..repair import nearest_allowed
from .relaxation import Relaxation, certify, draw_in, find_price, marginal_price, new_relaxation

# The columns of a node: the limit that it adds to its parent's box, then what its relaxation found.
PARENT, UNIT, LOW, HIGH, BOUND, PRICE, MARGINAL_PRICE, BRANCH_UNIT, BRANCH_AT, PERIOD = range(10)


class Workspace(NamedTuple):
    relaxation: Relaxation
    twins: Records  # `above` may be taken to make at least as much as this unit, `below` at most as much; or -1
    tilt: Floats  # by period and unit
    candidate: Floats
    best_output: Floats  # by period
    best_cost: Floats


def new_workspace(problem: Problem, tilt: Floats) -> Workspace:
    periods, count = problem.shape
    twins = records(count, above=np.int64, below=np.int64)
    return Workspace(
        new_relaxation(problem), twins, tilt, np.zeros(count), np.zeros(problem.shape), np.full(periods, np.inf)
    )


def new_nodes(count: int) -> Floats:
    nodes = np.zeros((count, PERIOD + 1))
    nodes[:, PARENT] = -1
    return nodes


@helper
def _narrow_box(units: Records, twins: Records, nodes: Floats, node: int) -> None:
    """Apply the limits of a node and its ancestors, each to its unit and along the unit's chain of twins."""
    while nodes[node, PARENT] >= 0:
        unit = int(nodes[node, UNIT])
        while unit >= 0 and units[unit].asked_low < nodes[node, LOW]:
            units[unit].asked_low, unit = nodes[node, LOW], twins[unit].above
        unit = int(nodes[node, UNIT])
        while unit >= 0 and units[unit].asked_high > nodes[node, HIGH]:
            units[unit].asked_high, unit = nodes[node, HIGH], twins[unit].below
        node = int(nodes[node, PARENT])


@helper
def _try_rounding(problem: Problem, work: Workspace, period: int) -> None:
    """Move the relaxed outputs out of zones, and let the unit that does it cheapest restore the balance."""
    output, b_times_p = work.candidate, work.relaxation.b_times_p
    low, high = problem.low[period], problem.high[period]
    for unit in range(len(output)):
        output[unit] = nearest_allowed(problem, unit, work.relaxation.output[unit], low[unit], high[unit])
    surplus = surplus_mw(problem, period, output, b_times_p)
    extra, chosen, chosen_output = math.inf, -1, 0.0
    for unit in range(len(output) if abs(surplus) > 1e-10 else 0):
        slope, curvature = gain(problem, period, unit, b_times_p), self_loss(problem, period, unit)
        step = balancing_step(surplus, slope, curvature)
        target = output[unit] + step
        if low[unit] <= target <= high[unit] and abs(surplus + step * (slope - curvature * step)) < 1e-10:
            change = unit_cost(problem, unit, target) - unit_cost(problem, unit, output[unit])
            change += work.tilt[period, unit] * step
            if change < extra:
                extra, chosen, chosen_output = change, unit, target
    if chosen >= 0 and (abs(surplus) > 1e-8 or extra < 1e-4):  # mending rounding noise must not cross a step in cost
        output[chosen] = chosen_output
    elif abs(surplus) > SLACK_MW:
        return
    cost = period_cost(problem, period, output) + dot(work.tilt[period], output)
    if cost < work.best_cost[period]:
        work.best_cost[period] = cost
        for unit in range(len(output)):
            work.best_output[period, unit] = output[unit]


@kernel
def visit(problem: Problem, work: Workspace, nodes: Floats, first: int, stop: int) -> None:
    """Fill in the findings of these nodes. An infinite bound marks a box with no feasible dispatch."""
    own = work.relaxation
    for index in range(first, stop):
        node, period, parent = nodes[index], int(nodes[index, PERIOD]), int(nodes[index, PARENT])
        started = parent < 0 and node[PRICE] != 0  # from given outputs and a given price
        node[BOUND], node[MARGINAL_PRICE] = math.inf, math.nan
        for unit in range(len(own.units)):
            own.units[unit].asked_low, own.units[unit].asked_high = (
                problem.low[period, unit],
                problem.high[period, unit],
            )
            own.units[unit].tilt = work.tilt[period, unit]
            if started:
                own.output[unit] = work.best_output[period, unit]
        _narrow_box(own.units, work.twins, nodes, index)
        if not draw_in(problem, own, period):
            continue
        guess = nodes[parent if parent >= 0 else index if started else max(index - 1, 0), PRICE]
        price = find_price(problem, own, period, guess if 0 < abs(guess) < 1e9 else 1.0, 1e-10 if started else 0.02)
        if math.isnan(price):
            continue
        bound, unit = certify(problem, own, period, price)
        if parent < 0:
            node[MARGINAL_PRICE] = marginal_price(problem, own, period, price)
        floor = nodes[parent, BOUND] if parent >= 0 else -math.inf
        node[BOUND], node[PRICE], node[BRANCH_UNIT] = bound if bound > floor else floor, price, unit
        if unit >= 0:
            margin = 0.02 * (
                own.units[unit].high - own.units[unit].low
            )  # so that both children are smaller than their parent
            node[BRANCH_AT] = min(max(own.output[unit], own.units[unit].low + margin), own.units[unit].high - margin)
        if bound < work.best_cost[period]:
            _try_rounding(problem, work, period)


@kernel
def make_children(nodes: Floats, parent: int, first: int) -> None:
    for child in range(first, first + 2):
        nodes[child, PARENT], nodes[child, PERIOD] = parent, nodes[parent, PERIOD]
        nodes[child, UNIT], nodes[child, LOW], nodes[child, HIGH] = nodes[parent, BRANCH_UNIT], -math.inf, math.inf
    nodes[first, HIGH] = nodes[first + 1, LOW] = nodes[parent, BRANCH_AT]
