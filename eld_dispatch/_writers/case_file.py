"""A case in the clean format, as a workbook or a folder of CSV files; and a workbook of that format to fill in."""

import csv
import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._components.heat.data import cogeneration_units
from .._components.registry import matrix_tables, newest_version, own_tables, setting_fields, table_fields, table_names
from .._model import ByPeriod, CaseError, Kind, System
from .._model.schema import CORE_TABLES, CURVE_FIELDS, EMISSION_FIELDS, PERIOD, UNIT, Field, ends_in_sum
from .atomic import write_files
from .cells import Book
from .sheets import cell_range, inert_text, put_table, save_workbook
from .wording import TEXT

SavedColumns = list[tuple[str, list[Any]]]

_LONGEST_DOUBT = 4000  # characters, well within what a cell holds

_EXAMPLE: dict[str, dict[str, list[Any]]] = {
    "units": {
        "unit": ["North", "River", "Peaker"],
        "pmin": [100, 50, 20],
        "pmax": [450, 280, 120],
        "cost_const": [410, 265, 140],
        "cost_linear": [7.4, 8.3, 11.6],
        "cost_quad": [0.0061, 0.0079, 0.0124],
    },
    "demand": {"period": [1], "demand_mw": [600]},
}
_INTRODUCTION = (
    "Replace the example in units and demand, then run: eld solve THIS_FILE.xlsx",
    "Only unit, pmin, pmax and the three costs are needed. Other columns and sheets may stay empty.",
    "The columns startup_cost to must_run, and the startups sheet, count only with --commit or commit = yes.",
    "Cost per hour = cost_const + cost_linear·P + cost_quad·P² + |valve_amp·sin(valve_freq·(pmin − P))|",
)
_VALIDATED_ROWS = 10_000
_COMMENT = {"author": "eld-dispatch", "height": 70, "width": 260}


def write_case(system: System, path: Path, hours_are_set: bool, commit_doubts: tuple[str, ...]) -> None:
    """The last two are what the reader was told, and could not settle."""
    as_read = {"period_hours": system.period_hours if hours_are_set else None}
    tables = case_tables(system, as_read | {"commit_doubt": " ".join(commit_doubts)[:_LONGEST_DOUBT]})
    if path.suffix.lower() == ".xlsx":
        save_workbook(case_workbook(tables), path, system.origin)
    elif path.suffix.lower() in (".m", ".mat"):
        raise CaseError(f"{path}: a case is saved as NAME.xlsx or a folder; `eld solve --write-net` saves a network")
    elif path.suffix.lower() in (".csv", ".xls", ".xlsm", ".ods", ".json", ".txt", ".tsv") or path.is_file():
        raise CaseError(f"{path}: a case is saved as NAME.xlsx, or as a folder of CSV files (a name with no extension)")
    else:
        _write_folder(tables, path, system)


def case_workbook(tables: dict[str, SavedColumns]) -> Book:
    book = Book()
    for name, columns in tables.items():
        if len(columns) > 16_384:
            raise CaseError(f"the {name} table is wider than a worksheet; save the case as a folder of CSV files")
        sheet = book.new_sheet(name)
        headers, values = zip(*columns, strict=True)
        put_table(sheet, headers, values, [TEXT] * len(columns))
        sheet.native.freeze_panes("B2")
    return book


def _write_folder(tables: dict[str, SavedColumns], folder: Path, system: System) -> None:
    if stale := [name for name in table_names() if name not in tables and (folder / f"{name}.csv").exists()]:
        raise CaseError(f"{folder}: its {stale[0]}.csv would become part of this case; choose another folder")
    is_new = not folder.exists()
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise CaseError(f"{folder}: could not be made: {error.strerror}") from None
    try:
        write_files({folder / f"{name}.csv": partial(_write_csv, tables[name]) for name in tables}, system.origin)
    except BaseException:
        if is_new and not any(folder.iterdir()):
            folder.rmdir()
        raise


def _write_csv(columns: SavedColumns, path: Path) -> None:
    rows = zip(*([header, *values] for header, values in columns), strict=True)
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(map(_csv_text, row) for row in rows)


def _csv_text(value: Any) -> str:
    if isinstance(value, str):
        return inert_text(value)
    return "" if value is None or not math.isfinite(value) else repr(value).removesuffix(".0")


