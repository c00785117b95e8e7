"""Commitment on a network with AC losses, whose loss model and commitment each depend on the other."""

from dataclasses import replace

import numpy as np

from ..._model import Options, Solution, System
from ..._program import Clock
from ..ac.loop import solve_with_ac_losses
from ..commitment.plan import NOTE, solve_commitment

_MOST_COMMITMENTS = 4
_COMMITMENT_SHARE, _DISPATCH_SHARE = 0.35, 0.5  # of the time that is left
_MOST_FIRST_SHARE = 0.7  # if the first commitment takes that long to find


def commit_with_ac_losses(system: System, options: Options, clock: Clock) -> Solution:
    """Commit without losses, dispatch with them, and commit again on that loss model until nothing is cheaper."""
    chosen = solve_commitment(system, options, clock.needed(_COMMITMENT_SHARE, _MOST_FIRST_SHARE))
    if chosen.proved_infeasible and system.lacks_capacity:
        return chosen
    if not chosen.audit:  # losses may take up a surplus, so fit them with every unit on, and try again
        all_on = solve_with_ac_losses(system, _exact(options), clock.to_deadline().part(_DISPATCH_SHARE))
        if all_on.system.losses is None:
            return replace(chosen, proved_infeasible=False, reason=f"Without losses: {chosen.reason}")
        chosen = _commit_on_losses_of(all_on, options, clock)
    if not chosen.audit:
        return chosen
    best: Solution | None = None
    for _ in range(_MOST_COMMITMENTS):
        on, own_clock = chosen.on, (clock if best and best.audit else clock.to_deadline()).part(_DISPATCH_SHARE)
        dispatched = solve_with_ac_losses(system.noting(NOTE), _exact(options), own_clock, on)
        latest = _as_answer(dispatched, chosen, options)
        if best is None or _is_cheaper(latest, best):
            best = latest
        if clock.expired or dispatched.system.losses is None:
            break
        chosen = _commit_on_losses_of(dispatched, options, clock)
        if best is latest and latest.cost is not None and dispatched.lower_bound is not None:
            best = latest.with_bound(chosen.lower_bound)
        if chosen.proved_infeasible and not best.audit:
            best = chosen
        if best.status == "optimal" or not chosen.audit or np.array_equal(chosen.on, on):
            break
    assert best
    return replace(best, seconds=clock.elapsed)


def _exact(options: Options) -> Options:
    return replace(options, method="exact")


def _commit_on_losses_of(dispatched: Solution, options: Options, clock: Clock) -> Solution:
    return solve_commitment(dispatched.system, options, clock.part(_COMMITMENT_SHARE))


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
