"""What limits on DC flows share. A flow enters a program in one of two forms.

With *shift factors* (PTDF) it is a dense sum over the outputs, and a row is added only once a dispatch reaches it.
Where many limits bind on a large network, it is quicker to make every angle and flow a *variable*, with sparse rows.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._model import TOLERANCE_MW, Floats, Ints, Network, Prices
from ..._program import Model, Problem, Variables
from ..component import Component

MOST_NAMED = 100
ADDED_PER_PERIOD = 150  # relieving the worst overloads clears most others
PTDF_ROUNDING = 1e-13

_SCREENED_AT_ONCE = 512


@dataclass(frozen=True)
class Rows:
    """least ≤ Σ weight · the branch's flow ≤ most. `branches` and `weights` go by row and term."""

    branches: Ints
    weights: Floats
    least_mw: Floats
    most_mw: Floats

    def as_matrix(self, branch_count: int) -> Any:
        from scipy import sparse

        row = np.repeat(np.arange(len(self.branches)), self.branches.shape[1])
        shape = len(self.branches), branch_count
        return sparse.csr_array((self.weights.ravel(), (row, self.branches.ravel())), shape=shape)

    def values(self, flow_mw: Floats, period: Ints) -> Floats:
        return np.asarray((self.weights * flow_mw[period[:, None], self.branches]).sum(axis=1))


@dataclass(frozen=True, eq=False)
class DcFlows:
    network: Network
    fixed_injection_mw: Floats  # by period and node: all but the outputs

    @classmethod
    def of(cls, problem: Problem) -> "DcFlows":
        if problem.cut_from:
            whole = problem.cut_from.derived(DcFlows.of)
            return cls(whole.network, whole.fixed_injection_mw[problem.periods])
        system = problem.system
        assert system.network
        return cls(system.network, system.network.injection_mw(np.zeros(system.shape), system.demand))

    @cached_property
    def with_no_output(self) -> Floats:
        return self.network.circuit.flow_mw(self.fixed_injection_mw)

    def at(self, output_mw: Floats) -> Floats:
        injection_mw = self.fixed_injection_mw.copy()
        np.add.at(injection_mw.T, self.network.unit_node, output_mw.T)
        return self.network.circuit.flow_mw(injection_mw)

    def by_unit(self, rows: Rows) -> Floats:
        """The PTDF of these rows."""
        factors = self.network.circuit.shift_factors(rows.as_matrix(len(self.network.branches)))
        factors = factors[:, self.network.unit_node]
        return np.where(np.abs(factors) > PTDF_ROUNDING, factors, 0.0)

    def by_node(self, period: Ints, rows: Rows, duals: Floats) -> Floats:
        """By period and node: what these rows' duals add to the price of a MW of load."""
        weights = np.zeros(self.with_no_output.shape)
        np.add.at(weights, (period[:, None], rows.branches), duals[:, None] * rows.weights)
        return self.network.circuit.shift_factors(weights)

    def variables(self, model: Model) -> Variables:
        """The flows, by period and branch. They are declared at the first call."""
        if "flow" not in model.own:
            model.own["flow"] = self._declared(model)
        return model.own["flow"]

    def _declared(self, model: Model) -> Variables:
        """Kirchhoff's laws. The references' own balances follow from those of their islands."""
        program, circuit = model.program, self.network.circuit
        periods, nodes = self.fixed_injection_mw.shape
        is_free = np.isin(np.arange(nodes), circuit.free_nodes)
        no_limit = np.full((periods, len(circuit.from_node)), np.inf)
        flow = program.add_variables("flow", -no_limit, no_limit, size=circuit.base_mva)
        no_limit = np.full((periods, nodes), np.inf)
        angle = program.add_variables("angle", -no_limit, no_limit, where=is_free, size=1.0)
        drop = angle[:, circuit.from_node] - angle[:, circuit.to_node] - circuit.shift_rad
        program.add_rows("angle drop", circuit.reactance_pu * flow - circuit.base_mva * drop, 0.0, 0.0)

        def at_nodes(values: Variables, node: Ints) -> Any:
            return values.sum_by(np.arange(periods)[:, None] * nodes + node, periods * nodes)

        leaving = at_nodes(flow, circuit.from_node) - at_nodes(flow, circuit.to_node)
        surplus = at_nodes(model.output, circuit.unit_node) + self.fixed_injection_mw.ravel() - leaving
        program.add_rows("node balance", surplus, 0.0, 0.0, where=np.tile(is_free, periods))
        return flow


