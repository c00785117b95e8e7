"""The steps of a solve with AC losses.

1. Start    Run the AC flow at a guess.
2. Settle   Fit the losses to the flows, dispatch by the quickest method, run the flow at that dispatch. Repeat such
            rounds until the slack's output in the flow is the one dispatched.
3. Solve    One more round, by the method that was asked for, unless the last round was just that.
4. Balance  If the flows still disagree, move the dispatch a little until they agree, and bound it again.

The first round holds the limits on the DC flows, and the later ones on the AC flows. Where that finds no dispatch,
steps 2 to 4 run with the DC limits.

From the first round on there is a dispatch to return, so any later step is skipped if there is no time for it.
"""

from dataclasses import replace

import numpy as np

from ..._model import Bools, Floats, Options, Solution, System
from ..._program import Clock
from ..plan import run_stages
from ..problem import make_problem
from .closing_check import require_credible, with_closing_check, without_flow
from .fitting import Curvature, Ratings, derive_curvature, require_room_for_b, with_prices_at
from .periods import Flows, NoFlow, run_flows
from .power_flow import PowerFlow
from .rounds import AcSolve, Round, balanced, run_round

_GUESSED_LOSSES = (0.02, 0.06)  # as shares of the demand

# When rounds stop without agreement.
_MOST_ROUNDS = 15
_MOST_SEARCH_ROUNDS = 2  # a search lands somewhere else each time, so its rounds never settle
_ROUNDS_BEFORE_STALL = 4  # the first rounds take long steps, and the mismatch may grow
_STALLED_ABOVE = 0.7  # of the mismatch of the round before; valve points can make the rounds cycle
_SETTLING_SHARE = 0.4  # of the whole limit, if the solve that follows can use the rest

_NEAR_MW = 0.1  # at a smaller mismatch, B has all but stopped changing, and the gap asked for begins to matter
_ROUGH_GAP = 1e-4  # until then

# Shares of the time that is left when a step begins.
_START_SHARE = 0.15
_B_SHARE = 0.25
_LONG_DISPATCH_SHARE = 0.7  # for step 3, and for a dispatch that ends by itself and is of little use if cut short
_SHORT_DISPATCH_SHARE = 0.1  # for any other,
_LEAST_DISPATCH_SECONDS = 0.3  # which needs about this long to find something
_BALANCING_PASSES = 5  # of flows through all periods; step 3 leaves time for them if it can


def solve_with_ac_losses(system: System, options: Options, clock: Clock, on: Bools | None = None) -> Solution:
    """`on` is the commitment, if not every unit runs."""
    assert system.network
    on = system.available if on is None else on
    require_room_for_b(system)
    ends_by_itself = options.method != "cdmde" and make_problem(replace(system, network=None), on).is_convex
    solve = AcSolve(system, on, options, clock, PowerFlow(system.network), ends_by_itself)
    try:
        last = _within_limits(solve, _first_round(solve))
        require_credible(last.solution, last.flows)
    except NoFlow as failure:
        return without_flow(system, on, options, clock, str(failure))
    solution = replace(with_prices_at(last.solution, last.flows), options=options, seconds=clock.elapsed)
    return with_closing_check(solution, solve.power_flow, last.flows)


def _within_limits(on_dc: AcSolve, first: Round) -> Round:
    """With the limits on the AC flows; or, where no dispatch is found that meets those, on the DC flows."""
    ratings = Ratings.of(on_dc.power_flow)
    if not ratings.covered.any():
        return _finish(on_dc, first)
    on_ac = replace(on_dc, ratings=ratings)
    found = _try_to_finish(on_ac, first)
    if found is None or not found.solution.audit:
        # So far from the optimum, the sensitivities may have ruled out too much.
        settled = _settle(on_dc, first)
        if settled is not first:
            first, found = settled, _try_to_finish(on_ac, settled)
    if found and found.solution.audit and (ratings.are_met(found.flows) or on_dc.clock.remaining < first.seconds):
        return found
    fallback = _finish(on_dc, first)
    return found if found and found.solution.audit and not fallback.solution.audit else fallback


def _try_to_finish(on_ac: AcSolve, start: Round) -> Round | None:
    if on_ac.clock.remaining < start.seconds or not start.flows.complete:
        return None
    try:
        following = _quick_round(on_ac, start.flows, start)
        return None if _was_cut_short(following) else _finish(on_ac, following)
    except NoFlow:
        return None


def _finish(solve: AcSolve, first: Round) -> Round:
    last = _settle(solve, first)
    if last.solution.proved_infeasible:
        return last
    return _better(last, balanced(solve, _solve_as_asked(solve, last)), solve.options)


def _first_round(solve: AcSolve) -> Round:
    guesses = _guesses(solve)
    start = run_flows(solve.power_flow, solve.system, solve.on, guesses, solve.clock.part(_START_SHARE))
    first = _quick_round(solve, start)
    if first.solution.proved_infeasible and not start.complete:  # interpolated losses prove nothing
        first = _quick_round(solve, solve.flows(guesses, start))
    if first.solution.proved_infeasible:  # nor do those of a guess, which may be far above any good dispatch's
        return _from_lossless_optimum(solve, first)
    return first


