"""The AC power flow equations in polar form, their first two derivatives, and Newton-Raphson. All is per unit.

The unknowns are the angle of each node but the slacks, and the voltage magnitude of each PQ node. An unknown shares
its number with an equation: a node's angle with its P balance, its magnitude with its Q balance.

Every derivative comes from the terms Vᵢ·conj(Yᵢₖ·Vₖ), one for each entry of Ybus, whose sum over k is what node i
sends into the network. A term is proportional to |Vᵢ|·|Vₖ|·exp(j(θᵢ − θₖ)).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._model import Bools, Floats, Ints
from ..._model.ac_grid import AcGrid, Complexes
from ..._program import Clock

KNOWN = -1  # in place of an unknown's number

_TOLERANCE_MVA = 1e-10  # at each node, so that their sum stays far below the audit's tolerance
_ROUNDING = 1e-14  # times a node's admittances: a mismatch that floating point cannot get below
_DIVERGED_PU = 1e10
_MOST_JACOBIANS = 20
_KEEP_JACOBIAN_BELOW = 0.2  # while each step cuts the mismatch to this share, a new factorisation would not pay

# The Jacobian's pattern is symmetric and its diagonal strong, so SuperLU can keep to a given order. Its supernodes
# are too small to gain from grouping.
_LU_OPTIONS = {"diag_pivot_thresh": 0.01, "relax": 1, "panel_size": 1, "options": {"SymmetricMode": True}}


@dataclass(frozen=True)
class Injections:
    """By node. The demand is at 1 pu, and follows the grid's ZIP model; generation does not depend on voltage."""

    generation: Floats
    demand: Complexes


def elimination_order(grid: AcGrid) -> Ints:
    """The nodes in an order that keeps the Jacobian's factors sparse."""
    links = abs(grid.admittance).sign()
    same_pattern = links + sparse.diags_array(links.sum(axis=1) + 1)  # diagonally dominant, so never singular
    return np.argsort(splu(same_pattern.tocsc(), permc_spec="MMD_AT_PLUS_A", **_LU_OPTIONS).perm_c)


