import copy
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
from reference import CASES, frames

import eld_dispatch as eld

NAMES = sorted(path.name for path in (CASES / "csv").iterdir())


@pytest.mark.parametrize("name", NAMES)
def test_workbook_csv_folder_and_frames_are_the_same_case(name):
    case = eld.load_case(name)
    assert eld.load_case(CASES / f"{name}.xlsx") == case == eld.Case.from_frames(**frames(name), name=name)
    assert case != eld.load_case(NAMES[NAMES.index(name) - 1])


def test_all_problems_are_listed_with_their_cells(tmp_path):
    book = openpyxl.load_workbook(CASES / "6unit.xlsx")
    book["units"]["B2"], book["units"]["D3"], book["units"]["E4"], book["units"]["A7"] = 900, "NaN", "inf", "5"
    book["zones"]["A2"] = "nobody"
    book["losses"].delete_rows(3)
    book.save(tmp_path / "bad.xlsx")
    with pytest.raises(eld.CaseError) as error:
        eld.load_case(tmp_path / "bad.xlsx")
    for place, cause in [
        ("'units', cell B2", "above its pmax"),
        ("'units', cell D3", "not a finite number"),
        ("'units', cell E4", "not a finite number"),
        ("'units', cell A7", "duplicate"),
        ("'zones', cell A2", "unknown unit"),
        ("'losses', cell", "must be 6 × 6"),
    ]:
        assert any(f"bad.xlsx, sheet {place}" in line and cause in line for line in error.value.problems), place


def test_frames_are_not_changed_and_do_not_change_the_case(units):
    frame, b = pd.DataFrame(units).set_index("unit"), np.eye(3) * 1e-5
    before = copy.deepcopy(frame)
    case = eld.Case.from_frames(frame, 500, losses=b)
    cost = eld.solve(case).cost
    assert frame.equals(before)
    frame["cost_linear"], b[0, 0] = 0.0, 1.0
    assert eld.solve(case).cost == cost
    assert case.unit_names == ("North", "River", "Peaker")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"valve_amp": [1, 0, 0]}, "no valve_freq"),
        ({"ramp_up": [-1, 0, 0]}, "negative"),
        ({"in_service": [1, 2, 1]}, "1 or 0"),
        ({"pmax": [450, None, 120]}, "River.* is empty"),
        ({"valve_amp": 1, "valve_freq": 1e9}, "valve points"),
    ],
)
def test_bad_units(units, change, cause):
    with pytest.raises(eld.CaseError, match=cause):
        eld.Case.from_frames(units | change, 500)


def test_a_file_of_a_later_format_is_refused(units):
    with pytest.raises(eld.CaseError, match="newer"):
        eld.Case.from_frames(units, settings={"format_version": 4})


@pytest.mark.parametrize("value", ["nan", "inf", "", "high"])
def test_a_bad_demand_is_named_by_its_cell(tmp_path, value):
    shutil.copy(CASES / "csv" / "3unit" / "units.csv", tmp_path)
    (tmp_path / "demand.csv").write_text(f"period,demand_mw\n1,{value}\n")
    with pytest.raises(eld.CaseError, match=r"demand\.csv, cell B2"):
        eld.load_case(tmp_path)


@pytest.mark.parametrize("name", ["6unit", "10unit_commit", "storage_day"])
@pytest.mark.parametrize("saved_as", ["case.xlsx", "folder"])
def test_our_own_files_do_not_pass_through_the_guesser(name, saved_as, tmp_path, monkeypatch):
    monkeypatch.delattr("eld_dispatch._readers.load.find_tables")
    case = eld.load_case(CASES / f"{name}.xlsx")
    case.save(tmp_path / saved_as)
    assert eld.load_case(tmp_path / saved_as) == case == eld.load_case(name)


def test_a_duplicate_name_beside_fuel_prices_is_named(units):
    with pytest.raises(eld.CaseError, match="duplicate"):
        eld.Case.from_frames(units | {"unit": ["A", "B", "A"]}, [500], fuel_prices={"period": [1], "A": [2.0]})


def test_a_table_with_two_reserves_is_refused(tmp_path):
    fleet, demand = "unit,pmin,pmax,cost_linear\nA,0,100,10\nB,0,100,20\n", "hour,demand\n1,50\n2,60\n"
    (tmp_path / "case.csv").write_text(f"{fleet}\n{demand}\nreserve,spinning reserve\n5,6\n")
    with pytest.raises(eld.CaseError, match="reserve"):
        eld.solve(tmp_path / "case.csv")
