import os

import numpy as np
import openpyxl
import pandas as pd
import pytest
from reference import assert_feasible_at_claimed_cost, frames, unit_cost
from scipy.optimize import linprog

import eld_dispatch as eld


@pytest.mark.parametrize(("name", "cost"), [("5unit_day", 40121.1077), ("10unit_day", 1002055.51)])
def test_convex_days(name, cost):
    tables = frames(name)
    tables["units"] = tables["units"].drop(columns=["valve_amp", "valve_freq"])
    result = eld.solve(eld.Case.from_frames(**tables))
    assert (result.status, result.cost, result.search) == ("optimal", pytest.approx(cost, rel=3e-9), None)
    assert any("without a search" in note for note in result.notes)
    assert_feasible_at_claimed_cost(tables, result)


@pytest.mark.parametrize(("name", "floor"), [("5unit_day", 40121.1077), ("10unit_day", 1002055.51)])
def test_days_with_valve_points(name, floor):
    result = eld.solve(name, time_limit=2)
    assert result.status == "feasible" and floor < result.lower_bound < result.cost < result.search["best"]
    assert_feasible_at_claimed_cost(frames(name), result)


def two_unit_optimum(tables):
    """By dynamic programming over whole and half MW, which is exact for the corners of these cases."""
    (one, other), grid = tables["units"].to_dict("records"), np.arange(0, 200.1, 0.5)
    total = before = None
    for demand, reserve in tables["demand"].to_numpy():
        cost = unit_cost(tables, one, grid) + unit_cost(tables, other, demand - grid)
        held = np.minimum(one["pmax"] - grid, one["reserve_max"]) + np.minimum(
            other["pmax"] - demand + grid, other["reserve_max"]
        )
        cost[held < reserve] = np.inf
        if total is not None:
            rise = grid[:, None] - grid
            allowed = (rise <= one["ramp_up"]) & (-rise <= one["ramp_down"])
            allowed &= (demand - before - rise <= other["ramp_up"]) & (rise + before - demand <= other["ramp_down"])
            cost += np.where(allowed, total, np.inf).min(axis=1)
        total, before = cost, demand
    return total.min()


@pytest.mark.parametrize("seed", range(int(os.environ.get("ELD_RANDOM_SCHEDULES", "30"))))
def test_small_schedules_against_dynamic_programming(seed):
    random = np.random.default_rng(seed)
    whole = {"pmin": (0, 30), "pmax": (100, 160), "ramp_up": (5, 50), "ramp_down": (5, 50), "reserve_max": (10, 90)}
    units = {"unit": ["a", "b"], "cost_const": 5.0} | {name: random.integers(*ends, 2) for name, ends in whole.items()}
    units |= {"cost_linear": random.uniform(-2, 12, 2), "cost_quad": random.uniform(-0.005, 0.03, 2)}
    units |= {"valve_amp": random.uniform(0, 80, 2) * random.integers(2), "valve_freq": random.uniform(0.03, 0.1, 2)}
    demand = {
        "demand_mw": 140 + random.integers(-45, 45, 4).cumsum(),
        "reserve_mw": random.integers(0, 70, 4) * random.integers(2),
    }
    zones = pd.DataFrame({"unit": ["a", "b"], "low": [50, 70], "high": [75, 85]}) if random.random() < 0.5 else None
    tables = {"units": pd.DataFrame(units), "demand": pd.DataFrame(demand), "zones": zones}
    result, least = eld.solve(eld.Case.from_frames(**tables), method="exact"), two_unit_optimum(tables)
    if least == np.inf:
        first = next(
            stop for stop in range(1, 5) if two_unit_optimum(tables | {"demand": tables["demand"][:stop]}) == np.inf
        )
        assert result.status == "infeasible" and f"in period {first}" in result.reason
    else:
        assert result.status == "optimal" and result.lower_bound <= least + 1e-9
        assert_feasible_at_claimed_cost(tables, result)


