"""N-1: limits on the DC flows after each outage. Of the many pairs of outage and branch, few ever bind."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._model import Columns, Network, Prices, Schedule, Section, Solution, System, counted, listed, mw
from ..._model.audit import NEAR_MW, Constraints, at_most
from ..._model.network import limit_along
from ..._model.outages import Outages, part_in_service
from ..._model.parts import TOLERANCE_MW, Floats, Ints
from ..._model.sections import texts
from ..._program import Model, Problem
from ..component import Miss
from .contingencies import all_outages
from .dc_flows import DcFlowLimits, DcFlows, Rows, dc_flows

_MOST_NAMED_OUTAGES = 20
_MOST_SEARCHED_PAIRS = 50_000  # with more, CDMDE is not told of them
_COLUMNS = ("period", "outage", "branch", "flow_after_mw", "limit_after_mw", "shadow_price")


@dataclass(frozen=True, eq=False)
class Security(DcFlowLimits):
    """A subject is a pair: what is lost × the number of branches + the branch whose flow that changes."""

    name = "flow after outage"

    def can_bind(self, problem: Problem) -> bool:
        network = problem.system.network
        if network is None or network.outages is None:
            return False
        return any(
            len(_limited(flows.outages)) and (len(flows.outages.of_branches.studied) or flows.outages.of_generators)
            for flows in dc_flows(problem)
        )

    def add_reached(self, model: Model, output_mw: Floats) -> bool:
        """Each pair becomes a row only once a dispatch reaches its limit.

        A branch's worst outage comes first. Once that is held, the next worst shows itself; or, if it loads the branch
        alike, it is added too, since the price of one more MW may rest on either.
        """
        excess_mw, subjects = self._nearest_at(model.problem, output_mw)
        if self._add_first_reached(model, excess_mw, subjects):
            return True
        has_added = False
        for flows in dc_flows(model.problem):
            period, branch = np.nonzero(np.abs(excess_mw[flows.held]) <= TOLERANCE_MW)
            alike, lost = flows.outages.loading_to_limit(flows.at(output_mw), period, branch, TOLERANCE_MW)
            period, subject = flows.held[period[alike]], lost * flows.outages.branch_count + branch[alike]
            is_new = ~model.has_row(self.name, period, subject)
            has_added |= self._add_rows(model, period[is_new], subject[is_new])
        return has_added

    def _nearest_limits(self, flows: DcFlows, carried_mw: Floats) -> tuple[Floats, Ints]:
        after_mw, lost = flows.outages.worst(carried_mw)
        count = flows.outages.branch_count
        return np.where(lost >= 0, flows.outages.excess_mw(after_mw), -np.inf), lost * count + np.arange(count)

    def has_few_pairs(self, flows: DcFlows) -> bool:
        """A state has its share of them by its periods."""
        pairs = len(flows.outages.of_branches.studied) * len(_limited(flows.outages))
        return pairs <= _MOST_SEARCHED_PAIRS * len(flows.periods) / flows.system.shape[0]

    def unsearched(self, problem: Problem) -> str | None:
        """In words, what `rows_that_can_bind` leaves out."""
        if any(flows.outages.of_generators for flows in dc_flows(problem)):
            return "--generator-outages"
        return None if all(map(self.has_few_pairs, dc_flows(problem))) else "--secure on so large a network"

    def _all_subjects(self, flows: DcFlows) -> Ints:
        if not self.has_few_pairs(flows):
            return np.zeros(0, np.int64)
        outages = flows.outages
        lost, limited = outages.of_branches.studied[:, None], _limited(outages)
        remains = (lost != limited) | (outages.of_branches.circuits[limited] > 1)
        return (lost * outages.branch_count + limited)[remains]

    def _rows(self, flows: DcFlows, period: Ints, subjects: Ints) -> Rows:
        """The flow + its share of what is lost, within the emergency rating."""
        lost, branch = np.divmod(subjects, flows.outages.branch_count)
        weights = np.column_stack([np.ones(len(subjects)), flows.outages.shares(period, lost, branch)])
        return Rows(np.column_stack([branch, lost]), weights, *flows.outages.limits_mw[:, branch])

    def _with_own_prices(self, network: Network, prices: Prices, period: Ints, subject: Ints, duals: Floats) -> Prices:
        assert prices.after_outage is not None
        for own_period, pair, dual in zip(period.tolist(), subject.tolist(), duals.tolist(), strict=True):
            prices.after_outage[own_period][divmod(pair, len(network.branches))] = dual
        return prices

    def describe(self, problem: Problem, miss: Miss) -> str:
        assert problem.system.network
        names, count = _element_names(problem.system), len(problem.system.network.branches)
        worst: dict[int, str] = {}
        for pair, added_mw in zip(miss.subjects.tolist(), miss.added_mw, strict=True):
            lost, branch = divmod(pair, count)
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
        period, lost, branch, after_mw, limit_mw = _worst_outages(system, schedule.output_mw)
        pairs, column = np.unique(np.column_stack([branch, lost]), axis=0, return_inverse=True)
        value, limit = np.zeros((system.shape[0], len(pairs))), np.full((system.shape[0], len(pairs)), np.nan)
        value[period, column.ravel()], limit[period, column.ravel()] = np.abs(after_mw), limit_mw
        names = _element_names(system)
        yield at_most(self.name, tuple(_pair_name(names, own, other) for own, other in pairs.tolist()), value, limit)

    def shadow_price(self, solution: Solution, group: Constraints) -> Floats:
        names, price = _element_names(solution.system), np.zeros(group.value_mw.shape)
        columns = {subject: column for column, subject in enumerate(group.subjects)}
        for (period, lost, branch), own in _shadow_prices(solution).items():
            if (subject := _pair_name(names, branch, lost)) in columns:
                price[period, columns[subject]] = own
        return price

    def sections(self, solution: Solution) -> Iterator[Section]:
        if not is_secured(solution):
            return
        columns, caption = outage_table(solution), "Limits that bind after an outage"
        remark = "" if len(columns["outage"]) else "No limit binds after any outage."
        below = {"Skipped outages, which would split the network": skipped_outages(solution.system)}
        yield Section("Outages", columns, remark, caption=caption, is_folded=True, below=below)


def _limited(outages: Outages) -> Ints:
    return np.flatnonzero(np.isfinite(outages.limits_mw).any(axis=0))


def _element_names(system: System) -> tuple[str, ...]:
    """Of all that can be lost."""
    assert system.network
    return system.network.branches + system.units.names


def _pair_name(names: tuple[str, ...], branch: int, lost: int) -> str:
    return f"{names[branch]} without {'one circuit' if lost == branch else names[lost]}"


def _carried_mw(system: System, output_mw: Floats) -> Floats:
    assert system.network
    return np.hstack([system.network.flow_mw(output_mw, system.demand), output_mw])


def _worst_outages(system: System, output_mw: Floats) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """For each period and limited branch: the period, its worst outage, the branch, and its flow and limit then."""
    carried_mw, found = _carried_mw(system, output_mw), []
    for periods, outages in all_outages(system):
        after_mw, lost = outages.worst(carried_mw[periods])
        limit_mw = limit_along(after_mw, outages.limits_mw)
        period, branch = own = np.nonzero((lost >= 0) & np.isfinite(limit_mw))
        part = part_in_service(outages.of_branches.circuits, lost[own], branch)
        found.append((periods[period], lost[own], branch, part * after_mw[own], part * limit_mw[own]))
    period, lost, branch, after_mw, limit_mw = map(np.concatenate, zip(*found, strict=True))
    return period, lost, branch, after_mw, limit_mw


def is_secured(solution: Solution) -> bool:
    network = solution.system.network
    return network is not None and network.outages is not None


def security_cost(solution: Solution) -> float | None:
    """The cost above the least cost without N-1."""
    if solution.cost is None or solution.insecure_cost is None:
        return None
    return max(solution.cost - solution.insecure_cost, 0.0)


def noting_outages(system: System) -> System:
    """With a note on what is studied, if the dispatch must be secure."""
    if system.network is None or (asked := system.network.outages) is None:
        return system
    studied, skipped = _studied_and_skipped(system)
    count = len(system.network.branches)
    outages = counted(len(studied[studied < count]), "branch outage")
    if asked.of_generators:
        outages += f" and {counted(len(studied[studied >= count]), 'generator outage')}"
    limits = f"{asked.emergency_rating:g} times their ratings"
    if asked.uses_given_ratings:
        limits = f"their emergency ratings, or where none is given {limits}"
    notes = [
        f"N-1: after each of {outages}, DC flows stay within {limits}. "
        f"Skipped, as they would split the network: {counted(len(skipped[skipped < count]), 'outage')}."
    ]
    if asked.of_generators:
        notes.append(
            "The other available generators of its island pick up a lost one's output, in proportion to their upper "
            "limits; those that run must have room for it in all."
        )
    if len(alone := skipped[skipped >= count]):
        names = listed(texts(_element_names(system))[alone])
        notes.append(f"Skipped, as no other generator in the island could pick up the output: the outage of {names}.")
    if system.network.is_tie.any():
        notes.append("Ties keep their flows after an outage, and their own outages are not studied.")
    return system.noting(*notes)


def _studied_and_skipped(system: System) -> tuple[Ints, Ints]:
    """The outages that are so in any period."""
    studied, skipped = [], []
    for _, outages in all_outages(system):
        studied.append(outages.of_branches.studied)
        skipped.append(outages.of_branches.skipped)
        if own := outages.of_generators:
            studied.append(outages.branch_count + own.units[own.is_studied.any(axis=0)])
            skipped.append(outages.branch_count + own.units[(own.can_fail & ~own.is_studied).any(axis=0)])
    return np.unique(np.concatenate(studied)), np.unique(np.concatenate(skipped))


def studied_outage_count(system: System) -> int:
    return len(_studied_and_skipped(system)[0])


def skipped_outages(system: System) -> list[str]:
    return list(texts(_element_names(system))[_studied_and_skipped(system)[1]])


def outage_table(solution: Solution) -> Columns:
    """The pairs that have a shadow price, and each branch's worst outage if that reaches its limit. Dearest first."""
    system, network, audit = solution.system, solution.system.network, solution.audit
    if network is None or network.outages is None or audit is None:
        return {name: np.zeros(0) for name in _COLUMNS}
    *worst, after_mw, limit_mw = _worst_outages(system, audit.output_mw)
    at_limit = np.column_stack(worst)[np.abs(after_mw) >= limit_mw - NEAR_MW]
    prices = dict.fromkeys(map(tuple, at_limit.tolist()), 0.0 if solution.prices else np.nan)
    prices |= _shadow_prices(solution)

    pairs = np.array(list(prices), dtype=np.int64).reshape(-1, 3)
    price = np.array(list(prices.values()), dtype=float)
    order = np.lexsort((-price, pairs[:, 0]))
    period, lost, branch = pairs[order].T
    after_mw, limit_mw = _flows_after_mw(system, audit.output_mw, period, lost, branch)
    names = texts(_element_names(system))
    return {
        "period": texts(system.demand.periods)[period],
        "outage": names[lost],
        "branch": names[branch],
        "flow_after_mw": after_mw,
        "limit_after_mw": limit_mw,
        "shadow_price": price[order],
    }


