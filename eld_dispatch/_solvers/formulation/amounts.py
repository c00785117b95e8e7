"""Ties curved amounts of fuel and emission to the outputs: as a relaxation, near a point, or priced into the costs."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ..._model import Bools, Floats, Ints, formulas
from ..._program import Answer, Fleet, Linear, Model, Problem, Variables, for_kernels
from ..._program.amounts import AmountCurves, CurvedAmount, Measure
from ..._program.fleet import AMP, CONST, EXP_AMP, EXP_RATE, HIGH, LOW, MONEY_ROWS, PIECE_ROWS
from ..arcs import convex_units, cost, slope, smooth_curvature
from .piecewise import PiecewiseCurves
from .segments import Segments, all_segments, is_curved

AmountPrices = dict[Measure, Floats]  # per unit of the amount, by period and unit, in the solvers' money

_HELD_MW = 5e-8  # a twentieth of the audit's tolerance
_LEAST_GAIN = 1e-6  # in the solvers' money; less is an interior point's rounding


def holds_with_true_amounts(model: Model, answer: Answer) -> bool:
    """Whether the components' rows are still met when each amount is what the answer's outputs make it."""
    if not model.amounts:
        return True
    program, error = model.program, np.zeros(len(model.program.low))
    for amount in model.amounts.values():
        true = _true_amounts(model, amount, answer)
        error[amount.variables.columns[amount.is_curved]] = (true - answer.value(amount.variables))[amount.is_curved]
    matrix = program.matrix()
    rows = np.concatenate([block.positions for block in model.component_rows])
    rows = rows[(matrix @ error)[rows] != 0]
    value = (matrix @ (answer.values + error))[rows]
    return bool(((value >= program.row_low[rows] - _HELD_MW) & (value <= program.row_high[rows] + _HELD_MW)).all())


def _true_amounts(model: Model, amount: CurvedAmount, answer: Answer) -> Floats:
    share_on, output_mw = _share_on_and_output(model, amount, answer)
    return share_on * amount.curves.at(output_mw)


def _share_on_and_output(model: Model, amount: CurvedAmount, answer: Answer) -> tuple[Floats, Floats]:
    """The output is that while it runs."""
    share_on = answer.value(model.own["on"]) if "on" in model.own else np.ones(model.fleet.shape)
    output_mw = answer.value(model.output) / np.where(share_on > 0, share_on, 1.0)
    return share_on, np.clip(output_mw, amount.curves.fleet.low, amount.curves.fleet.high)


class AmountOutlines:
    """For a bound: each amount lies in the piecewise-linear outline of its curve, which is exact at `cut_at`."""

    def __init__(self, model: Model, cut_at: Iterable[Floats] = ()) -> None:
        self._model, cut_at = model, list(cut_at)
        # Else one amount could be overstated for nothing, by as much as the other's cost is not seen.
        if (is_rewarded := _rewarded(model)).any():
            for measure in _paid_measures(model):
                model.amount(measure, where=is_rewarded)
        self.outlines = [self._outline(amount, cut_at) for amount in model.amounts.values()]

    def _outline(self, amount: CurvedAmount, cut_at: list[Floats]) -> PiecewiseCurves:
        model, pieces = self._model, amount.curves.fleet.pieces
        segments = all_segments(amount.curves.fleet)
        segments = segments[amount.is_curved.ravel()[segments.cell]].in_parts(pieces)
        for output_mw in cut_at:
            segments = segments.cut_around(output_mw, is_curved(pieces)[segments.piece])
        cells, curve = np.unique(segments.cell, return_inverse=True)
        output, on = model.output.ravel()[cells], model.on[np.unravel_index(cells, model.fleet.shape)]
        name, own = f"{amount.curves.measure} outline", amount.variables.ravel()[cells]
        outline = PiecewiseCurves(model.program, name, output, pieces, replace(segments, cell=curve), on, encloses=True)
        model.program.set_limits(outline.value, model.program.low[own.columns], model.program.high[own.columns])
        _tie(model, amount, outline.value)
        return outline

    def add_choices(self) -> None:
        """Binaries, wherever a mean of distant points would pay: in a hollow, or for a reward above the price."""
        for amount, outline in zip(self._model.amounts.values(), self.outlines, strict=True):
            price = np.broadcast_to(amount.curves.price, self._model.system.shape)[self._model.problem.periods]
            pays_to_waste = (amount.reward > price)[amount.is_curved]
            has_hollows = np.broadcast_to(~convex_units(amount.curves.fleet), price.shape)[amount.is_curved]
            outline.choose_one_segment(pays_to_waste | has_hollows, joins_convex=~pays_to_waste)

    def add_tangents(self, answer: Answer) -> None:
        """At the answer's outputs, to the curves that are convex."""
        model = self._model
        for amount in model.amounts.values():
            fleet, at = amount.curves.fleet, _share_on_and_output(model, amount, answer)[1]
            segments = _nearest_segments(all_segments(fleet), at)
            segments = segments[(amount.is_curved & convex_units(fleet)).ravel()[segments.cell]]
            cells, terms, p = (
                np.unravel_index(segments.cell, at.shape),
                fleet.pieces[:, segments.piece],
                segments.nearest(at),
            )
            gradient = slope(terms, p, p)
            tangent = (cost(terms, p) - gradient * p) * model.on[cells] + gradient * model.output[cells]
            model.program.add_rows("amount tangent", amount.variables[cells] - tangent, low=0.0)


