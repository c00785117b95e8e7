"""Spatial branch and bound on a small coupled problem, over both its costs and its losses.

One LP holds every cost curve, and the loss as a sum of squares, as piecewise-linear relaxations. A node allows each
curve some of its segments. Where the LP's answer is off a curve, the segment there is split, or the node is.
A node is also split where a store both charges and discharges.
"""

import heapq
import itertools
from dataclasses import dataclass, field

import numpy as np

from ..._components.storage.rules import Storage
from ..._model.money import NEGLIGIBLE_COST, TYPICAL_PRICE
from ..._model.parts import Bools, Floats
from ..._program.answer import Answer
from ..._program.clock import Clock
from ..._program.model import Model
from ..formulation import balance
from ..formulation.costs import CostCurves, add_cost_curves
from ..formulation.prices import balance_duals, price_couplings
from ..formulation.segments import all_segments, fleet_cost, is_curved
from ..one_period.tree import Prover
from .branching import BranchingCurves, Errors
from .incumbent import Incumbent
from .local_optimum import Optimum, polish

STAGE = "spatial branch and bound"

_LEAST_LOSS_PRICE = 1e-3 * TYPICAL_PRICE  # a wrong loss matters even at a price of zero, as it breaks the balance
_NO_ERROR = 1e-11  # of the bound
_SPLIT_TOGETHER = 0.05  # convex curves with this share of the worst error are split in the same step
_DIVE_SHARE = 0.3  # a dive goes on while its bound is within this share of the gap above the least
_LONGEST_POLISH_PAUSE = 64  # nodes; the pause doubles each time that polishing gains nothing
_FIRST_CUT_VISIT = 10  # most trees end sooner than the period cuts could be made
_NEW_CUTS_GAIN = 1e-5  # an incumbent cheaper by this share gets period cuts of its own
_CUT_SHARE = 0.1  # of the time left
_NODES_PER_REPORT = 128

_PERIOD_GAP = 0.05  # of the tree's gap
_NEARLY_PROVED = 0.05  # of the widest period's gap; a looser cut would only hide from the tree where to branch


@dataclass(order=True)
class _Node:
    bound: float
    number: int
    boxes: list[Floats] = field(compare=False)  # one for the costs, and one for the losses if there are any
    shut: tuple[int, ...] = field(default=(), compare=False)  # the columns of exclusive pairs that are held at 0


