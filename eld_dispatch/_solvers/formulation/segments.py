"""Ranges of output on which a cost is smooth, for each *cell*: one unit in one period."""

from dataclasses import dataclass

import numpy as np

from ..._model import TOLERANCE_MW, Bools, Floats, Ints
from ..._program.fleet import AMP, EXP_AMP, QUAD, Fleet
from ..arcs import between_valve_points, cost

_FIRST_CUTS = (0.2, 0.5, 0.8)  # as shares of a curved segment; an arch of ripple is steepest near its ends
_LEAST_LENGTH = 1e-9  # of a part that is cut off, as a share of its output
_SAME_COST = 1e-7  # as a share


@dataclass(frozen=True)
class Segments:
    """Sorted by cell and output. Cells are counted along the flattened outputs, and a unit that is off has none."""

    cell: Ints
    piece: Ints
    start: Floats
    end: Floats

    def __len__(self) -> int:
        return len(self.cell)

    def __getitem__(self, chosen: np.ndarray) -> "Segments":
        return Segments(self.cell[chosen], self.piece[chosen], self.start[chosen], self.end[chosen])

    @property
    def is_first(self) -> Bools:
        """Of its cell."""
        return np.diff(self.cell, prepend=-1) != 0

    @property
    def is_last(self) -> Bools:
        return np.roll(self.is_first, -1)

    @property
    def follows_on(self) -> Bools:
        """Whether it starts where the one before it in its cell ends."""
        return ~self.is_first & (self.start == np.roll(self.end, 1))

    def can_be_cut(self, index: Ints, points: Floats) -> Bools:
        least = _LEAST_LENGTH * np.maximum(np.abs(self.start[index]), np.abs(self.end[index]))
        return (points > self.start[index] + least) & (points < self.end[index] - least)

    def cut_at(self, index: Ints, points: Floats) -> "Segments":
        inside = self.can_be_cut(index, points)
        parent = np.append(np.arange(len(self)), index[inside])
        start = np.append(self.start, points[inside])
        order = np.lexsort((start, parent))
        parent, start = parent[order], start[order]
        has_sibling_above = np.diff(parent, append=-1) == 0
        end = np.where(has_sibling_above, np.roll(start, -1), self.end[parent])
        return Segments(self.cell[parent], self.piece[parent], start, end)

    def cut_around(self, output_mw: Floats, where: Bools | bool = True) -> "Segments":
        index = np.flatnonzero((self.distance(output_mw) == 0) & where)
        return self.cut_at(index, output_mw.ravel()[self.cell[index]])

    def in_parts(self, pieces: Floats) -> "Segments":
        """Each curved segment in a few parts, as a first piecewise-linear model."""
        index = np.repeat(np.flatnonzero(is_curved(pieces)[self.piece]), len(_FIRST_CUTS))
        shares = np.resize(_FIRST_CUTS, len(index))
        return self.cut_at(index, self.start[index] + shares * (self.end - self.start)[index])

    def joined(self) -> "Segments":
        """The unbroken ranges of allowed output. Their `piece` means nothing."""
        opens = ~self.follows_on
        return Segments(self.cell[opens], self.piece[opens], self.start[opens], self.end[np.roll(opens, -1)])

    def nearest(self, output_mw: Floats) -> Floats:
        """Each segment's point that is closest to its cell's output."""
        return np.clip(output_mw.ravel()[self.cell], self.start, self.end)

    def distance(self, output_mw: Floats) -> Floats:
        return np.abs(self.nearest(output_mw) - output_mw.ravel()[self.cell])

    def least_in_cell(self, values: Floats) -> Floats:
        """For each segment, the least of the values in its cell."""
        is_first = self.is_first
        return np.minimum.reduceat(values, np.flatnonzero(is_first))[np.cumsum(is_first) - 1]


def is_curved(pieces: Floats) -> Bools:
    return np.count_nonzero(pieces[[QUAD, AMP, EXP_AMP]], axis=0) > 0


def all_segments(fleet: Fleet) -> Segments:
    """Each on a piece of its own period's price set."""
    arches, (periods, count) = between_valve_points(fleet.pieces), fleet.shape
    first_of_set = np.searchsorted(arches.piece, np.arange(fleet.set_count + 1) * fleet.first_piece[-1])
    arch_count = np.diff(first_of_set)[fleet.price_set]
    first_of_period = np.cumsum(arch_count) - arch_count
    arch = np.arange(arch_count.sum()) + np.repeat(first_of_set[fleet.price_set] - first_of_period, arch_count)
    cell = np.repeat(np.arange(periods) * count, arch_count) + fleet.piece_unit[arches.piece][arch]
    start = np.maximum(arches.start[arch], fleet.low.ravel()[cell])
    end = np.minimum(arches.end[arch], fleet.high.ravel()[cell])
    return Segments(cell, arches.piece[arch], start, end)[(start <= end) & fleet.running.ravel()[cell]]


def segments_around(fleet: Fleet, output_mw: Floats) -> Segments:
    """For each cell the nearest segment, or the two that meet at its output without a step in cost."""
    segments = all_segments(fleet)
    distance = segments.distance(output_mw)
    segments = segments[distance <= segments.least_in_cell(distance) + TOLERANCE_MW]
    value = cost(fleet.pieces[:, segments.piece], segments.nearest(output_mw))
    segments = segments[value <= segments.least_in_cell(value) + _SAME_COST * np.abs(value)]
    return segments[segments.is_first | segments.follows_on]


def fleet_cost(fleet: Fleet, output_mw: Floats) -> Floats:
    """By period, of allowed outputs."""
    segments = all_segments(fleet)
    segments = segments[segments.distance(output_mw) <= TOLERANCE_MW]
    value = segments.least_in_cell(cost(fleet.pieces[:, segments.piece], output_mw.ravel()[segments.cell]))
    period = segments.cell // fleet.shape[1]
    return np.bincount(period[segments.is_first], value[segments.is_first], fleet.shape[0]).astype(float)
