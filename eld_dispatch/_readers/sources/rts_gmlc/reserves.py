"""reserves.csv → reserve products, and who may hold them."""

from collections.abc import Mapping

from ...._model import CaseError, nearest
from ...cells import Cell, Table, key
from .files import POINTERS, DataSet, Record, Row, table_from
from .pointers import PARAMETERS, objects_with_series, parameter

SHORTFALL_PRICE = 1000.0  # the data give none

_REGIONS, _DEVICES, _CATEGORIES = "Eligible Regions", "Eligible Device Categories", "Eligible Device SubCategories"
# An edited fleet may have lost all of one of these. Any other name that no unit has is a slip.
_ELIGIBLE_AS_PUBLISHED = ("Coal", "CSP", "Gas CC", "Gas CT", "Oil CT", "Oil ST", "Solar PV", "Wind")


def read_products(data_set: DataSet) -> dict[str, Record]:
    if not data_set.has("reserves.csv"):
        if objects_with_series(data_set, "requirements"):
            raise CaseError(
                f"{data_set.source}: {POINTERS} names reserve products, but reserves.csv is missing. Copy it from "
                "NREL's RTS-GMLC repository, or delete the Reserve rows to solve without reserves"
            )
        return {}
    products = data_set.named("reserves.csv", "Reserve Product")
    _check_all_scheduled(data_set, products)
    return products


def _check_all_scheduled(data_set: DataSet, products: Mapping[str, Record]) -> None:
    """The list may name a family: Spin_Up stands for Spin_Up_R1."""
    if (scheduled := parameter(data_set, "Reserve_Products")) is None:
        return
    families = scheduled.items("DAY_AHEAD") if scheduled.has("DAY_AHEAD") else []
    for name, product in products.items():
        if not any(f"{name}_".startswith(f"{family}_") for family in families):
            text = f"{name!r} is not among the Reserve_Products of {PARAMETERS}"
            raise product.fault("", f"{text}. Add it there to hold it, or delete its rows here and in {POINTERS}")


def reserve_tables(
    products: Mapping[str, Record], plant: list[Record], area_of_bus: Mapping[str, str]
) -> dict[str, Table]:
    rows: list[Row] = []
    offers: list[Row] = []
    all_areas = set(area_of_bus.values())
    for product in products.values():
        areas = _areas(product, all_areas)
        rows.append((product, _product_row(product) | {"area": min(areas) if len(areas) == 1 else None}))
        eligible = _eligible(product, plant)
        if 1 < len(areas) < len(all_areas):  # a product's own area can only be one
            members = [unit.name for unit in eligible if area_of_bus.get(unit.text("Bus ID")) in areas]
        else:
            members = list(dict.fromkeys(unit.text("Category") for unit in eligible))
        offers += [(product, {"product": product.name, "member": member}) for member in members]
        if not members:  # with no offer at all, every unit could hold it
            offers.append((product, {"product": product.name, "member": plant[0].name, "max_mw": 0.0}))
    return {"reserves": table_from(rows), "reserve_offers": table_from(offers)}


def _product_row(product: Record) -> dict[str, Cell]:
    return {
        "product": product.name,
        "direction": product.text("Direction").lower(),
        "requirement_mw": product.number("Requirement (MW)"),
        "response_min": product.number("Timeframe (sec)") / 60,
        "shortfall_price": SHORTFALL_PRICE,
    }


def _areas(product: Record, all_areas: set[str]) -> set[str]:
    if not (areas := product.items(_REGIONS)):
        raise product.fault(_REGIONS, f"{product.name!r} has no {_REGIONS}")
    for area in areas:
        if area not in all_areas:
            raise product.fault(_REGIONS, f"{area!r} is not an Area of bus.csv{nearest(area, all_areas)}")
    return set(areas)


def _eligible(product: Record, plant: list[Record]) -> list[Record]:
    if product.has(_DEVICES) and [*map(key, product.items(_DEVICES))] != ["generator"]:
        text = f"only the rows of gen.csv can hold reserve, so {_DEVICES} must be (Generator)"
        raise product.fault(_DEVICES, f"{text}. A store is eligible by its Category, under {_CATEGORIES}")
    known = {key(name): name for name in (*_ELIGIBLE_AS_PUBLISHED, *(unit.text("Category") for unit in plant))}
    for name in product.items(_CATEGORIES):
        if key(name) not in known:
            raise product.fault(_CATEGORIES, f"{name!r} is the Category of no unit{nearest(name, known.values())}")
    categories = {*map(key, product.items(_CATEGORIES))}
    return [unit for unit in plant if key(unit.text("Category")) in categories]
