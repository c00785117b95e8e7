"""N-1: limits on the DC flows after each outage. Of the many pairs of outage and branch, few ever bind."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._model import Columns, Network, Prices, Schedule, Section, Solution, System, counted, listed, mw
from ..._model.audit import NEAR_MW, Constraints, at_most
from ..._model.outages import Outages
from ..._model.parts import TOLERANCE_MW, Floats, Ints
from ..._program import Model, Problem
from ..component import Miss
from .dc_flows import ADDED_PER_PERIOD, DcFlowLimits, DcFlows, Rows

_MOST_NAMED_OUTAGES = 20
_MOST_SEARCHED_PAIRS = 50_000  # with more, CDMDE is not told of them
_COLUMNS = ("period", "outage", "branch", "flow_after_mw", "limit_after_mw", "shadow_price")


@dataclass(frozen=True, eq=False)
class Security(DcFlowLimits):
    """A subject is a pair: the lost branch × the number of branches + the branch that takes up its flow."""

    name = "flow after outage"

    def can_bind(self, problem: Problem) -> bool:
        network = problem.system.network
        has_outages = network and network.outages and len(network.outages.studied)
        return bool(network and has_outages and np.isfinite(network.rating_mw).any())

    def add_reached(self, model: Model, output_mw: Floats) -> bool:
        """Each pair becomes a row only once a dispatch reaches its limit.

        A branch's worst outage comes first. Once that is held, the next worst shows itself; or, if it loads the branch
        alike, it is added too, since the price of one more MW may rest on either.
        """
        flows = model.problem.derived(DcFlows.of)
        network, flow_mw = flows.network, flows.at(output_mw)
        excess_mw, subjects = self._nearest_limits(network, flow_mw)
        if self._add_rows(model, *model.first_reached(self.name, excess_mw, subjects, ADDED_PER_PERIOD)):
            return True
        period, branch = np.nonzero(np.abs(excess_mw) <= TOLERANCE_MW)
        tie, lost = _outages(network).loading_to(flow_mw, period, branch, _limit_mw(network)[branch] - TOLERANCE_MW)
        period, subject = period[tie], lost * len(network.branches) + branch[tie]
        is_new = ~model.has_row(self.name, period, subject)
        return self._add_rows(model, period[is_new], subject[is_new])

    def _nearest_limits(self, network: Network, flow_mw: Floats) -> tuple[Floats, Ints]:
        greatest_mw, lost = _outages(network).worst(flow_mw)
        count = len(network.branches)
        return np.where(lost >= 0, greatest_mw - _limit_mw(network), -np.inf), lost * count + np.arange(count)

    def has_few_pairs(self, network: Network) -> bool:
        rated = np.count_nonzero(np.isfinite(network.rating_mw))
        return bool(len(_outages(network).studied) * rated <= _MOST_SEARCHED_PAIRS)

    def _all_subjects(self, network: Network) -> Ints:
        if not self.has_few_pairs(network):
            return np.zeros(0, np.int64)
        lost, rated = _outages(network).studied, np.flatnonzero(np.isfinite(network.rating_mw))
        return (lost[:, None] * len(network.branches) + rated)[lost[:, None] != rated]

    def _rows(self, network: Network, subjects: Ints) -> Rows:
        """|flow + LODF · the lost branch's flow| ≤ the emergency rating."""
        lost, branch = np.divmod(subjects, len(network.branches))
        distinct, position = np.unique(lost, return_inverse=True)
        weights = np.column_stack([np.ones(len(subjects)), _outages(network).factors(distinct)[position, branch]])
        limit_mw = _limit_mw(network)[branch]
        return Rows(np.column_stack([branch, lost]), weights, -limit_mw, limit_mw)

    def _with_own_prices(self, network: Network, prices: Prices, period: Ints, subject: Ints, duals: Floats) -> Prices:
        assert prices.after_outage is not None
        for own_period, pair, dual in zip(period.tolist(), subject.tolist(), duals.tolist(), strict=True):
            prices.after_outage[own_period][divmod(pair, len(network.branches))] = dual
        return prices

    def describe(self, problem: Problem, miss: Miss) -> str:
        names = problem.derived(DcFlows.of).network.branches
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

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        """Every outage is checked. A branch is listed with its worst, in the periods in which that is the worst."""
        if (network := system.network) is None or network.outages is None:
            return
        greatest_mw, lost = network.outages.worst(network.flow_mw(schedule.output_mw, system.demand))
        period, branch = np.nonzero((lost >= 0) & np.isfinite(network.rating_mw))
        pairs, column = np.unique(np.column_stack([branch, lost[period, branch]]), axis=0, return_inverse=True)
        value, limit = np.zeros((len(lost), len(pairs))), np.full((len(lost), len(pairs)), np.nan)
        value[period, column.ravel()] = greatest_mw[period, branch]
        limit[period, column.ravel()] = _limit_mw(network)[branch]
        yield at_most(self.name, tuple(_pair_name(network, own, other) for own, other in pairs.tolist()), value, limit)

    def shadow_price(self, solution: Solution, group: Constraints) -> Floats:
        network, price = solution.system.network, np.zeros(group.value_mw.shape)
        assert network
        columns = {subject: column for column, subject in enumerate(group.subjects)}
        for (period, lost, branch), own in _shadow_prices(solution).items():
            if (subject := _pair_name(network, branch, lost)) in columns:
                price[period, columns[subject]] = own
        return price

    def sections(self, solution: Solution) -> Iterator[Section]:
        if not is_secured(solution):
            return
        columns, caption = outage_table(solution), "Limits that bind after an outage"
        remark = "" if len(columns["outage"]) else "No limit binds after any outage."
        below = {"Skipped outages, which would split the network": skipped_outages(solution)}
        yield Section("Outages", columns, remark, caption=caption, is_folded=True, below=below)


