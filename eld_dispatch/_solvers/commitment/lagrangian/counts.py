"""Raising the bound, by branching on how many units of a size run in a period.

Branching on one unit gains little, since its share moves to another of its size. A blend that runs 3.4 large units
cannot do that: one branch must run at most 3, and the other at least 4.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from ...._model import Bools, Floats, Ints
from ...._program import Clock
from ..turns import WHOLE
from .master import Blend
from .pricing import Pricing, State
from .rounding import Rounding
from .shared_rows import Count

_GAP = 5e-5  # to which a node's prices settle
_LIKE_SIZE = 0.8  # of the largest unit of a group
_ONE_UNIT_WEIGHT = 0.3  # a unit alone is a worse choice than a group with as many MW undecided
_COUNTS_TRIED, _TRIED_PERIOD_WEIGHT = 4, 0.3  # the second steers the later tries to other periods
_LEAST_RISE = 1e-6  # as a share; so that a branch that gains nothing does not hide the other's gain


@dataclass(order=True, frozen=True)
class _CountNode:
    bound: float
    counts: tuple[Count, ...] = field(compare=False)
    state: State = field(compare=False)
    blend: Blend | None = field(compare=False)


class CountTree:
    """The node with the lowest bound is always the next."""

    def __init__(self, pricing: Pricing, root: Blend, root_state: State, root_bound: float) -> None:
        self._pricing = pricing.with_counts(())
        self._members = _groups(pricing.size_mw, pricing.scheduled_units)
        self._weight_mw = (self._members * pricing.size_mw).max(axis=1)
        self._weight_mw[self._members.sum(axis=1) == 1] *= _ONE_UNIT_WEIGHT
        self._open = [_CountNode(root_bound, (), root_state, root)]
        self._closed_bound = math.inf  # the lowest of the nodes that are not branched further

    @property
    def bound(self) -> float:
        return min(self._closed_bound, self._open[0].bound if self._open else math.inf)

    def can_close(self, cost: float, gap: float = _GAP) -> bool:
        """Whether the bound is more than `gap` below this cost, and branching can still raise it."""
        return self.bound < min(self._closed_bound, cost - gap * abs(cost))

    def branch(self, cutoff: float, clock: Clock) -> None:
        """A few counts are tried, and the one is kept that raises both of its branches the most."""
        node = heapq.heappop(self._open)
        tried = [
            [self._child(node, count, cutoff, clock) for count in both]
            for both in islice(self._splits(node), _COUNTS_TRIED)
            if not clock.expired
        ]
        if not tried:
            self._closed_bound = min(self._closed_bound, node.bound)
            return
        least_rise = _LEAST_RISE * abs(node.bound)

        def gain(children: list[_CountNode]) -> float:
            return math.prod(max(min(child.bound, cutoff) - node.bound, least_rise) for child in children)

        for child in max(tried, key=gain):
            heapq.heappush(self._open, child)

    def round_lowest(self, size_mw: Floats, cutoff: float, clock: Clock) -> Blend | None:
        """The node with the lowest bound is the likeliest to hold a cheaper commitment."""
        if not self._open or (node := self._open[0]).blend is None:
            return None
        pricing = self._pricing.with_counts(node.counts)
        pricing.start_afresh(node.state, node.blend.schedules)
        return Rounding(pricing, clock, cutoff).round(node.blend, size_mw)

    def _child(self, node: _CountNode, count: Count, cutoff: float, clock: Clock) -> _CountNode:
        assert node.blend
        counts = (*node.counts, count)
        pricing = self._pricing.with_counts(counts)
        pricing.start_afresh(node.state, node.blend.schedules)
        blend = pricing.settle(_GAP, clock, cutoff)
        if blend and not blend.meets_rows:
            blend = None
        return _CountNode(max(pricing.bound, node.bound), counts, pricing.state, blend)

    def _splits(self, node: _CountNode) -> Iterator[tuple[Count, Count]]:
        """Those with the most MW undecided first. Each pair leaves out no commitment."""
        if node.blend is None:
            return
        running = self._members @ node.blend.share_on
        part = np.abs(running - running.round())
        undecided_mw = np.where(part > WHOLE, part * self._weight_mw[:, None], 0.0)
        while undecided_mw.any():
            group, period = np.unravel_index(undecided_mw.argmax(), undecided_mw.shape)
            alike = np.flatnonzero(np.abs(running[group] - running[group, period]) < WHOLE)
            units, middle = np.flatnonzero(self._members[group]), int(alike[len(alike) // 2])
            fewer = math.floor(running[group, middle])
            yield Count(units, middle, -math.inf, fewer), Count(units, middle, fewer + 1, math.inf)
            undecided_mw[:, alike] *= _TRIED_PERIOD_WEIGHT
            undecided_mw[group, alike] = 0.0


def _groups(size_mw: Floats, units: Ints) -> Bools:
    """By group and unit: the units of like size, and then each unit alone."""
    is_left, groups = np.isin(np.arange(len(size_mw)), units), []
    while is_left.any():
        groups.append(is_left & (size_mw >= _LIKE_SIZE * size_mw[is_left].max()))
        is_left = is_left & ~groups[-1]
    alone = np.eye(len(size_mw), dtype=bool)[units]
    return np.vstack([*groups, alone])
