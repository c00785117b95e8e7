import numpy as np
import pandas as pd
import pytest
from sheets import HEADER, ROWS, TABLE, assert_is_the_fleet, save

import eld_dispatch as eld

TOTAL = ["Total", 230, 2090]
UNITS_ROW = [None, "MW", "MW", "$/h", "$/MWh", "$/MW²h"]


def beside(left, right, gap=1):
    height = max(len(left), len(right))
    left, right = ([*rows, *[[]] * (height - len(rows))] for rows in (left, right))
    return [[*a, *[None] * (6 + gap - len(a)), *b] for a, b in zip(left, right, strict=True)]


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


LAYOUTS = {
    "titles": ([["Winter study"], ["Prepared", 2024], [], *TABLE], None),
    "starts anywhere": ([[], [], *([None, None, *row] for row in TABLE)], None),
    "row of units": ([HEADER, UNITS_ROW, *ROWS], None),
    "empty rows": ([HEADER, [], *ROWS[:2], [], [], *ROWS[2:]], None),
    "empty column": ([[*row[:3], None, *row[3:]] for row in TABLE], None),
    "totals": ([*TABLE, TOTAL], None),
    "all columns summed": ([*TABLE, ["SUM:", *np.sum([row[1:] for row in ROWS], axis=0).tolist()]], None),
    "unlabelled totals": ([*TABLE, [None, 230, 2090]], None),
    "subtotals": ([HEADER, *ROWS[:2], ["Subtotal", 160, 1690], [], ["Gas units"], *ROWS[2:], TOTAL], None),
    "footnotes": ([*TABLE, ["* estimated"], ["Source: annual report", 2023], [], ["Checked"]], None),
    "grouped headers": (
        [["Unit", "Limits (MW)", None, "Cost coefficients"], [None, "Min", "Max", "a", "b", "c"], *ROWS],
        None,
    ),
    "numbered rows": ([["No.", "Name", *HEADER[1:]], *([index + 1, *row] for index, row in enumerate(ROWS))], None),
    "transposed": (turned(TABLE), None),
    "transposed with units, totals and a title": (
        [["Fleet"], [], *turned([HEADER, UNITS_ROW, *ROWS, [*TOTAL, None, None, None]])],
        None,
    ),
    "demand below": ([*TABLE, [], ["Demand (MW)", 800]], [800]),
    "demand right below": ([*TABLE, ["Total demand", 800, "MW"]], [800]),
    "demand above": ([["Load:", None, 0.8, "GW"], [], *TABLE], [800]),
    "demand in a sentence": ([*TABLE, [], ["PD = 800 MW"]], [800]),
    "demand beside": (beside(TABLE, [["Demand", 800]]), [800]),
    "demand beside a row": (beside(TABLE, [[], [], ["Demand", 800]]), [800]),
    "demand as a column": (beside(TABLE, [["Demand"], [800]], gap=0), [800]),
    "profile beside": (
        beside(TABLE, [["Hour", "Load (MW)"], *([hour, 700 + hour] for hour in range(7))]),
        [*range(700, 707)],
    ),
    "profile below": ([*TABLE, [], ["Hour", "Demand"], [1, 800], [2, 650], ["Total", 1450]], [800, 650]),
    "profile across": (
        [*TABLE, [], ["Hour", 1, 2, 3, 4, 5, 6], ["Demand", 800, 650, 600, 610, 620, 630]],
        [800, 650, 600, 610, 620, 630],
    ),
    "groups": ([HEADER, ["Coal"], *ROWS[:2], ["Riverside"], *ROWS[2:]], None),
    "a group by its fuel": ([HEADER, *ROWS[:2], ["Gas turbines"], HEADER, *ROWS[2:]], None),
    "a header for each group": ([["Coal"], HEADER, *ROWS[:2], [], ["Gas units"], HEADER, *ROWS[2:]], None),
    "halves side by side": ([HEADER * 2, ROWS[0] + ROWS[2], ROWS[1] + ROWS[3]], None),
    "uneven halves with a gap": (beside(TABLE[:4], [HEADER, ROWS[3]]), None),
    "profile in pairs of columns": (
        [*TABLE, [], ["Hour", "Load"] * 2, [1, 500, 2, 600], [3, 700]],
        [500, 600, 700],
    ),
    "timed profile in pairs of columns": (
        [*TABLE, [], ["Time", "Load"] * 2, ["00:00", 500, "02:00", 700], ["01:00", 600, "03:00", 650]],
        [500, 600, 700, 650],
    ),
    "profile in bands": (
        [*TABLE, [], ["Hour", 1, 2, 3, 4], ["Load", 5, 6, 7, 8], ["Hour", 5, 6, 7, 8], ["Load", 4, 3, 2, 1]],
        [5, 6, 7, 8, 4, 3, 2, 1],
    ),
    "transposed with demand": ([*turned(TABLE), ["Demand", 800]], [800]),
}


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(tmp_path, name, suffix):
    rows, demand = LAYOUTS[name]
    assert_is_the_fleet(eld.load_case(save(tmp_path / f"f{suffix}", rows)), demand)


