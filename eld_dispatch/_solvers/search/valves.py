"""The valve repair: units move to their nearest valve point or limit, and those that moved most restore the balance.

Two units on concave arcs can always trade output at a gain. So where the balance is the only constraint, an optimum
has at most one unit on such an arc, and the repair can reach it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._jit import helper, inlined
from ..._model.parts import Floats
from ..._program.fleet import ALLOWED_MISS_MW, AMP, FREQ, HIGH, LOW, ORIGIN, Fleet
from ...cdmde._engine import compiled_objective, evaluate
from ...cdmde._random import Stream
from ...cdmde._rivals.shared import copy_point
from ..arcs import smooth_curvature
from ..search_limits import NOISE_MW
from .repair import SearchObjective, admit, finish_period, surplus_in, take_up
from .repeatable import AnyCase, PlainCase, begin_point, clip_and_seed, plain_fitness, total_output

# A convex arc beside a valve point that is under this angle, about 3% of the way to the next, counts as that point.
_SLIVER_RADIANS = 0.1


class Ripples(NamedTuple):
    """By piece."""

    spacing_mw: Floats  # between valve points
    convex_mw: Floats  # an output nearer than this to a valve point stays; infinite if the piece has no concave ripple

    @property
    def any_concave(self) -> bool:
        return bool(np.isfinite(self.convex_mw).any())


def ripples_of(fleet: Fleet) -> Ripples:
    pieces = fleet.pieces
    bend_up = np.maximum(smooth_curvature(pieces, pieces[LOW]), smooth_curvature(pieces, pieces[HIGH]))
    bend_at_crest = np.abs(pieces[AMP]) * pieces[FREQ] ** 2
    concave = bend_at_crest > bend_up
    frequency = np.where(concave, pieces[FREQ], 1.0)
    convex_radians = np.arcsin(np.where(concave, bend_up, 0.0) / np.where(concave, bend_at_crest, 1.0))
    convex_mw = np.where(convex_radians < _SLIVER_RADIANS, 0.0, convex_radians / frequency)
    return Ripples(np.pi / frequency, np.where(concave, convex_mw, np.inf))


class ValvesOnAnyCase(NamedTuple):
    case: AnyCase
    ripples: Ripples
    moved_mw: Floats  # scratch, by unit
    trial: Floats  # scratch, as long as a point


class ValvesOnPlainCase(NamedTuple):
    case: PlainCase
    ripples: Ripples
    moved_mw: Floats


def with_valves(case: AnyCase | PlainCase, ripples: Ripples) -> ValvesOnAnyCase | ValvesOnPlainCase:
    if isinstance(case, PlainCase):
        return ValvesOnPlainCase(case, ripples, np.empty(len(ripples.spacing_mw)))
    return ValvesOnAnyCase(case, ripples, np.empty(len(case.search.order)), np.empty(len(case.low)))


@inlined
def _nearest_corner(p: float, low: float, high: float, origin: float, spacing_mw: float, convex_mw: float) -> float:
    """The valve point or the end of [low, high] that is nearest to `p`; or `p` itself, on a convex arc."""
    valve_point = origin + np.rint((p - origin) / spacing_mw) * spacing_mw
    end = low if p - low <= high - p else high
    corner = valve_point if abs(valve_point - p) < abs(end - p) else end
    return p if abs(valve_point - p) < convex_mw else corner


@inlined
def _unit_corner(fleet: Fleet, ripples: Ripples, period: int, unit: int, p: float, low: float, high: float) -> float:
    """Within the piece that holds `p`, so the edge of a zone or of a fuel's range is a corner too."""
    set_start = fleet.price_set[period] * fleet.first_piece[len(fleet.first_piece) - 1]
    for piece in range(set_start + fleet.first_piece[unit], set_start + fleet.first_piece[unit + 1]):
        start = max(fleet.pieces[LOW, piece], low)
        end = min(fleet.pieces[HIGH, piece], high)
        if start <= p <= end:
            origin = fleet.pieces[ORIGIN, piece]
            return _nearest_corner(p, start, end, origin, ripples.spacing_mw[piece], ripples.convex_mw[piece])
    return p


