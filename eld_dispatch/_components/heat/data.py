"""The tables `cogeneration`, `regions` and `boilers`. A *source* is a cogeneration unit or a boiler, in that order."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..._model import (
    Bools,
    CaseError,
    Field,
    Floats,
    Ints,
    Kind,
    PeriodTerms,
    Schedule,
    System,
    TableSpec,
    formulas,
    listed,
)
from ..._model.schema import BUS, CORE_TABLES, FUEL_TYPE, UNIT, text_field
from ..component import CellFault, Component, Values
from ..injections import with_injections
from ..switching.rules import commits
from . import regions
from .regions import HEAT, POWER

DECISION = "heat"  # by period and source

_OF_UNITS = CORE_TABLES["units"]
_CURVE = tuple(_OF_UNITS[name] for name in ("cost_const", "cost_linear", "cost_quad"))
_AS_FOR_UNITS = (BUS, _OF_UNITS["fuel_price"], FUEL_TYPE, _OF_UNITS["p_prev"], _OF_UNITS["in_service"])
_COST_HEAT = Field("cost_heat", "$/MWth·h", None, "Coefficient of the heat H")
_COST_HEAT_QUAD = Field("cost_heat_quad", "$/MWth²h", 0.0, "Coefficient of H²", signed=False)
_COST_CROSS = Field("cost_cross", "$/MW·MWth·h", 0.0, "Coefficient of P·H")
_COGENERATION = (UNIT, *_CURVE, _COST_HEAT, _COST_HEAT_QUAD, _COST_CROSS, *_AS_FOR_UNITS)
_REGIONS = (
    text_field("unit", "A cogeneration unit. Its rows are the corners of its operating region, in order"),
    Field("power_mw", "MW", None, "The corner's power"),
    Field("heat_mwth", "MWth", None, "The corner's heat", signed=False),
)
_BOILERS = (
    text_field("unit", "The boiler's name"),
    Field("hmin", "MWth", 0.0, "Least heat", signed=False),
    Field("hmax", "MWth", None, "Greatest heat", signed=False),
    _OF_UNITS["cost_const"],
    _COST_HEAT,
    _COST_HEAT_QUAD,
)
_OPERATION = (
    *("ramp_up", "ramp_down", "startup_cost", "shutdown_cost", "min_up_h", "min_down_h", "initial_h"),
    *("startup_limit", "shutdown_limit", "must_run"),
)
_NO_SOURCES = (
    "'heat_mwth' is a heat load, and needs a table of cogeneration or boilers. Add one, or drop the column with "
    "--columns heat_mwth=ignore"
)
_NO_WORD = re.compile(r"[\W_]")
_MOST_CORNERS = 100


class Squares(NamedTuple):
    """By source: quad·H² + cross·P·H = weight·(H + tilt·P)² − hollow·H² − moved·P², in curves of one variable each.

    The unit's own curve takes in the last term. `hollow` is 0 if the cost is convex.
    """

    weight: Floats
    tilt: Floats
    hollow: Floats
    moved: Floats


@dataclass(frozen=True, eq=False)
class HeatData(Component):
    """The half of `Heat` that knows nothing of programs. The heat load is the demand's `heat_mwth`."""

    tables = (
        TableSpec("cogeneration", _COGENERATION, 3, new_injection="cogeneration unit", unit_columns=_OPERATION),
        TableSpec("regions", _REGIONS, version=3),
        TableSpec("boilers", _BOILERS, version=3),
    )

    unit: Ints  # by cogeneration unit; the costs of its power are in the case's curves
    corner_unit: tuple[str, ...]  # by row of `regions`, as is the next
    corners: Floats
    boiler: tuple[str, ...]
    names: tuple[str, ...]  # by source, as are the rest
    hmin: Floats
    hmax: Floats
    cost_const: Floats
    cost_heat: Floats
    cost_heat_quad: Floats
    cost_cross: Floats

    @classmethod
    def added_to(cls, system: System, values: Values) -> System:
        units, boilers, region = values["cogeneration"], values["boilers"], values["regions"]
        names, corners = units["unit"], np.column_stack([region["power_mw"], region["heat_mwth"]])
        outlines = [np.nan_to_num(corners[_rows_of(region["unit"], name)]) for name in names]
        least, most = (
            np.reshape([extreme(own, axis=0) if len(own) else np.zeros(2) for own in outlines], (-1, 2))
            for extreme in (np.min, np.max)
        )
        own = cls(
            unit=len(system.units.names) + np.arange(len(names)),
            corner_unit=region["unit"],
            corners=corners,
            boiler=boilers["unit"],
            names=names + boilers["unit"],
            hmin=np.append(least[:, HEAT], boilers["hmin"]),
            hmax=np.append(most[:, HEAT], boilers["hmax"]),
            cost_const=np.append(np.zeros(len(names)), boilers["cost_const"]),
            cost_heat=np.append(units["cost_heat"], boilers["cost_heat"]),
            cost_heat_quad=np.append(units["cost_heat_quad"], boilers["cost_heat_quad"]),
            cost_cross=np.append(units["cost_cross"], np.zeros(len(boilers["unit"]))),
        )
        if names:
            given = {field.name: units[field.name] for field in (*_CURVE, *_AS_FOR_UNITS)}
            system = with_injections(system, Kind.GENERATOR, names, pmin=least[:, POWER], pmax=most[:, POWER], **given)
        return system.having(own)

    def saved(self, system: System) -> Values:
        count, rows = len(self.unit), system.curves.first_rows[self.unit]
        units = {"unit": self.unit} | {field.name: getattr(system.curves, field.name)[rows] for field in _CURVE}
        units |= {name: getattr(self, name)[:count] for name in ("cost_heat", "cost_heat_quad", "cost_cross")}
        units |= {field.name: np.asarray(getattr(system.units, field.name))[self.unit] for field in _AS_FOR_UNITS}
        return {
            "cogeneration": units,
            "regions": {
                "unit": self.corner_unit,
                "power_mw": self.corners[:, POWER],
                "heat_mwth": self.corners[:, HEAT],
            },
            "boilers": {"unit": self.boiler}
            | {field.name: getattr(self, field.name)[count:] for field in _BOILERS[1:]},
        }

    def faults(self, system: System) -> Iterator[CellFault]:
        count, load_mwth = len(self.unit), system.given_demand.heat_mwth if system.given_demand else None
        if load_mwth is not None and load_mwth.any() and not self.names:
            yield CellFault("demand", "heat_mwth", -1, _NO_SOURCES)
        for row, name in enumerate(self.boiler):
            if name in system.units.names or name in self.boiler[:row]:
                yield CellFault("boilers", "unit", row, f"{name!r} is the name of another unit or boiler too")
            if self.hmin[count + row] > self.hmax[count + row]:
                yield CellFault("boilers", "hmin", row, f"hmin of boiler {name!r} is above its hmax")
        for row, name in enumerate(self.corner_unit):
            if name and name not in self.names[:count] and name not in self.corner_unit[:row]:
                yield CellFault("regions", "unit", row, f"{name!r} is not in the cogeneration table")
        for row, name in enumerate(self.names[:count]):
            if name not in self.corner_unit:
                text = f"cogeneration unit {name!r} needs the corners of its region, in the table regions"
                yield CellFault("cogeneration", "unit", row, text)
            elif np.isfinite(self.corners).all():
                yield from self._faults_of_region(name)

    def _faults_of_region(self, name: str) -> Iterator[CellFault]:
        rows = _rows_of(self.corner_unit, name)
        rows = rows[regions.distinct_corners(self.corners[rows])]
        polygon = self.corners[rows]
        if len(rows) > _MOST_CORNERS:
            text = f"the region of {name!r} has {len(rows):,} corners, and may have {_MOST_CORNERS}"
            yield CellFault("regions", "unit", int(rows[_MOST_CORNERS]), text)
        elif edges := regions.crossing_edges(polygon):
            first, second = (f"({polygon[edge, POWER]:g}, {polygon[edge, HEAT]:g})" for edge in edges)
            text = f"the region of {name!r} crosses itself: the edge from {first} meets the edge from {second}. "
            yield CellFault(
                "regions", "unit", int(rows[edges[1]]), text + "List the corners in order round the outline"
            )

    def free_of_cost(self) -> Self:
        """A cogeneration unit's cost goes with its fuel price."""
        costs = ("cost_const", "cost_heat", "cost_heat_quad")
        return replace(self, **{name: getattr(self, name) * self.makes_power for name in costs})

    @property
    def makes_power(self) -> Bools:
        """By source."""
        return np.arange(len(self.names)) < len(self.unit)

    @cached_property
    def polygons(self) -> list[Floats]:
        """By cogeneration unit, as is the next."""
        given = [self.corners[_rows_of(self.corner_unit, name)] for name in self.names[: len(self.unit)]]
        return [own[regions.distinct_corners(own)] for own in given]

    @cached_property
    def pieces(self) -> list[list[Floats]]:
        return [regions.convex_pieces(polygon) for polygon in self.polygons]

    def source_headed(self, header: str) -> str | None:
        """In a dispatch: the source whose heat stands under this, as "C1 heat", "H_C1" or a boiler's name."""
        return header if header in self.boiler else self._heat_headers.get(_NO_WORD.sub("", header.casefold()))

    @cached_property
    def _heat_headers(self) -> dict[str, str]:
        forms = ("{}heat", "{}heatmwth", "{}mwth", "heat{}", "heat{}mwth", "h{}", "h{}mwth")
        spelt = {_NO_WORD.sub("", name.casefold()): name for name in self.names}
        headers = {form.format(own): name for own, name in spelt.items() for form in forms}
        return headers | {own: name for own, name in spelt.items() if name in self.boiler}

    def by_source(self, by_unit: np.ndarray, for_boilers: float) -> np.ndarray:
        """From an array whose last axis goes by injection."""
        boilers = np.full((*by_unit.shape[:-1], len(self.boiler)), for_boilers, by_unit.dtype)
        return np.concatenate([by_unit[..., self.unit], boilers], axis=-1)

    def squares(self, system: System) -> Squares:
        quad, cross = self.cost_heat_quad, self.cost_cross
        power_quad = self.by_source(system.curves.cost_quad[system.curves.first_rows], 0.0)
        range_mw = self.by_source(system.units.pmax - system.units.pmin, 0.0)
        # The weight that leaves least concavity: enough for the unit's own P² to take in the rest, or an even split.
        enough = np.divide(cross**2, 4 * power_quad, out=np.full(len(quad), np.inf), where=power_quad > 0)
        even = np.abs(cross) * np.maximum(range_mw, 1.0) / (2 * np.maximum(self.hmax - self.hmin, 1.0))
        weight = np.maximum(quad, np.minimum(enough, even))
        tilt = cross / (2 * np.where(weight > 0, weight, 1.0))
        moved = np.minimum(weight * tilt**2, np.where(weight >= enough, power_quad, np.inf))  # against rounding
        return Squares(weight, tilt, weight - quad, moved)

    def set_terms(self, system: System, terms: PeriodTerms) -> None:
        terms.moved_quad |= dict(zip(self.unit.tolist(), self.squares(system).moved.tolist(), strict=False))

    def heat_mwth(self, schedule: Schedule) -> Floats:
        """By period and source."""
        return schedule.decision(DECISION, len(self.names))

    def cost_of_heat(self, heat_mwth: Floats) -> Floats:
        """Per hour and before any fuel price: the terms that have no power in them."""
        return np.asarray(formulas.quadratic(self.cost_const, self.cost_heat, self.cost_heat_quad, heat_mwth))

    def load_mwth(self, system: System) -> Floats:
        given = system.demand.heat_mwth
        return np.zeros(system.shape[0]) if given is None else given


