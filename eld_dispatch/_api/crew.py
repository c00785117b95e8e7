"""Who does the solving for runs that go side by side: this process, one for each core, or a given executor.

Each run is a thread of the caller, which keeps its state and writes its folder. A worker gets one window at a time.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any

from .._model import Progress
from .parallel import Workers

Work = Callable[[Progress], Any]

_WORTH_PROCESSES_S = 4.0  # of work done here, after which the rest is taken to be long too
_MOST_TRIES = 4  # of one piece of work, where processes die


class Dismissed(BaseException):
    """Ends a run's thread, once the caller has been interrupted."""


class Crew:
    def __init__(self, executor: Executor | None, run_count: int, is_long: bool) -> None:
        """Unless the work `is_long`, it starts in this process, as others take seconds to start."""
        from loky import cpu_count

        self._given = None if executor is None else Workers(executor, run_count)
        self._process_count = min(cpu_count(), run_count)
        self._seconds_left_here = 0.0 if is_long else _WORTH_PROCESSES_S
        self._turn_here, self._dismissed = threading.Lock(), threading.Event()
        # Each process is a pool of its own, since one that dies takes its whole pool's work with it.
        self._idle: SimpleQueue[Workers | None] = SimpleQueue()
        for _ in range(self._process_count):
            self._idle.put(None)  # not yet started

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, *_: object) -> None:
        self._dismissed.set()
        for process in [self._idle.get() for _ in range(self._process_count)]:
            _end(process)
            self._idle.put(None)

    def carry_out(self, work: Work) -> Any:
        """It waits for the result. Dask repeats the work of a worker that dies, and so do we for our own."""
        if self._given:
            return self._result_on(self._given, work)
        with self._turn_here:
            if self._process_count == 1 or self._seconds_left_here > 0:
                return self._here(work)
        for _ in range(_MOST_TRIES - 1):
            try:
                return self._in_a_process(work)
            except BrokenExecutor:
                continue
        return self._in_a_process(work)

    def _heed(self, *_: object) -> None:
        if self._dismissed.is_set():
            raise Dismissed

    def _here(self, work: Work) -> Any:
        self._heed()
        began = time.process_time()
        result = work(self._heed)
        self._seconds_left_here -= time.process_time() - began
        return result

    def _in_a_process(self, work: Work) -> Any:
        process = self._idle.get()
        try:
            self._heed()
            if process is None:
                process = Workers(None, 1)
                process.use_processes(1)
                # A trifle goes first. A window would fill the pipe while it loads, and hang there after Ctrl-C.
                with _deaf_to_ctrl_c():
                    self._result_on(process, id)
            return self._result_on(process, work)
        except BrokenExecutor:
            _end(process)
            process = None
            raise
        finally:
            self._idle.put(process)

    def _result_on(self, workers: Workers, work: Work) -> Any:
        self._heed()
        [(_, result)] = workers.as_finished(_unwatched, [work], self._heed)
        if isinstance(result, Exception):
            raise result
        return result


def _unwatched(work: Work) -> Any:
    return work(lambda stage, share: None)


def _end(process: Workers | None) -> None:
    if process:
        process.__exit__()


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A process that this thread starts meanwhile is so too, and prints no traceback while it loads."""
    if os.name != "posix":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # as it starts, it lets the signal through again
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
