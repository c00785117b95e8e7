"""The operators of one generation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit import inlined, kernel
from . import _settings as switch
from ._random import (
    Stream,
    below,
    bits_at,
    cauchy,
    draw_next,
    normal_in_unit_interval,
    reserve,
    uniform,
    uniform_pair,
)
from ._settings import Settings

Floats = NDArray[np.float64]


class RunState(NamedTuple):
    """Everything that one run changes."""

    lower: Floats
    upper: Floats
    members: Floats
    fitness: Floats
    trials: Floats
    trial_fitness: Floats
    scale: Floats  # each member's F
    crossover_rate: Floats  # each member's CR
    best: Floats
    centre: Floats
    mutant: Floats
    donors: NDArray[np.int64]
    coordinates: NDArray[np.int64]
    history: Floats  # the best fitness after each generation; entry 0 is the first population's
    stream: Stream


def new_state(lower: Floats, upper: Floats, settings: Settings, stream: Stream) -> RunState:
    size, dimension = settings.population, len(lower)
    return RunState(
        lower=np.array(lower, dtype=float),
        upper=np.array(upper, dtype=float),
        members=np.zeros((size, dimension)),
        fitness=np.full(size, np.inf),
        trials=np.zeros((size, dimension)),
        trial_fitness=np.zeros(size),
        scale=np.zeros(size),
        crossover_rate=np.zeros(size),
        best=np.zeros(dimension),
        centre=np.zeros(dimension),
        mutant=np.zeros(dimension),
        donors=np.arange(size - 1, dtype=np.int64),
        coordinates=np.arange(dimension, dtype=np.int64),
        history=np.full(settings.generations + 1, np.inf),
        stream=stream,
    )


@inlined
def _draw_controls(state: RunState, settings: Settings, member: int) -> None:
    if settings.scale == switch.ADAPTIVE:
        state.scale[member] = 0.1 + 0.8 * uniform(state.stream)
    else:
        state.scale[member] = settings.scale
    if settings.crossover_rate != switch.ADAPTIVE:
        state.crossover_rate[member] = settings.crossover_rate
    elif settings.low_crossover_rate:
        state.crossover_rate[member] = switch.LOW_CROSSOVER_RATE * uniform(state.stream)
    else:
        state.crossover_rate[member] = normal_in_unit_interval(state.stream, 0.8, 0.5)


@inlined
def best_and_worst(fitness: Floats) -> tuple[int, int]:
    best = worst = 0
    for member in range(len(fitness)):
        if fitness[member] < fitness[best]:
            best = member
        if fitness[member] >= fitness[worst]:
            worst = member
    return best, worst


@inlined
def _donor(state: RunState, member: int, drawn: int) -> int:
    """A member other than this one and the donors drawn before."""
    other = draw_next(state.stream, state.donors, drawn)
    return other + (other >= member)


@inlined
def _best_factor(state: RunState, settings: Settings) -> float:
    if settings.best_factor == switch.CAUCHY_FACTOR:
        return cauchy(state.stream, 0.1, 0.1)
    return uniform(state.stream) if settings.best_factor == switch.UNIFORM_FACTOR else 1.0


@inlined
def _mutate_dual(state: RunState, member: int, weight: float, factor: float, from_centre: bool) -> None:
    """Blend rand/1 with current-to-best/1, whose best is scaled by the Cauchy factor from zero, or from the centre."""
    x, own, f = state.members, state.members[member], state.scale[member]
    r1, r2, r3 = _donor(state, member, 0), _donor(state, member, 1), _donor(state, member, 2)
    r4, r5 = _donor(state, member, 3), _donor(state, member, 4)
    for j in range(len(own)):
        explore = x[r1, j] + f * (x[r2, j] - x[r3, j])
        anchor = state.centre[j] if from_centre else 0.0
        target = anchor + factor * (state.best[j] - anchor)
        exploit = own[j] + f * (target - own[j]) + f * (x[r4, j] - x[r5, j])
        state.mutant[j] = (1 - weight) * explore + weight * exploit


@inlined
def _mutate_classic(state: RunState, member: int, mutation: int) -> None:
    """A target (the best or a donor), or a step from the member towards it, plus one difference."""
    x, own, f = state.members, state.members[member], state.scale[member]
    r1, r2, r3 = _donor(state, member, 0), _donor(state, member, 1), _donor(state, member, 2)
    target = state.best if mutation in (switch.BEST_1, switch.CURRENT_TO_BEST_1) else x[r1]
    from_member = mutation in (switch.CURRENT_TO_BEST_1, switch.CURRENT_TO_RAND_1)
    for j in range(len(own)):
        base = own[j] + f * (target[j] - own[j]) if from_member else target[j]
        state.mutant[j] = base + f * (x[r2, j] - x[r3, j])


@inlined
def _reset_to_diagonal(state: RunState) -> None:
    share = uniform(state.stream)
    for j in range(len(state.mutant)):
        state.mutant[j] = state.lower[j] + share * (state.upper[j] - state.lower[j])


@inlined
def _cross(state: RunState, member: int, centre_crossover: bool) -> None:
    """Take each coordinate from the mutant, or else from between the centre and the best; then clip."""
    own, trial, rate = state.members[member], state.trials[member], state.crossover_rate[member]
    forced = below(state.stream, len(own))
    draws = reserve(state.stream, len(own))
    for j in range(len(own)):
        chance, share = uniform_pair(bits_at(draws, j))
        between, parent, mutant = share * state.centre[j] + (1 - share) * state.best[j], own[j], state.mutant[j]
        fallback = between if centre_crossover else parent
        value = mutant if (chance <= rate) | (j == forced) else fallback
        trial[j] = min(max(value, state.lower[j]), state.upper[j])


@inlined
def scatter(state: RunState, member: int) -> None:
    for j in range(len(state.lower)):
        state.members[member, j] = state.lower[j] + uniform(state.stream) * (state.upper[j] - state.lower[j])


@kernel
def populate(state: RunState, settings: Settings) -> None:
    """Scatter the first population over the box."""
    for member in range(settings.population):
        _draw_controls(state, settings, member)
        scatter(state, member)


@kernel
def propose(state: RunState, settings: Settings, generation: int) -> None:
    """Make every member's trial from the population as it stands at the start of the generation."""
    best, _ = best_and_worst(state.fitness)
    for j in range(len(state.best)):
        state.best[j] = state.members[best, j]
        state.centre[j] = 0.0
    share = 1 / settings.population
    for member in range(settings.population):
        for j in range(len(state.centre)):
            state.centre[j] += share * state.members[member, j]
    for member in range(settings.population):
        if uniform(state.stream) >= settings.mutation_probability:
            _reset_to_diagonal(state)
        elif settings.mutation == switch.DUAL:
            weight = generation / settings.generations
            _mutate_dual(state, member, weight, _best_factor(state, settings), settings.pull_from_centre)
        else:
            _mutate_classic(state, member, settings.mutation)
        _cross(state, member, settings.centre_crossover)


@kernel
def select(state: RunState, settings: Settings) -> None:
    """Keep each trial that is no worse than its parent. A member whose trial failed draws a new F and CR."""
    for member in range(settings.population):
        if state.trial_fitness[member] <= state.fitness[member]:
            state.fitness[member] = state.trial_fitness[member]
            for j in range(len(state.lower)):
                state.members[member, j] = state.trials[member, j]
        else:
            _draw_controls(state, settings, member)


@kernel
def inherit(state: RunState, settings: Settings) -> int:
    """Overwrite z coordinates of the worst member with the best's, and return the worst."""
    best, worst = best_and_worst(state.fitness)
    for drawn in range(min(settings.inherited, len(state.coordinates))):
        j = draw_next(state.stream, state.coordinates, drawn)
        state.members[worst, j] = state.members[best, j]
    return worst


@kernel
def record(state: RunState, generation: int) -> None:
    state.history[generation] = state.fitness[best_and_worst(state.fitness)[0]]
