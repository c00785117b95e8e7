"""Events of branches: outages, which change the topology, and caps on flows."""

from dataclasses import replace

import numpy as np

from ..._model import CaseError, System, listed
from ..._model.network import BranchEvents
from ..events import OFF, Events


def with_branch_events(system: System) -> System:
    """Where events overlap, the tightest holds. A cap of 0 MW is no outage: the ends keep one angle."""
    network, events = system.network, Events.of(system)
    if network is None or network.events:
        return system
    rows = [row for row, name in enumerate(events.subject) if name in network.branch_positions]
    if not rows:
        return system
    is_off = np.array([events.state[row] == OFF for row in rows])
    holds = np.zeros((system.shape[0], len(rows)), bool)
    for column, row in enumerate(rows):
        holds[events.when.periods(row), column] = is_off[column] or network.heeds_caps
    if not holds.any():
        return system
    holds_in_state, state = np.unique(holds, axis=0, return_inverse=True)
    shape = len(holds_in_state), len(network.branch_names)
    is_out, cap_mw = np.zeros(shape, bool), np.full(shape, np.inf)
    for column, row in enumerate(rows):
        cells = holds_in_state[:, column], network.branch_positions[events.subject[row]]
        is_out[cells] |= is_off[column]
        cap_mw[cells] = np.fmin(cap_mw[cells], events.pmax[row])
    if system.has_ac_losses and is_out.any():
        names = listed(network.branch_names[branch] for branch in np.flatnonzero(is_out.any(axis=0)))
        raise CaseError(
            f"{system.label}: an event takes {names} out, and AC losses are known only for the network as it is saved. "
            "--no-losses solves it on DC flows"
        )
    if system.has_ac_losses:
        system = system.noting("An event's pmax holds on the branch's DC flow.")
    return replace(system, network=replace(network, events=BranchEvents(state.ravel(), is_out, cap_mw)))
