"""The compiled work on one node of the tree: its box, its bound, and a feasible dispatch near its relaxation."""

import math
from typing import NamedTuple

import numpy as np

from ..._jit import Records, helper, kernel, records
from ..._model.parts import Floats
from ..._program.fleet import ALLOWED_MISS_MW, Fleet
from ..costs import (
    balancing_step,
    dot,
    nearest_allowed,
    period_cost,
    self_loss,
    surplus_change,
    surplus_mw,
    unit_cost,
    unit_delivered_share,
)
from .price_search import BALANCED_MW, find_price, next_mw_price
from .relaxation import RelaxedBox, certify, new_relaxed_box, update_envelopes

# The columns of a node: the limit that it adds to its parent's box, then what its relaxation found.
PARENT, UNIT, LOW, HIGH, BOUND, PRICE, NEXT_MW_PRICE, BRANCH_UNIT, BRANCH_AT, PERIOD = range(10)

_GIVEN_PRICE_DOUBT = 1e-10  # the share by which a QP's price is expected to be off
_NEIGHBOUR_PRICE_DOUBT = 0.02  # and that of a parent, or of the period before
_LARGEST_GUESS = 1e9
_BRANCH_MARGIN = 0.02  # of a unit's range, so that both children are smaller than their parent
_ROUNDING_MW = 1e-8  # an imbalance under this is mended only where that does not cross a step in cost,
_COST_STEP = 1e-4  # which is any rise above this


class TreeWork(NamedTuple):
    relaxed: RelaxedBox
    twins: Records  # `above` may be taken to make at least as much as this unit, `below` at most as much; or -1
    adder: Floats  # by period and unit
    candidate: Floats
    best_output: Floats  # the incumbent, by period
    best_cost: Floats


def new_tree_work(fleet: Fleet, adder: Floats) -> TreeWork:
    periods, count = fleet.shape
    twins = records(count, above=np.int64, below=np.int64)
    box = new_relaxed_box(fleet)
    return TreeWork(box, twins, adder, np.zeros(count), np.zeros(fleet.shape), np.full(periods, np.inf))


def new_nodes(count: int) -> Floats:
    nodes = np.zeros((count, PERIOD + 1))
    nodes[:, PARENT] = -1
    return nodes


@helper
def _set_box(fleet: Fleet, work: TreeWork, nodes: Floats, node: int) -> None:
    """Apply the limits of a node and its ancestors, each to its unit and along the unit's chain of twins."""
    units, period = work.relaxed.units, int(nodes[node, PERIOD])
    for unit in range(len(units)):
        units[unit].asked_low = fleet.low[period, unit]
        units[unit].asked_high = fleet.high[period, unit]
        units[unit].adder = work.adder[period, unit]
    while nodes[node, PARENT] >= 0:
        unit = int(nodes[node, UNIT])
        while unit >= 0 and units[unit].asked_low < nodes[node, LOW]:
            units[unit].asked_low = nodes[node, LOW]
            unit = work.twins[unit].above
        unit = int(nodes[node, UNIT])
        while unit >= 0 and units[unit].asked_high > nodes[node, HIGH]:
            units[unit].asked_high = nodes[node, HIGH]
            unit = work.twins[unit].below
        node = int(nodes[node, PARENT])


@helper
def _cheapest_balancer(fleet: Fleet, work: TreeWork, period: int, surplus: float) -> tuple[int, float, float]:
    """The unit that takes up the candidate's surplus at least cost (-1 for none), its new output, and that cost."""
    output, b_times_p = work.candidate, work.relaxed.b_times_p
    chosen, chosen_output, least_extra = -1, 0.0, math.inf
    for unit in range(len(output)):
        share = unit_delivered_share(fleet, period, unit, b_times_p)
        step = balancing_step(surplus, share, self_loss(fleet, period, unit))
        target = output[unit] + step
        left_over = abs(surplus + surplus_change(fleet, period, unit, step, b_times_p))
        if fleet.low[period, unit] <= target <= fleet.high[period, unit] and left_over < _ROUNDING_MW:
            extra = unit_cost(fleet, period, unit, target) - unit_cost(fleet, period, unit, output[unit])
            extra += work.adder[period, unit] * step
            if extra < least_extra:
                chosen, chosen_output, least_extra = unit, target, extra
    return chosen, chosen_output, least_extra


