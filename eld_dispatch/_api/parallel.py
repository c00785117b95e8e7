"""One function over many items, on all local cores or on a given executor."""

import os
import signal
import statistics
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, Future, wait
from typing import Any, TypeVar

from .._model import CaseError

Item = TypeVar("Item")
Result = TypeVar("Result")

_WORTH_PROCESSES_S = 8.0  # of work that is left; about three times what a process needs to start
_LEAST_SAMPLE_S = 0.5  # of work, from which the rest is estimated
_REPORT_EVERY_S = 0.2
_PARENT_CHECK_EVERY_S = 0.5


class Workers:
    """The given executor, or a process per local core. The processes end with the `with` block.

    A process takes seconds to start. With `may_be_quick`, work starts in this one, and moves once that would pay.
    """

    def __init__(self, executor: Executor | None, most_items: int, may_be_quick: bool = False) -> None:
        self._executor = None if executor is None else _as_executor(executor)
        self._most_items, self._may_be_quick = most_items, may_be_quick
        self._own_pool: Any = None

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        if self._own_pool:
            self._own_pool.shutdown(kill_workers=True)  # they are idle, unless Ctrl-C brought us here

    def run_all(
        self,
        work: Callable[[Item], Result],
        items: Sequence[Item],
        report_done: Callable[[int], None] = lambda count: None,
    ) -> list[Result | Exception]:
        """The results in order. An item that fails leaves its exception in its place."""
        results: list[Result | Exception] = []
        seconds: list[float] = []
        for done, item in enumerate(items):
            report_done(done)
            if self._executor is None and self._processes_would_pay(seconds, len(items) - done):
                self._start_processes()
            if self._executor:
                return results + self._run_rest(work, items, done, report_done)
            started = time.process_time()  # not the clock's: on a busy machine more processes would gain nothing
            results.append(_attempt(work, item))
            seconds.append(time.process_time() - started)
        report_done(len(items))
        return results

    def as_finished(
        self,
        work: Callable[[Item], Result],
        items: Sequence[Item],
        report_done: Callable[[int], None] = lambda count: None,
    ) -> Generator[tuple[int, Result | Exception], None, None]:
        """Each item's position and result, as soon as it is done. There must be an executor.

        Dask runs again what a lost worker had not handed in.
        """
        assert self._executor
        waiting: dict[Future[Result | Exception], int] = {}
        try:
            for position, item in enumerate(items):
                waiting[_submit(self._executor, work, item)] = position
            while waiting:
                report_done(len(items) - len(waiting))
                wait(waiting, _REPORT_EVERY_S)
                for future in [future for future in waiting if future.done()]:
                    yield waiting.pop(future), _outcome(future)
            report_done(len(items))
        finally:
            # After Ctrl-C, the items that have not started never do. Our own pool drops them when it is shut down,
            # and would fail to stop its workers if it met a cancelled one.
            if self._own_pool is None:
                for future in waiting:
                    future.cancel()

    def _run_rest(
        self, work: Callable[[Item], Result], items: Sequence[Item], first: int, report_done: Callable[[int], None]
    ) -> list[Result | Exception]:
        results = dict(self.as_finished(work, items[first:], lambda count: report_done(first + count)))
        return [results[position] for position in range(len(results))]

    def _processes_would_pay(self, seconds: list[float], items_left: int) -> bool:
        if items_left == 1:
            return False
        if not self._may_be_quick:
            return True
        if len(seconds) <= 1:  # the first item also loads the kernels, so it says little unless it is very slow
            return sum(seconds) > _WORTH_PROCESSES_S
        return sum(seconds[1:]) > _LEAST_SAMPLE_S and items_left * statistics.fmean(seconds[1:]) > _WORTH_PROCESSES_S

    def _start_processes(self) -> None:
        from loky import cpu_count

        if (count := min(cpu_count(), self._most_items)) > 1:
            self.use_processes(count)

    def use_processes(self, count: int) -> None:
        """From now on, whether or not that is quicker."""
        # Unlike the standard library's pool, loky's needs no `if __name__ == "__main__"` in the caller's script.
        from loky import ProcessPoolExecutor

        self._own_pool = ProcessPoolExecutor(count, initializer=_end_with_parent, initargs=(os.getpid(),))
        self._executor = self._own_pool


def _as_executor(given: Any) -> Executor:
    # A Dask client. It would hash each whole case, to share the results of equal calls.
    executor = given.get_executor(pure=False) if hasattr(given, "get_executor") else given
    if not hasattr(executor, "submit"):
        raise CaseError(f"executor must be a concurrent.futures.Executor or a Dask client, not {given!r}")
    return executor


def _end_with_parent(parent: int) -> None:
    """If the caller is killed, a worker would wait for work for ever, and keep the pool's resource trackers alive."""

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the caller's to handle

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_CHECK_EVERY_S)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()


def _attempt(work: Callable[[Item], Result], item: Item) -> Result | Exception:
    try:
        return work(item)
    except Exception as error:
        return error


def _outcome(future: Future[Result | Exception]) -> Result | Exception:
    if future.cancelled():
        return ConnectionError("the work was cancelled, as when a cluster's scheduler is lost")
    return _attempt(lambda done: done.result(), future)  # a worker may be lost


def _submit(executor: Executor, work: Callable[[Item], Result], item: Item) -> Future[Result | Exception]:
    try:
        return executor.submit(_attempt, work, item)
    except Exception as error:  # such as a case that cannot be pickled
        refused: Future[Result | Exception] = Future()
        refused.set_result(error)
        return refused
