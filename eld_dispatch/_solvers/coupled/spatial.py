"""Spatial branch and bound on a small coupled problem, over its costs, amounts, losses and any open commitment.

One LP holds every cost curve, and the loss as a sum of squares, as piecewise-linear relaxations. A node allows each
curve some of its segments. Where the LP's answer is off a curve, the segment there is split, or the node is. Before
that, a node is split where a unit is partly on, or a choice is evaded, as by a store that goes both ways.
Now and then the tree starts again within tighter limits.
"""

import heapq
import itertools
from dataclasses import dataclass, field

import numpy as np

from ..._model import Bools, Floats
from ..._model.money import NEGLIGIBLE_COST, TYPICAL_PRICE
from ..._program import Answer, Clock, Model, Problem, Variables
from ..formulation import balance
from ..formulation.amounts import AmountOutlines, amount_prices
from ..formulation.charges import ChargeOutlines, arguments_for
from ..formulation.costs import add_cost_curves
from ..formulation.prices import balance_duals
from ..formulation.segments import all_segments, is_curved
from .blocks import Incumbent
from .branching import BranchingCurves, Errors
from .tightening import tightened

STAGE = "spatial branch and bound"
MOST_OUTPUTS = 48  # in periods that are tied together; with more, a tree gets nowhere in a minute

_LEAST_LOSS_PRICE = 1e-3 * TYPICAL_PRICE  # a wrong loss matters even at a price of zero, as it breaks the balance
_NO_ERROR = 1e-11  # of the bound
_SPLIT_TOGETHER = 0.05  # convex curves with this share of the worst error are split in the same step
_DIVE_SHARE = 0.3  # a dive goes on while its bound is within this share of the gap above the least
_LONGEST_POLISH_PAUSE = 64  # nodes; the pause doubles each time that polishing gains nothing
_NODES_PER_REPORT = 128
_WHOLE = 1e-9  # a state this near to 0 or 1 is whole
_TIGHTENING_VISITS = 40  # before the first, and after one that gained
_TIGHTENING_PAUSE = 3  # after one that did not, the visits so far are multiplied by this
_NO_VARIABLES = Variables(np.zeros(0, np.int64))


@dataclass(order=True)
class _Node:
    bound: float
    number: int
    boxes: list[Floats] = field(compare=False)  # for the costs, for each curved amount and charge, and for any losses
    held: dict[int, float] = field(default_factory=dict, compare=False)  # by column: states and other choices


