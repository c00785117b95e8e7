"""The random cases with any mix of reserve products, markets, limits, events, water and a network.

The new tables are drawn around a walk that serves the case, often with nothing to spare. A few of their rows ignore the
walk, so that some cases have no schedule.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from random_cases import EMISSION_PRICE, Sample, Sizes, random_features, random_tables
from random_operations import add_operations
from recomputed_system import dc_flows, used
from stated_system import MEASURES_BY_PERIOD, stated_blocks
from stated_tables import Reading, Row, Tables
from statement import Schedule, Statement, blank_schedule, stated, surplus_mw

SIZES = Sizes(5, (1, 2, 3, 4, 6), (0.05, 0.15, 0.3, 0.3, 0.2), period_hours=(1, 1, 0.25, 0.5, 4, 8, 12, 24, 56))

# The share of cases that have each feature.
SYSTEM_SHARES = {
    **dict.fromkeys(("products", "markets", "limits", "events", "water", "network"), 0.5),
    **{"commitment": 0.4, "ramps": 0.6, "reserve": 0.3, "unserved": 0.5, "storage": 0.3, "energy limits": 0.1},
    **{"availability": 0.2, "fuel price": 0.4, "fuel prices": 0.25, "cost_om": 0.3, "timestamps": 0.25},
    **{"linear": 0.5, "ties": 0.2, "twins": 0.1, "negative prices": 0.1, "fixed": 0.05, "negative pmin": 0.05},
    **{"fuels": 0.15, "valves": 0.08, "zones": 0.08, "concave": 0.04, "losses": 0.2},
    **{"emission": 0.4, "emission price": 0.3, "emission cap": 0.25, "secure": 0.3},
    **{"at limits": 0.1, "disturbed": 0.05},
}
NEEDS = {"emission price": "emission", "emission cap": "emission", "secure": "network"}
NOT_CONVEX = ("fuels", "valves", "zones", "concave", "losses")
FUEL_TYPES = ("gas", "coal")
FIRST_DAY = pd.Timestamp("2025-03-03")
CARELESS_SHARE = 0.06  # of the rows that could make a case infeasible: these ignore the walk
DATE, TIMESTAMP = "%Y-%m-%d", "%Y-%m-%d %H:%M"


@dataclass(frozen=True)
class _Draft:
    """A case while its tables are being drawn."""

    rng: np.random.Generator
    features: list[str]
    tables: Tables
    walk: Schedule

    @property
    def reading(self) -> Reading:
        return Reading(self.tables)

    @property
    def periods(self) -> int:
        return len(self.tables["demand"])

    def pick(self, *choices: Any) -> Any:
        return choices[self.rng.integers(len(choices))]

    def chance(self, share: float) -> bool:
        return self.rng.random() < share

    def some(self, choices: list[Any]) -> list[Any]:
        """At least one of them."""
        return [choices[i] for i in self.rng.permutation(len(choices))[: self.rng.integers(len(choices)) + 1]]

    def number(self, low: float, high: float) -> float:
        return round(self.rng.uniform(low, high), 2)

    def names(self, table: str) -> list[str]:
        return [row["unit"] for row in self.reading.rows(table)]

    def add(self, table: str, rows: list[Row]) -> None:
        """A cell of None is empty."""
        filled = [{column: cell for column, cell in row.items() if cell is not None} for row in rows]
        if filled:
            self.tables[table] = pd.DataFrame(self.reading.rows(table) + filled)

    def add_series(self, table: str, columns: dict[str, Any]) -> None:
        if columns:
            self.tables[table] = pd.DataFrame({"period": self.reading.labels, **columns})

    def case_and_walk(self) -> tuple[Statement, Schedule]:
        """The case so far, and the walk with whatever has been added since standing idle."""
        case = stated(self.tables)
        walk = replace(blank_schedule(case), output=self.walk.output, running=self.walk.running)
        walk.store_output[:, : self.walk.store_output.shape[1]] = self.walk.store_output
        return case, walk


def random_system(seed: int, shares: dict[str, float] = SYSTEM_SHARES, sizes: Sizes = SIZES) -> Sample:
    rng = np.random.default_rng([seed, 5])
    drawn = random_features(rng, shares)
    features = [feature for feature in drawn if NEEDS.get(feature, feature) in drawn]
    if "network" in features and "losses" in features:
        features.remove("losses")
    tables = random_tables(rng, features, sizes)
    draft = _Draft(rng, features, tables, add_operations(rng, features, tables))
    steps = {
        "timestamps": _add_timestamps,
        "fuel prices": _add_fuel_prices,
        "cost_om": _add_running_costs,
        "water": _add_water,
        "markets": _add_markets,
        "network": _add_network,
        "events": _add_events,
        "products": _add_products,
        "limits": _add_limits,
    }
    _add_members(draft)
    for feature, step in steps.items():
        if feature in features:
            step(draft)
    return Sample(tables, _options(draft), features)


def _options(draft: _Draft) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if "emission price" in draft.features:
        options["emission_price"] = EMISSION_PRICE
    if "emission cap" in draft.features:
        case = stated(draft.tables, emission_cap=0)
        emitted = used(case, case.blocks[-1], draft.walk)
        options["emission_cap"] = max(emitted * draft.pick(0.9, 1, 1, 1.1), 1.0)
    if "secure" in draft.features:
        options["secure"] = True
    return options


def _add_members(draft: _Draft) -> None:
    units = draft.names("units")
    draft.tables["units"]["fuel_type"] = ["gas"] + [draft.pick(*FUEL_TYPES, None) for _ in units[1:]]
    draft.add("groups", [{"group": "site", "unit": unit} for unit in draft.some(units)])


def _members(draft: _Draft, with_stores: bool) -> list[str]:
    members = ["gas", "site", *draft.some(draft.names("units"))]
    if with_stores and (stores := draft.names("storage")):
        if not draft.reading.rows("groups", group="mixed"):
            draft.add("groups", [{"group": "mixed", "unit": unit} for unit in ("G0", *draft.some(stores))])
        members += ["mixed", *stores]
    return members


def _add_timestamps(draft: _Draft) -> None:
    if not 24 % draft.reading.hours:
        step = pd.Timedelta(hours=draft.reading.hours)
        times = pd.date_range(FIRST_DAY - draft.pick(0, 1, 2) * step, periods=draft.periods, freq=step)
        for table in draft.tables.values():
            if "period" in table:
                table["period"] = times.strftime(TIMESTAMP)


def _span(draft: _Draft) -> Row:
    """Cells `from` and `to` that hold at least one of the schedule's periods."""
    labels, step = draft.reading.labels, pd.Timedelta(hours=draft.reading.hours)
    first, last = np.sort(draft.rng.integers(draft.periods, size=2))
    span = {}
    for end, label, outwards in (("from", labels[first], -step), ("to", labels[last], step)):
        if isinstance(label, str):
            time = pd.Timestamp(label)
            label = draft.pick(label, time.strftime(DATE), (time + 3 * outwards).strftime(TIMESTAMP))
        if draft.chance(0.6):
            span[end] = label
    return span


