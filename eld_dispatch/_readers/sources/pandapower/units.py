"""A net's dispatchable elements: their limits and costs as tables of the case format, and the levels of storage."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...._components import Storage
from ...._components.registry import TABLES
from ...._model import Floats, Network, Units, listed
from ...as_read import NetworkStores
from ...cells import Findings, Table, table_of
from ...meaning.segments import Segment
from ..networks import LARGEST_REAL_LIMIT_MW, NO_LIMIT_MW, missing_limit_note, placeholder_mw, segment_rows
from .elements import CONSUMERS, DC_LINE_ENDS, Element, as_generators, numbers, unit_name
from .files import decoded

Row = dict[str, Any]


_GENERATORS = ("ext_grid", "gen", "sgen")
# By a unit's limit: the column that holds it, and for which kinds. A consumer's greatest draw is its least output.
_LIMIT_COLUMNS = {
    "pmin": {"min_p_mw": _GENERATORS, "max_p_mw": (*CONSUMERS, *DC_LINE_ENDS)},
    "pmax": {"max_p_mw": (*_GENERATORS, *DC_LINE_ENDS), "min_p_mw": CONSUMERS},
}
_POLYNOMIAL = {"cost_const": "cp0_eur", "cost_linear": "cp1_eur_per_mw", "cost_quad": "cp2_eur_per_mw2"}
_EXTRAS = [name for name in TABLES["units"] if name not in ("unit", "pmin", "pmax", "in_service", *_POLYNOMIAL)]
_ROUNDING_MWH = 1e-9


def _records(table: pd.DataFrame, wanted: Iterable[str]) -> dict[int, Row]:
    """By index. On small tables this is several times quicker than pandas' own."""
    columns = {name: table[name].tolist() for name in wanted if name in table}
    return {index: {name: cells[row] for name, cells in columns.items()} for row, index in enumerate(table.index)}


def unit_tables(network: Network, live: Any, where: str, findings: Findings) -> tuple[dict[str, Table], np.ndarray]:
    """The tables, and which lower and upper limits are missing. `live` is the part of the net that is in service."""
    net, elements = network.net, list(network.elements)
    wanted = ["p_mw", "min_p_mw", "max_p_mw", "controllable", *_EXTRAS]
    rows = {kind: _records(as_generators(live, kind), wanted) for kind in dict(elements)}
    saved = {kind: _records(net[kind], ["min_p_mw", "max_p_mw"]) for kind in _GENERATORS}
    units = []
    for (kind, index), on in zip(elements, (network.unit_island >= 0).tolist(), strict=True):
        values = _values(kind, rows[kind][index]) if on else _idle_limits(saved.get(kind, {}).get(index, {}))
        units.append({"unit": unit_name(kind, index), "kind": kind, "in_service": on, **values})
    unlimited = _fill_limits(units, network, where, findings)
    fuels = _add_costs(net, elements, units, where, findings)
    return {kind: _table(rows, kind, where) for kind, rows in (("units", units), ("fuels", fuels)) if rows}, unlimited


def _values(kind: str, row: Row) -> Row:
    given = {name: value for name, value in row.items() if not pd.isna(value)}
    limits = {"pmin": given.get("min_p_mw"), "pmax": given.get("max_p_mw")}
    if kind == "gen" and not given.get("controllable", True):
        limits = dict.fromkeys(limits, given.get("p_mw", math.nan)) | {"must_run": 1.0}
    if kind in CONSUMERS and given.get("max_p_mw", 0.0) < 0:  # commitment must not switch off what has to be served
        limits["must_run"] = 1.0
    return limits | {name: given[name] for name in _EXTRAS if name in given}


def _idle_limits(row: Row) -> Row:
    """Those of a unit that is off are only shown, so any that make no sense are shown as 0."""
    limits = {"pmin": row.get("min_p_mw", math.nan), "pmax": row.get("max_p_mw", math.nan)}
    are_real = all(isinstance(limit, int | float) and abs(limit) < LARGEST_REAL_LIMIT_MW for limit in limits.values())
    return limits if are_real and limits["pmin"] <= limits["pmax"] else dict.fromkeys(limits, 0.0)