class SpatialTree:
    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        fleet, start = incumbent.problem.fleet, incumbent.output_mw
        self._model = model = Model(incumbent.problem)
        segments = all_segments(fleet).in_parts(fleet.pieces)
        if start is not None:
            segments = segments.cut_around(start, is_curved(fleet.pieces)[segments.piece])
            model.add_reached(start)
        costs = add_cost_curves(model, segments)
        self._sets = [BranchingCurves(costs.curves)]
        self._period_cuts = PeriodCuts(model, costs, incumbent.gap)
        self._cost_at_last_cuts = np.inf
        self._losses = balance.add_loss_squares(model) if fleet.has_losses else None
        if self._losses is None:
            balance.add_tangent(model, np.zeros(fleet.shape))
        elif len(self._losses.weight):
            self._sets.append(BranchingCurves(self._losses.curves))
        self._pairs = model.exclusive_pairs
        self._pair_limits = model.program.high[self._pairs.columns]
        self._numbers = itertools.count()
        self._open = [_Node(-np.inf, next(self._numbers), [curves.whole_box() for curves in self._sets])]
        self._least_closed = np.inf
        self.visits = 0
        self._next_polish, self._polish_pause = 0, 1

    @property
    def bound(self) -> float:
        """Infinite if no dispatch exists."""
        return min(self._least_closed, self._open[0].bound if self._open else np.inf)

    @property
    def is_done(self) -> bool:
        return not self._open or self._open[0].bound >= self.incumbent.cutoff

    def run(self, clock: Clock) -> None:
        """Best bound first, with a dive from each node taken, since neighbouring LPs are quick to solve."""
        diving: _Node | None = None
        while (diving or not self.is_done) and not clock.expired:
            children = self._visit(diving or heapq.heappop(self._open), clock)
            diving = children.pop() if children and self._is_worth_diving(children[-1]) else None
            for child in children:
                heapq.heappush(self._open, child)
            if self.visits % _NODES_PER_REPORT == 0:
                clock.report(STAGE, clock.share_used)
        if diving:
            heapq.heappush(self._open, diving)

    def _is_worth_diving(self, node: _Node) -> bool:
        if not self._open or self.incumbent.cost == np.inf:
            return True
        least = self._open[0].bound
        return node.bound <= least + _DIVE_SHARE * (self.incumbent.cutoff - least)

    def _visit(self, node: _Node, clock: Clock) -> list[_Node]:
        """What is left to do of this node, the more promising last."""
        self.visits += 1
        self._cut_at_incumbent(clock)
        for curves, box in zip(self._sets, node.boxes, strict=True):
            curves.enter(box)
        is_shut = np.isin(self._pairs.columns, node.shut)
        self._model.program.set_limits(self._pairs, 0.0, np.where(is_shut, 0.0, self._pair_limits))
        answer = self._model.program.solve(clock)
        if answer.outcome == "infeasible":
            return []
        if answer.outcome != "solved":
            return [node] if clock.expired else self._close(node)
        node.bound = max(node.bound, answer.bound)
        if node.bound >= self.incumbent.cutoff:
            return self._close(node)
        output_mw = answer.value(self._model.output)
        if self._model.add_reached(output_mw):
            return [node]
        if Storage.of(self._model.system).burns_energy(self._model, answer):
            return self._branch_on_choice(node, answer)
        errors = [curves.errors(answer) for curves in self._sets]
        worth = self._worth(answer, errors)
        is_exact = max(own.max() for own in worth) <= _NO_ERROR * abs(answer.bound) + NEGLIGIBLE_COST / 1000
        if is_exact or self._is_promising(answer, errors, worth):
            self._polish(output_mw, clock)
        # With no dispatch to show for it, an error worth next to nothing may be all that hides an infeasibility.
        if (is_exact and self.incumbent.cost < np.inf) or node.bound >= self.incumbent.cutoff:
            return self._close(node)
        self._narrow(node, answer)
        return self._split_or_branch(node, answer, errors, worth)

    def _cut_at_incumbent(self, clock: Clock) -> None:
        problem, cost, output_mw = self.incumbent.problem, self.incumbent.cost, self.incumbent.output_mw
        is_new = cost + _NEW_CUTS_GAIN * abs(cost) < self._cost_at_last_cuts
        if output_mw is None or self.visits < _FIRST_CUT_VISIT or not is_new:
            return
        if problem.allowance_mw:  # the periods' bounds are for an exact balance
            return
        self._cost_at_last_cuts = cost
        optimum = polish(problem, output_mw, clock.part(_CUT_SHARE))
        if optimum:
            self._period_cuts.add_at(optimum, clock.part(_CUT_SHARE))

    def _close(self, node: _Node) -> list[_Node]:
        self._least_closed = min(self._least_closed, node.bound)
        return []

    def _worth(self, answer: Answer, errors: list[Errors]) -> list[Floats]:
        """What each curve's error is worth in money."""
        worth = [np.maximum(errors[0].excess, 0) + TYPICAL_PRICE * errors[0].distance]
        if self._losses and len(errors) > 1:
            price = np.maximum(np.abs(balance_duals(self._model, answer.duals)), _LEAST_LOSS_PRICE)
            worth.append(price[self._losses.period] * np.abs(self._losses.weight * errors[1].excess))
        return worth

    def _is_promising(self, answer: Answer, errors: list[Errors], worth: list[Floats]) -> bool:
        if errors[0].distance.any() or self.visits < self._next_polish:
            return False
        return answer.bound + sum(own.sum() for own in worth) < self.incumbent.cutoff

    def _polish(self, output_mw: Floats, clock: Clock) -> None:
        cutoff = self.incumbent.cutoff
        self.incumbent.polish(output_mw, clock)
        self._polish_pause = 1 if self.incumbent.cost < cutoff else min(2 * self._polish_pause, _LONGEST_POLISH_PAUSE)
        self._next_polish = self.visits + self._polish_pause

    def _narrow(self, node: _Node, answer: Answer) -> None:
        """Reduced-cost fixing. What it takes out of the boxes costs more than the incumbent."""
        self._least_closed = min(self._least_closed, self.incumbent.cost)
        node.boxes = [curves.narrowed_box(answer, self.incumbent.cost - answer.bound) for curves in self._sets]

    def _child(self, node: _Node, *shut: int) -> _Node:
        return _Node(node.bound, -next(self._numbers), [box.copy() for box in node.boxes], node.shut + shut)

    def _branch_on_choice(self, node: _Node, answer: Answer) -> list[_Node]:
        """On the pair that is furthest from exclusive, such as a store that both charges and discharges."""
        values = answer.value(self._pairs)
        pair = values.min(axis=1).argmax()
        larger_first = np.argsort(-values[pair])
        return [self._child(node, column) for column in self._pairs.columns[pair, larger_first].tolist()]

    def _split_or_branch(self, node: _Node, answer: Answer, errors: list[Errors], worth: list[Floats]) -> list[_Node]:
        which = int(np.argmax([own.max() for own in worth]))
        curve = int(worth[which].argmax())
        if errors[which].is_convex[curve]:
            least = _SPLIT_TOGETHER * worth[which][curve]
            new_edges = [
                curves.split(own_errors, np.flatnonzero(own_errors.is_convex & (own_worth >= least)))
                for curves, own_errors, own_worth in zip(self._sets, errors, worth, strict=True)
            ]
            return [node] if len(new_edges[which]) else self._close(node)
        place = self._sets[which].place(errors[which], curve)
        edge = self._sets[which].edge_to_branch_on(answer, errors[which], curve)
        if edge is None:
            return self._close(node)
        below, above = self._child(node), self._child(node)
        below.boxes[which][1, curve] = above.boxes[which][0, curve] = edge
        return [below, above] if place >= edge else [above, below]


