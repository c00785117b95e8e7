"""N-1: limits on the DC flows after each outage. Of the many pairs of outage and branch, few ever bind."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from ..._model.outages import Outages
from ..._model.parts import Floats, Ints
from ..._model.solution import Prices
from ..._model.system import System
from ..._model.text import counted, listed, mw
from ..fleet import Fleet
from .coupling import Miss
from .dc_flows import DcFlowLimits, DcFlows, Rows

if TYPE_CHECKING:
    from ..problem import Problem
    from .model import DispatchModel

_MOST_NAMED_OUTAGES = 20
_MOST_SEARCHED_PAIRS = 50_000  # with more, CDMDE is not told of them


@dataclass(frozen=True, eq=False)
class Security(DcFlowLimits):
    """A subject is a pair: the lost branch × the number of branches + the branch that takes up its flow."""

    name = "flow after outage"
    audited_as = ("flow after outage",)

    outages: Outages
    limit_mw: Floats  # by branch

    @classmethod
    def of(cls, system: System, fleet: Fleet) -> Self | None:
        network = system.network
        if network is None or network.outages is None or not len(network.outages.studied):
            return None
        if not np.isfinite(network.rating_mw).any():
            return None
        return cls(DcFlows.of(system, fleet), network.outages, network.outages.emergency_rating * network.rating_mw)

    def add_to(self, model: "DispatchModel") -> None:
        """Each pair becomes a row only once a dispatch reaches its limit."""

    def _nearest_limits(self, flow_mw: Floats) -> tuple[Floats, Ints]:
        """Each branch's worst outage. Once that is held, the next worst shows itself."""
        greatest_mw, lost = self.outages.worst(flow_mw)
        count = len(self.limit_mw)
        return np.where(lost >= 0, greatest_mw - self.limit_mw, -np.inf), lost * count + np.arange(count)

    def _all_subjects(self) -> Ints:
        lost, rated = self.outages.studied, np.flatnonzero(np.isfinite(self.limit_mw))
        if len(lost) * len(rated) > _MOST_SEARCHED_PAIRS:
            return np.zeros(0, np.int64)
        return (lost[:, None] * len(self.limit_mw) + rated)[lost[:, None] != rated]

    def unsearched(self, fleet: Fleet) -> str | None:
        pairs = len(self.outages.studied) * np.count_nonzero(np.isfinite(self.limit_mw))
        return "--secure on so large a network" if pairs > _MOST_SEARCHED_PAIRS else None

    def _rows(self, subjects: Ints) -> Rows:
        """|flow + LODF · the lost branch's flow| ≤ the emergency rating."""
        lost, branch = np.divmod(subjects, len(self.limit_mw))
        distinct, position = np.unique(lost, return_inverse=True)
        weights = np.column_stack([np.ones(len(subjects)), self.outages.factors(distinct)[position, branch]])
        return Rows(np.column_stack([branch, lost]), weights, -self.limit_mw[branch], self.limit_mw[branch])

    def _with_own_prices(self, prices: Prices, period: Ints, subject: Ints, duals: Floats) -> Prices:
        assert prices.after_outage is not None
        for own_period, pair, dual in zip(period.tolist(), subject.tolist(), duals.tolist(), strict=True):
            prices.after_outage[own_period][divmod(pair, len(self.limit_mw))] = dual
        return prices

    def describe(self, problem: "Problem", miss: Miss) -> str:
        names = self.flows.network.branches
        worst: dict[int, str] = {}
        for pair, added_mw in zip(miss.subjects.tolist(), miss.added_mw, strict=True):
            lost, branch = divmod(pair, len(names))
            worst.setdefault(lost, f"{names[lost]} ({mw(round(abs(added_mw), 3))} over on {names[branch]})")
        # Only each branch's worst outages have rows, so the others may add to the total.
        amount = miss.amount.removeprefix("at least ")
        return (
            f"No dispatch is secure{miss.when}. Overloads after outages total at least {amount}, from "
            f"{counted(len(worst), 'outage')}: {listed(worst.values(), _MOST_NAMED_OUTAGES)}. "
            "A higher --emergency-rating may allow one."
        )
