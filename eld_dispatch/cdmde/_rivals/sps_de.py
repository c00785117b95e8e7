"""SPS_DE (Guo, Yang, Hsu and Tsai): a member that stagnates breeds from recent successes instead of the population.

The steps are the authors'. F, CR and the clipping are reconstructed: they match the column in CDMDE's paper.
"""

from typing import NamedTuple

import numpy as np

from ..._jit import helper
from .._operators import Floats, RunState
from .shared import Ints, accept, copy_point, cross, mutate_rand_1, rank, three_donors

_MOST_FAILURES = 32  # Q


class SuccessRing(NamedTuple):
    points: Floats  # the latest successful trials
    next_slot: Ints  # one number
    failures: Ints  # by member, since its last success
    order: Ints  # the members, best first; trials go by place in this order
    scale: float = 0.5  # F
    crossover_rate: float = 0.3  # CR


def new_ring(size: int, dimension: int) -> SuccessRing:
    return SuccessRing(
        points=np.zeros((size, dimension)),
        next_slot=np.zeros(1, np.int64),
        failures=np.zeros(size, np.int64),
        order=np.arange(size, dtype=np.int64),
    )


@helper
def start(state: RunState, ring: SuccessRing) -> None:
    rank(ring.order, state.fitness)
    for place, member in enumerate(ring.order):
        copy_point(state.members[member], ring.points[place])


@helper
def propose(state: RunState, ring: SuccessRing) -> None:
    for place, member in enumerate(ring.order):
        stagnant = ring.failures[member] > _MOST_FAILURES
        source = ring.points if stagnant else state.members
        own = place if stagnant else member
        r1, r2, r3 = three_donors(state.stream, len(source), own)
        mutate_rand_1(state.mutant, source[r1], ring.scale, source[r2], source[r3])
        cross(state, source[own], ring.crossover_rate, state.trials[place])


@helper
def select(state: RunState, ring: SuccessRing) -> None:
    for place, member in enumerate(ring.order):
        if state.trial_fitness[place] < state.fitness[member]:
            accept(state, place, member)
            ring.failures[member] = 0
            copy_point(state.trials[place], ring.points[ring.next_slot[0]])
            ring.next_slot[0] = (ring.next_slot[0] + 1) % len(ring.points)
        else:
            ring.failures[member] += 1
    rank(ring.order, state.fitness)
