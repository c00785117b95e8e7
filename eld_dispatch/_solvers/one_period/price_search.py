"""The price that balances a period's relaxation. For convex costs this is dispatch by equal incremental cost."""

import math

from ..._jit import helper
from ..._program.fleet import ALLOWED_MISS_MW, Fleet
from ..costs import move, self_loss, surplus_mw, unit_delivered_share
from .envelope import output_at, price_at
from .relaxation import RelaxedBox, depth_in_box, full_alpha, relaxed_share, relaxed_surplus, signed_alpha

BALANCED_MW = 1e-10

_MOST_PRICES = 400
_SETTLED_OUTPUT = 1e-12  # a sweep that moves no output by more than this share ends the sweeps
_LEAST_PRICE_SIZE = 1e-4  # sizes the first stride where the guess is near zero
_STRIDE_GROWTH = 4
_ENDLESS_PRICE = 1e30
_PRICE_ROUNDING = 1e-15
_SECANT_PROGRESS = 0.3  # a secant step that leaves more than this share of the imbalance is followed by a bisection
_BISECTIONS = 50
_NEXT_MW = 1e-8  # how far past an output the supply curve is read
_SAME_PRICE = 1e-6  # as a share


@helper
def _respond_without_losses(relaxed: RelaxedBox, price: float, bracketed: bool) -> None:
    for unit in range(len(relaxed.output)):
        box = relaxed.units[unit]
        same_at_both_ends = bracketed and box.short == box.ample
        if box.low < box.high and not same_at_both_ends:
            relaxed.output[unit] = output_at(relaxed.envelopes, unit, price - box.adder, 0.0)


@helper
def _sweep_with_losses(fleet: Fleet, relaxed: RelaxedBox, period: int, price: float) -> float:
    """Gauss-Seidel: each unit in turn takes its best output. Return the largest move, as a share."""
    output, largest = relaxed.output, 0.0
    for unit in range(len(output)):
        box = relaxed.units[unit]
        if box.low < box.high:
            alpha = signed_alpha(fleet, relaxed, period, unit, price)
            fall = 2 * price * (self_loss(fleet, period, unit) + alpha)
            offered = price * relaxed_share(fleet, relaxed, period, unit, alpha) + fall * output[unit] - box.adder
            target = output_at(relaxed.envelopes, unit, offered, fall)
            if target != output[unit]:
                largest = max(largest, abs(target - output[unit]) / (1 + abs(target)))
                move(fleet, period, unit, target, output, relaxed.b_times_p)
    return largest


@helper
def _respond(fleet: Fleet, relaxed: RelaxedBox, period: int, price: float, bracketed: bool, most_sweeps: int) -> float:
    """Set the outputs that this price calls for, and return the relaxed surplus."""
    if fleet.b.shape[1] == 0:
        _respond_without_losses(relaxed, price, bracketed)
    else:
        for _ in range(most_sweeps):
            if _sweep_with_losses(fleet, relaxed, period, price) < _SETTLED_OUTPUT:
                break
    return relaxed_surplus(fleet, relaxed, period, price)


@helper
def _reach(fleet: Fleet, relaxed: RelaxedBox, period: int, direction: float) -> tuple[float, float]:
    """The most that direction·surplus can be in the box, by a tangent plane, and how much of that is yet to gain."""
    present = direction * surplus_mw(fleet, period, relaxed.output, relaxed.b_times_p)
    room = 0.0
    for unit in range(len(relaxed.output)):
        box, p = relaxed.units[unit], relaxed.output[unit]
        alpha = full_alpha(fleet, relaxed, period, unit, direction)
        slope = direction * relaxed_share(fleet, relaxed, period, unit, direction * alpha)
        present += alpha * depth_in_box(relaxed, unit)
        room += max(slope * (box.high - p), slope * (box.low - p))
    return present + room, room


@helper
def _keep_response(relaxed: RelaxedBox, surplus: float) -> None:
    for unit in range(len(relaxed.output)):
        if surplus < 0:
            relaxed.units[unit].short = relaxed.output[unit]
        else:
            relaxed.units[unit].ample = relaxed.output[unit]


