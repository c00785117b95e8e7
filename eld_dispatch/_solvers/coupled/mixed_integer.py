"""MILPs on piecewise-linear under-estimators of the costs, each cut finer around the last one's answer."""

from collections.abc import Callable

import numpy as np

from ..._model import Floats
from ..._program import Answer, Clock, Model
from ..._program.fleet import AMP
from ..formulation.charges import Arguments, arguments_in
from ..formulation.costs import add_cost_curves
from ..formulation.counts import CountedCosts
from ..formulation.segments import all_segments, is_curved
from .blocks import Incumbent
from .linear import Relaxation

STAGE = "mixed-integer programming"

_FIRST_GAP = 1e-4  # a coarse model is not worth solving exactly; each round's gap is a tenth of the last
_ROUNDS_WITHOUT_NEW_SEGMENTS = 4  # in which only the gap and the cuts of the balance tighten


class MixedInteger:
    """Losses are held by cuts alone, so where they are far from convex a gap remains."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        self.bound = -np.inf  # infinite once no dispatch is shown to exist
        self._fleet = incumbent.problem.fleet
        self._segments = all_segments(self._fleet).in_parts(self._fleet.pieces)
        self._answers: list[Floats] = []
        self._charge_arguments: list[Arguments] = []
        self._idle_rounds = 0
        if incumbent.output_mw is not None:
            self._answers.append(incumbent.output_mw)
            curved = is_curved(self._fleet.pieces)[self._segments.piece]
            self._segments = self._segments.cut_around(incumbent.output_mw, curved)

    @property
    def is_done(self) -> bool:
        return self.bound >= self.incumbent.cutoff or self._idle_rounds > _ROUNDS_WITHOUT_NEW_SEGMENTS

    def run(self, clock: Clock) -> None:
        gap = _FIRST_GAP
        while not self.is_done and not clock.expired:
            clock.report(STAGE, clock.share_used)
            relaxation = Relaxation(self.incumbent.problem, cut_at=self._answers, charges_cut_at=self._charge_arguments)
            outputs_in = self._add_costs(relaxation.model)
            relaxation.add_choices()
            answer = relaxation.solve(clock, max(gap, self.incumbent.gap / 2))
            self.bound = np.inf if answer.outcome == "infeasible" else max(self.bound, answer.bound)
            if not answer.has_point:
                return
            self._charge_arguments.append(arguments_in(relaxation.model, answer))
            self._refine(outputs_in(answer), clock)
            gap /= 10

    def _add_costs(self, model: Model) -> Callable[[Answer], Floats]:
        """Return what reads the outputs from an answer."""
        add_cost_curves(model, self._segments, choosing=True)
        return lambda answer: answer.value(model.output)

    def _refine(self, output_mw: Floats, clock: Clock) -> None:
        pieces = self._fleet.pieces
        is_new = not any(np.allclose(output_mw, known) for known in self._answers)
        self._answers.append(output_mw)
        finer = self._segments.cut_around(output_mw, is_curved(pieces)[self._segments.piece])
        polished = self.incumbent.polish(output_mw, clock)
        if polished is not None:  # on smooth curves, the tangents at a local optimum bound its own ranges exactly
            finer = finer.cut_around(polished, (is_curved(pieces) & (pieces[AMP] == 0))[finer.piece])
        has_other_curves = self.incumbent.problem.has_curved_rows or bool(self._charge_arguments[-1])
        if polished is not None and has_other_curves:
            self._answers.append(polished)
        if len(finer) == len(self._segments) and not (has_other_curves and is_new):
            self._idle_rounds += 1
        self._segments = finer


class CountingMixedInteger(MixedInteger):
    """For one period with no curved amounts. It starts from fewer segments, and counts identical units together."""

    def _add_costs(self, model: Model) -> Callable[[Answer], Floats]:
        return CountedCosts(model, self._answers).output_mw

    def _refine(self, output_mw: Floats, clock: Clock) -> None:
        is_new = not any(np.allclose(output_mw, known) for known in self._answers)
        self._idle_rounds += not is_new
        self._answers.append(output_mw)
        if (polished := self.incumbent.polish(output_mw, clock)) is not None:
            self._answers.append(polished)
