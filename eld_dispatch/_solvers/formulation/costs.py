"""The units' costs: from below for a bound, or to second order for a local optimum."""

from dataclasses import dataclass, replace

import numpy as np

from ..._model import Floats, Ints
from ..._program import Model, Variables
from ..arcs import convex_units, slope, smooth_curvature
from .amounts import charge_for_rewarded_amounts
from .piecewise import PiecewiseCurves
from .segments import Segments, all_segments


@dataclass(frozen=True)
class CostCurves:
    curves: PiecewiseCurves
    cells: Ints  # of each curve


def add_cost_curves(model: Model, segments: Segments, choosing: bool = False) -> CostCurves:
    """No dispatch costs less here than it really does. If `choosing`, binaries keep it out of holes and hollows."""
    fleet = model.problem.when_on
    added = _add_curves(model, fleet.pieces, segments)
    model.program.add_cost(added.curves.value)
    charge_for_rewarded_amounts(model, added.cells, added.curves.value)
    if choosing:
        added.curves.choose_one_segment(~convex_units(fleet)[added.cells % fleet.shape[1]])
    return added


def add_holes(model: Model) -> None:
    """Binaries that keep outputs out of prohibited zones and gaps between fuels, at no cost."""
    ranges = all_segments(model.fleet).joined()
    ranges = ranges[~(ranges.is_first & ranges.is_last)]
    if len(ranges):
        added = _add_curves(model, np.zeros_like(model.fleet.pieces), ranges)
        added.curves.choose_one_segment(np.ones(len(added.cells), bool))


def _add_curves(model: Model, pieces: Floats, segments: Segments) -> CostCurves:
    cells, curve = np.unique(segments.cell, return_inverse=True)
    output, on = model.output.ravel()[cells], model.on[np.unravel_index(cells, model.fleet.shape)]
    return CostCurves(PiecewiseCurves(model.program, "cost", output, pieces, replace(segments, cell=curve), on), cells)


def add_cost_expansion(model: Model, segments: Segments, at: Floats) -> Variables:
    """Keep each output to its segments, which must be unbroken, and expand their costs at the points nearest `at`."""
    terms, p = model.fleet.pieces[:, segments.piece], segments.nearest(at)
    gradient = slope(terms, p, towards=(segments.start + segments.end) / 2)
    return _add_parabolas(model, segments, p, gradient, smooth_curvature(terms, p))


def add_distance(model: Model, segments: Segments, target: Floats) -> Variables:
    """In place of the costs: half the squared distance from these outputs."""
    p = segments.nearest(target)
    return _add_parabolas(model, segments, p, p - target.ravel()[segments.cell], np.ones(len(p)))


def _add_parabolas(model: Model, segments: Segments, p: Floats, gradient: Floats, curvature: Floats) -> Variables:
    """Return the output on each segment.

    A cell with one segment uses its own output. Any other has a variable for each, which the cheapest fill first.
    """
    program, output = model.program, model.output.ravel()
    first, last = segments.is_first, segments.is_last
    program.set_limits(output[segments.cell[first]], segments.start[first], segments.end[last])
    shared = ~(first & last)
    position = output[segments.cell]
    if shared.any():
        own = program.add_variables("segment", segments.start[shared], segments.end[shared])
        position.columns[shared] = own.columns
        cells, cell_rank = np.unique(segments.cell[shared], return_inverse=True)
        filled = (own - segments.start[shared]).sum_by(cell_rank, len(cells))
        lowest = segments.start[shared & first]
        program.add_rows("segments", output[cells] - filled, lowest, lowest)
    program.add_cost((gradient - curvature * p) * position)
    program.add_quadratic_cost(position, position, curvature)
    return position
