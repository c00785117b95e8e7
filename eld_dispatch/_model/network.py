"""A network's DC model. Nodes are its electrical buses: closed switches join buses, and transformers may add some."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .parts import Bools, Floats, Ints
from .silence import pandapower_silenced as pandapower_silenced


@dataclass(frozen=True, eq=False)
class Circuit:
    """Flows as a linear function of the injections. Each island's reference node takes up its losses."""

    susceptance: Any  # sparse, over the free nodes
    free_nodes: Ints
    angles_to_flows: Any  # sparse; a row per branch, a column per free node
    shifter_injection_mw: Floats  # phase shifters act as a pair of injections and a flow
    shifter_flow_mw: Floats
    node_count: int

    @cached_property
    def _factors(self) -> Any:
        from scipy.sparse.linalg import splu

        return splu(self.susceptance.tocsc())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def angles(self, injections: Floats) -> Floats:
        """Of the free nodes, with a column for each column of injections by node."""
        free = np.asfortranarray(injections[self.free_nodes])
        return self._factors.solve(free) if len(free) else free

    def flow_mw(self, injection_mw: Floats) -> Floats:
        return (
            self.angles_to_flows @ self.angles((injection_mw + self.shifter_injection_mw).T)
        ).T + self.shifter_flow_mw

    def shift_factors(self, rows: Ints, nodes: Ints) -> Floats:
        """The flow on these rows for one MW injected at each of these nodes."""
        factors, chosen = np.zeros((len(rows), len(nodes))), self.angles_to_flows[rows]
        for start in range(0, len(nodes) if len(rows) else 0, 128):
            part = nodes[start : start + 128]
            factors[:, start : start + 128] = chosen @ self.angles(
                np.equal.outer(np.arange(self.node_count), part) * 1.0
            )
        return factors

    def congestion(self, row_prices: Floats) -> Floats:
        """By period and node: the shift factors summed with these weights. The susceptance matrix is symmetric."""
        weighted = np.zeros((self.node_count, len(row_prices)))
        weighted[self.free_nodes] = self.angles_to_flows.T @ row_prices.T
        weighted[self.free_nodes] = self.angles(weighted)
        return weighted.T


@dataclass(frozen=True, eq=False)
class Network:
    net: Any  # our own copy of the pandapower net, never changed
    circuit: Circuit
    elements: tuple[tuple[str, int], ...]  # each unit's table and index
    unit_bus: Ints  # a position in `buses`; 0 for a unit that is off
    unit_island: Ints
    buses: Ints  # pandapower's indices of the supplied buses
    bus_node: Ints
    node_island: Ints  # island 0 has the most units
    references: Ints  # the unit that is each island's slack
    other_slacks: Ints
    load_mw: Floats  # by node: the loads, which a given demand scales
    fixed_mw: Floats  # by node: all else that is drawn, less fixed generation
    branches: tuple[str, ...]
    branch_ends: Ints  # pandapower's bus indices; -1 for the star point of a three-winding transformer
    rating_mw: Floats  # infinite for no limit
    unlimited: Bools | None = None  # below, then above, by unit: the limit is only a stand-in
    ac_losses: bool = True
    island_loss_mw: Floats | None = None  # each island's part of B00, by period
    bus_share: Floats | None = None  # by period: how much of one MW injected at each bus reaches its slack

    @property
    def unit_node(self) -> Ints:
        return self.bus_node[self.unit_bus]

    def unit_shift_factors(self, rows: Ints) -> Floats:
        """Kept with the circuit, which every loss model of a network shares."""
        known = vars(self.circuit).setdefault("_shift_factors", {})
        if (key := rows.tobytes()) not in known:
            known[key] = self.circuit.shift_factors(rows, self.unit_node)
        return known[key]

    def load_scale(self, demand_mw: Floats) -> Floats:
        loads = self.load_mw.sum()
        return 1 + (demand_mw - (self.load_mw + self.fixed_mw).sum()) / loads if loads else np.ones(len(demand_mw))

    def drawn_mw(self, demand_mw: Floats) -> Floats:
        return self.fixed_mw + np.outer(self.load_scale(demand_mw), self.load_mw)

    def island_demand_mw(self, demand_mw: Floats) -> Floats:
        fixed, loads = (np.bincount(self.node_island, mw) for mw in (self.fixed_mw, self.load_mw))
        return fixed + np.outer(self.load_scale(demand_mw), loads)

    def by_island(self, by_unit: Floats) -> Floats:
        return by_unit @ np.equal.outer(self.unit_island, np.arange(len(self.references)))

    def _injection_mw(self, output_mw: Floats, demand_mw: Floats) -> Floats:
        injection = -self.drawn_mw(demand_mw)
        np.add.at(injection.T, self.unit_node, output_mw.T)
        return injection

    def flow_mw(self, output_mw: Floats, demand_mw: Floats) -> Floats:
        return self.circuit.flow_mw(self._injection_mw(output_mw, demand_mw))

    def angle_degree(self, output_mw: Floats, demand_mw: Floats) -> Floats:
        """By period and bus, in the DC model."""
        circuit, angles = self.circuit, np.zeros((len(output_mw), self.circuit.node_count))
        injection = self._injection_mw(output_mw, demand_mw) + circuit.shifter_injection_mw
        angles[:, circuit.free_nodes] = np.degrees(circuit.angles(injection.T).T / self.net.sn_mva)
        slacks = [self.elements[unit] for unit in self.references]
        offsets = np.array(
            [self.net.ext_grid.va_degree[index] if kind == "ext_grid" else 0.0 for kind, index in slacks]
        )
        return (angles + offsets[self.node_island])[:, self.bus_node]

    def set_points(self, net: Any, output_mw: Floats, running: Bools, demand_mw: float) -> None:
        """Write one period's outputs, outages and loads into a copy of the net. A reference slack stays in service."""
        on = running | np.isin(np.arange(len(running)), self.references)
        for table in ("gen", "sgen"):
            units = [
                unit for unit, (kind, _) in enumerate(self.elements) if kind == table and self.unit_island[unit] >= 0
            ]
            rows = [self.elements[unit][1] for unit in units]
            net[table].loc[rows, "p_mw"], net[table].loc[rows, "scaling"] = output_mw[units], 1.0
            net[table].loc[rows, "in_service"] = on[units]
        net.load["scaling"] = self.net.load["scaling"] * float(self.load_scale(np.array([demand_mw]))[0])
        net.gen.loc[
            [self.elements[unit][1] for unit in self.other_slacks if self.elements[unit][0] == "gen"], "slack"
        ] = False

    def copy_of_net(self) -> Any:
        return copy.deepcopy(self.net)
