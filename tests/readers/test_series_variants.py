"""One load and one availability, as different people write them down."""

import pandas as pd
import pytest

import eld_dispatch as eld

UNITS = {"unit": ["Ridge wind", "Gas"], "pmax": [200, 5000], "cost_linear": [0, 10]}
NORTH, MIDDLE, SOUTH = [112, 105, 131, 168], [86, 81, 97, 122], [54, 50, 63, 80]
TOTAL = [252, 236, 291, 370]
HOURS, DAY = [1, 2, 3, 4], ["2031-05-14"] * 4


def table(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.fixture
def file(tmp_path):
    def write(text, name="load.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def case_with(path):
    return eld.Case.from_frames(UNITS).with_demand(path)


@pytest.mark.parametrize("style", ["%d%b%Y:%H:%M:%S", "%Y%m%d %H%M", "%Y%m%d%H%M", "%d.%m.%Y %H.%M", "%Y-%m-%d_%Hh%M"])
def test_styles_of_timestamps(file, style):
    stamps = pd.date_range("2031-05-14 05:00", periods=4, freq="30min").strftime(style)
    system = case_with(file(table("Timestamp,Load", stamps[::-1], TOTAL[::-1])))._system
    assert (system.demand.demand_mw.tolist(), system.period_hours) == (TOTAL, 0.5)


@pytest.mark.parametrize(
    "text",
    [
        table("TAC,Hour,mw", ["UP"] * 4 + ["BAY"] * 4 + ["HILL"] * 4, HOURS * 3, NORTH + MIDDLE + SOUTH),
        table("Season,Hour,Load", ["Wet", "Wet", "Dry", "Dry"], [1, 2, 1, 2], TOTAL),
        table("Hour,GRIDCO,Urban load,Rural,Port", HOURS, TOTAL, NORTH, MIDDLE, SOUTH),
        table("Hour,Load,Units", HOURS, [mw / 1000 for mw in TOTAL], ["GW"] * 4),
        "All values in kW\n" + table("Hour,Load", HOURS, [mw * 1000 for mw in TOTAL]),
        table("Hour,Demand incl. losses (MW)", HOURS, TOTAL),
        table("Date,HE,Load", ["3/9/2031"] * 5, [*HOURS, 5], [*TOTAL[:2], 0, *TOTAL[2:]]),
        table("Date,Hour Ending,Load", ["11/02/2031"] * 4, [1, 2, 25, 3], TOTAL),
    ],
)
def test_layouts_of_one_load(file, text):
    assert case_with(file(text))._system.demand.demand_mw.tolist() == pytest.approx(TOTAL)


@pytest.mark.parametrize("headers", ["Urban load,Rural,Port", "Prelim load,Final load,Revised load"])
def test_doubtful_columns_are_refused(file, headers):
    with pytest.raises(eld.CaseError, match="--columns"):
        case_with(file(table(f"Hour,{headers}", HOURS, NORTH, MIDDLE, SOUTH)))


def test_a_settlement_period_is_half_an_hour(file):
    assert case_with(file(table("Date,Settlement Period,ND", DAY, HOURS, TOTAL)))._system.period_hours == 0.5


def test_a_date_and_an_hour_keep_their_labels_and_are_matched_by_time(file):
    case = case_with(file(table("Date,HE,Load", DAY, HOURS, TOTAL)))
    assert case._system.demand.periods == tuple(f"2031-05-14 {hour}" for hour in HOURS)
    wind = table("Time,Ridge wind", [f"2031-05-14 0{hour}:00" for hour in range(5)], [10, 20, 30, 40, 99])
    assert eld.solve(case.with_availability(file(wind, "wind.csv"))).cost == pytest.approx(10 * (sum(TOTAL) - 100))


@pytest.mark.parametrize(
    "text",
    [
        table("Hour,ridge_wind CF", HOURS, [0.1, 0.2, 0.3, 0.4]),
        table("Hour,Ridge wind (%)", HOURS, [10, 20, 30, 40]),
        table(",Ridge wind", range(4), [0.1, 0.2, 0.3, 0.4]),
        "Availability in % of capacity\n" + table("Hour,Ridge wind", HOURS, [10, 20, 30, 40]),
    ],
)
def test_shares(file, text):
    case = case_with(file(table("Hour,Load", HOURS, TOTAL))).with_availability(file(text, "wind.csv"))
    assert eld.solve(case).cost == pytest.approx(10 * (sum(TOTAL) - 200))


def test_the_availability_of_a_saved_folder_is_in_mw(file):
    file("setting,value\nformat_version,1\n", "settings.csv")
    wind = file(table("period,Ridge wind", HOURS, [0.1, 0.2, 0.3, 0.4]), "availability.csv")
    case = case_with(file(table("Hour,Load", HOURS, TOTAL))).with_availability(wind)
    assert eld.solve(case).cost == pytest.approx(10 * (sum(TOTAL) - 1))


def test_zones_beside_a_shorter_fleet(file):
    text = "unit,pmax,cost_linear,Hour,North load,South load\nA,500,10,1,90,30\nB,500,12,2,100,40\n,,,3,120,45\n"
    assert eld.load_case(file(text))._system.demand.demand_mw.tolist() == [120, 140, 165]
