"""A network's results: tables of buses and branches."""

import numpy as np

from .._model.parts import Floats
from .._model.solution import Solution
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
        "demand_mw": np.where(is_first, network.drawn_mw(demand)[:, network.bus_node], 0.0),
    }
    if solution.ac:
        values |= {"vm_pu": solution.ac.vm_pu, "out_of_range": solution.ac.out_of_range}
    return long_table(demand.periods, {"bus": network.buses, "name": np.array(network.bus_names, dtype=object)}, values)


def branch_table(solution: Solution) -> Columns:
    network, audit, demand = solution.system.network, solution.audit, solution.system.demand
    if network is None or audit is None:
        return {}
    prices = solution.prices
    flow = network.flow_mw(audit.output_mw, demand)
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
