import pandas as pd
import pytest
import xlwt

import eld_dispatch as eld

# The two coal units share one cell for their upper limit.
UNITS = pd.DataFrame(
    {"pmax": [100, 100, 400], "unit": ["coal 1", "coal 2", "gas"], "pmin": 0, "cost_linear": [10, 20, 50]}
)


def save_merged(path):
    if path.suffix != ".xls":  # pandas merges the repeats of an outer index
        engine = "odf" if path.suffix == ".ods" else "openpyxl"
        UNITS.set_index(["pmax", "unit"]).to_excel(path, engine=engine, merge_cells=True)
        return
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    sheet.write_merge(1, 2, 0, 0, 100)
    for row, cells in enumerate([list(UNITS), *UNITS.to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            if (row, column) not in [(1, 0), (2, 0)]:
                sheet.write(row, column, cell)
    book.save(str(path))


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_a_cell_merged_downwards_stands_for_each_of_its_rows(tmp_path, suffix):
    save_merged(path := tmp_path / f"units{suffix}")
    assert eld.solve(path, demand=250).cost == pytest.approx(100 * 10 + 100 * 20 + 50 * 50)
