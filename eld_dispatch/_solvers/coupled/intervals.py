"""A bound on a long schedule, from intervals of a few periods that are priced at their edges.

The rows that reach across an interval's edges are moved into its cost, at the relaxation's duals, and a tree bounds
what is left. The bounds of any intervals that cover the schedule without overlap then add up to a bound on the whole.
"""

from dataclasses import replace

import numpy as np

from ..._model import Floats
from ..._program import Clock, Problem
from ..formulation.prices import price_couplings
from .blocks import Incumbent
from .local_optimum import Optimum
from .spatial import SpatialTree

STAGE = "priced intervals"

_FAIR_SHARES = 3.0  # an interval may take this many times its share of a pass, as most need far less than theirs


class IntervalBounds:
    """`period_bounds` are those of the intervals of one period, at the same duals."""

    def __init__(self, problem: Problem, relaxation: Optimum, period_bounds: Floats) -> None:
        self._problem, self._relaxation = problem, relaxation
        self._bounds = {(period, period + 1): float(bound) for period, bound in enumerate(period_bounds)}

    @property
    def best_sum(self) -> float:
        """Over all ways to cover the schedule: a longest path."""
        up_to = np.full(len(self._problem.periods) + 1, -np.inf)
        up_to[0] = 0.0
        for (start, stop), bound in sorted(self._bounds.items()):
            if np.isfinite(bound):
                up_to[stop] = max(up_to[stop], up_to[start] + bound)
        return float(up_to[-1])

    def run(self, best_mw: Floats, gap: float, most_outputs: int, clock: Clock) -> None:
        """Ever longer intervals. A pass covers the schedule once, and each length has a pass for every offset."""
        periods, units = self._problem.fleet.shape
        for length in range(2, min(most_outputs // units, periods - 1) + 1):
            for offset in range(length):
                starts = range(offset, periods - length + 1, length)
                for turn, start in enumerate(starts):
                    if clock.expired:
                        return
                    share = min(_FAIR_SHARES / (len(starts) - turn), 1.0)
                    interval = start, start + length
                    self._bounds[interval] = self._bound(*interval, best_mw, gap, clock.part(share))

    def _bound(self, start: int, stop: int, best_mw: Floats, gap: float, clock: Clock) -> float:
        cuts = np.isin(np.arange(len(self._problem.periods)), (start, stop))
        edges = price_couplings(self._relaxation.model, self._relaxation.answer.duals, cuts)
        inside = np.arange(start, stop)
        incumbent = Incumbent(replace(self._problem.select(inside), adder=edges.adder[inside]), gap)
        incumbent.offer(best_mw[inside])
        tree = SpatialTree(incumbent)
        tree.run(clock)
        return tree.bound + float(edges.constant[inside].sum())