class SpatialTree:
    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        self._least_closed = np.inf
        self._numbers = itertools.count()
        self.visits = 0
        self._next_polish, self._polish_pause = 0, 1
        self._next_tightening = _TIGHTENING_VISITS
        self._plant(incumbent.problem)

    def _plant(self, problem: Problem, z_limits: Floats | None = None, bound: float = -np.inf) -> None:
        """A new LP, with one node."""
        incumbent, fleet, start = self.incumbent, problem.when_on, self.incumbent.output_mw
        self._model = model = Model(problem)
        segments = all_segments(fleet).in_parts(fleet.pieces)
        if start is not None:
            segments = segments.cut_around(start, is_curved(fleet.pieces)[segments.piece])
            model.add_reached(start)
        outlines = AmountOutlines(model, [] if start is None else [start]).outlines
        outlines += ChargeOutlines(model, [] if start is None else [arguments_for(model, start)]).outlines
        costs = add_cost_curves(model, segments)
        self._cells, self._sets = costs.cells, [BranchingCurves(own) for own in (costs.curves, *outlines)]
        self._losses = balance.add_loss_squares(model, incumbent.problem.fleet, z_limits) if fleet.has_losses else None
        if self._losses is None:
            balance.add_tangent(model, np.zeros(fleet.shape))
        elif len(self._losses.weight):
            self._sets.append(BranchingCurves(self._losses.curves))
        self._on = model.own.get("on", _NO_VARIABLES)
        self._choices = Variables(np.append(model.exclusive_pairs.columns, self._on.columns))
        self._choice_limits = model.program.low[self._choices.columns], model.program.high[self._choices.columns]
        self._open = [_Node(bound, next(self._numbers), [curves.whole_box() for curves in self._sets])]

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
            if self.visits >= self._next_tightening and not diving and self.incumbent.cost < np.inf:
                self._tighten(clock)
            children = self._visit(diving or heapq.heappop(self._open), clock)
            diving = children.pop() if children and self._is_worth_diving(children[-1]) else None
            for child in children:
                heapq.heappush(self._open, child)
            if self.visits % _NODES_PER_REPORT == 0:
                clock.report(STAGE, clock.share_used)
        if diving:
            heapq.heappush(self._open, diving)

    def _tighten(self, clock: Clock) -> None:
        """Over all open nodes together. What this rules out costs more than the incumbent."""
        for index, curves in enumerate(self._sets):
            boxes = np.array([node.boxes[index] for node in self._open])
            curves.enter(np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)]))
        self._hold(dict(set.intersection(*(set(node.held.items()) for node in self._open))))
        z = self._losses.curves.argument if self._losses else _NO_VARIABLES
        tighter = tightened(self._model, self._on, z, self.incumbent.cost, clock)
        self._next_tightening = self.visits + _TIGHTENING_VISITS if tighter else _TIGHTENING_PAUSE * self.visits
        if tighter:
            self._least_closed = min(self._least_closed, self.incumbent.cost)
            self._plant(*tighter, self._open[0].bound)

    def _is_worth_diving(self, node: _Node) -> bool:
        if not self._open or self.incumbent.cost == np.inf:
            return True
        least = self._open[0].bound
        return node.bound <= least + _DIVE_SHARE * (self.incumbent.cutoff - least)

    def _visit(self, node: _Node, clock: Clock) -> list[_Node]:
        """What is left to do of this node, the more promising last."""
        self.visits += 1
        for curves, box in zip(self._sets, node.boxes, strict=True):
            curves.enter(box)
        self._hold(node.held)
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
        share_on = answer.value(self._on)
        if (np.minimum(share_on, 1 - share_on) > _WHOLE).any():
            return self._branch_on_state(node, share_on)
        if self._model.evades_choices(answer):
            return self._branch_on_choice(node, answer)
        on = share_on > 0.5 if share_on.size else self._model.problem.can_run
        errors = [curves.errors(answer) for curves in self._sets]
        errors[0] = errors[0].only(on.ravel()[self._cells])
        for index, amount in enumerate(self._model.amounts.values(), start=1):
            errors[index] = errors[index].only(on[amount.is_curved])
        for index, charged in enumerate(self._model.charged_curves, start=1 + len(self._model.amounts)):
            errors[index] = errors[index].only(charged.on.at(answer.values) > 0.5)
        worth = self._worth(answer, errors)
        is_exact = max(own.max() for own in worth) <= _NO_ERROR * abs(answer.bound) + NEGLIGIBLE_COST / 1000
        if is_exact or self._is_promising(answer, errors, worth):
            self._polish(output_mw, on, clock)
        # With no dispatch to show for it, an error worth next to nothing may be all that hides an infeasibility.
        if (is_exact and self.incumbent.cost < np.inf) or node.bound >= self.incumbent.cutoff:
            return self._close(node)
        self._narrow(node, answer)
        return self._split_or_branch(node, answer, errors, worth)

    def _close(self, node: _Node) -> list[_Node]:
        self._least_closed = min(self._least_closed, node.bound)
        return []

    def _worth(self, answer: Answer, errors: list[Errors]) -> list[Floats]:
        """What each curve's error is worth in money."""
        worth = [np.maximum(errors[0].excess, 0) + TYPICAL_PRICE * errors[0].distance]
        for measure, price in amount_prices(self._model, answer).items():
            amount = self._model.amounts[measure]
            least_price = _LEAST_LOSS_PRICE / amount.curves.per_mwh
            worth.append(np.maximum(np.abs(price[amount.is_curved]), least_price) * np.abs(errors[len(worth)].excess))
        for _ in self._model.charged_curves:
            worth.append(np.maximum(errors[len(worth)].excess, 0))
        if self._losses and len(errors) > len(worth):
            price = np.maximum(np.abs(balance_duals(self._model, answer.duals)), _LEAST_LOSS_PRICE)
            worth.append(price[self._losses.period] * np.abs(self._losses.weight * errors[-1].excess))
        return worth

    def _is_promising(self, answer: Answer, errors: list[Errors], worth: list[Floats]) -> bool:
        if errors[0].distance.any() or self.visits < self._next_polish:
            return False
        return answer.bound + sum(own.sum() for own in worth) < self.incumbent.cutoff

    def _polish(self, output_mw: Floats, on: Bools, clock: Clock) -> None:
        cutoff = self.incumbent.cutoff
        self.incumbent.polish(output_mw, clock, on)
        self._polish_pause = 1 if self.incumbent.cost < cutoff else min(2 * self._polish_pause, _LONGEST_POLISH_PAUSE)
        self._next_polish = self.visits + self._polish_pause

    def _narrow(self, node: _Node, answer: Answer) -> None:
        """Reduced-cost fixing. What it takes out of the boxes costs more than the incumbent."""
        self._least_closed = min(self._least_closed, self.incumbent.cost)
        node.boxes = [curves.narrowed_box(answer, self.incumbent.cost - answer.bound) for curves in self._sets]

    def _hold(self, held: dict[int, float]) -> None:
        program = self._model.program
        program.set_limits(self._choices, *self._choice_limits)
        for column, value in held.items():
            program.low[column] = program.high[column] = value

    def _child(self, node: _Node, held: dict[int, float] | None = None) -> _Node:
        return _Node(node.bound, -next(self._numbers), [box.copy() for box in node.boxes], node.held | (held or {}))

    def _branch_on_state(self, node: _Node, share_on: Floats) -> list[_Node]:
        """On the unit that is furthest from being on or off, in MW."""
        cell = (np.minimum(share_on, 1 - share_on) * (1 + self._model.fleet.high - self._model.fleet.low)).argmax()
        likelier_last = (0.0, 1.0) if share_on.flat[cell] > 0.5 else (1.0, 0.0)
        return [self._child(node, {int(self._on.columns.flat[cell]): state}) for state in likelier_last]

    def _branch_on_choice(self, node: _Node, answer: Answer) -> list[_Node]:
        """On the pair that is furthest from exclusive, such as a store that both charges and discharges."""
        pairs = self._model.exclusive_pairs
        values = answer.value(pairs)
        pair = values.min(axis=1).argmax()
        larger_first = np.argsort(-values[pair])
        return [self._child(node, {column: 0.0}) for column in pairs.columns[pair, larger_first].tolist()]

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
