"""The convex relaxation of one period on a box of outputs, and the lower bound that a price proves.

This is αBB. For a price λ of sign s, the surplus (output − loss − demand) gets the term s·Σ α(P − low)(high − P),
with α large enough that λ·surplus is concave. A balanced dispatch in the box has λ·surplus ≥ 0, so it costs at least
the least of cost − λ·surplus; with the surplus replaced by a tangent plane, that least value splits by unit.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._jit import Records, helper, inlined, records
from ..._model.parts import Floats
from ..._program.fleet import ALLOWED_MISS_MW, AMP, QUAD, Fleet
from ..convexity import TO_CONCAVE, TO_CONVEX, loss_alphas
from ..costs import loss_index, surplus_mw, unit_cost, unit_delivered_share
from .envelope import Envelopes, build_envelope, cost_and_slope, least_net_cost, new_envelopes

_ROUNDING = 4e-15  # of the sum of the sizes of a bound's terms; taken off the bound
_USABLE_CURVATURE = 0.99  # of a unit's own, to offset α; the rest keeps the unit strictly convex
_LEAST_WIDTH = 1e-10  # of a unit's output: a narrower range is not split
_ZERO_PRICE = 1e-9
_IMBALANCE_PRICE = 1e-3  # ranks units for branching where the price is zero, yet the true balance is missed
_WIDEST_FIRST = 1e-18  # per MW of range: breaks ties between units with no error


class RelaxedBox(NamedTuple):
    envelopes: Envelopes
    alpha: Floats
    units: Records
    output: Floats
    b_times_p: Floats


def new_relaxed_box(fleet: Fleet) -> RelaxedBox:
    count = fleet.shape[1]
    units = records(
        count,
        asked_low=float,  # the box to relax
        asked_high=float,
        built_low=float,  # the box that the envelope was last built for
        built_high=float,
        low=float,  # the same box, narrowed to allowed outputs
        high=float,
        own_curvature=float,  # the quadratic term of a unit that is one convex arc in the box; otherwise 0
        adder=float,  # an extra cost per MW, which stands for constraints that are left out
        short=float,  # the output at the highest price tried that gave too little
        ample=float,  # and at the lowest that gave too much
    )
    units["built_low"] = np.nan
    return RelaxedBox(new_envelopes(fleet), loss_alphas(fleet), units, np.zeros(count), np.zeros(count))


@helper
def update_envelopes(fleet: Fleet, relaxed: RelaxedBox, period: int) -> bool:
    """Bring the envelopes up to date with the box asked for. False if some unit has no allowed output in it."""
    envelopes = relaxed.envelopes
    for unit in range(len(relaxed.output)):
        box, span = relaxed.units[unit], envelopes.spans[unit]
        curve = fleet.price_set[period] * len(relaxed.output) + unit
        if not fleet.running[period, unit]:
            box.built_low = math.nan
            box.low = box.high = box.own_curvature = 0.0
        elif box.asked_low != box.built_low or box.asked_high != box.built_high or curve != span.curve:
            span.curve = curve
            build_envelope(envelopes, unit, box.asked_low, box.asked_high)
            if span.point_stop == span.point_first:
                box.built_low = math.nan
                return False
            box.built_low, box.built_high = box.asked_low, box.asked_high
            box.low = envelopes.supply[span.point_first].output
            box.high = envelopes.supply[span.point_stop - 1].output
            piece = envelopes.arcs[envelopes.candidates[span.candidate_first].arc].piece
            one_arc = span.candidate_stop == span.candidate_first + 1 and fleet.pieces[AMP, piece] == 0
            box.own_curvature = max(fleet.pieces[QUAD, piece], 0.0) if one_arc else 0.0
        relaxed.output[unit] = min(max(relaxed.output[unit], box.low), box.high)
    return True


@inlined
def full_alpha(fleet: Fleet, relaxed: RelaxedBox, period: int, unit: int, price: float) -> float:
    return relaxed.alpha[loss_index(fleet, period), TO_CONVEX if price >= 0 else TO_CONCAVE, unit]


@inlined
def signed_alpha(fleet: Fleet, relaxed: RelaxedBox, period: int, unit: int, price: float) -> float:
    """s·α, less the part that the unit's own quadratic term makes up for."""
    alpha = full_alpha(fleet, relaxed, period, unit, price)
    if alpha > 0 and relaxed.units[unit].own_curvature > 0:
        alpha = max(alpha - _USABLE_CURVATURE * relaxed.units[unit].own_curvature / abs(price), 0.0)
    return alpha if price >= 0 else -alpha