def _nearest_segments(segments: Segments, output_mw: Floats) -> Segments:
    """One for each cell."""
    distance = segments.distance(output_mw)
    nearest = segments[distance == segments.least_in_cell(distance)]
    return nearest[nearest.is_first]


def charge_for_rewarded_amounts(model: Model, cells: Ints, running_cost: Linear) -> None:
    """Whatever fuel or emission these cells count towards a minimum is paid for. An outline alone would let it be free.

    `running_cost` is what the program has them cost.
    """
    problem, system = model.problem, model.system
    is_rewarded = _rewarded(model).ravel()[cells]
    if not is_rewarded.any():
        return
    paid = system.units.cost_om * model.output
    for measure in _paid_measures(model):
        curves = AmountCurves.of(problem, measure)
        paid += np.broadcast_to(curves.price, system.shape)[problem.periods] * _at_least(model, curves)
    paid = paid[np.unravel_index(cells, problem.shape)] * (1 / problem.money_unit)
    most = np.bincount(paid.entry, np.abs(paid.coefficient) * model.program.size[paid.column], len(cells))
    unpaid = model.program.add_variables("unpaid amount", 0.0, np.inf, where=is_rewarded, size=most.astype(float))
    model.program.add_cost(unpaid)
    model.program.add_rows("paid amount", running_cost + unpaid - paid, low=0.0, where=is_rewarded)


def _rewarded(model: Model) -> Bools:
    """By period and unit: where a curved amount counts towards a minimum."""
    is_rewarded = np.zeros(model.fleet.shape, bool)
    for amount in model.amounts.values():
        is_rewarded |= amount.is_curved & (amount.reward > 0)
    return is_rewarded


def _paid_measures(model: Model) -> tuple[Measure, ...]:
    return ("fuel", "emission") if model.system.emission_price else ("fuel",)


def _at_least(model: Model, curves: AmountCurves) -> Linear:
    """The amount itself where the program has it, and elsewhere the least that it can be."""
    amount = model.amounts.get(curves.measure)
    has_variable = amount.is_curved if amount else np.zeros(model.fleet.shape, bool)
    intercept, gradient = curves.line()
    intercept = np.where(has_variable, 0.0, np.where(curves.is_straight, intercept, curves.extremes()[0]))
    line = intercept * model.on + gradient * (curves.is_straight & ~has_variable) * model.output
    return line + amount.variables if amount else line


