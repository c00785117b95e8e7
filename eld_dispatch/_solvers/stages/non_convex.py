"""Stages for coupled problems whose costs or losses are not convex."""

from dataclasses import replace

import numpy as np

from ..._model import Floats
from ..._program import Clock, Problem
from ..._program.fleet import AMP
from ..coupled import blocks, intervals, linear, local_optimum, mixed_integer, spatial
from ..coupled.local_optimum import Optimum, polish
from ..formulation.prices import next_mw_prices, price_couplings, read_prices
from ..formulation.segments import all_segments
from .periods import bound_by_multipliers
from .state import Solve

# Past these sizes, a method gets nowhere in a minute.
_MOST_LINEAR_SEGMENTS = 60_000
_MOST_INTEGER_SEGMENTS = 12_000
_MOST_COUNTED_SEGMENTS = 4_000  # in one period
_MOST_INTERVAL_UNITS = spatial.MOST_OUTPUTS // 2
_MOST_QUICK_TREE_OUTPUTS = 32  # past this the whole tree seldom closes, and intervals give the better bound

# Shares of a stage's own time, and the least seconds without which it would have nothing to show.
_RELAXATION_SHARE, _LEAST_RELAXATION_SECONDS = 0.6, 0.3
_POLISH_SHARE, _LEAST_POLISH_SECONDS = 0.5, 0.1
_BOUNDING_SHARE, _LEAST_BOUNDING_SECONDS = 0.4, 0.1
_LEAST_TREE_SECONDS = 2.0  # most small cases close within this
_LEAST_PRICING_SECONDS = 0.3
_INTERVAL_SHARE_BEFORE_TREE = 0.6
_BRIEF_INTEGER_SHARE = 0.25  # where branching follows, which does better on valve points and losses

_TREE_GAP = 0.5  # of the gap asked for; the rest is for rounding
_SAME_OPTIMUM = 1e-6  # as a share of the cost
_INTERVAL_GAP = 0.03  # of the gap that is left: an interval closed further would add little to the bound


def solve_relaxation(solve: Solve, clock: Clock) -> None:
    """The LP over the costs' convex envelopes gives prices and a bound, and a local optimum near it a dispatch."""
    problem, ledger = solve.problem, solve.ledger
    relaxed = None
    if _has_at_most(problem, _MOST_LINEAR_SEGMENTS):
        model, answer = linear.solve_envelopes(problem, clock.part(_RELAXATION_SHARE, _LEAST_RELAXATION_SECONDS))
        if answer.outcome == "infeasible":
            solve.prove(np.inf)
            return
        if answer.has_point:
            relaxed = local_optimum.Optimum(model, answer)
    if relaxed is None and solve.periods_alone and not clock.expired:
        start = solve.periods_alone.output_mw
        relaxed = local_optimum.optimise_without_ripple(problem, start, clock.part(_RELAXATION_SHARE))
    if relaxed is None:
        solve.enter("convex relaxation", None)
        return
    polished = local_optimum.polish(problem, relaxed.output_mw, clock.part(_POLISH_SHARE, _LEAST_POLISH_SECONDS))
    solve.relaxation, solve.period_bounds = relaxed, _bound_with_duals_of(relaxed, solve, clock)
    if not problem.is_convex:
        ledger.prices = read_prices(relaxed.model, relaxed.answer.duals, "convex hull")
    solve.enter("convex relaxation", polished.output_mw if polished else None)


def solve_relaxation_if_no_dispatch(solve: Solve, clock: Clock) -> None:
    if solve.best_mw is None:
        solve_relaxation(solve, clock)


def solve_near_best(solve: Solve, clock: Clock) -> None:
    """The local optimum near the best dispatch. If it is the global one, its own multipliers often prove that."""
    if solve.best_mw is None or clock.expired or not solve.problem.fits_one_program:
        return
    problem = solve.problem.choosing_as(solve.best_mw) if solve.evades_choices else solve.problem
    polished = polish(problem, solve.best_mw, clock.part(_POLISH_SHARE, _LEAST_POLISH_SECONDS))
    if polished:
        _bound_with_duals_of(polished, solve, clock)
    solve.enter("local optimum", polished.output_mw if polished else None)


def branch_on_whole(solve: Solve, clock: Clock) -> None:
    """Spatial branch and bound, for a small case. A second call goes on where the first stopped."""
    problem, ledger = solve.problem, solve.ledger
    if not _fits_a_tree(problem) or ledger.clock.expired:
        return
    if solve.trees is None:
        solve.trees = blocks.Blocks(problem, spatial.SpatialTree, _TREE_GAP * solve.options.gap, solve.best_mw)
    elif solve.best_mw is not None:
        solve.trees.offer(solve.best_mw)
    solve.trees.run(clock.with_at_least(min(_LEAST_TREE_SECONDS, ledger.clock.remaining)))
    solve.prove(solve.trees.bound)
    solve.enter(spatial.STAGE, solve.trees.output_mw)


