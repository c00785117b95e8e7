"""The test functions' names, ranges and optima."""

from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from ..cdmde._operators import Floats
from ._formulas import Benchmark, value_at


@dataclass(frozen=True)
class Function:
    """Call it on a point of any dimension. Every coordinate lies in [low, high], and is `best_at` at the optimum."""

    number: int
    title: str
    low: float
    high: float
    best_at: float = 0.0
    generations: int = 1500

    def __call__(self, x: Any) -> float:
        point = np.array(x, dtype=float)
        if point.ndim != 1 or not len(point):
            raise ValueError("a point is a non-empty sequence of numbers")
        return float(value_at(as_objective(self, len(point)), point))

    def minimum(self, dimension: int) -> float:
        """Not quite zero for f6, whose constant is rounded."""
        return {6: 1.2727566e-5 * dimension, 16: 1.0 - dimension}.get(self.number, 0.0)


def as_objective(function: Function, dimension: int, shifted: bool = False) -> Benchmark:
    shift = shifted_optimum(function, dimension) - function.best_at if shifted else np.zeros(dimension)
    return Benchmark(function.number, shift, np.zeros(dimension), np.logspace(0, 6, dimension))


def shifted_optimum(function: Function, dimension: int) -> Floats:
    """A fixed random point in the middle 80% of the range: off the origin, and off the diagonal."""
    shares = np.random.default_rng(function.number).uniform(0.1, 0.9, dimension)
    return function.low + shares * (function.high - function.low)


FUNCTIONS = MappingProxyType(
    {
        f"f{function.number}": function
        for function in (
            Function(1, "sphere", -100, 100),
            Function(2, "Schwefel 2.22", -10, 10),
            Function(3, "Schwefel 1.2", -100, 100),
            Function(4, "Rastrigin", -5.12, 5.12),
            Function(5, "Griewank", -600, 600),
            Function(6, "Schwefel 2.26", -500, 500, best_at=420.968746),
            Function(7, "Schwefel 2.21", -100, 100),
            Function(8, "step", -100, 100, generations=100),
            Function(9, "Alpine", -10, 10),
            Function(10, "sum of squares", -5.12, 5.12),
            Function(11, "Rosenbrock", -2.048, 2.048, best_at=1.0),
            Function(12, "sum of powers", -1, 1),
            Function(13, "Ackley", -32, 32),
            Function(14, "Zakharov", -5, 10),
            Function(15, "quartic", -1.28, 1.28),
            Function(16, "inverted cosine wave", -5, 5),
            Function(17, "Salomon", -100, 100),
            Function(18, "elliptic", -100, 100),
            Function(19, "expanded Schaffer", -0.5, 0.5, generations=100),
        )
    }
)
