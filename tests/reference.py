"""Independent answers: plain loops over the tables of a case, with none of the product's code."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[1]
CASES = ROOT / "cases"
OPTIMA = {
    "3unit": 8194.356121,
    "38unit": 9417235.786392,
    "3unit_valve": 8234.071730,
    "13unit": 17963.829201,
    "40unit": 121412.535519,
    "6unit": 15449.899525,
    "15unit": 32704.450051,
    "140unit": 1658002.7254,
    "10unit_fuels": 623.826561,
    "10unit_emission": 111497.6308,
}


def frames(name):
    return {path.stem: pd.read_csv(path) for path in (CASES / "csv" / name).glob("*.csv")}


def _rows(tables, name):
    return [] if tables.get(name) is None else pd.DataFrame(tables[name]).to_dict("records")


def curve(row, p):
    valve = abs(row.get("valve_amp", 0) * np.sin(row.get("valve_freq", 0) * (row["pmin"] - p)))
    return row["cost_const"] + row["cost_linear"] * p + row["cost_quad"] * p * p + valve


def unit_cost(tables, unit, p, slack=0.0):
    """Infinite where the output is not allowed; ramps are not looked at."""
    p = np.asarray(p, dtype=float)
    cost = np.full(p.shape, np.inf)
    for row in [row for row in _rows(tables, "fuels") if row["unit"] == unit["unit"]] or [unit]:
        inside = (p >= max(row["pmin"], unit["pmin"]) - slack) & (p <= min(row["pmax"], unit["pmax"]) + slack)
        cost = np.where(inside, np.minimum(cost, curve(row, p) * unit.get("fuel_price", 1)), cost)
    for zone in _rows(tables, "zones"):
        if zone["unit"] == unit["unit"]:
            cost = np.where((p > zone["low"] + slack) & (p < zone["high"] - slack), np.inf, cost)
    return cost


def loss_terms(tables):
    count = len(_rows(tables, "units"))
    if tables.get("losses") is None:
        return np.zeros((count, count)), np.zeros(count), 0.0
    base = float({row["setting"]: row["value"] for row in _rows(tables, "settings")}.get("loss_base_mva", 1))
    values = tables["losses"].iloc[:, 1:].to_numpy(float)
    return values[:count] / base, values[count], values[count + 1, 0] * base


def assert_feasible_at_claimed_cost(tables, result):
    units, (b, b0, b00) = _rows(tables, "units"), loss_terms(tables)
    previous, total = [unit.get("p_prev", math.nan) for unit in units], 0.0
    for period, wanted in zip(result.to_dict()["periods"], _rows(tables, "demand"), strict=True):
        p = np.array([period["output_mw"][str(unit["unit"])] for unit in units])
        assert abs(p.sum() - p @ b @ p - b0 @ p - b00 - wanted["demand_mw"]) <= 1e-6
        for unit, before, now in zip(units, previous, p, strict=True):
            assert not now - before > unit.get("ramp_up", math.inf) + 1e-6
            assert not before - now > unit.get("ramp_down", math.inf) + 1e-6
            total += float(unit_cost(tables, unit, now, slack=1e-6))
        previous = p
    assert math.isclose(total, result.cost, rel_tol=1e-9, abs_tol=1e-9)
