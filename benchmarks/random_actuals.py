"""What happens to a random system: tables for `--actual`, and the statement of the case with those in place."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from claims import TOLERANCE_MW, reported
from random_cases import Sample
from recomputation import costs, violations_mw
from stated_system import MEASURES_BY_PERIOD, Block, stated_load
from stated_tables import Reading, Row, Tables
from statement import Schedule, Statement, Store, Unit, level_after, stated, surplus_mw

KINDS = ("demand", "availability", "minimum", "inflow", "requirements", "markets", "events")
TIMESTAMP = "%Y-%m-%d %H:%M:%S"


@dataclass(frozen=True)
class Happening:
    tables: Tables
    case: Statement  # in the periods of real time


def happening(sample: Sample, parts: int, seed: int, kinds: tuple[str, ...] = (), first: int = 0) -> Happening:
    """These kinds of data depart from the forecast, from this period of real time on."""
    rng, reading = np.random.default_rng([seed, 7]), Reading(sample.tables)
    case, labels = _in_parts(stated(sample.tables, **sample.options), parts), _labels(reading, parts)
    is_late = np.arange(len(labels)) >= first
    demand = sample.tables["demand"].drop(columns=["period", "reserve_mw"], errors="ignore")
    demand = demand.loc[demand.index.repeat(parts)].reset_index(drop=True)
    if "demand" in kinds:
        demand *= np.where(is_late[:, None], rng.uniform(0.85, 1.15, demand.shape), 1.0)
    tables = {"demand": demand.assign(period=labels)}
    case = replace(case, load=stated_load(Reading(sample.tables | tables)))

    def series(kind: str, name: str, forecast: np.ndarray, values: np.ndarray) -> None:
        """The statement's array changes in place."""
        is_given = is_late & (rng.random(len(labels)) < 0.6)
        tables[kind] = pd.DataFrame({"period": labels, name: np.where(is_given, values, np.nan)})
        forecast[is_given] = values[is_given]

    is_plain = [not reading.rows("events", subject=unit.row["unit"]) for unit in case.units]
    units = [case.units[index] for index in rng.permutation(len(case.units)) if is_plain[index]]
    units = [unit for unit in units if unit.available.all() and unit.row["pmax"] > 0]
    if "availability" in kinds and units:
        unit = units.pop()
        series("availability", unit.row["unit"], unit.upper, _between(rng, unit.lower, unit.row["pmax"]))
    if "minimum" in kinds and units:
        unit = units.pop()
        series("minimum", unit.row["unit"], unit.lower, _between(rng, unit.lower, (unit.lower + unit.upper) / 2))
        unit.held_on[tables["minimum"][unit.row["unit"]] > 0] = True
    if "events" in kinds and units:
        unit, start = units.pop(), rng.integers(first, len(labels))
        end = rng.integers(start, len(labels))
        outage = {"subject": unit.row["unit"], "from": labels[start], "to": labels[end], "state": "off"}
        tables["events"] = pd.DataFrame([outage])
        unit.available[start : end + 1] = unit.held_on[start : end + 1] = unit.upper[start : end + 1] = 0
    if "inflow" in kinds and (fed := [store for store in case.stores if store.inflow_mw.any()]):
        series("inflow", fed[0].row["unit"], fed[0].inflow_mw, fed[0].inflow_mw * rng.uniform(0.8, 1.5, len(labels)))
    if "requirements" in kinds and case.products:
        name, required_mw = case.products[0].row["product"], case.products[0].required_mw
        series("requirements", name, required_mw, required_mw * rng.uniform(0.5, 1.2, len(labels)))
    if "markets" in kinds and case.markets:
        market, rise = case.markets[0], np.where(is_late, rng.uniform(0, 20, len(labels)), 0.0)
        market.buy_price[:] += np.where(market.buy_max_mw > 0, rise, 0.0)
        prices = np.where(market.buy_max_mw > 0, market.buy_price, np.nan)
        tables["markets"] = pd.DataFrame({"market": market.name, "period": labels, "buy_price": prices})
    return Happening(tables, case)


def _between(rng: np.random.Generator, low: np.ndarray, high: np.ndarray | float) -> np.ndarray:
    """Above 0, which would be an outage."""
    return np.maximum(low + rng.uniform(0.3, 1, len(low)) * (high - low), 0.1)


def _labels(reading: Reading, parts: int) -> list:
    count = parts * len(reading.labels)
    if not isinstance(reading.labels[0], str):
        return list(range(1, count + 1))
    if parts == 1:
        return reading.labels
    step = pd.Timedelta(hours=reading.hours / parts)
    return list(pd.date_range(reading.labels[0], periods=count, freq=step).strftime(TIMESTAMP))


