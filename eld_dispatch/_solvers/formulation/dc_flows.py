"""What limits on DC flows share. A flow enters a program in one of two forms.

With *shift factors* (PTDF) it is a dense sum over the outputs, and a row is added only once a dispatch reaches it.
Where many limits bind on a large network, it is quicker to make every angle and flow a *variable*, with sparse rows.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..._model.network import Network
from ..._model.parts import TOLERANCE_MW, Floats, Ints
from ..._model.solution import Prices
from ..._model.system import System
from ..fleet import Fleet
from ..program.expressions import Variables
from ..search_limits import SearchLimits
from .coupling import Coupling

if TYPE_CHECKING:
    from .model import DispatchModel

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
    low_mw: Floats  # the outputs' limits
    high_mw: Floats

    @classmethod
    def of(cls, system: System, fleet: Fleet) -> Self:
        assert system.network
        has_output = fleet.low <= fleet.high
        injection_mw = system.network.injection_mw(np.zeros(system.shape), system.demand)
        return cls(
            system.network, injection_mw, np.where(has_output, fleet.low, 0), np.where(has_output, fleet.high, 0)
        )

    def select(self, periods: Ints) -> Self:
        return type(self)(self.network, self.fixed_injection_mw[periods], self.low_mw[periods], self.high_mw[periods])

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

    def variables(self, model: "DispatchModel") -> Variables:
        """The flows, by period and branch. They are declared at the first call."""
        if model.flow is None:
            model.flow = self._declared(model)
        return model.flow

    def _declared(self, model: "DispatchModel") -> Variables:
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
class DcFlowLimits(Coupling):
    moves_prices = True

    flows: DcFlows

    @abstractmethod
    def _nearest_limits(self, flow_mw: Floats) -> tuple[Floats, Ints]:
        """By period and branch: the excess over the limit that it is nearest to, and that limit's subject."""

    @abstractmethod
    def _all_subjects(self) -> Ints: ...

    @abstractmethod
    def _rows(self, subjects: Ints) -> Rows: ...

    @abstractmethod
    def _with_own_prices(self, prices: Prices, period: Ints, subject: Ints, duals: Floats) -> Prices: ...

    def select(self, periods: Ints) -> Self:
        return replace(self, flows=self.flows.select(periods))

    def add_reached(self, model: "DispatchModel", output_mw: Floats) -> bool:
        excess_mw, subjects = self._nearest_limits(self.flows.at(output_mw))
        period, subject = model.first_reached(self.name, excess_mw, subjects, ADDED_PER_PERIOD)
        if not len(period):
            return False
        distinct, position = np.unique(subject, return_inverse=True)
        rows = self._rows(subject)
        if model.has_flow_variables:
            value = (rows.weights * self.flows.variables(model)[period[:, None], rows.branches]).sum()
        else:
            from_units = (self.flows.by_unit(self._rows(distinct))[position] * model.output[period]).sum()
            value = from_units + rows.values(self.flows.with_no_output, period)
        model.require(self.name, value, rows.least_mw, rows.most_mw, index=(period, subject))
        return True

    def _weights_on_flows(self, period: Ints, rows: Rows, duals: Floats) -> Floats:
        """By period and branch."""
        weights = np.zeros(self.flows.with_no_output.shape)
        np.add.at(weights, (period[:, None], rows.branches), duals[:, None] * rows.weights)
        return weights

    def add_prices(self, model: "DispatchModel", duals: Floats, prices: Prices) -> Prices:
        """A MW of load at a bus moves both limits of each row by the bus's PTDF."""
        assert prices.bus is not None
        network = self.flows.network
        period, subject, own = model.rows_with_duals(self.name, duals)
        if not len(own):
            return prices
        congestion = network.circuit.shift_factors(self._weights_on_flows(period, self._rows(subject), own))
        prices = replace(prices, bus=prices.bus + congestion[:, network.bus_node])
        return self._with_own_prices(prices, period, subject, own)

    def priced_on_outputs(self, model: "DispatchModel", duals: Floats) -> tuple[Floats, Floats] | None:
        """Through the PTDF, so that the bound does not rest on the duals of Kirchhoff's laws."""
        if not model.has_flow_variables:
            return None
        network = self.flows.network
        period, subject, own = model.rows_with_duals(self.name, duals)
        rows = self._rows(subject)
        allowance_mw = model.problem.allowance_mw
        limit_mw = np.where(own > 0, rows.least_mw - allowance_mw, rows.most_mw + allowance_mw)
        own, limit_mw = np.where(np.isfinite(limit_mw), own, 0.0), np.where(np.isfinite(limit_mw), limit_mw, 0.0)
        room_mw = limit_mw - rows.values(self.flows.with_no_output, period)
        adder = -network.circuit.shift_factors(self._weights_on_flows(period, rows, own))[:, network.unit_node]
        return adder, np.bincount(period, own * room_mw, len(adder)).astype(float)

    @cached_property
    def rows_that_can_bind(self) -> tuple[Floats, Floats, Floats]:
        """The PTDF of each, and by period the range that the loads' own flow leaves for the units'."""
        flows, subjects = self.flows, self._all_subjects()
        middle_mw, reach_mw = (flows.low_mw + flows.high_mw) / 2, (flows.high_mw - flows.low_mw) / 2
        periods, units = middle_mw.shape
        parts = [(np.zeros((0, units)), np.zeros((periods, 0)), np.zeros((periods, 0)))]
        for start in range(0, len(subjects), _SCREENED_AT_ONCE):
            rows = self._rows(subjects[start : start + _SCREENED_AT_ONCE])
            ptdf = flows.by_unit(rows)
            from_loads = (rows.weights * flows.with_no_output[:, rows.branches]).sum(axis=2)
            low, high = rows.least_mw - from_loads, rows.most_mw - from_loads
            middle, reach = middle_mw @ ptdf.T, reach_mw @ np.abs(ptdf).T + TOLERANCE_MW
            kept = ((middle + reach > high) | (middle - reach < low)).any(axis=0)
            parts.append((ptdf[kept], low[:, kept], high[:, kept]))
        factors, lows, highs = zip(*parts, strict=True)
        return np.vstack(factors), np.hstack(lows), np.hstack(highs)

    def limit_search(self, limits: SearchLimits) -> SearchLimits:
        return limits.with_rows(*self.rows_that_can_bind)
