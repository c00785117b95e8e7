"""The dispatch as a pandapower net: a copy of the net that it came from, or a MATPOWER case converted."""

import copy
from typing import Any

import numpy as np
import pandapower

from .._components.network.results import unserved_by_bus
from .._model import Bools, CaseError, Floats, Ints, Network, Solution, System, listed
from .._model import matpower as mp
from .._model.matpower import MatpowerCase
from .._model.silence import pandapower_silenced
from .matpower import ac_grid_to_convert, angles_degrees

_LEAST_SENT_MW = 1e-12  # on an idle DC line, whose direction is the sign of its power
_UNRATED = 99_999.0  # kA or MVA: pandapower's own mark for a branch without a rating
_UNKNOWN_KV = 1.0  # a case in per unit need not give its voltages
_HERTZ = 50.0  # only turns susceptance into capacitance and back


def dispatched_net(solution: Solution, period: int) -> Any:
    system, network = solution.system, solution.system.network
    assert network
    assert solution.audit
    output_mw, demand, running = solution.audit.output_mw, system.demand, solution.on[period]
    angles = angles_degrees(solution)
    with pandapower_silenced():
        net = copy.deepcopy(network.net)
        net.load.loc[network.loads.ids, "scaling"] *= network.load_scale(demand)[period]
        _shed_load(net, solution, period)
        _set_outputs(net, network, output_mw[period], running)
        _set_transfers(net, network, output_mw[period], running)
        for unit in network.other_slacks:
            kind, index = network.elements[unit]
            if kind == "ext_grid":  # its angle is what sets its output in a power flow
                net.ext_grid.loc[index, "va_degree"] = angles[period, network.unit_bus[unit]]
                net.ext_grid.loc[index, "in_service"] = running[unit]
            else:
                net.gen.loc[index, "slack"] = False
        pandapower.reset_results(net)
    net.converged = net.OPF_converged = False
    return net


def _shed_load(net: Any, solution: Solution, period: int) -> None:
    """The loads at a bus each lose the same share of their active power."""
    system, network = solution.system, solution.system.network
    assert network
    if not len(system.unserved_units):
        return
    loads = network.loads
    load_mw = np.maximum(network.load_scale(system.demand)[period] * loads.mw, 0)
    at_bus_mw = np.bincount(loads.bus, load_mw)[loads.bus]
    unserved_mw = unserved_by_bus(solution)[period, loads.bus]
    share = np.divide(unserved_mw, at_bus_mw, out=np.zeros(len(load_mw)), where=load_mw > 0)
    net.load.loc[loads.ids, "p_mw"] *= 1 - share


def _set_outputs(net: Any, network: Network, output_mw: Floats, running: Bools) -> None:
    in_service = running.copy()
    in_service[network.references] = True  # without its slack, an island would have no power flow
    for table in ("gen", "sgen", "load", "storage"):
        units = [unit for unit, (kind, _) in enumerate(network.elements) if kind == table]
        units = [unit for unit in units if network.unit_island[unit] >= 0]
        rows = [network.elements[unit][1] for unit in units]
        if table in ("load", "storage"):  # their power counts as drawn, and their reactive power stays as it was
            net[table].loc[rows, "p_mw"] = 0.0 - output_mw[units]
            net[table].loc[rows, "q_mvar"] *= network.net[table].loc[rows, "scaling"]
        else:
            net[table].loc[rows, "p_mw"] = output_mw[units]
        net[table].loc[rows, "scaling"] = 1.0
        net[table].loc[rows, "in_service"] = in_service[units]


def _set_transfers(net: Any, network: Network, output_mw: Floats, running: Bools) -> None:
    """A DC line's p_mw is the power sent, and is negative from to_bus to from_bus."""
    net.dcline["in_service"] = False  # one with an end that is not supplied would still draw power at the other
    if (links := network.links) is None:
        return
    for sender, receiver in zip(links.sender, links.receiver, strict=True):
        end, index = network.elements[sender]
        sent_mw = max(-output_mw[sender], _LEAST_SENT_MW)
        net.dcline.loc[index, "p_mw"] = sent_mw if end == "dcline from" else -sent_mw
        net.dcline.loc[index, "in_service"] = running[sender] and running[receiver]


