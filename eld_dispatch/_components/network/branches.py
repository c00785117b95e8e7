"""Limits on the DC flows of lines and transformers: their ratings, and the flows at their angle limits."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._model import NO_ROWS, Network, Prices, Schedule, Section, Solution, System, counted, listed, mw
from ..._model.audit import Constraints, at_most
from ..._model.parts import TOLERANCE_MW, Floats, Ints
from ..._program import Model, Problem
from ..component import Miss
from .dc_flows import MOST_NAMED, DcFlowLimits, DcFlows, Rows
from .results import branch_prices, branch_section, bus_table

_MOST_SCREENED_FACTORS = 200_000  # branches × units, for which it is quick to see whether any limit can bind
_FEWEST_SPARSE_BRANCHES = 600
_DENSE_TERMS_PER_BRANCH = 50  # as measured on PGLib, where more limits come to bind than are broken at first


@dataclass(frozen=True, eq=False)
class Branches(DcFlowLimits):
    """A subject is a branch."""

    name = "branch flow"

    def can_bind(self, problem: Problem) -> bool:
        network = problem.system.network
        if network is None or not len(limited := self._all_subjects(network)):
            return False
        is_small = len(limited) * problem.shape[1] <= _MOST_SCREENED_FACTORS
        return not is_small or len(self.rows_that_can_bind(problem)[0]) > 0

    def formulate(self, model: Model) -> None:
        """With flows as variables every limit is a row. Otherwise each becomes one only once a dispatch reaches it."""
        if model.has_flow_variables:
            flows = model.problem.derived(DcFlows.of)
            least_mw, most_mw = flows.network.dc_limits_mw
            is_limited = np.isfinite(least_mw) | np.isfinite(most_mw)
            model.require(self.name, flows.variables(model), least_mw, most_mw, where=is_limited)

    def add_reached(self, model: Model, output_mw: Floats) -> bool:
        return not model.has_flow_variables and super().add_reached(model, output_mw)

    def _nearest_limits(self, network: Network, flow_mw: Floats) -> tuple[Floats, Ints]:
        least_mw, most_mw = network.dc_limits_mw
        excess_mw = np.maximum(flow_mw - most_mw, least_mw - flow_mw)
        return excess_mw, np.broadcast_to(np.arange(flow_mw.shape[1]), flow_mw.shape)

    def _all_subjects(self, network: Network) -> Ints:
        return np.flatnonzero(np.isfinite(network.dc_limits_mw).any(axis=0))

    def _rows(self, network: Network, subjects: Ints) -> Rows:
        return Rows(subjects[:, None], np.ones((len(subjects), 1)), *network.dc_limits_mw[:, subjects])

    def wants_flow_variables(self, problem: Problem, output_mw: Floats) -> bool:
        """For a QP that starts from these outputs.

        Dense rows take time as their number squared times the units, and sparse ones as the branches.
        """
        network = problem.system.network
        if network is None or self not in problem.components or len(network.branches) < _FEWEST_SPARSE_BRANCHES:
            return False
        excess_mw, _ = self._nearest_limits(network, problem.derived(DcFlows.of).at(output_mw))
        overloads = int(np.count_nonzero(excess_mw > TOLERANCE_MW, axis=1).max())
        return overloads**2 * output_mw.shape[1] > _DENSE_TERMS_PER_BRANCH * len(network.branches)

    def _with_own_prices(self, network: Network, prices: Prices, period: Ints, subject: Ints, duals: Floats) -> Prices:
        assert prices.branch is not None
        np.add.at(prices.branch, (period, subject), duals)
        return prices

    def describe(self, problem: Problem, miss: Miss) -> str:
        network = problem.derived(DcFlows.of).network
        least_mw, most_mw = network.dc_limits_mw
        names = []
        for branch, added_mw in zip(miss.subjects[: MOST_NAMED + 1], miss.added_mw, strict=False):
            limit_mw = least_mw[branch] if added_mw > 0 else most_mw[branch]
            cause = "" if abs(limit_mw) == network.dc_rating_mw[branch] else " past its angle limit"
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
        yield at_most(self.name, network.branches, np.abs(flow), network.dc_rating_mw)
        if network.angle_limits is not None:
            least, most = network.flows_at_angle_limits_mw()
            is_nearer_most = most - flow <= flow - least
            value, limit = np.where(is_nearer_most, flow, -flow), np.where(is_nearer_most, most, -least)
            yield at_most("flow at angle limit", network.branches, value, limit)

    def shadow_price(self, solution: Solution, group: Constraints) -> Floats:
        price = branch_prices(solution, "rating" if group.kind == self.name else "angle")
        return np.where(np.isfinite(group.limit_mw), price, np.nan)

    def sections(self, solution: Solution) -> Iterator[Section]:
        if solution.system.network:
            yield Section("Buses", bus_table(solution), notable=NO_ROWS)
            yield branch_section(solution)
