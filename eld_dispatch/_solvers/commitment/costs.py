"""The running costs in the commitment MILP. None is above the true cost, so the MILP's bound holds."""

from dataclasses import replace

import numpy as np

from ..._model.parts import Floats
from ..._program.expressions import Expression, Variables
from ..._program.model import Model
from ..._program.problem import Problem
from ..arcs import convex_units
from ..formulation.piecewise import END, MIDDLE, START, PiecewiseCurves, point_outputs, point_values
from ..formulation.segments import Segments, all_segments, is_curved


def first_segments(problem: Problem, parts: int) -> Segments:
    """A curve that is convex in so many equal parts, and any other in the usual few."""
    fleet = problem.when_on
    segments = all_segments(fleet)
    is_convex = convex_units(fleet)[segments.cell % fleet.shape[1]]
    if not is_convex.all():
        return segments.in_parts(fleet.pieces)
    index = np.repeat(np.flatnonzero(is_curved(fleet.pieces)[segments.piece]), parts - 1)
    shares = np.resize(np.arange(1, parts) / parts, len(index))
    return segments.cut_at(index, segments.start[index] + shares * (segments.end - segments.start)[index])


def add_running_costs(model: Model, segments: Segments, by_segment: bool) -> Expression:
    """An output and its cost are a weighted mean of a curve's points, with weights that add up to on or off.

    That is the curve's convex envelope, unless `by_segment` keeps the weights to one segment. Returns it by period.
    """
    fleet, on = model.problem.when_on, model.own["on"]
    periods, units = fleet.shape
    cost = (0.0 * on).sum()
    is_convex = convex_units(fleet)[segments.cell % fleet.shape[1]]
    if is_convex.any():
        cost += _add_convex(model, fleet.pieces, segments[is_convex], on)
    if not is_convex.all():
        cells, curve = np.unique(segments.cell[~is_convex], return_inverse=True)
        by_curve = replace(segments[~is_convex], cell=curve)
        output, weight = model.output.ravel()[cells], on.ravel()[cells]
        curves = PiecewiseCurves(model.program, "cost", output, fleet.pieces, by_curve, total_weight=weight)
        if by_segment:
            curves.choose_one_segment(np.ones(len(cells), bool))
        cost += curves.value.sum_by(cells // units, periods)
    model.program.add_cost(cost)
    return cost


def _add_convex(model: Model, pieces: Floats, segments: Segments, on: Variables) -> Expression:
    """Only the corners of the tangents' outline are needed."""
    program, values = model.program, point_values(pieces, segments)
    points_mw = point_outputs(segments)
    is_corner = np.zeros(values.shape, bool)
    is_corner[:, START] = segments.is_first
    is_corner[:, MIDDLE] = values[:, MIDDLE] < (values[:, START] + values[:, END]) / 2
    ends_piece = segments.is_last | (segments.piece != np.roll(segments.piece, -1))
    is_corner[:, END] = ends_piece & (segments.end > segments.start)
    weights = program.add_variables("cost weight", 0.0, 1.0, where=is_corner)
    cells, curve = np.unique(segments.cell, return_inverse=True)
    program.add_rows("cost weights", weights.sum_by(curve[:, None], len(cells)) - on.ravel()[cells], 0.0, 0.0)
    mean_mw = (points_mw * weights).sum_by(curve[:, None], len(cells))
    program.add_rows("cost argument", mean_mw - model.output.ravel()[cells], 0.0, 0.0)
    periods, units = model.fleet.shape
    return (values * weights).sum_by(segments.cell[:, None] // units, periods)