def cogeneration_units(system: System) -> Ints:
    return HeatData.of(system).unit


def cogeneration_among(system: System, units: Ints) -> str:
    """Their names, for a refusal; empty if there are none."""
    return listed(system.units.names_of(np.intersect1d(units, cogeneration_units(system))))


def ready_for_heat(system: System) -> System:
    """Refuse what a demand or an option has made of the case, and note what its heat sources do not do."""
    heat, demand, network = HeatData.of(system), system.demand, system.network
    if not heat.names:
        if demand.heat_mwth is not None and demand.heat_mwth.any():
            raise CaseError(f"{system.label}: {_NO_SOURCES}")
        return system
    if demand.heat_mwth is None:
        raise CaseError(
            f"{system.label}: cogeneration and boilers need a heat load. Give the demand a column heat_mwth"
        )
    if len(heat.unit) and network and network.outages and network.outages.of_generators:
        raise CaseError(f"{system.label}: --generator-outages cannot model cogeneration units; use --secure alone")
    if len(heat.unit) and demand.reserve_mw.any():
        system = system.noting("Cogeneration units hold no spinning reserve.")
    if len(heat.unit) and system.emission:
        system = system.noting("Cogeneration units and boilers have no emission columns, so theirs is not counted.")
    if commits(system) and (heat.cost_const + heat.hmin)[~heat.makes_power].any():
        system = system.noting("Boilers are always on: commitment does not stop them.")
    return system


def _rows_of(owners: tuple[str, ...], name: str) -> Ints:
    return np.flatnonzero([owner == name for owner in owners])
