"""Plans run against what happens."""

import numpy as np
import pandas as pd
import pytest

import eld_dispatch as eld

UNITS = {
    "unit": ["base", "mid", "peaker"],
    "pmin": [40, 20, 10],
    "pmax": [100, 80, 50],
    "cost_linear": [10.0, 20.0, 60.0],
    "cost_const": [50, 50, 100],
    "startup_cost": [500, 100, 20],
}
CELL = {"unit": "cell", "charge_max": 15, "discharge_max": 15, "energy_max_mwh": 40, "energy_start_mwh": 20}
RULES = {"commit": True, "unserved_price": 1000}


def simulated(forecast, actual, units=None, tables=None, **options):
    case = eld.Case.from_frames(UNITS | (units or {}), forecast, **(tables or {}))
    actual = actual if isinstance(actual, dict) else {"demand": pd.DataFrame({"demand_mw": actual})}
    return eld.simulate(case, actual=actual, **(RULES | {"step": 3, "look_ahead": 2} | options))


def test_an_actual_that_equals_the_forecast_costs_what_was_planned():
    forecast = [60, 90, 150, 170, 120, 70]
    run = simulated(forecast, np.repeat(forecast, 4), tables={"storage": [CELL]})
    assert run.status == "feasible"
    assert run.dispatch.schedule.shape == (24, 4)
    assert run.cost == pytest.approx(run.plan.cost)


@pytest.mark.parametrize("changed", [4, 9, 13])
def test_a_later_actual_changes_no_earlier_period(changed):
    forecast = [60, 90, 150, 170, 120, 70]
    actual = np.repeat(forecast, 3) + np.random.default_rng(changed).normal(0, 6, 18)
    options = {"units": {"ramp_up": 60, "ramp_down": 60}, "tables": {"storage": [CELL]}, "quick_start": "peaker"}
    first = simulated(forecast, actual, **options).dispatch.schedule
    second = simulated(forecast, actual + 35 * (np.arange(18) >= changed), **options).dispatch.schedule
    pd.testing.assert_frame_equal(first.iloc[:changed], second.iloc[:changed], check_exact=True)
    assert not first.iloc[changed].equals(second.iloc[changed])


def test_a_quick_start_serves_load_and_keeps_its_minimum_time():
    actual, units = [80, 80, 130, 80, 80, 80, 80, 80], {"min_up_h": [0, 0, 1.5]}
    assert simulated([80] * 4, actual, units).dispatch.unserved_cost == pytest.approx(15 * 1000)
    run = simulated([80] * 4, actual, units, quick_start="peaker")
    assert run.dispatch.unserved_cost == pytest.approx(0, abs=1e-3)
    assert run.dispatch.schedule["peaker"].tolist() == pytest.approx([0, 0, 30, 10, 10, 0, 0, 0], abs=1e-6)


SLOW_TO_STOP = {
    "pmin": [10, 20, 10],
    "cost_linear": [10.0, 5.0, 60.0],
    "ramp_down": [np.nan, 20, np.nan],
    "shutdown_limit": [np.nan, 20, np.nan],
}


def test_a_unit_comes_down_in_time_for_its_stop():
    run = simulated([100, 100, 100, 10], [100] * 6 + [10] * 2, SLOW_TO_STOP)
    assert run.status == "feasible"
    assert run.dispatch.schedule["mid"].tolist()[2:] == pytest.approx([50, 40, 30, 20, 0, 0], abs=1e-6)


def test_a_planned_outage_ends_a_run_at_any_output():
    events = [{"subject": "mid", "from": 4, "to": 4, "state": "off"}]
    run = simulated([100] * 4, [100] * 8, SLOW_TO_STOP, {"events": events})
    assert run.status == "feasible"
    assert run.dispatch.schedule["mid"].tolist()[4:] == pytest.approx([80, 80, 0, 0], abs=1e-6)


def test_a_slow_unit_climbs_ahead_of_a_peak_as_planned():
    units = {"pmin": 0, "pmax": [100, 80, 0], "ramp_up": [np.nan, 20, np.nan]}
    run = simulated([80, 80, 160], [80, 80, 160], units, commit=False)
    assert run.dispatch.schedule["mid"].tolist() == pytest.approx([20, 40, 60], abs=1e-6)


def test_a_zone_that_only_the_plan_can_cross_gets_a_note():
    zones = [{"unit": "base", "low": 55, "high": 70}]
    run = simulated([80, 50], np.repeat([80, 50], 4), {"ramp_down": 40}, {"zones": zones})
    assert run.dispatch.schedule["base"].min() == pytest.approx(70)
    assert any("unit base cannot ramp across a prohibited zone" in note for note in run.to_dict()["notes"])


