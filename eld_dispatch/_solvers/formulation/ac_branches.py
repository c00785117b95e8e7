"""Limits on the AC flows of lines and transformers, as the AC loop has linearised them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from ..._model.ac_limits import AcLimits
from ..._model.network import Network
from ..._model.parts import Floats, Ints
from ..._model.solution import Prices
from ..._model.system import System
from ..._model.text import listed
from ..fleet import Fleet
from ..search_limits import SearchLimits
from .coupling import Coupling, Miss
from .dc_flows import ADDED_PER_PERIOD, MOST_NAMED, PTDF_ROUNDING

if TYPE_CHECKING:
    from ..problem import Problem
    from .model import DispatchModel


@dataclass(frozen=True, eq=False)
class AcBranches(Coupling):
    name = "AC branch flow"
    audited_as = ("AC branch flow",)
    moves_prices = True

    network: Network
    limits: AcLimits

    @classmethod
    def of(cls, system: System, fleet: Fleet) -> Self | None:
        network = system.network
        if network is None or network.ac_limits is None or not len(network.ac_limits.end):
            return None
        return cls(network, network.ac_limits)

    def select(self, periods: Ints) -> Self:
        limits = replace(self.limits, constant_mva=self.limits.constant_mva[periods])
        if len(limits.by_unit) > 1:
            limits = replace(limits, by_node=limits.by_node[periods], by_unit=limits.by_unit[periods])
        return replace(self, limits=limits)

    def add_to(self, model: "DispatchModel") -> None:
        """Each limit becomes a row only once a dispatch reaches it."""

    def add_reached(self, model: "DispatchModel", output_mw: Floats) -> bool:
        """|sensitivities · P + constant| ≤ limit."""
        limits = self.limits
        excess_mva = np.abs(limits.flow_mva(output_mw)) - limits.limit_mva
        rows = np.broadcast_to(np.arange(len(limits.end)), excess_mva.shape)
        period, row = model.first_reached(self.name, excess_mva, rows, ADDED_PER_PERIOD)
        if not len(period):
            return False
        weights = limits.by_unit[period % len(limits.by_unit), row]
        weights = np.where(np.abs(weights) > PTDF_ROUNDING, weights, 0.0)
        flow = (weights * model.output[period]).sum() + limits.constant_mva[period, row]
        model.require(self.name, flow, -limits.limit_mva[row], limits.limit_mva[row], index=(period, row))
        return True

    def describe(self, problem: "Problem", miss: Miss) -> str:
        names = dict.fromkeys(self.network.branches[branch] for branch in self.limits.branch[miss.subjects])
        return f"No dispatch{miss.when} clears the AC overloads of {listed(names, MOST_NAMED)}."

    def add_prices(self, model: "DispatchModel", duals: Floats, prices: Prices) -> Prices:
        assert prices.bus is not None and prices.branch is not None
        by_row = model.duals_by_index(self.name, duals, self.limits.constant_mva.shape)
        congestion = (by_row[:, None, :] @ self.limits.by_node)[:, 0]
        np.add.at(prices.branch.T, self.limits.branch, by_row.T)
        return replace(prices, bus=prices.bus + congestion[:, self.network.bus_node])

    def limit_search(self, limits: SearchLimits) -> SearchLimits:
        """The searches know one set of sensitivities, so the AC loop gives them one for all periods."""
        own = self.limits
        if len(own.by_unit) > 1:
            return limits
        return limits.with_rows(own.by_unit[0], -own.limit_mva - own.constant_mva, own.limit_mva - own.constant_mva)
