"""Lagrangian cuts, which bring the exact bounds of single periods into a spatial tree's LP.

Whatever extra price is put on each output, a period's cost plus that price is no less than the least that its own
balance allows. At the prices of a local optimum, that proves most periods. With their cuts the tree need hardly branch
in them, so its size follows the hardest period, and not the product of all.
"""

import numpy as np

from ..._model.parts import Bools, Floats
from ..._program.clock import Clock
from ..._program.model import Model
from ..formulation.costs import CostCurves
from ..formulation.prices import price_couplings
from ..formulation.segments import fleet_cost
from ..one_period.tree import Prover
from .local_optimum import Optimum

_PERIOD_GAP = 0.05  # of the tree's gap
_NEARLY_PROVED = 0.05  # of the widest period's gap; a looser cut would only hide from the tree where to branch


class PeriodCuts:
    def __init__(self, model: Model, costs: CostCurves, gap: float) -> None:
        self._model, self._gap = model, _PERIOD_GAP * gap
        periods, units = model.fleet.shape
        period_of_curve = costs.cells // units
        # The curves' relaxations cannot always rise as far as a cut asks, so each period has a variable for the rest.
        size = np.bincount(period_of_curve, model.program.size[costs.curves.value.columns], periods).astype(float)
        uplift = model.program.add_variables("uplift", np.zeros(periods), np.inf, size=size)
        model.program.add_cost(uplift)
        self._period_cost = costs.curves.value.sum_by(period_of_curve, periods) + uplift

    def add_at(self, optimum: Optimum, clock: Clock) -> None:
        model, output_mw = self._model, optimum.output_mw
        adder = price_couplings(optimum.model, optimum.answer.duals).adder
        if model.problem.adder is not None:
            adder = adder + model.problem.adder
        prover = Prover(model.fleet, clock, adder)
        prover.start_from(output_mw, np.nan_to_num(optimum.price))
        prover.relax(clock)
        prover.branch(self._gap, clock)
        reached = fleet_cost(model.fleet, output_mw) + (adder * output_mw).sum(axis=1)
        priced_cost = self._period_cost + (adder * model.output).sum()
        model.program.add_rows("period cut", priced_cost, low=prover.bound, where=self._is_tight(prover.bound, reached))

    def _is_tight(self, bound: Floats, reached: Floats) -> Bools:
        is_known = np.isfinite(bound)
        short = np.where(is_known, reached - bound, 0.0)
        return is_known & (short <= max(_NEARLY_PROVED * short.max(), self._gap * np.abs(reached).max()))