def _add_fuel_prices(draft: _Draft) -> None:
    columns = draft.some(["gas", "G0", "G1"])
    draft.add_series("fuel_prices", {name: draft.rng.choice([np.nan, 0.6, 1.3, 2], draft.periods) for name in columns})


def _add_running_costs(draft: _Draft) -> None:
    draft.tables["units"]["cost_om"] = [draft.pick(0, draft.number(0, 5)) for _ in draft.names("units")]


def _add_water(draft: _Draft) -> None:
    """Up to three reservoirs, which the walk leaves idle. Water runs only to a later one."""
    names = [f"R{index}" for index in range(draft.pick(1, 2, 2, 3))]
    rows = [_reservoir(draft, name, names[index + 1 :]) for index, name in enumerate(names)]
    draft.add("storage", rows)
    fed = [row for row in rows if draft.chance(0.7)]
    shares = [0, 0.2, 0.7, 2.5]
    draft.add_series(
        "inflow", {row["unit"]: row["discharge_max"] * draft.rng.choice(shares, draft.periods) for row in fed}
    )


def _reservoir(draft: _Draft, name: str, below: list[str]) -> Row:
    hours, power_mw = draft.reading.hours, float(draft.rng.integers(5, 80))
    full_mwh = power_mw * hours * draft.pick(0.5, 1, 2, 6)
    least_mwh = full_mwh * draft.pick(0, 0, 0.2)
    row = {
        "unit": name,
        "charge_max": power_mw * draft.pick(0, 0, 0.5, 1),
        "discharge_max": power_mw,
        "energy_max_mwh": full_mwh,
        "energy_min_mwh": least_mwh or None,
        "charge_efficiency": draft.pick(None, 0.85),
        "discharge_efficiency": draft.pick(None, 0.9),
        "standing_loss": draft.pick(None, None, 0.02 / max(hours, 1)),
        "cost_om": draft.pick(None, draft.number(0, 6)),
        "fuel_type": draft.pick(None, "hydro"),
    }
    if draft.chance(0.3):
        row["cyclic"] = 1
    else:
        row["energy_start_mwh"] = draft.pick(least_mwh, full_mwh / 2, full_mwh)
        row["energy_end_mwh"] = draft.pick(None, least_mwh, least_mwh)
        row["water_value"] = draft.pick(None, draft.number(5, 40), draft.number(-10, 20))
    if below and draft.chance(0.7):
        row["downstream"] = draft.pick(*below)
        row["delay_h"] = draft.pick(None, hours, 2 * hours)
        row["downstream_factor"] = draft.pick(None, 0.6, 1.4)
    return row


