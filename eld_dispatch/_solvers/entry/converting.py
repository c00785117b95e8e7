"""A network as a case that the case format's tables can hold."""

from dataclasses import replace

import numpy as np

from ..._components import Storage
from ..._components.alterations import without_line_limits
from ..._model import CaseError, Options, System
from ..._model.parts import Losses
from .solving import solve_system


def without_network(system: System) -> System:
    """The network's fleet and demand, with the loss coefficients at its optimum."""
    if system.network is None:
        return system
    if len(system.network.references) > 1:
        raise CaseError(f"{system.label}: the case format has one balance, and this network has several islands")
    if system.network.links:
        raise CaseError(f"{system.label}: the case format cannot tie the two ends of a DC line; take it out of service")
    notes = ["The line limits, and the rest of the network, are left behind."]
    curves = system.curves
    has_cost = np.any([curves.cost_const, curves.cost_linear, curves.cost_quad], axis=0)
    if has_cost[np.isin(curves.unit, Storage.of(system).unit)].any():
        notes.append("The costs of storage are left behind, as a store in the case format has none.")
    if system.has_ac_losses:
        system = replace(system, losses=_losses_at_peak(system))
        notes.append("The B matrix is derived from the AC power flow at the least-cost dispatch of the peak demand.")
    return replace(system, network=None).noting(*notes)


def _losses_at_peak(system: System) -> Losses:
    peak = int(system.demand.demand_mw.argmax())
    at_peak = without_line_limits(system).window(slice(peak, peak + 1))
    no_reserve = replace(at_peak.demand, reserve_mw=np.zeros(1))
    at_peak = replace(at_peak, given_demand=no_reserve, availability=None).having(Storage.without_stores())
    solved = solve_system(at_peak, Options("exact"))
    if solved.system.losses is None:
        raise CaseError(f"{system.label}: {solved.reason}")
    return solved.system.losses
