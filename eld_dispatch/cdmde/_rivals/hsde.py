"""A reconstruction of HSDE (Yi, Gao, Li and Zhou), chosen because it matches the column in CDMDE's paper.

Its authors' abstract says only that the population is split between two mutations, and that F and CR adapt.
"""

from ..._jit import helper, inlined
from .._operators import RunState, best_and_worst
from .._random import uniform
from .shared import accept, cross, mutate_rand_1, mutate_towards, three_donors

_LEAST_SCALE = 0.1


@inlined
def _draw_controls(state: RunState, member: int) -> None:
    state.scale[member] = _LEAST_SCALE + (1 - _LEAST_SCALE) * uniform(state.stream)
    state.crossover_rate[member] = uniform(state.stream)


@helper
def start(state: RunState) -> None:
    for member in range(len(state.members)):
        _draw_controls(state, member)


@helper
def propose(state: RunState) -> None:
    x, fitness = state.members, state.fitness
    best, _ = best_and_worst(fitness)
    for member in range(len(x)):
        r1, r2, r3 = three_donors(state.stream, len(x), member)
        if fitness[r1] < fitness[member] and fitness[r2] < fitness[member]:
            mutate_rand_1(state.mutant, x[r3], state.scale[member], x[r1], x[r2])
        else:
            mutate_towards(state.mutant, x[member], x[best], state.scale[member], x[r1], x[r2])
        cross(state, x[member], state.crossover_rate[member], state.trials[member])


@helper
def select(state: RunState) -> None:
    for member in range(len(state.members)):
        if state.trial_fitness[member] < state.fitness[member]:
            accept(state, member, member)
        else:
            _draw_controls(state, member)
