"""The random cases with commitment, stores, energy limits and unserved load added to some of them."""

from dataclasses import replace

import numpy as np
import pandas as pd
from random_cases import RESERVE_SHARES, Sample, disturb, plain_case, random_aims, random_features
from recomputation import held_reserve_mw, unit_violation_mw
from stated_tables import Row, Tables
from statement import Schedule, Statement, Unit, blank_schedule, level_rise, loss_mw, stated

# The share of cases that have each feature.
OPERATION_SHARES = {"commitment": 1 / 3, "storage": 1 / 4, "energy limits": 0.15, "unserved": 1 / 5}
WITHIN_RAMPS_SHARE = 0.5  # of the cases that have reserve and one of those

MUST_RUN_SHARE = 0.15  # these three are shares of the units
STARTUPS_SHARE = 0.4
ENERGY_LIMITED_SHARE = 0.4
ON_SHARE = 0.7  # of the periods in which a walk may choose
UNSERVED_PRICES = (8.0, 10.0, 25.0, 60.0, 500.0)  # from under most units' costs, through a tie, to far above
AIMED_TRIES = 10  # a walk that keeps to its aims may have no way on, so later tries drop them
WALK_TRIES = 100
WALK_ROUNDING_MW = 1e-10


def random_case(seed: int) -> Sample:
    sample, rng = plain_case(seed), np.random.default_rng([seed, 3])
    if operations := random_features(rng, OPERATION_SHARES):
        if "reserve" in sample.features and rng.random() < WITHIN_RAMPS_SHARE:
            operations.append("reserve within ramps")
        sample = replace(sample, features=sample.features + operations)
        add_operations(np.random.default_rng([seed, 4]), sample.features, sample.tables)
    return sample


def add_operations(rng: np.random.Generator, features: list[str], tables: Tables) -> Schedule:
    """Returns the walk from which the demand now comes: its outputs and states, and nothing else."""
    if "commitment" in features:
        _add_commitment(rng, tables)
    if "reserve within ramps" in features:
        _add_setting(tables, "reserve_within_ramps", "yes")
    if "unserved" in features:
        _add_setting(tables, "unserved_price", rng.choice(UNSERVED_PRICES))
    # The old walk may break the new rules, so the demand and every limit on energy come from a new one.
    case = stated(tables)
    schedule = _walk(rng, case, random_aims(rng, features, case.periods))
    if "energy limits" in features:
        _add_energy_limits(rng, tables, case, schedule)
    if "storage" in features:
        schedule = replace(schedule, store_output=_add_storage(rng, tables, case))
    _set_demand(rng, features, tables["demand"], case, schedule)
    return schedule


def _add_setting(tables: Tables, setting: str, value: str | float) -> None:
    settings = dict(tables["settings"].to_numpy()) | {setting: value}
    tables["settings"] = pd.DataFrame(settings.items(), columns=["setting", "value"])


def _add_commitment(rng: np.random.Generator, tables: Tables) -> None:
    case = stated(tables)
    columns, startups, drawn = [], [], {}
    for unit in case.units:
        # Twins stay twins, to try the solver's use of symmetry.
        kind = repr(unit.row | {"unit": None})
        if kind not in drawn:
            drawn[kind] = _commitment_columns(rng, unit, case.hours), _startups(rng, case.hours)
        own_columns, own_startups = drawn[kind]
        columns.append(own_columns)
        startups += [{"unit": unit.row["unit"], **startup} for startup in own_startups]
    tables["units"] = tables["units"].join(pd.DataFrame(columns))
    if startups:
        tables["startups"] = pd.DataFrame(startups)
    _add_setting(tables, "commit", "yes")


def _commitment_columns(rng: np.random.Generator, unit: Unit, hours: float) -> Row:
    """Times are drawn in periods, so that they matter at any period length. Some end within a period."""
    least, most = max(unit.row["pmin"], 0.0), unit.row["pmax"]
    limits = [np.nan, np.nan, least, (least + most) / 2, most]
    columns = {
        "startup_cost": rng.choice([0, rng.integers(1, 200), rng.integers(200, 2000)]),
        "shutdown_cost": rng.choice([0, 0, rng.integers(1, 300)]),
        "min_up_h": hours * rng.choice([0, 1, 1.5, 2, 3, 6]),
        "min_down_h": hours * rng.choice([0, 1, 1.5, 2, 3]),
        "initial_h": hours * rng.choice([np.nan, np.nan, 0.5, 1, 2, 8, -0.5, -1, -2, -8]),
        "startup_limit": rng.choice(limits),
        "shutdown_limit": rng.choice(limits),
        "must_run": int(rng.random() < MUST_RUN_SHARE),
    }
    # An initial state that contradicts the other columns is bad input, not an infeasible case.
    if unit.row["p_prev"] is not None:
        columns["initial_h"] = abs(columns["initial_h"])
    if 0 < -columns["initial_h"] < columns["min_down_h"]:
        columns["must_run"] = 0
    return columns


def _startups(rng: np.random.Generator, hours: float) -> list[Row]:
    """The rows are in no order, and a colder start may be the cheaper one."""
    if rng.random() > STARTUPS_SHARE:
        return []
    periods_off = rng.choice([0, 1, 1.5, 2, 3, 9], rng.integers(1, 4), replace=False)
    return [{"off_h": hours * periods, "cost": float(rng.integers(0, 2000))} for periods in periods_off]


def _walk(rng: np.random.Generator, case: Statement, aims: np.ndarray) -> Schedule:
    """The units' part of a schedule."""
    outputs, states = zip(*(_unit_walk(rng, case, unit, aims) for unit in case.units), strict=True)
    return replace(blank_schedule(case), output=np.column_stack(outputs), running=np.column_stack(states))


