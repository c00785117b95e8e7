"""Someone's dispatch, from a file or Python values → its outputs, commitment, flows on ties and unserved load."""

import json
import os
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._components import Heat, Switching, commits
from .._components.finishing import ready_to_solve
from .._components.heat.data import DECISION
from .._components.unserved import UnservedLoad
from .._model import TOLERANCE_MW, Bools, CaseError, Field, Floats, GivenSchedule, Kind, System, Tolerance, counted
from .cells import Column, Findings, Grid, cell_address, key, label, numbers, rows_of
from .formats.files import read_bytes, read_grids
from .formats.text import decoded
from .given_heat import read_heat
from .meaning.hints import Hints
from .outputs import is_unserved, read_outputs, read_states
from .results.beside import with_tables_beside
from .results.of_report import refuse_totals_only
from .sources.frames import frame_grid
from .tables.blocks import first_wide_row, plain_block

_STATE_SHEET = re.compile(r"(?:unit)?(?:commitment|committed|status|states?|onoff|running)")

_UNSERVED = Field("the unserved load", "MW", 0.0, "", signed=True)  # a negative one is for the audit to name
_FLOW = Field("the flow", "MW", None, "")
_FLOW_HEADERS = ("flowmw", "dcflowmw")
_ROWS_TO_HEADER = 5
_MOST_TEXT_BYTES = 1_000_000
_REPORT_SHEETS = ("Schedule", "Units", "Commitment", "Unserved", "Heat")


@dataclass(frozen=True)
class GivenGrids:
    outputs: Grid
    states: Grid | None = None
    unserved: Grid | None = None
    flows: Grid | None = None
    heat: Grid | None = None
    text: str = field(default="", kw_only=True)  # of a small text file, which may be cut into cells in other ways


def read_dispatch(tables: GivenGrids, real: System, tolerance: Tolerance | None = None) -> tuple[System, GivenSchedule]:
    """`real` is the case before ties and unserved load are added as injections. The one returned has them."""
    system = ready_to_solve(real)
    outputs = read_outputs(tables.outputs, real)
    heat_mwth = read_heat(tables.heat or tables.outputs, real) if Heat.of(real).names else None
    output_mw = np.zeros(system.shape)
    output_mw[:, system.real_units] = outputs.output_mw
    on, open_states = system.available, np.zeros(system.shape, bool)
    if commits(system):
        states = np.ones(system.shape)
        states[:, system.real_units] = read_states(tables.states, real) if tables.states else outputs.states
        states[:, system.units.kind == Kind.STORE] = 1
        on = np.where(np.isnan(states), _implied_states(system, output_mw, tolerance), states == 1)
        taken_as_off = np.isnan(states) & system.available & ~on
        open_states = taken_as_off & (system.lower_mw <= 0)
        if taken_as_off.any():
            nothing = "0 MW, or within the tolerance of that," if tolerance else "0 MW"
            system = system.noting(f"Where no on/off state is given, a unit at {nothing} is taken as off.")
    elif _may_mean_off(real, outputs.output_mw):
        system = system.noting("A unit at 0 MW counts as running. If it is meant to be off, check with --commit.")
    ties = system.network.links if system.network and system.network.tables else None
    flow_mw = _read_flows(tables.flows, ties.names, system) if ties and tables.flows else None
    if ties and flow_mw is not None:
        output_mw[:, ties.sender], output_mw[:, ties.receiver] = -flow_mw, (1 - ties.loss_share) * flow_mw
        system = system.noting("The flows on ties are as given with the dispatch. Without them, they would be chosen.")
    has_open_ties = ties is not None and flow_mw is None
    if UnservedLoad.of(system).unserved_price is None:
        has_rows = tables.unserved is not None and len(tables.unserved.rows) > 1
        if has_rows or (outputs.unserved_mw is not None and outputs.unserved_mw.any()):
            system = system.noting("The dispatch lists unserved load, which counts only with --unserved-price.")
    elif tables.unserved:
        output_mw[:, system.unserved_units] = _read_unserved(tables.unserved, system)
    elif len(system.unserved_units) and not has_open_ties:
        system, output_mw[:, system.unserved_units] = _from_total(outputs.unserved_mw, output_mw, system, tolerance)
    is_unplaced = len(system.unserved_units) > 1 or (
        (system.has_ac_losses or has_open_ties) and len(system.unserved_units) > 0
    )
    has_open_shedding = (
        is_unplaced and not tables.unserved and (outputs.unserved_mw is None or outputs.unserved_mw.any())
    )
    infers_shedding = not tables.unserved and outputs.unserved_mw is None
    schedule = system.schedule(output_mw, on)
    if heat_mwth is not None:
        schedule = replace(schedule, decisions={DECISION: heat_mwth})
    elif Heat.of(real).names:
        system = system.noting("The dispatch gives no heat, so the cheapest that suits its outputs is taken.")
    return system, GivenSchedule(
        schedule, open_states, bool(has_open_shedding), has_open_ties, infers_shedding, tolerance
    )