@pytest.mark.parametrize("seed", range(5))
def test_linear_schedules_with_availability_and_reserve_against_linprog(seed):
    random, periods, count = np.random.default_rng(seed), 6, 4
    price, demand = random.uniform(5, 50, count), random.uniform(150, 200, periods)
    upper = np.column_stack([np.full((periods, 3), 100.0), random.uniform(0, 60, periods)])
    units = {"pmax": 100, "cost_linear": price, "ramp_up": [15, 15, 30, None], "reserve_max": [30, 30, 60, 0]}
    availability = {"period": range(1, 7), "4": upper[:, 3]}
    case = eld.Case.from_frames(
        units, {"demand_mw": demand, "reserve_mw": 70}, availability=availability, settings={"period_hours": 0.5}
    )
    cells, sums = np.eye(periods * count), np.kron(np.eye(periods), np.ones(count))
    ramps = np.kron(np.diff(np.eye(periods), axis=0), np.eye(count)[:3])
    peer = linprog(
        np.append(np.tile(price, periods), np.zeros(periods * count)),
        np.block([[ramps, 0 * ramps], [cells, cells], [0 * sums, -sums]]),
        [*[15, 15, 30] * 5, *upper.ravel(), *[-70] * periods],
        np.hstack([sums, 0 * sums]),
        demand,
        [(0, None)] * len(cells) + [(0, cap) for cap in units["reserve_max"]] * periods,
    )
    result = eld.solve(case)
    assert (result.status, result.cost) == ("optimal", pytest.approx(peer.fun / 2))
    assert result.periods.marginal_price.to_numpy() == pytest.approx(peer.eqlin.marginals, abs=1e-4)


def test_a_unit_that_is_off_costs_nothing_and_restarts_free_of_its_ramp():
    units = {
        "pmin": [50, 0],
        "pmax": 100,
        "cost_const": [7, 0],
        "cost_linear": [1, 9],
        "ramp_up": [5, None],
        "ramp_down": [5, None],
    }
    case = eld.Case.from_frames(units, [90, 90, 90]).with_availability({"period": [1, 2, 3], "1": [None, 0, None]})
    for method in ("auto", "cdmde"):
        assert eld.solve(case, method=method).cost == pytest.approx(97 + 810 + 97, abs=1e-3)


@pytest.mark.parametrize(
    ("demand", "words"),
    [
        ({"demand_mw": [100, 110, 165, 500]}, ["period 3", "ramp", "15 MW short"]),
        ({"demand_mw": [150, 100]}, ["period 2", "ramp", "10 MW too high"]),
        ({"demand_mw": [170, 205, 100]}, ["period 2", "capacity", "5 MW more"]),
        ({"demand_mw": [150, 170], "reserve_mw": [0, 42]}, ["period 2", "reserve", "12 MW short"]),
    ],
)
def test_an_infeasible_schedule_names_the_first_period_the_cause_and_the_amount(demand, words):
    result = eld.solve(
        eld.Case.from_frames({"pmax": 100, "cost_linear": [1, 2], "ramp_up": 20, "ramp_down": 20}, demand)
    )
    assert result.status == "infeasible" and all(word in result.reason for word in words), result.reason


def test_a_high_emission_price_gives_the_least_emission(cli):
    result = cli("solve", "10unit_emission", "--emission-price", 1e6, "--json").json
    assert (result["status"], result["emission"]) == ("optimal", pytest.approx(3932.2433, abs=1e-3))
    assert result["cost"] == pytest.approx(result["fuel_cost"] + result["emission_cost"])
    assert cli("solve", "3unit", "--emission-price", 1).code == 2


@pytest.mark.parametrize(
    ("labels", "hours"),
    [
        (["2024-01-01 00:00", "2024-01-01 00:15", "2024-01-01 00:30"], 0.25),
        (["01.02.2024 23:30", "02.02.2024 00:00", "02.02.2024 00:30"], 0.5),
        (["1/2/2024 10:00 PM", "1/3/2024 12:00 AM", "1/3/2024 2:00 AM"], 2),
        (["23:00", "23:30", "00:00"], 0.5),
        (["2024-10-27T02:00+02:00", "2024-10-27T02:00+01:00", "2024-10-27T03:00+01:00"], 1),
        (["2024-03-31 00:00", "2024-03-31 01:00", "2024-03-31 03:00", "2024-03-31 04:00"], 1),
        (["night", "day", "peak"], 1),
    ],
)
def test_timestamps_scale_the_cost_and_stay_labels(tmp_path, labels, hours):
    pd.DataFrame({"time": labels, "load": 850}).to_csv(tmp_path / "d.csv", index=False)
    result = eld.solve("3unit", tmp_path / "d.csv")
    assert (result.cost, list(result.periods.period)) == (pytest.approx(8194.356121 * len(labels) * hours), labels)


def test_uneven_timestamps_are_refused():
    with pytest.raises(eld.CaseError, match="from 00:15 to 00:45"):
        eld.solve("3unit", {"period": ["00:00", "00:15", "00:45", "01:00"], "demand_mw": 800})


