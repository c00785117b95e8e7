"""Tables → the components' data, by their table specifications. Nothing here knows any one component."""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from .._components.component import CellFault
from .._components.registry import COMPONENTS, own_tables
from .._model import ByPeriod, Ints, When, nearest
from .._model.period_rows import rows_for
from .._model.schema import FROM, LEAST_SETTING, ONE_PERIOD, PERIOD, TO, UNIT, Field, TableSpec
from .._model.system import System
from .cells import Column, Findings, Table, Unreadable, is_empty, key, label, labels, numbers, without_point_zero
from .fleet import owners_of, table_values
from .series.periods import label_places, labels_and_moments, period_labels
from .series.table import as_timed


def with_components(
    system: System, tables: Mapping[str, Table], settings: dict[str, Column], findings: Findings
) -> System:
    for component in COMPONENTS:
        values = {}
        for spec in component.tables:
            own = findings.for_commitment() if spec.needs_commit else findings
            if spec.name == "settings":
                values[spec.name] = {field.name: setting_value(settings, field, own) for field in spec.fields}
            elif spec.name == "units":
                values[spec.name] = _unit_columns(spec, tables, system.units.names, own)
            else:
                values[spec.name] = own_values(spec, tables.get(spec.name), system, own)
        system = component.added_to(system, values)
    return system


def with_own_tables(system: System, tables: Mapping[str, Table], findings: Findings) -> System:
    """With these in place of the case's. None of them may add injections."""
    for component in system.components:
        if given := [spec for spec in component.tables if spec.name in tables]:
            values = {spec.name: own_values(spec, tables[spec.name], system, findings) for spec in given}
            system = component.added_to(system, {**component.saved(system), **values})
    return system


def own_values(spec: TableSpec, table: Table | None, system: System, findings: Findings) -> dict[str, Any]:
    if spec.by_name:
        return {spec.name: table_by_name(spec.by_name, table, findings)}
    return _own_table(spec, table, system, findings)


def check_components(system: System, tables: Mapping[str, Table], findings: Findings) -> None:
    report_faults((fault for component in system.components for fault in component.faults(system)), tables, findings)


def report_faults(faults: Iterable[CellFault], tables: Mapping[str, Table], findings: Findings) -> None:
    for fault in faults:
        own = findings.for_commitment() if fault.needs_commit else findings
        table, row = tables[fault.table], fault.row
        if fault.table == "units" and row >= len(table):
            table, first = [(own, first) for own, first in _tables_of_units(tables) if first <= row][-1]
            row -= first
        column = table.columns.get(fault.column) or table.columns.get(f"unit {fault.column}")
        own.in_cell(column.place(row) if column else table.where, fault.text, f"{fault.column} at odds")


def setting_value(settings: dict[str, Column], field: Field, findings: Findings) -> Any:
    """Whether a flag is set; or else a positive number, or None."""
    if field.name not in settings:
        return False if field.is_flag else None
    if field.is_flag:
        return bool(numbers(settings[field.name], field, lambda _: "the settings", findings)[0] == 1)
    column = settings[field.name]
    value = float(numbers(column, Field("the value", "", None, ""), lambda _: field.name, findings)[0])
    if value < LEAST_SETTING:
        findings.problems.append(f"{column.place(0)}: {field.name} must be positive, not {value:g}")
    return value if value >= LEAST_SETTING else None


def _unit_columns(
    spec: TableSpec, tables: Mapping[str, Table], names: tuple[str, ...], findings: Findings
) -> dict[str, Any]:
    """A cell that cannot be read counts as empty, as do those of injections that the table does not list."""
    columns = {}
    for field in spec.fields:
        values = np.full(len(names), field.default)
        for table, first in _tables_of_units(tables):
            if field.name in table.columns:
                own = slice(first, first + len(table))
                given = numbers(table.columns[field.name], field, partial(_unit_in_row, names[own]), findings)
                values[own] = np.where(np.isnan(given), values[own], given)
        columns[field.name] = values != 0 if field.is_flag else values
    return columns


def _unit_in_row(names: tuple[str, ...], row: int) -> str:
    return f"unit {names[row]!r}"


def _tables_of_units(tables: Mapping[str, Table]) -> list[tuple[Table, int]]:
    """The units table and those that share its columns, each with its first unit. Their units come in this order."""
    sharing = [tables[name] for name, spec in own_tables().items() if spec.unit_columns and name in tables]
    listed = [tables["units"], *sharing]
    return list(zip(listed, accumulate(map(len, listed), initial=0), strict=False))


