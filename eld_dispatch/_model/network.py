"""A network's DC model. Nodes are its electrical buses: closed switches join buses, and transformers may add some."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from .ac_grid import AcGrid
from .links import Links
from .parts import Bools, Floats, Ints

_NODES_PER_SOLVE = 128  # of shift factors; all at once would need a dense matrix of nodes × units
_COLUMNS_PER_SOLVE = 8  # for more, SuperLU's BLAS starts threads, which are a hundred times slower on a busy machine


@dataclass(frozen=True, eq=False)
class Circuit:
    """Flows as a linear function of the injections. Each island's reference node takes up its losses.

    All variants of a network share one circuit, so its factors are computed once.
    """

    base_mva: float
    susceptance: Any  # sparse, over the free nodes
    free_nodes: Ints  # all but the reference nodes
    angles_to_flows: Any  # sparse; a row per branch, a column per free node
    shifter_injection_mw: Floats  # phase shifters act as a pair of injections and a flow
    shifter_flow_mw: Floats
    node_count: int
    unit_node: Ints
    rated_rows: Ints  # the branches that came with a limit

    @cached_property
    def _lu(self) -> Any:
        from scipy.sparse.linalg import splu

        return splu(self.susceptance.tocsc())

    @cached_property
    def rated_shift_factors(self) -> Floats:
        factors = self.shift_factors(self.rated_rows, self.unit_node)
        factors.flags.writeable = False
        return factors

    def __getstate__(self) -> dict[str, Any]:
        """Without the factors, which are large or cannot be pickled."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def angles(self, injections: Floats) -> Floats:
        """Of the free nodes, with a column for each column of injections by node. Per unit gives radians."""
        free = np.asfortranarray(injections[self.free_nodes])
        return solve_columns(self._lu, free) if len(free) else free

    def flow_mw(self, injection_mw: Floats) -> Floats:
        angles = self.angles((injection_mw + self.shifter_injection_mw).T)
        return (self.angles_to_flows @ angles).T + self.shifter_flow_mw

    def shift_factors(self, rows: Ints, nodes: Ints) -> Floats:
        """The PTDF: the flow on these rows for one MW injected at each of these nodes."""
        factors = np.zeros((len(rows), len(nodes)))
        if not len(rows):
            return factors
        angles_to_flows = self.angles_to_flows[rows]
        for start in range(0, len(nodes), _NODES_PER_SOLVE):
            part = slice(start, start + _NODES_PER_SOLVE)
            factors[:, part] = angles_to_flows @ self.angles(one_hot_columns(self.node_count, nodes[part]))
        return factors

    def congestion(self, row_prices: Floats) -> Floats:
        """By period and node: the shift factors summed with these weights. The susceptance matrix is symmetric."""
        weighted = np.zeros((self.node_count, len(row_prices)))
        weighted[self.free_nodes] = self.angles_to_flows.T @ row_prices.T
        weighted[self.free_nodes] = self.angles(weighted)
        return weighted.T


def solve_columns(lu: Any, columns: Floats, transposed: bool = False) -> Floats:
    """The solution for each of these right-hand sides, from a sparse LU."""
    solved = np.empty(columns.shape, order="F")
    for start in range(0, columns.shape[1], _COLUMNS_PER_SOLVE):
        part = slice(start, start + _COLUMNS_PER_SOLVE)
        solved[:, part] = lu.solve(columns[:, part], "T" if transposed else "N")
    return solved


def one_hot_columns(height: int, rows: Ints) -> Floats:
    """A column for each of these rows, with a 1 in that row: unit injections, for a sparse LU to solve."""
    columns = np.zeros((height, len(rows)), order="F")
    columns[rows, np.arange(len(rows))] = 1.0
    return columns


@dataclass(frozen=True, eq=False)
class Network:
    net: Any  # our own copy of the pandapower net, never changed
    circuit: Circuit
    read_ac_grid: Callable[["Network"], AcGrid]  # put off, as a solve without losses needs no sound AC data
    elements: tuple[tuple[str, int], ...]  # each unit's table and index
    unit_bus: Ints  # a position in `buses`; 0 for a unit that is off
    unit_island: Ints  # -1 for a unit that is off
    buses: Ints  # pandapower's indices of the supplied buses
    bus_node: Ints
    node_island: Ints  # island 0 has the most units
    references: Ints  # the unit that is each island's slack
    other_slacks: Ints
    slack_angle: Floats  # by island, in radians
    load_mw: Floats  # by node: the loads, which a given demand scales
    fixed_mw: Floats  # by node: all else that is drawn, less fixed generation
    branches: tuple[str, ...]
    branch_ends: Ints  # pandapower's bus indices; -1 for the star point of a three-winding transformer
    rating_mw: Floats  # infinite for no limit
    unlimited: Bools | None = None  # below, then above, by unit: the limit is only a placeholder
    links: Links | None = None
    ac_losses: bool = True
    island_loss_mw: Floats | None = None  # each island's part of B00, by period
    bus_share: Floats | None = None  # by period: how much of one MW injected at each bus reaches its slack

    @property
    def unit_node(self) -> Ints:
        return self.circuit.unit_node

    @property
    def slack_nodes(self) -> Ints:
        return self.unit_node[self.references]

    def unit_shift_factors(self, rows: Ints) -> Floats:
        """The flow on these branches for one MW from each unit. Those of rated branches are computed only once."""
        circuit = self.circuit
        if np.array_equal(rows, circuit.rated_rows):
            return circuit.rated_shift_factors
        if len(rows) and np.isin(rows, circuit.rated_rows).all():
            return circuit.rated_shift_factors[np.searchsorted(circuit.rated_rows, rows)]
        return circuit.shift_factors(rows, self.unit_node)

    def load_scale(self, demand_mw: Floats) -> Floats:
        """By period: the factor on the loads that brings all that is drawn to this demand."""
        loads_mw = self.load_mw.sum()
        if not loads_mw:
            return np.ones(len(demand_mw))
        return 1 + (demand_mw - (self.load_mw + self.fixed_mw).sum()) / loads_mw

    def drawn_mw(self, demand_mw: Floats) -> Floats:
        """By period and node."""
        return self.fixed_mw + np.outer(self.load_scale(demand_mw), self.load_mw)

    def island_demand_mw(self, demand_mw: Floats) -> Floats:
        fixed_mw = np.bincount(self.node_island, self.fixed_mw)
        load_mw = np.bincount(self.node_island, self.load_mw)
        return fixed_mw + np.outer(self.load_scale(demand_mw), load_mw)

    def by_island(self, by_unit: Floats) -> Floats:
        """Values by period and unit, summed over each island's units."""
        islands = range(len(self.references))
        return np.column_stack([by_unit[:, self.unit_island == island].sum(axis=1) for island in islands])

    def _injection_mw(self, output_mw: Floats, demand_mw: Floats) -> Floats:
        injection = -self.drawn_mw(demand_mw)
        np.add.at(injection.T, self.unit_node, output_mw.T)
        return injection

    def flow_mw(self, output_mw: Floats, demand_mw: Floats) -> Floats:
        return self.circuit.flow_mw(self._injection_mw(output_mw, demand_mw))

    def node_angles(self, output_mw: Floats, demand_mw: Floats) -> Floats:
        """By period and node, in radians."""
        circuit = self.circuit
        injection_mw = self._injection_mw(output_mw, demand_mw) + circuit.shifter_injection_mw
        angles = np.zeros((len(output_mw), circuit.node_count))
        angles[:, circuit.free_nodes] = circuit.angles(injection_mw.T / circuit.base_mva).T
        return angles + self.slack_angle[self.node_island]
