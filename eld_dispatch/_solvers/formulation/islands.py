"""The balance of each island but the main one, whose own is what the whole balance leaves."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from ..._model.network import Network
from ..._model.parts import Floats, Ints
from ..._model.solution import Prices
from ..._model.system import System
from ..._model.text import listed
from ..fleet import Fleet, for_kernels
from ..search_limits import SearchLimits
from .coupling import Coupling, Miss

if TYPE_CHECKING:
    from ..problem import Problem
    from .model import DispatchModel


@dataclass(frozen=True, eq=False)
class Islands(Coupling):
    name = "island balance"
    audited_as = ("island balance",)
    moves_prices = True

    network: Network
    needs: Floats  # demand and constant loss, by period and island; the main island is left out

    @classmethod
    def of(cls, system: System, fleet: Fleet) -> Self | None:
        needs = system.island_needs_mw()
        return cls(system.network, needs) if system.network and needs.size else None

    def select(self, periods: Ints) -> Self:
        return replace(self, needs=self.needs[periods])

    def add_to(self, model: "DispatchModel") -> None:
        """Σ (1 − B0)·P = the island's needs, since its losses have no quadratic term."""
        period, island = np.indices(self.needs.shape).reshape(2, -1)
        share = np.broadcast_to(1 - model.fleet.b0, model.fleet.shape)[period]
        is_member = self.network.unit_island == island[:, None] + 1
        supply = (np.where(is_member, share, 0.0) * model.output[period]).sum()
        model.require(self.name, supply, self.needs.ravel(), self.needs.ravel(), index=(period, island))

    def describe(self, problem: "Problem", miss: Miss) -> str:
        slacks = self.network.references[np.sort(miss.subjects) + 1]
        names = listed(problem.system.units.names[unit] for unit in slacks)
        return (
            f"The islands cannot all balance{miss.when}: {miss.amount} would have to flow to or from that of {names}."
        )

    def add_prices(self, model: "DispatchModel", duals: Floats, prices: Prices) -> Prices:
        assert prices.bus is not None
        by_island = np.pad(model.duals_by_index(self.name, duals, self.needs.shape), ((0, 0), (1, 0)))
        bus_island = self.network.node_island[self.network.bus_node]
        return replace(prices, bus=prices.bus + by_island[:, bus_island] * model.problem.bus_share())

    def limit_search(self, limits: SearchLimits) -> SearchLimits:
        island = np.maximum(self.network.unit_island, 0)  # a unit that is off has none
        return limits._replace(island=for_kernels(island), island_demand=for_kernels(self.needs))