@dataclass(frozen=True, eq=False)
class DcFlowLimits(Component):
    span = "period"
    moves_prices = True

    @abstractmethod
    def _nearest_limits(self, network: Network, flow_mw: Floats) -> tuple[Floats, Ints]:
        """By period and branch: the excess over the limit that it is nearest to, and that limit's subject."""

    @abstractmethod
    def _all_subjects(self, network: Network) -> Ints: ...

    @abstractmethod
    def _rows(self, network: Network, subjects: Ints) -> Rows: ...

    @abstractmethod
    def _with_own_prices(
        self, network: Network, prices: Prices, period: Ints, subject: Ints, duals: Floats
    ) -> Prices: ...

    def add_reached(self, model: Model, output_mw: Floats) -> bool:
        flows = model.problem.derived(DcFlows.of)
        excess_mw, subjects = self._nearest_limits(flows.network, flows.at(output_mw))
        return self._add_rows(model, *model.first_reached(self.name, excess_mw, subjects, ADDED_PER_PERIOD))

    def _add_rows(self, model: Model, period: Ints, subject: Ints) -> bool:
        if not len(period):
            return False
        flows = model.problem.derived(DcFlows.of)
        distinct, position = np.unique(subject, return_inverse=True)
        rows = self._rows(flows.network, subject)
        if model.has_flow_variables:
            value = (rows.weights * flows.variables(model)[period[:, None], rows.branches]).sum()
        else:
            from_units = (flows.by_unit(self._rows(flows.network, distinct))[position] * model.output[period]).sum()
            value = from_units + rows.values(flows.with_no_output, period)
        model.require(self.name, value, rows.least_mw, rows.most_mw, index=(period, subject))
        return True

    def add_prices(self, model: Model, duals: Floats, prices: Prices) -> Prices:
        """A MW of load at a bus moves both limits of each row by the bus's PTDF."""
        assert prices.bus is not None
        flows = model.problem.derived(DcFlows.of)
        network = flows.network
        period, subject, own = model.rows_with_duals(self.name, duals)
        if not len(own):
            return prices
        congestion = flows.by_node(period, self._rows(network, subject), own)
        prices = replace(prices, bus=prices.bus + congestion[:, network.bus_node])
        return self._with_own_prices(network, prices, period, subject, own)

    def priced_on_outputs(self, model: Model, duals: Floats) -> tuple[Floats, Floats]:
        """With flows as variables: its rows' Lagrangian cost per MW of each output, and its constant by period.

        It goes through the PTDF, so that the bound does not rest on the duals of Kirchhoff's laws.
        """
        flows = model.problem.derived(DcFlows.of)
        network = flows.network
        period, subject, own = model.rows_with_duals(self.name, duals)
        rows = self._rows(network, subject)
        allowance_mw = model.problem.allowance_mw
        limit_mw = np.where(own > 0, rows.least_mw - allowance_mw, rows.most_mw + allowance_mw)
        own, limit_mw = np.where(np.isfinite(limit_mw), own, 0.0), np.where(np.isfinite(limit_mw), limit_mw, 0.0)
        room_mw = limit_mw - rows.values(flows.with_no_output, period)
        adder = -flows.by_node(period, rows, own)[:, network.unit_node]
        return adder, np.bincount(period, own * room_mw, len(adder)).astype(float)

    def rows_that_can_bind(self, problem: Problem) -> tuple[Floats, Floats, Floats]:
        """The PTDF of each, and by period the range that the loads' own flow leaves for the units'."""
        flows, fleet = problem.derived(DcFlows.of), problem.fleet
        subjects = self._all_subjects(flows.network)
        low_mw, high_mw = np.where(fleet.low <= fleet.high, [fleet.low, fleet.high], 0.0)
        middle_mw, reach_mw = (low_mw + high_mw) / 2, (high_mw - low_mw) / 2
        periods, units = middle_mw.shape
        parts = [(np.zeros((0, units)), np.zeros((periods, 0)), np.zeros((periods, 0)))]
        for start in range(0, len(subjects), _SCREENED_AT_ONCE):
            rows = self._rows(flows.network, subjects[start : start + _SCREENED_AT_ONCE])
            ptdf = flows.by_unit(rows)
            from_loads = (rows.weights * flows.with_no_output[:, rows.branches]).sum(axis=2)
            low, high = rows.least_mw - from_loads, rows.most_mw - from_loads
            middle, reach = middle_mw @ ptdf.T, reach_mw @ np.abs(ptdf).T + TOLERANCE_MW
            kept = ((middle + reach > high) | (middle - reach < low)).any(axis=0)
            parts.append((ptdf[kept], low[:, kept], high[:, kept]))
        factors, lows, highs = zip(*parts, strict=True)
        return np.vstack(factors), np.hstack(lows), np.hstack(highs)
