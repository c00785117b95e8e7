"""What the user asks of a solve."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args

from .errors import CaseError

Method = Literal["auto", "cdmde", "exact"]
Status = Literal["optimal", "feasible", "infeasible", "unknown"]

METHODS: tuple[Method, ...] = get_args(Method)
DEFAULT_GAP = 1e-6
DEFAULT_TIME_LIMIT_S = 30.0
COMPARED_RUNS, COMPARED_EVALUATIONS = 30, 120_000  # by default, as in the paper's 38-unit study

Progress = Callable[[str, float], None]  # is told a stage's name, and the share of it that is done

_LEAST_POPULATION = 6  # a mutation draws five members besides its target
# Beyond these a value is taken for a slip of the keyboard.
_MOST_RUNS = 10_000
_MOST_POPULATION = 100_000
_MOST_GENERATIONS = 10_000_000


@dataclass(frozen=True)
class Options:
    """The keywords of `solve` that steer the solvers. Making one checks them."""

    method: Method = "auto"
    seed: int = 0
    runs: int = 1
    population: int = 40
    generations: int | None = None
    gap: float = DEFAULT_GAP
    time_limit: float | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise CaseError(f"--method must be one of {', '.join(METHODS)}, not {self.method!r}")
        require_whole("seed", self.seed, 0, 2**64)
        require_whole("runs", self.runs, 1, _MOST_RUNS)
        require_whole("population", self.population, _LEAST_POPULATION, _MOST_POPULATION)
        if self.generations is not None:
            require_whole("generations", self.generations, 1, _MOST_GENERATIONS)
        if not (isinstance(self.gap, Real) and 0 <= self.gap < 1):
            raise CaseError(f"--gap is a share of the cost, at least 0 and under 1, not {self.gap!r}")
        if self.time_limit is not None and not (isinstance(self.time_limit, Real) and self.time_limit > 0):
            raise CaseError(f"--time-limit must be a positive number of seconds, not {self.time_limit!r}")

    @property
    def seconds_allowed(self) -> float:
        """The paper's method ends by itself, so only a proof has a time limit by default."""
        if self.time_limit is not None:
            return self.time_limit
        return math.inf if self.method == "cdmde" else DEFAULT_TIME_LIMIT_S


def require_whole(option: str, value: object, least: int, most: int) -> None:
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        raise CaseError(f"--{option} must be a whole number from {least} to {most:,}, not {value!r}")