def test_ramp_rates_follow_the_length_of_a_period():
    case = eld.Case.from_frames({"pmax": 100, "cost_linear": [1, 2], "Ramp up (MW/min)": [1, 9]})
    assert eld.solve(case, {"period": ["0:00", "0:15"], "demand_mw": [10, 60]}).schedule["1"].iloc[1] == pytest.approx(
        25
    )


def test_a_schedules_report_and_terminal(cli):
    demand = pd.DataFrame(
        {"period": pd.date_range("2024-01-01", periods=200, freq="h"), "demand_mw": np.linspace(1200, 2000, 200)}
    )
    demand.to_excel("d.xlsx", index=False)
    run = cli("solve", "10unit_emission", "--demand", "d.xlsx", "--out", "r.xlsx", "--method", "exact")
    assert run.code == 0 and len(run.out.splitlines()) < 50
    book = openpyxl.load_workbook("r.xlsx")
    assert (book["Schedule"].dimensions, book["Schedule"]["A2"].value) == ("A1:L201", "2024-01-01 00:00")
    assert len(book["Schedule"]._charts) == len(book["Periods"]._charts) == 1
    assert {"Energy (MWh)", "Cost ($)", "Emission"} <= set(next(book["Units"].values))
    assert cli("check", "10unit_emission", "r.xlsx", "--demand", "d.xlsx", "--json").json["status"] == "optimal"


def test_uncoupled_periods_cost_what_they_do_alone():
    demands = [1800, 2520, 900]
    alone = [eld.solve("13unit", demand) for demand in demands]
    assert eld.solve("13unit", demands).cost == pytest.approx(sum(result.cost for result in alone))


def test_losses_with_ramps_that_leave_almost_no_room():
    path, b = np.array([[150 - 19.8 * step] * 2 for step in (1, 2, 3)]), np.diag([1e-4, 2e-4])
    units = {"pmax": 300, "cost_linear": [10, 20], "cost_quad": 0.01, "p_prev": 150, "ramp_up": 20, "ramp_down": 20}
    case = eld.Case.from_frames(units, path.sum(axis=1) - ((path @ b) * path).sum(axis=1), losses=b)
    result = eld.solve(case)
    assert result.status == "optimal" and result.cost <= eld.check(case, path).cost


@pytest.mark.parametrize("scale", [1e-7, 1, 1e10])
def test_the_size_of_the_currency_does_not_matter(scale):
    units = {"pmax": 100, "cost_linear": [scale, 2 * scale], "ramp_up": [10, None]}
    result = eld.solve(eld.Case.from_frames(units, [50, 90]))
    assert (result.status, result.cost) == ("optimal", pytest.approx(170 * scale))


def test_a_hole_is_named_before_a_later_lack_of_capacity():
    case = eld.Case.from_frames(
        {"pmax": [100], "cost_linear": 1}, [50, 120], zones={"unit": [1], "low": 40, "high": 60}
    )
    assert "in period 1" in eld.solve(case).reason


def test_a_failure_that_builds_up_over_hundreds_of_periods():
    units = {"pmin": [300, 0], "pmax": [1200, 200], "cost_linear": [10, 40], "ramp_up": [2.5, None], "p_prev": [400, 0]}
    demand = np.minimum(450 + 3.25 * np.arange(672), 1350)
    short = demand - (400 + 2.5 * np.arange(1, 673) + 200)
    first = int(np.argmax(short > 0))
    reason = eld.solve(eld.Case.from_frames(units, demand)).reason
    assert f"period {first + 1} " in reason and f"{short[first]:g} MW short" in reason


def test_a_derate_that_the_ramp_cannot_reach_names_the_unit():
    units = {"unit": ["A", "B"], "pmax": 300, "cost_linear": 1, "ramp_down": [30, None], "p_prev": 300}
    case = eld.Case.from_frames(units, [400] * 3, availability={"period": [1, 2, 3], "A": [300, 300, 200]})
    assert "period 3: ramp limits fall 10 MW short (unit A)" in eld.solve(case).reason


def test_a_zone_that_a_ramp_cannot_cross_is_named():
    units = {"pmax": [300, 10], "cost_linear": 1, "ramp_up": [30, None]}
    case = eld.Case.from_frames(units, [200, 255], zones={"unit": [1], "low": 200, "high": 250})
    assert "prohibited zones leave supply 45 MW short" in eld.solve(case).reason
