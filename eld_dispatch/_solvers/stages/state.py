"""What the stages of one solve share."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..._model.options import Options
from ..._model.parts import Floats
from ..._model.solution import Prices
from ..ledger import Ledger
from ..one_period.tree import Prover
from ..problem import Problem

if TYPE_CHECKING:
    from ..coupled.blocks import Blocks
    from ..coupled.local_optimum import Optimum


@dataclass
class Solve:
    problem: Problem
    options: Options
    ledger: Ledger
    periods_alone: Prover | None = None  # each period's optimum on its balance alone
    relaxation: "Optimum | None" = None  # of the whole problem, for its multipliers
    priced: tuple[Floats, Prices] | None = None  # a QP's dispatch, and its prices
    period_bounds: Floats | None = None  # with those multipliers pricing the coupling constraints
    trees: "Blocks | None" = None  # kept, so that a later step can go on with them
    is_ruled_out: bool = False  # the problem has no dispatch; but an eased one may
    was_ruled_out: bool = False  # before it was eased

    @property
    def best_mw(self) -> Floats | None:
        return self.ledger.best.output_mw if self.ledger.best else None

    @property
    def is_unknown(self) -> bool:
        return self.ledger.best is None and self.ledger.infeasible_because is None

    def ease(self) -> None:
        """Go on with a problem whose constraints may each be missed by almost the audit's tolerance."""
        self.was_ruled_out = self.is_ruled_out
        self.problem, self.trees, self.is_ruled_out = self.problem.eased(), None, False

    def prove(self, bound: float) -> None:
        """Record a bound on the sum of the periods' hourly costs, in the solvers' money."""
        if bound == math.inf:
            self.is_ruled_out = True
        elif math.isfinite(bound):
            in_case_money = bound * self.problem.money_unit * self.problem.system.period_hours
            self.ledger.bound = max(self.ledger.bound, in_case_money)
