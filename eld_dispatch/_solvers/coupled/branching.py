"""For spatial branch and bound: a set of curves, how far an LP's answer is from them, and where to split them."""

from dataclasses import dataclass, replace

import numpy as np

from ..._model import Bools, Floats, Ints
from ..._program import Answer
from ..arcs import cost, is_convex_piece
from ..formulation.piecewise import END, MIDDLE, OVER, START, PiecewiseCurves

_ON_SEGMENT = 1e-9  # of the argument's size
_HAS_WEIGHT = 1e-9
_OWN_ERROR = 0.5  # a segment is split if its coarseness makes this share of its curve's error
_SPLIT_MARGIN = 0.05  # of a segment, so that both parts are smaller


@dataclass(frozen=True)
class Errors:
    """By curve, at an LP's answer."""

    argument: Floats
    segment: Ints  # the allowed one that is nearest, and cheapest there
    distance: Floats  # from that segment; above zero in a hole
    excess: Floats  # the curve's true value less the LP's
    is_coarse: Bools  # the error is mostly that segment's own
    is_convex: Bools  # and splitting the segment mends it, with no need to branch

    def only(self, counts: Bools) -> "Errors":
        """A unit that is off is on no curve."""
        return replace(self, distance=np.where(counts, self.distance, 0.0), excess=np.where(counts, self.excess, 0.0))


class BranchingCurves:
    """Every segment has a place in one order, an interval of numbers that its parts share out when it is split.

    A node's *box* is an interval of that order for each curve. Unlike a range of output, it tells apart segments that
    meet at a point, and it stays valid however the segments are split later.
    """

    def __init__(self, curves: PiecewiseCurves) -> None:
        self.curves = curves
        self._edges = np.arange(len(curves.segments) + 1.0)  # segment i has the place from edge i to edge i + 1
        self._allowed = np.ones(len(curves.segments), bool)

    def whole_box(self) -> Floats:
        return self._box_of(np.ones(len(self.curves.segments), bool))

    def enter(self, box: Floats) -> None:
        curve = self.curves.segments.cell
        self._allowed = (self._edges[:-1] >= box[0, curve]) & (self._edges[1:] <= box[1, curve])
        self.curves.allow_only(self._allowed)

    def narrowed_box(self, answer: Answer, room: float) -> Floats:
        """Without the outer segments whose reduced cost alone would use up this much room under the cutoff."""
        reduced_cost = answer.reduced_cost(self.curves.weights).min(axis=1)
        return self._box_of(self._allowed & (reduced_cost <= room))

    def errors(self, answer: Answer) -> Errors:
        curves, segments = self.curves, self.curves.segments
        argument = answer.value(curves.argument)
        distance = np.where(self._allowed, segments.distance(argument), np.inf)
        distance[distance <= _ON_SEGMENT * np.maximum(np.abs(segments.start), np.abs(segments.end))] = 0.0
        near = np.flatnonzero(distance == segments.least_in_cell(distance))
        point = segments.nearest(argument)[near]
        value = cost(curves.pieces[:, segments.piece[near]], point)
        by_value = np.lexsort((value, segments.cell[near]))
        cheapest = by_value[np.diff(segments.cell[near], prepend=-1) != 0]
        segment, point, value = near[cheapest], point[cheapest], value[cheapest]
        excess = value - answer.value(curves.value)
        lowest, highest = self._triangle(segment, point)
        own_error = np.where(excess > 0, value - lowest, highest - value)
        is_coarse = (own_error > _OWN_ERROR * np.abs(excess)) & (distance[segment] == 0)
        is_convex = is_coarse & (excess > 0) & is_convex_piece(curves.pieces[:, segments.piece[segment]])
        return Errors(argument, segment, distance[segment], excess, is_coarse, is_convex)

    def split(self, errors: Errors, chosen: Ints) -> Floats:
        """Split these curves' segments near the LP's answer. Return the new edges, of those that were long enough."""
        segments, index = self.curves.segments, errors.segment[chosen]
        margin = _SPLIT_MARGIN * (segments.end - segments.start)[index]
        points = np.clip(errors.argument[chosen], segments.start[index] + margin, segments.end[index] - margin)
        edges = (self._edges[index] + self._edges[index + 1]) / 2
        has_own_place = (self._edges[index] < edges) & (edges < self._edges[index + 1])
        long_enough = segments.can_be_cut(index, points) & has_own_place
        if long_enough.any():
            self.curves.split(index[long_enough], points[long_enough])
            self._edges = np.insert(self._edges, index[long_enough] + 1, edges[long_enough])
        return edges[long_enough]

    def place(self, errors: Errors, curve: int) -> float:
        """Where in the order the segment nearest the LP's answer starts."""
        return float(self._edges[errors.segment[curve]])

    def edge_to_branch_on(self, answer: Answer, errors: Errors, curve: int) -> float | None:
        """One that the LP's answer has weight on both sides of, nearest its argument. None if there is none."""
        if errors.is_coarse[curve] and len(edges := self.split(errors, np.array([curve]))):
            return float(edges[0])
        segments = self.curves.segments
        own = np.flatnonzero(segments.cell == curve)
        used = own[answer.value(self.curves.weights[own]).sum(axis=1) > _HAS_WEIGHT]
        above = np.arange(used[0] + 1, used[-1] + 1)
        if not len(above):
            return None
        x = errors.argument[curve]
        distance = np.maximum(segments.end[above - 1] - x, x - segments.start[above])
        return float(self._edges[above[distance.argmin()]])

    def _box_of(self, kept: Bools) -> Floats:
        first = np.flatnonzero(self.curves.segments.is_first)
        low = np.minimum.reduceat(np.where(kept, self._edges[:-1], np.inf), first)
        high = np.maximum.reduceat(np.where(kept, self._edges[1:], -np.inf), first)
        return np.array([low, high])

    def _triangle(self, segment: Ints, point: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value that the LP can give at these points from their own segments."""
        start, end = self.curves.segments.start[segment], self.curves.segments.end[segment]
        values = self.curves.point_values[segment]
        share = (point - start) / np.where(end > start, end - start, 1.0)
        chord = values[:, START] + share * (values[:, END] - values[:, START])
        mid_chord, towards_middle = (values[:, START] + values[:, END]) / 2, 1 - np.abs(2 * share - 1)
        depth, height = mid_chord - values[:, MIDDLE], values[:, OVER] - mid_chord
        return chord - depth * towards_middle, chord + height * towards_middle
