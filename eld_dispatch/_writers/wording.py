"""Headers, number formats and verdicts, shared by the terminal and the report."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._model.solution import Solution
from .._model.system import System
from .._model.text import counted, listed, mw
from .network import bus_prices, limits_hold_on
from .result_tables import period_table
from .security import security_cost


class Format(NamedTuple):
    python: str
    excel: str


TEXT = Format("", "General")
COUNT = Format(",.0f", "#,##0")
POWER = Format(",.3f", "#,##0.000")
MONEY = Format(",.2f", "#,##0.00")
PRECISE = Format(",.6f", "#,##0.000000")
PRICE = Format(",.4f", "#,##0.0000")
SHARE = Format(".1%", "0.0%")
TINY = Format(".2g", "[=0]0;0.00E+00")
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
    "energy_mwh": ("Energy (MWh)", Format(",.1f", "#,##0.0")),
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
    "violation_mw": ("Violation (MW)", TINY),
    "violated": ("Violated", TEXT),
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

_WHERE_LIMITS_HOLD = {
    "dc": "Branch limits hold on the DC flows only.",
    "linearised ac": "Branch limits hold on the linearised AC flows only.",
    "ac": "No limit was set on what is overloaded.",
    None: "No branch limits were applied.",
}


class Fact(NamedTuple):
    label: str
    value: Any
    format: Format = TEXT
    unit: str = ""


def currency(system: System) -> str:
    return system.currency or "$"


def cost_unit(system: System) -> str:
    return f"{currency(system)}/h" if system.shape[0] == 1 and system.period_hours == 1 else currency(system)


def column_style(name: str, system: System) -> tuple[str, Format]:
    header, style = _COLUMNS[name]
    return header.format(cost=cost_unit(system), currency=currency(system)), style


def price_name(solution: Solution) -> str:
    return "Convex-hull price" if solution.prices and solution.prices.kind == "convex hull" else "Marginal price"


def headline(solution: Solution) -> str:
    periods, count = solution.system.shape[0], len(solution.system.real_units)
    return f"{solution.system.name}: {counted(count, 'unit')}, {counted(periods, 'period')}"


def verdict(solution: Solution) -> str:
    """What the status means, in a sentence or two."""
    audit, bound, money = solution.audit, solution.lower_bound, cost_unit(solution.system)
    if audit is None:
        return solution.reason or ""
    if not audit.feasible:
        broken = f"The dispatch breaks a constraint by {mw(audit.violation_mw)}."
        if bound is not None and audit.cost < bound:
            below = f"{_amount(bound - audit.cost)} {money} below the lower bound"
            return f"{broken} Its cost is {below}, so it cannot be feasible."
        return f"{broken} {solution.reason or _beside_optimum(solution)}".strip()
    if overloads := _overloads(solution):
        met = f"The closing AC flow overloads {overloads}. {_WHERE_LIMITS_HOLD[limits_hold_on(solution)]} "
        met += "The other constraints are met"
    else:
        met = "All constraints are met"
    if bound is None:
        return f"{met}. How far the cost is above the optimum is not proved."
    if solution.status == "optimal":
        room = audit.cost - bound
        within = "" if room < 5e-7 else f" by more than {_amount(room)} {money}"
        return f"{met}, and it is proved that no dispatch is cheaper{within}."
    if solution.checked:
        return f"{met}. {_beside_optimum(solution)}"
    room_text = f"{_amount(audit.cost - bound)} {money}" + (f" ({100 * solution.gap:.2g}%)" if solution.gap else "")
    return f"{met}. A cheaper dispatch, if there is one, saves at most {room_text}."


def _overloads(solution: Solution) -> str:
    """Each overloaded branch in its worst period, the worst first."""
    network, ac, periods = solution.system.network, solution.ac, solution.system.demand.periods
    if network is None or ac is None:
        return ""
    excess = np.where(ac.overloaded, ac.loading - ac.max_loading, 0.0)
    branches = sorted(np.flatnonzero(ac.overloaded.any(axis=0)), key=lambda branch: -excess[:, branch].max())
    texts = []
    for branch in branches:
        period = int(excess[:, branch].argmax())
        when = f" in period {periods[period]}" if len(periods) > 1 else ""
        loading, allowed = 100 * ac.loading[period, branch], 100 * ac.max_loading[branch]
        decimals = 1 if loading - allowed >= 0.1 else 4
        texts.append(f"{network.branches[branch]} ({loading:.{decimals}f}% loaded{when}, limit {allowed:g}%)")
    return listed(texts)


def _amount(cost: float) -> str:
    return f"{cost:,.2f}" if abs(cost) >= 0.1 else f"{cost:.2g}"


def _beside_optimum(solution: Solution) -> str:
    if solution.cost is None or solution.lower_bound is None:
        return ""
    most, money = solution.cost - solution.lower_bound, cost_unit(solution.system)
    least = 0.0 if solution.least_cost is None else max(solution.cost - solution.least_cost, 0.0)
    amount = _amount(most) if _amount(most) == _amount(least) else f"between {_amount(least)} and {_amount(most)}"
    return f"Its cost is {amount} {money} above the optimum."


def key_facts(solution: Solution) -> Iterator[Fact]:
    system, audit = solution.system, solution.audit
    totals, money = period_table(solution), cost_unit(system)
    if audit:
        yield Fact("Cost", audit.cost, PRECISE, money)
    if solution.emission_cost is not None:
        yield Fact("of which fuel", solution.fuel_cost, PRECISE, money)
        yield Fact("of which emission", solution.emission_cost, PRECISE, money)
    if (for_security := security_cost(solution)) is not None:
        yield Fact("Cost of security", for_security, PRECISE, money)
    if solution.lower_bound is not None:
        yield Fact("Lower bound", solution.lower_bound, PRECISE, money)
    if solution.gap is not None:
        yield Fact("Gap", solution.gap, TINY, "of the cost")
    if len(known := totals["marginal_price"][np.isfinite(totals["marginal_price"])]):
        unit = f"{currency(system)}/MWh"
        if system.shape[0] > 1:
            unit += ", mean of the periods"
        yield Fact(price_name(solution), float(known.mean()), PRICE, unit)
    if system.network and solution.prices and np.isfinite(prices := bus_prices(solution)).all():
        yield Fact("Lowest bus price", float(prices.min()), PRICE, f"{currency(system)}/MWh")
        yield Fact("Highest bus price", float(prices.max()), PRICE, f"{currency(system)}/MWh")
    hours, power = (1.0, "MW") if system.shape[0] == 1 else (system.period_hours, "MWh")
    yield Fact("Demand", float(totals["demand_mw"].sum()) * hours, POWER, power)
    if audit:
        yield Fact("Loss", float(totals["loss_mw"].sum()) * hours, POWER, power)
        yield Fact("Largest violation", audit.violation_mw, TINY, "MW")
    if solution.emission is not None:
        yield Fact("Emission", solution.emission, PRICE, "in the case's unit")
    if solution.found_by:
        yield Fact("Found by", solution.found_by)


def stage_table(solution: Solution) -> dict[str, list[Any]]:
    stages = solution.stages
    return {
        "stage": [stage.name for stage in stages],
        "stage_cost": [stage.cost for stage in stages],
        "seconds": [stage.seconds for stage in stages],
    }
