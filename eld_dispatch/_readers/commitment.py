"""The columns and the table that count only with commitment. Their problems wait until that is asked for."""

import numpy as np

from .._model.operation import Startups
from .._model.parts import TOLERANCE_MW, Floats, Ints
from .._model.schema import COMMITMENT_FIELDS, TABLES
from .._model.system import System
from .._model.text import mw
from .cells import Findings, Table, numbers


def commitment_values(table: Table, names: tuple[str, ...], doubts: Findings) -> dict[str, Floats]:
    """A cell that cannot be read counts as empty, and is told in `doubts`."""
    values = {}
    for name in COMMITMENT_FIELDS:
        spec = TABLES["units"][name]
        values[name] = np.full(len(names), spec.default)
        if name in table.columns:
            given = numbers(table.columns[name], spec, lambda row: f"unit {names[row]!r}", doubts)
            values[name] = np.where(np.isnan(given), values[name], given)
    for row in np.flatnonzero(values["initial_h"] == 0).tolist():
        text = f"initial_h of unit {names[row]!r} is 0; give the hours on (+) or off (−), or leave it empty"
        doubts.in_cell(table.columns["initial_h"].place(row), text, "initial_h of 0")
        values["initial_h"][row] = np.nan
    return values


def read_startups(table: Table, unit: Ints, values: dict[str, Floats], doubts: Findings) -> Startups:
    off_h, cost = values["off_h"], values["cost"]
    is_read = (unit >= 0) & ~np.isnan(off_h) & ~np.isnan(cost)
    rows: dict[tuple[int, float], int] = {}
    for row in np.flatnonzero(is_read).tolist():
        if cost[rows.setdefault((unit[row], off_h[row]), row)] != cost[row]:
            text = f"this unit has two costs for a start after {off_h[row]:g} h"
            doubts.in_cell(table.columns["off_h"].place(row), text, "two start-up costs")
    order = np.array([rows[start] for start in sorted(rows)], np.int64)
    return Startups(unit[order], off_h[order], cost[order])


def check_first_state(system: System, table: Table, doubts: Findings) -> None:
    """What a unit did before the first period must agree with itself, and with what it must do in that period."""
    units = system.units
    was_off = units.in_service & (units.initial_h < 0)
    for row in np.flatnonzero(was_off & (units.p_prev > TOLERANCE_MW)).tolist():
        text = f"unit {units.names[row]!r} was off by its initial_h, but its p_prev is {mw(units.p_prev[row])}"
        doubts.in_cell(table.columns["p_prev"].place(row), text, "off with an output")
    rest_left_h = np.where(was_off, units.min_down_h + units.initial_h, 0.0)
    is_always_available = np.ones(len(units.names), bool)
    if system.availability:  # an outage may cover the rest, which the solve finds out
        is_always_available = (system.availability.upper_mw != 0).all(axis=0)
    for row in np.flatnonzero(units.must_run & is_always_available & (rest_left_h > 0)).tolist():
        text = f"unit {units.names[row]!r} must run, but by min_down_h it must still rest for {rest_left_h[row]:g} h"
        doubts.in_cell(table.columns["must_run"].place(row), text, "must run and rest")
