"""Adding injections that are no generators, such as stores, after all others."""

from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any

import numpy as np

from .._model import Floats, Kind, System
from .._model.schema import CORE_TABLES, CURVE_FIELDS, EMISSION_FIELDS, Field


def with_injections(system: System, kind: Kind, names: tuple[str, ...], **given: Floats) -> System:
    """They have no fuel cost or emission. `given` has their pmin and pmax, and any other columns of `Units`."""
    count = len(names)
    zeros, no_text = np.zeros(count), ("",) * count
    columns = _defaults(CORE_TABLES["units"].values(), count) | given
    units = _extended(system.units, columns | {"names": names, "kind": np.full(count, kind), "fuel_type": no_text})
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


def _defaults(columns: Iterable[Field], count: int) -> dict[str, Any]:
    return {column.name: np.full(count, column.default) for column in columns}


def _extended(part: Any, rows: dict[str, Any]) -> Any:
    longer = {}
    for name in rows.keys() & {item.name for item in fields(part)}:
        own, more = getattr(part, name), rows[name]
        longer[name] = own + more if isinstance(own, tuple) else np.append(own, more.astype(own.dtype))
    return replace(part, **longer)