def case_tables(system: System, other_settings: Mapping[str, Any]) -> dict[str, SavedColumns]:
    names = np.array(system.units.names, dtype=object)
    values = _core_values(system, names)
    values["settings"] |= other_settings
    by_period = {"availability": system.availability, "minimum": system.minimum, "fuel_prices": system.fuel_prices}
    for component in system.components:
        saved = component.saved(system)
        for spec in component.tables:
            columns = dict(saved[spec.name])
            if spec.by_name:
                by_period |= columns
                continue
            if when := columns.pop("when", None):
                ends = zip(spec.time_fields, (when.first_labels, when.last_labels), strict=False)
                columns |= {field.name: labels for field, labels in ends}
            values.setdefault(spec.name, {}).update(columns)
    settings = {name: "yes" if value is True else value for name, value in values.pop("settings").items() if value}
    is_listed = _is_in_units_table(system)
    for spec in own_tables().values():
        if spec.unit_columns:
            values[spec.name] |= {name: values["units"][name][values[spec.name]["unit"]] for name in spec.unit_columns}
    values["units"] = {name: np.asarray(column)[is_listed] for name, column in values["units"].items()}
    tables = {}
    for table, columns in values.items():
        if len(next(iter(columns.values()))):
            fields = table_fields()[table]
            if table != "units" and "unit" in columns and not fields[UNIT.name].is_text:
                columns["unit"] = names[columns["unit"]]
            if PERIOD.name in fields and not fields[PERIOD.name].is_text:
                columns["period"] = system.demand.periods
            tables[table] = _columns(table, columns)
    if (demand := system.given_demand) and demand.area_mw is not None:
        others = [column for column in tables["demand"] if column[0] != "demand_mw"]
        tables["demand"] = [others[0], *zip(demand.areas, demand.area_mw.T.tolist(), strict=True), *others[1:]]
    tables |= _matrices(system, names, by_period)
    settings["format_version"] = _oldest_version(tables, settings)
    return tables | {"settings": [("setting", list(settings)), ("value", list(settings.values()))]}


def _is_in_units_table(system: System) -> np.ndarray:
    """A cogeneration unit, a store or a market has a table of its own."""
    is_listed = np.isin(system.units.kind, (Kind.STORE, Kind.MARKET), invert=True)
    is_listed[cogeneration_units(system)] = False
    return is_listed


def _core_values(system: System, names: np.ndarray) -> dict[str, dict[str, Any]]:
    """By table and column."""
    units, curves, zones = system.units, system.curves, system.zones
    by_unit = {name: getattr(units, name) for name in CORE_TABLES["units"] if hasattr(units, name)} | {"unit": names}
    if (plain := np.array([not curves.fuel[row] for row in curves.first_rows])).any():
        for name in set(CURVE_FIELDS) - {"pmin", "pmax"}:
            by_unit[name] = np.where(plain, getattr(curves, name)[curves.first_rows], np.nan)
    if system.emission:
        by_unit |= {name: getattr(system.emission, name.removeprefix("emission_")) for name in EMISSION_FIELDS}
    fuelled = np.array([bool(fuel) for fuel in curves.fuel]) & _is_in_units_table(system)[curves.unit]
    demand = system.given_demand
    loads = {name: getattr(demand, name, None) for name in CORE_TABLES["demand"]}
    return {
        "units": by_unit,
        "demand": {name: own for name, own in loads.items() if own is not None} or {"demand_mw": ()},
        "zones": {"unit": zones.unit, "low": zones.low, "high": zones.high},
        "fuels": {name: np.asarray(getattr(curves, name))[fuelled] for name in CORE_TABLES["fuels"]},
        "settings": {
            "name": system.name,
            "source": system.source,
            "currency": system.currency,
            "loss_base_mva": system.losses.base_mva if system.losses else None,
        },
    }


def _matrices(system: System, names: np.ndarray, by_period: Mapping[str, ByPeriod | None]) -> dict[str, SavedColumns]:
    tables = {}
    if losses := system.losses:
        constant = [float(losses.b00[0]), *[None] * (len(names) - 1)]
        tables["losses"] = [("unit", [*names, "B0", "B00"])] + [
            (name, [*losses.b[0, :, unit].tolist(), float(losses.b0[0, unit]), constant[unit]])
            for unit, name in enumerate(names)
        ]
    for name, own in by_period.items():
        if own:
            tables[name] = [("period", list(own.periods)), *zip(own.names or names, own.values.T.tolist(), strict=True)]
    return tables


