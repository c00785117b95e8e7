"""The paper's 19 test functions, compiled, as an objective of the engine."""

import math
from typing import NamedTuple

from .._jit import helper, inlined, kernel
from ..cdmde._engine import compiled_objective
from ..cdmde._operators import Floats, RunState
from ..cdmde._random import Stream
from ..cdmde._restarts import evolve_variant
from ..cdmde._settings import Settings


class Benchmark(NamedTuple):
    number: int
    shift: Floats
    point: Floats  # scratch
    weights: Floats  # of the elliptic function


@inlined
def _term(number: int, x: float, j: int) -> float:
    """One coordinate's term of a function that is a plain sum; j counts from 1."""
    if number == 1:
        return x * x
    if number == 4:
        return x * x - 10 * math.cos(2 * math.pi * x) + 10
    if number == 6:
        wrapped = x - 1000 * math.copysign(1.0, x) if abs(x) > 500 else x  # it falls further outside its range
        return 418.9829 - wrapped * math.sin(math.sqrt(abs(wrapped)))
    if number == 8:
        return math.floor(x + 0.5) ** 2
    if number == 9:
        return abs(x * math.sin(x) + 0.1 * x)
    if number == 10:
        return j * x * x
    if number == 12:
        return abs(x) ** (j + 1)
    return j * (x * x) * (x * x)


@inlined
def _pair_term(number: int, x: float, following: float) -> float:
    if number == 11:
        return 100 * (following - x * x) ** 2 + (x - 1) ** 2
    if number == 16:
        q = x * x + following * following + 0.5 * x * following
        return -math.exp(-q / 8) * math.cos(4 * math.sqrt(q))
    q = x * x + following * following
    return 0.5 + (math.sin(math.sqrt(q)) ** 2 - 0.5) / (1 + 0.001 * q) ** 2


@inlined
def _squared_length(x: Floats) -> float:
    total = 0.0
    for value in x:
        total += value * value
    return total


@inlined
def _schwefel_2_22(x: Floats) -> float:
    total, product = 0.0, 1.0
    for value in x:
        total, product = total + abs(value), product * abs(value)
    return total + product


@inlined
def _schwefel_1_2(x: Floats) -> float:
    total = partial = 0.0
    for value in x:
        partial += value
        total += partial * partial
    return total


@inlined
def _griewank(x: Floats) -> float:
    product = 1.0
    for j in range(len(x)):
        product *= math.cos(x[j] / math.sqrt(j + 1))
    return _squared_length(x) / 4000 - product + 1


@inlined
def _ackley(x: Floats) -> float:
    waves = 0.0
    for value in x:
        waves += math.cos(2 * math.pi * value)
    return -20 * math.exp(-0.2 * math.sqrt(_squared_length(x) / len(x))) - math.exp(waves / len(x)) + 20 + math.e


@inlined
def _zakharov(x: Floats) -> float:
    weighted = 0.0
    for j in range(len(x)):
        weighted += 0.5 * (j + 1) * x[j]
    return _squared_length(x) + weighted**2 + weighted**4


@helper
def _value(number: int, x: Floats, weights: Floats) -> float:
    if number == 2:
        return _schwefel_2_22(x)
    if number == 3:
        return _schwefel_1_2(x)
    if number == 5:
        return _griewank(x)
    if number == 13:
        return _ackley(x)
    if number == 14:
        return _zakharov(x)
    if number == 17:
        radius = math.sqrt(_squared_length(x))
        return 1 - math.cos(2 * math.pi * radius) + 0.1 * radius
    total = 0.0
    if number == 7:
        for value in x:
            total = max(total, abs(value))
    elif number == 18:
        for j in range(len(x)):
            total += weights[j] * x[j] * x[j]
    elif number in (11, 16, 19):
        for j in range(len(x) - (number != 19)):  # only f19 wraps round
            total += _pair_term(number, x[j], x[j + 1 if j + 1 < len(x) else 0])
    else:
        for j in range(len(x)):
            total += _term(number, x[j], j + 1)
    return total


@kernel
def value_at(benchmark: Benchmark, x: Floats) -> float:
    for j in range(len(x)):
        benchmark.point[j] = x[j] - benchmark.shift[j]
    return _value(benchmark.number, benchmark.point, benchmark.weights)


@compiled_objective(Benchmark)
def _evaluate(objective: Benchmark, points: Floats, fitness: Floats, stream: Stream) -> None:
    for row in range(len(points)):
        fitness[row] = value_at(objective, points[row])


@kernel
def advance(objective: Benchmark, state: RunState, settings: Settings, first: int, stop: int) -> None:
    evolve_variant(objective, state, settings, first, stop)
