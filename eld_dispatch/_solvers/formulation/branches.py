"""Limits on the DC flows of lines and transformers: their ratings, and the flows at their angle limits."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from ..._model.parts import TOLERANCE_MW, Floats, Ints
from ..._model.solution import Prices
from ..._model.system import System
from ..._model.text import counted, listed, mw
from ..fleet import Fleet
from .coupling import Miss
from .dc_flows import MOST_NAMED, DcFlowLimits, DcFlows, Rows

if TYPE_CHECKING:
    from ..problem import Problem
    from .model import DispatchModel

_MOST_SCREENED_FACTORS = 200_000  # branches × units, for which it is quick to see whether any limit can bind
_FEWEST_SPARSE_BRANCHES = 600
_DENSE_TERMS_PER_BRANCH = 50  # as measured on PGLib, where more limits come to bind than are broken at first


@dataclass(frozen=True, eq=False)
class Branches(DcFlowLimits):
    """A subject is a branch."""

    name = "branch flow"
    audited_as = ("branch flow", "flow at angle limit")

    least_mw: Floats  # by branch
    most_mw: Floats

    @classmethod
    def of(cls, system: System, fleet: Fleet) -> Self | None:
        network = system.network
        if network is None:
            return None
        least_mw, most_mw = network.flows_at_angle_limits_mw()
        least_mw, most_mw = np.maximum(least_mw, -network.dc_rating_mw), np.minimum(most_mw, network.dc_rating_mw)
        limited = np.flatnonzero(np.isfinite(least_mw) | np.isfinite(most_mw))
        if not len(limited):
            return None
        branches = cls(DcFlows.of(system, fleet), least_mw, most_mw)
        is_small = len(limited) * fleet.shape[1] <= _MOST_SCREENED_FACTORS
        return None if is_small and not len(branches.rows_that_can_bind[0]) else branches

    def add_to(self, model: "DispatchModel") -> None:
        """With flows as variables every limit is a row. Otherwise each becomes one only once a dispatch reaches it."""
        if model.has_flow_variables:
            flow = self.flows.variables(model)
            is_limited = np.isfinite(self.least_mw) | np.isfinite(self.most_mw)
            model.require(self.name, flow, self.least_mw, self.most_mw, where=is_limited)

    def add_reached(self, model: "DispatchModel", output_mw: Floats) -> bool:
        return not model.has_flow_variables and super().add_reached(model, output_mw)

    def _nearest_limits(self, flow_mw: Floats) -> tuple[Floats, Ints]:
        excess_mw = np.maximum(flow_mw - self.most_mw, self.least_mw - flow_mw)
        return excess_mw, np.broadcast_to(np.arange(flow_mw.shape[1]), flow_mw.shape)

    def _all_subjects(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.least_mw) | np.isfinite(self.most_mw))

    def _rows(self, subjects: Ints) -> Rows:
        return Rows(subjects[:, None], np.ones((len(subjects), 1)), self.least_mw[subjects], self.most_mw[subjects])

    def wants_flow_variables(self, output_mw: Floats) -> bool:
        """Dense rows take time as their number squared times the units, and sparse ones as the branches."""
        branches, units = len(self.most_mw), output_mw.shape[1]
        if branches < _FEWEST_SPARSE_BRANCHES:
            return False
        excess_mw, _ = self._nearest_limits(self.flows.at(output_mw))
        overloads = int(np.count_nonzero(excess_mw > TOLERANCE_MW, axis=1).max())
        return overloads**2 * units > _DENSE_TERMS_PER_BRANCH * branches

    def _with_own_prices(self, prices: Prices, period: Ints, subject: Ints, duals: Floats) -> Prices:
        assert prices.branch is not None
        np.add.at(prices.branch, (period, subject), duals)
        return prices

    def describe(self, problem: "Problem", miss: Miss) -> str:
        network = self.flows.network
        names = []
        for branch, added_mw in zip(miss.subjects[: MOST_NAMED + 1], miss.added_mw, strict=False):
            limit_mw = self.least_mw[branch] if added_mw > 0 else self.most_mw[branch]
            cause = "" if abs(limit_mw) == network.dc_rating_mw[branch] else " past its angle limit"
            names.append(f"{network.branches[branch]} ({mw(round(abs(added_mw), 3))}{cause})")
        names += [""] * (len(miss.subjects) - len(names))
        return (
            f"No dispatch keeps the network within its limits{miss.when}. The least total overload is {miss.amount}, "
            f"on {counted(len(names), 'element')}: {listed(names, MOST_NAMED)}. "
            "--no-line-limits dispatches without branch limits."
        )
