"""A unit's convex envelope on an interval.

Cost less price × output is least on a convex arc, or at an end of a concave one: those are the *candidates*.
`least_net_cost` looks at every candidate, and is all that a bound rests on. The unit's *supply curve*, the
envelope's slope against output, only serves to find a good price quickly.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._jit import Records, helper, inlined, records
from ..._model.parts import Floats, Ints
from ..._program.fleet import AMP, EXP_AMP, EXP_RATE, FREQ, LINEAR, ORIGIN, QUAD, Fleet
from ..arcs import curvature, make_arcs
from ..costs import exponential, piece_cost, quadratic_slope, ripple_slope

_MOST_NEWTON_STEPS = 60
_COST_ROUNDING = 1e-14  # of a cost
_REVENUE_ROUNDING = 1e-15  # of price × output
_SUPPLY_POINTS_PER_ARC = 4  # besides the inner ends of its chords: its two ends, each reached at two prices

_curvature = inlined(curvature)


class Envelopes(NamedTuple):
    pieces: Floats
    arcs: Records
    first_arc: Ints  # by curve
    spans: Records  # by unit: the curve in hand, and where its candidates and supply points start and stop
    candidates: Records  # a single point has infinite slopes; `entry` is the price at which one joins the envelope
    supply: Records  # the corners of the supply curves
    stack: Ints  # scratch: the candidates on the envelope being built


def new_envelopes(fleet: Fleet) -> Envelopes:
    arcs, count = make_arcs(fleet), fleet.shape[1]
    first_arc = np.searchsorted(fleet.piece_curve[arcs["piece"]], np.arange(fleet.set_count * count + 1))
    points_before_arc = np.concatenate([[0], np.cumsum(_SUPPLY_POINTS_PER_ARC + arcs["chords"])])

    def room_for_largest(before_curve: Ints) -> Ints:
        """Where each unit's records start, if it has room for those of any of its curves."""
        return np.append(0, np.cumsum(np.diff(before_curve).reshape(-1, count).max(axis=0)))

    first_candidate = 2 * room_for_largest(first_arc)
    first_point = room_for_largest(points_before_arc[first_arc]) + np.arange(count + 1)
    ends = ("curve", "candidate_first", "candidate_stop", "point_first", "point_stop")
    spans = records(count, **dict.fromkeys(ends, np.int64))
    spans["candidate_first"] = first_candidate[:-1]
    spans["point_first"] = first_point[:-1]
    values = ("start", "end", "start_cost", "end_cost", "start_slope", "end_slope", "entry")
    candidates = records(first_candidate[-1], arc=np.int64, **dict.fromkeys(values, float))
    supply = records(first_point[-1], output=float, price=float)
    return Envelopes(fleet.pieces, arcs, first_arc, spans, candidates, supply, np.zeros(len(candidates), np.int64))


@helper
def cost_and_slope(pieces: Floats, piece: int, crest: float, p: float) -> tuple[float, float]:
    slope = quadratic_slope(pieces[LINEAR, piece], pieces[QUAD, piece], p)
    if pieces[AMP, piece] != 0:
        slope += ripple_slope(pieces[AMP, piece], pieces[FREQ, piece], pieces[ORIGIN, piece], p, crest)
    if pieces[EXP_AMP, piece] != 0:
        slope += pieces[EXP_RATE, piece] * exponential(pieces[EXP_AMP, piece], pieces[EXP_RATE, piece], p)
    return piece_cost(pieces, piece, p), slope


@inlined
def _piece_curvature(pieces: Floats, piece: int, p: float) -> float:
    ripple = pieces[AMP, piece], pieces[FREQ, piece], pieces[ORIGIN, piece]
    growth = pieces[EXP_AMP, piece], pieces[EXP_RATE, piece]
    return _curvature(pieces[QUAD, piece], ripple[0], ripple[1], ripple[2], growth[0], growth[1], p)


