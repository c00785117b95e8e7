"""gen.csv → units, their heat rates and their starts."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import count, takewhile

import numpy as np

from ...._model import TOLERANCE_MW, listed, mw
from ...cells import Cell, Findings, Table, key
from ...meaning.headers import COST_TERMS
from ...meaning.segments import Segment, joining
from .files import POINTERS, Record, Row, table_from

_RENEWABLE_FUELS = ("solar", "wind", "hydro")
_NO_START_TIME_H = 9999  # the data's placeholder
_MMBTU_PER_MWH = 1e-3  # in one Btu/kWh
_SHARE_ROUNDING = 1e-3  # of an Output_pct
_MINUTES_IN_AN_HOUR = 60


def is_renewable(unit: Record) -> bool:
    """It runs whenever its series allows, and burns nothing."""
    return key(unit.text("Fuel")) in _RENEWABLE_FUELS


def unit_tables(units: Iterable[Record], findings: Findings) -> dict[str, Table]:
    rows: list[Row] = []
    fuels: list[Row] = []
    startups: list[Row] = []
    moved = []
    for unit in units:
        (_, first_cost), *later_starts = _starts(unit)
        rows.append((unit, _unit_row(unit) | {"startup_cost": first_cost}))
        startups += [(unit, {"unit": unit.name, "off_h": off_h, "cost": cost}) for off_h, cost in later_starts]
        if not is_renewable(unit):
            fuels += [(unit, own.as_row(unit.name, str(rank))) for rank, own in enumerate(_heat_curve(unit), start=1)]
            if abs(unit.number("Output_pct_0") - unit.number("PMin MW") / unit.number("PMax MW")) > _SHARE_ROUNDING:
                moved.append(unit.name)
    if moved:
        findings.notes.append(f"Output_pct_0 is not PMin MW for {listed(moved)}. HR_avg_0 is taken at PMin MW.")
    table = table_from(rows)
    for ramp in ("ramp_up", "ramp_down"):
        table.columns[ramp] = replace(table.columns[ramp], per_hour=True)
    return {"units": table, "fuels": table_from(fuels), "startups": table_from(startups)}


def check_series(units: Iterable[Record], availability: Table | None, *, must_have_all: bool) -> None:
    """Without its series the sun would shine all night, and a series above PMax MW would be cut off unseen."""
    for unit in units:
        series = availability.columns.get(f"unit {unit.name}") if availability else None
        if series is None and must_have_all and is_renewable(unit):
            raise unit.fault("Fuel", f"{unit.name!r} needs a series of its PMax MW, and {POINTERS} gives it none")
        if series and (highest_mw := np.max(series.cells)) > unit.number("PMax MW") + TOLERANCE_MW:
            place = series.place(int(np.argmax(series.cells)))
            text = f"the series of {unit.name!r} reaches {mw(highest_mw)} ({place}), which is above its PMax MW"
            raise unit.fault("PMax MW", f"{text}. Series are in MW and are not scaled, so change both")


def _unit_row(unit: Record) -> dict[str, Cell]:
    pmin, pmax, mw_a_minute = unit.number("PMin MW"), unit.number("PMax MW"), unit.number("Ramp Rate MW/Min")
    if pmin > pmax:
        raise unit.fault("PMin MW", f"PMin MW of {unit.name!r} is above its PMax MW")
    fuel_price, has_ramp = unit.number("Fuel Price $/MMBTU"), True
    if is_renewable(unit):
        if fuel_price:
            raise unit.fault("Fuel Price $/MMBTU", f"{unit.name!r} burns no fuel; give its cost for each MWh as VOM")
        fuel_price, has_ramp = 1.0, 0 < mw_a_minute < pmax
    ramp_mw = _MINUTES_IN_AN_HOUR * mw_a_minute if has_ramp else None
    return {
        "unit": unit.name,
        "bus": unit.text("Bus ID"),
        "fuel_type": unit.text("Category"),
        "pmin": pmin,
        "pmax": pmax,
        **dict.fromkeys(COST_TERMS, 0.0),
        "fuel_price": fuel_price,
        "cost_om": unit.number("VOM", 0.0, signed=True),
        "ramp_up": ramp_mw,
        "ramp_down": ramp_mw,
        "min_up_h": unit.number("Min Up Time Hr"),
        "min_down_h": unit.number("Min Down Time Hr"),
        "shutdown_cost": unit.number("Non Fuel Shutdown Cost $", 0.0),
        "must_run": float(is_renewable(unit)),
    }


def _starts(unit: Record) -> list[tuple[float, float]]:
    """The least hours off and the cost, from hot to cold. The first kind holds from 0 h."""
    warm_h, cold_h = unit.number("Start Time Warm Hr"), unit.number("Start Time Cold Hr")
    if cold_h >= _NO_START_TIME_H:
        cold_h = 0.0
    state_from = {0.0: "Hot", min(warm_h, cold_h): "Warm"} | {cold_h: "Cold"}  # at equal hours, the colder holds
    price, other_cost = unit.number("Fuel Price $/MMBTU"), unit.number("Non Fuel Start Cost $", 0.0)
    return [
        (off_h, price * unit.number(f"Start Heat {state} MBTU") + other_cost) for off_h, state in state_from.items()
    ]


def _heat_curve(unit: Record) -> list[Segment]:
    """In MMBtu an hour: an average rate up to the least output, and then increments."""
    pmin, pmax = unit.number("PMin MW"), unit.number("PMax MW")
    points = [(pmin, pmin * unit.number("HR_avg_0") * _MMBTU_PER_MWH)]
    for point in takewhile(lambda point: unit.has(f"Output_pct_{point}"), count(1)):
        header, (earlier_mw, earlier_heat) = f"Output_pct_{point}", points[-1]
        output_mw = unit.number(header) * pmax
        if output_mw < earlier_mw - TOLERANCE_MW:
            text = f"{header} of {unit.name!r} gives {mw(output_mw)}, which is below PMin MW or the point before it"
            raise unit.fault(header, text)
        increment = unit.number(f"HR_incr_{point}") * _MMBTU_PER_MWH
        points.append((output_mw, earlier_heat + increment * (output_mw - earlier_mw)))
    if not math.isclose(points[-1][0], pmax, rel_tol=_SHARE_ROUNDING):
        header = f"Output_pct_{len(points) - 1}"
        raise unit.fault(header, f"{header} is the last point of {unit.name!r}, so it must be 1: all of PMax MW")
    return joining(points, pmin, pmax) or [Segment(pmin, pmax, points[0][1], 0.0)]
