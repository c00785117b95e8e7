"""The reserve products of a case, who may hold them, and what a schedule holds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._model import ByPeriod, Floats, Kind, Schedule, System, nearest
from ..._model.schema import Field, TableSpec, text_field
from ..component import CellFault, Component, Values
from ..groups import MEMBER, member_faults, members
from ..heat.data import cogeneration_among, cogeneration_units

UP, DOWN = "up", "down"
_PRODUCT = text_field("product", "The product's name")
_PRODUCTS = (
    _PRODUCT,
    text_field("direction", "up or down", UP, DOWN),
    Field("requirement_mw", "MW", 0.0, "In each period for which `requirements` gives none", signed=False),
    Field("response_min", "min", math.inf, "A unit holds no more than it ramps in this time", signed=False),
    text_field("area", "Only units and stores in this area count", optional=True),
    Field("sustain_h", "h", 1.0, "A store must be able to keep it up for this long", signed=False),
    Field("shortfall_price", "$/MWh", math.nan, "For each MW missed; with none, it must be met", signed=False),
)
_OFFERS = (
    _PRODUCT,
    MEMBER,
    Field("max_mw", "MW", math.inf, "The most that each unit may hold while it runs", signed=False),
    Field("price", "$/MWh", 0.0, "For each MW held"),
    Field(
        "offline_mw", "MW", 0.0, "The most that each unit may give of an upward product while it is off", signed=False
    ),
)
_REQUIRED = Field(
    "requirement", "MW", math.nan, "A row per period and a column per reserve product: MW required", signed=False
)


class ReserveOffers(NamedTuple):
    """By product and unit. Where there is no offer, all are 0."""

    max_mw: Floats
    price: Floats
    offline_mw: Floats


@dataclass(frozen=True, eq=False)
class Products(Component):
    """The half of `ReserveProducts` that knows nothing of programs."""

    tables = (
        TableSpec("reserves", _PRODUCTS, version=3),
        TableSpec("requirements", (), version=3, by_name=_REQUIRED),
        TableSpec("reserve_offers", _OFFERS, version=3),
    )

    # By product.
    product: tuple[str, ...]
    direction: tuple[str, ...]
    requirement_mw: Floats
    response_min: Floats
    area: tuple[str, ...]
    sustain_h: Floats
    shortfall_price: Floats  # NaN where it must be met
    requirements: ByPeriod | None
    # By row of the offers.
    offered_product: tuple[str, ...]
    member: tuple[str, ...]
    max_mw: Floats
    price: Floats
    offline_mw: Floats

    @classmethod
    def added_to(cls, system: System, values: Values) -> System:
        offers = dict(values["reserve_offers"])
        offers["offered_product"] = offers.pop("product")
        return system.having(cls(**values["reserves"], **values["requirements"], **offers))

    def saved(self, system: System) -> Values:
        tables = dict(super().saved(system))
        return tables | {"reserve_offers": {**tables["reserve_offers"], "product": self.offered_product}}

    def faults(self, system: System) -> Iterator[CellFault]:
        areas = set(_areas(system)) - {""} if any(self.area) else set()
        for row, (name, area) in enumerate(zip(self.product, self.area, strict=True)):
            if name in self.product[:row]:
                yield CellFault("reserves", "product", row, f"product {name!r} is listed twice")
            if area and area not in areas:
                yield CellFault("reserves", "area", row, f"{area!r} is no area with a unit{nearest(area, areas)}")
        for name in self.requirements.names if self.requirements else ():
            if name not in self.product:
                yield CellFault("requirements", name, -1, self._unknown(name))
        for row, name in enumerate(self.offered_product):
            if name not in self.product:
                yield CellFault("reserve_offers", "product", row, self._unknown(name))
            elif self.offline_mw[row] > 0 and self.direction[self.product.index(name)] == DOWN:
                text = f"a unit that is off cannot give {name!r}, which is a downward product"
                yield CellFault("reserve_offers", "offline_mw", row, text)
        yield from member_faults(system, "reserve_offers", self.member)
        for row, member in enumerate(self.member):
            if names := cogeneration_among(system, members(system, member)):
                text = f"a cogeneration unit cannot hold reserve, as its room depends on its heat; leave out {names}"
                yield CellFault("reserve_offers", "member", row, text)

    def _unknown(self, name: str) -> str:
        return f"{name!r} is no product of the reserves table{nearest(name, self.product)}"

    def required_mw(self, system: System) -> Floats:
        """By period and product."""
        required_mw = np.tile(self.requirement_mw, (system.shape[0], 1))
        if self.requirements:
            columns = [self.product.index(name) for name in self.requirements.names]
            given_mw = system.by_period("requirements", self.requirements)
            required_mw[:, columns] = np.where(np.isnan(given_mw), required_mw[:, columns], given_mw)
        return required_mw

    def offers(self, system: System) -> ReserveOffers:
        return system.derived(_offers)

    # What a schedule holds. The products are never stacked into one array, which for a year would be large.

    def running_mw(self, schedule: Schedule) -> list[Floats]:
        """For each product: by period and unit, as are the next two."""
        return [schedule.decision(running_name(name)) for name in self.product]

    def standing_by_mw(self, schedule: Schedule) -> list[Floats]:
        return [schedule.decision(offline_name(name)) for name in self.product]

    def held_mw(self, schedule: Schedule) -> Iterator[Floats]:
        for running_mw, offline_mw in zip(self.running_mw(schedule), self.standing_by_mw(schedule), strict=True):
            yield running_mw + offline_mw

    def total_held_mw(self, schedule: Schedule) -> Floats:
        """By period and product."""
        totals_mw = [held_mw.sum(axis=1) for held_mw in self.held_mw(schedule)]
        return np.reshape(totals_mw, (len(self.product), len(schedule.on))).T

    def short_mw(self, system: System, schedule: Schedule) -> Floats:
        """By period and product."""
        return np.maximum(self.required_mw(system) - self.total_held_mw(schedule), 0)


def running_name(product: str) -> str:
    """Of the decision: what units that run, and stores, hold of it."""
    return f"held of {product}"


def offline_name(product: str) -> str:
    return f"offline of {product}"


def _areas(system: System) -> tuple[str, ...]:
    """By unit; empty where it has none."""
    areas = system.network.unit_areas if system.network else ()
    return areas + ("",) * (len(system.units.names) - len(areas))


def _offers(system: System) -> ReserveOffers:
    """A later row overrides an earlier one. A product with no row may be held by every unit and store."""
    own = next(component for component in system.components if isinstance(component, Products))
    offers = ReserveOffers(*np.zeros((3, len(own.product), len(system.units.names))))
    is_plant = np.isin(system.units.kind, (Kind.GENERATOR, Kind.STORE))
    is_plant[cogeneration_units(system)] = False
    areas = np.array(_areas(system) if any(own.area) else ())
    for product, (name, area) in enumerate(zip(own.product, own.area, strict=True)):
        if name not in own.offered_product:
            offers.max_mw[product, is_plant] = np.inf
        for row in (row for row, offered in enumerate(own.offered_product) if offered == name):
            cells = product, members(system, own.member[row])
            offers.max_mw[cells], offers.price[cells] = own.max_mw[row], own.price[row]
            offers.offline_mw[cells] = own.offline_mw[row]
        if area:
            is_outside = areas != area
            offers.max_mw[product, is_outside] = offers.offline_mw[product, is_outside] = 0.0
    offers.offline_mw[:, system.units.kind != Kind.GENERATOR] = 0.0
    return offers
