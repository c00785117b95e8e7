"""The convex relaxation of one period on a box of outputs: its price, and the lower bound that the price proves.

For a price λ of sign s, the surplus (output − loss − demand) gets the term s·Σ α(P − low)(high − P), with α large
enough that λ·surplus is concave. A balanced dispatch in the box has λ·surplus ≥ 0, so it costs at least the least
of cost − λ·surplus; with the surplus replaced by a tangent plane, that least value splits by unit.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._jit import Records, helper, inlined, records
from ..._model.parts import Floats
from ..costs import gain, loss_index, move, self_loss, surplus_mw, unit_cost
from ..problem import AMP, QUAD, SLACK_MW, Problem
from .envelope import (
    Envelopes,
    build_envelope,
    cost_and_slope,
    least_net_cost,
    new_envelopes,
    output_at,
    price_at,
)

_BALANCED_MW = 1e-10
_MOST_SWEEPS = 200
_ROUNDING = 4e-15  # of the sum of the sizes of a bound's terms; taken off the bound


class Relaxation(NamedTuple):
    envelopes: Envelopes
    alpha: Floats  # by loss matrix, sign of the price (positive first) and unit
    units: Records
    output: Floats
    b_times_p: Floats


def new_relaxation(problem: Problem) -> Relaxation:
    count = problem.shape[1]
    units = records(
        count,
        asked_low=float,  # the box to relax
        asked_high=float,
        built_low=float,  # the box that the envelope was last built for
        built_high=float,
        low=float,  # the same box, drawn in to allowed outputs
        high=float,
        stiffness=float,  # the quadratic term of a unit that is one convex arc in the box; otherwise 0
        tilt=float,  # an extra cost per MW, which stands for constraints that are left out
        short=float,  # the output at the highest price tried that gave too little
        ample=float,  # and at the lowest that gave too much
    )
    units["built_low"] = np.nan
    return Relaxation(new_envelopes(problem), convexifiers(problem), units, np.zeros(count), np.zeros(count))


def convexifiers(problem: Problem) -> Floats:
    """α with diag(α) + B, and α with diag(α) − B, positive semidefinite: by eigenvalue and by Gershgorin."""
    alpha = np.zeros((len(problem.b), 2, problem.shape[1]))
    if problem.has_losses:
        size = np.abs(problem.b).sum(axis=2)
        noise = 1e-14 * size.max(axis=1) + 1e-300
        try:  # the usual case, and far quicker to show
            np.linalg.cholesky(problem.b + noise[:, None, None] * np.eye(problem.shape[1]))
            deficit = 2 * noise
        except np.linalg.LinAlgError:
            deficit = np.maximum(noise - np.linalg.eigvalsh(problem.b)[:, 0], 0)
        alpha[:, 0], alpha[:, 1] = deficit[:, None] * (size > 0), size
    return alpha


@helper
def draw_in(problem: Problem, own: Relaxation, period: int) -> bool:
    """Bring the envelopes up to date with the box asked for. False if some unit has no allowed output in it."""
    envelopes = own.envelopes
    for unit in range(len(own.output)):
        box, span = own.units[unit], envelopes.spans[unit]
        if not problem.running[period, unit]:
            box.built_low, box.low, box.high, box.stiffness = math.nan, 0.0, 0.0, 0.0
        elif box.asked_low != box.built_low or box.asked_high != box.built_high:
            build_envelope(envelopes, unit, box.asked_low, box.asked_high)
            if span.stair_stop == span.stair_first:
                box.built_low = math.nan
                return False
            box.built_low, box.built_high = box.asked_low, box.asked_high
            box.low, box.high = envelopes.stairs[span.stair_first].output, envelopes.stairs[span.stair_stop - 1].output
            piece = envelopes.arcs[envelopes.sites[span.site_first].arc].piece
            one_arc = span.site_stop == span.site_first + 1 and problem.pieces[AMP, piece] == 0
            box.stiffness = max(problem.pieces[QUAD, piece], 0.0) if one_arc else 0.0
        own.output[unit] = min(max(own.output[unit], box.low), box.high)
    return True


@inlined
def _alpha(problem: Problem, own: Relaxation, period: int, unit: int, price: float) -> float:
    return own.alpha[loss_index(problem, period), 0 if price >= 0 else 1, unit]


@inlined
def _bulge(problem: Problem, own: Relaxation, period: int, unit: int, price: float) -> float:
    """s·α, less the part that the unit's own quadratic term makes up for."""
    alpha = _alpha(problem, own, period, unit, price)
    if alpha > 0 and own.units[unit].stiffness > 0:
        alpha = max(alpha - 0.99 * own.units[unit].stiffness / abs(price), 0.0)
    return alpha if price >= 0 else -alpha


