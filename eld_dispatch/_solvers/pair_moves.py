"""The best way for two units to share their joint load, over all periods at once, by dynamic programming."""

import math
from typing import NamedTuple

import numpy as np

from .._jit import helper, inlined, kernel
from .._model.parts import Floats, Ints
from .arcs import between_valve_points
from .costs import balancing_step, gain, loss_index, self_loss, surplus_mw, unit_cost
from .problem import Problem
from .repair import side_violation

_MOST_OPTIONS = 256
_NEAREST_CORNERS = 8  # on each side of the present output
_NOISE_MW = 1e-7  # of violation that a QP solver may have left


class PairTables(NamedTuple):
    corner_first: Ints
    corners: Floats  # each unit's valve points and the ends of its ranges, where optima tend to lie
    options: Ints  # how many, by period
    outputs: Floats  # by period, side of the pair and option
    total: Floats  # the least cost of the periods so far that ends in this option
    came_from: Ints
    b_times_p: Floats


def new_pair_tables(problem: Problem) -> PairTables:
    periods, units = problem.shape
    piece, start, end, _ = between_valve_points(problem.pieces)
    owner = np.searchsorted(problem.first, piece, side="right") - 1
    owner, corners = np.repeat(owner, 2), np.column_stack([start, end]).ravel()
    distinct = np.append(True, (np.diff(owner) != 0) | (np.diff(corners) != 0))
    return PairTables(
        corner_first=np.searchsorted(owner[distinct], np.arange(units + 1)),
        corners=corners[distinct],
        options=np.zeros(periods, np.int64),
        outputs=np.zeros((periods, 2, _MOST_OPTIONS)),
        total=np.zeros((periods, _MOST_OPTIONS)),
        came_from=np.zeros((periods, _MOST_OPTIONS), np.int64),
        b_times_p=np.zeros(units),
    )


@helper
def _add_option(
    problem: Problem, tables: PairTables, period: int, output: Floats, pair: Ints, side: int, target: float
) -> None:
    """Put one unit of the pair at `target`, if the other can make up for it."""
    lead, other, option = pair[side], pair[1 - side], tables.options[period]
    if option == _MOST_OPTIONS or (
        option > 0 and not problem.low[period, lead] <= target <= problem.high[period, lead]
    ):
        return
    step, slope = target - output[lead], gain(problem, period, other, tables.b_times_p)
    surplus = step * (gain(problem, period, lead, tables.b_times_p) - self_loss(problem, period, lead) * step)
    if problem.b.shape[1]:
        slope -= 2 * problem.b[loss_index(problem, period), other, lead] * step
    curvature = self_loss(problem, period, other)
    answer = balancing_step(surplus, slope, curvature)
    partner = output[other] + answer
    if option > 0 and (step == 0 or not problem.low[period, other] <= partner <= problem.high[period, other]):
        return
    cost = unit_cost(problem, lead, target) if problem.running[period, lead] else 0.0
    cost += unit_cost(problem, other, partner) if problem.running[period, other] else 0.0
    if option > 0:
        before = output[lead], output[other]
        output[lead], output[other] = target, partner
        violation = side_violation(problem, period, output)
        output[lead], output[other] = before
        if violation > _NOISE_MW or abs(surplus + answer * (slope - curvature * answer)) > 1e-11 or cost == math.inf:
            return
    tables.outputs[period, side, option], tables.outputs[period, 1 - side, option] = target, partner
    tables.total[period, option], tables.options[period] = cost, option + 1


@helper
def _list_options(problem: Problem, tables: PairTables, period: int, schedule: Floats, pair: Ints, step: float) -> None:
    """The present outputs first; then corners, limits, points a ramp away from those, and a step either way."""
    output, periods = schedule[period], len(schedule)
    if problem.b.shape[1]:
        surplus_mw(problem, period, output, tables.b_times_p)
    tables.options[period] = 0
    for side in range(2):
        unit = pair[side]
        p, first, stop = output[unit], tables.corner_first[unit], tables.corner_first[unit + 1]
        for target in (p, problem.low[period, unit], problem.high[period, unit], p + step, p + step / 8):
            _add_option(problem, tables, period, output, pair, side, target)
        here = first
        while here < stop and tables.corners[here] < p:
            here += 1
        for corner in range(max(here - _NEAREST_CORNERS, first), min(here + _NEAREST_CORNERS, stop)):
            _add_option(problem, tables, period, output, pair, side, tables.corners[corner])
        for neighbour in (period - 1, period + 1):
            if 0 <= neighbour < periods:
                later, sign = max(period, neighbour), period - neighbour
                for reach in (sign * problem.ramp_up[later, unit], -sign * problem.ramp_down[later, unit]):
                    _add_option(problem, tables, period, output, pair, side, schedule[neighbour, unit] + reach)


@inlined
def _within_ramp(problem: Problem, period: int, unit: int, rise: float) -> bool:
    return -problem.ramp_down[period, unit] - _NOISE_MW <= rise <= problem.ramp_up[period, unit] + _NOISE_MW


@kernel
def improve_pairs(
    problem: Problem, tables: PairTables, schedule: Floats, pairs: Ints, steps: Floats, pushes: Floats
) -> float:
    """Re-dispatch each pair in turn, keeping a feasible schedule feasible. Return the saving per hour.

    A pair's push is a false extra cost per MW on its first unit, which makes it leave a local optimum.
    """
    saving, outputs, total, last = 0.0, tables.outputs, tables.total, len(schedule) - 1
    for index in range(len(pairs)):
        pair, present = pairs[index], 0.0
        for period in range(last + 1):
            _list_options(problem, tables, period, schedule, pair, steps[index])
            for option in range(tables.options[period]):
                total[period, option] += pushes[index] * (outputs[period, 0, option] - outputs[period, 0, 0])
            present += total[period, 0]
            for option in range(tables.options[period] if period > 0 else 0):
                least = math.inf
                for earlier in range(tables.options[period - 1]):
                    if (
                        total[period - 1, earlier] < least
                        and _within_ramp(
                            problem, period, pair[0], outputs[period, 0, option] - outputs[period - 1, 0, earlier]
                        )
                        and _within_ramp(
                            problem, period, pair[1], outputs[period, 1, option] - outputs[period - 1, 1, earlier]
                        )
                    ):
                        least, tables.came_from[period, option] = total[period - 1, earlier], earlier
                total[period, option] += least
        best = 0
        for option in range(tables.options[last]):
            if total[last, option] < total[last, best]:
                best = option
        if total[last, best] < present - 1e-13 * abs(present):
            saving += present - total[last, best]
            for period in range(last, -1, -1):
                schedule[period, pair[0]], schedule[period, pair[1]] = (
                    outputs[period, 0, best],
                    outputs[period, 1, best],
                )
                saving += pushes[index] * (outputs[period, 0, best] - outputs[period, 0, 0])
                best = tables.came_from[period, best]
    return saving
