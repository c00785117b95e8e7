"""A bound for a long horizon, from the prices that its windows' LPs have left.

The balance and the components that units share are priced into the costs, and any prices will do. Each unit then runs
wherever that pays, free of its minimum times and of the costs of starting, so the bound is quick but not close.
"""

import numpy as np

from ..._components.ramps import Ramps
from ..._components.switching.rules import Switching
from ..._model.parts import Floats
from ..._program.model import Model
from ..._program.problem import Problem
from ..coupled.linear import Relaxation
from ..formulation.piecewise import point_outputs, point_values
from .costs import first_segments
from .program import USUAL_PARTS

_ROUNDING = 1e-10  # of the sizes of the bound's terms


class WindowPrices:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._model = problem, Relaxation(problem.without(Switching, Ramps)).model
        self._row_price = np.zeros(len(self._model.program.row_low))

    def take(self, window: Model, duals: Floats, first: int) -> None:
        """From the window that starts in this period. A later one replaces them where the two overlap."""
        program, periods = self._model.program, window.fleet.shape[0]
        duals = duals * window.problem.money_unit / self._model.problem.money_unit
        for name in dict.fromkeys(block.name for block in program.row_blocks):
            rows = program.rows_named(name)[0]
            for own in window.program.rows_named(name)[:1]:
                price_of = dict(zip(_labels(own.index, first), duals[own.positions].tolist(), strict=True))
                inside = (rows.index[0] >= first) & (rows.index[0] < first + periods)
                labels = _labels(tuple(axis[inside] for axis in rows.index), 0)
                self._row_price[rows.positions[inside]] = [price_of.get(label, 0.0) for label in labels]

    def bound(self) -> float:
        """In the problem's money."""
        program, output, on = self._model.program, self._model.output.columns, self._model.own["on"].columns
        limit = np.where(self._row_price > 0, program.row_low, program.row_high)
        price, limit = np.where(np.isfinite(limit), self._row_price, 0.0), np.where(np.isfinite(limit), limit, 0.0)
        reduced_cost = program.cost - price @ program.matrix()
        own_variables = np.minimum(reduced_cost * program.low, reduced_cost * program.high)
        by_cell = self._least_by_cell(reduced_cost[output], reduced_cost[on])
        terms = np.concatenate([price * limit, np.delete(own_variables, np.append(output, on)), by_cell])
        return float(terms.sum() - _ROUNDING * np.abs(terms).sum())

    def _least_by_cell(self, per_mw: Floats, for_running: Floats) -> Floats:
        """Of cost less earnings."""
        problem, segments = self._problem, first_segments(self._problem, USUAL_PARTS)
        value = point_values(problem.when_on.pieces, segments) + per_mw.ravel()[segments.cell, None] * point_outputs(
            segments
        )
        if_on = np.full(problem.can_run.size, np.inf)
        np.minimum.at(if_on, segments.cell, value.min(axis=1) + for_running.ravel()[segments.cell])
        return np.where((problem.must_run & problem.can_run).ravel(), if_on, np.minimum(if_on, 0.0))


def _labels(index: tuple[np.ndarray, ...], first: int) -> list[tuple[int, ...]]:
    return list(zip((index[0] + first).tolist(), *(axis.tolist() for axis in index[1:]), strict=True))
