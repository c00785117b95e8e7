"""The storage table → stores, each of which is also one of the units."""

from dataclasses import replace

import numpy as np

from .._model.errors import CaseError
from .._model.operation import Storage
from .._model.parts import Floats
from .._model.system import System
from .._model.unserved import with_free_units
from .cells import Findings, Table, labels
from .fleet import table_values


def with_stores(system: System, table: Table, findings: Findings) -> System:
    """The stores follow the other units."""
    if "unit" not in table.columns:
        findings.problems.append(f"{table.where}: no column names the stores; head it unit")
        return system
    names = labels(table.columns["unit"], "store", findings)
    taken = set(system.units.names)
    for row, name in enumerate(names):
        if name in taken:
            text = f"{name!r} is in the units table too; list a store only here"
            findings.in_cell(table.columns["unit"].place(row), text, "store among the units")
    values = table_values(table, "storage", lambda row: f"store {names[row]!r}", findings)
    _check(table, names, values, findings)
    index = len(system.units.names) + np.arange(len(names))
    start_mwh, end_mwh = values["energy_start_mwh"], values["energy_end_mwh"]
    storage = Storage(
        unit=index,
        energy_max_mwh=values["energy_max_mwh"],
        energy_start_mwh=start_mwh,
        energy_end_mwh=np.where(np.isnan(end_mwh), start_mwh, end_mwh),
        charge_efficiency=values["charge_efficiency"],
        discharge_efficiency=values["discharge_efficiency"],
    )
    longer = with_free_units(system, names, pmin=0.0 - values["charge_max"], pmax=values["discharge_max"])
    return replace(longer, storage=storage)


def with_network_stores(system: System) -> System:
    """Once the demand is known: over a schedule they have levels, and hold no reserve."""
    stores = system.network and system.network.stores
    if not stores:
        return system
    system = replace(system, notes=tuple(note for note in system.notes if note not in stores.notes))
    if len(system.demand.periods) == 1:
        return replace(system, storage=Storage())
    if stores.problems:
        raise CaseError(*stores.problems)
    reserve_max = system.units.reserve_max.copy()
    reserve_max[stores.storage.unit] = 0.0
    units = replace(system.units, reserve_max=reserve_max)
    return replace(system, units=units, storage=stores.storage).noting(*stores.notes)


def _check(table: Table, names: tuple[str, ...], values: dict[str, Floats], findings: Findings) -> None:
    for name in ("charge_efficiency", "discharge_efficiency"):
        for row in np.flatnonzero((values[name] == 0) | (values[name] > 1)).tolist():
            text = f"{name} of store {names[row]!r} is {values[name][row]:g}; it must be above 0 and at most 1"
            findings.in_cell(table.columns[name].place(row), text, name)
    capacity = values["energy_max_mwh"]
    for name in ("energy_start_mwh", "energy_end_mwh"):
        for row in np.flatnonzero(values[name] > capacity).tolist():
            level = f"{name} of store {names[row]!r} ({values[name][row]:g} MWh)"
            text = f"{level} is above its energy_max_mwh ({capacity[row]:g} MWh)"
            findings.in_cell(table.columns[name].place(row), text, name)
