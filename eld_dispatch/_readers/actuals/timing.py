"""Where the rows of an actual table lie among a run's periods."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._model import CaseError, Ints, System, When
from ..tables.timestamps import HOUR, Stamp, UnevenSteps, have_offsets, hours_between, read_stamps, seconds_of, spelled

_WHOLE = 1e-6  # a count of periods this near to a whole number is one


@dataclass(frozen=True)
class Placement:
    per_plan_period: int
    first: int  # the table's first row, counted in its own periods from the run's start; negative if it is earlier
    labels: tuple[str, ...]
    is_ambiguous: bool = False  # its rows are taken for the case's own periods, but their count fits the run's too

    def rows(self, count: int, per_plan_period: int) -> Ints:
        """The table's row for each of so many periods of real time, or -1."""
        rows = np.arange(count) // (per_plan_period // self.per_plan_period) - self.first
        return np.where((rows >= 0) & (rows < len(self.labels)), rows, -1)


class Timeline:
    def __init__(self, run: System, case_labels: tuple[str, ...], offset: int) -> None:
        """The run starts at this offset among the periods of its case."""
        self._run, self._case_labels, self._offset = run, case_labels, offset
        self._step = round(run.period_hours * HOUR)
        self._placed: dict[tuple[tuple[str, ...], str], Placement] = {}

    @cached_property
    def _stamps(self) -> list[Stamp] | None:
        stamps = read_stamps(self._run.demand.moments or self._run.demand.periods)
        return stamps if stamps and stamps[0].is_dated else None

    def place(self, labels: tuple[str, ...], marks: str, where: str) -> Placement:
        """Tables and scenarios share their labels, and a year of timestamps takes seconds to read."""
        if (labels, marks) not in self._placed:
            self._placed[labels, marks] = self._place(labels, marks, where)
        return self._placed[labels, marks]

    def _place(self, labels: tuple[str, ...], marks: str, where: str) -> Placement:
        """By time where both have dates, and otherwise by the number of rows."""
        stamps = read_stamps(labels) if self._stamps else None
        if stamps and stamps[0].is_dated:
            return self._by_time(labels, stamps, marks or self._run.demand.marks, where)
        count, case_count = self._run.shape[0], len(self._case_labels)
        if (first := self._first_among_case(labels, where)) is not None and -len(labels) < first < count:
            is_whole = len(labels) == case_count or (first, len(labels)) == (0, count)
            return Placement(1, first, labels, is_ambiguous=len(labels) % count == 0 and not is_whole)
        if len(labels) % case_count == 0:
            return Placement(len(labels) // case_count, -self._offset * (len(labels) // case_count), labels)
        if len(labels) % count == 0:
            return Placement(len(labels) // count, 0, labels)
        raise CaseError(
            f"{where}: its {len(labels):,} periods do not divide the plan's {count:,}. Give the same number of rows "
            "for each of the plan's periods, or give both tables timestamps"
        )

    def by_case_labels(self, when: When, per_plan_period: int) -> When | None:
        """Among the periods of real time, if these rows name the case's own periods, within the run or not."""
        if not self.are_the_cases(tuple({*when.first_labels, *when.last_labels} - {""})):
            return None
        first = np.array([self._position.get(label, 0) for label in when.first_labels])
        last = np.array([self._position.get(label, len(self._position) - 1) for label in when.last_labels])
        if (first > last).any():
            return None
        first, stop = (first - self._offset) * per_plan_period, (last + 1 - self._offset) * per_plan_period
        return replace(when, first=first, last=stop - 1, period_count=self._run.shape[0] * per_plan_period)

    @cached_property
    def _position(self) -> dict[str, int]:
        return {label: period for period, label in enumerate(self._case_labels)}

    def are_the_cases(self, labels: tuple[str, ...]) -> bool:
        """Dates go by time instead; and labels that repeat, as the hours of a day do, tell no place."""
        has_no_repeats = len(self._position) == len(self._case_labels) >= len(labels)
        return has_no_repeats and not self._stamps and all(label in self._position for label in labels)

    def _first_among_case(self, labels: tuple[str, ...], where: str) -> int | None:
        """Counted from the run's start, if the table has the case's own labels."""
        if not self.are_the_cases(labels):
            return None
        periods = [self._position[label] for label in labels]
        for row in np.flatnonzero(np.diff(periods) != 1).tolist():
            raise CaseError(
                f"{where}: period {labels[row + 1]} follows {labels[row]}. List the plan's periods in their order, "
                "each once and with none left out between them"
            )
        return periods[0] - self._offset

    def _by_time(self, labels: tuple[str, ...], stamps: list[Stamp], marks: str, where: str) -> Placement:
        assert self._stamps
        try:
            hours = hours_between(stamps, labels) if len(stamps) > 1 else self._run.period_hours
        except UnevenSteps as gap:
            raise CaseError(f"{where}: the timestamps are not evenly spaced {gap}") from None
        per_plan_period = self._run.period_hours / hours
        if per_plan_period < 1 or abs(per_plan_period - round(per_plan_period)) > _WHOLE:
            raise CaseError(
                f"{where}: its periods of {hours:g} h do not divide the plan's of {self._run.period_hours:g} h"
            )
        in_utc = have_offsets(stamps) and have_offsets(self._stamps)
        own = _starts(stamps, in_utc, round(hours * HOUR) if marks == "end" else 0)
        planned = _starts(self._stamps, in_utc, self._step if self._run.demand.marks == "end" else 0)
        # Rows are counted on from one shared moment, so that a clock change shifts neither.
        shared, rows, periods = np.intersect1d(own, planned, return_indices=True)
        if len(shared):
            return Placement(round(per_plan_period), int(periods[0] * round(per_plan_period) - rows[0]), labels)
        steps = (own[0] - planned[0]) / (hours * HOUR)
        if not (0 <= steps < len(planned) * per_plan_period and steps.is_integer()):
            first, last = self._run.demand.periods[0], self._run.demand.periods[-1]
            raise CaseError(
                f"{where}: none of its periods, {labels[0]} to {labels[-1]}, is among the run's, {first} to {last}"
            )
        return Placement(round(per_plan_period), int(steps), labels)

    def labels(self, per_plan_period: int, placements: list[Placement]) -> tuple[str, ...]:
        """Of the periods of real time: a table's own, if it has them all."""
        plan, count = self._run.demand, self._run.shape[0] * per_plan_period
        if per_plan_period == 1:
            return plan.periods
        for own in placements:
            if own.per_plan_period == per_plan_period and own.first <= 0 and own.first + len(own.labels) >= count:
                return own.labels[-own.first :][:count]
        parts = range(per_plan_period)
        if self._stamps is None:
            return tuple(f"{label}.{part + 1}" for label in plan.periods for part in parts)
        step, lag = self._step // per_plan_period, per_plan_period - 1 if plan.marks == "end" else 0
        return tuple(spelled(stamp.wall + (part - lag) * step) for stamp in self._stamps for part in parts)


def _starts(stamps: list[Stamp], in_utc: bool, lag: int) -> Ints:
    return np.array(seconds_of(stamps) if in_utc else [stamp.wall for stamp in stamps]) - lag
