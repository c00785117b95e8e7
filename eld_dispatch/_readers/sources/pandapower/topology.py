"""A net's nodes, islands, branches and demand, from the same branch model that pandapower solves."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pandapower.pypower.idx_brch import BR_X, F_BUS, RATE_A, SHIFT, T_BUS, TAP
from pandapower.pypower.idx_bus import GS, PD

from ...._model import CaseError, Circuit, Floats, Ints, listed, mw
from ...._model.circuit import numbered_islands
from ...._model.network import Loads, Network
from ...cells import Findings, label
from .ac_grid import read_ac_grid
from .elements import Element, as_generators, flag, given_names, numbers, read_links, with_both_ends
from .internal import InternalTables, dc_tables

_END_COLUMNS = {
    "line": ["from_bus", "to_bus"],
    "impedance": ["from_bus", "to_bus"],
    "trafo": ["hv_bus", "lv_bus"],
    "switch": ["bus", "element"],
    "xward": ["bus", "bus"],
}
_STAR_POINT = -1


def read_network(net: Any, elements: list[Element], where: str, findings: Findings) -> Network:
    tables = dc_tables(net)
    buses = net.bus.index.to_numpy(np.int64)
    buses = buses[(tables.node_of[buses] < len(tables.bus)) & flag(net.bus, "in_service", True)]
    bus_node = tables.node_of[buses]

    unit_bus = _unit_buses(net, elements, buses)
    running = with_both_ends(elements, unit_bus >= 0)
    if cut_off := [f"dcline {elements[unit][1]}" for unit in np.flatnonzero((unit_bus >= 0) & ~running)]:
        findings.notes.append(f"One end of {listed(cut_off)} reaches no slack, so the line is left out.")
    unit_bus = np.where(running, unit_bus, 0)
    unit_node = bus_node[unit_bus]
    branch_nodes = tables.branch[:, [F_BUS, T_BUS]].real.astype(int)
    node_island = numbered_islands(len(tables.bus), branch_nodes, unit_node[running])
    unit_island = np.where(running, node_island[unit_node], -1)
    references, other_slacks = _slacks(net, elements, unit_island, findings)
    slacks = [elements[unit] for unit in references]

    names, ends, rating_mw = _branches(tables)
    reactance = tables.branch[:, BR_X].real
    if unusable := [names[row] for row in np.flatnonzero((reactance == 0) | ~np.isfinite(reactance))]:
        raise CaseError(f"{where}, {listed(unusable)}: the reactance is zero or missing")

    loads = _loads(net, buses, findings)
    load_mw = np.bincount(bus_node[loads.bus], loads.mw, len(tables.bus))
    return Network(
        net=net,
        circuit=_circuit(tables, unit_node, references),
        read_ac_grid=partial(read_ac_grid, where=where),
        elements=tuple(elements),
        unit_bus=unit_bus,
        unit_island=unit_island,
        buses=buses,
        bus_names=given_names(net.bus.loc[buses]),
        bus_node=bus_node,
        node_island=node_island,
        references=references,
        other_slacks=other_slacks,
        slack_angle=np.radians([net.ext_grid.va_degree[index] if kind == "ext_grid" else 0 for kind, index in slacks]),
        loads=loads,
        fixed_mw=_drawn_mw(tables, bus_node) - load_mw,
        branches=tuple(names),
        branch_ends=ends,
        rating_mw=rating_mw,
        emergency_mw=rating_mw * _by_branch(tables, _emergency_share),
        circuits=_by_branch(tables, _parallel_circuits).astype(np.int64),
        branch_labels=tuple(_by_branch(tables, _labels)),
        links=read_links(net, elements, running),
    )


def _drawn_mw(tables: InternalTables, bus_node: Ints) -> Floats:
    """By node. The conductance at a transformer's star point is its iron loss, and no demand."""
    is_bus = np.isin(np.arange(len(tables.bus)), bus_node)
    return np.asarray(tables.bus[:, PD].real + np.where(is_bus, tables.bus[:, GS].real, 0.0))


def _unit_buses(net: Any, elements: list[Element], buses: Ints) -> Ints:
    """Each unit's position in `buses`; -1 if it is out of service or not supplied."""
    position = {bus: index for index, bus in enumerate(buses.tolist())}
    kinds = {kind for kind, _ in elements}
    bus_of = {kind: as_generators(net, kind).bus.to_dict() for kind in kinds}
    return np.array([position.get(bus_of[kind].get(index), -1) for kind, index in elements])


