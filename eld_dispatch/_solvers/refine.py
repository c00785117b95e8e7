"""Local improvement of a feasible dispatch."""

import numpy as np

from .._model.parts import Floats, Ints
from .clock import Clock
from .pair_moves import improve_pairs, new_pair_tables
from .problem import Problem

STAGE = "refinement"

_MOST_PAIR_PERIODS = 30_000
_SLICE_PAIR_PERIODS = 5_000


def refine(problem: Problem, output_mw: Floats, seed: int, clock: Clock, until: float) -> Floats:
    """Move load between pairs of units until that saves nothing, or a fixed amount of work is done."""
    schedule, random = np.array(output_mw, order="C"), np.random.default_rng(seed)
    periods, count = problem.shape
    tables = new_pair_tables(problem)
    with clock.loading():
        improve_pairs(problem, tables, schedule, np.zeros((0, 2), np.int64), np.zeros(0), np.zeros(0))
    periods *= 1 + (problem.shift.size + problem.b[0].size // 20) // 100  # in effort
    idle, at_once = 0, max(1, min(count * count, _SLICE_PAIR_PERIODS // periods))
    for _ in range(max(1, _MOST_PAIR_PERIODS // (at_once * periods)) if count > 1 else 0):
        if idle >= 8 or clock.elapsed >= until:
            break
        saving = improve_pairs(problem, tables, schedule, *_random_pairs(problem, at_once, random), np.zeros(at_once))
        idle = 0 if saving > 0 else idle + 1
    return schedule


def _random_pairs(problem: Problem, count: int, random: np.random.Generator) -> tuple[Ints, Floats]:
    """Pairs of distinct units, each with a step of any size from tiny to a good part of a unit's range."""
    units = problem.shape[1]
    first = random.integers(units, size=count)
    pairs = np.column_stack([first, (first + random.integers(1, units, size=count)) % units])
    return pairs, (problem.high - problem.low).max(axis=0)[first] * 10 ** random.uniform(-4, -0.5, count)
