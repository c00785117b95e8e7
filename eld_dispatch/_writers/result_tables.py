"""A solution as tables of columns. The DataFrames, the report and the terminal all show these."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._components import Switching, UnservedLoad, commits
from .._model import Bools, Floats, Kind, Solution, System
from .._model.audit import NEAR_MW, OUTPUT_LIMITS, Constraints
from .._model.schema import MAX_NUMBER
from .._model.sections import Columns, long_table, texts

_BINDING_NAMES = {"minimum output": "pmin", "maximum output": "pmax", "ramp up": "ramp up", "ramp down": "ramp down"}
WHILE_OFF = "output while off"
_NO_FUEL_TYPE, _STORAGE, _MARKETS = "not given", "storage", "markets"


def unit_table(solution: Solution) -> Columns:
    system = solution.system
    if solution.audit is None:
        return {name: [] for name in ("period", "unit", "p_mw")}
    output = solution.audit.output_mw
    by_unit: Columns = {
        "p_mw": output,
        **_limits_and_loading(system, output, solution.lower_mw, solution.upper_mw),
        **_costs(solution),
        "incremental_cost": system.incremental_cost(solution.schedule),
        "binding": _binding(solution),
    }
    # A store's energy has a value, but no cost.
    by_unit["incremental_cost"][:, system.units.kind == Kind.STORE] = np.nan
    if system.losses:
        share = system.delivered_share(output)
        by_unit["penalty_factor"] = np.divide(1, share, out=np.full(output.shape, np.nan), where=share != 0)
    if any(system.curves.fuel):
        by_unit["fuel"] = np.where(solution.on, texts(system.curves.fuel)[system.curves.cost_and_row(output)[1]], "")
    if commits(system):
        by_unit["running"] = solution.on
    by_unit = {name: values[:, system.real_units] for name, values in by_unit.items()}
    return long_table(system.demand.periods, {"unit": texts(system.real_names), **_other_names(system)}, by_unit)


def given_limits(system: System, lower_mw: Floats, upper_mw: Floats) -> tuple[Floats, Floats]:
    """NaN in place of a placeholder, such as the solve sets for a market with no maximum."""
    units = system.units
    return (
        np.where(units.has_no_pmin & (lower_mw <= units.pmin), np.nan, lower_mw),
        np.where(units.has_no_pmax & (upper_mw >= units.pmax), np.nan, upper_mw),
    )


def _limits_and_loading(system: System, output_mw: Floats, lower_mw: Floats, upper_mw: Floats) -> Columns:
    lower_mw, upper_mw = given_limits(system, lower_mw, upper_mw)
    has_capacity = (upper_mw > 0) & (system.units.kind != Kind.MARKET)
    loading = np.divide(output_mw, upper_mw, out=np.full(output_mw.shape, np.nan), where=has_capacity)
    return {"pmin_mw": lower_mw, "pmax_mw": upper_mw, "loading": loading}


def _other_names(system: System) -> Columns:
    """Those that a network gives its units, if any."""
    by_unit = {unit: name for name, unit in system.units.other_names}
    return {"name": texts([by_unit.get(unit, "") for unit in system.real_units.tolist()])} if by_unit else {}


def unit_totals(solution: Solution) -> Columns:
    """A schedule by unit, with any starts and earnings."""
    system, units = solution.system, solution.system.units
    assert solution.audit
    output = solution.audit.output_mw
    mean = {"mean_mw": output.mean(axis=0)}
    if commits(system):  # over all periods, a unit that rests would seem to be under its minimum
        periods_on = solution.on.sum(axis=0)
        mean = {"mean_on_mw": output.sum(axis=0) / np.where(periods_on > 0, periods_on, np.nan)}
    limits = _limits_and_loading(system, output.mean(axis=0), units.pmin, units.pmax)
    columns = {
        "unit": texts(units.names),
        **mean,
        "pmin_mw": limits["pmin_mw"],
        "pmax_mw": limits["pmax_mw"],
        "energy_mwh": output.sum(axis=0) * system.period_hours,
        "loading": limits["loading"],
    }
    columns |= {name: values.sum(axis=0) for name, values in _costs(solution).items()}
    columns = {name: values[system.real_units] for name, values in columns.items()}
    return {"unit": columns["unit"]} | _other_names(system) | columns | earnings(solution)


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
        columns["revenue"] = np.where(system.units.kind == Kind.MARKET, np.nan, solution.revenue)
        shortfall = np.maximum(system.cost(solution.schedule).sum(axis=0) - columns["revenue"], 0)
        columns["shortfall"] = np.where(is_generator, shortfall, 0.0)
    return {name: values[system.real_units] for name, values in columns.items()}


def fuel_types(system: System) -> np.ndarray:
    """By unit: the row that it counts in, in a table by fuel."""
    kinds = np.array([kind or _NO_FUEL_TYPE for kind in system.units.fuel_type], dtype=object)
    kinds[(system.units.kind == Kind.STORE) & (kinds == _NO_FUEL_TYPE)] = _STORAGE
    kinds[system.units.kind == Kind.MARKET] = _MARKETS
    return kinds


def fuel_totals(solution: Solution) -> Columns:
    """By `fuel_type`, in the order of the units. Empty if no unit has one."""
    system = solution.system
    if solution.audit is None or not any(system.units.fuel_type):
        return {}
    kinds = fuel_types(system)[system.real_units]
    row_of = {kind: row for row, kind in enumerate(dict.fromkeys(kinds))}
    rows = [row_of[kind] for kind in kinds]
    by_unit = unit_totals(solution)
    columns: Columns = {"fuel_type": np.array(list(row_of), dtype=object), "unit_count": np.bincount(rows)}
    for name in ("energy_mwh", "cost", "emission", "starts", "revenue", "shortfall"):
        if name in by_unit:
            columns[name] = np.bincount(rows, by_unit[name])
    return columns


def _costs(solution: Solution) -> Columns:
    """By period and unit; with its parts, where it has more than fuel."""
    system, schedule = solution.system, solution.schedule
    columns = {"cost": system.cost(schedule)}
    if system.emission_price or commits(system):
        columns["fuel_cost"] = np.where(system.units.kind == Kind.MARKET, 0.0, system.fuel_cost(schedule))
    if system.emission_price:
        columns["emission_cost"] = system.emission_price * system.emitted(schedule)
    if commits(system):
        columns["startup_cost"] = Switching.of(system).cost_of(system, schedule.on)
    return columns | ({"emission": system.emitted(schedule)} if system.emission else {})


def _binding(solution: Solution) -> np.ndarray:
    """The limit that holds each unit. Later entries win."""
    system, audit = solution.system, solution.audit
    assert audit
    output, zones = audit.output_mw, system.zones
    binding = np.full(output.shape, "", dtype=object)
    for edges in (zones.low, zones.high):
        period, zone = np.nonzero(np.abs(output[:, zones.unit] - edges) <= NEAR_MW)
        binding[period, zones.unit[zone]] = "zone edge"
    for group in reversed(audit.constraints):
        if group.kind in _BINDING_NAMES:
            binding[group.at_limit] = _BINDING_NAMES[group.kind]
    binding[np.abs(output - Switching.of(system).limit_mw(system, solution.on)) <= NEAR_MW] = "start or stop limit"
    binding[(binding == "pmin") & (system.lower_mw > system.units.pmin)] = "must take"
    binding[(binding == "pmax") & (system.upper_mw < system.units.pmax)] = "availability"
    is_market = system.units.kind == Kind.MARKET
    binding[is_market & np.isin(binding, ("pmin", "must take"))] = "sale limit"
    binding[is_market & np.isin(binding, ("pmax", "availability"))] = "purchase limit"
    binding[system.lower_mw == system.upper_mw] = "fixed"
    binding[~solution.on] = "off"
    return binding


def period_table(solution: Solution) -> Columns:
    system, audit = solution.system, solution.audit
    missing: Floats = np.full(system.shape[0], np.nan)
    columns = {
        "period": texts(system.demand.periods),
        "demand_mw": system.demand.demand_mw.copy(),
        "loss_mw": audit.loss_mw.copy() if audit else missing,
        "generation_mw": audit.output_mw.take(system.real_units, axis=1).sum(axis=1) if audit else missing,
        "marginal_price": solution.prices.balance.copy() if solution.prices else missing,
        "cost": missing,
    }
    if solution.short_mw is not None:
        columns["short_mw"] = solution.short_mw.copy()
    if audit:
        costs = _costs(solution)
        columns |= {name: values.take(system.real_units, axis=1).sum(axis=1) for name, values in costs.items()}
        if UnservedLoad.of(system).unserved_price is not None:
            unserved_cost = costs["cost"][:, system.unserved_units].sum(axis=1)
            columns.setdefault("fuel_cost", columns["cost"])
            columns["cost"] = columns["cost"] + unserved_cost
            columns["unserved_cost"] = unserved_cost
            columns["unserved_mw"] = audit.output_mw[:, system.unserved_units].sum(axis=1)
        if parts := solution.system_costs:
            columns["fuel_cost"] = solution.fuel_cost_by_period
            is_unlisted = np.isin(system.units.kind, (Kind.TIE_END, Kind.SURPLUS))
            columns["cost"] = columns["cost"] + costs["cost"][:, is_unlisted].sum(axis=1)
            columns["cost"] = columns["cost"] + sum(system.other_costs(solution.schedule).values())
            columns |= parts
        if len(surplus := system.units.of_kind(Kind.SURPLUS)):
            columns["surplus_mw"] = 0.0 - audit.output_mw[:, surplus].sum(axis=1)
    return columns


def violations(solution: Solution) -> Columns:
    return constraint_table(solution, lambda group: group.violated)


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
        is_listed = _is_worth_listing(solution, audited)
        group = replace(audited, limit_mw=np.where(is_listed, audited.limit_mw, np.nan))
        chosen = np.isfinite(group.limit_mw) & (keep(group) if keep else True)
        period, subject = np.nonzero(chosen)
        parts["period"].append(texts(solution.system.demand.periods)[period])
        kinds = np.full(len(period), group.kind, dtype=object)
        if commits(solution.system) and group.kind in OUTPUT_LIMITS:
            kinds[~solution.on[period, subject]] = WHILE_OFF
        parts["constraint"].append(kinds)
        if "measure" in parts:
            parts["measure"].append(np.full(len(period), group.measure, dtype=object))
        parts["subject"].append(texts(group.subjects)[subject])
        parts["violated"].append(group.violated[chosen])
        for name in ("value_mw", "limit_mw", "violation_mw"):
            parts[name].append(getattr(group, name)[chosen])
        for name, values in (more(group) if more else {}).items():
            parts.setdefault(name, []).append(values[chosen])
    return {name: np.concatenate(values) if values else np.zeros(0) for name, values in parts.items()}


def _is_worth_listing(solution: Solution, group: Constraints) -> Bools:
    """Unless they are broken: no placeholders, limits of an off unit or of unserved load, or times that cannot bind."""
    system, applies = solution.system, np.isfinite(group.limit_mw)
    if group.kind in OUTPUT_LIMITS:
        applies[:, system.unserved_units] = False
        lower_mw, upper_mw = given_limits(system, group.limit_mw, group.limit_mw)
        applies &= ~np.isnan(upper_mw if group.kind == "maximum output" else lower_mw)
        if commits(system):
            applies &= solution.on
        return (applies | group.violated) & np.isin(
            system.units.kind, (Kind.TIE_END, Kind.SURPLUS), invert=True
        )  # a tie is listed by its flow
    if group.measure == "h":
        applies &= (group.limit_mw > 0) & (group.value_mw < MAX_NUMBER)
    return applies | group.violated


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
