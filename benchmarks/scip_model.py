"""A case as the documents define it, with none of the product's code: its cost, its violations, and a SCIP model."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyscipopt
from common import loss_terms

Row = dict[str, Any]

# What an empty cell or a missing column means.
CURVE_DEFAULTS = {"valve_amp": 0.0, "valve_freq": 0.0}
UNIT_DEFAULTS = {
    **CURVE_DEFAULTS,
    **dict.fromkeys(("ramp_up", "ramp_down", "reserve_max"), np.inf),
    **{f"emission_{term}": 0.0 for term in ("const", "linear", "quad", "exp_amp", "exp_rate")},
    "p_prev": None,
    "fuel_price": 1.0,
}


@dataclass(frozen=True)
class Unit:
    row: Row
    curves: list[Row]  # its fuel ranges, or its own row
    zones: list[Row]
    upper: np.ndarray  # by period
    running: np.ndarray


@dataclass(frozen=True)
class Statement:
    units: list[Unit]
    demand: np.ndarray
    reserve: np.ndarray
    losses: tuple[np.ndarray, np.ndarray, float] | None
    hours: float
    emission_price: float


@dataclass(frozen=True)
class Answer:
    status: str  # SCIP's own word, or "error"
    seconds: float
    cost: float | None = None
    bound: float | None = None
    gap: float | None = None
    output: list[list[float]] | None = None  # by period and unit


def stated(tables: dict[str, pd.DataFrame], emission_price: float | None = None) -> Statement:
    demand, units = tables["demand"], []
    fuels, zones = _rows(tables.get("fuels"), CURVE_DEFAULTS), _rows(tables.get("zones"), {})
    for row in _rows(tables["units"], UNIT_DEFAULTS):
        available = np.full(len(demand), np.nan)
        if row["unit"] in tables.get("availability", ()):
            available = tables["availability"][row["unit"]].to_numpy(float)
        curves = [fuel for fuel in fuels if fuel["unit"] == row["unit"]] or [row]
        own_zones = [zone for zone in zones if zone["unit"] == row["unit"]]
        units.append(Unit(row, curves, own_zones, np.fmin(available, row["pmax"]), available != 0))
    return Statement(
        units=units,
        demand=demand.demand_mw.to_numpy(float),
        reserve=demand.reserve_mw.to_numpy(float) if "reserve_mw" in demand else np.zeros(len(demand)),
        losses=loss_terms(tables) if "losses" in tables else None,
        hours=float(dict(tables["settings"].to_numpy()).get("period_hours", 1)),
        emission_price=emission_price or 0.0,
    )


def _rows(table: pd.DataFrame | None, defaults: Row) -> list[Row]:
    records = [] if table is None else table.to_dict("records")
    return [defaults | {name: cell for name, cell in record.items() if pd.notna(cell)} for record in records]


# These formulas take numbers or SCIP's variables; `maths` is numpy or pyscipopt.


def _quadratic(curve: Row, p: Any, chosen: Any = 1) -> Any:
    return curve["cost_const"] * chosen + curve["cost_linear"] * p + curve["cost_quad"] * p**2


def _ripple(maths: Any, curve: Row, p: Any, chosen: Any = 1) -> Any:
    return abs(curve["valve_amp"] * maths.sin(curve["valve_freq"] * (curve["pmin"] * chosen - p)))


def _emission(maths: Any, row: Row, p: Any) -> Any:
    exponential = row["emission_exp_amp"] * maths.exp(row["emission_exp_rate"] * p)
    return row["emission_const"] + row["emission_linear"] * p + row["emission_quad"] * p**2 + exponential


def _delivered(case: Statement, p: np.ndarray) -> Any:
    if case.losses is None:
        return p.sum()
    b, b0, b00 = case.losses
    return p.sum() - (p @ b @ p + b0 @ p + b00)


def _rises(unit: Unit, p: np.ndarray) -> list[Any]:
    """The changes of output to which the ramps apply."""
    rises = [p[t] - p[t - 1] for t in range(1, len(p)) if unit.running[t] and unit.running[t - 1]]
    if unit.running[0] and unit.row["p_prev"] is not None:
        rises.append(p[0] - unit.row["p_prev"])
    return rises


def _outside(curve: Row, p: float) -> float:
    return max(curve["pmin"] - p, p - curve["pmax"], 0.0)


def hourly_cost(case: Statement, unit: Unit, p: float, reach_mw: float = 0.0) -> float:
    """By the cheapest fuel range within `reach_mw` of the output, or else by the nearest."""
    reach_mw = max(reach_mw, min(_outside(curve, p) for curve in unit.curves))
    fuel = min(_quadratic(curve, p) + _ripple(np, curve, p) for curve in unit.curves if _outside(curve, p) <= reach_mw)
    return unit.row["fuel_price"] * fuel + case.emission_price * _emission(np, unit.row, p)


def costs(case: Statement, output: np.ndarray, reach_mw: float = 0.0) -> np.ndarray:
    """The cost of each unit in each period in which it runs."""
    columns = zip(case.units, output.T, strict=True)
    hourly = [hourly_cost(case, unit, p, reach_mw) for unit, column in columns for p in column[unit.running]]
    return case.hours * np.array(hourly)


def violation_mw(case: Statement, output: np.ndarray) -> float:
    """The most by which any constraint is broken."""
    misses = [abs(_delivered(case, p) - demand) for p, demand in zip(output, case.demand, strict=True)]
    held = np.zeros(len(output))
    for unit, column in zip(case.units, output.T, strict=True):
        misses += [*(column - unit.upper), *abs(column[~unit.running])]
        for p in column[unit.running]:
            misses += [unit.row["pmin"] - p, min(_outside(curve, p) for curve in unit.curves)]
            misses += [min(p - zone["low"], zone["high"] - p) for zone in unit.zones]
        for rise in _rises(unit, column):
            misses += [rise - unit.row["ramp_up"], -rise - unit.row["ramp_down"]]
        held += np.clip(unit.upper - column, 0, unit.row["reserve_max"])
    return float(np.max([*misses, *(case.reserve - held)]))


def solve_with_scip(case: Statement, seconds: float, gap: float, tolerance: float = 1e-6) -> Answer:
    """The time leaves out building the model. The default feasibility tolerance is SCIP's own."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/gap": gap, "limits/time": seconds, "numerics/feastol": tolerance})
    output = _add_case(model, case)
    started = time.perf_counter()
    try:
        model.optimize()
    except Exception:  # pyscipopt has no narrower class for numerical trouble in an LP
        return Answer("error", time.perf_counter() - started)
    elapsed, status = time.perf_counter() - started, model.getStatus()
    if status == "userinterrupt":
        raise KeyboardInterrupt
    if not model.getNSols():
        return Answer(status, elapsed)
    values = [[model.getVal(p) for p in period] for period in output]
    return Answer(status, elapsed, model.getObjVal(), model.getDualbound(), model.getGap(), values)


