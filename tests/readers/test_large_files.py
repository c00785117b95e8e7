import pytest

import eld_dispatch as eld
from eld_dispatch._readers.meaning.hints import Hints

HEADER = "unit,pmin,pmax,cost_const,cost_linear,cost_quad\n"


def unit(index):
    return f"G{index},10,{100 + index},50,{5 + index / 100},0.002\n"


def written(tmp_path, text):
    path = tmp_path / "fleet.csv"
    path.write_text(text)
    return path


def problems(path, **options):
    with pytest.raises(eld.CaseError) as error:
        eld.load_case(path, **options)
    return error.value.problems


def test_cells_with_one_fault_share_a_line(tmp_path):
    rows = "".join(f"G{index},10,big{index},50,8,0.002\n" for index in range(412))
    (line,) = problems(written(tmp_path, HEADER + rows))
    assert "fleet.csv, cells C2, C3 and 410 more: " in line
    assert "pmax of unit 'G0' is not a finite number: 'big0'" in line


def test_different_faults_keep_their_own_lines(tmp_path):
    rows = "".join(f"G{index},10,big,50,8,0.002\n" for index in range(9)) + "H,10,,50,8,0.002\n"
    folded, single = problems(written(tmp_path, HEADER + rows))
    assert "cells C2, C3 and 7 more" in folded
    assert "cell C11: pmax of unit 'H' is empty" in single


def test_columns_come_before_cells(tmp_path):
    path = written(tmp_path, "unit,pmin,pmax,cost_quad\nG1,low,100,0.002\nG1,10,200,0.003\n")
    first, *others = problems(path)
    assert "cost_linear" in first
    assert any("cell B2" in line for line in others)


def test_a_header_over_every_unit_is_one_table(tmp_path):
    path = written(tmp_path, "".join(HEADER + unit(index) for index in range(1500)))
    assert len(eld.load_case(path).unit_names) == 1500


@pytest.mark.parametrize(
    "filler",
    ["some words on line{0}, and more words after line{0}\n", "hour,load\n{0},500\n\n"],
    ids=["prose", "tables"],
)
def test_units_beyond_the_search_are_not_dropped_in_silence(tmp_path, filler):
    between = "".join(filler.format(index) for index in range(5000))
    text = HEADER + unit(1) + unit(2) + "\nhour,load\n1,100\n\nname,max,min\n" + between + HEADER + unit(3)
    lines = problems(written(tmp_path, text))
    assert any("a sheet or file of their own" in line or "not part of the table" in line for line in lines)


def test_text_that_is_no_table_is_not_searched_to_its_end(tmp_path, monkeypatch):
    asked = []
    header = Hints.header
    monkeypatch.setattr(Hints, "header", lambda self, text: asked.append(text) or header(self, text))
    path = written(tmp_path, "".join(f"the load on line {index}, at most {index} or so\n" for index in range(40_000)))
    (line,) = problems(path)
    assert "no table of units" in line
    assert len(asked) < 20_000
