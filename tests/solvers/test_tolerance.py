"""Demand a hair past what the units can do is met within the audit's tolerance, or refused with a reason."""

import re

import numpy as np
import pandas as pd
import pytest
from schedules import solve_tables

TOLERANCE_MW = 1e-6
EXCESSES_MW = [1e-8, 1e-7, 3e-7, 1e-6, 1.5e-6, 4e-6, 1e-4]
# Outputs that reach a limit in the last period, and which way demand passes it.
EDGES = {
    "capacity": ([[100, 80]], 1),
    "minimum": ([[10, 20]], -1),
    "capacity in a schedule": ([[90, 70], [100, 80]], 1),
    "ramp up": ([[50, 40], [70, 50]], 1),
    "ramp down": ([[100, 80], [80, 70]], -1),
    "reserve": ([[60, 50]], 1),
}
CASES = [
    *((edge, "linear", "exact") for edge in EDGES),
    *((edge, "zone", "auto") for edge in EDGES),
    ("ramp up", "quadratic", "exact"),
    ("ramp up", "valve points", "exact"),
    ("capacity", "losses", "exact"),
    ("ramp down", "losses", "exact"),
]


def tables_past(edge, kind, excess_mw):
    walk, direction = np.array(EDGES[edge][0], float), EDGES[edge][1]
    units = {"unit": ["A", "B"], "pmin": [10, 20], "pmax": [100, 80], "ramp_up": [20, 10], "ramp_down": [20, 10]}
    units |= {"cost_const": 0, "cost_linear": [10, 14], "cost_quad": 0 if kind == "linear" else 0.01}
    tables, demand = {}, walk.sum(axis=1)
    if kind == "valve points":
        units |= {"valve_amp": 30, "valve_freq": 0.08}
    if kind == "zone":
        tables["zones"] = pd.DataFrame({"unit": ["A"], "low": [20], "high": [30]})
    if kind == "losses":
        tables["losses"] = 1e-4 * np.eye(2)
        demand -= 1e-4 * (walk**2).sum(axis=1)
    demand[-1] += direction * excess_mw
    reserve = 70 if edge == "reserve" else 0
    return tables | {"units": pd.DataFrame(units), "demand": pd.DataFrame({"demand_mw": demand, "reserve_mw": reserve})}


@pytest.mark.parametrize(("edge", "kind", "method"), CASES)
def test_the_answer_is_optimal_or_infeasible(edge, kind, method):
    at_the_limit = solve_tables(tables_past(edge, kind, 0))
    statuses = []
    for excess in EXCESSES_MW:
        result = solve_tables(tables_past(edge, kind, excess), method=method)
        statuses.append(result.status)
        if result.status == "optimal":
            assert result.lower_bound <= result.cost == pytest.approx(at_the_limit.cost, rel=1e-5)
        else:
            assert result.status == "infeasible", excess
            assert excess >= TOLERANCE_MW
            assert re.search("[Dd]emand|reserve", result.reason)
            assert kind == "losses" or "losses" not in result.reason
    assert statuses[-1] == "infeasible"
    assert statuses == sorted(statuses, reverse=True)  # once refused, always refused
