"""Limits on the AC flows of lines and transformers, as the AC loop has linearised them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._model import Bools, Constraints, Floats, Prices, Schedule, Solution, System, at_most, listed
from ..._model.ac_limits import AcLimits
from ..._model.network import Network
from ..._program import Model, Problem
from ..component import Component, Miss
from .dc_flows import ADDED_PER_PERIOD, MOST_NAMED, PTDF_ROUNDING
from .results import branch_prices


@dataclass(frozen=True, eq=False)
class AcBranches(Component):
    name = "AC branch flow"
    span = "period"
    moves_prices = True

    def can_bind(self, problem: Problem) -> bool:
        network = problem.system.network
        return bool(network and network.ac_limits and len(network.ac_limits.end))

    def add_reached(self, model: Model, output_mw: Floats) -> bool:
        """|sensitivities · P + constant| ≤ limit. Each limit becomes a row only once a dispatch reaches it."""
        _, limits = model.problem.derived(network_and_ac_limits)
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

    def describe(self, problem: Problem, miss: Miss) -> str:
        network, limits = problem.derived(network_and_ac_limits)
        names = dict.fromkeys(network.branches[branch] for branch in limits.branch[miss.subjects])
        return f"No dispatch{miss.when} clears the AC overloads of {listed(names, MOST_NAMED)}."

    def add_prices(self, model: Model, duals: Floats, prices: Prices) -> Prices:
        assert prices.bus is not None and prices.branch is not None
        network, limits = model.problem.derived(network_and_ac_limits)
        by_row = model.duals_by_index(self.name, duals, limits.constant_mva.shape)
        congestion = (by_row[:, None, :] @ limits.by_node)[:, 0]
        np.add.at(prices.branch.T, limits.branch, by_row.T)
        return replace(prices, bus=prices.bus + congestion[:, network.bus_node])

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        if system.network and (limits := system.network.ac_limits):
            ends = tuple(system.network.branches[branch] for branch in limits.branch)
            flow_mva = np.abs(limits.flow_mva(schedule.output_mw))
            room = limits.limit_mva - flow_mva
            is_told_already = (room < 0) & ~_is_tighter_end(limits, room)  # an overload is listed once
            yield at_most(self.name, ends, flow_mva, np.where(is_told_already, np.nan, limits.limit_mva))

    def shadow_price(self, solution: Solution, group: Constraints) -> Floats:
        """A branch is limited at both ends and has one price, which goes to the tighter end."""
        network, price = solution.system.network, branch_prices(solution, "rating")
        assert network and network.ac_limits
        is_tighter = _is_tighter_end(network.ac_limits, group.limit_mw - group.value_mw)
        return np.where(is_tighter, price[:, network.ac_limits.branch], np.nan)


def _is_tighter_end(limits: AcLimits, room: Floats) -> Bools:
    """By period and row. Of two ends that are as tight, it is the from end."""
    count = len(limits.covered)
    by_end = np.full((len(room), 2 * count), np.inf)
    by_end[:, limits.end] = np.where(np.isnan(room), np.inf, room)
    tighter_side = by_end.reshape(len(room), 2, count).argmin(axis=1)
    return np.asarray(tighter_side[:, limits.branch] == limits.end // count)


def network_and_ac_limits(problem: Problem) -> tuple[Network, AcLimits]:
    network = problem.system.network
    assert network and network.ac_limits
    return network, network.ac_limits.select(problem.periods) if problem.cut_from else network.ac_limits
