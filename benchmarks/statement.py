"""A case as the documents define it, with none of the product's code: its data and its formulas."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from common import loss_terms
from stated_system import (
    Block,
    Grid,
    Market,
    Product,
    stated_blocks,
    stated_grid,
    stated_load,
    stated_markets,
    stated_products,
)
from stated_tables import Reading, Row, Tables

# What an empty cell or a missing column means.
CURVE_DEFAULTS = dict.fromkeys(("cost_const", "cost_quad", "valve_amp", "valve_freq"), 0.0)
COMMITMENT_DEFAULTS = {
    **dict.fromkeys(("startup_cost", "shutdown_cost", "min_up_h", "min_down_h"), 0.0),
    **dict.fromkeys(("startup_limit", "shutdown_limit"), np.inf),
    "initial_h": None,
    "must_run": False,
}
UNIT_DEFAULTS = {
    **CURVE_DEFAULTS,
    **COMMITMENT_DEFAULTS,
    **dict.fromkeys(("ramp_up", "ramp_down", "reserve_max", "energy_max_mwh"), np.inf),
    **{f"emission_{term}": 0.0 for term in ("const", "linear", "quad", "exp_amp", "exp_rate")},
    "p_prev": None,
    "fuel_price": 1.0,
    "cost_om": 0.0,
}
STORE_DEFAULTS = {
    **dict.fromkeys(("energy_start_mwh", "energy_min_mwh", "standing_loss", "cost_om", "water_value", "delay_h"), 0.0),
    **dict.fromkeys(("charge_efficiency", "discharge_efficiency", "downstream_factor"), 1.0),
    "cyclic": False,
}
EMISSION_CAP = "the emission cap"  # the name of its block
WITHOUT_COMMITMENT = COMMITMENT_DEFAULTS | {"must_run": True}  # always on, and no start or stop counts


@dataclass(frozen=True)
class Unit:
    row: Row
    curves: list[Row]  # its fuel ranges, or its own row
    zones: list[Row]
    startups: list[Row]
    lower: np.ndarray  # this and the rest go by period
    upper: np.ndarray
    available: np.ndarray
    held_on: np.ndarray
    fuel_price: np.ndarray

    @property
    def previous_mw(self) -> float | None:
        """The output from which the first period ramps, if the unit runs then."""
        was_off = self.row["initial_h"] is not None and self.row["initial_h"] < 0
        return None if was_off else self.row["p_prev"]

    def initial_state(self, first_state: Any) -> tuple[Any, float]:
        """Whether it was on before the first period, and for how many hours it had been as it was."""
        if self.row["initial_h"] is None:
            return first_state, np.inf
        return int(self.row["initial_h"] > 0), abs(self.row["initial_h"])

    def start_cost(self, hours_off: float) -> float:
        reached = [startup for startup in self.startups if startup["off_h"] <= hours_off]
        if not reached:
            return self.row["startup_cost"]
        return max(reached, key=lambda startup: startup["off_h"])["cost"]


@dataclass(frozen=True)
class Store:
    row: Row
    charge_max: np.ndarray  # these three go by period
    discharge_max: np.ndarray
    inflow_mw: np.ndarray
    upstream: list[int]  # the stores whose water reaches it
    may_spill: bool


@dataclass(frozen=True)
class Statement:
    units: list[Unit]
    stores: list[Store]
    markets: list[Market]
    products: list[Product]
    blocks: list[Block]
    grid: Grid
    secure: bool
    commit: bool
    load: np.ndarray  # by period and bus
    reserve: np.ndarray
    reserve_within_ramps: bool
    losses: tuple[np.ndarray, np.ndarray, float] | None
    hours: float
    emission_price: float
    unserved_price: float | None

    @property
    def periods(self) -> int:
        return len(self.load)

    @property
    def sheddable_mw(self) -> np.ndarray:
        """By period and bus. Only load can be shed, so shedding cannot charge a store or cover losses."""
        if self.unserved_price is None:
            return np.zeros(self.load.shape)
        return np.maximum(self.load, 0)

    def as_mw(self, energy_mwh: Any) -> Any:
        """The documents measure a miss of energy by the power that makes it up over all periods."""
        return energy_mwh / (self.hours * self.periods)


@dataclass(frozen=True)
class Schedule:
    """Each array goes by period first. It holds numbers, or SCIP's variables."""

    output: np.ndarray  # by unit
    running: np.ndarray  # by unit
    store_output: np.ndarray  # by store; negative while it charges
    level: np.ndarray  # by store, in MWh at the period's end
    spill: np.ndarray  # by store, in MW
    bought: np.ndarray  # by market; negative for a sale
    held: np.ndarray  # by product, and then by unit and store
    flow: np.ndarray  # by branch
    unserved: np.ndarray  # by bus


