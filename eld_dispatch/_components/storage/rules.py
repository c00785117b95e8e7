"""A store's rules, for the solvers and for the audit. A level is in MW × periods, so that its rows are in MW."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..._model.audit import Constraints, at_least, at_most, in_last_period
from ..._model.parts import Bools, Floats, Ints, Kind
from ..._model.schedule import Schedule
from ..._model.system import System
from ..._model.text import listed
from ..._program.answer import Answer
from ..._program.fleet import Fleet
from ..._program.model import Model
from ..._program.problem import Problem
from ..component import Miss
from .data import StorageData

_WASTED_MW = 1e-7  # by period, on average: a tenth of what the audit lets a level be off by


@dataclass(frozen=True, eq=False)
class Storage(StorageData):
    name = "store level"
    holds_in_part = True

    def can_bind(self, problem: Problem) -> bool:
        return len(self.unit) > 0

    def formulate(self, model: Model) -> None:
        """P = discharge − charge, and level[t] = level[t−1] + η_charge·charge − discharge / η_discharge."""
        problem = model.problem
        charge_max, discharge_max = self._power_limits(problem.fleet)
        charge, discharge = model.decide("charge", 0.0, charge_max), model.decide("discharge", 0.0, discharge_max)
        model.define("store output", discharge - charge - model.output[:, self.unit], 0.0, 0.0)

        # Doing both at once would burn energy, which pays when a price is negative. At best a store shares the period.
        either = self.has_choice(problem)
        time_used = charge * (discharge_max / np.where(either, charge_max, 1.0)) + discharge
        model.define("store time", time_used, high=discharge_max, where=either)
        model.exclude_both(charge[either], discharge[either])
        if problem.chosen_mw is not None:
            is_charging = problem.chosen_mw[:, self.unit] < 0
            model.program.set_limits(discharge[either & is_charging], 0.0, 0.0)
            model.program.set_limits(charge[either & ~is_charging], 0.0, 0.0)

        # A stretch that is cut off from the period before it may open at any level.
        least, most = self._level_limits(problem.whole)
        level = model.decide("level", least[problem.periods + 1], most[problem.periods + 1])
        opening = model.decide(
            "opening level", least[problem.periods], most[problem.periods], ~problem.follows[:, None]
        )
        rise = self.charge_efficiency * charge - (1 / self.discharge_efficiency) * discharge
        model.require(self.name, opening + model.previous(level) + rise - level, 0.0, 0.0)

    def has_choice(self, problem: Problem) -> Bools:
        """By period and store: whether it could gain by going both ways, which one without losses cannot."""
        charge_max, discharge_max = self._power_limits(problem.fleet)
        is_lossy = self.charge_efficiency * self.discharge_efficiency < 1
        return (charge_max > 0) & (discharge_max > 0) & is_lossy

    def burns_energy(self, model: Model, answer: Answer) -> bool:
        """Whether a store would overflow without the energy that it loses by going both ways in this answer."""
        if self not in model.problem.components:
            return False
        both_ways = np.minimum(answer.value(model.own["charge"]), answer.value(model.own["discharge"]))
        burnt = both_ways * (1 / self.discharge_efficiency - self.charge_efficiency)
        true_level = answer.value(model.own["level"]) + np.cumsum(burnt, axis=0)
        most = model.program.high[model.own["level"].columns]
        return bool((true_level - most > _WASTED_MW * len(true_level)).any())

    def without_overflow(self, system: System, output_mw: Floats) -> Floats:
        """Each store stops charging when it is full. The balance is lost."""
        excess = (self.level_mwh(system, output_mw) - self.energy_max_mwh) / system.period_hours
        spilt_so_far = np.maximum.accumulate(np.maximum(excess, 0), axis=0)
        output_mw = output_mw.copy()
        output_mw[:, self.unit] += np.diff(spilt_so_far, axis=0, prepend=0) / self.charge_efficiency
        return output_mw

    def scheduled_units(self, problem: Problem) -> Ints:
        return self.unit

    def steady_outputs(self, problem: Problem) -> Floats:
        """Idle, but for an even charge up to the level asked for at the end."""
        lacking_mwh = np.maximum(self.energy_end_mwh - self.energy_start_mwh, 0)
        return np.tile(-lacking_mwh / self.charge_efficiency / problem.system.hours, (problem.shape[0], 1))

    def describe(self, problem: Problem, miss: Miss) -> str:
        system, is_short = problem.system, miss.added_mw[0] > 0
        stores = np.sort(miss.subjects[(miss.added_mw > 0) == is_short])
        names, energy = listed(system.units.names_of(self.unit[stores])), miss.energy(system.period_hours)
        if not is_short:
            return f"Store {names} would overflow{miss.when}: the surplus takes it {energy} above its energy_max_mwh."
        if problem.periods[-1] == system.shape[0] - 1 and self.energy_end_mwh[stores].any():
            return f"Store {names} cannot end at its energy_end_mwh{miss.when}: it is {energy} short."
        return f"Store {names} runs empty{miss.when}: it holds {energy} too little to meet the demand."

    def _power_limits(self, fleet: Fleet) -> tuple[Floats, Floats]:
        """By period and store: of charging, and of discharging."""
        return np.maximum(-fleet.low[:, self.unit], 0), np.maximum(fleet.high[:, self.unit], 0)

    def _level_limits(self, whole: Problem) -> tuple[Floats, Floats]:
        """The least and the greatest level before the first period, and then at the end of each."""
        hours = whole.system.period_hours
        start, end = self.energy_start_mwh / hours, self.energy_end_mwh / hours
        # A capacity that can never be filled would only spoil the program's scaling.
        ever_charged = self._power_limits(whole.fleet)[0].sum(axis=0)
        capacity = np.minimum(self.energy_max_mwh / hours, np.maximum(start + ever_charged, end))
        most = np.tile(capacity, (whole.shape[0] + 1, 1))
        least = np.zeros(most.shape)
        least[0], most[0], least[-1] = start, start, end
        return least, most

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        """A violation is the MW that, over all periods, would make up the excess."""
        if not len(self.unit):
            return
        stores, level_mwh = system.units.names_of(self.unit), self.level_mwh(system, schedule.output_mw)
        for group in (
            at_most("store full", stores, level_mwh, self.energy_max_mwh),
            at_least("store empty", stores, level_mwh, np.zeros(len(stores))),
            at_least("final level", stores, level_mwh, in_last_period(system, self.energy_end_mwh)),
        ):
            yield group.measured_in("MWh", system.hours)

    def holds_outputs(self, system: System, at_limit: Mapping[str, Bools]) -> Bools:
        return np.asarray(system.units.kind == Kind.STORE)


def has_choices(problem: Problem) -> bool:
    """Whether the problem's rows are only a relaxation until each store's direction is chosen."""
    return bool(Storage.of(problem.system).has_choice(problem).any())
