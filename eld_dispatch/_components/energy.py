"""Limits on a unit's energy over all periods: a reservoir, or a fuel contract."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._model import Bools, Field, Floats, Ints, Schedule, System, TableSpec, listed
from .._model.audit import Constraints, at_most, in_last_period
from .._program import Model, Problem
from .component import Component, Miss

_LIMIT = Field("energy_max_mwh", "MWh", math.inf, "Most energy over all periods, as of a reservoir", signed=False)


@dataclass(frozen=True, eq=False)
class EnergyLimits(Component):
    name = "energy limit"
    tables = (TableSpec("units", (_LIMIT,), version=2),)
    holds_in_part = True

    energy_max_mwh: Floats  # infinite for no limit

    def in_window(self, system: System, periods: Ints, done: Schedule | None, plan: Schedule | None) -> Self:
        used_mw = done.output_mw.sum(axis=0) if done else 0.0
        held_back_mw = plan.output_mw[periods[-1] + 1 :].sum(axis=0) if plan else 0.0
        left_mwh = self.energy_max_mwh - system.period_hours * (used_mw + held_back_mw)
        return replace(self, energy_max_mwh=np.maximum(left_mwh, 0))

    def cut_to(self, system: System, periods: Ints) -> Self:
        return replace(self, energy_max_mwh=self.energy_max_mwh * len(periods) / system.shape[0])

    def scheduled_units(self, problem: Problem) -> Ints:
        return problem.whole.derived(_units_that_can_run_out)

    def can_bind(self, problem: Problem) -> bool:
        return bool(np.isfinite(self.energy_max_mwh).any()) and len(self.scheduled_units(problem)) > 0

    def formulate(self, model: Model) -> None:
        """Σ P ≤ limit over the periods. The rows count as the last period's."""
        unit = self.scheduled_units(model.problem)
        each = np.arange(len(unit))
        counts = model.problem.periods <= model.system.closing_period
        made = model.output[:, unit].only(counts[:, None]).sum_by(each, len(each))
        last = np.full(len(each), model.fleet.shape[0] - 1)
        model.require(self.name, made, high=self._limit_in(model.problem), index=(last, each))

    def steady_outputs(self, problem: Problem) -> Floats:
        """At the same share of its range in every period."""
        unit = self.scheduled_units(problem)
        low, high = problem.fleet.low[:, unit], problem.fleet.high[:, unit]
        room = (high - low).sum(axis=0)
        share = (self._limit_in(problem) - low.sum(axis=0)) / np.where(room > 0, room, 1.0)
        return low + np.clip(share, 0, 1) * (high - low)

    def _limit_in(self, problem: Problem) -> Floats:
        """By limited unit, in MW × periods. Any other periods use the least that they can."""
        unit = self.scheduled_units(problem)
        elsewhere = np.setdiff1d(np.arange(problem.system.closing_period + 1), problem.periods)
        least_mw = problem.whole.fleet.low[np.ix_(elsewhere, unit)]
        used_elsewhere = least_mw.sum(axis=0, where=np.isfinite(least_mw))  # screening reports any other
        return self.energy_max_mwh[unit] / problem.system.period_hours - used_elsewhere

    def describe(self, problem: Problem, miss: Miss) -> str:
        system = problem.system
        names = listed(system.units.names_of(self.scheduled_units(problem)[np.sort(miss.subjects)]))
        return (
            f"Unit {names} runs out of energy{miss.when}: with the least that it must make in any later periods, "
            f"it needs {miss.energy(system.period_hours)} more than its energy_max_mwh."
        )

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        """A violation is the MW that, over all periods, would make up the excess."""
        if np.isfinite(self.energy_max_mwh).any():
            made_mwh = system.period_hours * np.cumsum(schedule.output_mw, axis=0)
            limit_mwh = in_last_period(system, self.energy_max_mwh)
            yield at_most(self.name, system.units.names, made_mwh, limit_mwh).measured_in("MWh", system.hours)

    def holds_outputs(self, system: System, at_limit: Mapping[str, Bools]) -> Bools | bool:
        return np.asarray(at_limit[self.name].any(axis=0)) if at_limit else False


def _units_that_can_run_out(problem: Problem) -> Ints:
    system = problem.system
    most_mwh = system.period_hours * np.maximum(system.upper_mw, 0).sum(axis=0)
    return np.flatnonzero(most_mwh > EnergyLimits.of(system).energy_max_mwh)
