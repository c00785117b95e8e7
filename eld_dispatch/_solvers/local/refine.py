"""Descent by pair moves from a feasible dispatch."""

import numpy as np

from ..._model.parts import Floats, Ints
from ..._program.clock import Clock
from ..._program.fleet import Fleet, for_kernels
from ..._program.problem import Problem
from ..searched_components import search_limits
from .pair_moves import improve_pairs, new_pair_tables

# Work is counted in moves of one pair in one period. A fixed amount keeps the result the same on every machine.
_MOST_WORK = 30_000
_WORK_PER_BATCH = 5_000
_ROW_TERMS_PER_MOVE = 100  # checking this many terms of the limits takes as long as a move
_LOSS_TERMS_PER_MOVE = 2_000
_MOST_IDLE_BATCHES = 8
_STEP_DECADES = (-4.0, -0.5)  # a trial step is 10 to this power, times the unit's range


def refine(problem: Problem, output_mw: Floats, seed: int, clock: Clock) -> Floats:
    """Move load between random pairs of units until that saves nothing, or a fixed amount of work is done."""
    fleet, limits = problem.fleet, search_limits(problem)
    periods, count = fleet.shape
    schedule = for_kernels(output_mw)
    if count == 1:
        return schedule
    tables = new_pair_tables(fleet)
    with clock.loading():
        improve_pairs(fleet, limits, tables, schedule, np.zeros((0, 2), np.int64), np.zeros(0), np.zeros(0))
    extra_work = limits.row_weights.size // _ROW_TERMS_PER_MOVE + fleet.b[0].size // _LOSS_TERMS_PER_MOVE
    work_per_pair = periods * (1 + extra_work)
    batch_size = max(1, min(count * count, _WORK_PER_BATCH // work_per_pair))
    random = np.random.default_rng(seed)
    idle_batches = 0
    for _ in range(max(1, _MOST_WORK // (batch_size * work_per_pair))):
        if idle_batches >= _MOST_IDLE_BATCHES or clock.expired:
            break
        pairs, steps = _random_pairs(fleet, batch_size, random)
        saving = improve_pairs(fleet, limits, tables, schedule, pairs, steps, np.zeros(batch_size))
        idle_batches = 0 if saving > 0 else idle_batches + 1
    return schedule


def _random_pairs(fleet: Fleet, size: int, random: np.random.Generator) -> tuple[Ints, Floats]:
    """Pairs of distinct units, each with a step of any size from tiny to a good part of a unit's range."""
    count = fleet.shape[1]
    first = random.integers(count, size=size)
    second = (first + random.integers(1, count, size=size)) % count
    range_mw = (fleet.high - fleet.low).max(axis=0)
    return np.column_stack([first, second]), range_mw[first] * 10 ** random.uniform(*_STEP_DECADES, size)
