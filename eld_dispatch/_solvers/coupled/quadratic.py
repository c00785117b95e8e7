"""Quadratic programs, solved by PIQP: the optimum of a convex case, or a local one of any other."""

from dataclasses import dataclass

import numpy as np
import piqp
from scipy import sparse

from ..._model.parts import Floats
from ..clock import Clock
from ..problem import AMP, EXP_AMP, QUAD, Problem
from .rows import Coupling, Rows
from .segments import Segments, segments_around, slope, smooth_curvature

_MOST_ROUNDS = 60
_MOST_RETRIES = 4
_SETTLED_MW = 1e-5


@dataclass(frozen=True)
class Optimum:
    output_mw: Floats
    price: Floats  # the balance's multiplier, by period
    multipliers: Floats  # of the coupling's rows


def nearest_feasible(problem: Problem, output_mw: Floats, clock: Clock) -> Floats | None:
    found = optimise(Coupling(problem), segments_around(problem, output_mw), output_mw, clock, only_nearest=True)
    return found.output_mw if found else None


def optimise(
    coupling: Coupling, segments: Segments, start: Floats, clock: Clock, only_nearest: bool = False
) -> Optimum | None:
    """The least cost within these segments. Losses, ripple and exponential terms are expanded until it settles."""
    problem, segments = coupling.problem, _without_repeats(segments)
    terms = problem.pieces[:, segments.piece]
    exact = not (problem.has_losses or terms[[AMP, EXP_AMP]].any() or (terms[QUAD] < 0).any())
    at, price, found = start, np.zeros(len(start)), None
    retries = 0
    coupling.watch_overloads(start)
    for index in range(_MOST_ROUNDS):
        p = np.clip(at.ravel()[segments.cell], segments.start, segments.end)
        if only_nearest:
            gradient, bend = p - start.ravel()[segments.cell], np.ones(len(p))
        else:
            gradient, bend = slope(terms, p, (segments.start + segments.end) / 2), smooth_curvature(terms, p)
        if index == 0 and problem.has_losses and not only_nearest:
            price[:] = np.median(gradient)
        if (step := _solve_once(coupling, segments, at, p, gradient, bend, price)) is None:
            # A tangent of the balance taken far away can cut off every dispatch, so first get closer.
            retries += 1
            if not problem.has_losses or retries > _MOST_RETRIES:
                return found
            if (step := _solve_once(coupling, segments, at, p, gradient, bend, price, elastic=True)) is None:
                return found
            at = step.output_mw
            coupling.watch_overloads(at)
            continue
        moved, at = np.abs(step.output_mw - at).max(), step.output_mw
        # A price brings in the dense curvature of the losses, which a nudge into balance can do without.
        price = price if only_nearest else step.price
        if not coupling.watch_overloads(at):
            found = step
            if (
                exact
                or moved < _SETTLED_MW
                or (only_nearest and _is_balanced(coupling, at))
                or (index > 8 and moved < 1e-3)
            ):
                break
        if not clock.remaining and (index > 8 or (found and _is_balanced(coupling, at))):
            break
    return found


def _is_balanced(coupling: Coupling, output_mw: Floats) -> bool:
    tangent = coupling.balance(output_mw)
    return bool(np.abs(tangent.matrix[:, : output_mw.size] @ output_mw.ravel() - tangent.low).max() < 5e-8)


def _without_repeats(segments: Segments) -> Segments:
    return segments[segments.leads | (segments.end > segments.start)]


