"""Loss coefficients that match AC power flows: the loss itself by B00, its slopes by B0, its curvature by B."""

from dataclasses import dataclass, replace

import numpy as np

from ..._components import UnservedLoad
from ..._model import CaseError, Network, Solution, System
from ..._model.formulas import delivered_share, loss_share
from ..._model.parts import Floats, Losses
from ..._program import Clock
from .periods import Flows, nearest_in_demand
from .power_flow import PowerFlow

_MOST_COEFFICIENTS = 50_000_000  # 400 MB, of which the solvers hold a few copies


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
