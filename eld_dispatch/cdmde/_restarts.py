"""The DE loop with fresh starts. It stands apart so that a solve, which runs only the paper's, does not compile it."""

from typing import Any

import numpy as np

from .._jit import helper, kernel
from ._engine import evolve
from ._operators import RunState, best_and_worst, scatter
from ._settings import Settings

_TIED = 1e-12  # as a share of the best fitness: what rounding alone can explain
_COLLAPSED = 0.5  # a population has nothing more to find once this share of it ties with its best


@kernel
def restart_if_collapsed(state: RunState) -> None:
    """Scatter all members but the best. They are not evaluated: any trial will take their place."""
    best, _ = best_and_worst(state.fitness)
    least = state.fitness[best]
    tied = 0
    for member in range(len(state.fitness)):
        if state.fitness[member] - least <= _TIED * abs(least):
            tied += 1
    if tied < _COLLAPSED * len(state.fitness):
        return
    for member in range(len(state.fitness)):
        if member != best:
            scatter(state, member)
            state.fitness[member] = np.inf


@helper
def evolve_variant(objective: Any, state: RunState, settings: Settings, first: int, stop: int) -> None:
    """The engine's `evolve`, for any of VARIANTS."""
    for generation in range(first, stop):
        if settings.restarts and generation > 0:
            restart_if_collapsed(state)
        evolve(objective, state, settings, generation, generation + 1)