def check_convertible(system: System) -> None:
    network = system.network
    assert network
    obstacle = ""
    if network.links:
        obstacle = f"{listed(network.links.names)}, as pandapower's DC lines have other limits and losses"
    elif len(ties := np.flatnonzero(network.circuit.reactance_pu == 0)):
        obstacle = f"{listed(network.branches[row] for row in ties)}, whose reactance is 0"
    if obstacle:
        raise CaseError(f"{system.label}: a pandapower net cannot hold {obstacle}; --write-net can write .m or .mat")
    ac_grid_to_convert(network)


def net_of_case(case: MatpowerCase, system: System) -> Any:
    """With the same power flow. An element's index is its row less 1.

    Isolated buses, and branches and generators that are out of service, are left out.
    """
    check_convertible(system)
    network = system.network
    assert network
    bus = case.bus[case.bus_rows(network.buses.astype(float))]
    kv = np.where(bus[:, mp.BASE_KV] > 0, bus[:, mp.BASE_KV], _UNKNOWN_KV)
    with pandapower_silenced():
        net = pandapower.create_empty_network(name=system.name, f_hz=_HERTZ, sn_mva=case.base_mva)
        pandapower.set_user_pf_options(net, trafo_loading="power")
        pandapower.create_buses(net, len(bus), kv, index=network.buses, name=list(network.bus_names))
        net.bus["min_vm_pu"], net.bus["max_vm_pu"] = bus[:, mp.VMIN], bus[:, mp.VMAX]
        if len(loaded := network.loads.bus):
            at = network.buses[loaded]
            pandapower.create_loads(net, at, bus[loaded, mp.PD], bus[loaded, mp.QD], index=at, controllable=False)
        shunt_mvar = bus[:, mp.BS] + _add_branches(net, case, network, kv)
        if len(nodes := np.flatnonzero((shunt_mvar != 0) | (bus[:, mp.GS] != 0))):
            pandapower.create_shunts(
                net, network.buses[nodes], -shunt_mvar[nodes], p_mw=bus[nodes, mp.GS], vn_kv=kv[nodes]
            )
        _add_generators(net, case, system, bus)
    return net


def _add_branches(net: Any, case: MatpowerCase, network: Network, kv: Floats) -> Floats:
    """Gives, by node, the charging Mvar of the transformers, which pandapower's cannot have themselves."""
    names = np.array(network.branches, dtype=object)
    rows = np.array([int(name.removeprefix("branch ")) - 1 for name in names], dtype=np.int64)
    branch, start, end = case.branch[rows], network.circuit.from_node, network.circuit.to_node
    r, x, b, tap = branch[:, mp.BR_R], branch[:, mp.BR_X], branch[:, mp.BR_B], mp.tap_ratio(branch)
    rating_mva = branch[:, mp.RATE_A]
    is_rated = (rating_mva > 0) & np.isfinite(rating_mva)
    is_line = (tap == 1) & (branch[:, mp.SHIFT] == 0) & (kv[start] == kv[end])

    def columns(chosen: Ints, **values: np.ndarray) -> dict[str, Any]:
        shared = {"index": rows, "name": names, "max_loading_percent": np.full(len(rows), 100.0)}
        return {name: column[chosen] for name, column in (values | shared).items()}

    if len(lines := np.flatnonzero(is_line)):
        base_ohm = kv[end] ** 2 / case.base_mva
        values = columns(
            lines,
            from_buses=network.buses[start],
            to_buses=network.buses[end],
            r_ohm_per_km=r * base_ohm,
            x_ohm_per_km=x * base_ohm,
            c_nf_per_km=1e9 * b / base_ohm / (2 * np.pi * _HERTZ),
            max_i_ka=np.where(is_rated, rating_mva / (np.sqrt(3) * kv[end]), _UNRATED),
        )
        pandapower.create_lines_from_parameters(net, length_km=1.0, **values)
    if len(transformers := np.flatnonzero(~is_line)):
        rated_mva = np.where(is_rated, rating_mva, _UNRATED)
        to_percent = 100 * rated_mva / case.base_mva
        values = columns(  # the ratio is at the from end, so that is the "hv" side whatever its voltage
            transformers,
            hv_buses=network.buses[start],
            lv_buses=network.buses[end],
            sn_mva=rated_mva,
            vn_hv_kv=kv[start] * tap,
            vn_lv_kv=kv[end],
            vkr_percent=r * to_percent,
            vk_percent=np.sign(x) * np.hypot(r, x) * to_percent,
            shift_degree=branch[:, mp.SHIFT],
        )
        pandapower.create_transformers_from_parameters(net, pfe_kw=0.0, i0_percent=0.0, **values)
    half_mvar = np.where(is_line, 0.0, b / 2 * case.base_mva)
    return np.bincount(np.append(start, end), np.append(half_mvar / tap**2, half_mvar), len(kv)).astype(float)


