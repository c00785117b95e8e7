"""A net's dispatchable elements and their costs, as the units and fuels tables of the case format."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...._components.case_format import TABLES
from ...._model.network import Network
from ...._model.text import listed
from ...cells import Findings, Table, table_of
from ...meaning.segments import Segment
from ..networks import LARGEST_REAL_LIMIT_MW, NO_LIMIT_MW, placeholder_mw, segment_rows
from .workbook import decoded

Element = tuple[str, int]
Row = dict[str, Any]

CONSUMERS = ("load", "storage")  # pandapower counts their power as drawn, and a unit's output is what it injects
DC_LINE_ENDS = {"dcline from": "from", "dcline to": "to"}

_GENERATORS = ("ext_grid", "gen", "sgen")
_POLYNOMIAL = {"cost_const": "cp0_eur", "cost_linear": "cp1_eur_per_mw", "cost_quad": "cp2_eur_per_mw2"}
_EXTRAS = [name for name in TABLES["units"] if name not in ("unit", "pmin", "pmax", "in_service", *_POLYNOMIAL)]


def flag(table: pd.DataFrame, column: str, default: bool) -> np.ndarray:
    if column not in table:
        return np.full(len(table), default)
    values = table[column].to_numpy()
    return np.where(pd.isna(values), default, values).astype(bool)


def numbers(table: pd.DataFrame, column: str) -> np.ndarray:
    """NaN where the table has no such column."""
    if column not in table:
        return np.full(len(table), np.nan)
    return table[column].to_numpy(float, na_value=np.nan)


def unit_name(kind: str, index: int) -> str:
    return f"dcline {index} {DC_LINE_ENDS[kind]}" if kind in DC_LINE_ENDS else f"{kind} {index}"


def _records(table: pd.DataFrame, wanted: Iterable[str]) -> dict[int, Row]:
    """By index. On small tables this is several times quicker than pandas' own."""
    columns = {name: table[name].tolist() for name in wanted if name in table}
    return {index: {name: cells[row] for name, cells in columns.items()} for row, index in enumerate(table.index)}


def unit_tables(
    net: Any,
    sources: dict[str, pd.DataFrame],
    elements: list[Element],
    network: Network,
    where: str,
    findings: Findings,
) -> tuple[dict[str, Table], np.ndarray]:
    """The tables, and which lower and upper limits are missing. `sources` has each kind's rows in service."""
    wanted = ["p_mw", "min_p_mw", "max_p_mw", "controllable", *_EXTRAS]
    rows = {kind: _records(table, wanted) for kind, table in sources.items()}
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
    for name, column, sign, meaning in (
        ("pmin", "min_p_mw", -1, "they may absorb any amount of power"),
        ("pmax", "max_p_mw", 1, "they may make any amount of power"),
    ):
        lacking = [unit for unit in units if missing(unit[name])]
        for unit in lacking:
            unit[name] = sign * size_mw
            if unit.get("valve_amp") and name == "pmin":
                findings.problems.append(
                    f"{where}, {unit['unit']}: valve points are measured from min_p_mw, which is missing"
                )
        for own_column, kinds in _limit_columns(column).items():
            if names := [unit["unit"] for unit in lacking if unit["kind"] in kinds]:
                findings.notes.append(f"Missing limit: no {own_column} on {listed(names)}, so {meaning}.")
    return unlimited


def _limit_columns(column: str) -> dict[str, tuple[str, ...]]:
    """What each kind of unit calls the limit that a generator has in this column."""
    if column == "min_p_mw":
        return {"min_p_mw": _GENERATORS, "max_p_mw": (*CONSUMERS, *DC_LINE_ENDS)}
    return {"max_p_mw": (*_GENERATORS, *DC_LINE_ENDS), "min_p_mw": CONSUMERS}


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
