"""A table that is too large for a sheet goes beside the workbook, and reads back. The limits are made small here."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from table_networks import random_tables

import eld_dispatch as eld
from eld_dispatch._writers import overflow, workbook

NAMES = ["007", "=1+1", "'quoted", 'Süd, "B"']


@pytest.fixture(scope="module")
def short_day():
    units = {"unit": NAMES, "pmin": 10, "pmax": 100, "cost_linear": [8, 9, 10, 11], "startup_cost": 50}
    case = eld.Case.from_frames(units, [150, 420, 430, 440, 450, 250])
    rules = {"commit": True, "unserved_price": 500}
    return case, rules, eld.solve(case, method="exact", **rules)


@pytest.mark.parametrize(("limit", "size"), [("_MOST_ROWS", 3), ("_MOST_COLUMNS", 5), ("_MOST_BOOK_CELLS", 0)])
def test_a_report_reads_back_whatever_its_size(short_day, limit, size, tmp_path, monkeypatch):
    case, rules, best = short_day
    monkeypatch.setattr(overflow, limit, size)
    monkeypatch.setattr(overflow, "_ALWAYS_FITTING_CELLS", 20)
    best.to_excel(report := tmp_path / "day.xlsx")
    beside = pd.read_csv(tmp_path / "day.Schedule.csv")
    assert beside.iloc[:, -4:].to_numpy() == pytest.approx(best.schedule.to_numpy())
    assert "'=1+1 (MW)" in beside.columns
    assert "day.Schedule.csv" in openpyxl.load_workbook(report)["Schedule"]["A1"].value
    checked = eld.check(case, report, **rules)
    assert (checked.status, checked.unserved_cost) == ("optimal", pytest.approx(500 * 140))
    change = eld.diff(report, best)
    assert (change.outputs, list(change.by_unit)[:4]) == ([], NAMES)


def test_a_sheet_that_is_cut_short_is_whole_in_its_file(tmp_path, monkeypatch):
    case = eld.Case.from_frames(**random_tables(0, shedding=True))
    best = eld.solve(case, method="exact")
    monkeypatch.setattr(workbook, "MOST_SHEET_ROWS", 2)
    best.to_excel(tmp_path / "net.xlsx")
    assert np.allclose(pd.read_csv(tmp_path / "net.Branches.csv")["Flow (MW)"], best.branches.flow_mw)
    assert eld.check(case, tmp_path / "net.xlsx").status == "optimal"


def test_a_changed_or_missing_file_is_named(short_day, tmp_path, monkeypatch):
    case, rules, best = short_day
    monkeypatch.setattr(overflow, "_MOST_ROWS", 3)
    best.to_excel(report := tmp_path / "day.xlsx")
    (tmp_path / "day.Unserved.csv").write_text("of another run")
    with pytest.raises(eld.CaseError, match=r"day\.Unserved\.csv, which has changed"):
        eld.check(case, report, **rules)
    (tmp_path / "day.Schedule.csv").unlink()
    with pytest.raises(eld.CaseError, match=r"day\.Schedule\.csv, which is not beside it"):
        eld.diff(report, best)


@pytest.mark.parametrize("blocked", ["day.xlsx", "day.Schedule.csv"])
def test_all_files_are_written_or_none(short_day, blocked, tmp_path, monkeypatch):
    monkeypatch.setattr(overflow, "_MOST_ROWS", 3)
    (tmp_path / blocked).mkdir()
    with pytest.raises(eld.CaseError, match="could not be written"):
        short_day[2].to_excel(tmp_path / "day.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == [blocked]
