"""N-1: the DC flows after the outage of any one branch, with no change of dispatch."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from .circuit import Circuit
from .parts import Floats, Ints

_OUTAGES_AT_ONCE = 128
_MOST_KEPT_FACTORS = 40_000_000  # 320 MB; a larger network works them out afresh each time
_NO_SHARE = 1e-9  # an LODF that is only rounding


@dataclass(frozen=True, eq=False)
class Outages:
    circuit: Circuit
    emergency_rating: float  # the factor on each rating after an outage

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def skipped(self) -> Ints:
        """The branches whose outage would split the network."""
        import networkx

        ends = list(zip(self.circuit.from_node.tolist(), self.circuit.to_node.tolist(), strict=True))
        bridges = {frozenset(bridge) for bridge in networkx.bridges(networkx.MultiGraph(ends))}
        return np.flatnonzero([frozenset(pair) in bridges for pair in ends])

    @cached_property
    def studied(self) -> Ints:
        return np.setdiff1d(np.arange(len(self.circuit.from_node)), self.skipped)

    def factors(self, lost: Ints) -> Floats:
        """The LODF, by lost branch and by branch: the share of the first one's flow that moves to the second.

        An outage is the flow around the network's loops that cancels the lost branch's own.
        """
        loop_flows = self.circuit.loop_flows(lost).T
        return np.ascontiguousarray(-loop_flows / loop_flows[np.arange(len(lost)), lost][:, None])

    @cached_property
    def _kept_factors(self) -> list[tuple[Ints, Floats]]:
        return list(self._computed_factors())

    def _computed_factors(self) -> Iterator[tuple[Ints, Floats]]:
        for start in range(0, len(self.studied), _OUTAGES_AT_ONCE):
            lost = self.studied[start : start + _OUTAGES_AT_ONCE]
            yield lost, self.factors(lost)

    def all_factors(self) -> Iterator[tuple[Ints, Floats]]:
        """Some outages at a time, with their factors."""
        can_be_kept = len(self.studied) * len(self.circuit.from_node) <= _MOST_KEPT_FACTORS
        return iter(self._kept_factors) if can_be_kept else self._computed_factors()

    def worst(self, flow_mw: Floats) -> tuple[Floats, Ints]:
        """By period and branch: the size of its greatest flow after any outage, and that outage, or -1."""
        greatest, cause = np.zeros(flow_mw.shape), np.full(flow_mw.shape, -1)
        for lost, factors in self.all_factors():
            for period, flows in enumerate(flow_mw):
                after = np.abs(flows + factors * flows[lost, None])
                worse = np.flatnonzero(after.max(axis=0) > greatest[period])
                row = after[:, worse].argmax(axis=0)
                greatest[period, worse], cause[period, worse] = after[row, worse], lost[row]
        return greatest, cause

    def loading_to(self, flow_mw: Floats, period: Ints, branch: Ints, least_mw: Floats) -> tuple[Ints, Ints]:
        """The outages that change the flow of each given period and branch, and leave it at least this large.

        Returns positions among those given, each with its outage.
        """
        found = [np.zeros((2, 0), np.int64)]
        for lost, factors in self.all_factors() if len(period) else ():
            share = factors[:, branch]
            after_mw = np.abs(flow_mw[period, branch] + share * flow_mw[period, lost[:, None]])
            row, position = np.nonzero((after_mw >= least_mw) & (np.abs(share) > _NO_SHARE))
            found.append(np.array([position, lost[row]]))
        position, outage = np.hstack(found)
        return position, outage
