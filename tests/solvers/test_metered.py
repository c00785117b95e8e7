"""`check` on real numbers: metered or rounded outputs, and what they cost above the optimum."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from random_systems import random_system
from table_networks import random_tables

import eld_dispatch as eld

PAIR = {"unit": ["A", "B"], "pmin": 20, "pmax": 200, "cost_linear": [8.0, 9.5]}


@pytest.fixture(scope="module")
def day():
    units = {
        "unit": ["Base", "Mid", "Peak"],
        "pmin": [100, 40, 10],
        "pmax": [300, 150, 120],
        "cost_const": [100, 200, 300],
        "cost_linear": [10, 20, 45],
        "cost_quad": [0.007, 0.013, 0.03],
        "ramp_up": [40, 60, 120],
        "ramp_down": [40, 60, 120],
        "startup_cost": [900, 300, 100],
        "min_up_h": [4, 3, 1],
    }
    storage = {"unit": ["Store"], "charge_max_mw": 40, "discharge_max_mw": 40, "energy_max_mwh": 130}
    storage["charge_efficiency"] = 0.9
    demand = 350 - 190 * np.cos(np.arange(24) * np.pi / 12)
    case = eld.Case.from_frames(units, demand, storage=storage)
    return case, eld.solve(case, commit=True, method="exact")


def metered(schedule, seed):
    """Each output is up to 0.3% off, and a unit that makes nothing shows a trickle."""
    noisy = schedule * np.random.default_rng(seed).uniform(0.997, 1.003, schedule.shape)
    return noisy.mask(schedule.abs() < 1e-6, 0.02)


def test_a_metered_day_passes_with_no_extra_start_and_says_how(day, cli):
    case, best = day
    case.save("case")
    metered(best.schedule, 1).to_csv("meter.csv")
    strict = cli("check", "case", "meter.csv", "--commit", "--json")
    assert strict.code == 3
    run = cli("check", "case", "meter.csv", "--commit", "--tolerance", "1%", "--json")
    assert (run.code, run.json["status"], run.json["violations"], run.json["gap"]) == (0, "feasible", [], None)
    assert [own["running"] for own in run.json["periods"]] == [own["running"] for own in best.to_dict()["periods"]]
    assert run.json["startup_cost"] == best.startup_cost
    assert run.json["lower_bound"] == pytest.approx(best.cost, rel=2e-6)
    assert run.json["passes_by_tolerance"] and "only by the tolerance of 1%" in run.json["notes"][-1]


def test_a_unit_far_over_its_limit_fails_and_stands_out_of_the_noise(day, cli):
    case, best = day
    case.save("case")
    outputs = metered(best.schedule, 2)
    outputs.loc["13", "Base"] = 330
    outputs.to_csv("meter.csv")
    run = cli("check", "case", "meter.csv", "--commit", "--tolerance", "1%")
    assert run.code == 3
    assert "maximum output, for Base in period 13, by 30 MW" in " ".join(run.out.split())
    listed = eld.check(case, outputs, commit=True, tolerance="1%").to_dict()["violations"]
    assert {(own["constraint"], own["period"]) for own in listed} == {("maximum output", "13"), ("power balance", "13")}


@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_a_metered_network_passes(seed):
    case = eld.Case.from_frames(**random_tables(seed, shedding=True))
    best = eld.solve(case, method="exact")
    checked = eld.check(case, metered(best.schedule, seed), tolerance="1%")
    assert checked.passes_by_tolerance
    assert checked.cost == pytest.approx(best.cost, rel=0.05)
    assert sum(checked.excess_by_unit.values()) == pytest.approx(checked.excess_cost)


def test_an_ac_network_passes_metered_and_lists_an_overload_once():
    best = eld.solve("pandapower:case5", method="exact")
    assert eld.check("pandapower:case5", metered(best.schedule, 3), tolerance="1%").passes_by_tolerance
    unlimited = eld.solve("pandapower:case5", method="exact", no_line_limits=True)
    overloads = [own["subject"] for own in eld.check("pandapower:case5", unlimited).to_dict()["violations"]]
    assert len(overloads) == len(set(overloads)) > 0


def test_the_tolerance_goes_no_further_than_each_output_can_move():
    case = eld.Case.from_frames(PAIR, 250)
    # A cannot rise, so only B's half MW can make up a shortfall.
    statuses = [eld.check(case, [200, b_mw], tolerance=0.5).status for b_mw in (50, 49.6, 49.4, 50.9, 51.1)]
    assert statuses == ["optimal", "feasible", "infeasible", "feasible", "infeasible"]


def test_a_saving_by_the_tolerance_proves_nothing(tmp_path):
    case = eld.Case.from_frames(PAIR, 250)
    checked = eld.check(case, [200.4, 49.6], tolerance="0.5")
    assert (checked.status, checked.gap) == ("feasible", None)
    assert (checked.lower_bound, checked.excess_cost) == pytest.approx((2075, -0.6))
    checked.to_excel(tmp_path / "check.xlsx")
    for stored in (checked, tmp_path / "check.xlsx"):
        assert eld.diff(stored, case).is_within_gaps is None
    assert "only within the tolerance of 0.5 MW" in checked._repr_html_()


def test_a_trickle_is_idling_where_a_stop_would_break_a_rule():
    units = PAIR | {"pmin": [20, 0], "min_down_h": [1, 3], "startup_cost": 50, "cost_const": 5}
    case = eld.Case.from_frames(units, [250, 150, 250])
    checked = eld.check(case, {"A": [200.2, 150.1, 200], "B": [50, 0.02, 50.1]}, commit=True, tolerance=0.5)
    assert checked.passes_by_tolerance and checked.running.B.all()


def test_noise_is_not_unserved_load():
    checked = eld.check(eld.Case.from_frames(PAIR, 250), [199.8, 49.9], unserved_price=1000, tolerance="1%")
    assert (checked.status, checked.unserved_cost) == ("feasible", 0)


def test_rounding_is_pointed_out_with_a_tolerance_that_works(day):
    case, best = day
    printed = best.schedule.round(4)
    checked = eld.check(case, printed, commit=True)
    assert checked.status == "infeasible"
    assert "within the rounding of the digits given: --tolerance 0.00005 " in checked.notes[-1]
    assert eld.check(case, printed, commit=True, tolerance="0.00005").status == "feasible"
    printed.iloc[5, 0] += 0.001
    assert not any("rounding" in note for note in eld.check(case, printed, commit=True).notes)


@pytest.mark.parametrize("seed", [16, 20])
def test_a_thin_tolerance_is_settled_with_water_and_ties(seed):
    sample = random_system(seed)
    case, options = eld.Case.from_frames(**sample.tables), {"gap": 0.05, **sample.options}
    printed = eld.solve(case, method="exact", **options).schedule.round(4)
    assert eld.check(case, printed, tolerance=0.00005, **options).status in ("feasible", "optimal")


def test_the_excess_goes_by_unit_and_period(cli):
    eld.Case.from_frames(PAIR, [250, 300]).save("case")
    pd.DataFrame({"A": [150, 200], "B": [100, 100]}).to_csv("dear.csv", index=False)
    result = cli("check", "case", "dear.csv", "--json").json
    assert result["excess_cost"] == pytest.approx(75)
    assert result["excess_by_unit"] == pytest.approx({"A": -50 * 8, "B": 50 * 9.5})
    assert result["excess_by_period"] == pytest.approx({"1": 75, "2": 0}, abs=1e-4)
    shown = cli("check", "case", "dear.csv", "--html", "page.html").out
    assert "Excess by unit" in shown and "Excess by period" in shown


def test_a_cheaper_dispatch_that_breaks_a_rule_is_not_above_the_optimum():
    case = eld.Case.from_frames(PAIR, 250)
    checked = eld.check(case, [210, 40])
    report = checked._report("page")
    assert report.banner[0] == "Infeasible: maximum output, for A"
    assert "15.00 $/h below the lower bound" in report.verdict
    loose = eld.Dispatch(replace(checked._solution, lower_bound=2000.0))
    assert "15.00 $/h less than the best feasible one" in loose._report("page").verdict


@pytest.mark.parametrize("tolerance", ["wide", "-1", "nan", "100%", "%", "inf", True])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises(eld.CaseError, match="--tolerance is MW"):
        eld.check(eld.Case.from_frames(PAIR, 250), [200, 50], tolerance=tolerance)
