"""A solution as tables of columns. The DataFrames, the report and the terminal all show these."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._model.audit import VIOLATED_ABOVE_MW, Audit, Constraints
from .._model.parts import TOLERANCE_MW, Bools, Floats
from .._model.schema import MAX_NUMBER
from .._model.solution import Solution
from .._model.system import System

Columns = dict[str, Any]

NEAR_MW = 10 * TOLERANCE_MW
OUTPUT_LIMITS = ("minimum output", "maximum output")
_BINDING_NAMES = {"minimum output": "pmin", "maximum output": "pmax", "ramp up": "ramp up", "ramp down": "ramp down"}


def _objects(values: Any) -> np.ndarray:
    return np.array(values, dtype=object)


def long_table(periods: tuple[str, ...], keys: Columns, by_period: Columns) -> Columns:
    """A row per period and subject, from columns that describe the subjects and arrays by period and subject."""
    return {
        "period": np.repeat(_objects(periods), len(next(iter(keys.values())))),
        **{name: np.tile(values, len(periods)) for name, values in keys.items()},
        **{name: values.flatten() for name, values in by_period.items()},
    }


def unit_table(solution: Solution) -> Columns:
    system = solution.system
    if solution.audit is None:
        return {name: [] for name in ("period", "unit", "p_mw")}
    output, upper = solution.audit.output_mw, system.upper_mw
    by_unit: Columns = {
        "p_mw": output,
        "pmin_mw": system.lower_mw,
        "pmax_mw": upper,
        "loading": np.divide(output, upper, out=np.full(output.shape, np.nan), where=upper > 0),
        **_costs(system, output),
        "incremental_cost": system.incremental_cost(output),
        "binding": _binding(system, solution.audit),
    }
    by_unit["incremental_cost"][:, system.storage.unit] = np.nan  # a store's energy has a value, but no cost
    if system.losses:
        share = system.delivered_share(output)
        by_unit["penalty_factor"] = np.divide(1, share, out=np.full(output.shape, np.nan), where=share != 0)
    if any(system.curves.fuel):
        by_unit["fuel"] = np.where(
            system.running, _objects(system.curves.fuel)[system.curves.cost_and_row(output)[1]], ""
        )
    if system.commit:
        by_unit["running"] = system.running
    by_unit = {name: values[:, system.real_units] for name, values in by_unit.items()}
    return long_table(system.demand.periods, {"unit": _objects(system.real_names)}, by_unit)


def unit_totals(solution: Solution) -> Columns:
    """A schedule by unit."""
    system, units = solution.system, solution.system.units
    assert solution.audit
    output = solution.audit.output_mw
    mean = {"mean_mw": output.mean(axis=0)}
    if system.commit:  # over all periods, a unit that rests would seem to be under its minimum
        periods_on = system.running.sum(axis=0)
        mean = {"mean_on_mw": output.sum(axis=0) / np.where(periods_on > 0, periods_on, np.nan)}
    columns = {
        "unit": _objects(units.names),
        **mean,
        "pmin_mw": units.pmin,
        "pmax_mw": units.pmax,
        "energy_mwh": output.sum(axis=0) * system.period_hours,
        "loading": np.divide(
            output.mean(axis=0), units.pmax, out=np.full(len(units.pmax), np.nan), where=units.pmax > 0
        ),
    }
    columns |= {name: values.sum(axis=0) for name, values in _costs(system, output).items()}
    return {name: values[system.real_units] for name, values in columns.items()}


def _costs(system: System, output_mw: Floats) -> Columns:
    """By period and unit; with its parts, where it has more than fuel."""
    columns = {"cost": system.cost(output_mw) + system.switching_cost}
    if system.emission_price or system.commit:
        columns["fuel_cost"] = system.fuel_cost(output_mw)
    if system.emission_price:
        columns["emission_cost"] = system.emission_price * system.emitted(output_mw)
    if system.commit:
        columns["startup_cost"] = system.switching_cost
    return columns | ({"emission": system.emitted(output_mw)} if system.emission else {})


def _binding(system: System, audit: Audit) -> np.ndarray:
    """The limit that holds each unit. Later entries win."""
    output, zones = audit.output_mw, system.zones
    binding = np.full(output.shape, "", dtype=object)
    for edges in (zones.low, zones.high):
        period, zone = np.nonzero(np.abs(output[:, zones.unit] - edges) <= NEAR_MW)
        binding[period, zones.unit[zone]] = "zone edge"
    for group in reversed(audit.constraints):
        if group.kind in _BINDING_NAMES:
            binding[np.abs(group.value_mw - group.limit_mw) <= NEAR_MW] = _BINDING_NAMES[group.kind]
    binding[np.abs(output - system.switching_limit_mw) <= NEAR_MW] = "start or stop limit"
    binding[(binding == "pmin") & (system.lower_mw > system.units.pmin)] = "must take"
    binding[(binding == "pmax") & (system.upper_mw < system.units.pmax)] = "availability"
    binding[system.lower_mw == system.upper_mw] = "fixed"
    binding[~system.running] = "off"
    return binding


def period_table(solution: Solution) -> Columns:
    system, audit = solution.system, solution.audit
    missing: Floats = np.full(system.shape[0], np.nan)
    columns = {
        "period": _objects(system.demand.periods),
        "demand_mw": system.demand.demand_mw.copy(),
        "loss_mw": audit.loss_mw.copy() if audit else missing,
        "generation_mw": audit.output_mw.take(system.real_units, axis=1).sum(axis=1) if audit else missing,
        "marginal_price": solution.prices.balance.copy() if solution.prices else missing,
        "cost": missing,
    }
    if audit:
        costs = _costs(system, audit.output_mw)
        columns |= {name: values.take(system.real_units, axis=1).sum(axis=1) for name, values in costs.items()}
        if len(system.unserved_units):
            unserved_cost = costs["cost"][:, system.unserved_units].sum(axis=1)
            columns.setdefault("fuel_cost", columns["cost"])
            columns["cost"] = columns["cost"] + unserved_cost
            columns["unserved_cost"] = unserved_cost
            columns["unserved_mw"] = audit.output_mw[:, system.unserved_units].sum(axis=1)
    return columns


def violated(group: Constraints) -> Bools:
    return group.violation_mw > VIOLATED_ABOVE_MW


def constraint_table(
    solution: Solution,
    keep: Callable[[Constraints], Bools] | None = None,
    more: Callable[[Constraints], Columns] | None = None,
) -> Columns:
    """`more` gives further columns, by period and subject."""
    parts: dict[str, list[np.ndarray]] = {
        name: [] for name in ("period", "constraint", "subject", "value_mw", "limit_mw", "violation_mw", "violated")
    }
    groups = solution.audit.constraints if solution.audit else ()
    if any(group.measure != "MW" for group in groups):
        parts["measure"] = []
    for audited in groups:
        is_listed = _is_worth_listing(solution.system, audited)
        group = replace(audited, limit_mw=np.where(is_listed, audited.limit_mw, np.nan))
        chosen = np.isfinite(group.limit_mw) & (keep(group) if keep else True)
        period, subject = np.nonzero(chosen)
        parts["period"].append(_objects(solution.system.demand.periods)[period])
        kinds = np.full(len(period), group.kind, dtype=object)
        if solution.system.commit and group.kind in OUTPUT_LIMITS:
            kinds[~solution.system.running[period, subject]] = "output while off"
        parts["constraint"].append(kinds)
        if "measure" in parts:
            parts["measure"].append(np.full(len(period), group.measure, dtype=object))
        parts["subject"].append(_objects(group.subjects)[subject])
        parts["violated"].append(violated(group)[chosen])
        for name in ("value_mw", "limit_mw", "violation_mw"):
            parts[name].append(getattr(group, name)[chosen])
        for name, values in (more(group) if more else {}).items():
            parts.setdefault(name, []).append(values[chosen])
    return {name: np.concatenate(values) if values else np.zeros(0) for name, values in parts.items()}


def _is_worth_listing(system: System, group: Constraints) -> Bools:
    """Unless they are broken: no limits of a unit that is off or of unserved load, and no times that cannot bind."""
    applies = np.isfinite(group.limit_mw)
    if group.kind in OUTPUT_LIMITS:
        applies[:, system.unserved_units] = False
        if system.commit:
            applies &= system.running
    if group.measure == "h":
        applies &= (group.limit_mw > 0) & (group.value_mw < MAX_NUMBER)
    return applies | violated(group)


def in_own_measures(constraints: Columns) -> Columns:
    """A constraint table to show. Where some rows are in hours or MWh, its headers cannot say MW."""
    if "measure" not in constraints:
        return constraints
    value, limit = constraints["value_mw"], constraints["limit_mw"]
    return {name: constraints[name] for name in ("period", "constraint", "subject")} | {
        "value": value,
        "limit": limit,
        "violation": np.where(constraints["violation_mw"] > 0, np.abs(value - limit), 0.0),
        "measure": constraints["measure"],
        "violated": constraints["violated"],
    }


def records(columns: Columns) -> list[dict[str, Any]]:
    """Rows of plain Python values, with None for NaN."""
    lists = [
        [None if value != value else value for value in np.asarray(column).tolist()] for column in columns.values()
    ]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]
