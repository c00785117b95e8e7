"""The balance of each island but the main one, whose own is what the whole balance leaves."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._model import Floats, Prices, Schedule, Solution, System, listed
from ..._model.audit import Constraints, equal
from ..._program import Model, Problem
from ..component import Component, Miss


@dataclass(frozen=True, eq=False)
class Islands(Component):
    name = "island balance"
    span = "period"
    moves_prices = True

    def can_bind(self, problem: Problem) -> bool:
        return problem.system.network is not None and len(problem.system.network.references) > 1

    def formulate(self, model: Model) -> None:
        """Σ (1 − B0)·P = the island's needs, since its losses have no quadratic term."""
        network, needs = model.system.network, island_needs(model.problem)
        assert network
        period, island = np.indices(needs.shape).reshape(2, -1)
        share = np.broadcast_to(1 - model.fleet.b0, model.fleet.shape)[period]
        is_member = network.unit_island == island[:, None] + 1
        supply = (np.where(is_member, share, 0.0) * model.output[period]).sum()
        model.require(self.name, supply, needs.ravel(), needs.ravel(), index=(period, island))

    def add_prices(self, model: Model, duals: Floats, prices: Prices) -> Prices:
        network = model.system.network
        assert network and prices.bus is not None
        by_island = model.duals_by_index(self.name, duals, (model.fleet.shape[0], len(network.references) - 1))
        by_bus = np.pad(by_island, ((0, 0), (1, 0)))[:, network.node_island[network.bus_node]]
        return replace(prices, bus=prices.bus + by_bus * model.problem.bus_share())

    def describe(self, problem: Problem, miss: Miss) -> str:
        system = problem.system
        assert system.network
        names = listed(system.units.names_of(system.network.references[np.sort(miss.subjects) + 1]))
        return (
            f"The islands cannot all balance{miss.when}: {miss.amount} would have to flow to or from that of {names}."
        )

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        if (network := system.network) is None:
            return
        output_mw = schedule.output_mw
        linear_loss = output_mw * system.losses.b0 if system.losses else np.zeros_like(output_mw)
        supplied = network.by_island(output_mw)[:, 1:]
        needed = network.island_needs_mw(system.demand) + network.by_island(linear_loss)[:, 1:]
        yield equal(self.name, system.units.names_of(network.references[1:]), supplied, needed)

    def shadow_price(self, solution: Solution, group: Constraints) -> Floats:
        network = solution.system.network
        assert network
        return solution.bus_prices[:, network.unit_bus[network.references[1:]]]


def island_needs(problem: Problem) -> Floats:
    """By period and island, but for the main one."""
    if problem.cut_from:
        return problem.cut_from.derived(island_needs)[problem.periods]
    assert problem.system.network
    return problem.system.network.island_needs_mw(problem.system.demand)