def _outages(network: Network) -> Outages:
    assert network.outages
    return network.outages


def _limit_mw(network: Network) -> Floats:
    """By branch, after an outage."""
    return _outages(network).emergency_rating * network.rating_mw


def _pair_name(network: Network, branch: int, lost: int) -> str:
    return f"{network.branches[branch]} without {network.branches[lost]}"


def is_secured(solution: Solution) -> bool:
    network = solution.system.network
    return network is not None and network.outages is not None


def security_cost(solution: Solution) -> float | None:
    """The cost above the least cost without N-1."""
    if solution.cost is None or solution.insecure_cost is None:
        return None
    return max(solution.cost - solution.insecure_cost, 0.0)


def skipped_outages(solution: Solution) -> list[str]:
    network = solution.system.network
    assert network and network.outages
    return [network.branches[branch] for branch in network.outages.skipped]


def outage_table(solution: Solution) -> Columns:
    """The pairs that have a shadow price, and each branch's worst outage if that reaches its limit. Dearest first."""
    network, audit, demand = solution.system.network, solution.audit, solution.system.demand
    if network is None or network.outages is None or audit is None:
        return {name: np.zeros(0) for name in _COLUMNS}
    flow_mw = network.flow_mw(audit.output_mw, demand)
    limit_mw = _limit_mw(network)
    greatest_mw, worst_outage = network.outages.worst(flow_mw)
    at_limit = np.argwhere((worst_outage >= 0) & (greatest_mw >= limit_mw - NEAR_MW)).tolist()
    unpriced = 0.0 if solution.prices else np.nan
    prices = {(period, int(worst_outage[period, branch]), branch): unpriced for period, branch in at_limit}
    prices |= _shadow_prices(solution)

    pairs = np.array(list(prices), dtype=np.int64).reshape(-1, 3)
    price = np.array(list(prices.values()), dtype=float)
    order = np.lexsort((-price, pairs[:, 0]))
    period, lost, branch = pairs[order].T
    distinct, position = np.unique(lost, return_inverse=True)
    moved_share = network.outages.factors(distinct)[position, branch] if len(lost) else 0.0
    names = np.array(network.branches, dtype=object)
    return {
        "period": np.array(demand.periods, dtype=object)[period],
        "outage": names[lost],
        "branch": names[branch],
        "flow_after_mw": flow_mw[period, branch] + moved_share * flow_mw[period, lost],
        "limit_after_mw": limit_mw[branch],
        "shadow_price": price[order],
    }


def _shadow_prices(solution: Solution) -> dict[tuple[int, int, int], float]:
    """By period, lost branch and limited branch."""
    if solution.prices is None or solution.prices.after_outage is None:
        return {}
    least = solution.prices.least_binding
    return {
        (period, lost, branch): abs(multiplier)
        for period, pairs in enumerate(solution.prices.after_outage)
        for (lost, branch), multiplier in pairs.items()
        if abs(multiplier) > least
    }
