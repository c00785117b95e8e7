"""What the stages of one solve share."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..._components import Switching
from ..._model import Floats, Options, Prices
from ..._program import Problem
from ..coupled.blocks import Blocks
from ..coupled.local_optimum import Optimum
from ..ledger import Ledger
from ..one_period.tree import Prover


class PricedDispatch(NamedTuple):
    output_mw: Floats
    prices: Prices


@dataclass
class Solve:
    """The fields after `ledger` are left by one stage for a later one. Each comment names what sets it."""

    problem: Problem
    options: Options
    ledger: Ledger
    periods_alone: Prover | None = None  # `solve_periods`: each period's optimum on its balance alone
    relaxation: Optimum | None = None  # `solve_relaxation`: the whole problem's, for its multipliers
    period_bounds: Floats | None = None  # `solve_relaxation`: with those multipliers pricing the coupling constraints
    priced: PricedDispatch | None = None  # `solve_stretches`: the QP's answer
    evades_choices: bool = False  # `solve_stretches`: the QP gains by having a store charge and discharge at once
    trees: Blocks | None = None  # `branch_on_whole`: kept, so that a later step can go on with them
    has_gone_forward: bool = False  # `dispatch_forward`: a second pass would give the same
    is_ruled_out: bool = False  # `prove`: the problem has no dispatch; but an eased one may
    was_ruled_out: bool = False  # `ease`: the problem had none before it was eased

    @property
    def best_mw(self) -> Floats | None:
        return self.ledger.best.output_mw if self.ledger.best else None

    @property
    def is_unknown(self) -> bool:
        """There is neither a dispatch nor a reason why there is none."""
        return self.ledger.best is None and self.ledger.infeasible_because is None

    def enter(self, stage: str, output_mw: Floats | None, wins_ties: bool = False) -> None:
        self.ledger.enter(stage, self.ledger.passing(output_mw), wins_ties)

    def ease(self) -> None:
        """Go on with a problem whose constraints may each be missed by almost the audit's tolerance."""
        self.was_ruled_out = self.is_ruled_out
        self.problem, self.trees, self.is_ruled_out = self.problem.eased(), None, False

    def prove(self, bound: float) -> None:
        """Record a bound on the sum of the periods' hourly costs, in the solvers' money. +∞ means no dispatch."""
        if bound == math.inf:
            self.is_ruled_out = True
        elif math.isfinite(bound):
            system = self.problem.system
            switching_cost = float(Switching.of(system).cost_of(system, self.problem.can_run).sum())
            self.ledger.prove(bound * self.problem.money_per_period + switching_cost)
