"""Convex QPs in PIQP, an interior-point solver.

PIQP has no time limit and cannot be interrupted. So a QP that might outlast the clock is first timed for one
iteration, and then given as many as fit.
"""

from typing import Any

import numpy as np
import piqp
from scipy import sparse

from .._model import Bools, Floats
from . import scaling
from .answer import Answer
from .clock import Clock
from .statement import Statement

_TOLERANCES = {"eps_abs": 1e-8, "eps_rel": 1e-13, "eps_duality_gap_rel": 1e-11}
_ACCEPTED_MISS = 4e-8  # of a row, in its own unit; PIQP's status is not taken as its word
_ROW_ROUNDING = 2e-13  # of the size of a row's terms, on top of that
# Where rows can almost be met, but not quite, the duals grow without end, and the misses come to be worth money.
_MOST_WORTH_OF_MISSES = 1e-8  # as a share of the objective's size
_DEAR, _ORDINARY_QUANTILE = 1e3, 0.25  # so many times an ordinary cost
_MOST_ITERATIONS = 120
_FEWEST_ITERATIONS = 8  # with fewer, there is no hope of an answer
_DENSE_FROM_VARIABLES, _DENSE_FROM_SHARE = 100, 0.1  # the share of non-zeros from which the dense solver wins
# Rough seconds per non-zero, on a slow core.
_LEAST_SECONDS_PER_TERM, _MOST_SECONDS_PER_TERM = 5e-7, 2e-5
_ALWAYS_SOLVED_SECONDS = 0.1


def solve_quadratic(program: Statement, clock: Clock) -> Answer:
    """An interior-point method starts best where every variable runs from 0 to 1, so each is shifted and scaled."""
    matrix, hessian = program.matrix(), program.hessian()
    free = np.flatnonzero(program.high > program.low)
    is_dear, cheap_limit = _is_dear(program), np.where(program.cost > 0, program.low, program.high)
    # From its other limit, a dump's cost would swamp the objective, to which the tolerance is relative.
    origin = np.nan_to_num(np.where(is_dear, cheap_limit, program.low), posinf=0.0, neginf=0.0)
    range_ = (program.high - program.low)[free]
    width = np.where(np.isfinite(range_), range_, program.size[free])
    # Large rows keep their unit, in which the caller needs the tolerance.
    free_matrix = matrix[:, free]
    row_scale = np.minimum(scaling.row_scales(free_matrix, width), 1.0)
    used = np.flatnonzero(np.diff(free_matrix.indptr))
    linear = (program.cost + hessian @ origin)[free] * width
    cost_scale = scaling.cost_scale(np.abs(linear) + hessian.diagonal()[free] * width**2)
    values, duals = origin.copy(), np.zeros(len(row_scale))
    if len(free):
        at_origin = matrix @ origin
        found = _run(
            hessian=scaling.scaled(hessian[free][:, free], width / cost_scale, width),
            linear=linear / cost_scale,
            matrix=scaling.scaled(free_matrix[used], 1 / row_scale[used], width),
            row_limits=(np.array([program.row_low, program.row_high]) - at_origin)[:, used] / row_scale[used],
            limits=(np.array([program.low, program.high]) - origin)[:, free] / width,
            refines=program.wants_refinement,
            clock=clock,
        )
        if found is None:
            return Answer("stopped")
        values[free] += found[0] * width
        duals[used] = found[1] * cost_scale / row_scale[used]
    values = np.clip(values, program.low, program.high)
    # The method ends a hair inside each limit. For a variable as dear as a backstop, that hair is worth money.
    values = np.where(is_dear & (np.abs(values - cheap_limit) <= _ACCEPTED_MISS / 2), cheap_limit, values)
    rows = matrix @ values
    miss = np.maximum(rows - program.row_high, program.row_low - rows)
    if not (miss <= _ACCEPTED_MISS + _ROW_ROUNDING * (abs(matrix) @ np.abs(values))).all():
        return Answer("stopped")
    objective_size = np.abs(program.cost) @ program.size + hessian.diagonal() @ program.size**2
    if objective_size > 0 and np.abs(duals) @ np.maximum(miss, 0) > _MOST_WORTH_OF_MISSES * objective_size:
        return Answer("stopped")
    reduced_costs = program.cost + hessian @ values - duals @ matrix
    return Answer("solved", values=values, duals=duals, reduced_costs=reduced_costs)


def _is_dear(program: Statement) -> Bools:
    size = np.abs(program.cost)
    ordinary = np.quantile(size[size > 0], _ORDINARY_QUANTILE) if size.any() else 0.0
    return np.asarray(size > _DEAR * ordinary)


def _run(
    hessian: sparse.csr_array,
    linear: Floats,
    matrix: sparse.csr_array,
    row_limits: Floats,
    limits: Floats,
    refines: bool,
    clock: Clock,
) -> tuple[Floats, Floats] | None:
    """The last point and its duals, or None if there is no time for one."""
    count, terms = len(linear), hessian.nnz + matrix.nnz
    seconds = max(clock.remaining, _ALWAYS_SOLVED_SECONDS)
    if terms * _LEAST_SECONDS_PER_TERM > seconds:
        return None
    is_dense = count > _DENSE_FROM_VARIABLES and terms > _DENSE_FROM_SHARE * count * count

    def shaped(part: sparse.csr_array) -> Any:
        return part.toarray(order="F") if is_dense else sparse.csc_matrix(part)

    solver = piqp.DenseSolver() if is_dense else piqp.SparseSolver()
    for name, value in _TOLERANCES.items():
        setattr(solver.settings, name, value)
    solver.settings.iterative_refinement_always_enabled = refines
    low, high = row_limits
    equal = low == high
    equalities = shaped(matrix[equal]), low[equal]
    inequalities = shaped(matrix[~equal]), low[~equal], high[~equal]
    solver.setup(shaped(hessian), linear, *equalities, *inequalities, *limits)
    iterations = _MOST_ITERATIONS
    if terms * _MOST_SECONDS_PER_TERM > seconds:
        iterations = min(_iterations_that_fit(solver, clock), _MOST_ITERATIONS)
        if iterations < _FEWEST_ITERATIONS:
            return None
    solver.settings.max_iter = iterations
    solver.solve()
    result, duals = solver.result, np.zeros(len(equal))
    duals[equal] = -result.y
    duals[~equal] = result.z_l - result.z_u
    return np.array(result.x), duals


def _iterations_that_fit(solver: Any, clock: Clock) -> int:
    solver.settings.max_iter = 1
    before = clock.elapsed
    solver.solve()
    seconds_per_iteration = (clock.elapsed - before) / 2  # finding the starting point costs as much as one
    return int(min(clock.remaining / seconds_per_iteration, _MOST_ITERATIONS))
