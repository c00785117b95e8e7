"""Settle the prices, round the blend, and decide parts of the best commitment again until the time is up."""

import math
from functools import cached_property

from ...._model import Bools
from ...._program import Clock
from ..search import CommitmentSearch
from .counts import CountTree
from .estimates import Estimates
from .master import Blend
from .neighbourhoods import Neighbourhoods
from .pricing import Pricing
from .rounding import ROUGH_GAP, Rounding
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

_BRANCHING_SHARE = 0.5  # of the time so far
_NARROW_GAP = 5e-4  # from here the MILP may close the gap, which the tree cannot


def solve_by_prices(search: CommitmentSearch, clock: Clock, tree_time: Clock | None = None) -> None:
    """With `tree_time`, branching raises the bound. The stage may then go on to its end, while the gap is wide."""
    stage = _PricedCommitment(search, clock, clock.part(_ESTIMATE_SHARE))
    root = stage.settle()
    if root is None:
        return
    root_state, root_bound = stage.pricing.state, stage.pricing.bound
    first = stage.round(root)
    if first is not None:
        tree = CountTree(stage.pricing, root, root_state, root_bound) if tree_time else None
        neighbourhoods = Neighbourhoods(stage.pricing, root, root_state, first, tree, search.options.seed)
        stage.improve(neighbourhoods, tree, tree_time or clock)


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

    def improve(self, neighbourhoods: Neighbourhoods, tree: CountTree | None, longest: Clock) -> None:
        search, branching_seconds = self._search, 0.0
        spare_seconds = _SPARE_DISPATCH_TIME * self._dispatch_seconds
        usual, extended = (own.lasting(own.remaining - spare_seconds) for own in (self._clock, longest))
        while search.best_on is not None and not search.is_done:
            cost = neighbourhoods.best.cost
            clock = extended if tree and tree.can_close(cost, _NARROW_GAP) else usual
            if clock.expired:
                break
            clock.report(STAGE, clock.share_used)
            if tree and tree.can_close(cost) and branching_seconds < _BRANCHING_SHARE * clock.elapsed:
                began = clock.elapsed
                tree.branch(cost, clock)
                search.prove(tree.bound)
                branching_seconds += clock.elapsed - began
            elif neighbourhoods.improve(clock):
                self._offer(neighbourhoods.best)
        dispatch_time = self._clock.with_at_least(max(spare_seconds, _LEAST_DISPATCH_SECONDS))
        search.dispatch(STAGE, self._offer(neighbourhoods.best), dispatch_time)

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
