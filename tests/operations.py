"""Tiny fleets with stores, energy limits, minimums, fuel prices and unserved load, and a model of them in scipy."""

from itertools import pairwise

import numpy as np
import pandas as pd
from reference import curve
from scipy.optimize import Bounds, LinearConstraint, milp

NO_LIMIT = 1e4


def random_tables(seed, periods=None, convex=False):
    random = np.random.default_rng(seed)
    count, periods = random.integers(2, 4), periods or random.integers(1, 5)

    def some(share):
        return random.random() < share

    names, labels = [f"G{unit}" for unit in range(count)], np.arange(1, periods + 1)
    pmin, pmax = 5.0 * random.integers(0, 5, count), 10.0 * random.integers(6, 12, count)
    units = {"unit": names, "pmin": pmin, "pmax": pmax, "cost_const": random.uniform(0, 50, count)}
    units["cost_linear"] = random.uniform(-25 if some(0.4) and not convex else 5, 40, count)
    units["cost_quad"] = random.uniform(0.01, 0.1, count) * some(0.6)
    units["cost_om"] = random.uniform(0, 5, count) * some(0.5)
    units["valve_amp"], units["valve_freq"] = random.uniform(0, 60, count) * (some(0.25) and not convex), 0.07
    units["ramp_up"] = units["ramp_down"] = random.uniform(15, 50, count) if some(0.4) else NO_LIMIT
    units["reserve_max"] = random.uniform(10, 60, count)
    units["energy_max_mwh"] = np.where(random.random(count) < 0.25, periods * random.uniform(15, 60, count), NO_LIMIT)
    units["emission_linear"], units["emission_quad"] = random.uniform(0, 1, count), 0.002
    demand_mw = random.uniform(0.6 * pmin.sum(), 0.95 * pmax.sum(), periods)
    demand = {"period": labels, "demand_mw": demand_mw, "reserve_mw": random.uniform(0, 30, periods) * some(0.3)}
    settings = {"period_hours": random.choice([1, 1, 0.5, 2])}
    if some(0.4):
        settings["unserved_price"] = random.choice([30, 1000])
    tables = {"units": units, "demand": demand, "settings": {"setting": [*settings], "value": [*settings.values()]}}
    if some(0.8):
        stores = random.integers(1, 3)
        capacity = random.uniform(5, 60, stores)
        tables["storage"] = {
            "unit": [f"S{store}" for store in range(stores)],
            "charge_max": random.uniform(5, 40, stores),
            "discharge_max": random.uniform(5, 40, stores),
            "energy_max_mwh": capacity,
            "energy_start_mwh": capacity * random.choice([0, 0.5, 1], stores),
            "energy_end_mwh": capacity * random.choice([0, 0, 0.5, 1], stores),
            "charge_efficiency": random.choice([1, 0.9, 0.7], stores),
            "discharge_efficiency": random.choice([1, 0.9, 0.7], stores),
        }
    if some(0.3):
        tables["minimum"] = {"period": labels, "G0": random.uniform(0, 45, periods)}
    if some(0.3):
        tables["availability"] = {"period": labels, "G1": random.choice([0, 40, 60], periods)}
    if some(0.5):
        tables["fuel_prices"] = {"period": labels} | {
            name: random.choice([0, 0.5, 1, 3], periods) for name in names[:2]
        }
    if some(0.3) and not convex:
        tables["zones"] = {"unit": ["G1"], "low": [25], "high": [38]}
    if some(0.2):
        shares = np.vstack([np.zeros((count, count)), random.uniform(0, 0.05, count), [0] + [np.nan] * (count - 1)])
        tables["losses"] = {"unit": [*names, "B0", "B00"]} | dict(zip(names, shares.T, strict=True))
    return {name: pd.DataFrame(table) for name, table in tables.items()}


class Statement:
    """The case as the manual defines it. Of the losses, only B0 is read."""

    def __init__(self, tables, emission_price=0.0):
        self.tables, self.emission_price = tables, emission_price
        self.units = tables["units"].to_dict("records")
        self.stores = tables["storage"].to_dict("records") if "storage" in tables else []
        self.demand, self.reserve = tables["demand"].demand_mw.to_numpy(), tables["demand"].reserve_mw.to_numpy()
        settings = dict(tables["settings"].to_numpy())
        self.hours, self.unserved_price = settings["period_hours"], settings.get("unserved_price")
        self.delivered = 1 - tables["losses"].iloc[-2, 1:].to_numpy(float) if "losses" in tables else np.ones(3)

    def given(self, table, unit, period, default):
        return self.tables[table][unit["unit"]][period] if unit["unit"] in self.tables.get(table, ()) else default

    def ranges(self, unit, period):
        """Of allowed output; None for a unit that is off."""
        low = max(unit["pmin"], self.given("minimum", unit, period, 0))
        high = min(unit["pmax"], self.given("availability", unit, period, np.inf))
        if high == 0:
            return None
        for name, zone_low, zone_high in self.tables["zones"].to_numpy() if "zones" in self.tables else ():
            if name == unit["unit"]:
                return [(low, zone_low), (zone_high, high)]
        return [(low, high)]

    def cost(self, unit, period, p):
        emission = unit["emission_linear"] * p + unit["emission_quad"] * p * p
        fuel = self.given("fuel_prices", unit, period, 1) * curve(unit, p)
        return self.hours * (fuel + unit["cost_om"] * p + self.emission_price * emission)


