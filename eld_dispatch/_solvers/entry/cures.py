"""The options that would let an infeasible case be solved."""

from dataclasses import replace

from ..._components.switching.rules import Switching, commits
from ..._components.unserved import UnservedLoad
from ..._model.parts import TOLERANCE_MW
from ..._model.solution import Solution
from ..._model.system import System
from ..._program.clock import Clock

_MOST_TRIED_CELLS = 3_000  # periods × units; a commitment for more is not found in a moment
_TRIAL_SHARE, _MOST_TRIAL_SECONDS = 0.5, 1.0


def with_cure(solution: Solution, system: System, clock: Clock) -> Solution:
    if not solution.proved_infeasible:
        return solution
    if system.lacks_capacity:
        cure = (
            "--unserved-price PRICE gives a schedule that shows the shortage."
            if UnservedLoad.of(system).unserved_price is None
            else ""
        )
    else:
        cure = "Every unit is on; --commit may cure it, by letting some stop." if _may_stop(system, clock) else ""
    return replace(solution, reason=f"{solution.reason} {cure}") if cure else solution


def _may_stop(system: System, clock: Clock) -> bool:
    if commits(system):
        return False
    if (system.lower_mw.sum(axis=1) > system.demand.demand_mw + TOLERANCE_MW).any():
        return True
    if system.lower_mw.size > _MOST_TRIED_CELLS or clock.expired:
        return False
    with clock.loading():
        from ..commitment.diagnosis import has_commitment
    trial_clock = clock.lasting(min(_TRIAL_SHARE * clock.remaining, _MOST_TRIAL_SECONDS))
    return has_commitment(Switching.changed(system, commit=True), trial_clock)
