"""A solution as the JSON of the command line."""

import math
from dataclasses import asdict
from typing import Any

from .._model.solution import Solution
from .network import bus_prices
from .result_tables import constraint_table, period_table, records, violated


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def notes(solution: Solution) -> list[str]:
    return [*solution.system.notes, *([solution.reason] if solution.reason else [])]


def search_dict(solution: Solution) -> dict[str, Any] | None:
    if (search := solution.search) is None:
        return None
    evaluations = sum(run.evaluations for run in search.runs)
    return {"runs": len(search.runs), **search.statistics(), "evaluations": evaluations, "seconds": search.seconds}


def result_dict(solution: Solution) -> dict[str, Any]:
    audit, names = solution.audit, solution.system.units.names
    periods = records(period_table(solution))
    for index, period in enumerate(periods):
        period["output_mw"] = dict(zip(names, audit.output_mw[index].tolist(), strict=True)) if audit else None
    _add_network_results(solution, periods)
    violations = constraint_table(solution, violated)
    del violations["violated"]
    return {
        "case": solution.system.name,
        "method": solution.method,
        "status": solution.status,
        "cost": _finite(solution.cost),
        "lower_bound": _finite(solution.lower_bound),
        "gap": _finite(solution.gap),
        "violation_mw": _finite(audit.violation_mw) if audit else None,
        "seconds": solution.seconds,
        "seed": None if solution.checked else int(solution.options.seed),
        "notes": notes(solution),
        "reason": solution.reason,
        "fuel_cost": solution.fuel_cost,
        "emission": solution.emission,
        "emission_cost": solution.emission_cost,
        "period_hours": solution.system.period_hours,
        "least_cost": solution.least_cost,
        "found_by": solution.found_by,
        "price_kind": solution.prices.kind if solution.prices else None,
        "stages": [asdict(stage) for stage in solution.stages],
        "search": search_dict(solution),
        "violations": records(violations),
        "periods": periods,
    }


def _add_network_results(solution: Solution, periods: list[dict[str, Any]]) -> None:
    if (network := solution.system.network) is None:
        return
    buses, ac = [str(bus) for bus in network.buses], solution.ac
    for index, (period, prices) in enumerate(zip(periods, bus_prices(solution).tolist(), strict=True)):
        period["bus_price"] = dict(zip(buses, map(_finite, prices), strict=True)) if solution.prices else None
        period["ac_flow"] = ac and {
            "loss_mw": float(ac.loss_mw[index]),
            "overloads": {
                network.branches[row]: float(ac.loading[index, row]) for row in ac.overloaded[index].nonzero()[0]
            },
            "voltages_out_of_range": {
                buses[row]: float(ac.vm_pu[index, row]) for row in ac.out_of_range[index].nonzero()[0]
            },
        }
