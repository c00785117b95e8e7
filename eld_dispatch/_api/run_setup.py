"""The options of a simulation → what its run depends on."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Integral
from typing import Any

import numpy as np

from .._components import Heat, Ramps, commits
from .._components.finishing import ready_to_solve
from .._components.groups import member_faults, members
from .._components.unserved import with_surplus
from .._model import Bools, ByPeriod, CaseError, Ints, Options, Origin, System, listed
from .._model.options import DEFAULT_GAP
from .._readers.actuals.finding import given_tables, own_real_time
from .._readers.actuals.merging import with_actuals
from .._readers.actuals.timing import Timeline
from .._readers.as_read import CaseAsRead
from .._readers.cells import Findings, Table
from .._readers.placing import periods_between
from .._readers.scenarios.applying import scenario_case, with_changes
from .._readers.scenarios.listing import Change
from .._readers.series.dates import start_dates
from .._solvers.simulation.planning import Lengths, with_look_ahead
from .._solvers.simulation.real_time import Actual
from .._solvers.simulation.setup import RunSetup
from .case import Case
from .inputs import Length, PeriodLike
from .preparing import ONLY_SOME_PERIODS, described

_LENGTH = re.compile(r"(\d+\.?\d*) ?(h|d)?")
_HOURS = {"h": 1, "d": 24}
_WHOLE = 1e-6  # a count of periods this near to a whole number is one
# The gap of each step, by default. A small window closes further in a second or so.
_STEP_GAP, _SMALL_STEP_GAP, _MOST_SMALL_CELLS = 1e-2, 1e-4, 1_000
_ONLY_OPTIONS, _ALSO_SETTINGS = ("emission_price", "emission_cap"), ("commit", "unserved_price")


@dataclass(frozen=True)
class RunOptions:
    """Those of `simulate` that the case and all its scenarios share."""

    start: PeriodLike | None
    end: PeriodLike | None
    step: Length
    look_ahead: Length
    gap: float | None
    time_limit: float | None
    actual: Any
    real_time: bool
    quick_start: str | Sequence[str] | None
    split: str | None

    @property
    def has_real_time(self) -> bool:
        return self.actual is not None or self.real_time


class RunMaker:
    """Sets up the run of a case, and those of its scenarios. What happened is read only once."""

    def __init__(self, case: CaseAsRead, options: RunOptions) -> None:
        case.require_demand()
        self._case, self._options, hours = case, options, case.system.period_hours
        self._periods = periods_between(case.system, options.start, options.end)
        self._count = self._periods.stop - self._periods.start
        self._lengths = Lengths(
            _in_periods("--step", options.step, hours, least=1),
            _in_periods("--look-ahead", options.look_ahead, hours, least=0),
        )
        if options.quick_start and not options.has_real_time:
            raise CaseError("--quick-start acts in real time, so it needs --actual or --real-time")
        if options.split is not None and str(options.split).strip().lower() != "month":
            raise CaseError(f"--split takes only the word month, not {options.split!r}")
        if options.split and options.has_real_time:
            raise CaseError(
                "--split does not go with --actual or --real-time: a month's real time cannot be steered into the "
                "state that the next one opens in. Leave out --split; scenarios still run side by side"
            )
        self._findings = Findings()
        self._timeline: Timeline | None = None

    def base(self, rules: Mapping[str, Any]) -> RunSetup:
        """`rules` are the other options of `described`."""
        longer = self._described(self._case.system, rules)
        return self._setup(longer, longer, ())

    def scenario(self, name: str, changes: Sequence[Change], rules: Mapping[str, Any]) -> RunSetup:
        """A change to a table that has actuals is made once they are written over the forecast."""
        rules, in_tables = _with_options_changed(rules, changes)
        finish = partial(self._described, rules=rules)
        try:
            system = scenario_case(self._case.system, in_tables, finish)
            longer = forecast = finish(system.noting(f"Scenario {name}: {'; '.join(map(str, changes))}."))
            if to_actuals := [change for change in in_tables if change.table in self._actual_tables[0]]:
                others = [change for change in in_tables if change not in to_actuals]
                forecast = replace(finish(with_changes(self._case.system, others)), notes=longer.notes)
            return self._setup(longer, forecast, to_actuals)
        except CaseError as error:
            if any(error.problems[0].startswith(change.place) for change in changes):
                raise
            raise changes[0].fault(f"in scenario {name!r}, {error.problems[0]}") from None

    def _described(self, system: System, rules: Mapping[str, Any]) -> System:
        """In the run's periods, and those that it may look ahead to."""
        longer = described(Case(self._case.having(system)), start=self._options.start, **rules)
        longer = _cut(longer, self._count + self._lengths.look_ahead)
        return replace(longer, notes=tuple(note for note in longer.notes if not note.startswith(ONLY_SOME_PERIODS)))

    def _setup(self, longer: System, forecast: System, to_actuals: Sequence[Change]) -> RunSetup:
        given, count, lengths = self._options, self._count, self._lengths
        is_one_step = lengths.step >= count == longer.shape[0]
        is_one_solve = is_one_step and not given.has_real_time
        if longer.has_ac_losses and not is_one_solve:
            raise CaseError(f"{longer.label}: a simulation runs on DC flows, with no AC losses; give --no-losses")
        is_small = (lengths.step + lengths.look_ahead) * longer.shape[1] <= _MOST_SMALL_CELLS
        usual_gap = DEFAULT_GAP if is_one_step else _SMALL_STEP_GAP if is_small else _STEP_GAP
        gap = usual_gap if given.gap is None else given.gap
        options = Options("auto" if is_one_solve else "exact", gap=gap, time_limit=given.time_limit)
        actual = self._actual(_cut(forecast, count), to_actuals) if given.has_real_time else None
        longer = ready_to_solve(longer)
        run = _cut(longer, count)
        seams = _seams(run, lengths.step) if given.split else ()
        if given.split and not seams:
            longer = longer.noting("The run is not split, since all of its steps begin in one month.")
            run = _cut(longer, count)
        return RunSetup(run, with_look_ahead(run, longer), lengths, options, actual, is_one_solve, seams)

    def _actual(self, forecast: System, changes: Sequence[Change]) -> Actual:
        if Heat.of(forecast).names:
            raise CaseError(f"{forecast.label}: real time cannot model heat; simulate without --actual or --real-time")
        tables, paths = self._actual_tables
        self._timeline = self._timeline or Timeline(forecast, self._case.system.demand.periods, self._periods.start)
        findings = Findings()
        findings.absorb(self._findings)
        happened, per_plan_period = with_actuals(also_from(forecast, paths), tables, self._timeline, findings)
        if changes:
            happened = _taking_what_is_there(with_changes(happened, changes))
        if len(locked := np.setdiff1d(_locked_by_zones(happened), _locked_by_zones(forecast))):
            happened = happened.noting(
                f"In a period of real time, unit {listed(forecast.units.names_of(locked))} cannot ramp across a "
                "prohibited zone, as it can in one of the plan's. While it runs, it stays on one side."
            )
        quick = _quick_units(forecast, self._options.quick_start)
        return Actual(with_surplus(ready_to_solve(happened)), per_plan_period, quick)

    @cached_property
    def _actual_tables(self) -> tuple[dict[str, Table], tuple[str, ...]]:
        """And their files. A table of --actual takes the place of the source's own."""
        system, options = self._case.system, self._options
        tables = own_real_time(system, self._findings) if options.real_time else {}
        if options.actual is None:
            return tables, ()
        given, paths = given_tables(options.actual, system, self._findings)
        return tables | given, paths


