"""What the user asks of a solve."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Integral, Real

from .errors import CaseError

METHODS = ("auto", "cdmde", "exact")
DEFAULT_GAP = 1e-6
DEFAULT_TIME_LIMIT_S = 30.0

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    seed: int = 0
    runs: int = 1
    population: int = 40
    generations: int | None = None
    gap: float = DEFAULT_GAP
    time_limit: float | None = None

    def __post_init__(self) -> None:
        if problems := list(self._problems()):
            raise CaseError(*problems)

    @property
    def seconds_allowed(self) -> float:
        """The paper's method ends by itself, so only a proof has a time limit by default."""
        if self.time_limit is not None:
            return self.time_limit
        return math.inf if self.method == "cdmde" else DEFAULT_TIME_LIMIT_S

    def _problems(self) -> Iterator[str]:
        if self.method not in METHODS:
            yield f"--method must be one of {', '.join(METHODS)}, not {self.method!r}"
        ranges = {"seed": (0, 2**64), "runs": (1, 10**4), "population": (6, 10**5), "generations": (1, 10**7)}
        for name, (least, most) in ranges.items():
            value = getattr(self, name)
            if not (isinstance(value, Integral) and least <= int(value) <= most) and (name, value) != (
                "generations",
                None,
            ):
                yield f"--{name} must be a whole number from {least} to {most:,}, not {value!r}"
        if not (isinstance(self.gap, Real) and 0 <= self.gap < 1):
            yield f"--gap is a share of the cost, at least 0 and under 1, not {self.gap!r}"
        if self.time_limit is not None and not (isinstance(self.time_limit, Real) and self.time_limit > 0):
            yield f"--time-limit must be a positive number of seconds, not {self.time_limit!r}"
