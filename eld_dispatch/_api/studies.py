"""Many solves at once."""

from collections.abc import Iterable
from concurrent.futures import Executor, Future
from typing import TypedDict, Unpack

from .._model.options import Method, Progress
from .dispatch import Dispatch
from .inputs import DemandLike
from .preparing import CaseSource
from .solving import solve

Outcome = Dispatch | Exception


class SolveKeywords(TypedDict, total=False):
    """The keywords of `solve`."""

    demand: "DemandLike | None"
    method: Method
    seed: int
    runs: int
    population: int
    generations: int | None
    gap: float
    time_limit: float | None
    emission_price: float | None
    emission_cap: float | None
    no_losses: bool
    no_line_limits: bool
    secure: bool
    emergency_rating: float | None
    commit: bool | None
    unserved_price: float | None
    progress: Progress | None


def solve_many(
    cases: Iterable[CaseSource], executor: Executor | None = None, **options: Unpack[SolveKeywords]
) -> list[Dispatch | Exception]:
    """Solve each case with the keywords of `solve`, and return the results in order.

    A case that fails leaves its exception (a `CaseError` for bad input) in its place. The work goes to processes
    on all local cores, or to the given executor, such as a Dask client's `get_executor()`.

    >>> case = eld.load_case("3unit")
    >>> results = eld.solve_many([case.with_demand(mw) for mw in (850, 5000)], method="exact")
    >>> [result.status for result in results]
    ['optimal', 'infeasible']
    """
    cases = list(cases)
    if executor is not None:
        return _solve_on(executor, cases, options)
    # Unlike the standard library's pool, loky's needs no `if __name__ == "__main__"` in the caller's script.
    from loky import ProcessPoolExecutor, cpu_count

    workers = min(cpu_count(), len(cases))
    if workers <= 1:
        return [_attempt(case, options) for case in cases]
    pool = ProcessPoolExecutor(workers)
    try:
        return _solve_on(pool, cases, options)
    finally:
        pool.shutdown(kill_workers=True)  # they are idle, unless Ctrl-C brought us here


def _attempt(case: CaseSource, options: SolveKeywords) -> Outcome:
    try:
        return solve(case, **options)
    except Exception as error:
        return error


def _solve_on(executor: Executor, cases: list[CaseSource], options: SolveKeywords) -> list[Outcome]:
    futures = [_submit(executor, case, options) for case in cases]
    try:
        return [_outcome(future) for future in futures]
    finally:
        for future in futures:
            future.cancel()  # after Ctrl-C, the cases that have not started never do


def _submit(executor: Executor, case: CaseSource, options: SolveKeywords) -> Future[Outcome]:
    try:
        return executor.submit(_attempt, case, options)
    except Exception as error:  # such as a case that cannot be pickled
        refused: Future[Outcome] = Future()
        refused.set_result(error)
        return refused


def _outcome(future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except Exception as error:  # such as a worker that was lost
        return error
