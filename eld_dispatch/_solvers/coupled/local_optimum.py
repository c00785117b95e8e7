"""Sequential quadratic programming: the optimum of a convex case, or a local one of any other."""

from dataclasses import dataclass, replace

import numpy as np

from ..._components.network.branches import Branches
from ..._model import Floats
from ..._program import Answer, Clock, Model, Problem, Variables
from ..._program.fleet import AMP, EXP_AMP, QUAD
from ..arcs import slope
from ..convexity import loss_alphas
from ..formulation import amounts, balance, charges, costs
from ..formulation.prices import balance_duals
from ..formulation.segments import Segments, segments_around

_MOST_ROUNDS = 60
_MOST_ELASTIC_ROUNDS = 4
_ELASTIC_PRICE = 1e3  # times the steepest cost
# Outputs have settled when they move by less than this share of the mean range; after a few rounds, the second.
_SETTLED, _NEARLY_SETTLED, _ROUNDS_TO_SETTLE = 1e-7, 1e-5, 9
_BALANCED_MW, _BALANCE_ROUNDING = 4e-8, 2e-13  # the second is a share of the total output


@dataclass(frozen=True)
class Optimum:
    """A solved program. That of a relaxation need not be feasible."""

    model: Model
    answer: Answer
    position: Variables | None = None  # of a QP: the output on each of its segments

    @property
    def output_mw(self) -> Floats:
        return self.answer.value(self.model.output)

    @property
    def price(self) -> Floats:
        return balance_duals(self.model, self.answer.duals)

    @property
    def evades_choices(self) -> bool:
        return self.model.evades_choices(self.answer)


def polish(problem: Problem, output_mw: Floats, clock: Clock) -> Optimum | None:
    """The least cost between the valve points and zones that these outputs lie between."""
    return _with_choices_made(problem, output_mw, clock, only_nearest=False)


def nearest_feasible(problem: Problem, output_mw: Floats, clock: Clock) -> Floats | None:
    found = _with_choices_made(problem, output_mw, clock, only_nearest=True)
    return found.output_mw if found else None


def _with_choices_made(problem: Problem, start: Floats, clock: Clock, only_nearest: bool) -> Optimum | None:
    """Choices, such as a store's direction, are free. If the answer then evades them, those of the start are kept."""
    if not problem.fits_one_program:
        return None
    segments = segments_around(problem.fleet, start)
    found = _Iteration(problem, segments, start, only_nearest).run(clock)
    if found and found.evades_choices:
        return _Iteration(problem.choosing_as(start), segments, start, only_nearest).run(clock)
    return found


def optimise(problem: Problem, segments: Segments, start: Floats, clock: Clock) -> Optimum | None:
    """The least cost within these segments; None if no feasible dispatch is reached."""
    return _Iteration(problem, segments, start).run(clock)


def optimise_without_ripple(problem: Problem, start: Floats, clock: Clock) -> Optimum | None:
    """A rough optimum of a large case: each unit has its first cost curve, smooth, over its whole range."""
    if not problem.fits_one_program:
        return None
    fleet = problem.fleet
    smooth = fleet.pieces.copy()
    smooth[AMP] = 0.0
    cells = np.flatnonzero(fleet.running)
    period, unit = np.divmod(cells, fleet.shape[1])
    first_piece = fleet.price_set[period] * fleet.first_piece[-1] + fleet.first_piece[unit]
    whole_ranges = Segments(cells, first_piece, fleet.low.ravel()[cells], fleet.high.ravel()[cells])
    smoothed = replace(problem, fleet=fleet._replace(pieces=smooth))
    return optimise(smoothed, whole_ranges, np.clip(start, fleet.low, fleet.high), clock)


