"""Many solves at once."""

from collections.abc import Iterable
from concurrent.futures import Executor, Future
from typing import Any

from .dispatch import Dispatch
from .solving import CaseSource, solve


def solve_many(
    cases: Iterable[CaseSource], executor: Executor | None = None, **options: Any
) -> list[Dispatch | Exception]:
    """Solve each case with the keywords of `solve`, and return the results in order.

    A case that fails leaves its exception (a `CaseError` for bad input) in its place. The work goes to processes
    on all local cores, or to the given executor, such as a Dask client's `get_executor()`.
    """
    cases = list(cases)
    if executor is not None:
        return _gathered(cases, executor, options)
    # Unlike the standard library's pool, loky's needs no `if __name__ == "__main__"` in the caller's script.
    from loky import ProcessPoolExecutor, cpu_count

    if min(cpu_count(), len(cases)) <= 1:
        return [_attempt(case, options) for case in cases]
    pool = ProcessPoolExecutor(min(cpu_count(), len(cases)))
    try:
        return _gathered(cases, pool, options)
    finally:
        pool.shutdown(kill_workers=True)  # they are idle, unless Ctrl-C brought us here


def _attempt(case: CaseSource, options: dict[str, Any]) -> Dispatch | Exception:
    try:
        return solve(case, **options)
    except Exception as error:
        return error


def _gathered(cases: list[CaseSource], executor: Executor, options: dict[str, Any]) -> list[Dispatch | Exception]:
    def submitted(case: CaseSource) -> Future[Dispatch | Exception] | Exception:
        try:
            return executor.submit(_attempt, case, options)
        except Exception as error:  # such as a case that cannot be pickled
            return error

    futures = [submitted(case) for case in cases]
    try:
        return [future if isinstance(future, Exception) else _outcome(future) for future in futures]
    finally:
        for future in futures:
            if not isinstance(future, Exception):
                future.cancel()


def _outcome(future: Future[Dispatch | Exception]) -> Dispatch | Exception:
    try:
        return future.result()
    except Exception as error:  # such as a worker that was lost
        return error
