"""Limits on the AC flows, linearised by the Jacobian that also gives B."""

from dataclasses import dataclass, replace

import numpy as np

from ..._model import TOLERANCE_MW, Bools, Floats, System
from ..._model.network import AcLimits
from ..._program import Clock
from .periods import OUT_OF_TIME, Flows, NoFlow
from .power_flow import PowerFlow

_WATCHED_FROM = 0.8  # of its limit; an end that has once been this loaded keeps its row
_MARGIN = 1e-7  # of a limit: room for what the last linearisation leaves out
_MOST_SENSITIVITIES = 50_000_000  # 400 MB


@dataclass(frozen=True)
class Ratings:
    """By end of a branch: all from ends, and then all to ends."""

    power_flow: PowerFlow
    limit_mva: Floats  # infinite for none

    @classmethod
    def of(cls, power_flow: PowerFlow) -> "Ratings":
        grid, is_limited = power_flow.grid, np.isfinite(power_flow.network.rating_mw)
        limits = [np.where(is_limited, end.rating_pu * grid.max_loading * grid.base_mva, np.nan) for end in grid.ends]
        limit_mva = np.concatenate(limits)
        return cls(power_flow, np.where(limit_mva > 0, limit_mva, np.inf))

    @property
    def covered(self) -> Bools:
        """The branches with an AC limit. Any other keeps its DC limit."""
        return np.asarray(np.isfinite(self.limit_mva).reshape(2, -1).any(axis=0))

    def carried_mva(self, flows: Flows) -> Floats:
        grid = self.power_flow.grid
        return grid.base_mva * flows.table(
            lambda flow: np.concatenate([end.carried(flow.voltage) for end in grid.ends])
        )

    def are_met(self, flows: Flows) -> bool:
        return bool((self.carried_mva(flows) <= self.limit_mva).all())

    def linearised(
        self, system: System, flows: Flows, earlier: System | None, clock: Clock, one_for_all: bool, exact: bool = False
    ) -> System:
        """The system with its limits on the AC flows. `one_for_all` gives every period the same sensitivities."""
        network = system.network
        assert network
        carried_mva = self.carried_mva(flows)
        is_watched = carried_mva.max(axis=0) > _WATCHED_FROM * self.limit_mva
        if earlier and earlier.network and earlier.network.ac_limits:
            is_watched[earlier.network.ac_limits.end] = True
        ends = np.flatnonzero(is_watched)
        periods = list(range(len(flows.demand_mw)))
        if one_for_all or len(periods) * len(ends) * network.circuit.node_count > _MOST_SENSITIVITIES:
            periods = [int((carried_mva / self.limit_mva).max(axis=1).argmax())]
        by_node = np.zeros((len(periods), len(ends), network.circuit.node_count))
        for position, period in enumerate(periods):
            if period not in flows.by_period or clock.expired:
                raise NoFlow(OUT_OF_TIME)
            if len(ends):
                by_node[position] = self.power_flow.flow_sensitivities(flows.by_period[period], ends)
        by_unit = np.where(network.unit_island >= 0, by_node[:, :, network.unit_node], 0.0)
        constant_mva = carried_mva[:, ends] - (by_unit @ flows.output_mw[:, :, None])[:, :, 0]
        limit_mva = self.limit_mva[ends] if exact else (1 - _MARGIN) * self.limit_mva[ends] - TOLERANCE_MW
        limits = AcLimits(self.covered, ends, limit_mva, by_node, by_unit, constant_mva)
        return replace(system, network=replace(network, ac_limits=limits))
