"""PyPSA's generators → the units table, and those by period.

PyPSA's variable p feeds `sign × p` MW into its bus. A unit's output is that product, so limits are multiplied by the
sign and costs are divided by it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isnan, nan

import numpy as np

from ...._model import CaseError, Floats, mw
from ...._model.schema import LONG_AGO_H
from ...cells import Cell, Column, Findings, Table, label
from .files import Attribute, Components, Sheet

VARYING = (
    "p_min_pu",
    "p_max_pu",
    "p_set",
    "marginal_cost",
    "marginal_cost_quadratic",
    "stand_by_cost",
    "ramp_limit_up",
    "ramp_limit_down",
)
# Each column of the units table, and the attribute whose cell an error points to.
_SOURCES = {
    "unit": "",
    "in_service": "active",
    "pmin": "p_min_pu",
    "pmax": "p_nom",
    "cost_const": "stand_by_cost",
    "cost_linear": "marginal_cost",
    "cost_quad": "marginal_cost_quadratic",
    "p_prev": "p_init",
    "ramp_up": "ramp_limit_up",
    "ramp_down": "ramp_limit_down",
    "fuel_type": "carrier",
    "energy_max_mwh": "e_sum_max",
    "startup_cost": "start_up_cost",
    "shutdown_cost": "shut_down_cost",
    "min_up_h": "min_up_time",
    "min_down_h": "min_down_time",
    "initial_h": "up_time_before",
    "startup_limit": "ramp_limit_start_up",
    "shutdown_limit": "ramp_limit_shut_down",
    "must_run": "committable",
}
_INACTIVE = {"in_service": 0.0, "pmin": 0.0, "pmax": 0.0, "cost_const": 0.0, "cost_linear": 0.0, "cost_quad": 0.0}
# An availability of 0 stops a unit and lifts its ramp limits. This one, far below the audit's tolerance, does not.
_IDLING_MW = 1e-9
_ROUNDING_MW = 1e-7  # by which a set point or a minimum may pass a limit


@dataclass(frozen=True)
class Setting:
    """What holds for the whole network."""

    hours: float  # of a snapshot: its weighting in the objective
    store_scale: float  # that over its weighting for stores; NaN if those are unequal
    energy_scale: float  # the same for generators
    is_solved: bool  # so p_nom_opt holds the capacities that were built
    fixes_static_p_set: bool  # before PyPSA 1.0, it served the power flow only


@dataclass(frozen=True)
class _Unit:
    cells: dict[str, Cell]
    by_period: dict[str, Column] = field(default_factory=dict)  # by the name of the table


def fleet_tables(
    generators: Components, setting: Setting, rows: list[int], periods: Column, findings: Findings
) -> dict[str, Table]:
    """The tables of the generators in these rows."""
    static, units = generators.static, []
    for row in rows:
        try:
            units.append(
                _unit(generators, setting, row, findings) if static.flag(row, "active", True) else _Unit(_INACTIVE)
            )
        except CaseError as error:
            findings.problems += error.problems
    findings.raise_any()
    cells = [unit.cells | {"unit": static.names[row]} for row, unit in zip(rows, units, strict=True)]
    tables = {"units": static.as_table(rows, cells, _SOURCES)}
    for kind, attribute in (("availability", "p_max_pu"), ("minimum", "p_min_pu"), ("fuel_prices", "marginal_cost")):
        if columns := [unit.by_period[kind] for unit in units if kind in unit.by_period]:
            profiles = {f"unit {column.header}": column for column in columns}
            tables[kind] = Table(str(generators.series[attribute].path), {"period": periods} | profiles)
    findings.notes += _notes(generators, setting, [row for row in rows if static.flag(row, "active", True)])
    return tables


def _unit(generators: Components, setting: Setting, row: int, findings: Findings) -> _Unit:
    static = generators.static
    name, sign = static.names[row], static.value(row, "sign", 1.0)
    if sign == 0:
        raise CaseError(f"{static.place(row, 'sign')}: the sign of {name!r} is 0. Make it 1, or -1 for a consumer.")
    _refuse_what_has_no_model(generators, row)
    capacity = capacity_of(static, row, setting.is_solved)
    committable = static.flag(row, "committable", False)
    by_period = {}

    def steady(attribute: str, default: float) -> float:
        given = generators.attribute(row, attribute, default)
        return _steady(given.values, given, name)

    ramps = [steady(limit, nan) * capacity * abs(sign) for limit in ("ramp_limit_up", "ramp_limit_down")]
    ramp_up, ramp_down = ramps if sign > 0 else ramps[::-1]
    has_ramps = not (isnan(ramp_up) and isnan(ramp_down))
    lower, upper, ceiling = _limits(generators, setting, row, capacity, sign)
    pmin = float(lower.min())
    if (lower != pmin).any():
        place = generators.attribute(row, "p_min_pu", 0.0).place
        by_period["minimum"] = Column(label(name), lower.tolist(), place)
    if committable:  # PyPSA stops a unit that has no room to run
        stopped = (upper < pmin) | ((upper == 0) & (pmin == 0))
    else:
        stopped = (upper == 0) & (pmin == 0) & (not has_ramps)
    cells = {
        "in_service": 0.0 if committable and stopped.all() else 1.0,
        "pmin": pmin,
        "pmax": max(float(upper.max()), pmin),
        "cost_const": steady("stand_by_cost", 0.0) if committable else 0.0,
        "cost_quad": steady("marginal_cost_quadratic", 0.0) / sign / sign,
        "p_prev": sign * _output_before(generators, row) if has_ramps or committable else nan,
        "ramp_up": ramp_up,
        "ramp_down": ramp_down,
        "energy_max_mwh": _energy_limit(static, row, sign, setting.energy_scale),
    }
    price = generators.attribute(row, "marginal_cost", 0.0)
    if np.ptp(price.values) > 0 and price.values.min() >= 0 and cells["cost_const"] == cells["cost_quad"] == 0:
        cells["cost_linear"] = 1 / sign  # which each period's price multiplies
        by_period["fuel_prices"] = Column(label(name), price.values.tolist(), price.place)
    else:
        cells["cost_linear"] = steady("marginal_cost", 0.0) / sign
    if committable:
        cells |= _commitment_cells(static, row, capacity * sign, setting.hours, findings.for_commitment())
    is_held_on = not committable or (ceiling.name == "p_set" and pmin != 0)
    if is_held_on and (has_ramps or pmin > 0 or upper.max() < 0):  # for any other, a stop is just an output of 0
        cells["must_run"] = 1.0
    given: dict[str, Cell] = {column: value for column, value in cells.items() if not isnan(value)}
    given["fuel_type"] = static.text(row, "carrier")
    if (upper == upper[0]).all():
        return _Unit(given, by_period)
    if (absorbing := np.flatnonzero((upper < 0) & ~stopped)).size:
        raise CaseError(_varies(ceiling, name, int(absorbing[0]), "a least consumption"))
    available = np.where(stopped, 0.0, np.maximum(upper, _IDLING_MW))
    return _Unit(given, by_period | {"availability": Column(label(name), available.tolist(), ceiling.place)})


def _energy_limit(static: Sheet, row: int, sign: float, scale: float) -> float:
    limit = static.value(row, "e_sum_max", nan)
    if not isnan(limit) and (sign < 0 or isnan(scale)):
        raise CaseError(
            f"{static.place(row, 'e_sum_max')}: e_sum_max cannot be modelled for a consumer, or over snapshots with "
            "unequal weightings. Empty this cell to dispatch without the limit."
        )
    return limit * sign * scale


def capacity_of(static: Sheet, row: int, is_solved: bool) -> float:
    if not static.flag(row, "p_nom_extendable", False):
        return static.value(row, "p_nom", 0.0)
    if not is_solved:
        raise CaseError(
            f"{static.place(row, 'p_nom_extendable')}: the capacity of {static.names[row]!r} is still to be chosen. "
            "Export the network after optimising it, or make this cell False to dispatch its p_nom."
        )
    return max(static.value(row, "p_nom_opt", 0.0), 0.0)  # a solver may leave a trace below zero


def _limits(
    generators: Components, setting: Setting, row: int, capacity: float, sign: float
) -> tuple[Floats, Floats, Attribute]:
    """The least and the greatest output by snapshot, and the attribute that gives the greatest."""
    name = generators.static.names[row]
    shares = [generators.attribute(row, "p_min_pu", 0.0), generators.attribute(row, "p_max_pu", 1.0)]
    floor, ceiling = shares if sign > 0 else shares[::-1]
    lower, upper = np.broadcast_arrays(sign * capacity * floor.values, sign * capacity * ceiling.values)
    committable = generators.static.flag(row, "committable", False)
    if committable or sign < 0 or lower.min() < 0:  # a minimum by period keeps a unit on, and is never negative
        lower = np.full(len(lower), _steady(lower, floor, name))
    pmin = float(lower.max())
    if not committable:
        if (crossed := np.flatnonzero(upper < lower - _ROUNDING_MW)).size:
            snapshot = int(crossed[0])
            raise CaseError(
                f"{ceiling.place(snapshot)}: the greatest output of {name!r} ({mw(upper[snapshot])}) is below its "
                f"least ({mw(lower[snapshot])}). Lower p_min_pu or raise p_max_pu."
            )
        upper = np.maximum(upper, lower)
    set_point = generators.attribute(row, "p_set", nan)
    is_for_power_flow = set_point.static_row is not None and not setting.fixes_static_p_set
    fixed = nan if is_for_power_flow else sign * _steady(set_point.values, set_point, name)
    if isnan(fixed):
        return lower, upper, ceiling
    if committable and fixed == 0:
        return np.zeros(1), np.zeros(1), set_point
    if not pmin - _ROUNDING_MW <= fixed <= upper.min() + _ROUNDING_MW:
        raise CaseError(
            f"{set_point.place()}: p_set fixes {name!r} at {mw(fixed)}, outside its limits of {mw(pmin)} to "
            f"{mw(upper.min())}. Delete its p_set to have it dispatched."
        )
    return np.array([fixed]), np.array([fixed]), set_point


def _output_before(generators: Components, row: int) -> float:
    """NaN if no ramp limit applies to the first snapshot."""
    static = generators.static
    if static.value(row, "up_time_before", 1.0) > 0:
        return static.value(row, "p_init", nan)
    if static.flag(row, "committable", False):
        return nan  # it starts
    raise CaseError(
        f"{static.place(row, 'up_time_before')}: {static.names[row]!r} has ramp limits and starts from rest, but is "
        "not committable. Make this cell 1, and give any earlier output as p_init."
    )


def _steady(values: Floats, source: Attribute, name: str) -> float:
    """The one value of something that the model holds per unit, not per period."""
    same = np.isclose(values, values[0], rtol=1e-12, atol=0, equal_nan=True)
    if not same.all():
        raise CaseError(_varies(source, name, int(same.argmin()), f"a {source.name}"))
    return float(values[0])


def _varies(source: Attribute, name: str, snapshot: int, what: str) -> str:
    return (
        f"{source.place(snapshot)}: {name!r} has {what} that varies by snapshot, which cannot be modelled. "
        f"Give its column one value throughout, or delete the column to use {source.name} of generators.csv."
    )


def _refuse_what_has_no_model(generators: Components, row: int) -> None:
    static, name = generators.static, generators.static.names[row]
    if not isnan(static.value(row, "e_sum_min", nan)):
        raise CaseError(
            f"{static.place(row, 'e_sum_min')}: e_sum_min is a least energy of {name!r} over all snapshots, which "
            "cannot be modelled. Empty this cell to dispatch without the limit."
        )
    if static.flag(row, "committable", False) and static.value(row, "p_nom_mod", 0.0) > 0:
        raise CaseError(
            f"{static.place(row, 'p_nom_mod')}: {name!r} is committed module by module, which cannot be modelled. "
            "Make this cell 0 to run it as one unit."
        )


def _notes(generators: Components, setting: Setting, rows: Sequence[int]) -> list[str]:
    static, stand_by = generators.static, generators.series["stand_by_cost"]
    committable = {row for row in rows if static.flag(row, "committable", False)}
    has_stand_by = [
        row for row in rows if static.names[row] in stand_by.columns or _is_set(static, row, "stand_by_cost")
    ]
    concerned = {
        "Only with --commit may these committable units stop, as they may in PyPSA": sorted(committable),
        "Extendable units have their optimised capacity, p_nom_opt, and capital costs are left out": [
            row for row in rows if static.flag(row, "p_nom_extendable", False)
        ],
        "As in PyPSA, stand_by_cost is not charged to units that are not committable": [
            row for row in has_stand_by if row not in committable
        ],
        "Outputs are PyPSA's p times its sign, which is not 1 for": [
            row for row in rows if static.value(row, "sign", 1.0) != 1
        ],
        "As in PyPSA before 1.0, the p_set of generators.csv does not fix the output of": [
            row for row in rows if not setting.fixes_static_p_set and _is_set(static, row, "p_set")
        ],
    }
    return static.notes(concerned)


def _is_set(static: Sheet, row: int, attribute: str) -> bool:
    return abs(static.value(row, attribute, nan)) > 0


def _commitment_cells(static: Sheet, row: int, rating_mw: float, hours: float, doubts: Findings) -> dict[str, float]:
    """NaN for a value that is not given. PyPSA counts its times in snapshots, and its limits in shares of p_nom.

    `rating_mw` is negative for a consumer, and `hours` are a snapshot's.
    """
    name = static.names[row]
    up_before, down_before = static.value(row, "up_time_before", 1.0), static.value(row, "down_time_before", 0.0)
    min_down = static.value(row, "min_down_time", 0.0)
    if up_before > 0 and 0 < down_before < min_down:
        doubts.problems.append(
            f"{static.place(row, 'down_time_before')}: {name!r} was both up and down before the first snapshot. "
            "Make this cell or its up_time_before 0."
        )
    hours_off = down_before * hours if down_before > 0 else LONG_AGO_H
    cells = {
        "startup_cost": static.value(row, "start_up_cost", 0.0),
        "shutdown_cost": static.value(row, "shut_down_cost", 0.0),
        "min_up_h": static.value(row, "min_up_time", 0.0) * hours,
        "min_down_h": min_down * hours,
        "initial_h": up_before * hours if up_before > 0 else -hours_off,
    }
    for limit in ("startup_limit", "shutdown_limit"):
        share = static.value(row, _SOURCES[limit], nan)
        if rating_mw > 0:
            cells[limit] = share * rating_mw
        elif rating_mw < 0 and share < 1:
            doubts.problems.append(
                f"{static.place(row, _SOURCES[limit])}: {name!r} is a consumer, whose starts and stops cannot be "
                "limited. Empty this cell."
            )
    return cells