class Equations:
    """For one choice of slack, PV and PQ nodes."""

    def __init__(self, grid: AcGrid, node_order: Ints, slack_nodes: Ints, is_pq: Bools) -> None:
        self._grid, self._slack_nodes = grid, slack_nodes
        entries = grid.admittance.tocoo()
        self._i, self._k, self._y = entries.row, entries.col, entries.data

        is_unknown = np.column_stack([np.ones_like(is_pq), is_pq])
        is_unknown[slack_nodes] = False
        self.size = int(np.count_nonzero(is_unknown))
        in_order = is_unknown[node_order]
        numbers = np.full(is_unknown.shape, KNOWN)
        numbers[node_order] = np.where(in_order, np.cumsum(in_order).reshape(-1, 2) - 1, KNOWN)
        self.angle_number, self.magnitude_number = numbers.T
        # Where each unknown is in an array of (angle, magnitude) or (P, Q) pairs by node.
        self._place = np.argsort(numbers.ravel())[numbers.size - self.size :]

        noise = _ROUNDING * abs(grid.admittance).sum(axis=1)
        self._tolerance = (_TOLERANCE_MVA / grid.base_mva + noise)[self._place // 2]

        # The derivatives of node i's power by node k's voltage: one for each term, then one more for each node.
        nodes = np.arange(len(is_pq))
        self._of_node, self._by_node = np.append(self._i, nodes), np.append(self._k, nodes)
        p, q = numbers[self._of_node].T
        angle, magnitude = numbers[self._by_node].T
        self._jacobian = _Pattern([p, p, q, q], [angle, magnitude, angle, magnitude], self.size)

    def sent(self, voltage: Complexes) -> Complexes:
        """The power that each node sends into the network."""
        return np.asarray(voltage * np.conj(self._grid.admittance @ voltage))

    def demand_factor(self, vm: Floats) -> Complexes:
        """The demand at these voltages, over that at 1 pu. The real part is for P, the imaginary part for Q."""
        return 1 + 1j + self._grid.constant_current * (vm - 1) + self._grid.constant_impedance * (vm**2 - 1)

    def solve(self, start: Complexes, injections: Injections, clock: Clock) -> Complexes | None:
        """The voltages that balance every node; None if they are not found in time. Known ones are kept."""
        state = np.column_stack([np.angle(start), np.abs(start)])
        lu, jacobians, worst_before = None, 0, np.inf
        while True:
            voltage = state[:, 1] * np.exp(1j * state[:, 0])
            mismatch = self._mismatch(voltage, injections)
            if (np.abs(mismatch) <= self._tolerance).all():
                return voltage
            worst = np.abs(mismatch / self._tolerance).max()
            if clock.expired or not np.abs(mismatch).max() < _DIVERGED_PU:
                return None
            if lu is None or worst > _KEEP_JACOBIAN_BELOW * worst_before:
                lu, jacobians = self.factorised_jacobian(voltage, injections), jacobians + 1
                if lu is None or jacobians > _MOST_JACOBIANS:
                    return None
            state.flat[self._place] -= lu.solve(mismatch)
            worst_before = worst

    def _mismatch(self, voltage: Complexes, injections: Injections) -> Floats:
        demand = _by_parts(injections.demand, self.demand_factor(np.abs(voltage)))
        excess = self.sent(voltage) + demand - injections.generation
        return excess.view(float)[self._place]

    def _terms(self, voltage: Complexes) -> Complexes:
        return np.asarray(voltage[self._i] * np.conj(self._y * voltage[self._k]))

    def _slopes(self, voltage: Complexes, injections: Injections) -> tuple[Complexes, Complexes]:
        """Of the mismatch, by angle and by magnitude."""
        grid, vm, terms, sent = self._grid, np.abs(voltage), self._terms(voltage), self.sent(voltage)
        demand_slope = _by_parts(injections.demand, grid.constant_current + 2 * grid.constant_impedance * vm)
        return np.append(-1j * terms, 1j * sent), np.append(terms / vm[self._k], sent / vm + demand_slope)

    def factorised_jacobian(self, voltage: Complexes, injections: Injections) -> Any:
        """None if it is singular."""
        by_angle, by_magnitude = self._slopes(voltage, injections)
        jacobian = self._jacobian.filled([by_angle.real, by_magnitude.real, by_angle.imag, by_magnitude.imag])
        try:
            return splu(jacobian, permc_spec="NATURAL", **_LU_OPTIONS)
        except RuntimeError:
            return None

    def adjoint(self, voltage: Complexes, injections: Injections, lu: Any) -> Complexes:
        """By node, how far the slacks' output falls for more P injected there (real part), or more Q (imaginary)."""
        by_angle, by_magnitude = self._slopes(voltage, injections)
        of_slack = np.isin(self._of_node, self._slack_nodes)
        gradient = np.zeros((len(voltage), 2))
        np.add.at(gradient, self._by_node[of_slack], np.column_stack([by_angle[of_slack], by_magnitude[of_slack]]).real)
        adjoint = np.zeros(len(voltage), complex)
        adjoint[self._slack_nodes] = 1
        adjoint.view(float)[self._place] = -lu.solve(gradient.flat[self._place], "T")
        return adjoint

    def hessian(self, voltage: Complexes, injections: Injections, adjoint: Complexes) -> Any:
        """Of the mismatches, summed with the adjoint as weights, by the unknowns."""
        i, k, vm = self._i, self._k, np.abs(voltage)
        terms = np.conj(adjoint[i]) * self._terms(voltage)  # the real part is the weighted sum of P and Q
        demand = np.conj(adjoint) * _by_parts(injections.demand, self._grid.constant_impedance)
        angle, magnitude = self.angle_number, self.magnitude_number
        # Row, column and value. The matrix is this half plus its transpose.
        half = [
            (angle[i], angle[k], terms.real),
            (angle[i], angle[i], -terms.real / 2),
            (angle[k], angle[k], -terms.real / 2),
            (angle[i], magnitude[i], -terms.imag / vm[i]),
            (angle[i], magnitude[k], -terms.imag / vm[k]),
            (angle[k], magnitude[i], terms.imag / vm[i]),
            (angle[k], magnitude[k], terms.imag / vm[k]),
            (magnitude[i], magnitude[k], terms.real / (vm[i] * vm[k])),
            (magnitude, magnitude, demand.real),
        ]
        rows, columns, values = (np.concatenate(parts) for parts in zip(*half, strict=True))
        kept = (rows != KNOWN) & (columns != KNOWN)
        matrix = sparse.csr_array((values[kept], (rows[kept], columns[kept])), shape=(self.size, self.size))
        return matrix + matrix.T


def _by_parts(power: Complexes, factor: Complexes) -> Complexes:
    """P times the factor's real part, and Q times its imaginary part."""
    return np.asarray(power.real * factor.real + 1j * power.imag * factor.imag, complex)


class _Pattern:
    """A sparse matrix that is laid out once and filled many times. Entries at one place add up."""

    def __init__(self, rows: list[Ints], columns: list[Ints], size: int) -> None:
        row, column = np.concatenate(rows), np.concatenate(columns)
        self._kept = np.flatnonzero((row != KNOWN) & (column != KNOWN))
        places, self._slot = np.unique((column * size + row)[self._kept], return_inverse=True)
        self._rows = (places % max(size, 1)).astype(np.int32)
        self._column_starts = np.searchsorted(places, size * np.arange(size + 1)).astype(np.int32)
        self._shape = (size, size)

    def filled(self, values: list[Floats]) -> Any:
        sums = np.bincount(self._slot, np.concatenate(values)[self._kept]).astype(float)
        return sparse.csc_array((sums, self._rows, self._column_starts), shape=self._shape)
