"""The summary of a simulation, set against a case worked by hand and against the audit's totals."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import eld_dispatch as eld

HALF_DAYS = ["2026-01-31 00:00", "2026-01-31 12:00", "2026-02-01 00:00", "2026-02-01 12:00"]
UNITS = {"unit": ["cheap", "dear"], "pmin": 0, "pmax": 100, "cost_linear": [10.0, 30.0]}


def sheets_of(run, folder):
    """Each table by its first column, without the remarks beside it. The summary is a dict."""
    run.to_excel(folder / "summary.xlsx")
    sheets = pd.read_excel(folder / "summary.xlsx", sheet_name=None, index_col=0)
    rows = list(openpyxl.load_workbook(folder / "summary.xlsx")["Summary"].values)
    return sheets | {"Summary": {row[0]: row[1] for row in rows} | {"headline": rows[0][0], "verdict": rows[1][0]}}


def two_areas():
    """In MW, and at prices west/east. The line carries 60 at most.

    1. Wind makes 50 of its 100, at 0/0.     2. Wind 50, coal 30 and gas 40, at 20/50.
    3. Coal 70, at 20/20.                    4. Coal 80, gas 100 and 40 unserved, at 20/1000.
    """
    units = {"unit": ["W", "C", "G"], "pmin": 0, "pmax": 100, "cost_linear": [0, 20, 50]}
    units |= {"emission_linear": [0, 1, 0.5], "fuel_type": ["wind", "coal", "gas"], "bus": ["west", "west", "east"]}
    return eld.Case.from_frames(
        units,
        {"period": HALF_DAYS, "west": 20, "east": [30, 100, 50, 200]},
        availability={"period": HALF_DAYS, "W": [100, 50, 0, 0], "C": [100, 100, 90, 100]},
        branches={"branch": ["line"], "from_bus": "west", "to_bus": "east", "reactance": 0.1, "limit_mw": 60},
    )


def test_a_case_worked_by_hand(tmp_path):
    sheets = sheets_of(eld.simulate(two_areas(), unserved_price=1000), tmp_path)
    expected = {
        ("Units", "Energy revenue ($)"): {"W": 12_000, "C": 43_200, "G": 1_224_000},
        ("Units", "Cost ($)"): {"W": 0, "C": 43_200, "G": 84_000},
        ("Units", "Profit ($)"): {"W": 12_000, "C": 0, "G": 1_140_000},
        ("By fuel", "Curtailed (MWh)"): {"wind": 600, "coal": 0, "gas": 0},  # a derate is no curtailment
        ("By fuel", "Emission"): {"wind": 0, "coal": 2160, "gas": 840},
        ("By day", "Cost ($)"): {"2026-01-31": 31_200, "2026-02-01": 576_000},
        ("By month", "Unserved load (MWh)"): {"2026-01": 0, "2026-02": 480},
        ("By month", "Load-weighted price ($/MWh)"): {"2026-01": 5400 / 170, "2026-02": 201_800 / 290},
        ("By area", "Net export (MWh)"): {"west": 2400, "east": -2400},
        ("By area", "Load-weighted price ($/MWh)"): {"west": 15, "east": 206_000 / 380},
        ("Congestion", "Congestion rent ($)"): {"line": (30 + 980) * 60 * 12},
        ("Congestion", "Binds (h)"): {"line": 24},
    }
    for (sheet, column), values in expected.items():
        assert sheets[sheet][column].to_dict() == approx(values, rel=1e-6, abs=1e-2), (sheet, column)
    duration = sheets["Price duration"]["Price ($/MWh)"]
    assert duration.iloc[[0, 25, 26, 50, 75, 76]].tolist() == approx([200_400 / 220] * 2 + [45, 45, 20, 0], abs=1e-4)


def test_reserve_earns_its_price_and_costs_its_offer(tmp_path):
    """The cheap unit holds 20 MW in place of output that would save 20 $/MWh, and asks 2 more."""
    case = eld.Case.from_frames(
        UNITS,
        [150, 150],
        reserves={"product": ["spin"], "direction": "up", "requirement_mw": 20},
        reserve_offers={"product": ["spin"], "member": "cheap", "price": 2},
    )
    cheap = sheets_of(eld.simulate(case, step=1), tmp_path)["Units"].loc["cheap"]
    names = ["Energy revenue ($)", "Reserve revenue ($)", "Cost ($)", "Other cost ($)", "Profit ($)"]
    assert cheap[names].tolist() == approx([4800, 880, 1600, 80, 4000], rel=1e-6)


@pytest.mark.parametrize("has_real_time", [False, True])
def test_figures_add_up(has_real_time, tmp_path):
    if has_real_time:
        run = eld.simulate(
            "week", start="2026-04-30 21:00", end="2026-05-01 02:00", step=3, look_ahead=2, real_time=True
        )
    else:
        run = eld.simulate("three_areas", step="12h", emission_price=5)
    sheets = sheets_of(run, tmp_path)
    facts = sheets["Summary"]
    assert sum(value for name, value in facts.items() if str(name).startswith("of which")) == approx(run.cost)
    parts = sheets["By day"].loc[:, "Fuel cost ($)":"Penalties ($)"]
    assert parts.sum(axis="columns").tolist() == approx(sheets["By day"]["Cost ($)"].tolist())
    for name in ("By day", "By month", "Steps"):
        assert sheets[name]["Cost ($)"].sum() == approx(run.cost)
    for name in ("By day", "By month", "By area", "Area by day", "By fuel", "Fuel by month", "Fuel by day", "Units"):
        assert sheets[name]["Emission"].sum() == approx(run.dispatch.emission)
        assert sheets[name]["Curtailed (MWh)"].sum() == approx(facts["Curtailed"])
    for name in ("By fuel", "Fuel by day", "Units"):
        assert sheets[name]["Energy (MWh)"].sum() + facts["Unserved load"] == approx(facts["Demand"])
        assert sheets[name]["Cost ($)"].sum() == approx(sheets["By area"]["Cost ($)"].sum())
        assert sheets[name]["Profit ($)"].sum() == approx(sheets["Units"]["Profit ($)"].sum())
    assert sheets["By area"]["Net export (MWh)"].sum() == approx(0, abs=1e-3)
    if has_real_time:
        assert sheets["By day"].index.tolist() == ["2026-04-30", "2026-05-01"]
        assert sheets["Plan and actual"].loc["Cost ($)", ["Plan", "Actual"]].tolist() == approx(
            [run.plan.cost, run.cost]
        )
        assert sheets["By month"]["Planned cost ($)"].sum() == approx(run.plan.cost)
        assert sheets["By day"]["Starts"].sum() == sheets["Units"]["Starts"].sum()


@pytest.mark.parametrize(
    ("header", "periods", "days"),
    [
        ("period", [1, 2, 3, 4], {"Day 1": 360, "Day 2": 840}),
        ("period", ["31.01.2026 00:00", "31.01.2026 12:00", "01.02.2026 00:00", "01.02.2026 12:00"], None),
        ("period ending", [*HALF_DAYS[1:], "2026-02-02 00:00"], None),
    ],
)
def test_days(header, periods, days, tmp_path):
    pd.DataFrame(UNITS).to_csv(tmp_path / "units.csv", index=False)
    pd.DataFrame({header: periods, "demand_mw": [10, 20, 30, 40]}).to_csv(tmp_path / "demand.csv", index=False)
    (tmp_path / "settings.csv").write_text("setting,value\nperiod_hours,12\n")
    by_day = sheets_of(eld.simulate(tmp_path), tmp_path)["By day"]["Demand (MWh)"]
    assert by_day.to_dict() == (days or {"2026-01-31": 360, "2026-02-01": 840})


def test_a_surplus_is_named(tmp_path):
    case = eld.Case.from_frames(UNITS | {"pmin": [40, 0]}, [50, 50])
    run = eld.simulate(case, step=1, unserved_price=100, actual={"demand": {"demand_mw": [50, 30, 50, 50]}})
    sheets = sheets_of(run, tmp_path)
    assert sheets["Plan and actual"].loc["Surplus (MWh)", ["Plan", "Actual"]].tolist() == approx([0, 5])
    assert sheets["Summary"]["verdict"].startswith("5.00 MWh could neither be used nor backed down.")


@pytest.mark.parametrize(("demand", "step"), [([50, 50, 160], 3), ([50, 160, 50], 2), ([260, 50], 1)])
def test_a_run_that_stopped_says_so_first(demand, step, cli):
    eld.Case.from_frames(UNITS | {"ramp_up": [100, 20]}, demand).save("case.xlsx")
    run = cli("simulate", "case.xlsx", "--step", 1, "--look-ahead", 0, "--html", "run.html")
    assert run.code == 3
    assert run.out.splitlines()[0].endswith(f"It stopped at step {step}")
    assert f"<strong>Stopped at step {step}</strong>" in Path("run.html").read_text(encoding="utf-8")
    summary = openpyxl.load_workbook("case_simulation.xlsx")["Summary"]
    assert "has no schedule" in summary["A2"].value
    assert summary["B4"].value == "unknown"


def test_a_run_that_broke_a_rule_says_so_first(tmp_path):
    limits = {"limit": ["permit"], "member": "dear", "measure": "energy", "max": 10}
    case = eld.Case.from_frames(UNITS, [50, 50], limits=limits)
    sheets = sheets_of(eld.simulate(case, step=1, actual={"demand": {"demand_mw": [50, 150]}}), tmp_path)
    assert sheets["Summary"]["headline"].endswith("It broke a rule")
    assert sheets["Constraints"]["Applies to"].tolist() == ["permit"]


def test_only_a_single_step_claims_a_bound(tmp_path):
    case = eld.Case.from_frames(UNITS, [50, 150])
    stitched, whole = (sheets_of(eld.simulate(case, step=step), tmp_path)["Summary"] for step in (1, 2))
    assert (stitched["Status"], whole["Status"]) == ("feasible", "optimal")
    assert "Lower bound" not in stitched and "no bound on the whole run is proved" in stitched["verdict"]
    assert whole["Lower bound"] == approx(3000)


def test_a_short_run_can_be_checked_compared_and_continued(cli):
    ended = cli("simulate", "storage_day", "--step", "12h", "--to", 18, "--json").json
    report = "storage_day_simulation.xlsx"
    assert cli("check", "storage_day", report, "--to", 18, "--json").json["cost"] == approx(ended["cost"])
    assert cli("diff", report, report).code == 0
    assert cli("solve", "storage_day", "--from", 19, "--method", "exact", "--initial", report).code == 0


def test_a_long_run_keeps_only_its_end_state(cli, monkeypatch):
    monkeypatch.setattr("eld_dispatch._writers.simulation_report._MOST_OUTPUTS", 3)
    eld.Case.from_frames(UNITS | {"ramp_up": [20, 100]}, [30, 40, 100]).save("case.xlsx")
    assert cli("simulate", "case.xlsx", "--step", 1, "--to", 2).code == 0
    report = "case_simulation.xlsx"
    assert not {"Schedule", "Periods"} & set(openpyxl.load_workbook(report).sheetnames)
    assert cli("solve", "case.xlsx", "--from", 3, "--method", "exact", "--initial", report, "--json").json[
        "cost"
    ] == approx(600 + 1200)
    for command in (("check", "case.xlsx", report), ("diff", report, report)):
        assert "has no outputs by period" in cli(*command).err


def test_a_long_page_shows_the_periods_around_the_peak(tmp_path, monkeypatch):
    monkeypatch.setattr("eld_dispatch._writers.html.figures.run_detail._MOST_PERIODS", 3)
    monkeypatch.setattr("eld_dispatch._writers.html.figures.run_detail._MOST_PART_PERIODS", 2)
    eld.simulate(two_areas(), unserved_price=1000).to_html(tmp_path / "run.html")
    assert "Schedule, around the highest demand" in (tmp_path / "run.html").read_text(encoding="utf-8")


def test_a_case_folder_carries_its_own_actuals(cli):
    eld.Case.from_frames(UNITS, [50, 50]).save("case")
    assert "no real-time series of its own" in cli("simulate", "case", "--real-time").err
    Path("case/actual").mkdir()
    Path("case/actual/demand.csv").write_text("demand_mw\n60\n70\n")
    assert cli("simulate", "case", "--real-time", "--no-report", "--json").json["cost"] == approx(1300)
    assert cli("solve", "case", "--no-report", "--json").json["cost"] == approx(1000)
    assert not list(Path().glob("*.xlsx"))