def _add_markets(draft: _Draft) -> None:
    """Two markets are unlimited together only with the same prices, so that no profit is without end."""
    rows = _market(draft, "hub", may_be_unlimited=True)
    if draft.chance(0.3):
        rows += _market(draft, "pool", may_be_unlimited=False)
    elif draft.chance(0.15):
        rows += [row | {"market": "pool"} for row in rows]
    draft.add("markets", rows)


def _market(draft: _Draft, name: str, may_be_unlimited: bool) -> list[Row]:
    sides = draft.pick(("buy", "sell"), ("buy", "sell"), ("buy",), ("sell",))

    def prices() -> Row:
        middle, spread = draft.pick(10, draft.number(5, 45), draft.number(-25, 60)), draft.pick(0, 1, 6)
        return {f"{side}_price": middle + (spread if side == "buy" else -spread) for side in sides}

    def maxima(*other_choices: float | None) -> Row:
        return {f"{side}_max_mw": draft.pick(draft.number(5, 150), *other_choices) for side in sides}

    defaults = (maxima(None) if may_be_unlimited else maxima()) | (prices() if draft.chance(0.8) else {})
    by_period = [
        {"period": label} | prices() | maxima(0, None, None, None) for label in draft.some(draft.reading.labels)
    ]
    return [{"market": name} | row for row in (defaults, *by_period)]


def _add_network(draft: _Draft) -> None:
    buses = [f"b{index}" for index in range(draft.pick(2, 3, 3, 4, 5))]
    ends = [(bus, draft.pick(*buses[:index])) for index, bus in enumerate(buses) if index]
    ends += [draft.rng.choice(buses, 2, replace=False).tolist() for _ in range(draft.pick(0, 1, 2, 3))]
    share_of_ties = draft.pick(0, 0.3, 0.3, 1)
    rows = [{"branch": f"L{index}", "from_bus": start, "to_bus": end} for index, (start, end) in enumerate(ends)]
    draft.add("branches", [row | {"reactance": draft.number(0.05, 0.5)} for row in rows])
    for table, key in (("units", "unit"), ("storage", "unit"), ("markets", "market")):
        if table in draft.tables:
            places = {name: draft.pick(*buses) for name in draft.tables[table][key]}
            draft.tables[table]["bus"] = draft.tables[table][key].map(places)
    if draft.chance(0.8):
        _add_buses(draft, buses)
    # Flows that suit lines everywhere still do when some of the lines become ties.
    case, walk = draft.case_and_walk()
    lines = list(range(len(rows)))
    flows = [dc_flows(case.grid, lines, np.array(surplus_mw(case, walk, period))) for period in range(draft.periods)]
    rows = draft.reading.rows("branches")
    del draft.tables["branches"]
    for row, flow in zip(rows, np.transpose(flows), strict=True):
        row |= _branch_limits(draft, flow) | {"cost": draft.pick(None, None, draft.number(0, 4))}
        if draft.chance(share_of_ties):
            del row["reactance"]
    draft.add("branches", rows)