@inlined
def _weight(problem: Problem, own: Relaxation, period: int, unit: int, bulge: float) -> float:
    """The relaxed surplus's slope in one output."""
    return gain(problem, period, unit, own.b_times_p) + bulge * (
        own.units[unit].low + own.units[unit].high - 2 * own.output[unit]
    )


@inlined
def _depth(own: Relaxation, unit: int) -> float:
    return (own.output[unit] - own.units[unit].low) * (own.units[unit].high - own.output[unit])


@helper
def _relaxed_surplus(problem: Problem, own: Relaxation, period: int, price: float) -> float:
    surplus = surplus_mw(problem, period, own.output, own.b_times_p)
    for unit in range(problem.b.shape[1]):
        surplus += _bulge(problem, own, period, unit, price) * _depth(own, unit)
    return surplus


@helper
def _respond(problem: Problem, own: Relaxation, period: int, price: float, bracketed: bool) -> float:
    """Set the outputs that this price calls for, and return the relaxed surplus."""
    output = own.output
    if problem.b.shape[1] == 0:
        for unit in range(len(output)):
            if own.units[unit].low < own.units[unit].high and not (
                bracketed and own.units[unit].short == own.units[unit].ample
            ):
                output[unit] = output_at(own.envelopes, unit, price - own.units[unit].tilt, 0.0)
    for _ in range(_MOST_SWEEPS if problem.b.shape[1] else 0):
        largest = 0.0
        for unit in range(len(output)):
            if own.units[unit].low < own.units[unit].high:
                bulge = _bulge(problem, own, period, unit, price)
                fall = 2 * price * (self_loss(problem, period, unit) + bulge)
                offered = (
                    price * _weight(problem, own, period, unit, bulge) + fall * output[unit] - own.units[unit].tilt
                )
                target = output_at(own.envelopes, unit, offered, fall)
                if target != output[unit]:
                    largest = max(largest, abs(target - output[unit]) / (1 + abs(target)))
                    move(problem, period, unit, target, output, own.b_times_p)
        if largest < 1e-12:
            break
    return _relaxed_surplus(problem, own, period, price)


@helper
def _reach(problem: Problem, own: Relaxation, period: int, direction: float) -> tuple[float, float]:
    """The most that direction·surplus can be in the box, by a tangent plane, and how much of that is yet to gain."""
    now, room = direction * surplus_mw(problem, period, own.output, own.b_times_p), 0.0
    for unit in range(len(own.output)):
        alpha = _alpha(problem, own, period, unit, direction)
        slope = direction * _weight(problem, own, period, unit, direction * alpha)
        now += alpha * _depth(own, unit)
        room += max(slope * (own.units[unit].high - own.output[unit]), slope * (own.units[unit].low - own.output[unit]))
    return now + room, room


@helper
def find_price(problem: Problem, own: Relaxation, period: int, guess: float, doubt: float) -> float:
    """The price that balances the relaxation, with its outputs left in `own.output`. NaN if nothing can balance.

    `doubt` is the share by which the guess is expected to be off.
    """
    price, stride = guess, doubt * (abs(guess) + 1e-4)
    low, high, low_surplus, high_surplus, last = -math.inf, math.inf, 0.0, 0.0, math.inf
    surplus_mw(problem, period, own.output, own.b_times_p)
    for _ in range(400):
        surplus = _respond(problem, own, period, price, high - low < math.inf)
        if abs(surplus) <= _BALANCED_MW:
            return price
        for unit in range(len(own.output)):
            if surplus < 0:
                own.units[unit].short = own.output[unit]
            else:
                own.units[unit].ample = own.output[unit]
        if surplus < 0:
            low, low_surplus = price, surplus
        else:
            high, high_surplus = price, surplus
        if high - low == math.inf:
            direction = 1.0 if surplus < 0 else -1.0
            most, room = _reach(problem, own, period, direction)
            if most < -SLACK_MW:
                return math.nan
            if (room <= _BALANCED_MW and direction * price >= 0) or stride > 1e30:
                return price
            price, stride = price + direction * stride, 4 * stride
        elif high - low <= 1e-15 * max(abs(low), abs(high)) + 1e-30:
            _fill(problem, own, period, price)
            return price
        else:
            price = low - low_surplus * (high - low) / (high_surplus - low_surplus)
            if abs(surplus) > 0.3 * last or not low < price < high:  # at a jump, secants make no headway
                price = (low + high) / 2
        last = min(last, abs(surplus))
    return price


