"""A schedule in blocks of periods that nothing ties together, each searched on its own.

The work then grows with the sum of the blocks' trees, and not with their product.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ..._model.parts import Floats
from ..._program.clock import Clock
from ..._program.problem import Problem
from ..formulation.segments import fleet_cost
from .incumbent import Incumbent


class BlockSearch(Protocol):
    incumbent: Incumbent

    @property
    def bound(self) -> float: ...

    @property
    def is_done(self) -> bool: ...

    def run(self, clock: Clock) -> None: ...


class Blocks:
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
