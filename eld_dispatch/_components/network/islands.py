"""The balance of each island but the main one, whose own is what the whole balance leaves.

Branches that are out may cut off further islands, so a subject is an island's reference node.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._model import TOLERANCE_MW, Floats, Ints, Network, Prices, Schedule, Solution, System, listed, mw
from ..._model.audit import Constraints
from ..._model.circuit import summed_by
from ..._program import Model, Problem
from ..component import Component, Miss
from ..unserved import UnservedLoad


@dataclass(frozen=True, eq=False)
class Islands(Component):
    name = "island balance"
    span = "period"
    moves_prices = True

    def can_bind(self, problem: Problem) -> bool:
        network = problem.system.network
        return network is not None and len(_further_slacks(network, problem.periods)) > 0

    def are_cut_by_events(self, problem: Problem) -> bool:
        network = problem.system.network
        assert network
        return len(_further_slacks(network, problem.periods)) >= network.island_count

    def formulate(self, model: Model) -> None:
        """Σ (1 − B0)·P = the island's needs, since its losses have no quadratic term."""
        problem, network = model.problem, model.system.network
        assert network
        share = np.broadcast_to(1 - model.fleet.b0, model.fleet.shape)
        for held, state in network.states(problem.periods):
            needs = _needs_mw(state, problem.whole.derived(_drawn_mw), problem.periods[held])
            period, island = np.indices(needs.shape).reshape(2, -1)
            members = np.flatnonzero(state.unit_island > 0)
            row = np.arange(len(held))[:, None] * needs.shape[1] + state.unit_island[members] - 1
            supply = (share[np.ix_(held, members)] * model.output[np.ix_(held, members)]).sum_by(row, needs.size)
            index = held[period], state.slack_nodes[island + 1]
            model.require(self.name, supply, needs.ravel(), needs.ravel(), index=index)

    def add_prices(self, model: Model, duals: Floats, prices: Prices) -> Prices:
        network = model.system.network
        assert network and prices.bus is not None
        by_slack = model.duals_by_index(self.name, duals, (model.fleet.shape[0], network.circuit.node_count))
        by_bus = np.empty(prices.bus.shape)
        for held, state in network.states(model.problem.periods):
            by_bus[held] = by_slack[np.ix_(held, state.slack_nodes[state.node_island[state.bus_node]])]
        return replace(prices, bus=prices.bus + by_bus * model.problem.bus_share())

    def describe(self, problem: Problem, miss: Miss) -> str:
        system, network = problem.system, problem.system.network
        assert network
        if network.tables is None and network.events is None:
            needs = (
                f"{miss.amount} would have to flow to or from that of {listed(_names(system, np.sort(miss.subjects)))}"
            )
            return f"The islands cannot all balance{miss.when}: {needs}."
        slacks = np.append(miss.subjects, network.slack_nodes[0])
        short_mw = np.append(miss.added_mw, -miss.added_mw.sum())
        short, over = (listed(_names(system, slacks[sign * short_mw > TOLERANCE_MW / 2])) for sign in (1, -1))
        ties = " than the ties allow" if network.is_tie.any() else ""
        may_shed = UnservedLoad.of(system).unserved_price is not None
        return (
            f"The islands cannot all balance{miss.when}: {mw(round(short_mw[short_mw > 0].sum(), 6))} more{ties} would "
            f"have to flow to that of {short}, from that of {over}."
            f"{'' if may_shed else ' If supply is short, --unserved-price PRICE shows where.'}"
        )

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        if (network := system.network) is None:
            return
        output_mw, all_periods = schedule.output_mw, np.arange(system.shape[0])
        linear_loss = output_mw * system.losses.b0 if system.losses else np.zeros_like(output_mw)
        slacks, drawn_mw = _further_slacks(network, all_periods), network.drawn_mw(system.demand)
        supplied, needed = np.zeros((len(output_mw), len(slacks))), np.full((len(output_mw), len(slacks)), np.nan)
        for periods, state in network.states(all_periods):
            own = np.ix_(periods, np.searchsorted(slacks, state.slack_nodes[1:]))
            supplied[own] = state.by_island(output_mw[periods])[:, 1:]
            needed[own] = _needs_mw(state, drawn_mw, periods) + state.by_island(linear_loss[periods])[:, 1:]
        violation_mw = np.where(np.isnan(needed), 0.0, np.abs(supplied - needed))
        yield Constraints(self.name, _names(system, slacks), supplied, needed, violation_mw)

    def shadow_price(self, solution: Solution, group: Constraints) -> Floats:
        network = solution.system.network
        assert network
        return solution.bus_prices[:, network.node_bus[_further_slacks(network, np.arange(len(group.value_mw)))]]


def _further_slacks(network: Network, periods: Ints) -> Ints:
    """The reference nodes of all islands but the main one, in any of these periods."""
    return np.unique(np.concatenate([state.slack_nodes[1:] for _, state in network.states(periods)]))


def _names(system: System, slack_nodes: Ints) -> tuple[str, ...]:
    """An island goes by its slack unit, if it has one, and otherwise by its first bus."""
    network = system.network
    assert network
    units = {int(network.unit_node[unit]): system.units.names[unit] for unit in network.references}
    buses = network.node_bus[slack_nodes].tolist()
    return tuple(
        units.get(node) or (f"bus {network.buses[bus]}" if bus >= 0 else "an inner node")
        for node, bus in zip(slack_nodes.tolist(), buses, strict=True)
    )


def _drawn_mw(problem: Problem) -> Floats:
    assert problem.system.network
    return problem.system.network.drawn_mw(problem.system.demand)


def _needs_mw(state: Network, drawn_mw: Floats, periods: Ints) -> Floats:
    """In these periods: the demand and constant loss of each island but the main one."""
    constant_mw = 0.0 if state.island_loss_mw is None else state.island_loss_mw[periods]
    return (summed_by(drawn_mw[periods], state.node_island, state.island_count) + constant_mw)[:, 1:]


def island_needs(problem: Problem) -> Floats:
    """By period and island, but for the main one. Any that events cut off count with the rest of theirs."""
    assert problem.system.network
    return _needs_mw(problem.system.network, problem.whole.derived(_drawn_mw), problem.periods)
