import os

import numpy as np
import pandas as pd
import pytest
from fleets import brute_force, random_tables
from reference import OPTIMA, assert_feasible_at_claimed_cost, frames
from scipy.optimize import minimize

import eld_dispatch as eld


@pytest.mark.parametrize(("method", "seed"), [("exact", 0), ("auto", 0), ("auto", 99)])
@pytest.mark.parametrize("name", OPTIMA)
def test_the_standard_systems_end_at_their_optimum(name, method, seed):
    result = eld.solve(name, method=method, seed=seed)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(OPTIMA[name], rel=1e-9)
    assert result.lower_bound <= result.cost
    assert (result.search is None) == (method == "exact")
    assert_feasible_at_claimed_cost(frames(name), result)


@pytest.mark.parametrize(
    ("name", "copies", "demand", "cost"),
    [("13unit", 1, 2520, 24169.917697), ("40unit", 2, 21000, 242794.73), ("40unit", 3, 31500, 364178.76)],
)
def test_other_demands_and_repeated_fleets(name, copies, demand, cost):
    units = pd.concat([frames(name)["units"].drop(columns="unit")] * copies, ignore_index=True)
    result = eld.solve(eld.Case.from_frames(units, demand))
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, abs=0.005))


@pytest.mark.parametrize("seed", range(int(os.environ.get("ELD_RANDOM_FLEETS", "200"))))
def test_no_false_bound_and_no_false_infeasible(seed):
    tables = random_tables(seed)
    result, least = eld.solve(eld.Case.from_frames(**tables), method="exact", time_limit=20), brute_force(tables)
    if result.status == "infeasible":
        assert least == np.inf
    else:
        assert result.status == "optimal"
        assert result.lower_bound <= least + 1e-10 * abs(least)
        assert_feasible_at_claimed_cost(tables, result)


@pytest.mark.parametrize("seed", range(6))
def test_a_convex_fleet_with_an_indefinite_loss_matrix_agrees_with_slsqp(seed):
    random = np.random.default_rng(seed)
    b = random.normal(0, 4e-6, (20, 20)) + np.eye(20) * 1e-5
    linear, quad = random.uniform(8, 12, 20), random.uniform(0.002, 0.01, 20)
    case = eld.Case.from_frames({"pmax": 300, "cost_linear": linear, "cost_quad": quad}, 3000, losses=b)
    balance = {"type": "eq", "fun": lambda p: p.sum() - p @ b @ p - 3000}
    peer = minimize(
        lambda p: linear @ p + quad @ p**2, np.full(20, 150), bounds=[(0, 300)] * 20, constraints=balance, tol=1e-10
    )
    result = eld.solve(case, method="exact")
    assert (result.status, result.cost) == ("optimal", pytest.approx(peer.fun, rel=1e-7))
    free = result.units.query("binding == ''")
    assert (free.incremental_cost * free.penalty_factor).to_numpy() == pytest.approx(result.periods.marginal_price[0])


def test_prices_and_their_labels():
    convex, rippled = eld.solve("38unit").to_dict(), eld.solve("13unit").to_dict()
    assert convex["periods"][0]["marginal_price"] == pytest.approx(1064.211352, abs=1e-6)
    assert (convex["price_kind"], rippled["price_kind"]) == ("marginal", "convex hull")


@pytest.mark.parametrize(
    ("demand", "cost", "price"), [(0, 0, 2), (15, 30, 2), (20, 40, 5), (25, 65, 5), (30, 90, 5), (30 + 5e-7, 90, 5)]
)
def test_linear_units_ties_and_demand_at_the_limits(demand, cost, price):
    result = eld.solve(eld.Case.from_frames({"pmax": 10, "cost_linear": [2, 5, 2]}, demand), method="exact")
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, abs=1e-8))
    assert result.periods.marginal_price[0] == pytest.approx(price)


@pytest.mark.parametrize(
    ("losses", "nearest"),
    [(None, ["30 MW (20 MW less)", "80 MW (30 MW more)"]), (np.diag([1e-3, 0]), ["29.6 MW", "73.6 MW"])],
)
def test_a_hole_is_proved_and_the_nearest_demands_named(losses, nearest):
    zones = {"unit": ["1"], "low": [20], "high": [80]}
    result = eld.solve(eld.Case.from_frames({"pmax": [100, 10], "cost_linear": 1}, 50, zones=zones, losses=losses))
    assert result.status == "infeasible"
    assert all(demand in result.reason for demand in nearest)


def test_at_the_time_limit_the_gap_is_the_true_one():
    result = eld.solve("13unit", time_limit=1e-6)
    assert result.status == "feasible"
    assert result.lower_bound < OPTIMA["13unit"] <= result.cost + 1e-6
    assert result.gap == pytest.approx((result.cost - result.lower_bound) / result.cost)


def test_the_search_is_not_credited_with_later_work():
    result = eld.solve("40unit").to_dict()
    assert result["search"]["best"] == result["stages"][0]["cost"] > result["stages"][1]["cost"] >= result["cost"]
    assert result["found_by"] != "CDMDE search"


def test_check_sets_a_dispatch_beside_the_optimum(cli):
    pd.DataFrame({"unit": [1, 2, 3], "p_mw": [450, 300, 100]}).to_csv("dear.csv", index=False)
    pd.DataFrame({"unit": [1, 2, 3], "p_mw": [400, 300, 100]}).to_csv("short.csv", index=False)
    assert "9.75 $/h above the optimum" in cli("check", "3unit", "dear.csv").out  # 8204.105 by hand
    assert "below the lower bound" in cli("check", "3unit", "short.csv").out


def test_a_negative_price_with_losses():
    result = eld.solve(eld.Case.from_frames({"pmax": [200], "cost_linear": -10}, 40, losses=[[1e-3]]))
    assert result.periods.marginal_price[0] == pytest.approx(-10 / (1 - 4e-3 * 40) ** 0.5)
