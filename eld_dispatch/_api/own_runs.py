"""All runs of a user's optimiser. Python code needs processes to use more than one core."""

import multiprocessing
import pickle
from collections.abc import Callable
from functools import partial

import cloudpickle

from .._jit import core_count
from .._model.comparison import AuditedRun
from .._model.parts import Ints
from .._solvers.search.trials import Contest
from ..cdmde._engine import Run
from ..cdmde._random import new_stream
from .budgeted import Optimiser, Outcome, run_within_budget
from .objective import Objective
from .parallel import Workers

_SEEDS = 2**31  # any library takes a smaller one


def run_own(
    optimiser: Optimiser, objective: Objective, contest: Contest, in_process: bool, report_done: Callable[[int], None]
) -> tuple[AuditedRun, ...]:
    seeds = [int(new_stream(contest.seed, run)[0]) % _SEEDS for run in range(contest.runs)]
    outcomes: list[Outcome | Exception | None] = [None] * contest.runs
    if not in_process and (packed := _packed(optimiser)):
        with Workers(None, contest.runs) as workers:
            # Even on one core, so that an optimiser is treated alike on any machine, and a crash stays its own.
            workers.use_processes(min(core_count(), contest.runs))
            work = partial(_run_packed, packed, objective, contest.checkpoints)
            outcomes = workers.run_all(work, seeds, report_done)
    trials = []
    for run, outcome in enumerate(outcomes):
        if outcome is None:
            report_done(run)
            outcome = run_within_budget(
                optimiser, objective, contest.checkpoints, seeds[run], partial(report_done, run)
            )
        trials.append(_judged(outcome, objective, contest))
    return tuple(trials)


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
    return run_within_budget(optimiser, objective, checkpoints, seed, lambda: None)


def _judged(outcome: Outcome | Exception, objective: Objective, contest: Contest) -> AuditedRun:
    if isinstance(outcome, Exception):
        return contest.failed(f"its process was lost ({type(outcome).__name__})")
    if outcome.error or outcome.best is None:
        return contest.failed(outcome.error or "it evaluated no point", outcome.evaluations, outcome.seconds)
    found = Run(objective.repair(outcome.best), float(outcome.history[-1]), outcome.history, outcome.evaluations)
    return contest.judged(found, outcome.seconds)