def _add_generators(net: Any, case: MatpowerCase, system: System, bus: Floats) -> None:
    network = system.network
    assert network
    gen, node = case.gen, network.unit_node[: len(case.gen)]
    running = np.flatnonzero(system.units.in_service[: len(gen)] & (gen[:, mp.GEN_STATUS] > 0))
    held_vm_pu = np.full(len(bus), np.nan)
    held_vm_pu[node[running]] = gen[running, mp.VG]  # the last generator on a bus sets its voltage, as in MATPOWER
    kinds = np.where(bus[node, mp.BUS_TYPE] == mp.PQ, "sgen", "gen").astype(object)
    kinds[network.references] = "ext_grid"
    at, names = network.buses[node], np.array(system.units.names, dtype=object)

    for unit in network.references.tolist():
        voltage = {"vm_pu": held_vm_pu[node[unit]], "va_degree": bus[node[unit], mp.VA]}
        pandapower.create_ext_grid(net, at[unit], index=unit, name=names[unit], **voltage)
    if len(units := running[kinds[running] == "gen"]):
        pandapower.create_gens(net, at[units], gen[units, mp.PG], held_vm_pu[node[units]], index=units)
    if len(units := running[kinds[running] == "sgen"]):
        pandapower.create_sgens(net, at[units], gen[units, mp.PG], gen[units, mp.QG], index=units)
    limits = {"min_p_mw": mp.PMIN, "max_p_mw": mp.PMAX, "min_q_mvar": mp.QMIN, "max_q_mvar": mp.QMAX}
    for kind in ("ext_grid", "gen", "sgen"):
        table = net[kind]
        table["name"], table["controllable"] = names[table.index], kind != "ext_grid"
        for name, column in limits.items():
            given = gen[table.index, column]
            table[name] = np.where(np.isfinite(given), given, np.nan)
    _add_costs(net, system, running, kinds)


def _add_costs(net: Any, system: System, running: Ints, kinds: np.ndarray) -> None:
    curves = system.curves
    is_piecewise = np.bincount(curves.unit)[running] > 1
    if len(units := running[~is_piecewise]):
        rows = curves.first_rows[units]
        terms = {"cp0_eur": curves.cost_const[rows], "cp2_eur_per_mw2": curves.cost_quad[rows]}
        pandapower.create_poly_costs(net, units, list(kinds[units]), curves.cost_linear[rows], check=False, **terms)
    segments = np.column_stack([curves.pmin, curves.pmax, curves.cost_linear])
    for unit in running[is_piecewise].tolist():
        pandapower.create_pwl_cost(net, unit, kinds[unit], segments[curves.unit == unit].tolist(), check=False)