def _implied_states(system: System, output_mw: Floats, tolerance: Tolerance | None) -> Bools:
    """A unit is off where it makes nothing, unless it must run and may do so at 0 MW."""
    makes_nothing = np.abs(output_mw) <= TOLERANCE_MW
    if tolerance:
        is_nearer_minimum = (system.lower_mw > 0) & (output_mw > system.lower_mw / 2)
        makes_nothing |= tolerance.is_trickle(system, output_mw) & ~is_nearer_minimum
    return ~makes_nothing | (Switching.of(system).must_run_in(system) & (system.lower_mw <= 0))


def _may_mean_off(system: System, output_mw: Floats) -> bool:
    """A unit is at 0 MW, where it could not run or would cost something."""
    matters = (system.lower_mw > 0) | (system.running_cost(system.schedule(output_mw)) > 0)
    return bool(((output_mw == 0) & matters).any())


def given_grids(given: Any, system: System, decimal: str | None = None) -> GivenGrids:
    if isinstance(given, str | os.PathLike):
        return _of_file(Path(given), system, decimal)
    if isinstance(given, Mapping) and isinstance(given.get("status"), str) and "periods" in given:
        return _of_result(given, "the dispatch", system)
    return GivenGrids(_value_grid(given, system))


def _of_file(path: Path, system: System, decimal: str | None) -> GivenGrids:
    data = read_bytes(path)
    if data.lstrip().startswith(b"{"):
        try:
            result = json.loads(data)
        except (ValueError, RecursionError):
            result = None
        return _of_result(result, str(path), system)
    needed = (*_REPORT_SHEETS, "Branches") if _has_ties(system) else _REPORT_SHEETS
    grids = {grid.name: grid for grid in with_tables_beside(read_grids(path, data, decimal), path, needed)}
    refuse_totals_only(list(grids.values()), str(path))
    states = unserved = flows = heat = None
    if len(grids) > 1:
        states = next((grids.pop(name) for name in list(grids) if _STATE_SHEET.fullmatch(key(name))), None)
        unserved = next((grids.pop(name) for name in list(grids) if key(name) == "unserved"), None)
        flows = next((grids.pop(name) for name in list(grids) if _holds_flows(grids[name])), None)
        heat = next((grids.pop(name) for name in list(grids) if key(name) == "heat"), None)
    for name in ("Schedule", "Units", *grids):  # a report's sheets, or else the first
        if name in grids:
            is_small_text = grids[name].is_text and len(data) <= _MOST_TEXT_BYTES
            text = decoded(path, data)[0] if is_small_text else ""
            return GivenGrids(grids[name], states, unserved, flows, heat, text=text)
    return GivenGrids(Grid(str(path), "", [], cell_address))


def _of_result(result: Any, where: str, system: System) -> GivenGrids:
    """Our own JSON. That of an earlier release has outputs only."""

    def grid(rows: Any) -> Grid:
        return replace(frame_grid(rows, "dispatch"), where=where)

    try:
        periods = list(result["periods"])
        outputs = [dict(period["output_mw"]) for period in periods]
        has_states = commits(system) and any("running" in period for period in periods)
        states = [_states_in(period) for period in periods] if has_states else None
        has_unserved = any("unserved_mw" in period for period in periods)
        unserved = _unserved_in(periods) if has_unserved else None
        flows = _flows_in(periods) if any(period.get("flow_mw") for period in periods) and _has_ties(system) else None
        heat = [{f"{name} heat": mwth for name, mwth in (period.get("heat_mwth") or {}).items()} for period in periods]
    except (ValueError, KeyError, TypeError, AttributeError):
        raise CaseError(f"{where}: not the JSON of a solve that found a dispatch") from None
    others = states, unserved, flows, heat if any(heat) else None
    return GivenGrids(grid(outputs), *(grid(rows) if rows else None for rows in others))


def _states_in(period: dict[str, Any]) -> dict[str, int]:
    running = period["running"]
    if not (isinstance(running, list) and set(running) <= set(period["output_mw"])):
        raise CaseError(f"in period {period.get('period')} of the dispatch, running must list names from output_mw")
    return dict.fromkeys(period["output_mw"], 0) | dict.fromkeys(running, 1)


def _unserved_in(periods: list[dict[str, Any]]) -> dict[str, list[Any]]:
    """As the columns of a report's Unserved sheet."""
    columns: dict[str, list[Any]] = {"position": [], "bus": [], "unserved_mw": []}
    for position, period in enumerate(periods, start=1):
        by_bus = period.get("bus_unserved_mw") or {None: period.get("unserved_mw")}
        for bus, unserved_mw in by_bus.items():
            if unserved_mw:
                for name, value in zip(columns, (position, bus, unserved_mw), strict=True):
                    columns[name].append(value)
    return columns


