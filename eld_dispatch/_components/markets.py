"""Markets to buy from and sell to. Each is an injection, whose output is the net purchase."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np

from .._model import Constraints, Field, Floats, Ints, Kind, PeriodTerms, Schedule, Solution, System, TableSpec, When
from .._model.schema import BUS, ONE_PERIOD, text_field
from .._model.sections import NO_ROWS, Columns, PeriodGrid, Section, long_table, texts
from .._program import Problem
from .component import CellFault, Component, Values
from .injections import with_injections, with_kink_at_zero

_COLUMNS = (
    text_field("market", "The market's name"),
    ONE_PERIOD,
    BUS,
    Field("buy_price", "$/MWh", math.nan, "What we pay; with none, nothing can be bought"),
    Field("sell_price", "$/MWh", math.nan, "What we are paid; with none, nothing can be sold"),
    Field("buy_max_mw", "MW", math.nan, "The most that can be bought; with none, any amount", signed=False),
    Field("sell_max_mw", "MW", math.nan, "The most that can be sold; with none, any amount", signed=False),
)
_NO_LIMIT_MW = 1e8  # a maximum of this or more is somebody's way to write that there is none
_PLACEHOLDER_MULTIPLE = 2  # of all real limits together


class MarketTerms(NamedTuple):
    """By period and market. A closed side has a price of NaN and a maximum of 0; an unlimited one is infinite."""

    buy_price: Floats
    sell_price: Floats
    buy_max_mw: Floats
    sell_max_mw: Floats


@dataclass(frozen=True, eq=False)
class Markets(Component):
    """Its arrays go by row of the table."""

    name = "market"
    tables = (TableSpec("markets", _COLUMNS, version=3),)

    market: tuple[str, ...]
    when: When
    bus: tuple[str, ...]
    buy_price: Floats
    sell_price: Floats
    buy_max_mw: Floats
    sell_max_mw: Floats

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.market))

    def rows_of(self, name: str) -> Ints:
        return np.flatnonzero(texts(self.market) == name)

    @classmethod
    def added_to(cls, system: System, values: Values) -> System:
        own = cls(**values["markets"])
        if not own.market:
            return system.having(own)
        sell_mw = np.array([own._widest_mw(name, own.sell_price, own.sell_max_mw) for name in own.names])
        buy_mw = np.array([own._widest_mw(name, own.buy_price, own.buy_max_mw) for name in own.names])
        limits_mw = np.abs(np.concatenate([system.units.pmin, system.units.pmax, sell_mw, buy_mw]))
        placeholder_mw = _PLACEHOLDER_MULTIPLE * limits_mw[limits_mw < _NO_LIMIT_MW].sum() + 1
        system = with_injections(
            system,
            Kind.MARKET,
            own.names,
            pmin=0.0 - np.where(np.isinf(sell_mw), placeholder_mw, sell_mw),
            pmax=np.where(np.isinf(buy_mw), placeholder_mw, buy_mw),
            has_no_pmin=np.isinf(sell_mw),
            has_no_pmax=np.isinf(buy_mw),
            bus=tuple(own._bus_of(name) for name in own.names),
        )
        no_cost = np.zeros(len(own.names))  # the prices go by period, in `set_terms`
        return with_kink_at_zero(system, system.units.of_kind(Kind.MARKET), no_cost, no_cost).having(own)

    def _bus_of(self, name: str) -> str:
        return next((self.bus[row] for row in self.rows_of(name) if self.bus[row]), "")

    def _widest_mw(self, name: str, price: Floats, max_mw: Floats) -> float:
        """Of one side, in whichever periods a demand may have."""
        rows = self.rows_of(name)
        if np.isnan(price[rows]).all():
            return 0.0
        is_default = texts(self.when.first_labels)[rows] == ""
        has_default = ~np.isnan(max_mw[rows[is_default]]).all()
        if not has_default and (~np.isnan(price[rows]) & np.isnan(max_mw[rows])).any():
            return math.inf
        widest_mw = float(np.nanmax(max_mw[rows]))
        return math.inf if widest_mw >= _NO_LIMIT_MW else widest_mw

    def terms(self, system: System) -> MarketTerms:
        return system.derived(_terms)

    def set_terms(self, system: System, terms: PeriodTerms) -> None:
        if not self.market:
            return
        own, units = self.terms(system), system.units.of_kind(Kind.MARKET)
        terms.lower_mw[:, units] = np.maximum(terms.lower_mw[:, units], 0.0 - own.sell_max_mw)
        terms.upper_mw[:, units] = np.minimum(terms.upper_mw[:, units], own.buy_max_mw)
        # A closed side takes the other's price, which keeps the cost convex.
        sell_price = np.nan_to_num(np.where(np.isnan(own.sell_price), own.buy_price, own.sell_price))
        buy_price = np.where(np.isnan(own.buy_price), sell_price, own.buy_price)
        for market, unit in enumerate(units.tolist()):
            terms.prices[unit] = sell_price[:, market], buy_price[:, market]

    def faults(self, system: System) -> Iterator[CellFault]:
        others = set(system.units.names_of(np.flatnonzero(system.units.kind != Kind.MARKET)))
        for name in self.names:
            rows, bus = self.rows_of(name).tolist(), self._bus_of(name)
            if name in others:
                yield CellFault("markets", "market", rows[0], f"{name!r} is the name of a unit or a store too")
            if (first := next(own for own in self.names if own.casefold() == name.casefold())) != name:
                yield CellFault("markets", "market", rows[0], f"{name!r} is spelt {first!r} in an earlier row")
            if np.isnan([self.buy_price[rows], self.sell_price[rows]]).all():
                yield CellFault("markets", "market", rows[0], f"market {name!r} needs a buy_price or a sell_price")
            for row in rows:
                if self.bus[row] not in ("", bus):
                    yield CellFault("markets", "bus", row, f"market {name!r} is at bus {bus!r}, and can have only one")
        if self.market and system.given_demand:
            yield from self._faults_of_prices(system)

    def _faults_of_prices(self, system: System) -> Iterator[CellFault]:
        own, labels = self.terms(system), system.demand.periods
        for market, name in enumerate(self.names):
            for period in np.flatnonzero(own.sell_price[:, market] > own.buy_price[:, market])[:1].tolist():
                sale, purchase = own.sell_price[period, market], own.buy_price[period, market]
                text = f"in period {labels[period]}, the sell_price of market {name!r} ({sale:g}) "
                text += f"is above its buy_price ({purchase:g})"
                yield CellFault("markets", "sell_price", self._row_in(name, period), text)
            rows = self.rows_of(name)
            if ((self.when.last[rows] < 0) | (self.when.first[rows] >= len(labels)))[self._is_priced[rows]].all():
                text = f"market {name!r} has no price in any of the periods, {labels[0]} to {labels[-1]}"
                yield CellFault("markets", "period", int(rows[0]), text)
        for (seller, seller_name), (buyer, buyer_name) in permutations(enumerate(self.names), 2):
            is_endless = np.isinf(own.buy_max_mw[:, seller]) & np.isinf(own.sell_max_mw[:, buyer])
            is_endless &= own.sell_price[:, buyer] > own.buy_price[:, seller]
            if is_endless.any() and (system.network is None or self._bus_of(seller_name) == self._bus_of(buyer_name)):
                period = int(is_endless.argmax())
                text = (
                    f"in period {labels[period]}, buying from {seller_name!r} to sell to {buyer_name!r} is a profit "
                    "without end; give one of them a buy_max_mw or a sell_max_mw"
                )
                yield CellFault("markets", "sell_price", self._row_in(buyer_name, period), text)

    @property
    def _is_priced(self) -> np.ndarray:
        return np.asarray(~np.isnan([self.buy_price, self.sell_price]).all(axis=0))

    def _row_in(self, name: str, period: int) -> int:
        """The last that holds in this period."""
        rows = self.rows_of(name)
        return int(rows[(self.when.first[rows] <= period) & (period <= self.when.last[rows])][-1])

    def can_bind(self, problem: Problem) -> bool:
        return False

    def check(self, system: System, schedule: Schedule) -> Iterable[Constraints]:
        return ()  # the audit holds each output to its period's limits

    def sections(self, solution: Solution) -> Iterator[Section | PeriodGrid]:
        if not self.market:
            return
        system, units = solution.system, solution.system.units.of_kind(Kind.MARKET)
        if system.shape[0] == 1:
            yield Section("Trades", trade_table(solution))
            return
        net_mw, cost = solution.schedule.output_mw[:, units], system.fuel_cost(solution.schedule)[:, units]
        totals = {
            "market": texts(self.names),
            "bought_mwh": np.maximum(net_mw, 0).sum(axis=0) * system.period_hours,
            "paid": cost.sum(axis=0, where=net_mw > 0),
            "sold_mwh": np.maximum(-net_mw, 0).sum(axis=0) * system.period_hours,
            "earned": 0.0 - cost.sum(axis=0, where=net_mw < 0),
            "net_cost": cost.sum(axis=0),
        }
        yield Section("Markets", totals)
        yield Section("Trades", trade_table(solution), notable=NO_ROWS)
        yield PeriodGrid("Net purchases", self.names, net_mw, "MW", "Purchases, and sales below zero")


def trade_table(solution: Solution) -> Columns:
    """A row for each period and market."""
    system, markets = solution.system, Markets.of(solution.system)
    if solution.audit is None or not markets.market:
        return {name: [] for name in ("period", "market", "bought_mw", "sold_mw", "buy_price", "sell_price", "cost")}
    units, terms = system.units.of_kind(Kind.MARKET), markets.terms(system)
    net_mw = solution.schedule.output_mw[:, units]
    by_period = {
        "bought_mw": np.maximum(net_mw, 0),
        "sold_mw": np.maximum(-net_mw, 0),
        "buy_price": terms.buy_price,
        "sell_price": terms.sell_price,
        "cost": system.fuel_cost(solution.schedule)[:, units],
    }
    return long_table(system.demand.periods, {"market": texts(markets.names)}, by_period)


def _terms(system: System) -> MarketTerms:
    """The filled cells of a period's row override the defaults, and those of a later row an earlier one's."""
    own = Markets.of(system)
    column_of = {name: column for column, name in enumerate(own.names)}
    given = np.column_stack([getattr(own, name) for name in MarketTerms._fields])
    values = np.full((system.shape[0], len(column_of), given.shape[1]), np.nan)
    defaults_first = sorted(range(len(given)), key=lambda row: bool(own.when.first_labels[row]))
    for row in defaults_first:
        is_filled = ~np.isnan(given[row])
        values[own.when.periods(row), column_of[own.market[row]], is_filled] = given[row, is_filled]
    buy_price, sell_price, buy_max_mw, sell_max_mw = np.moveaxis(values, 2, 0)
    return MarketTerms(buy_price, sell_price, _most_mw(buy_price, buy_max_mw), _most_mw(sell_price, sell_max_mw))


def _most_mw(price: Floats, max_mw: Floats) -> Floats:
    return np.where(np.isnan(price), 0.0, np.where(max_mw < _NO_LIMIT_MW, max_mw, np.inf))
