"""A network's results: tables of buses and branches."""

from typing import Literal

import numpy as np

from ..._model import Floats, Ints, Network, Solution
from ..._model.sections import NO_ROWS, Columns, Section, long_table
from ..unserved import UnservedLoad

_AT_ANGLE_LIMIT_MW = 1e-3  # the last AC round may move a flow a little after it was priced
_OF_BINDING = ("period", "branch", "binding", "shadow_price")


def limits_hold_on(solution: Solution) -> Literal["ac", "linearised ac", "dc"] | None:
    """The flows that are within the branches' ratings. None without ratings, or without a feasible dispatch."""
    network, audit, ac = solution.system.network, solution.audit, solution.ac
    if network is None or audit is None or not audit.feasible:
        return None
    if network.ac_limits is None:
        return "dc" if np.isfinite(network.rating_mw).any() else None
    is_borne_out = ac is not None and not ac.overloaded[:, network.ac_limits.covered].any()
    return "ac" if is_borne_out else "linearised ac"


def price_parts(solution: Solution) -> dict[str, Floats]:
    """By period and bus. They sum to its price; the energy part is the price at its island's slack."""
    network, price = solution.system.network, solution.bus_prices
    assert network
    slack_bus = network.unit_bus[network.references]
    energy = price[:, slack_bus[network.node_island[network.bus_node]]]
    delivered_share = 1.0 if network.bus_share is None else network.bus_share
    loss = energy * delivered_share - energy
    return {"energy_price": energy, "loss_price": loss, "congestion_price": price - energy - loss}


def unserved_by_bus(solution: Solution) -> Floats:
    """MW, by period and bus."""
    return _by_bus(solution, solution.system.unserved_units)


def _by_bus(solution: Solution, units: Ints) -> Floats:
    network = solution.system.network
    assert network and solution.audit
    output_mw = np.zeros((solution.system.shape[0], len(network.buses)))
    np.add.at(output_mw.T, network.unit_bus[units], solution.audit.output_mw[:, units].T)
    return output_mw


def bus_table(solution: Solution) -> Columns:
    network, audit, demand = solution.system.network, solution.audit, solution.system.demand
    if network is None or audit is None:
        return {}
    # Buses that switches join are one node, whose demand is shown at the first of them.
    _, first_buses = np.unique(network.bus_node, return_index=True)
    is_first = np.isin(np.arange(len(network.buses)), first_buses)
    values: Columns = {
        "marginal_price": solution.bus_prices,
        **price_parts(solution),
        "generation_mw": _by_bus(solution, solution.system.real_units),
        "demand_mw": np.where(is_first, network.drawn_mw(demand)[:, network.bus_node], 0.0),
    }
    if UnservedLoad.of(solution.system).unserved_price is not None:
        values["unserved_mw"] = unserved_by_bus(solution)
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
        shadow_price = np.zeros_like(flow) if prices.branch is None else np.abs(prices.branch)
        binds = shadow_price > prices.least_binding
        values["shadow_price"] = np.where(binds, shadow_price, 0.0)
        values["binding"] = np.where(binds, _nearest_limit(network, flow), "").astype(object)
    if solution.ac:
        values |= {"ac_loading": solution.ac.loading, "overloaded": solution.ac.overloaded}
    values["limit_on"] = np.broadcast_to(_limited_flow(network), flow.shape)
    ends = np.where(network.branch_ends < 0, None, network.branch_ends.astype(object))  # type: ignore[call-overload]
    keys = {"branch": np.array(network.branches, dtype=object), "from_bus": ends[:, 0], "to_bus": ends[:, 1]}
    return long_table(demand.periods, keys, values)


def binding_branches(solution: Solution) -> Columns:
    """The branches whose limit has a shadow price."""
    table = branch_table(solution)
    names = _OF_BINDING
    if "binding" not in table:
        return {name: np.zeros(0) for name in names}
    return {name: table[name][table["binding"] != ""] for name in names}


def branch_prices(solution: Solution, limit: Literal["rating", "angle"]) -> Floats:
    """By period and branch: the shadow price of one kind of limit."""
    table = branch_table(solution)
    return np.where(table["binding"] == limit, table["shadow_price"], 0.0).reshape(solution.system.shape[0], -1)


def branch_section(solution: Solution) -> Section:
    columns, remark = branch_table(solution), ""
    is_on_ac = columns["limit_on"] == "ac"
    columns["limit_on"] = np.array([f"{flow.upper()} flow" if flow else "" for flow in columns["limit_on"]])
    if is_on_ac.any():
        remark = "Where a limit applies to the AC flow, read the AC loading. The DC flow is then only an estimate."
        for name in ("rating_mw", "loading"):  # of the DC flow, which may pass a rating that the AC flow keeps to
            columns[name] = np.where(is_on_ac, np.nan, columns[name])
            if np.isnan(columns[name]).all():
                del columns[name]
    if "binding" not in columns:
        return Section("Branches", columns, remark, notable=NO_ROWS)
    binds = columns["binding"] != ""
    return Section("Branches", columns, remark, binds, _OF_BINDING, "Branch limits that bind", is_folded=True)


def _nearest_limit(network: Network, flow_mw: Floats) -> np.ndarray:
    """By period and branch: which of its limits a shadow price belongs to."""
    least_mw, most_mw = network.flows_at_angle_limits_mw()
    angle_room_mw = np.minimum(most_mw - flow_mw, flow_mw - least_mw)
    is_angle = angle_room_mw < network.dc_rating_mw - np.abs(flow_mw)
    if network.ac_limits:  # the DC flow says nothing of the room under an AC rating
        is_angle &= ~network.ac_limits.covered | (angle_room_mw <= _AT_ANGLE_LIMIT_MW)
    return np.where(is_angle, "angle", "rating")


def _limited_flow(network: Network) -> np.ndarray:
    """By branch: the flow that its rating applies to."""
    flow = np.where(np.isfinite(network.dc_rating_mw), "dc", "").astype(object)
    if network.ac_limits:
        flow[network.ac_limits.covered] = "ac"
    return flow
