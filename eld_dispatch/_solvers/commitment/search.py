"""The best audited schedule so far, over all commitments, and the bound on them all."""

import math
from dataclasses import replace

from ..._model import Audit, Bools, Floats, Options, Prices, Schedule, Solution
from ..._model.audit import audit
from ..._program import Clock, Problem
from ..completion import decisions_in
from ..coupled.local_optimum import optimise
from ..formulation.prices import next_mw_prices
from ..formulation.segments import all_segments, is_curved
from ..ledger import Ledger
from ..plan import run_stages
from ..problem import make_problem

_DISPATCH_GAP = 0.25  # of the gap asked for; the rest is the commitment's
_ROUGH_GAP = 3e-3
_SAME_COST = 1e-8  # as a share
_WIDE_GAP = 2e-3  # whoever asks for no more than this wants speed


class CommitmentSearch:
    def __init__(self, problem: Problem, options: Options, clock: Clock) -> None:
        self.problem, self.options = problem, options
        self.ledger = Ledger(problem.system, options, clock)
        self.is_ruled_out = False
        self.lp_seconds = 0.0  # that the LP of the whole commitment took, if it has been solved
        self.spare: Solution | None = None  # a poor schedule to fall back on, which should steer no method
        self._dispatched: dict[bytes, Solution] = {}

    @property
    def best_on(self) -> Bools | None:
        return self.ledger.best.schedule.on if self.ledger.best else None

    @property
    def is_done(self) -> bool:
        return self.is_ruled_out or self.ledger.settled

    @property
    def allows_wide_gap(self) -> bool:
        return self.options.gap >= _WIDE_GAP

    @property
    def rough_gap(self) -> float:
        """For a commitment that may not be the best. Proving its dispatch takes long unless the costs are convex."""
        return 0.0 if self.problem.is_convex else _ROUGH_GAP

    def prove(self, bound: float) -> None:
        """Record a bound on the sum of the periods' hourly costs, in the problem's money."""
        if bound == math.inf:
            self.is_ruled_out = self.ledger.best is None
        elif math.isfinite(bound):
            self.ledger.prove(bound * self.problem.money_per_period)

    def offer(
        self, stage: str, on: Bools | None, output_mw: Floats | None, decisions: dict[str, Floats] | None = None
    ) -> None:
        """End a stage, or a turn of one."""
        self.enter(stage, None if on is None else self.ledger.passing(output_mw, on, decisions))

    def enter(self, stage: str, checked: Audit | None, prices: Prices | None = None) -> None:
        """The credit stays with the stage that first found the commitment. At a tie, a schedule with prices wins."""
        ledger = self.ledger
        first_found_by = ledger.found_by if ledger.has_commitment_of(checked) else None
        ledger.enter(stage, checked, wins_ties=prices is not None and ledger.prices is None)
        ledger.found_by = first_found_by or ledger.found_by
        if prices and ledger.has_commitment_of(checked):
            ledger.prices = replace(prices, kind="fixed commitment")

    def dispatch(self, stage: str, on: Bools, clock: Clock, rough_gap: float = 0.0) -> Solution:
        """The least-cost outputs for this commitment, which `stage` chose. `rough_gap` is for a first look at it."""
        solution = self._dispatched.get(on.tobytes())
        if solution is None or not (solution.proved_infeasible or (self.is_proved(solution) and solution.prices)):
            options = replace(self.options, method="exact", gap=max(_DISPATCH_GAP * self.options.gap, rough_gap))
            solution = self._dispatched[on.tobytes()] = run_stages(self.problem.system, options, clock, on=on)
        self.enter(stage, solution.audit, solution.prices)
        return solution

    def price_the_best(self, clock: Clock) -> bool:
        """With straight costs an LP's outputs are exact, and need only their prices, which a dispatch is slow to give.

        It fails unless one QP confirms that the best schedule is the cheapest of its commitment.
        """
        best, problem = self.ledger.best, self.problem
        is_straight = problem.is_convex and not is_curved(problem.when_on.pieces).any()
        if best is None or not is_straight or problem.fleet.has_losses or problem.has_curved_rows:
            return False
        fixed = make_problem(problem.system, best.schedule.on).choosing_near(best.output_mw)
        found = optimise(fixed, all_segments(fixed.fleet), best.output_mw, clock)
        if found is None:
            return False
        least = audit(problem.system, Schedule(found.output_mw, fixed.can_run, decisions_in(found.model, found.answer)))
        if abs(least.cost - best.cost) > _SAME_COST * abs(best.cost):
            return False
        self.ledger.prices = replace(next_mw_prices(found.model, found.answer, clock), kind="fixed commitment")
        return True

    def is_proved(self, dispatched: Solution) -> bool:
        """To be the least cost of its own commitment."""
        options = replace(self.options, gap=_DISPATCH_GAP * self.options.gap)
        return replace(dispatched, options=options).status == "optimal"
