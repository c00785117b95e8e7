"""What the methods share that free a part of the best commitment and decide it again."""

import math

import numpy as np

from ..._model import Bools, Floats

_SIZE_NOISE = 0.4
_LEAST_SAVING = 1e-6  # as a share


def some_periods(count: int, shares: tuple[float, float], random: np.random.Generator) -> Bools:
    """By period: a stretch whose length is between these shares of them all. It may be cut off at either end."""
    length = math.ceil(count * random.uniform(*shares))
    first = random.integers(-(length // 2), count - length // 2)
    periods = np.arange(count)
    return np.asarray((periods >= first) & (periods < first + length))


def noisy_sizes(size_mw: Floats, random: np.random.Generator) -> Floats:
    """So that units are not always decided in the same order."""
    return size_mw * random.lognormal(0.0, _SIZE_NOISE, len(size_mw))


def cutoff_below(cost: float) -> float:
    """What another commitment must cost less than, to be worth having."""
    return cost - _LEAST_SAVING * abs(cost)
