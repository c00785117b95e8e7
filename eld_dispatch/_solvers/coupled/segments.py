"""Stretches of output on which a unit's cost is smooth, for each period and unit (a *cell*)."""

from dataclasses import dataclass

import numpy as np

from ..._model import formulas
from ..._model.parts import Floats, Ints
from ..arcs import between_valve_points, curvature
from ..problem import AMP, CONST, EXP_AMP, EXP_RATE, FREQ, LINEAR, ORIGIN, QUAD, Problem


@dataclass(frozen=True)
class Segments:
    """Sorted by cell and output. A unit that is off has none."""

    cell: Ints
    piece: Ints
    start: Floats
    end: Floats

    def __getitem__(self, chosen: np.ndarray) -> "Segments":
        return Segments(self.cell[chosen], self.piece[chosen], self.start[chosen], self.end[chosen])

    @property
    def leads(self) -> np.ndarray:
        """Which segments are the first of their cell."""
        return np.diff(self.cell, prepend=-1) != 0

    def cut_at(self, owner: Ints, points: Floats) -> "Segments":
        """Split the segments `owner` at these points."""
        inside = (points > self.start[owner] + 1e-7) & (points < self.end[owner] - 1e-7)
        index, start = np.append(np.arange(len(self.cell)), owner[inside]), np.append(self.start, points[inside])
        order = np.lexsort((start, index))
        index, start = index[order], start[order]
        end = np.where(np.diff(index, append=-1) == 0, np.roll(start, -1), self.end[index])
        return Segments(self.cell[index], self.piece[index], start, end)

    def distance(self, output_mw: Floats) -> Floats:
        p = output_mw.ravel()[self.cell]
        return np.maximum(np.maximum(self.start - p, p - self.end), 0)

    def least_by_cell(self, values: Floats) -> Floats:
        """For each segment, the least of the values in its cell."""
        return np.minimum.reduceat(values, np.flatnonzero(self.leads))[np.cumsum(self.leads) - 1]


def all_segments(problem: Problem) -> Segments:
    piece, start, end, _ = between_valve_points(problem.pieces)
    unit = np.searchsorted(problem.first, piece, side="right") - 1
    start, end = np.maximum(start, problem.low[:, unit]), np.minimum(end, problem.high[:, unit])
    period, part = np.nonzero((start <= end) & problem.running[:, unit])
    return Segments(period * problem.shape[1] + unit[part], piece[part], start[period, part], end[period, part])


def segments_around(problem: Problem, output_mw: Floats) -> Segments:
    """For each cell the nearest segment, or the two that meet at its output without a step in cost."""
    segments = all_segments(problem)
    distance = segments.distance(output_mw)
    segments = segments[distance <= segments.least_by_cell(distance) + 1e-6]
    nearest = np.clip(output_mw.ravel()[segments.cell], segments.start, segments.end)
    value = cost(problem.pieces[:, segments.piece], nearest)
    segments = segments[value <= segments.least_by_cell(value) + 1e-7 * (1 + np.abs(value))]
    return segments[segments.leads | (segments.start == np.roll(segments.end, 1))]


def cost(terms: Floats, p: Floats) -> Floats:
    ripple = formulas.ripple(terms[AMP], terms[FREQ], terms[ORIGIN], p)
    growth = formulas.exponential(terms[EXP_AMP], terms[EXP_RATE], p)
    return formulas.quadratic(terms[CONST], terms[LINEAR], terms[QUAD], p) + ripple + growth


def slope(terms: Floats, p: Floats, towards: Floats) -> Floats:
    ripple = formulas.ripple_slope(terms[AMP], terms[FREQ], terms[ORIGIN], p, towards)
    growth = terms[EXP_RATE] * formulas.exponential(terms[EXP_AMP], terms[EXP_RATE], p)
    return formulas.quadratic_slope(terms[LINEAR], terms[QUAD], p) + ripple + growth


def smooth_curvature(terms: Floats, p: Floats) -> Floats:
    """At least the cost's curvature, and never negative: between valve points the ripple only bends down."""
    return np.maximum(curvature(terms[QUAD], 0.0, 0.0, 0.0, terms[EXP_AMP], terms[EXP_RATE], p), 0.0)
