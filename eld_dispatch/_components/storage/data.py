"""The stores of a case, and the levels that a schedule gives them."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..._model import Bools, ByPeriod, Floats, Ints, Kind, Schedule, System, listed, nearest
from ..._model.end_state import Arrival
from ..._model.schema import BUS, FUEL_TYPE, UNIT, Field, TableSpec, text_field
from ..component import CellFault, Component, Values
from ..injections import with_injections, with_kink_at_zero

LEVELS_ARE_CHOSEN = "The solve chooses the start and end level of a cyclic store"  # how a note opens

# The decisions that a schedule keeps, by period and store.
SPILL = "spill"  # MW of stored energy
DISCHARGE = "discharge"  # MW, of a store that may go both ways at once
OPENING = "opening level"  # MW × periods, in the first period, of a cyclic store

_PLAIN = (
    UNIT,
    Field("charge_max", "MW", None, "Greatest power taken in", signed=False),
    Field("discharge_max", "MW", None, "Greatest power given out", signed=False),
    Field("energy_max_mwh", "MWh", None, "The level when full", signed=False),
    Field("energy_start_mwh", "MWh", 0.0, "The level before the first period", signed=False),
    Field("energy_end_mwh", "MWh", math.nan, "The least level at the end; if empty, the start's", signed=False),
    Field("charge_efficiency", "share", 1.0, "The level rises by the charge times this", signed=False),
    Field("discharge_efficiency", "share", 1.0, "The level falls by the discharge over this", signed=False),
)
_FURTHER = (
    Field("energy_min_mwh", "MWh", 0.0, "The least level", signed=False),
    Field("standing_loss", "1/h", 0.0, "The share of the level that is lost in an hour", signed=False),
    Field("cyclic", "", 0.0, "1: the start level is free, and equals the last", is_flag=True),
    Field("cost_om", "$/MWh", 0.0, "For each MWh discharged"),
    Field("water_value", "$/MWh", 0.0, "Charged as the level ends below its start, and credited as it ends above"),
    text_field("downstream", "The store that gets what this one draws and spills", optional=True),
    Field("delay_h", "h", 0.0, "Until it gets there, rounded to whole periods", signed=False),
    Field("downstream_factor", "MWh/MWh", 1.0, "What one MWh released here is worth there", signed=False),
    Field("both_ways", "", 0.0, "1: it may charge and discharge at once", is_flag=True),
    Field("spills_only_inflow", "", 0.0, "1: it spills no more than the period's inflow", is_flag=True),
)
_AS_FOR_UNITS = (BUS, FUEL_TYPE)
_COLUMNS = (*_PLAIN, *(field._replace(version=3) for field in (*_FURTHER, *_AS_FOR_UNITS)))
_INFLOW = Field("inflow", "MW", 0.0, "A row per period and a column per store: MW of stored energy that flows in")


class Cascade(NamedTuple):
    """By each store that has another below it."""

    upper: Ints
    lower: Ints
    delay: Ints  # in periods
    factor: Floats


@dataclass(frozen=True, eq=False)
class Stores(Component):
    """The half of `Storage` that knows nothing of programs. Its arrays go by store."""

    tables = (
        TableSpec("storage", _COLUMNS, version=2, new_injection="store"),
        TableSpec("inflow", (), version=3, by_name=_INFLOW),
    )

    unit: Ints
    energy_max_mwh: Floats
    energy_start_mwh: Floats
    energy_end_mwh: Floats  # the least
    charge_efficiency: Floats
    discharge_efficiency: Floats
    energy_min_mwh: Floats
    standing_loss: Floats
    cyclic: Bools
    cost_om: Floats
    water_value: Floats
    downstream: tuple[str, ...]
    delay_h: Floats
    downstream_factor: Floats
    both_ways: Bools
    spills_only_inflow: Bools
    inflow: ByPeriod | None = None
    # The case gives the end level, so a new start level leaves it as it is.
    has_end_level: Bools | bool = dataclasses.field(default=False, compare=False)
    ends_exactly: Bools | bool = False  # at `energy_end_mwh`, as in the last window of a cyclic store
    opening_water: tuple[Arrival, ...] = ()  # under way before the first period; `inflow` has what arrives in time
    restarts_mwh: Floats | None = None  # by period, or NaN: the level before it, where a plan set out from a real one

    @classmethod
    def added_to(cls, system: System, values: Values) -> System:
        own = dict(values["storage"])
        names, pmin, pmax = own["unit"], 0.0 - own.pop("charge_max"), own.pop("discharge_max")
        as_for_units = {field.name: own.pop(field.name) for field in _AS_FOR_UNITS}
        own["unit"] = len(system.units.names) + np.arange(len(names))
        is_given = ~np.isnan(own["energy_end_mwh"])
        own["energy_end_mwh"] = np.where(is_given, own["energy_end_mwh"], own["energy_start_mwh"])
        stores = cls(**own, **values["inflow"], has_end_level=is_given)
        if names:
            system = with_injections(system, Kind.STORE, names, pmin=pmin, pmax=pmax, **as_for_units)
            has_cost = (stores.cost_om != 0) & ~stores.both_ways  # the others' output does not tell their discharge
            system = with_kink_at_zero(system, stores.unit[has_cost], 0 * pmin[has_cost], stores.cost_om[has_cost])
        has_unused_levels = stores.cyclic & (np.maximum(stores.energy_start_mwh, stores.energy_end_mwh) > 0)
        if has_unused_levels.any():
            cyclic = listed(system.units.names_of(stores.unit[has_unused_levels]))
            system = system.noting(f"{LEVELS_ARE_CHOSEN}: {cyclic}.")
        return system.having(stores)

    @classmethod
    def plain(cls, unit: Ints, *columns: Floats) -> Self:
        """From the first six fields. The others are as empty cells leave them."""
        further: dict[str, Any] = {field.name: field.empty_column(len(unit)) for field in _FURTHER}
        return cls(unit, *columns, **further)  # type: ignore[arg-type]

    @classmethod
    def without_stores(cls) -> Self:
        return cls.plain(np.zeros(0, np.int64), *np.zeros((5, 0)))

    def saved(self, system: System) -> Values:
        columns = {field.name: getattr(self, field.name) for field in _COLUMNS if hasattr(self, field.name)}
        columns["charge_max"] = 0.0 - system.units.pmin[self.unit]
        columns["discharge_max"] = system.units.pmax[self.unit]
        has_end_level = (self.energy_end_mwh != self.energy_start_mwh) | self.has_end_level
        columns["energy_end_mwh"] = np.where(has_end_level, self.energy_end_mwh, np.nan)
        for field in _AS_FOR_UNITS:
            columns[field.name] = tuple(getattr(system.units, field.name)[unit] for unit in self.unit)
        return {"storage": columns, "inflow": {"inflow": self.inflow}}

    def faults(self, system: System) -> Iterator[CellFault]:
        names, capacity = self.names(system), self.energy_max_mwh

        def where(is_wrong: Bools, column: str, words: str) -> Iterator[CellFault]:
            for row in np.flatnonzero(is_wrong).tolist():
                text = words.format(value=getattr(self, column)[row], capacity=capacity[row])
                yield CellFault("storage", column, row, f"{column} of store {names[row]!r} {text}")

        for column in ("charge_efficiency", "discharge_efficiency"):
            is_no_share = (getattr(self, column) == 0) | (getattr(self, column) > 1)
            yield from where(is_no_share, column, "is {value:g}; it must be above 0 and at most 1")
        yield from where(self.standing_loss > 1, "standing_loss", "is {value:g}; it is a share, from 0 to 1")
        too_high = "({value:g} MWh) is above its energy_max_mwh ({capacity:g} MWh)"
        starts_too_high = self.kept_share(system) * self.energy_start_mwh > capacity
        ends_as_it_starts = self.energy_end_mwh == self.energy_start_mwh
        yield from where(starts_too_high, "energy_start_mwh", too_high)
        yield from where(
            (self.energy_end_mwh > capacity) & ~(starts_too_high & ends_as_it_starts), "energy_end_mwh", too_high
        )
        yield from where(self.energy_min_mwh > capacity, "energy_min_mwh", too_high)
        is_valued_in_vain = self.cyclic & (self.water_value != 0)
        yield from where(is_valued_in_vain, "water_value", "cannot count, as a cyclic store ends where it starts")
        yield from self._faults_of_names(names)

    def _faults_of_names(self, names: tuple[str, ...]) -> Iterator[CellFault]:
        below = dict(zip(names, self.downstream, strict=True))
        for row, (name, lower) in enumerate(below.items()):
            if lower and lower not in below:
                yield CellFault("storage", "downstream", row, f"{lower!r} is no store{nearest(lower, names)}")
            river = [name]
            while below.get(river[-1]) and len(river) <= len(names):
                river.append(below[river[-1]])
            if name in river[1:]:
                yield CellFault("storage", "downstream", row, f"store {name!r} lies downstream of itself")
        for name in self.inflow.names if self.inflow else ():
            if name not in below:
                yield CellFault("inflow", name, -1, f"{name!r} is no store{nearest(name, names)}")

    def in_window(self, system: System, periods: Ints, done: Schedule | None, plan: Schedule | None) -> Self:
        """The end level binds in the last window. An earlier one ends at the plan's level, or else at any."""
        if not len(self.unit):
            return self
        known, is_last = done or plan, periods[-1] >= system.closing_period
        first_mwh = (
            self.start_mwh(system, known)
            if known
            else np.where(self.cyclic, self.energy_min_mwh, self.energy_start_mwh)
        )
        start_mwh = self._within_limits(self.level_mwh(system, done)[-1]) if done else first_mwh
        end_mwh = np.where(self.cyclic, first_mwh, self.energy_end_mwh)
        if not is_last:
            end_mwh = self.level_mwh(system, plan)[periods[-1]] if plan else self.energy_min_mwh
        window = self.in_periods(system, periods)
        if done and any(self.downstream):  # the water that is under way counts as inflow
            inflow_mw = (self.inflow_mw(system) + self.arriving_mw(system, self.released_mw(done)))[periods]
            labels = system.demand.select(periods).periods
            window = replace(window, inflow=ByPeriod(labels, inflow_mw, names=self.names(system)))
        return replace(
            window,
            energy_start_mwh=start_mwh,
            energy_end_mwh=self._within_limits(end_mwh),
            cyclic=np.zeros(len(self.unit), bool),
            ends_exactly=(self.cyclic | self.ends_exactly) & is_last,
        )

    def _within_limits(self, level_mwh: Floats) -> Floats:
        return np.clip(level_mwh, self.energy_min_mwh, self.energy_max_mwh)

    def names(self, system: System) -> tuple[str, ...]:
        return system.units.names_of(self.unit)

    @cached_property
    def has_water(self) -> bool:
        return bool(self.inflow or any(self.downstream) or self.water_value.any())

    def kept_share(self, system: System) -> Floats:
        """Of the level, over one period."""
        return np.asarray(np.maximum(1 - self.standing_loss, 0) ** system.period_hours)

    def inflow_mw(self, system: System) -> Floats:
        """By period and store."""
        inflow_mw = np.zeros((system.shape[0], len(self.unit)))
        if self.inflow:
            inflow_mw[:, self._stores_named(system, self.inflow.names)] = system.by_period("inflow", self.inflow)
        return inflow_mw

    def cascade(self, system: System) -> Cascade:
        upper = np.flatnonzero([bool(name) for name in self.downstream])
        lower = self._stores_named(system, tuple(self.downstream[store] for store in upper))
        delay = np.rint(np.minimum(self.delay_h[upper] / system.period_hours, system.shape[0])).astype(np.int64)
        return Cascade(upper, lower, delay, self.downstream_factor[upper])

    def _stores_named(self, system: System, names: tuple[str, ...]) -> Ints:
        store_of = {name: store for store, name in enumerate(self.names(system))}
        return np.array([store_of[name] for name in names], np.int64)

    def may_spill(self, system: System) -> Bools:
        """By store: it has inflow, or a store upstream."""
        return self.inflow_mw(system).any(axis=0) | np.isin(np.arange(len(self.unit)), self.cascade(system).lower)

    # What a schedule does, by period and store. It may hold only the first periods.

    def start_mwh(self, system: System, schedule: Schedule) -> Floats:
        chosen_mwh = schedule.decision(OPENING, len(self.unit))[0] * system.period_hours
        return np.where(self.cyclic, chosen_mwh, self.energy_start_mwh)

    def spill_mw(self, schedule: Schedule) -> Floats:
        return schedule.decision(SPILL, len(self.unit))

    def discharge_mw(self, schedule: Schedule) -> Floats:
        chosen_mw = np.where(self.both_ways, schedule.decision(DISCHARGE, len(self.unit)), 0.0)
        return np.maximum(schedule.output_mw[:, self.unit], chosen_mw)

    def charge_mw(self, schedule: Schedule) -> Floats:
        return self.discharge_mw(schedule) - schedule.output_mw[:, self.unit]

    def released_mw(self, schedule: Schedule) -> Floats:
        return self.discharge_mw(schedule) / self.discharge_efficiency + self.spill_mw(schedule)

    def arriving_mw(self, system: System, released_mw: Floats) -> Floats:
        """In all of the case's periods."""
        arriving_mw = np.zeros((system.shape[0], len(self.unit)))
        for upper, lower, delay, factor in zip(*self.cascade(system), strict=True):
            in_time_mw = released_mw[: system.shape[0] - delay, upper]
            arriving_mw[delay : delay + len(in_time_mw), lower] += factor * in_time_mw
        return arriving_mw

    def level_mwh(self, system: System, schedule: Schedule) -> Floats:
        """At each period's end."""
        released_mw = self.released_mw(schedule)
        rise_mw = self.charge_mw(schedule) * self.charge_efficiency - released_mw
        if self.has_water:
            rise_mw += (self.inflow_mw(system) + self.arriving_mw(system, released_mw))[: len(rise_mw)]
        level_mwh = self.start_mwh(system, schedule)
        if not self.standing_loss.any() and self.restarts_mwh is None:
            return level_mwh + system.period_hours * np.cumsum(rise_mw, axis=0)
        kept, levels = self.kept_share(system), []
        for period, rise_mwh in enumerate(system.period_hours * rise_mw):
            if self.restarts_mwh is not None:
                level_mwh = np.where(np.isnan(self.restarts_mwh[period]), level_mwh, self.restarts_mwh[period])
            level_mwh = kept * level_mwh + rise_mwh
            levels.append(level_mwh)
        return np.array(levels)