def _solve_once(
    coupling: Coupling,
    segments: Segments,
    at: Floats,
    p: Floats,
    gradient: Floats,
    bend: Floats,
    price: Floats,
    elastic: bool = False,
) -> Optimum | None:
    """A variable for how far each segment is filled, and for each capped reserve. An elastic balance may be missed."""
    problem, size, reserves = coupling.problem, at.size, len(coupling.reserve_caps)
    base = np.zeros(coupling.width)
    base[segments.cell[segments.leads]] = segments.start[segments.leads]
    free = segments.end > segments.start
    upper = np.append((segments.end - segments.start)[free], coupling.reserve_caps)
    if not len(upper):
        return None
    targets = np.append(segments.cell[free], size + np.arange(reserves))
    spread = sparse.csc_array((np.ones(len(upper)), (targets, np.arange(len(upper)))), (coupling.width, len(upper)))
    linear = np.append((gradient + bend * (segments.start - p))[free], np.zeros(reserves))
    hessian = sparse.diags_array(np.append(bend[free], np.zeros(reserves)), format="csc")
    if problem.has_losses and (price > 0).any():
        losses, into = _loss_curvature(coupling, price), spread[:size]
        hessian, linear = hessian + into.T @ losses @ into, linear + into.T @ (losses @ (base[:size] - at.ravel()))
    rows = coupling.balance(at) + coupling.rows
    # An interior-point method starts best where every variable runs from 0 to 1.
    widths = sparse.diags_array(upper := np.maximum(upper, 1e-300))
    matrix = sparse.csr_array(rows.matrix @ spread @ widths)
    hessian, linear = widths @ hessian @ widths, linear * upper
    if elastic:
        reach, periods = 1 + float(np.abs(at).sum(axis=1).max()), len(at)
        misses = reach * sparse.eye_array(matrix.shape[0], periods)
        matrix = sparse.hstack([matrix, misses, -misses], format="csr")
        hessian = sparse.block_diag([hessian, sparse.csc_array((2 * periods, 2 * periods))], format="csc")
        linear = np.append(linear, np.full(2 * periods, 1e3 * reach * (np.abs(gradient).max() or 1.0)))
    solved = _piqp(hessian, linear, rows, matrix, rows.matrix @ base)
    if solved is None:
        return None
    filled, multipliers = solved
    output_mw = (base + spread @ (np.clip(filled[: len(upper)], 0, 1) * upper))[:size]
    ends = np.flatnonzero(np.roll(segments.leads, -1))
    output_mw[segments.cell[ends]] = np.minimum(output_mw[segments.cell[ends]], segments.end[ends])
    return Optimum(output_mw.reshape(at.shape), -multipliers[: len(at)], multipliers[len(at) :])


def _loss_curvature(coupling: Coupling, price: Floats) -> sparse.csc_array:
    """The convex part of price × loss, a block per period."""
    problem = coupling.problem
    convex = problem.b + coupling.alpha[:, 0, :, None] * np.eye(problem.shape[1])
    blocks = 2 * np.maximum(price, 0)[:, None, None] * convex
    periods = np.arange(len(price) + 1)
    return sparse.csc_array(sparse.bsr_array((blocks, periods[:-1], periods), shape=(problem.low.size,) * 2))


def _piqp(
    hessian: sparse.csc_array, linear: Floats, rows: Rows, matrix: sparse.csr_array, offset: Floats
) -> tuple[Floats, Floats] | None:
    equal, count = rows.low == rows.high, len(linear)
    size = float(np.abs(linear).max()) or 1.0
    scale = size / min(max(size, 1e2), 1e6)  # PIQP's tolerances are absolute
    hessian, linear = hessian / scale, linear / scale
    dense = count > 100 and hessian.nnz + matrix.nnz > count * count / 10
    solver = piqp.DenseSolver() if dense else piqp.SparseSolver()
    shaped = [
        part.toarray(order="F") if dense else sparse.csc_matrix(part)
        for part in (hessian, matrix[equal], matrix[~equal])
    ]
    settings = solver.settings
    settings.eps_abs, settings.eps_rel, settings.eps_duality_gap_rel = 1e-8, 1e-12, 1e-11
    settings.max_iter = 200 if count < 50_000 else 80
    low, high = rows.low - offset, rows.high - offset
    solver.setup(
        shaped[0], linear, shaped[1], low[equal], shaped[2], low[~equal], high[~equal], np.zeros(count), np.ones(count)
    )
    solver.solve()
    # The solver's word is not taken: the audit judges the outputs, and the multipliers prove what they can.
    result, multipliers = solver.result, np.zeros(len(equal))
    value = matrix @ np.clip(result.x, 0, 1)
    if not np.maximum(value - high, low - value).max() < 9e-7:
        return None
    multipliers[equal], multipliers[~equal] = result.y, result.z_u - result.z_l
    return np.array(result.x), multipliers * scale