def blank_schedule(case: Statement, dtype: type = float) -> Schedule:
    units, stores = len(case.units), len(case.stores)
    shapes = {
        **dict.fromkeys(("output", "running"), (units,)),
        **dict.fromkeys(("store_output", "level", "spill"), (stores,)),
        "bought": (len(case.markets),),
        "held": (len(case.products), units + stores),
        "flow": (len(case.grid.branches),),
        "unserved": (len(case.grid.buses),),
    }
    return Schedule(**{name: np.zeros((case.periods, *shape), dtype) for name, shape in shapes.items()})


def stated(
    tables: Tables, emission_price: float | None = None, emission_cap: float | None = None, secure: bool = False
) -> Statement:
    """The keywords are those of `eld.solve`."""
    reading = Reading(tables)
    settings, grid = reading.settings, stated_grid(reading)
    commit = settings.get("commit") == "yes"
    units = [_unit(reading, row, commit) for row in reading.rows("units", UNIT_DEFAULTS)]
    blocks = stated_blocks(reading)
    if emission_cap is not None:
        everyone, always = list(range(len(units))), list(range(len(reading.labels)))
        blocks.append(Block(EMISSION_CAP, "emission", everyone, always, -np.inf, emission_cap, None, reading.hours, 1))
    return Statement(
        units=units,
        stores=[_store(reading, row) for row in reading.rows("storage", STORE_DEFAULTS)],
        markets=stated_markets(reading),
        products=stated_products(reading, grid),
        blocks=blocks,
        grid=grid,
        secure=secure,
        commit=commit,
        load=stated_load(reading),
        reserve=reading.series("demand", "reserve_mw", 0.0),
        reserve_within_ramps=settings.get("reserve_within_ramps") == "yes",
        losses=loss_terms(tables) if "losses" in tables else None,
        hours=reading.hours,
        emission_price=emission_price or 0.0,
        unserved_price=float(settings["unserved_price"]) if "unserved_price" in settings else None,
    )


def _unit(reading: Reading, row: Row, commit: bool) -> Unit:
    name = row["unit"]
    if not commit:
        row = row | WITHOUT_COMMITMENT
    availability = reading.capped(name, reading.series("availability", name, np.inf))
    floors = [max(floors, default=-np.inf) for floors in reading.events(name, "pmin")]
    minimum = np.maximum(reading.series("minimum", name, -np.inf), floors)
    price_of_its_fuel = reading.series("fuel_prices", row.get("fuel_type"), row["fuel_price"])
    return Unit(
        row=row,
        curves=reading.rows("fuels", CURVE_DEFAULTS, unit=name) or [row],
        zones=reading.rows("zones", unit=name),
        startups=reading.rows("startups", unit=name) if commit else [],
        lower=np.maximum(minimum, row["pmin"]),
        upper=np.minimum(availability, row["pmax"]),
        available=availability != 0,
        held_on=(availability != 0) & (bool(row["must_run"]) | (minimum > 0) | reading.is_in_state(name, "on")),
        fuel_price=reading.series("fuel_prices", name, price_of_its_fuel),
    )


def _store(reading: Reading, row: Row) -> Store:
    name = row["unit"]
    inflow_mw = reading.series("inflow", name, 0.0)
    upstream = [index for index, other in enumerate(reading.rows("storage")) if other.get("downstream") == name]
    return Store(
        row={"energy_end_mwh": row["energy_start_mwh"]} | row,
        charge_max=reading.capped(name, row["charge_max"]),
        discharge_max=reading.capped(name, row["discharge_max"]),
        inflow_mw=inflow_mw,
        upstream=upstream,
        may_spill=bool(inflow_mw.any() or upstream),
    )


def outside(curve: Row, p: float) -> float:
    return max(curve["pmin"] - p, p - curve["pmax"], 0.0)


def fuel(unit: Unit, p: float, reach_mw: float = 0.0) -> float:
    """For an hour, by the cheapest fuel range within `reach_mw` of the output, or else by the nearest."""
    reach_mw = max(reach_mw, min(outside(curve, p) for curve in unit.curves))
    return min(quadratic(curve, p) + ripple(np, curve, p) for curve in unit.curves if outside(curve, p) <= reach_mw)


# These formulas take numbers or SCIP's variables; `maths` is numpy or pyscipopt.
# Where `on` is 0 the output must be 0, and the formula then gives 0.


def quadratic(curve: Row, p: Any, on: Any = 1) -> Any:
    return curve["cost_const"] * on + curve["cost_linear"] * p + curve["cost_quad"] * p**2


