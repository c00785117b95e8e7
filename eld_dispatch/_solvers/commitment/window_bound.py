"""A bound for a long horizon, from the prices that its windows' LPs have left.

The balance, the reserve and the couplings are priced into the costs, and any prices will do. Each unit then runs
wherever that pays, free of its minimum times and of the costs of starting, so the bound is quick but not close.
"""

import numpy as np

from ..._model.parts import Floats
from ..coupled.linear import Relaxation
from ..formulation.model import DispatchModel
from ..formulation.piecewise import point_outputs, point_values
from ..formulation.reserve import Reserve
from .costs import first_segments
from .problem import CommitmentProblem
from .program import USUAL_PARTS

_ROUNDING = 1e-10  # of the sizes of the bound's terms


class WindowPrices:
    def __init__(self, problem: CommitmentProblem) -> None:
        self._problem, self._model = problem, Relaxation(problem.on_or_off).model
        self._row_price, self._reserve_price = np.zeros(len(self._model.program.row_low)), np.zeros(problem.shape[0])

    def take(self, window: DispatchModel, duals: Floats, first: int) -> None:
        """From the window that starts in this period. A later one replaces them where the two overlap."""
        program, periods = self._model.program, window.fleet.shape[0]
        duals = duals * window.problem.money_unit / self._model.problem.money_unit
        self._reserve_price[first : first + periods] = window.duals_by_index(Reserve.name, duals, (periods,))
        for name in dict.fromkeys(block.name for block in program.row_blocks):
            rows = program.rows_named(name)[0]
            for own in window.program.rows_named(name)[:1]:
                price_of = dict(zip(_labels(own.index, first), duals[own.positions].tolist(), strict=True))
                inside = (rows.index[0] >= first) & (rows.index[0] < first + periods)
                labels = _labels(tuple(axis[inside] for axis in rows.index), 0)
                self._row_price[rows.positions[inside]] = [price_of.get(label, 0.0) for label in labels]

    def bound(self) -> float:
        """In the problem's money."""
        program, output = self._model.program, self._model.output.columns
        limit = np.where(self._row_price > 0, program.row_low, program.row_high)
        price, limit = np.where(np.isfinite(limit), self._row_price, 0.0), np.where(np.isfinite(limit), limit, 0.0)
        reduced_cost = program.cost - price @ program.matrix()
        own_variables = np.minimum(reduced_cost * program.low, reduced_cost * program.high)
        reserve_price = np.maximum(self._reserve_price, 0)
        terms = np.concatenate(
            [
                price * limit,
                np.delete(own_variables, output.ravel()),
                reserve_price * self._problem.system.demand.reserve_mw,
                self._least_by_cell(reduced_cost[output], reserve_price),
            ]
        )
        return float(terms.sum() - _ROUNDING * np.abs(terms).sum())

    def _least_by_cell(self, adder: Floats, reserve_price: Floats) -> Floats:
        """Of cost less earnings. Reserve is no more than the headroom, and no more than reserve_max."""
        problem, system = self._problem, self._problem.system
        segments = first_segments(problem, USUAL_PARTS)
        period, unit = np.divmod(segments.cell[:, None], problem.shape[1])
        output_mw = point_outputs(segments)
        value = point_values(problem.when_on.fleet.pieces, segments) + adder[period, unit] * output_mw
        upper_mw = system.upper_mw[period, unit]
        most_mw = np.minimum(system.units.reserve_max[unit], upper_mw - problem.when_on.fleet.low[period, unit])
        if_on = np.full((2, problem.can_run.size), np.inf)
        for least, held_mw in zip(if_on, (upper_mw - output_mw, most_mw), strict=True):
            np.minimum.at(least, segments.cell, (value - reserve_price[period] * held_mw).min(axis=1))
        must_run = (problem.must_run & problem.can_run).ravel()
        return np.where(must_run, if_on.max(axis=0), np.minimum(if_on.max(axis=0), 0.0))


def _labels(index: tuple[np.ndarray, ...], first: int) -> list[tuple[int, ...]]:
    return list(zip((index[0] + first).tolist(), *(axis.tolist() for axis in index[1:]), strict=True))
