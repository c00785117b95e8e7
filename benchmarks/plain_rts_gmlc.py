"""Some hours of RTS-GMLC as the plain three-binary MILP with bus angles, given whole to HiGHS.

It reads the tables that `eld convert` saves. Every period is an hour, and there is no initial state.
"""

import math
import time
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from published_commitment import Model, Terms

UNSERVED_PRICE = 10_000


class PlainModel(Model):
    def __init__(self, tables: dict[str, pd.DataFrame], first: int, count: int) -> None:
        super().__init__()
        self.tables, self.hours = tables, range(count)
        by_period = ("demand", "availability", "minimum", "inflow", "requirements")
        self.series = {name: tables[name].iloc[first : first + count] for name in by_period}
        self.area_of = dict(zip(tables["buses"].bus, tables["buses"].area, strict=True))
        self.injected: dict[tuple[Any, int], Terms] = defaultdict(list)  # by bus and hour
        self.held: dict[tuple[str, int], Terms] = defaultdict(list)  # by product and hour
        for unit in tables["units"].itertuples():
            self.add_unit(unit)
        for store in tables["storage"].itertuples():
            self.add_store(store)
        self.add_requirements()
        self.add_network()

    def hourly(self, low: Any = 0.0, high: Any = np.inf, cost: float = 0.0, binary: bool = False) -> range:
        return self.variables(len(self.hours), low, high, cost, binary)

    def add_unit(self, unit: Any) -> None:
        high = self.series["availability"][unit.unit].fillna(unit.pmax).to_numpy()
        low = self.series["minimum"][unit.unit].fillna(unit.pmin).to_numpy()
        pieces = self.tables["fuels"].query("unit == @unit.unit")
        output, on = self.hourly(), self.hourly(1.0) if pieces.empty else self.hourly(binary=True)
        if pieces.empty:  # wind, sun and water cost nothing, and need no start
            for t in self.hours:
                self.require([(on[t], 1)], 1, 1)
        else:
            self.add_fuel_cost(unit, pieces, output, on)
            self.add_switching(unit, output, on)
        up, down = self.add_holdings(unit, unit.ramp_up)
        for t in self.hours:
            self.require([(output[t], 1), (on[t], -high[t]), *((held[t], 1) for held in up)], high=0)
            self.require([(output[t], 1), (on[t], -low[t]), *((held[t], -1) for held in down)], low=0)
            self.injected[unit.bus, t].append((output[t], 1))

    def add_fuel_cost(self, unit: Any, pieces: pd.DataFrame, output: range, on: range) -> None:
        fuel = self.hourly(cost=unit.fuel_price)
        for piece in pieces.itertuples():
            for t in self.hours:
                self.require([(fuel[t], 1), (on[t], -piece.cost_const), (output[t], -piece.cost_linear)], low=0)

    def add_switching(self, unit: Any, output: range, on: range) -> None:
        colder = self.tables["startups"].query("unit == @unit.unit")
        costs = [unit.startup_cost, *colder.cost]
        start, stop = self.hourly(cost=costs[-1], binary=True), self.hourly(binary=True)
        up, down = math.ceil(unit.min_up_h), math.ceil(unit.min_down_h)
        hours_off = [down, *map(math.ceil, colder.off_h)]
        hotter = [self.hourly(high=1.0, cost=cost - costs[-1]) for cost in costs[:-1]]
        for t in self.hours:
            self.require([(kind[t], 1) for kind in hotter] + [(start[t], -1)], high=0)
            for kind, least, below in zip(hotter, hours_off, hours_off[1:], strict=False):
                self.require([(kind[t], 1)] + [(stop[t - back], -1) for back in range(least, min(below, t))], high=0)
            if t == 0:
                continue
            self.require([(on[t], 1), (on[t - 1], -1), (start[t], -1), (stop[t], 1)], 0, 0)
            self.require([(start[t - back], 1) for back in range(min(up, t))] + [(on[t], -1)], high=0)
            self.require([(stop[t - back], 1) for back in range(min(down, t))] + [(on[t], 1)], high=1)
            self.require([(output[t], 1), (output[t - 1], -1), (start[t], -unit.pmax)], high=unit.ramp_up)
            self.require([(output[t - 1], 1), (output[t], -1), (stop[t], -unit.pmax)], high=unit.ramp_down)

    def add_holdings(self, unit: Any, ramp_mw: float) -> tuple[list[range], list[range]]:
        """Upward, and downward."""
        offered = set(self.tables["reserve_offers"].query("member == @unit.fuel_type")["product"])
        products = self.tables["reserves"]
        is_in_area = products.area.isna() | (products.area == self.area_of[unit.bus])
        products = products[products["product"].isin(offered) & is_in_area]
        sides = []
        for direction in ("up", "down"):
            holdings = []
            for product in products[products.direction == direction].sort_values("response_min").itertuples():
                holdings.append(self.hourly())
                for t in self.hours:
                    self.held[product.product, t].append((holdings[-1][t], 1))
                    if math.isfinite(ramp_mw):
                        self.require([(held[t], 1) for held in holdings], high=ramp_mw * product.response_min / 60)
            sides.append(holdings)
        return sides[0], sides[1]

    def add_store(self, store: Any) -> None:
        inflow = self.series["inflow"].get(store.unit, pd.Series(0.0, self.hours)).to_numpy()
        charge, discharge = self.hourly(high=store.charge_max), self.hourly(0.0, store.discharge_max, store.cost_om)
        level, spill = self.hourly(high=store.energy_max_mwh), self.hourly(high=np.inf if inflow.any() else 0.0)
        is_charging = self.hourly(binary=True)
        up, down = self.add_holdings(store, np.inf)
        for t in self.hours:
            output = [(discharge[t], 1.0), (charge[t], -1.0)]
            drawn = [(discharge[t], 1 / store.discharge_efficiency), (charge[t], -store.charge_efficiency)]
            gained, earlier = (inflow[t], [(level[t - 1], -1.0)]) if t else (inflow[t] + store.energy_start_mwh, [])
            self.require([(level[t], 1), *earlier, *drawn, (spill[t], 1)], gained, gained)
            self.require([(charge[t], 1), (is_charging[t], -store.charge_max)], high=0)
            self.require([(discharge[t], 1), (is_charging[t], store.discharge_max)], high=store.discharge_max)
            self.require([*output, *((held[t], 1) for held in up)], high=store.discharge_max)
            self.require([*output, *((held[t], -1) for held in down)], low=-store.charge_max)
            self.require([(level[t], 1), *((held[t], -1 / store.discharge_efficiency) for held in up)], low=0)
            self.require(
                [(level[t], 1), *((held[t], store.charge_efficiency) for held in down)], high=store.energy_max_mwh
            )
            self.injected[store.bus, t] += output
        self.require([(level[-1], 1)], low=store.energy_start_mwh)

    def add_requirements(self) -> None:
        for product in self.tables["reserves"].itertuples():
            short = self.hourly(cost=product.shortfall_price)
            for t, required_mw in enumerate(self.series["requirements"][product.product]):
                self.require([*self.held[product.product, t], (short[t], 1)], low=required_mw)

    def add_network(self) -> None:
        buses = self.tables["buses"]
        angle = {bus: self.hourly(-np.inf) if row else self.hourly(high=0.0) for row, bus in enumerate(buses.bus)}
        for branch in self.tables["branches"].itertuples():
            flow = self.hourly(-branch.limit_mw, branch.limit_mw)
            for t in self.hours:
                self.injected[branch.from_bus, t].append((flow[t], -1))
                self.injected[branch.to_bus, t].append((flow[t], 1))
                if not math.isnan(branch.reactance):
                    ends = [(angle[branch.from_bus][t], -1.0), (angle[branch.to_bus][t], 1.0)]
                    self.require([(flow[t], branch.reactance), *ends], 0, 0)
        shares = buses.load_share / buses.groupby("area").load_share.transform("sum")
        for bus, area, share in zip(buses.bus, buses.area, shares, strict=True):
            load_mw = share * self.series["demand"][str(area)].to_numpy()
            unserved = self.hourly(high=load_mw, cost=UNSERVED_PRICE)
            for t in self.hours:
                self.require([*self.injected[bus, t], (unserved[t], 1)], load_mw[t], load_mw[t])

    def solve(self, gap: float, seconds: float) -> tuple[float, float, float]:
        """The cost, the bound and HiGHS's seconds."""
        highs = self.in_highs()
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("time_limit", seconds)
        started = time.perf_counter()
        highs.run()
        return highs.getInfo().objective_function_value, highs.getInfo().mip_dual_bound, time.perf_counter() - started