class _Milp:
    """An expression is a vector of coefficients."""

    def __init__(self, size=600):
        self.size, self.high, self.is_binary, self.rows = size, [], [], []

    def variable(self, high, binary=False):
        self.high.append(high)
        self.is_binary.append(binary)
        return np.eye(1, self.size, len(self.high) - 1)[0]

    def require(self, value, low=-np.inf, high=np.inf):
        self.rows.append((value + np.zeros(self.size), low, high))

    def solve(self, cost):
        """The variables' values, or None if there are none."""
        used = len(self.high)
        matrix, low, high = map(np.array, zip(*self.rows, strict=True))
        rows, limits = LinearConstraint(matrix[:, :used], low, high), Bounds(0, self.high)
        found = milp(
            cost[:used], constraints=rows, integrality=self.is_binary, bounds=limits, options={"mip_rel_gap": 0}
        )
        assert found.status in (0, 2)
        return None if found.x is None else np.pad(found.x, (0, self.size - used))


def reference_cost(case, chords=3):
    """The true cost of the optimum over chords of the curves, exact where they are straight; None if infeasible."""
    model, periods = _Milp(), range(len(case.demand))
    cost, other_cost, outputs = np.zeros(model.size), np.zeros(model.size), {}
    supply, held = np.zeros((2, len(periods), model.size))
    for index, unit in enumerate(case.units):
        for period in periods:
            if (ranges := case.ranges(unit, period)) is None:
                continue
            chosen = p = 0
            for low, high in ranges:
                points = np.linspace(low, high, chords + 1 if unit["cost_quad"] or unit["valve_amp"] else 2)
                for start, end in pairwise(points) if low <= high else ():
                    on, share = model.variable(1, binary=True), model.variable(1)
                    model.require(on - share, low=0)
                    chosen, p = chosen + on, p + start * on + (end - start) * share
                    cost += case.cost(unit, period, start) * (on - share) + case.cost(unit, period, end) * share
            model.require(chosen, 1, 1)
            outputs[index, period] = p
            supply[period] += case.delivered[index] * p
            reserve = model.variable(unit["reserve_max"])
            model.require(p + reserve, high=ranges[-1][1])
            held[period] += reserve
            if (index, period - 1) in outputs:
                model.require(p - outputs[index, period - 1], -unit["ramp_down"], unit["ramp_up"])
        made = sum(p for (own, _), p in outputs.items() if own == index)
        model.require(case.hours * made, high=unit["energy_max_mwh"])
    for store in case.stores:
        rise, start = 0, store["energy_start_mwh"]
        for period in periods:
            charge, discharge, charging = model.variable(np.inf), model.variable(np.inf), model.variable(1, binary=True)
            model.require(charge - store["charge_max"] * charging, high=0)
            model.require(discharge + store["discharge_max"] * charging, high=store["discharge_max"])
            rise = rise + case.hours * (store["charge_efficiency"] * charge - discharge / store["discharge_efficiency"])
            model.require(rise, -start, store["energy_max_mwh"] - start)
            supply[period] += discharge - charge
        model.require(rise, low=store["energy_end_mwh"] - start)
    for period in periods:
        shed = model.variable(case.demand[period] if case.unserved_price else 0)
        other_cost += case.hours * (case.unserved_price or 0) * shed
        model.require(supply[period] + shed, case.demand[period], case.demand[period])
        model.require(held[period], low=case.reserve[period])
    values = model.solve(cost + other_cost)
    if values is None:
        return None
    fuel = sum(case.cost(case.units[index], period, p @ values) for (index, period), p in outputs.items())
    return fuel + other_cost @ values


def checked_cost(case, result, slack=1e-5):
    """The cost of a result's outputs, which must meet every constraint."""
    output = pd.DataFrame([period["output_mw"] for period in result.to_dict()["periods"]])
    cost, supply, held = 0.0, np.zeros(len(output)), np.zeros(len(output))
    for index, unit in enumerate(case.units):
        own, before = output[unit["unit"]].to_numpy(), np.nan
        for period, p in enumerate(own):
            if (ranges := case.ranges(unit, period)) is None:
                assert p == 0
                before = np.nan
                continue
            assert any(low - slack <= p <= high + slack for low, high in ranges)
            assert not abs(p - before) > unit["ramp_up"] + slack
            cost, before = cost + case.cost(unit, period, p), p
            held[period] += min(ranges[-1][1] - p, unit["reserve_max"])
        assert case.hours * own.sum() <= unit["energy_max_mwh"] + slack
        supply += case.delivered[index] * own
    for store in case.stores:
        level = store["energy_start_mwh"]
        for p in output[store["unit"]]:
            level -= case.hours * (p / store["discharge_efficiency"] if p > 0 else p * store["charge_efficiency"])
            assert -store["charge_max"] - slack <= p <= store["discharge_max"] + slack
            assert -slack <= level <= store["energy_max_mwh"] + slack
        assert level >= store["energy_end_mwh"] - slack
        supply += output[store["unit"]].to_numpy()
    shed = case.demand - supply
    assert (shed >= -slack).all() and (shed <= (case.demand if case.unserved_price else 0) + slack).all()
    assert (held >= case.reserve - slack).all()
    return cost + case.hours * (case.unserved_price or 0) * shed.sum()
