"""Steps that the rivals have in common."""

import numpy as np
from numpy.typing import NDArray

from ..._jit import helper, inlined
from .._operators import Floats, RunState
from .._random import Stream, below, bits_at, reserve, uniform_pair

Ints = NDArray[np.int64]


@inlined
def copy_point(source: Floats, target: Floats) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@inlined
def accept(state: RunState, trial: int, member: int) -> None:
    state.fitness[member] = state.trial_fitness[trial]
    copy_point(state.trials[trial], state.members[member])


@helper
def rank(order: Ints, fitness: Floats) -> None:
    """Sort the members in `order`, best first. This is Shell's sort, as numpy's would allocate."""
    gap = 1
    while gap < len(order) // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for start in range(gap, len(order)):
            member, place = order[start], start
            while place >= gap and fitness[order[place - gap]] > fitness[member]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = member
        gap //= 3


@inlined
def draw_except(stream: Stream, count: int, first: int, second: int, third: int) -> int:
    """An index below `count` that is none of the three."""
    while True:
        drawn = below(stream, count)
        if drawn != first and drawn != second and drawn != third:
            return drawn


@inlined
def three_donors(stream: Stream, count: int, own: int) -> tuple[int, int, int]:
    r1 = draw_except(stream, count, own, own, own)
    r2 = draw_except(stream, count, own, r1, r1)
    return r1, r2, draw_except(stream, count, own, r1, r2)


@inlined
def mutate_rand_1(mutant: Floats, base: Floats, scale: float, plus: Floats, minus: Floats) -> None:
    for j in range(len(mutant)):
        mutant[j] = base[j] + scale * (plus[j] - minus[j])


@inlined
def mutate_towards(mutant: Floats, own: Floats, leader: Floats, scale: float, plus: Floats, minus: Floats) -> None:
    for j in range(len(mutant)):
        mutant[j] = own[j] + scale * (leader[j] - own[j]) + scale * (plus[j] - minus[j])


@inlined
def cross(state: RunState, parent: Floats, rate: float, trial: Floats) -> None:
    """Binomial crossover of the mutant with the parent, clipped to the box."""
    forced = below(state.stream, len(parent))
    draws = reserve(state.stream, len(parent))
    for j in range(len(parent)):
        chance, _ = uniform_pair(bits_at(draws, j))
        mutant, own = state.mutant[j], parent[j]
        value = mutant if (chance < rate) | (j == forced) else own
        trial[j] = min(max(value, state.lower[j]), state.upper[j])