def test_a_quick_start_needs_no_unserved_price():
    stopped = simulated([80] * 2, [80, 130], unserved_price=None)
    assert stopped.status == "unknown"
    assert "In real time, in period 2" in stopped.reason
    run = simulated([80] * 2, [80, 130], unserved_price=None, quick_start="peaker")
    assert run.dispatch.schedule["peaker"].tolist() == pytest.approx([0, 30], abs=1e-6)


def test_a_reserve_that_cannot_be_held_is_reported_and_the_run_goes_on():
    reserves = [{"product": "spin", "direction": "up", "requirement_mw": 5}]
    required = pd.DataFrame({"period": [1, 2, 3], "spin": [5, 900, 5]})
    run = simulated([80] * 3, {"requirements": required}, tables={"reserves": reserves})
    assert run.status == "infeasible"
    assert "period 2: reserve product of spin" in run.reason
    assert len(run.dispatch.schedule) == 3


def test_a_store_that_is_all_but_empty_stops_nothing():
    cell = CELL | {"charge_max": 0, "energy_start_mwh": 6e-8, "energy_end_mwh": 0}
    reserves = [{"product": "spin", "direction": "up", "requirement_mw": 30, "shortfall_price": 500}]
    run = simulated([80], [80] * 12, tables={"storage": [cell], "reserves": reserves})
    assert run.status == "feasible"
    assert run.cost == pytest.approx(run.plan.cost)


def test_output_that_cannot_be_backed_down_is_surplus():
    run = simulated([80, 80], [80, 25])
    assert [period["surplus_mw"] for period in run.to_dict()["periods"]] == pytest.approx([0, 15], abs=1e-6)
    assert run.cost - run.plan.cost == pytest.approx(15 * 1000 - 40 * 10)


def test_the_next_plan_starts_from_what_happened():
    outage = pd.DataFrame([{"subject": "base", "from": 3, "to": 3, "max_mw": 0}])
    run = simulated([70] * 6, {"events": outage}, {"min_down_h": [3, 0, 0]}, quick_start="mid")
    assert run.plan.running["base"].tolist() == [True, True, True, False, False, True]
    assert run.dispatch.running["base"].tolist() == [True, True, False, False, False, True]


def test_an_actual_event_may_begin_before_the_run():
    outage = pd.DataFrame([{"subject": "mid", "from": 1, "to": 3, "state": "off"}])
    run = simulated([120] * 4, {"events": outage}, start=3)
    assert run.dispatch.running["mid"].tolist() == [False, True]


def test_actual_market_prices_may_come_in_any_order():
    prices = pd.DataFrame({"market": "hub", "period": [3, 1, 2], "buy_price": [1, 99, 99]})
    markets = [{"market": "hub", "buy_price": 50, "buy_max_mw": 10}]
    run = simulated([80] * 3, {"markets": prices}, tables={"markets": markets})
    assert run.dispatch.schedule["hub"].tolist() == pytest.approx([0, 0, 10], abs=1e-6)


def test_actuals_are_placed_by_their_times():
    forecast = pd.DataFrame({"period": pd.date_range("2025-01-06", periods=4, freq="h"), "demand_mw": 80})
    actual = pd.DataFrame({"period": pd.date_range("2025-01-06 02:00", periods=2, freq="30min"), "demand_mw": [90, 95]})
    run = simulated(forecast, {"demand": actual})
    assert run.dispatch.schedule.sum(axis=1).tolist() == pytest.approx([80] * 4 + [90, 95, 80, 80])


def test_rows_that_could_be_placed_in_two_ways_get_a_note():
    run = simulated([80] * 6, [81, 82, 83, 84], end=2)
    assert run.dispatch.schedule["base"].tolist() == pytest.approx([81, 82])
    assert any("periods 1 to 4, and not as 2 for each" in note for note in run.to_dict()["notes"])
    assert not any("taken for" in note for note in simulated([80] * 4, [81, 82, 83, 84], end=2).to_dict()["notes"])


@pytest.mark.parametrize(
    ("actual", "words"),
    [
        ([80] * 6, "do not divide"),
        ({"demand": pd.DataFrame({"period": [1, 2, 2, 4], "demand_mw": 80})}, "period 2 follows 2"),
        ({"minimum": pd.DataFrame({"period": [1, 2, 3, 4], "mid": [0, 500, 0, 0]})}, "above its pmax"),
        ({"demands": pd.DataFrame({"demand_mw": [80] * 4})}, "'demand'"),
        ({"availability": pd.DataFrame({"period": [1, 2, 3, 4], "peeker": 5})}, "'peaker'"),
    ],
)
def test_a_bad_actual_is_named(actual, words):
    with pytest.raises(eld.CaseError, match=words):
        simulated([80] * 4, actual)


def test_a_stop_in_real_time_gives_a_cure_that_works():
    stopped = simulated([80, 80], [80, 130], unserved_price=None)
    assert stopped.status == "unknown"
    assert "--look-ahead" not in stopped.reason
    assert simulated([80, 80], [80, 130], unserved_price=None, quick_start="peaker").status == "feasible"
