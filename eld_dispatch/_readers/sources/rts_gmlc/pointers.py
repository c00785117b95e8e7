"""timeseries_pointers.csv → the tables by period, for the day ahead or for real time."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from ...._model import CaseError, listed, nearest
from ...cells import Column, Table, key
from ...tables.timestamps import DAY, spelled
from .files import POINTERS, DataSet, Record, located
from .series import SeriesFile

Simulation = Literal["DAY_AHEAD", "REAL_TIME"]

PARAMETERS = "simulation_objects.csv"

_PUBLISHED_STEP_S: dict[Simulation, int] = {"DAY_AHEAD": 3600, "REAL_TIME": 300}
_SHORTEST_STEP_S = 60


class _PointerKind(NamedTuple):
    category: str
    parameter: str
    table: str  # of the case format
    subject: str


_KINDS = (
    _PointerKind("Area", "MW Load", "demand", "an Area of bus.csv"),
    _PointerKind("Generator", "PMax MW", "availability", "a unit of gen.csv, other than a store"),
    _PointerKind("Generator", "PMin MW", "minimum", "a unit of gen.csv, other than a store"),
    _PointerKind("Generator", "Natural_Inflow", "inflow", "the head reservoir, in storage.csv, of a unit of gen.csv"),
    _PointerKind("Reserve", "Requirement", "requirements", "a product of reserves.csv"),
)

# By table of the case format, and by what a pointer may call it: each subject's name in the case.
Subjects = Mapping[str, Mapping[str, str]]


@dataclass(frozen=True)
class _Pointer:
    record: Record
    kind: _PointerKind
    path: Path


def parameter(data_set: DataSet, name: str) -> Record | None:
    """Its row has a column for each simulation."""
    records = data_set.records(PARAMETERS, "Simulation_Parameters", is_optional=True)
    return next((record for record in records if key(record.name) == key(name)), None)


def objects_with_series(data_set: DataSet, table: str) -> set[str]:
    """For the day ahead, in this table of the case format."""
    return {pointer.record.name for pointer in _pointers(data_set, "DAY_AHEAD") if pointer.kind.table == table}


def tables_by_period(data_set: DataSet, simulation: Simulation, subjects: Subjects) -> dict[str, Table]:
    """For all the periods of the load. The series are in MW already, so Scaling Factor is not applied."""
    pointers, step_s = _pointers(data_set, simulation), _step_s(data_set, simulation)
    files = {path: SeriesFile(data_set, path, step_s) for path in dict.fromkeys(own.path for own in pointers)}
    load = next((files[pointer.path] for pointer in pointers if pointer.kind.table == "demand"), None)
    if load is None:
        raise CaseError(f"{data_set.source / POINTERS}: no {simulation} row gives the MW Load of an Area")
    starts_s = load.all_periods()
    labels = Column("period", [spelled(start) for start in starts_s.tolist()], lambda _: load.where)
    tables: dict[str, Table] = {}
    removed = []
    for pointer in pointers:
        record, kind, file = pointer.record, pointer.kind, files[pointer.path]
        known = subjects[kind.table]
        if record.name not in known:
            _check_was_removed(pointer, file, subjects)
            removed.append(record.name)
            continue
        name = known[record.name]
        columns = tables.setdefault(kind.table, Table(file.where, {"period": labels})).columns
        if f"unit {name}" in columns:
            raise record.fault("Object", f"{name!r} has a second {simulation} series of {kind.parameter}")
        header = _header(record, name, file, is_shared=_is_shared(pointer, pointers))
        columns[f"unit {name}"] = file.series(header, name, starts_s)
    if removed:
        data_set.findings.notes.append(
            f"Not in gen.csv, so their series are not used: {listed(dict.fromkeys(removed))}."
        )
    return tables


def _pointers(data_set: DataSet, simulation: Simulation) -> list[_Pointer]:
    kinds = {(key(kind.category), key(kind.parameter)): kind for kind in _KINDS}
    pointers = []
    for record in data_set.records(POINTERS, "Object"):
        own = record.text("Simulation")
        if key(own) not in map(key, _PUBLISHED_STEP_S):
            raise record.fault("Simulation", f"Simulation must be DAY_AHEAD or REAL_TIME, not {own!r}")
        if key(own) != key(simulation):
            continue
        category, quantity = record.text("Category"), record.text("Parameter")
        if (kind := kinds.get((key(category), key(quantity)))) is None:
            read = listed(f"{kind.category} {kind.parameter}" for kind in _KINDS)
            raise record.fault("Parameter", f"a series of {category} {quantity} is not modelled; these are: {read}")
        path = located(data_set.source, record.text("Data File"))
        if path is None or not path.is_file():
            raise record.fault("Data File", f"there is no file {record.text('Data File')}, from {data_set.source}")
        pointers.append(_Pointer(record, kind, path))
    return pointers


def _step_s(data_set: DataSet, simulation: Simulation) -> int:
    if (record := parameter(data_set, "Period_Resolution")) is None:
        return _PUBLISHED_STEP_S[simulation]
    step_s = record.number(simulation)
    if step_s == 0 or step_s % _SHORTEST_STEP_S or DAY % step_s:
        raise record.fault(simulation, "Period_Resolution, in seconds, must be whole minutes that divide a day")
    return int(step_s)


def _check_was_removed(pointer: _Pointer, file: SeriesFile, subjects: Subjects) -> None:
    """A unit may have been taken out of gen.csv. Its name is then still in its file, as a misspelt one is not."""
    name, kind = pointer.record.name, pointer.kind
    is_of_a_unit = kind.table in ("availability", "minimum") and name not in subjects["inflow"]
    if not (is_of_a_unit and name in file.names):
        text = f"{name!r} is not {kind.subject}{nearest(name, subjects[kind.table])}"
        raise pointer.record.fault("Object", f"{text}. Correct the name, or delete this row")


def _is_shared(pointer: _Pointer, pointers: list[_Pointer]) -> bool:
    return any(other.path == pointer.path and other.record.name != pointer.record.name for other in pointers)


def _header(record: Record, name: str, file: SeriesFile, is_shared: bool) -> str:
    """A reservoir's series is headed by its unit. A file of one series needs no header that matches."""
    for header in (record.name, name, ""):
        if header in file.names:
            return header
    if len(file.names) == 1 and not is_shared:
        return file.names[0]
    raise record.fault("Data File", f"{file.where} has no column {record.name!r}{nearest(record.name, file.names)}")
