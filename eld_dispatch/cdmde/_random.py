"""Random draws from SplitMix64. Each value depends on a counter alone, so a loop of draws vectorises."""

import math

import numpy as np
from numpy.typing import NDArray

from .._jit import inlined

Stream = NDArray[np.uint64]

_STRIDE = np.uint64(0x9E3779B97F4A7C15)


def new_stream(seed: int, *key: int) -> Stream:
    """The stream of one run. It depends on the seed and the key only, not on the thread that uses it."""
    return np.random.SeedSequence(seed, spawn_key=key).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def reserve(stream: Stream, count: int) -> np.uint64:
    """Take the next `count` draws out of the stream, for `bits_at`."""
    start = stream[0]
    stream[0] = start + np.uint64(count) * _STRIDE
    return start


@inlined
def bits_at(start: np.uint64, offset: int) -> np.uint64:
    z = start + np.uint64(offset) * _STRIDE
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def uniform_pair(bits: np.uint64) -> tuple[float, float]:
    """Two independent uniform numbers of 32 bits each."""
    return float(np.int64(bits >> np.uint64(32))) * 2.0**-32, float(np.int64(bits & np.uint64(0xFFFFFFFF))) * 2.0**-32


@inlined
def uniform(stream: Stream) -> float:
    return float(np.int64(bits_at(reserve(stream, 1), 0) >> np.uint64(11))) * 2.0**-53


@inlined
def below(stream: Stream, count: int) -> int:
    return int(uniform(stream) * count)


@inlined
def draw_next(stream: Stream, order: NDArray[np.int64], drawn: int) -> int:
    """Sample without replacement: one step of a Fisher-Yates shuffle of `order`."""
    other = drawn + below(stream, len(order) - drawn)
    order[drawn], order[other] = order[other], order[drawn]
    return order[drawn]


@inlined
def cauchy(stream: Stream, location: float, scale: float) -> float:
    """The slope of a uniform point in the half disc is Cauchy distributed, and cheaper than a tangent."""
    while True:
        x, y = uniform_pair(bits_at(reserve(stream, 1), 0))
        y = 2 * y - 1
        if x > 0 and x * x + y * y <= 1:
            return location + scale * y / x


@inlined
def normal_in_unit_interval(stream: Stream, mean: float, deviation: float) -> float:
    """A normal draw conditioned on lying in [0, 1], by rejection from the uniform."""
    while True:
        value, height = uniform_pair(bits_at(reserve(stream, 1), 0))
        exponent = 0.5 * ((value - mean) / deviation) ** 2
        if height <= 1 - exponent or height <= math.exp(-exponent):  # the first test spares most exponentials
            return value
