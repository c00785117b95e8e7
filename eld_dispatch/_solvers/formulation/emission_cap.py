"""A cap on the emission of all periods together, held by tangents that are added as answers call for them.

Emission is counted here in MW for one period, at the fleet's `emission_per_mwh`, so that the usual tolerances suit it.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from ..._model.parts import Bools, Emission, Floats, Ints
from ..._model.system import System
from ..fleet import Fleet
from ..program.expressions import Linear, Variables
from .coupling import Coupling, Miss

if TYPE_CHECKING:
    from ..problem import Problem
    from .model import DispatchModel

_CURVED, _TANGENT = "curved emission", "emission tangent"
_FIRST_TANGENTS = 7
_STEPS = 2**40  # a tangent's row is labelled with its place among so many steps of the range of output
_MET_MW = 1e-7  # a tenth of the audit's tolerance


@dataclass(frozen=True, eq=False)
class EmissionCap(Coupling):
    name = "emission cap"
    audited_as = ("emission cap",)
    spans_schedule = True
    blamed_before_balance = False

    cap: float
    convex: Emission  # the terms that curve upwards
    intercept: Floats  # by period and unit: the other terms lie on or above this line
    slope: Floats
    low: Floats
    high: Floats
    running: Bools

    @classmethod
    def of(cls, system: System, fleet: Fleet) -> Self | None:
        if system.emission_cap is None or (own := system.emission) is None:
            return None
        rate, none = system.emission_per_mwh, np.zeros(fleet.shape[1])
        convex = Emission(none, none, np.maximum(own.quad, 0) / rate, np.maximum(own.exp_amp, 0) / rate, own.exp_rate)
        concave = Emission(none, none, np.minimum(own.quad, 0), np.minimum(own.exp_amp, 0), own.exp_rate)
        has_range = fleet.low <= fleet.high  # screening reports any other
        low, high = np.where(has_range, fleet.low, 0.0), np.where(has_range, fleet.high, 0.0)
        chord_slope = (concave.per_hour(high) - concave.per_hour(low)) / np.where(high > low, high - low, 1.0)
        intercept = own.const + concave.per_hour(low) - chord_slope * low
        cap = system.emission_cap / (rate * system.period_hours)
        return cls(cap, convex, intercept / rate, (own.linear + chord_slope) / rate, low, high, fleet.running)

    def select(self, periods: Ints) -> Self:
        """The other periods emit the least that they can."""
        least = self.intercept + np.minimum(self.slope * self.low, self.slope * self.high)
        elsewhere = np.delete(np.where(self.running, least, 0.0), periods, axis=0).sum()
        by_period = {name: getattr(self, name)[periods] for name in ("intercept", "slope", "low", "high", "running")}
        return replace(self, cap=self.cap - elsewhere, **by_period)

    def add_to(self, model: "DispatchModel") -> None:
        """Σ emission ≤ cap. The row counts as the last period's."""
        most = np.maximum(self.convex.per_hour(self.low), self.convex.per_hour(self.high))
        curved = model.add_variables(_CURVED, 0.0, most, where=self._is_curved)
        emitted = curved + self.slope * model.output + self.intercept * self._on(model)
        last = np.array([model.fleet.shape[0] - 1])
        model.require(self.name, emitted.sum_by(np.zeros(1, np.int64), 1), high=self.cap, index=(last, 0 * last))
        for share in np.linspace(0, 1, _FIRST_TANGENTS):
            self.add_tangents(model, self.low + share * (self.high - self.low))

    def add_reached(self, model: "DispatchModel", output_mw: Floats) -> bool:
        emitted = self.convex.per_hour(output_mw) + self.slope * output_mw + self.intercept
        is_met = emitted[self.running].sum() <= self.cap + _MET_MW
        return not is_met and self.add_tangents(model, output_mw)

    def add_tangents(self, model: "DispatchModel", output_mw: Floats) -> bool:
        """Wherever the tangents so far lie under the curve at these outputs. Whether there were any."""
        width = np.where(self.high > self.low, self.high - self.low, 1.0)
        step = np.rint(_STEPS * (np.clip(output_mw, self.low, self.high) - self.low) / width).astype(np.int64)
        at = self._at(step)
        under = np.zeros(step.shape)
        for block in model.program.rows_named(_TANGENT):
            cells, known_step = block.index[:2], np.zeros(step.shape, np.int64)
            known_step[cells] = block.index[2]
            intercept, slope = self._tangent(self._at(known_step))
            under[cells] = np.maximum(under, intercept + slope * at)[cells]
        is_needed = self._is_curved & (self.convex.per_hour(at) - under > _MET_MW / step.size)
        if not is_needed.any():
            return False
        intercept, slope = self._tangent(at)
        above = model.own[_CURVED] - slope * model.output - intercept * self._on(model)
        model.define(_TANGENT, above, low=0.0, where=is_needed, index=(*np.nonzero(is_needed), step[is_needed]))
        return True

    def describe(self, problem: "Problem", miss: Miss) -> str:
        return f"The emission cap of {problem.system.emission_cap:,.10g} cannot be met."

    def ties_to_previous(self, fleet: Fleet) -> Bools:
        return np.arange(fleet.shape[0]) > 0

    @property
    def _is_curved(self) -> Bools:
        return self.running & ((self.convex.quad > 0) | (self.convex.exp_amp > 0))

    def _on(self, model: "DispatchModel") -> Linear:
        """A unit that is off emits nothing."""
        on: Variables | None = model.own.get("on")
        return on if on else 0.0 * model.output + self.running.astype(float)

    def _at(self, step: Ints) -> Floats:
        return self.low + step / _STEPS * (self.high - self.low)

    def _tangent(self, at: Floats) -> tuple[Floats, Floats]:
        slope = self.convex.slope(at)
        return self.convex.per_hour(at) - slope * at, slope