class PeriodCuts:
    """Lagrangian cuts, which bring the exact bounds of single periods into the tree's LP.

    With any extra price on each output, a period costs no less than the least that its own balance allows. At a local
    optimum's prices that proves most periods, so the tree's size follows the hardest one, and not the product of all.
    """

    def __init__(self, model: Model, costs: CostCurves, gap: float) -> None:
        self._model, self._gap = model, _PERIOD_GAP * gap
        periods, units = model.fleet.shape
        period_of_curve = costs.cells // units
        # The curves' relaxations cannot always rise as far as a cut asks, so each period has a variable for the rest.
        size = np.bincount(period_of_curve, model.program.size[costs.curves.value.columns], periods).astype(float)
        uplift = model.program.add_variables("uplift", np.zeros(periods), np.inf, size=size)
        model.program.add_cost(uplift)
        self._period_cost = costs.curves.value.sum_by(period_of_curve, periods) + uplift

    def add_at(self, optimum: Optimum, clock: Clock) -> None:
        model, output_mw = self._model, optimum.output_mw
        adder = price_couplings(optimum.model, optimum.answer.duals).adder
        if model.problem.adder is not None:
            adder = adder + model.problem.adder
        prover = Prover(model.fleet, clock, adder)
        prover.start_from(output_mw, np.nan_to_num(optimum.price))
        prover.relax(clock)
        prover.branch(self._gap, clock)
        reached = fleet_cost(model.fleet, output_mw) + (adder * output_mw).sum(axis=1)
        priced_cost = self._period_cost + (adder * model.output).sum()
        model.program.add_rows("period cut", priced_cost, low=prover.bound, where=self._is_tight(prover.bound, reached))

    def _is_tight(self, bound: Floats, reached: Floats) -> Bools:
        is_known = np.isfinite(bound)
        short = np.where(is_known, reached - bound, 0.0)
        return is_known & (short <= max(_NEARLY_PROVED * short.max(), self._gap * np.abs(reached).max()))
