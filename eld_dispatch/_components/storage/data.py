"""The storage table, and the levels that a schedule gives."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ..._model.parts import Floats, Ints, Kind
from ..._model.schedule import Schedule
from ..._model.schema import UNIT, Field, TableSpec
from ..._model.sections import Columns, PeriodGrid, Section, texts
from ..._model.solution import Solution
from ..._model.system import System
from ..component import CellFault, Component, Values
from ..injections import with_injections

_CHARGE, _DISCHARGE = "(?:charge|charging)", "(?:discharge|discharging)"
_MOST, _POWER = "(?:max|maximum|pmax)?", "(?:power|rate)?(?:max|limit)?"
_LEVEL, _EFFICIENCY = "(?:energy|level|soc|stateofcharge|e)", "(?:efficiency|eff|eta)"

_COLUMNS = (
    UNIT,
    Field("charge_max", "MW", None, "Greatest power taken in", f"{_MOST}{_CHARGE}{_POWER}", signed=False),
    Field("discharge_max", "MW", None, "Greatest power given out", f"{_MOST}{_DISCHARGE}{_POWER}", signed=False),
    Field(
        "energy_max_mwh",
        "MWh",
        None,
        "The level when full",
        "(?:energy|storage)capacity (?:max|maximum)(?:energy|e|soc|level) (?:energy|e|soc)max",
        signed=False,
    ),
    Field(
        "energy_start_mwh",
        "MWh",
        0.0,
        "The level before the first period",
        f"(?:initial|start){_LEVEL} {_LEVEL}(?:initial|init|start|0)",
        signed=False,
    ),
    Field(
        "energy_end_mwh",
        "MWh",
        math.nan,
        "The least level at the end; if empty, the start's",
        f"(?:final|end){_LEVEL} {_LEVEL}(?:final|end)",
        signed=False,
    ),
    Field(
        "charge_efficiency",
        "share",
        1.0,
        "The level rises by the charge times this",
        f"{_CHARGE}{_EFFICIENCY} {_EFFICIENCY}(?:{_CHARGE}|store|in)",
        signed=False,
    ),
    Field(
        "discharge_efficiency",
        "share",
        1.0,
        "The level falls by the discharge over this",
        f"{_DISCHARGE}{_EFFICIENCY} {_EFFICIENCY}(?:{_DISCHARGE}|dispatch|out)",
        signed=False,
    ),
)


@dataclass(frozen=True, eq=False)
class StorageData(Component):
    """The half of `Storage` that knows nothing of programs. Its arrays go by store."""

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
        own["energy_end_mwh"] = np.where(
            np.isnan(own["energy_end_mwh"]), own["energy_start_mwh"], own["energy_end_mwh"]
        )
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
