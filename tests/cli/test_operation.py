"""Commitment, stores and unserved load as a user sees them. Every figure is worked out by hand."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import eld_dispatch as eld

# The peaker starts for period 2, where it sets the price at 30, and must stay on for period 3, at its minimum.
UNITS = {
    "unit": ["Base", "Peak"],
    "fuel_type": ["coal", "gas"],
    "pmin": [20, 10],
    "pmax": [100, 50],
    "cost_const": [0, 5],
    "cost_linear": [10, 30],
    "startup_cost": [0, 70],
    "min_up_h": [1, 2],
    "min_down_h": [1, 2],
    "initial_h": [5, -1],
}
DEMAND = [50, 130, 80, 25]
BASE, PEAK = [50, 100, 70, 25], [0, 30, 10, 0]
FUEL_COST = 10 * 245 + 30 * 40 + 2 * 5

# The battery takes 20 MW to hold 10 MWh, which it gives back in period 2. That leaves 15 MW unserved.
BATTERY = {"unit": ["Cell"], "charge_max": 20, "discharge_max": 20, "energy_max_mwh": 50, "charge_efficiency": 0.5}


def fleet(demand=DEMAND, **changes):
    return eld.Case.from_frames(UNITS | changes, demand)


def short_case():
    units = {"unit": ["Base"], "pmin": 0, "pmax": 100, "cost_linear": 10}
    return eld.Case.from_frames(units, [60, 125], storage=BATTERY)


def rows(path, sheet):
    return list(openpyxl.load_workbook(path)[sheet].values)


def by_header(path, sheet):
    return {header: list(values) for header, *values in zip(*rows(path, sheet), strict=True)}


def broken(result):
    return [(row["constraint"], row["subject"], row["period"]) for row in result.to_dict()["violations"]]


def test_a_commitment_in_the_json_the_terminal_and_the_report(cli):
    fleet().save("case")
    result = cli("solve", "case", "--commit", "--json", "--out", "r.xlsx").json
    parts = [result[name] for name in ("cost", "fuel_cost", "startup_cost", "unserved_cost")]
    assert parts == pytest.approx([FUEL_COST + 70, FUEL_COST, 70, 0])
    assert [period["running"] for period in result["periods"]] == [["Base"], *[["Base", "Peak"]] * 2, ["Base"]]
    assert [period["cost"] for period in result["periods"]] == pytest.approx([500, 1975, 1005, 250])
    assert not any("--commit" in note for note in result["notes"])

    units = by_header("r.xlsx", "Units")
    assert (units["Starts"], units["Time on (h)"]) == ([0, 1], [4, 2])
    assert units["Revenue ($)"] == pytest.approx([10 * 145 + 30 * 100, 30 * 30 + 10 * 10])
    assert units["Shortfall ($)"] == pytest.approx([0, 1280 - 1000])
    assert by_header("r.xlsx", "Periods")["Price, commitment fixed ($/MWh)"] == pytest.approx([10, 30, 10, 10])
    assert by_header("r.xlsx", "Commitment")["Peak"] == [0, 1, 1, 0]
    text = cli("solve", "case", "--commit", "--no-report").out
    assert "Peak  .##." in text
    assert "Price, commitment fixed" in text


def test_the_option_overrides_the_setting_and_unused_start_up_data_is_noted(units):
    case = eld.Case.from_frames(UNITS, [50], settings={"commit": "yes", "unserved_price": 1})
    assert eld.solve(case, unserved_price=99).cost == pytest.approx(500)
    all_on = eld.solve(case, commit=False, unserved_price=99, method="exact")
    assert all_on.cost == pytest.approx(400 + 305)
    assert any("--commit" in note for note in all_on.notes)
    assert eld.solve(eld.Case.from_frames(units, 500), method="exact").notes == []


@pytest.mark.parametrize("price", [0, -1, float("nan"), float("inf"), "high", True])
def test_a_bad_price_is_refused(price):
    with pytest.raises(eld.CaseError, match="--unserved-price must be a positive"):
        eld.solve(fleet(), unserved_price=price)


def test_totals_by_fuel_and_no_revenue_without_prices(tmp_path):
    result = eld.check(fleet(fuel_type="gas"), {"Base": BASE, "Peak": PEAK}, commit=True)
    assert "revenue" not in result.totals
    result.to_excel(tmp_path / "r.xlsx")
    assert rows(tmp_path / "r.xlsx", "By fuel")[1:] == [("gas", 2, 285, FUEL_COST + 70, 1)]


def test_a_unit_that_is_off_has_no_limit_and_no_incremental_cost():
    result = eld.solve(fleet([50]), commit=True)
    peak = result.units.iloc[1]
    assert (peak.binding, peak.running, peak.cost) == ("off", False, 0)
    assert pd.isna(peak.incremental_cost)
    assert "Peak" not in set(result.constraints.subject)


def test_a_store_and_unserved_load(cli):
    short_case().save("case")
    options = ("--unserved-price", 500, "--method", "exact")
    result = cli("solve", "case", *options, "--json", "--out", "r.xlsx").json
    first, second = result["periods"]
    assert first["output_mw"] == pytest.approx({"Base": 80, "Cell": -20})
    assert (first["stored_mwh"]["Cell"], second["stored_mwh"]["Cell"]) == pytest.approx((10, 0), abs=1e-6)
    assert (second["generation_mw"], second["unserved_mw"], second["cost"]) == pytest.approx((110, 15, 8500))
    assert [result[name] for name in ("fuel_cost", "unserved_cost", "cost")] == pytest.approx([1800, 7500, 9300])
    assert by_header("r.xlsx", "Units")["Unit"] == ["Base", "Cell"]
    assert set(by_header("r.xlsx", "Constraints")["Applies to"]) == {"system", "Base", "Cell"}
    assert rows("r.xlsx", "Unserved")[-1] == pytest.approx(("2", 125, 15, 7500))
    assert rows("r.xlsx", "Stores")[1] == pytest.approx(("Cell", 20, 10, 0, 10, 0, 50, 5000 - 200), abs=1e-5)
    assert "Load is unserved: 15.00 MWh in 1 period" in cli("solve", "case", *options, "--no-report").out


# The peaker is on at 0 MW in the last period, and its no-load cost shows whether that state was read.
@pytest.mark.parametrize(
    ("demand", "initial_h", "cost"),
    [([170, 80], -9, 1000 + 1505 + 70 + 20 * 500 + 800 + 5), ([80], 1, 800 + 5)],
)
def test_every_result_passes_its_check_at_the_same_cost(cli, demand, initial_h, cost):
    case = fleet(demand, unit=["Period", "Unserved load"], pmin=0, initial_h=[5, initial_h])
    case.save("case")
    options = ("--commit", "--unserved-price", 500, "--json")
    Path("r.json").write_text(cli("solve", "case", *options, "--out", "r.xlsx").out)
    for given in ("r.json", "r.xlsx"):
        checked = cli("check", "case", given, *options).json
        assert (checked["status"], checked["cost"]) == ("optimal", pytest.approx(cost))
    keywords = {"commit": True, "unserved_price": 500}
    assert eld.check(case, eld.solve(case, **keywords), **keywords).cost == pytest.approx(cost)


def test_a_state_is_read_from_a_column_or_a_sheet_and_otherwise_from_the_output(tmp_path):
    case, outputs = fleet([50, 60], pmin=0, initial_h=5), {"Base": [50, 60], "Peak": [0, "off"]}
    assert eld.check(case, outputs, commit=True).cost == 1100
    long = {"unit": ["Base", "Peak"] * 2, "p_mw": [50, 0, 60, 0], "Status": ["on", 0.9999999, None, "off"]}
    assert eld.check(case, pd.DataFrame(long), commit=True).cost == 1105
    for states in ({"period": [2, 1], "Peak": [0, 1]}, {"unit": ["Peak"], "1": [1], "2": [0]}):
        with pd.ExcelWriter(tmp_path / "d.xlsx") as book:
            pd.DataFrame(states).to_excel(book, sheet_name="On-off", index=False)
            pd.DataFrame(outputs).to_excel(book, sheet_name="MW", index=False)
        assert eld.check(case, tmp_path / "d.xlsx", commit=True).running.Peak.tolist() == [True, False]
    with pytest.raises(eld.CaseError, match="row 2 column 3: the state of unit 'Peak' must be 1 or 0"):
        eld.check(case, pd.DataFrame(long | {"Status": [1, 0.5, 1, 0]}), commit=True)
    cheating = eld.check(case, pd.DataFrame(long | {"Status": [1, 0, 0, 0]}), commit=True)
    assert broken(cheating) == [("output while off", "Base", "2")]


def test_broken_times_are_named_in_hours(cli):
    fleet().save("case")
    pd.DataFrame({"Base": [50, 100, 80, 25], "Peak": [0, 30, 0, 0]}).to_csv("d.csv", index=False)
    run = cli("check", "case", "d.csv", "--commit")
    assert run.code == 3
    assert "breaks 1 constraint: minimum up time, for Peak in period 3, by " in run.out
    assert "Largest violation 1 h" in " ".join(run.out.split())
    assert "check with --commit" in cli("check", "case", "d.csv").out


def test_unserved_load_is_read_or_else_is_the_shortfall():
    case, outputs = short_case(), {"Base": [60, 100], "Cell": [0, 0]}
    assert eld.check(case, outputs, unserved_price=500).cost == 1600 + 25 * 500
    too_little = eld.check(case, outputs | {"Load shed (MW)": [0, 20]}, unserved_price=500)
    assert (too_little.cost, broken(too_little)) == (1600 + 20 * 500, [("power balance", "system", "2")])
    drained = eld.check(case, {"Base": [55, 100], "Cell": [5, -5]}, unserved_price=500)
    assert ("store empty", "Cell", "1") in broken(drained)


@pytest.mark.parametrize("change", [{"running": "Base"}, {"running": ["Nobody"]}, {"unserved_mw": "some"}])
def test_damaged_json_is_refused(cli, change):
    fleet([50]).save("case")
    period = {"output_mw": {"Base": 50, "Peak": 0}, "running": ["Base"], "unserved_mw": 0} | change
    Path("d.json").write_text(json.dumps({"periods": [period]}))
    assert cli("check", "case", "d.json", "--commit", "--unserved-price", 9).code == 2