@inlined
def relaxed_share(fleet: Fleet, relaxed: RelaxedBox, period: int, unit: int, alpha: float) -> float:
    """The relaxed surplus's slope in one output, for this signed α."""
    box = relaxed.units[unit]
    share = unit_delivered_share(fleet, period, unit, relaxed.b_times_p)
    return share + alpha * (box.low + box.high - 2 * relaxed.output[unit])


@inlined
def depth_in_box(relaxed: RelaxedBox, unit: int) -> float:
    """(P − low)(high − P)."""
    return (relaxed.output[unit] - relaxed.units[unit].low) * (relaxed.units[unit].high - relaxed.output[unit])


@helper
def relaxed_surplus(fleet: Fleet, relaxed: RelaxedBox, period: int, price: float) -> float:
    surplus = surplus_mw(fleet, period, relaxed.output, relaxed.b_times_p)
    for unit in range(fleet.b.shape[1]):
        surplus += signed_alpha(fleet, relaxed, period, unit, price) * depth_in_box(relaxed, unit)
    return surplus


@helper
def _least_on_tangent(fleet: Fleet, relaxed: RelaxedBox, unit: int, offered: float) -> float:
    """For a unit whose own curvature went to offset α: only its tangent is left to bound it."""
    envelopes, box, p = relaxed.envelopes, relaxed.units[unit], relaxed.output[unit]
    arc = envelopes.candidates[envelopes.spans[unit].candidate_first].arc
    cost, slope = cost_and_slope(fleet.pieces, envelopes.arcs[arc].piece, p, p)
    return cost + min((slope - offered) * (box.low - p), (slope - offered) * (box.high - p))


@helper
def certify(fleet: Fleet, relaxed: RelaxedBox, period: int, price: float) -> tuple[float, int]:
    """The lower bound that any price and any outputs in the box prove, and the unit to branch on (-1 for none)."""
    surplus = relaxed_surplus(fleet, relaxed, period, price)
    is_unbalanced = abs(surplus_mw(fleet, period, relaxed.output, relaxed.b_times_p)) > ALLOWED_MISS_MW
    loss_price = max(abs(price), _IMBALANCE_PRICE) if is_unbalanced else abs(price)
    # Where the box misses the demand by less than the audit's tolerance, the bound must allow for that miss.
    bound = -price * surplus if abs(surplus) > ALLOWED_MISS_MW else min(-price * surplus, 0.0)
    size_of_terms, lost_digits = abs(bound), 0.0
    worst_error, branch_unit = -math.inf, -1
    for unit in range(len(relaxed.output)):
        if not fleet.running[period, unit]:
            continue
        box, p = relaxed.units[unit], relaxed.output[unit]
        alpha = signed_alpha(fleet, relaxed, period, unit, price)
        whole_alpha = full_alpha(fleet, relaxed, period, unit, price)
        offered = price * relaxed_share(fleet, relaxed, period, unit, alpha) - box.adder
        if abs(alpha) < whole_alpha:
            term = _least_on_tangent(fleet, relaxed, unit, offered)
        else:
            term = least_net_cost(relaxed.envelopes, unit, offered) + offered * p
        error = unit_cost(fleet, period, unit, p) - term
        term += box.adder * p
        total = bound + term
        lost_digits += (bound - total) + term if abs(bound) >= abs(term) else (term - total) + bound  # Neumaier
        bound = total
        size_of_terms += abs(term) + abs(offered * p)
        width = box.high - box.low
        if width > _LEAST_WIDTH * (1 + abs(p)):
            # At a price near zero the αBB term costs nothing, but it still keeps the node open.
            blamed_alpha = whole_alpha if abs(price) < _ZERO_PRICE else abs(alpha)
            error += loss_price * blamed_alpha * depth_in_box(relaxed, unit) + _WIDEST_FIRST * width
            if error > worst_error:
                worst_error, branch_unit = error, unit
    return bound + lost_digits - _ROUNDING * size_of_terms, branch_unit
