"""Stages that find dispatches, and prove nothing."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext

from ..._model import CaseError
from ..._program import Clock
from .. import search
from ..coupled.local_optimum import polish
from ..first_run import compiling_proof_alongside
from ..local import descent, forward
from ..problem import make_problem
from .state import Solve

_LEAST_FORWARD_SECONDS = 0.5
_FORWARD_FROM_OUTPUTS = 500  # on a smaller case, the LP that follows does better as quickly
_LOCAL_SEARCH_SHARE = 0.95  # the rest is for polishing what it finds
_MOST_SEARCHED_FACTORS = 50_000  # branches × units; past this, a search would be most of a convex solve's time
_REPORT_SECONDS = 0.1


def compiling_proof(solve: Solve, clock: Clock) -> AbstractContextManager[None]:
    return compiling_proof_alongside(clock) if solve.options.method == "auto" else nullcontext()


def search_with_cdmde(solve: Solve, clock: Clock) -> None:
    ledger = solve.ledger
    if solve.options.method == "exact":
        return
    problem, network = solve.problem, solve.problem.system.network
    if problem.spans_schedule:
        _do_without_search(solve)
        return
    is_large_network = network is not None and len(network.branches) * problem.fleet.shape[1] > _MOST_SEARCHED_FACTORS
    if solve.options.method == "auto" and problem.is_convex and (len(problem.periods) > 1 or is_large_network):
        subject = "schedule" if len(problem.periods) > 1 else "network"
        note = f"The costs are convex, so the {subject} is solved directly, without a search."
        ledger.system = ledger.system.noting(note)
        return
    if problem.has_cut_limits:  # the paper's search draws its points between the limits as given
        problem = make_problem(problem.system, problem.can_run, limits_as_given=True)
    output_mw, ledger.search = search.search(problem, solve.options, clock)
    solve.enter(search.STAGE, output_mw)


def _do_without_search(solve: Solve) -> None:
    """CDMDE repairs one period after another, so it cannot keep a limit on what all periods use together."""
    ledger = solve.ledger
    limits = " or ".join(f"{own.name}s" for own in solve.problem.components if own.span == "schedule")
    if solve.options.method == "cdmde":
        raise CaseError(f"{ledger.system.label}: --method cdmde cannot model {limits}; use --method auto")
    ledger.system = ledger.system.noting(f"CDMDE cannot model {limits}, so the case is solved without a search.")


def refine_by_pairs(solve: Solve, clock: Clock) -> None:
    if solve.best_mw is not None:
        problem = solve.problem.holding_scheduled(solve.best_mw)
        solve.enter("refinement", descent.refine(problem, solve.best_mw, int(solve.options.seed), clock))


def dispatch_forward_first(solve: Solve, clock: Clock) -> None:
    """Where the QP may not end in its time, or fit in memory."""
    if not solve.problem.fits_one_program:
        dispatch_forward(solve, clock)


def dispatch_forward(solve: Solve, clock: Clock) -> None:
    """So that a large schedule has a good dispatch, however little time the later stages get."""
    problem = solve.problem
    is_large = problem.fleet.low.size >= _FORWARD_FROM_OUTPUTS
    is_out_of_time = clock.expired and solve.best_mw is None
    if solve.has_gone_forward or (problem.spans_schedule and solve.best_mw is not None):  # its stores would be idle
        return
    if problem.tied_to_previous.any() and (is_large or is_out_of_time):
        solve.has_gone_forward = True
        solve.enter("forward pass", forward.dispatch_forward(problem, clock.with_at_least(_LEAST_FORWARD_SECONDS)))


@contextmanager
def iterated_local_search(solve: Solve, clock: Clock) -> Iterator[None]:
    """While the block works on the bound, a second thread looks for a cheaper dispatch."""
    ledger, start_mw = solve.ledger, solve.best_mw
    if start_mw is None or clock.expired:
        yield
        return
    own_clock, began, stop = clock.part(_LOCAL_SEARCH_SHARE), clock.elapsed, threading.Event()
    local_search = descent.IteratedSearch(solve.problem.holding_scheduled(start_mw), int(solve.options.seed))

    def keep_going() -> bool:
        return not own_clock.expired and not stop.is_set()

    with ThreadPoolExecutor(1) as pool:
        try:
            running = pool.submit(local_search.run, start_mw, keep_going)
            yield
            # A proof ends the local search wherever it is, and what it had by then would differ from run to run.
            if ledger.settled:
                return
            while not wait([running], _REPORT_SECONDS).done:
                clock.report(descent.STAGE, clock.share_used)
        finally:
            stop.set()
    found_mw = running.result()
    polished = polish(solve.problem, found_mw, clock)
    passed = filter(None, (ledger.passing(found_mw), ledger.passing(polished.output_mw if polished else None)))
    ledger.enter(descent.STAGE, min(passed, key=lambda checked: checked.cost, default=None), since=began)
