"""The best dispatch that a search knows; and a schedule in blocks that nothing ties, each searched on its own."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ..._components import Switching
from ..._model import Bools, Floats
from ..._program import Clock, Problem
from ..completion import least_charges
from ..formulation.segments import fleet_cost
from ..one_period.tree import cutoff
from ..problem import make_problem
from .local_optimum import nearest_feasible, polish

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
        found_mw = found.output_mw if found else None
        if found is None and self.output_mw is None:  # at negative prices, the steps can cycle around the balance
            found_mw = nearest_feasible(problem, output_mw, clock.part(_POLISH_SHARE, _LEAST_POLISH_SECONDS))
        if found_mw is not None:
            self.offer(found_mw, on)
        return found_mw

    def offer(self, output_mw: Floats, on: Bools | None = None) -> None:
        """`on` is needed while the commitment is open."""
        problem, system = self._with_states(on), self.problem.system
        cost = float(fleet_cost(problem.fleet, output_mw).sum())
        if problem.adder is not None:
            cost += float((problem.adder * output_mw).sum())
        if self.problem.is_committing:
            cost += float(Switching.of(system).cost_of(system, problem.can_run).sum()) / problem.money_per_period
        cost += least_charges(problem, output_mw)
        if cost < self.cost:
            self.output_mw, self.on, self.cost = output_mw, on, cost

    def _with_states(self, on: Bools | None) -> Problem:
        return make_problem(self.problem.system, on) if self.problem.is_committing else self.problem


class BlockSearch(Protocol):
    incumbent: Incumbent

    @property
    def bound(self) -> float: ...

    @property
    def is_done(self) -> bool: ...

    def run(self, clock: Clock) -> None: ...


class Blocks:
    """The work grows with the sum of the blocks' trees, and not with their product."""

    def __init__(
        self, problem: Problem, new_search: Callable[[Incumbent], BlockSearch], gap: float, start_mw: Floats | None
    ) -> None:
        self._problem, self._new_search = problem, new_search
        if start_mw is not None:
            gap *= _share_not_cancelled(problem, start_mw)
        self._incumbents = [Incumbent(problem.select(periods), gap) for periods in problem.untied_blocks]
        self._searches: dict[int, BlockSearch] = {}  # by block; each is set up at its first turn, on that turn's time
        if start_mw is not None:
            self.offer(start_mw)

    @property
    def bound(self) -> float:
        """Infinite if some block has no dispatch."""
        bounds = [search.bound for search in self._searches.values()]
        if np.inf in bounds:
            return np.inf
        return sum(bounds) if len(bounds) == len(self._incumbents) else -np.inf

    @property
    def output_mw(self) -> Floats | None:
        parts = [incumbent.output_mw for incumbent in self._incumbents if incumbent.output_mw is not None]
        return np.vstack(parts) if len(parts) == len(self._incumbents) else None

    def offer(self, output_mw: Floats) -> None:
        for incumbent, periods in zip(self._incumbents, self._problem.untied_blocks, strict=True):
            incumbent.offer(output_mw[periods])

    def run(self, clock: Clock) -> None:
        """Blocks share the time. Those that the first pass leaves open get what the others did not use."""
        still_open = list(range(len(self._incumbents)))
        for _ in range(2):
            for turn, block in enumerate(still_open):
                if clock.expired:
                    return
                if block not in self._searches:
                    self._searches[block] = self._new_search(self._incumbents[block])
                blocks_left = len(still_open) - turn
                self._searches[block].run(clock.part(1 / blocks_left))
                if self._searches[block].bound == np.inf:
                    return
            still_open = [block for block in still_open if not self._searches[block].is_done]


def _share_not_cancelled(problem: Problem, output_mw: Floats) -> float:
    """Where some blocks earn what others cost, each must be closed further for their sum to be."""
    cost = fleet_cost(problem.fleet, output_mw)
    by_block = np.array([cost[periods].sum() for periods in problem.untied_blocks])
    return float(abs(by_block.sum()) / np.abs(by_block).sum()) if by_block.any() else 1.0
