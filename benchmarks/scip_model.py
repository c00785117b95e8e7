"""The statement of a case as a SCIP model, and SCIP's answer."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyscipopt
from scip_commitment import States, add_states, is_never
from scip_system import add_balance, add_block, add_markets, add_products, add_stores, pay
from statement import Row, Schedule, Statement, Unit, blank_schedule, emission, quadratic, ripple

TIGHT = {"numerics/feastol": 1e-9}
# When it may merge variables, SCIP is wrong on about one random system in a hundred, mostly by calling it infeasible.
CAREFUL = TIGHT | {"numerics/epsilon": 1e-11, "presolving/donotaggr": True, "presolving/donotmultaggr": True}


@dataclass(frozen=True)
class Answer:
    """Plain values, so that it can be kept as JSON."""

    status: str  # SCIP's own word, or "error"
    seconds: float
    cost: float | None = None
    bound: float | None = None
    gap: float | None = None
    values: dict[str, list] | None = None  # the arrays of a `Schedule`

    def schedule(self) -> Schedule | None:
        if self.values is None:
            return None
        arrays = {name: np.array(values, dtype=float) for name, values in self.values.items()}
        if not arrays["held"].size:  # a list keeps no shape past an empty axis
            arrays["held"] = np.zeros((len(arrays["held"]), 0, arrays["output"].shape[1] + arrays["level"].shape[1]))
        return Schedule(**arrays | {"running": arrays["running"] > 0.5})


def solve_with_scip(
    case: Statement, seconds: float, gap: float, settings: Row | None = None, running: np.ndarray | None = None
) -> Answer:
    """`running` holds a commitment. The time leaves out building the model."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/gap": gap, "limits/time": seconds} | (settings or {}))
    variables = _add_case(model, case)
    if running is not None:
        for on, given in zip(variables.running.flat, running.flat, strict=True):
            if not isinstance(on, int):
                model.fixVar(on, float(given))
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
    values = {name: _values(model, terms) for name, terms in vars(variables).items()}
    return Answer(status, elapsed, model.getObjVal(), model.getDualbound(), model.getGap(), values)


def _values(model: pyscipopt.Model, terms: Any) -> Any:
    """Nested lists in the shape of `terms`, which holds variables, expressions and numbers."""
    if isinstance(terms, np.ndarray):
        return [_values(model, term) for term in terms]
    return terms if isinstance(terms, int) else model.getVal(terms)


def _add_case(model: pyscipopt.Model, case: Statement) -> Schedule:
    """The schedule that is returned holds SCIP's variables."""
    schedule = blank_schedule(case, object)
    states = [add_states(model, case, unit) for unit in case.units]
    rates = {measure: np.zeros_like(schedule.output) for measure in ("fuel", "emission")}
    for period, index in np.ndindex(schedule.output.shape):
        unit, on = case.units[index], states[index].on[period]
        schedule.running[period, index] = on
        schedule.output[period, index] = p = _add_output(model, unit, period, on)
        if not is_never(on):
            rates["fuel"][period, index] = fuel = _add_fuel(model, unit, p, on, _has_floor(case, "fuel", index))
            rates["emission"][period, index] = emitted = _add_emission(model, case, index, p, on)
            hourly = unit.fuel_price[period] * fuel + unit.row["cost_om"] * p + case.emission_price * emitted
            pay(model, case.hours * hourly)
            _add_zones(model, unit, p, on)
    for unit, own_states, column in zip(case.units, states, schedule.output.T, strict=True):
        _add_unit(model, case, unit, own_states, column)
    add_stores(model, case, schedule)
    add_markets(model, case, schedule)
    for period in range(case.periods):
        add_balance(model, case, schedule, period)
        add_products(model, case, schedule, period, _add_reserve(model, case, states, schedule.output, period))
    rates["output"] = rates["energy"] = np.hstack([schedule.output, schedule.store_output])
    rates["running"] = schedule.running
    for block in case.blocks:
        add_block(model, block, rates[block.measure])
    return schedule


def _add_output(model: pyscipopt.Model, unit: Unit, period: int, on: Any) -> Any:
    lower, upper = unit.lower[period], unit.upper[period]
    if isinstance(on, int):
        return model.addVar(lb=lower * on, ub=upper * on)
    p = model.addVar(lb=min(lower, 0), ub=max(upper, 0))
    model.addCons(p >= lower * on)
    model.addCons(p <= upper * on)
    return p


def _add_unit(model: pyscipopt.Model, case: Statement, unit: Unit, states: States, output: np.ndarray) -> None:
    periods = [period for period, on in enumerate(states.on) if not is_never(on)]
    for period in periods:
        _add_ceilings(model, unit, states, output, period, output[period])
        if ramp := _ramp_from(unit, states, output, period):
            previous, lapses = ramp
            _add_limit(model, unit, previous - output[period], unit.row["ramp_down"], lapses)
    # A stop in the first period follows an output that is given.
    if unit.available[0] and unit.previous_mw is not None and unit.previous_mw > unit.row["shutdown_limit"]:
        model.addCons(states.stops[0] == 0)
    if np.isfinite(unit.row["energy_max_mwh"]):
        model.addCons(case.hours * pyscipopt.quicksum(output) <= unit.row["energy_max_mwh"])


