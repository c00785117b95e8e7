"""N-1: the DC flows after the outage of any one branch or generator, with no new dispatch.

An outage adds to each flow a share of what was lost: a branch's flow, or a generator's output. So *carried* values go
by period, and then by the branches followed by the units. A *lost* element is a position among those.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .circuit import Circuit, summed_by
from .parts import Bools, Floats, Ints

_OUTAGES_AT_ONCE = 128
_MOST_KEPT_FACTORS = 40_000_000  # 320 MB; any more are worked out afresh each time
_NO_SHARE = 1e-9  # an LODF that is only rounding
_BEYOND_ANY_FLOW_MW = 1e7


@dataclass(frozen=True, eq=False)
class BranchOutages:
    circuit: Circuit
    circuits: Ints  # by branch: how many run in parallel. An outage takes one of them
    room_for_factors: int

    @cached_property
    def skipped(self) -> Ints:
        """The branches whose outage would split the network."""
        import networkx

        circuit = self.circuit
        ends = list(zip(circuit.from_node.tolist(), circuit.to_node.tolist(), strict=True))
        graph = networkx.MultiGraph([ends[branch] for branch in np.flatnonzero(circuit.in_service)])
        bridges = {frozenset(bridge) for bridge in networkx.bridges(graph)}
        is_bridge = np.array([frozenset(pair) in bridges for pair in ends], bool)
        return np.flatnonzero(is_bridge & circuit.in_service & (self.circuits == 1))

    @cached_property
    def studied(self) -> Ints:
        return np.setdiff1d(np.flatnonzero(self.circuit.in_service), self.skipped)

    def factors(self, lost: Ints) -> Floats:
        """The LODF, by lost branch and by branch: the share of the first one's flow that moves to the second.

        An outage is the flow around the network's loops that cancels the lost circuit's own. Where parallel circuits
        remain, their flow is given as if all were loaded like them, so that the branch's rating still applies.
        """
        loop_flows, own = self.circuit.loop_flows(lost).T, (np.arange(len(lost)), lost)
        remaining = self.circuits[lost] - 1
        others = np.divide(remaining, self.circuit.reactance_pu[lost], out=np.zeros(len(lost)), where=remaining > 0)
        opposing = others - loop_flows[own]
        factors = np.ascontiguousarray(loop_flows / opposing[:, None])
        factors[own] = np.where(remaining > 0, (others + others / np.maximum(remaining, 1)) / opposing, 0.0) - 1
        return factors

    @property
    def kept_factor_count(self) -> int:
        count = len(self.studied) * len(self.circuits)
        return count if count <= self.room_for_factors else 0

    @cached_property
    def _kept_factors(self) -> list[tuple[Ints, Floats]]:
        return list(self._computed_factors())

    def _computed_factors(self) -> Iterator[tuple[Ints, Floats]]:
        for start in range(0, len(self.studied), _OUTAGES_AT_ONCE):
            lost = self.studied[start : start + _OUTAGES_AT_ONCE]
            yield lost, self.factors(lost)

    def all_factors(self) -> Iterator[tuple[Ints, Floats]]:
        """Some outages at a time, with their factors."""
        return iter(self._kept_factors) if self.kept_factor_count else self._computed_factors()


@dataclass(frozen=True, eq=False)
class Contingencies:
    """What a dispatch must be secure against."""

    emergency_rating: float  # the factor on each rating after an outage
    uses_given_ratings: bool  # a branch that has an emergency rating of its own keeps to that instead
    of_generators: bool
    _by_topology: dict[bytes, BranchOutages] = field(default_factory=dict, init=False, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_by_topology": {}}

    def of_branches(self, circuit: Circuit, circuits: Ints) -> BranchOutages:
        """All variants of a network share these, so that their factors are worked out once."""
        topology, known = circuit.in_service.tobytes(), self._by_topology
        if topology not in known:
            room = _MOST_KEPT_FACTORS - sum(own.kept_factor_count for own in known.values())
            known[topology] = BranchOutages(circuit, circuits, room)
        return known[topology]


@dataclass(frozen=True, eq=False)
class GeneratorOutages:
    """The other generators of its island pick up a lost one's output, each in proportion to its upper limit.

    One with no upper limit stands for the grid outside. It is never lost, and it picks up all, or an equal share.
    """

    circuit: Circuit
    units: Ints  # the generators
    island: Ints  # by generator
    upper_mw: Floats  # by period and generator; 0 where it is unavailable, and infinite for no limit

    @cached_property
    def _weights(self) -> Floats:
        return np.where(self.needs_room, self.upper_mw, np.isinf(self.upper_mw))

    @cached_property
    def needs_room(self) -> Bools:
        """By period and generator: all in its island have an upper limit."""
        return self._island_sums(np.isinf(self.upper_mw).astype(float)) == 0

    def _island_sums(self, values: Floats) -> Floats:
        """By period and generator: the sum over its island."""
        return summed_by(values, self.island, len(self.circuit.reference_nodes))[:, self.island]

    @cached_property
    def can_fail(self) -> Bools:
        """By period and generator, as is the next."""
        return (self.upper_mw > 0) & np.isfinite(self.upper_mw)

    @cached_property
    def is_studied(self) -> Bools:
        """One that is alone in its island leaves nothing to pick up its output."""
        return self.can_fail & (self._island_sums((self.upper_mw > 0).astype(float)) > 1)

    @cached_property
    def _ptdf(self) -> Floats:
        """By generator and branch."""
        return self.circuit.flows_from(self.circuit.unit_node[self.units]).T

    def factors(self, period: int) -> tuple[Ints, Floats]:
        """The units that are studied, and by those and by branch the change of flow for each MW that is lost."""
        weight, lost = self._weights[period], np.flatnonzero(self.is_studied[period])
        weighted = weight[:, None] * self._ptdf
        by_island = summed_by(weighted.T, self.island, len(self.circuit.reference_nodes)).T
        others_weight = np.bincount(self.island, weight)[self.island[lost]] - weight[lost]
        picked_up = (by_island[self.island[lost]] - weighted[lost]) / others_weight[:, None]
        return self.units[lost], picked_up - self._ptdf[lost]


@dataclass(frozen=True, eq=False)
class Outages:
    """Those of some periods in which the network is in one state."""

    of_branches: BranchOutages
    of_generators: GeneratorOutages | None
    limits_mw: Floats  # the least and the greatest flow of each branch after an outage

    @property
    def branch_count(self) -> int:
        return int(self.limits_mw.shape[1])

    def _all_factors(self, periods: Ints) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Some of these periods, some lost elements, and by those and by branch the share that moves there."""
        for lost, factors in self.of_branches.all_factors():
            yield periods, lost, factors
        for period in periods.tolist() if self.of_generators else ():
            assert self.of_generators
            units, factors = self.of_generators.factors(period)
            if len(units):
                yield np.array([period]), self.branch_count + units, factors

    def shares(self, period: Ints, lost: Ints, branch: Ints) -> Floats:
        """For each of these triples: the share of what is lost that moves to the branch."""
        shares, is_unit = np.zeros(len(lost)), lost >= self.branch_count
        distinct, position = np.unique(lost[~is_unit], return_inverse=True)
        if len(distinct):
            shares[~is_unit] = self.of_branches.factors(distinct)[position, branch[~is_unit]]
        for own_period in np.unique(period[is_unit]).tolist():
            assert self.of_generators
            units, factors = self.of_generators.factors(own_period)
            own = is_unit & (period == own_period)
            shares[own] = factors[np.searchsorted(units, lost[own] - self.branch_count), branch[own]]
        return shares

    def excess_mw(self, after_mw: Floats, branch: Ints | slice = slice(None)) -> Floats:
        least_mw, most_mw = self.limits_mw[:, branch]
        return np.maximum(after_mw - most_mw, least_mw - after_mw)

    def worst(self, carried_mw: Floats) -> tuple[Floats, Ints]:
        """By period and branch: its flow after the outage that takes it nearest a limit, and what is lost, or -1."""
        flow_mw = carried_mw[:, : self.branch_count]
        middle_mw = np.clip(self.limits_mw, -_BEYOND_ANY_FLOW_MW, _BEYOND_ANY_FLOW_MW).mean(axis=0)
        farthest, after_mw, cause = np.zeros(flow_mw.shape), np.zeros(flow_mw.shape), np.full(flow_mw.shape, -1)
        for periods, lost, factors in self._all_factors(np.arange(len(flow_mw))):
            for period in periods.tolist():
                distance = np.abs(flow_mw[period] - middle_mw + factors * carried_mw[period, lost, None])
                worse = np.flatnonzero(distance.max(axis=0) > farthest[period])
                row = distance[:, worse].argmax(axis=0)
                farthest[period, worse], cause[period, worse] = distance[row, worse], lost[row]
                after_mw[period, worse] = flow_mw[period, worse] + factors[row, worse] * carried_mw[period, lost[row]]
        return after_mw, cause

    def loading_to_limit(self, carried_mw: Floats, period: Ints, branch: Ints, within_mw: float) -> tuple[Ints, Ints]:
        """The outages that change the flow of each given period and branch, and leave it this near a limit.

        Returns positions among those given, each with what is lost.
        """
        found = [np.zeros((2, 0), np.int64)]
        for periods, lost, factors in self._all_factors(np.unique(period)) if len(period) else ():
            given = np.flatnonzero(np.isin(period, periods))
            share = factors[:, branch[given]]
            after_mw = carried_mw[period[given], branch[given]] + share * carried_mw[period[given], lost[:, None]]
            is_near = self.excess_mw(after_mw, branch[given]) >= -within_mw
            row, position = np.nonzero(is_near & (np.abs(share) > _NO_SHARE))
            found.append(np.array([given[position], lost[row]]))
        position, outage = np.hstack(found)
        return position, outage


def part_in_service(circuits: Ints, lost: Ints | int, branch: Ints | int) -> Floats:
    """For pairs: how much of the branch remains, where it loses one of its parallel circuits. Otherwise 1."""
    return np.where((lost == branch) & (circuits[branch] > 1), 1 - 1 / circuits[branch], 1.0)
