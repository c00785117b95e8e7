import csv
import zipfile

import openpyxl
import pytest
import xlsxwriter
from sheets import HEADER, ROWS, TABLE, assert_is_the_fleet, save, text

import eld_dispatch as eld


def european(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def aligned(rows, gap="  "):
    return "\n".join(f"{row[0]:<8}" + "".join(f"{gap}{cell:>11}" for cell in row[1:]) for row in rows)


FULL_WIDTH = str.maketrans("0123456789.", "０１２３４５６７８９．")
TEXTS = {
    "tabs": text(TABLE, "\t"),
    "pipes": text(TABLE, "|"),
    "full-width digits": text(TABLE, spell=lambda number: str(number).translate(FULL_WIDTH)),
    "crlf": text(TABLE, line_end="\r\n"),
    "cr": text(TABLE, line_end="\r"),
    "quoted": text(TABLE, quoting=csv.QUOTE_ALL),
    "spaces after commas": text(TABLE).replace(",", ", "),
    "declared separator": "sep=;\n" + text(TABLE, ";"),
    "thousands": text(TABLE, spell="{:,}".format),
    "european": text(TABLE, ";", spell=european),
    "european in quotes": text(TABLE, spell=european),
    "european with tabs": text(TABLE, "\t", spell=european),
    "swiss": text(TABLE, ";", spell=lambda number: f"{number:,}".replace(",", "'")),
    "french": text(TABLE, ";", spell=lambda number: european(number).replace(".", "\u202f")),
    "scientific": text(TABLE, spell="{:.6E}".format),
    "aligned": "Winter fleet, 2024\n" + aligned(TABLE),
    "aligned with decimal commas": aligned(TABLE).replace(".", ","),
    "single spaces": "\n".join(" ".join(map(str, row)) for row in TABLE),
    "markdown": "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [HEADER, ["---"] * 6, *ROWS]),
}


@pytest.mark.parametrize("name", TEXTS)
def test_ways_of_typing_text(tmp_path, name):
    (tmp_path / "f.txt").write_bytes(TEXTS[name].encode())
    assert_is_the_fleet(eld.load_case(tmp_path / "f.txt"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    (tmp_path / "f.csv").write_bytes(text(TABLE).encode(encoding))
    assert_is_the_fleet(eld.load_case(tmp_path / "f.csv"))


@pytest.mark.parametrize("suffix", [".xlsx", ".xlsm", ".xls", ".ods"])
@pytest.mark.parametrize("spell", [lambda cell: cell, str])
def test_workbooks_with_numbers_or_text(tmp_path, suffix, spell):
    assert_is_the_fleet(eld.load_case(save(tmp_path / f"f{suffix}", [[spell(cell) for cell in row] for row in TABLE])))


def test_a_number_that_nothing_settles_is_refused(tmp_path):
    (tmp_path / "f.csv").write_text("unit;pmax;cost_linear\n007;1,200;9\n")
    with pytest.raises(eld.CaseError, match=r"cell B2.*--decimal"):
        eld.load_case(tmp_path / "f.csv")
    case = eld.load_case(tmp_path / "f.csv", decimal=".")
    assert (case.unit_names, case._system.units.pmax[0]) == (("007",), 1200)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text(TABLE).replace("1450", "1,450"), "more values than there are headers"),
        (text(TABLE).replace("River", '"River'), "quotation mark"),
        (aligned(TABLE).replace("280", "   "), "pmax of unit 'River' is empty"),
        (text(TABLE)[:-12], "Peaker"),
        (text([*TABLE, ["Hydro"]]), "Hydro"),
    ],
)
def test_cells_that_slipped_or_are_missing(tmp_path, content, cause):
    (tmp_path / "f.csv").write_text(content, encoding="utf-8")
    with pytest.raises(eld.CaseError, match=cause):
        eld.load_case(tmp_path / "f.csv")


@pytest.mark.parametrize(("cell", "cause"), [("=B2*2", "formula with no saved value"), ("#REF!", "#REF!")])
def test_a_cell_without_a_value_is_an_error_even_in_an_optional_column(tmp_path, cell, cause):
    save(tmp_path / "f.xlsx", [[*HEADER, "ramp_up", "remark"], [*ROWS[0], cell, cell], *ROWS[1:]])
    with pytest.raises(eld.CaseError, match=f"cell G2.*{cause}") as error:
        eld.load_case(tmp_path / "f.xlsx")
    assert len(error.value.problems) == 1


def test_a_formula_that_was_never_calculated_is_not_zero(tmp_path):
    for name, saved in (("stale.xlsx", 0), ("fresh.xlsx", 100)):
        with xlsxwriter.Workbook(tmp_path / name) as book:
            sheet = book.add_worksheet()
            for row, cells in enumerate(TABLE):
                sheet.write_row(row, 0, cells)
            sheet.write_formula("B2", "=2*50", None, saved)
    assert_is_the_fleet(eld.load_case(tmp_path / "fresh.xlsx"))
    with pytest.raises(eld.CaseError, match=r"cell B2.*no saved value"):
        eld.load_case(tmp_path / "stale.xlsx")


def test_files_that_are_not_cases(tmp_path):
    whole = save(tmp_path / "whole.xlsx", TABLE).read_bytes()
    protected = b"\xd0\xcf\x11\xe0" + bytes(500) + "EncryptedPackage".encode("utf-16-le")
    contents = {"empty": b"", "cut short": whole[:2000], "password": protected, "not a workbook": b"%PDF-1.7"}
    for cause, content in contents.items():
        (tmp_path / "f.xlsx").write_bytes(content)
        with pytest.raises(eld.CaseError, match=cause):
            eld.load_case(tmp_path / "f.xlsx")


def test_files_past_the_limits(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**31)
    (tmp_path / "long.csv").write_text("pmax,cost_linear\n" + "1,1\n" * 400_000)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "x")
        archive.infolist()[0].file_size = 2**30
    book = openpyxl.load_workbook(save(tmp_path / "stray.xlsx", TABLE))
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "stray.xlsx")
    for name in ("huge.csv", "long.csv", "bomb.xlsx", "stray.xlsx"):
        with pytest.raises(eld.CaseError, match="limit"):
            eld.load_case(tmp_path / name)
