"""The best way for two units to share their joint load, over all periods at once, by dynamic programming.

In each period the pair has a short list of *options*: two outputs that keep the period's constraints. The program
finds the cheapest path through those lists that keeps both units' ramps.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._jit import helper, inlined, kernel
from ..._model.parts import Floats, Ints
from ..._program.fleet import Fleet
from ..arcs import between_valve_points
from ..costs import balancing_step, loss_index, self_loss, surplus_change, surplus_mw, unit_cost, unit_delivered_share
from ..search_limits import SearchLimits, period_violation

_MOST_OPTIONS = 256
_NEAREST_CORNERS = 8  # on each side of the present output
_SMALL_STEP = 1 / 8  # of the step asked for
_SOLVER_NOISE_MW = 1e-7  # of violation that a QP solver may have left
_BALANCED_MW = 1e-11  # moves add up, so each must keep the balance almost exactly
_LEAST_SAVING = 1e-13  # of the pair's cost; less is rounding
_PRESENT = 0  # the option that changes nothing


class PairTables(NamedTuple):
    first_corner: Ints  # by unit
    corners: Floats  # each unit's valve points and the ends of its pieces, where optima tend to lie
    option_count: Ints  # by period
    outputs: Floats  # by period, side of the pair and option
    total: Floats  # the least cost of the periods so far that ends in this option
    came_from: Ints
    b_times_p: Floats
    present_violation: Floats  # by period


def new_pair_tables(fleet: Fleet) -> PairTables:
    periods, count = fleet.shape
    arches = between_valve_points(fleet.pieces_in(0))
    unit = np.repeat(fleet.piece_unit[arches.piece], 2)
    corners = np.column_stack([arches.start, arches.end]).ravel()
    distinct = np.append(True, (np.diff(unit) != 0) | (np.diff(corners) != 0))
    return PairTables(
        first_corner=np.searchsorted(unit[distinct], np.arange(count + 1)),
        corners=corners[distinct],
        option_count=np.zeros(periods, np.int64),
        outputs=np.zeros((periods, 2, _MOST_OPTIONS)),
        total=np.zeros((periods, _MOST_OPTIONS)),
        came_from=np.zeros((periods, _MOST_OPTIONS), np.int64),
        b_times_p=np.zeros(count),
        present_violation=np.zeros(periods),
    )


@inlined
def _pair_cost(fleet: Fleet, period: int, lead: int, lead_mw: float, other: int, other_mw: float) -> float:
    cost = unit_cost(fleet, period, lead, lead_mw) if fleet.running[period, lead] else 0.0
    return cost + (unit_cost(fleet, period, other, other_mw) if fleet.running[period, other] else 0.0)


@inlined
def _store_option(tables: PairTables, period: int, side: int, lead_mw: float, other_mw: float, cost: float) -> None:
    option = tables.option_count[period]
    tables.outputs[period, side, option] = lead_mw
    tables.outputs[period, 1 - side, option] = other_mw
    tables.total[period, option] = cost
    tables.option_count[period] = option + 1


@helper
def _try_option(
    fleet: Fleet,
    limits: SearchLimits,
    tables: PairTables,
    period: int,
    output: Floats,
    pair: Ints,
    side: int,
    target: float,
) -> None:
    """List the option that puts one unit of the pair at `target`, if the other can make up for it."""
    lead, other = pair[side], pair[1 - side]
    step = target - output[lead]
    if step == 0 or tables.option_count[period] == _MOST_OPTIONS:
        return
    if not fleet.low[period, lead] <= target <= fleet.high[period, lead]:
        return
    surplus = surplus_change(fleet, period, lead, step, tables.b_times_p)
    share = unit_delivered_share(fleet, period, other, tables.b_times_p)
    if fleet.b.shape[1]:
        share -= 2 * fleet.b[loss_index(fleet, period), other, lead] * step
    curvature = self_loss(fleet, period, other)
    answer = balancing_step(surplus, share, curvature)
    partner = output[other] + answer
    if not fleet.low[period, other] <= partner <= fleet.high[period, other]:
        return
    cost = _pair_cost(fleet, period, lead, target, other, partner)
    if cost == math.inf or abs(surplus + answer * (share - curvature * answer)) > _BALANCED_MW:
        return
    before = output[lead], output[other]
    output[lead], output[other] = target, partner
    violation = period_violation(fleet, limits, period, output)
    output[lead], output[other] = before
    # Where only the losses can make up for a miss, a tiny one buys a long move. So none may be added.
    if violation <= min(tables.present_violation[period], _SOLVER_NOISE_MW):
        _store_option(tables, period, side, target, partner, cost)


@helper
def _list_options(
    fleet: Fleet, limits: SearchLimits, tables: PairTables, period: int, schedule: Floats, pair: Ints, step: float
) -> None:
    """The present outputs first; then limits, small steps, corners, and points a ramp away from the neighbours."""
    output = schedule[period]
    if fleet.b.shape[1]:
        surplus_mw(fleet, period, output, tables.b_times_p)
    tables.option_count[period] = 0
    tables.present_violation[period] = period_violation(fleet, limits, period, output)
    present_cost = _pair_cost(fleet, period, pair[0], output[pair[0]], pair[1], output[pair[1]])
    _store_option(tables, period, 0, output[pair[0]], output[pair[1]], present_cost)
    for side in range(2):
        unit = pair[side]
        p = output[unit]
        for target in (fleet.low[period, unit], fleet.high[period, unit], p + step, p + step * _SMALL_STEP):
            _try_option(fleet, limits, tables, period, output, pair, side, target)
        first, stop = tables.first_corner[unit], tables.first_corner[unit + 1]
        here = first
        while here < stop and tables.corners[here] < p:
            here += 1
        for corner in range(max(here - _NEAREST_CORNERS, first), min(here + _NEAREST_CORNERS, stop)):
            _try_option(fleet, limits, tables, period, output, pair, side, tables.corners[corner])
        if period > 0:
            for rise in (limits.ramp_up[period, unit], -limits.ramp_down[period, unit]):
                _try_option(fleet, limits, tables, period, output, pair, side, schedule[period - 1, unit] + rise)
        if period + 1 < len(schedule):
            for rise in (limits.ramp_up[period + 1, unit], -limits.ramp_down[period + 1, unit]):
                _try_option(fleet, limits, tables, period, output, pair, side, schedule[period + 1, unit] - rise)


@inlined
def _within_ramp(limits: SearchLimits, period: int, unit: int, rise: float) -> bool:
    return -limits.ramp_down[period, unit] - _SOLVER_NOISE_MW <= rise <= limits.ramp_up[period, unit] + _SOLVER_NOISE_MW


@inlined
def _extend_paths(limits: SearchLimits, tables: PairTables, period: int, pair: Ints) -> None:
    """Add to each option's cost that of the cheapest path from which the ramps reach it."""
    outputs, total = tables.outputs, tables.total
    for option in range(tables.option_count[period]):
        least = math.inf
        for earlier in range(tables.option_count[period - 1]):
            if total[period - 1, earlier] < least:
                first_rise = outputs[period, 0, option] - outputs[period - 1, 0, earlier]
                second_rise = outputs[period, 1, option] - outputs[period - 1, 1, earlier]
                first_can = _within_ramp(limits, period, pair[0], first_rise)
                if first_can and _within_ramp(limits, period, pair[1], second_rise):
                    least = total[period - 1, earlier]
                    tables.came_from[period, option] = earlier
        total[period, option] += least


