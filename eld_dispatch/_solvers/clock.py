"""The time limit and the progress of one solve."""

import copy
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .._jit import on_compile
from .._model.options import Progress


class Clock:
    """Counts solve time, which leaves out compiling and loading kernels."""

    def __init__(self, seconds_allowed: float, progress: Progress | None = None) -> None:
        self._allowed = self._whole = seconds_allowed
        self._started = [time.perf_counter()]  # shared with its parts
        self.report: Progress = progress or (lambda stage, share: None)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started[0]

    @property
    def remaining(self) -> float:
        return max(self._allowed - self.elapsed, 0.0)

    @property
    def share_used(self) -> float:
        return min(self.elapsed / self._allowed, 1.0)

    def after(self, share: float) -> float:
        """The elapsed time at which this share of the remaining time is used up."""
        return self.elapsed + share * self.remaining

    def part(self, share: float, at_least: float = 0.0) -> "Clock":
        """The same clock with an earlier time limit."""
        part = copy.copy(self)
        part._allowed = max(self.after(share), self.elapsed + at_least)
        return part

    def whole(self) -> "Clock":
        """The same clock with the solve's own time limit, for work that ends the solve."""
        whole = copy.copy(self)
        whole._allowed = self._whole
        return whole

    @contextmanager
    def loading(self) -> Iterator[None]:
        before = time.perf_counter()
        with on_compile(lambda: self.report("compiling", 0.0)):
            yield
        self._started[0] += time.perf_counter() - before
