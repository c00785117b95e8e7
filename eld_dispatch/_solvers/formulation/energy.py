"""Limits on a unit's energy over all periods: a reservoir, or a fuel contract."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from ..._model.parts import Bools, Floats, Ints
from ..._model.system import System
from ..._model.text import listed
from ..fleet import Fleet
from .coupling import Coupling, Miss

if TYPE_CHECKING:
    from ..problem import Problem
    from .model import DispatchModel


@dataclass(frozen=True, eq=False)
class EnergyLimits(Coupling):
    name = "energy limit"
    audited_as = ("energy limit",)
    spans_schedule = True

    unit: Ints
    limit: Floats  # on the sum of each one's outputs, in MW × periods
    least_mw: Floats  # by period and limited unit

    @classmethod
    def of(cls, system: System, fleet: Fleet) -> Self | None:
        limit = system.units.energy_max_mwh / system.period_hours
        unit = np.flatnonzero(np.maximum(fleet.high, 0).sum(axis=0) > limit)
        least_mw = np.minimum(fleet.low, fleet.high)
        if system.is_undecided:
            least_mw = np.where(system.must_run, least_mw, np.minimum(least_mw, 0))
        least_mw = np.where(np.isfinite(least_mw), least_mw, 0.0)  # no output is allowed there, which screening reports
        return cls(unit, limit[unit], least_mw[:, unit]) if len(unit) else None

    def select(self, periods: Ints) -> Self:
        """The other periods use the least that they can."""
        used_elsewhere = np.delete(self.least_mw, periods, axis=0).sum(axis=0)
        return replace(self, limit=self.limit - used_elsewhere, least_mw=self.least_mw[periods])

    def add_to(self, model: "DispatchModel") -> None:
        """Σ P ≤ limit over the periods. The rows count as the last period's."""
        each = np.arange(len(self.unit))
        made = model.output[:, self.unit].sum_by(each, len(each))
        model.require(self.name, made, high=self.limit, index=(np.full(len(each), model.fleet.shape[0] - 1), each))

    def describe(self, problem: "Problem", miss: Miss) -> str:
        system = problem.system
        names = listed(system.units.names[unit] for unit in self.unit[np.sort(miss.subjects)])
        return (
            f"Unit {names} runs out of energy{miss.when}: with the least that it must make in any later periods, "
            f"it needs {miss.energy(system.period_hours)} more than its energy_max_mwh."
        )

    def ties_to_previous(self, fleet: Fleet) -> Bools:
        return np.arange(fleet.shape[0]) > 0

    def scheduled_units(self) -> Ints:
        return self.unit

    def steady_outputs(self, fleet: Fleet) -> Floats:
        """At the same share of its range in every period."""
        low, high = fleet.low[:, self.unit], fleet.high[:, self.unit]
        room = (high - low).sum(axis=0)
        share = (self.limit - low.sum(axis=0)) / np.where(room > 0, room, 1.0)
        return low + np.clip(share, 0, 1) * (high - low)
