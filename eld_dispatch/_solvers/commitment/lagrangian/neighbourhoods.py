"""Looking for a cheaper commitment near the best one."""

import numpy as np

from ...._model import Bools, Floats
from ...._program import Clock
from ..freeing import cutoff_below, noisy_sizes, some_periods
from ..program import CommitmentProgram
from .counts import CountTree
from .master import Blend
from .pricing import Pricing, State
from .rounding import GAP, Rounding

_SHARE_OF_UNITS, _SHARE_OF_DISPUTED_UNITS = 0.4, 0.7
_MILP_GAP, _MOST_MILP_CELLS = 1e-4, 10_000
_MILP_SHARE = 0.8  # of a try; the rest is for blending its answer
_TRY_SHARE, _LEAST_TRY_SECONDS = 0.3, 2.0  # of the time that is left


class Neighbourhoods:
    """Frees a part of `best`, the cheapest whole blend by the convex costs, and decides that part again."""

    def __init__(
        self, pricing: Pricing, root: Blend, root_state: State, first: Blend, tree: CountTree | None, seed: int
    ) -> None:
        self._pricing, self._root, self._root_state = pricing, root, root_state
        self._random = np.random.default_rng(seed)
        self.best = first
        self._moves = [self._some_periods, self._some_units, self._disputed_units]
        if root.on.size <= _MOST_MILP_CELLS:
            self._moves.append(self._disputed_cells)
        if tree:
            self._moves.append(lambda clock: tree.round_lowest(self._noisy_sizes(), self._cutoff, clock))
        self._seconds = np.zeros(len(self._moves))

    def improve(self, clock: Clock) -> bool:
        """One try, by the kind of move that has spent the least time in vain."""
        move, began = int(self._seconds.argmin()), clock.elapsed
        own_clock = clock.part(_TRY_SHARE, min(_LEAST_TRY_SECONDS, clock.remaining))
        found = self._moves[move](own_clock)
        if found and found.cost < self._cutoff and not found.is_undecided.any():
            self.best = found
            return True
        self._seconds[move] += clock.elapsed - began
        return False

    @property
    def _cutoff(self) -> float:
        return cutoff_below(self.best.cost)

    @property
    def _is_disputed(self) -> Bools:
        """Where the root, which may blend schedules, does otherwise."""
        return np.asarray((self._root.on != self.best.on) | self._root.is_undecided)

    def _window(self, least_share: float, most_share: float) -> Bools:
        return some_periods(self.best.on.shape[1], (least_share, most_share), self._random)

    def _some_periods(self, clock: Clock) -> Blend | None:
        return self._round_again(self.best.on, self._window(1 / 6, 1 / 2), clock)

    def _some_units(self, clock: Clock) -> Blend | None:
        is_free = self._random.random(len(self.best.on)) < _SHARE_OF_UNITS
        return self._round_again(self.best.on, is_free[:, None], clock)

    def _disputed_units(self, clock: Clock) -> Blend | None:
        is_free = self._is_disputed.any(axis=1) & (self._random.random(len(self.best.on)) < _SHARE_OF_DISPUTED_UNITS)
        return self._round_again(self.best.on, is_free[:, None], clock)

    def _disputed_cells(self, clock: Clock) -> Blend | None:
        """With the cells beside each start and stop, by a MILP."""
        problem = self._pricing.problem
        on = self.best.on | problem.must_run.T
        switches = np.diff(on, axis=1)
        is_edge = np.pad(switches, [(0, 0), (1, 0)]) | np.pad(switches, [(0, 0), (0, 1)])
        is_free = (self._is_disputed | is_edge) & self._window(1 / 2, 1)
        program = CommitmentProgram(problem.committing((on & ~is_free).T, (on | is_free).T), by_segment=False)
        found = program.solve(clock.part(_MILP_SHARE), _MILP_GAP, on.T)
        if found.on is None or np.array_equal(found.on.T, on):
            return None
        return self._round_again(found.on.T, np.zeros(on.shape, bool), clock)

    def _round_again(self, on: Bools, is_free: Bools, clock: Clock) -> Blend | None:
        pricing, root = self._pricing, self._root_state
        state = root._replace(must_run=root.must_run | (on & ~is_free), can_run=root.can_run & (on | is_free))
        pricing.start_afresh(state, self._root.schedules.joined(self.best.schedules))
        blend = pricing.settle(GAP, clock, self._cutoff)
        if blend is None or not blend.meets_rows or pricing.bound >= self._cutoff:
            return None
        return Rounding(pricing, clock, self._cutoff).round(blend, self._noisy_sizes())

    def _noisy_sizes(self) -> Floats:
        return noisy_sizes(self._pricing.size_mw, self._random)
