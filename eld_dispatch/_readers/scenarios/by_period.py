"""The tables whose columns are headed by names: the demand, the others by period, and the losses."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._components.registry import matrix_tables, own_tables
from ..._model import ByPeriod, Field, Floats, Kind, System
from ..._model.circuit import summed_by
from ..._model.schema import AVAILABLE, BESIDE_LOAD, CORE_TABLES, FUEL_PRICE
from ..cells import key
from .columns import Cells, row_subjects
from .listing import Change

_DEMAND = CORE_TABLES["demand"]["demand_mw"]
_BY_UNIT = {"availability": AVAILABLE, "minimum": AVAILABLE._replace(name="minimum"), "fuel_prices": FUEL_PRICE}
_LOSS = Field("loss coefficient", "", 0.0, "")
_ALL = ("", "all", "mw")  # with no punctuation, so * too


def has_named_columns(table: str) -> bool:
    return table == "demand" or table in matrix_tables()


def cells_by_name(system: System, change: Change) -> tuple[Cells, str]:
    """Also return the member that is meant, which may be given as the column."""
    if change.table == "demand" and (beside := [name for name in BESIDE_LOAD if key(name) == key(change.column)]):
        return _beside_load(system, beside[0], change), change.member
    member = _member(change)
    if change.table == "demand":
        return _load(system) if member else _total_load(system, change), member
    if change.table == "losses":
        return _losses(system, change, member), ""
    if change.table in _BY_UNIT:
        return _by_unit(system, change.table), member
    return _of_component(system, change.table), member


def _member(change: Change) -> str:
    table = key(change.table)
    if key(change.column) in (*_ALL, table, table.removesuffix("s"), f"{table}mw", f"{table.removesuffix('s')}mw"):
        return change.member
    if change.member not in ("", change.column):
        raise change.fault(f"a column of {change.table} is a member already; write 'all' as the column, or give none")
    return change.column


def _beside_load(system: System, column: str, change: Change) -> Cells:
    """The spinning reserve, or the heat load."""

    def put(values: Floats) -> System:
        changed: Any = {column: values[:, 0]}
        return replace(system, given_demand=replace(system.demand, **changed))

    if (given := getattr(system.demand, column)) is None:
        raise change.fault(f"the case's demand has no {column}")
    return Cells(CORE_TABLES["demand"][column], given[:, None], put)


def _load(system: System) -> Cells:
    """By area of a network of tables, by load of another network, or else in one column."""
    demand, network = system.demand, system.network

    def having(**columns: Any) -> System:
        return replace(system, given_demand=replace(demand, **columns))

    if network is None:
        return Cells(_DEMAND, demand.demand_mw[:, None], lambda mw: having(demand_mw=mw[:, 0]))
    loads, scale = network.loads, network.load_scale(demand)
    load_mw = scale * loads.mw
    if network.tables:
        areas = network.tables.buses.areas
        area_mw = summed_by(load_mw, network.tables.buses.area_index[loads.bus], len(areas))
        return Cells(_DEMAND, area_mw, lambda mw: having(demand_mw=mw.sum(axis=1), areas=areas, area_mw=mw), (areas,))

    def put(new_mw: Floats) -> System:
        """Fixed generation and shunts stay as they are."""
        factors = np.divide(new_mw, loads.mw, out=np.array(scale), where=loads.mw != 0)
        return having(demand_mw=demand.demand_mw + (factors * loads.mw - load_mw).sum(axis=1), load_factors=factors)

    return Cells(_DEMAND, load_mw, put, (loads.names, tuple(map(str, loads.ids.tolist()))))


def _total_load(system: System, change: Change) -> Cells:
    """It is spread as the case's is."""
    parts = _load(system)
    if change.factor is not None or system.network is None:
        return parts
    total_mw = parts.values.sum(axis=1, keepdims=True)
    if not total_mw.all():
        raise change.fault("where the case has no load, one total cannot be spread; name an area or a load as member")
    return Cells(_DEMAND, total_mw, lambda new_mw: parts.put(parts.values * new_mw / total_mw))


def _losses(system: System, change: Change, member: str) -> Cells:
    if member or change.factor is None:
        raise change.fault("the losses take only a factor on all of them, with 'all' as the column")
    if (losses := system.losses) is None:
        raise change.fault("the case has no losses table")

    def put(factor: Floats) -> System:
        return replace(
            system, losses=replace(losses, b=factor * losses.b, b0=factor * losses.b0, b00=factor * losses.b00)
        )

    return Cells(_LOSS, np.ones(1), put)


def _by_unit(system: System, table: str) -> Cells:
    own = getattr(system, table)
    values = system.by_period(table, own) if own else np.full(system.shape, np.nan)
    is_plant = np.isin(system.units.kind, (Kind.GENERATOR, Kind.STORE))
    has_column = np.asarray(~np.isnan(values).all(axis=0))
    shown = system.fuel_price if table == "fuel_prices" else values  # an empty cell stands for the unit's own price

    def put(new: Floats) -> System:
        changed: Any = {table: ByPeriod(system.demand.periods, np.where(new == shown, values, new))}
        return replace(system, **changed)

    return Cells(_BY_UNIT[table], shown, put, (), np.where(is_plant, np.arange(len(is_plant)), -1), has_column)


def _of_component(system: System, table: str) -> Cells:
    """It may have a column for each row of its component's first table."""
    spec = own_tables()[table]
    assert spec.by_name
    component = next(own for own in system.components if spec in own.tables)
    first = component.tables[0]
    labels, units = row_subjects(system, first, component.saved(system)[first.name])
    names = labels[0] if labels else system.units.names_of(np.asarray(units))
    values, has_column = np.full((system.shape[0], len(names)), spec.by_name.default), np.zeros(len(names), bool)
    if own := getattr(component, table):
        columns = [names.index(name) for name in own.names]
        values[:, columns], has_column[columns] = system.by_period(table, own), True

    def put(new: Floats) -> System:
        changed: System = component.changed(system, **{table: ByPeriod(system.demand.periods, new, names=names)})
        return changed

    return Cells(spec.by_name, values, put, (names,), units, has_column)
