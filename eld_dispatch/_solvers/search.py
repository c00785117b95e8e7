"""Independent CDMDE runs on all cores."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from .._jit import core_count
from .._model.audit import audit
from .._model.errors import CaseError
from .._model.options import Options
from .._model.parts import Floats
from .._model.solution import Search, SearchRun
from .._model.system import System
from ..cdmde._engine import Run, run
from ..cdmde._random import Stream, new_stream
from ..cdmde._settings import Settings
from .clock import Clock
from .problem import Problem
from .repair import PENALTY, REPAIR_TOLERANCE_MW, advance, new_objective

STAGE = "CDMDE search"

_HISTORY_POINTS = 300
_MOST_POPULATION_VALUES = 200_000_000
# A default search may handle this many outputs: the paper's 38-unit run where a proof follows, far more alone.
_WORK = {"auto": 4.6e6, "cdmde": 1e9}


def default_generations(problem: Problem, options: Options) -> int:
    """The paper's 300 for 3 units and 3000 for 38, and fewer where a generation is a lot of work."""
    periods, count = problem.shape
    work = options.population * periods * count * (1 + (problem.b.shape[1] + len(problem.shift)) / 100)
    return max(1, min(max(100 * periods * count, 300), 3000, int(_WORK[options.method] / work)))


def search(system: System, problem: Problem, options: Options, clock: Clock, until: float) -> tuple[Floats, Search]:
    """The best run's dispatch, and the record of all runs."""
    if options.population * problem.low.size > _MOST_POPULATION_VALUES:
        raise CaseError(f"--population {options.population} needs too much memory for a case of this size")
    settings = Settings(int(options.population), int(options.generations or default_generations(problem, options)), 1)
    periods = problem.shape[0]
    blocks = [problem] if problem.binding_ramps.any() else [problem.periods(t, t + 1) for t in range(periods)]
    with clock.loading():
        _run_block(problem.periods(0, 1), Settings(6, 1, 1), new_stream(0), lambda _: False)
    started, total = clock.elapsed, options.runs * len(blocks) * (settings.generations + 1)
    done, stop, lock = 0, threading.Event(), threading.Lock()

    def one_run(index: int) -> Run | None:
        if index > 0 and (stop.is_set() or clock.elapsed >= until):
            return None
        parts = []
        for position, block in enumerate(blocks):
            block_end = clock.elapsed + (until - clock.elapsed) / (len(blocks) - position)

            def keep_going(generations: int, end: float = block_end) -> bool:
                nonlocal done
                with lock:
                    done += generations
                    clock.report(STAGE, done / total)
                return clock.elapsed < end and not stop.is_set()

            parts.append(_run_block(block, settings, new_stream(int(options.seed), index, position), keep_going))
        return _joined(parts)

    with ThreadPoolExecutor(min(core_count(), options.runs)) as pool:
        try:
            runs = [found for found in pool.map(one_run, range(options.runs)) if found]
        finally:
            stop.set()  # on Ctrl-C, so that the workers end
    best = min(runs, key=lambda found: found.fitness)
    record = _record(system, runs, best, settings)
    return best.x.reshape(problem.shape), replace(record, seconds=clock.elapsed - started)


def _run_block(block: Problem, settings: Settings, stream: Stream, keep_going: Callable[[int], bool]) -> Run:
    return run(advance, new_objective(block), (block.low.ravel(), block.high.ravel()), settings, stream, keep_going)


def _joined(parts: list[Run]) -> Run:
    """Searches of separate periods as one search of the schedule."""
    length = max(len(part.history) for part in parts)
    history = np.zeros(length)
    for part in parts:
        history += _padded(part.history, length)
    outputs = np.concatenate([part.x for part in parts])
    return Run(outputs, sum(part.fitness for part in parts), history, sum(part.evaluations for part in parts))


def _padded(history: Floats, length: int) -> Floats:
    return np.concatenate([history, np.full(length - len(history), history[-1])])


def _record(system: System, runs: list[Run], best: Run, settings: Settings) -> Search:
    length = max(len(found.history) for found in runs)
    samples = np.unique(np.linspace(0, length - 1, _HISTORY_POINTS + 1).astype(int))

    def costs(found: Run) -> Floats:
        fitness = _padded(found.history, length)[samples]
        penalised = fitness > min(found.fitness, PENALTY * REPAIR_TOLERANCE_MW) + PENALTY * REPAIR_TOLERANCE_MW / 2
        return np.where(penalised, np.nan, fitness * system.period_hours)

    def summary(found: Run) -> SearchRun:
        checked = audit(system, found.x.reshape(system.shape))
        return SearchRun(checked.cost, checked.violation_mw, checked.feasible, found.generations, found.evaluations)

    mean = np.mean([costs(found) for found in runs], axis=0)
    return Search(tuple(map(summary, runs)), settings.population, settings.generations, samples, costs(best), mean, 0.0)
