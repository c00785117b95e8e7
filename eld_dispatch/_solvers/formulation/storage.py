"""Stores. A level is in MW × periods, so that its rows are in MW like all others."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from ..._model.operation import Storage
from ..._model.parts import Bools, Floats, Ints
from ..._model.system import System
from ..._model.text import listed
from ..fleet import Fleet
from ..program.expressions import ABSENT, Variables
from .coupling import Coupling, Miss, follows_previous

if TYPE_CHECKING:
    from ..problem import Problem
    from ..program.answer import Answer
    from .model import DispatchModel

_WASTED_MW = 1e-7  # by period, on average: a tenth of what the audit lets a level be off by


@dataclass(frozen=True, eq=False)
class Stores(Coupling):
    name = "store level"
    audited_as = ("store full", "store empty", "final level")
    spans_schedule = True

    storage: Storage
    period_hours: float
    least: Floats  # by period and store: the level at the period's end
    most: Floats
    follows: Bools  # by period: the level carries on from the one before
    least_before: Floats  # by period and store: the level at its start, where it does not follow
    most_before: Floats

    @classmethod
    def of(cls, system: System, fleet: Fleet) -> Self | None:
        storage, hours = system.storage, system.period_hours
        if not len(storage.unit):
            return None
        start, end = storage.energy_start_mwh / hours, storage.energy_end_mwh / hours
        # A capacity that can never be filled would only spoil the program's scaling.
        ever_charged = np.maximum(-fleet.low[:, storage.unit], 0).sum(axis=0)
        capacity = np.minimum(storage.energy_max_mwh / hours, np.maximum(start + ever_charged, end))
        most = np.tile(capacity, (fleet.shape[0], 1))
        least = np.zeros(most.shape)
        least[-1] = end
        follows = np.arange(fleet.shape[0]) > 0
        return cls(storage, hours, least, most, follows, np.vstack([start, least[:-1]]), np.vstack([start, most[:-1]]))

    def select(self, periods: Ints) -> Self:
        """A stretch that is cut off from the period before it may start at any level."""
        return replace(
            self,
            least=self.least[periods],
            most=self.most[periods],
            follows=self.follows[periods] & follows_previous(periods),
            least_before=self.least_before[periods],
            most_before=self.most_before[periods],
        )

    def add_to(self, model: "DispatchModel") -> None:
        """P = discharge − charge, and level[t] = level[t−1] + η_charge·charge − discharge / η_discharge."""
        charge_max, discharge_max = self._power_limits(model.fleet)
        everywhere = np.ones(self.most.shape, bool)
        charge = model.add_variables("charge", 0.0, charge_max, everywhere)
        discharge = model.add_variables("discharge", 0.0, discharge_max, everywhere)
        model.define("store output", discharge - charge - model.output[:, self.storage.unit], 0.0, 0.0)
        # At best, a store could share a period between the two directions.
        either = self._has_choice(model.fleet)
        time_used = charge * (discharge_max / np.where(either, charge_max, 1.0)) + discharge
        model.define("store time", time_used, high=discharge_max, where=either)

        follows = self.follows[:, None] & everywhere
        level = model.add_variables("level", self.least, self.most, everywhere)
        opening = model.add_variables("opening level", self.least_before, self.most_before, ~follows)
        carried = Variables(np.where(follows, np.roll(level.columns, 1, axis=0), ABSENT))
        rise = self.storage.charge_efficiency * charge - (1 / self.storage.discharge_efficiency) * discharge
        model.require(self.name, opening + carried + rise - level, 0.0, 0.0)

    def has_choices(self, fleet: Fleet) -> bool:
        return bool(self._has_choice(fleet).any())

    def exclusive_pairs(self, model: "DispatchModel") -> Ints:
        """A store charges or discharges. Doing both would burn energy, which pays when a price is negative."""
        either = self._has_choice(model.fleet)
        return np.column_stack([model.own["charge"].columns[either], model.own["discharge"].columns[either]])

    def fix_choices(self, model: "DispatchModel", output_mw: Floats) -> None:
        either, is_charging = self._has_choice(model.fleet), output_mw[:, self.storage.unit] < 0
        model.program.set_limits(model.own["discharge"][either & is_charging], 0.0, 0.0)
        model.program.set_limits(model.own["charge"][either & ~is_charging], 0.0, 0.0)

    def evades_choices(self, model: "DispatchModel", answer: "Answer") -> bool:
        """Whether a store would overflow without the energy that it burns."""
        both_ways = np.minimum(answer.value(model.own["charge"]), answer.value(model.own["discharge"]))
        burnt = both_ways * (1 / self.storage.discharge_efficiency - self.storage.charge_efficiency)
        true_level = answer.value(model.own["level"]) + np.cumsum(burnt, axis=0)
        return bool((true_level - self.most > _WASTED_MW * len(true_level)).any())

    def without_evasion(self, output_mw: Floats) -> Floats:
        """Each store stops charging when it is full."""
        level = self.storage.level_mwh(output_mw, self.period_hours) / self.period_hours
        spilt_so_far = np.maximum.accumulate(np.maximum(level - self.most, 0), axis=0)
        output_mw = output_mw.copy()
        output_mw[:, self.storage.unit] += np.diff(spilt_so_far, axis=0, prepend=0) / self.storage.charge_efficiency
        return output_mw

    def describe(self, problem: "Problem", miss: Miss) -> str:
        is_short = miss.added_mw[0] > 0
        stores = np.sort(miss.subjects[(miss.added_mw > 0) == is_short])
        names = listed(problem.system.units.names[unit] for unit in self.storage.unit[stores])
        energy = miss.energy(self.period_hours)
        if not is_short:
            return f"Store {names} would overflow{miss.when}: the surplus takes it {energy} above its energy_max_mwh."
        if self.least[-1, stores].any():
            return f"Store {names} cannot end at its energy_end_mwh{miss.when}: it is {energy} short."
        return f"Store {names} runs empty{miss.when}: it holds {energy} too little to meet the demand."

    def ties_to_previous(self, fleet: Fleet) -> Bools:
        return self.follows

    def unsearched(self, fleet: Fleet) -> str | None:
        return "storage"

    def scheduled_units(self) -> Ints:
        return self.storage.unit

    def steady_outputs(self, fleet: Fleet) -> Floats:
        """Idle, but for an even charge up to the level asked for at the end."""
        lacking = np.maximum(self.least[-1] - self.least_before[0], 0)
        return np.broadcast_to(-lacking / self.storage.charge_efficiency / fleet.shape[0], self.most.shape)

    def _power_limits(self, fleet: Fleet) -> tuple[Floats, Floats]:
        """By period and store: of charging, and of discharging."""
        return np.maximum(-fleet.low[:, self.storage.unit], 0), np.maximum(fleet.high[:, self.storage.unit], 0)

    def _has_choice(self, fleet: Fleet) -> Bools:
        """By period and store. One without losses gains nothing by going both ways."""
        charge_max, discharge_max = self._power_limits(fleet)
        is_lossy = self.storage.charge_efficiency * self.storage.discharge_efficiency < 1
        return (charge_max > 0) & (discharge_max > 0) & is_lossy
