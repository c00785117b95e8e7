"""The search for prices. The master LP proposes them, and each unit answers with its best schedule."""

import math
from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from ...._model import Bools, Floats
from ...._program import Clock, Problem
from .estimates import Estimate
from .master import Blend, Master
from .shared_rows import Count, SharedRows
from .units import Schedules, UnitPrograms

# How far a price may move in one round, as a share of the typical price.
_FIRST_REACH, _LEAST_REACH = 0.02, 0.003
_FIRST_OTHER_REACH, _LEAST_OTHER_REACH = 2.0, 0.05  # of a branch, a store or an energy limit, which have no estimate
_HOPELESS_REACH = 1e5  # a row that is missed even at such a price is taken as one that cannot be met
_WIDER, _MUCH_WIDER, _NARROWER = 2.0, 5.0, 0.7
_LEAST_GAIN = 0.1  # of a unit's even share of the gap allowed, for a schedule to be worth keeping
_NEAR_GAP = 1e-2  # only a blend this good shows which branches and losses matter
_ROUNDING = 1e-10  # of the terms of a bound


class State(NamedTuple):
    must_run: Bools  # by unit and period
    can_run: Bools
    prices: Floats  # by row: the best so far
    reach: Floats  # by slack of the master


class Pricing:
    """`state` may be replaced between calls of `settle`, to fix cells or to go back."""

    def __init__(self, problem: Problem, units: UnitPrograms, start: Estimate, typical_price: float) -> None:
        self.problem, self._units, self._typical_price = problem, units, typical_price
        self._rows = SharedRows(problem, units)
        self.scheduled_units = units.scheduled
        self.size_mw = np.abs(problem.when_on.high).max(axis=0)
        prices = self._rows.prices_from(start.energy_price, start.reserve_price)
        self.state = State(problem.must_run.T, problem.can_run.T, prices, np.zeros(0))
        self.bound = -math.inf  # for the cells as `state` fixes them
        self.start_afresh(self.state, start.schedules)

    @property
    def is_hopeless(self) -> bool:
        return bool(self.state.reach.max() >= _HOPELESS_REACH)

    def gap_of(self, blend: Blend) -> float:
        return (blend.cost - self.bound) / (abs(blend.cost) or 1.0)

    def start_afresh(self, state: State, known: Schedules) -> None:
        """With only these schedules, since a small master is far quicker."""
        self.state = state._replace(reach=np.maximum(state.reach, _FIRST_REACH))
        self._widen_state()
        first, self.bound = self.best_schedules(self.state.prices)
        self._master = Master(self._rows, first, float(self.size_mw.mean()) or 1.0)
        self._master.add(known[self._keeps_fixings(known)])

    def with_counts(self, counts: Sequence[Count]) -> "Pricing":
        """A copy whose bound is for the commitments that keep these counts. It must be started afresh."""
        pricing = copy(self)
        pricing._rows = self._rows.with_counts(counts, self.size_mw)
        return pricing

    def keep_margin(self, blend: Blend) -> None:
        """For commitments that hold with the true losses. No bound after this is valid."""
        self._rows.keep_margin(blend.output_mw.T)

    def best_schedules(self, prices: Floats) -> tuple[Schedules, float]:
        """Of the units that are not plain, with the bound at these prices: infinite if there is no schedule."""
        must_run, can_run = self.state.must_run, self.state.can_run
        schedules, values = self._units.best(self._units.scheduled, self._rows.seen_by_units(prices), must_run, can_run)
        if np.isinf(values).any():
            return schedules, math.inf
        terms = np.append(values, self._rows.value_without_units(prices))
        bound = float(terms.sum() - _ROUNDING * np.abs(terms).sum())
        return schedules, math.inf if bound > self._rows.impossible_cost else bound

    def settle(self, gap: float, clock: Clock, cutoff: float = math.inf) -> Blend | None:
        """Move the prices until the blend meets every row and costs at most `gap` more than the bound.

        Gives the last blend, even if the time ran out or the rows cannot be met.
        """
        self._widen_state()
        schedules, self.bound = self.best_schedules(self.state.prices)
        if self.bound >= cutoff:
            return None
        known = self._master.schedules
        self._master.add(schedules[~np.isin(schedules.unit, known.unit[self._keeps_fixings(known)])])
        blend = None
        while not clock.expired and self.bound < cutoff and not self.is_hopeless:
            prices, reach = self._rows.easing.T @ self.state.prices, self._typical_price * self.state.reach
            is_allowed = self._keeps_fixings(self._master.schedules)
            latest = self._master.solve(is_allowed, prices - reach, prices + reach, clock)
            if latest is None:
                break
            blend = latest
            tolerance = gap * abs(blend.cost)
            is_settled = blend.cost - self.bound <= tolerance
            if not (is_settled and blend.meets_rows):
                is_settled = self._try_prices(blend, tolerance)
            is_near = is_settled or self.gap_of(blend) <= _NEAR_GAP
            if is_near and self._rows.add_reached(blend.output_mw.T):
                self._master = self._master.with_new_rows()
                self.state = self.state._replace(reach=np.maximum(self.state.reach, _FIRST_REACH))
                self._widen_state()
            elif is_settled and blend.meets_rows:
                break
        return blend

    def _try_prices(self, blend: Blend, tolerance: float) -> bool:
        """Move to the blend's prices if they give a better bound. Whether there are no better ones within reach."""
        schedules, bound = self.best_schedules(blend.prices)
        earnings = schedules.earnings(self._rows.seen_by_units(blend.prices))
        gain = blend.unit_value - (schedules.cost - earnings)
        self._master.add(schedules[gain * len(gain) > _LEAST_GAIN * tolerance])
        prices, reach, is_better = self.state.prices, self.state.reach, bound > self.bound
        if is_better:
            prices, self.bound = blend.prices, bound
        is_settled = bool(min(gain.sum(), blend.cost - self.bound) <= tolerance)
        if is_settled or is_better:
            reach = np.where(blend.is_missed, (_MUCH_WIDER if is_settled else _WIDER) * reach, reach)
        else:
            reach = np.maximum(_NARROWER * reach, np.where(self._rows.is_by_period, _LEAST_REACH, _LEAST_OTHER_REACH))
        self.state = self.state._replace(prices=prices, reach=reach)
        return is_settled

    def _keeps_fixings(self, schedules: Schedules) -> Bools:
        must_run, can_run = self.state.must_run[schedules.unit], self.state.can_run[schedules.unit]
        return np.asarray(np.where(schedules.on, can_run, ~must_run).all(axis=1))

    def _widen_state(self) -> None:
        """To the rows that have been added since it was made."""
        prices = np.pad(self.state.prices, (0, len(self._rows) - len(self.state.prices)))
        reach = np.where(self._rows.is_by_period, _FIRST_REACH, _FIRST_OTHER_REACH)
        reach[: len(self.state.reach)] = self.state.reach
        self.state = self.state._replace(prices=prices, reach=reach)
