"""What goes into a cell comes back, by a reader that shares no code with the writer."""

import io
import zipfile

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from eld_dispatch import CaseError
from eld_dispatch._writers import charts
from eld_dispatch._writers.cells import Book


def read_back(values):
    book = Book()
    book.new_sheet("cells").put_down(1, 1, values)
    saved = CalamineWorkbook.from_filelike(io.BytesIO(book.finish()))
    sheet = saved.get_sheet_by_name("cells", load_merged_cells=False)
    return [row[0] for row in sheet.to_python()]


def test_numbers_keep_every_digit():
    random = np.random.default_rng(0)
    numbers = random.normal(size=500) * 10.0 ** random.integers(-300, 300, 500)
    values = [0.1 + 0.2, np.float64(1 / 3), np.int64(7), True, *numbers.tolist()]
    assert read_back(values) == values


def test_text_stays_text():
    texts = ["=1+1", "{=A1}", "007", "#N/A", "http://example.com", "<r><t>a</t></r>", "_x0041_", " a & b ", "a\nb"]
    assert read_back(texts) == texts


def test_what_is_not_a_number_leaves_its_cell_empty():
    assert read_back([1, np.nan, np.inf, None, "", 2]) == [1, "", "", "", "", 2]


def test_rows_past_the_end_of_a_sheet_are_refused():
    with pytest.raises(CaseError, match="demand table is larger than a worksheet"):
        Book().new_sheet("demand").put_down(1_048_576, 1, [1, 2])


def test_a_title_that_looks_like_a_reference_is_shown_as_text():
    book = Book()
    sheet = book.new_sheet("cells")
    charts.lines_chart(sheet, 2, 1, "Unit!A1", "MW").place(sheet, 1, 4)
    chart = zipfile.ZipFile(io.BytesIO(book.finish())).read("xl/charts/chart1.xml").decode()
    assert "<a:t>Unit!A1</a:t>" in chart.replace("\N{WORD JOINER}", "")
