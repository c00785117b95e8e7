"""One AC power flow with voltage set points held, and the first two derivatives of its losses."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._model import Bools, Floats, Ints, Network
from ..._model.ac_grid import Complexes
from ..._model.circuit import one_hot_columns, solve_columns
from ..._program import Clock
from ..convexity import are_positive_definite
from .equations import KNOWN, Equations, Injections, elimination_order

_NODES_PER_SOLVE = 32  # of B's columns; the clock is read between solves
_KEPT_EQUATIONS = 32  # outages and reactive limits can give every period its own PV nodes


@dataclass(frozen=True)
class Flow:
    output_mw: Floats  # as given, but with each slack's output as the flow found it
    island_loss_mw: Floats
    unit_share: Floats  # how much of each unit's next MW reaches its slack
    voltage: Complexes  # by node
    adjoint: Complexes  # by node; the real part is the share of an injected MW that reaches the slack
    is_pq: Bools
    injections: Injections


class PowerFlow:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.grid = network.read_ac_grid(network)
        self._node_order = elimination_order(self.grid)
        self._equations_by_pq_nodes: dict[bytes, Equations] = {}

    def run(
        self, output_mw: Floats, running: Bools, load_scale: Floats, clock: Clock, near: Flow | None = None
    ) -> Flow | None:
        """None if the flow does not converge before the clock runs out."""
        with np.errstate(all="ignore"):  # a diverging flow may overflow
            for voltage in self._starts(output_mw, load_scale, near):
                if flow := self._run_from(voltage, output_mw, running, load_scale, clock):
                    return flow
        return None

    def _starts(self, output_mw: Floats, load_scale: Floats, near: Flow | None) -> Iterator[Complexes]:
        """The voltages of a flow near by, then the DC model's angles, then a flat start."""
        network, grid = self.network, self.grid
        if near:
            yield near.voltage
        if grid.has_phase_shifts:
            injection_mw = self._by_node(output_mw, network.unit_island >= 0) - self._drawn_mw(load_scale)
            angles = network.circuit.angles_rad(injection_mw[None])[0] + network.slack_angle[network.node_island]
            yield np.nanmean(grid.units.vm_pu[network.unit_island >= 0]) * np.exp(1j * angles)
        yield np.exp(1j * grid.slack_angle[network.node_island])

    def _run_from(
        self, voltage: Complexes, output_mw: Floats, running: Bools, load_scale: Floats, clock: Clock
    ) -> Flow | None:
        network, grid, node = self.network, self.grid, self.network.unit_node
        is_on = running & (network.unit_island >= 0)
        is_on[network.references] = True  # a reference holds its voltage even when it may make nothing
        holds_voltage = is_on & ~np.isnan(grid.units.vm_pu)
        min_q_mvar, max_q_mvar = grid.units.reactive_limits_mvar(output_mw)

        # Units that hold no voltage count as negative load.
        demand_mva = grid.fixed_mva.copy()
        np.add.at(demand_mva, network.load_nodes, load_scale * grid.load_mva)
        demand_mva -= self._by_node(output_mw, is_on & ~holds_voltage)
        demand_mva -= 1j * self._by_node(np.clip(grid.units.q_mvar, min_q_mvar, max_q_mvar), is_on & ~holds_voltage)
        generation_mw = self._by_node(output_mw, holds_voltage)

        set_vm = grid.held_vm_pu.copy()
        set_vm[node[holds_voltage]] = grid.units.vm_pu[holds_voltage]
        is_pq = np.isnan(set_vm)
        voltage = np.where(is_pq, voltage, set_vm * np.exp(1j * np.angle(voltage)))

        least_mvar, most_mvar = self._by_node(min_q_mvar, holds_voltage), self._by_node(max_q_mvar, holds_voltage)
        can_reach_limit = np.isnan(grid.held_vm_pu)
        can_reach_limit[network.slack_nodes] = False
        while True:
            equations = self._equations(is_pq)
            injections = Injections(generation_mw / grid.base_mva, demand_mva / grid.base_mva)
            if (solved := equations.solve(voltage, injections, clock)) is None:
                return None
            voltage = solved
            needed_mva = equations.sent(voltage) * grid.base_mva + demand_mva
            allowed_mvar = np.clip(needed_mva.imag, least_mvar, most_mvar)
            at_limit = can_reach_limit & ~is_pq & (allowed_mvar != needed_mva.imag)
            if not at_limit.any():
                break
            # As in MATPOWER, a PV node past its reactive limit becomes a negative load at that limit, and stays one.
            demand_mva[at_limit] -= generation_mw[at_limit] + 1j * allowed_mvar[at_limit]
            generation_mw[at_limit] = 0
            is_pq = is_pq | at_limit

        if (lu := equations.factorised_jacobian(voltage, injections)) is None:
            return None
        adjoint = equations.adjoint(voltage, injections, lu)
        found_mw = output_mw.copy()
        found_mw[network.references] += (needed_mva.real - generation_mw)[network.slack_nodes]
        loss_mw = network.by_island(found_mw[None]) - np.bincount(network.node_island, self._drawn_mw(load_scale))
        is_load = ~holds_voltage | is_pq[node]
        injected_share = np.where(is_load, equations.demand_factor(np.abs(voltage)).real[node], 1.0)
        unit_share = np.where(network.unit_island >= 0, injected_share * adjoint.real[node], 1.0)
        return Flow(found_mw, loss_mw[0], unit_share, voltage, adjoint, is_pq, injections)

    def _drawn_mw(self, load_scale: Floats) -> Floats:
        """By node, at 1 pu."""
        network = self.network
        loads_mw = np.bincount(network.load_nodes, load_scale * network.loads.mw, network.circuit.node_count)
        return network.fixed_mw + loads_mw

    def _by_node(self, by_unit: Floats, chosen: Bools) -> Floats:
        network = self.network
        return np.bincount(network.unit_node[chosen], by_unit[chosen], network.circuit.node_count).astype(float)

    def _equations(self, is_pq: Bools) -> Equations:
        known, key = self._equations_by_pq_nodes, is_pq.tobytes()
        if key not in known:
            if len(known) == _KEPT_EQUATIONS:
                known.popitem()
            known[key] = Equations(self.grid, self._node_order, self.network.slack_nodes, is_pq)
        return known[key]

    def node_loss_mw(self, flow: Flow) -> Floats:
        """Half of each branch's loss at each of its ends."""
        from_end, to_end = self.grid.ends
        half_mw = (from_end.entering(flow.voltage) + to_end.entering(flow.voltage)) * self.grid.base_mva / 2
        by_node = np.bincount(np.append(from_end.node, to_end.node), np.tile(half_mw, 2), len(flow.voltage))
        return by_node.astype(float)

    def flow_sensitivities(self, flow: Flow, ends: Ints) -> Floats:
        """By end of a branch and by node: the change in what it carries for one MW sent to the slack."""
        equations = self._equations(flow.is_pq)
        lu = equations.factorised_jacobian(flow.voltage, flow.injections)
        side, branch = np.divmod(ends, len(self.network.branches))
        has_angle, has_magnitude = equations.angle_number != KNOWN, equations.magnitude_number != KNOWN
        by_node = np.zeros((len(ends), len(flow.voltage)))
        for number, end in enumerate(self.grid.ends):
            own = np.flatnonzero(side == number)
            for rows in np.split(own, range(_NODES_PER_SOLVE, len(own), _NODES_PER_SOLVE)):
                by_angle, by_magnitude = end.slopes(flow.voltage, branch[rows])
                gradient = np.zeros((equations.size, len(rows)), order="F")
                gradient[equations.angle_number[has_angle]] = by_angle[:, has_angle].T
                gradient[equations.magnitude_number[has_magnitude]] = by_magnitude[:, has_magnitude].T
                by_equation = solve_columns(lu, gradient, transposed=True)
                by_node[np.ix_(rows, has_angle)] = by_equation[equations.angle_number[has_angle]].T
        return by_node

    def b_matrix(self, flow: Flow, clock: Clock) -> Floats | None:
        """Half the Hessian of the main island's loss by the units' outputs. None if it would outlast the clock.

        With J the Jacobian, and H the equations' second derivatives weighted by the adjoint, that Hessian is J⁻ᵀ·H·J⁻¹.
        """
        network, equations = self.network, self._equations(flow.is_pq)
        unit_row = equations.angle_number[network.unit_node]
        moving = np.flatnonzero((unit_row != KNOWN) & (network.unit_island == 0))
        rows, position = np.unique(unit_row[moving], return_inverse=True)  # units at one node share a row
        lu = equations.factorised_jacobian(flow.voltage, flow.injections)
        hessian = equations.hessian(flow.voltage, flow.injections, flow.adjoint)

        by_node, began = np.zeros((len(rows), len(rows))), clock.elapsed
        for start in range(0, len(rows), _NODES_PER_SOLVE):
            if start and (clock.elapsed - began) * (len(rows) - start) / start > clock.remaining:
                return None
            part = slice(start, start + _NODES_PER_SOLVE)
            voltage_change = solve_columns(lu, one_hot_columns(equations.size, rows[part]))
            by_node[:, part] = solve_columns(lu, hessian @ voltage_change, transposed=True)[rows]

        b = np.zeros((len(unit_row), len(unit_row)))
        b[np.ix_(moving, moving)] = _convex(by_node)[np.ix_(position, position)] / (2 * self.grid.base_mva)
        return b


def _convex(matrix: Floats) -> Floats:
    """B can be slightly indefinite. A convex model has the same loss and slopes, and is far easier to bound."""
    if not are_positive_definite(matrix[None]):
        values, vectors = np.linalg.eigh(matrix)
        matrix = (vectors * np.maximum(values, 0)) @ vectors.T
    return (matrix + matrix.T) / 2
