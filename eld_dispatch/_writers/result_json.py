"""A solution as the JSON of the command line."""

from dataclasses import asdict
from itertools import compress
from typing import Any

import numpy as np

from .._components import EmissionCap
from .._components.network.results import binding_branches, limits_hold_on, price_parts, unserved_by_bus
from .._components.network.security import (
    is_secured,
    outage_table,
    security_cost,
    skipped_outages,
    studied_outage_count,
)
from .._model import Solution
from .._model.reading import reading_dict
from .._model.sections import finite, records
from .._model.solution import SYSTEM_COSTS
from .claims import claims_dict, on_claims
from .cost_changes import cost_by_unit, excess_by_period, excess_by_unit
from .end_state import end_state
from .result_tables import period_table, startup_cost, violations
from .verdict import on_tolerance


def notes(solution: Solution) -> list[str]:
    return [*solution.system.notes, *filter(None, [on_tolerance(solution), on_claims(solution), solution.reason])]


def search_dict(solution: Solution) -> dict[str, Any] | None:
    if (search := solution.search) is None:
        return None
    evaluations = sum(run.evaluations for run in search.runs)
    return {"runs": len(search.runs), **search.statistics(), "evaluations": evaluations, "seconds": search.seconds}


def result_dict(solution: Solution) -> dict[str, Any]:
    audit = solution.audit
    periods = records(period_table(solution))
    _add_operation(solution, periods)
    _add_network_results(solution, periods)
    own_results = _add_components(solution, periods)
    broken = violations(solution)
    del broken["violated"]
    has_bus_prices = solution.system.network and solution.prices
    return {
        "case": solution.system.name,
        "method": solution.method,
        "status": solution.status,
        **reading_dict(solution.system.reading),
        "cost": finite(solution.cost),
        "lower_bound": finite(solution.lower_bound),
        "gap": finite(solution.gap),
        "violation_mw": finite(audit.violation_mw) if audit else None,
        "seconds": solution.seconds,
        "seed": None if solution.checked else int(solution.options.seed),
        "notes": notes(solution),
        "reason": solution.reason,
        "fuel_cost": solution.fuel_cost,
        "emission": solution.emission,
        "emission_cost": solution.emission_cost,
        "emission_cap": EmissionCap.of(solution.system).mass,
        "emission_cap_price": solution.prices.emission_cap if solution.prices else None,
        "startup_cost": startup_cost(solution),
        "unserved_cost": solution.unserved_cost,
        **system_costs(solution),
        "cost_by_unit": cost_by_unit(solution) if audit else None,
        "period_hours": solution.system.period_hours,
        "least_cost": solution.least_cost,
        "excess_cost": finite(solution.excess_cost),
        "excess_by_unit": excess_by_unit(solution),
        "excess_by_period": excess_by_period(solution),
        "tolerance": solution.tolerance and str(solution.tolerance),
        "passes_by_tolerance": solution.passes_by_tolerance if solution.checked else None,
        **claims_dict(solution),
        "found_by": solution.found_by,
        "price_kind": solution.prices.kind if solution.prices else None,
        "stages": [asdict(stage) for stage in solution.stages],
        "search": search_dict(solution),
        "violations": records(broken),
        "limits_hold_on": limits_hold_on(solution),
        "binding_branches": records(binding_branches(solution)) if has_bus_prices else None,
        "security": _security(solution) if is_secured(solution) else None,
        **own_results,
        "end_state": end_state(solution) if audit else None,
        "periods": periods,
    }


def system_costs(solution: Solution) -> dict[str, float | None]:
    parts = solution.system_costs
    return {name: float(np.sum(parts.get(name, 0.0))) if solution.audit else None for name in SYSTEM_COSTS}


def _add_components(solution: Solution, periods: list[dict[str, Any]]) -> dict[str, Any]:
    """Return their entries that do not go by period."""
    results: dict[str, Any] = {}
    for component in solution.system.components:
        results |= component.results(solution)
        for name, values in component.period_results(solution).items():
            for index, period in enumerate(periods):
                period[name] = None if values is None else values[index]
    return results


def _add_operation(solution: Solution, periods: list[dict[str, Any]]) -> None:
    system, audit = solution.system, solution.audit
    if audit is None:
        for period in periods:
            period |= dict.fromkeys(("output_mw", "running", "unserved_mw"))
        return
    names = system.real_names
    output_mw, running = audit.output_mw[:, system.real_units], solution.on[:, system.real_units]
    for index, period in enumerate(periods):
        period["output_mw"] = dict(zip(names, output_mw[index].tolist(), strict=True))
        period["running"] = list(compress(names, running[index].tolist()))
        period.setdefault("unserved_mw", 0.0)


def _security(solution: Solution) -> dict[str, Any]:
    network = solution.system.network
    assert network and network.outages
    return {
        "emergency_rating": network.outages.emergency_rating,
        "given_ratings": network.outages.uses_given_ratings,
        "generator_outages": network.outages.of_generators,
        "outages_studied": studied_outage_count(solution.system),
        "skipped_outages": skipped_outages(solution.system),
        "insecure_cost": solution.insecure_cost,
        "cost_of_security": security_cost(solution),
        "binding": records(outage_table(solution)),
    }


def _add_network_results(solution: Solution, periods: list[dict[str, Any]]) -> None:
    if (network := solution.system.network) is None:
        return
    buses, ac = [str(bus) for bus in network.buses], solution.ac
    prices = {"bus_price": solution.bus_prices} | {f"bus_{name}": part for name, part in price_parts(solution).items()}
    unserved_mw = unserved_by_bus(solution) if solution.audit else None
    for index, period in enumerate(periods):
        period["bus_unserved_mw"] = None
        if unserved_mw is not None:
            short = unserved_mw[index].nonzero()[0]
            period["bus_unserved_mw"] = {buses[row]: float(unserved_mw[index, row]) for row in short}
        for name, values in prices.items():
            by_bus = zip(buses, map(finite, values[index].tolist()), strict=True)
            period[name] = dict(by_bus) if solution.prices else None
        period["ac_flow"] = ac and {
            "loss_mw": float(ac.loss_mw[index]),
            "overloads": {
                network.branches[row]: float(ac.loading[index, row]) for row in ac.overloaded[index].nonzero()[0]
            },
            "voltages_out_of_range": {
                buses[row]: float(ac.vm_pu[index, row]) for row in ac.out_of_range[index].nonzero()[0]
            },
        }
