"""The search's repair and penalty as a function of the point alone, for any optimiser.

A search draws the order in which units take up an imbalance from its run's stream. Here the point seeds that stream.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._jit import fused, inlined, kernel, summing
from ..._model.parts import Floats
from ..._program.fleet import ALLOWED_MISS_MW, AMP, CONST, FREQ, HIGH, LINEAR, LOW, ORIGIN, QUAD
from ...cdmde._engine import compiled_objective, evaluate
from ...cdmde._random import Stream, bits_at, uniform_pair
from ..costs import quadratic
from ..search_limits import NOISE_MW
from .repair import PENALTY, SearchObjective, repair

# Points in one cell of this size share their order, so the fitness is continuous inside a cell.
_CELL_MW = 1.0
# sin(πr) / r in powers of r², from the highest. Up to |r| = 1/2 the error is under 1e-15.
_SINE_SERIES = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(9, -1, -1))
_NO_STREAM: Any = None  # these objectives leave a run's stream alone


class AnyCase(NamedTuple):
    search: SearchObjective
    low: Floats  # the bounds of a point
    high: Floats
    money: float  # what one of the solvers' money per hour comes to in a period
    stream: Stream


class PlainCase(NamedTuple):
    """One period with no losses and no constraint but its balance, and a quadratic with valve points for each unit."""

    terms: Floats  # as `Fleet.pieces`, with the bounds of a point as LOW and HIGH
    demand: float
    money: float
    orders: NDArray[np.uint32]  # shuffles of the units, each written twice so that it can be entered anywhere


@summing
def clip_and_seed(point: Floats, low: Floats, high: Floats) -> np.uint64:
    """The seed is a sum of whole numbers, so no rounding can make it differ between machines."""
    seed = 0.0
    for index in range(len(point)):
        point[index] = min(max(point[index], low[index]), high[index])
        seed += np.floor(point[index] * (1 / _CELL_MW)) * np.int32(2 * index + 1)
    return np.uint64(np.int64(seed))


@inlined
def _penalised(cost: float, violation_mw: float) -> float:
    """What the audit is sure to let pass is not charged."""
    if not math.isfinite(cost):  # ramps hold some unit where it has no allowed output
        return PENALTY * (violation_mw + 1.0)
    return cost + PENALTY * violation_mw if violation_mw > ALLOWED_MISS_MW else cost


@inlined
def begin_point(objective: AnyCase, point: Floats) -> None:
    """Clip it, and leave nothing of the point before in the order of the units."""
    objective.stream[0] = clip_and_seed(point, objective.low, objective.high)
    for unit in range(len(objective.search.order)):
        objective.search.order[unit] = unit


@compiled_objective(AnyCase)
def _evaluate_any(objective: AnyCase, points: Floats, fitness: Floats, stream: Stream) -> None:
    for row in range(len(points)):
        begin_point(objective, points[row])
        cost, violation_mw = repair(objective.search, points[row], objective.stream)
        fitness[row] = _penalised(cost * objective.money, violation_mw)


@fused
def _sine_size(angle: float) -> float:
    """|sin(angle)|. A loop can compute four of these at once, which it cannot with the library's sine."""
    half_turns = angle * (1 / math.pi)
    rest = half_turns - np.rint(half_turns)
    series = _SINE_SERIES[0]
    for coefficient in _SINE_SERIES[1:]:
        series = series * (rest * rest) + coefficient
    return abs(rest * series)


@summing
def _plain_cost(terms: Floats, output: Floats) -> float:
    total = 0.0
    for unit in range(len(output)):
        total += quadratic(terms[CONST, unit], terms[LINEAR, unit], terms[QUAD, unit], output[unit])
        total += terms[AMP, unit] * _sine_size(terms[FREQ, unit] * (terms[ORIGIN, unit] - output[unit]))
    return total


@summing
def total_output(output: Floats) -> float:
    total = 0.0
    for unit in range(len(output)):
        total += output[unit]
    return total


@inlined
def _plain_balance(objective: PlainCase, output: Floats, seed: np.uint64) -> float:
    """Send units to their limit in turn, until one has room for the rest of the imbalance. Return what is left."""
    surplus = total_output(output) - objective.demand
    if abs(surplus) <= NOISE_MW:
        return 0.0
    limit = objective.terms[LOW] if surplus > 0 else objective.terms[HIGH]
    shuffle_share, first_share = uniform_pair(bits_at(seed, 0))
    shuffle, first = int(shuffle_share * len(objective.orders)), int(first_share * len(output))
    left = abs(surplus)
    for unit in objective.orders[shuffle, first : first + len(output)]:
        room = abs(limit[unit] - output[unit])
        if room > left:
            output[unit] -= math.copysign(left, surplus)
            return 0.0
        output[unit] = limit[unit]
        left -= room
    return left


@inlined
def plain_fitness(objective: PlainCase, output: Floats, seed: np.uint64) -> float:
    imbalance = _plain_balance(objective, output, seed)
    return _penalised(_plain_cost(objective.terms, output) * objective.money, imbalance)


@compiled_objective(PlainCase)
def _evaluate_plain(objective: PlainCase, points: Floats, fitness: Floats, stream: Stream) -> None:
    """`_evaluate_any` without the steps that such a case does not need. It is several times quicker."""
    for row in range(len(points)):
        seed = clip_and_seed(points[row], objective.terms[LOW], objective.terms[HIGH])
        fitness[row] = plain_fitness(objective, points[row], seed)


@kernel
def score(objective: Any, points: Floats, repaired: Floats, fitness: Floats) -> bool:
    """Leave the points as they are. `repaired` has a row for each, or one for all. False if a point holds NaN."""
    for row in range(len(points)):
        place = min(row, len(repaired) - 1)
        point, copy, nans = points[row], repaired[place], 0
        for index in range(len(point)):
            copy[index] = point[index]
            if math.isnan(point[index]):
                nans += 1
        if nans:
            return False
        evaluate(objective, repaired[place : place + 1], fitness[row : row + 1], _NO_STREAM)
    return True
