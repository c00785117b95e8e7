"""How a fleet was operated: starts and earnings, totals by fuel, the stores, and load that is not served."""

import numpy as np

from .._model.audit import VIOLATED_ABOVE_MW
from .._model.parts import Floats, Ints
from .._model.solution import Solution
from .._model.system import System
from .network import bus_prices
from .result_tables import Columns, unit_table, unit_totals

_NO_FUEL_TYPE, _STORAGE = "not given", "storage"


def store_names(system: System) -> tuple[str, ...]:
    return tuple(system.units.names[unit] for unit in system.storage.unit)


def switched_units(system: System) -> Ints:
    """The units that are on or off, which a store is not."""
    return np.setdiff1d(system.real_units, system.storage.unit)


def unit_results(solution: Solution) -> Columns:
    """A row per unit: its output in the one period, or else its totals."""
    if solution.system.shape[0] == 1:
        return unit_table(solution) | earnings(solution)
    return unit_totals(solution) | earnings(solution)


def earnings(solution: Solution) -> Columns:
    """By unit, for a commitment. Without prices there is no revenue."""
    system = solution.system
    if solution.audit is None or system.switches is None:
        return {}
    is_store = np.isin(np.arange(system.shape[1]), system.storage.unit)
    columns = {
        "starts": np.where(is_store, np.nan, system.switches.starts.sum(axis=0)),
        "hours_on": np.where(is_store, np.nan, system.running.sum(axis=0) * system.period_hours),
    }
    if solution.prices:
        cost = (system.cost(solution.audit.output_mw) + system.switching_cost).sum(axis=0)
        columns["revenue"] = _revenue(solution)
        columns["shortfall"] = np.maximum(cost - columns["revenue"], 0)
    return {name: values[system.real_units] for name, values in columns.items()}


def price_at_units(solution: Solution) -> Floats:
    """By period and unit: its bus's price, or with a B matrix the price over its penalty factor."""
    system = solution.system
    assert solution.audit and solution.prices
    if system.network:
        return bus_prices(solution)[:, system.network.unit_bus]
    return solution.prices.balance[:, None] * system.delivered_share(solution.audit.output_mw)


def _revenue(solution: Solution) -> Floats:
    """By unit. NaN if it has an output in a period with no price."""
    assert solution.audit
    output_mw = solution.audit.output_mw
    per_hour = np.where(output_mw != 0, price_at_units(solution) * output_mw, 0.0)
    return np.asarray(per_hour.sum(axis=0) * solution.system.period_hours)


def fuel_totals(solution: Solution) -> Columns:
    """By `fuel_type`, in the order of the units. Empty if no unit has one."""
    system = solution.system
    if solution.audit is None or not any(system.units.fuel_type):
        return {}
    kinds = np.array([kind or _NO_FUEL_TYPE for kind in system.units.fuel_type], dtype=object)
    kinds[system.storage.unit] = _STORAGE
    kinds = kinds[system.real_units]
    row_of = {kind: row for row, kind in enumerate(dict.fromkeys(kinds))}
    rows = [row_of[kind] for kind in kinds]
    by_unit = unit_totals(solution) | earnings(solution)
    columns: Columns = {"fuel_type": np.array(list(row_of), dtype=object), "unit_count": np.bincount(rows)}
    for name in ("energy_mwh", "cost", "emission", "starts", "revenue", "shortfall"):
        if name in by_unit:
            columns[name] = np.bincount(rows, by_unit[name])
    return columns


def store_totals(solution: Solution) -> Columns:
    """Energy is counted at the grid's side. Empty without stores."""
    system, storage = solution.system, solution.system.storage
    if solution.audit is None or not len(storage.unit):
        return {}
    energy_mwh = solution.audit.output_mw[:, storage.unit] * system.period_hours
    level_mwh = np.vstack([storage.energy_start_mwh, storage.level_mwh(solution.audit.output_mw, system.period_hours)])
    columns: Columns = {
        "store": np.array(store_names(system), dtype=object),
        "charged_mwh": np.maximum(-energy_mwh, 0).sum(axis=0),
        "discharged_mwh": np.maximum(energy_mwh, 0).sum(axis=0),
        "start_mwh": level_mwh[0],
        "highest_mwh": level_mwh.max(axis=0),
        "end_mwh": level_mwh[-1],
        "capacity_mwh": storage.energy_max_mwh,
    }
    if solution.prices:
        columns["revenue"] = _revenue(solution)[storage.unit]
    return columns


def unserved_table(solution: Solution, above_mw: float = VIOLATED_ABOVE_MW) -> Columns:
    """A row for each period, and on a network each bus, that has unserved load."""
    system, network, shedding = solution.system, solution.system.network, solution.system.unserved_units
    if solution.audit is None or system.unserved_price is None:
        return {}
    period, column = np.nonzero(np.abs(solution.audit.output_mw[:, shedding]) > above_mw)
    unit, labels = shedding[column], system.demand.periods
    columns: Columns = {"period": np.array(labels, dtype=object)[period]}
    if len(set(labels)) < len(labels):  # as when the clocks go back
        columns["position"] = period + 1
    if network:
        columns["bus"] = network.buses[network.unit_bus[unit]]
    unserved_mw = solution.audit.output_mw[period, unit]
    return columns | {
        "load_mw": system.upper_mw[period, unit],
        "unserved_mw": unserved_mw,
        "cost": unserved_mw * system.period_hours * system.unserved_price,
    }