def also_from(system: System, paths: tuple[str, ...]) -> System:
    """So that no report is written over these files."""
    origin = system.origin or Origin(system.name, "")
    return replace(system, origin=replace(origin, paths=origin.paths + paths)) if paths else system


def _with_options_changed(rules: Mapping[str, Any], changes: Sequence[Change]) -> tuple[dict[str, Any], list[Change]]:
    """A setting that an option gives, or that only an option can, is changed there. Also return the other changes."""
    rules, others = dict(rules), []
    for change in changes:
        name = change.column.strip().lower().replace(" ", "_")
        is_option = name in _ONLY_OPTIONS or (name in _ALSO_SETTINGS and rules[name] is not None)
        if change.table != "settings" or change.member or not is_option:
            others.append(change)
        elif name == "commit" and change.value not in (0, 1):
            raise change.fault("commit takes a value of 1 or 0 (yes or no)")
        elif change.factor is None:
            rules[name] = bool(change.value) if name == "commit" else change.value
        elif rules[name]:
            rules[name] *= change.factor
        else:
            raise change.fault(f"the run has no {name}, so a factor changes nothing; give a value instead")
    return rules, others


def _taking_what_is_there(happened: System) -> System:
    if happened.minimum is None:
        return happened
    least_mw = np.minimum(happened.must_take_mw, np.fmin(happened.available_mw, happened.units.pmax))
    return replace(happened, minimum=ByPeriod(happened.demand.periods, least_mw))


def _locked_by_zones(system: System) -> Ints:
    """The units with a zone that is wider than one of their ramps."""
    zones, ramps = system.zones, Ramps.of(system)
    return np.asarray(zones.unit[zones.high - zones.low > np.minimum(ramps.ramp_up, ramps.ramp_down)[zones.unit]])


def _seams(run: System, step: int) -> tuple[int, ...]:
    """The first step that begins in each month but the first."""
    if not (dates := start_dates(run)):
        raise CaseError(
            f"{run.label}: --split month needs periods with dates, and the first is {run.demand.periods[0]!r}. Label "
            "the demand's periods with timestamps, such as 2025-01-01 00:00, or leave out --split"
        )
    months = [day[: len("2026-04")] for day in dates[::step]]
    return tuple(number * step for number in range(1, len(months)) if months[number] > months[number - 1])


def _cut(system: System, count: int) -> System:
    return system.between(slice(count)) if count < system.shape[0] else system


def _in_periods(option: str, length: Length, period_hours: float, least: int) -> int:
    is_count = isinstance(length, Integral) and not isinstance(length, bool)
    parts = _LENGTH.fullmatch(str(length).strip().lower()) if is_count or isinstance(length, str) else None
    if parts is None:
        raise CaseError(f"{option} is hours (24h), days (7d) or a count of periods, not {length!r}")
    periods = float(parts[1]) * (_HOURS[parts[2]] / period_hours if parts[2] else 1)
    if abs(periods - round(periods)) > _WHOLE or round(periods) < least:
        raise CaseError(
            f"{option} {length} must be a whole number of the case's periods of {period_hours:g} h, from {least}"
        )
    return round(periods)


def _quick_units(run: System, given: str | Sequence[str] | None) -> Bools:
    names = tuple(name.strip() for name in (given.split(",") if isinstance(given, str) else given or ()))
    if faults := [f"--quick-start: {fault.text}" for fault in member_faults(run, "", names)]:
        raise CaseError(*faults)
    if names and not commits(run):
        raise CaseError("--quick-start needs --commit: without it, every unit runs")
    is_quick = np.zeros(run.shape[1], bool)
    for name in names:
        is_quick[members(run, name)] = True
    return is_quick
