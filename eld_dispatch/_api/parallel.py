"""One function over many items, on all local cores or on a given executor."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from .._model.errors import CaseError

Item = TypeVar("Item")
Result = TypeVar("Result")

_REPORT_EVERY_S = 0.2
_PARENT_CHECK_EVERY_S = 0.5


@contextmanager
def workers(executor: Executor | None, most_tasks: int) -> Iterator[Executor | None]:
    """The given executor, or local processes that end with the block. None where this process alone is as quick."""
    if executor is not None:
        yield _as_executor(executor)
        return
    # Unlike the standard library's pool, loky's needs no `if __name__ == "__main__"` in the caller's script.
    from loky import ProcessPoolExecutor, cpu_count

    count = min(cpu_count(), most_tasks)
    if count <= 1:
        yield None
        return
    pool = ProcessPoolExecutor(count, initializer=_end_with_parent, initargs=(os.getpid(),))
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)  # they are idle, unless Ctrl-C brought us here


def _as_executor(given: Any) -> Executor:
    executor = given.get_executor() if hasattr(given, "get_executor") else given  # a Dask client
    if not hasattr(executor, "submit"):
        raise CaseError(f"executor must be a concurrent.futures.Executor or a Dask client, not {given!r}")
    return executor


def _end_with_parent(parent: int) -> None:
    """If the caller is killed, a worker would wait for work for ever, and keep the pool's resource trackers alive."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_CHECK_EVERY_S)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()


def run_all(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    executor: Executor | None,
    report_done: Callable[[int], None] = lambda count: None,
) -> list[Result | Exception]:
    """The results in order. An item that fails leaves its exception in its place."""
    if executor is None:
        results = []
        for count, item in enumerate(items):
            report_done(count)
            results.append(_attempt(work, item))
        report_done(len(items))
        return results
    futures: list[Future[Result | Exception]] = []
    try:
        for item in items:
            futures.append(_submit(executor, work, item))
        waiting = set(futures)
        while waiting:
            _, waiting = wait(waiting, _REPORT_EVERY_S, FIRST_COMPLETED)
            report_done(len(futures) - len(waiting))
        return [_outcome(future) for future in futures]
    finally:
        for future in futures:
            future.cancel()  # after Ctrl-C, the items that have not started never do


def _attempt(work: Callable[[Item], Result], item: Item) -> Result | Exception:
    try:
        return work(item)
    except Exception as error:
        return error


def _submit(executor: Executor, work: Callable[[Item], Result], item: Item) -> Future[Result | Exception]:
    try:
        return executor.submit(_attempt, work, item)
    except Exception as error:  # such as a case that cannot be pickled
        refused: Future[Result | Exception] = Future()
        refused.set_result(error)
        return refused


def _outcome(future: Future[Result | Exception]) -> Result | Exception:
    try:
        return future.result()
    except Exception as error:  # such as a worker that was lost
        return error
