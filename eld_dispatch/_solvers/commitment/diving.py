"""A quick commitment: solve the LP, turn on the units that it most nearly runs, and solve it again."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._components import Switching
from ..._model import TOLERANCE_MW, Bools, Floats, Schedule
from ..._program import Clock, Problem
from ..._program.answer import Basis
from ..formulation.prices import read_prices
from .freeing import cutoff_below, noisy_sizes, some_periods
from .program import CommitmentProgram, Found, first_segments
from .turns import WHOLE, Turns, solve_below

_PARTS = 2  # of a curved cost; the dispatch that follows is exact

_LEAST_CORE_CELLS = 1_000  # of open states. With fewer, the MILP soon does better than a careful rounding
# The core keeps these states open: those near a start or a stop, and these shares of the rest, by their margins.
_NEAR_PERIODS = 2
_OFF_KEPT_OPEN, _ON_KEPT_OPEN = 0.1, 0.5

# What is freed to be decided again, as shares.
_PERIODS_CHANCE, _FREED_PERIODS, _FREED_UNITS = 0.5, (1 / 4, 2 / 3), 0.6


class Dive:
    """Starts by solving the LP, from this basis if there is one."""

    def __init__(self, problem: Problem, clock: Clock, basis: Basis | None = None) -> None:
        segments = first_segments(problem, _PARTS)
        self._relaxed = CommitmentProgram(problem, segments=segments, is_integer=False)
        self._problem, self.model = problem, self._relaxed.model
        self.model.program.first_basis = basis
        self._size_mw = problem.when_on.high.max(axis=0)
        self._first = self._relaxed.solve(clock)
        self.answer = self._first.answer
        self.is_solved = self.answer.outcome == "solved"
        self.bound = np.inf if self.answer.outcome == "infeasible" else self.answer.bound
        self.basis = self.model.program.basis() if self.is_solved else basis

    def round_in_steps(self, clock: Clock, careful_time: Clock | None = None) -> Found | None:
        return Turns(self._relaxed, clock).round(self._first, self._size_mw, careful_time)

    def round_again(self, best: Found, random: np.random.Generator, clock: Clock) -> Found | None:
        """Free a part of this commitment, and decide it again. None unless that is cheaper."""
        assert best.on is not None
        problem, is_free = self._problem, _some_cells(self._problem.shape, random)
        must_run, can_run = problem.must_run | (best.on & ~is_free), problem.can_run & (best.on | is_free)
        self.model.program.set_limits(self._relaxed.on, must_run.astype(float), can_run.astype(float))
        cutoff = cutoff_below(best.answer.bound)
        freed = solve_below(self._relaxed, cutoff, clock)
        size_mw = noisy_sizes(self._size_mw, random)
        return freed and Turns(self._relaxed, clock, cutoff).round(freed, size_mw, clock)

    def of_core(self, clock: Clock) -> "Dive | None":
        """With the states fixed that the LP leaves in no doubt, which makes each turn several times quicker."""
        if self._problem.open_cells < _LEAST_CORE_CELLS or clock.expired:
            return None
        problem, share = self._problem, self.answer.value(self._relaxed.on)
        is_open, margin = problem.can_run & ~problem.must_run, self._margin()
        stays_off = is_open & ~_with_neighbours(share > WHOLE, _NEAR_PERIODS)
        stays_on = is_open & ~_with_neighbours(share < 1 - WHOLE, _NEAR_PERIODS)
        stays_off &= ~_with_neighbours(_highest(margin, stays_off, _OFF_KEPT_OPEN), 1)
        stays_on &= ~_highest(-margin, stays_on, _ON_KEPT_OPEN)
        return Dive(problem.committing(stays_on, ~stays_off), clock)

    def _margin(self) -> Floats:
        """By period and unit: what each MWh would earn at full output, at the LP's prices."""
        problem, system = self._problem, self._problem.system
        prices, top_mw = read_prices(self.model, self.answer.duals, "marginal"), problem.when_on.high
        price = prices.balance[:, None]
        if system.network and prices.bus is not None:
            price = prices.bus[:, system.network.unit_bus]
        cost = system.running_cost(Schedule(top_mw, problem.can_run)) / system.period_hours
        return np.asarray(price - cost / np.maximum(top_mw, TOLERANCE_MW))

    def round_at_once(self) -> Bools:
        """In each period the likeliest units, up to the capacity that the LP runs. They may have no dispatch."""
        problem, share = self._problem, self.answer.value(self._relaxed.on)
        capacity_mw = np.maximum(problem.when_on.high, 0)
        order = np.argsort(-share, axis=1, kind="stable")
        in_order_mw = np.take_along_axis(capacity_mw, order, axis=1)
        before_mw = in_order_mw.cumsum(axis=1) - in_order_mw
        is_needed = np.zeros(share.shape, bool)
        wanted_mw = (share * capacity_mw).sum(axis=1, keepdims=True)
        np.put_along_axis(is_needed, order, before_mw < (1 - WHOLE) * wanted_mw, axis=1)
        return _with_minimum_times(problem, is_needed | (share > 1 - WHOLE))


def _with_minimum_times(problem: Problem, on: Bools) -> Bools:
    """A unit runs through a rest that is too short, and on to the end of its least run."""
    up_periods, down_periods = Switching.of(problem.system).least_periods(problem.system)
    for unit, (own, was_on) in enumerate(zip(on.T, problem.was_on, strict=True)):
        rest_began = 0 if was_on == 1 or (np.isnan(was_on) and own[0]) else None
        for period in range(len(own)):
            if not own[period]:
                continue
            if rest_began is not None and period - rest_began < down_periods[unit]:
                own[rest_began:period] = True
            else:
                own[period : period + up_periods[unit]] = True
            rest_began = period + 1
    return on & problem.can_run


def _with_neighbours(cells: Bools, periods: int) -> Bools:
    padded = np.pad(cells, [(periods, periods), (0, 0)])
    return np.asarray(sliding_window_view(padded, 2 * periods + 1, axis=0).any(axis=2))


def _highest(values: Floats, among: Bools, share: float) -> Bools:
    return among & (values >= np.quantile(values[among], 1 - share)) if among.any() else among


def _some_cells(shape: tuple[int, ...], random: np.random.Generator) -> Bools:
    """Either some periods in a row, or some units."""
    periods, units = shape
    if random.random() < _PERIODS_CHANCE:
        return np.broadcast_to(some_periods(periods, _FREED_PERIODS, random)[:, None], shape)
    return np.broadcast_to(random.random(units) < _FREED_UNITS, shape)
