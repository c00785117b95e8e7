"""Availability in MW or in shares, in any layout over time."""

import re
import shlex

import pytest

import eld_dispatch as eld

UNITS = {"unit": ["Wind", "Gas"], "pmax": [200, 500], "cost_linear": [0, 10]}
DEMAND = {"Hour Ending": ["01/06/2025 23:00", "01/06/2025 24:00"], "Load": [300, 300]}


def upper_limits(case):
    return case._system.upper_mw[:, 0].tolist()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "period,Wind\n1,100\n2,50\n"),
        ("a.csv", "period,Wind\n1,0.5\n2,0.25\n"),
        ("a.csv", "period,Wind (%),Gas (MW)\n1,50,400\n2,25,400\n"),
        ("a.csv", "period,Wind\n1,50%\n2,25%\n"),
        ("generators-p_max_pu.csv", "snapshot,Wind\n2025-01-06 23:00:00,0.5\n2025-01-07 00:00:00,0.25\n"),
        ("a.csv", "Year,Month,Day,Period,Wind\n2025,1,6,22,7\n2025,1,6,23,100\n2025,1,6,24,50\n2025,1,7,1,9\n"),
        ("a.csv", "Time,Wind\n2025-01-07 00:00,50\n2025-01-06 23:00,100\n"),
        ("a.csv", "period,unit,available_mw\n1,Wind,100\n1,Gas,400\n2,Wind,50\n"),
        ("a.csv", "unit,hour,Availability (%)\nWind,1,50\nWind,2,25\n"),
        ("a.csv", "Time_Index,Wind,Gas\n1,0.5,1\n2,0.25,1\n"),
    ],
)
def test_layouts(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    case = eld.Case.from_frames(UNITS)
    assert upper_limits(case.with_demand(DEMAND).with_availability(tmp_path / name)) == [100, 50]
    assert upper_limits(case.with_availability(tmp_path / name).with_demand(DEMAND)) == [100, 50]


@pytest.mark.parametrize("saved", ["case.xlsx", "case"])
def test_a_saved_case_stays_in_mw(tmp_path, saved):
    case = eld.Case.from_frames(UNITS, [300, 300], availability={"period": [1, 2], "Wind (MW)": [0.5, 0.25]})
    case.save(tmp_path / saved)
    assert upper_limits(eld.load_case(tmp_path / saved)) == [0.5, 0.25]


def test_shares_beside_mw_are_not_guessed():
    with pytest.raises(eld.CaseError, match=r"Wind \(pu\)"):
        eld.Case.from_frames(UNITS, 300, availability={"period": [1], "Wind": [0.5], "Gas": [400]})


@pytest.mark.parametrize("text", ["period,Wind,Old mill\n1,100,5\n", "hour,unit,day ahead,final\n1,Wind,100,90\n"])
def test_each_suggested_option_runs(cli, tmp_path, text):
    (tmp_path / "f.csv").write_text("unit,pmax,cost_linear\nWind,200,0\nGas,500,10\n")
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(eld.CaseError, match=r"a\.csv.*") as caught:
        eld.load_case(tmp_path / "f.csv").with_availability(tmp_path / "a.csv")
    options = re.findall(r"--columns .*", str(caught.value))
    assert options
    for option in options:
        given = ["--demand", 300, "--availability", tmp_path / "a.csv", *shlex.split(option)]
        assert cli("solve", tmp_path / "f.csv", "--no-report", *given).code == 0