def _add_buses(draft: _Draft, buses: list[str]) -> None:
    rows = [{"bus": "b0", "area": "north"}]
    rows += [
        {"bus": bus, "area": draft.pick("north", "south", None), "load_share": draft.pick(None, 0, 0.5, 2)}
        for bus in buses[1:]
    ]
    draft.add("buses", rows)
    if draft.chance(0.5):
        loaded = list(dict.fromkeys(row["area"] or row["bus"] for row in rows if row.get("load_share") != 0))
        areas, demand = draft.some(loaded), draft.tables["demand"]
        shares = draft.rng.dirichlet(np.full(len(areas), 3), draft.periods)
        demand[areas] = shares * demand.pop("demand_mw").to_numpy()[:, None]


def _branch_limits(draft: _Draft, flow: np.ndarray) -> Row:
    if draft.chance(0.2):
        return {}
    margin = 0.6 if draft.chance(CARELESS_SHARE) else draft.pick(1, 1.1, 1.5)
    margin *= 1.7 if "secure" in draft.features else 1
    forward_mw, back_mw = (margin * max(mw.max().round(9), 5.0) for mw in (flow, -flow))
    if draft.chance(0.3):
        return {"limit_mw": forward_mw, "limit_back_mw": 0 if flow.min() >= 0 else back_mw}
    return {"limit_mw": max(forward_mw, back_mw)}


def _add_events(draft: _Draft) -> None:
    branches = [row["branch"] for row in draft.reading.rows("branches")]
    for _ in range(draft.pick(1, 2, 4)):
        subject, span = draft.pick(*draft.names("units"), *draft.names("storage"), *branches), _span(draft)
        if subject in draft.names("units"):
            change = _unit_event(draft, draft.names("units").index(subject), draft.reading.span(span))
        else:
            change = draft.pick({"state": "off"}, {"pmax": draft.number(5, 120)})
        draft.add("events", [{"subject": subject} | span | change])


def _unit_event(draft: _Draft, index: int, span: range) -> Row:
    """A floor above a ceiling is bad input, not an infeasible case, so both keep to the walk."""
    periods = [period for period in range(draft.periods) if period in span]
    output, running = draft.walk.output[periods, index], draft.walk.running[periods, index]
    pmin, pmax = draft.tables["units"].loc[index, ["pmin", "pmax"]]
    highest = max(output.max(), pmin, 1.0)
    changes = [{"pmax": draft.pick(highest, (highest + pmax) / 2)}]
    if running.all() or draft.chance(CARELESS_SHARE):
        changes.append({"state": "on"})
    if output.min() > 0:
        changes.append({"pmin": output.min() * draft.pick(1, 0.8)})
    if not running.any() or draft.chance(0.6 if {"unserved", "markets"} & set(draft.features) else CARELESS_SHARE):
        changes.append({"state": "off"})
    return draft.pick(*changes)


