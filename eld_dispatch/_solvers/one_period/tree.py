"""Best-first branch and bound, period by period."""

import heapq
import math
from itertools import pairwise

import numpy as np

from ..._jit import Records
from ..._model import ROUNDING_GAP, Floats, formulas
from ..._model.money import NEGLIGIBLE_COST
from ..._program import Clock
from ..._program.fleet import CONST, LINEAR, QUAD, Fleet, for_kernels
from .nodes import BOUND, BRANCH_UNIT, NEXT_MW_PRICE, PERIOD, PRICE, make_children, new_nodes, new_tree_work, visit

STAGE = "branch and bound"

_MOST_NODES = 4_000_000  # about 700 MB
_FIRST_NODES = 256
_NODES_PER_REPORT = 256
_POLISH_WORK = 40_000  # nodes × outputs spent past the gap asked for, which usually settles the last digits
_LOSS_WORK = 10  # a node with losses counts this many times
_GAP_USED = 0.99  # of the gap asked for; the rest is left for rounding
ANY_GAP = 0.5  # where only a dispatch is wanted
_FAIR_SHARES = 2  # a period may take this many times its share of the time, since most need less
# With losses each price takes Gauss-Seidel sweeps. Stopping them early weakens a bound, but never falsifies it.
_MOST_SWEEPS, _HURRIED_SWEEPS = 200, 1
_TERMS_BETWEEN_CLOCK_CHECKS = 10_000  # outputs and loss coefficients