def _table(rows: list[Row], kind: str, where: str) -> Table:
    columns = table_of(where, rows, lambda row: f"{where}, {rows[row]['unit']}").columns
    return Table(where, {name: columns[name] for name in TABLES[kind] if name in columns})


def _fill_limits(units: list[Row], network: Network, where: str, findings: Findings) -> np.ndarray:
    """A missing limit is no limit, as in pandapower. A finite placeholder keeps the arithmetic sound."""

    def missing(value: Any) -> bool:
        return value is None or (isinstance(value, int | float) and abs(value) >= NO_LIMIT_MW)

    limits = [unit[name] for unit in units for name in ("pmin", "pmax") if isinstance(unit[name], int | float)]
    size_mw = placeholder_mw(network, limits)
    unlimited = np.array([[missing(unit[name]) for unit in units] for name in ("pmin", "pmax")])
    for name, sign, verb in (("pmin", -1, "absorb"), ("pmax", 1, "make")):
        lacking = [unit for unit in units if missing(unit[name])]
        for unit in lacking:
            unit[name] = sign * size_mw
            if unit.get("valve_amp") and name == "pmin":
                findings.problems.append(
                    f"{where}, {unit['unit']}: valve points are measured from min_p_mw, which is missing"
                )
        for column, kinds in _LIMIT_COLUMNS[name].items():
            if names := [unit["unit"] for unit in lacking if unit["kind"] in kinds]:
                findings.notes.append(missing_limit_note(column, names, verb))
    return unlimited


def _add_costs(net: Any, elements: list[Element], units: list[Row], where: str, findings: Findings) -> list[Row]:
    """Put polynomial costs into the units' rows, and return the rows of piecewise-linear ones."""
    by_element, priced, fuels = dict(zip(elements, units, strict=True)), set(), []
    # A DC line's cost is on the power that it draws at its from end.
    by_element |= {("dcline", index): unit for (kind, index), unit in by_element.items() if kind == "dcline from"}
    polynomial, piecewise = net.poly_cost.to_dict("records"), net.pwl_cost.to_dict("records")
    if any(
        row.get("power_type") == "q" or row.get("cq1_eur_per_mvar") or row.get("cq2_eur_per_mvar2")
        for row in polynomial + piecewise
    ):
        findings.notes.append("Costs of reactive power are left out.")
    piecewise = [row for row in piecewise if row.get("power_type") != "q"]
    has_segments = {(row["et"], row["element"]) for row in piecewise}
    costs = [row for row in polynomial if _prices_mw(row) or (row["et"], row["element"]) not in has_segments]
    costs += piecewise
    for unit in units:
        unit |= {"cost_const": 0.0, "cost_linear": 0.0 if costs else 1.0, "cost_quad": 0.0}
    for row in costs:
        if (unit := by_element.get((row["et"], row["element"]), {})) and unit["in_service"]:
            if unit["unit"] in priced:
                findings.problems.append(f"{where}, {unit['unit']}: it has more than one cost row")
            elif "points" in row:
                fuels += _segments(unit, row["points"], where, findings)
            else:
                unit |= {name: row[column] for name, column in _POLYNOMIAL.items()}
                if unit["kind"] not in _GENERATORS and isinstance(unit["cost_linear"], int | float):
                    unit["cost_linear"] = -unit["cost_linear"]
            priced.add(unit["unit"])
    if not costs:
        findings.notes.append("The network has no costs, so all output costs 1 per MW, as in pandapower.")
    elif free := [unit["unit"] for unit in units if _needs_cost(unit) and unit["unit"] not in priced]:
        findings.notes.append(f"No cost is given for {listed(free)}, so their output is free, as in pandapower.")
    if unused := [f"{row['et']} {row['element']}" for row in costs if (row["et"], row["element"]) not in by_element]:
        findings.notes.append(f"The costs of {listed(unused)} do not count, as they are not dispatched.")
    return fuels


def _prices_mw(polynomial: Row) -> bool:
    """If not, the row is there for reactive power alone."""
    return any(not pd.isna(polynomial[column]) and polynomial[column] != 0 for column in _POLYNOMIAL.values())


def _needs_cost(unit: Row) -> bool:
    return unit["in_service"] and unit["kind"] not in DC_LINE_ENDS


