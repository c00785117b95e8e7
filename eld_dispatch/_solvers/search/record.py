"""What is kept of the CDMDE runs: each one's audited result, and the convergence."""

import numpy as np

from ..._model.parts import Floats
from ..._model.solution import SearchRecord, SearchRun
from ..._program.problem import Problem
from ...cdmde._engine import Run
from ...cdmde._settings import Settings
from ..completion import audit_outputs
from ..search_limits import NOISE_MW
from .repair import PENALTY

_HISTORY_POINTS = 300
_LEAST_PENALTY = PENALTY * NOISE_MW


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
