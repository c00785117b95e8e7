"""Settle the prices, round the blend, and decide parts of the best commitment again until the time is up."""

import math
from functools import cached_property

import numpy as np

from ...._model import Bools
from ...._program import Clock
from ..program import CommitmentProgram
from ..search import CommitmentSearch
from .estimates import Estimates
from .master import Blend
from .pricing import Pricing, State
from .rounding import GAP, ROUGH_GAP, Rounding
from .units import UnitPrograms

STAGE = "Lagrangian relaxation"

_BOUND_GAP = 1e-5  # the bound comes this near to the best that any prices give
# Tried in turn for a rough commitment: the share of a unit that turns it on, and spare capacity as a share of demand.
_COVERS = ((0.5, 0.002), (0.0, 0.03), (0.0, 0.2), (0.0, 1.0))
_SPARE_DISPATCH_TIME = 4.0  # of the first dispatch's, kept for the last

# Shares of the time that is left.
_ESTIMATE_SHARE, _ROUGH_PRICES_SHARE, _PRICES_SHARE, _ROUNDING_SHARE = 0.15, 0.45, 0.25, 0.65
_SECOND_TURN_SHARE = 0.6
_DISPATCH_SHARE, _CONVEX_DISPATCH_SHARE, _LEAST_DISPATCH_SECONDS = 0.2, 0.7, 0.3

_SHARE_OF_UNITS, _SHARE_OF_DISPUTED_UNITS = 0.4, 0.7
_SIZE_NOISE = 0.4  # so that units are not always decided in the same order
_LEAST_SAVING = 1e-6  # as a share
_MILP_GAP, _MOST_MILP_CELLS = 1e-4, 10_000
_MILP_SHARE = 0.8  # of a try; the rest is for blending its answer
_TRY_SHARE, _LEAST_TRY_SECONDS = 0.3, 2.0  # of the time that is left


def solve_by_prices(search: CommitmentSearch, clock: Clock) -> None:
    stage = _PricedCommitment(search, clock, clock.part(_ESTIMATE_SHARE))
    root = stage.settle()
    if root is None:
        return
    root_state = stage.pricing.state
    first = stage.round(root)
    if first is not None:
        stage.improve(Neighbourhoods(stage.pricing, root, root_state, first, search.options.seed))


def commit_roughly(search: CommitmentSearch, clock: Clock, estimate_clock: Clock) -> None:
    """A schedule from estimated prices alone, with no bound."""
    _PricedCommitment(search, clock, estimate_clock).cover(None)