def _own_table(spec: TableSpec, table: Table | None, system: System, findings: Findings) -> dict[str, Any]:
    table = table or Table(spec.name, {name: Column(name, [], str) for name in spec.data_columns})
    columns: dict[str, Any] = {}
    owners = [f"row {row + 1}" for row in range(len(table))]
    if UNIT in spec.fields and spec.new_injection:
        columns[UNIT.name] = _new_names(spec, table, system, findings)
        owners = [f"{spec.new_injection} {name!r}" for name in columns[UNIT.name]]
    elif UNIT in spec.fields:
        columns[UNIT.name] = owners_of(table, system.units.names, f"row of {spec.name}", findings)
    columns |= {field.name: _words(field, table, findings) for field in spec.fields if field.is_text}
    if spec.fields[0].is_text:
        owners = [f"{spec.fields[0].name} {name!r}" for name in columns[spec.fields[0].name]]
    if ends := [columns.pop(field.name) for field in spec.time_fields]:
        columns["when"] = When(ends[0], ends[-1], *np.zeros((2, len(table)), np.int64))
    fields = [field for field in spec.fields if field not in (UNIT, PERIOD) and not field.is_text]
    values = table_values(table, spec.name, fields, lambda row: owners[row], findings)
    columns |= {field.name: values[field.name] != 0 if field.is_flag else values[field.name] for field in fields}
    if spec.is_by_period and len(table):
        rows = _rows_by_period(table, system, findings)
        return {name: values[rows] for name, values in columns.items()}
    return columns


def _words(field: Field, table: Table, findings: Findings) -> tuple[str, ...]:
    if (column := table.columns.get(field.name)) is None:
        if field.default is None:
            findings.stop(f"{table.where}: no column is headed {field.name}. {field.meaning}")
        return ("",) * len(table)
    words = []
    for row, cell in enumerate(column.cells):
        word = "" if field.default is not None and is_empty(cell) else label(cell)
        if field.default is not None and field not in (FROM, TO, ONE_PERIOD):
            word = without_point_zero(word)
        if isinstance(cell, Unreadable) and not word:
            findings.in_cell(column.place(row), f"{field.name} {cell.cause}")
        elif not word and field.default is None:
            findings.in_cell(column.place(row), f"{field.name} is empty")
        elif word and field.choices and key(word) not in field.choices:
            text = f"{field.name} is {word!r}, and must be {' or '.join(field.choices)}{nearest(word, field.choices)}"
            findings.in_cell(column.place(row), text, f"{field.name} unknown")
        words.append(key(word) if field.choices else word)
    return tuple(words)


def table_by_name(cell: Field, table: Table | None, findings: Findings) -> ByPeriod | None:
    columns = [column for name, column in table.columns.items() if name != PERIOD.name] if table else []
    if not (table and columns):
        return None
    periods, moments = labels_and_moments(table, period_labels(table, findings))
    values = [numbers(column, cell, lambda _, name=column.header: repr(name), findings) for column in columns]  # type: ignore[misc]
    names = tuple(column.header for column in columns)
    marks, places = as_timed(table).marks, label_places(table)
    return ByPeriod(periods, np.column_stack(values), marks, moments=moments, names=names, label_places=places)


def _new_names(spec: TableSpec, table: Table, system: System, findings: Findings) -> tuple[str, ...]:
    if UNIT.name not in table.columns:
        findings.problems.append(f"{table.where}: no column names each {spec.new_injection}; head it unit")
        findings.raise_any()
    names, taken = labels(table.columns[UNIT.name], spec.new_injection, findings), set(system.units.names)
    for row, name in enumerate(names):
        if name in taken:
            text = f"{name!r} is in the units table too; list a {spec.new_injection} only here"
            findings.in_cell(table.columns[UNIT.name].place(row), text, "among the units")
    return names


def _rows_by_period(table: Table, system: System, findings: Findings) -> Ints:
    if system.given_demand is None:
        findings.problems.append(f"{table.where}: a table by period needs the case's own demand table beside it")
        return np.zeros(0, np.int64)
    return rows_for(system.demand.periods, period_labels(table, findings), table.where, label_places(table))
