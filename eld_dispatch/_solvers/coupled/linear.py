"""A linear or mixed-integer relaxation of the whole problem, solved by HiGHS."""

import highspy
import numpy as np
from scipy import sparse

from ..._model.parts import Floats, Ints
from ..clock import Clock
from ..problem import AMP, QUAD
from .rows import BALANCE, Coupling, Rows
from .segments import Segments, cost, smooth_curvature

_MOST_CUT_ROUNDS = 8


class LinearModel:
    """Every feasible dispatch is feasible here, at no greater cost."""

    def __init__(self, coupling: Coupling, elastic_kind: int | None = None) -> None:
        """Rows of the elastic kind may be broken in the last period, at a cost of 1 per MW."""
        self.coupling, self._problem, self._elastic_kind = coupling, coupling.problem, elastic_kind
        self._highs = highspy.Highs()
        for option, value in {"output_flag": False, "small_matrix_value": 1e-12, "mip_abs_gap": 1e-9}.items():
            self._highs.setOptionValue(option, value)
        problem, caps = coupling.problem, coupling.reserve_caps
        self._add_columns(np.zeros(coupling.width), np.append(problem.low, 0 * caps), np.append(problem.high, caps))
        self._balance_rows: list[Ints] = []
        self._shortfall: Ints | None = None
        self._coupling_rows = [self._add_rows(coupling.rows)]
        self.is_integer, self.cut_points = False, [(problem.low + problem.high) / 2]
        self.bound = -np.inf
        self.output_mw: Floats | None = None
        self.add_balance(self.cut_points[0])

    def _add_columns(self, costs: Floats, low: Floats, high: Floats) -> Ints:
        first, none = self._highs.getNumCol(), np.zeros(0, np.int32)
        self._highs.addCols(len(costs), costs, low, high, 0, np.zeros(len(costs), np.int32), none, np.zeros(0))
        return first + np.arange(len(costs))

    def _add_matrix(self, matrix: sparse.csr_array, low: Floats, high: Floats) -> Ints:
        first, starts = self._highs.getNumRow(), matrix.indptr[:-1].astype(np.int32)
        self._highs.addRows(len(low), low, high, matrix.nnz, starts, matrix.indices.astype(np.int32), matrix.data)
        return first + np.arange(len(low))

    def _add_rows(self, rows: Rows) -> Ints:
        elastic = np.flatnonzero((rows.kind == self._elastic_kind) & (rows.period == self._problem.shape[0] - 1))
        count, matrix = 2 * len(elastic), rows.matrix.tocoo()
        is_balance = count > 0 and self._elastic_kind == BALANCE
        if is_balance and self._shortfall is not None:  # all cuts of one balance share their slack
            slack = self._shortfall
        else:
            slack = self._add_columns(np.ones(count), np.zeros(count), np.full(count, np.inf))
            self._shortfall = slack if is_balance else self._shortfall
        values = np.append(matrix.data, np.repeat([1.0, -1.0], len(elastic)))
        places = np.append(matrix.row, np.tile(elastic, 2)), np.append(matrix.col, slack)
        return self._add_matrix(
            sparse.csr_array((values, places), (len(rows.low), self._highs.getNumCol())), rows.low, rows.high
        )

    def add_balance(self, at: Floats) -> None:
        """The balance itself, or with losses a cut from each side."""
        if self._problem.has_losses:
            cuts = [
                self.coupling.balance(at, self.coupling.alpha[:, index], side) for index, side in enumerate((1, -1))
            ]
            self._balance_rows += [self._add_rows(rows) for rows in cuts]
        elif not self._balance_rows:
            self._balance_rows.append(self._add_rows(self.coupling.balance(at)))

    def add_segments(self, segments: Segments, priced: bool, choosing: np.ndarray | None = None) -> None:
        """Make each output a mix of points under its cost curve. Where `choosing`, all must be from one segment,
        or from one convex curve.

        A segment has three: its ends, and a middle one as far under the chord as the end tangents can reach.
        """
        terms, count = self._problem.pieces[:, segments.piece], len(segments.cell)
        start, end = segments.start, segments.end
        bend = np.maximum(smooth_curvature(terms, start), smooth_curvature(terms, end))
        at_start, at_end = cost(terms, start), cost(terms, end)
        costs = np.concatenate([at_start, at_end, (at_start + at_end) / 2 - bend * (end - start) ** 2 / 4]) * priced
        weights = self._add_columns(costs, np.zeros(3 * count), np.ones(3 * count))
        cells, row = np.unique(segments.cell, return_inverse=True)
        shape, row = (len(cells), self._highs.getNumCol()), np.tile(row, 3)
        self._add_matrix(
            sparse.csr_array((np.ones(3 * count), (row, weights)), shape), np.ones(len(cells)), np.ones(len(cells))
        )
        values = np.concatenate([start, end, (start + end) / 2, -np.ones(len(cells))])
        link = sparse.csr_array((values, (np.append(row, np.arange(len(cells))), np.append(weights, cells))), shape)
        self._add_matrix(link, np.zeros(len(cells)), np.zeros(len(cells)))
        if choosing is not None and choosing.any():
            # Neighbouring parts of one convex curve need no choice between them.
            goes_on = ~segments.leads & (segments.piece == np.roll(segments.piece, 1)) & (start == np.roll(end, 1))
            choice = np.cumsum(~(goes_on & (terms[AMP] == 0) & (terms[QUAD] >= 0))[choosing]) - 1
            total = int(choice[-1]) + 1
            choices = self._add_columns(np.zeros(total), np.zeros(total), np.ones(total))
            self._highs.changeColsIntegrality(total, choices.astype(np.int32), np.ones(total, np.uint8))
            places = np.append(np.tile(choice, 3), np.arange(total)), np.append(weights[np.tile(choosing, 3)], choices)
            signs = np.append(np.ones(3 * len(choice)), -np.ones(total))
            sums = sparse.csr_array((signs, places), (total, self._highs.getNumCol()))
            self._add_matrix(sums, np.zeros(total), np.zeros(total))
            self.is_integer = True

    def solve(self, clock: Clock, gap: float = 0.0) -> str:
        """Solve, adding overloaded branches and loss cuts as they show: "solved", "infeasible" or "stopped"."""
        highs, cuts = self._highs, 0
        highs.setOptionValue("mip_rel_gap", gap)
        self.bound, self.output_mw = -np.inf, None
        while True:
            # HiGHS counts an LP's time over all its runs, and a MILP's from the start of each.
            highs.setOptionValue("time_limit", max(clock.remaining, 0.05) + highs.getRunTime() * (not self.is_integer))
            highs.run()
            status, info = highs.getModelStatus(), highs.getInfo()
            if status == highspy.HighsModelStatus.kInfeasible:
                return "infeasible"
            solved = status == highspy.HighsModelStatus.kOptimal
            if solved or (self.is_integer and status == highspy.HighsModelStatus.kTimeLimit):
                self.bound = max(self.bound, info.mip_dual_bound if self.is_integer else info.objective_function_value)
            if info.primal_solution_status == 2:
                values = np.array(highs.getSolution().col_value)[: self._problem.low.size]
                self.output_mw = np.clip(values.reshape(self._problem.shape), self._problem.low, self._problem.high)
            if not solved or self.output_mw is None:
                return "stopped"
            added = self.coupling.watch_overloads(self.output_mw)
            cutting = self._problem.has_losses and not self.is_integer and cuts < _MOST_CUT_ROUNDS
            if not added and not cutting:
                return "solved"
            if added:
                self._coupling_rows.append(self._add_rows(added))
            if cutting:
                cuts += 1
                self.cut_points.append(self.output_mw)
                self.add_balance(self.output_mw)
            if added and not clock.remaining:
                return "stopped"

    def duals(self) -> tuple[Floats, Floats]:
        """Of a solved LP: the price by period, and the multipliers of the coupling's rows."""
        duals = np.array(self._highs.getSolution().row_dual)
        return duals[np.array(self._balance_rows)].sum(axis=0), -duals[np.concatenate(self._coupling_rows)]
