"""Saving start-up data, storage and tables by period."""

import os

import numpy as np
import openpyxl
import pandas as pd
import pytest
from operations import random_tables
from reference import ROOT

import eld_dispatch as eld
from eld_dispatch._components import Storage
from eld_dispatch._components.reserve import Reserve
from eld_dispatch._components.switching.rules import Switching, commits
from eld_dispatch._components.unserved import UnservedLoad

EXAMPLES = int(os.environ.get("ELD_RANDOM_FILES", "60"))
AWKWARD = ["Total", "gas", "B", "pmax", "1", "01", "1,234", "=1+1", "'x", "-", "MW", "TRUE", "Start cost", "storage"]
FLEET = {"unit": ["A", "B"], "pmin": 20, "pmax": 100, "cost_linear": [10, 30]}


def with_start_data(tables, random):
    units = tables["units"]
    for name in ("startup_cost", "shutdown_cost", "min_up_h", "min_down_h", "initial_h", "startup_limit"):
        units[name] = random.choice([np.nan, 1 / 3, 40], len(units))
    units["must_run"], units["fuel_type"] = (
        random.integers(0, 2, len(units)),
        random.choice(["G0", "gas", ""], len(units)),
    )
    startups = pd.DataFrame({"unit": ["G1", "G0", "G1"], "off_h": [7, 2, 0.1], "cost": random.uniform(0, 99, 3)})
    settings = dict(tables["settings"].to_numpy().tolist())
    settings |= {name: random.choice(["yes", "no"]) for name in ("commit", "reserve_within_ramps")}
    return tables | {"startups": startups, "settings": pd.DataFrame(settings.items(), columns=["setting", "value"])}


@pytest.mark.parametrize("seed", range(EXAMPLES // 6))
def test_any_case_survives_both_formats(tmp_path, seed):
    random = np.random.default_rng(seed)
    rename = dict(zip(("G0", "G1", "G2", "S0", "S1"), random.permutation(AWKWARD).tolist(), strict=False))
    tables = with_start_data(random_tables(seed), random)
    tables = {
        name: table.map(lambda cell: rename.get(cell, cell)).rename(columns=rename) for name, table in tables.items()
    }
    case = eld.Case.from_frames(**tables)
    for name in ("c.xlsx", "c"):
        case.save(tmp_path / name)
        assert eld.load_case(tmp_path / name) == case


@pytest.mark.parametrize(
    ("tables", "version"),
    [
        ({"units": FLEET | {"startup_cost": 0, "must_run": 0}, "settings": {"commit": "no"}}, "1"),
        ({"units": FLEET | {"min_up_h": 2}}, "2"),
        ({"settings": {"unserved_price": 900}}, "2"),
        ({"settings": {"commit": "yes"}}, "2"),
        ({"minimum": {"period": [1], "A": 30}}, "2"),
        ({"fuel_prices": {"period": [1], "A": [3]}}, "2"),
        ({"startups": {"unit": ["A"], "off_h": 2, "cost": 5}}, "2"),
        ({"storage": {"unit": ["S"], "charge_max": 1, "discharge_max": 1, "energy_max_mwh": 1}}, "2"),
    ],
)
def test_a_file_has_the_oldest_version_that_holds_it(tmp_path, tables, version):
    eld.Case.from_frames(**{"units": FLEET} | tables).save(tmp_path)
    assert (tmp_path / "settings.csv").read_text().endswith(f"format_version,{version}\n")


def test_the_template_takes_a_store_and_commitment(cli):
    cli("template", "t.xlsx")
    book = openpyxl.load_workbook("t.xlsx")
    for column, value in enumerate(["Cell", 10, 10, 40], start=1):
        book["storage"].cell(2, column, value)
    next(row for row in book["settings"].rows if row[0].value == "commit")[1].value = "yes"
    book.save("t.xlsx")
    system = eld.load_case("t.xlsx")._system
    assert (commits(system), system.units.names[-1], Storage.of(system).energy_max_mwh) == (True, "Cell", 40)
    assert {"startups", "minimum", "fuel_prices"} <= set(book.sheetnames)


def test_files_saved_in_format_2_still_open():
    saved = ROOT / "tests" / "data" / "format2"
    case = eld.load_case(saved / "case.xlsx")
    assert case == eld.load_case(saved / "case")
    system = case._system
    assert (commits(system), Reserve.of(system).reserve_within_ramps, UnservedLoad.of(system).unserved_price) == (
        True,
        True,
        900,
    )
    assert (Storage.of(system).energy_end_mwh, Switching.of(system).startups.cost) == (15, 700)
    assert (system.fuel_price[:, 1].tolist(), system.must_take_mw[1, 0]) == ([3, 5], 60)