def ripple(maths: Any, curve: Row, p: Any, on: Any = 1) -> Any:
    return abs(curve["valve_amp"] * maths.sin(curve["valve_freq"] * (curve["pmin"] * on - p)))


def emission(maths: Any, row: Row, p: Any, on: Any = 1) -> Any:
    polynomial = row["emission_const"] * on + row["emission_linear"] * p + row["emission_quad"] * p**2
    if not row["emission_exp_amp"]:
        return polynomial
    return polynomial + row["emission_exp_amp"] * (maths.exp(row["emission_exp_rate"] * p) - (1 - on))


def loss_mw(case: Statement, p: np.ndarray) -> Any:
    """At the units' outputs in one period."""
    if case.losses is None:
        return 0.0
    b, b0, b00 = case.losses
    return p @ b @ p + b0 @ p + b00


def surplus_mw(case: Statement, schedule: Schedule, period: int) -> list[Any]:
    """By bus, what arrives there beyond its load. The balance makes it 0."""
    surplus, output = list(schedule.unserved[period] - case.load[period]), schedule.output[period]
    buses = [asset.row.get("bus") for asset in case.units + case.stores] + [market.bus for market in case.markets]
    for bus, mw in zip(buses, [*output, *schedule.store_output[period], *schedule.bought[period]], strict=True):
        surplus[case.grid.place(bus)] += mw
    for branch, mw in zip(case.grid.branches, schedule.flow[period], strict=True):
        surplus[branch.start] -= mw
        surplus[branch.end] += mw
    surplus[0] -= loss_mw(case, output)
    return surplus


def level_rise(store: Row, charge: Any, discharge: Any) -> Any:
    """In MWh for each hour."""
    return charge * store["charge_efficiency"] - discharge / store["discharge_efficiency"]


def level_after(case: Statement, index: int, period: int, before: Any, flows: tuple[np.ndarray, ...]) -> Any:
    """A store's level at the period's end. `flows` are the charge, discharge and spill, by period and store."""
    store, (charge, discharge, spill) = case.stores[index], flows
    gain = level_rise(store.row, charge[period, index], discharge[period, index])
    gain = gain + store.inflow_mw[period] - spill[period, index]
    for above in store.upstream:
        row = case.stores[above].row
        if (sent := period - round(row["delay_h"] / case.hours)) >= 0:
            released = discharge[sent, above] / row["discharge_efficiency"] + spill[sent, above]
            gain = gain + row["downstream_factor"] * released
    return before * (1 - store.row["standing_loss"]) ** case.hours + case.hours * gain


def first_level(store: Store, levels: np.ndarray) -> Any:
    return levels[-1] if store.row["cyclic"] else store.row["energy_start_mwh"]


def reserve_limits(
    case: Statement, schedule: Schedule, period: int, online: np.ndarray, offline: np.ndarray, spinning: list[Any]
) -> Iterator[tuple[Any, Any]]:
    """Each sum of reserves in a period, with the most that it may be.

    `online` and `offline` go by product and holder. `spinning` is each unit's part of the demand table's reserve.
    """
    for direction in ("up", "down"):
        chosen = [index for index, product in enumerate(case.products) if product.row["direction"] == direction]
        rows = [case.products[index].row for index in chosen]
        for index, unit in enumerate(case.units):
            p, on, held = schedule.output[period, index], schedule.running[period, index], online[chosen, index]
            if direction == "up":
                yield sum(held) + spinning[index], unit.upper[period] * on - p
                yield sum(offline[chosen, index]), unit.upper[period] * (1 - on)
            else:
                yield sum(held), p - unit.lower[period] * on
            yield from _response_limits(unit.row[f"ramp_{direction}"] / (60 * case.hours), rows, held)
        for index, store in enumerate(case.stores):
            p, level = schedule.store_output[period, index], schedule.level[period, index]
            held = online[chosen, len(case.units) + index]
            mwh = sum(row["sustain_h"] * mw for row, mw in zip(rows, held, strict=True))
            if direction == "up":
                yield sum(held), store.discharge_max[period] - p
                yield case.as_mw(-level_rise(store.row, 0, mwh)), case.as_mw(level - store.row["energy_min_mwh"])
            else:
                yield sum(held), p + store.charge_max[period]
                yield case.as_mw(level_rise(store.row, mwh, 0)), case.as_mw(store.row["energy_max_mwh"] - level)


def _response_limits(mw_per_minute: float, products: list[Row], held: np.ndarray) -> Iterator[tuple[Any, float]]:
    minutes = np.array([product["response_min"] for product in products])
    if np.isfinite(mw_per_minute):
        for allowed in minutes[np.isfinite(minutes)]:
            yield sum(held[minutes <= allowed]), mw_per_minute * allowed
