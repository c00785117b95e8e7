"""The rivals' generations, on the engine's state and objectives. One loop serves all, so it is compiled once."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._jit import helper, kernel
from .._engine import evaluate
from .._operators import RunState, populate, record
from .._settings import Settings
from . import hsde, l_shade, sps_de, swarms
from .kinds import HSDE, L_SHADE, SPS_DE, SWARMS
from .shared import Ints


class Rival(NamedTuple):
    """What a run keeps beside the engine's state. The parts of the other rivals are empty."""

    kind: int
    sizes: Ints  # the population by generation
    ring: sps_de.SuccessRing
    history: l_shade.SuccessHistory
    swarm: swarms.Swarm


def new_rival(kind: int, population: int, dimension: int, evaluations: int) -> Rival:
    if kind == L_SHADE:
        sizes = l_shade.shrinking_sizes(population, evaluations)
    else:
        sizes = np.full(math.ceil(evaluations / population), population, np.int64)
    return Rival(
        kind,
        sizes,
        sps_de.new_ring(population if kind == SPS_DE else 0, dimension),
        l_shade.new_history(population if kind == L_SHADE else 0, dimension),
        swarms.new_swarm(population if kind in SWARMS else 0, dimension),
    )


@kernel
def start(state: RunState, rival: Rival) -> None:
    if rival.kind == SPS_DE:
        sps_de.start(state, rival.ring)
    elif rival.kind == HSDE:
        hsde.start(state)
    elif rival.kind == L_SHADE:
        l_shade.start(state, rival.history)
    else:
        swarms.start(state, rival.swarm)


@kernel
def propose(state: RunState, rival: Rival, generation: int) -> None:
    if rival.kind == SPS_DE:
        sps_de.propose(state, rival.ring)
    elif rival.kind == HSDE:
        hsde.propose(state)
    elif rival.kind == L_SHADE:
        l_shade.propose(state, rival.history, rival.sizes[generation])
    else:
        swarms.propose(state, rival.swarm, rival.kind, generation / (len(rival.sizes) - 1))


@kernel
def select(state: RunState, rival: Rival, generation: int) -> None:
    if rival.kind == SPS_DE:
        sps_de.select(state, rival.ring)
    elif rival.kind == HSDE:
        hsde.select(state)
    elif rival.kind == L_SHADE:
        l_shade.select(state, rival.history, rival.sizes[generation])
    else:
        swarms.select(state, rival.swarm)


@helper
def evolve_rival(rival: Rival, objective: Any, state: RunState, settings: Settings, first: int, stop: int) -> None:
    """The engine's `evolve`, with a rival's operators."""
    for generation in range(first, stop):
        if generation == 0:
            populate(state, settings)
            evaluate(objective, state.members, state.fitness, state.stream)
            start(state, rival)
        else:
            size = rival.sizes[generation]
            propose(state, rival, generation)
            evaluate(objective, state.trials[:size], state.trial_fitness[:size], state.stream)
            select(state, rival, generation)
        record(state, generation)


@kernel
def advance_rival(rival: Rival, objective: Any, state: RunState, settings: Settings, first: int, stop: int) -> None:
    evolve_rival(rival, objective, state, settings, first, stop)