def _has_ties(system: System) -> bool:
    return system.network is not None and bool(system.network.is_tie.any())


def _flows_in(periods: list[dict[str, Any]]) -> dict[str, list[Any]]:
    """As the columns of a report's Branches sheet."""
    rows = [row for period in periods for row in period["flow_mw"].items()]
    return {"branch": [name for name, _ in rows], "flow_mw": [flow_mw for _, flow_mw in rows]}


def _holds_flows(grid: Grid) -> bool:
    return key(grid.name) == "branches" and any(key(text) in _FLOW_HEADERS for text in grid.texts(_ROWS_TO_HEADER))


def _read_flows(grid: Grid, ties: tuple[str, ...], system: System) -> Floats | None:
    """By period and tie, from a row for each branch in each period, in their order. None if any are missing."""
    columns = {key(column.header): column for column in plain_block(grid, Hints(), first_wide_row(grid)).columns}
    flows = next((columns[header] for header in _FLOW_HEADERS if header in columns), None)
    rows: dict[str, list[int]] = {name: [] for name in ties}
    for row in range(len(flows.cells) if flows else 0):
        rows.get(_text(columns.get("branch"), row), []).append(row)
    if flows is None or any(len(own) != system.shape[0] for own in rows.values()):  # a long report's sheet is cut
        return None
    findings = Findings()
    flow_mw = [numbers(rows_of(flows, own), _FLOW, lambda _: "this tie", findings) for own in rows.values()]
    findings.raise_any()
    return np.column_stack(flow_mw)


def _value_grid(given: Any, system: System) -> Grid:
    import pandas as pd

    if isinstance(given, pd.Series) and not isinstance(given.index, pd.RangeIndex):
        given = given.to_dict()
    if isinstance(given, Mapping):
        given = {name: np.atleast_1d(value) for name, value in given.items()}
    elif not isinstance(given, pd.DataFrame):
        values = np.atleast_2d(np.asarray(given, dtype=object))
        if values.shape == (1, system.shape[0] * system.shape[1]):  # a point of `objective`
            values = values.reshape(system.shape)
        if values.shape != system.shape:
            need = f"{counted(system.shape[0], 'period')} and {counted(system.shape[1], 'unit')}"
            raise CaseError(f"the outputs have the shape {values.shape}, but the case has {need}")
        given = pd.DataFrame(values, columns=list(system.units.names))
    elif set(range(system.shape[1])) <= {system.units.positions.get(label(header)) for header in given.columns}:
        given = given.reset_index(drop=True)
    return frame_grid(given, "dispatch")


def _read_unserved(grid: Grid, system: System) -> Floats:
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


def _from_total(
    total_mw: Floats | None, output_mw: Floats, system: System, tolerance: Tolerance | None
) -> tuple[System, Floats]:
    """From a total by period or, with none, from the shortfall. The case notes what was assumed."""
    load_mw = system.upper_mw[:, system.unserved_units]
    if total_mw is not None:
        unserved_mw = _shared(total_mw, load_mw)
    else:
        unserved_mw = _shortfall_mw(output_mw, load_mw, system, tolerance)
        if unserved_mw.any():
            system = system.noting("No unserved load is given, so it is taken as what the outputs leave short.")
    if unserved_mw.any() and len(system.unserved_units) > 1:
        system = system.noting("Unserved load is not given by bus, so the loads share it in proportion.")
    return system, unserved_mw


def _shortfall_mw(output_mw: Floats, load_mw: Floats, system: System, tolerance: Tolerance | None) -> Floats:
    """Each island has its own. What the tolerance of its outputs covers is none."""
    margin_mw = np.where(output_mw != 0, tolerance.of_value(output_mw), 0.0) if tolerance else np.zeros(system.shape)
    if network := system.network:
        short_mw = network.island_demand_mw(system.demand) - network.by_island(output_mw)
        island, noise_mw = network.unit_island[system.unserved_units], network.by_island(margin_mw)
    else:
        short_mw = (system.demand.demand_mw - output_mw.sum(axis=1))[:, None]
        island, noise_mw = np.zeros(1, np.int64), margin_mw.sum(axis=1, keepdims=True)
    short_mw[:, 0] += system.loss_mw(output_mw)
    short_mw[short_mw <= noise_mw + TOLERANCE_MW] = 0
    unserved_mw = np.zeros(load_mw.shape)
    for index in np.unique(island):
        unserved_mw[:, island == index] = _shared(short_mw[:, index], load_mw[:, island == index])
    return np.minimum(unserved_mw, load_mw)


def _shared(total_mw: Floats, load_mw: Floats) -> Floats:
    all_mw = load_mw.sum(axis=1, keepdims=True)
    equal_shares = np.full(load_mw.shape, 1 / load_mw.shape[1])
    return np.asarray(total_mw[:, None] * np.divide(load_mw, all_mw, out=equal_shares, where=all_mw > 0))
