"""Compiled arithmetic on convex piecewise-linear costs of one output.

A *curve* is a row of knots in order of output, each with the slope to its right. The last has an infinite slope, and
whatever the row holds after it means nothing.
"""

import numpy as np

from ...._jit import Records, helper, inlined, kernel, records
from ...._model.parts import TOLERANCE_MW, Floats, Ints


def make_knots(count: int) -> Records:
    return records(count, mw=float, cost=float, slope=float)


@inlined
def _put(curve: Records, index: int, mw: float, cost: float, slope: float) -> None:
    curve[index].mw = mw
    curve[index].cost = cost
    curve[index].slope = slope


@inlined
def _cost_from(curve: Records, index: int, mw: float) -> float:
    """Along the line that leaves this knot."""
    knot = curve[index]
    if knot.slope == np.inf:
        return float(knot.cost)
    return float(knot.cost + knot.slope * (mw - knot.mw))


@inlined
def _knot_before(curve: Records, index: int, mw: float) -> int:
    """The last one at or below this output, from `index` on."""
    while curve[index].slope < np.inf and curve[index + 1].mw <= mw:
        index += 1
    return index


@inlined
def _last(curve: Records) -> int:
    return _knot_before(curve, 0, np.inf)


@inlined
def cost_at(curve: Records, mw: float) -> float:
    return _cost_from(curve, _knot_before(curve, 0, mw), mw)


@inlined
def cheapest(curve: Records) -> int:
    index = 0
    while curve[index].slope < 0:
        index += 1
    return index


@inlined
def make_flat(out: Records, low: float, high: float, cost: float) -> None:
    _put(out, 0, low, cost, 0.0)
    _put(out, 1, high, cost, np.inf)


@helper
def add_hinge(curve: Records, out: Records, constant: float, slope: float, kink: float, steeper_by: float) -> None:
    """out = curve + constant + slope · P + steeper_by · max(P − kink, 0)"""
    count = 0
    for index in range(_last(curve) + 1):
        knot = curve[index]
        cost = knot.cost + constant + slope * knot.mw
        if knot.mw >= kink:
            _put(out, count, knot.mw, cost + steeper_by * (knot.mw - kink), knot.slope + slope + steeper_by)
        else:
            _put(out, count, knot.mw, cost, knot.slope + slope)
            if steeper_by > 0 and knot.slope < np.inf and curve[index + 1].mw > kink:
                count += 1
                _put(out, count, kink, _cost_from(out, count - 1, kink), knot.slope + slope + steeper_by)
        count += 1


@inlined
def spread(curve: Records, out: Records, ramp_down: float, ramp_up: float) -> None:
    """out(P) = the least cost of an output from which the ramps reach P."""
    bottom = cheapest(curve)
    for index in range(bottom + 1):
        _put(out, index, curve[index].mw - ramp_down, curve[index].cost, min(curve[index].slope, 0.0))
    for index in range(bottom, _last(curve) + 1):
        _put(out, index + 1, curve[index].mw + ramp_up, curve[index].cost, curve[index].slope)


@helper
def add(first: Records, second: Records, out: Records, most_mw: float) -> bool:
    """out = first + second, up to `most_mw`. False if no output is left."""
    mw = max(first[0].mw, second[0].mw)
    end = min(first[_last(first)].mw, second[_last(second)].mw, most_mw)
    if mw > end + TOLERANCE_MW:
        return False
    in_first = in_second = count = 0
    while True:
        in_first = _knot_before(first, in_first, mw)
        in_second = _knot_before(second, in_second, mw)
        cost = _cost_from(first, in_first, mw) + _cost_from(second, in_second, mw)
        if mw >= end:
            _put(out, count, mw, cost, np.inf)
            return True
        _put(out, count, mw, cost, first[in_first].slope + second[in_second].slope)
        count += 1
        mw = min(first[in_first + 1].mw, second[in_second + 1].mw, end)


@helper
def is_never_above(curve: Records, other: Records) -> bool:
    """Whether `curve` allows every output of `other`, at no more cost. Being convex, it is tried at the knots only."""
    last = _last(other)
    if other[0].mw < curve[0].mw or other[last].mw > curve[_last(curve)].mw:
        return False
    own = 0
    for index in range(last + 1):
        own = _knot_before(curve, own, other[index].mw)
        if _cost_from(curve, own, other[index].mw) > other[index].cost:
            return False
    return True


@kernel
def lower_hulls(first_point: Ints, mw: Floats, cost: Floats, out: Records) -> None:
    """For each group of points, sorted by output and then cost, the greatest curve below them, from the same index."""
    for group in range(len(first_point) - 1):
        first = first_point[group]
        top = first - 1
        for point in range(first, first_point[group + 1]):
            if top >= first and mw[point] <= out[top].mw:
                continue
            while top >= first:
                out[top].slope = (cost[point] - out[top].cost) / (mw[point] - out[top].mw)
                if top == first or out[top].slope > out[top - 1].slope:
                    break
                top -= 1
            top += 1
            _put(out, top, mw[point], cost[point], np.inf)
