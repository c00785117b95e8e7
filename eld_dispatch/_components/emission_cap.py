"""A cap on the emission of all periods together.

Emission is counted here in MW for one period, at the fleet's `emission_per_mwh`, so that the usual tolerances suit it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._model import Prices, Schedule, Solution, System
from .._model.audit import Constraints, at_most, in_last_period
from .._model.parts import Floats, Ints
from .._program import Model, Problem
from .._program.amounts import AmountCurves, amount_range
from .component import Component, Miss


@dataclass(frozen=True, eq=False)
class EmissionCap(Component):
    name = "emission cap"
    holds_in_part = True
    moves_prices = True
    blamed_before_balance = False

    mass: float | None = None  # an option gives it, and no table

    def in_window(self, system: System, periods: Ints, done: Schedule | None, plan: Schedule | None) -> Self:
        if self.mass is None:
            return self
        emitted = system.emitted(done).sum() if done else 0.0
        held_back = system.emitted(plan)[periods[-1] + 1 :].sum() if plan else 0.0
        return replace(self, mass=float(self.mass - emitted - held_back))

    def can_bind(self, problem: Problem) -> bool:
        return self.mass is not None

    def has_curved_rows(self, problem: Problem) -> bool:
        return not AmountCurves.of(problem, "emission").is_straight.all()

    def formulate(self, model: Model) -> None:
        """Σ emission ≤ cap. The row counts as the last period's, and any other periods emit the least that they can."""
        assert self.mass is not None
        problem, rate = model.problem, model.system.emission_per_mwh
        elsewhere = np.delete(amount_range(problem.whole, "emission")[0], problem.periods, axis=0).sum()
        allowed = self.mass / model.system.period_hours - elsewhere
        last = np.array([problem.shape[0] - 1])
        emitted = model.amount("emission").total()
        model.require(self.name, emitted * (1 / rate), high=allowed / rate, index=(last, 0 * last))

    def add_prices(self, model: Model, duals: Floats, prices: Prices) -> Prices:
        dual = model.duals_by_index(self.name, duals, (model.fleet.shape[0], 1)).sum()
        return replace(prices, emission_cap=float(0.0 - dual / model.system.emission_per_mwh))

    def describe(self, problem: Problem, miss: Miss) -> str:
        return f"The emission cap of {self.mass:,.10g} cannot be met."

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        """The value is the emission so far."""
        if self.mass is not None:
            emitted = np.cumsum(system.emitted(schedule).sum(axis=1))[:, None]
            group = at_most(self.name, ("system",), emitted, in_last_period(system, self.mass))
            yield group.measured_in("mass", system.emission_per_mw)

    def shadow_price(self, solution: Solution, group: Constraints) -> float:
        assert solution.prices
        return np.nan if solution.prices.emission_cap is None else solution.prices.emission_cap
