"""The DE loop. Python runs it for a Python objective; a kernel that calls it compiles it with a compiled one."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._jit import compiled_by_class, helper
from ._operators import Floats, RunState, inherit, new_state, populate, propose, record, select
from ._random import Stream
from ._settings import Settings

Advance = Callable[[Any, RunState, Settings, int, int], None]

_SLICE_SECONDS = 0.02  # how long a run may go without looking at the clock or at Ctrl-C


def evaluate(objective: Any, points: Floats, fitness: Floats, stream: Stream) -> None:
    """Fill in the fitness of each point. The objective may repair the points in place."""
    objective(points, fitness, stream)


# `@compiled_objective(kind)` makes a function the compiled `evaluate` for objectives of the named tuple `kind`.
compiled_objective = compiled_by_class(evaluate)


@helper
def evolve(objective: Any, state: RunState, settings: Settings, first: int, stop: int) -> None:
    """Run the generations from `first` up to `stop`. Generation 0 makes the first population."""
    for generation in range(first, stop):
        if generation == 0:
            populate(state, settings)
            evaluate(objective, state.members, state.fitness, state.stream)
        else:
            propose(state, settings, generation)
            evaluate(objective, state.trials, state.trial_fitness, state.stream)
            select(state, settings)
            if settings.inherited > 0:
                worst = inherit(state, settings)
                evaluate(objective, state.members[worst : worst + 1], state.fitness[worst : worst + 1], state.stream)
        record(state, generation)


@dataclass(frozen=True)
class Run:
    x: Floats
    fitness: float
    history: Floats
    evaluations: int

    @property
    def generations(self) -> int:
        return len(self.history) - 1


def run(
    advance: Advance,
    objective: Any,
    bounds: tuple[Floats, Floats],
    settings: Settings,
    stream: Stream,
    keep_going: Callable[[int], bool] = lambda _: True,
) -> Run:
    """One run, in short slices. After each, `keep_going` is told how many generations it held.

    `advance` is `evolve` or a kernel that calls it. The slicing has no effect on the result.
    """
    state = new_state(*bounds, settings, stream)
    done, step = 0, 1
    while done <= settings.generations:
        started = time.perf_counter()
        step = min(step, settings.generations + 1 - done)
        advance(objective, state, settings, done, done + step)
        done += step
        if not keep_going(step):
            break
        step = max(1, int(step * min(8.0, _SLICE_SECONDS / (time.perf_counter() - started + 1e-9))))
    best = int(np.argmin(state.fitness))
    evaluations = settings.population * done + (done - 1) * (settings.inherited > 0)
    return Run(state.members[best].copy(), float(state.fitness[best]), state.history[:done], evaluations)
