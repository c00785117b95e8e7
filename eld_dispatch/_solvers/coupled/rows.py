"""The coupling constraints as sparse linear rows.

The variables are the outputs, period after period, and then the reserve of each unit that has a cap on it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._model import formulas
from ..._model.parts import Floats, Ints
from ..exact.relaxation import convexifiers
from ..problem import Problem

BALANCE, RAMP, RESERVE, HEADROOM, ISLAND, BRANCH = range(6)

_OVERLOAD_MW = 1e-8
_ADDED_PER_PERIOD = 150


@dataclass(frozen=True)
class Rows:
    matrix: sparse.csr_array
    low: Floats
    high: Floats
    kind: Ints
    period: Ints
    subject: Ints  # the unit, the island less one, or the row of `Problem.shift`

    def __add__(self, other: "Rows") -> "Rows":
        vectors = zip(list(vars(self).values())[1:], list(vars(other).values())[1:], strict=True)
        return Rows(sparse.vstack([self.matrix, other.matrix], format="csr"), *map(np.concatenate, vectors))


class Coupling:
    """All rows but the balance. A branch limit becomes a row only once some dispatch has overloaded it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        capped = (problem.reserve > 0)[:, None] & (problem.reserve_max < problem.reserve_upper - problem.low)
        self.reserve_caps = problem.reserve_max[np.nonzero(capped)[1]]
        self.width = problem.low.size + len(self.reserve_caps)
        self._watched = np.zeros(problem.flow_low.shape, bool)
        self.rows = self._ramps() + self._reserve(capped) + self._islands()

    @cached_property
    def alpha(self) -> Floats:
        """The losses' convexifiers, which take a factorisation of B."""
        return convexifiers(self.problem)

    def by_period(self, kind: int, period: Ints, weights: Floats, low: Floats, high: Floats, subject: Ints) -> Rows:
        """Rows that each weigh the outputs of one period."""
        count = self.problem.shape[1]
        row, unit = np.nonzero(np.abs(weights) > 1e-13)
        matrix = sparse.csr_array((weights[row, unit], (row, period[row] * count + unit)), (len(period), self.width))
        return Rows(matrix, low, high, np.full(len(period), kind), period, subject)

    def balance(self, at: Floats, alpha: Floats | None = None, side: int = 0) -> Rows:
        """The tangent of the balance at these outputs; for a `side` of 1 or -1, a cut that balanced outputs obey."""
        problem, periods = self.problem, np.arange(len(at))
        b_times_p = (problem.b @ at[:, :, None])[:, :, 0] if problem.has_losses else np.zeros_like(at)
        weights = formulas.delivered_share(b_times_p, problem.b0)
        surplus = (at - formulas.loss_share(at, b_times_p, problem.b0)).sum(axis=1) - problem.b00 - problem.demand
        if alpha is not None:
            weights = weights + side * alpha * (problem.low + problem.high - 2 * at)
            surplus += side * (alpha * (at - problem.low) * (problem.high - at)).sum(axis=1)
        level, free = (weights * at).sum(axis=1) - surplus, np.full(len(at), np.inf)
        return self.by_period(
            BALANCE, periods, weights, -free if side < 0 else level, free if side > 0 else level, periods
        )

    def watch_overloads(self, output_mw: Floats) -> Rows | None:
        """Add, and return, rows for the worst overloads that have none yet."""
        problem = self.problem
        flow = output_mw @ problem.shift.T
        excess = np.where(self._watched, 0.0, np.maximum(flow - problem.flow_high, problem.flow_low - flow))
        if not (excess > _OVERLOAD_MW).any():
            return None
        ranked = np.sort(excess, axis=1)[:, -min(_ADDED_PER_PERIOD, excess.shape[1])]
        chosen = (excess > _OVERLOAD_MW) & (excess >= ranked[:, None])
        self._watched |= chosen
        period, row = np.nonzero(chosen)
        added = self.by_period(
            BRANCH, period, problem.shift[row], problem.flow_low[chosen], problem.flow_high[chosen], row
        )
        self.rows += added
        return added

    def priced(self, multipliers: Floats) -> tuple[Floats, float]:
        """Move the rows into the cost: an extra cost per MW by period and unit, and a constant.

        Any multipliers will do, positive for a row's upper side and negative for its lower: no feasible
        dispatch gets dearer, so a bound on the new cost is a bound on the old.
        """
        rows, size = self.rows, self.problem.low.size
        multipliers = np.append(multipliers, np.zeros(len(rows.low) - len(multipliers)))
        limit = np.where(multipliers > 0, rows.high, rows.low)
        multipliers, limit = np.where(np.isfinite(limit), multipliers, 0.0), np.where(np.isfinite(limit), limit, 0.0)
        tilt = rows.matrix.T @ multipliers
        constant = np.minimum(tilt[size:], 0) @ self.reserve_caps - multipliers @ limit
        rounding = 1e-14 * (np.abs(multipliers) @ (np.abs(limit) + abs(rows.matrix) @ self.extent()))
        return tilt[:size].reshape(self.problem.shape), float(constant - rounding)

    def extent(self) -> Floats:
        return np.append(np.maximum(np.abs(self.problem.low), np.abs(self.problem.high)), self.reserve_caps)

    def _pairs(self, first: Ints, second: Ints, sign: float) -> sparse.csr_array:
        """Rows of one variable plus `sign` times another."""
        rows, values = np.tile(np.arange(len(first)), 2), np.repeat([1.0, sign], len(first))
        return sparse.csr_array((values, (rows, np.append(first, second))), (len(first), self.width))

    def _ramps(self) -> Rows:
        problem, count = self.problem, self.problem.shape[1]
        up, down = problem.ramp_up[1:], problem.ramp_down[1:]
        can_bind = problem.binding_ramps
        before, unit = np.nonzero(can_bind)
        matrix = self._pairs((before + 1) * count + unit, before * count + unit, -1)
        return Rows(matrix, -down[can_bind], up[can_bind], np.full(len(unit), RAMP), before + 1, unit)

    def _reserve(self, capped: np.ndarray) -> Rows:
        problem, (period, unit) = self.problem, np.nonzero(capped)
        held, needing = problem.low.size + np.arange(len(unit)), np.flatnonzero(problem.reserve > 0)
        uncapped = ~capped[needing]
        least = problem.reserve[needing] - (problem.reserve_upper[needing] * uncapped).sum(axis=1)
        total = self.by_period(RESERVE, needing, -1.0 * uncapped, least, np.full(len(needing), np.inf), needing)
        own = sparse.csr_array((np.ones(len(unit)), (np.searchsorted(needing, period), held)), total.matrix.shape)
        matrix = self._pairs(period * problem.shape[1] + unit, held, 1)
        headroom = Rows(
            matrix,
            np.full(len(unit), -np.inf),
            problem.reserve_upper[capped],
            np.full(len(unit), HEADROOM),
            period,
            unit,
        )
        return replace(total, matrix=total.matrix + own) + headroom

    def _islands(self) -> Rows:
        problem = self.problem
        period, island = np.indices(problem.island_demand.shape).reshape(2, -1)
        weights = (problem.island == island[:, None] + 1) * (1 - problem.b0[period % len(problem.b0)])
        return self.by_period(
            ISLAND, period, weights, problem.island_demand.ravel(), problem.island_demand.ravel(), island
        )
