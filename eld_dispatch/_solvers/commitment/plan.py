"""The way of a commitment: which steps run, and each one's share of the time that is left."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..._components import EmissionCap
from ..._model import Options, Solution, System
from ..._program import Clock, Problem
from ..capping import solve_with_cap
from ..coupled import spatial
from ..coupled.blocks import Incumbent
from ..plan import run_stages
from ..problem import make_problem
from . import diagnosis, lp_rounding, mixed_integer, windows
from .search import CommitmentSearch

NOTE = "CDMDE does not choose commitments, so no search is run. Prices are those with the commitment fixed."

# Periods × units past which a method gets nowhere in a minute.
_MOST_ROUNDED_CELLS, _MOST_INTEGER_CELLS = 6_000, 10_000
_MOST_LAST_RESORT_CELLS = 50_000
_MOST_CLOSED_CELLS = 2_000  # of open states. With more, branching on counts raises the bound faster than the MILP
_LEAST_PRICED_UNITS, _MOST_PRICED_PERIODS = 30, 400
_PRICES_SHARE, _WINDOWS_SHARE_BEFORE_BOUND = 0.6, 0.6
_LEAST_MILP_TIME = 8.0  # times that of its LP. With less it does not get past its root
_LEAST_PRICING_SECONDS = 1.0  # for the dispatch without which a commitment has no prices
_BRIEF_MILP_SECONDS = 1.5
_TREE_GAP = 0.5  # of the gap asked for; the rest is for rounding
_ALL_ON_SHARE, _ALL_ON_GAP = 0.15, 1e-2
_LEAST_DIAGNOSIS_SECONDS = 0.4


class CommitmentStep(NamedTuple):
    stage: Callable[[CommitmentSearch, Clock], None]
    share: float


def _solve_in_windows(search: CommitmentSearch, clock: Clock) -> None:
    if windows.is_long(search) and EmissionCap.of(search.problem.system).mass is None:
        search.spare = _with_all_on(search.problem, clock.part(_ALL_ON_SHARE))
        may_be_bounded = search.problem.shape[0] <= _MOST_PRICED_PERIODS
        windows.solve_in_windows(search, clock.part(_WINDOWS_SHARE_BEFORE_BOUND) if may_be_bounded else clock)


def _with_all_on(problem: Problem, clock: Clock) -> Solution | None:
    """Windows give nothing until the last one is solved, so this comes first."""
    if (problem.when_on.surplus_mw(problem.when_on.low) > 0).any():
        return None
    return run_stages(problem.system, Options("exact", gap=_ALL_ON_GAP), clock, on=problem.can_run)


def _solve_by_prices(search: CommitmentSearch, clock: Clock) -> None:
    """A fleet that is too large for the MILP has all the time."""
    periods, units = search.problem.shape
    if units < _LEAST_PRICED_UNITS or periods > _MOST_PRICED_PERIODS or clock.expired:
        return
    if windows.has_rows_by_unit(search.problem):
        return
    with clock.loading():
        from .lagrangian.stage import solve_by_prices

    if periods * units > _MOST_INTEGER_CELLS:
        solve_by_prices(search, clock)
        return
    own_share, problem = clock.part(_PRICES_SHARE), search.problem
    # Branching on which units run closes no gap that comes from the costs or the losses.
    suits_counts = problem.is_convex and not problem.fleet.has_losses and problem.open_cells > _MOST_CLOSED_CELLS
    solve_by_prices(search, own_share, tree_time=clock if suits_counts else None)


def _dispatch_the_best(search: CommitmentSearch, clock: Clock) -> None:
    if search.best_on is not None and search.ledger.prices is None:
        search.dispatch("dispatch of the commitment", search.best_on, clock.with_at_least(_LEAST_PRICING_SECONDS))


def _round_the_lp(search: CommitmentSearch, clock: Clock) -> None:
    if search.problem.can_run.size <= _MOST_ROUNDED_CELLS and search.best_on is None:
        lp_rounding.solve_by_rounding(search, clock)


def _round_before_pricing(search: CommitmentSearch, clock: Clock) -> None:
    """Where prices cannot be used; and where a wide gap will do, since it gets there sooner."""
    problem = search.problem
    is_enough = search.allows_wide_gap and problem.open_cells <= _MOST_ROUNDED_CELLS
    if (is_enough or windows.has_rows_by_unit(problem)) and problem.fits_one_program and search.best_on is None:
        lp_rounding.solve_by_rounding(search, clock)


def _suits_tree(problem: Problem) -> bool:
    """MILPs can need many rounds where there are losses, or several periods of costs that are not convex."""
    is_hard = problem.fleet.has_losses or (not problem.is_convex and problem.shape[0] > 1)
    return is_hard and problem.can_run.size <= spatial.MOST_OUTPUTS


def _try_mixed_integer(search: CommitmentSearch, clock: Clock) -> None:
    """Briefly before the tree, or for longer if there is no schedule yet: the tree is slow to find a first one."""
    if _suits_tree(search.problem):
        seconds = clock.remaining if search.best_on is None else min(clock.remaining, _BRIEF_MILP_SECONDS)
        mixed_integer.solve_mixed_integer(search, clock.lasting(seconds))


def _branch_on_whole(search: CommitmentSearch, clock: Clock) -> None:
    problem, best = search.problem, search.ledger.best
    if not _suits_tree(problem) or clock.expired:
        return
    incumbent = Incumbent(problem, _TREE_GAP * search.options.gap)
    if best:
        incumbent.offer(best.output_mw, best.schedule.on)
    tree = spatial.SpatialTree(incumbent)
    tree.run(clock)
    search.prove(tree.bound)
    search.offer(spatial.STAGE, incumbent.on, incumbent.output_mw)


def _solve_mixed_integer(search: CommitmentSearch, clock: Clock) -> None:
    most_cells = _MOST_LAST_RESORT_CELLS if search.best_on is None else _MOST_INTEGER_CELLS
    has_time = search.best_on is None or clock.remaining > _LEAST_MILP_TIME * search.lp_seconds
    if search.problem.can_run.size <= most_cells and has_time:
        mixed_integer.solve_mixed_integer(search, clock)


STEPS = [
    CommitmentStep(_solve_in_windows, 0.85),
    CommitmentStep(_dispatch_the_best, 1.0),
    CommitmentStep(_round_before_pricing, 0.9),
    CommitmentStep(_solve_by_prices, 1.0),
    CommitmentStep(_dispatch_the_best, 0.5),
    CommitmentStep(_round_the_lp, 0.2),
    CommitmentStep(_try_mixed_integer, 0.4),
    CommitmentStep(_branch_on_whole, 0.7),
    CommitmentStep(_solve_mixed_integer, 0.9),
]


def solve_commitment(system: System, options: Options, clock: Clock) -> Solution:
    if EmissionCap.of(system).mass is None:
        return _run_steps(system, options, clock)
    return solve_with_cap(system, options, clock, _run_steps, run_stages)


def _run_steps(system: System, options: Options, clock: Clock) -> Solution:
    problem = make_problem(system)
    search = CommitmentSearch(problem, options, clock)
    ledger = search.ledger
    ledger.infeasible_because = diagnosis.contradiction(problem)
    search.is_ruled_out = ledger.infeasible_because is None and diagnosis.plain_failure(problem) is not None
    for step in STEPS:
        if not search.is_done:
            step.stage(search, ledger.clock_for(step.share))
    if search.spare and search.spare.audit and (ledger.best is None or search.spare.audit.cost < ledger.best.cost):
        search.enter("all units on", search.spare.audit, search.spare.prices)
    elif search.is_ruled_out:
        ledger.infeasible_because = diagnosis.explain(problem, clock.with_at_least(_LEAST_DIAGNOSIS_SECONDS))
    _dispatch_the_best(search, clock)
    solution = ledger.solution()
    return replace(solution, system=solution.system.noting(NOTE)) if solution.audit else solution
