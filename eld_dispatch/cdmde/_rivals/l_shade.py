"""L-SHADE (Tanabe and Fukunaga, 2014): F and CR follow a history of successes, and the population shrinks."""

import math
from typing import NamedTuple

import numpy as np

from ..._jit import helper, inlined
from .._operators import Floats, RunState
from .._random import Stream, below, cauchy, uniform
from .shared import Ints, accept, copy_point, cross, draw_except, mutate_towards, rank

_LAST_POPULATION = 4
_SLOTS = 6  # H
_LEADING_SHARE = 0.11  # p
_ARCHIVE_PER_MEMBER = 2.6
_SPREAD = 0.1  # of F and CR about a slot's means
_FROZEN = -1.0  # in place of a slot's mean CR, once only a CR of 0 has succeeded
_MOST_GAIN = 1e290  # keeps the weights finite where a parent's fitness is not


class SuccessHistory(NamedTuple):
    mean_scale: Floats  # by slot
    mean_rate: Floats
    next_slot: Ints  # one number
    archive: Floats  # parents that were replaced
    archived: Ints  # one number: the rows of the archive in use
    order: Ints  # the members, best first; those past the population's size have been dropped


def new_history(size: int, dimension: int) -> SuccessHistory:
    most_archived = math.ceil(_ARCHIVE_PER_MEMBER * size) + size  # with one generation's overflow
    return SuccessHistory(
        mean_scale=np.full(_SLOTS, 0.5),
        mean_rate=np.full(_SLOTS, 0.5),
        next_slot=np.zeros(1, np.int64),
        archive=np.zeros((most_archived, dimension)),
        archived=np.zeros(1, np.int64),
        order=np.arange(size, dtype=np.int64),
    )


def shrinking_sizes(first: int, evaluations: int) -> Ints:
    """The population of each generation, which falls in line with the evaluations used."""
    sizes, used = [first], first
    while used < evaluations:
        sizes.append(round(first + (_LAST_POPULATION - first) * used / evaluations))
        used += sizes[-1]
    return np.array(sizes, np.int64)


@inlined
def _draw_scale(stream: Stream, mean: float) -> float:
    while True:
        scale = cauchy(stream, mean, _SPREAD)
        if scale > 0:
            return min(scale, 1.0)


@inlined
def _draw_rate(stream: Stream, mean: float) -> float:
    if mean == _FROZEN:
        return 0.0
    normal = math.sqrt(-2 * math.log(1 - uniform(stream))) * math.cos(2 * math.pi * uniform(stream))  # Box-Muller
    return min(max(mean + _SPREAD * normal, 0.0), 1.0)


@inlined
def _pull_inside(state: RunState, parent: Floats) -> None:
    """A stray coordinate of the mutant goes halfway between its bound and the parent."""
    for j in range(len(parent)):
        value = state.mutant[j]
        inside = min(max(value, state.lower[j]), state.upper[j])
        halfway = (inside + parent[j]) / 2
        state.mutant[j] = value if inside == value else halfway


@inlined
def _trim_archive(history: SuccessHistory, size: int, stream: Stream) -> None:
    while history.archived[0] > round(_ARCHIVE_PER_MEMBER * size):
        leaving = below(stream, history.archived[0])
        history.archived[0] -= 1
        copy_point(history.archive[history.archived[0]], history.archive[leaving])


@helper
def start(state: RunState, history: SuccessHistory) -> None:
    rank(history.order, state.fitness)


@helper
def propose(state: RunState, history: SuccessHistory, size: int) -> None:
    """current-to-pbest/1 for the best `size` members. Trials, F and CR go by place in the order."""
    x, order, stream = state.members, history.order, state.stream
    _trim_archive(history, size, stream)
    leaders = max(2, round(_LEADING_SHARE * size))
    for place in range(size):
        slot = below(stream, _SLOTS)
        state.scale[place] = _draw_scale(stream, history.mean_scale[slot])
        state.crossover_rate[place] = _draw_rate(stream, history.mean_rate[slot])
        own, leader = x[order[place]], x[order[below(stream, leaders)]]
        a = draw_except(stream, size, place, place, place)
        b = draw_except(stream, size + history.archived[0], place, a, a)
        minus = x[order[b]] if b < size else history.archive[b - size]
        mutate_towards(state.mutant, own, leader, state.scale[place], x[order[a]], minus)
        _pull_inside(state, own)
        cross(state, own, state.crossover_rate[place], state.trials[place])


@inlined
def _learn(state: RunState, history: SuccessHistory, size: int) -> None:
    """The next slot takes the Lehmer means of the successful F and CR, weighted by their gains."""
    scales = squared_scales = rates = squared_rates = 0.0
    for place in range(size):
        gain = state.fitness[history.order[place]] - state.trial_fitness[place]
        if gain > 0:
            weight, scale, rate = min(gain, _MOST_GAIN), state.scale[place], state.crossover_rate[place]
            scales += weight * scale
            squared_scales += weight * scale * scale
            rates += weight * rate
            squared_rates += weight * rate * rate
    if scales > 0:
        slot = history.next_slot[0]
        frozen = rates == 0 or history.mean_rate[slot] == _FROZEN
        history.mean_scale[slot] = squared_scales / scales
        history.mean_rate[slot] = _FROZEN if frozen else squared_rates / rates
        history.next_slot[0] = (slot + 1) % _SLOTS


@helper
def select(state: RunState, history: SuccessHistory, size: int) -> None:
    """A tie replaces the parent too, but is no success."""
    _learn(state, history, size)
    for place in range(size):
        member = history.order[place]
        if state.trial_fitness[place] < state.fitness[member]:
            copy_point(state.members[member], history.archive[history.archived[0]])
            history.archived[0] += 1
        if state.trial_fitness[place] <= state.fitness[member]:
            accept(state, place, member)
    rank(history.order[:size], state.fitness)
