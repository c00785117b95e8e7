"""Searches by pair moves: a plain descent, and one that pushes a few units off course and descends again."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from ..._model import Floats, Ints
from ..._program import Clock, Problem
from ..._program.fleet import AMP, FREQ, LINEAR, Fleet, for_kernels
from ..search_limits import SearchLimits
from ..searched_components import search_limits
from .pair_moves import improve_pairs, new_pair_tables

# Work is counted in moves of one pair in one period. A fixed amount keeps the result the same on every machine.
_MOST_WORK = 30_000
_WORK_PER_BATCH = 5_000
_ROW_TERMS_PER_MOVE = 100  # checking this many terms of the limits takes as long as a move
_LOSS_TERMS_PER_MOVE = 2_000
_MOST_IDLE_BATCHES = 8
_STEP_DECADES = (-4.0, -0.5)  # a trial step is 10 to this power, times the unit's range

STAGE = "iterated local search"

_LONGEST_WINDOW = 9  # periods
_MOST_UNITS = 10  # in one trial
_MOST_PUSHED_PAIRS = 8
_MOST_SWEEPS = 4  # of the descent over all pairs
_PUSHED_STEP_DECADES = (-3.0, -0.5)
_PUSH_WITHOUT_RIPPLE = 0.2  # of the mean linear cost
_TEMPERATURE = 0.001  # of what a push is worth over a unit's range
_DESCENT_ENDS_MW = 1e-3  # when a sweep saves less than the push is worth on this much
_NEW_BEST, _PROGRESS = 1e-9, 0.01  # savings that count as such, as shares of the temperature
_IDLE_TRIALS_PER_PERIOD = 500  # the search ends after this many without progress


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


class IteratedSearch:
    """Slightly worse schedules are accepted along the way, as in annealing at one temperature."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._fleet, self._limits = problem.fleet, search_limits(problem)
        self._random = np.random.default_rng(seed)
        self._tables = new_pair_tables(self._fleet.select(slice(_LONGEST_WINDOW)))
        range_mw = (self._fleet.high - self._fleet.low).max(axis=0)
        self._free_units = np.flatnonzero(range_mw > 0)
        self._push = _typical_push(self._fleet)
        self._temperature = _TEMPERATURE * self._push * float(np.median(range_mw))

    def run(self, output_mw: Floats, keep_going: Callable[[], bool]) -> Floats:
        """The best schedule met."""
        schedule, best = for_kernels(output_mw), output_mw.copy()
        above_best, idle_trials = 0.0, 0
        while len(self._free_units) > 1 and idle_trials < _IDLE_TRIALS_PER_PERIOD * len(schedule) and keep_going():
            idle_trials += 1
            window = self._random_window(len(schedule))
            trial = schedule[window].copy()
            fleet = self._between_neighbours(schedule, window)
            change = self._push_and_descend(fleet, self._limits.select(window), trial)
            if change >= self._temperature * self._random.exponential():
                continue
            schedule[window] = trial
            above_best += change
            if above_best < -_PROGRESS * self._temperature:
                idle_trials = 0
            if above_best < -_NEW_BEST * self._temperature:
                best[:] = schedule
                above_best = 0.0
        return best

    def _random_window(self, periods: int) -> slice:
        length = int(self._random.integers(1, _LONGEST_WINDOW + 1))
        start = int(self._random.integers(1 - length, periods))
        return slice(max(start, 0), min(start + length, periods))

    def _between_neighbours(self, schedule: Floats, window: slice) -> Fleet:
        """These periods, within a ramp of the fixed ones on either side."""
        fleet, limits = self._fleet.select(window), self._limits
        start, stop = window.start, window.stop
        if start > 0:
            fleet.low[0] = np.maximum(fleet.low[0], schedule[start - 1] - limits.ramp_down[start])
            fleet.high[0] = np.minimum(fleet.high[0], schedule[start - 1] + limits.ramp_up[start])
        if stop < len(schedule):
            fleet.low[-1] = np.maximum(fleet.low[-1], schedule[stop] - limits.ramp_up[stop])
            fleet.high[-1] = np.minimum(fleet.high[-1], schedule[stop] + limits.ramp_down[stop])
        return fleet

    def _push_and_descend(self, fleet: Fleet, limits: SearchLimits, trial: Floats) -> float:
        """Change the trial in place, and return the change in its cost."""
        random = self._random

        def saving_from(pairs: Ints, steps: Floats, pushes: Floats) -> float:
            return improve_pairs(fleet, limits, self._tables, trial, pairs, steps, pushes)

        units = random.permutation(self._free_units)[:_MOST_UNITS]
        pairs = np.array(list(combinations(units, 2)))
        pushed_count = 1 + int(random.integers(_MOST_PUSHED_PAIRS))
        pushed = random.permuted(random.permutation(pairs)[:pushed_count], axis=1)
        change = -saving_from(pushed, np.zeros(len(pushed)), self._push * random.normal(size=len(pushed)))
        if change == 0:
            return 0.0
        range_mw = (fleet.high - fleet.low).max(axis=0)
        for _ in range(_MOST_SWEEPS):
            pairs = random.permutation(pairs)
            steps = range_mw[pairs[:, 0]] * 10 ** random.uniform(*_PUSHED_STEP_DECADES, len(pairs))
            saving = saving_from(pairs, steps, np.zeros(len(pairs)))
            change -= saving
            if saving < _DESCENT_ENDS_MW * self._push:
                break
        return change


def _typical_push(fleet: Fleet) -> float:
    """A cost per MW that can lift a unit out of a valve point."""
    ripple_slopes = fleet.pieces[AMP] * fleet.pieces[FREQ]
    if ripple_slopes.any():
        return float(np.median(ripple_slopes[ripple_slopes > 0]))
    return _PUSH_WITHOUT_RIPPLE * float(np.abs(fleet.pieces[LINEAR]).mean())
