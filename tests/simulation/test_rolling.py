"""The rolling plan, set against `solve` and against an independent audit."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from claims import false_reports
from random_systems import NOT_CONVEX, SIZES, SYSTEM_SHARES, random_system
from schedules import seeds
from statement import stated

import eld_dispatch as eld

QUICK = SYSTEM_SHARES | dict.fromkeys(NOT_CONVEX, 0) | {"unserved": 1, "disturbed": 0}
SEVERAL_PERIODS = replace(SIZES, most_units=4, periods=(6, 9), shares_of_periods=(0.5, 0.5))
UNITS = {"unit": ["cheap", "dear"], "pmin": 0, "pmax": 100, "cost_linear": [10.0, 30.0]}


def test_one_step_that_covers_the_case_is_a_solve():
    solved, run = eld.solve("three_areas"), eld.simulate("three_areas", step="30d")
    assert (run.status, len(run.steps)) == ("optimal", 1)
    assert run.cost == solved.cost
    assert run.to_dict()["lower_bound"] == solved.lower_bound
    pd.testing.assert_frame_equal(run.dispatch.schedule, solved.schedule)


@pytest.mark.parametrize("seed", seeds(12))
def test_a_stitched_run_keeps_every_rule_and_costs_no_less_than_the_optimum(seed):
    sample = random_system(seed, QUICK, SEVERAL_PERIODS)
    case = eld.Case.from_frames(**sample.tables)
    whole = eld.solve(case, method="exact", gap=1e-3, **sample.options)
    run = eld.simulate(case, step=2 + seed % 2, look_ahead=seed % 3, gap=1e-3, **sample.options)
    if run.status == "unknown":  # a step can be left with no way on
        assert "--look-ahead" in run.reason
        return
    result = run.to_dict()
    assert (result["status"], result["lower_bound"]) == ("feasible", None)
    assert list(false_reports(result, stated(sample.tables, **sample.options))) == []
    assert run.cost >= whole.lower_bound - 1e-6 * abs(whole.cost)
    assert run.steps.cost.sum() == pytest.approx(run.cost)


def test_water_that_the_end_of_the_run_needs_is_not_spent_early():
    lake = {"unit": "lake", "charge_max": 0, "discharge_max": 50, "energy_max_mwh": 400, "energy_start_mwh": 200}
    case = eld.Case.from_frames(UNITS, [80] * 8 + [250] * 4, storage=[lake | {"energy_end_mwh": 0}])
    run = eld.simulate(case, step=2, look_ahead=1)
    assert run.dispatch.schedule["lake"].tolist() == pytest.approx([0] * 8 + [50] * 4, abs=1e-4)


def test_a_long_limit_is_shared_by_need():
    limit = {"limit": "gas", "member": "cheap", "measure": "energy", "max": 200}
    case = eld.Case.from_frames(UNITS, [80] * 8 + [150] * 4, limits=[limit])
    run = eld.simulate(case, step=2, look_ahead=0)
    assert run.cost == pytest.approx(200 * 10 + (640 + 600 - 200) * 30)


def test_the_look_ahead_reads_past_the_end_of_the_run():
    case = eld.Case.from_frames(UNITS | {"ramp_up": [100, 20]}, [50, 50, 160])
    run = eld.simulate(case, end=2, step=2, look_ahead=1)
    assert run.dispatch.schedule["dear"].tolist() == pytest.approx([20, 40])


def test_a_step_with_no_schedule_stops_the_run_and_keeps_what_was_done(cli):
    eld.Case.from_frames(UNITS | {"ramp_up": [100, 20]}, [50, 50, 160]).save("case.xlsx")
    run = cli("simulate", "case.xlsx", "--step", 1, "--look-ahead", 0, "--json")
    assert run.code == 3
    assert [step["cost"] for step in run.json["steps"]] == pytest.approx([500, 500, None])
    assert "--look-ahead" in run.err
    assert cli("simulate", "case.xlsx", "--step", 1, "--look-ahead", 2).code == 0


def test_an_unserved_price_is_no_cure_for_a_run_that_has_one():
    case = eld.Case.from_frames(UNITS | {"ramp_down": 20}, [150, 10])
    assert eld.simulate(case, step=1, look_ahead=0, unserved_price=900).reason.endswith("--look-ahead may cure it.")


@pytest.mark.parametrize("length", ["90m", "1.5", "0", -1, 2.5, True])
def test_a_step_is_a_whole_number_of_periods(length):
    with pytest.raises(eld.CaseError, match="--step"):
        eld.simulate("3unit", demand=np.full(4, 800), step=length)


@pytest.mark.parametrize("look_ahead", [0, 2])
def test_a_step_that_sheds_load_does_not_borrow_the_water_of_the_end_level(look_ahead):
    lake = {"unit": "lake", "charge_max": 0, "discharge_max": 50, "energy_max_mwh": 400, "energy_start_mwh": 200}
    case = eld.Case.from_frames(UNITS, [250] * 8, storage=[lake | {"energy_end_mwh": 150}])
    run = eld.simulate(case, step=2, look_ahead=look_ahead, unserved_price=1000)
    assert (run.status, run.cost) == ("feasible", pytest.approx(8 * 4000 + (8 * 50 - 50) * 1000))


def test_a_step_that_sheds_load_does_not_borrow_what_later_minimum_outputs_need():
    limit = {"limit": "gas", "member": "cheap", "measure": "energy", "max": 400}
    case = eld.Case.from_frames(UNITS | {"pmin": [40, 0]}, [200] * 8, limits=[limit])
    run = eld.simulate(case, step=2, look_ahead=0, unserved_price=1000)
    assert (run.status, run.cost) == ("feasible", pytest.approx(400 * 10 + 800 * 30 + 400 * 1000))


def test_a_reservoir_that_falls_behind_its_share_is_not_drained():
    lake = {"unit": "lake", "charge_max": 0, "discharge_max": 50, "energy_max_mwh": 400, "energy_start_mwh": 100}
    inflow = {"period": range(1, 13), "lake": [10] * 8 + [0] * 4}
    case = eld.Case.from_frames(UNITS, [80] * 8 + [150] * 4, storage=[lake | {"energy_end_mwh": 0}], inflow=inflow)
    run = eld.simulate(case, step=2, look_ahead=0, actual={"inflow": inflow | {"lake": [9] * 8 + [0] * 4}})
    made_mw = run.dispatch.schedule["lake"]
    assert (made_mw[:8].sum(), made_mw[8:].sum()) == pytest.approx((0, 100 + 8 * 9), abs=0.01)


def test_a_first_step_that_leaves_its_share_still_opens_a_cyclic_store_at_its_level():
    cell = {"unit": "cell", "charge_max": 50, "discharge_max": 50, "energy_max_mwh": 100, "charge_efficiency": 0.25}
    tables = {  # the coarse pass leaves reserve out, and so the store idle
        "reserves": [{"product": "spin", "direction": "up", "requirement_mw": 20}],
        "reserve_offers": [{"product": "spin", "member": "dear"}],
    }
    case = eld.Case.from_frames(UNITS, [190, 50], storage=[cell | {"cyclic": 1}], **tables)
    run = eld.simulate(case, step=1, look_ahead=0)
    assert run.status == "feasible"
    assert run.dispatch.schedule["cell"].tolist() == pytest.approx([10, -40], abs=0.01)


def test_a_step_borrows_nothing_where_the_whole_run_is_short():
    lake = {"unit": "lake", "charge_max": 0, "discharge_max": 50, "energy_max_mwh": 400, "energy_start_mwh": 60}
    limit = {"limit": "gas", "member": "cheap", "measure": "energy", "max": 200}
    case = eld.Case.from_frames(UNITS, [180, 60] * 4, limits=[limit], storage=[lake | {"energy_end_mwh": 0}])
    run = eld.simulate(case, step=2, look_ahead=0, unserved_price=1000)
    assert run.cost == pytest.approx(200 * 10 + 640 * 30 + (4 * 80 - 260) * 1000)
