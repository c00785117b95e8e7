"""MILPs whose costs lie under the true ones, each cut finer around the last one's answer.

Where that does not close the gap, as with losses, a commitment that has been dispatched is left out of the next MILP,
and its own bound stands for it.
"""

import math

import numpy as np

from ..._model import Bools, Floats, Solution
from ..._program import Clock, Problem, for_kernels
from ..formulation.charges import Arguments, arguments_in
from ..formulation.piecewise import point_values
from ..formulation.segments import all_segments, is_curved
from ..one_period.tree import Prover
from .program import USUAL_PARTS, CommitmentProgram, Found, differs, first_segments
from .search import CommitmentSearch

STAGE = "commitment by MILP"

_FINE_PARTS, _MOST_FINE_CELLS = 8, 1_000  # on a small case, costs this close often need no second round
_MILP_GAP, _PERIOD_GAP = 0.5, 0.05  # of the gap asked for
_SHARE_OF_OPEN_GAP = 0.1  # a MILP on costs that are not convex is solved only this much closer than the case is
_WIDEST_MILP_GAP = 1e-3
_FEW_SEGMENT_BINARIES = 250  # with these and no losses, the envelopes save no time
_MOST_SEGMENT_BINARIES = 3_000  # with more, HiGHS does not get past the root

# Shares of the time that is left.
_ENVELOPE_SHARE = 0.5  # where MILPs with a binary for each segment are still to come
_MILP_SHARE, _ENVELOPE_MILP_SHARE = 0.85, 0.4
_CUTS_SHARE, _DISPATCH_SHARE, _LEAST_DISPATCH_SECONDS = 0.2, 0.3, 0.3


def solve_mixed_integer(search: CommitmentSearch, clock: Clock) -> None:
    """Costs that are not convex go in by their envelopes first, which is far quicker and often enough."""
    rounds = _Rounds(search)
    if not search.problem.is_convex and len(rounds.segments) <= _MOST_SEGMENT_BINARIES:
        if len(rounds.segments) > _FEW_SEGMENT_BINARIES or search.problem.fleet.has_losses:
            rounds.run(clock.part(_ENVELOPE_SHARE), by_segment=False)
        rounds.run(clock, by_segment=True)
    else:
        rounds.run(clock, by_segment=False)


class _Rounds:
    def __init__(self, search: CommitmentSearch) -> None:
        self.search, self.problem = search, search.problem
        is_small = self.problem.can_run.size <= _MOST_FINE_CELLS
        self.segments = first_segments(self.problem, _FINE_PARTS if is_small else USUAL_PARTS)
        self._cuts = RunningSetCuts(self.problem, search.options.gap)
        self._answers: list[Floats] = []
        self._charge_arguments: list[Arguments] = []
        self._seen: set[bytes] = set()
        self._excluded: list[Bools] = []
        self._excluded_bound = math.inf
        if search.ledger.best:
            self._cut_around(search.ledger.best.output_mw)

    def run(self, clock: Clock, by_segment: bool) -> None:
        is_exact = self.problem.is_convex or by_segment  # cutting finer then brings the costs up to the true ones
        if self.search.best_on is not None and not clock.expired:
            self._cuts.learn(self.search.best_on, clock)
        while not self.search.is_done and not clock.expired:
            clock.report(STAGE, clock.share_used)
            found = self._solve(clock.part(_MILP_SHARE if is_exact else _ENVELOPE_MILP_SHARE), by_segment)
            if found.on is None or found.output_mw is None:
                return
            self._cuts.learn(found.on, clock)
            self._dispatch(found.on, clock.part(_DISPATCH_SHARE, _LEAST_DISPATCH_SECONDS))
            if is_exact and found.answer.outcome != "solved":
                return
            if is_exact:
                self._cut_around(found.output_mw)

    def _solve(self, clock: Clock, by_segment: bool) -> Found:
        search = self.search
        program = CommitmentProgram(
            self.problem,
            segments=self.segments,
            cut_at=self._answers,
            charges_cut_at=self._charge_arguments,
            by_segment=by_segment,
        )
        self._cuts.add_to(program)
        for on in self._excluded:
            program.exclude(on)
        is_best_allowed = not any((on == search.best_on).all() for on in self._excluded)
        found = program.solve(clock, self._gap(), search.best_on if is_best_allowed else None)
        bound = math.inf if found.answer.outcome == "infeasible" else found.answer.bound
        search.prove(min(bound, self._excluded_bound))
        if found.answer.has_point:
            self._charge_arguments.append(arguments_in(program.model, found.answer))
        search.offer(STAGE, found.on, found.output_mw, found.decisions)
        return found

    def _gap(self) -> float:
        asked = _MILP_GAP * self.search.options.gap
        if self.problem.is_convex:
            return asked
        open_gap = self.search.ledger.solution().gap
        return max(asked, min(_SHARE_OF_OPEN_GAP * (math.inf if open_gap is None else open_gap), _WIDEST_MILP_GAP))

    def _dispatch(self, on: Bools, clock: Clock) -> None:
        search, is_repeat = self.search, on.tobytes() in self._seen
        self._seen.add(on.tobytes())
        dispatched = search.dispatch(STAGE, on, clock, 0.0 if is_repeat else search.rough_gap)
        if dispatched.audit and not is_repeat:
            self._cut_around(dispatched.audit.output_mw)
        if dispatched.proved_infeasible:
            self._excluded.append(on)
        elif dispatched.lower_bound is not None and self._is_done_with(dispatched, is_repeat):
            self._excluded.append(on)
            self._excluded_bound = min(self._excluded_bound, dispatched.lower_bound / self.problem.money_per_period)

    def _is_done_with(self, dispatched: Solution, is_repeat: bool) -> bool:
        """Leaving a commitment out slows the MILP, so with convex costs that waits until it comes up again."""
        best = self.search.ledger.best
        is_dearer = best is not None and (dispatched.lower_bound or -math.inf) >= best.cost
        return (is_repeat or not self.problem.is_convex) and (is_dearer or self.search.is_proved(dispatched))

    def _cut_around(self, output_mw: Floats) -> None:
        self._answers.append(output_mw)
        pieces = self.problem.when_on.pieces
        self.segments = self.segments.cut_around(output_mw, is_curved(pieces)[self.segments.piece])


