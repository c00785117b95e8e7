import hashlib
from pathlib import Path

import openpyxl
import pytest
from reference import CASES

import eld_dispatch as eld


def test_the_report_holds_the_result_as_numbers(tmp_path):
    result = eld.solve(CASES / "6unit.xlsx", runs=3)
    result.to_excel(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book.sheetnames == ["Summary", "Units", "Constraints", "Search"]
    summary = {row[0]: row[1] for row in book["Summary"].values}
    assert (summary["Status"], summary["Cost"], summary["Demand"]) == (result.status, result.cost, 1263)
    assert summary["Input SHA-256"] == hashlib.sha256((CASES / "6unit.xlsx").read_bytes()).hexdigest()
    assert [cell.value for cell in book["Units"]["B"]] == ["Output (MW)", *result.units.p_mw]
    assert book["Constraints"].max_row == 1 + 1 + 4 * 6 + 12
    assert len(book["Units"]._charts) == len(book["Search"]._charts) == 1
    assert eld.check("6unit", tmp_path / "r.xlsx").cost == result.cost


def test_violations_come_first_and_are_highlighted(tmp_path):
    eld.check("3unit", [700, 100, 50]).to_excel(tmp_path / "r.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "r.xlsx")["Constraints"]
    assert [cell.value for cell in sheet[2]] == ["maximum output", "1", 700, 600, 100, "YES"]
    assert (sheet["A2"].fill.fill_type, sheet["A3"].fill.fill_type) == ("solid", None)


def test_names_stay_text(tmp_path, units):
    case = eld.Case.from_frames(units | {"unit": ["=1+1", "#N/A", "'@x"]}, 500, name="=cmd")
    eld.solve(case).to_excel(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert [cell.value for cell in book["Units"]["A"][1:]] == ["=1+1", "#N/A", "'@x"]
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row} == {"s", "n"}
    case.save(tmp_path / "folder")
    assert "\n'=1+1," in (tmp_path / "folder" / "units.csv").read_text()
    assert eld.load_case(tmp_path / "folder") == case


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing_else(tmp_path, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "Permission denied")

    result = eld.solve("3unit")
    (tmp_path / "r.xlsx").write_text("old")
    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(eld.CaseError, match="open in Excel"):
        result.to_excel(tmp_path / "r.xlsx")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("r.xlsx", "old")]
