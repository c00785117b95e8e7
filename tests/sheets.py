"""One small fleet, and ways to save rows of cells."""

import csv
import io

import openpyxl
import pandas as pd
import xlwt
from reference import ROOT

HEADER = ["Unit", "Pmin", "Pmax", "cost_const", "cost_linear", "cost_quad"]
ROWS = [
    ["Süd 1", 100, 1450, 1410.5, 7.4, 0.0061],
    ["North 2", 60, 240, 230, 9.125, 0.0088],
    ["River", 50, 280, 265, 8.3, 0.0079],
    ["Peaker", 20, 120, 140, 11.6, 0.0124],
]
TABLE = [HEADER, *ROWS]


def expected_rows():
    """Files as people have them: each folder, with a row of its expected.csv."""
    folders = [ROOT / "tests" / "data" / name for name in ("typed", "utility_files", "unseen_files")]
    return [(own, row) for own in folders for row in csv.DictReader((own / "expected.csv").read_text().splitlines())]


def text(rows, delimiter=",", line_end="\n", spell=str, **options):
    out = io.StringIO()
    cells = [[spell(cell) if isinstance(cell, int | float) else cell for cell in row] for row in rows]
    csv.writer(out, delimiter=delimiter, lineterminator=line_end, **options).writerows(cells)
    return out.getvalue()


def save(path, sheets):
    """`sheets` is rows, or rows by sheet name."""
    sheets = sheets if isinstance(sheets, dict) else {"Sheet1": sheets}
    if path.suffix == ".csv":
        path.write_text(text(*sheets.values()), encoding="utf-8")
    elif path.suffix == ".ods":
        with pd.ExcelWriter(path, engine="odf") as writer:
            for name, rows in sheets.items():
                pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    elif path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    sheet.write(row, column, cell)
        book.save(str(path))
    else:
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for cells in rows:
                sheet.append(list(cells))
        book.save(path)
    return path


def assert_is_the_fleet(case, demand=None):
    system = case._system
    assert case.unit_names == tuple(row[0] for row in ROWS)
    for index, name in enumerate(("pmin", "pmax", "cost_const", "cost_linear", "cost_quad"), start=1):
        assert all(
            abs(a - row[index]) <= 1e-12 * a for a, row in zip(getattr(system.curves, name), ROWS, strict=True)
        ), name
    assert not system.curves.valve_amp.any()
    assert (system.given_demand and system.given_demand.demand_mw.tolist()) == demand


def unit_column(case, name):
    """Of the units table as it was read, whichever component holds it."""
    return next(getattr(part, name) for part in (case._system.units, *case._system.components) if hasattr(part, name))
