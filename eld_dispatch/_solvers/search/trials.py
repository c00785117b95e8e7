"""Runs of the built-in algorithms on one fitness, and the audit of anyone's run."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field

import numpy as np

from ..._jit import core_count
from ..._model import Floats, Ints, System
from ..._model.comparison import AuditedRun
from ..._program.fleet import ALLOWED_MISS_MW
from ...cdmde._algorithms import ALGORITHMS, run_algorithm
from ...cdmde._engine import Run
from ...cdmde._random import new_stream
from ...cdmde._rivals.kinds import L_SHADE
from ...cdmde._settings import MIN_POPULATION
from ...cdmde._tuning import Tuning
from ..completion import audit_outputs
from .fitness import Fitness
from .repair import PENALTY

_MOST_POPULATION_VALUES = 10_000_000  # about 500 MB for a run
_LEAST_PENALTY = PENALTY * ALLOWED_MISS_MW
_REPORT_SECONDS = 0.1


@dataclass(frozen=True)
class Contest:
    """What is the same for every algorithm."""

    system: System
    fitness: Fitness
    checkpoints: Ints  # counts of evaluations; the last is the budget
    runs: int
    seed: int
    population: int
    tuning: Tuning = field(default_factory=dict)  # of the one algorithm that runs

    def wanted_population(self, name: str) -> int:
        """L-SHADE's shrinking population is part of the algorithm."""
        if "population" in self.tuning:
            return int(self.tuning["population"])
        algorithm = ALGORITHMS[name]
        return algorithm.population(len(self.fitness.low)) if algorithm.rival == L_SHADE else self.population

    def population_of(self, name: str) -> int:
        fits_in_memory = max(_MOST_POPULATION_VALUES // len(self.fitness.low), MIN_POPULATION)
        return min(self.wanted_population(name), fits_in_memory)

    def warm_up(self, name: str) -> None:
        """Compile or load what the runs need, so that their times leave it out."""
        bounds = self.fitness.low, self.fitness.high
        run_algorithm(name, self.fitness.compiled(), bounds, [MIN_POPULATION], new_stream(0))

    def run_built_in(self, name: str, report_done: Callable[[int], None]) -> tuple[AuditedRun, ...]:
        """On all cores."""
        stop = threading.Event()
        with ThreadPoolExecutor(min(core_count(), self.runs)) as pool:
            futures = [pool.submit(self._one_run, name, run, stop) for run in range(self.runs)]
            try:
                while waiting := wait(futures, _REPORT_SECONDS).not_done:
                    report_done(self.runs - len(waiting))
            finally:  # on Ctrl-C, so that the workers end
                stop.set()
                pool.shutdown(cancel_futures=True)
        return tuple(future.result() for future in futures)

    def run_alone(self, name: str, run: int) -> AuditedRun:
        """For a worker in another process."""
        self.warm_up(name)
        return self._one_run(name, run, threading.Event())

    def _one_run(self, name: str, run: int, stop: threading.Event) -> AuditedRun:
        started = time.perf_counter()
        found = run_algorithm(
            name,
            self.fitness.compiled(),
            (self.fitness.low, self.fitness.high),
            self.checkpoints,
            new_stream(self.seed, run),
            population=self.population_of(name),
            tuning=self.tuning,
            keep_going=lambda _: not stop.is_set(),
        )
        return self.judged(found, time.perf_counter() - started)

    def judged(self, found: Run, seconds: float) -> AuditedRun:
        """`found.x` is already repaired."""
        output_mw = found.x.reshape(self.system.shape)
        checked = audit_outputs(self.system, output_mw)
        if not checked.feasible:
            return AuditedRun(None, checked.violation_mw, found.evaluations, seconds, self._never_feasible())
        history = np.where(found.history < checked.cost + _LEAST_PENALTY / 2, found.history, np.inf)
        return AuditedRun(checked.cost, checked.violation_mw, found.evaluations, seconds, history, output_mw)

    def failed(self, error: str, evaluations: int = 0, seconds: float = 0.0) -> AuditedRun:
        return AuditedRun(None, None, evaluations, seconds, self._never_feasible(), error=error)

    def lost(self, error: Exception) -> AuditedRun:
        return self.failed(f"its process was lost ({type(error).__name__})")

    def _never_feasible(self) -> Floats:
        return np.full(len(self.checkpoints), np.inf)
