"""Stages that show that no dispatch exists, and say why."""

from dataclasses import replace

import numpy as np

from ..._program import Clock
from ..infeasibility import diagnosis
from ..infeasibility.diagnosis import lack_of_energy
from ..infeasibility.screening import first_hole, first_plain_failure
from ..one_period import tree
from ..one_period.tree import Prover
from .state import Solve

_HOLE_SHARE = 0.3  # of the time, to look for a failure before the one in hand
_ENERGY_TEST_FROM_OUTPUTS = 20_000  # a smaller QP soon fails by itself


def screen(solve: Solve, clock: Clock) -> None:
    """Name a period that the limits alone rule out."""
    failure = first_plain_failure(solve.problem)
    if failure:
        period, reason = _earlier_hole(solve, failure[0], clock) or failure
        fail_in_period(solve, period, reason, clock)
    elif solve.problem.spans_schedule and solve.problem.fleet.low.size >= _ENERGY_TEST_FROM_OUTPUTS:
        solve.ledger.infeasible_because = lack_of_energy(solve.problem, clock)


def fail_in_period(solve: Solve, period: int, reason: str, clock: Clock) -> None:
    """This period cannot be served; but coupling constraints may fail in an earlier one."""
    solve.ledger.infeasible_because = reason
    if period > 0 and solve.problem.components:
        before = solve.problem.select(np.arange(period)).eased()
        solve.ledger.infeasible_because = diagnosis.explain(before, clock) or reason


def explain(solve: Solve, clock: Clock) -> None:
    """Prove the case infeasible if even the audit's tolerance cannot save it."""
    if solve.is_unknown:
        solve.ledger.infeasible_because = diagnosis.explain(solve.problem.eased(), clock)


def explain_near_miss(solve: Solve, clock: Clock) -> None:
    """For a case that a later stage ruled out, and easing did not save: it fails by a hair, or through its losses."""
    if solve.is_unknown and (solve.is_ruled_out or solve.was_ruled_out):
        exact = replace(solve.problem, allowance_mw=0.0)
        reason = "No dispatch meets the demand, and any losses, within all of the limits together."
        solve.ledger.infeasible_because = diagnosis.explain(exact, clock) or reason


def _earlier_hole(solve: Solve, period: int, clock: Clock) -> tuple[int, str] | None:
    if period == 0 or not solve.problem.fleet.has_holes:
        return None
    before, clock = solve.problem.select(np.arange(period)), clock.part(_HOLE_SHARE)
    prover = Prover(before.fleet, clock)
    prover.relax(clock)
    prover.branch(tree.ANY_GAP, clock)
    return first_hole(before, prover, clock)
