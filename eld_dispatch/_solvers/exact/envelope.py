"""A unit's convex envelope on an interval.

Cost less price × output is least at a *site*: on a convex arc, or at the end of a concave one. `least_net_cost`
looks at every site, and is all that a bound rests on. The *stairs*, the envelope's slope against output, only
serve to find a good price quickly.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._jit import Records, helper, inlined, records
from ..._model.parts import Floats, Ints
from ..arcs import curvature, make_arcs
from ..costs import exponential, piece_cost, quadratic_slope, ripple_slope
from ..problem import AMP, EXP_AMP, EXP_RATE, FREQ, LINEAR, ORIGIN, QUAD, Problem

_curvature = inlined(curvature)


class Envelopes(NamedTuple):
    pieces: Floats
    arcs: Records
    spans: Records  # by unit: where its arcs, sites and stairs start and stop
    sites: Records  # a single point has infinite slopes; `entry` is the price at which a site joins the hull
    stairs: Records
    hull: Ints


def new_envelopes(problem: Problem) -> Envelopes:
    arcs, units = make_arcs(problem), problem.shape[1]
    first_arc = np.searchsorted(arcs["piece"], problem.first)
    first_stair = np.concatenate([[0], np.cumsum(4 + arcs["steps"])])[first_arc] + np.arange(units + 1)
    ends = ("arc_first", "arc_stop", "site_first", "site_stop", "stair_first", "stair_stop")
    spans = records(units, **dict.fromkeys(ends, np.int64))
    spans["arc_first"], spans["arc_stop"] = first_arc[:-1], first_arc[1:]
    spans["site_first"], spans["stair_first"] = 2 * first_arc[:-1], first_stair[:-1]
    values = ("start", "end", "start_cost", "end_cost", "start_slope", "end_slope", "entry")
    sites = records(2 * len(arcs), arc=np.int64, **dict.fromkeys(values, float))
    stairs = records(first_stair[-1], output=float, price=float)
    return Envelopes(problem.pieces, arcs, spans, sites, stairs, np.zeros(len(sites), np.int64))


@helper
def cost_and_slope(pieces: Floats, k: int, crest: float, p: float) -> tuple[float, float]:
    slope = quadratic_slope(pieces[LINEAR, k], pieces[QUAD, k], p)
    if pieces[AMP, k] != 0:
        slope += ripple_slope(pieces[AMP, k], pieces[FREQ, k], pieces[ORIGIN, k], p, crest)
    if pieces[EXP_AMP, k] != 0:
        slope += pieces[EXP_RATE, k] * exponential(pieces[EXP_AMP, k], pieces[EXP_RATE, k], p)
    return piece_cost(pieces, k, p), slope


@helper
def _least_inside(own: Envelopes, site: int, price: float) -> tuple[float, float]:
    """Newton's method for slope = price. The tangent there lies under the arc, however inexact the point."""
    arc, row, pieces = own.sites[site].arc, own.sites[site], own.pieces
    k, low, high = own.arcs[arc].piece, row.start, row.end
    p = low + (high - low) * (price - row.start_slope) / (row.end_slope - row.start_slope)
    least = -math.inf
    for _ in range(50):
        cost, slope = cost_and_slope(pieces, k, own.arcs[arc].crest, p)
        miss = slope - price
        dip = max(miss * (p - low), miss * (p - high))
        least = max(least, cost - price * p - dip)
        if own.arcs[arc].steps == 0 or dip <= 1e-14 * (abs(cost) + abs(price * p)):
            break
        low, high = (low, p) if miss > 0 else (p, high)
        p -= miss / _curvature(
            pieces[QUAD, k],
            pieces[AMP, k],
            pieces[FREQ, k],
            pieces[ORIGIN, k],
            pieces[EXP_AMP, k],
            pieces[EXP_RATE, k],
            p,
        )
        if not low < p < high:
            p = (low + high) / 2
    return p, least


@inlined
def _least_at_site(own: Envelopes, site: int, price: float) -> tuple[float, float]:
    """The output at which cost − price·output is least on a site, and a lower bound on that least value."""
    sites = own.sites
    if price <= sites[site].start_slope:
        return sites[site].start, sites[site].start_cost - price * sites[site].start
    if price >= sites[site].end_slope:
        return sites[site].end, sites[site].end_cost - price * sites[site].end
    return _least_inside(own, site, price)


@inlined
def least_net_cost(own: Envelopes, unit: int, price: float) -> float:
    least = math.inf
    for site in range(own.spans[unit].site_first, own.spans[unit].site_stop):
        least = min(least, _least_at_site(own, site, price)[1])
    return least


@helper
def _add_site(own: Envelopes, unit: int, arc: int, start: float, end: float) -> None:
    """Append a site. Of a point and a site that touches it, the point is kept only if it is cheaper there."""
    site, sites, k = own.spans[unit].site_stop, own.sites, own.arcs[arc].piece
    start_cost, start_slope = cost_and_slope(own.pieces, k, own.arcs[arc].crest, start)
    if site > own.spans[unit].site_first and sites[site - 1].end == start:
        if start == end and start_cost >= sites[site - 1].end_cost:
            return
        if sites[site - 1].start == start and start_cost <= sites[site - 1].end_cost:
            site -= 1
    end_cost, end_slope = start_cost, math.inf
    if end > start:
        end_cost, end_slope = cost_and_slope(own.pieces, k, own.arcs[arc].crest, end)
    sites[site].start, sites[site].start_cost, sites[site].start_slope = start, start_cost, start_slope
    sites[site].end, sites[site].end_cost, sites[site].end_slope = end, end_cost, end_slope
    if end == start:
        sites[site].start_slope = math.inf
    own.sites[site].arc, own.spans[unit].site_stop = arc, site + 1


