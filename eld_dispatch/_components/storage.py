"""Stores. In a program a level is in MW × periods, so that its rows are in MW."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from .._model import Bools, Floats, Ints, Kind, Schedule, Solution, System, listed
from .._model.audit import Constraints, at_least, at_most, in_last_period
from .._model.schema import UNIT, Field, TableSpec
from .._model.sections import Columns, PeriodGrid, Section, texts
from .._program import Answer, Fleet, Model, Problem
from .component import CellFault, Component, Miss, Values
from .injections import with_injections

_COLUMNS = (
    UNIT,
    Field("charge_max", "MW", None, "Greatest power taken in", signed=False),
    Field("discharge_max", "MW", None, "Greatest power given out", signed=False),
    Field("energy_max_mwh", "MWh", None, "The level when full", signed=False),
    Field("energy_start_mwh", "MWh", 0.0, "The level before the first period", signed=False),
    Field("energy_end_mwh", "MWh", math.nan, "The least level at the end; if empty, the start's", signed=False),
    Field("charge_efficiency", "share", 1.0, "The level rises by the charge times this", signed=False),
    Field("discharge_efficiency", "share", 1.0, "The level falls by the discharge over this", signed=False),
)

_WASTED_MW = 1e-7  # by period, on average: a tenth of what the audit lets a level be off by


@dataclass(frozen=True, eq=False)
class Storage(Component):
    """Its arrays go by store."""

    name = "store level"
    holds_in_part = True
    tables = (TableSpec("storage", _COLUMNS, version=2, new_injection="store"),)

    unit: Ints
    energy_max_mwh: Floats
    energy_start_mwh: Floats
    energy_end_mwh: Floats  # the least
    charge_efficiency: Floats
    discharge_efficiency: Floats

    @classmethod
    def added_to(cls, system: System, values: Values) -> System:
        own = dict(values["storage"])
        names, pmin, pmax = own["unit"], 0.0 - own.pop("charge_max"), own.pop("discharge_max")
        own["unit"] = len(system.units.names) + np.arange(len(names))
        is_given = ~np.isnan(own["energy_end_mwh"])
        own["energy_end_mwh"] = np.where(is_given, own["energy_end_mwh"], own["energy_start_mwh"])
        if names:
            system = with_injections(system, Kind.STORE, names, pmin=pmin, pmax=pmax)
        return system.having(cls(**own))

    @classmethod
    def without_stores(cls) -> Self:
        return cls(np.zeros(0, np.int64), *np.zeros((len(fields(cls)) - 1, 0)))

    def saved(self, system: System) -> Values:
        columns = {item.name: getattr(self, item.name) for item in fields(self)}
        columns["charge_max"] = 0.0 - system.units.pmin[self.unit]
        columns["discharge_max"] = system.units.pmax[self.unit]
        columns["energy_end_mwh"] = np.where(self.energy_end_mwh == self.energy_start_mwh, np.nan, self.energy_end_mwh)
        return {"storage": columns}

    def faults(self, system: System) -> Iterator[CellFault]:
        names, capacity = system.units.names_of(self.unit), self.energy_max_mwh
        given = self.saved(system)["storage"]
        for column in ("charge_efficiency", "discharge_efficiency"):
            for row in np.flatnonzero((given[column] == 0) | (given[column] > 1)).tolist():
                text = f"{column} of store {names[row]!r} is {given[column][row]:g}; it must be above 0 and at most 1"
                yield CellFault("storage", column, row, text)
        for column in ("energy_start_mwh", "energy_end_mwh"):
            for row in np.flatnonzero(given[column] > capacity).tolist():
                level = f"{column} of store {names[row]!r} ({given[column][row]:g} MWh)"
                yield CellFault("storage", column, row, f"{level} is above its energy_max_mwh ({capacity[row]:g} MWh)")

    def in_window(self, system: System, periods: Ints, done: Schedule | None, plan: Schedule | None) -> Self:
        """The end level binds in the last window. An earlier one ends at the plan's level, or else at any."""
        start_mwh = self.level_mwh(system, done.output_mw)[-1] if done else self.energy_start_mwh
        end_mwh = self.energy_end_mwh
        if periods[-1] + 1 < system.shape[0]:
            end_mwh = self.level_mwh(system, plan.output_mw)[periods[-1]] if plan else np.zeros(len(self.unit))
        start_mwh, end_mwh = np.clip([start_mwh, end_mwh], 0, self.energy_max_mwh)
        return replace(self, energy_start_mwh=start_mwh, energy_end_mwh=end_mwh)

    def level_mwh(self, system: System, output_mw: Floats) -> Floats:
        """By period and store, at the period's end."""
        own_mw = output_mw[:, self.unit]
        rise_mw = np.where(own_mw < 0, -own_mw * self.charge_efficiency, -own_mw / self.discharge_efficiency)
        return self.energy_start_mwh + system.period_hours * np.cumsum(rise_mw, axis=0)

    def sections(self, solution: Solution) -> Iterator[Section | PeriodGrid]:
        """Energy is counted at the grid's side."""
        system, output_mw = solution.system, solution.schedule.output_mw
        if not len(self.unit):
            return
        names, energy_mwh = system.units.names_of(self.unit), output_mw[:, self.unit] * system.period_hours
        level_mwh = self.level_mwh(system, output_mw)
        columns: Columns = {
            "store": texts(names),
            "charged_mwh": np.maximum(-energy_mwh, 0).sum(axis=0),
            "discharged_mwh": np.maximum(energy_mwh, 0).sum(axis=0),
            "start_mwh": self.energy_start_mwh,
            "highest_mwh": np.maximum(self.energy_start_mwh, level_mwh.max(axis=0)),
            "end_mwh": level_mwh[-1],
            "capacity_mwh": self.energy_max_mwh,
        }
        if solution.prices:
            columns["revenue"] = solution.revenue[self.unit]
        yield Section("Stores", columns)
        if system.shape[0] > 1:
            yield PeriodGrid("Levels", names, level_mwh, "MWh", "Stored energy at the end of each period")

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
        is_cut_off = ~problem.follows[:, None]
        opening = model.decide("opening level", least[problem.periods], most[problem.periods], where=is_cut_off)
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