def _slacks(net: Any, elements: list[Element], unit_island: Ints, findings: Findings) -> tuple[Ints, Ints]:
    """The first slack of each island, and all the others."""
    slack_gens = set(net.gen.index[flag(net.gen, "slack", False)])
    is_slack = np.array([kind == "ext_grid" or (kind == "gen" and index in slack_gens) for kind, index in elements])
    slacks = np.flatnonzero(is_slack & (unit_island >= 0))
    _, first_of_island = np.unique(unit_island[slacks], return_index=True)
    references = slacks[first_of_island]
    others = np.setdiff1d(slacks, references)
    if len(others):
        further = listed("{} {}".format(*elements[unit]) for unit in others)
        findings.notes.append(f"An island has several slacks. As in pandapower's OPF, the angle of {further} is free.")
    return references, others


def _branches(tables: InternalTables) -> tuple[list[str], Ints, Floats]:
    """Their names, the buses at their ends, and their limits in MW."""
    names, ends = [], [np.zeros((0, 2), np.int64)]
    for kind, table in tables.branch_elements.items():
        if kind == "trafo3w":
            hv, mv, lv = table[["hv_bus", "mv_bus", "lv_bus"]].to_numpy(np.int64).T
            star = np.full(len(table), _STAR_POINT)
            names += [f"{kind} {index} {side}" for side in ("hv", "mv", "lv") for index in table.index]
            ends += [np.column_stack(pair) for pair in ((hv, star), (star, mv), (star, lv))]
        else:
            names += [f"{kind} {index}" for index in table.index]
            ends.append(table[_END_COLUMNS[kind]].to_numpy(np.int64))
    names = [names[row] for row in tables.kept]
    rating_mw = tables.branch[:, RATE_A].real
    is_xward = np.array([name.startswith("xward") for name in names], dtype=bool)
    return names, np.concatenate(ends)[tables.kept], np.where((rating_mw > 0) & ~is_xward, rating_mw, np.inf)


def _by_branch(tables: InternalTables, values: Callable[[Any], Any]) -> np.ndarray:
    """From a value for each row of the net's tables. A three-winding transformer is three branches."""
    parts = [np.tile(values(table), 3 if kind == "trafo3w" else 1) for kind, table in tables.branch_elements.items()]
    return np.concatenate([np.zeros(0), *parts])[tables.kept]


def _emergency_share(table: Any) -> Floats:
    """Of the rating. pandapower's contingency analysis takes it from this column."""
    usual, after_outage = (numbers(table, f"max_loading_percent{end}") for end in ("", "_nminus1"))
    return np.divide(after_outage, usual, out=np.full(len(table), np.nan), where=(usual > 0) & (after_outage > 0))


def _parallel_circuits(table: Any) -> Floats:
    return np.fmax(numbers(table, "parallel"), 1.0)


def _labels(table: Any) -> np.ndarray:
    return np.array([label(name) for name in given_names(table)], dtype=object)


def _circuit(tables: InternalTables, unit_node: Ints, references: Ints) -> Circuit:
    from_node, to_node, reactance, tap, shift = tables.branch[:, [F_BUS, T_BUS, BR_X, TAP, SHIFT]].real.T
    return Circuit(
        base_mva=tables.base_mva,
        node_count=len(tables.bus),
        from_node=from_node.astype(np.int64),
        to_node=to_node.astype(np.int64),
        reactance_pu=reactance * np.where(tap == 0, 1.0, tap),
        shift_rad=np.radians(shift),
        reference_nodes=unit_node[references],
        unit_node=unit_node,
    ).checked()


def _loads(net: Any, supplied: Ints, findings: Findings) -> Loads:
    loads = net.load[~flag(net.load, "controllable", False)]
    bus, drawn = loads.bus.to_numpy(np.int64), (loads.p_mw * loads.scaling).to_numpy(float)
    served = np.isin(bus, supplied)
    if dead := sorted(set(net.bus.index[flag(net.bus, "in_service", True)]) - set(supplied.tolist())):
        findings.notes.append(f"Bus {listed(dead)} reaches no slack, so all that is on it is left out.")
    if not served.all():
        findings.notes.append(
            f"Unsupplied and left out: {mw(drawn[~served].sum())} of load {listed(loads.index[~served])}."
        )
    position = pd.Index(supplied).get_indexer(bus[served])
    return Loads(loads.index[served].to_numpy(np.int64), given_names(loads[served]), position, drawn[served])
