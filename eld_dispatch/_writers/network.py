"""A network's results: tables of buses and branches, and the dispatched net."""

from pathlib import Path
from typing import Any

import numpy as np

from .._model.errors import CaseError
from .._model.parts import Floats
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
    is_first = np.isin(np.arange(len(network.buses)), np.unique(network.bus_node, return_index=True)[1])
    values: Columns = {
        "marginal_price": bus_prices(solution),
        "generation_mw": generation,
        "demand_mw": network.drawn_mw(demand.demand_mw)[:, network.bus_node] * is_first,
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

    net, ac = network.copy_of_net(), solution.ac
    angles = ac.va_degree if ac else network.angle_degree(solution.audit.output_mw, system.demand.demand_mw)
    with pandapower_silenced():
        running = system.running[period]
        network.set_points(net, solution.audit.output_mw[period], running, float(system.demand.demand_mw[period]))
        for unit in network.other_slacks:
            kind, index = network.elements[unit]
            if kind == "ext_grid":  # its angle is what sets its output in a power flow
                net.ext_grid.loc[index, "va_degree"] = angles[period, network.unit_bus[unit]]
                net.ext_grid.loc[index, "in_service"] = running[unit]
        pandapower.reset_results(net)
    net.converged = net.OPF_converged = False
    return net


def write_net(solution: Solution, path: Path) -> None:
    import pandapower

    net = dispatched_net(solution, 0)
    with pandapower_silenced():
        text = pandapower.to_json(net)
    write_files({path: lambda draft: draft.write_text(text, encoding="utf-8")}, solution.system.origin)
