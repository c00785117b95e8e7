"""What limits on DC flows share. A flow enters a program in one of two forms.

With *shift factors* (PTDF) it is a dense sum over the outputs, and a row is added only once a dispatch reaches it.
Where many limits bind on a large network, it is quicker to make every angle and flow a *variable*, with sparse rows.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._model import TOLERANCE_MW, Bools, Floats, Ints, Network, Prices, System
from ..._model.circuit import one_hot_columns, summed_by
from ..._model.outages import Outages
from ..._program import Fleet, Linear, Model, Problem, Variables
from ..component import Component
from .contingencies import outages_in

MOST_NAMED = 100
ADDED_PER_PERIOD = 150  # relieving the worst overloads clears most others
PTDF_ROUNDING = 1e-13

_SCREENED_AT_ONCE = 512


@dataclass(frozen=True)
class Rows:
    """least ≤ Σ weight · term ≤ most. A *term* is a branch's flow or, counted after all branches, a unit's output."""

    terms: Ints  # by row and term, as are the weights
    weights: Floats
    least_mw: Floats
    most_mw: Floats

    def values(self, carried_mw: Floats, period: Ints) -> Floats:
        return np.asarray((self.weights * carried_mw[period[:, None], self.terms]).sum(axis=1))


@dataclass(frozen=True, eq=False)
class DcFlows:
    """Of those periods of a problem in which the network is in one state. Its arrays go by those periods."""

    system: System
    network: Network  # in that state
    held: Ints  # their positions among the problem's periods
    periods: Ints  # and among the system's
    fixed_injection_mw: Floats  # by period and node: all but the outputs

    @cached_property
    def outages(self) -> Outages:
        return outages_in(self.system, self.network, self.periods)

    @cached_property
    def with_no_output(self) -> Floats:
        no_output = np.zeros((len(self.held), self.system.shape[1]))
        return np.hstack([self.network.circuit.flow_mw(self.fixed_injection_mw), no_output])

    def at(self, output_mw: Floats) -> Floats:
        """By period and term, for the outputs of all the problem's periods."""
        circuit, output_mw = self.network.circuit, output_mw[self.held]
        injection_mw = self.fixed_injection_mw + summed_by(output_mw, circuit.unit_node, circuit.node_count)
        return np.hstack([circuit.flow_mw(injection_mw), output_mw])

    def by_unit(self, rows: Rows) -> Floats:
        """The PTDF of these rows."""
        count, terms = len(self.network.branches), np.unique(rows.terms)
        branches, units = terms[terms < count], terms[terms >= count] - count
        of_branches = self.network.circuit.branch_factors(branches)
        by_term = np.vstack([of_branches[:, self.network.unit_node], one_hot_columns(self.system.shape[1], units).T])
        factors = (rows.weights[:, :, None] * by_term[np.searchsorted(terms, rows.terms)]).sum(axis=1)
        return np.where(np.abs(factors) > PTDF_ROUNDING, factors, 0.0)

    def in_outputs(self, model: Model, period: Ints, rows: Rows) -> Linear:
        """These rows' values, through the PTDF."""
        from_units = (self.by_unit(rows) * model.output[self.held[period]]).sum()
        return from_units + rows.values(self.with_no_output, period)

    def priced(self, period: Ints, rows: Rows, duals: Floats) -> tuple[Floats, Floats]:
        """What these rows' duals come to for one MW: injected, by period and node; and made, by period and unit."""
        weights, count = np.zeros(self.with_no_output.shape), len(self.network.branches)
        np.add.at(weights, (period[:, None], rows.terms), duals[:, None] * rows.weights)
        by_node = self.network.circuit.shift_factors(weights[:, :count])
        return by_node, by_node[:, self.network.unit_node] + weights[:, count:]

    def own(self, period: Ints) -> tuple[Bools, Ints]:
        """Which of these periods of the problem are held here, and their positions here."""
        is_own = np.isin(period, self.held)
        return is_own, np.searchsorted(self.held, period[is_own])

    def variables(self, model: Model) -> Variables:
        """By period and term, for a network with no events. The flows are declared at the first call."""
        if "flow" not in model.own:
            model.own["flow"] = self._declared(model)
        return Variables(np.hstack([model.own["flow"].columns, model.output.columns]))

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


def _fixed_injection_mw(problem: Problem) -> Floats:
    system = problem.system
    assert system.network
    return system.network.injection_mw(np.zeros(system.shape), system.demand)


def _in_states(problem: Problem) -> list[DcFlows]:
    system, periods, fixed_mw = problem.system, problem.periods, problem.whole.derived(_fixed_injection_mw)
    assert system.network
    states = system.network.states(periods)
    return [DcFlows(system, state, held, periods[held], fixed_mw[periods[held]]) for held, state in states]


def dc_flows(problem: Problem) -> list[DcFlows]:
    """One for each state of the network."""
    return problem.derived(_in_states)