@helper
def find_price(fleet: Fleet, relaxed: RelaxedBox, period: int, guess: float, doubt: float, most_sweeps: int) -> float:
    """The price that balances the relaxation, with its outputs left in `relaxed.output`. NaN if nothing can balance.

    It strides out from the guess until the price is bracketed, then closes in by secants. `doubt` is the share by
    which the guess is expected to be off.
    """
    price, stride = guess, doubt * (abs(guess) + _LEAST_PRICE_SIZE)
    low, high = -math.inf, math.inf
    low_surplus = high_surplus = 0.0
    least_imbalance = math.inf
    surplus_mw(fleet, period, relaxed.output, relaxed.b_times_p)
    for _ in range(_MOST_PRICES):
        surplus = _respond(fleet, relaxed, period, price, high - low < math.inf, most_sweeps)
        if abs(surplus) <= BALANCED_MW:
            return price
        _keep_response(relaxed, surplus)
        if surplus < 0:
            low, low_surplus = price, surplus
        else:
            high, high_surplus = price, surplus
        if high - low == math.inf:
            direction = 1.0 if surplus < 0 else -1.0
            most, room = _reach(fleet, relaxed, period, direction)
            if most < -ALLOWED_MISS_MW:
                return math.nan
            if (room <= BALANCED_MW and direction * price >= 0) or stride > _ENDLESS_PRICE:
                return price
            price += direction * stride
            stride *= _STRIDE_GROWTH
        elif high - low <= _PRICE_ROUNDING * max(abs(low), abs(high)) + 1 / _ENDLESS_PRICE:
            _share_among_tied_units(fleet, relaxed, period, price)
            return price
        else:
            price = low - low_surplus * (high - low) / (high_surplus - low_surplus)
            if abs(surplus) > _SECANT_PROGRESS * least_imbalance or not low < price < high:
                price = (low + high) / 2
        least_imbalance = min(least_imbalance, abs(surplus))
    return price


@helper
def _share_among_tied_units(fleet: Fleet, relaxed: RelaxedBox, period: int, price: float) -> None:
    """At a jump in supply, raise the tied units one after another, so that at most one ends up in between."""
    units, output = relaxed.units, relaxed.output
    for unit in range(len(output)):
        output[unit] = units[unit].short
    surplus = relaxed_surplus(fleet, relaxed, period, price)
    if fleet.b.shape[1] == 0:
        for unit in range(len(output)):
            if surplus < 0 and units[unit].ample > units[unit].short:
                output[unit] = min(units[unit].short - surplus, units[unit].ample)
                surplus += output[unit] - units[unit].short
    elif surplus < 0:  # with losses, units may be tied only along the line between the two responses
        low, high = 0.0, 1.0
        for _ in range(_BISECTIONS):
            share = (low + high) / 2
            for unit in range(len(output)):
                output[unit] = units[unit].short + share * (units[unit].ample - units[unit].short)
            low, high = (share, high) if relaxed_surplus(fleet, relaxed, period, price) < 0 else (low, share)


@helper
def next_mw_price(fleet: Fleet, relaxed: RelaxedBox, period: int, price: float) -> float:
    """Where a range of prices balances the relaxation, the cost of the next MW; at full output, that of the last."""
    next_mw, last_mw = math.inf, -math.inf
    for unit in range(len(relaxed.output)):
        box, p = relaxed.units[unit], relaxed.output[unit]
        share = unit_delivered_share(fleet, period, unit, relaxed.b_times_p)
        if box.low < p < box.high:  # at a limit the αBB term is zero, and no part of the price
            share = relaxed_share(fleet, relaxed, period, unit, signed_alpha(fleet, relaxed, period, unit, price))
        if share <= 0 and box.low < box.high:
            return price
        if p < p + _NEXT_MW < box.high:
            next_mw = min(next_mw, price_at(relaxed.envelopes, unit, p + _NEXT_MW) / share)
        if p > p - _NEXT_MW > box.low:
            last_mw = max(last_mw, price_at(relaxed.envelopes, unit, p - _NEXT_MW) / share)
    if next_mw - last_mw <= _SAME_PRICE * abs(price):
        return price
    if next_mw < math.inf:
        return next_mw
    return last_mw if last_mw > -math.inf else math.nan