def test_parts_on_sheets_of_any_name_are_joined_by_unit(tmp_path):
    limits, costs = [row[:3] for row in TABLE], [[row[0], *row[3:]] for row in [HEADER, *ROWS[::-1]]]
    sheets = {"Notes": [["hello"]], "Kosten": costs, "Profile": [["t", "Pd"], [1, 800]], "Grenzen": limits}
    case = eld.load_case(save(tmp_path / "f.xlsx", sheets))
    assert_is_the_fleet(case, [800])
    assert "Unused sheets: Notes." in case.notes
    with pytest.raises(eld.CaseError, match="'Süd 1' has no row"):
        eld.load_case(save(tmp_path / "f.xlsx", sheets | {"Kosten": costs[:-1]}))


@pytest.mark.parametrize(
    "rows",
    [
        [["Parameter", "Value", "Unit"], ["Demand", 0.8, "GW"], ["Base", 100, "MVA"]],
        [["Parameter", "Unit", "Value"], ["Base", "MVA", 100], ["Demand", "GW", 0.8]],
        [["Description", "Symbol", "Value", "Unit"], ["Power demand", "PD", 800, "MW"]],
    ],
)
def test_demand_in_a_list_of_parameters(tmp_path, rows):
    assert_is_the_fleet(eld.load_case(save(tmp_path / "f.xlsx", {"Data": TABLE, "Parameters": rows})), [800])


def test_a_printed_data_frame(tmp_path):
    (tmp_path / "f.txt").write_text(pd.DataFrame(ROWS, columns=HEADER).set_index("Unit").to_string(), encoding="utf-8")
    assert_is_the_fleet(eld.load_case(tmp_path / "f.txt"))


@pytest.mark.parametrize("plants", [["Ash", "Ash", "Elm", "Elm"], ["Ash", None, "Elm", None]])
def test_units_numbered_within_their_plants(tmp_path, plants):
    rows = [[plant, unit, *row[1:]] for plant, unit, row in zip(plants, [1, 2, 1, 2], ROWS, strict=True)]
    case = eld.load_case(save(tmp_path / "f.xlsx", [["Plant", *HEADER], *rows]))
    assert (case.unit_names, case.notes) == (("Ash 1", "Ash 2", "Elm 1", "Elm 2"), [])


def test_parts_are_joined_by_number_where_their_names_differ(tmp_path):
    limits = [["No", "Name", *HEADER[1:3]], *([i, f"G{i}", *row[1:3]] for i, row in enumerate(ROWS, start=1))]
    costs = [["No", "Station", *HEADER[3:]], *([i, *ROWS[i - 1][:1], *ROWS[i - 1][3:]] for i in (4, 2, 3, 1))]
    valves = [["Unit", "valve_amp", "valve_freq"], [3, 100, 0.04], [1, 50, 0.05]]
    curves = eld.load_case(save(tmp_path / "f.xlsx", {"a": limits, "b": costs, "c": valves}))._system.curves
    assert (curves.cost_linear.tolist(), curves.valve_amp.tolist()) == ([row[4] for row in ROWS], [50, 0, 100, 0])


def test_two_demands_are_not_guessed_between(tmp_path):
    case = eld.load_case(
        save(tmp_path / "f.xlsx", {"a": TABLE, "Winter": [["Demand", 900]], "Summer": [["Demand", 700]]})
    )
    with pytest.raises(eld.CaseError, match=r"several places.*--demand"):
        eld.solve(case)
    assert eld.solve(case, demand=800).status == "optimal"


