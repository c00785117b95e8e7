"""Zones, fuels, ramps, availability and dispatches, as papers and utilities lay them out."""

import pytest
from sheets import HEADER, ROWS, TABLE, assert_is_the_fleet, save

import eld_dispatch as eld
from eld_dispatch._components.ramps import Ramps

NAMES = [row[0] for row in ROWS]
WRITTEN = [["Unit", "Prohibited zones"], [NAMES[0], "[210 240] [370 420]"], [NAMES[2], "80-90"]]
EDGES = [[210, 240, 370, 420], [], [80, 90], [0, 0]]
ZONES = {
    "written below": {"Data": [*TABLE, [], ["Table 2"], *WRITTEN]},
    "written on any sheet": {"Data": TABLE, "Table 2": WRITTEN},
    "written on their own sheet": {"Data": TABLE, "Prohibited zones": WRITTEN},
    "a column each": {
        "Data": [*TABLE, [], ["Unit", "Zone 1", "Zone 2"], [NAMES[0], "[210 240]", "[370 420]"], [NAMES[2], "[80 90]"]]
    },
    "a column for each edge": {
        "Data": [
            [*HEADER, "POZ1 min", "POZ1 max", "POZ2 min", "POZ2 max"],
            *([*row, *edges] for row, edges in zip(ROWS, EDGES, strict=True)),
        ]
    },
    "edges in any order": {
        "Data": [
            [*HEADER, "POZ1 max", "POZ1 min", "POZ2 max", "POZ2 min"],
            *([*row, *edges[1::-1], *edges[:1:-1]] for row, edges in zip(ROWS, EDGES, strict=True)),
        ]
    },
    "named once": {
        "Data": TABLE,
        "zones": [["unit", "low", "high"], [NAMES[0], 210, 240], [None, 370, 420], [NAMES[2], 80, 90]],
    },
}


@pytest.mark.parametrize("name", ZONES)
def test_zones(tmp_path, name):
    case = eld.load_case(save(tmp_path / "f.xlsx", ZONES[name]))
    assert_is_the_fleet(case)
    zones = case._system.zones
    assert list(zip(zones.unit, zones.low, zones.high, strict=True)) == [(0, 210, 240), (0, 370, 420), (2, 80, 90)]


def test_ramps_below_the_units(tmp_path):
    rows = [*TABLE, [], ["Unit", "P0", "UR", "DR"], *([name, 100, 10 + row, 5] for row, name in enumerate(NAMES))]
    assert Ramps.of(eld.load_case(save(tmp_path / "f.csv", rows))._system).ramp_up.tolist() == [10, 11, 12, 13]


RANGES = [["Gas", 10, 50, 0, 1, 0], ["Oil", 50, 100, 0, 3, 0], ["Gas", 20, 100, 0, 2, 0]]


@pytest.mark.parametrize(("header", "names"), [("Unit", "AAB"), ("Plant", "AAB"), ("Unit", ["A", None, "B"])])
def test_fuel_ranges_in_the_units_table(tmp_path, header, names):
    rows = [[header, "Fuel", *HEADER[1:]], *([name, *row] for name, row in zip(names, RANGES, strict=True))]
    result = eld.solve(save(tmp_path / "f.csv", rows), 120, method="exact")
    assert (result.cost, len(result.units)) == (pytest.approx(50 * 1 + 70 * 2), 2)


def test_a_repeated_name_is_no_fuel_range_unless_the_ranges_meet(tmp_path):
    rows = [["Unit", "Fuel", *HEADER[1:]], *([name, *row] for name, row in zip("ABB", RANGES, strict=True))]
    with pytest.raises(eld.CaseError, match="duplicate unit name 'B'"):
        eld.load_case(save(tmp_path / "f.csv", rows))


@pytest.mark.parametrize(
    "rows",
    [
        [["Hour", "River (MW)"], [1, 60], [2, "OUT"]],
        [["Unit", 1, 2], ["River", 60, 0]],
    ],
)
def test_availability(tmp_path, rows):
    case = eld.load_case(save(tmp_path / "f.csv", TABLE)).with_availability(save(tmp_path / "a.csv", rows))
    assert case.with_demand([900, 900])._system.upper_mw[:, 2].tolist() == [60, 0]


def test_availability_on_a_sheet_of_a_like_name(tmp_path):
    sheets = {"Available units": TABLE, "Unit availability": [["Hour", "River"], [1, 60]]}
    assert eld.load_case(save(tmp_path / "f.xlsx", sheets)).with_demand(900)._system.upper_mw[0, 2] == 60


def test_a_status_in_words(tmp_path):
    words = ["Operating", "Retired", "Online", "Offline"]
    rows = [[*HEADER, "Unit Status"], *([*row, word] for row, word in zip(ROWS, words, strict=True))]
    assert eld.load_case(save(tmp_path / "f.csv", rows))._system.units.in_service.tolist() == [True, False] * 2


def test_a_fleet_that_goes_on_on_the_next_sheet(tmp_path):
    case = eld.load_case(save(tmp_path / "f.xlsx", {"Table 1": TABLE[:3], "Table 1 (cont.)": [HEADER, *ROWS[2:]]}))
    assert_is_the_fleet(case)
    assert not any("Unused" in note for note in case.notes)


def test_pandapower_tables_are_joined_by_element(tmp_path):
    gen = [[None, "bus", "min_p_mw", "max_p_mw"], [0, 1, 0, 50], [1, 0, 0, 80]]
    costs = [[None, "element", "cp0_eur", "cp1_eur_per_mw"], [0, 1, 0, 7], [1, 0, 0, 3]]
    curves = eld.load_case(save(tmp_path / "f.xlsx", {"gen": gen, "poly_cost": costs}))._system.curves
    assert (curves.pmax.tolist(), curves.cost_linear.tolist()) == ([50, 80], [3, 7])


def test_demand_by_day_and_hour(tmp_path):
    rows = [["Date", *(f"HE{hour}" for hour in range(1, 25)), "Total"]]
    rows += [[f"2025-01-0{day}", *range(400 + 24 * day, 424 + 24 * day), 9999] for day in (1, 2)]
    assert eld.solve("3unit", save(tmp_path / "d.csv", rows)).periods.demand_mw.tolist() == [*range(424, 472)]


@pytest.mark.parametrize(
    ("labels", "words"),
    [(["06-Jan-25 00:00", "06-Jan-25 00:30"], "lasts 0.5 h"), (["0-4", "4-8"], "not read"), ([0, 0.5], "not read")],
)
def test_the_length_of_a_period_is_told(tmp_path, labels, words):
    rows = [["Hour", "Load"], *([label, 500] for label in labels)]
    assert any(words in note for note in eld.solve("3unit", save(tmp_path / "d.csv", rows)).notes)


def test_a_duration_column_is_not_passed_over(tmp_path):
    with pytest.raises(eld.CaseError, match="period_hours"):
        eld.solve("3unit", save(tmp_path / "d.csv", [["Period", "Duration (h)", "Load"], ["Night", 8, 500]]))


@pytest.mark.parametrize(
    "rows",
    [
        [["Unit", "Proposed"], ["P2 (MW)", 20], ["P1 (MW)", 50], ["Total power (MW)", 70], ["Cost ($/h)", 1]],
        [["Hour", "P2", "P1", "Total"], [1, 20, 50, 70]],
    ],
)
def test_a_dispatch_from_a_paper(tmp_path, rows):
    case = eld.Case.from_frames({"unit": [1, 2], "pmax": 100, "cost_linear": [1, 2]}, 70)
    assert eld.check(case, save(tmp_path / "d.csv", rows)).cost == 90
