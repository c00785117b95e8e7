"""What we save, we read back: with the format's own words, numbers and marks as names, in every table."""

import csv
import os
import random

import pytest
from reference import CASES

import eld_dispatch as eld

ROUNDS = int(os.environ.get("ELD_RANDOM_FILES", "60")) // 3
PERIODS = 6  # of the bundled day, which keeps the files small
AWKWARD = [
    *("Generator", "unit", "Unit", "Name", "Period", "period", "Time", "Hour", "Date", "Day", "H", "T", "Year"),
    *("Total", "Sum", "Average", "Peak", "min", "max", "pmax", "from", "to", "Demand", "Load", "MW", "Wind (MW)"),
    *("bus", "area", "price", "limit", "setting", "format_version", "unused", "Gas quota", "B0", "yes", "no", "Sheet1"),
    *("1", "2", "07", "1.5", "1,234", "1e3", "2026", "12:00", "50%", "=1+1", "-x", "'x", 'q"', "a;b", "é Ω", "Note: x"),
]
NAMING = {
    "units": ("unit", "fuel_type"),
    "storage": ("unit",),
    "markets": ("market",),
    "groups": ("group",),
    "limits": ("limit",),
    "reserves": ("product",),
    "buses": ("bus", "area"),
    "branches": ("branch",),
}
NOT_NAMES = ("measure", "per", "direction", "state", "setting", "value")
MORE_TABLES = {
    "zones": [["unit", "low", "high"], ["coal 1", "200", "220"]],
    "startups": [["unit", "off_h", "cost"], ["coal 2", "4", "900"]],
    "minimum": [["period", "wind"]],
    "fuel_prices": [["period", "coal 1"]],
}


def read(folder):
    return {file.stem: list(csv.reader(file.read_text("utf-8").splitlines())) for file in sorted(folder.iterdir())}


def write(folder, tables):
    folder.mkdir()
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
    return folder


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """The tables of a whole system, as we save them."""
    folder, tables = tmp_path_factory.mktemp("plain"), read(CASES / "csv" / "three_areas")
    later = [row[0] for row in tables["demand"][1 + PERIODS :]]
    tables = {name: [row for row in rows if set(row).isdisjoint(later)] for name, rows in tables.items()} | MORE_TABLES
    for name in ("minimum", "fuel_prices"):
        tables[name] = tables[name] + [[row[0], "3"] for row in tables["demand"][1:]]
    eld.load_case(write(folder / "given", tables)).save(folder / "saved")
    return read(folder / "saved")


def renamed(tables, seed):
    names = {
        row[rows[0].index(header)]
        for table, rows in tables.items()
        for header in NAMING.get(table, ())
        for row in rows[1:]
    } - {""}
    areas = {row[1] for row in tables["buses"][1:]}
    new = dict(zip(sorted(names), random.Random(seed).sample(AWKWARD, len(names)), strict=True))
    new = {old: name for old, name in new.items() if not (old in areas and name == "period")}  # which is refused
    if seed % 2:  # periods have names of their own, which may be those of other things too
        periods = [row[0] for row in tables["demand"][1:]]
        new |= dict(zip(periods, random.Random(-seed).sample(AWKWARD, PERIODS), strict=True))
    new = {old: f"'{name}" if name[0] in "=-'" else name for old, name in new.items()}
    return {
        table: [
            [cell if header in NOT_NAMES else new.get(cell, cell) for header, cell in zip(rows[0], row, strict=True)]
            for row in rows
        ]
        for table, rows in tables.items()
    }


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_names_do_not_change_what_is_read(plain, tmp_path, seed):
    tables = renamed(plain, seed)
    case = eld.load_case(write(tmp_path / "given", tables))
    case.save(tmp_path / "saved")
    assert read(tmp_path / "saved") == tables
    if seed % 4 == 0:  # a workbook takes longer
        case.save(tmp_path / "saved.xlsx")
        assert eld.load_case(tmp_path / "saved.xlsx") == case