B = np.array([[3, 1, 0, 0], [1, 9, 2, 0], [0, 2, 12, -1], [0, 0, -1, 15]]) * 1e-5
B0, NAMES, BACK = [1e-3, 0, -2e-3, 4e-3], [row[0] for row in ROWS], slice(None, None, -1)
LOSS_SHEETS = {
    "bare": {"B": [*B.tolist(), B0, [0.5]]},
    "any name": {"Sheet9": [*B.tolist(), [], ["B0", *B0], ["B00", 0.5]]},
    "numbered": {
        "Loss coefficients": [
            [None, 1, 2, 3, 4],
            *([i + 1, *row] for i, row in enumerate(B.tolist())),
            ["B0", *B0],
            ["B00", 0.5],
        ]
    },
    "named in another order": {
        "losses": [
            ["Kron"],
            ["unit", *NAMES[BACK]],
            *([n, *row] for n, row in zip(NAMES[BACK], B[BACK, BACK].tolist(), strict=True)),
            ["B0", *B0[BACK]],
            ["B00", 0.5],
        ]
    },
    "three sheets": {"B00": [[0.5]], "B": B.tolist(), "B0": [[value] for value in B0]},
    "B0 by name, down": {
        "B": B.tolist(),
        "B0": [["Unit", "B0"], *zip(NAMES[BACK], B0[BACK], strict=True)],
        "B00": [[0.5]],
    },
    "B0 by name, across": {"B": B.tolist(), "B0": [NAMES[BACK], B0[BACK]], "B00": [[0.5]]},
    "B0 as the last column": {
        "losses": [
            [None, *NAMES, "B0"],
            *([n, *row, b0] for n, row, b0 in zip(NAMES[BACK], B[BACK].tolist(), B0[BACK], strict=True)),
            ["B00", 0.5],
        ]
    },
    **{
        f"in the units table from {headers[0]}": {
            "Data": [
                [*HEADER, *headers, "B0"],
                *([*unit, *row, b0] for unit, row, b0 in zip(ROWS, B.tolist(), B0, strict=True)),
                [],
                ["B00", 0.5],
            ]
        }
        for headers in (["B1", "B2", "B3", "B4"], NAMES, [1, 2, 3, 4], ["B matrix", None, None, None])
    },
    "under the units, untitled": {"Data": [*TABLE, [], *B.tolist(), ["B0", *B0], ["B00", 0.5]]},
    "under the units, as equations": {
        "Data": [*TABLE, [], ["B =", *B[0]], *([None, *row] for row in B[1:]), [], ["B0 =", *B0], ["B00 =", 0.5]]
    },
    "under the units": {"Data": [*TABLE, [], ["B matrix"], *B.tolist(), ["B0"], B0, ["B00", 0.5]]},
}


@pytest.mark.parametrize("name", LOSS_SHEETS)
def test_loss_tables(tmp_path, name):
    case = eld.load_case(save(tmp_path / "f.xlsx", {"Data": TABLE} | LOSS_SHEETS[name]))
    assert_is_the_fleet(case)
    losses = case._system.losses
    assert (losses.b[0], losses.b0[0].tolist(), losses.b00[0]) == (pytest.approx(B), B0, 0.5)


def test_a_per_unit_matrix_in_its_own_file_needs_its_base(cli, tmp_path):
    arguments = ["solve", save(tmp_path / "f.csv", TABLE), "--demand", 800, "--json", "--b-matrix"]
    per_unit, in_mw = save(tmp_path / "pu.csv", (B * 100).tolist()), save(tmp_path / "mw.csv", B.tolist())
    assert "--loss-base" in cli(*arguments, per_unit).err
    assert cli(*arguments, per_unit, "--loss-base", 100).json["cost"] == pytest.approx(
        cli(*arguments, in_mw).json["cost"]
    )


@pytest.mark.parametrize(
    "content",
    [
        "800.5\n650\n",
        "demand\n800,5\n650\n",
        "1,800.5\n2,650\n",
        "Zeit;Leistung\na;800,5\nb;650\n",
        "Hour,Load (GW)\n1,0.8005\n2,0.65\n",
    ],
)
def test_demand_files(tmp_path, content):
    (tmp_path / "d.csv").write_text(content)
    assert eld.solve("3unit", tmp_path / "d.csv").periods.demand_mw.tolist() == pytest.approx([800.5, 650])


@pytest.mark.parametrize("above", ["", "1,2,3\n", "00:00,01:00,02:00\n"])
def test_a_demand_file_that_runs_across(tmp_path, above):
    (tmp_path / "d.csv").write_text(above + "800.5,650,700\n")
    assert eld.solve("3unit", tmp_path / "d.csv").periods.demand_mw.tolist() == [800.5, 650, 700]


def test_the_template_solves_and_is_not_written_over(cli):
    assert cli("template", "t.xlsx").code == 0
    run = cli("solve", "t.xlsx", "--json")
    assert (run.json["status"], run.json["notes"]) == ("optimal", [])
    assert cli("template", "t.xlsx").code == 2
