"""Ties: the branches of a table that have no reactance. Each becomes a pair of injections, as a DC line is."""

from dataclasses import replace

import numpy as np

from ..._model import Floats, Kind, Network, Solution, System
from ..._model.audit import NEAR_MW
from ..._model.network import Links
from ..._model.sections import texts
from ..injections import with_kink_at_zero, with_unlisted_injections

_PLACEHOLDER_MULTIPLE = 2  # of the most that a tie could be asked to carry, were there no loops
_LEAST_PLACEHOLDER_MW = 10.0
_NO_LIMIT_MW = 1e8  # a limit of this size stands for none


def with_ties(system: System) -> System:
    """All from ends, and then all to ends. A from end's output is −flow, and it bears the cost."""
    network = system.network
    if network is None or network.tables is None or not network.is_tie.any() or network.links:
        return system
    table, is_tie = network.tables.branches, network.is_tie
    names, efficiency, cost = texts(table.names)[is_tie], table.efficiency[is_tie], table.cost[is_tie]
    limits_mw = np.array(end_limits_mw(-table.limit_back_mw[is_tie], table.limit_mw[is_tie], efficiency))
    has_none = np.abs(limits_mw) >= _NO_LIMIT_MW
    pmin, pmax = np.where(has_none, np.sign(limits_mw) * _placeholder_mw(system), limits_mw)
    sender = len(system.units.names) + np.arange(len(names))
    ends = [f"{name} ({end} end)" for end in ("from", "to") for name in names]
    columns = {"pmin": pmin, "pmax": pmax, "has_no_pmin": has_none[0], "has_no_pmax": has_none[1]}
    system = with_unlisted_injections(system, Kind.TIE_END, ends, **columns)
    network = network.with_units_at(np.append(table.from_bus[is_tie], table.to_bus[is_tie]), "tie")
    links = Links(tuple(names), sender, sender + len(names), 1 - efficiency, np.zeros(len(names)))
    system = replace(system, network=replace(network, links=links))
    return with_kink_at_zero(system, sender[cost != 0], -cost[cost != 0], cost[cost != 0])


def end_limits_mw(least_mw: Floats, most_mw: Floats, efficiency: Floats) -> tuple[Floats, Floats]:
    """The lower and the upper limits of the ends' outputs, from those of the ties' flows."""
    lower_mw = np.concatenate([-most_mw, efficiency * least_mw], axis=-1)
    upper_mw = np.concatenate([-least_mw, efficiency * most_mw], axis=-1)
    return lower_mw + 0.0, upper_mw + 0.0  # never −0


def _placeholder_mw(system: System) -> float:
    """For a tie with no limit. It is moved out if it binds."""
    network = system.network
    assert network and network.tables
    drawn_mw = np.abs(network.drawn_mw(system.demand)).sum(axis=1).max()
    forced_mw = np.maximum(np.maximum(system.lower_mw, -system.upper_mw), 0).sum(axis=1).max()
    least_flows_mw = np.maximum(-network.tables.branches.limit_back_mw, 0).sum()
    traded_mw = min(np.maximum(-system.units.pmin, 0).sum(), np.maximum(system.units.pmax, 0).sum())
    size_mw = float(drawn_mw + forced_mw + least_flows_mw + (traded_mw if traded_mw < _NO_LIMIT_MW else 0.0))
    return max(_PLACEHOLDER_MULTIPLE * size_mw, _LEAST_PLACEHOLDER_MW)


def _caps_mw(network: Network, period_count: int) -> Floats:
    """By period and tie."""
    if (events := network.events) is None:
        return np.full((period_count, np.count_nonzero(network.is_tie)), np.inf)
    return np.where(events.is_out, 0.0, events.cap_mw)[:, network.is_tie][events.state]


def tie_limits_mw(network: Network, period_count: int) -> Floats:
    """By period, then the least and the greatest flow, then tie."""
    if network.tables is None:
        return np.zeros((period_count, 2, 0))
    table, cap_mw = network.tables.branches, _caps_mw(network, period_count)[:, None]
    return np.clip(np.array([-table.limit_back_mw, table.limit_mw])[:, network.is_tie], -cap_mw, cap_mw)


def tie_prices(solution: Solution) -> Floats:
    """By period and tie: what one more MW of a limit that it is at would save, by the prices at its ends."""
    network, period_count = solution.system.network, solution.system.shape[0]
    assert network
    if network.tables is None or network.links is None:
        return np.zeros((period_count, 0))
    table, is_tie, price = network.tables.branches, network.is_tie, solution.bus_prices
    flow_mw = -solution.schedule.output_mw[:, network.links.sender]
    gain = table.efficiency[is_tie] * price[:, table.to_bus[is_tie]] - price[:, table.from_bus[is_tie]]
    least_mw, most_mw = tie_limits_mw(network, period_count).swapaxes(0, 1)
    cost = table.cost[is_tie]
    # A way that is closed has no limit to ease.
    forward = np.where((most_mw != 0) & (flow_mw >= most_mw - NEAR_MW), gain - cost, 0.0)
    back = np.where((least_mw != 0) & (flow_mw <= least_mw + NEAR_MW), np.sign(least_mw) * cost - gain, 0.0)
    return np.fmax(np.fmax(forward, back), 0.0)
