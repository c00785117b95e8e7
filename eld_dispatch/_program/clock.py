"""The time limit and the progress of one solve."""

import copy
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from .._model import Progress

GRACE_SECONDS = 0.5  # past the time limit, for the work without which a solve would return nothing


@dataclass
class _Stopwatch:
    """One for a solve, shared by all parts of its clock."""

    started: float
    time_limit: float


class Clock:
    """Counts solve time, which leaves out compiling and loading kernels.

    Work stops at the clock's *end*. Work that has no schedule to show by then may go on to its *deadline*.
    """

    def __init__(self, seconds_allowed: float, progress: Progress | None = None) -> None:
        self._stopwatch = _Stopwatch(time.perf_counter(), seconds_allowed)
        self._end = self._deadline = seconds_allowed
        self.report: Progress = progress or (lambda stage, share: None)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._stopwatch.started

    @property
    def remaining(self) -> float:
        return max(self._end - self.elapsed, 0.0)

    @property
    def expired(self) -> bool:
        return self.elapsed >= self._end

    @property
    def share_used(self) -> float:
        """Of the whole solve's time limit."""
        return min(self.elapsed / self._stopwatch.time_limit, 1.0)

    def part(self, share: float, at_least: float = 0.0) -> "Clock":
        """A clock that ends after this share of the time left, or after `at_least` seconds if that is longer.

        However many parts ask for such a least time, none ends more than `GRACE_SECONDS` past the time limit.
        """
        least_end = min(self.elapsed + at_least, self._stopwatch.time_limit + GRACE_SECONDS)
        end = max(self.elapsed + share * self.remaining, least_end)
        return self._until(end, end)

    def needed(self, share: float, most: float = 1.0) -> "Clock":
        """For an inner solve without which there is no schedule. It may take `most` of the time to the deadline.

        Once it has a schedule, it ends after this share of what is left of the whole solve, so shares do not multiply.
        """
        now = self.elapsed
        deadline = now + most * max(self._deadline - now, 0.0)
        return self._until(min(self._end, deadline, now + share * max(self._stopwatch.time_limit - now, 0.0)), deadline)

    def to_deadline(self) -> "Clock":
        return self._until(self._deadline, self._deadline)

    def _until(self, end: float, deadline: float) -> "Clock":
        other = copy.copy(self)
        other._end, other._deadline = end, deadline
        return other

    def with_at_least(self, seconds: float) -> "Clock":
        """All the time that is left, or these seconds if that is longer."""
        return self.part(1.0, at_least=seconds)

    def lasting(self, seconds: float) -> "Clock":
        return self.part(0.0, at_least=seconds)

    @contextmanager
    def loading(self) -> Iterator[None]:
        """The block's time does not count, on this clock or on any other part of the same solve's."""
        from .._jit import on_compile  # reading a case should not wait for numba

        before = time.perf_counter()
        with on_compile(lambda: self.report("compiling", 0.0)):
            yield
        self._stopwatch.started += time.perf_counter() - before