@kernel
def improve_pairs(
    fleet: Fleet, limits: SearchLimits, tables: PairTables, schedule: Floats, pairs: Ints, steps: Floats, pushes: Floats
) -> float:
    """Re-dispatch each pair in turn, keeping a feasible schedule feasible. Return the saving per hour.

    A pair's push is a false extra cost per MW on its first unit, which makes it leave a local optimum.
    """
    outputs, total, last = tables.outputs, tables.total, len(schedule) - 1
    saving = 0.0
    for index in range(len(pairs)):
        pair, push = pairs[index], pushes[index]
        present = 0.0
        for period in range(last + 1):
            _list_options(fleet, limits, tables, period, schedule, pair, steps[index])
            for option in range(tables.option_count[period]):
                total[period, option] += push * (outputs[period, 0, option] - outputs[period, 0, _PRESENT])
            present += total[period, _PRESENT]
            if period > 0:
                _extend_paths(limits, tables, period, pair)
        best = 0
        for option in range(tables.option_count[last]):
            if total[last, option] < total[last, best]:
                best = option
        if total[last, best] < present - _LEAST_SAVING * abs(present):
            saving += present - total[last, best]
            for period in range(last, -1, -1):
                schedule[period, pair[0]] = outputs[period, 0, best]
                schedule[period, pair[1]] = outputs[period, 1, best]
                saving += push * (outputs[period, 0, best] - outputs[period, 0, _PRESENT])
                best = tables.came_from[period, best]
    return saving
