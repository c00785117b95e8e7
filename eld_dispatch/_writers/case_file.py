"""A case in the clean format: a workbook, or a folder of CSV files."""

import csv
import math
from collections.abc import Iterable
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from .._model.errors import CaseError
from .._model.parts import Floats
from .._model.schema import (
    CURVE_FIELDS,
    EMISSION_FIELDS,
    TABLE_NAMES,
    TABLES,
    VERSION_2_COLUMNS,
    VERSION_2_SETTINGS,
    VERSION_2_TABLES,
)
from .._model.system import System
from .atomic import write_files
from .sheets import new_sheet, new_workbook, put_table, save_workbook
from .wording import TEXT

Columns = list[tuple[str, list[Any]]]

_LONGEST_DOUBT = 4000  # characters, well within what a cell holds


def write_case(system: System, path: Path) -> None:
    tables = case_tables(system)
    if path.suffix.lower() == ".xlsx":
        save_workbook(case_workbook(tables), path, system.origin)
    elif path.suffix.lower() in (".m", ".mat"):
        raise CaseError(f"{path}: a case is saved as NAME.xlsx or a folder; `eld solve --write-net` saves a network")
    elif path.suffix.lower() in (".csv", ".xls", ".xlsm", ".ods", ".json", ".txt", ".tsv") or path.is_file():
        raise CaseError(f"{path}: a case is saved as NAME.xlsx, or as a folder of CSV files (a name with no extension)")
    else:
        _write_folder(tables, path, system)


def case_workbook(tables: dict[str, Columns]) -> Any:
    book = new_workbook()
    for name, columns in tables.items():
        if len(columns) > 16_384:
            raise CaseError(f"the {name} table is wider than a worksheet; save the case as a folder of CSV files")
        sheet = new_sheet(book, name)
        headers, values = zip(*columns, strict=True)
        put_table(sheet, headers, values, [TEXT] * len(columns))
        sheet.freeze_panes = "B2"
    return book


def _write_folder(tables: dict[str, Columns], folder: Path, system: System) -> None:
    if stale := [name for name in TABLE_NAMES if name not in tables and (folder / f"{name}.csv").exists()]:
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


def _write_csv(columns: Columns, path: Path) -> None:
    rows = zip(*([header, *values] for header, values in columns), strict=True)
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(map(_csv_text, row) for row in rows)


def _csv_text(value: Any) -> str:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(tuple("=+-@'")) else value  # so that no spreadsheet runs it
    return "" if value is None or not math.isfinite(value) else repr(value).removesuffix(".0")


def case_tables(system: System) -> dict[str, Columns]:
    names, zones, curves = np.array(system.units.names, dtype=object), system.zones, system.curves
    tables = {"units": _unit_columns(system)}
    if demand := system.given_demand:
        tables["demand"] = _columns(
            "demand", period=demand.periods, demand_mw=demand.demand_mw, reserve_mw=demand.reserve_mw
        )
    if losses := system.losses:
        constant = [float(losses.b00[0]), *[None] * (len(names) - 1)]
        tables["losses"] = [("unit", [*names, "B0", "B00"])] + [
            (name, [*losses.b[0, :, unit].tolist(), float(losses.b0[0, unit]), constant[unit]])
            for unit, name in enumerate(names)
        ]
    if len(zones.unit):
        tables["zones"] = _columns("zones", unit=names[zones.unit], low=zones.low, high=zones.high)
    fuelled = np.array([bool(fuel) for fuel in curves.fuel]) & ~np.isin(curves.unit, system.storage.unit)
    if fuelled.any():
        ranges = {name: getattr(curves, name)[fuelled] for name in CURVE_FIELDS}
        fuel = list(compress(curves.fuel, fuelled))
        tables["fuels"] = _columns("fuels", unit=names[curves.unit[fuelled]], fuel=fuel, **ranges)
    if available := system.availability:
        tables["availability"] = _by_period(available.periods, names, available.upper_mw)
    if len((starts := system.startups).unit):
        tables["startups"] = _columns("startups", unit=names[starts.unit], off_h=starts.off_h, cost=starts.cost)
    if len(system.storage.unit):
        tables["storage"] = _store_columns(system)
    if minimum := system.minimum:
        tables["minimum"] = _by_period(minimum.periods, names, minimum.values)
    if prices := system.fuel_prices:
        tables["fuel_prices"] = _by_period(prices.periods, names, prices.values)
    settings = _settings(system)
    settings["format_version"] = _oldest_version(tables, settings)
    return tables | {"settings": [("setting", list(settings)), ("value", list(settings.values()))]}


