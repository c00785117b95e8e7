"""The options of a simulation → what its run depends on."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from .._components import commits
from .._components.finishing import ready_to_solve
from .._components.groups import member_faults, members
from .._components.unserved import with_surplus
from .._model import Bools, CaseError, Options, Origin, System
from .._model.options import DEFAULT_GAP
from .._readers.actuals.finding import given_tables, own_real_time
from .._readers.actuals.merging import with_actuals
from .._readers.actuals.timing import Timeline
from .._readers.as_read import CaseAsRead
from .._readers.cells import Findings
from .._readers.placing import periods_between
from .._solvers.simulation.planning import Lengths
from .._solvers.simulation.real_time import Actual
from .._solvers.simulation.run import RunSetup
from .case import Case
from .inputs import Length, PeriodLike
from .preparing import ONLY_SOME_PERIODS, described

_LENGTH = re.compile(r"(\d+\.?\d*) ?(h|d)?")
_HOURS = {"h": 1, "d": 24}
_WHOLE = 1e-6  # a count of periods this near to a whole number is one
# The gap of each step, by default. A small window closes further in no time.
_STEP_GAP, _SMALL_STEP_GAP, _MOST_SMALL_CELLS = 5e-3, 1e-4, 1_000


def run_setup(
    case: CaseAsRead,
    rules: Mapping[str, Any],
    *,
    start: PeriodLike | None,
    end: PeriodLike | None,
    step: Length,
    look_ahead: Length,
    gap: float | None,
    time_limit: float | None,
    actual: Any,
    real_time: bool,
    quick_start: str | Sequence[str] | None,
) -> RunSetup:
    """`rules` are the other options of `described`."""
    case.require_demand()
    own = periods_between(case.system, start, end)
    count, hours = own.stop - own.start, case.system.period_hours
    lengths = Lengths(
        _in_periods("--step", step, hours, least=1), _in_periods("--look-ahead", look_ahead, hours, least=0)
    )
    longer = described(Case(case), start=start, **rules)
    longer = _cut(longer, count + lengths.look_ahead)
    longer = replace(longer, notes=tuple(note for note in longer.notes if not note.startswith(ONLY_SOME_PERIODS)))
    is_one_step = lengths.step >= count == longer.shape[0]
    has_real_time = actual is not None or real_time
    if longer.has_ac_losses and (has_real_time or not is_one_step):
        raise CaseError(f"{longer.label}: a simulation runs on DC flows, with no AC losses; give --no-losses")
    if gap is None:
        is_small = (lengths.step + lengths.look_ahead) * longer.shape[1] <= _MOST_SMALL_CELLS
        gap = DEFAULT_GAP if is_one_step else _SMALL_STEP_GAP if is_small else _STEP_GAP
    options = Options("auto" if is_one_step and not has_real_time else "exact", gap=gap, time_limit=time_limit)
    if not has_real_time:
        if quick_start:
            raise CaseError("--quick-start acts in real time, so it needs --actual or --real-time")
        return RunSetup(ready_to_solve(longer), count, lengths, options)
    run = _cut(longer, count)
    happened, per_plan_period = _happened(run, Timeline(run, case.system.demand.periods, own.start), actual, real_time)
    real = Actual(with_surplus(ready_to_solve(happened)), per_plan_period, _quick_units(run, quick_start))
    return RunSetup(ready_to_solve(longer), count, lengths, options, real)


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


def _happened(run: System, timeline: Timeline, actual: Any, real_time: bool) -> tuple[System, int]:
    """A table of --actual takes the place of the source's own."""
    findings = Findings()
    tables = own_real_time(run, findings) if real_time else {}
    if actual is not None:
        given, paths = given_tables(actual, run, findings)
        origin = run.origin or Origin(run.name, "")
        tables, run = tables | given, replace(run, origin=replace(origin, paths=origin.paths + paths))
    return with_actuals(run, tables, timeline, findings)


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
