"""The model of an open commitment as a MILP, or as its LP relaxation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._model.parts import Bools, Floats
from ..._program.answer import Answer
from ..._program.clock import Clock
from ..._program.expressions import Linear, Variables
from ..._program.model import GivingWay
from ..._program.problem import Problem
from ..coupled.linear import Relaxation
from ..formulation.segments import Segments
from .costs import add_running_costs, first_segments

USUAL_PARTS = 4  # of a curved cost


@dataclass(frozen=True)
class Found:
    answer: Answer  # its bound is in the problem's money, and for the cells as they were fixed
    on: Bools | None = None
    output_mw: Floats | None = None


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
        giving_way: GivingWay | None = None,
        is_integer: bool = True,
        by_segment: bool = True,
    ) -> None:
        self.problem = problem
        self.relaxation = Relaxation(problem, cut_at, giving_way)
        self.model = model = self.relaxation.model
        self.program, self.on = model.program, model.own["on"]
        self.program.wants_heuristics = problem.is_convex or not by_segment
        if not problem.fleet.has_losses and giving_way is None:
            self._add_capacity()
        segments = first_segments(problem, USUAL_PARTS) if segments is None else segments
        segments = segments[problem.can_run.ravel()[segments.cell]]
        self.running_cost = add_running_costs(model, segments, by_segment and is_integer)
        if is_integer:
            for name in ("on", "start", "stop"):
                self.program.make_integer(model.own[name])
            model.add_choices()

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
        return Found(answer, on, np.where(on, np.clip(answer.value(self.model.output), fleet.low, fleet.high), 0.0))

    def exclude(self, on: Bools) -> None:
        """At least one cell must differ from this commitment."""
        differences = differs(self.on, on).sum_by(np.zeros(1, np.int64), 1)
        self.program.add_rows("another commitment", differences, low=1.0)

    def _add_capacity(self) -> None:
        """It follows from the other rows, and gives HiGHS good cuts."""
        problem, system = self.problem, self.problem.system
        reserve_mw = system.demand.reserve_mw[problem.periods]
        capacity_mw = np.minimum(system.upper_mw[problem.periods], problem.when_on.high + reserve_mw[:, None])
        capacity = (np.where(problem.can_run, capacity_mw, 0.0) * self.on).sum()
        self.program.add_rows("capacity", capacity, low=problem.fleet.demand + reserve_mw - 2 * problem.allowance_mw)