def solve_mixed_integer(solve: Solve, clock: Clock) -> None:
    problem = solve.problem
    if clock.expired or not _has_at_most(problem, _MOST_INTEGER_SEGMENTS):
        return
    is_hard_for_milp = problem.fleet.has_losses or problem.fleet.pieces[AMP].any()
    if is_hard_for_milp and (_fits_a_tree(problem) or _suits_intervals(solve)):
        clock = clock.part(_BRIEF_INTEGER_SHARE)
    _run_milps(solve, mixed_integer.MixedInteger, clock)


def count_on_arcs(solve: Solve, clock: Clock) -> None:
    """For valve points in periods that nothing ties together. With no losses, it closes far sooner than a tree."""
    problem, fleet = solve.problem, solve.problem.fleet
    if clock.expired or fleet.has_losses or problem.tied_to_previous.any() or problem.has_curved_rows:
        return
    has_arcs = fleet.pieces[AMP].any() and problem.can_run.any(axis=1).all()
    if has_arcs and _has_at_most(problem.select(np.arange(1)), _MOST_COUNTED_SEGMENTS):
        _run_milps(solve, mixed_integer.CountingMixedInteger, clock)


def _run_milps(solve: Solve, method: type[mixed_integer.MixedInteger], clock: Clock) -> None:
    milps = blocks.Blocks(solve.problem, method, _TREE_GAP * solve.options.gap, solve.best_mw)
    milps.run(clock)
    solve.prove(milps.bound)
    solve.enter(mixed_integer.STAGE, milps.output_mw)


def make_choices(solve: Solve, clock: Clock) -> None:
    """With convex costs, a MILP is needed only for the components' choices, and for minimums on curved amounts."""
    if solve.problem.has_choices or solve.problem.has_curved_rows:
        solve_mixed_integer(solve, clock)


def branch_on_intervals(solve: Solve, clock: Clock) -> None:
    """A bound for a schedule too long for one tree to close."""
    if clock.expired or not _suits_intervals(solve):
        return
    assert solve.relaxation and solve.period_bounds is not None and solve.best_mw is not None
    if _fits_a_tree(solve.problem):
        clock = clock.part(_INTERVAL_SHARE_BEFORE_TREE)
    gap = _INTERVAL_GAP * (solve.ledger.solution().gap or 0.0)
    bounds = intervals.IntervalBounds(solve.problem, solve.relaxation, solve.period_bounds)
    bounds.run(solve.best_mw, gap, spatial.MOST_OUTPUTS, clock)
    solve.prove(bounds.best_sum)
    solve.enter(intervals.STAGE, None)


def price_decisions(solve: Solve, clock: Clock) -> None:
    """A convex hull says little of the price of heat, or the like. The local optimum at the answer gives its own."""
    problem, ledger = solve.problem, solve.ledger
    names = [component.name for component in problem.components if component.decides_alone]
    if not (names and ledger.best and ledger.prices and ledger.prices.kind == "convex hull"):
        return
    slopes = ledger.prices.slopes | {name: np.full((problem.shape[0], 1), np.nan) for name in names}
    clock = clock.with_at_least(_LEAST_PRICING_SECONDS)
    found = polish(problem.choosing_near(ledger.best.output_mw), ledger.best.output_mw, clock)
    checked = ledger.passing(found.output_mw) if found and not found.evades_choices else None
    if found and checked and abs(checked.cost - ledger.best.cost) <= _SAME_OPTIMUM * abs(checked.cost):
        local = next_mw_prices(found.model, found.answer, clock).slopes
        slopes |= {name: local[name] for name in names if name in local}
    ledger.prices = replace(ledger.prices, slopes=slopes)


def _bound_with_duals_of(found: Optimum, solve: Solve, clock: Clock) -> Floats:
    lagrangian = price_couplings(found.model, found.answer.duals)
    own_clock = clock.part(_BOUNDING_SHARE, _LEAST_BOUNDING_SECONDS)
    checked = solve.ledger.passing(found.output_mw)
    return bound_by_multipliers(solve, lagrangian, found.output_mw, found.price, checked, own_clock)


def _has_at_most(problem: Problem, segments: int) -> bool:
    if np.count_nonzero(problem.can_run) > segments:  # each has one at the least, and listing them would take long
        return False
    return len(all_segments(problem.fleet).in_parts(problem.fleet.pieces)) <= segments


def _tied_outputs(problem: Problem) -> int:
    longest = max(len(periods) for periods in problem.untied_blocks)
    return longest * problem.fleet.shape[1]


def _fits_a_tree(problem: Problem) -> bool:
    return _tied_outputs(problem) <= spatial.MOST_OUTPUTS


def _suits_intervals(solve: Solve) -> bool:
    if solve.problem.spans_schedule:  # a level is not priced at an interval's edges, so the bounds would not add up
        return False
    has_a_start = solve.relaxation is not None and solve.best_mw is not None
    has_few_units = solve.problem.fleet.shape[1] <= _MOST_INTERVAL_UNITS
    return has_a_start and has_few_units and _tied_outputs(solve.problem) > _MOST_QUICK_TREE_OUTPUTS
