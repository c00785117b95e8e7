"""A network's DC model. Nodes are its electrical buses: closed switches join buses, and transformers may add some."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .ac_grid import AcGrid
from .circuit import Circuit
from .outages import Outages
from .parts import Bools, Demand, Floats, Ints


@dataclass(frozen=True, eq=False)
class Links:
    """DC lines, each a pair of injections whose own limits bound the transfer. They may be in different islands.

    received = (1 − loss_share) × sent − fixed_loss_mw, where the sender's output is −sent.
    """

    names: tuple[str, ...]
    sender: Ints  # a position among the units
    receiver: Ints
    loss_share: Floats  # of the power sent
    fixed_loss_mw: Floats

    def standing_loss_mw(self, running: Bools) -> Floats:
        """By period and link: the fixed loss, which a link does not have while either end is off."""
        return np.where(running[:, self.sender] & running[:, self.receiver], self.fixed_loss_mw, 0.0)


@dataclass(frozen=True, eq=False)
class AcLimits:
    """Limits on AC flows, linear in the outputs near a power flow: a row for each end of a branch near its limit.

    A current counts as its MVA at nominal voltage.
    """

    covered: Bools  # by branch: its limit holds on its AC flow, in place of its DC flow
    end: Ints  # the position among all from ends and then all to ends
    limit_mva: Floats
    by_node: Floats  # by period, row and node: the MVA for one MW injected. One period may stand for all
    by_unit: Floats
    constant_mva: Floats  # by period and row

    @property
    def branch(self) -> Ints:
        return self.end % len(self.covered)

    def select(self, periods: Ints) -> "AcLimits":
        part = replace(self, constant_mva=self.constant_mva[periods])
        if len(self.by_unit) == 1:
            return part
        return replace(part, by_node=self.by_node[periods], by_unit=self.by_unit[periods])

    def flow_mva(self, output_mw: Floats) -> Floats:
        return np.asarray((self.by_unit @ output_mw[:, :, None])[:, :, 0] + self.constant_mva)


@dataclass(frozen=True, eq=False)
class Loads:
    """The supplied loads that a given demand scales."""

    ids: Ints  # as the source knows them: an index of pandapower's load table, or a bus number
    names: tuple[str, ...]  # empty where one has none
    bus: Ints  # a position in the network's `buses`
    mw: Floats


@dataclass(frozen=True, eq=False)
class Network:
    net: Any  # our own copy of the pandapower net, never changed
    circuit: Circuit
    read_ac_grid: Callable[["Network"], AcGrid]  # put off, as a solve without losses needs no sound AC data
    elements: tuple[tuple[str, int], ...]  # each unit's table and index
    unit_bus: Ints  # a position in `buses`; 0 for a unit that is off
    unit_island: Ints  # -1 for a unit that is off
    buses: Ints  # pandapower's indices of the supplied buses
    bus_names: tuple[str, ...]  # empty where one has none
    bus_node: Ints
    node_island: Ints  # island 0 has the most units
    references: Ints  # the unit that is each island's slack
    other_slacks: Ints
    slack_angle: Floats  # by island, in radians
    loads: Loads
    fixed_mw: Floats  # by node: all else that is drawn, less fixed generation
    branches: tuple[str, ...]
    branch_ends: Ints  # pandapower's bus indices; -1 for the star point of a three-winding transformer
    rating_mw: Floats  # infinite for no limit
    angle_limits: Floats | None = None  # least, then greatest, by branch: in radians, and infinite for none
    unlimited: Bools | None = None  # below, then above, by unit: the limit is only a placeholder
    links: Links | None = None
    ac_losses: bool = True
    island_loss_mw: Floats | None = None  # each island's part of B00, by period
    node_loss_mw: Floats | None = None  # by period: the losses, where they arise
    ac_limits: AcLimits | None = None
    outages: Outages | None = None  # given if the dispatch must be secure against them
    bus_share: Floats | None = None  # by period: how much of one MW injected at each bus reaches its slack

    def select(self, periods: Ints) -> "Network":
        """With the loss model of these periods."""

        def rows(values: Floats | None) -> Floats | None:
            return None if values is None else values[periods]

        return replace(
            self,
            island_loss_mw=rows(self.island_loss_mw),
            node_loss_mw=rows(self.node_loss_mw),
            bus_share=rows(self.bus_share),
            ac_limits=self.ac_limits and self.ac_limits.select(periods),
        )

    @property
    def unit_node(self) -> Ints:
        return self.circuit.unit_node

    @property
    def slack_nodes(self) -> Ints:
        return self.unit_node[self.references]

    @property
    def dc_rating_mw(self) -> Floats:
        """The ratings that hold on the DC flows, and not on the AC flows."""
        return self.rating_mw if self.ac_limits is None else np.where(self.ac_limits.covered, np.inf, self.rating_mw)

    @cached_property
    def dc_limits_mw(self) -> Floats:
        """The least and the greatest DC flow of each branch, by its rating and its angle limits."""
        least_mw, most_mw = self.flows_at_angle_limits_mw()
        return np.array([np.maximum(least_mw, -self.dc_rating_mw), np.minimum(most_mw, self.dc_rating_mw)])

    @property
    def load_nodes(self) -> Ints:
        return self.bus_node[self.loads.bus]

    @property
    def load_mw(self) -> Floats:
        """By node."""
        return np.bincount(self.load_nodes, self.loads.mw, self.circuit.node_count).astype(float)

    def load_scale(self, demand: Demand) -> Floats:
        """By period and load. Without a profile for each, one factor brings all that is drawn to the demand."""
        if demand.load_factors is not None:
            return demand.load_factors
        return np.broadcast_to(self.common_scale(demand)[:, None], (len(demand.periods), len(self.loads.mw)))

    def common_scale(self, demand: Demand) -> Floats:
        """By period: the loads' total over that which the network came with."""
        loads_mw = self.loads.mw.sum()
        if not loads_mw:
            return np.ones(len(demand.periods))
        return 1 + (demand.demand_mw - (self.load_mw + self.fixed_mw).sum()) / loads_mw

    def drawn_mw(self, demand: Demand) -> Floats:
        """By period and node."""
        if demand.load_factors is None:
            return self.fixed_mw + np.outer(self.common_scale(demand), self.load_mw)
        drawn = np.tile(self.fixed_mw, (len(demand.periods), 1))
        np.add.at(drawn.T, self.load_nodes, (demand.load_factors * self.loads.mw).T)
        return drawn

    def island_demand_mw(self, demand: Demand) -> Floats:
        drawn = self.drawn_mw(demand)
        return np.column_stack([drawn[:, self.node_island == island].sum(axis=1) for island in self._islands])

    def island_needs_mw(self, demand: Demand) -> Floats:
        """By period, the demand and constant loss of each island but the first, whose balance is the remainder."""
        constant = 0.0 if self.island_loss_mw is None else self.island_loss_mw
        return (self.island_demand_mw(demand) + constant)[:, 1:]

    def by_island(self, by_unit: Floats) -> Floats:
        """Values by period and unit, summed over each island's units."""
        return np.column_stack([by_unit[:, self.unit_island == island].sum(axis=1) for island in self._islands])

    @property
    def _islands(self) -> range:
        return range(len(self.references))

    def injection_mw(self, output_mw: Floats, demand: Demand) -> Floats:
        """By period and node, less any losses that are drawn there."""
        injection = -self.drawn_mw(demand)
        if self.node_loss_mw is not None:
            injection -= self.node_loss_mw
        np.add.at(injection.T, self.unit_node, output_mw.T)
        return injection

    def flow_mw(self, output_mw: Floats, demand: Demand) -> Floats:
        return self.circuit.flow_mw(self.injection_mw(output_mw, demand))

    def node_angles(self, output_mw: Floats, demand: Demand) -> Floats:
        """By period and node, in radians."""
        return self.circuit.angles_rad(self.injection_mw(output_mw, demand)) + self.slack_angle[self.node_island]

    def flows_at_angle_limits_mw(self) -> Floats:
        """The least and the greatest flow of each branch that its limits on θ_from − θ_to allow."""
        circuit, count = self.circuit, len(self.branches)
        flows = np.array([np.full(count, -np.inf), np.full(count, np.inf)])
        if self.angle_limits is not None:
            has_angle = circuit.reactance_pu != 0
            angles = (self.angle_limits - circuit.shift_rad)[:, has_angle]
            flows[:, has_angle] = np.sort(circuit.base_mva * angles / circuit.reactance_pu[has_angle], axis=0)
        return flows
