"""`--initial`: a case that opens in the state in which a result ends."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._components import Storage, Switching, commits
from ..._components.carrying import opening_in, state_after
from ..._model import TOLERANCE_MW, CaseError, Kind, Origin, Solution, System, listed
from ..._model.end_state import END_STATE_FILE, EndState, UnitState
from ..placing import Calendar, NoSuchPeriod
from ..tables.timestamps import read_stamps
from .files import json_in, read_result
from .of_json import is_end_state, is_result, result_of_json, state_of_json
from .stored import StoredResult

_IN_PYTHON = "the initial result"
_KINDS = "a report, the JSON of a solve or a simulation's folder"


class InitialResult(NamedTuple):
    """As read, so that a worker on another machine needs no file."""

    source: str
    content: EndState | StoredResult
    path: str | None = None


def read_initial(given: object) -> InitialResult:
    if isinstance(given, InitialResult):
        return given
    if isinstance(given, str | os.PathLike):
        path = _state_file(Path(given))
        return InitialResult(os.fspath(given), _in_file(path), os.path.realpath(path))
    return InitialResult(_IN_PYTHON, _in_python(given))


def with_initial(system: System, initial: InitialResult) -> System:
    state = initial.content if isinstance(initial.content, EndState) else _state_of(initial.content, system)
    opened = opening_in(system, state, initial.source).noting(*_notes(system, state, initial.source))
    return replace(opened, origin=inputs_with(system.origin, initial))


def inputs_with(origin: Origin | None, initial: InitialResult | None) -> Origin | None:
    """The result is an input too, and so is never written over."""
    return replace(origin, paths=(*origin.paths, initial.path)) if origin and initial and initial.path else origin


def _state_file(path: Path) -> Path:
    is_folder = os.path.isdir(path)  # noqa: PTH112 - unlike Path.is_dir, it does not raise on an impossible name
    if is_folder and not (path / END_STATE_FILE).exists():
        raise CaseError(f"{path}: --initial takes {_KINDS}, and this folder has no {END_STATE_FILE}")
    return path / END_STATE_FILE if is_folder else path


def _in_file(path: Path) -> EndState | StoredResult:
    content = json_in(path)
    found = read_result(path, needs_schedule=False) if content is None else _in_json(content, str(path))
    if found is None:
        raise CaseError(f"{path}: --initial takes {_KINDS}, and this is none of them")
    return found


def _in_json(content: Mapping[str, object], source: str) -> EndState | StoredResult | None:
    if isinstance(state := content.get("end_state", content), Mapping) and is_end_state(state):
        return state_of_json(state, source)
    return result_of_json(content, source) if is_result(content) else None


def _in_python(given: object) -> EndState | StoredResult:
    if isinstance(given, Solution):
        return state_after(given.system, given.schedule) if given.audit else StoredResult(_IN_PYTHON, given.status)
    if isinstance(given, Mapping) and (found := _in_json(given, _IN_PYTHON)):
        return found
    raise CaseError(f"initial must be a Dispatch, {_KINDS}, not this {type(given).__name__}")


def _state_of(result: StoredResult, system: System) -> EndState:
    if result.cost is None:
        raise CaseError(f"{result.source}: there is no schedule to start from; its status is {result.status}")
    return result.end_state or _counted_back(result, system)


def _counted_back(result: StoredResult, system: System) -> EndState:
    """Nothing is known of the time before its first period, so none is counted. That never breaks a minimum time."""
    on = np.abs(result.output_mw) > TOLERANCE_MW if result.on is None else result.on
    periods_held = np.logical_and.accumulate(on[::-1] == on[-1]).sum(axis=0)
    hours = periods_held * (result.period_hours or system.period_hours)
    no_units = {*result.stored_mwh, *system.units.names_of(np.flatnonzero(system.units.kind != Kind.GENERATOR))}
    units = {
        name: UnitState(bool(on[-1, unit]), float(hours[unit]), float(result.output_mw[-1, unit]))
        for unit, name in enumerate(result.units)
        if name not in no_units
    }
    stored_mwh = {name: max(level_mwh, 0.0) for name, level_mwh in result.stored_mwh.items()}
    return EndState(result.periods[-1], units, stored_mwh, is_counted_back=True)


def _notes(system: System, state: EndState, source: str) -> Iterator[str]:
    """`system` is as the case has it."""
    when = f" after period {state.period}" if state.period else ""  # a run that stopped early shows here
    yield f"The units and stores start as {source} leaves them{when}, and not in the case's own first state."
    if _leaves_a_gap(system, state.period):
        first = system.demand.periods[0]
        yield f"That result ends with {state.period} and this case starts with {first}; they are joined all the same."
    stores = Storage.of(system)
    if len(plain := np.flatnonzero(~stores.cyclic)):
        levels = listed(f"{stores.names(system)[store]} {stores.energy_end_mwh[store]:,g} MWh" for store in plain)
        yield f"The least end levels stay the case's own: {levels}."
    if stores.cyclic.any():
        cyclic = listed(system.units.names_of(stores.unit[stores.cyclic]))
        yield f"With --initial, a cyclic store starts and ends at the level that it is handed: {cyclic}."
    if state.is_counted_back:
        yield from _assumptions(system, source)


def _assumptions(system: System, source: str) -> Iterator[str]:
    said = f"There is no end state in {source}, so it is counted back"
    said += ". Where no state is given, a unit at 0 MW is taken as off"
    if commits(system) or Switching.of(system).has_data:
        said += ". A unit that never starts or stops there is taken to have done so just before its first period"
    if any(Storage.of(system).downstream):
        said += ". No water is taken to be under way"
    yield f"{said}."


def _leaves_a_gap(system: System, last_period: str) -> bool:
    """Or an overlap. Only dates can tell."""
    stamps = read_stamps((last_period,))
    if stamps and stamps[0].is_dated:
        with suppress(NoSuchPeriod):
            return Calendar(system).periods_of(last_period, may_be_whole_day=False)[0] != -1
    return False
