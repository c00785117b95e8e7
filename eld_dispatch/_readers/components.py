"""Tables → the components' data, by their table specifications. Nothing here knows any one component."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._components.registry import COMPONENTS
from .._model import Ints
from .._model.schema import LEAST_SETTING, PERIOD, UNIT, Field, TableSpec
from .._model.system import System, rows_for
from .cells import Column, Findings, Table, labels, numbers
from .fleet import owners_of, table_values
from .series.periods import period_labels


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
                values[spec.name] = _unit_columns(spec, tables["units"], system.units.names, own)
            else:
                values[spec.name] = _own_table(spec, tables.get(spec.name), system, own)
        system = component.added_to(system, values)
    return system


def check_components(system: System, tables: Mapping[str, Table], findings: Findings) -> None:
    for component in system.components:
        for fault in component.faults(system):
            own = findings.for_commitment() if fault.needs_commit else findings
            table = tables[fault.table]
            column = table.columns.get(fault.column)
            own.in_cell(column.place(fault.row) if column else table.where, fault.text, f"{fault.column} at odds")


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


def _unit_columns(spec: TableSpec, table: Table, names: tuple[str, ...], findings: Findings) -> dict[str, Any]:
    """A cell that cannot be read counts as empty, as do those of injections that the table does not list."""
    columns = {}
    for field in spec.fields:
        values = np.full(len(names), field.default)
        if field.name in table.columns:
            given = numbers(table.columns[field.name], field, lambda row: f"unit {names[row]!r}", findings)
            values[: len(given)] = np.where(np.isnan(given), values[: len(given)], given)
        columns[field.name] = values != 0 if field.is_flag else values
    return columns


def _own_table(spec: TableSpec, table: Table | None, system: System, findings: Findings) -> dict[str, Any]:
    table = table or Table(spec.name, {name: Column(name, [], str) for name in spec.data_columns})
    columns: dict[str, Any] = {}
    owners = [f"row {row + 1}" for row in range(len(table))]
    if UNIT.name in spec.data_columns and spec.new_injection:
        columns[UNIT.name] = _new_names(spec, table, system, findings)
        owners = [f"{spec.new_injection} {name!r}" for name in columns[UNIT.name]]
    elif UNIT.name in spec.data_columns:
        columns[UNIT.name] = owners_of(table, system.units.names, f"row of {spec.name}", findings)
    fields = [field for field in spec.fields if field.name not in (UNIT.name, PERIOD.name)]
    values = table_values(table, spec.name, fields, lambda row: owners[row], findings)
    columns |= {field.name: values[field.name] != 0 if field.is_flag else values[field.name] for field in fields}
    if spec.is_by_period and len(table):
        rows = _rows_by_period(table, system, findings)
        return {name: values[rows] for name, values in columns.items()}
    return columns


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
    return rows_for(system.demand.periods, period_labels(table, findings), table.where)
