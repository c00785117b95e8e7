"""The load that someone's dispatch leaves unserved → the outputs of the units that stand for it."""

from collections import Counter

import numpy as np

from .._model.errors import CaseError
from .._model.parts import TOLERANCE_MW, Floats
from .._model.schema import Field
from .._model.system import System
from .cells import Column, Findings, Grid, key, label, numbers
from .meaning.hints import Hints
from .outputs import is_unserved
from .tables.blocks import first_wide_row, plain_block

_UNSERVED = Field("the unserved load", "MW", 0.0, "", signed=True)  # a negative one is for the audit to name


def read_unserved(grid: Grid, system: System) -> Floats:
    """From a row for each period and bus that has any."""
    columns = {key(column.header): column for column in plain_block(grid, Hints(), first_wide_row(grid)).columns}
    amount = next((column for column in columns.values() if is_unserved(column.header)), None)
    period = columns.get("position") or columns.get("period")
    if amount is None or (period is None and system.shape[0] > 1):
        raise CaseError(f"{grid.where}: unserved load has the columns period and unserved_mw, and on a network bus")
    findings = Findings()
    values = numbers(amount, _UNSERVED, lambda _: "this row", findings)
    periods, places = _periods_by_label(system, by_position="position" in columns), _places(system)
    unserved_mw = np.zeros((system.shape[0], len(system.unserved_units)))
    for row in np.flatnonzero(values).tolist():
        when = periods.get(_text(period, row)) if system.shape[0] > 1 else 0
        bus = _text(columns.get("bus"), row) if system.network else ""
        if when is None:
            text = f"{_text(period, row)!r} does not name just one of the case's periods"
            findings.in_cell(amount.place(row), text, "unknown period")
        elif bus not in places:
            text = f"the case has no load at bus {bus!r}" if bus else "unserved load needs a bus that has load"
            findings.in_cell(amount.place(row), text, "unknown bus")
        else:
            unserved_mw[when, places[bus]] += values[row]
    findings.raise_any()
    return unserved_mw


def _text(column: Column | None, row: int) -> str:
    return label(column.cells[row]) if column else ""


def _periods_by_label(system: System, by_position: bool) -> dict[str, int]:
    labels = system.demand.periods
    if by_position:
        return {str(index + 1): index for index in range(len(labels))}
    count = Counter(labels)
    return {name: index for index, name in enumerate(labels) if count[name] == 1}


def _places(system: System) -> dict[str, int]:
    """Positions among the unserved units, by bus. With only one, it needs no name."""
    places = {"": 0} if len(system.unserved_units) == 1 else {}
    if network := system.network:
        buses = network.buses[network.unit_bus[system.unserved_units]]
        places |= {str(bus): index for index, bus in enumerate(buses.tolist())}
    return places


def from_total(total_mw: Floats | None, output_mw: Floats, system: System) -> tuple[System, Floats]:
    """From a total by period or, with none, from the shortfall. The case notes what was assumed."""
    load_mw = system.upper_mw[:, system.unserved_units]
    if total_mw is not None:
        unserved_mw = _shared(total_mw, load_mw)
    else:
        unserved_mw = _shortfall_mw(output_mw, load_mw, system)
        if unserved_mw.any():
            system = system.noting("No unserved load is given, so it is taken as what the outputs leave short.")
    if unserved_mw.any() and len(system.unserved_units) > 1:
        system = system.noting("Unserved load is not given by bus, so the loads share it in proportion.")
    return system, unserved_mw


def _shortfall_mw(output_mw: Floats, load_mw: Floats, system: System) -> Floats:
    """Each island has its own."""
    if network := system.network:
        short_mw = network.island_demand_mw(system.demand) - network.by_island(output_mw)
        island = network.unit_island[system.unserved_units]
    else:
        short_mw = (system.demand.demand_mw - output_mw.sum(axis=1))[:, None]
        island = np.zeros(1, np.int64)
    short_mw[:, 0] += system.loss_mw(output_mw)
    short_mw[short_mw <= TOLERANCE_MW] = 0
    unserved_mw = np.zeros(load_mw.shape)
    for index in np.unique(island):
        unserved_mw[:, island == index] = _shared(short_mw[:, index], load_mw[:, island == index])
    return np.minimum(unserved_mw, load_mw)


def _shared(total_mw: Floats, load_mw: Floats) -> Floats:
    all_mw = load_mw.sum(axis=1, keepdims=True)
    equal_shares = np.full(load_mw.shape, 1 / load_mw.shape[1])
    return np.asarray(total_mw[:, None] * np.divide(load_mw, all_mw, out=equal_shares, where=all_mw > 0))
