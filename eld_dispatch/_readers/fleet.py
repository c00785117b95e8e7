"""The tables that describe generators (units, fuels, zones) → checked parts of a System."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._model import listed, mw, nearest
from .._model.parts import Curves, Emission, Floats, Ints, Kind, Units, Zones
from .._model.schema import CORE_TABLES, CURVE_FIELDS, EMISSION_FIELDS, MAX_UNITS, MAX_VALVE_POINTS, Field
from .cells import Findings, Table, is_empty, label, labels, numbers
from .meaning.headers import COST_TERMS

Values = dict[str, Floats]

_PLAIN_FIELDS = ("pmin", "pmax", "p_prev", "fuel_price", "cost_om")
_ZERO_IF_ABSENT = ("pmin", "cost_const", "cost_quad")


def unit_names(table: Table, findings: Findings) -> tuple[str, ...]:
    if not 0 < len(table) <= MAX_UNITS:
        findings.stop(f"{table.where}: a case has 1 to {MAX_UNITS:,} units, and this has {len(table):,}")
    if "unit" in table.columns:
        return labels(table.columns["unit"], "unit", findings)
    findings.notes.append("The units have no names, so they are numbered from 1.")
    return tuple(str(row + 1) for row in range(len(table)))


def read_fleet(
    table: Table, fuels: Table | None, names: tuple[str, ...], findings: Findings
) -> tuple[Units, Curves, Emission | None]:
    fuel_units = owners_of(fuels, names, "fuel range", findings) if fuels else np.zeros(0, np.int64)
    plain = ~np.isin(np.arange(len(names)), fuel_units)
    values = _core_values(
        _with_unneeded_costs_filled(table, plain), "units", lambda row: f"unit {names[row]!r}", findings
    )
    _check_curves(table, values, lambda row: f"unit {names[row]!r}", findings)
    units = Units(
        names=names,
        in_service=values["in_service"] != 0,
        fuel_type=_optional_names(table, "fuel_type"),
        bus=_optional_names(table, "bus"),
        has_no_pmin=np.zeros(len(names), bool),
        has_no_pmax=np.zeros(len(names), bool),
        other_names=(),
        kind=np.full(len(names), Kind.GENERATOR),
        **{name: values[name] for name in _PLAIN_FIELDS},
    )
    owner, fuel = np.flatnonzero(plain), [""] * int(plain.sum())
    rows = {name: values[name][plain] for name in CURVE_FIELDS}
    if fuels:
        fuel_names, ranges = _fuel_ranges(fuels, fuel_units, units, findings)
        owner, fuel = np.concatenate([owner, fuel_units]), fuel + fuel_names
        rows = {name: np.concatenate([rows[name], ranges[name]]) for name in CURVE_FIELDS}
    order = np.lexsort((rows["pmax"], rows["pmin"], owner))
    curves = Curves(owner[order], tuple(fuel[row] for row in order), **{name: rows[name][order] for name in rows})
    if off := [name for name, on in zip(names, units.in_service, strict=True) if not on]:
        findings.notes.append(f"Out of service: {listed(off)}.")
    return units, curves, _emission(table, values, findings)


def _optional_names(table: Table, name: str) -> tuple[str, ...]:
    cells = table.columns[name].cells if name in table.columns else [None] * len(table)
    return tuple("" if is_empty(cell) else label(cell) for cell in cells)


def read_zones(table: Table | None, names: tuple[str, ...], findings: Findings) -> Zones:
    if not table:
        return Zones()
    unit = owners_of(table, names, "zone", findings)
    values = _core_values(table, "zones", lambda _: "the zone", findings)
    for row in np.flatnonzero(values["low"] > values["high"]).tolist():
        edges = f"low ({mw(values['low'][row])}) is above its high ({mw(values['high'][row])})"
        findings.in_cell(table.columns["low"].place(row), f"the zone's {edges}", "zone's edges")
    return Zones(unit, values["low"], values["high"])


def _with_unneeded_costs_filled(table: Table, plain: np.ndarray) -> Table:
    """A unit whose costs are in the fuels table needs none in the units table."""
    if plain.all():
        return table
    columns = dict(table.columns)
    for name in COST_TERMS:
        if name in columns:
            cells = [cell if needed else 0.0 for cell, needed in zip(columns[name].cells, plain, strict=True)]
            columns[name] = replace(columns[name], cells=cells)
        elif not plain.any():
            columns[name] = replace(next(iter(columns.values())), cells=[0.0] * len(plain))
    return replace(table, columns=columns)


def _core_values(table: Table, kind: str, owner: Callable[[int], str], findings: Findings) -> Values:
    of_numbers = [
        field for name, field in CORE_TABLES[kind].items() if name not in ("unit", "fuel") and not field.is_text
    ]
    return table_values(table, kind, of_numbers, owner, findings)


def table_values(
    table: Table, kind: str, columns: list[Field], owner: Callable[[int], str], findings: Findings
) -> Values:
    values = {}
    for spec in columns:
        name = spec.name
        if name in table.columns:
            values[name] = numbers(table.columns[name], spec, owner, findings)
        elif spec.default is not None:
            values[name] = np.full(len(table), spec.default)
        elif name in _ZERO_IF_ABSENT:
            findings.notes.append(f"The {kind} table has no {name} column, so {name} is 0.")
            values[name] = np.zeros(len(table))
        else:
            findings.problems.append(f"{table.where}: no column holds {name}; name it with --columns HEADER={name}")
            values[name] = np.full(len(table), np.nan)
    return values


def owners_of(table: Table, names: tuple[str, ...], noun: str, findings: Findings) -> Ints:
    """The unit of each row; -1 where it is unknown."""
    if "unit" not in table.columns:
        findings.problems.append(f"{table.where}: no column says which unit each {noun} belongs to")
        return np.full(len(table), -1)
    column, index = table.columns["unit"], {name: unit for unit, name in enumerate(names)}
    given = labels(column, "unit", findings, unique=False)

    def unknown(row: int) -> str:
        return f"{noun} on unknown unit {given[row]!r}{nearest(given[row], names)}"

    rows = [row for row, name in enumerate(given) if name and name not in index]
    findings.in_rows(column, rows, unknown, "unknown unit")
    return np.array([index.get(name, -1) for name in given], dtype=np.int64)


def _check_curves(table: Table, values: Values, owner: Callable[[int], str], findings: Findings) -> None:
    pmin, pmax = values["pmin"], values["pmax"]
    if (pmin > pmax).any():
        findings.in_rows(
            table.columns.get("pmin", table.columns["pmax"]),
            np.flatnonzero(pmin > pmax).tolist(),
            lambda row: f"pmin of {owner(row)} ({mw(pmin[row])}) is above its pmax ({mw(pmax[row])})",
            "pmin above pmax",
        )
    for given, needed in (("valve_amp", "valve_freq"), ("valve_freq", "valve_amp")):
        cells = table.columns[needed].cells if needed in table.columns else [None] * len(table)
        for row in np.flatnonzero(np.nan_to_num(values[given])).tolist():
            if cells[row] is None:
                findings.in_cell(table.columns[given].place(row), f"{owner(row)} has {given} but no {needed}", needed)
    arches = np.nan_to_num((pmax - pmin) * np.abs(values["valve_freq"]) / np.pi)
    valve_points = np.where(values["valve_amp"] != 0, arches, 0.0)
    if valve_points.sum() > MAX_VALVE_POINTS:
        row = int(valve_points.argmax())
        findings.problems.append(
            f"{table.columns['valve_freq'].place(row)}: valve_freq gives {owner(row)} {valve_points[row]:,.0f} valve "
            f"points, and a case may have {MAX_VALVE_POINTS:,} in all. It is in radians per MW."
        )


def _fuel_ranges(table: Table, unit: Ints, units: Units, findings: Findings) -> tuple[list[str], Values]:
    def owner(row: int) -> str:
        return f"a fuel range of unit {units.names[unit[row]]!r}" if unit[row] >= 0 else "a fuel range"

    values = _core_values(table, "fuels", owner, findings)
    _check_curves(table, values, owner, findings)
    low, high = values["pmin"], values["pmax"]
    order = np.lexsort((high, low, unit))
    for rows in np.split(order, np.flatnonzero(np.diff(unit[order])) + 1):
        if (index := unit[rows[0]]) < 0:
            continue
        for row in rows[1:][low[rows[1:]] < high[rows[:-1]]]:
            place = table.columns["pmax"].place(row)
            findings.in_cell(place, f"{owner(row)} overlaps another; ranges may meet but not overlap", "overlap")
        if (np.append(low[rows], units.pmax[index]) > np.append(units.pmin[index], high[rows])).any():
            findings.notes.append(
                f"Unit {units.names[index]} may not run at outputs that none of its fuel ranges covers."
            )
    cells = table.columns["fuel"].cells if "fuel" in table.columns else [None] * len(table)
    return [label(cell) or str(row + 1) for row, cell in enumerate(cells)], values


def _emission(table: Table, values: Values, findings: Findings) -> Emission | None:
    if not any(name in table.columns for name in EMISSION_FIELDS):
        return None
    rate = values["emission_exp_rate"]
    for row in np.flatnonzero(np.maximum(rate * values["pmin"], rate * values["pmax"]) > 100).tolist():
        place = table.columns["emission_exp_rate"].place(row)
        findings.in_cell(place, f"emission_exp_rate of {rate[row]:g} overflows; it is per MW, not per unit", "rate")
    return Emission(**{name.removeprefix("emission_"): values[name] for name in EMISSION_FIELDS}, price=0.0)
