"""A cap on the emission of all periods together, held by tangents that are added as answers call for them.

Emission is counted here in MW for one period, at the fleet's `emission_per_mwh`, so that the usual tolerances suit it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._model import Prices, Schedule, Solution, System
from .._model.audit import Constraints, at_most, in_last_period
from .._model.parts import Emission, Floats, Ints
from .._program import Model, Problem
from .component import Component, Miss

_CURVED, _TANGENT = "curved emission", "emission tangent"
_FIRST_TANGENTS = 7
_STEPS = 2**40  # a tangent's row is labelled with its place among so many steps of the range of output
_MET_MW = 1e-7  # a tenth of the audit's tolerance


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

    def formulate(self, model: Model) -> None:
        """Σ emission ≤ cap. The row counts as the last period's."""
        own = model.problem.derived(_Underestimate)
        most = np.maximum(own.convex.per_hour(own.low), own.convex.per_hour(own.high))
        curved = model.decide(_CURVED, 0.0, most, where=own.is_curved)
        emitted = curved + own.slope * model.output + own.intercept * model.on
        last = np.array([model.fleet.shape[0] - 1])
        model.require(self.name, emitted.total(), high=self._cap_in(model.problem), index=(last, 0 * last))
        for share in np.linspace(0, 1, _FIRST_TANGENTS):
            own.add_tangents(model, own.low + share * (own.high - own.low))

    def add_reached(self, model: Model, output_mw: Floats) -> bool:
        problem, own = model.problem, model.problem.derived(_Underestimate)
        emitted = own.convex.per_hour(output_mw) + own.slope * output_mw + own.intercept
        is_on = problem.must_run | (output_mw != 0)
        may_idle = problem.can_run & (own.low <= 0) & (emitted > 0)
        is_met = emitted[is_on | may_idle].sum() <= self._cap_in(problem) + _MET_MW
        return not is_met and own.add_tangents(model, output_mw)

    def _cap_in(self, problem: Problem) -> float:
        """Any other periods emit the least that they can."""
        assert self.mass is not None
        whole, system = problem.whole, problem.system
        own = whole.derived(_Underestimate)
        least = own.intercept + np.minimum(own.slope * own.low, own.slope * own.high)
        least = np.where(whole.must_run, least, np.minimum(least, 0)) * whole.can_run
        elsewhere = np.delete(least, problem.periods, axis=0).sum()
        return float(self.mass / (system.emission_per_mwh * system.period_hours) - elsewhere)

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


class _Underestimate:
    """By period and unit: the terms that curve upwards, and a line on or under the others."""

    def __init__(self, problem: Problem) -> None:
        own, fleet, rate = problem.system.emission, problem.when_on, problem.system.emission_per_mwh
        assert own
        none = np.zeros(fleet.shape[1])
        quad, exp_amp = np.maximum(own.quad, 0) / rate, np.maximum(own.exp_amp, 0) / rate
        self.convex = Emission(none, none, quad, exp_amp, own.exp_rate)
        concave = Emission(none, none, np.minimum(own.quad, 0), np.minimum(own.exp_amp, 0), own.exp_rate)
        has_range = fleet.low <= fleet.high  # screening reports any other
        self.low, self.high = np.where(has_range, fleet.low, 0.0), np.where(has_range, fleet.high, 0.0)
        self.width = np.where(self.high > self.low, self.high - self.low, 1.0)
        chord_slope = (concave.per_hour(self.high) - concave.per_hour(self.low)) / self.width
        self.intercept = (own.const + concave.per_hour(self.low) - chord_slope * self.low) / rate
        self.slope = (own.linear + chord_slope) / rate
        self.is_curved = problem.can_run & ((own.quad > 0) | (own.exp_amp > 0))

    def add_tangents(self, model: Model, output_mw: Floats) -> bool:
        """Wherever the tangents so far lie under the curve at these outputs. Whether there were any."""
        step = np.rint(_STEPS * (np.clip(output_mw, self.low, self.high) - self.low) / self.width).astype(np.int64)
        at = self._at(step)
        under = np.zeros(step.shape)
        for block in model.program.rows_named(_TANGENT):
            cells, known_step = block.index[:2], np.zeros(step.shape, np.int64)
            known_step[cells] = block.index[2]
            intercept, slope = self._tangent(self._at(known_step))
            under[cells] = np.maximum(under, intercept + slope * at)[cells]
        is_needed = self.is_curved & (self.convex.per_hour(at) - under > _MET_MW / step.size)
        if not is_needed.any():
            return False
        intercept, slope = self._tangent(at)
        above = model.own[_CURVED] - slope * model.output - intercept * model.on
        model.define(_TANGENT, above, low=0.0, where=is_needed, index=(*np.nonzero(is_needed), step[is_needed]))
        return True

    def _at(self, step: Ints) -> Floats:
        return self.low + step / _STEPS * (self.high - self.low)

    def _tangent(self, at: Floats) -> tuple[Floats, Floats]:
        slope = self.convex.slope(at)
        return self.convex.per_hour(at) - slope * at, slope
