"""Any column of numbers of the case format, as it lies in a case: its values, and the case with others in their place.

A component's columns are found by its table specifications, so a new component needs nothing here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._components import Component
from ..._components.groups import plant_by_name
from ..._components.heat.data import cogeneration_units
from ..._components.network.tables import BusesAndBranches
from ..._components.registry import setting_fields, table_fields
from ..._model import Field, Floats, Ints, Kind, Network, System, TableSpec, listed, nearest
from ..._model.parts import Curves, Emission
from ..._model.schema import CORE_SETTINGS, CORE_TABLES, CURVE_FIELDS, EMISSION_FIELDS, PERIOD, UNIT
from ..cells import key
from .listing import Change

_NAMING = (UNIT.name, PERIOD.name, "fuel")  # columns that hold names, though their fields do not say so
_ROW_NAMES = ("member", "area", "fuel")  # beside a table's first column, those that a `member` may name its rows by
_RATINGS = {"limit_mw": "rating_mw", "emergency_mw": "emergency_mw"}  # of a network that is not made of tables


@dataclass(frozen=True)
class Cells:
    """The last axis of `values` goes by row of the table, or by column of a table by period."""

    field: Field
    values: Floats
    put: Callable[[Floats], System]
    names: tuple[tuple[str, ...], ...] = ()  # each has one for every row
    units: Ints | None = None  # by row: the unit or the store that it is about, or -1
    is_meant: np.ndarray | bool = True  # by row: whether a change with no member holds for it


def numeric_field(change: Change, fields: Mapping[str, Field]) -> Field:
    numeric = {key(name): own for name, own in fields.items() if not own.is_text and name not in _NAMING}
    if key(change.column) not in numeric:
        known = nearest(change.column, (own.name for own in numeric.values())) if numeric else ", which has none"
        raise change.fault(f"{change.column!r} is no column of numbers in the {change.table} table{known}")
    return numeric[key(change.column)]


def cells_by_row(system: System, change: Change) -> Cells:
    if change.table == "settings":
        return _setting(system, change)
    field = numeric_field(change, table_fields()[change.table])
    if change.table in ("buses", "branches") and system.network and not system.network.tables:
        return _ratings(system, system.network, field, change)
    if change.table == "zones":
        zones = system.zones
        return Cells(field, getattr(zones, field.name), _setter(system, "zones", field.name), units=zones.unit)
    if change.table == "fuels":
        return _fuel_ranges(system, field)
    if change.table == "cogeneration" and field.name in table_fields()["units"]:  # which hold it for these units too
        is_own = np.isin(np.arange(len(system.units.names)), cogeneration_units(system))
        return _of_units(cells_by_row(system, replace(change, table="units")), is_own)
    if change.table == "units" and field.name in CORE_TABLES["units"]:
        return _of_generators(system, _core_column(system, field, change))
    cells = _component_column(system, change, field)
    return _of_generators(system, cells) if change.table == "units" else cells


def _setter(system: System, part: str, name: str) -> Callable[[Floats], System]:
    return lambda values: _having(system, part, **{name: values})


def _having(system: System, part: str, **columns: Any) -> System:
    changed: Any = {part: replace(getattr(system, part), **columns)}
    return replace(system, **changed)


def _like(values: Floats, old: Any) -> Any:
    return values != 0 if np.asarray(old).dtype == bool else values


def _of_generators(system: System, cells: Cells) -> Cells:
    """Stores and markets have tables of their own."""
    return _of_units(cells, system.units.kind == Kind.GENERATOR)


def _of_units(cells: Cells, is_meant: np.ndarray) -> Cells:
    return replace(cells, units=np.where(is_meant, np.arange(len(is_meant)), -1), is_meant=is_meant)


def _setting(system: System, change: Change) -> Cells:
    if any(key(name) == key(change.column) for name in CORE_SETTINGS):
        raise change.fault(f"the setting {change.column} says how the case is read, and a scenario cannot change it")
    field = numeric_field(change, {name: own for name, own in setting_fields().items() if name not in CORE_SETTINGS})
    component = _owner(system, "settings", field.name)[0]
    value = getattr(component, field.name)

    def put(values: Floats) -> System:
        if not field.is_flag and values[0] <= 0:
            raise change.fault(f"{field.name} must be positive, not {values[0]:g}")
        return component.changed(system, **{field.name: bool(values[0]) if field.is_flag else float(values[0])})

    return Cells(field, np.array([np.nan if value is None else value], float), put)


def _core_column(system: System, field: Field, change: Change) -> Cells:
    name, units, curves = field.name, system.units, system.curves
    if name in ("pmin", "pmax"):
        values = np.where(getattr(units, f"has_no_{name}"), np.nan, getattr(units, name))
        return Cells(field, values, lambda new: _with_limit(system, name, new))
    if name in CURVE_FIELDS:
        is_plain = _is_plain(curves)
        values = np.where(is_plain, getattr(curves, name), np.nan)[curves.first_rows]
        put = _setter(system, "curves", name)
        return Cells(field, values, lambda new: put(np.where(is_plain, new[curves.unit], getattr(curves, name))))
    if name in EMISSION_FIELDS:
        emission = system.emission or Emission(*np.zeros((len(EMISSION_FIELDS), len(units.names))))
        term = name.removeprefix("emission_")
        return Cells(field, getattr(emission, term), _setter(replace(system, emission=emission), "emission", term))

    def put_plain(values: Floats) -> System:
        network = system.network
        if name == "in_service" and network and not network.tables and (values > units.in_service).any():
            raise change.fault("a unit that is out of service is not connected; put it in service in the network")
        return _having(system, "units", **{name: _like(values, getattr(units, name))})

    return Cells(field, getattr(units, name).astype(float), put_plain)


def _is_plain(curves: Curves) -> np.ndarray:
    """By row: it is its unit's only one, and so stands in the units table."""
    return np.array([not fuel for fuel in curves.fuel]) & (np.bincount(curves.unit)[curves.unit] == 1)