@helper
def _try_rounding(fleet: Fleet, work: TreeWork, period: int) -> None:
    """Move the relaxed outputs out of zones, restore the balance, and keep the result if it is the best so far."""
    output = work.candidate
    for unit in range(len(output)):
        low, high = fleet.low[period, unit], fleet.high[period, unit]
        output[unit] = nearest_allowed(fleet, unit, work.relaxed.output[unit], low, high)
    surplus = surplus_mw(fleet, period, output, work.relaxed.b_times_p)
    if abs(surplus) > BALANCED_MW:
        unit, target, extra = _cheapest_balancer(fleet, work, period, surplus)
        if unit >= 0 and (abs(surplus) > _ROUNDING_MW or extra < _COST_STEP):
            output[unit] = target
        elif abs(surplus) > ALLOWED_MISS_MW:
            return
    cost = period_cost(fleet, period, output) + dot(work.adder[period], output)
    if cost < work.best_cost[period]:
        work.best_cost[period] = cost
        for unit in range(len(output)):
            work.best_output[period, unit] = output[unit]


@kernel
def visit(fleet: Fleet, work: TreeWork, nodes: Floats, first: int, stop: int, most_sweeps: int) -> None:
    """Fill in the findings of these nodes. An infinite bound marks a box with no feasible dispatch.

    A root that comes with a price starts from it, and from the outputs in `work.best_output`.
    """
    relaxed = work.relaxed
    for index in range(first, stop):
        node = nodes[index]
        period, parent = int(node[PERIOD]), int(node[PARENT])
        if parent >= 0:
            guess, doubt = nodes[parent, PRICE], _NEIGHBOUR_PRICE_DOUBT
        elif node[PRICE] == 0:
            guess, doubt = nodes[max(index - 1, 0), PRICE], _NEIGHBOUR_PRICE_DOUBT
        else:
            guess, doubt = node[PRICE], _GIVEN_PRICE_DOUBT
            for unit in range(len(relaxed.output)):
                relaxed.output[unit] = work.best_output[period, unit]
        if not 0 < abs(guess) < _LARGEST_GUESS:
            guess = 1.0
        node[BOUND], node[NEXT_MW_PRICE] = math.inf, math.nan
        _set_box(fleet, work, nodes, index)
        if not update_envelopes(fleet, relaxed, period):
            continue
        price = find_price(fleet, relaxed, period, guess, doubt, most_sweeps)
        if math.isnan(price):
            continue
        bound, unit = certify(fleet, relaxed, period, price)
        if parent < 0:
            node[NEXT_MW_PRICE] = next_mw_price(fleet, relaxed, period, price)
        inherited = nodes[parent, BOUND] if parent >= 0 else -math.inf
        node[BOUND] = bound if bound > inherited else inherited
        node[PRICE], node[BRANCH_UNIT] = price, unit
        if unit >= 0:
            box = relaxed.units[unit]
            margin = _BRANCH_MARGIN * (box.high - box.low)
            node[BRANCH_AT] = min(max(relaxed.output[unit], box.low + margin), box.high - margin)
        if bound < work.best_cost[period]:
            _try_rounding(fleet, work, period)


@kernel
def make_children(nodes: Floats, parent: int, first: int) -> None:
    for child in range(first, first + 2):
        nodes[child, PARENT] = parent
        nodes[child, PERIOD] = nodes[parent, PERIOD]
        nodes[child, UNIT] = nodes[parent, BRANCH_UNIT]
        nodes[child, LOW], nodes[child, HIGH] = -math.inf, math.inf
    nodes[first, HIGH] = nodes[parent, BRANCH_AT]
    nodes[first + 1, LOW] = nodes[parent, BRANCH_AT]
