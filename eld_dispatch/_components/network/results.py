"""A network's results: tables of buses and branches."""

from typing import Any, Literal

import numpy as np

from ..._model import Floats, Ints, Network, Solution, System
from ..._model.circuit import summed_by
from ..._model.network import limit_along
from ..._model.sections import NO_ROWS, Columns, Section, long_table, texts
from ..unserved import UnservedLoad
from .ties import tie_limits_mw, tie_prices

_AT_ANGLE_LIMIT_MW = 1e-3  # the last AC round may move a flow a little after it was priced
_OF_BINDING = ("period", "branch", "binding", "shadow_price")


def limits_hold_on(solution: Solution) -> Literal["ac", "linearised ac", "dc"] | None:
    """The flows that are within the branches' ratings. None without ratings, or without a feasible dispatch."""
    network, audit, ac = solution.system.network, solution.audit, solution.ac
    if network is None or audit is None or not audit.feasible:
        return None
    if network.ac_limits is None:
        return "dc" if np.isfinite(all_ratings_mw(solution.system)).any() else None
    is_borne_out = ac is not None and not ac.overloaded[:, network.ac_limits.covered].any()
    return "ac" if is_borne_out else "linearised ac"


def price_parts(solution: Solution) -> dict[str, Floats]:
    """By period and bus. They sum to its price; the energy part is the price at its island's slack."""
    network, price = solution.system.network, solution.bus_prices
    assert network
    energy = np.take_along_axis(price, network.by_period(len(price), _slack_buses), axis=1)
    delivered_share = 1.0 if network.bus_share is None else network.bus_share
    loss = energy * delivered_share - energy
    return {"energy_price": energy, "loss_price": loss, "congestion_price": price - energy - loss}


def _slack_buses(network: Network) -> Ints:
    """By bus: that of its island's reference."""
    return network.node_bus[network.slack_nodes[network.node_island[network.bus_node]]]


def unserved_by_bus(solution: Solution) -> Floats:
    """MW, by period and bus."""
    return _by_bus(solution, solution.system.unserved_units)


def _by_bus(solution: Solution, units: Ints) -> Floats:
    network = solution.system.network
    assert network and solution.audit
    return summed_by(solution.audit.output_mw[:, units], network.unit_bus[units], len(network.buses))


def bus_table(solution: Solution) -> Columns:
    network, audit, demand = solution.system.network, solution.audit, solution.system.demand
    if network is None or audit is None:
        return {}
    # Buses that switches join are one node, whose demand is shown at the first of them.
    is_first = np.isin(np.arange(len(network.buses)), network.node_bus)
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
    about = {"area": texts(network.tables.buses.area)} if network.tables else {"name": texts(network.bus_names)}
    return long_table(demand.periods, {"bus": network.buses, **about}, values)


def all_ratings_mw(system: System) -> Floats:
    """By period, then the least and the greatest flow, then each of the network's `branch_names`."""
    network, period_count = system.network, system.shape[0]
    assert network
    of_circuit = network.by_period(period_count, lambda state: state.capped(state.ratings_mw))
    return _with_ties(network, of_circuit, tie_limits_mw(network, period_count))


def _with_ties(network: Network, of_circuit: np.ndarray, of_ties: Any) -> np.ndarray:
    """Values whose last axis goes by branch, as one array by each of `branch_names`."""
    values = np.empty((*of_circuit.shape[:-1], len(network.branch_names)), of_circuit.dtype)
    values[..., ~network.is_tie], values[..., network.is_tie] = of_circuit, of_ties
    return values


def shadow_prices(solution: Solution) -> Floats:
    """By period and each of `branch_names`: what one more MW of its limit would save; 0 where none binds."""
    network, prices = solution.system.network, solution.prices
    assert network and prices
    shape = solution.system.shape[0], len(network.branches)
    of_circuit = np.zeros(shape) if prices.branch is None else np.abs(prices.branch)
    price = _with_ties(network, of_circuit, tie_prices(solution))
    return np.where(price > prices.least_binding, price, 0.0)


def branch_table(solution: Solution) -> Columns:
    network, audit, demand = solution.system.network, solution.audit, solution.system.demand
    if network is None or audit is None:
        return {}
    flow = network.carried_mw(audit.output_mw, demand)
    limit_mw = limit_along(flow, all_ratings_mw(solution.system))
    rating = np.where(np.isfinite(limit_mw), limit_mw, np.nan)
    loading = np.divide(np.abs(flow), rating, out=np.full(flow.shape, np.nan), where=rating > 0)
    values: Columns = {"flow_mw": flow, "rating_mw": rating, "loading": loading}
    if solution.prices:
        nearest = _with_ties(network, _nearest_limit(network, flow[:, ~network.is_tie]), "rating")
        values["shadow_price"] = shadow_prices(solution)
        values["binding"] = np.where(values["shadow_price"] > 0, nearest, "").astype(object)
    if solution.ac:
        values |= {"ac_loading": solution.ac.loading, "overloaded": solution.ac.overloaded}
    values["limit_on"] = np.where(np.isfinite(rating), "dc", "").astype(object)
    if network.ac_limits:
        values["limit_on"][:, network.ac_limits.covered] = "ac"
    from_bus, to_bus = _ends(network)
    keys = {"branch": texts(network.branch_names), "from_bus": from_bus, "to_bus": to_bus}
    return long_table(demand.periods, keys, values)


def _ends(network: Network) -> np.ndarray:
    if network.tables:
        return network.buses[np.array([network.tables.branches.from_bus, network.tables.branches.to_bus])]
    return np.where(network.branch_ends < 0, None, network.branch_ends.astype(object)).T  # type: ignore[call-overload]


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
    least_mw, most_mw = network.by_period(len(flow_mw), Network.flows_at_angle_limits_mw).swapaxes(0, 1)
    angle_room_mw = np.minimum(most_mw - flow_mw, flow_mw - least_mw)
    rating_mw = limit_along(flow_mw, network.by_period(len(flow_mw), lambda state: state.dc_ratings_mw))
    is_angle = angle_room_mw < rating_mw - np.abs(flow_mw)
    if network.ac_limits:  # the DC flow says nothing of the room under an AC rating
        is_angle &= ~network.ac_limits.covered | (angle_room_mw <= _AT_ANGLE_LIMIT_MW)
    return np.where(is_angle, "angle", "rating")
