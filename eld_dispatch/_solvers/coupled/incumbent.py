"""The best dispatch that a search of one problem knows."""

import numpy as np

from ..._components.switching.rules import Switching
from ..._model.parts import Bools, Floats
from ..._program.clock import Clock
from ..._program.problem import Problem
from ..formulation.segments import fleet_cost
from ..one_period.tree import cutoff
from ..problem import make_problem
from .local_optimum import polish

_POLISH_SHARE, _LEAST_POLISH_SECONDS = 0.2, 0.05


class Incumbent:
    """It serves to prune. No bound rests on it, and it becomes an answer only through the audit."""

    def __init__(self, problem: Problem, gap: float) -> None:
        self.problem, self.gap = problem, gap
        self.output_mw: Floats | None = None
        self.on: Bools | None = None
        self.cost = np.inf

    @property
    def cutoff(self) -> float:
        """A bound of this or more closes the gap."""
        return cutoff(self.cost, self.gap)

    def polish(self, output_mw: Floats, clock: Clock, on: Bools | None = None) -> Floats | None:
        """Look for a local optimum near these outputs, keep it if it is cheaper, and return it."""
        problem = self._with_states(on)
        if (problem.fleet.low > problem.fleet.high).any():
            return None
        found = polish(problem, output_mw, clock.part(_POLISH_SHARE, _LEAST_POLISH_SECONDS))
        if found is None:
            return None
        self.offer(found.output_mw, on)
        return found.output_mw

    def offer(self, output_mw: Floats, on: Bools | None = None) -> None:
        """`on` is needed while the commitment is open."""
        problem, system = self._with_states(on), self.problem.system
        cost = float(fleet_cost(problem.fleet, output_mw).sum())
        if problem.adder is not None:
            cost += float((problem.adder * output_mw).sum())
        if self.problem.is_committing:
            cost += float(Switching.of(system).cost_of(system, problem.can_run).sum()) / problem.money_per_period
        if cost < self.cost:
            self.output_mw, self.on, self.cost = output_mw, on, cost

    def _with_states(self, on: Bools | None) -> Problem:
        return make_problem(self.problem.system, on) if self.problem.is_committing else self.problem
