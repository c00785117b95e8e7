"""A Lagrangian bound, which several stages end with."""

from typing import TYPE_CHECKING

import numpy as np

from ..._model.audit import Audit
from ..._model.parts import Floats
from ..._program.clock import Clock
from ..one_period.tree import Prover
from .state import Solve

if TYPE_CHECKING:
    from ..formulation.prices import Lagrangian

_PERIOD_GAP = 0.1  # of the gap asked for, since the multipliers are not exact


def bound_by_multipliers(
    solve: Solve, lagrangian: "Lagrangian", output_mw: Floats, price: Floats, checked: Audit | None, clock: Clock
) -> Floats:
    """Bound each period with the coupling constraints priced into its costs. Return the periods' bounds.

    `checked` is the audit of these outputs, if they pass.
    """
    prover = Prover(solve.problem.fleet, clock, lagrangian.adder)
    prover.start_from(output_mw, np.nan_to_num(price))
    prover.relax(clock)
    solve.prove(float(np.sum(prover.bound + lagrangian.constant)))
    if not solve.ledger.settled_with(checked):
        prover.branch(_PERIOD_GAP * solve.options.gap, clock)
        solve.prove(float(np.sum(prover.bound + lagrangian.constant)))
    return prover.bound + lagrangian.constant
