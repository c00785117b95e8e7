"""A case as it is near AC power flows: its loss by B00, the slopes by B0, the curvature by B; and flow limits."""

from dataclasses import dataclass, replace

import numpy as np

from ..._components import UnservedLoad
from ..._model import TOLERANCE_MW, Bools, CaseError, Floats, Network, Solution, System
from ..._model.ac_limits import AcLimits
from ..._model.formulas import delivered_share, loss_share
from ..._model.parts import Losses
from ..._program import Clock
from .periods import OUT_OF_TIME, Flows, NoFlow, nearest_in_demand
from .power_flow import PowerFlow

_MOST_COEFFICIENTS = 50_000_000  # 400 MB, of which the solvers hold a few copies

_WATCHED_FROM = 0.8  # of its limit; an end that has once been this loaded keeps its row
_MARGIN = 1e-7  # of a limit: room for what the last linearisation leaves out
_MOST_SENSITIVITIES = 50_000_000  # 400 MB


@dataclass(frozen=True)
class Curvature:
    b: Floats  # by period
    is_derived: bool  # if not, there was no time for any B, and it is zero


def require_room_for_b(system: System) -> None:
    periods, units = system.shape
    if periods * units**2 > _MOST_COEFFICIENTS:
        raise CaseError(f"{system.label}: a B matrix for each of so many periods is too large; use --no-losses")


def derive_curvature(power_flow: PowerFlow, flows: Flows, clock: Clock, earlier: Curvature | None = None) -> Curvature:
    """B changes slowly, so periods for which there is no time borrow it from the one nearest in demand."""
    derived: dict[int, Floats] = {}
    for period, flow in flows.by_period.items():
        if (derived and clock.expired) or (own_b := power_flow.b_matrix(flow, clock)) is None:
            break
        derived[period] = own_b
    periods, units = len(flows.demand_mw), len(power_flow.network.elements)
    if not derived:
        return earlier or Curvature(_read_only(np.zeros((periods, units, units))), is_derived=False)
    lenders = list(derived)
    b = [
        derived[period if period in derived else nearest_in_demand(flows.demand_mw, period, lenders)]
        for period in range(periods)
    ]
    return Curvature(_read_only(np.array(b)), is_derived=True)


def _read_only(b: Floats) -> Floats:
    """Such an array is shared between loss models, where any other would be copied."""
    b.flags.writeable = False
    return b


def with_fitted_losses(system: System, power_flow: PowerFlow, flows: Flows, curvature: Curvature) -> System:
    """The system with this B, and the B0 and B00 that give the flows' losses and slopes at the flows' outputs."""
    network = system.network
    assert network
    output_mw = flows.output_mw
    b_times_p = (curvature.b @ output_mw[:, :, None])[:, :, 0]
    b0 = delivered_share(b_times_p, 0.0) - flows.table(lambda flow: flow.unit_share)
    varying_mw = network.by_island(loss_share(output_mw, b_times_p, b0))
    constant_mw = flows.table(lambda flow: flow.island_loss_mw) - varying_mw
    fitted = replace(
        system,
        losses=Losses(curvature.b, b0, constant_mw.sum(axis=1)),
        network=replace(
            network,
            island_loss_mw=constant_mw,
            node_loss_mw=flows.table(power_flow.node_loss_mw),
            bus_share=_bus_share(network, flows),
        ),
    )
    if curvature.is_derived:
        return fitted
    return fitted.noting("The time limit left no time to derive B, so the loss model is linear.")


def with_prices_at(solution: Solution, flows: Flows) -> Solution:
    """The bus prices with the loss factors of the dispatch's own flows, not those that the model was fitted to."""
    network, prices = solution.system.network, solution.prices
    assert network and network.bus_share is not None
    if prices is None or prices.bus is None or not flows.complete:
        return solution
    slack_bus = network.unit_bus[network.references]
    energy_price = prices.bus[:, slack_bus[network.node_island[network.bus_node]]]
    change = energy_price * (_bus_share(network, flows) - network.bus_share)
    system = replace(solution.system, network=replace(network, bus_share=_bus_share(network, flows)))
    moved = replace(prices, bus=prices.bus + np.nan_to_num(change))
    return replace(solution, system=system, prices=UnservedLoad.of(system).capped(moved))


def _bus_share(network: Network, flows: Flows) -> Floats:
    return flows.table(lambda flow: flow.adjoint.real[network.bus_node])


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
        carried_pu = flows.table(lambda flow: np.concatenate([end.carried(flow.voltage) for end in grid.ends]))
        return grid.base_mva * carried_pu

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
