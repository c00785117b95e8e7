"""Tiny random fleets with on/off decisions, and their optimum by trying every commitment."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import eld_dispatch as eld

EMPTY = {
    "initial_h": np.nan,
    "p_prev": np.nan,
    "must_run": 0,
    **dict.fromkeys(("startup_cost", "shutdown_cost", "min_up_h", "min_down_h", "cost_om"), 0),
    **dict.fromkeys(("ramp_up", "ramp_down", "startup_limit", "shutdown_limit", "reserve_max"), np.inf),
    "energy_max_mwh": np.inf,
}


def random_tables(seed, curved=False):
    """Each feature is there by chance. Curved fleets have no stores, energy limits or reserve within ramps."""
    rng = np.random.default_rng([seed, curved])
    count, periods = [(3, 1), (3, 3), (2, 4), (3, 2)][rng.integers(4)]
    names, labels = list("ABC"[:count]), np.arange(1, periods + 1)

    def chance(share=0.4):
        return rng.random() < share

    def some(values, share=0.5):
        return np.where(rng.random(np.shape(values)) < share, values, np.nan)

    pmin = rng.choice([0, 10, 20, 30], count, p=[0.1, 0.4, 0.3, 0.2])
    pmax = pmin + rng.integers(40, 100, count)
    units = pd.DataFrame({"unit": names, "pmin": pmin, "pmax": pmax})
    units["cost_const"], units["cost_linear"] = rng.integers(0, 300, count), rng.integers(-2, 30, count)
    units["startup_cost"], units["shutdown_cost"] = rng.integers(0, 400, count), some(rng.integers(0, 90, count))
    units["min_up_h"], units["min_down_h"] = some(rng.integers(1, 4, (2, count)))
    units["initial_h"] = some(rng.choice([-4, -2, -1, 1, 2, 4], count), 0.75)
    if chance():
        units["p_prev"] = some(np.where(units.initial_h < 0, np.nan, rng.integers(pmin, pmax)), 0.7)
    if chance():
        units["ramp_up"], units["ramp_down"] = some(rng.integers(10, 50, (2, count)), 0.7)
    if chance():
        units["startup_limit"], units["shutdown_limit"] = some(pmin + rng.integers(0, 60, (2, count)))
    if chance(0.2):
        units["must_run"] = (rng.random(count) < 0.4) & ~(units.initial_h < 0)
    demand = pd.DataFrame({"period": labels, "demand_mw": (rng.uniform(0.15, 0.7, periods) * pmax.sum()).round()})
    settings = {"commit": "yes", "period_hours": rng.choice([1, 1, 0.5, 2])}
    tables = {"units": units, "demand": demand}

    def by_period(values):
        return pd.DataFrame({"period": labels} | dict(zip(names, values.T, strict=True)))

    if chance():
        demand["reserve_mw"] = rng.integers(0, 30, periods)
        units["reserve_max"] = some(rng.integers(5, 40, count), 0.3)
        settings["reserve_within_ramps"] = "yes" if not curved and chance(0.5) else "no"
    if chance():
        kinds = [(name, hours, rng.integers(0, 800)) for name in names for hours in (2, 4) if chance(0.6)]
        tables["startups"] = pd.DataFrame(kinds or [("A", 3, 500)], columns=["unit", "off_h", "cost"])
    if chance(0.3):
        derated = rng.integers(pmin + 15, pmax, (periods, count))
        tables["availability"] = by_period(some(np.where(rng.random(derated.shape) < 0.5, 0, derated), 0.3))
    elif chance(0.2):
        tables["minimum"] = by_period(some(rng.integers(pmin, pmin + 15, (periods, count)), 0.2))
    if chance(0.25):
        tables["fuel_prices"] = by_period(some(rng.uniform(0.5, 2, (periods, count)).round(2)))
        units["cost_om"] = rng.integers(0, 5, count)
    if chance(0.25):
        settings["unserved_price"] = rng.choice([25, 60, 1000])
    if curved:
        if "reserve_mw" in demand:  # `by_availability` would take these limits off the headroom too
            units.drop(columns=["startup_limit", "shutdown_limit"], errors="ignore", inplace=True)
        units["cost_quad"] = rng.uniform(0, 0.1, count).round(3)
        if chance():
            units["valve_amp"], units["valve_freq"] = rng.integers(20, 150, count), rng.uniform(0.04, 0.1, count)
        if chance():
            tables["zones"] = pd.DataFrame(
                {"unit": names, "low": pmin + 16, "high": pmin + rng.integers(20, 38, count)}
            )
        if chance():
            b = np.diag(rng.uniform(1e-4, 6e-4, count)) + 4e-5
            tables["losses"] = pd.DataFrame({"unit": names} | dict(zip(names, b, strict=True)))
    else:
        if chance(0.25):
            units["energy_max_mwh"] = some((rng.uniform(0.2, 0.7, count) * pmax * periods).round())
        if chance(0.3):
            store = {"unit": "S", "charge_max": 25, "discharge_max": 30, "energy_max_mwh": rng.integers(20, 60)}
            store |= {"energy_start_mwh": 10, "energy_end_mwh": rng.integers(0, 20)}
            tables["storage"] = pd.DataFrame([store | {"charge_efficiency": 0.8, "discharge_efficiency": 0.9}])
    return tables | {"settings": pd.DataFrame(settings.items(), columns=["setting", "value"])}


def saved(tables, folder):
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def assert_agrees(result, optimum):
    if optimum == math.inf:
        assert result.status == "infeasible"
        return
    assert result.status == "optimal"
    assert result.cost == pytest.approx(optimum, rel=3e-6, abs=1e-4)
    assert result.lower_bound <= optimum + 1e-7 * abs(optimum) + 1e-4


class Enumeration:
    def __init__(self, tables, emission_cap=None):
        self.emission_cap = emission_cap
        self.tables, self.settings = tables, dict(tables["settings"].to_numpy())
        self.hours, self.periods = float(self.settings["period_hours"]), len(tables["demand"])
        rows = tables["units"].to_dict("records")
        self.units = [EMPTY | {key: cell for key, cell in row.items() if pd.notna(cell)} for row in rows]

    def least_cost(self, dispatch):
        """`dispatch` gives the running cost of a commitment, by unit and period, or infinity."""
        choices = [list(self.allowed_runs(unit)) for unit in self.units]
        least = math.inf
        for choice in itertools.product(*choices):
            on, switching = zip(*choice, strict=True)
            least = min(least, sum(switching) + dispatch(np.array(on)))
        return least

    def by_period(self, table, unit, empty):
        given = self.tables[table][unit["unit"]].to_numpy(float) if table in self.tables else np.nan
        return np.broadcast_to(np.where(np.isnan(given), empty, given), self.periods)

    def allowed_runs(self, unit):
        upper, minimum = self.by_period("availability", unit, np.inf), self.by_period("minimum", unit, 0)
        for on in itertools.product([False, True], repeat=self.periods):
            is_free = math.isnan(unit["initial_h"])
            state, lasted, cost = (
                (on[0], math.inf, 0) if is_free else (unit["initial_h"] > 0, abs(unit["initial_h"]), 0)
            )
            for period, now in enumerate(on):
                is_out = upper[period] == 0
                if (now and is_out) or (not now and not is_out and (unit["must_run"] or minimum[period] > 0)):
                    break
                if now and not state:
                    if lasted < unit["min_down_h"]:
                        break
                    cost += self.start_cost(unit, lasted)
                if state and not now:
                    is_too_high = period == 0 and unit["p_prev"] > min(unit["shutdown_limit"], self.stopping_mw(unit))
                    if not is_out and (lasted < unit["min_up_h"] or is_too_high):
                        break
                    cost += unit["shutdown_cost"]
                state, lasted = now, self.hours + (lasted if now == state else 0)
            else:
                yield on, cost

    def start_cost(self, unit, hours_off):
        kinds = self.tables["startups"].to_numpy() if "startups" in self.tables else []
        costs = [cost for name, off_h, cost in kinds if name == unit["unit"] and hours_off >= off_h]
        return costs[-1] if costs else unit["startup_cost"]

    def stopping_mw(self, unit):
        return unit["pmin"] + unit["ramp_down"] if self.settings.get("ramp_down_to_stop") == "yes" else np.inf

    def switching_limits(self, unit, on):
        limits, upper = np.full(self.periods, np.inf), self.by_period("availability", unit, unit["pmax"])
        for period in np.flatnonzero(on):
            if (not on[period - 1]) if period else unit["initial_h"] < 0:
                limits[period] = unit["startup_limit"]
            if period + 1 < self.periods and not on[period + 1] and upper[period + 1] > 0:
                limits[period] = min(limits[period], unit["shutdown_limit"])
        return limits

    def by_linear_program(self, on):
        """Shares no code with the product."""
        program, demand = _Program(), self.tables["demand"]
        supply, reserve = [{} for _ in range(self.periods)], [{} for _ in range(self.periods)]
        constant = sum(self._add_unit(program, *each, supply, reserve) for each in zip(self.units, on, strict=True))
        if self.emission_cap is not None:
            no_load = sum(unit["emission_const"] * own.sum() for unit, own in zip(self.units, on, strict=True))
            program.row(program.emission_rates, -np.inf, self.emission_cap / self.hours - no_load)
        if "storage" in self.tables:
            self._add_store(program, self.tables["storage"].iloc[0], supply)
        for period, row in demand.iterrows():
            if "unserved_price" in self.settings:
                supply[period][program.variable(0, row.demand_mw, self.hours * self.settings["unserved_price"])] = 1
            program.row(supply[period], row.demand_mw, row.demand_mw)
            program.row(reserve[period], row.get("reserve_mw", 0), np.inf)
        return constant + program.least_cost()

    def _add_unit(self, program, unit, on, supply, reserve):
        upper, price = self.by_period("availability", unit, unit["pmax"]), self.by_period("fuel_prices", unit, 1)
        lower, limits = self.by_period("minimum", unit, unit["pmin"]), self.switching_limits(unit, on)
        within_ramps = self.settings.get("reserve_within_ramps") == "yes"
        before = None if math.isnan(unit["p_prev"]) else program.variable(unit["p_prev"], unit["p_prev"])
        outputs = {}
        for period in range(self.periods):
            if not on[period]:
                before = None
                continue
            per_mw = self.hours * (price[period] * unit["cost_linear"] + unit["cost_om"])
            output, held = (
                program.variable(lower[period], upper[period], per_mw),
                program.variable(0, unit["reserve_max"]),
            )
            supply[period][output] = reserve[period][held] = outputs[output] = 1
            program.emission_rates[output] = unit.get("emission_linear", 0)
            reach = {output: 1, held: 1} if within_ramps else {output: 1}
            program.row({output: 1, held: 1}, -np.inf, upper[period])
            program.row(reach, -np.inf, limits[period])
            if period + 1 < self.periods and not on[period + 1] and upper[period + 1] > 0:
                program.row({output: 1}, -np.inf, self.stopping_mw(unit))
            if before is not None:
                program.row(reach | {before: -1}, -np.inf, unit["ramp_up"])
                program.row({before: 1, output: -1}, -np.inf, unit["ramp_down"])
            before = output
        program.row(outputs, -np.inf, unit["energy_max_mwh"] / self.hours)
        return self.hours * unit["cost_const"] * price[on].sum()

    def _add_store(self, program, store, supply):
        rise = {}
        for period in range(self.periods):
            charge, discharge = program.variable(0, store.charge_max), program.variable(0, store.discharge_max)
            is_charging = program.variable(0, 1, is_integer=True)
            program.row({charge: 1, is_charging: -store.charge_max}, -np.inf, 0)
            program.row({discharge: 1, is_charging: store.discharge_max}, -np.inf, store.discharge_max)
            supply[period] |= {charge: -1, discharge: 1}
            rise |= {charge: self.hours * store.charge_efficiency, discharge: -self.hours / store.discharge_efficiency}
            least = store.energy_end_mwh if period == self.periods - 1 else 0
            program.row(dict(rise), least - store.energy_start_mwh, store.energy_max_mwh - store.energy_start_mwh)

    def by_availability(self, on, folder):
        """The product's dispatch without commitment, in which an availability of 0 keeps a unit off."""
        upper = {"period": self.tables["demand"].period}
        for unit, own in zip(self.units, on, strict=True):
            available = self.by_period("availability", unit, unit["pmax"])
            limited = np.minimum(available, self.switching_limits(unit, own))
            if (own & (limited < np.maximum(self.by_period("minimum", unit, 0), unit["pmin"]))).any():
                return math.inf
            upper[unit["unit"]] = np.where(own, np.maximum(limited, 1e-9), 0)
        settings = self.tables["settings"].query("setting != 'commit'")
        result = eld.solve(
            saved(self.tables | {"availability": pd.DataFrame(upper), "settings": settings}, folder), method="exact"
        )
        assert result.status in ("optimal", "infeasible")
        return math.inf if result.cost is None else result.cost


class _Program:
    def __init__(self):
        self.variables, self.rows, self.emission_rates = [(0, 0, 0, False)], [], {}

    def variable(self, low, high, cost=0, is_integer=False):
        self.variables.append((low, high, cost, is_integer))
        return len(self.variables) - 1

    def row(self, terms, low, high):
        self.rows.append((terms, low, high))

    def least_cost(self):
        low, high, cost, is_integer = np.array(self.variables, float).T
        matrix = np.zeros((len(self.rows), len(cost)))
        for row, (terms, _, _) in zip(matrix, self.rows, strict=True):
            row[list(terms)] = list(terms.values())
        rows = LinearConstraint(matrix, [row[1] for row in self.rows], [row[2] for row in self.rows])
        options = {"mip_rel_gap": 0}
        result = milp(cost, constraints=rows, bounds=Bounds(low, high), integrality=is_integer, options=options)
        return result.fun if result.success else math.inf
