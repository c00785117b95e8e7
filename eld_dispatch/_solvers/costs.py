"""The model's formulas, compiled for single outputs."""

import math

from .._jit import inlined, summing
from .._model import formulas
from .._model.parts import Floats
from .._program.fleet import AMP, CONST, EXP_AMP, EXP_RATE, FREQ, HIGH, LINEAR, LOW, ORIGIN, QUAD, Fleet

quadratic = inlined(formulas.quadratic)
quadratic_slope = inlined(formulas.quadratic_slope)
ripple = inlined(formulas.ripple)
ripple_slope = inlined(formulas.ripple_slope)
exponential = inlined(formulas.exponential)
loss_share = inlined(formulas.loss_share)
delivered_share = inlined(formulas.delivered_share)
spinning_reserve = inlined(formulas.spinning_reserve)


@inlined
def piece_cost(pieces: Floats, piece: int, p: float) -> float:
    cost = quadratic(pieces[CONST, piece], pieces[LINEAR, piece], pieces[QUAD, piece], p)
    if pieces[AMP, piece] != 0:
        cost += ripple(pieces[AMP, piece], pieces[FREQ, piece], pieces[ORIGIN, piece], p)
    if pieces[EXP_AMP, piece] != 0:
        cost += exponential(pieces[EXP_AMP, piece], pieces[EXP_RATE, piece], p)
    return cost


@inlined
def unit_cost(fleet: Fleet, period: int, unit: int, p: float) -> float:
    """Infinite at an output that is not allowed."""
    cost = math.inf
    set_start = fleet.price_set[period] * fleet.first_piece[len(fleet.first_piece) - 1]
    for piece in range(set_start + fleet.first_piece[unit], set_start + fleet.first_piece[unit + 1]):
        if fleet.pieces[LOW, piece] <= p <= fleet.pieces[HIGH, piece]:
            cost = min(cost, piece_cost(fleet.pieces, piece, p))
    return cost


@inlined
def nearest_allowed(fleet: Fleet, unit: int, p: float, low: float, high: float) -> float:
    """The closest output to `p` in [low, high] that is in no zone, if there is any."""
    p = min(max(p, low), high)
    nearest, distance = p, math.inf
    if not fleet.all_quadratic:
        for piece in range(fleet.first_piece[unit], fleet.first_piece[unit + 1]):
            start = max(fleet.pieces[LOW, piece], low)
            end = min(fleet.pieces[HIGH, piece], high)
            closest = min(max(p, start), end)
            if start <= end and abs(closest - p) < distance:
                nearest, distance = closest, abs(closest - p)
    return nearest


@summing
def period_cost(fleet: Fleet, period: int, output: Floats) -> float:
    total = 0.0
    if fleet.all_quadratic:
        const, linear, quad = fleet.pieces[CONST], fleet.pieces[LINEAR], fleet.pieces[QUAD]
        for unit in range(len(output)):
            total += quadratic(const[unit], linear[unit], quad[unit], output[unit])
    else:
        for unit in range(len(output)):
            if fleet.running[period, unit]:
                total += unit_cost(fleet, period, unit, output[unit])
    return total


@summing
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@inlined
def loss_index(fleet: Fleet, period: int) -> int:
    """Which of the loss matrices holds in this period."""
    return period if len(fleet.b) > 1 else 0


@summing
def surplus_mw(fleet: Fleet, period: int, output: Floats, b_times_p: Floats) -> float:
    """Output less loss and demand. With losses it also fills `b_times_p`, which must otherwise be zero."""
    total = 0.0
    matrix = loss_index(fleet, period)
    for unit in range(len(output)):
        total += output[unit]
    for unit in range(fleet.b.shape[1]):
        b_times_p[unit] = dot(fleet.b[matrix, unit], output)
        total -= loss_share(output[unit], b_times_p[unit], fleet.b0[matrix, unit])
    return total - fleet.b00[matrix] - fleet.demand[period]


@inlined
def self_loss(fleet: Fleet, period: int, unit: int) -> float:
    """The unit's entry on the diagonal of B."""
    return fleet.b[loss_index(fleet, period), unit, unit] if fleet.b.shape[1] else 0.0


@inlined
def unit_delivered_share(fleet: Fleet, period: int, unit: int, b_times_p: Floats) -> float:
    return delivered_share(b_times_p[unit], fleet.b0[loss_index(fleet, period), unit])


@inlined
def surplus_change(fleet: Fleet, period: int, unit: int, step: float, b_times_p: Floats) -> float:
    return step * (unit_delivered_share(fleet, period, unit, b_times_p) - self_loss(fleet, period, unit) * step)


@inlined
def move(fleet: Fleet, period: int, unit: int, target: float, output: Floats, b_times_p: Floats) -> float:
    """Set one output, keep `b_times_p` in step, and return the change in the surplus."""
    step = target - output[unit]
    change = surplus_change(fleet, period, unit, step, b_times_p)
    matrix = loss_index(fleet, period)
    output[unit] = target
    for other in range(fleet.b.shape[1]):
        b_times_p[other] += fleet.b[matrix, unit, other] * step
    return change


@inlined
def balancing_step(surplus: float, slope: float, curvature: float) -> float:
    """The smaller d with surplus + slope·d − curvature·d² = 0, or the d that comes closest."""
    if curvature == 0:
        return -surplus / slope if slope != 0 else 0.0
    discriminant = slope * slope + 4 * curvature * surplus
    if discriminant <= 0:
        return slope / (2 * curvature)
    return -2 * surplus / (slope + math.copysign(math.sqrt(discriminant), slope))
