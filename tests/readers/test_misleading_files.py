"""Files that invite a confident wrong reading."""

import pytest
from sheets import HEADER, ROWS, TABLE, assert_is_the_fleet, save

import eld_dispatch as eld

LETTERS = [[*HEADER[:3], "a", "b", "c"], *ROWS]
SUMS = [230, 2090, 2045.5, 36.425, 0.0352]


def headed(*costs):
    return [[*HEADER[:3], *costs], *([*row, 2][: 3 + len(costs)] for row in ROWS)]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (headed("a ($/h)", "b ($/MWh)", "c ($/MW2h)", "Fuel price ($/MMBtu)"), "already in money"),
        (headed("a (MBtu/h)", "b (MBtu/MWh)", "c (MBtu/MW2h)", "Fuel price ($/ton)"), "another measure"),
        (headed("Fixed cost ($/year)", *HEADER[4:]), "not understood"),
        (headed(*HEADER[3:5], "Quadratic (x10^-3)"), "not understood"),
        (headed(*HEADER[3:5], "c*1000"), "not understood"),
        (headed("a2", "a1", "a0"), "--coefficients"),
        ([[*HEADER, "Ramp rate"], *([*row, 0.25] for row in ROWS)], "share of capacity"),
        ([["All powers in kW"], *TABLE], "not applied"),
        ([*LETTERS, ["Note: c is given x 10^-3"]], "not applied"),
        ([["F = a + bP + 0.5*c*P^2"], *LETTERS], "not a cost of the form"),
        ([["Incremental cost: IC = a + bP"], *LETTERS], "not a cost of the form"),
        ([HEADER, *ROWS[:2], ["Summit"], *ROWS[2:]], "Summit"),
        ([HEADER, ["North 1"], *ROWS], "North 1"),
        ([HEADER, *ROWS[:2], [], ["Retired units"], *ROWS[2:]], "would be dispatched"),
        ([HEADER, *ROWS[:2], [], ["Planned"], HEADER, *ROWS[2:]], "keep one"),
        ([["Case A"], HEADER, *ROWS[:2], [], ["Case B"], HEADER, *ROWS[2:]], "keep one"),
        ([*TABLE, [], *TABLE[:3]], "keep one"),
        ([HEADER * 2, ROWS[0] + ROWS[2], ROWS[1] + ROWS[3], [*[None] * 6, "Total", *SUMS]], "keep one"),
        (headed(*HEADER[3:], "Loss coefficient"), "losses sheet"),
        (headed(*HEADER[3:], "B0"), "losses sheet"),
        (headed(*HEADER[3:], "No. of units"), "counts units"),
        (headed(*HEADER[3:], "Available capacity (MW)"), "differs from pmax"),
        ([HEADER, *([name, *row[1:]] for name, row in zip([1, "2-4", 5, 6], ROWS, strict=True))], "several units"),
        ([*TABLE, [], ["PL = 0.0002 P1^2 + 0.0003 P2^2"]], "loss formula"),
        ([["Fuel price: 3.5"], *headed("a (MBtu/h)", "b (MBtu/MWh)", "c (MBtu/MW2h)")], "fuel_price column"),
        ([*TABLE, ["Summit", 50, 200]], "Summit"),
        ([*TABLE, ["Lake Road CT 3", None, 200]], "Lake Road"),
        ([*TABLE, [], ["B matrix (x 10^-3)"], *[[0.01] * 4] * 4], "scales the loss table"),
    ],
)
def test_refused(tmp_path, rows, words):
    with pytest.raises(eld.CaseError, match=words):
        eld.load_case(save(tmp_path / "f.csv", rows))


