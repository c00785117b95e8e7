"""One unit, forced in one period, to see what that costs. No table gives it, so it is not in the registry."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from .._model import Constraints, Ints, PeriodTerms, Schedule, System
from .._program import Problem
from .component import Component


@dataclass(frozen=True, eq=False)
class Forcing(Component):
    """Unlike an event, it can hold a store to an output, and a unit to 0 MW without an outage."""

    name = "forcing"

    period: int
    unit: int
    least_mw: float | None = None  # with this the unit is held on
    most_mw: float | None = None

    def set_terms(self, system: System, terms: PeriodTerms) -> None:
        cell = self.period, self.unit
        if not 0 <= self.period < system.shape[0]:  # in a window of other periods
            return
        if self.least_mw is not None:
            terms.held_on[cell] = True
            terms.lower_mw[cell] = max(terms.lower_mw[cell], self.least_mw)
        if self.most_mw is not None:
            terms.upper_mw[cell] = min(terms.upper_mw[cell], self.most_mw)

    def in_periods(self, system: System, periods: Ints) -> Self:
        return replace(self, period=self.period - int(periods[0]))

    def minds_idling(self, system: System) -> bool:
        return False

    def can_bind(self, problem: Problem) -> bool:
        return False

    def check(self, system: System, schedule: Schedule) -> Iterable[Constraints]:
        return ()  # the audit holds each output to its period's limits
