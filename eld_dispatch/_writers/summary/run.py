"""A run as its summary sees it: what happened, and the plan where there is a real time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..._model import Solution
from ..._model.simulation import SimulationOutcome

if TYPE_CHECKING:
    from .tally import RunTally

_HOURS_PER_DAY, _DAYS_PER_BLOCK = 24, 30
_ROUNDING_DAYS = 1e-9


@dataclass(frozen=True, eq=False)
class RunSummary:
    outcome: SimulationOutcome
    dates: Sequence[str] = ()  # on which the plan's periods start, if they have any

    @property
    def has_schedule(self) -> bool:
        return self.outcome.dispatch.audit is not None

    @cached_property
    def actual(self) -> "RunTally":
        """Only if there is a schedule."""
        return self._tally(self.outcome.dispatch)

    @cached_property
    def plan(self) -> "RunTally | None":
        return self._tally(self.outcome.plan) if self.outcome.plan and self.outcome.plan.audit else None

    def _tally(self, solution: Solution) -> "RunTally":
        from pandas import DataFrame

        from .tally import RunTally

        planned = (self.outcome.plan or self.outcome.dispatch).system
        if self.dates:
            days, months = self.dates, [date[: len("2026-04")] for date in self.dates]
        else:
            days, months = _counted_days(planned.shape[0], planned.period_hours)
        parts = solution.system.shape[0] // planned.shape[0]
        return RunTally(solution, DataFrame({"day": np.repeat(days, parts), "month": np.repeat(months, parts)}))


def _counted_days(count: int, period_hours: float) -> tuple[list[str], list[str]]:
    """From the run's first period, with blocks of days for months."""
    days = (np.arange(count) * period_hours / _HOURS_PER_DAY + _ROUNDING_DAYS).astype(int).tolist()
    firsts = [day - day % _DAYS_PER_BLOCK for day in days]
    months = [f"Days {first + 1} to {min(first + _DAYS_PER_BLOCK, days[-1] + 1)}" for first in firsts]
    return [f"Day {day + 1}" for day in days], months
