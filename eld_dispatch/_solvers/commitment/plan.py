"""The way of a commitment: which steps run, and each one's share of the time that is left."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..._model.options import Options
from ..._model.solution import Solution
from ..._model.system import System
from ..capping import solve_with_cap
from ..clock import Clock
from ..plan import run_stages
from . import diagnosis, diving, mixed_integer, windows
from .problem import make_commitment_problem
from .search import Search

NOTE = "CDMDE does not choose commitments, so no search is run. Prices are those with the commitment fixed."

# Periods × units past which a method gets nowhere in a minute.
_MOST_ROUNDED_CELLS, _MOST_INTEGER_CELLS = 6_000, 10_000
_MOST_LAST_RESORT_CELLS = 50_000
_LEAST_PRICED_UNITS, _MOST_PRICED_PERIODS = 30, 400
_PRICES_SHARE, _WINDOWS_SHARE_BEFORE_BOUND = 0.6, 0.6
_DISPATCH_SHARE, _LEAST_DISPATCH_SECONDS = 0.5, 0.3
_LEAST_PRICING_SECONDS = 1.0  # for the dispatch without which a commitment has no prices
_STEPS_SHARE = 0.8
_LEAST_DIAGNOSIS_SECONDS = 0.4


class Step(NamedTuple):
    stage: Callable[[Search, Clock], None]
    share: float


def _solve_in_windows(search: Search, clock: Clock) -> None:
    if windows.is_long(search) and search.problem.emission_cap is None:
        may_be_bounded = search.problem.shape[0] <= _MOST_PRICED_PERIODS
        windows.solve_in_windows(search, clock.part(_WINDOWS_SHARE_BEFORE_BOUND) if may_be_bounded else clock)


def _solve_by_prices(search: Search, clock: Clock) -> None:
    """A fleet that is too large for the MILP has all the time."""
    periods, units = search.problem.shape
    if units < _LEAST_PRICED_UNITS or periods > _MOST_PRICED_PERIODS or clock.expired:
        return
    with clock.loading():
        from .lagrangian.stage import solve_by_prices

    solve_by_prices(search, clock if periods * units > _MOST_INTEGER_CELLS else clock.part(_PRICES_SHARE))


def _dispatch_the_best(search: Search, clock: Clock) -> None:
    if search.best_on is not None and search.ledger.prices is None:
        search.dispatch("dispatch of the commitment", search.best_on, clock.with_at_least(_LEAST_PRICING_SECONDS))


def _round_the_lp(search: Search, clock: Clock) -> None:
    if search.problem.can_run.size > _MOST_ROUNDED_CELLS or search.best_on is not None:
        return
    dive = diving.Dive(search.problem, clock)
    search.prove(dive.bound)
    found = dive.round_in_steps(clock.part(_STEPS_SHARE))
    search.offer(diving.STAGE, found.on if found else None, found.output_mw if found else None)
    if dive.is_solved:
        on = found.on if found and found.on is not None else dive.round_at_once()
        search.dispatch(diving.STAGE, on, clock.part(_DISPATCH_SHARE, _LEAST_DISPATCH_SECONDS))


def _solve_mixed_integer(search: Search, clock: Clock) -> None:
    most_cells = _MOST_LAST_RESORT_CELLS if search.best_on is None else _MOST_INTEGER_CELLS
    if search.problem.can_run.size <= most_cells:
        mixed_integer.solve_mixed_integer(search, clock)


STEPS = [
    Step(_solve_in_windows, 0.85),
    Step(_dispatch_the_best, 1.0),
    Step(_solve_by_prices, 1.0),
    Step(_dispatch_the_best, 0.5),
    Step(_round_the_lp, 0.2),
    Step(_solve_mixed_integer, 0.9),
]


def solve_commitment(system: System, options: Options, clock: Clock) -> Solution:
    if system.emission_cap is None:
        return _run_steps(system, options, clock)
    return solve_with_cap(system, options, clock, _run_steps, run_stages)


def _run_steps(system: System, options: Options, clock: Clock) -> Solution:
    problem = make_commitment_problem(system)
    search = Search(problem, options, clock)
    ledger = search.ledger
    ledger.infeasible_because = diagnosis.contradiction(problem)
    search.is_ruled_out = ledger.infeasible_because is None and diagnosis.plain_failure(problem) is not None
    for step in STEPS:
        if not search.is_done:
            step.stage(search, clock.part(step.share))
    if search.is_ruled_out:
        ledger.infeasible_because = diagnosis.explain(problem, clock.with_at_least(_LEAST_DIAGNOSIS_SECONDS))
    _dispatch_the_best(search, clock)
    solution = ledger.solution()
    return replace(solution, system=solution.system.noting(NOTE)) if solution.audit else solution
