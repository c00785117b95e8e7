"""The runs of a user's optimiser, each held to a number of evaluations.

Python code needs processes to use more than one core.
"""

import multiprocessing
import pickle
import random
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, Self

import cloudpickle
import numpy as np

from .._jit import core_count
from .._model import CaseError, Floats, Ints
from .._model.comparison import AuditedRun
from .._solvers.search.trials import Contest
from ..cdmde._engine import Run
from ..cdmde._random import new_stream
from .objective import Objective
from .optimiser_files import error_text
from .parallel import Workers

Optimiser = Callable[[Objective, int, int], object]  # is given the fitness, the evaluations allowed and a seed

_MOST_REFUSALS = 100  # an optimiser that swallows this many is put to sleep
_CLEAR_UP_SECONDS = 2.0  # for an optimiser to end, once its budget is spent
_WAKE_SECONDS = 0.1

_SEEDS = 2**31  # any library takes a smaller one
_ONE_RUN_AT_A_TIME = threading.Lock()  # the threads of a cluster's worker share the global generators


class BudgetSpent(BaseException):
    """Not an `Exception`, so that an optimiser's own error handling lets it pass."""


class Outcome(NamedTuple):
    best: Floats | None  # the best point that was evaluated, as it was given
    history: Floats  # the best fitness at each checkpoint
    evaluations: int
    seconds: float
    error: str | None


class _Counted(Objective):
    """The objective that an optimiser is given. It keeps the best point, and evaluates none past the budget."""

    def __init__(self, objective: Objective, budget: int) -> None:
        self._fitness, self._costs = objective._fitness, objective._costs  # shared, since they are slow to build
        self._name, self._units, self._shape = objective._name, objective._units, objective._shape
        self._left, self._budget, self._refusals = budget, budget, 0
        self._best: Floats | None = None
        self._improved_at, self._improved_to = [0], [np.inf]
        self._lock = threading.Lock()
        self._is_over = threading.Event()

    def _values(self, points: Floats) -> Floats:
        with self._lock:
            allowed = points[: self._left]
            values = super()._values(allowed)
            if len(values) and values.min() < self._improved_to[-1]:
                self._note_improvements(allowed, values)
            self._left -= len(allowed)
            if len(allowed) == len(points):
                return values
            self._refusals += 1
        self._is_over.set()
        if self._refusals > _MOST_REFUSALS:
            threading.Event().wait()  # a thread cannot be killed
        raise BudgetSpent(f"all {self._budget:,} evaluations are used")

    def _note_improvements(self, points: Floats, values: Floats) -> None:
        for row, value in enumerate(values.tolist()):
            if value < self._improved_to[-1]:
                self._improved_at.append(self._budget - self._left + row + 1)
                self._improved_to.append(value)
        self._best = points[values.argmin()].copy()

    def _close(self, checkpoints: Ints, seconds: float, error: str | None) -> Outcome:
        """Nothing that is evaluated after this counts."""
        with self._lock:
            used, self._left = self._budget - self._left, 0
            history = np.array(self._improved_to)[np.searchsorted(self._improved_at, checkpoints, side="right") - 1]
            return Outcome(self._best, history, used, seconds, error)

    # Some libraries copy their problem. A copy must not have a budget of its own.
    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __reduce__(self) -> Any:
        raise CaseError("evaluations in another process cannot be counted; the runs already share all cores")


def _run_within_budget(
    optimiser: Optimiser, objective: Objective, checkpoints: Ints, seed: int, still_waiting: Callable[[], None]
) -> Outcome:
    """The optimiser has a thread of its own, so that it can be left behind if it will not stop."""
    budget = int(checkpoints[-1])
    counted = _Counted(objective, budget)
    errors: list[str] = []

    def work() -> None:
        try:
            if _is_nan(optimiser(counted, budget, seed), len(objective.bounds)):
                errors.append("it returned NaN")
        except BaseException as error:
            if not counted._refusals:  # otherwise it is the refusal, perhaps in a library's wrapping
                errors.append(error_text(error))
        finally:
            counted._is_over.set()

    thread = threading.Thread(target=work, daemon=True)
    with _global_generators_seeded(seed):
        started = time.perf_counter()
        thread.start()
        try:
            while not counted._is_over.wait(_WAKE_SECONDS):
                still_waiting()
        finally:
            outcome = counted._close(checkpoints, time.perf_counter() - started, errors[0] if errors else None)
        deadline = time.perf_counter() + _CLEAR_UP_SECONDS
        while thread.is_alive() and counted._refusals <= _MOST_REFUSALS and time.perf_counter() < deadline:
            thread.join(_WAKE_SECONDS)
    return outcome