def _sound_points(points: Any) -> np.ndarray | None:
    """A row of from, to and slope for each segment. The outer ends may be left open."""
    try:
        segments = np.array(decoded(points), dtype=float)
    except (ValueError, TypeError):
        return None
    if segments.ndim != 2 or segments.shape[1] != 3 or not len(segments):
        return None
    starts, ends, slopes = segments.T
    touch = np.isfinite(starts[1:]).all() and (starts[1:] == ends[:-1]).all()
    return segments if touch and np.isfinite(slopes).all() and not (starts > ends).any() else None


def _segments(unit: Row, points: Any, where: str, findings: Findings) -> list[Row]:
    """The first segment's line passes through the origin, and the end segments run on to the unit's limits."""
    segments = _sound_points(points)
    if segments is None or unit.get("valve_amp"):
        cause = "cannot carry valve points" if unit.get("valve_amp") else "must be touching [from, to, slope] segments"
        findings.problems.append(f"{where}, {unit['unit']}: its pwl_cost points {cause}")
        return []
    edges, slopes = [-math.inf, *segments[1:, 0].tolist(), math.inf], segments[:, 2].tolist()
    lines: list[Segment] = []
    const = 0.0
    for index, slope in enumerate(slopes):
        const += (slopes[index - 1] - slope) * edges[index] if index else 0.0
        if unit["kind"] in _GENERATORS:
            lines.append(Segment(edges[index], edges[index + 1], const, slope))
        else:  # the points go by the power drawn
            lines.append(Segment(-edges[index + 1], -edges[index], const, -slope))
    return segment_rows(unit["unit"], lines, unit["pmin"], unit["pmax"])


def read_stores(net: Any, elements: list[Element], units: Units, where: str) -> NetworkStores | None:
    """A level is counted from min_e_mwh. One period needs none, so a fault waits until there is a schedule."""
    unit = np.flatnonzero(np.array([kind == "storage" for kind, _ in elements]) & units.in_service)
    if not len(unit):
        return None
    table = net.storage.loc[[elements[own][1] for own in unit]]
    names = np.array(units.names, dtype=object)[unit]
    try:
        full_mwh, percent = numbers(table, "max_e_mwh"), numbers(table, "soc_percent")
        least_mwh = np.nan_to_num(numbers(table, "min_e_mwh"))
        storing, giving = (
            np.nan_to_num(numbers(table, f"{way}_efficiency"), nan=1.0) for way in ("charge", "discharge")
        )
    except (ValueError, TypeError):
        return NetworkStores(
            Storage.without_stores(), (), (f"{where}: the storage table has text where a level or a share belongs",)
        )
    start_mwh = full_mwh * percent / 100
    is_known = np.isfinite(start_mwh)
    faults = {
        "its soc_percent is not from 0 to 100": (percent < 0) | (percent > 100),
        "its max_e_mwh is below its min_e_mwh": full_mwh < least_mwh,
        "its soc_percent gives a level below its min_e_mwh": start_mwh < least_mwh - _ROUNDING_MWH,
        "an efficiency is not above 0 and at most 1": _is_no_share(storing) | _is_no_share(giving),
        "its min_p_mw and max_p_mw do not let it stand idle": (units.pmin[unit] > 0) | (units.pmax[unit] < 0),
    }
    problems = [
        f"{where}, {listed(names[rows & is_known])}: {fault}" for fault, rows in faults.items() if rows[is_known].any()
    ]
    notes = {
        "Over a schedule, storage starts at its soc_percent and ends no lower": is_known,
        "Over a schedule, storage has its level counted from min_e_mwh": is_known & (least_mwh != 0),
        "Over a schedule, storage with no soc_percent or max_e_mwh never runs empty": ~is_known,
    }
    above_least_mwh = np.maximum(start_mwh - least_mwh, 0)
    by_store = (unit, full_mwh - least_mwh, above_least_mwh, above_least_mwh, storing, giving)
    return NetworkStores(
        Storage.plain(*(values[is_known] for values in by_store)),
        tuple(f"{note}: {listed(names[rows])}." for note, rows in notes.items() if rows.any()),
        tuple(problems),
    )


def _is_no_share(values: Floats) -> np.ndarray:
    return (values <= 0) | (values > 1)
