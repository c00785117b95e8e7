"""Limits on the DC flows of lines and transformers: their ratings, and the flows at their angle limits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._model import NO_ROWS, Kind, Network, Prices, Schedule, Section, Solution, System, counted, listed, mw
from ..._model.audit import Constraints, at_most
from ..._model.network import limit_along
from ..._model.parts import TOLERANCE_MW, Floats, Ints
from ..._program import Model, Problem
from ..component import Miss, by_period_and_name
from .dc_flows import MOST_NAMED, DcFlowLimits, DcFlows, Rows, dc_flows
from .results import branch_prices, branch_section, bus_table

_MOST_SCREENED_FACTORS = 200_000  # branches × units, for which it is quick to see whether any limit can bind
_FEWEST_SPARSE_BRANCHES = 600
_DENSE_TERMS_PER_BRANCH = 50  # as measured on PGLib, where more limits come to bind than are broken at first


@dataclass(frozen=True, eq=False)
class Branches(DcFlowLimits):
    """A subject is a branch."""

    name = "branch flow"

    def can_bind(self, problem: Problem) -> bool:
        if problem.system.network is None:
            return False
        if (problem.system.units.kind == Kind.SURPLUS).any():  # real time: to screen takes longer than to solve
            return True
        return any(self._can_bind_in(flows, problem) for flows in dc_flows(problem))

    def _can_bind_in(self, flows: DcFlows, problem: Problem) -> bool:
        is_large = len(self._all_subjects(flows)) * problem.shape[1] > _MOST_SCREENED_FACTORS
        return is_large or next(self._screened(flows, problem.fleet), None) is not None

    def formulate(self, model: Model) -> None:
        """With flows as variables every limit is a row. Otherwise each becomes one only once a dispatch reaches it."""
        if model.has_flow_variables:
            (flows,) = dc_flows(model.problem)
            least_mw, most_mw = flows.network.dc_limits_mw
            is_limited = np.isfinite(least_mw) | np.isfinite(most_mw)
            model.require(self.name, flows.variables(model)[:, : len(most_mw)], least_mw, most_mw, where=is_limited)

    def add_reached(self, model: Model, output_mw: Floats) -> bool:
        return not model.has_flow_variables and super().add_reached(model, output_mw)

    def _nearest_limits(self, flows: DcFlows, carried_mw: Floats) -> tuple[Floats, Ints]:
        least_mw, most_mw = flows.network.dc_limits_mw
        flow_mw = carried_mw[:, : len(most_mw)]
        excess_mw = np.maximum(flow_mw - most_mw, least_mw - flow_mw)
        return excess_mw, np.broadcast_to(np.arange(flow_mw.shape[1]), flow_mw.shape)

    def _all_subjects(self, flows: DcFlows) -> Ints:
        network = flows.network
        return np.flatnonzero(np.isfinite(network.dc_limits_mw).any(axis=0) & network.circuit.in_service)

    def _rows(self, flows: DcFlows, period: Ints, subjects: Ints) -> Rows:
        return Rows(subjects[:, None], np.ones((len(subjects), 1)), *flows.network.dc_limits_mw[:, subjects])

    def wants_flow_variables(self, problem: Problem, output_mw: Floats) -> bool:
        """For a QP that starts from these outputs.

        Dense rows take time as their number squared times the units, and sparse ones as the branches.
        """
        network = problem.system.network
        if network is None or self not in problem.components or len(network.branches) < _FEWEST_SPARSE_BRANCHES:
            return False
        if len(dc_flows(problem)) > 1:
            return False
        excess_mw, _ = self._nearest_at(problem, output_mw)
        overloads = int(np.count_nonzero(excess_mw > TOLERANCE_MW, axis=1).max())
        return overloads**2 * output_mw.shape[1] > _DENSE_TERMS_PER_BRANCH * len(network.branches)

    def _with_own_prices(self, network: Network, prices: Prices, period: Ints, subject: Ints, duals: Floats) -> Prices:
        assert prices.branch is not None
        np.add.at(prices.branch, (period, subject), duals)
        return prices

    def describe(self, problem: Problem, miss: Miss) -> str:
        assert problem.system.network
        network = problem.system.network.in_period(problem.periods[-1])
        names = []
        for branch, added_mw in zip(miss.subjects[: MOST_NAMED + 1], miss.added_mw, strict=False):
            side = 0 if added_mw > 0 else 1
            is_rating = network.dc_limits_mw[side, branch] == network.dc_ratings_mw[side, branch]
            cause = "" if is_rating else " past its angle limit"
            names.append(f"{network.branches[branch]} ({mw(round(abs(added_mw), 3))}{cause})")
        names += [""] * (len(miss.subjects) - len(names))
        return (
            f"No dispatch keeps the network within its limits{miss.when}. The least total overload is {miss.amount}, "
            f"on {counted(len(names), 'element')}: {listed(names, MOST_NAMED)}. "
            "--no-line-limits dispatches without branch limits."
        )

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        if (network := system.network) is None:
            return
        flow = network.flow_mw(schedule.output_mw, system.demand)
        ratings_mw = network.by_period(len(flow), lambda state: state.dc_ratings_mw)
        yield at_most(self.name, network.branches, np.abs(flow), limit_along(flow, ratings_mw))
        if network.angle_limits is not None:
            least, most = network.by_period(len(flow), Network.flows_at_angle_limits_mw).swapaxes(0, 1)
            is_nearer_most = most - flow <= flow - least
            value, limit = np.where(is_nearer_most, flow, -flow), np.where(is_nearer_most, most, -least)
            yield at_most("flow at angle limit", network.branches, value, limit)

    def shadow_price(self, solution: Solution, group: Constraints) -> Floats:
        network = solution.system.network
        assert network
        price = branch_prices(solution, "rating" if group.kind == self.name else "angle")[:, ~network.is_tie]
        return np.where(np.isfinite(group.limit_mw), price, np.nan)

    def period_results(self, solution: Solution) -> Mapping[str, list[Any] | None]:
        network, audit = solution.system.network, solution.audit
        if network is None:
            return {}
        flow_mw = network.carried_mw(audit.output_mw, solution.system.demand) if audit else None
        return {"flow_mw": None if flow_mw is None else by_period_and_name(network.branch_names, flow_mw)}

    def sections(self, solution: Solution) -> Iterator[Section]:
        if solution.system.network:
            yield Section("Buses", bus_table(solution), notable=NO_ROWS)
            yield branch_section(solution)