def _add_products(draft: _Draft) -> None:
    grid = stated(draft.tables).grid
    areas = [grid.areas[grid.place(asset.get("bus"))] for asset in draft.reading.assets]
    for name in ("fast", "steady", "slow")[: draft.pick(1, 2, 3)]:
        minutes = 60 * draft.reading.hours
        row = {
            "product": name,
            "direction": draft.pick("up", "up", "down"),
            "response_min": draft.pick(None, minutes / 6, minutes / 2, minutes / 2, 2 * minutes),
            "sustain_h": draft.pick(None, 0.25, 2 * draft.reading.hours),
            "shortfall_price": draft.pick(None, None, draft.number(1, 12), 300),
            "area": draft.pick(None, draft.pick(*areas)),
        }
        draft.add("reserves", [row])
        if draft.chance(0.7):
            members = draft.some(_members(draft, with_stores=True))
            draft.add("reserve_offers", [_offer(draft, row) | {"member": member} for member in members])
    _add_requirements(draft)


def _offer(draft: _Draft, product: Row) -> Row:
    return {
        "product": product["product"],
        "max_mw": draft.pick(None, None, draft.number(3, 40)),
        "price": draft.pick(None, draft.number(0, 8), draft.number(-2, 8)),
        "offline_mw": draft.pick(None, draft.number(5, 200)) if product["direction"] == "up" else None,
    }


def _add_requirements(draft: _Draft) -> None:
    """One that must be met is a share of what the walk's units could hold, if they held nothing else."""
    case, walk = draft.case_and_walk()
    flat, by_period = [], {}
    for product in case.products:
        required_mw, direction = np.zeros(draft.periods), product.row["direction"]
        for index in product.offers.keys() & range(len(case.units)):
            unit, p = case.units[index], walk.output[:, index]
            room = np.maximum(unit.upper - p if direction == "up" else p - unit.lower, 0) * walk.running[:, index]
            ramped = np.inf
            if np.isfinite(product.row["response_min"]):
                ramped = unit.row[f"ramp_{direction}"] * product.row["response_min"] / (60 * case.hours)
            required_mw += np.minimum(room, min(product.offers[index]["max_mw"], ramped))
        required_mw *= draft.pick(0.5, 0.9, 1) / len(case.products)
        if product.row["shortfall_price"] is not None or draft.chance(CARELESS_SHARE):
            required_mw += draft.number(0, 60)
        flat.append(required_mw.min())
        if draft.chance(0.5):
            by_period[product.row["product"]] = np.where(draft.rng.random(draft.periods) < 0.2, np.nan, required_mw)
    draft.tables["reserves"]["requirement_mw"] = flat
    draft.add_series("requirements", by_period)


def _add_limits(draft: _Draft) -> None:
    measures = ["output", "running", "energy", "fuel", "fuel"] + ["emission"] * 2 * ("emission" in draft.features)
    for index in range(draft.pick(1, 2, 3)):
        measure = draft.pick(*measures)
        member = draft.pick(*_members(draft, with_stores=measure in ("output", "energy")))
        row = {"limit": f"limit {index}", "member": member, "measure": measure} | _span(draft)
        if measure not in MEASURES_BY_PERIOD and draft.chance(0.5):
            row["per"] = "day" if 24 % draft.reading.hours == 0 and draft.chance(0.7) else "week"
        if draft.chance(0.4):
            row["price"] = {"running": 300, "fuel": 1, "emission": 5}.get(measure, 15) * draft.pick(0.2, 1, 1, 20)
        draft.add("limits", [row | _bounds(draft, row)])


def _bounds(draft: _Draft, row: Row) -> Row:
    case, walk = draft.case_and_walk()
    blocks = stated_blocks(Reading(draft.tables | {"limits": pd.DataFrame([row | {"max": 1.0}])}))
    amounts = [used(case, block, walk) / block.most for block in blocks]  # `most` is now the block's share
    least, most = min(amounts), max(amounts)
    size = max(abs(least), abs(most), 1.0)
    slack = size * draft.pick(0, 0.03, 0.2)
    shift = size * draft.pick(-0.4, 0.4) if "price" in row or draft.chance(CARELESS_SHARE) else 0
    bounds = {"min": least - slack + shift, "max": most + slack + shift}
    if row["measure"] == "running":
        bounds = {side: max(round(bound), 0) for side, bound in bounds.items()}
    return {side: bounds[side] for side in draft.pick(["max"], ["max"], ["min"], ["min", "max"])}
