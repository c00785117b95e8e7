"""The model's formulas, compiled for single outputs."""

import math

from .._jit import inlined, summing
from .._model import formulas
from .._model.parts import Floats
from .problem import AMP, CONST, EXP_AMP, EXP_RATE, FREQ, HIGH, LINEAR, LOW, ORIGIN, QUAD, Problem

quadratic = inlined(formulas.quadratic)
quadratic_slope = inlined(formulas.quadratic_slope)
ripple = inlined(formulas.ripple)
ripple_slope = inlined(formulas.ripple_slope)
exponential = inlined(formulas.exponential)
loss_share = inlined(formulas.loss_share)
delivered_share = inlined(formulas.delivered_share)
spinning_reserve = inlined(formulas.spinning_reserve)


@inlined
def piece_cost(pieces: Floats, k: int, p: float) -> float:
    cost = quadratic(pieces[CONST, k], pieces[LINEAR, k], pieces[QUAD, k], p)
    if pieces[AMP, k] != 0:
        cost += ripple(pieces[AMP, k], pieces[FREQ, k], pieces[ORIGIN, k], p)
    if pieces[EXP_AMP, k] != 0:
        cost += exponential(pieces[EXP_AMP, k], pieces[EXP_RATE, k], p)
    return cost


@inlined
def unit_cost(problem: Problem, unit: int, p: float) -> float:
    """Infinite at an output that is not allowed."""
    cost = math.inf
    for k in range(problem.first[unit], problem.first[unit + 1]):
        if problem.pieces[LOW, k] <= p <= problem.pieces[HIGH, k]:
            cost = min(cost, piece_cost(problem.pieces, k, p))
    return cost


@summing
def period_cost(problem: Problem, period: int, output: Floats) -> float:
    total = 0.0
    if problem.plain:
        const, linear, quad = problem.pieces[CONST], problem.pieces[LINEAR], problem.pieces[QUAD]
        for unit in range(len(output)):
            total += quadratic(const[unit], linear[unit], quad[unit], output[unit])
    else:
        for unit in range(len(output)):
            if problem.running[period, unit]:
                total += unit_cost(problem, unit, output[unit])
    return total


@summing
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@inlined
def loss_index(problem: Problem, period: int) -> int:
    return period if len(problem.b) > 1 else 0


@summing
def surplus_mw(problem: Problem, period: int, output: Floats, b_times_p: Floats) -> float:
    """Output less loss and demand. With losses it also fills `b_times_p`, which must otherwise be zero."""
    total, own = 0.0, loss_index(problem, period)
    for unit in range(len(output)):
        total += output[unit]
    for unit in range(problem.b.shape[1]):
        b_times_p[unit] = dot(problem.b[own, unit], output)
        total -= loss_share(output[unit], b_times_p[unit], problem.b0[own, unit])
    return total - problem.b00[own] - problem.demand[period]


@inlined
def self_loss(problem: Problem, period: int, unit: int) -> float:
    return problem.b[loss_index(problem, period), unit, unit] if problem.b.shape[1] else 0.0


@inlined
def gain(problem: Problem, period: int, unit: int, b_times_p: Floats) -> float:
    return delivered_share(b_times_p[unit], problem.b0[loss_index(problem, period), unit])


@inlined
def move(problem: Problem, period: int, unit: int, target: float, output: Floats, b_times_p: Floats) -> float:
    """Set one output, keep `b_times_p` in step, and return the change in the surplus."""
    step, own = target - output[unit], loss_index(problem, period)
    change = step * (gain(problem, period, unit, b_times_p) - self_loss(problem, period, unit) * step)
    output[unit] = target
    for other in range(problem.b.shape[1]):
        b_times_p[other] += problem.b[own, unit, other] * step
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
