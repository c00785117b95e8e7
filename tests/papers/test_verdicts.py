"""Each method's verdict, against costs and losses that are worked out here from the cases' CSV files."""

import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from reference import CASES

import eld_dispatch as eld
from eld_dispatch._api.preparing import prepared
from eld_dispatch._model import Options
from eld_dispatch._readers.papers.variants import other_versions
from eld_dispatch._solvers import entry


def cost_of(case, output_mw, **changed):
    units = pd.read_csv(CASES / "csv" / case / "units.csv").fillna(0)
    for column, by_unit in changed.items():
        for unit, value in by_unit.items():
            units.loc[unit - 1, column] = value
    p = np.array(output_mw)
    ripple = np.abs(units.valve_amp * np.sin(units.valve_freq * (units.pmin - p))) if "valve_amp" in units else 0
    return float((units.cost_const + units.cost_linear * p + units.cost_quad * p**2 + ripple).sum())


def loss_of(output_mw, b00_mw=0.56):
    table, p = pd.read_csv(CASES / "csv/6unit/losses.csv", index_col=0).to_numpy(), np.array(output_mw)
    return float(p @ table[:6] @ p / 100 + table[6] @ p + b00_mw)


def balanced(others, b00_mw=0.56):
    """Unit 1 of the six takes up the demand and the loss."""
    first = 400.0
    for _ in range(30):
        first = 1263 + loss_of([first, *others], b00_mw) - sum(others)
    return [first, *others]


def column(output_mw, cost, loss=None, decimals=4):
    rows = {f"P{unit} (MW)": f"{mw:.{decimals}f}" for unit, mw in enumerate(output_mw, start=1)}
    rows |= {"Total power (MW)": f"{sum(output_mw):.{decimals}f}", "Total cost ($/h)": f"{cost:.2f}"}
    return rows | ({"Ploss (MW)": f"{loss:.{decimals}f}"} if loss else {})


def honest(output_mw, b00_mw=0.56, decimals=4):
    return column(output_mw, cost_of("6unit", output_mw), loss_of(output_mw, b00_mw), decimals)


GOOD = balanced([173.31817, 263.46283, 139.06533, 165.47341, 87.13478])
OTHER = balanced([170.12345, 261.54321, 141.98765, 168.24681, 90.13579])
SHORT = [OTHER[0] - 0.8, *OTHER[1:]]
THREE = {"Honest": honest(GOOD), "=Cheap": column(OTHER, 15440.12, loss_of(OTHER)), "<b>Short": honest(SHORT)}


def test_one_false_cost_and_one_broken_balance(cli, monkeypatch):
    solves, run_stages = [], entry.solving.run_stages
    monkeypatch.setattr(entry.solving, "run_stages", lambda *given: solves.append(1) or run_stages(*given))
    pd.DataFrame(THREE).to_csv("table.csv")
    run = cli("check", "6unit", "table.csv", "--json")
    good, cheap, short = run.json["methods"]
    assert (run.code, run.json["all_hold"], len(solves)) == (3, False, 1)
    assert [own["verdict"] for own in (good, cheap, short)] == ["holds", "false claim", "breaks a rule"]
    assert (cheap["claimed_cost"], cheap["cost"]) == (15440.12, pytest.approx(cost_of("6unit", OTHER), abs=0.01))
    assert [(own["figure"], own["below_bound"]) for own in cheap["claims"] if not own["holds"]] == [("cost", True)]
    assert short["broken_rules"] == ["power balance"] and all(own["holds"] for own in short["claims"])
    assert short["violation_mw"] == pytest.approx(1263 + loss_of(SHORT) - sum(SHORT), abs=1e-3)
    assert short["loss_mw"] == pytest.approx(loss_of(SHORT), abs=1e-4)
    assert run.json["least_cost"] == pytest.approx(15449.899525)


