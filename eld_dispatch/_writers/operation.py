"""How a fleet was operated: starts and earnings, and totals by fuel."""

import numpy as np

from .._components.switching.rules import Switching, commits
from .._model.parts import Kind
from .._model.sections import Columns
from .._model.solution import Solution
from .result_tables import unit_table, unit_totals

_NO_FUEL_TYPE, _STORAGE = "not given", "storage"


def unit_results(solution: Solution) -> Columns:
    """A row per unit: its output in the one period, or else its totals."""
    if solution.system.shape[0] == 1:
        return unit_table(solution) | earnings(solution)
    return unit_totals(solution) | earnings(solution)


def startup_cost(solution: Solution) -> float | None:
    """With the cost of stops."""
    system = solution.system
    return float(Switching.of(system).cost_of(system, solution.on).sum()) if solution.audit else None


def earnings(solution: Solution) -> Columns:
    """By unit, for a commitment. Without prices there is no revenue."""
    system = solution.system
    if solution.audit is None or not commits(system):
        return {}
    is_generator = system.units.kind == Kind.GENERATOR
    columns = {
        "starts": np.where(is_generator, Switching.of(system).start_counts(system, solution.on), np.nan),
        "hours_on": np.where(is_generator, solution.on.sum(axis=0) * system.period_hours, np.nan),
    }
    if solution.prices:
        columns["revenue"] = solution.revenue
        shortfall = np.maximum(system.cost(solution.schedule).sum(axis=0) - columns["revenue"], 0)
        columns["shortfall"] = np.where(is_generator, shortfall, 0.0)
    return {name: values[system.real_units] for name, values in columns.items()}


def fuel_totals(solution: Solution) -> Columns:
    """By `fuel_type`, in the order of the units. Empty if no unit has one."""
    system = solution.system
    if solution.audit is None or not any(system.units.fuel_type):
        return {}
    kinds = np.array([kind or _NO_FUEL_TYPE for kind in system.units.fuel_type], dtype=object)
    kinds[system.units.kind == Kind.STORE] = _STORAGE
    kinds = kinds[system.real_units]
    row_of = {kind: row for row, kind in enumerate(dict.fromkeys(kinds))}
    rows = [row_of[kind] for kind in kinds]
    by_unit = unit_totals(solution) | earnings(solution)
    columns: Columns = {"fuel_type": np.array(list(row_of), dtype=object), "unit_count": np.bincount(rows)}
    for name in ("energy_mwh", "cost", "emission", "starts", "revenue", "shortfall"):
        if name in by_unit:
            columns[name] = np.bincount(rows, by_unit[name])
    return columns