def _unit_walk(
    rng: np.random.Generator, case: Statement, unit: Unit, aims: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Outputs and states that obey the unit's rules. If no try does, the case is likely to be infeasible."""
    for attempt in range(WALK_TRIES):
        is_wanted = rng.random(len(aims)) < ON_SHARE
        running = unit.available & (is_wanted | bool(unit.row["must_run"]))
        output = _outputs(rng, unit, running, aims if attempt < AIMED_TRIES else np.full(len(aims), "any"))
        if unit_violation_mw(case, unit, output, running) <= WALK_ROUNDING_MW:
            break
    return output, running


def _outputs(rng: np.random.Generator, unit: Unit, running: np.ndarray, aims: np.ndarray) -> np.ndarray:
    """Outputs within the limits and ramps, often at an edge. Other rules may be broken."""
    edges = [unit.row["startup_limit"], unit.row["shutdown_limit"], *unit.upper]
    edges += [curve[end] for curve in unit.curves for end in ("pmin", "pmax")]
    edges += [zone[end] for zone in unit.zones for end in ("low", "high")]
    output, previous = np.zeros(len(running)), unit.previous_mw
    for period, is_on in enumerate(running):
        if not is_on:
            previous = None
            continue
        low, high = unit.row["pmin"], unit.upper[period]
        if previous is not None:
            low = max(low, previous - unit.row["ramp_down"])
            high = min(high, previous + unit.row["ramp_up"])
        candidates = [low, high, *edges, *(low + (high - low) * rng.random(4))]
        allowed = [p for p in candidates if low <= p <= high and _allows(unit, p)] or [high]
        output[period] = previous = {"lowest": min, "highest": max, "any": rng.choice}[aims[period]](allowed)
    return output


def _allows(unit: Unit, p: float) -> bool:
    in_a_range = any(curve["pmin"] <= p <= curve["pmax"] for curve in unit.curves)
    return in_a_range and not any(zone["low"] < p < zone["high"] for zone in unit.zones)


def _add_energy_limits(rng: np.random.Generator, tables: Tables, case: Statement, schedule: Schedule) -> None:
    """Some units may make what they do in the walk, or a little more."""
    count = len(case.units)
    is_limited = rng.random(count) < ENERGY_LIMITED_SHARE
    is_limited[rng.integers(count)] = True
    made_mwh = np.maximum(case.hours * schedule.output.sum(axis=0), 0)
    tables["units"]["energy_max_mwh"] = np.where(is_limited, made_mwh * rng.choice([1, 1.05, 1.3], count), np.nan)


def _add_storage(rng: np.random.Generator, tables: Tables, case: Statement) -> np.ndarray:
    """One or two stores. Returns their outputs in the walk."""
    stores, outputs = [], []
    for index in range(rng.choice([1, 1, 2])):
        store = {"unit": f"S{index}", **_store(rng, case.hours)}
        output = _store_walk(rng, case, store)
        last_mwh = np.clip(_levels_mwh(case, store, output)[-1], 0, store["energy_max_mwh"])
        ends = [0.0, last_mwh / 2, last_mwh]
        if last_mwh >= store["energy_start_mwh"]:
            ends += [np.nan, np.nan]  # an empty cell asks for the level at the start
        stores.append(store | {"energy_end_mwh": rng.choice(ends)})
        outputs.append(output)
    tables["storage"] = pd.DataFrame(stores)
    return np.column_stack(outputs)


def _store(rng: np.random.Generator, hours: float) -> Row:
    power_mw = float(rng.integers(5, 100))
    full_mwh = power_mw * hours * rng.choice([0.5, 1, 2, 6])
    return {
        "charge_max": power_mw * rng.choice([0, 0.5, 1], p=[0.05, 0.25, 0.7]),
        "discharge_max": power_mw * rng.choice([0, 0.5, 1], p=[0.05, 0.25, 0.7]),
        "energy_max_mwh": full_mwh,
        "energy_start_mwh": full_mwh * rng.choice([0, 0.3, 0.5, 1]),
        "charge_efficiency": rng.choice([1, 0.95, 0.8]),
        "discharge_efficiency": rng.choice([1, 0.9, 0.7]),
    }


def _store_walk(rng: np.random.Generator, case: Statement, store: Row) -> np.ndarray:
    output = np.zeros(case.periods)
    for period in range(len(output)):
        level = _levels_mwh(case, store, output)[period]
        room = store["energy_max_mwh"] - level
        most_in = min(store["charge_max"], room / store["charge_efficiency"] / case.hours)
        most_out = min(store["discharge_max"], level * store["discharge_efficiency"] / case.hours)
        output[period] = rng.choice([-most_in, most_out]) * rng.choice([0, 1, rng.random()])
    return output


def _levels_mwh(case: Statement, store: Row, output: np.ndarray) -> np.ndarray:
    rises = level_rise(store, charge=np.maximum(-output, 0), discharge=np.maximum(output, 0))
    return store["energy_start_mwh"] + case.hours * rises.cumsum()


def _set_demand(
    rng: np.random.Generator, features: list[str], demand: pd.DataFrame, case: Statement, schedule: Schedule
) -> None:
    periods = len(demand)
    upper = np.column_stack([unit.upper for unit in case.units])
    demand["demand_mw"] = [p.sum() - loss_mw(case, p) for p in schedule.output] + schedule.store_output.sum(axis=1)
    if "unserved" in features:
        demand["demand_mw"] += upper.sum(axis=1) * rng.choice([0, 0, 0.1, 0.6], periods)
    if "reserve" in features:
        demand["reserve_mw"] = held_reserve_mw(case, schedule) * rng.choice(RESERVE_SHARES, periods)
    if "disturbed" in features:
        disturb(rng, demand, upper)
