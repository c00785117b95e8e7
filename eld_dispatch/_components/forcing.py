"""One unit, forced in one period, to see what that costs. No table gives it, so it is not in the registry."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._model import Bools, Constraints, Ints, PeriodTerms, Schedule, System, at_least, at_most
from .._program import Model, Problem
from .component import Component
from .network.cover import is_cover_asked_for


@dataclass(frozen=True, eq=False)
class Forcing(Component):
    """Unlike an event, it can hold a store to an output, and a unit to 0 MW without an outage.

    As a tighter limit it suits every method. But a unit's room for reserve runs to its limits, and forcing its output
    must leave it that room. So where the room counts, the forcing is a row.
    """

    name = "forced output"
    span = "period"

    period: int
    unit: int
    least_mw: float = -math.inf  # with this the unit is held on
    most_mw: float = math.inf
    is_row: bool = False

    def imposed_on(self, system: System) -> System:
        side = "up" if self.most_mw < math.inf else "down"
        is_claimed = any(side == claimed for own in system.components for _, claimed in own.decisions)
        is_spinning = system.demand.reserve_mw[self.period] > 0 or is_cover_asked_for(system)
        return system.having(replace(self, is_row=bool(is_claimed or (side == "up" and is_spinning))))

    def set_terms(self, system: System, terms: PeriodTerms) -> None:
        cell = self._cell(system)
        if self.least_mw > -math.inf or self.most_mw < 0:
            terms.held_on[cell] = True
        if not self.is_row:
            terms.lower_mw[cell] = np.maximum(terms.lower_mw[cell], self.least_mw)
            terms.upper_mw[cell] = np.minimum(terms.upper_mw[cell], self.most_mw)

    def _cell(self, system: System) -> Bools:
        """By period and unit. A window of other periods has none."""
        periods, units = np.indices(system.shape, sparse=True)
        return np.asarray((periods == self.period) & (units == self.unit))

    def in_periods(self, system: System, periods: Ints) -> Self:
        return replace(self, period=self.period - int(periods[0]))

    def minds_idling(self, system: System) -> bool:
        return False

    def can_bind(self, problem: Problem) -> bool:
        return self.is_row

    def formulate(self, model: Model) -> None:
        is_forced = self._cell(model.system)[model.problem.periods]
        model.require(self.name, model.output, self.least_mw, self.most_mw, where=is_forced)

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        cell, names = self._cell(system), system.units.names
        yield at_least(self.name, names, schedule.output_mw, np.where(cell, self.least_mw, np.nan))
        yield at_most(self.name, names, schedule.output_mw, np.where(cell, self.most_mw, np.nan))