def _add_case(model: pyscipopt.Model, case: Statement) -> np.ndarray:
    output = np.empty((len(case.demand), len(case.units)), dtype=object)
    for period, index in np.ndindex(output.shape):
        unit = case.units[index]
        output[period, index] = model.addVar(lb=unit.row["pmin"] if unit.running[period] else 0, ub=unit.upper[period])
    for unit, column in zip(case.units, output.T, strict=True):
        for p in column[unit.running]:
            _add_cost(model, case, unit, p)
            _add_zones(model, unit, p)
        for rise in _rises(unit, column):
            if np.isfinite(unit.row["ramp_up"]):
                model.addCons(rise <= unit.row["ramp_up"])
            if np.isfinite(unit.row["ramp_down"]):
                model.addCons(-rise <= unit.row["ramp_down"])
    for period, p in enumerate(output):
        model.addCons(_delivered(case, p) == case.demand[period])
        if case.reserve[period]:
            _add_reserve(model, case, period, p)
    return output


def _add_cost(model: pyscipopt.Model, case: Statement, unit: Unit, p: Any) -> None:
    weight = case.hours * unit.row["fuel_price"]
    for curve, share, chosen in _fuel_choices(model, unit, p):
        model.addCons(model.addVar(lb=None, obj=weight) >= _quadratic(curve, share, chosen))
        if curve["valve_amp"]:
            model.addCons(model.addVar(obj=weight) >= _ripple(pyscipopt, curve, share, chosen))
    if case.emission_price:
        model.addCons(model.addVar(lb=None, obj=case.hours * case.emission_price) >= _emission(pyscipopt, unit.row, p))


def _fuel_choices(model: pyscipopt.Model, unit: Unit, p: Any) -> list[tuple[Row, Any, Any]]:
    """Each curve, its share of the output, and whether it is chosen. One that is not has no output and no cost."""
    if unit.curves == [unit.row]:
        return [(unit.row, p, 1)]
    choices = []
    for curve in unit.curves:
        share, chosen = model.addVar(lb=min(curve["pmin"], 0), ub=max(curve["pmax"], 0)), model.addVar(vtype="B")
        model.addCons(share >= curve["pmin"] * chosen)
        model.addCons(share <= curve["pmax"] * chosen)
        choices.append((curve, share, chosen))
    model.addCons(pyscipopt.quicksum(share for _, share, _ in choices) == p)
    model.addCons(pyscipopt.quicksum(chosen for _, _, chosen in choices) == 1)
    return choices


def _add_zones(model: pyscipopt.Model, unit: Unit, p: Any) -> None:
    pmin, pmax = unit.row["pmin"], unit.row["pmax"]
    for zone in unit.zones:
        above = model.addVar(vtype="B")
        model.addCons(p >= pmin + (zone["high"] - pmin) * above)
        model.addCons(p <= zone["low"] + (pmax - zone["low"]) * above)


def _add_reserve(model: pyscipopt.Model, case: Statement, period: int, outputs: np.ndarray) -> None:
    held = [model.addVar(ub=min(unit.row["reserve_max"], model.infinity())) for unit in case.units]
    for unit, p, reserve in zip(case.units, outputs, held, strict=True):
        model.addCons(p + reserve <= unit.upper[period])
    model.addCons(pyscipopt.quicksum(held) >= case.reserve[period])