def _ramp_from(unit: Unit, states: States, output: np.ndarray, period: int) -> tuple[Any, Any] | None:
    """The output before this period, and a term that is 0 if the ramps apply. None where they never do."""
    is_off = 1 - states.on[period]
    if period == 0:
        return None if unit.previous_mw is None else (unit.previous_mw, is_off)
    if is_never(states.on[period - 1]):
        return None
    return output[period - 1], is_off + (1 - states.on[period - 1])


def _add_ceilings(
    model: pyscipopt.Model, unit: Unit, states: States, output: np.ndarray, period: int, top: Any
) -> None:
    """Keep `top`, the output with or without its reserve, within `ramp_up` and the limits on starts and stops."""
    if ramp := _ramp_from(unit, states, output, period):
        previous, lapses = ramp
        _add_limit(model, unit, top - previous, unit.row["ramp_up"], lapses)
    _add_limit(model, unit, top, unit.row["startup_limit"], 1 - states.starts[period])
    if period + 1 < len(output) and unit.available[period + 1]:  # an outage ends a run at any output
        _add_limit(model, unit, top, unit.row["shutdown_limit"], 1 - states.stops[period + 1])


def _add_limit(model: pyscipopt.Model, unit: Unit, power: Any, limit: float, lapses: Any) -> None:
    """Where `lapses` is 1 or more, the limit grows to beyond any output or change of output."""
    if np.isfinite(limit):
        reach = [0.0, unit.row["pmin"], unit.row["pmax"], unit.previous_mw or 0.0]
        model.addCons(power <= limit + max(np.ptp(reach) - limit, 0.0) * lapses)


def _has_floor(case: Statement, measure: str, index: int) -> bool:
    return any(block.measure == measure and index in block.members and block.least > -np.inf for block in case.blocks)


def _add_amount(model: pyscipopt.Model, formula: Any, is_exact: bool, least: float | None = None) -> Any:
    """A variable for a formula. Only a minimum makes more of it welcome, so without one it may lie above."""
    amount = model.addVar(lb=least)
    model.addCons(amount == formula if is_exact else amount >= formula)
    return amount


def _add_fuel(model: pyscipopt.Model, unit: Unit, p: Any, on: Any, is_exact: bool) -> Any:
    parts = []
    for curve, share, chosen in _fuel_choices(model, unit, p, on):
        parts.append(_add_amount(model, quadratic(curve, share, chosen), is_exact))
        if curve["valve_amp"]:
            parts.append(_add_amount(model, ripple(pyscipopt, curve, share, chosen), is_exact, least=0))
    return pyscipopt.quicksum(parts)


def _add_emission(model: pyscipopt.Model, case: Statement, index: int, p: Any, on: Any) -> Any:
    if not (case.emission_price or any(block.measure == "emission" for block in case.blocks)):
        return 0
    return _add_amount(model, emission(pyscipopt, case.units[index].row, p, on), _has_floor(case, "emission", index))


def _fuel_choices(model: pyscipopt.Model, unit: Unit, p: Any, on: Any) -> list[tuple[Row, Any, Any]]:
    """Each curve, its share of the output, and whether it is chosen. One that is not has no output and no cost."""
    if unit.curves == [unit.row]:
        return [(unit.row, p, on)]
    choices = []
    for curve in unit.curves:
        share, chosen = model.addVar(lb=min(curve["pmin"], 0), ub=max(curve["pmax"], 0)), model.addVar(vtype="B")
        model.addCons(share >= curve["pmin"] * chosen)
        model.addCons(share <= curve["pmax"] * chosen)
        choices.append((curve, share, chosen))
    model.addCons(pyscipopt.quicksum(share for _, share, _ in choices) == p)
    model.addCons(pyscipopt.quicksum(chosen for _, _, chosen in choices) == on)
    return choices


def _add_zones(model: pyscipopt.Model, unit: Unit, p: Any, on: Any) -> None:
    """A unit that is off meets both constraints with `above` at 0."""
    pmin, pmax = unit.row["pmin"], unit.row["pmax"]
    for zone in unit.zones:
        above = model.addVar(vtype="B")
        model.addCons(p >= pmin * on + (zone["high"] - pmin) * above)
        model.addCons(p <= zone["low"] * on + (pmax - zone["low"]) * above)


def _add_reserve(
    model: pyscipopt.Model, case: Statement, states: list[States], output: np.ndarray, period: int
) -> list[Any]:
    """The spinning reserve that each unit holds."""
    if not case.reserve[period]:
        return [0] * len(case.units)
    held = [model.addVar(ub=min(unit.row["reserve_max"], model.infinity())) for unit in case.units]
    for unit, own_states, column, reserve in zip(case.units, states, output.T, held, strict=True):
        top = column[period] + reserve
        model.addCons(top <= unit.upper[period] * own_states.on[period])
        if case.reserve_within_ramps:
            _add_ceilings(model, unit, own_states, column, period, top)
    model.addCons(pyscipopt.quicksum(held) >= case.reserve[period])
    return held
