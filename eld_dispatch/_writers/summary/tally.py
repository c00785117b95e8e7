"""A schedule's amounts, summed by day, month, fuel type, area and unit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..._components import ReserveProducts
from ..._components.network.results import shadow_prices
from ..._model import Bools, Floats, Kind, Solution
from ..._model.circuit import summed_by
from ..._model.sections import texts
from ..._model.solution import SYSTEM_COSTS
from ..areas import branch_totals, carried_mw
from ..result_tables import fuel_types, period_table
from .amounts import areas, load_and_prices, unit_amounts

COST_PARTS = ("fuel_cost", "emission_cost", "startup_cost", "unserved_cost", *SYSTEM_COSTS)
_OF_BALANCE = ("generation_mwh", "net_purchase_mwh", "unserved_mwh", "surplus_mwh")
_OF_RUNNING = ("curtailed_mwh", "starts", "emission")
_OF_MONEY = ("cost", "revenue", "reserve_revenue", "other_cost", "profit")


@dataclass(frozen=True, eq=False)
class RunTally:
    """The solution must have a schedule. Each table has only the columns that the case can have."""

    solution: Solution
    calendar: pd.DataFrame  # the day and the month of each period

    @cached_property
    def totals(self) -> dict[str, float]:
        """The columns of `by_time`, for the whole run."""
        return {name: float(values.iloc[0]) for name, values in self.by_time("run").items()}

    def by_time(self, span: str) -> pd.DataFrame:
        """By "day" or "month"."""
        table = _sums(self._loads, [span], "demand_mwh").join(_sums(self._units, [span], *_OF_BALANCE, *_OF_RUNNING))
        table = table.join(_sums(self._periods, [span], "reserve_short_mwh", "cost"))
        if self.has_prices:
            prices = self._periods.groupby(span, sort=False)["price"]
            table["load_price"] = _load_price(self._loads, [span])
            table["lowest_price"], table["highest_price"] = prices.min(), prices.max()
        return table.join(_sums(self._periods, [span], *COST_PARTS))

    def by_fuel(self, *spans: str) -> pd.DataFrame:
        return self._of_real_units([*spans, "fuel_type"])

    def by_unit(self) -> pd.DataFrame:
        return self._of_real_units(["unit"])

    def by_area(self, *spans: str) -> pd.DataFrame:
        keys = [*spans, "area"]
        made = _sums(self._units, keys, *_OF_BALANCE, *_OF_RUNNING)
        made = made.join(_sums(self._units[self._units["is_real"]], keys, "cost"))
        table = _sums(self._loads, keys, "demand_mwh").join(made).fillna(0.0)
        supply_mwh = sum(table.get(name, 0.0) for name in ("generation_mwh", "net_purchase_mwh", "unserved_mwh"))
        table["export_mwh"] = supply_mwh - table.get("surplus_mwh", 0.0) - table["demand_mwh"]
        if self.has_prices:
            table["load_price"] = _load_price(self._loads, keys)
        return table

    @cached_property
    def congestion(self) -> pd.DataFrame:
        """The branches whose limit ever has a price, by their rent."""
        solution, hours = self.solution, self.solution.system.period_hours
        if not (solution.system.network and solution.prices and solution.system.network.branch_names):
            return pd.DataFrame()
        table, prices = pd.DataFrame(branch_totals(solution)).drop(columns=["forward", "back"]), shadow_prices(solution)
        table["mean_shadow_price"] = prices.sum(axis=0) / np.maximum((prices > 0).sum(axis=0), 1)
        table["rent"] = (prices * np.abs(carried_mw(solution))).sum(axis=0) * hours
        return table[table["hours_binding"] > 0].sort_values("rent", ascending=False, kind="stable").set_index("branch")

    @cached_property
    def price(self) -> Floats:
        """By period: the mean of the buses' prices by their load."""
        load_mw, prices = load_and_prices(self.solution)
        weights = np.maximum(load_mw, 0)
        weights[weights.sum(axis=1) == 0] = 1.0
        return np.asarray(np.where(weights > 0, prices * weights, 0.0).sum(axis=1) / weights.sum(axis=1))

    @property
    def has_prices(self) -> bool:
        return bool(np.isfinite(self.price).any())

    def price_duration(self, shares: Floats) -> Floats:
        """The price that is reached or passed for each of these shares of the time."""
        falling = np.sort(self.price[np.isfinite(self.price)])[::-1]
        return np.asarray(falling[np.maximum(np.ceil(np.round(shares * len(falling), 6)).astype(int) - 1, 0)])

    def _of_real_units(self, keys: list[str]) -> pd.DataFrame:
        return _sums(self._units[self._units["is_real"]], keys, "energy_mwh", *_OF_RUNNING, *_OF_MONEY)

    # All of the above are sums over three tables.

    @cached_property
    def _periods(self) -> pd.DataFrame:
        system, costs = self.solution.system, period_table(self.solution)
        table = self.calendar.assign(run="", price=self.price)
        table = table.assign(**{name: costs[name] for name in ("cost", *COST_PARTS) if name in costs})
        if (products := ReserveProducts.of(system)).product:
            short_mw = products.short_mw(system, self.solution.schedule).sum(axis=1)
            table["reserve_short_mwh"] = short_mw * system.period_hours
        return table

    @cached_property
    def _units(self) -> pd.DataFrame:
        """A row for each day and injection."""
        system = self.solution.system
        names, area, _ = areas(system)
        about = {"unit": texts(system.units.names), "fuel_type": fuel_types(system), "area": texts(names)[area]}
        about["is_real"] = np.isin(np.arange(system.shape[1]), system.real_units)
        table = self._days.merge(pd.DataFrame(about | {"kind": system.units.kind}), how="cross")
        for name, values in unit_amounts(self.solution):
            table[name] = self._daily(values)
        if "revenue" in table:
            earned = table["revenue"] + table.get("reserve_revenue", 0.0)
            profit = earned - table["cost"] - table.get("other_cost", 0.0)
            table["profit"] = profit.where(table["kind"] != Kind.MARKET, 0.0)
        return table

    @cached_property
    def _loads(self) -> pd.DataFrame:
        """A row for each day and area."""
        names, _, area = areas(self.solution.system)
        load_mw, prices = load_and_prices(self.solution)
        load_mwh = load_mw * self.solution.system.period_hours
        priced_mwh = np.where(np.isfinite(prices), np.maximum(load_mwh, 0), 0.0)
        amounts = {"demand_mwh": load_mwh, "priced_mwh": priced_mwh, "paid": priced_mwh * np.nan_to_num(prices)}
        table = self._days.merge(pd.DataFrame({"area": texts(names)}), how="cross")
        return table.assign(**{name: self._daily(summed_by(own, area, len(names))) for name, own in amounts.items()})

    @cached_property
    def _days(self) -> pd.DataFrame:
        return self.calendar.drop_duplicates("day").assign(run="")

    def _daily(self, values: Floats | Bools) -> Floats:
        """From by period and subject, to a column by day and subject."""
        return np.asarray(pd.DataFrame(values).groupby(self.calendar["day"], sort=False).sum(), float).ravel()


def _sums(table: pd.DataFrame, keys: list[str], *names: str) -> pd.DataFrame:
    return table.groupby(keys, sort=False)[[name for name in names if name in table]].sum()


def _load_price(loads: pd.DataFrame, keys: list[str]) -> pd.Series:
    sums = _sums(loads, keys, "paid", "priced_mwh")
    return sums["paid"] / sums["priced_mwh"].where(sums["priced_mwh"] > 0)
