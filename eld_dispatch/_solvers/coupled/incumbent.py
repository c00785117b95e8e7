"""The best dispatch that a search of one problem knows."""

import numpy as np

from ..._model.parts import Floats
from ..._program.clock import Clock
from ..._program.problem import Problem
from ..formulation.segments import fleet_cost
from ..one_period.tree import cutoff
from .local_optimum import polish

_POLISH_SHARE, _LEAST_POLISH_SECONDS = 0.2, 0.05


class Incumbent:
    """It serves to prune. No bound rests on it, and it becomes an answer only through the audit."""

    def __init__(self, problem: Problem, gap: float) -> None:
        self.problem, self.gap = problem, gap
        self.output_mw: Floats | None = None
        self.cost = np.inf

    @property
    def cutoff(self) -> float:
        """A bound of this or more closes the gap."""
        return cutoff(self.cost, self.gap)

    def polish(self, output_mw: Floats, clock: Clock) -> Floats | None:
        """Look for a local optimum near these outputs, keep it if it is cheaper, and return it."""
        found = polish(self.problem, output_mw, clock.part(_POLISH_SHARE, _LEAST_POLISH_SECONDS))
        if found is None:
            return None
        self.offer(found.output_mw)
        return found.output_mw

    def offer(self, output_mw: Floats) -> None:
        cost = float(fleet_cost(self.problem.fleet, output_mw).sum())
        if self.problem.adder is not None:
            cost += float((self.problem.adder * output_mw).sum())
        if cost < self.cost:
            self.output_mw, self.cost = output_mw, cost