def _is_nan(returned: object, point_size: int) -> bool:
    """Whether it gives NaN as its cost or in its point, by themselves or as a pair. Nothing else of it is read."""
    if isinstance(returned, tuple | list) and len(returned) in (1, 2, point_size):
        return any(_is_nan(part, point_size) for part in returned)
    if isinstance(returned, float | np.floating | np.ndarray):
        values = np.asarray(returned)
        return values.dtype.kind == "f" and values.size in (1, point_size) and bool(np.isnan(values).any())
    return False


@contextmanager
def _global_generators_seeded(seed: int) -> Iterator[None]:
    """Many optimisers draw on `random` or `numpy.random` itself. Both are put back as they were."""
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


def run_own(
    optimiser: Optimiser,
    objective: Objective,
    contest: Contest,
    in_process: bool,
    executor: Executor | None,
    report_done: Callable[[int], None],
) -> tuple[AuditedRun, ...]:
    seeds = [int(new_stream(contest.seed, run)[0]) % _SEEDS for run in range(contest.runs)]
    outcomes: list[Outcome | Exception | None] = [None] * contest.runs
    if not in_process and (packed := _packed(optimiser)):
        work = partial(_run_packed, packed, objective, contest.checkpoints)
        if executor is None:
            outcomes = _in_processes(work, seeds, report_done)
        else:
            with Workers(executor, contest.runs) as workers:
                outcomes = workers.run_all(work, seeds, report_done)
    trials = []
    for run, outcome in enumerate(outcomes):
        if outcome is None:
            report_done(run)
            outcome = _run_within_budget(
                optimiser, objective, contest.checkpoints, seeds[run], partial(report_done, run)
            )
        trials.append(_judged(outcome, objective, contest))
    return tuple(trials)


def _in_processes(
    work: Callable[[int], Outcome | None], seeds: list[int], report_done: Callable[[int], None]
) -> list[Outcome | Exception | None]:
    """Even on one core, so that an optimiser is treated alike on any machine, and a crash stays its own.

    A crash ends the whole pool. The lost runs then take turns in one process, where the first to be lost is at fault.
    """
    outcomes: dict[int, Outcome | Exception | None] = {}
    waiting, processes = list(range(len(seeds))), min(core_count(), len(seeds))

    def report(done: int) -> None:
        report_done(len(seeds) - len(waiting) + done)

    while waiting:
        with Workers(None, len(waiting)) as workers:
            workers.use_processes(processes)
            outcomes.update(zip(waiting, workers.run_all(work, [seeds[run] for run in waiting], report), strict=True))
        lost = [run for run in waiting if isinstance(outcomes[run], Exception)]
        waiting, processes = lost[1:] if processes == 1 else lost, 1
    return list(outcomes.values())


def _packed(optimiser: Optimiser) -> bytes | None:
    """None if it cannot go to another process, as when it holds a lock or an open file."""
    if multiprocessing.current_process().daemon:  # which may start no process
        return None
    try:
        return bytes(cloudpickle.dumps(optimiser))
    except Exception:
        return None


def _run_packed(packed: bytes, objective: Objective, checkpoints: Ints, seed: int) -> Outcome | None:
    """None if the optimiser's module cannot be imported here."""
    try:
        optimiser = pickle.loads(packed)
    except Exception:
        return None
    objective(objective.bounds[:, 0])  # loads the kernel, outside the run's time
    with _ONE_RUN_AT_A_TIME:
        return _run_within_budget(optimiser, objective, checkpoints, seed, lambda: None)


def _judged(outcome: Outcome | Exception, objective: Objective, contest: Contest) -> AuditedRun:
    if isinstance(outcome, Exception):
        return contest.lost(outcome)
    if outcome.error or outcome.best is None:
        return contest.failed(outcome.error or "it evaluated no point", outcome.evaluations, outcome.seconds)
    found = Run(objective.repair(outcome.best), float(outcome.history[-1]), outcome.history, outcome.evaluations)
    return contest.judged(found, outcome.seconds)
