"""With the power outputs given: the cheapest way to share one period's heat load. It is compiled for the search.

A *source* is a cogeneration unit or a boiler, with the former first.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._jit import helper, kernel
from ..._model.parts import Bools, Floats, Ints

# The rows of `HeatTerms.costs`: fuel price × (const + linear·H + quad·H² + cross·P·H + moved·P²).
CONST, LINEAR, QUAD, CROSS, MOVED = range(5)
# The rows of the scratch array.
SHARE, LOW, HIGH, SLOPE, OUTSIDE = range(5)

_NEAR_MW = 2e-7  # an output this near a piece counts as in it: at an upright edge, rounding decides much heat
_BISECTIONS = 64


class HeatTerms(NamedTuple):
    unit: Ints  # by cogeneration unit: its place among the outputs
    first_piece: Ints  # of its region's convex pieces; one more ends the last unit's
    first_corner: Ints  # by piece, likewise
    power_mw: Floats  # by corner, as is the next
    heat_mwth: Floats
    costs: Floats
    load_mwth: Floats  # by period; the rest go by period and source
    runs: Bools
    fuel_price: Floats
    least_mwth: Floats
    most_mwth: Floats

    def select(self, periods: slice) -> "HeatTerms":
        by_period = ("load_mwth", "runs", "fuel_price", "least_mwth", "most_mwth")
        return self._replace(**{name: getattr(self, name)[periods] for name in by_period})

    def new_scratch(self) -> Floats:
        return np.zeros((OUTSIDE + 1, self.costs.shape[1]))


@helper
def _heat_range(terms: HeatTerms, piece: int, p: float) -> tuple[float, float]:
    """The least and the greatest heat of a piece at this power. The least is the greater where it has none."""
    first, stop = terms.first_corner[piece], terms.first_corner[piece + 1]
    power, heat = terms.power_mw, terms.heat_mwth
    least_mw, most_mw = math.inf, -math.inf
    for corner in range(first, stop):
        least_mw, most_mw = min(least_mw, power[corner]), max(most_mw, power[corner])
    low, high = math.inf, -math.inf
    if not least_mw - _NEAR_MW <= p <= most_mw + _NEAR_MW:
        return low, high
    p = min(max(p, least_mw), most_mw)
    for start in range(first, stop):
        end = start + 1 if start + 1 < stop else first
        if abs(p - power[start]) <= _NEAR_MW:
            low, high = min(low, heat[start]), max(high, heat[start])
        if min(power[start], power[end]) < p < max(power[start], power[end]):
            on_edge = heat[start] + (heat[end] - heat[start]) * (p - power[start]) / (power[end] - power[start])
            low, high = min(low, on_edge), max(high, on_edge)
    return low, high


@helper
def _nearest_heat(terms: HeatTerms, period: int, source: int, p: float, wanted: float) -> float:
    """That the region allows at this power, and the period's limits too. Infinite if there is none."""
    nearest = math.inf
    for piece in range(terms.first_piece[source], terms.first_piece[source + 1]):
        low, high = _heat_range(terms, piece, p)
        low, high = max(low, terms.least_mwth[period, source]), min(high, terms.most_mwth[period, source])
        heat = min(max(wanted, low), high)
        if low <= high and abs(heat - wanted) < abs(nearest - wanted):
            nearest = heat
    return nearest


@helper
def _power_in_region(terms: HeatTerms, source: int, output: Floats) -> float:
    """The unit's output, or the nearest that its region has."""
    p, below, above = output[terms.unit[source]], False, False
    first, stop = terms.first_corner[terms.first_piece[source]], terms.first_corner[terms.first_piece[source + 1]]
    nearest = terms.power_mw[first]
    for corner in range(first, stop):
        power = terms.power_mw[corner]
        below, above = below or power <= p, above or power >= p
        if abs(power - p) < abs(nearest - p):
            nearest = power
    return p if below and above else nearest


@helper
def _heat_at_price(terms: HeatTerms, period: int, source: int, price: float, scratch: Floats) -> float:
    curvature = 2 * terms.fuel_price[period, source] * terms.costs[QUAD, source]
    gain = price - scratch[SLOPE, source]
    wanted = gain / curvature if curvature > 0 else math.copysign(math.inf, gain)
    return min(max(wanted, scratch[LOW, source]), scratch[HIGH, source])


