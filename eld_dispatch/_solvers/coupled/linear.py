"""Linear relaxations of the whole problem. Every feasible dispatch is feasible in them, at no greater cost."""

from collections.abc import Sequence

import numpy as np

from ..._model import Floats
from ..._program import Answer, Clock, GivingWay, Model, Problem
from ..convexity import loss_alphas
from ..formulation import balance
from ..formulation.amounts import AmountOutlines, holds_with_true_amounts
from ..formulation.charges import Arguments, ChargeOutlines, arguments_for
from ..formulation.costs import add_cost_curves
from ..formulation.segments import all_segments

_MOST_CUT_ROUNDS, _MOST_TANGENT_ROUNDS = 8, 20


class Relaxation:
    """The coupling constraints, and the balance or cuts of it. The caller adds the units' costs, and binaries."""

    def __init__(
        self,
        problem: Problem,
        cut_at: Sequence[Floats] = (),
        giving_way: GivingWay | None = None,
        charges_cut_at: Sequence[Arguments] = (),
    ) -> None:
        self.model = Model(problem, giving_way)
        fleet = problem.fleet
        self._alphas = loss_alphas(fleet)
        if fleet.has_losses:
            balance.add_cuts(self.model, (fleet.low + fleet.high) / 2, self._alphas)
        else:
            balance.add_tangent(self.model, np.zeros(fleet.shape))
        self._amounts = AmountOutlines(self.model, cut_at)
        self._charges = ChargeOutlines(self.model, [*charges_cut_at, *(arguments_for(self.model, at) for at in cut_at)])
        self.seeks_true_amounts = False  # tangents are added until they hold, as a test of feasibility needs
        for output_mw in cut_at:
            self.add_cuts(output_mw)
            self.model.add_reached(output_mw)

    def solve(self, clock: Clock, gap: float = 0.0) -> Answer:
        """Rows and cuts are added as answers call for them. An answer that is short of rows counts as stopped."""
        program = self.model.program
        cut_rounds = _MOST_CUT_ROUNDS if self.model.fleet.has_losses and not program.is_integer.any() else 0
        tangent_rounds = _MOST_TANGENT_ROUNDS if self.seeks_true_amounts else 0
        answer = program.solve(clock, gap)
        while answer.outcome == "solved":
            output_mw = answer.value(self.model.output)
            needs_tangents = tangent_rounds > 0 and not holds_with_true_amounts(self.model, answer)
            has_new_rows = self.model.add_reached(output_mw)
            if needs_tangents and not clock.expired:
                tangent_rounds -= 1
                self._amounts.add_tangents(answer)
            elif cut_rounds > 0 and not clock.expired:
                cut_rounds -= 1
                self.add_cuts(output_mw)
            elif not has_new_rows:
                break
            latest = Answer("stopped") if clock.expired else program.solve(clock, gap)
            if latest.outcome == "stopped" and not latest.has_point:
                return answer.with_idle_rows(len(program.row_low), "stopped" if has_new_rows else "solved")
            answer = latest
        return answer

    def add_choices(self) -> None:
        """The binaries that every MILP needs."""
        self.model.add_choices()
        self._amounts.add_choices()
        self._charges.add_choices()

    def add_cuts(self, output_mw: Floats) -> None:
        if self.model.fleet.has_losses:
            balance.add_cuts(self.model, output_mw, self._alphas)


def solve_envelopes(problem: Problem, clock: Clock) -> tuple[Model, Answer]:
    """The LP in which each cost is a piecewise-linear convex curve below the true one."""
    relaxation = Relaxation(problem)
    add_cost_curves(relaxation.model, all_segments(problem.fleet).in_parts(problem.fleet.pieces))
    return relaxation.model, relaxation.solve(clock)
