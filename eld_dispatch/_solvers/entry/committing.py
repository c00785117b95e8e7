"""Commitment on a network with AC losses, whose loss model and commitment each depend on the other."""

from dataclasses import replace

import numpy as np

from ..._model.options import Options
from ..._model.solution import Solution
from ..._model.system import System
from ..ac.loop import solve_with_ac_losses
from ..clock import Clock
from ..commitment.plan import NOTE, solve_commitment

_MOST_COMMITMENTS = 4
_COMMITMENT_SHARE, _DISPATCH_SHARE = 0.35, 0.5  # of the time that is left


def commit_with_ac_losses(system: System, options: Options, clock: Clock) -> Solution:
    """Commit without losses, dispatch with them, and commit again on that loss model until nothing is cheaper."""
    chosen = solve_commitment(system, options, clock.part(_COMMITMENT_SHARE))
    if not chosen.audit:
        return replace(chosen, reason=f"Even without losses: {chosen.reason}") if chosen.proved_infeasible else chosen
    best: Solution | None = None
    for _ in range(_MOST_COMMITMENTS):
        assert chosen.system.on is not None
        committed = system.committed(chosen.system.on).noting(NOTE)
        dispatched = solve_with_ac_losses(committed, replace(options, method="exact"), clock.part(_DISPATCH_SHARE))
        latest = _as_answer(dispatched, chosen, options)
        if best is None or _is_cheaper(latest, best):
            best = latest
        if clock.expired or dispatched.system.losses is None:
            break
        following = solve_commitment(replace(dispatched.system, on=None), options, clock.part(_COMMITMENT_SHARE))
        if best is latest and latest.cost is not None and dispatched.lower_bound is not None:
            bound = following.lower_bound
            best = replace(latest, lower_bound=None if bound is None else min(bound, latest.cost))
        if following.proved_infeasible and not best.audit:
            best = following
        if (
            best.status == "optimal"
            or not following.audit
            or np.array_equal(following.system.running, committed.running)
        ):
            break
        chosen = following
    assert best
    return replace(best, seconds=clock.elapsed)


def _as_answer(dispatched: Solution, chosen: Solution, options: Options) -> Solution:
    """What was proved of one commitment does not hold for all."""
    prices = replace(dispatched.prices, kind="fixed commitment") if dispatched.prices else None
    reason = dispatched.reason and f"With the commitment that was found: {dispatched.reason}"
    return replace(
        dispatched,
        options=options,
        lower_bound=None,
        proved_infeasible=False,
        reason=reason,
        prices=prices,
        found_by=chosen.found_by if dispatched.audit else None,
        stages=(*chosen.stages, *dispatched.stages),
    )


def _is_cheaper(solution: Solution, other: Solution) -> bool:
    return solution.cost is not None and (other.cost is None or solution.cost < other.cost)