@helper
def _bridge_price(own: Envelopes, left: int, right: int) -> float:
    """The slope of the common tangent of two sites."""
    a, b = own.sites[left], own.sites[right]
    noise = 1e-14 * (abs(a.end_cost) + abs(b.start_cost))
    if a.end == b.start and abs(a.end_cost - b.start_cost) <= noise and a.end_slope <= b.start_slope < math.inf:
        return a.end_slope
    low, high = -math.inf, math.inf
    price = (b.end_cost - a.start_cost) / (b.end - a.start)
    for _ in range(60):
        left_output, left_value = _least_at_site(own, left, price)
        right_output, right_value = _least_at_site(own, right, price)
        excess = left_value - right_value
        if abs(excess) <= noise + 1e-15 * abs(price * right_output):
            break
        low, high = (low, price) if excess > 0 else (price, high)
        if right_output > left_output:
            price -= excess / (right_output - left_output)
        elif excess > 0:  # the sites touch, with a step in cost between them
            price = (b.start_cost - a.start_cost) / (b.start - a.start)
        else:
            price = (b.end_cost - a.end_cost) / (b.end - a.end)
        if not low < price < high:
            if math.isinf(low + high):
                return high if excess > 0 else low
            price = (low + high) / 2
    return price


@inlined
def _add_stair(own: Envelopes, unit: int, output: float, price: float) -> None:
    stair = own.spans[unit].stair_stop
    if stair > own.spans[unit].stair_first:
        output, price = max(output, own.stairs[stair - 1].output), max(price, own.stairs[stair - 1].price)
    own.stairs[stair].output, own.stairs[stair].price, own.spans[unit].stair_stop = output, price, stair + 1


@helper
def build_envelope(own: Envelopes, unit: int, low: float, high: float) -> None:
    """Sites and stairs for the unit's allowed outputs in [low, high]. With none allowed there are no stairs."""
    arcs, base = own.arcs, own.spans[unit].site_first
    own.spans[unit].site_stop, own.spans[unit].stair_stop = base, own.spans[unit].stair_first
    for arc in range(own.spans[unit].arc_first, own.spans[unit].arc_stop):
        start, end = max(arcs[arc].start, low), min(arcs[arc].end, high)
        if start <= end:
            _add_site(own, unit, arc, start, end if arcs[arc].convex else start)
            if not arcs[arc].convex:
                _add_site(own, unit, arc, end, end)
    size = 0
    for site in range(base, own.spans[unit].site_stop):
        entry = -math.inf
        while size > 0:
            entry = _bridge_price(own, own.hull[size - 1], site)
            if size == 1 or entry > own.sites[own.hull[size - 1]].entry:
                break
            size -= 1
        own.hull[size], own.sites[site].entry = site, entry
        size += 1
    for index in range(size):
        site, arc = own.hull[index], own.sites[own.hull[index]].arc
        entry = own.sites[site].entry
        leaving = own.sites[own.hull[index + 1]].entry if index + 1 < size else math.inf
        start, end = _least_at_site(own, site, entry)[0], _least_at_site(own, site, leaving)[0]
        if index > 0:
            _add_stair(own, unit, start, entry)
        steps = max(arcs[arc].steps, 1)
        for step in range(steps + 1 if end > start else 0):
            p = end if step == steps else start + (end - start) * step / steps
            _add_stair(own, unit, p, min(cost_and_slope(own.pieces, arcs[arc].piece, arcs[arc].crest, p)[1], leaving))
        if index + 1 < size or own.spans[unit].stair_stop == own.spans[unit].stair_first:
            _add_stair(own, unit, end, leaving if index + 1 < size else 0.0)


@inlined
def output_at(own: Envelopes, unit: int, price: float, fall: float) -> float:
    """The output at which the envelope's slope meets the line price − fall·output."""
    stairs = own.stairs
    low, high = own.spans[unit].stair_first, own.spans[unit].stair_stop - 1
    if price <= stairs[low].price + fall * stairs[low].output:
        return stairs[low].output
    if price > stairs[high].price + fall * stairs[high].output:
        return stairs[high].output
    while high - low > 1:
        middle = (low + high) >> 1
        if price > stairs[middle].price + fall * stairs[middle].output:
            low = middle
        else:
            high = middle
    below, above = stairs[low].price + fall * stairs[low].output, stairs[high].price + fall * stairs[high].output
    return min(
        stairs[low].output + (stairs[high].output - stairs[low].output) * (price - below) / (above - below),
        stairs[high].output,
    )


@inlined
def price_at(own: Envelopes, unit: int, p: float) -> float:
    """The envelope's slope at an output strictly inside its range."""
    stairs, stair = own.stairs, own.spans[unit].stair_first
    while stairs[stair + 1].output < p:
        stair += 1
    return stairs[stair].price + (stairs[stair + 1].price - stairs[stair].price) * (p - stairs[stair].output) / (
        stairs[stair + 1].output - stairs[stair].output
    )
