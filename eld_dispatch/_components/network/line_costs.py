"""The cost of what branches with a reactance carry. That of a tie is the cost of an injection."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..._model import Constraints, Floats, Ints, Prices, Schedule, System
from ..._program import Model, Problem
from ..component import Component
from .dc_flows import Rows, dc_flows

_SPARE_MW = 1.0  # beyond the greatest flow that the outputs can drive, so that this limit never has a price


@dataclass(frozen=True, eq=False)
class LineCosts(Component):
    """A subject is a branch."""

    name = "cost of a flow"
    span = "period"
    moves_prices = True
    has_charges = True

    def can_bind(self, problem: Problem) -> bool:
        return bool(_cost_by_branch(problem.system).any())

    def formulate(self, model: Model) -> None:
        """flow = forward − back, and both are charged."""
        cost = _cost_by_branch(model.system)
        branches = np.flatnonzero(cost)
        size_mw = np.maximum(np.abs(model.fleet.low), np.abs(model.fleet.high))
        most_mw = np.empty((len(size_mw), len(branches)))
        for flows in dc_flows(model.problem):
            from_units_mw = size_mw[flows.held] @ np.abs(flows.by_unit(_rows(branches))).T
            most_mw[flows.held] = from_units_mw + np.abs(flows.with_no_output[:, branches]) + _SPARE_MW
        forward, back = (model.decide(f"flow {way}", 0.0, most_mw) for way in ("forward", "back"))
        for flows in dc_flows(model.problem):
            period, column = np.indices((len(flows.held), len(branches))).reshape(2, -1)
            flow, own = flows.in_outputs(model, period, _rows(branches[column])), (flows.held[period], column)
            model.define(self.name, flow - forward[own] + back[own], 0.0, 0.0, index=(own[0], branches[column]))
        model.charge(cost[branches] * (forward + back))

    def add_prices(self, model: Model, duals: Floats, prices: Prices) -> Prices:
        assert prices.bus is not None
        period, branch, own = model.rows_with_duals(self.name, duals)
        bus_prices = prices.bus.copy()
        for flows in dc_flows(model.problem):
            is_own, own_period = flows.own(period)
            by_node = flows.priced(own_period, _rows(branch[is_own]), own[is_own])[0]
            bus_prices[flows.held] += by_node[:, flows.network.bus_node]
        return replace(prices, bus=bus_prices)

    def check(self, system: System, schedule: Schedule) -> Iterable[Constraints]:
        return ()

    def other_costs(self, system: System, schedule: Schedule) -> Mapping[str, Floats]:
        if system.network is None or not (cost := _cost_by_branch(system)).any():
            return {}
        flow_mw = system.network.flow_mw(schedule.output_mw, system.demand)
        return {"transfer_cost": np.abs(flow_mw) @ cost * system.period_hours}


def _cost_by_branch(system: System) -> Floats:
    network = system.network
    return network.tables.branches.cost[~network.is_tie] if network and network.tables else np.zeros(0)


def _rows(branches: Ints) -> Rows:
    no_flow = np.zeros(len(branches))
    return Rows(branches[:, None], np.ones((len(branches), 1)), no_flow, no_flow)
