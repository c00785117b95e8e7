"""An objective that holds any algorithm to a number of evaluations, and keeps the best point that it was shown."""

from typing import Any, NamedTuple

import numpy as np

from .._jit import kernel
from ._engine import Run, compiled_objective, evaluate
from ._operators import Floats, RunState
from ._random import Stream
from ._restarts import evolve_variant
from ._rivals.shared import Ints, copy_point
from ._settings import Settings


class Tally(NamedTuple):
    checkpoints: Ints  # rising counts of evaluations; the last is the budget
    history: Floats  # the best fitness at each checkpoint
    passed: Ints  # one number: the checkpoints reached
    used: Ints  # one number: the evaluations made
    best_fitness: Floats  # one number
    best: Floats


class Budgeted(NamedTuple):
    inner: Any  # a compiled objective, or a Python one
    tally: Tally

    def __call__(self, points: Floats, fitness: Floats, stream: Stream) -> None:
        _evaluate(self, points, fitness, stream)


def new_tally(checkpoints: Ints, dimension: int) -> Tally:
    return Tally(
        checkpoints=checkpoints,
        history=np.full(len(checkpoints), np.inf),
        passed=np.zeros(1, np.int64),
        used=np.zeros(1, np.int64),
        best_fitness=np.full(1, np.inf),
        best=np.zeros(dimension),
    )


def tallied_run(tally: Tally) -> Run:
    """The history of a run that was stopped between two checkpoints ends with its best at the stop."""
    used, fitness = int(tally.used[0]), float(tally.best_fitness[0])
    history = tally.history[: tally.passed[0]]
    if used not in tally.checkpoints:
        history = np.append(history, fitness)
    return Run(tally.best, fitness, history, used)


@kernel
def _count(tally: Tally, points: Floats, fitness: Floats, evaluated: int) -> None:
    for row in range(evaluated):
        if fitness[row] < tally.best_fitness[0]:
            tally.best_fitness[0] = fitness[row]
            copy_point(points[row], tally.best)
        elif tally.used[0] == 0:  # so that there is a point even if no fitness is finite
            copy_point(points[row], tally.best)
        tally.used[0] += 1
        if tally.used[0] == tally.checkpoints[tally.passed[0]]:
            tally.history[tally.passed[0]] = tally.best_fitness[0]
            tally.passed[0] += 1
    for row in range(evaluated, len(fitness)):
        fitness[row] = np.inf


@compiled_objective(Budgeted)
def _evaluate(objective: Budgeted, points: Floats, fitness: Floats, stream: Stream) -> None:
    """Points past the budget are not evaluated, and count as infinitely bad."""
    tally = objective.tally
    allowed = min(len(points), tally.checkpoints[-1] - tally.used[0])
    if allowed > 0:
        evaluate(objective.inner, points[:allowed], fitness[:allowed], stream)
    _count(tally, points, fitness, allowed)


@kernel
def advance_variant(objective: Budgeted, state: RunState, settings: Settings, first: int, stop: int) -> None:
    evolve_variant(objective, state, settings, first, stop)
