"""Limits on the DC flows of lines and transformers, through power transfer distribution factors (PTDF)."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from ..._model.network import Network
from ..._model.parts import TOLERANCE_MW, Floats, Ints
from ..._model.solution import Prices
from ..._model.system import System
from ..._model.text import counted, listed, mw
from ..fleet import Fleet
from ..search_limits import SearchLimits
from .coupling import Coupling, Miss

if TYPE_CHECKING:
    from ..problem import Problem
    from .model import DispatchModel

_ADDED_PER_PERIOD = 150  # relieving the worst overloads clears most others
_PTDF_ROUNDING = 1e-13
_MOST_NAMED = 100


@dataclass(frozen=True, eq=False)
class Branches(Coupling):
    name = "branch flow"
    audited_as = ("branch flow",)
    moves_prices = True

    network: Network
    branch: Ints  # those of the network's branches that can reach their rating
    ptdf: Floats  # the flow on each for one MW from each unit
    flow_low: Floats  # by period and branch: the range that the loads' own flow leaves for the units'
    flow_high: Floats

    @classmethod
    def of(cls, system: System, fleet: Fleet) -> Self | None:
        network = system.network
        if network is None or not np.isfinite(network.rating_mw).any():
            return None
        rated = np.flatnonzero(np.isfinite(network.rating_mw))
        from scipy import sparse

        each = sparse.eye_array(len(network.branches), format="csr")[rated]
        ptdf, rating = network.circuit.shift_factors(each)[:, network.unit_node], network.rating_mw[rated]
        from_loads = network.flow_mw(np.zeros(system.shape), system.demand)[:, rated]
        has_output = fleet.low <= fleet.high
        low, high = np.where(has_output, fleet.low, 0.0), np.where(has_output, fleet.high, 0.0)
        greatest_flow = np.abs(from_loads + (low + high) / 2 @ ptdf.T) + (high - low) / 2 @ np.abs(ptdf).T
        kept = (greatest_flow > rating - TOLERANCE_MW).any(axis=0)
        if not kept.any():
            return None
        return cls(network, rated[kept], ptdf[kept], (-rating - from_loads)[:, kept], (rating - from_loads)[:, kept])

    def select(self, periods: Ints) -> Self:
        return replace(self, flow_low=self.flow_low[periods], flow_high=self.flow_high[periods])

    def add_to(self, model: "DispatchModel") -> None:
        """Few limits ever bind, so each becomes a row only once some dispatch has reached it."""

    def add_reached(self, model: "DispatchModel", output_mw: Floats) -> bool:
        """flow_low ≤ PTDF·P ≤ flow_high."""
        flow = output_mw @ self.ptdf.T
        overload = np.maximum(flow - self.flow_high, self.flow_low - flow)
        overload[model.has_row(self.name, overload.shape)] = -np.inf
        least_added = np.sort(overload, axis=1)[:, -min(_ADDED_PER_PERIOD, len(self.branch))]
        added = (overload > -TOLERANCE_MW) & (overload >= least_added[:, None])
        if not added.any():
            return False
        period, row = np.nonzero(added)
        ptdf = np.where(np.abs(self.ptdf[row]) > _PTDF_ROUNDING, self.ptdf[row], 0.0)
        units_flow = (ptdf * model.output[period]).sum()
        model.require(self.name, units_flow, self.flow_low[added], self.flow_high[added], index=(period, row))
        return True

    def describe(self, problem: "Problem", miss: Miss) -> str:
        names = [
            f"{self.network.branches[branch]} ({mw(round(overload, 3))})"
            for branch, overload in zip(self.branch[miss.subjects], np.abs(miss.added_mw), strict=True)
        ]
        return (
            f"No dispatch keeps the network within its limits{miss.when}. The least total overload is {miss.amount}, "
            f"on {counted(len(names), 'element')}: {listed(names, _MOST_NAMED)}. "
            "--no-line-limits dispatches without branch limits."
        )

    def add_prices(self, model: "DispatchModel", duals: Floats, prices: Prices) -> Prices:
        """A MW of load at a bus moves both limits of each row by the bus's PTDF."""
        assert prices.bus is not None
        by_branch = np.zeros((len(prices.bus), len(self.network.branches)))
        by_branch[:, self.branch] = model.duals_by_index(self.name, duals, self.flow_low.shape)
        congestion = self.network.circuit.shift_factors(by_branch)[:, self.network.bus_node]
        return replace(prices, bus=prices.bus + congestion, branch=by_branch)

    def limit_search(self, limits: SearchLimits) -> SearchLimits:
        return limits.with_rows(self.ptdf, self.flow_low, self.flow_high)
