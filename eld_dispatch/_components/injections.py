"""Adding injections that are no generators, such as stores, after all others."""

from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any

import numpy as np

from .._model import ByPeriod, Floats, Ints, Kind, System
from .._model.schema import CORE_TABLES, CURVE_FIELDS, EMISSION_FIELDS, Field


def with_injections(system: System, kind: Kind, names: tuple[str, ...], **given: Any) -> System:
    """They have no fuel cost or emission. `given` has their pmin and pmax, and any other columns of `Units`."""
    count = len(names)
    zeros, no_text = np.zeros(count), ("",) * count
    columns = _defaults(CORE_TABLES["units"].values(), count) | {"has_no_pmin": zeros, "has_no_pmax": zeros} | given
    units = _extended(system.units, columns | {"names": names, "kind": np.full(count, kind)})
    index = len(system.units.names) + np.arange(count)
    curves = _extended(system.curves, dict.fromkeys(CURVE_FIELDS, zeros) | given | {"unit": index, "fuel": no_text})
    no_emission = {name.removeprefix("emission_"): zeros for name in EMISSION_FIELDS}
    components = []
    for own in system.components:
        by_unit = (field for spec in own.tables if spec.name == "units" for field in spec.fields)
        components.append(_extended(own, _defaults(by_unit, count)))
    return replace(
        system,
        units=units,
        curves=curves,
        emission=system.emission and _extended(system.emission, no_emission),
        losses=system.losses and system.losses.with_lossless_units(count),
        components=tuple(components),
    )


def with_unlisted_injections(system: System, kind: Kind, names: list[str], **given: Any) -> System:
    """For a case that has been read: they take no name that is in use, and its tables by period get their columns."""
    while not set(names).isdisjoint(system.units.names):
        names = [f"({name})" for name in names]

    def wider(table: ByPeriod | None, values: Floats) -> ByPeriod | None:
        more = ((0, 0), (0, len(names)))
        return table and ByPeriod(system.demand.periods, np.pad(values, more, constant_values=np.nan))

    return replace(
        with_injections(system, kind, tuple(names), **given),
        availability=wider(system.availability, system.available_mw),
        minimum=wider(system.minimum, system.must_take_mw),
        fuel_prices=wider(system.fuel_prices, system.fuel_price),
    )


def with_kink_at_zero(system: System, units: Ints, below_zero: Floats, above_zero: Floats) -> System:
    """For injections with one row of no cost: so much per MWh of output on either side of 0 MW."""
    curves = system.curves
    is_cut = np.isin(curves.unit, units) & (curves.pmin < 0) & (curves.pmax > 0)
    rows = np.repeat(np.arange(len(is_cut)), 1 + is_cut)
    columns = {name: getattr(curves, name)[rows] for name in ("unit", *CURVE_FIELDS)}
    upper_parts = np.flatnonzero(np.diff(rows) == 0) + 1
    columns["pmin"][upper_parts] = columns["pmax"][upper_parts - 1] = 0.0
    for unit, below, above in zip(units, below_zero, above_zero, strict=True):
        own = columns["unit"] == unit
        columns["cost_linear"][own] = np.where(columns["pmin"][own] < 0, below, above)
    return replace(system, curves=replace(curves, fuel=tuple(curves.fuel[row] for row in rows), **columns))


def _defaults(columns: Iterable[Field], count: int) -> dict[str, Any]:
    return {column.name: column.empty_column(count) for column in columns if column.default is not None}


def _extended(part: Any, rows: dict[str, Any]) -> Any:
    longer = {}
    for name in rows.keys() & {item.name for item in fields(part)}:
        own, more = getattr(part, name), rows[name]
        longer[name] = own + more if isinstance(own, tuple) else np.append(own, more.astype(own.dtype))
    return replace(part, **longer)