class Prover:
    """Bounds each period on its balance alone. Its arrays go by period.

    `adder` is an extra cost per MW by period and unit. A cost is infinite where no dispatch was found, and a bound
    is +∞ where there is none to find, and −∞ where the period has not been looked at.
    """

    def __init__(self, fleet: Fleet, clock: Clock, adder: Floats | None = None) -> None:
        self._fleet = fleet
        self._work = new_tree_work(fleet, np.zeros(fleet.shape) if adder is None else for_kernels(adder))
        self._roots = new_nodes(fleet.shape[0])
        self._roots[:, PERIOD] = np.arange(fleet.shape[0])
        self.output_mw, self.cost = self._work.best_output, self._work.best_cost
        self.bound = np.full(fleet.shape[0], -np.inf)
        with clock.loading():
            visit(fleet, self._work, self._roots, 0, 0, _MOST_SWEEPS)
            make_children(new_nodes(3), 0, 1)

    @property
    def price(self) -> Floats:
        """Of the relaxation at each root."""
        return self._roots[:, NEXT_MW_PRICE]

    def start_from(self, output_mw: Floats, price: Floats) -> None:
        self.output_mw[:] = output_mw
        self._roots[:, PRICE] = price

    def offer(self, output_mw: Floats, cost: Floats) -> None:
        """Take over the periods in which a feasible dispatch is cheaper than the incumbent."""
        cheaper = cost < self.cost
        self.output_mw[cheaper] = output_mw[cheaper]
        self.cost[cheaper] = cost[cheaper]

    def relax(self, clock: Clock) -> None:
        """Solve each period's root, in a hurry while that is behind time."""
        periods, count = self._fleet.shape
        batch = max(1, _TERMS_BETWEEN_CLOCK_CHECKS // (count + self._fleet.b[0].size))
        seconds = clock.remaining
        for first in range(0, periods, batch):
            if first > 0 and clock.expired:
                break
            stop = min(first + batch, periods)
            behind_time = clock.remaining < seconds * (periods - stop) / periods
            visit(self._fleet, self._work, self._roots, first, stop, _HURRIED_SWEEPS if behind_time else _MOST_SWEEPS)
            self.bound[first:stop] = self._roots[first:stop, BOUND]

    def find_dispatch(self, period: int, clock: Clock) -> bool:
        """Whether a good dispatch of this period was found, with no regard for its bound or any earlier one."""
        self.cost[period] = math.inf
        visit(self._fleet, self._work, self._roots, period, period + 1, _HURRIED_SWEEPS)
        if self.cost[period] == math.inf and self._roots[period, BOUND] < math.inf:
            self._close(period, ANY_GAP, clock, polish_nodes=0)
        return bool(self.cost[period] < math.inf)

    def branch(self, gap: float, clock: Clock) -> None:
        """Close each period's gap, or get as far as the time allows. Stops at a period that proves infeasible."""
        work_per_node = self._fleet.low.size * (_LOSS_WORK if self._fleet.has_losses else 1)
        # Periods share the time. Those that a pass leaves open get what the others did not use.
        passes = [ROUNDING_GAP] if len(self.bound) == 1 else [ROUNDING_GAP, gap, gap]
        for wanted_gap in passes:
            open_periods = self._open_periods(wanted_gap)
            for done, period in enumerate(open_periods):
                if clock.expired:
                    return
                own_clock = clock.part(_FAIR_SHARES / (len(open_periods) - done + _FAIR_SHARES - 1))
                bound = self._close(period, gap, own_clock, _POLISH_WORK // work_per_node)
                self.bound[period] = max(self.bound[period], bound)
                if bound == math.inf:
                    break

    def _open_periods(self, gap: float) -> list[int]:
        """Up to the first that is infeasible."""
        is_seen = (self.bound > -np.inf) & (np.cumsum(self.bound == np.inf) == 0)
        is_apart = is_seen & (self.bound < self.cost * (1 - np.sign(self.cost) * _GAP_USED * ROUNDING_GAP))
        return [own for own in np.flatnonzero(is_apart).tolist() if self.bound[own] < cutoff(self.cost[own], gap)]

    def _close(self, period: int, gap: float, clock: Clock, polish_nodes: int) -> float:
        """Search one period's tree, and return its bound."""
        work = self._work
        _order_twins(self._fleet, period, work.adder[period], work.twins)
        nodes = new_nodes(_FIRST_NODES)
        nodes[0] = self._roots[period]
        pending = [(float(nodes[0, BOUND]), 0)]
        diving = True  # until there is an incumbent the open nodes form a stack, for a dive finds one sooner
        used, visited = 1, 0
        least_closed = math.inf
        while pending and used < _MOST_NODES and not clock.expired:
            cost = float(self.cost[period])
            if diving and cost < math.inf:
                diving = False
                heapq.heapify(pending)
            if not diving and pending[0][0] >= cutoff(cost, ROUNDING_GAP if visited < polish_nodes else gap):
                break
            bound, parent = pending.pop() if diving else heapq.heappop(pending)
            if nodes[parent, BRANCH_UNIT] < 0:
                least_closed = min(least_closed, bound)
                continue
            if used + 2 > len(nodes):
                nodes = np.concatenate([nodes, np.empty_like(nodes)])
            make_children(nodes, parent, used)
            visit(self._fleet, work, nodes, used, used + 2, _MOST_SWEEPS)
            worse, better = sorted(zip(nodes[used : used + 2, BOUND].tolist(), (used, used + 1), strict=True))[::-1]
            too_dear = cutoff(float(self.cost[period]), ROUNDING_GAP)
            for child in (worse, better):
                if child[0] >= too_dear:
                    least_closed = min(least_closed, child[0])
                elif diving:
                    pending.append(child)
                else:
                    heapq.heappush(pending, child)
            if better[0] < too_dear:  # otherwise both rows are free again
                used += 2
            visited += 1
            if visited % _NODES_PER_REPORT == 0:
                clock.report(STAGE, clock.share_used)
        least_open = min(pending)[0] if pending else math.inf
        return min(least_closed, least_open, float(self.cost[period]))


def cutoff(cost: float, gap: float) -> float:
    """A node with this bound or more cannot improve on the cost by the gap."""
    if cost == math.inf:
        return cost
    if abs(cost) < NEGLIGIBLE_COST:
        return cost - (1 - _GAP_USED) * NEGLIGIBLE_COST
    return cost - _GAP_USED * max(gap, ROUNDING_GAP) * abs(cost)


def _order_twins(fleet: Fleet, period: int, adder: Floats, twins: Records) -> None:
    """Chain each group of twins, which are units that can swap outputs, from the cheapest down.

    Some optimum gives the one with the lower incremental cost at least as much.
    """
    above, below = twins["above"], twins["below"]
    above[:] = below[:] = -1
    low, high = fleet.low[period], fleet.high[period]
    pieces = fleet.pieces_in(period)
    leading = pieces[:, fleet.first_piece[:-1]]
    # Twins differ by one quadratic over their whole range, so their shapes are equal once that is taken out.
    shapes = pieces.T.copy()
    shapes[:, CONST : QUAD + 1] -= np.repeat(leading[CONST : QUAD + 1].T, np.diff(fleet.first_piece), axis=0)
    slope_at_low = formulas.quadratic_slope(leading[LINEAR] + adder, leading[QUAD], low)
    slope_at_high = formulas.quadratic_slope(leading[LINEAR] + adder, leading[QUAD], high)
    groups: dict[tuple[float, float, bytes], list[int]] = {}
    for unit in np.lexsort((slope_at_high, slope_at_low)).tolist():
        if low[unit] < high[unit]:
            shape = shapes[fleet.first_piece[unit] : fleet.first_piece[unit + 1]].tobytes()
            groups.setdefault((low[unit], high[unit], shape), []).append(unit)
    for group in groups.values():
        for cheaper, dearer in pairwise(group):
            if slope_at_high[cheaper] <= slope_at_high[dearer] and _same_losses(fleet, period, cheaper, dearer):
                above[dearer] = cheaper
                below[cheaper] = dearer


def _same_losses(fleet: Fleet, period: int, one: int, other: int) -> bool:
    if not fleet.has_losses:
        return True
    matrix = period if len(fleet.b) > 1 else 0  # one B for each period, or one for all
    b, b0 = fleet.b[matrix], fleet.b0[matrix]
    swapped = b[other].copy()
    swapped[[one, other]] = swapped[[other, one]]
    return bool(b0[one] == b0[other] and np.array_equal(b[one], swapped))
