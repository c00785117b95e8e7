import pytest
from reference import OPTIMA, assert_feasible_at_claimed_cost, frames

import eld_dispatch as eld
from eld_dispatch._solvers import search


@pytest.mark.parametrize("seed", [0, 12345])
def test_the_papers_dispatch_results(seed):
    assert round(eld.solve("3unit", method="cdmde", runs=30, seed=seed).cost, 6) == 8194.356121
    result = eld.solve("38unit", method="cdmde", runs=30, seed=seed)
    assert OPTIMA["38unit"] < result.cost <= 9417331.431253
    assert result.search["best"] == result.cost
    assert result.search["evaluations"] == 30 * (40 + 3000 * 41)
    assert (result.status, result.lower_bound, result.gap) == ("feasible", None, None)


@pytest.mark.parametrize("name", OPTIMA)
def test_the_search_alone_is_feasible_and_never_beats_the_optimum(name):
    result = eld.solve(name, method="cdmde")
    assert_feasible_at_claimed_cost(frames(name), result)
    assert OPTIMA[name] - 1e-4 <= result.cost < OPTIMA[name] * 1.03


def test_the_core_count_does_not_change_the_result(monkeypatch):
    results = []
    for cores in (1, 3):
        monkeypatch.setattr(search, "core_count", lambda cores=cores: cores)
        results.append(eld.solve("15unit", method="cdmde", runs=5, generations=200, seed=7))
    assert results[0].units.equals(results[1].units)
    assert results[0].search["mean"] == results[1].search["mean"]


def test_a_time_limit_cuts_the_search_short_and_keeps_its_best():
    result = eld.solve("40unit", method="cdmde", runs=1000, generations=10**6, time_limit=0.05)
    assert result.status == "feasible"
    assert result.search["runs"] < 1000


@pytest.mark.parametrize("method", ["cdmde", "auto"])
@pytest.mark.parametrize(
    ("units", "demand", "cost"),
    [
        ({"pmin": [0], "pmax": [10], "cost_linear": [3]}, 4, 12),
        ({"pmin": [5, 0], "pmax": [5, 10], "cost_linear": [9, 1]}, 7, 47),
        ({"pmax": [10, 10], "cost_linear": [5, 5.5], "cost_quad": [-0.1, -0.1]}, 10, 40),
        ({"pmax": [10, 10], "cost_const": [7, 1], "cost_linear": [1, 2], "in_service": [0, 1]}, 5, 11),
        ({"pmax": [10, 10], "cost_linear": [1, 2], "fuel_price": [4, 1.5]}, 12, 38),
        ({"pmax": [10, 10], "cost_linear": [1, 2], "p_prev": [2, 2], "ramp_up": [1, 8]}, 8, 13),
    ],
)
def test_odd_but_legal_fleets(units, demand, cost, method):
    assert eld.solve(eld.Case.from_frames(units, demand), method=method).cost == pytest.approx(cost)


@pytest.mark.parametrize(
    ("extra", "demand", "words"),
    [
        ({}, 900, ["50 MW more", "total pmax"]),
        ({}, 100, ["70 MW less", "total pmin"]),
        ({"p_prev": [200, 280, 120], "ramp_up": [50, 1, 1]}, 700, ["50 MW more", "ramp limits (unit North)"]),
        ({"p_prev": [10, 280, 120], "ramp_up": [50, 1, 1]}, 400, ["North", "40 MW below its pmin"]),
    ],
)
def test_unmeetable_demand_names_the_amount_and_the_limit(units, extra, demand, words):
    result = eld.solve(eld.Case.from_frames(units | extra, demand))
    assert (result.status, result.cost) == ("infeasible", None)
    assert all(word in result.reason for word in words)
