"""The statement of a case as a SCIP model, and SCIP's answer."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyscipopt
from scip_commitment import States, add_states, is_never
from statement import Row, Schedule, Statement, Unit, delivered, emission, level_rise, quadratic, ripple


@dataclass(frozen=True)
class Answer:
    """Plain values, so that it can be kept as JSON. The lists are those of a `Schedule`."""

    status: str  # SCIP's own word, or "error"
    seconds: float
    cost: float | None = None
    bound: float | None = None
    gap: float | None = None
    output: list[list[float]] | None = None
    running: list[list[float]] | None = None
    store_output: list[list[float]] | None = None
    unserved: list[float] | None = None

    def schedule(self) -> Schedule | None:
        if self.output is None:
            return None
        running = np.round(self.running).astype(bool)
        return Schedule(np.array(self.output), running, np.array(self.store_output), np.array(self.unserved))


def solve_with_scip(case: Statement, seconds: float, gap: float, tolerance: float = 1e-6) -> Answer:
    """The time leaves out building the model. The default feasibility tolerance is SCIP's own."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/gap": gap, "limits/time": seconds, "numerics/feastol": tolerance})
    variables = _add_case(model, case)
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
    return Answer(status, elapsed, model.getObjVal(), model.getDualbound(), model.getGap(), **values)


def _values(model: pyscipopt.Model, terms: Any) -> Any:
    """Nested lists in the shape of `terms`, which holds variables, expressions and numbers."""
    if isinstance(terms, np.ndarray):
        return [_values(model, term) for term in terms]
    return terms if isinstance(terms, int) else model.getVal(terms)


def _add_case(model: pyscipopt.Model, case: Statement) -> Schedule:
    """The schedule that is returned holds SCIP's variables."""
    periods = len(case.demand)
    states = [add_states(model, case, unit) for unit in case.units]
    output = np.empty((periods, len(case.units)), dtype=object)
    running = np.empty_like(output)
    for period, index in np.ndindex(output.shape):
        running[period, index] = on = states[index].on[period]
        output[period, index] = _add_output(model, case.units[index], period, on)
    for unit, own_states, column in zip(case.units, states, output.T, strict=True):
        _add_unit(model, case, unit, own_states, column)
    store_output = np.empty((periods, len(case.stores)), dtype=object)
    for index, store in enumerate(case.stores):
        store_output[:, index] = _add_store(model, case, store)
    unserved = np.zeros(periods, dtype=object)
    for period, p in enumerate(output):
        if case.sheddable_mw[period]:
            unserved[period] = model.addVar(ub=case.sheddable_mw[period], obj=case.hours * case.unserved_price)
        model.addCons(delivered(case, p) + sum(store_output[period]) + unserved[period] == case.demand[period])
        if case.reserve[period]:
            _add_reserve(model, case, states, output, period)
    return Schedule(output, running, store_output, unserved)


def _add_output(model: pyscipopt.Model, unit: Unit, period: int, on: Any) -> Any:
    lower, upper = unit.row["pmin"], unit.upper[period]
    if isinstance(on, int):
        return model.addVar(lb=lower * on, ub=upper * on)
    p = model.addVar(lb=min(lower, 0), ub=max(upper, 0))
    model.addCons(p >= lower * on)
    model.addCons(p <= upper * on)
    return p


def _add_unit(model: pyscipopt.Model, case: Statement, unit: Unit, states: States, output: np.ndarray) -> None:
    periods = [period for period, on in enumerate(states.on) if not is_never(on)]
    for period in periods:
        _add_cost(model, case, unit, output[period], states.on[period])
        _add_zones(model, unit, output[period], states.on[period])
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


def _add_cost(model: pyscipopt.Model, case: Statement, unit: Unit, p: Any, on: Any) -> None:
    weight = case.hours * unit.row["fuel_price"]
    for curve, share, chosen in _fuel_choices(model, unit, p, on):
        model.addCons(model.addVar(lb=None, obj=weight) >= quadratic(curve, share, chosen))
        if curve["valve_amp"]:
            model.addCons(model.addVar(obj=weight) >= ripple(pyscipopt, curve, share, chosen))
    if case.emission_price:
        emitted = model.addVar(lb=None, obj=case.hours * case.emission_price)
        model.addCons(emitted >= emission(pyscipopt, unit.row, p, on))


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


def _add_store(model: pyscipopt.Model, case: Statement, store: Row) -> list[Any]:
    """Its net output by period."""
    level, outputs = store["energy_start_mwh"], []
    for _ in case.demand:
        charge = model.addVar()
        discharge = model.addVar()
        is_charging = model.addVar(vtype="B")  # at a negative price it would pay to do both, and burn energy
        model.addCons(charge <= store["charge_max"] * is_charging)
        model.addCons(discharge <= store["discharge_max"] * (1 - is_charging))
        before, level = level, model.addVar(ub=store["energy_max_mwh"])
        model.addCons(level == before + case.hours * level_rise(store, charge, discharge))
        outputs.append(discharge - charge)
    model.addCons(level >= store["energy_end_mwh"])
    return outputs


def _add_reserve(
    model: pyscipopt.Model, case: Statement, states: list[States], output: np.ndarray, period: int
) -> None:
    held = [model.addVar(ub=min(unit.row["reserve_max"], model.infinity())) for unit in case.units]
    for unit, own_states, column, reserve in zip(case.units, states, output.T, held, strict=True):
        top = column[period] + reserve
        model.addCons(top <= unit.upper[period] * own_states.on[period])
        if case.reserve_within_ramps:
            _add_ceilings(model, unit, own_states, column, period, top)
    model.addCons(pyscipopt.quicksum(held) >= case.reserve[period])
