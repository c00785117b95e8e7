"""Markets, reserve products, limits on groups and the network, as the documents define them."""

from collections.abc import Iterator
from dataclasses import dataclass

import networkx as nx
import numpy as np
from stated_tables import Reading, Row

HOURS_PER = {"day": 24, "week": 168}
MEASURES_BY_PERIOD = ("output", "running")
OFFER_DEFAULTS = {"max_mw": np.inf, "price": 0.0, "offline_mw": 0.0}
PRODUCT_DEFAULTS = {"requirement_mw": 0.0, "response_min": np.inf, "sustain_h": 1.0, "shortfall_price": None}
LIMIT_DEFAULTS = {"min": -np.inf, "max": np.inf, "price": None}


@dataclass(frozen=True)
class Market:
    """The arrays go by period. A side that is closed has a price and a maximum of 0."""

    name: str
    bus: str | None
    buy_price: np.ndarray
    sell_price: np.ndarray
    buy_max_mw: np.ndarray
    sell_max_mw: np.ndarray


@dataclass(frozen=True)
class Product:
    row: Row
    required_mw: np.ndarray
    offers: dict[int, Row]  # by the place of each unit or store that may hold it


@dataclass(frozen=True)
class Block:
    """One sum that a limit bounds."""

    limit: str
    measure: str
    members: list[int]
    periods: list[int]
    least: float
    most: float
    price: float | None
    hours_summed: float  # what each period's rate is multiplied by in the sum
    hours_paid: float  # and what the price is multiplied by


@dataclass(frozen=True)
class Branch:
    row: Row
    start: int
    end: int
    forward_mw: np.ndarray  # by period
    back_mw: np.ndarray
    follows_angles: np.ndarray  # it has a reactance, and is in service


@dataclass(frozen=True)
class Grid:
    """A case without a network has one bus, named None."""

    buses: list[str | None]
    areas: list[str | None]
    branches: list[Branch]

    def place(self, bus: str | None) -> int:
        return 0 if self.buses == [None] else self.buses.index(bus)

    def lines(self, period: int) -> list[int]:
        return [index for index, branch in enumerate(self.branches) if branch.follows_angles[period]]

    def lines_after_outages(self, period: int) -> Iterator[list[int]]:
        """The lines that are left by each outage of one line that splits no island."""
        lines = self.lines(period)
        for lost in lines:
            left = [line for line in lines if line != lost]
            if len(self.islands(left)) == len(self.islands(lines)):
                yield left

    def islands(self, lines: list[int]) -> list[set[int]]:
        graph = nx.empty_graph(len(self.buses))
        graph.add_edges_from((self.branches[line].start, self.branches[line].end) for line in lines)
        return list(nx.connected_components(graph))


def stated_markets(reading: Reading) -> list[Market]:
    names = dict.fromkeys(row["market"] for row in reading.rows("markets"))
    return [_market(name, reading.rows("markets", market=name), reading.labels) for name in names]


def _market(name: str, rows: list[Row], labels: list) -> Market:
    by_period = {row.get("period"): row for row in rows}
    terms = [by_period.get(None, {}) | by_period.get(label, {}) for label in labels]
    sides = {}
    for price, most in (("buy_price", "buy_max_mw"), ("sell_price", "sell_max_mw")):
        sides[price] = np.array([own.get(price, 0.0) for own in terms])
        sides[most] = np.array([own.get(most, np.inf) if price in own else 0.0 for own in terms])
    return Market(name, terms[0].get("bus"), **sides)


def stated_products(reading: Reading, grid: Grid) -> list[Product]:
    products, assets = [], reading.assets
    for row in reading.rows("reserves", PRODUCT_DEFAULTS):
        listed = reading.rows("reserve_offers", OFFER_DEFAULTS, product=row["product"])
        offers = {} if listed else dict.fromkeys(range(len(assets)), OFFER_DEFAULTS)
        for offer in listed:
            offers |= dict.fromkeys(reading.members(offer["member"]), offer)
        if "area" in row:
            areas = [grid.areas[grid.place(asset["bus"])] for asset in assets]
            offers = {holder: offer for holder, offer in offers.items() if areas[holder] == row["area"]}
        products.append(Product(row, reading.series("requirements", row["product"], row["requirement_mw"]), offers))
    return products


def stated_blocks(reading: Reading) -> list[Block]:
    return [block for row in reading.rows("limits", LIMIT_DEFAULTS) for block in _blocks(reading, row)]


def _blocks(reading: Reading, row: Row) -> Iterator[Block]:
    span, members, count = reading.span(row), reading.members(row["member"]), len(reading.labels)
    if row["measure"] in MEASURES_BY_PERIOD:
        length, hours = 1, (1.0, reading.hours)
    else:
        length = round(HOURS_PER[row["per"]] / reading.hours) if "per" in row else len(span)
        hours = (reading.hours, 1.0)
    for first in span[::length]:
        if periods := [period for period in range(first, first + length) if period in span and 0 <= period < count]:
            share = len(periods) / length
            bounds = share * row["min"], share * row["max"]
            yield Block(row["limit"], row["measure"], members, periods, *bounds, row["price"], *hours)


def stated_grid(reading: Reading) -> Grid:
    rows = _bus_rows(reading)
    buses = [row["bus"] for row in rows]
    branches = []
    for row in reading.rows("branches", {"limit_mw": np.inf, "cost": 0.0}):
        name = row["branch"]
        branch = Branch(
            row=row,
            start=buses.index(row["from_bus"]),
            end=buses.index(row["to_bus"]),
            forward_mw=reading.capped(name, row["limit_mw"]),
            back_mw=reading.capped(name, row.get("limit_back_mw", row["limit_mw"])),
            follows_angles=~reading.is_in_state(name, "off") & ("reactance" in row),
        )
        branches.append(branch)
    return Grid(buses, [row["area"] for row in rows], branches)


def stated_load(reading: Reading) -> np.ndarray:
    """MW by period and bus."""
    rows = _bus_rows(reading)
    columns = ["demand_mw" if "demand_mw" in reading.tables["demand"] else row["area"] for row in rows]
    shares = np.array([row["load_share"] for row in rows], dtype=float)
    load = np.zeros((len(reading.labels), len(rows)))
    for column in set(columns) & set(reading.tables["demand"]):
        own_shares = shares * [own == column for own in columns]
        load += np.outer(reading.series("demand", column, 0.0), own_shares / own_shares.sum())
    return load


def _bus_rows(reading: Reading) -> list[Row]:
    ends = dict.fromkeys(row[end] for row in reading.rows("branches") for end in ("from_bus", "to_bus"))
    rows = reading.rows("buses") or [{"bus": bus} for bus in ends or [None]]
    return [{"area": row["bus"], "load_share": 1.0} | row for row in rows]