def test_the_reports_keep_names_as_text(cli):
    pd.DataFrame(THREE).T.to_csv("table.csv")
    run = cli("check", "6unit", "table.csv", "--out", "table.xlsx", "--html", "table.html")
    assert "Holds: Honest. Keeps the rules, with a false claim: =Cheap. Breaks a rule: <b>Short." in run.out
    name, verdict = openpyxl.load_workbook("table.xlsx")["Methods"][3][:2]
    assert (name.value, name.data_type, verdict.value) == ("=Cheap", "s", "false claim")
    page = Path("table.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;Short" in page and "<b>Short" not in page and "Claimed and true costs" in page


def test_the_table_is_never_written_over(cli):
    pd.DataFrame(THREE).to_excel("table.xlsx")
    assert "never written over" in cli("check", "6unit", "table.xlsx", "--out", "table.xlsx").err


def test_rounding_never_makes_an_honest_method_false():
    random = np.random.default_rng(5)
    outputs = {decimals: balanced(np.array(GOOD[1:]) + random.uniform(-1, 1, 5)) for decimals in range(1, 7)}
    table = {f"To {decimals} places": honest(own, decimals=decimals) for decimals, own in outputs.items()}
    assert set(eld.check_table("6unit", table).verdicts.values()) == {"holds"}


def test_more_digits_allow_less():
    cost = cost_of("6unit", GOOD) - 0.2
    table = {"Coarse": column(GOOD, cost, decimals=2), "Fine": column(GOOD, cost), "Lossy": honest(GOOD, b00_mw=0.55)}
    assert list(eld.check_table("6unit", table).verdicts.values()) == ["holds", "false claim", "false claim"]


def test_a_row_that_is_typed(cli):
    run = cli("check", "3unit", "393.17", "334.61", "122.23", "--json")
    assert (run.code, run.json["passes_by_tolerance"]) == (0, True)
    assert run.json["cost"] == pytest.approx(cost_of("3unit", [393.17, 334.61, 122.23]))
    assert cli("check", "3unit", "393.17, 334.61, 122.23", "--tolerance", 0).code == 3
    assert cli("check", "3unit", "400,300,149").code == 3  # whole numbers are exact


def test_one_dispatch_keeps_its_json_and_gains_its_claims(cli):
    Path("one.csv").write_text("unit,p_mw\n1,400\n2,300\n3,150\nCost,8100.00\n")
    run = cli("check", "3unit", "one.csv", "--json")
    assert (run.code, run.json["status"], run.json["claims"][0]["holds"]) == (0, "feasible", False)
    with pytest.raises(eld.CaseError, match="check_table"):
        eld.check("6unit", pd.DataFrame(THREE))


def test_a_variant_is_known_by_its_numbers(tmp_path):
    table = {"Theirs": honest(balanced(GOOD[1:], 0.056), 0.056), "Short": honest(SHORT)}
    folder = shutil.copytree(CASES / "csv/6unit", tmp_path / "my_system")
    theirs, short = eld.check_table(folder, table).to_dict()["methods"]
    [fit] = theirs["variants"]
    assert "0.056" in fit["name"] and fit["explains_all"] and theirs["verdict"] == "breaks a rule"
    assert short["variants"] == []

    losses = folder / "losses.csv"
    losses.write_text(losses.read_text().replace("B00,0.0056", "B00,0.00056"))
    theirs, ours = eld.check_table(folder, table | {"Short": honest(GOOD)}).to_dict()["methods"]
    assert theirs["verdict"] == "holds" and ours["variants"][0]["name"] == "6unit as it is bundled"

    losses.write_text(losses.read_text().replace("B00,0.00056", "B00,0.003"))
    assert other_versions(prepared(folder.rename(tmp_path / "6unit"))) == []


@pytest.mark.parametrize(
    ("case", "changed", "words"),
    [
        ("13unit", {"valve_amp": {3: 150}}, "valve_amp 150"),
        ("140unit", {"cost_const": {41: 669.988, 90: 4322.615}}, "from memory"),
    ],
)
def test_a_cost_from_other_data(case, changed, words):
    output_mw = eld.solve(case, method="exact", gap=1e-3).schedule.to_numpy()[0]
    output_mw[[1, 2]] = output_mw[[1, 2]] if case == "140unit" else sorted(output_mw[[1, 2]])[::-1] + np.array([-9, 9])
    table = {"Theirs": column(output_mw, cost_of(case, output_mw, **changed))}
    [method] = eld.check_table(case, table, gap=1e-3).to_dict()["methods"]
    assert method["verdict"] == "false claim" and words in method["finding"]
    assert method["variants"][0]["explains"] == ["cost"]


@pytest.mark.parametrize("case", ["6unit", "10unit_fuels", "13unit", "15unit", "140unit"])
def test_each_variant_has_its_optimum(case):
    [variant] = other_versions(prepared(case))
    solved = entry.solve_system(variant.system, Options("exact", gap=1e-9))
    assert solved.cost == pytest.approx(variant.optimum, abs=1e-4)


@pytest.mark.parametrize("heat_labels", [("H2", "H3", "H4"), ("H1", "H2", "H3"), ("C1 (MWth)", "H_C2", "B1")])
def test_heat(heat_labels):
    """The cost is that of the heat as printed, though a cheaper share suits the same outputs."""
    boiler_cost = 9257.075 + 10 * 23.4 - (4.2 * 10 + 0.03 * (40**2 - 30**2) + 0.031 * 160 * 10)
    table = pd.DataFrame(
        {
            "Best": [0, 160, 40, 40, 75, 0, 115, 9257.07],
            "Boiler": [0, 160, 40, 30, 75, 10, 115, round(boiler_cost, 2)],
            "Cold": [0, 160, 40, 30, 75, 0, 105, None],
        },
        index=["P1", "P2", "P3", *heat_labels, "Total heat (MWth)", "Cost"],
    )
    best, boiler, cold = eld.check_table("chp4", table).to_dict()["methods"]
    assert (best["verdict"], boiler["verdict"], cold["broken_rules"]) == ("holds", "holds", ["heat balance"])
    assert boiler["cost"] == pytest.approx(boiler_cost)


def test_heat_is_never_dropped(cli):
    Path("row.csv").write_text("P1,P2,P3,H2,H3,H4\n0,160,40,30,75,0\n")
    Path("named.csv").write_text("G1,C1,C2,H2,H3,H4\n0,160,40,30,75,0\n")
    for given in ("row.csv", "named.csv", "0 160 40 30 75 0"):
        assert cli("check", "chp4", given, "--json").json["violation_mw"] == 10
    Path("some.csv").write_text("G1,C1,C2,H2,H3\n0,160,40,30,75\n")
    assert "no heat for B1" in cli("check", "chp4", "some.csv").err


@pytest.mark.parametrize("labels", [("G1", "C1", "C2", "B1"), (1, 2, 3, 4)])
def test_a_column_of_heat_beside_each_methods_power(cli, labels):
    rows = ",Best,,Cold,\nUnit,P,H,P,H\n{},0,-,0,-\n{},160,40,160,30\n{},40,75,40,75\n{},-,0,-,0\nCost,9257.07,,,\n"
    Path("table.csv").write_text(rows.format(*labels))
    best, cold = cli("check", "chp4", "table.csv", "--json").json["methods"]
    assert (best["name"], best["verdict"], best["claimed_cost"]) == ("Best", "holds", 9257.07)
    assert (cold["broken_rules"], cold["heat_mwth"]) == (["heat balance"], {"C1": 30, "C2": 75, "B1": 0})
    Path("table.csv").write_text(rows.format(*labels).replace(",0,-,0,-", ",0,-,0,10"))
    assert "cell E3: the case has no unit" in cli("check", "chp4", "table.csv").err


def test_a_cost_above_that_of_the_cheapest_heat_may_be_true():
    costs = {"Cheapest": 9257.07, "Above": 9300.25, "Below": 9200.25}
    table = {name: {"P1": 0, "P2": 160, "P3": 40, "Cost": cost} for name, cost in costs.items()}
    table["Cheapest"] |= {"H2": 40, "H3": 75, "H4": 0}  # one method alone gives its heat
    result = eld.check_table("chp4", table)
    assert result.verdicts == {"Cheapest": "holds", "Above": "unknown", "Below": "false claim"}
    assert [own["claims"][0]["holds"] for own in result.to_dict()["methods"]] == [True, None, False]


def test_a_table_for_another_heat_load_is_refused():
    table = {"Ours": {"P1": 0, "P2": 160, "P3": 40, "H2": 30, "H3": 75, "H4": 0, "Heat demand (MWth)": 105}}
    with pytest.raises(eld.CaseError, match="the heat load is 105 MWth, and the case's is 115 MWth"):
        eld.check_table("chp4", table)


def test_rounding_may_hide_a_valve_point():
    """A is on its valve point at 100.04 MW, and is printed as 100.0, where its ripple costs 100·sin(1) = 84 $/h."""
    ripple = {"valve_amp": [100, 0], "valve_freq": [25, 0]}
    units = {"unit": ["A", "B"], "pmin": [100.04 - 40 * np.pi / 25, 0], "pmax": 200, "cost_linear": 10, **ripple}
    table = {name: {"A": 100.0, "B": 50.5, "Cost": cost} for name, cost in {"True": 1505.01, "Low": 1500.01}.items()}
    result = eld.check_table(eld.Case.from_frames(units, demand=150.5), table)
    assert result.verdicts == {"True": "holds", "Low": "false claim"}


def test_the_cases_own_optimum_points_to_no_variant():
    """To two decimals, a variant has the same optimum."""
    outputs = [228.5940, 201.7117, 280.6571, 239.6394, 279.9345, 239.6394, 287.7275, 239.6394, 426.5883, 275.8687]
    table = {"Ours": {f"P{unit}": mw for unit, mw in enumerate(outputs, start=1)} | {"Cost": 623.83}}
    [method] = eld.check_table("10unit_fuels", table).to_dict()["methods"]
    assert (method["verdict"], method["variants"]) == ("false claim", [])


def test_a_cogeneration_unit_at_no_power_may_have_given_the_heat():
    case = eld.Case.from_frames(
        units=pd.DataFrame({"unit": ["G"], "pmin": 0, "pmax": 100, "cost_linear": 10}),
        cogeneration=pd.DataFrame({"unit": ["C"], "cost_const": 50, "cost_linear": 90, "cost_heat": 1}),
        regions=pd.DataFrame({"unit": "C", "power_mw": [0, 0, 40, 40], "heat_mwth": [0, 30, 30, 0]}),
        boilers=pd.DataFrame({"unit": ["B"], "hmax": 50, "cost_heat": 20}),
        demand=pd.DataFrame({"demand_mw": [60], "heat_mwth": 20}),
    )
    costs = {"Off": 600 + 20 * 20, "Heating": 600 + 50 + 20, "Too cheap": 650}
    table = {name: {"G": "60.00", "C": "0.00", "Cost": cost} for name, cost in costs.items()}
    verdicts = eld.check_table(case, table, commit=True).verdicts
    assert verdicts == {"Off": "holds", "Heating": "unknown", "Too cheap": "false claim"}
