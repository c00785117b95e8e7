"""The DC power flow: flows as a linear function of the injections. Each island's reference node takes up the rest."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .parts import Bools, Floats, Ints

_COLUMNS_PER_SOLVE = 8  # for more, SuperLU's BLAS starts threads, which are a hundred times slower on a busy machine
_MOST_KEPT_FACTORS = 100_000  # branches × nodes
_TIE_REACTANCE_PU = 1e-12  # in place of zero, so that a loop of such branches shares its flow


@dataclass(frozen=True, eq=False)
class Circuit:
    """A branch carries (θ_from − θ_to − shift) / reactance.

    The *state* is the angle of each node but the references, times the MVA base, and then the flow of each *tie*: a
    branch with no reactance. All variants of a network share one circuit, so it is factorised once.
    """

    base_mva: float
    node_count: int
    from_node: Ints
    to_node: Ints
    reactance_pu: Floats  # times any tap ratio; it may be zero or negative, and is infinite for a branch that is out
    shift_rad: Floats
    reference_nodes: Ints
    unit_node: Ints

    def checked(self) -> Self:
        """Raises ValueError if the reactances leave the flows undetermined."""
        try:
            self.state(np.zeros((self.node_count, 1)))
        except RuntimeError:
            raise ValueError("the branches' reactances cancel, so the DC power flow has no solution") from None
        return self

    def __getstate__(self) -> dict[str, Any]:
        """Without the factors, which are large or cannot be pickled."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def in_service(self) -> Bools:
        return np.isfinite(self.reactance_pu)

    def without(self, is_out: Bools) -> Self:
        """With these branches out. Each part that they cut off is one more island, led by its first node."""
        if not is_out.any():
            return self
        opened = replace(self, reactance_pu=np.where(is_out, np.inf, self.reactance_pu))
        part = opened._connected_parts
        first_nodes = np.unique(part, return_index=True)[1]
        cut_off = np.delete(first_nodes, part[self.reference_nodes])
        return replace(opened, reference_nodes=np.append(self.reference_nodes, cut_off))

    @cached_property
    def _connected_parts(self) -> Ints:
        ends = np.column_stack([self.from_node, self.to_node])
        return connected_parts(self.node_count, ends[self.in_service])

    @cached_property
    def node_island(self) -> Ints:
        """By node: the position of its island's reference among the references."""
        return np.argsort(self._connected_parts[self.reference_nodes])[self._connected_parts]

    @cached_property
    def free_nodes(self) -> Ints:
        return np.setdiff1d(np.arange(self.node_count), self.reference_nodes)

    @cached_property
    def incidence(self) -> Any:
        """Sparse, by branch and node: 1 at its from end, and −1 at its to end."""
        from scipy import sparse

        count = len(self.from_node)
        places = np.tile(np.arange(count), 2), np.append(self.from_node, self.to_node)
        return sparse.csr_array((np.repeat([1.0, -1.0], count), places), shape=(count, self.node_count))

    @cached_property
    def _is_tie(self) -> Bools:
        return self.reactance_pu == 0

    @cached_property
    def _susceptance(self) -> Floats:
        return np.divide(1.0, self.reactance_pu, out=np.zeros(len(self.reactance_pu)), where=~self._is_tie)

    @cached_property
    def _state_to_flows(self) -> Any:
        from scipy import sparse

        by_angle = sparse.diags_array(self._susceptance) @ self.incidence[:, self.free_nodes]
        by_tie = sparse.eye_array(len(self._is_tie), format="csc")[:, self._is_tie]
        return sparse.hstack([by_angle, by_tie], format="csr")

    @cached_property
    def _lu(self) -> Any:
        """Of each free node's balance, and each tie's equal angles. The matrix is symmetric."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        free = self.incidence[:, self.free_nodes]
        drop = -_TIE_REACTANCE_PU * sparse.eye_array(np.count_nonzero(self._is_tie))
        equations = sparse.vstack([free.T @ self._state_to_flows, sparse.hstack([free[self._is_tie], drop])], "csc")
        return splu(equations, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1, options={"SymmetricMode": True})

    def _solved(self, right_sides: Floats) -> Floats:
        return solve_columns(self._lu, np.asfortranarray(right_sides)) if len(right_sides) else right_sides

    def state(self, injections: Floats, tie_shifts: Floats | float = 0.0) -> Floats:
        """A column for each column of injections by node."""
        ties = np.zeros((np.count_nonzero(self._is_tie), injections.shape[1])) + tie_shifts
        return self._solved(np.vstack([injections[self.free_nodes], ties]))

    def _shifted_state(self, injection_mw: Floats) -> tuple[Floats, Floats]:
        """A phase shifter acts as a flow of its own, and a pair of injections. The second result is that flow."""
        shift = self.base_mva * self.shift_rad
        shifter_flow_mw = -self._susceptance * shift
        injections = (injection_mw - self.incidence.T @ shifter_flow_mw).T
        return self.state(injections, shift[self._is_tie, None]), shifter_flow_mw

    def flow_mw(self, injection_mw: Floats) -> Floats:
        """By period and branch, for injections by period and node."""
        state, shifter_flow_mw = self._shifted_state(injection_mw)
        return np.asarray((self._state_to_flows @ state).T + shifter_flow_mw)

    def angles_rad(self, injection_mw: Floats) -> Floats:
        """By period and node, from each island's reference."""
        angles = np.zeros(injection_mw.shape)
        angles[:, self.free_nodes] = self._shifted_state(injection_mw)[0][: len(self.free_nodes)].T / self.base_mva
        return angles

    def shift_factors(self, weights: Any) -> Floats:
        """The PTDF of weighted sums of flows. By row of `weights` and by node: the sum's change for one MW injected."""
        right_sides = self._state_to_flows.T @ weights.T
        state = self._solved(right_sides if isinstance(right_sides, np.ndarray) else right_sides.toarray())
        factors = np.zeros((weights.shape[0], self.node_count))
        factors[:, self.free_nodes] = state[: len(self.free_nodes)].T
        return factors

    def branch_factors(self, branches: Ints) -> Floats:
        """The PTDF of these branches. A small circuit keeps all of them."""
        is_small = len(self.from_node) * self.node_count <= _MOST_KEPT_FACTORS
        return self._all_factors[branches] if is_small else self._factors_of(branches)

    @cached_property
    def _all_factors(self) -> Floats:
        return self._factors_of(np.arange(len(self.from_node)))

    def _factors_of(self, branches: Ints) -> Floats:
        from scipy import sparse

        return self.shift_factors(sparse.eye_array(len(self.from_node), format="csr")[branches])

    def flows_from(self, nodes: Ints) -> Floats:
        """By branch and by each of these nodes: the flow for one MW injected there."""
        return np.asarray(self._state_to_flows @ self.state(one_hot_columns(self.node_count, nodes)))

    def loop_flows(self, branches: Ints) -> Floats:
        """By branch and by each of these: the flow that a phase shift in that one drives around the network."""
        shifts = one_hot_columns(len(self.from_node), branches)
        shifter_flows = -self._susceptance[:, None] * shifts
        state = self.state(-(self.incidence.T @ shifter_flows), shifts[self._is_tie])
        return np.asarray(self._state_to_flows @ state + shifter_flows)


def connected_parts(node_count: int, branch_nodes: Ints) -> Ints:
    """By node, from the two nodes of each branch: the number of the part that it is connected to."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    links = sparse.coo_array((np.ones(len(branch_nodes)), tuple(branch_nodes.T)), shape=(node_count, node_count))
    return np.asarray(connected_components(links, directed=False)[1], np.int64)


def numbered_islands(node_count: int, branch_nodes: Ints, unit_nodes: Ints) -> Ints:
    """By node. Islands are numbered from the one with the most units."""
    island = connected_parts(node_count, branch_nodes)
    by_size = np.argsort(-np.bincount(island[unit_nodes], minlength=island.max(initial=-1) + 1), kind="stable")
    return np.argsort(by_size)[island]


def summed_by(values: Floats, group: Ints, count: int) -> Floats:
    """Values by period and column, as sums by period and group. A column whose group is negative is left out."""
    if (group < 0).any():
        values, group = values[:, group >= 0], group[group >= 0]
    place = np.arange(len(values))[:, None] * count + group
    sums = np.bincount(place.ravel(), values.ravel(), len(values) * count)
    return sums.astype(float, copy=False).reshape(len(values), count)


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
