"""The master LP (Dantzig and Wolfe): the cheapest blend of the units' known schedules that meets the shared rows.

Each row may be missed at a price, which keeps its dual in a box (Marsten, Hogan and Blankenship's boxstep).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...._model import Bools, Floats
from ...._program import Clock, Expression, Program, Variables
from .shared_rows import SharedRows
from .units import Schedules

_LEAST_WEIGHT = 1e-10
_MISSED_MW = 1e-7


@dataclass(frozen=True)
class Blend:
    cost: float  # with what is paid for the misses
    schedules: Schedules  # those that have a weight
    weight: Floats
    plain_output_mw: Floats
    prices: Floats  # by row
    missed_mw: Floats  # by slack
    unit_value: Floats  # by unit: the least cost less earnings of its known schedules

    def _mean(self, values: Floats | Bools) -> Floats:
        """By unit and period, of values by schedule and period."""
        total = np.zeros(self.plain_output_mw.shape)
        np.add.at(total, self.schedules.unit, self.weight[:, None] * values)
        return total

    @property
    def output_mw(self) -> Floats:
        return self.plain_output_mw + self._mean(self.schedules.output_mw)

    @cached_property
    def share_on(self) -> Floats:
        """0 for plain units."""
        return self._mean(self.schedules.on)

    @property
    def on(self) -> Bools:
        return self.share_on > 0.5

    @cached_property
    def is_undecided(self) -> Bools:
        return (self.share_on > 0) & (self._mean(~self.schedules.on) > 0)

    @property
    def is_missed(self) -> Bools:
        return np.abs(self.missed_mw) > _MISSED_MW

    @property
    def meets_rows(self) -> bool:
        return not self.is_missed.any()


class Master:
    """A schedule is held as its difference from its unit's `base`, which is mostly zeros."""

    def __init__(self, rows: SharedRows, base: Schedules, typical_mw: float) -> None:
        self._rows, self._base, self._typical_mw = rows, base, typical_mw
        self._base_terms = rows.terms_of(base)
        self._program = program = Program()
        program.prefers_primal_simplex = True
        self._direct = program.add_variables("direct", rows.direct_low, rows.direct_high)
        program.add_cost(rows.direct_cost * self._direct)
        self._added = program.add_variables("added", np.zeros(rows.easing.shape[1]), np.inf, size=typical_mw)
        self._taken = program.add_variables("taken", np.zeros(rows.easing.shape[1]), np.inf, size=typical_mw)
        self._weights = program.add_variables("weight", np.zeros(len(base)), np.inf, size=1.0)
        slack = _times(rows.easing, self._added) - _times(rows.easing, self._taken)
        value = _times(rows.direct_terms, self._direct) + slack + self._base_terms.sum(axis=1)
        self._shared = program.add_rows("shared", value, rows.low, rows.high)
        self._whole = program.add_rows("weights", self._weights, 1.0, 1.0)
        self.schedules = base

    def add(self, new: Schedules) -> None:
        program, place = self._program, np.searchsorted(self._base.unit, new.unit)
        base = self._base[place]
        weights = program.add_variables("weight", np.zeros(len(new)), np.inf, size=1.0)
        program.add_cost((new.cost - base.cost) * weights)
        program.extend_rows(self._shared, _times(self._rows.terms_of(new) - self._base_terms[:, place], weights))
        program.extend_rows(self._whole, weights.sum_by(place, len(self._base)))
        self._weights = Variables(np.append(self._weights.columns, weights.columns))
        self.schedules = self.schedules.joined(new)

    def solve(self, is_allowed: Bools, least_prices: Floats, most_prices: Floats, clock: Clock) -> Blend | None:
        """`is_allowed` goes by schedule. None if the time runs out."""
        program = self._program
        program.set_limits(self._weights, 0.0, np.where(is_allowed, np.inf, 0.0))
        program.cost[self._added.columns], program.cost[self._taken.columns] = most_prices, -least_prices
        answer = program.solve(clock)
        if answer.outcome != "solved":
            return None
        weight, prices = answer.value(self._weights), self._rows.allowed(answer.duals[self._shared.positions])
        used = np.flatnonzero(weight > _LEAST_WEIGHT)
        base = self._base
        earnings = base.earnings(self._rows.seen_by_units(prices))
        return Blend(
            cost=float(program.cost @ answer.values + base.cost.sum() + self._rows.constant_cost),
            schedules=self.schedules[used],
            weight=weight[used],
            plain_output_mw=self._rows.plain_output_mw(answer.value(self._direct)),
            prices=prices,
            missed_mw=answer.value(self._added) - answer.value(self._taken),
            unit_value=answer.duals[self._whole.positions] + base.cost - earnings,
        )

    def with_new_rows(self) -> "Master":
        master = Master(self._rows, self._base, self._typical_mw)
        master.add(self.schedules[np.arange(len(self._base), len(self.schedules))])
        return master


def _times(matrix: sparse.csc_array, variables: Variables) -> Expression:
    terms = matrix.tocoo()
    return Expression(terms.row, variables.columns[terms.col], terms.data, np.zeros(matrix.shape[0]))
