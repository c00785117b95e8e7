"""An open commitment as a MILP, or its LP relaxation. No running cost in it is above the true one, so bounds hold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._model import Bools, Floats
from ..._program import Answer, Clock, GivingWay, Linear, Model, Problem, Variables
from ..._program.fleet import CONST, LINEAR
from ..arcs import convex_units
from ..completion import decisions_in
from ..coupled.linear import Relaxation
from ..formulation.amounts import charge_for_rewarded_amounts
from ..formulation.charges import Arguments
from ..formulation.costs import add_cost_curves
from ..formulation.piecewise import END, MIDDLE, START, point_outputs, point_values
from ..formulation.segments import Segments, all_segments, is_curved

USUAL_PARTS = 4  # of a curved cost


@dataclass(frozen=True)
class Found:
    answer: Answer  # its bound is in the problem's money, and for the cells as they were fixed
    on: Bools | None = None
    output_mw: Floats | None = None
    decisions: dict[str, Floats] | None = None


def differs(on: Variables, known: Bools) -> Linear:
    """1 where a unit's state is not the known one, and 0 where it is."""
    return np.where(known, -1.0, 1.0) * on + known.astype(float)


class CommitmentProgram:
    def __init__(
        self,
        problem: Problem,
        *,
        segments: Segments | None = None,
        cut_at: Sequence[Floats] = (),
        charges_cut_at: Sequence[Arguments] = (),
        giving_way: GivingWay | None = None,
        is_integer: bool = True,
        by_segment: bool = True,
    ) -> None:
        """Costs that are not convex go in by their convex envelopes, unless `by_segment`."""
        self.problem = problem
        self.relaxation = Relaxation(problem, cut_at, giving_way, charges_cut_at)
        self.model = model = self.relaxation.model
        self.program, self.on = model.program, model.own["on"]
        self.program.wants_heuristics = problem.is_convex or not by_segment
        if not problem.fleet.has_losses and giving_way is None:
            self._add_capacity()
        segments = first_segments(problem, USUAL_PARTS) if segments is None else segments
        segments = segments[problem.can_run.ravel()[segments.cell]]
        periods, units = problem.shape
        is_convex = convex_units(problem.when_on)[segments.cell % units]
        is_plain = problem.must_run.ravel()[segments.cell] & segments.is_first & segments.is_last
        is_plain &= ~is_curved(problem.when_on.pieces)[segments.piece] & is_convex & (not model.amounts)
        self.running_cost = _add_convex_costs(model, segments[is_convex & ~is_plain])  # by period
        self.running_cost += _add_straight_costs(model, segments[is_plain])
        if not is_convex.all():
            added = add_cost_curves(model, segments[~is_convex], choosing=by_segment and is_integer)
            self.running_cost += added.curves.value.sum_by(added.cells // units, periods)
        if is_integer:
            for name in ("on", "start", "stop"):
                self.program.make_integer(model.own[name])
            self.relaxation.add_choices()

    def solve(self, clock: Clock, gap: float = 0.0, start: Bools | None = None) -> Found:
        """`start` is a commitment for the solver to complete and improve on."""
        if (self.problem.must_run & ~self.problem.can_run).any():
            return Found(Answer("infeasible"))
        if start is not None:
            self.program.suggest(self.on, start.astype(float))
        answer = self.relaxation.solve(clock, gap)
        if not answer.has_point:
            return Found(answer)
        on = answer.value(self.on) > 0.5
        fleet = self.problem.when_on
        output_mw = np.where(on, np.clip(answer.value(self.model.output), fleet.low, fleet.high), 0.0)
        return Found(answer, on, output_mw, decisions_in(self.model, answer))

    def exclude(self, on: Bools) -> None:
        """At least one cell must differ from this commitment."""
        self.program.add_rows("another commitment", differs(self.on, on).total(), low=1.0)

    def _add_capacity(self) -> None:
        """It follows from the other rows, and gives HiGHS good cuts."""
        problem, system = self.problem, self.problem.system
        reserve_mw = system.demand.reserve_mw[problem.periods]
        capacity_mw = np.minimum(system.upper_mw[problem.periods], problem.when_on.high + reserve_mw[:, None])
        capacity = (np.where(problem.can_run, capacity_mw, 0.0) * self.on).sum()
        self.program.add_rows("capacity", capacity, low=problem.fleet.demand + reserve_mw - 2 * problem.allowance_mw)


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


def _add_straight_costs(model: Model, segments: Segments) -> Linear:
    """Of cells that must run, and have one straight segment each: they need no row."""
    terms, cells = model.fleet.pieces[:, segments.piece], segments.cell
    cost = terms[CONST] * model.own["on"].ravel()[cells] + terms[LINEAR] * model.output.ravel()[cells]
    model.program.add_cost(cost)
    return cost.sum_by(cells // model.problem.shape[1], model.problem.shape[0])


def _add_convex_costs(model: Model, segments: Segments) -> Linear:
    """As `add_cost_curves`, but with only the corners of the tangents' outline, which makes a much smaller MILP."""
    program, on, values = model.program, model.own["on"], point_values(model.fleet.pieces, segments)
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
    program.add_cost(values * weights)
    charge_for_rewarded_amounts(model, cells, (values * weights).sum_by(curve[:, None], len(cells)))
    return (values * weights).sum_by(segments.cell[:, None] // model.problem.shape[1], model.problem.shape[0])