def _in_parts(case: Statement, parts: int) -> Statement:
    """With each period cut into so many."""

    def repeated(holder: Any) -> Any:
        arrays = {name: values for name, values in vars(holder).items() if isinstance(values, np.ndarray)}
        return replace(holder, **{name: np.repeat(values, parts, axis=0) for name, values in arrays.items()})

    def slower(row: Row) -> Row:
        return row | {ramp: row[ramp] / parts for ramp in ("ramp_up", "ramp_down")}

    return replace(
        repeated(case),
        units=[replace(repeated(unit), row=slower(unit.row)) for unit in case.units],
        stores=[repeated(store) for store in case.stores],
        markets=[repeated(market) for market in case.markets],
        products=[repeated(product) for product in case.products],
        blocks=[own for block in case.blocks for own in _block_in_parts(block, parts)],
        grid=replace(case.grid, branches=[repeated(branch) for branch in case.grid.branches]),
        hours=case.hours / parts,
    )


def _block_in_parts(block: Block, parts: int) -> list[Block]:
    periods = [parts * period + part for period in block.periods for part in range(parts)]
    if block.measure in MEASURES_BY_PERIOD:
        return [replace(block, periods=[period], hours_paid=block.hours_paid / parts) for period in periods]
    return [replace(block, periods=periods, hours_summed=block.hours_summed / parts)]


def false_in_real_time(result: Row, case: Statement) -> list[str]:
    """What a recomputation does not confirm, by the rules of real time."""
    schedule = reported(result, case)
    thrown_mw = np.array([surplus_mw(case, schedule, period) for period in range(case.periods)])
    given_mw = np.array([period.get("surplus_mw") or 0.0 for period in result["periods"]])
    claims = []
    if thrown_mw.min() < -TOLERANCE_MW or abs(thrown_mw.sum(axis=1) - given_mw).max() > TOLERANCE_MW:
        claims.append(f"the surplus is not {given_mw}")
    case = replace(case, stores=[_opening_as(case, index, schedule) for index in range(len(case.stores))])
    missed_mw = violations_mw(case, schedule) | {"the balance": 0.0}
    yielding = list(map(_with_ramps_yielding, case.units, schedule.output.T, schedule.running.T))
    missed_mw["a unit's rules"] = violations_mw(replace(case, units=yielding), schedule)["a unit's rules"]
    claims += [f"the dispatch breaks {kind} by {mw:.2e} MW" for kind, mw in missed_mw.items() if mw > TOLERANCE_MW]
    for_surplus = case.hours * (case.unserved_price or 0.0) * given_mw.sum()
    least, most = (costs(case, schedule, reach_mw) for reach_mw in (TOLERANCE_MW, 0.0))
    rounding = 1e-9 * (np.abs(most).sum() + for_surplus)
    if not least.sum() - rounding <= result["cost"] - for_surplus <= most.sum() + rounding:
        claims.append(f"the cost is given as {result['cost']:.10g}, and is {most.sum() + for_surplus:.10g}")
    return claims


def _opening_as(case: Statement, index: int, schedule: Schedule) -> Store:
    """A cyclic store opens at some level, and must end no lower."""
    store = case.stores[index]
    if not store.row["cyclic"]:
        return store
    flows = np.maximum(-schedule.store_output, 0), np.maximum(schedule.store_output, 0), schedule.spill
    from_empty, from_one = (level_after(case, index, 0, level, flows) for level in (0.0, 1.0))
    start_mwh = (schedule.level[0, index] - from_empty) / (from_one - from_empty)
    return replace(store, row=store.row | {"cyclic": False, "energy_start_mwh": start_mwh, "energy_end_mwh": start_mwh})


def _with_ramps_yielding(unit: Unit, output: np.ndarray, running: np.ndarray) -> Unit:
    """A change of its limits overrides a ramp. This eases the ramp in all periods, to the greatest such jump."""
    before = np.append(np.nan if unit.previous_mw is None else unit.previous_mw, output[:-1])
    goes_on = np.append(True, running[:-1]) & running
    rise = np.nanmax(unit.lower - before, where=goes_on, initial=unit.row["ramp_up"])
    fall = np.nanmax(before - unit.upper, where=goes_on, initial=unit.row["ramp_down"])
    return replace(unit, row=unit.row | {"ramp_up": rise, "ramp_down": fall})
