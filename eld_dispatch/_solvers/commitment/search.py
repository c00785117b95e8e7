"""The best audited schedule so far, over all commitments, and the bound on them all."""

import math
from dataclasses import replace

import numpy as np

from ..._model.audit import audit
from ..._model.options import Options
from ..._model.parts import Bools, Floats
from ..._model.solution import Prices, Solution, Stage
from ..clock import Clock
from ..ledger import Ledger
from ..plan import run_stages
from .problem import CommitmentProblem

_DISPATCH_GAP = 0.25  # of the gap asked for; the rest is the commitment's
_TIE = 1e-9  # a dispatch with prices is kept over one that is cheaper by only this share


class Search:
    def __init__(self, problem: CommitmentProblem, options: Options, clock: Clock) -> None:
        self.problem, self.options = problem, options
        self.ledger = Ledger(problem.system, options, clock)  # its system is that of the best commitment
        self.is_ruled_out = False
        self._dispatched: dict[bytes, Solution] = {}

    @property
    def best_on(self) -> Bools | None:
        return self.ledger.system.on

    @property
    def is_done(self) -> bool:
        return self.is_ruled_out or self.ledger.settled

    def prove(self, bound: float) -> None:
        """Record a bound on the sum of the periods' hourly costs, in the problem's money."""
        if bound == math.inf:
            self.is_ruled_out = self.ledger.best is None
        elif math.isfinite(bound):
            self.ledger.bound = max(self.ledger.bound, bound * self.problem.money_per_period)

    def offer(self, stage: str, on: Bools | None, output_mw: Floats | None, prices: Prices | None = None) -> bool:
        """End a stage, or a turn of one. Whether the schedule passes the audit."""
        ledger, checked = self.ledger, None
        if on is not None and output_mw is not None:
            committed = self.problem.system.committed(on)
            checked = audit(committed, output_mw)
        if checked is None or not checked.feasible:
            self._record(stage, None)
            return False
        self._record(stage, checked.cost)
        advantage = _TIE * abs(checked.cost) if prices and ledger.prices is None else 0.0
        if ledger.best is None or checked.cost < ledger.best.cost + advantage:
            if not self._is_best(on):
                ledger.found_by, ledger.prices = stage, None
            ledger.system, ledger.best = committed, checked
        if prices and self._is_best(on):
            ledger.prices = replace(prices, kind="fixed commitment")
        return True

    def dispatch(self, stage: str, on: Bools, clock: Clock) -> Solution:
        """The least-cost outputs for this commitment, which `stage` chose."""
        solution = self._dispatched.get(on.tobytes())
        if solution is None or not (solution.proved_infeasible or (solution.status == "optimal" and solution.prices)):
            options = replace(self.options, method="exact", gap=_DISPATCH_GAP * self.options.gap)
            solution = self._dispatched[on.tobytes()] = run_stages(self.problem.system.committed(on), options, clock)
        self.offer(stage, on, solution.audit.output_mw if solution.audit else None, solution.prices)
        return solution

    def _is_best(self, on: Bools | None) -> bool:
        return on is not None and self.best_on is not None and np.array_equal(self.best_on, on)

    def _record(self, name: str, cost: float | None) -> None:
        stages = self.ledger.stages
        seconds = self.ledger.clock.elapsed - sum(stage.seconds for stage in stages)
        if stages and stages[-1].name == name:
            earlier = stages.pop()
            costs = [own for own in (cost, earlier.cost) if own is not None]
            cost, seconds = min(costs, default=None), seconds + earlier.seconds
        stages.append(Stage(name, cost, seconds))
