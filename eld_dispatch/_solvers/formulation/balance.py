"""Each period's balance: output = demand + loss. With losses it is not linear, and has three linear forms."""

from dataclasses import dataclass

import numpy as np

from ..._components import Miss
from ..._model import Floats, Ints, mw
from ..._program import BALANCE, Expression, Linear, Model, Problem
from ..._program.fleet import HIGH, LOW, PIECE_ROWS, QUAD, Fleet
from ..convexity import TO_CONCAVE, TO_CONVEX
from .piecewise import PiecewiseCurves
from .segments import Segments

_EIGENVALUE_ROUNDING = 1e-13  # of B's largest; smaller ones are left out


def add_tangent(model: Model, at: Floats, extra_supply: Linear | float = 0.0) -> None:
    """The balance as it is near these outputs: exact without losses, and for a local optimum otherwise."""
    model.require(BALANCE, _tangent_surplus(model, at) + extra_supply, 0.0, 0.0)


def add_cuts(model: Model, at: Floats, alphas: Floats) -> None:
    """Two tangents that every balanced dispatch obeys (αBB).

    With α·(P − low)(high − P) added, the surplus is concave and no smaller, so its tangent is at least 0 wherever the
    balance holds. With the other α's term taken off, it is convex and no larger, and its tangent at most 0.
    """
    fleet = model.fleet
    depth = (at - fleet.low) * (fleet.high - at) + (fleet.low + fleet.high - 2 * at) * (model.output - at)
    surplus = _tangent_surplus(model, at)
    model.require(BALANCE, surplus + (alphas[:, TO_CONVEX] * depth).sum(), low=0.0)
    model.require(BALANCE, surplus - (alphas[:, TO_CONCAVE] * depth).sum(), high=0.0)


def _tangent_surplus(model: Model, at: Floats) -> Expression:
    return (model.fleet.delivered_share(at) * (model.output - at)).sum() + model.fleet.surplus_mw(at)


@dataclass(frozen=True)
class LossSquares:
    """The quadratic loss as Σ weight·z², where z is the outputs' component along an eigenvector of B."""

    curves: PiecewiseCurves
    period: Ints
    weight: Floats


def add_loss_squares(model: Model, fleet: Fleet, z_limits: Floats | None = None) -> LossSquares:
    """The balance with each z² as a curve of one variable, which branching can enclose as tightly as is needed.

    `fleet` sets the directions. It may have wider limits than the model's.
    """
    program = model.program
    periods = fleet.shape[0]
    # An output that is fixed is a constant, and would only widen the components.
    free = fleet.high > fleet.low
    b_of_free = np.where(free[:, :, None] & free[:, None, :], fleet.b, 0.0)
    eigenvalues, eigenvectors = np.linalg.eigh(b_of_free)
    period, rank = np.nonzero(np.abs(eigenvalues) > _EIGENVALUE_ROUNDING * np.abs(eigenvalues).max())
    weight, direction = eigenvalues[period, rank], eigenvectors[period, :, rank] * free[period]
    middle = (direction * (fleet.low + fleet.high)[period]).sum(axis=1) / 2
    reach = (np.abs(direction) * (fleet.high - fleet.low)[period]).sum(axis=1) / 2
    z_limits = np.array([middle - reach, middle + reach]) if z_limits is None else z_limits
    component = program.add_variables("loss component", *z_limits)
    program.add_rows("loss component", (direction * model.output[period]).sum() - component, 0.0, 0.0)
    squares = np.zeros((PIECE_ROWS, len(weight)))
    squares[LOW], squares[HIGH], squares[QUAD] = *z_limits, 1.0
    each = np.arange(len(weight))
    segments = Segments(each, each, squares[LOW], squares[HIGH]).in_parts(squares)
    curves = PiecewiseCurves(program, "loss square", component, squares, segments)
    quadratic_loss = (weight * curves.value).sum_by(period, periods)
    model.require(BALANCE, _tangent_surplus(model, np.where(free, 0.0, fleet.low)) - quadratic_loss, 0.0, 0.0)
    return LossSquares(curves, period, weight)


def add_loss_curvature(model: Model, at: Floats, price: Floats, alphas: Floats) -> None:
    """The convex part of price × loss around these outputs, which a tangent of the balance leaves out."""
    convex_b = model.fleet.b + alphas[:, TO_CONVEX, :, None] * np.eye(model.fleet.shape[1])
    hessian = 2 * np.maximum(price, 0)[:, None, None] * convex_b
    model.program.add_quadratic_cost(model.output[:, :, None], model.output[:, None, :], hessian)
    model.program.add_cost(-(hessian @ at[:, :, None])[:, :, 0] * model.output)


def describe(problem: Problem, miss: Miss) -> str:
    side = "short" if miss.added_mw[0] > 0 else "too high"
    cause = "ramp limits" if len(problem.periods) > 1 else "the units' limits"
    if problem.fleet.has_holes:
        cause += " and prohibited zones"
    demand = mw(problem.fleet.demand[-1])
    return f"Demand of {demand}{miss.when} cannot be met: {cause} leave supply {miss.amount} {side}."