@pytest.mark.parametrize(
    ("rows", "demand"),
    [
        ([*TABLE, ["Keseluruhan", *SUMS]], None),
        ([["Test fleet (10-unit system), 3 x 100 MW (100 MVA base)"], *TABLE, ["PD = P1 + P2 + P3 + P4"]], None),
        ([HEADER, ["Total", *SUMS], *ROWS], None),
        ([*TABLE, [], ["Hour", "Load"] * 2, [1, 500, 1, 700], [2, 600, 2, 650]], None),
        ([*TABLE, [], ["Hour", "Load"] * 2, [1, 500, 7, 700], [2, 600, 8, 650]], None),
        ([*TABLE, ["Max", 100, 1450, 1410.5, 11.6, 0.0124]], None),
        ([HEADER, [1, 2, 3, 4, 5, 6], *ROWS], None),
        ([*TABLE, ["#G5", 1, 90, 5, 6, 0.1]], None),
        ([["Demand = 1,100 MW"], *TABLE], [1100]),
        ([[*HEADER, "Demand"], *([*row, 850] for row in ROWS)], [850]),
        ([[*HEADER, "Load (MW)"], *([*row, row[1]] for row in ROWS)], None),
        ([*TABLE, [], ["Hour", "Load"], [1, 500], [2, 700], [3, 600], ["Peak", 700]], [500, 700, 600]),
    ],
)
def test_read_rightly(tmp_path, rows, demand):
    assert_is_the_fleet(eld.load_case(save(tmp_path / "f.csv", rows)), demand)


def test_a_chosen_sheet_keeps_its_own_loss_matrix(tmp_path):
    sheets = {
        name: [*TABLE, [], ["B matrix"], *[[value] * 4] * 4, ["B00 = 0.5"]]
        for name, value in (("A", 1e-5), ("B side", 2e-5))
    }
    losses = eld.load_case(save(tmp_path / "f.xlsx", sheets), sheet="B side")._system.losses
    assert (losses.b[0, 0, 0], losses.b00[0]) == (2e-5, 0.5)


@pytest.mark.parametrize(
    "content",
    ["Time,Load\n00:00,\n01:00,600\n", "500,5\n600,5\n", "Time,Price ($/MWh)\n1,30\n2,40\n", "load\n500\n\n600\n"],
)
def test_doubtful_demand_files(tmp_path, content):
    (tmp_path / "d.csv").write_text(content)
    with pytest.raises(eld.CaseError):
        eld.solve("3unit", tmp_path / "d.csv")


def test_a_dispatch_is_matched_by_its_period_labels(tmp_path):
    rows = [["hour", "North", "South"], [2, 50, 20], [1, 40, 10]]
    case = eld.Case.from_frames({"unit": ["North", "South"], "pmax": 100, "cost_linear": 1}, [50, 70])
    assert eld.check(case, save(tmp_path / "d.csv", rows)).violation_mw == 0


@pytest.mark.parametrize("names", [["North", "South"], ["1", "2"]])
def test_a_dispatch_with_its_periods_across(tmp_path, names):
    rows = [["Day ahead"], ["Unit", 2, 1], [names[1], 20, 10], [names[0], 50, 40]]
    case = eld.Case.from_frames({"unit": names, "pmax": 100, "cost_linear": [1, 2]}, [50, 70])
    checked = eld.check(case, save(tmp_path / "d.csv", rows))
    assert (checked.violation_mw, checked.cost) == (0, 150)


@pytest.mark.parametrize("total", [["Total", *SUMS], ["Total", *SUMS[:2]], [None, *SUMS[:2]], [None, *SUMS]])
@pytest.mark.parametrize("first", [[1, 2, 3, 4], [None] * 4])
def test_totals_under_units_that_go_by_numbers(tmp_path, total, first):
    rows = [HEADER, *([name, *row[1:]] for name, row in zip(first, ROWS, strict=True)), total]
    assert eld.load_case(save(tmp_path / "f.xlsx", rows)).unit_names == ("1", "2", "3", "4")


@pytest.mark.parametrize("names", [[1, 2, 3], ["G1", "G2", "G3"], ["A", "B", "C"]])
def test_a_unit_that_happens_to_be_the_sum_of_the_others_is_kept(tmp_path, names):
    rows = [[name, 10 * size, 100 * size, 50 * size, size, 0.01 * size] for size, name in enumerate(names, start=1)]
    assert len(eld.load_case(save(tmp_path / "f.csv", [HEADER, *rows])).unit_names) == 3
