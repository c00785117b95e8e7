"""A network's DC model. Nodes are its electrical buses: closed switches join buses, and transformers may add some."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .ac_grid import AcGrid
from .ac_limits import AcLimits
from .circuit import Circuit, summed_by
from .network_tables import NetworkTables
from .outages import Contingencies
from .parts import Bools, Demand, Floats, Ints
from .text import unique_labels

_NO_LIMITS = np.array([[-np.inf], [np.inf]])


@dataclass(frozen=True, eq=False)
class Links:
    """DC lines and ties, each a pair of injections whose own limits bound the transfer. They may join islands.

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
class Loads:
    """The supplied loads that a given demand scales."""

    ids: Ints  # as the source knows them: an index of pandapower's load table, or a bus number
    names: tuple[str, ...]  # empty where one has none
    bus: Ints  # a position in the network's `buses`
    mw: Floats  # of a network of tables: its load_share


@dataclass(frozen=True, eq=False)
class BranchEvents:
    """What events do to the branches. Periods in which they do the same share a *state*."""

    state: Ints  # by period
    is_out: Bools  # by state, and by each of the network's `branch_names`
    cap_mw: Floats  # the same; infinite for none


@dataclass(frozen=True, eq=False)
class Network:
    net: Any  # our own copy of the pandapower net or the MATPOWER case, never changed; None for tables
    circuit: Circuit
    read_ac_grid: Callable[["Network"], AcGrid]  # put off, as a solve without losses needs no sound AC data
    elements: tuple[tuple[str, int], ...]  # each unit's table and index
    unit_bus: Ints  # a position in `buses`; 0 for a unit that is off
    unit_island: Ints  # -1 for a unit that is off
    buses: np.ndarray  # the supplied buses, as the source knows them: by number, or in tables by name
    bus_names: tuple[str, ...]  # empty where one has none
    bus_node: Ints
    node_island: Ints  # island 0 has the most units
    references: Ints  # the unit that is each island's slack; tables name none
    other_slacks: Ints
    slack_angle: Floats  # by island, in radians
    loads: Loads
    fixed_mw: Floats  # by node: all else that is drawn, less fixed generation
    branches: tuple[str, ...]  # those of the circuit. Arrays by branch go by these, unless they say otherwise
    branch_ends: np.ndarray  # as in `buses`; -1 for the star point of a three-winding transformer
    rating_mw: Floats  # infinite for no limit
    branch_labels: tuple[str, ...] = ()  # the names that the source gives them beside their numbers, if any
    back_rating_mw: Floats | None = None  # from the to end; by default the same
    emergency_mw: Floats | None = None  # the source's own ratings after an outage; NaN where it has none
    circuits: Ints | None = None  # how many alike run in parallel as one branch; by default 1
    tables: NetworkTables | None = None  # that it was made from
    events: BranchEvents | None = None
    heeds_caps: bool = True  # or events only take branches out
    cap_mw: Floats | None = None  # in one of its `states`: what events hold each flow to
    angle_limits: Floats | None = None  # least, then greatest, by branch: in radians, and infinite for none
    links: Links | None = None
    ac_losses: bool = True
    island_loss_mw: Floats | None = None  # each island's part of B00, by period
    node_loss_mw: Floats | None = None  # by period: the losses, where they arise
    ac_limits: AcLimits | None = None
    outages: Contingencies | None = None  # given if the dispatch must be secure against them
    bus_share: Floats | None = None  # by period: how much of one MW injected at each bus reaches its slack

    def __eq__(self, other: object) -> bool:
        """Only networks of tables can be compared by content."""
        return self is other or (isinstance(other, Network) and self.tables is not None and self.tables == other.tables)

    __hash__ = None  # type: ignore[assignment]

    def select(self, periods: Ints) -> "Network":
        """With the loss model and the events of these periods."""

        def rows(values: Floats | None) -> Floats | None:
            return None if values is None else values[periods]

        return replace(
            self,
            island_loss_mw=rows(self.island_loss_mw),
            node_loss_mw=rows(self.node_loss_mw),
            bus_share=rows(self.bus_share),
            ac_limits=self.ac_limits and self.ac_limits.select(periods),
            events=self.events and replace(self.events, state=self.events.state[periods]),
        )

    def with_units_at(self, buses: Ints, kind: str) -> "Network":
        """With further injections at these buses, after all others."""
        node = self.bus_node[buses]
        return replace(
            self,
            circuit=replace(self.circuit, unit_node=np.append(self.unit_node, node)),
            elements=(*self.elements, *((kind, bus) for bus in self.buses[buses].tolist())),
            unit_bus=np.append(self.unit_bus, buses),
            unit_island=np.append(self.unit_island, self.node_island[node]),
        )

    @property
    def unit_node(self) -> Ints:
        return self.circuit.unit_node

    @property
    def unit_areas(self) -> tuple[str, ...]:
        """By unit. Only tables give areas; otherwise each bus is one, named by its number."""
        areas = self.tables.buses.area if self.tables else [str(bus) for bus in self.buses.tolist()]
        return tuple(areas[bus] for bus in self.unit_bus.tolist())

    @property
    def slack_nodes(self) -> Ints:
        return self.circuit.reference_nodes

    @property
    def island_count(self) -> int:
        return len(self.slack_nodes)

    @cached_property
    def node_bus(self) -> Ints:
        """By node: the position of its first bus, or -1 if it has none."""
        nodes, first_buses = np.unique(self.bus_node, return_index=True)
        node_bus = np.full(self.circuit.node_count, -1)
        node_bus[nodes] = first_buses
        return node_bus

    # Branches.

    @property
    def branch_names(self) -> tuple[str, ...]:
        """Those of the circuit, and any ties."""
        return self.tables.branches.names if self.tables else self.branches

    @cached_property
    def branch_positions(self) -> dict[str, int]:
        """Among `branch_names`, by those names and by any label that only one branch has."""
        return unique_labels(self.branch_labels) | {name: branch for branch, name in enumerate(self.branch_names)}

    @property
    def is_tie(self) -> Bools:
        """By each of `branch_names`."""
        return self.tables.branches.is_tie if self.tables else np.zeros(len(self.branches), bool)

    @property
    def circuit_counts(self) -> Ints:
        return np.ones(len(self.branches), np.int64) if self.circuits is None else self.circuits

    @property
    def ratings_mw(self) -> Floats:
        """The least and the greatest flow of each branch, by its ratings."""
        return np.array([-(self.rating_mw if self.back_rating_mw is None else self.back_rating_mw), self.rating_mw])

    def capped(self, limits_mw: Floats, factor: float = 1.0) -> Floats:
        """Least and greatest flows, within this factor of what events allow."""
        return limits_mw if self.cap_mw is None else np.clip(limits_mw, -factor * self.cap_mw, factor * self.cap_mw)

    @property
    def dc_ratings_mw(self) -> Floats:
        """The ratings that hold on the DC flows, and not on the AC flows. What an event allows always does."""
        if self.ac_limits is None:
            return self.capped(self.ratings_mw)
        return self.capped(np.where(self.ac_limits.covered, _NO_LIMITS, self.ratings_mw))

    @cached_property
    def dc_limits_mw(self) -> Floats:
        """The least and the greatest DC flow of each branch, by its ratings and its angle limits."""
        (least_mw, most_mw), (back_mw, forward_mw) = self.flows_at_angle_limits_mw(), self.dc_ratings_mw
        return np.array([np.maximum(least_mw, back_mw), np.minimum(most_mw, forward_mw)])

    def flows_at_angle_limits_mw(self) -> Floats:
        """The least and the greatest flow of each branch that its limits on θ_from − θ_to allow."""
        circuit = self.circuit
        flows = np.tile(_NO_LIMITS, len(self.branches))
        if self.angle_limits is not None:
            has_angle = (circuit.reactance_pu != 0) & circuit.in_service
            angles = (self.angle_limits - circuit.shift_rad)[:, has_angle]
            flows[:, has_angle] = np.sort(circuit.base_mva * angles / circuit.reactance_pu[has_angle], axis=0)
        return flows

    # The states that events put it in.

    @cached_property
    def _states(self) -> dict[int, "Network"]:
        if self.events is None:
            return {0: self}
        circuits: dict[bytes, Circuit] = {}  # states that differ only in their caps share one
        states = {}
        for state in np.unique(self.events.state).tolist():
            is_out, cap_mw = self.events.is_out[state, ~self.is_tie], self.events.cap_mw[state, ~self.is_tie]
            if is_out.tobytes() not in circuits:
                circuits[is_out.tobytes()] = self.circuit.without(is_out)
            circuit = circuits[is_out.tobytes()]
            unit_island = np.where(self.unit_island >= 0, circuit.node_island[self.unit_node], -1)
            own = replace(self, circuit=circuit, node_island=circuit.node_island, unit_island=unit_island)
            states[state] = replace(own, events=None, cap_mw=cap_mw)
        return states

    def states(self, periods: Ints) -> list[tuple[Ints, "Network"]]:
        """The network in each state that these periods have, with those periods as positions among them."""
        if self.events is None:
            return [(np.arange(len(periods)), self)]
        state = self.events.state[periods]
        return [(np.flatnonzero(state == own), self._states[own]) for own in np.unique(state).tolist()]

    def in_period(self, period: int) -> "Network":
        return self._states[int(self.events.state[period])] if self.events else self

    def by_period(self, period_count: int, values: Callable[["Network"], np.ndarray]) -> np.ndarray:
        """What depends on the state alone, with an axis of periods put first."""
        if self.events is None:
            own = values(self)
            return np.broadcast_to(own, (period_count, *own.shape))
        states, position = np.unique(self.events.state, return_inverse=True)
        return np.array([values(self._states[state]) for state in states.tolist()])[position]

    # Loads.

    @property
    def load_nodes(self) -> Ints:
        return self.bus_node[self.loads.bus]

    @property
    def load_mw(self) -> Floats:
        """By node."""
        return np.bincount(self.load_nodes, self.loads.mw, self.circuit.node_count).astype(float)

    def load_scale(self, demand: Demand) -> Floats:
        """By period and load. Without a profile for each load or area, one factor brings all to the demand."""
        if demand.area_mw is not None:
            assert self.tables
            buses, area = self.tables.buses, self.tables.buses.area_index[self.loads.bus]
            area_mw = summed_by(demand.area_mw, buses.positions_of(demand.areas), len(buses.areas))
            return area_mw[:, area] / buses.area_share[area]
        if demand.load_factors is not None:
            return demand.load_factors
        return np.broadcast_to(self.common_scale(demand)[:, None], (len(demand.periods), len(self.loads.mw)))

    def common_scale(self, demand: Demand) -> Floats:
        """By period: the loads' total over that which the network came with."""
        loads_mw = self.loads.mw.sum()
        if not loads_mw:
            return np.ones(len(demand.periods))
        if self.tables:
            return np.asarray(demand.demand_mw / loads_mw)
        return 1 + (demand.demand_mw - (self.load_mw + self.fixed_mw).sum()) / loads_mw

    def drawn_mw(self, demand: Demand) -> Floats:
        """By period and node."""
        if demand.load_factors is None and demand.area_mw is None:
            return self.fixed_mw + np.outer(self.common_scale(demand), self.load_mw)
        return self.fixed_mw + self._by_node(self.load_scale(demand) * self.loads.mw, self.load_nodes)

    def _by_node(self, values: Floats, node: Ints) -> Floats:
        return summed_by(values, node, self.circuit.node_count)

    # Islands, as they are with no events.

    def island_demand_mw(self, demand: Demand) -> Floats:
        return summed_by(self.drawn_mw(demand), self.node_island, self.island_count)

    def by_island(self, by_unit: Floats) -> Floats:
        """Values by period and unit, summed over each island's units."""
        return summed_by(by_unit, self.unit_island, self.island_count)

    # Flows.

    def injection_mw(self, output_mw: Floats, demand: Demand) -> Floats:
        """By period and node, less any losses that are drawn there."""
        injection = self._by_node(output_mw, self.unit_node) - self.drawn_mw(demand)
        return injection if self.node_loss_mw is None else injection - self.node_loss_mw

    def flow_mw(self, output_mw: Floats, demand: Demand) -> Floats:
        injection_mw = self.injection_mw(output_mw, demand)
        flow_mw = np.empty((len(output_mw), len(self.branches)))
        for periods, state in self.states(np.arange(len(output_mw))):
            flow_mw[periods] = state.circuit.flow_mw(injection_mw[periods])
        return flow_mw

    def carried_mw(self, output_mw: Floats, demand: Demand) -> Floats:
        """By period and each of `branch_names`: its flow, or what a tie sends."""
        carried_mw = np.zeros((len(output_mw), len(self.branch_names)))
        carried_mw[:, ~self.is_tie] = self.flow_mw(output_mw, demand)
        if self.tables and self.links:
            carried_mw[:, self.is_tie] = 0.0 - output_mw[:, self.links.sender]
        return carried_mw

    def node_angles(self, output_mw: Floats, demand: Demand) -> Floats:
        """By period and node, in radians."""
        injection_mw = self.injection_mw(output_mw, demand)
        angles = np.empty(injection_mw.shape)
        for periods, state in self.states(np.arange(len(output_mw))):
            angles[periods] = state.circuit.angles_rad(injection_mw[periods])
        return angles + self.slack_angle[self.node_island]


def limit_along(flow_mw: Floats, limits_mw: Floats) -> Floats:
    """The size of the limit in each flow's direction, from the least and the greatest flow by branch."""
    return np.where(flow_mw < 0, 0.0 - limits_mw[..., 0, :], limits_mw[..., 1, :])