@dataclass(frozen=True, eq=False)
class DcFlowLimits(Component):
    span = "period"
    moves_prices = True

    @abstractmethod
    def _nearest_limits(self, flows: DcFlows, carried_mw: Floats) -> tuple[Floats, Ints]:
        """By period and branch: the excess over the limit that it is nearest to, and that limit's subject."""

    @abstractmethod
    def _all_subjects(self, flows: DcFlows) -> Ints:
        """Those whose row is the same in all of the state's periods."""

    @abstractmethod
    def _rows(self, flows: DcFlows, period: Ints, subjects: Ints) -> Rows: ...

    @abstractmethod
    def _with_own_prices(
        self, network: Network, prices: Prices, period: Ints, subject: Ints, duals: Floats
    ) -> Prices: ...

    def add_reached(self, model: Model, output_mw: Floats) -> bool:
        return self._add_first_reached(model, *self._nearest_at(model.problem, output_mw))

    def _nearest_at(self, problem: Problem, output_mw: Floats) -> tuple[Floats, Ints]:
        """`_nearest_limits`, in all the problem's periods."""
        shape = problem.shape[0], len(dc_flows(problem)[0].network.branches)
        excess_mw, subjects = np.empty(shape), np.empty(shape, np.int64)
        for flows in dc_flows(problem):
            excess_mw[flows.held], subjects[flows.held] = self._nearest_limits(flows, flows.at(output_mw))
        return excess_mw, subjects

    def _add_first_reached(self, model: Model, excess_mw: Floats, subjects: Ints) -> bool:
        return self._add_rows(model, *model.first_reached(self.name, excess_mw, subjects, ADDED_PER_PERIOD))

    def _by_state(self, problem: Problem, period: Ints, subject: Ints) -> Iterator[tuple[DcFlows, Bools, Ints, Rows]]:
        """For each state that has any of these rows: which they are, their periods there, and the rows themselves."""
        for flows in dc_flows(problem):
            is_own, own_period = flows.own(period)
            if len(own_period):
                yield flows, is_own, own_period, self._rows(flows, own_period, subject[is_own])

    def _add_rows(self, model: Model, period: Ints, subject: Ints) -> bool:
        for flows, is_own, own_period, rows in self._by_state(model.problem, period, subject):
            if model.has_flow_variables:
                value: Linear = (rows.weights * flows.variables(model)[own_period[:, None], rows.terms]).sum()
            else:
                value = flows.in_outputs(model, own_period, rows)
            model.require(self.name, value, rows.least_mw, rows.most_mw, index=(period[is_own], subject[is_own]))
        return len(period) > 0

    def add_prices(self, model: Model, duals: Floats, prices: Prices) -> Prices:
        """A MW of load at a bus moves both limits of each row by the bus's PTDF."""
        network = model.system.network
        assert network and prices.bus is not None
        period, subject, own = model.rows_with_duals(self.name, duals)
        if not len(own):
            return prices
        bus_prices = prices.bus.copy()
        for flows, is_own, own_period, rows in self._by_state(model.problem, period, subject):
            bus_prices[flows.held] += flows.priced(own_period, rows, own[is_own])[0][:, network.bus_node]
        return self._with_own_prices(network, replace(prices, bus=bus_prices), period, subject, own)

    def priced_on_outputs(self, model: Model, duals: Floats) -> tuple[Floats, Floats]:
        """With flows as variables: its rows' Lagrangian cost per MW of each output, and its constant by period.

        It goes through the PTDF, so that the bound does not rest on the duals of Kirchhoff's laws.
        """
        (flows,) = dc_flows(model.problem)
        period, subject, own = model.rows_with_duals(self.name, duals)
        rows = self._rows(flows, period, subject)
        allowance_mw = model.problem.allowance_mw
        limit_mw = np.where(own > 0, rows.least_mw - allowance_mw, rows.most_mw + allowance_mw)
        own, limit_mw = np.where(np.isfinite(limit_mw), own, 0.0), np.where(np.isfinite(limit_mw), limit_mw, 0.0)
        room_mw = limit_mw - rows.values(flows.with_no_output, period)
        adder = -flows.priced(period, rows, own)[1]
        return adder, np.bincount(period, own * room_mw, len(adder)).astype(float)

    def rows_that_can_bind(self, problem: Problem) -> tuple[Floats, Floats, Floats]:
        """The PTDF of each, and by period the range that the loads' own flow leaves for the units'."""
        periods, units = problem.shape
        parts = [(np.zeros((0, units)), np.zeros((periods, 0)), np.zeros((periods, 0)))]
        parts += [part for flows in dc_flows(problem) for part in self._screened(flows, problem.fleet)]
        factors, lows, highs = zip(*parts, strict=True)
        return np.vstack(factors), np.hstack(lows), np.hstack(highs)

    def _screened(self, flows: DcFlows, fleet: Fleet) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Some of one state's rows that can bind at a time. In the other states' periods they have no limits."""
        subjects = self._all_subjects(flows)
        low_mw, high_mw = np.where(fleet.low <= fleet.high, [fleet.low, fleet.high], 0.0)[:, flows.held]
        middle_mw, reach_mw = (low_mw + high_mw) / 2, (high_mw - low_mw) / 2
        for start in range(0, len(subjects), _SCREENED_AT_ONCE):
            some = subjects[start : start + _SCREENED_AT_ONCE]
            rows = self._rows(flows, np.zeros(len(some), np.int64), some)
            ptdf = flows.by_unit(rows)
            from_loads = (rows.weights * flows.with_no_output[:, rows.terms]).sum(axis=2)
            low, high = rows.least_mw - from_loads, rows.most_mw - from_loads
            middle, reach = middle_mw @ ptdf.T, reach_mw @ np.abs(ptdf).T + TOLERANCE_MW
            kept = ((middle + reach > high) | (middle - reach < low)).any(axis=0)
            if kept.any():
                all_low, all_high = (np.full((fleet.shape[0], kept.sum()), limit) for limit in (-np.inf, np.inf))
                all_low[flows.held], all_high[flows.held] = low[:, kept], high[:, kept]
                yield ptdf[kept], all_low, all_high