def add_amount_expansion(
    model: Model, segments: Segments, position: Variables, at: Floats, prices: AmountPrices, miss_price: float | None
) -> None:
    """For a local optimum: each amount's tangent at `at`, and its curvature at the last step's prices.

    `position` is the output on each segment. With a `miss_price` the tangent may be missed.
    """
    program, p = model.program, segments.nearest(at)
    curvature_left = smooth_curvature(model.fleet.pieces[:, segments.piece], p)  # the QP must stay convex
    for measure, amount in model.amounts.items():
        pieces, is_own = amount.curves.fleet.pieces, amount.is_curved.ravel()[segments.cell]
        on_amount = replace(segments, piece=segments.piece % pieces.shape[1])
        terms, nearest = pieces[:, on_amount.piece], _nearest_segments(on_amount, at)
        at_point = np.zeros(at.size)
        at_point[nearest.cell] = cost(pieces[:, nearest.piece], nearest.nearest(at))
        gradient = slope(terms, p, towards=(segments.start + segments.end) / 2) * is_own
        tangent = (gradient * (position - p)).sum_by(segments.cell, at.size) + at_point
        if miss_price is not None:
            most = np.abs(amount.curves.extremes()).max(axis=0).ravel()
            miss = program.add_variables("miss", np.zeros((2, 1)), 2 * most, where=amount.is_curved.ravel())
            program.add_cost(miss_price / (np.abs(gradient).max(initial=0) or 1.0) * miss)
            tangent += miss[0] - miss[1]
        _tie(model, amount, tangent[amount.is_curved.ravel()])
        if measure in prices:
            curvature = np.maximum(prices[measure].ravel()[segments.cell] * smooth_curvature(terms, p), -curvature_left)
            curvature_left = curvature_left + curvature
            program.add_cost(-curvature * p * position)
            program.add_quadratic_cost(position, position, curvature)


def _tie(model: Model, amount: CurvedAmount, value: Linear) -> None:
    """Its variables equal these values. The rows are in about MW, which the solvers' tolerances suit."""
    difference = (amount.variables[amount.is_curved] - value) * (1 / amount.curves.per_mwh)
    model.program.add_rows(amount.curves.measure, difference, 0.0, 0.0, index=np.nonzero(amount.is_curved))


def amount_prices(model: Model, answer: Answer) -> AmountPrices:
    """From the rows that tie them to the outputs."""
    return {
        measure: model.duals_by_index(measure, answer.duals, model.fleet.shape) / amount.curves.per_mwh
        for measure, amount in model.amounts.items()
    }


def wasting_cells(model: Model, segments: Segments, position: Variables, answer: Answer) -> Bools:
    """By cell: where an expansion gains by using its segments out of their order, and so miscounts an amount."""
    in_order = segments.nearest(answer.value(model.output))
    gain = np.zeros(model.fleet.low.size)
    for measure, price in amount_prices(model, answer).items():
        pieces = model.amounts[measure].curves.fleet.pieces
        gradient = slope(pieces[:, segments.piece % pieces.shape[1]], in_order, (segments.start + segments.end) / 2)
        gain -= price.ravel() * np.bincount(segments.cell, gradient * (answer.value(position) - in_order), len(gain))
    return np.asarray(gain > _LEAST_GAIN)


def with_amounts_priced(problem: Problem, prices: Mapping[Measure, Floats]) -> Fleet:
    """The fleet with these prices on its amounts. No cost in it is above the true one."""
    fleet = problem.fleet
    if not prices:
        return fleet
    keys = np.column_stack([fleet.price_set, *prices.values()])
    _, first_periods, price_set = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    pieces = fleet.pieces.reshape(PIECE_ROWS, fleet.set_count, -1)[:, fleet.price_set[first_periods]]
    for measure, price in prices.items():
        own = AmountCurves.of(problem, measure).fleet
        pieces[MONEY_ROWS] += price[first_periods][:, own.piece_unit] * own.pieces[MONEY_ROWS, None]
        if measure == "emission":
            pieces[EXP_RATE] = own.pieces[EXP_RATE]
    # The one-period search knows no ripple or exponential that is taken off, so each counts at its greatest.
    at_ends = formulas.exponential(np.minimum(pieces[EXP_AMP], 0), pieces[EXP_RATE], pieces[[LOW, HIGH]])
    pieces[CONST] += np.minimum(pieces[AMP], 0) + at_ends.min(axis=0)
    pieces[[AMP, EXP_AMP]] = np.maximum(pieces[[AMP, EXP_AMP]], 0)
    pieces, price_set = for_kernels(pieces.reshape(PIECE_ROWS, -1)), for_kernels(price_set.ravel())
    return fleet._replace(pieces=pieces, price_set=price_set, all_quadratic=False)
