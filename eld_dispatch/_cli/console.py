"""Consoles, exit codes and the progress bar."""

import json
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

from rich.console import Console

from .._model import Progress
from .._writers.terminal import say

# Exit codes
FAILED_VALIDATION = 1
BAD_INPUT = 2
INFEASIBLE = 3  # also for the status "unknown"
INTERRUPTED = 130

_PIPED_WIDTH = 160  # columns, where no terminal sets them
_BAR_AFTER_S = 0.3  # quicker work shows no bar
_COMPILING = "Compiling the parts of the solver that this run needs. They are kept; another kind of run may need more."

Result = TypeVar("Result")


def console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    return Console(stderr=stderr, highlight=False, width=None if stream.isatty() else _PIPED_WIDTH)


def print_json(content: Any) -> None:
    print(json.dumps(content, allow_nan=False), flush=True)


def with_progress(work: Callable[[Progress], Result], wind_down_s: float = 0.0, advice: str = "") -> Result:
    """Run the work in a thread, so that the bar moves and Ctrl-C is heard even inside a solver's library.

    After Ctrl-C the work is stopped at its next report of progress, and has `wind_down_s` to clear up.
    """
    from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
    from rich.progress import Progress as Bar

    errors = console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Bar(*columns, console=errors, transient=True, redirect_stdout=False)
    task = bar.add_task("reading", total=1.0)
    outcome: Future[Result] = Future()
    told_of_compiling, interrupted = threading.Event(), threading.Event()

    def report(stage: str, share: float) -> None:
        if interrupted.is_set() and wind_down_s:
            raise KeyboardInterrupt
        if stage == "compiling" and not told_of_compiling.is_set():
            told_of_compiling.set()
            say(errors, _COMPILING)
        bar.update(task, description=stage, completed=share)

    def run() -> None:
        try:
            outcome.set_result(work(report))
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=run, daemon=True).start()
        while not outcome.done():
            with suppress(TimeoutError):
                outcome.exception(timeout=_BAR_AFTER_S)
            if errors.is_terminal and not outcome.done():
                bar.start()
    except KeyboardInterrupt:
        bar.live.stop()
        say(errors, f"Interrupted. {advice}".strip())
        interrupted.set()
        with suppress(TimeoutError, KeyboardInterrupt):
            outcome.exception(timeout=wind_down_s)
        os._exit(INTERRUPTED)  # an ordinary exit would wait for the solver's threads
    bar.live.stop()
    return outcome.result()