def _by_period(periods: tuple[str, ...], names: Iterable[str], values: Floats) -> Columns:
    return [("period", list(periods)), *zip(names, values.T.tolist(), strict=True)]


def _settings(system: System) -> dict[str, Any]:
    """Those that have a value."""
    settings = {
        "name": system.name,
        "source": system.source,
        "currency": system.currency,
        "loss_base_mva": system.losses.base_mva if system.losses else None,
        "period_hours": system.period_hours if system.hours_are_set else None,
        "commit": "yes" if system.commit else None,
        "unserved_price": system.unserved_price,
        "reserve_within_ramps": "yes" if system.reserve_within_ramps else None,
        "commit_doubt": " ".join(system.commit_doubts)[:_LONGEST_DOUBT],
    }
    return {setting: value for setting, value in settings.items() if value}


def _oldest_version(tables: dict[str, Columns], settings: dict[str, Any]) -> int:
    """The earliest format that holds these tables, so that as many releases as possible can open them."""
    used = {*(header for header, _ in tables["units"]), *tables, *settings}
    return 2 if used & {*VERSION_2_COLUMNS, *VERSION_2_TABLES, *VERSION_2_SETTINGS} else 1


def _columns(kind: str, **values: Any) -> Columns:
    """In the format's order, without the optional columns that hold only their default."""
    arrays = {name: np.asarray(values[name]) for name in TABLES[kind] if name in values}

    def needed(name: str) -> bool:
        if name.startswith("valve_"):
            return bool(arrays["valve_amp"].any() or arrays["valve_freq"].any())
        if name == "fuel_type":
            return any(arrays[name])
        default = TABLES[kind][name].default
        if default is None or name in EMISSION_FIELDS:
            return True
        return not np.array_equal(arrays[name], np.full(len(arrays[name]), default), equal_nan=True)

    return [(name, array.tolist()) for name, array in arrays.items() if needed(name)]


def _unit_columns(system: System) -> Columns:
    units, curves = system.units, system.curves
    values: dict[str, Any] = {name: getattr(units, name) for name in TABLES["units"] if hasattr(units, name)}
    values |= {"unit": units.names, "in_service": units.in_service.astype(int), "must_run": units.must_run.astype(int)}
    if (plain := np.array([not curves.fuel[row] for row in curves.first_rows])).any():
        for name in set(CURVE_FIELDS) - {"pmin", "pmax"}:
            values[name] = np.where(plain, getattr(curves, name)[curves.first_rows], np.nan)
    if system.emission:
        values |= {name: getattr(system.emission, name.removeprefix("emission_")) for name in EMISSION_FIELDS}
    if len(system.storage.unit):
        values = {name: np.delete(np.asarray(column), system.storage.unit) for name, column in values.items()}
    return _columns("units", **values)


def _store_columns(system: System) -> Columns:
    storage, units = system.storage, system.units
    values = {name: getattr(storage, name) for name in TABLES["storage"] if hasattr(storage, name)}
    values |= {
        "unit": [units.names[unit] for unit in storage.unit],
        "charge_max": 0.0 - units.pmin[storage.unit],
        "discharge_max": units.pmax[storage.unit],
        "energy_end_mwh": np.where(storage.energy_end_mwh == storage.energy_start_mwh, np.nan, storage.energy_end_mwh),
    }
    return _columns("storage", **values)