class _PricedCommitment:
    """Where a step does not end in its time, a rough commitment is secured before it gets a second turn."""

    def __init__(self, search: CommitmentSearch, clock: Clock, estimate_clock: Clock) -> None:
        self._search, self._clock = search, clock
        clock.report(STAGE, clock.share_used)
        self._units = UnitPrograms(search.problem, clock)
        self._estimates = Estimates(search.problem, self._units)
        self._estimate = self._estimates.prices(estimate_clock)
        self._dispatch_seconds = 0.0

    @cached_property
    def pricing(self) -> Pricing:
        return Pricing(self._search.problem, self._units, self._estimate, self._estimates.typical_price)

    def settle(self) -> Blend | None:
        """A blend that meets every row."""
        root = self._settle(ROUGH_GAP, _ROUGH_PRICES_SHARE)
        if not (root and root.meets_rows) and self.pricing.bound < math.inf:
            self.cover(root)
            root = self._settle(ROUGH_GAP, _SECOND_TURN_SHARE)
        if not (root and root.meets_rows):
            if self._search.best_on is not None:  # it is too late to round, but the bound can still rise
                self._settle(_BOUND_GAP, 1.0)
            return None
        fine = self._settle(_BOUND_GAP, _PRICES_SHARE)
        return fine if fine and fine.meets_rows else root

    def round(self, root: Blend) -> Blend | None:
        """A blend with no undecided cell, dispatched."""
        pricing, gap = self.pricing, self.pricing.gap_of(root)
        pricing.keep_margin(root)
        pricing.start_afresh(pricing.state, root.schedules)
        blend = Rounding(pricing, self._clock.part(_ROUNDING_SHARE), gap=gap).round(root, pricing.size_mw)
        if blend.is_undecided.any():
            self.cover(blend)
            blend = Rounding(pricing, self._clock.part(_SECOND_TURN_SHARE), gap=ROUGH_GAP).round(blend, pricing.size_mw)
        if blend.is_undecided.any():
            return None
        self._dispatch(self._offer(blend))
        self.cover(blend)
        return blend

    def improve(self, neighbourhoods: "Neighbourhoods") -> None:
        search = self._search
        clock = self._clock.lasting(self._clock.remaining - _SPARE_DISPATCH_TIME * self._dispatch_seconds)
        while search.best_on is not None and not search.is_done and not clock.expired:
            clock.report(STAGE, clock.share_used)
            if neighbourhoods.improve(clock):
                self._offer(neighbourhoods.best)
        search.dispatch(STAGE, self._offer(neighbourhoods.best), self._clock.with_at_least(_LEAST_DISPATCH_SECONDS))

    def _settle(self, gap: float, share: float) -> Blend | None:
        blend = self.pricing.settle(gap, self._clock.part(share))
        self._search.prove(self.pricing.bound)
        self._search.offer(STAGE, None, None)
        return blend

    def cover(self, blend: Blend | None) -> None:
        """If there is no schedule yet: the units that the blend runs, and enough others."""
        for least_share_on, spare_share in _COVERS:
            must_run = blend.share_on > least_share_on if blend else self._search.problem.must_run.T
            if self._search.best_on is None and not self._clock.expired:
                self._dispatch(self._estimates.cover(self._estimate, must_run, spare_share, self._clock).T)

    def _offer(self, blend: Blend) -> Bools:
        on = blend.on.T | self._search.problem.must_run
        self._search.offer(STAGE, on, blend.output_mw.T)
        return on

    def _dispatch(self, on: Bools) -> None:
        """With costs that are not convex, a dispatch takes all the time that it is given."""
        clock, began = self._clock, self._clock.elapsed
        share = _CONVEX_DISPATCH_SHARE if self._search.problem.is_convex else _DISPATCH_SHARE
        self._search.dispatch(STAGE, on, clock.part(share, _LEAST_DISPATCH_SECONDS))
        self._dispatch_seconds = clock.elapsed - began


class Neighbourhoods:
    """Frees a part of `best`, the cheapest whole blend by the convex costs, and decides that part again."""

    def __init__(self, pricing: Pricing, root: Blend, root_state: State, first: Blend, seed: int) -> None:
        self._pricing, self._root, self._root_state = pricing, root, root_state
        self._random = np.random.default_rng(seed)
        self.best = first
        self._moves = [self._some_periods, self._some_units, self._disputed_units]
        if root.on.size <= _MOST_MILP_CELLS:
            self._moves.append(self._disputed_cells)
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
        return self.best.cost - _LEAST_SAVING * abs(self.best.cost)

    @property
    def _is_disputed(self) -> Bools:
        """Where the root, which may blend schedules, does otherwise."""
        return np.asarray((self._root.on != self.best.on) | self._root.is_undecided)

    def _window(self, least_share: float, most_share: float) -> Bools:
        periods = self.best.on.shape[1]
        length = math.ceil(periods * self._random.uniform(least_share, most_share))
        first = self._random.integers(-(length // 2), periods - length // 2)
        return np.asarray((np.arange(periods) >= first) & (np.arange(periods) < first + length))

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
        size_mw = pricing.size_mw * self._random.lognormal(0.0, _SIZE_NOISE, len(on))
        return Rounding(pricing, clock, self._cutoff).round(blend, size_mw)
