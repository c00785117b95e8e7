"""storage.csv, with the stores' rows of gen.csv → storage."""

import math
from collections.abc import Mapping

from ...._model import listed
from ...cells import Cell, Table, key
from .files import DataSet, Record, table_from
from .pointers import objects_with_series

_MWH_IN_A_GWH = 1000
_STORE_CATEGORIES = ("storage", "csp")
_ROUND_TRIP = "Storage Roundtrip Efficiency"
_THERMAL_DATA = (
    "PMin MW",
    "Min Up Time Hr",
    "Min Down Time Hr",
    "Non Fuel Start Cost $",
    "Non Fuel Shutdown Cost $",
    "HR_avg_0",
)


def reservoirs(data_set: DataSet, generators: Mapping[str, Record]) -> dict[str, Record]:
    """By store, its head reservoir. Hydro has one too, but follows the series of its output unless it has inflow."""
    heads: dict[str, Record] = {}
    for reservoir in data_set.records("storage.csv", "Storage", is_optional=True):
        owner, position = reservoir.text("GEN UID"), key(reservoir.text("position"))
        if position not in ("head", "tail"):
            raise reservoir.fault("position", f"the position of {reservoir.name!r} must be head or tail")
        if position == "head" and heads.setdefault(owner, reservoir) is not reservoir:
            raise reservoir.fault("position", f"{owner!r} has a second head reservoir; give it one of both volumes")
    fed = objects_with_series(data_set, "inflow")
    stores = {}
    for name, unit in generators.items():
        stores_energy = key(unit.text("Category")) in _STORE_CATEGORIES or unit.number("Pump Load MW", 0.0) > 0
        if stores_energy and name not in heads:
            raise unit.fault("Category", f"{name!r} stores energy, and needs a head reservoir in storage.csv")
        if stores_energy or (name in heads and fed & {name, heads[name].name}):
            stores[name] = heads[name]
    return stores


def storage_table(data_set: DataSet, generators: Mapping[str, Record], heads: Mapping[str, Record]) -> Table:
    if simplified := [name for name in heads if any(generators[name].number(own, 0.0) for own in _THERMAL_DATA)]:
        left_out = "least output, ramps, minimum times, start costs or heat rates"
        data_set.findings.notes.append(f"Read as a store, with no {left_out}: {listed(simplified)}.")
    return table_from([(head, _store_row(generators[name], head)) for name, head in heads.items()])


def _store_row(unit: Record, head: Record) -> dict[str, Cell]:
    charge_mw, discharge_mw = unit.number("Pump Load MW", 0.0), unit.number("PMax MW")
    if unit.number("Fuel Price $/MMBTU"):
        raise unit.fault("Fuel Price $/MMBTU", f"a store that burns fuel is not modelled; give {unit.name!r} a VOM")
    one_way = math.sqrt(_round_trip(unit)) if charge_mw else 1.0
    return {
        "unit": unit.name,
        "bus": unit.text("Bus ID"),
        "fuel_type": unit.text("Category"),
        "charge_max": charge_mw,
        "discharge_max": discharge_mw,
        "energy_max_mwh": head.number("Max Volume GWh") * _MWH_IN_A_GWH,
        "energy_start_mwh": head.number("Initial Volume GWh") * _MWH_IN_A_GWH,
        "charge_efficiency": one_way,
        "discharge_efficiency": one_way,
        "cost_om": unit.number("VOM", 0.0),
    }


def _round_trip(unit: Record) -> float:
    percent = unit.number(_ROUND_TRIP)
    if not 1 < percent <= 100:
        raise unit.fault(_ROUND_TRIP, f"{_ROUND_TRIP} of {unit.name!r} is in percent: above 1, and at most 100")
    return percent / 100
