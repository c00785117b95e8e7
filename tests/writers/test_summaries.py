"""How figures read, and the shadow prices of the Constraints sheet against small changes of the limits."""

import copy
from pathlib import Path

import numpy as np
import openpyxl
import pandapower.networks
import pandas as pd
import pytest
from matpower_cases import saved

import eld_dispatch as eld
from eld_dispatch._model.silence import pandapower_silenced
from eld_dispatch._writers.verdict import verdict
from eld_dispatch._writers.wording import GAP, MONEY, VIOLATION

STEP = 1e-3


def solve(units, demand=500, **options):
    return eld.solve(eld.Case.from_frames(units, demand), method="exact", **options)


def binding_prices(result, tmp_path):
    result.to_excel(tmp_path / "r.xlsx")
    header, *rows = openpyxl.load_workbook(tmp_path / "r.xlsx")["Constraints"].values
    column = header.index("Binding")
    assert [row[column] for row in rows] == sorted((row[column] for row in rows), reverse=True)
    return {row[: header.index("Applies to") + 1]: row[column + 1] for row in rows if row[column] == "yes"}


def test_figures_in_words():
    assert [MONEY.text(cost) for cost in (9417235.786, -1e-9)] == ["9,417,235.79", "0.00"]
    assert [GAP.text(gap) for gap in (3e-15, 4e-7, 1.23e-5, 0.025)] == ["none", "<0.0001%", "0.0012%", "2.50%"]
    assert [VIOLATION.text(mw) for mw in (9.1e-13, 2e-6, 1200.0)] == ["none", "0.000002", "1,200"]


def test_the_terminal_shortens_a_long_unit_table(cli):
    result = eld.solve("140unit", method="exact")
    text = " ".join(cli("solve", "140unit", "--method", "exact", "--no-report").out.split())
    assert f"120 more units, which make less each and {result.units.p_mw.nsmallest(120).sum():,.3f} MW" in text
    assert f"Cost {result.cost:,.2f} $/h" in text and "Largest violation none" in text


def test_the_verdict_names_only_a_saving_that_counts(units):
    def said(scale, outputs, gap):
        costs = {name: [scale * cost for cost in units[name]] for name in units if name.startswith("cost")}
        return verdict(eld.check(eld.Case.from_frames(units | costs, 500), outputs, gap=gap)._solution)

    best = solve(units).units.p_mw.to_numpy()
    assert said(1, best + np.array([0.1, -0.1, 0]), 1e-6).endswith("no dispatch is cheaper.")
    assert "cheaper by more than 5.60 $/h" in said(1, best + np.array([20, -20, 0]), 0.01)
    assert "cheaper by more than 5.6e-06 $/h" in said(1e-6, best + np.array([20, -20, 0]), 0.01)


def test_a_networks_price_is_labelled_as_the_slacks(cli, tmp_path):
    assert "Marginal price (slack bus) 10.0000" in " ".join(cli("solve", saved(tmp_path), "--no-losses").out.split())
    summary = {row[0]: row[1] for row in openpyxl.load_workbook(next(tmp_path.glob("*.xlsx")))["Summary"].values}
    assert summary["Marginal price (slack bus)"] == pytest.approx(10)


def test_a_study_tells_of_an_ac_overload(cli):
    out = cli("sweep", "pandapower:case30", "demand=80%,100%", "--method", "exact", "--no-report").out
    assert "overloads a branch at 1 point (100)" in out


def test_a_check_of_a_stopped_unit_points_to_commit(units):
    case = eld.Case.from_frames(units, 500)
    assert any("would count as off" in note for note in eld.check(case, [300, 200, 0]).notes)
    assert not any("would count as off" in note for note in eld.check(case, [300, 190, 10]).notes)
    assert eld.check(case, [300, 200, 0], commit=True).violation_mw == 0


