"""Curves of one variable in a linear program.

Each segment of a curve has three points: its ends, and one under its middle where the ends' tangents meet. The curve's
argument and value are a weighted mean of its points. That is a relaxation: a convex segment lies in its triangle,
and any other lies above it. It gets tighter as segments are split, and as weight is kept to fewer of them.
A curve that must also be enclosed from above has a fourth point, over the middle of a segment that bends down.
"""

import numpy as np

from ..._model import Bools, Floats, Ints
from ..._program import Linear, Program, Variables
from ..._program.fleet import AMP, FREQ, QUAD
from ..arcs import cost, is_convex_piece, slope, smooth_curvature
from .segments import Segments

START, MIDDLE, END, OVER = range(4)


class PiecewiseCurves:
    """`segments.cell` numbers the curves, each of which has at least one segment."""

    def __init__(
        self,
        program: Program,
        name: str,
        argument: Variables,
        pieces: Floats,
        segments: Segments,
        total_weight: Linear | float = 1.0,
        encloses: bool = False,
    ) -> None:
        """A curve's weights add up to `total_weight`: with that at 0, its argument and value are 0."""
        self._program, self._name, self._encloses = program, name, encloses
        self.argument, self.pieces, self.segments = argument, pieces, segments
        self.point_values = self._point_values(segments)
        size = np.zeros(len(argument.columns))
        np.maximum.at(size, segments.cell, np.abs(self.point_values).max(axis=1))
        self.value = program.add_variables(name, -np.inf, np.inf, size=size)
        self._weight_rows = program.add_rows(f"{name} weights", 0.0 * argument - total_weight, 0.0, 0.0)
        self._argument_rows = program.add_rows(f"{name} argument", -argument, 0.0, 0.0)
        self._value_rows = program.add_rows(f"{name} value", -self.value, 0.0, 0.0)
        self.weights = self._add_weights(segments, self.point_values)

    def split(self, index: Ints, points: Floats) -> None:
        """Cut these segments, given in rising order, each at a point strictly inside it."""
        self._program.set_limits(self.weights[index], 0.0, 0.0)
        parent = np.sort(np.append(np.arange(len(self.segments)), index))
        self.segments = self.segments.cut_at(index, points)
        is_new = np.isin(parent, index)
        self.point_values, self.weights = self.point_values[parent], self.weights[parent]
        self.point_values[is_new] = self._point_values(self.segments[is_new])
        self.weights.columns[is_new] = self._add_weights(self.segments[is_new], self.point_values[is_new]).columns

    def allow_only(self, allowed: Bools) -> None:
        self._program.set_limits(self.weights, 0.0, np.where(allowed, 1.0, 0.0)[:, None])

    def choose_one_segment(self, curves: Bools, joins_convex: Bools | bool = True) -> None:
        """Binaries that keep each of these curves' weight to one segment, or if it may, to an unbroken convex piece."""
        opens_choice = self._opens_choice(np.broadcast_to(joins_convex, curves.shape))
        choosing = curves[self.segments.cell]
        if not choosing.any():
            return
        choice = np.cumsum(opens_choice[choosing]) - 1
        count = int(choice[-1]) + 1
        chosen = self._program.add_variables(f"{self._name} choice", np.zeros(count), 1.0, integer=True)
        weight_in_choice = self.weights[choosing].sum_by(choice[:, None], count)
        self._program.add_rows(f"{self._name} choice", weight_in_choice - chosen, 0.0, 0.0)

    def count_on_segments(self, curves: Bools, sizes: Ints) -> None:
        """Each of these curves is the mean of so many units'. Integers count those on or above each segment."""
        cell, name = self.segments.cell, f"{self._name} count"
        counted = np.flatnonzero(self.opens_count(curves) & ~self.segments.is_first)
        if not len(counted):
            return
        count = self._program.add_variables(name, 0.0, sizes[cell[counted]].astype(float), integer=True, size=1.0)
        row, segment = np.nonzero((cell == cell[counted, None]) & (np.arange(len(cell)) >= counted[:, None]))
        share = self.weights[segment].sum_by(row[:, None], len(counted))
        self._program.add_rows(name, share * sizes[cell[counted]].astype(float) - count, 0.0, 0.0)

    def opens_count(self, curves: Bools) -> Bools:
        """By segment: it is the first of those that are counted together. Any other curve is one such run."""
        return self.segments.is_first | (curves[self.segments.cell] & self._opens_choice(curves))

    def _opens_choice(self, joins_convex: Bools) -> Bools:
        """By segment: it is not one convex piece with the one before. `joins_convex` goes by curve."""
        segments = self.segments
        same_piece = segments.follows_on & (segments.piece == np.roll(segments.piece, 1)) & joins_convex[segments.cell]
        return ~(same_piece & is_convex_piece(self.pieces)[segments.piece])

    def _point_values(self, segments: Segments) -> Floats:
        """By segment and point. One that is not needed lies on the chord."""
        values, terms = point_values(self.pieces, segments), self.pieces[:, segments.piece]
        bend = (terms[AMP] * terms[FREQ] ** 2 + 2 * np.maximum(-terms[QUAD], 0)) * self._encloses
        over_middle = (values[:, START] + values[:, END]) / 2 + bend * (segments.end - segments.start) ** 2 / 4
        return np.column_stack([values, over_middle])

    def _add_weights(self, segments: Segments, values: Floats) -> Variables:
        needed = np.ones(values.shape, bool)
        needed[:, MIDDLE] = values[:, MIDDLE] < (values[:, START] + values[:, END]) / 2
        needed[:, OVER] = values[:, OVER] > (values[:, START] + values[:, END]) / 2
        needed[:, END] = segments.end > segments.start
        weights = self._program.add_variables(f"{self._name} weight", 0.0, 1.0, where=needed)
        arguments = point_outputs(segments)[:, [START, MIDDLE, END, MIDDLE]]
        curve, count = segments.cell[:, None], len(self.argument.columns)
        self._program.extend_rows(self._weight_rows, weights.sum_by(curve, count))
        self._program.extend_rows(self._argument_rows, (arguments * weights).sum_by(curve, count))
        self._program.extend_rows(self._value_rows, (values * weights).sum_by(curve, count))
        return weights


def point_values(pieces: Floats, segments: Segments) -> Floats:
    """By segment: at its start, under its middle, and at its end."""
    terms, start, end = pieces[:, segments.piece], segments.start, segments.end
    curvature = np.maximum(smooth_curvature(terms, start), smooth_curvature(terms, end))
    at_start, at_end = cost(terms, start), cost(terms, end)
    if terms[AMP].any():
        curvature = np.where(_is_above_chord(terms, start, end, at_end - at_start), 0.0, curvature)
    under_middle = (at_start + at_end) / 2 - curvature * (end - start) ** 2 / 4
    return np.column_stack([at_start, under_middle, at_end])


def _is_above_chord(terms: Floats, start: Floats, end: Floats, rise: Floats) -> Bools:
    """An arch is convex, concave, then convex. So a part that leaves its chord upward at both ends stays above."""
    middle, length = (start + end) / 2, end - start
    leaves_upward = (slope(terms, start, middle) * length >= rise) & (slope(terms, end, middle) * length <= rise)
    return np.asarray(leaves_upward & (terms[AMP] != 0))


def point_outputs(segments: Segments) -> Floats:
    """By segment: its start, its middle and its end."""
    return np.column_stack([segments.start, (segments.start + segments.end) / 2, segments.end])
