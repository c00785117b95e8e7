"""Iterated local search for schedules: push a few units off course for a few periods, and descend again."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from .._model.parts import Floats
from .pair_moves import PairTables, improve_pairs, new_pair_tables
from .problem import AMP, FREQ, LINEAR, Problem

_LONGEST_WINDOW = 9
_MOST_UNITS = 10
_MOST_KICKS = 8
_MOST_SWEEPS = 4
_TEMPERATURE = 0.001  # of what a push is worth over a unit's range
_PATIENCE_PER_PERIOD = 500


def escape(problem: Problem, output_mw: Floats, seed: int, keep_going: Callable[[], bool]) -> Floats:
    """The best schedule met. Slightly worse ones are accepted along the way, as in annealing at one temperature."""
    random, tables = np.random.default_rng(seed), new_pair_tables(problem.periods(0, _LONGEST_WINDOW))
    schedule, best = np.array(output_mw, order="C"), output_mw.copy()
    free = np.flatnonzero((problem.high > problem.low).any(axis=0))
    slopes = problem.pieces[AMP] * problem.pieces[FREQ]
    push = float(np.median(slopes[slopes > 0])) if slopes.any() else 0.2 * float(np.abs(problem.pieces[LINEAR]).mean())
    temperature = _TEMPERATURE * push * float(np.median((problem.high - problem.low).max(axis=0)))
    above_best, idle = 0.0, 0
    while len(free) > 1 and idle < _PATIENCE_PER_PERIOD * len(schedule) and keep_going():
        length = int(random.integers(1, _LONGEST_WINDOW + 1))
        start = int(random.integers(1 - length, len(schedule)))
        start, stop = max(start, 0), min(start + length, len(schedule))
        trial = schedule[start:stop].copy()
        units = random.permutation(free)[:_MOST_UNITS]
        change = _kick_and_descend(_window(problem, schedule, start, stop), tables, trial, units, push, random)
        idle += 1
        if change < temperature * random.exponential():
            schedule[start:stop], above_best = trial, above_best + change
            if above_best < -1e-9 * temperature:
                best[:], idle, above_best = schedule, 0 if above_best < -0.01 * temperature else idle, 0.0
    return best


def _window(problem: Problem, schedule: Floats, start: int, stop: int) -> Problem:
    """These periods, within a ramp of the fixed ones on either side."""
    window = problem.periods(start, stop)
    if start > 0:
        window.low[0] = np.maximum(window.low[0], schedule[start - 1] - problem.ramp_down[start])
        window.high[0] = np.minimum(window.high[0], schedule[start - 1] + problem.ramp_up[start])
    if stop < len(schedule):
        window.low[-1] = np.maximum(window.low[-1], schedule[stop] - problem.ramp_up[stop])
        window.high[-1] = np.minimum(window.high[-1], schedule[stop] + problem.ramp_down[stop])
    return window


def _kick_and_descend(
    window: Problem, tables: PairTables, trial: Floats, units: np.ndarray, push: float, random: np.random.Generator
) -> float:
    """Change the trial in place, and return the change in its cost."""
    pairs, kicks = np.array(list(combinations(units, 2))), 1 + int(random.integers(_MOST_KICKS))
    kicked = random.permuted(random.permutation(pairs)[:kicks], axis=1)
    change = -improve_pairs(
        window, tables, trial, kicked, np.zeros(len(kicked)), push * random.normal(size=len(kicked))
    )
    spans = (window.high - window.low).max(axis=0)
    for _ in range(_MOST_SWEEPS if change else 0):
        pairs = random.permutation(pairs)
        steps = spans[pairs[:, 0]] * 10 ** random.uniform(-3, -0.5, len(pairs))
        change -= (saving := improve_pairs(window, tables, trial, pairs, steps, np.zeros(len(pairs))))
        if saving < 1e-3 * push:
            break
    return change