@inlined
def _next_to_take_up(moved_mw: Floats) -> int:
    """The unit that moved most, which is then struck off; or -1 once none is left."""
    chosen, most_mw = -1, NOISE_MW
    for unit in range(len(moved_mw)):
        if moved_mw[unit] > most_mw:
            chosen, most_mw = unit, moved_mw[unit]
    if chosen >= 0:
        moved_mw[chosen] = 0.0
    return chosen


@inlined
def _move_to_corners(
    objective: ValvesOnAnyCase, period: int, island: int, output: Floats, low: Floats, high: Floats
) -> None:
    search = objective.case.search
    for unit in range(len(output)):
        corner = output[unit]
        if search.limits.island[unit] == island:
            corner = _unit_corner(search.fleet, objective.ripples, period, unit, output[unit], low[unit], high[unit])
        objective.moved_mw[unit] = abs(corner - output[unit])
        output[unit] = corner


@inlined
def _balance_by_moved(
    search: SearchObjective, moved_mw: Floats, period: int, island: int, output: Floats, low: Floats, high: Floats
) -> None:
    surplus = surplus_in(search, period, island, output)
    while abs(surplus) > NOISE_MW:
        unit = _next_to_take_up(moved_mw)
        if unit < 0:
            return
        surplus = take_up(search, period, unit, surplus, output, low, high)


@helper
def _repair_with_valves(objective: ValvesOnAnyCase, candidate: Floats) -> tuple[float, float]:
    """The plain repair, with one more step in each period. It takes up what the units that moved cannot."""
    search, count = objective.case.search, len(objective.moved_mw)
    cost = violation = 0.0
    for period in range(len(search.fleet.demand)):
        output = candidate[period * count : (period + 1) * count]
        low, high, beyond_ramps = admit(search, period, candidate)
        for island in range(search.limits.island_demand.shape[1], -1, -1):
            _move_to_corners(objective, period, island, output, low, high)
            _balance_by_moved(search, objective.moved_mw, period, island, output, low, high)
        own_cost, own_violation = finish_period(search, period, output, low, high, objective.case.stream)
        cost += own_cost
        violation += beyond_ramps + own_violation
    return cost, violation


@compiled_objective(ValvesOnAnyCase)
def _evaluate_any(objective: ValvesOnAnyCase, points: Floats, fitness: Floats, stream: Stream) -> None:
    """A point that is not feasible at its corners, as for a line's limit, gets the plain repair instead."""
    trial = objective.trial
    for row in range(len(points)):
        copy_point(points[row], trial)
        begin_point(objective.case, trial)
        cost, violation_mw = _repair_with_valves(objective, trial)
        if violation_mw <= ALLOWED_MISS_MW and math.isfinite(cost):
            fitness[row] = cost * objective.case.money
            copy_point(trial, points[row])
        else:
            evaluate(objective.case, points[row : row + 1], fitness[row : row + 1], stream)


@compiled_objective(ValvesOnPlainCase)
def _evaluate_plain(objective: ValvesOnPlainCase, points: Floats, fitness: Floats, stream: Stream) -> None:
    """`_evaluate_any` without the steps that such a case does not need."""
    case, moved_mw = objective.case, objective.moved_mw
    low, high, origin = case.terms[LOW], case.terms[HIGH], case.terms[ORIGIN]
    spacing_mw, convex_mw = objective.ripples.spacing_mw, objective.ripples.convex_mw
    for row in range(len(points)):
        output = points[row]
        seed = clip_and_seed(output, low, high)
        for unit in range(len(output)):
            p = output[unit]
            output[unit] = _nearest_corner(p, low[unit], high[unit], origin[unit], spacing_mw[unit], convex_mw[unit])
            moved_mw[unit] = abs(output[unit] - p)
        surplus = total_output(output) - case.demand
        while abs(surplus) > NOISE_MW:
            unit = _next_to_take_up(moved_mw)
            if unit < 0:
                break
            target = min(max(output[unit] - surplus, low[unit]), high[unit])
            surplus += target - output[unit]
            output[unit] = target
        fitness[row] = plain_fitness(case, output, seed)