@helper
def _least_inside(envelopes: Envelopes, index: int, price: float) -> tuple[float, float]:
    """Newton's method for slope = price. The tangent there lies under the arc, however inexact the point."""
    candidate = envelopes.candidates[index]
    arc = envelopes.arcs[candidate.arc]
    low, high = candidate.start, candidate.end
    p = low + (high - low) * (price - candidate.start_slope) / (candidate.end_slope - candidate.start_slope)
    least = -math.inf
    for _ in range(_MOST_NEWTON_STEPS):
        cost, slope = cost_and_slope(envelopes.pieces, arc.piece, arc.crest, p)
        miss = slope - price
        tangent_dip = max(miss * (p - low), miss * (p - high))
        least = max(least, cost - price * p - tangent_dip)
        if arc.chords == 0 or tangent_dip <= _COST_ROUNDING * (abs(cost) + abs(price * p)):
            break
        low, high = (low, p) if miss > 0 else (p, high)
        p -= miss / _piece_curvature(envelopes.pieces, arc.piece, p)
        if not low < p < high:
            p = (low + high) / 2
    return p, least


@helper
def _least_on(envelopes: Envelopes, index: int, price: float) -> tuple[float, float]:
    """The output at which cost − price·output is least on a candidate, and a lower bound on that least value."""
    candidate = envelopes.candidates[index]
    if price <= candidate.start_slope:
        return candidate.start, candidate.start_cost - price * candidate.start
    if price >= candidate.end_slope:
        return candidate.end, candidate.end_cost - price * candidate.end
    return _least_inside(envelopes, index, price)


@helper
def least_net_cost(envelopes: Envelopes, unit: int, price: float) -> float:
    least = math.inf
    for index in range(envelopes.spans[unit].candidate_first, envelopes.spans[unit].candidate_stop):
        least = min(least, _least_on(envelopes, index, price)[1])
    return least


@helper
def _add_candidate(envelopes: Envelopes, unit: int, arc_index: int, start: float, end: float) -> None:
    """Of a single point and a candidate that touches it, the point is kept only if it is cheaper there."""
    span, arc = envelopes.spans[unit], envelopes.arcs[arc_index]
    index = span.candidate_stop
    start_cost, start_slope = cost_and_slope(envelopes.pieces, arc.piece, arc.crest, start)
    if index > span.candidate_first and envelopes.candidates[index - 1].end == start:
        previous = envelopes.candidates[index - 1]
        if start == end and start_cost >= previous.end_cost:
            return
        if previous.start == start and start_cost <= previous.end_cost:
            index -= 1
    candidate = envelopes.candidates[index]
    candidate.arc, candidate.start, candidate.end = arc_index, start, end
    candidate.start_cost = start_cost
    if end > start:
        candidate.start_slope = start_slope
        candidate.end_cost, candidate.end_slope = cost_and_slope(envelopes.pieces, arc.piece, arc.crest, end)
    else:
        candidate.end_cost = start_cost
        candidate.start_slope = candidate.end_slope = math.inf
    span.candidate_stop = index + 1


@helper
def _common_tangent(envelopes: Envelopes, left_index: int, right_index: int) -> float:
    """The price at which two candidates are equally cheap."""
    left, right = envelopes.candidates[left_index], envelopes.candidates[right_index]
    noise = _COST_ROUNDING * (abs(left.end_cost) + abs(right.start_cost))
    meet = left.end == right.start and abs(left.end_cost - right.start_cost) <= noise
    if meet and left.end_slope <= right.start_slope < math.inf:
        return left.end_slope
    low, high = -math.inf, math.inf
    price = (right.end_cost - left.start_cost) / (right.end - left.start)
    for _ in range(_MOST_NEWTON_STEPS):
        left_output, left_value = _least_on(envelopes, left_index, price)
        right_output, right_value = _least_on(envelopes, right_index, price)
        excess = left_value - right_value
        if abs(excess) <= noise + _REVENUE_ROUNDING * abs(price * right_output):
            break
        low, high = (low, price) if excess > 0 else (price, high)
        if right_output > left_output:
            price -= excess / (right_output - left_output)
        elif excess > 0:  # they touch, with a step in cost between them
            price = (right.start_cost - left.start_cost) / (right.start - left.start)
        else:
            price = (right.end_cost - left.end_cost) / (right.end - left.end)
        if not low < price < high:
            if math.isinf(low + high):
                return high if excess > 0 else low
            price = (low + high) / 2
    return price


