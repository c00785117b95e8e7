"""The costs of one period in a MILP that counts how many of some identical units are on each segment of their curve.

A binary for each unit would leave the solver to tell apart answers that differ only in which twin does what.
"""

from dataclasses import replace

import numpy as np

from ..._model import Floats, Ints
from ..._program import Answer, Model
from ..._program.fleet import AMP, CONST
from ..arcs import convex_units
from .piecewise import END, MIDDLE, START, PiecewiseCurves, point_outputs
from .segments import Segments, all_segments, is_curved


class CountedCosts:
    """No dispatch costs less here than it really does. The curves are exact at the outputs `cut_at`."""

    def __init__(self, model: Model, cut_at: list[Floats]) -> None:
        fleet, program = model.fleet, model.program
        self._model, self._twins = model, _twins(model)
        self._sizes = sizes = np.array([len(own) for own in self._twins])
        units, firsts = np.concatenate(self._twins), np.array([own[0] for own in self._twins])

        mean_mw = program.add_variables("mean output", fleet.low[0, firsts], fleet.high[0, firsts])
        total_mw = model.output[0, units].sum_by(np.repeat(np.arange(len(sizes)), sizes), len(sizes))
        program.add_rows("mean output", total_mw - sizes * mean_mw, 0.0, 0.0)
        self.curves = PiecewiseCurves(program, "cost", mean_mw, fleet.pieces, self._segments(firsts, cut_at))
        program.add_cost(sizes * self.curves.value)
        self._is_counted = ~convex_units(fleet)[firsts]
        self.curves.count_on_segments(self._is_counted, sizes)

        const = fleet.pieces_in(0)[CONST, fleet.first_piece[:-1]]
        beyond_first = const[units].sum() - sizes @ const[firsts]
        program.add_cost(beyond_first * program.add_variables("constant", np.ones(1), 1.0))

    def _segments(self, firsts: Ints, cut_at: list[Floats]) -> Segments:
        """Of each set's first unit, cut wherever any of the set has been. An arch is at first cut only at its crest."""
        pieces, segments = self._model.fleet.pieces, all_segments(self._model.fleet)
        segments = segments[np.isin(segments.cell, firsts)]
        segments = replace(segments, cell=np.searchsorted(firsts, segments.cell))
        rippled = np.flatnonzero(pieces[AMP, segments.piece])
        segments = segments.cut_at(rippled, (segments.start + segments.end)[rippled] / 2)
        segments = segments.in_parts(np.where(pieces[AMP] == 0, pieces, 0.0))
        for output_mw in cut_at:
            for rank in range(self._sizes.max()):
                one_of_each = [own[min(rank, len(own) - 1)] for own in self._twins]
                segments = segments.cut_around(output_mw[0, one_of_each], is_curved(pieces)[segments.piece])
        return segments

    def output_mw(self, answer: Answer) -> Floats:
        """The answer gives only each set's total. Here its units are placed on the segments that it counts them on."""
        output_mw, segments, values = answer.value(self._model.output), self.curves.segments, self.curves.point_values
        weights = answer.value(self.curves.weights)[:, : END + 1] * self._sizes[segments.cell, None]
        firsts = np.flatnonzero(self.curves.opens_count(self._is_counted))
        lasts = np.append(firsts[1:], len(segments)) - 1
        counts = np.rint(np.add.reduceat(weights.sum(axis=1), firsts)).astype(np.int64)
        totals_mw = np.add.reduceat((weights * point_outputs(segments)).sum(axis=1), firsts)
        is_chord = (firsts == lasts) & (values[:, MIDDLE] >= (values[:, START] + values[:, END]) / 2)[firsts]
        placed = [
            _placed(counts[at], totals_mw[at], segments.start[firsts[at]], segments.end[lasts[at]], is_chord[at])
            for at in np.flatnonzero(counts)
        ]
        output_mw[0, np.concatenate(self._twins)] = np.concatenate(placed)
        return output_mw


def _placed(count: int, total_mw: float, start: float, end: float, is_chord: bool) -> Floats:
    """A chord is exact at its ends, so all but one of its units go there. On any other segment they share alike."""
    if not is_chord:
        return np.full(count, np.clip(total_mw / count, start, end))
    above_start_mw = total_mw - count * start - (end - start) * np.arange(count)
    return np.asarray(start + np.clip(above_start_mw, 0.0, end - start))


def _twins(model: Model) -> list[Ints]:
    """The running units, in sets that differ at most in a constant cost: no limit or row tells their units apart."""
    fleet, network = model.fleet, model.system.network
    rows, pieces = model.program.matrix().tocsc(), fleet.pieces_in(0)
    sets: dict[tuple[object, ...], list[int]] = {}
    for unit in np.flatnonzero(fleet.running[0]).tolist():
        curve = pieces[:, fleet.first_piece[unit] : fleet.first_piece[unit + 1]].copy()
        curve[CONST] -= curve[CONST, 0]
        column = model.output.columns[0, unit]
        terms = slice(rows.indptr[column], rows.indptr[column + 1])
        bus = network.unit_bus[unit] if network else 0  # some of a network's rows are still to come
        place = fleet.low[0, unit], fleet.high[0, unit], model.program.cost[column], bus
        key = (*place, curve.tobytes(), rows.indices[terms].tobytes(), rows.data[terms].tobytes())
        sets.setdefault(key, []).append(unit)
    return [np.array(own) for own in sets.values()]
