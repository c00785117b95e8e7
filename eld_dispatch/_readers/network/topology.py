"""A net's nodes, islands, branches and demand, from the same branch model that pandapower solves."""

import copy
from typing import Any

import numpy as np
from pandapower.auxiliary import _init_rundcpp_options
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower.idx_brch import BR_X, F_BUS, RATE_A, T_BUS
from pandapower.pypower.idx_bus import GS, PD
from pandapower.pypower.makeBdc import makeBdc
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._model.errors import CaseError
from ..._model.network import Circuit, Network
from ..._model.parts import Floats, Ints
from ..._model.text import listed, mw
from ..cells import Findings
from .units import Element, flag


def read_network(net: Any, elements: list[Element], where: str, findings: Findings) -> Network:
    work, model = _branch_model(net)
    count, node_of = len(model["bus"]), work._pd2ppc_lookups["bus"]
    buses = net.bus.index.to_numpy(np.int64)
    buses = buses[(node_of[buses] < count) & flag(net.bus, "in_service", True)]
    position = {bus: index for index, bus in enumerate(buses.tolist())}
    on_bus = {kind: net[kind].bus[flag(net[kind], "in_service", True)].to_dict() for kind in dict(elements)}
    unit_bus = np.array([position.get(on_bus[kind].get(index), -1) for kind, index in elements])
    unit_node, running = node_of[buses][unit_bus], unit_bus >= 0
    slack_gens = set(net.gen.index[flag(net.gen, "slack", False)])
    is_slack = np.array([kind == "ext_grid" or (kind == "gen" and index in slack_gens) for kind, index in elements])
    node_island = _islands(model, unit_node[running])
    slacks = np.flatnonzero(is_slack & running)
    references = slacks[np.unique(node_island[unit_node[slacks]], return_index=True)[1]]
    others = np.setdiff1d(slacks, references)
    names, ends, rating = _branches(work, model)
    reactance = model["branch"][:, BR_X].real
    if unusable := [names[row] for row in np.flatnonzero((reactance == 0) | ~np.isfinite(reactance))]:
        raise CaseError(f"{where}, {listed(unusable)}: the reactance is zero or missing")
    circuit = _circuit(model, unit_node[references])
    if len(others):
        further = listed("{} {}".format(*elements[unit]) for unit in others)
        findings.notes.append(f"An island has several slacks. As in pandapower's OPF, the angle of {further} is free.")
    load_mw = _loads(net, node_of, buses, count, findings)
    return Network(
        net=net,
        circuit=circuit,
        elements=tuple(elements),
        unit_bus=np.maximum(unit_bus, 0),
        unit_island=np.where(running, node_island[unit_node], -1),
        buses=buses,
        bus_node=node_of[buses],
        node_island=node_island,
        references=references,
        other_slacks=others,
        load_mw=load_mw,
        fixed_mw=(model["bus"][:, PD] + model["bus"][:, GS]).real - load_mw,
        branches=tuple(names),
        branch_ends=ends,
        rating_mw=rating,
    )


def _branch_model(net: Any) -> tuple[Any, dict[str, Any]]:
    """pandapower's internal tables, with the dispatched sgens taken out of the demand."""
    work = copy.copy(net)
    for name in ("bus", "gen", "ext_grid", "sgen", "line", "trafo", "trafo3w"):
        work[name] = net[name].copy()
        if name in ("line", "trafo", "trafo3w") and "max_loading_percent" not in net[name]:
            work[name]["max_loading_percent"] = np.nan  # or a power flow's model would rate the branch at 100 MVA
    work.sgen.loc[flag(net.sgen, "controllable", False), "p_mw"] = 0.0
    work._pd2ppc_lookups = {name: np.array([], np.int64) for name in ("bus", "bus_dc", "ext_grid", "gen", "branch")}
    options = {"trafo_model": "t", "switch_rx_ratio": 2, "trafo3w_losses": "hv"}
    options |= {name: value for name, value in net.get("user_pf_options", {}).items() if name in options}
    _init_rundcpp_options(work, trafo_loading="current", recycle=None, check_connectivity=True, **options)
    work._options["numba"] = False  # compiling would take longer than the work
    return work, _pd2ppc(work)[1]


def _islands(model: dict[str, Any], unit_nodes: Ints) -> Ints:
    ends, count = model["branch"][:, [F_BUS, T_BUS]].real.astype(int), len(model["bus"])
    total, island = connected_components(sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), (count, count)), False)
    by_size = np.argsort(-np.bincount(island[unit_nodes], minlength=total), kind="stable")
    return np.argsort(by_size)[island]


def _branches(work: Any, model: dict[str, Any]) -> tuple[list[str], Ints, Floats]:
    terminals = {"line": ("from_bus", "to_bus"), "trafo": ("hv_bus", "lv_bus"), "switch": ("bus", "element")}
    terminals |= {"impedance": terminals["line"], "xward": ("bus", "bus")}
    names, ends = [], [np.zeros((0, 2), np.int64)]
    for kind in work._pd2ppc_lookups["branch"]:
        table = work.switch[work._impedance_bb_switches] if kind == "switch" else work[kind]
        for side in ("hv", "mv", "lv") if kind == "trafo3w" else ("",):
            names += [f"{kind} {index} {side}".strip() for index in table.index]
            pairs = table[list(terminals.get(kind, (f"{side}_bus",) * 2))].to_numpy(np.int64, copy=True)
            if side:
                pairs[:, int(side == "hv")] = -1
            ends.append(pairs)
    kept = np.flatnonzero(model["internal"]["branch_is"])
    names, rating = [names[row] for row in kept], model["branch"][:, RATE_A].real
    limited = (rating > 0) & np.array([not name.startswith("xward") for name in names], dtype=bool)
    return names, np.concatenate(ends)[kept], np.where(limited, rating, np.inf)


def _circuit(model: dict[str, Any], reference_nodes: Ints) -> Circuit:
    susceptance, angles_to_flows, shifter_injection, shifter_flow, _ = makeBdc(model["bus"], model["branch"])
    count, base = len(model["bus"]), model["baseMVA"]
    free = np.setdiff1d(np.arange(count), reference_nodes)
    reduced = sparse.csr_array(susceptance)[free][:, free].real
    flows = sparse.csr_array(angles_to_flows)[:, free].real
    return Circuit(reduced, free, flows, -shifter_injection.real * base, shifter_flow.real * base, count)


def _loads(net: Any, node_of: Ints, supplied: Ints, count: int, findings: Findings) -> Floats:
    loads = net.load[flag(net.load, "in_service", True)]
    bus, drawn = loads.bus.to_numpy(np.int64), (loads.p_mw * loads.scaling).to_numpy(float)
    served = np.isin(bus, supplied)
    if dead := sorted(set(net.bus.index[flag(net.bus, "in_service", True)]) - set(supplied.tolist())):
        findings.notes.append(f"Bus {listed(dead)} reaches no slack, so all that is on it is left out.")
    if not served.all():
        findings.notes.append(
            f"Unsupplied and left out: {mw(drawn[~served].sum())} of load {listed(loads.index[~served])}."
        )
    return np.bincount(node_of[bus[served]], drawn[served], count).astype(float)
