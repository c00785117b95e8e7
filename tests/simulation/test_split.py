"""Months side by side, set against the run in one piece and against an independent audit."""

import numpy as np
import pandas as pd
import pytest
from claims import false_reports
from statement import stated

import eld_dispatch as eld

PERIODS = pd.date_range("2025-01-28", "2025-02-03 18:00", freq="6h").strftime("%Y-%m-%d %H:%M").tolist()
SETTINGS = {"setting": ["commit", "unserved_price", "period_hours"], "value": ["yes", 2000.0, 6.0]}
UNITS = {
    "unit": ["coal", "gas", "peaker"],
    "pmin": [60.0, 30, 5],
    "pmax": [160.0, 120, 150],
    "cost_const": [300.0, 200, 20],
    "cost_linear": [12.0, 25, 70],
    "ramp_up": [50.0, 70, 150],
    "ramp_down": [50.0, 70, 150],
    "startup_cost": [3000.0, 900, 50],
    "min_up_h": [36.0, 18, 0],
    "min_down_h": [30.0, 12, 0],
}
STORES = {
    "unit": ["cell", "lake", "weir"],
    "charge_max": [20.0, 0, 0],
    "discharge_max": [20.0, 40, 25],
    "energy_max_mwh": [240.0, 9000, 400],
    "energy_start_mwh": [100.0, 4000, 150],
    "charge_efficiency": [0.9, 1, 1],
    "downstream": [None, "weir", None],
    "delay_h": [0.0, 12, 0],
}
LIMITS = [
    {"limit": "coal stock", "member": "coal", "measure": "energy", "max": 17_000.0},
    {"limit": "gas week", "member": "gas", "measure": "energy", "min": 2_000.0, "per": "week"},
]


@pytest.fixture(autouse=True)
def _in_one_process(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 1)


def tables_of(seed, periods=PERIODS):
    random, count = np.random.default_rng(seed), len(periods)
    demand = np.resize([130, 230, 290, 190], count) * random.uniform(0.7, 1.15, count)
    tables = {"units": UNITS, "settings": SETTINGS, "demand": {"period": periods, "demand_mw": demand.round(1)}}
    if seed % 3:
        tables |= {"storage": STORES, "inflow": {"period": periods, "lake": random.uniform(5, 25, count).round(1)}}
    if seed % 2:
        tables["limits"] = LIMITS
    return {name: pd.DataFrame(table) for name, table in tables.items()}


def simulated(seed, **options):
    return eld.simulate(eld.Case.from_frames(**tables_of(seed)), **({"gap": 1e-2, "look_ahead": "12h"} | options))


@pytest.mark.parametrize("seed", [0, 5])
def test_a_split_run_keeps_every_rule_and_costs_about_the_same(seed):
    whole, split = simulated(seed), simulated(seed, split="month")
    result = split.to_dict()
    assert result["status"] == "feasible"
    assert list(false_reports(result, stated(tables_of(seed)))) == []
    assert split.cost == pytest.approx(whole.cost, rel=0.02)
    assert split.steps["from"].tolist() == PERIODS[::4]
    assert result["split"]["seams"] == ["2025-02-01 00:00"]
    assert 0 < result["split"]["mended_steps"] <= 4
    assert any("split" in note for note in result["notes"])


def test_a_month_that_cannot_do_with_its_share_is_planned_again():
    """The coarse pass lets the unit run at part of its minimum, so February's share is too little to run it."""
    days = ["2025-01-30", "2025-01-31", "2025-02-01", "2025-02-02"]
    units = {"unit": ["big", "small"], "pmin": [50, 0], "pmax": [100, 90], "cost_linear": [30.0, 10.0]}
    limit = {"limit": "stock", "member": "big", "measure": "energy", "max": 24 * 55}
    case = eld.Case.from_frames(units, {"period": days, "demand_mw": [50, 50, 100, 50]}, limits=[limit])
    run = eld.simulate(case, commit=True, split="month")
    assert run.dispatch.schedule["big"].tolist() == pytest.approx([0, 0, 50, 0])


class PowerCut(BaseException):
    pass


@pytest.mark.parametrize("writes", [25])
def test_a_split_run_that_is_cut_off_goes_on(writes, tmp_path, monkeypatch):
    from eld_dispatch._writers import run_folder

    left, write_files = iter(range(writes)), run_folder.write_files

    def cut_off(files):
        if next(left, None) is None:
            raise PowerCut
        write_files(files)

    with monkeypatch.context() as patched, pytest.raises(PowerCut):
        patched.setattr(run_folder, "write_files", cut_off)
        simulated(2, split="month", out=tmp_path)
    with pytest.raises(eld.CaseError, match="--split"):
        simulated(2, out=tmp_path, resume=True)
    resumed, saved = simulated(2, split="month", out=tmp_path, resume=True), pd.read_parquet(tmp_path / "periods")
    assert resumed.status == "feasible"
    assert saved.period.tolist() == PERIODS
    assert saved.cost.sum() == pytest.approx(resumed.cost)


def test_scenarios_are_split_too():
    rows = [("low", "demand", "demand_mw", 0.9)]
    run = simulated(0, split="month", start="2025-01-31", end="2025-02-02", scenarios=rows)
    assert [own.to_dict()["split"]["seams"] for own in run.scenarios.values()] == [["2025-02-01 00:00"]] * 2
    assert run.scenarios["low"].cost < run.cost


def test_what_cannot_be_split_is_refused_with_its_cure():
    with pytest.raises(eld.CaseError, match=r"periods with dates.*timestamps"):
        eld.simulate("10unit_day", step=6, split="month")
    with pytest.raises(eld.CaseError, match="only the word month"):
        simulated(0, split="week")
    with pytest.raises(eld.CaseError, match="--split does not go with --actual"):
        simulated(0, split="month", actual={"demand": tables_of(0)["demand"]})