class RunningSetCuts:
    """What a set of running units costs in one period, at the least, as the one-period branch and bound proves it.

    These cuts make the MILP's relaxed costs and losses exact for the sets that it has tried. Arrays go by cut.
    """

    def __init__(self, problem: Problem, gap: float) -> None:
        self._problem, self._gap = problem, _PERIOD_GAP * gap
        self._period = np.zeros(0, np.int64)
        self._on = np.zeros((0, problem.shape[1]), bool)
        self._least_cost = np.zeros(0)  # infinite where the set cannot meet the demand
        self._known: set[tuple[int, bytes]] = set()

    def learn(self, on: Bools, clock: Clock) -> None:
        """Bound each of this commitment's sets that is not yet known."""
        keys = [(period, own.tobytes()) for period, own in enumerate(on)]
        periods = np.flatnonzero([key not in self._known for key in keys])
        if not len(periods) or (self._problem.is_convex and not self._problem.fleet.has_losses):
            return
        self._known.update(keys)
        clock = clock.part(_CUTS_SHARE, _LEAST_DISPATCH_SECONDS)
        fleet, running = self._problem.when_on.select(periods), for_kernels(on[periods])
        low, high = np.where(running, fleet.low, 0.0), np.where(running, fleet.high, 0.0)
        prover = Prover(fleet._replace(low=low, high=high, running=running, all_quadratic=False), clock)
        prover.relax(clock)
        prover.branch(self._gap, clock)
        is_bounded = prover.bound > -np.inf
        self._period = np.append(self._period, periods[is_bounded])
        self._on = np.vstack([self._on, running[is_bounded]])
        self._least_cost = np.append(self._least_cost, prover.bound[is_bounded])

    def add_to(self, commitment: CommitmentProgram) -> None:
        """A cut holds in full for its own set, and falls to the floor of any cost as soon as one unit differs."""
        if not len(self._period):
            return
        program, is_possible = commitment.program, np.isfinite(self._least_cost)
        differences = differs(commitment.on[self._period], self._on).sum()
        program.add_rows("another set of units", differences, low=1.0, where=~is_possible)

        floor = self._floor()[self._period]
        least_cost = np.where(is_possible, self._least_cost, floor)
        size = float(np.abs(least_cost).max()) or 1.0
        periods = self._problem.shape[0]
        cost = program.add_variables("period cost", np.full(periods, -np.inf), np.inf, size=size)
        uplift = program.add_variables("uplift", np.zeros(periods), np.inf, size=size)
        program.add_cost(uplift)
        program.add_rows("period cost", commitment.running_cost + uplift - cost, 0.0, 0.0)
        eased_cost = cost[self._period] + np.maximum(least_cost - floor, 0) * differences
        program.add_rows("period cut", eased_cost, low=least_cost, where=is_possible)

    def _floor(self) -> Floats:
        """By period: no dispatch costs less, whichever units run."""
        fleet = self._problem.when_on
        segments = all_segments(fleet)
        least = np.zeros(fleet.low.size)
        np.minimum.at(least, segments.cell, point_values(fleet.pieces, segments).min(axis=1))
        return np.asarray(least.reshape(fleet.shape).sum(axis=1))