def _oldest_version(tables: dict[str, SavedColumns], settings: dict[str, Any]) -> int:
    """The earliest format that holds these tables, so that as many releases as possible can open them."""
    fields = table_fields()
    versions = [version for name, (_, version, _) in matrix_tables().items() if name in tables]
    for name in tables.keys() & fields.keys():
        versions += [fields[name][header].version for header, _ in tables[name] if header in fields[name]]
    return max(versions + [setting_fields()[name].version for name in settings])


def _columns(table: str, values: dict[str, Any]) -> SavedColumns:
    """In the format's order, without the optional columns that hold only their default."""
    fields = table_fields()[table]
    arrays = {
        name: np.asarray(values[name], int if fields[name].is_flag else None) for name in fields if name in values
    }

    def needed(name: str) -> bool:
        if name.startswith("valve_"):
            return bool(arrays["valve_amp"].any() or arrays["valve_freq"].any())
        if (table, name) == ("units", "in_service") and ends_in_sum(arrays["pmax"].tolist()):
            return True  # it shows that the last row is a unit, and no total
        return name in EMISSION_FIELDS or not fields[name].is_empty(arrays[name])

    return [(name, array.tolist()) for name, array in arrays.items() if needed(name)]


def write_template(path: Path) -> None:
    format_tables, settings = table_fields(), setting_fields()
    tables: dict[str, SavedColumns] = {
        kind: [(name, _EXAMPLE.get(kind, {}).get(name, [])) for name in fields]
        for kind, fields in format_tables.items()
    }
    offered = [name for name in settings if name != "commit_doubt"]
    tables["settings"] = [
        ("setting", offered),
        ("value", [newest_version() if name == "format_version" else None for name in offered]),
    ]
    book = case_workbook(tables | {kind: [(first, [])] for kind, (first, _, _) in matrix_tables().items()})
    for kind, fields in format_tables.items():
        for column, field in enumerate(fields.values(), start=1):
            unit = f" ({field.unit})" if field.unit else ""
            book[kind].native.write_comment(0, column - 1, field.meaning + unit, _COMMENT)
            if rule := _validation(field, kind):
                cells = cell_range(2, column, _VALIDATED_ROWS, column)
                book[kind].native.data_validation(cells, rule | {"error_title": field.name})
    rows = [("", "", "", line) for line in _INTRODUCTION]
    rows += [
        (kind, f.name, f.unit, f.meaning)
        for kind, fields in format_tables.items()
        if kind != "settings"
        for f in fields.values()
    ]
    rows += [(kind, "", "", meaning) for kind, (_, _, meaning) in matrix_tables().items()]
    rows += [("settings", name, "", field.meaning) for name, field in settings.items()]
    sheet = book.new_sheet("help")
    put_table(sheet, ["Sheet", "Column", "Measured in", "Meaning"], list(zip(*rows, strict=True)), [TEXT] * 4)
    sheet.widths[4] = 100
    sheet.native.freeze_panes("A2")
    save_workbook(book, path)


def _validation(field: Field, kind: str) -> dict[str, Any] | None:
    if choices := ("1", "0") if field.is_flag else field.choices:
        return {"validate": "list", "source": list(choices), "error_message": " or ".join(choices)}
    at_least = {"validate": "decimal", "criteria": ">="}
    if field.name in ("pmax", "high"):
        before = list(table_fields()[kind]).index(field.name)
        lower = cell_range(2, before, 2, before)
        return at_least | {"value": f"={lower}", "error_message": "At least the value to its left"}
    if field.unit == "share":
        between = {"validate": "decimal", "criteria": "between", "minimum": "1E-9", "maximum": "1"}
        return between | {"error_message": "A share, above 0 and at most 1"}
    if field.unit or field.name == "fuel_price":
        least, message = ("-1E15", "A number") if field.signed else ("0", "A number, 0 or more")
        return at_least | {"value": least, "error_message": message}
    return None
