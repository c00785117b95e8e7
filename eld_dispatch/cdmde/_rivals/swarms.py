"""The four particle swarms of the paper's 38-unit table. They differ only in the terms of one velocity rule.

SPSO, PSO_TVAC and PSO_Crazy follow Chaturvedi, Pandit and Srivastava (2009), and NewPSO Selvakumar and Thanushkodi
(2007). All are reconstructions from memory: neither the rules nor the constants were checked against those articles.

A particle's position is its row of the state's trials, and its own best is its row of the members.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._jit import helper, inlined
from .._operators import Floats, RunState, best_and_worst
from .._random import bits_at, reserve, uniform, uniform_pair
from .kinds import NEW_PSO, PSO_CRAZY, PSO_TVAC
from .shared import accept, copy_point

_FIRST_INERTIA, _LAST_INERTIA = 0.9, 0.4
_TOP_SPEED = 0.15  # as a share of a coordinate's range


class Swarm(NamedTuple):
    velocity: Floats
    worst: Floats  # each particle's own worst position
    worst_fitness: Floats


class _Terms(NamedTuple):
    to_own_best: float  # c1
    to_swarm_best: float  # c2
    from_own_worst: float
    constriction: float
    craziness: float  # the chance that a particle's velocity is drawn afresh


def new_swarm(size: int, dimension: int) -> Swarm:
    return Swarm(np.zeros((size, dimension)), np.zeros((size, dimension)), np.zeros(size))


@inlined
def _between(first: float, last: float, progress: float) -> float:
    return first + (last - first) * progress


@inlined
def _terms(kind: int, progress: float, inertia: float) -> _Terms:
    own, swarm, worst, constriction, craziness = 2.0, 2.0, 0.0, 1.0, 0.0  # SPSO
    if kind == PSO_TVAC:
        own = _between(2.5, 0.2, progress)
        swarm = _between(0.2, 2.2, progress)
        constriction = _between(0.73, 0.64, progress)
    elif kind == PSO_CRAZY:
        craziness = max(_LAST_INERTIA - math.exp(-inertia / _FIRST_INERTIA), 0.0)
    elif kind == NEW_PSO:
        own, worst = 1.6, 0.4
    return _Terms(own, swarm, worst, constriction, craziness)


@inlined
def _draw_velocity(state: RunState, velocity: Floats) -> None:
    for j in range(len(velocity)):
        velocity[j] = (2 * uniform(state.stream) - 1) * _TOP_SPEED * (state.upper[j] - state.lower[j])


@inlined
def _accelerate(state: RunState, swarm: Swarm, particle: int, inertia: float, terms: _Terms) -> None:
    x, velocity, own_best = state.trials[particle], swarm.velocity[particle], state.members[particle]
    draws = reserve(state.stream, len(x))
    for j in range(len(x)):
        r1, r2 = uniform_pair(bits_at(draws, j))
        pull = terms.to_own_best * r1 * (own_best[j] - x[j]) + terms.to_swarm_best * r2 * (state.best[j] - x[j])
        velocity[j] = terms.constriction * (inertia * velocity[j] + pull)
    if terms.from_own_worst > 0:
        draws = reserve(state.stream, len(x))
        for j in range(len(x)):
            r3, _ = uniform_pair(bits_at(draws, j))
            velocity[j] += terms.from_own_worst * r3 * (x[j] - swarm.worst[particle, j])


@inlined
def _fly(state: RunState, x: Floats, velocity: Floats) -> None:
    for j in range(len(x)):
        top_speed = _TOP_SPEED * (state.upper[j] - state.lower[j])
        velocity[j] = min(max(velocity[j], -top_speed), top_speed)
        x[j] = min(max(x[j] + velocity[j], state.lower[j]), state.upper[j])


@helper
def start(state: RunState, swarm: Swarm) -> None:
    for particle in range(len(state.members)):
        copy_point(state.members[particle], state.trials[particle])
        copy_point(state.members[particle], swarm.worst[particle])
        swarm.worst_fitness[particle] = state.fitness[particle]
        _draw_velocity(state, swarm.velocity[particle])


@helper
def propose(state: RunState, swarm: Swarm, kind: int, progress: float) -> None:
    inertia = _between(_FIRST_INERTIA, _LAST_INERTIA, progress)
    terms = _terms(kind, progress, inertia)
    copy_point(state.members[best_and_worst(state.fitness)[0]], state.best)
    for particle in range(len(state.members)):
        if uniform(state.stream) < terms.craziness:
            _draw_velocity(state, swarm.velocity[particle])
        else:
            _accelerate(state, swarm, particle, inertia, terms)
        _fly(state, state.trials[particle], swarm.velocity[particle])


@helper
def select(state: RunState, swarm: Swarm) -> None:
    for particle in range(len(state.members)):
        if state.trial_fitness[particle] < state.fitness[particle]:
            accept(state, particle, particle)
        if state.trial_fitness[particle] > swarm.worst_fitness[particle]:
            swarm.worst_fitness[particle] = state.trial_fitness[particle]
            copy_point(state.trials[particle], swarm.worst[particle])