def _from_lossless_optimum(solve: AcSolve, first: Round) -> Round:
    options = replace(solve.options, method="exact", gap=max(solve.options.gap, _ROUGH_GAP))
    lossless = run_stages(solve.system, options, solve.clock.part(_START_SHARE, _LEAST_DISPATCH_SECONDS), on=solve.on)
    if not lossless.audit:
        return first
    try:
        again = _quick_round(solve, solve.flows_towards(lossless.audit.output_mw, first.flows))
    except NoFlow:
        return first
    return first if _was_cut_short(again) else again


def _guesses(solve: AcSolve) -> list[Floats]:
    """The network's own set points scaled to the demand, then every unit equally loaded."""
    system, power_flow, demand_mw = solve.system, solve.power_flow, solve.system.demand.demand_mw
    scaled = np.outer(power_flow.network.common_scale(system.demand), power_flow.grid.units.saved_mw)
    guesses = [np.where(solve.on, scaled, 0.0)]
    least = np.maximum(system.lower_mw, 0) * solve.on
    room = np.clip(system.upper_mw * solve.on - least, 0, np.abs(demand_mw)[:, None])
    total_room = room.sum(axis=1, keepdims=True)
    share_of_room = np.divide(room, total_room, out=np.zeros_like(room), where=total_room > 0)
    for loss in _GUESSED_LOSSES:
        missing_mw = demand_mw * (1 + loss) - least.sum(axis=1)
        guesses.append(least + share_of_room * missing_mw[:, None])
    return guesses


def _settle(solve: AcSolve, last: Round) -> Round:
    clock = solve.clock
    for done in range(1, _MOST_SEARCH_ROUNDS if solve.options.method == "cdmde" else _MOST_ROUNDS):
        if last.agrees or not last.solution.audit or clock.remaining < last.seconds:
            break
        if clock.share_used > _SETTLING_SHARE and not solve.ends_by_itself:
            break
        try:
            following = _quick_round(solve, last.flows, last)
        except NoFlow:
            break
        if _was_cut_short(following):
            break
        has_stalled = done >= _ROUNDS_BEFORE_STALL and following.mismatch_mw > _STALLED_ABOVE * last.mismatch_mw
        last = following
        if has_stalled:
            break
    return last


def _quick_round(solve: AcSolve, flows: Flows, before: Round | None = None) -> Round:
    options = solve.options if solve.options.method == "cdmde" else replace(solve.options, method="exact")
    if not solve.ends_by_itself and not _is_near(before):
        options = replace(options, gap=max(options.gap, _ROUGH_GAP))
    curvature = _curvature(solve, flows, before)
    share = _LONG_DISPATCH_SHARE if solve.ends_by_itself else _SHORT_DISPATCH_SHARE
    clock = solve.clock if before else solve.clock.to_deadline()
    return run_round(solve, flows, curvature, options, clock.part(share, at_least=_LEAST_DISPATCH_SECONDS), before)


def _solve_as_asked(solve: AcSolve, last: Round) -> Round:
    options, clock = solve.options, solve.clock
    if last.solution.options == options and last.is_optimal(options):
        return last
    if clock.expired or (last.solution.audit and clock.remaining < last.seconds):
        return last
    curvature = _curvature(solve, last.flows, last)
    seconds = _LONG_DISPATCH_SHARE * clock.remaining
    if last.solution.audit and not solve.ends_by_itself:
        seconds = min(seconds, clock.remaining - _BALANCING_PASSES * last.flows.seconds_for_all)
    try:
        own_clock = clock.part(_SHORT_DISPATCH_SHARE, at_least=seconds)
        final = run_round(solve, last.flows, curvature, options, own_clock, last)
    except NoFlow:
        if not last.solution.audit:
            raise
        return last
    if last.solution.audit and (_was_cut_short(final) or not final.solution.audit):
        return last
    return final


def _better(settled: Round, final: Round, options: Options) -> Round:
    """The final round, unless a lack of time left it with less than the settled one had shown."""
    lost_agreement = settled.agrees and not final.agrees
    lost_proof = settled.is_optimal(options) and not final.is_optimal(options)
    return settled if lost_agreement or lost_proof else final


def _curvature(solve: AcSolve, flows: Flows, before: Round | None) -> Curvature:
    earlier = before.curvature if before else None
    if earlier and earlier.is_derived and _is_near(before):
        return earlier
    return derive_curvature(solve.power_flow, flows, solve.clock.part(_B_SHARE), earlier)


def _is_near(last: Round | None) -> bool:
    return last is not None and last.mismatch_mw <= _NEAR_MW


def _was_cut_short(attempt: Round) -> bool:
    return attempt.solution.status == "unknown" or not attempt.flows.complete
