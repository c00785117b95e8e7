"""The limits of a case, the blocks of time that they hold over, and what a schedule uses of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._model import Bools, Floats, Ints, Kind, Schedule, System, When
from ..._model.parts import Frozen
from ..._model.schema import FROM, TO, Field, TableSpec, text_field
from ..component import CellFault, Component
from ..groups import MEMBER, member_faults, members
from ..heat.data import cogeneration_among
from ..switching.rules import least_running

OUTPUT, RUNNING, ENERGY, FUEL, EMISSION = MEASURES = ("output", "running", "energy", "fuel", "emission")
IN_EACH_PERIOD = (OUTPUT, RUNNING)
_BLOCK_HOURS = {"day": 24, "week": 168}
_WHOLE = 1e-6  # a count of periods this near to a whole number is one

_COLUMNS = (
    text_field("limit", "The limit's name"),
    MEMBER,
    text_field("measure", "output or running, in each period; energy, fuel or emission, over its time", *MEASURES),
    Field("min", "", -math.inf, "The least that the member's units may come to together"),
    Field("max", "", math.inf, "The most"),
    FROM,
    TO,
    text_field("per", "day or week: it holds anew in each 24 or 168 hours", *_BLOCK_HOURS, optional=True),
    Field("price", "$", math.nan, "For each unit missed; with none, it must hold", signed=False),
)


@dataclass(frozen=True, eq=False)
class TimeBlocks(Frozen):
    """The stretches of periods that limits hold over, by limit and then by time."""

    limit: Ints  # the row of the table
    first: Ints
    last: Ints
    low: Floats  # infinite where there is none, as is the next
    high: Floats

    def only(self, kept: Bools | Ints) -> "TimeBlocks":
        return TimeBlocks(self.limit[kept], self.first[kept], self.last[kept], self.low[kept], self.high[kept])

    def joined(self, other: "TimeBlocks") -> "TimeBlocks":
        both = TimeBlocks(
            limit=np.append(self.limit, other.limit),
            first=np.append(self.first, other.first),
            last=np.append(self.last, other.last),
            low=np.append(self.low, other.low),
            high=np.append(self.high, other.high),
        )
        return both.only(np.lexsort((both.first, both.limit)))

    def sums(self, by_period: Floats) -> Floats:
        """Of values by period and limit. Periods that the values do not reach count as 0."""
        so_far = np.pad(np.cumsum(by_period, axis=0), ((1, 0), (0, 0)))
        start, stop = np.minimum([self.first, self.last + 1], len(by_period))
        return np.asarray(so_far[stop, self.limit] - so_far[start, self.limit])

    def cells(self) -> tuple[Ints, Ints]:
        """Each block, once for each of its periods; and that period."""
        length = self.last - self.first + 1
        block = np.repeat(np.arange(len(length)), length)
        return block, self.first[block] + np.arange(len(block)) - (np.cumsum(length) - length)[block]


@dataclass(frozen=True, eq=False)
class LimitData(Component):
    """The half of `Limits` that knows nothing of programs. Its arrays go by row of the table."""

    tables = (TableSpec("limits", _COLUMNS, version=3),)

    limit: tuple[str, ...]
    member: tuple[str, ...]
    measure: tuple[str, ...]
    min: Floats
    max: Floats
    when: When
    per: tuple[str, ...]
    price: Floats  # NaN where it must hold
    blocks_left: TimeBlocks | None = None  # in a window, in place of those that the table gives

    def faults(self, system: System) -> Iterator[CellFault]:
        yield from member_faults(system, "limits", self.member)
        for row, (name, measure) in enumerate(zip(self.limit, self.measure, strict=True)):
            if np.isinf(self.min[row]) and np.isinf(self.max[row]):
                yield CellFault("limits", "limit", row, f"limit {name!r} needs a min or a max")
            if self.min[row] > self.max[row]:
                text = f"the min of limit {name!r} ({self.min[row]:g}) is above its max ({self.max[row]:g})"
                yield CellFault("limits", "min", row, text)
            if measure == EMISSION and system.emission is None:
                text = f"limit {name!r} needs the units' emission columns, such as emission_linear"
                yield CellFault("limits", "measure", row, text)
            elif len(members(system, self.member[row])) and not len(self.units(system, row)):
                text = f"{self.member[row]!r} has only stores, and the measure {measure} counts only units"
                yield CellFault("limits", "member", row, text)
            if measure == FUEL and (names := cogeneration_among(system, self.units(system, row))):
                text = f"a limit on fuel cannot count the fuel of a cogeneration unit; leave out {names}"
                yield CellFault("limits", "member", row, text)
            periods = _BLOCK_HOURS.get(self.per[row], 0) / system.period_hours
            if measure not in IN_EACH_PERIOD and abs(periods - round(periods)) > _WHOLE:
                text = f"a {self.per[row]} is no whole number of periods of {system.period_hours:g} h"
                yield CellFault("limits", "per", row, text)

    def units(self, system: System, row: int) -> Ints:
        """Those that count. A store has an output, but neither runs, burns nor emits."""
        units = members(system, self.member[row])
        return units if self.measure[row] in (OUTPUT, ENERGY) else units[system.units.kind[units] == Kind.GENERATOR]

    def has_measure(self, *measures: str) -> Bools:
        return np.array([measure in measures for measure in self.measure], bool)

    def blocks(self, system: System) -> TimeBlocks:
        """A block that the schedule covers in part gets its share."""
        if self.blocks_left:
            return self.blocks_left
        parts = [np.zeros((4, 0))]
        for row, (start, end) in enumerate(zip(self.when.first.tolist(), self.when.last.tolist(), strict=True)):
            size = self._periods_per_block(system, row)
            first, last = max(start, 0), min(end, system.shape[0] - 1)
            if first <= last:
                opens = np.arange(first - (first - start) % size, last + 1, size)
                firsts, lasts = np.maximum(opens, first), np.minimum(opens + size - 1, last)
                parts.append(np.array([np.full(len(opens), row), firsts, lasts, (lasts - firsts + 1) / size]))
        *places, share = np.hstack(parts)
        limit, firsts, lasts = np.array(places, np.int64)
        return TimeBlocks(limit, firsts, lasts, share * self.min[limit], share * self.max[limit])

    def _periods_per_block(self, system: System, row: int) -> int:
        if self.measure[row] in IN_EACH_PERIOD:
            return 1
        if self.per[row]:
            return round(_BLOCK_HOURS[self.per[row]] / system.period_hours)
        return int(self.when.last[row] - self.when.first[row] + 1)

    def in_window(self, system: System, periods: Ints, done: Schedule | None, plan: Schedule | None) -> Self:
        """What is left of a block is shared with its later periods as the plan uses it, if there is a plan."""
        window = self.in_periods(system, periods)
        if not self.limit:
            return window
        whole, start, end = self.blocks(system), int(periods[0]), int(periods[-1])
        blocks = whole.only((whole.last >= start) & (whole.first <= end))
        used = blocks.sums(self.used_by_period(system, done)) if done else 0.0
        ahead = replace(blocks, first=np.maximum(blocks.first, start))
        inside = replace(ahead, last=np.minimum(blocks.last, end))
        low, high = blocks.low - used, blocks.high - used
        if plan:
            planned = self.used_by_period(system, plan)
            share = self._planned_share(planned, inside, ahead)
            least = np.minimum(self.used_by_period(system, system.derived(least_running)), planned)  # a curve may dip
            most = high - (ahead.sums(least) - inside.sums(least))  # later periods cannot do with less than that
            low, high = (np.minimum(np.where(np.isinf(side), 1.0, share) * side, most) for side in (low, high))
        else:
            low = np.where(inside.last < blocks.last, -np.inf, low)
        return replace(
            window, blocks_left=TimeBlocks(blocks.limit, inside.first - start, inside.last - start, low, high)
        )

    @staticmethod
    def _planned_share(planned: Floats, inside: TimeBlocks, ahead: TimeBlocks) -> Floats:
        """By time alone, where the plan's use says nothing."""
        here, in_all = inside.sums(planned), ahead.sums(planned)
        by_time = (inside.last - inside.first + 1) / (ahead.last - ahead.first + 1)
        return np.divide(here, in_all, out=by_time, where=(here >= 0) & (in_all >= here) & (in_all > 0))

    def resampled(self, system: System, sources: Ints, labels: tuple[str, ...], period_hours: float) -> Self:
        """A block keeps its limit for each hour."""
        old = self.blocks(system)
        first, last = np.searchsorted(sources, old.first), np.searchsorted(sources, old.last, side="right") - 1
        in_each_period = self.has_measure(*IN_EACH_PERIOD)[old.limit]
        hours_share = (last - first + 1) * period_hours / ((old.last - old.first + 1) * system.period_hours)
        share = np.where(in_each_period | (first > last), 1.0, hours_share)
        blocks = TimeBlocks(old.limit, first, last, share * old.low, share * old.high)
        block, period = blocks.only(in_each_period).cells()
        single = replace(blocks.only(np.flatnonzero(in_each_period)[block]), first=period, last=period)
        blocks = blocks.only(~in_each_period & (first <= last)).joined(single)
        return replace(super().resampled(system, sources, labels, period_hours), blocks_left=blocks)

    def without_counts(self) -> Self:
        """For a plan in which units may be partly on: with no limit on how many run."""
        is_count = self.has_measure(RUNNING)
        return replace(self, min=np.where(is_count, -np.inf, self.min), max=np.where(is_count, np.inf, self.max))

    # What a schedule uses. It may hold only the first periods.

    def used_by_period(self, system: System, schedule: Schedule) -> Floats:
        """By period and limit."""
        by_unit = {measure: _measured(system, schedule, measure) for measure in set(self.measure)}
        used = [by_unit[measure][:, self.units(system, row)].sum(axis=1) for row, measure in enumerate(self.measure)]
        return np.reshape(used, (len(used), len(schedule.on))).T

    def missed(self, blocks: TimeBlocks, used: Floats) -> Floats:
        """By block."""
        return np.maximum(np.maximum(used - blocks.high, blocks.low - used), 0)

    def penalties(self, system: System, blocks: TimeBlocks, used: Floats) -> Floats:
        """By block. What is missed in each period is paid for by the hour."""
        hours = np.where(self.has_measure(*IN_EACH_PERIOD), system.period_hours, 1.0)
        return np.asarray(self.missed(blocks, used) * (np.nan_to_num(self.price) * hours)[blocks.limit])

    def per_mwh(self, system: System) -> Floats:
        """By limit: about how much of its measure one MWh makes, so that tolerances in MW suit it."""
        rates = {measure: rate_of(system, measure) for measure in set(self.measure)}
        return np.array([rates[measure] for measure in self.measure])


def rate_of(system: System, measure: str) -> float:
    """The highest mean rate of any unit at full output."""
    if measure == FUEL:
        at_full = Schedule(system.units.pmax[None], np.ones((1, len(system.units.pmax)), bool))
        per_hour = np.abs(system.burnt(at_full)[0]) / system.period_hours
        limits = next(own for own in system.components if isinstance(own, LimitData))
        units = np.concatenate([limits.units(system, row) for row in np.flatnonzero(limits.has_measure(FUEL)).tolist()])
        return float((per_hour / np.maximum(np.abs(system.units.pmax), 1.0))[units].max()) or 1.0
    return system.emission_per_mwh if measure == EMISSION else 1.0


def _measured(system: System, schedule: Schedule, measure: str) -> Floats:
    """By period and unit."""
    if measure == FUEL:
        return system.burnt(schedule)
    if measure == EMISSION:
        return system.emitted(schedule)
    if measure == RUNNING:
        return schedule.on.astype(float)
    return schedule.output_mw * (system.period_hours if measure == ENERGY else 1.0)