def test_plausible_slips_are_refused_by_name(cli, tmp_path):
    assert "--write-net" in cli("convert", "3unit", "out.m").err and not (tmp_path / "out.m").exists()
    assert "unserved_price cannot be swept" in cli("sweep", "3unit", "unserved_price=100,200").err


def test_help_comes_in_groups_and_its_examples_name_real_options(cli):
    for command in ("solve", "check", "sweep", "tradeoff", "compare"):
        options, examples = cli(command, "--help").out.split("Examples:")
        assert "Network:" in options and "Reading an unusual file:" in options
        assert all(word in options for word in examples.split() if word.startswith("--"))


@pytest.mark.parametrize("cap", [None, 820])
def test_prices_of_the_balance_the_cap_and_the_units_limits(units, tmp_path, cap):
    units |= {"pmax": [450, 150, 120], "emission_linear": [2.0, 1.0, 1.5]}
    base = solve(units, emission_cap=cap)

    def change(changed=units, demand=500, eased=0.0):
        return (solve(changed, demand, emission_cap=cap and cap + eased).cost - base.cost) / STEP

    expected = {
        ("power balance", "system"): change(demand=500 + STEP),
        ("maximum output", "River"): -change(units | {"pmax": [450, 150 + STEP, 120]}),
    }
    if cap:
        expected["emission cap", "system"] = -change(eased=STEP)
    else:
        expected["minimum output", "Peaker"] = -change(units | {"pmin": [100, 50, 20 - STEP]})
    assert binding_prices(base, tmp_path) == pytest.approx(expected, rel=1e-2)


def test_prices_that_are_not_known_stay_blank(units, tmp_path):
    prices = binding_prices(eld.solve("13unit", method="exact"), tmp_path)
    assert len(prices) > 1 and [key for key, price in prices.items() if price is not None] == [
        ("power balance", "system")
    ]
    ramped = units | {"ramp_up": [500, 500, 30]}
    prices = binding_prices(solve(ramped, [300, 780]), tmp_path)
    assert prices["1", "minimum output", "Peaker"] is None and prices["2", "ramp up", "Peaker"] is None


@pytest.mark.parametrize(
    "options", [{"no_losses": True}, {"no_losses": True, "secure": True, "emergency_rating": 1.25}, {}]
)
def test_prices_of_branches_and_outages(tmp_path, options):
    with pandapower_silenced():
        net = pandapower.networks.case5()
    eased = copy.deepcopy(net)
    eased.line["max_loading_percent"] *= 1 + STEP
    base, looser = (eld.solve(eld.from_pandapower(each), method="exact", **options) for each in (net, eased))
    limits = base.constraints.groupby(["constraint", "subject"]).limit_mw.max()
    prices = {key: price for key, price in binding_prices(base, tmp_path).items() if "flow" in key[0]}
    worth = sum(price * limits[key] for key, price in prices.items())
    assert worth > 0 and worth * STEP == pytest.approx(base.cost - looser.cost, rel=1e-2)


@pytest.mark.parametrize("options", [[], ["--commit"]])
def test_a_day_that_is_short_names_the_worst_period_and_lists_all(cli, options):
    units = {"unit": ["A", "B"], "pmin": 20, "pmax": 200, "cost_linear": [8.0, 9.5]}
    eld.Case.from_frames(units, [300, 500, 700, 350, 450]).save("case")
    run = cli("solve", "case", "--method", "exact", "--json", "--out", "day.xlsx", "--html", "day.html", *options)
    said = "The worst is period 3, by 300 MW; all are 2 (100 MW), 3 (300 MW), 5 (50 MW)."
    assert run.code == 3 and said in run.json["reason"]
    assert [period["short_mw"] for period in run.json["periods"]] == [0, 100, 300, 0, 50]
    assert pd.read_excel("day.xlsx", "Shortage")["Short (MW)"].tolist() == [100, 300, 50]
    assert said in Path("day.html").read_text(encoding="utf-8")