class _Iteration:
    """Losses, ripple, exponential terms and amounts are expanded at each QP's answer for the next, until it settles."""

    def __init__(self, problem: Problem, segments: Segments, start: Floats, only_nearest: bool = False) -> None:
        self._problem, self._fleet, self._start, self._only_nearest = problem, problem.fleet, start, only_nearest
        self._segments = segments[segments.is_first | (segments.end > segments.start)]
        # A dense B would fill the sparse form in.
        is_sparse = not self._fleet.b.size and Branches.of(problem.system).wants_flow_variables(problem, start)
        self._shared = Model(problem, has_flow_variables=is_sparse)
        terms = self._fleet.pieces[:, self._segments.piece]
        self._first_slopes = slope(terms, self._segments.nearest(start), self._segments.end)
        has_quadratic_costs = not terms[[AMP, EXP_AMP]].any() and (terms[QUAD] >= 0).all()
        self._has_tangents = self._fleet.has_losses or bool(self._shared.amounts)
        has_convex_charges = all((own.quad >= 0).all() for own in self._shared.charged_curves)
        self._is_one_qp = has_quadratic_costs and has_convex_charges and not self._has_tangents
        self._amount_prices: amounts.AmountPrices = {}
        # The curvature of the losses is dense, and a nudge into balance can do without it.
        self._alphas = loss_alphas(self._fleet) if self._fleet.has_losses and not only_nearest else None

    def run(self, clock: Clock) -> Optimum | None:
        at, found = self._start, None
        price = np.full(len(at), np.median(self._first_slopes) if len(self._segments) else 0.0)
        elastic_rounds = 0
        self._shared.add_reached(at)
        for rounds_done in range(_MOST_ROUNDS):
            step = self._step(at, price, clock)
            is_elastic = step is None
            if is_elastic and self._has_tangents and elastic_rounds < _MOST_ELASTIC_ROUNDS:
                # A tangent taken far away can cut off every dispatch, so first get closer.
                step = self._step(at, price, clock, elastic=True)
                elastic_rounds += 1
            if step is None:
                break
            moved_mw = float(np.abs(step.output_mw - at).max())
            at = step.output_mw
            has_new_rows = self._shared.add_reached(at)
            if not is_elastic:
                price = step.price
                self._follow_amounts(step, rounds_done)
                if (
                    not has_new_rows
                    and self._is_balanced(at)
                    and amounts.holds_with_true_amounts(step.model, step.answer)
                ):
                    found = step
                    if self._has_settled(moved_mw, rounds_done):
                        break
            if clock.expired and (found or rounds_done >= _ROUNDS_TO_SETTLE):
                break
        return found

    def _follow_amounts(self, step: Optimum, rounds_done: int) -> None:
        """Take up their prices, and keep a unit that miscounts one to a single segment."""
        if not step.model.amounts or step.position is None:
            return
        for measure, price in amounts.amount_prices(step.model, step.answer).items():
            # Steps that have not settled by then leap between two prices, and the answer's lies between them.
            earlier = self._amount_prices.get(measure, price) if rounds_done >= _ROUNDS_TO_SETTLE else price
            self._amount_prices[measure] = (earlier + price) / 2
        segments = self._segments
        is_wasting = amounts.wasting_cells(step.model, segments, step.position, step.answer)[segments.cell]
        distance = segments.distance(step.output_mw)
        segments = segments[~is_wasting | (distance == segments.least_in_cell(distance))]
        is_wasting = np.isin(segments.cell, self._segments.cell[is_wasting])
        self._segments = segments[~is_wasting | segments.is_last]

    def _step(self, at: Floats, price: Floats, clock: Clock, elastic: bool = False) -> Optimum | None:
        model = self._shared.copy()
        if self._only_nearest:
            model.program.cost -= model.charges()
            position = costs.add_distance(model, self._segments, self._start)
        else:
            position = costs.add_cost_expansion(model, self._segments, at)
            charges.add_charge_expansion(model, charges.arguments_for(model, at))
        miss_price = _ELASTIC_PRICE * max(np.abs(self._first_slopes).max(initial=0), 1.0)
        if model.amounts:
            prices = {} if self._only_nearest else self._amount_prices
            amounts.add_amount_expansion(model, self._segments, position, at, prices, miss_price if elastic else None)
        if self._alphas is not None:
            balance.add_loss_curvature(model, at, price, self._alphas)
        if elastic:
            reach_mw = 1 + np.abs(at).sum(axis=1).max()
            miss = model.program.add_variables("miss", np.zeros((2, len(at))), reach_mw)
            model.program.add_cost(miss_price * miss)
            balance.add_tangent(model, at, extra_supply=miss[0] - miss[1])
        else:
            balance.add_tangent(model, at)
        answer = model.program.solve(clock)
        return Optimum(model, answer, position) if answer.outcome == "solved" else None

    def _is_balanced(self, output_mw: Floats) -> bool:
        allowed_mw = self._problem.allowance_mw + _BALANCED_MW + _BALANCE_ROUNDING * np.abs(output_mw).sum(axis=1)
        return bool((np.abs(self._fleet.surplus_mw(output_mw)) <= allowed_mw).all())

    def _has_settled(self, moved_mw: float, rounds_done: int) -> bool:
        if self._is_one_qp or self._only_nearest:
            return True
        range_mw = self._fleet.high - self._fleet.low
        mean_range_mw = float(np.median(range_mw) or range_mw.max())
        return moved_mw <= (_SETTLED if rounds_done < _ROUNDS_TO_SETTLE else _NEARLY_SETTLED) * mean_range_mw
