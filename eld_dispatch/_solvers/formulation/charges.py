"""The components' curved charges: from below for a bound, or to second order for a local optimum."""

from collections.abc import Iterable

import numpy as np

from ..._model import Floats, formulas
from ..._program import Answer, Model
from ..._program.charged_curves import ChargedCurves
from ..._program.fleet import HIGH, LINEAR, LOW, PIECE_ROWS, QUAD
from .piecewise import PiecewiseCurves
from .segments import Segments

Arguments = dict[str, Floats]  # a value for each curve, by the name of its set


def arguments_in(model: Model, answer: Answer) -> Arguments:
    return {own.name: answer.value(own.argument) for own in model.charged_curves}


def arguments_for(model: Model, output_mw: Floats) -> Arguments:
    """With the decisions that suit these outputs best, of the components that decide alone."""
    if not model.charged_curves:
        return {}
    problem, values = model.problem, np.zeros(len(model.program.low))
    values[model.output.columns] = output_mw
    on = problem.can_run & (problem.must_run | (output_mw != 0))
    for component in (own for own in problem.components if own.decides_alone):
        for name, decision in component.decided(problem.system, problem.periods, output_mw, on).decisions.items():
            variables = model.own[name].expression()
            values[variables.column] = decision.ravel()[variables.entry]
    return {own.name: own.definition.at(values) for own in model.charged_curves}


class ChargeOutlines:
    """For a bound: each curve as a piecewise-linear one that is never above it, and exact at `cut_at`."""

    def __init__(self, model: Model, cut_at: Iterable[Arguments] = ()) -> None:
        # A first guess: a range such as a boiler's is often far wider than any that is used.
        self._curves, cut_at = model.charged_curves, list(cut_at) or [arguments_for(model, _middle_mw(model))]
        self.outlines = [_outline(model, own, [at[own.name] for at in cut_at]) for own in self._curves]

    def add_choices(self) -> None:
        for curves, outline in zip(self._curves, self.outlines, strict=True):
            outline.choose_one_segment(curves.quad < 0)


def _middle_mw(model: Model) -> Floats:
    fleet = model.problem.when_on
    return np.add(fleet.low, fleet.high, out=np.zeros(fleet.shape), where=fleet.low <= fleet.high) / 2


def _outline(model: Model, curves: ChargedCurves, cut_at: list[Floats]) -> PiecewiseCurves:
    each, pieces = np.arange(len(curves.period)), np.zeros((PIECE_ROWS, len(curves.period)))
    pieces[[LOW, HIGH, LINEAR, QUAD]] = curves.low, curves.high, curves.linear, curves.quad
    segments = Segments(each, each, curves.low, curves.high).in_parts(pieces)
    for arguments in cut_at:
        segments = segments.cut_around(arguments)
    outline = PiecewiseCurves(model.program, curves.name, curves.argument, pieces, segments, curves.on)
    most = 2 * model.program.size[outline.value.columns]
    model.program.set_limits(outline.value, -most, most)  # a Lagrangian needs limits, and these never bind
    model.program.add_cost(outline.value)
    return outline


def add_charge_expansion(model: Model, at: Arguments) -> None:
    """A convex curve as it is, and a concave one as its tangent at `at`."""
    for own in model.charged_curves:
        model.program.add_cost(
            formulas.quadratic_slope(own.linear, np.minimum(own.quad, 0), at[own.name]) * own.argument
        )
        model.program.add_quadratic_cost(own.argument, own.argument, 2 * np.maximum(own.quad, 0))
