"""Who does the solving for runs that go side by side: this process, one for each core, or a given executor.

Each run is a thread of the caller, which keeps its state and writes its folder. A worker gets one window at a time.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor
from typing import Any

from .._model import Progress
from .parallel import Workers

_WORTH_PROCESSES_S = 4.0  # of work done here, after which the rest is taken to be long too
_MOST_TRIES = 4  # of one piece of work, where processes die


class Dismissed(BaseException):
    """Ends a run's thread, once the caller has been interrupted."""


class Crew:
    def __init__(self, executor: Executor | None, run_count: int, is_long: bool) -> None:
        """Unless the work `is_long`, it starts in this process, as others take seconds to start."""
        from loky import cpu_count

        self._is_given = executor is not None
        self._workers = Workers(executor, run_count) if self._is_given else None
        self._process_count = min(cpu_count(), run_count)
        self._seconds_left_here = 0.0 if is_long else _WORTH_PROCESSES_S
        self._turn, self._dismissed = threading.Lock(), threading.Event()

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, *_: object) -> None:
        self._dismissed.set()
        with self._turn:
            self._end_processes()

    def carry_out(self, work: Callable[[Progress], Any]) -> Any:
        """It waits for the result. Dask repeats the work of a worker that dies, and so do we for our own."""
        for _ in range(_MOST_TRIES):
            with self._turn:
                self.heed()
                if (workers := self._current_workers()) is None:
                    return self._here(work)
            [(_, result)] = workers.as_finished(_unwatched, [work], self.heed)
            self.heed()
            if self._is_given or not isinstance(result, BrokenExecutor):
                break
            with self._turn:
                if self._workers is workers:  # or another run has seen to it
                    self._end_processes()
        if isinstance(result, Exception):
            raise result
        return result

    def heed(self, *_: object) -> None:
        if self._dismissed.is_set():
            raise Dismissed

    def _current_workers(self) -> Workers | None:
        if self._workers is None and self._process_count > 1 and self._seconds_left_here <= 0:
            self._workers = Workers(None, self._process_count)
            self._workers.use_processes(self._process_count)
        return self._workers

    def _end_processes(self) -> None:
        if self._workers:
            self._workers.__exit__()
        self._workers = None

    def _here(self, work: Callable[[Progress], Any]) -> Any:
        began = time.process_time()
        result = work(self.heed)
        self._seconds_left_here -= time.process_time() - began
        return result


def _unwatched(work: Callable[[Progress], Any]) -> Any:
    return work(lambda stage, share: None)