def _with_limit(system: System, name: str, limit_mw: Floats) -> System:
    """A plain curve ends where its unit does. A fuel range that reached the old limit is drawn out to a wider one."""
    units, curves = system.units, system.curves
    is_given = ~np.isnan(limit_mw)
    old_mw, ends_mw = getattr(units, name), getattr(curves, name)
    new_mw = np.where(is_given, limit_mw, old_mw)
    wider = np.minimum if name == "pmin" else np.maximum
    reaches = ends_mw == wider(wider.reduceat(ends_mw, curves.first_rows), old_mw)[curves.unit]
    ends_mw = np.where(reaches, wider(ends_mw, new_mw[curves.unit]), ends_mw)
    ends_mw = np.where(_is_plain(curves), new_mw[curves.unit], ends_mw)
    has_none = getattr(units, f"has_no_{name}") & ~is_given
    return _having(_having(system, "units", **{name: new_mw, f"has_no_{name}": has_none}), "curves", **{name: ends_mw})


def _fuel_ranges(system: System, field: Field) -> Cells:
    curves = system.curves
    is_listed = ~_is_plain(curves) & (system.units.kind[curves.unit] == Kind.GENERATOR)
    put, units = _setter(system, "curves", field.name), np.where(is_listed, curves.unit, -1)
    return Cells(field, getattr(curves, field.name), put, (curves.fuel,), units, is_listed)


def _ratings(system: System, network: Network, field: Field, change: Change) -> Cells:
    if change.table != "branches" or field.name not in _RATINGS:
        raise change.fault(
            f"of a pandapower or MATPOWER network a scenario can change only the branches' {listed(_RATINGS)}"
        )
    name, names = _RATINGS[field.name], tuple(filter(None, (network.branches, network.branch_labels)))
    values = np.full(len(network.branches), np.nan) if getattr(network, name) is None else getattr(network, name)
    return Cells(field, values, _setter(system, "network", name), names)


def _owner(system: System, table: str, column: str) -> tuple[Component, TableSpec]:
    return next(
        (component, spec)
        for component in system.components
        for spec in component.tables
        if spec.name == table and any(field.name == column for field in spec.fields)
    )


def _component_column(system: System, change: Change, field: Field) -> Cells:
    component, spec = _owner(system, change.table, field.name)
    tables = component.saved(system)
    table = tables[spec.name]

    def put(values: Floats) -> System:
        changed = {**tables, spec.name: {**table, field.name: _like(values, table[field.name])}}
        return _rebuilt(system, component, spec, changed, change)

    return Cells(field, np.asarray(table[field.name], float), put, *row_subjects(system, spec, table))


def row_subjects(
    system: System, spec: TableSpec, table: Mapping[str, Any]
) -> tuple[tuple[tuple[str, ...], ...], Ints | None]:
    """The `names` and the `units` of a table's rows."""
    first = spec.fields[0]
    if not first.is_text:
        return (), table.get(UNIT.name)
    plant = plant_by_name(system)
    names = (table[first.name], *(table[name] for name in _ROW_NAMES if name in table))
    return names, np.array([plant.get(name, -1) for name in table.get("member", names[0])], np.int64)


def _rebuilt(
    system: System, component: Component, spec: TableSpec, tables: Mapping[str, Any], change: Change
) -> System:
    """The component is made anew from its tables, as in reading, and so is whatever follows from them."""
    adding = [own.name for own in component.tables if own.new_injection]
    for table in adding:  # it is saved by position, and read by name
        tables = {**tables, table: {**tables[table], UNIT.name: system.units.names_of(tables[table][UNIT.name])}}
    # Markets would take the case's for some of those that they add.
    markets = system.units.of_kind(Kind.MARKET)
    read = component.added_to(system.marking(markets, Kind.TIE_END) if spec.name == "markets" else system, tables)
    own: Any = component.of(read)
    if isinstance(own, BusesAndBranches):
        return read if any(own.faults(read)) else own.connected(read)
    if len(read.units.names) == len(system.units.names):
        return read
    if adding:
        own = replace(own, unit=component.unit)  # type: ignore[attr-defined]
    return _with_injections_of(system, read, change).having(own)


def _with_injections_of(system: System, read: System, change: Change) -> System:
    """`read` has some of the case's injections a second time, at its end. Those take the place of the first."""
    count, curves = len(system.units.names), read.curves
    places = np.array([system.units.positions[name] for name in read.units.names[count:]])
    columns = {name: getattr(system.units, name).copy() for name in ("pmin", "pmax", "has_no_pmin", "has_no_pmax")}
    for name, values in columns.items():
        values[places] = getattr(read.units, name)[count:]
    is_replaced = np.isin(curves.unit, places)
    has_own_cost = np.any([curves.cost_const, curves.cost_linear, curves.cost_quad], axis=0)[is_replaced].any()
    if has_own_cost and system.network and not system.network.tables and change.table == "storage":
        raise change.fault("the network gives its storage a cost curve, which a scenario cannot carry; change it there")
    owner = np.append(np.arange(count), places)[curves.unit]
    rows = np.flatnonzero(~is_replaced)[np.argsort(owner[~is_replaced], kind="stable")]
    ranges = {name: getattr(curves, name)[rows] for name in CURVE_FIELDS}
    curves = Curves(owner[rows], tuple(curves.fuel[row] for row in rows), **ranges)
    return replace(_having(system, "units", **columns), curves=curves)