@inlined
def _add_supply_point(envelopes: Envelopes, unit: int, output: float, price: float) -> None:
    span, supply = envelopes.spans[unit], envelopes.supply
    point = span.point_stop
    if point > span.point_first:  # rounding must not turn the curve back
        output = max(output, supply[point - 1].output)
        price = max(price, supply[point - 1].price)
    supply[point].output, supply[point].price = output, price
    span.point_stop = point + 1


@helper
def _list_candidates(envelopes: Envelopes, unit: int, low: float, high: float) -> None:
    span = envelopes.spans[unit]
    span.candidate_stop = span.candidate_first
    for index in range(envelopes.first_arc[span.curve], envelopes.first_arc[span.curve + 1]):
        arc = envelopes.arcs[index]
        start, end = max(arc.start, low), min(arc.end, high)
        if start <= end and arc.convex:
            _add_candidate(envelopes, unit, index, start, end)
        elif start <= end:
            _add_candidate(envelopes, unit, index, start, start)
            _add_candidate(envelopes, unit, index, end, end)


@helper
def _stack_lower_hull(envelopes: Envelopes, unit: int) -> int:
    """Graham's scan: leave the candidates that the envelope touches on the stack, and return their number."""
    stack, size = envelopes.stack, 0
    for index in range(envelopes.spans[unit].candidate_first, envelopes.spans[unit].candidate_stop):
        entry = -math.inf
        while size > 0:
            entry = _common_tangent(envelopes, stack[size - 1], index)
            if size == 1 or entry > envelopes.candidates[stack[size - 1]].entry:
                break
            size -= 1
        envelopes.candidates[index].entry = entry
        stack[size] = index
        size += 1
    return size


@helper
def build_envelope(envelopes: Envelopes, unit: int, low: float, high: float) -> None:
    """For the unit's allowed outputs in [low, high]. With none allowed, its supply curve has no points."""
    _list_candidates(envelopes, unit, low, high)
    size = _stack_lower_hull(envelopes, unit)
    span = envelopes.spans[unit]
    span.point_stop = span.point_first
    for position in range(size):
        index, is_last = envelopes.stack[position], position + 1 == size
        arc = envelopes.arcs[envelopes.candidates[index].arc]
        entry = envelopes.candidates[index].entry
        leaving = math.inf if is_last else envelopes.candidates[envelopes.stack[position + 1]].entry
        start = _least_on(envelopes, index, entry)[0]
        end = _least_on(envelopes, index, leaving)[0]
        if position > 0:
            _add_supply_point(envelopes, unit, start, entry)
        if end > start:
            chords = max(arc.chords, 1)
            for chord in range(chords + 1):
                p = end if chord == chords else start + (end - start) * chord / chords
                slope = cost_and_slope(envelopes.pieces, arc.piece, arc.crest, p)[1]
                _add_supply_point(envelopes, unit, p, min(slope, leaving))
        if not is_last:
            _add_supply_point(envelopes, unit, end, leaving)
        elif span.point_stop == span.point_first:  # a single allowed output
            _add_supply_point(envelopes, unit, end, 0.0)


@inlined
def output_at(envelopes: Envelopes, unit: int, price: float, fall: float) -> float:
    """The output at which the supply curve meets the line price − fall·output."""
    supply = envelopes.supply
    low, high = envelopes.spans[unit].point_first, envelopes.spans[unit].point_stop - 1
    if price <= supply[low].price + fall * supply[low].output:
        return supply[low].output
    if price > supply[high].price + fall * supply[high].output:
        return supply[high].output
    while high - low > 1:
        middle = (low + high) >> 1
        if price > supply[middle].price + fall * supply[middle].output:
            low = middle
        else:
            high = middle
    below = supply[low].price + fall * supply[low].output
    above = supply[high].price + fall * supply[high].output
    rise = (supply[high].output - supply[low].output) * (price - below) / (above - below)
    return min(supply[low].output + rise, supply[high].output)


@helper
def price_at(envelopes: Envelopes, unit: int, p: float) -> float:
    """The envelope's slope at an output strictly inside its range."""
    point = envelopes.spans[unit].point_first
    while envelopes.supply[point + 1].output < p:
        point += 1
    below, above = envelopes.supply[point], envelopes.supply[point + 1]
    return below.price + (above.price - below.price) * (p - below.output) / (above.output - below.output)
