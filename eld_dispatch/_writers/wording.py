"""Headers, number formats and key facts, shared by the terminal and the report."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._components.network.security import security_cost
from .._components.switching.rules import commits
from .._components.unserved import UnservedLoad
from .._model.audit import VIOLATED_ABOVE_MW, Audit
from .._model.solution import ROUNDING_GAP, Solution
from .._model.system import System
from .._model.text import counted
from .operation import earnings, startup_cost
from .result_tables import period_table

_LEAST_SHOWN_GAP = 1e-6
NONE = "none"


class Format(NamedTuple):
    """How a value reads. A cell keeps every digit, whatever it shows."""

    python: str
    excel: str
    in_words: Callable[[float], str] | None = None  # where a format string cannot say it

    def text(self, value: Any) -> str:
        if value is None:
            return ""
        return self.in_words(value) if self.in_words else format(value, self.python)


def _trimmed(value: float, least_decimals: int, most_decimals: int) -> str:
    whole, decimals = f"{value:,.{most_decimals}f}".split(".")
    return f"{whole}.{decimals.rstrip('0').ljust(least_decimals, '0')}".rstrip(".")


def _gap_text(gap: float) -> str:
    if gap <= ROUNDING_GAP:
        return NONE
    return f"<{_LEAST_SHOWN_GAP:.4%}" if gap < _LEAST_SHOWN_GAP else f"{_trimmed(100 * gap, 2, 4)}%"


def _violation_text(violation: float) -> str:
    if violation <= VIOLATED_ABOVE_MW:
        return NONE
    return _trimmed(violation, 0, 6) if np.isfinite(violation) else "infinite"


TEXT = Format("", "General")
COUNT = Format(",.0f", "#,##0")
POWER = Format(",.3f", "#,##0.000")
ENERGY = Format(",.1f", "#,##0.0")
HOURS = Format(",.6g", "General")
MONEY = Format("z,.2f", "#,##0.00")
AMOUNT = Format("z,.2f", "#,##0.00")
PRECISE = Format(",.6f", "#,##0.000000")
PRICE = Format(",.4f", "#,##0.0000")
SHARE = Format(".1%", "0.0%")
GAP = Format(
    ".4%", f'[<={ROUNDING_GAP:.11f}]"{NONE}";[<{_LEAST_SHOWN_GAP:.6f}]"<{_LEAST_SHOWN_GAP:.4%}";0.00##%', _gap_text
)
VIOLATION = Format(",.6f", f'[<={VIOLATED_ABOVE_MW:.11f}]"{NONE}";#,##0.0#####', _violation_text)
SECONDS = Format(".3f", "0.000")

_COLUMNS = {
    "period": ("Period", TEXT),
    "unit": ("Unit", TEXT),
    "p_mw": ("Output (MW)", POWER),
    "pmin_mw": ("Pmin (MW)", POWER),
    "pmax_mw": ("Pmax (MW)", POWER),
    "loading": ("Loading (%)", SHARE),
    "cost": ("Cost ({cost})", MONEY),
    "incremental_cost": ("Incremental cost ({currency}/MWh)", PRICE),
    "binding": ("Binding limit", TEXT),
    "penalty_factor": ("Penalty factor", PRICE),
    "fuel": ("Fuel", TEXT),
    "emission": ("Emission", POWER),
    "fuel_cost": ("Fuel cost ({cost})", MONEY),
    "emission_cost": ("Emission cost ({cost})", MONEY),
    "startup_cost": ("Start-up cost ({cost})", MONEY),
    "unserved_cost": ("Cost of unserved load ({cost})", MONEY),
    "unserved_mw": ("Unserved (MW)", POWER),
    "running": ("Running", TEXT),
    "mean_mw": ("Mean output (MW)", POWER),
    "mean_on_mw": ("Mean while on (MW)", POWER),
    "energy_mwh": ("Energy (MWh)", ENERGY),
    "starts": ("Starts", COUNT),
    "hours_on": ("Time on (h)", HOURS),
    "revenue": ("Revenue ({cost})", MONEY),
    "shortfall": ("Shortfall ({cost})", MONEY),
    "fuel_type": ("Fuel type", TEXT),
    "unit_count": ("Units", COUNT),
    "store": ("Store", TEXT),
    "charged_mwh": ("Charged (MWh)", ENERGY),
    "discharged_mwh": ("Discharged (MWh)", ENERGY),
    "start_mwh": ("At start (MWh)", ENERGY),
    "highest_mwh": ("Highest (MWh)", ENERGY),
    "end_mwh": ("At end (MWh)", ENERGY),
    "capacity_mwh": ("Capacity (MWh)", ENERGY),
    "position": ("Position", COUNT),
    "load_mw": ("Load (MW)", POWER),
    "demand_mw": ("Demand (MW)", POWER),
    "loss_mw": ("Loss (MW)", POWER),
    "generation_mw": ("Generation (MW)", POWER),
    "marginal_price": ("Price ({currency}/MWh)", PRICE),
    "energy_price": ("Energy part ({currency}/MWh)", PRICE),
    "loss_price": ("Loss part ({currency}/MWh)", PRICE),
    "congestion_price": ("Congestion part ({currency}/MWh)", PRICE),
    "constraint": ("Constraint", TEXT),
    "subject": ("Applies to", TEXT),
    "value_mw": ("Value (MW)", PRECISE),
    "limit_mw": ("Limit (MW)", PRECISE),
    "violation_mw": ("Violation (MW)", VIOLATION),
    "value": ("Value", PRECISE),
    "limit": ("Limit", PRECISE),
    "violation": ("Violation", VIOLATION),
    "measure": ("In", TEXT),
    "violated": ("Violated", TEXT),
    "binds": ("Binding", TEXT),
    "price_of_any_limit": ("Shadow price ({currency}/MWh or {currency}/mass)", PRICE),
    "bus": ("Bus", TEXT),
    "name": ("Name", TEXT),
    "vm_pu": ("AC voltage (pu)", PRICE),
    "out_of_range": ("Out of range", TEXT),
    "branch": ("Branch", TEXT),
    "from_bus": ("From bus", TEXT),
    "to_bus": ("To bus", TEXT),
    "flow_mw": ("DC flow (MW)", POWER),
    "rating_mw": ("Limit (MW)", POWER),
    "shadow_price": ("Shadow price ({currency}/MWh)", PRICE),
    "ac_loading": ("AC loading (%)", SHARE),
    "overloaded": ("AC overload", TEXT),
    "limit_on": ("Limit applies to", TEXT),
    "outage": ("Outage", TEXT),
    "flow_after_mw": ("Flow after outage (MW)", POWER),
    "limit_after_mw": ("Emergency limit (MW)", POWER),
    "stage": ("Stage", TEXT),
    "stage_cost": ("Cost ({cost})", PRECISE),
    "seconds": ("Time (s)", SECONDS),
    "run": ("Run", COUNT),
    "generations": ("Generations", COUNT),
    "evaluations": ("Evaluations", COUNT),
    "generation": ("Generation", COUNT),
    "best_history": ("Best run ({cost})", MONEY),
    "mean_history": ("Mean of runs ({cost})", MONEY),
}

_PRICE_NAMES = {
    "marginal": "Marginal price",
    "convex hull": "Convex-hull price",
    "fixed commitment": "Price, commitment fixed",
}


class Fact(NamedTuple):
    label: str
    value: Any
    format: Format = TEXT
    unit: str = ""

    @property
    def text(self) -> str:
        return f"{self.format.text(self.value)} {self.unit}".rstrip()


def currency(system: System) -> str:
    return system.currency or "$"


def cost_unit(system: System) -> str:
    return f"{currency(system)}/h" if system.shape[0] == 1 and system.period_hours == 1 else currency(system)


def column_style(name: str, system: System, values: Any = ()) -> tuple[str, Format]:
    """A name that is not known here is its own header."""
    if name not in _COLUMNS:
        return name, POWER if np.asarray(values).dtype.kind == "f" else TEXT
    header, style = _COLUMNS[name]
    if name == "marginal_price" and commits(system):
        header = header.replace("Price", _PRICE_NAMES["fixed commitment"])
    return header.format(cost=cost_unit(system), currency=currency(system)), style


def price_name(solution: Solution) -> str:
    name = _PRICE_NAMES[solution.prices.kind if solution.prices else "marginal"]
    return f"{name} (slack bus)" if solution.system.network else name


def headline(solution: Solution) -> str:
    periods, count = solution.system.shape[0], len(solution.system.real_units)
    return f"{solution.system.name}: {counted(count, 'unit')}, {counted(periods, 'period')}"


def key_facts(solution: Solution) -> Iterator[Fact]:
    system, audit = solution.system, solution.audit
    totals, money = period_table(solution), cost_unit(system)
    if audit:
        yield Fact("Cost", audit.cost, MONEY, money)
        yield from _cost_parts(solution)
    if (for_security := security_cost(solution)) is not None:
        yield Fact("Cost of security", for_security, MONEY, money)
    if solution.lower_bound is not None:
        yield Fact("Lower bound", solution.lower_bound, MONEY, money)
    if solution.gap is not None:
        yield Fact("Gap", solution.gap, GAP, "of the cost" if solution.gap > ROUNDING_GAP else "")
    if len(known := totals["marginal_price"][np.isfinite(totals["marginal_price"])]):
        unit = f"{currency(system)}/MWh"
        if system.shape[0] > 1:
            unit += ", mean of the periods"
        yield Fact(price_name(solution), float(known.mean()), PRICE, unit)
    if system.network and solution.prices and np.isfinite(prices := solution.bus_prices).all():
        yield Fact("Lowest bus price", float(prices.min()), PRICE, f"{currency(system)}/MWh")
        yield Fact("Highest bus price", float(prices.max()), PRICE, f"{currency(system)}/MWh")
    hours, power = (1.0, "MW") if system.shape[0] == 1 else (system.period_hours, "MWh")
    yield Fact("Demand", float(totals["demand_mw"].sum()) * hours, POWER, power)
    if audit:
        yield Fact("Loss", float(totals["loss_mw"].sum()) * hours, POWER, power)
        if "unserved_mw" in totals:
            yield Fact("Unserved load", float(totals["unserved_mw"].sum()) * hours, POWER, power)
        yield _largest_violation(audit)
    if by_unit := earnings(solution):
        yield Fact("Starts", int(np.nansum(by_unit["starts"])), COUNT)
        if (shortfall := by_unit.get("shortfall")) is not None and np.isfinite(shortfall).all():
            yield Fact("Shortfall", float(shortfall.sum()), MONEY, f"{money}, of units' revenue against cost")
    if solution.emission is not None:
        yield Fact("Emission", solution.emission, PRICE, "in the case's unit")
    if solution.prices and solution.prices.emission_cap is not None:
        yield Fact("Price of the cap", solution.prices.emission_cap, PRICE, "saved by one more unit of emission")
    if solution.found_by:
        yield Fact("Found by", solution.found_by)


def _cost_parts(solution: Solution) -> list[Fact]:
    system = solution.system
    others = {
        "emission": solution.emission_cost,
        "starts, stops": startup_cost(solution) if commits(system) else None,
        "unserved load": None if UnservedLoad.of(system).unserved_price is None else solution.unserved_cost,
    }
    parts = {name: cost for name, cost in others.items() if cost is not None}
    if not parts:
        return []
    parts = {"fuel": solution.fuel_cost or 0.0} | parts
    return [Fact(f"of which {name}", cost, MONEY, cost_unit(system)) for name, cost in parts.items()]


def _largest_violation(audit: Audit) -> Fact:
    worst = max(audit.constraints, key=lambda group: group.violation_mw.max(initial=0.0))
    if audit.feasible or worst.measure == "MW":
        return Fact("Largest violation", audit.violation_mw, VIOLATION, "" if audit.feasible else "MW")
    excess = np.abs(worst.value_mw - worst.limit_mw).flat[worst.violation_mw.argmax()]
    return Fact("Largest violation", float(excess), VIOLATION, worst.measure)


def stage_table(solution: Solution) -> dict[str, list[Any]]:
    stages = solution.stages
    return {
        "stage": [stage.name for stage in stages],
        "stage_cost": [stage.cost for stage in stages],
        "seconds": [stage.seconds for stage in stages],
    }