@helper
def _total_at_price(terms: HeatTerms, period: int, price: float, scratch: Floats) -> float:
    total = 0.0
    for source in range(scratch.shape[1]):
        total += _heat_at_price(terms, period, source, price, scratch)
    return total


@helper
def _set_ranges(terms: HeatTerms, period: int, output: Floats, scratch: Floats) -> None:
    """Each source's least and greatest heat, and its incremental cost at none."""
    for source in range(scratch.shape[1]):
        low, high, p = terms.least_mwth[period, source], terms.most_mwth[period, source], 0.0
        if not terms.runs[period, source]:
            low = high = 0.0
        elif source < len(terms.unit):
            p = _power_in_region(terms, source, output)
            least = _nearest_heat(terms, period, source, p, low)
            if least < math.inf:
                low, high = least, _nearest_heat(terms, period, source, p, high)
        scratch[LOW, source], scratch[HIGH, source] = low, high
        slope = terms.costs[LINEAR, source] + terms.costs[CROSS, source] * p
        scratch[SLOPE, source] = terms.fuel_price[period, source] * slope


@helper
def _share_at_equal_cost(terms: HeatTerms, period: int, scratch: Floats) -> None:
    """Bisection finds two prices around the heat price. The shares lie between theirs, which settles any tie."""
    cheap, dear, load = math.inf, -math.inf, terms.load_mwth[period]
    for source in range(scratch.shape[1]):
        curvature = 2 * terms.fuel_price[period, source] * terms.costs[QUAD, source]
        cheap = min(cheap, scratch[SLOPE, source] + curvature * scratch[LOW, source])
        dear = max(dear, scratch[SLOPE, source] + curvature * scratch[HIGH, source])
    margin = max(abs(cheap), abs(dear))
    cheap, dear = (cheap - margin, dear + margin) if margin > 0 else (-1.0, 1.0)
    for _ in range(_BISECTIONS):
        price = (cheap + dear) / 2
        if _total_at_price(terms, period, price, scratch) < load:
            cheap = price
        else:
            dear = price
    less, more = _total_at_price(terms, period, cheap, scratch), _total_at_price(terms, period, dear, scratch)
    part = min(max((load - less) / (more - less), 0.0), 1.0) if more > less else 0.0
    for source in range(scratch.shape[1]):
        low = _heat_at_price(terms, period, source, cheap, scratch)
        scratch[SHARE, source] = low + part * (_heat_at_price(terms, period, source, dear, scratch) - low)


@helper
def share_heat(terms: HeatTerms, period: int, output: Floats, scratch: Floats) -> tuple[float, float]:
    """Return the cost per hour, and the MWth by which the shares miss the load or lie in a gap of their region."""
    _set_ranges(terms, period, output, scratch)
    _share_at_equal_cost(terms, period, scratch)
    costs, cost, total, outside = terms.costs, 0.0, 0.0, 0.0
    for source in range(scratch.shape[1]):
        heat, scratch[OUTSIDE, source] = scratch[SHARE, source], 0.0
        if not terms.runs[period, source]:
            continue
        own = costs[CONST, source] + (costs[LINEAR, source] + costs[QUAD, source] * heat) * heat
        if source < len(terms.unit):
            p = _power_in_region(terms, source, output)
            own += (costs[CROSS, source] * heat + costs[MOVED, source] * p) * p
            scratch[OUTSIDE, source] = abs(_nearest_heat(terms, period, source, p, heat) - heat)
        cost += terms.fuel_price[period, source] * own
        total += heat
        outside += scratch[OUTSIDE, source]
    return cost, abs(total - terms.load_mwth[period]) + outside


@kernel
def share_all_heat(terms: HeatTerms, output_mw: Floats, scratch: Floats, heat_mwth: Floats, outcomes: Floats) -> None:
    """Fill in each period's shares and outcome: the cost, the miss, and the source deepest in a gap or -1."""
    for period in range(len(output_mw)):
        outcomes[period, 0], outcomes[period, 1] = share_heat(terms, period, output_mw[period], scratch)
        outcomes[period, 2], deepest = -1.0, _NEAR_MW
        for source in range(scratch.shape[1]):
            heat_mwth[period, source] = scratch[SHARE, source]
            if deepest < scratch[OUTSIDE, source] < math.inf:
                outcomes[period, 2], deepest = source, scratch[OUTSIDE, source]
