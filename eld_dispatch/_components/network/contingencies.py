"""The outages that a secure dispatch must withstand, and the limits that hold after them."""

import numpy as np

from ..._model import Floats, Ints, Kind, Network, System
from ..._model.outages import GeneratorOutages, Outages


def outages_in(system: System, state: Network, periods: Ints) -> Outages:
    """In these periods, in all of which the network is in this state."""
    assert state.outages
    of_generators = generator_outages(system, state, periods) if state.outages.of_generators else None
    of_branches = state.outages.of_branches(state.circuit, state.circuit_counts)
    return Outages(of_branches, of_generators, _limits_after_mw(state))


def all_outages(system: System) -> list[tuple[Ints, Outages]]:
    """For each state of the network, with its periods."""
    assert system.network
    states = system.network.states(np.arange(system.shape[0]))
    return [(periods, outages_in(system, state, periods)) for periods, state in states]


def generator_outages(system: System, state: Network, periods: Ints) -> GeneratorOutages:
    units = np.flatnonzero((system.units.kind == Kind.GENERATOR) & (state.unit_island >= 0) & (system.units.pmax > 0))
    upper_mw = np.maximum(system.upper_mw[periods][:, units], 0.0)
    has_no_limit = system.unlimited[1, units] & (upper_mw == system.units.pmax[units])
    return GeneratorOutages(state.circuit, units, state.unit_island[units], np.where(has_no_limit, np.inf, upper_mw))


def _limits_after_mw(state: Network) -> Floats:
    assert state.outages
    factor = state.outages.emergency_rating
    limits_mw = factor * state.ratings_mw
    if state.outages.uses_given_ratings and state.emergency_mw is not None:
        limits_mw = np.where(np.isnan(state.emergency_mw), limits_mw, [-state.emergency_mw, state.emergency_mw])
    return state.capped(limits_mw, factor)