def _flows_after_mw(system: System, output_mw: Floats, period: Ints, lost: Ints, branch: Ints) -> tuple[Floats, Floats]:
    """For each of these triples: the branch's flow, and the size of its limit."""
    carried_mw = _carried_mw(system, output_mw)
    after_mw, limit_mw = np.zeros((2, len(period)))
    for periods, outages in all_outages(system):
        own = np.isin(period, periods)
        share = outages.shares(np.searchsorted(periods, period[own]), lost[own], branch[own])
        flow_mw = carried_mw[period[own], branch[own]] + share * carried_mw[period[own], lost[own]]
        part = part_in_service(outages.of_branches.circuits, lost[own], branch[own])
        after_mw[own], limit_mw[own] = part * flow_mw, part * limit_along(flow_mw, outages.limits_mw[:, branch[own]])
    return after_mw, limit_mw


def _shadow_prices(solution: Solution) -> dict[tuple[int, int, int], float]:
    """By period, what is lost, and the limited branch. Each is for one more MW of the limit after the outage."""
    network, prices = solution.system.network, solution.prices
    if network is None or prices is None or prices.after_outage is None:
        return {}
    circuits = network.circuit_counts
    return {
        (period, lost, branch): abs(multiplier) / part_in_service(circuits, lost, branch).item()
        for period, pairs in enumerate(prices.after_outage)
        for (lost, branch), multiplier in pairs.items()
        if abs(multiplier) > prices.least_binding
    }
