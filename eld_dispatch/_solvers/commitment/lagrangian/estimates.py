"""Quick estimates with no LP. They see only demand, losses and reserve, so they prove nothing.

Their prices go by period: one on output, and one on capacity, which is output plus reserve. The two hardly disturb each
other, so each can be moved by its own shortage.
"""

from collections import deque
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...._model import Bools, Floats, Kind
from ...._program import Clock, Problem
from .units import Schedules, UnitPrices, UnitPrograms

_ROUNDS, _KEPT_ROUNDS = 60, 12
_FIRST_STEP, _LEAST_STEP, _MOST_STEP = 0.05, 0.004, 10.0  # as shares of the typical price
_LONGER, _SHORTER = 1.25, 0.6
_MOST_COVER_ROUNDS, _COVER_STEP = 80, 0.005
_OUTPUT, _CAPACITY = range(2)


class Estimate(NamedTuple):
    energy_price: Floats
    reserve_price: Floats
    schedules: Schedules  # of the last rounds


class Estimates:
    def __init__(self, problem: Problem, units: UnitPrograms) -> None:
        self._problem, self._units = problem, units
        self._merit_order_prices = _merit_order_prices(problem, units)
        self.typical_price = float(np.abs(self._merit_order_prices).mean()) or 1.0
        self._needs_reserve = problem.system.demand.reserve_mw > 0

    def prices(self, clock: Clock) -> Estimate:
        """Each price steps toward its shortage: further while that keeps its sign, and less far once it changes."""
        prices = np.stack([self._merit_order_prices, np.zeros(self._problem.shape[0])])
        step, direction = np.full(prices.shape, _FIRST_STEP), np.zeros(prices.shape)
        kept: deque[tuple[Floats, Schedules]] = deque(maxlen=_KEPT_ROUNDS)
        for _ in range(_ROUNDS):
            schedules, short_mw = self._shortage(prices, self._problem.must_run.T)
            kept.append((prices, schedules))
            if clock.expired:
                break
            before, direction = direction, np.sign(short_mw)
            direction[_CAPACITY, ~self._needs_reserve | ((prices[_CAPACITY] == 0) & (short_mw[_CAPACITY] < 0))] = 0
            step = np.clip(step * np.where(before * direction > 0, _LONGER, _SHORTER), _LEAST_STEP, _MOST_STEP)
            prices = prices + self.typical_price * step * direction
            prices[_CAPACITY] = np.maximum(prices[_CAPACITY], 0)
        mean = np.mean([own for own, _ in kept], axis=0)
        schedules = reduce(Schedules.joined, [own for _, own in kept]).distinct()
        return Estimate(mean.sum(axis=0), mean[_CAPACITY], schedules)

    def cover(self, estimate: Estimate, must_run: Bools, spare_share: float, clock: Clock) -> Bools:
        """By unit and period: these cells, and the cheapest others that give enough capacity and some to spare."""
        prices = np.stack([estimate.energy_price - estimate.reserve_price, estimate.reserve_price])
        step, on = np.full(prices.shape[1], _COVER_STEP), self._problem.must_run.T | must_run
        spare_mw = spare_share * np.abs(self._problem.when_on.demand)
        for _ in range(_MOST_COVER_ROUNDS):
            schedules, short_mw = self._shortage(prices, on)
            on[schedules.unit] |= schedules.on
            is_short = short_mw[_CAPACITY] + spare_mw > 0
            if not is_short.any() or clock.expired:
                break
            prices[_CAPACITY] += np.where(is_short, self.typical_price * step, 0.0)
            step = np.where(is_short, _LONGER * step, step)
        return on

    def _shortage(self, prices: Floats, must_run: Bools) -> tuple[Schedules, Floats]:
        """What the units do at these prices, and by how much their output and their capacity fall short."""
        problem, units, fleet = self._problem, self._units, self._problem.when_on
        energy_price = np.broadcast_to(prices.sum(axis=0), must_run.shape)
        earned = UnitPrices(energy_price, prices[_CAPACITY])
        schedules, _ = units.best(units.scheduled, earned, must_run, problem.can_run.T)
        output_mw = np.where(energy_price > units.first_slope, fleet.high.T, fleet.low.T)
        output_mw[problem.system.units.kind == Kind.STORE] = 0.0
        output_mw[schedules.unit] = schedules.output_mw
        short_mw = -fleet.surplus_mw(output_mw.T)
        reserve_short_mw = problem.system.demand.reserve_mw - schedules.reserve_mw.sum(axis=0)
        return schedules, np.stack([short_mw, short_mw + reserve_short_mw])


def _merit_order_prices(problem: Problem, units: UnitPrograms) -> Floats:
    """By period: the cost per MW, at full output, of the dearest unit that the demand needs."""
    fleet = problem.when_on
    capacity_mw = np.maximum(fleet.high, 0)
    full_load_price = units.cost_at_most.T / np.where(capacity_mw > 0, capacity_mw, np.inf)
    order = np.argsort(full_load_price, axis=1)
    is_short = np.take_along_axis(capacity_mw, order, axis=1).cumsum(axis=1) < fleet.demand[:, None]
    marginal = np.minimum(is_short.sum(axis=1, keepdims=True), problem.shape[1] - 1)
    return np.take_along_axis(full_load_price, np.take_along_axis(order, marginal, axis=1), axis=1)[:, 0]
