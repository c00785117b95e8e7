"""Best-first branch and bound, period by period."""

import heapq
import math
from dataclasses import dataclass

import numpy as np

from ..._model.parts import Floats
from ..._model.solution import ROUNDING_GAP, ZERO_COST
from ..clock import Clock
from ..problem import Problem
from .nodes import BOUND, BRANCH_UNIT, MARGINAL_PRICE, PERIOD, PRICE, make_children, new_nodes, new_workspace, visit
from .symmetry import order_twins

STAGE = "branch and bound"

_MOST_NODES = 4_000_000  # about 700 MB
_POLISH_WORK = 40_000  # nodes × units spent past the gap asked for, which usually settles the last digits


@dataclass(frozen=True)
class Findings:
    """By period. A cost is infinite where no dispatch was found, and a bound where there is none to find."""

    output_mw: Floats
    cost: Floats
    bound: Floats
    price: Floats


class Prover:
    """Bounds each period on its own: ramps between periods, reserve and branch limits are left out."""

    def __init__(
        self, problem: Problem, clock: Clock, tilt: Floats | None = None, start: tuple[Floats, Floats] | None = None
    ) -> None:
        """`tilt` is an extra cost per MW by period and unit; `start` is a guess at the outputs and the prices."""
        problem = problem.balance_only()
        self._problem, self._clock = problem, clock
        self._work = new_workspace(problem, np.zeros(problem.shape) if tilt is None else np.array(tilt, order="C"))
        self._roots = new_nodes(problem.shape[0])
        self._roots[:, PERIOD] = np.arange(problem.shape[0])
        if start:
            self._work.best_output[:], self._roots[:, PRICE] = start
        with clock.loading():
            visit(problem, self._work, self._roots, 0, 0)
            make_children(new_nodes(3), 0, 1)
        for first in range(0, problem.shape[0], 256):
            visit(problem, self._work, self._roots, first, min(first + 256, problem.shape[0]))
        self._bound = self._roots[:, BOUND].copy()

    @property
    def findings(self) -> Findings:
        work = self._work
        return Findings(
            work.best_output.copy(), work.best_cost.copy(), self._bound.copy(), self._roots[:, MARGINAL_PRICE]
        )

    def offer(self, output_mw: Floats, cost: Floats) -> None:
        """Take over the periods in which a feasible dispatch is cheaper than the best so far."""
        cheaper = cost < self._work.best_cost
        self._work.best_output[cheaper], self._work.best_cost[cheaper] = output_mw[cheaper], cost[cheaper]

    def branch(self, gap: float, until: float) -> None:
        """Close each period's gap, or get as far as the time allows. Stops at a period that proves infeasible."""
        # Periods share the time. Those that a first pass leaves open get what the others did not use.
        for wanted in (ROUNDING_GAP, *[gap] * 2 * (len(self._bound) > 1)):
            pairs = enumerate(zip(self._work.best_cost.tolist(), self._bound.tolist(), strict=True))
            open_periods = [period for period, (cost, bound) in pairs if bound < _cutoff(cost, wanted)]
            if np.isposinf(self._bound).any():
                open_periods = [period for period in open_periods if period < np.isposinf(self._bound).argmax()]
            for done, period in enumerate(open_periods):
                if (left := until - self._clock.elapsed) <= 0:
                    return
                deadline = self._clock.elapsed + left * 2 / (len(open_periods) - done + 1)
                self._bound[period] = max(self._bound[period], self._close(period, gap, deadline))
                if self._bound[period] == math.inf:
                    break

    def _close(self, period: int, gap: float, deadline: float) -> float:
        problem, work, clock = self._problem, self._work, self._clock
        order_twins(problem, period, work.tilt[period], work.twins["above"], work.twins["below"])
        nodes = new_nodes(256)
        nodes[0] = self._roots[period]
        polish = _POLISH_WORK // (problem.low.size * (10 if problem.has_losses else 1))
        # Until there is a dispatch the open nodes form a stack, for a dive finds one sooner.
        pending, diving = [(float(nodes[0, BOUND]), 0)], True
        used, visited, settled = 1, 0, math.inf
        while pending and used < _MOST_NODES and clock.elapsed < deadline:
            cost = float(work.best_cost[period])
            if diving and cost < math.inf:
                diving = False
                heapq.heapify(pending)
            if not diving and pending[0][0] >= _cutoff(cost, ROUNDING_GAP if visited < polish else gap):
                break
            bound, parent = pending.pop() if diving else heapq.heappop(pending)
            if nodes[parent, BRANCH_UNIT] < 0:
                settled = min(settled, bound)
                continue
            if used + 2 > len(nodes):
                nodes = np.concatenate([nodes, np.empty_like(nodes)])
            make_children(nodes, parent, used)
            visit(problem, work, nodes, used, used + 2)
            children = sorted(zip(nodes[used : used + 2, BOUND].tolist(), (used, used + 1), strict=True), reverse=True)
            cutoff = _cutoff(float(work.best_cost[period]), ROUNDING_GAP)
            for child in children:
                if child[0] >= cutoff:
                    settled = min(settled, child[0])
                elif diving:
                    pending.append(child)
                else:
                    heapq.heappush(pending, child)
            used, visited = used + 2 * (children[1][0] < cutoff), visited + 1
            if visited % 256 == 0:
                clock.report(STAGE, clock.share_used)
        return min(settled, min(pending)[0] if pending else math.inf, float(work.best_cost[period]))


def _cutoff(cost: float, gap: float) -> float:
    """A node with this bound or more cannot improve on the cost by the gap."""
    return (
        cost - max(0.99 * max(gap, ROUNDING_GAP) * abs(cost), 0.01 * ZERO_COST * (abs(cost) < ZERO_COST))
        if cost < math.inf
        else cost
    )
