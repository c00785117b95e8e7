"""What the stores did, as tables. Charge and discharge are counted at the grid's side."""

from collections.abc import Iterator

import numpy as np

from ..._model import Floats, Solution
from ..._model.sections import Columns, PeriodGrid, Section, long_table, texts
from .data import Stores


def store_sections(solution: Solution, stores: Stores) -> Iterator[Section | PeriodGrid]:
    if not len(stores.unit):
        return
    system, schedule, hours = solution.system, solution.schedule, solution.system.period_hours
    names, level_mwh, start_mwh = (
        stores.names(system),
        stores.level_mwh(system, schedule),
        stores.start_mwh(system, schedule),
    )
    columns: Columns = {
        "store": texts(names),
        "charged_mwh": stores.charge_mw(schedule).sum(axis=0) * hours,
        "discharged_mwh": stores.discharge_mw(schedule).sum(axis=0) * hours,
        "start_mwh": start_mwh,
        "highest_mwh": np.maximum(start_mwh, level_mwh.max(axis=0)),
        "end_mwh": level_mwh[-1],
        "capacity_mwh": stores.energy_max_mwh,
    }
    if solution.prices:
        columns["revenue"] = solution.revenue[stores.unit]
    yield Section("Stores", columns)
    if system.shape[0] > 1:
        yield PeriodGrid("Levels", names, level_mwh, "MWh", "Stored energy at the end of each period")
    if stores.has_water:
        yield from _water_sections(solution, stores)


def _water_sections(solution: Solution, stores: Stores) -> Iterator[Section | PeriodGrid]:
    system = solution.system
    names, value = stores.names(system), water_values(solution, stores)
    spill_mwh = stores.spill_mw(solution.schedule) * system.period_hours
    totals = {
        "store": texts(names),
        "inflow_mwh": stores.inflow_mw(system).sum(axis=0) * system.period_hours,
        "spill_mwh": spill_mwh.sum(axis=0),
        "mean_water_value" if system.shape[0] > 1 else "water_value": value.mean(axis=0),
    }
    yield Section("Water", totals)
    if system.shape[0] == 1:
        return
    if (may_spill := stores.may_spill(system)).any():
        spilling = system.units.names_of(stores.unit[may_spill])
        yield PeriodGrid("Spill", spilling, spill_mwh[:, may_spill], "MWh", "Spill in each period")
    if solution.prices:
        yield PeriodGrid("Water values", names, value, "$/MWh", "What one more MWh of inflow would save")


def water_values(solution: Solution, stores: Stores) -> Floats:
    """By period and store: what one more MWh of inflow would save. It is worked out only for a case with water."""
    slopes = solution.slopes(stores.name, len(stores.unit))
    return 0.0 - slopes if stores.has_water else np.full(slopes.shape, np.nan)


def store_table(solution: Solution, stores: Stores) -> Columns:
    """A row for each period and store."""
    system = solution.system
    if solution.audit is None:
        return {name: [] for name in ("period", "store", "p_mw", "level_mwh", "inflow_mwh", "spill_mwh", "water_value")}
    by_period = {
        "p_mw": solution.schedule.output_mw[:, stores.unit],
        "level_mwh": stores.level_mwh(system, solution.schedule),
        "inflow_mwh": stores.inflow_mw(system) * system.period_hours,
        "spill_mwh": stores.spill_mw(solution.schedule) * system.period_hours,
        "water_value": water_values(solution, stores),
    }
    return long_table(system.demand.periods, {"store": texts(stores.names(system))}, by_period)
