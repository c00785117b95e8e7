"""A network's results: tables of buses and branches, and the dispatched net."""

import copy
from pathlib import Path
from typing import Any

import numpy as np

from .._model.errors import CaseError
from .._model.network import Network
from .._model.parts import Bools, Floats
from .._model.silence import pandapower_silenced
from .._model.solution import Solution
from .atomic import write_files
from .result_tables import Columns, long_table


def bus_prices(solution: Solution) -> Floats:
    """The cost of one more MW of load at each bus."""
    network, prices = solution.system.network, solution.prices
    assert network
    if prices is None or prices.bus is None:
        return np.full((solution.system.shape[0], len(network.buses)), np.nan)
    return prices.bus


def bus_table(solution: Solution) -> Columns:
    network, audit, demand = solution.system.network, solution.audit, solution.system.demand
    if network is None or audit is None:
        return {}
    generation = np.zeros((len(demand.periods), len(network.buses)))
    np.add.at(generation.T, network.unit_bus, audit.output_mw.T)
    # Buses that switches join are one node, whose demand is shown at the first of them.
    _, first_buses = np.unique(network.bus_node, return_index=True)
    is_first = np.isin(np.arange(len(network.buses)), first_buses)
    values: Columns = {
        "marginal_price": bus_prices(solution),
        "generation_mw": generation,
        "demand_mw": np.where(is_first, network.drawn_mw(demand.demand_mw)[:, network.bus_node], 0.0),
    }
    if solution.ac:
        values |= {"vm_pu": solution.ac.vm_pu, "out_of_range": solution.ac.out_of_range}
    names = ["" if name is None or name != name else str(name) for name in network.net.bus["name"][network.buses]]
    return long_table(demand.periods, {"bus": network.buses, "name": np.array(names, dtype=object)}, values)


def branch_table(solution: Solution) -> Columns:
    network, audit, demand = solution.system.network, solution.audit, solution.system.demand
    if network is None or audit is None:
        return {}
    prices = solution.prices
    flow = network.flow_mw(audit.output_mw, demand.demand_mw)
    rating = np.where(np.isfinite(network.rating_mw), network.rating_mw, np.nan)
    values: Columns = {
        "flow_mw": flow,
        "rating_mw": np.broadcast_to(rating, flow.shape),
        "loading": np.abs(flow) / rating,
    }
    if prices:
        values["shadow_price"] = np.zeros_like(flow) if prices.branch is None else np.abs(prices.branch)
    if solution.ac:
        values |= {"ac_loading": solution.ac.loading, "overloaded": solution.ac.overloaded}
    ends = np.where(network.branch_ends < 0, None, network.branch_ends.astype(object))  # type: ignore[call-overload]
    keys = {"branch": np.array(network.branches, dtype=object), "from_bus": ends[:, 0], "to_bus": ends[:, 1]}
    return long_table(demand.periods, keys, values)


def dispatched_net(solution: Solution, period: int) -> Any:
    system, network = solution.system, solution.system.network
    if network is None or solution.audit is None:
        raise CaseError(
            f"{system.label}: {'there is no dispatch to write' if network else 'this case is not a network'}"
        )
    if not 0 <= period < system.shape[0]:
        raise CaseError(f"{system.label}: period must be a position from 0 to {system.shape[0] - 1}, not {period}")
    import pandapower

    output_mw, demand_mw, running = solution.audit.output_mw, system.demand.demand_mw, system.running[period]
    if solution.ac:
        angles = solution.ac.va_degree
    else:
        angles = np.degrees(network.node_angles(output_mw, demand_mw)[:, network.bus_node])
    with pandapower_silenced():
        net = copy.deepcopy(network.net)
        _set_outputs(net, network, output_mw[period], running)
        net.load["scaling"] = net.load["scaling"] * network.load_scale(demand_mw)[period]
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


def _set_outputs(net: Any, network: Network, output_mw: Floats, running: Bools) -> None:
    in_service = running.copy()
    in_service[network.references] = True  # without its slack, an island would have no power flow
    for table in ("gen", "sgen"):
        units = [unit for unit, (kind, _) in enumerate(network.elements) if kind == table]
        units = [unit for unit in units if network.unit_island[unit] >= 0]
        rows = [network.elements[unit][1] for unit in units]
        net[table].loc[rows, "p_mw"] = output_mw[units]
        net[table].loc[rows, "scaling"] = 1.0
        net[table].loc[rows, "in_service"] = in_service[units]


def write_net(solution: Solution, path: Path) -> None:
    import pandapower

    net = dispatched_net(solution, 0)
    with pandapower_silenced():
        text = pandapower.to_json(net)
    write_files({path: lambda draft: draft.write_text(text, encoding="utf-8")}, solution.system.origin)
