"""CDMDE on dispatch: independent runs on all cores, and what is kept of each."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..._jit import core_count
from ..._model import CaseError, Floats, Options
from ..._model.solution import SearchRecord, SearchRun
from ..._program import Clock, Problem
from ...cdmde._engine import Run, run
from ...cdmde._random import new_stream
from ...cdmde._settings import MIN_POPULATION, Settings
from ..completion import audit_outputs
from ..search_limits import NOISE_MW
from ..searched_components import search_limits
from .repair import PENALTY, advance, new_objective

STAGE = "CDMDE search"

_MOST_POPULATION_VALUES = 200_000_000  # about 5 GB, with the trials
# The paper runs 300 generations on 3 units and 3000 on 38.
_GENERATIONS_PER_OUTPUT, _FEWEST_GENERATIONS, _MOST_GENERATIONS = 100, 300, 3000
# A default search may handle this many outputs: the paper's 38-unit run where a proof follows, far more alone.
_MOST_WORK = {"auto": 4.6e6, "cdmde": 1e9}
_COEFFICIENTS_PER_OUTPUT = 100  # this many loss or flow coefficients take as long as repairing one output
_ONE_GENERATION = Settings(MIN_POPULATION, generations=1, inherited=1)

_HISTORY_POINTS = 300
_LEAST_PENALTY = PENALTY * NOISE_MW


def search(problem: Problem, options: Options, clock: Clock) -> tuple[Floats, SearchRecord]:
    """The best run's dispatch, and the record of all runs."""
    if options.population * problem.fleet.low.size > _MOST_POPULATION_VALUES:
        raise CaseError(f"--population {options.population} needs too much memory for a case of this size")
    searcher = _Searcher(problem, options, clock)
    started = clock.elapsed
    with ThreadPoolExecutor(min(core_count(), options.runs)) as pool:
        try:
            runs = [found for found in pool.map(searcher.one_run, range(options.runs)) if found]
        finally:
            searcher.stop.set()  # on Ctrl-C, so that the workers end
    best = min(runs, key=lambda found: found.fitness)
    return best.x.reshape(problem.fleet.shape), record(problem, runs, best, searcher.settings, clock.elapsed - started)


class _Searcher:
    """What the runs share. Where nothing ties periods together, a run searches them one after another."""

    def __init__(self, problem: Problem, options: Options, clock: Clock) -> None:
        self._fleet, self._limits = problem.fleet, search_limits(problem)
        self._seed, self._clock = int(options.seed), clock
        periods = len(problem.periods)
        length = periods if problem.tied_to_previous.any() else 1
        self._blocks = [slice(first, first + length) for first in range(0, periods, length)]
        generations = options.generations or self._default_generations(options)
        self.settings = Settings(int(options.population), int(generations), inherited=1)
        self.stop = threading.Event()
        self._lock = threading.Lock()
        self._generations_done = 0
        self._generations_planned = options.runs * len(self._blocks) * (generations + 1)
        with clock.loading():
            objective = new_objective(self._fleet.select(slice(1)), self._limits.select(slice(1)))
            run(advance, objective, (self._fleet.low[0], self._fleet.high[0]), _ONE_GENERATION, new_stream(0))

    def _default_generations(self, options: Options) -> int:
        outputs = self._fleet.low.size
        coefficients = self._fleet.b.shape[1] + len(self._limits.row_weights)
        work_per_generation = options.population * outputs * (1 + coefficients / _COEFFICIENTS_PER_OUTPUT)
        wanted = min(max(_GENERATIONS_PER_OUTPUT * outputs, _FEWEST_GENERATIONS), _MOST_GENERATIONS)
        return max(1, min(wanted, int(_MOST_WORK[options.method] / work_per_generation)))

    def one_run(self, index: int) -> Run | None:
        """None for a run that there is no time to start. The first always gives a dispatch."""
        if index > 0 and self._is_over(self._clock):
            return None
        parts = []
        for position, block in enumerate(self._blocks):
            blocks_left = len(self._blocks) - position
            if blocks_left > 1 and self._is_over(self._clock):
                all_the_rest = slice(block.start, None)
                parts.append(self._search_block(all_the_rest, _ONE_GENERATION, (index, position), self._clock))
                break
            parts.append(self._search_block(block, self.settings, (index, position), self._clock.part(1 / blocks_left)))
        return joined(parts)

    def _search_block(self, block: slice, settings: Settings, stream_key: tuple[int, int], clock: Clock) -> Run:
        def keep_going(generations: int) -> bool:
            with self._lock:
                self._generations_done += generations
                clock.report(STAGE, self._generations_done / self._generations_planned)
            return not self._is_over(clock)

        fleet = self._fleet.select(block)
        objective = new_objective(fleet, self._limits.select(block))
        bounds = fleet.low.ravel(), fleet.high.ravel()
        return run(advance, objective, bounds, settings, new_stream(self._seed, *stream_key), keep_going)

    def _is_over(self, clock: Clock) -> bool:
        return clock.expired or self.stop.is_set()


def joined(parts: list[Run]) -> Run:
    """Searches of separate periods as one search of the schedule."""
    length = max(len(part.history) for part in parts)
    history = np.zeros(length)
    for part in parts:
        history += _padded(part.history, length)
    outputs = np.concatenate([part.x for part in parts])
    return Run(outputs, sum(part.fitness for part in parts), history, sum(part.evaluations for part in parts))


def record(problem: Problem, runs: list[Run], best: Run, settings: Settings, seconds: float) -> SearchRecord:
    system = problem.system
    length = max(len(found.history) for found in runs)
    sampled = np.unique(np.linspace(0, length - 1, _HISTORY_POINTS + 1).astype(int))

    def costs(found: Run) -> Floats:
        fitness = _padded(found.history, length)[sampled]
        penalised = fitness > min(found.fitness, _LEAST_PENALTY) + _LEAST_PENALTY / 2
        return np.where(penalised, np.nan, fitness * problem.money_unit * system.period_hours)

    def summary(found: Run) -> SearchRun:
        checked = audit_outputs(system, found.x.reshape(system.shape), problem.can_run)
        return SearchRun(checked.cost, checked.violation_mw, checked.feasible, found.generations, found.evaluations)

    return SearchRecord(
        runs=tuple(summary(found) for found in runs),
        population=settings.population,
        generations=settings.generations,
        sampled=sampled,
        best_history=costs(best),
        mean_history=np.mean([costs(found) for found in runs], axis=0),
        seconds=seconds,
    )


def _padded(history: Floats, length: int) -> Floats:
    return np.concatenate([history, np.full(length - len(history), history[-1])])