@helper
def _fill(problem: Problem, own: Relaxation, period: int, price: float) -> None:
    """At a jump in supply, raise the tied units one after another, so that at most one ends up in between."""
    for unit in range(len(own.output)):
        own.output[unit] = own.units[unit].short
    surplus = _relaxed_surplus(problem, own, period, price)
    if problem.b.shape[1]:  # tied units may be tied only along the line between the two responses
        start, low, high = surplus, 0.0, 1.0
        for _ in range(50 if start < 0 else 0):
            share = (low + high) / 2
            for unit in range(len(own.output)):
                own.output[unit] = own.units[unit].short + share * (own.units[unit].ample - own.units[unit].short)
            low, high = (share, high) if _relaxed_surplus(problem, own, period, price) < 0 else (low, share)
        return
    for unit in range(len(own.output)):
        if surplus < 0 and own.units[unit].ample > own.units[unit].short:
            own.output[unit] = min(own.units[unit].short - surplus, own.units[unit].ample)
            surplus += own.output[unit] - own.units[unit].short


@helper
def certify(problem: Problem, own: Relaxation, period: int, price: float) -> tuple[float, int]:
    """The lower bound that any price and any outputs in the box prove, and the unit to branch on (-1 for none)."""
    envelopes, output = own.envelopes, own.output
    surplus = _relaxed_surplus(problem, own, period, price)
    imbalance = abs(surplus_mw(problem, period, output, own.b_times_p))
    # Where the box misses the demand by less than the audit's tolerance, the bound must allow for that miss.
    bound = -price * surplus if abs(surplus) > SLACK_MW else min(-price * surplus, 0.0)
    size, lost, worst, culprit = abs(bound), 0.0, -math.inf, -1
    for unit in range(len(output)):
        if not problem.running[period, unit]:
            continue
        p, bulge = output[unit], _bulge(problem, own, period, unit, price)
        offered = price * _weight(problem, own, period, unit, bulge) - own.units[unit].tilt
        if abs(bulge) < _alpha(
            problem, own, period, unit, price
        ):  # its curvature is spent, so only the tangent is left
            arc = envelopes.sites[envelopes.spans[unit].site_first].arc
            term, slope = cost_and_slope(problem.pieces, envelopes.arcs[arc].piece, p, p)
            term += min((slope - offered) * (own.units[unit].low - p), (slope - offered) * (own.units[unit].high - p))
        else:
            term = least_net_cost(envelopes, unit, offered) + offered * p
        error = unit_cost(problem, unit, p) - term
        term += own.units[unit].tilt * p
        total = bound + term
        lost += (bound - total) + term if abs(bound) >= abs(term) else (term - total) + bound  # Neumaier's summation
        bound, size = total, size + abs(term) + abs(offered * p)
        width = own.units[unit].high - own.units[unit].low
        if width > 1e-10 * (1 + abs(p)):
            # At a price near zero the loss term's slack costs nothing, but it still keeps the node open.
            loss_slack = _alpha(problem, own, period, unit, price) if abs(price) < 1e-9 else abs(bulge)
            loss_price = max(abs(price), 1e-3 if imbalance > SLACK_MW else 0.0)
            error += loss_price * loss_slack * _depth(own, unit) + 1e-18 * width
            if error > worst:
                worst, culprit = error, unit
    return bound + lost - _ROUNDING * size, culprit


@helper
def marginal_price(problem: Problem, own: Relaxation, period: int, price: float) -> float:
    """Where a range of prices balances, the cost of the next MW; at full output, that of the last."""
    rising, falling, nudge = math.inf, -math.inf, 1e-8
    for unit in range(len(own.output)):
        p, weight = own.output[unit], _weight(problem, own, period, unit, _bulge(problem, own, period, unit, price))
        if weight <= 0 and own.units[unit].low < own.units[unit].high:
            return price
        if p < p + nudge < own.units[unit].high:
            rising = min(rising, price_at(own.envelopes, unit, p + nudge) / weight)
        if p > p - nudge > own.units[unit].low:
            falling = max(falling, price_at(own.envelopes, unit, p - nudge) / weight)
    if rising - falling <= 1e-6 * abs(price):
        return price
    return rising if rising < math.inf else falling if falling > -math.inf else math.nan
