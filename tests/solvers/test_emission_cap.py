"""An emission cap, against brute force, enumeration and scipy."""

import math

import numpy as np
import pytest
from commitments import Enumeration, random_tables, saved
from schedules import seeds
from scipy.optimize import minimize

import eld_dispatch as eld
from eld_dispatch._solvers import capping


def test_the_ten_unit_case_and_the_price_of_its_cap():
    result = eld.solve("10unit_emission", emission_cap=4150)
    assert (result.status, result.cost) == ("optimal", pytest.approx(113099.155, abs=1e-3))  # as SCIP has it
    assert result.emission <= 4150
    looser, tighter = (eld.solve("10unit_emission", emission_cap=cap).cost for cap in (4150.5, 4149.5))
    assert result.to_dict()["emission_cap_price"] == pytest.approx(tighter - looser, rel=1e-3)


def test_a_cap_that_does_not_bind_has_no_price():
    result = eld.solve("10unit_emission", emission_cap=5000)
    assert (result.cost, result.emission_cap_price) == (pytest.approx(111497.6308, abs=1e-3), 0)


def test_a_cap_that_cannot_be_met_names_the_least_emission():
    result = eld.solve("10unit_emission", emission_cap=3900)
    assert result.status == "infeasible"
    assert "the least emission is 3,932.243" in result.reason


def test_a_check_holds_a_dispatch_to_the_cap():
    checked = eld.check("10unit_emission", eld.solve("10unit_emission", method="exact"), emission_cap=4150)
    assert [row["constraint"] for row in checked.to_dict()["violations"]] == ["emission cap"]


@pytest.mark.parametrize(
    ("case", "options", "words"),
    [
        ("3unit", {"emission_cap": 1}, "emission columns"),
        ("10unit_emission", {"emission_cap": math.nan}, "must be a number"),
        ("10unit_emission", {"emission_cap": -1}, "0 or more"),
        ("10unit_emission", {"emission_cap": 4150, "method": "cdmde"}, "cannot model emission caps"),
    ],
)
def test_refusals(case, options, words):
    with pytest.raises(eld.CaseError, match=words):
        eld.solve(case, **options)


def three_units(rng):
    units = {"unit": list("ABC"), "pmin": np.full(3, 20), "pmax": np.full(3, 150)}
    units |= {"cost_linear": rng.uniform([8, 11, 14], [10, 13, 16]), "cost_quad": rng.uniform(0.001, 0.02, 3)}
    return units | {
        "emission_linear": [2, 1, 0.3] * rng.uniform(0.8, 1.2, 3),
        "emission_quad": rng.uniform(0, 0.004, 3),
    }


def totals(units, p):
    """The cost and the emission, with the units along the last axis."""
    ripple = np.abs(units.get("valve_amp", 0) * np.sin(units.get("valve_freq", 0) * (units["pmin"] - p)))
    cost = units["cost_linear"] * p + units["cost_quad"] * p**2 + ripple
    return cost.sum(axis=-1), (units["emission_linear"] * p + units["emission_quad"] * p**2).sum(axis=-1)


@pytest.mark.parametrize("seed", seeds(6))
def test_valve_points_against_a_grid(seed):
    rng = np.random.default_rng(seed)
    units = three_units(rng) | {"valve_amp": rng.uniform(50, 200, 3), "valve_freq": rng.uniform(0.04, 0.1, 3)}
    first, second = np.meshgrid(*[np.linspace(20, 150, 521)] * 2)
    p = np.stack([first, second, 260 - first - second], axis=-1)
    cost, emission = totals(units, p[(p[..., 2] >= 20) & (p[..., 2] <= 150)])
    cap = rng.uniform(emission.min(), emission[cost.argmin()])
    result = eld.solve(eld.Case.from_frames(units, demand=260), emission_cap=cap)
    own_cost, own_emission = totals(units, result.units.p_mw.to_numpy())
    assert result.status == "optimal"
    assert own_emission <= cap + 1e-5
    assert result.cost == pytest.approx(own_cost)
    assert own_cost <= cost[emission <= cap].min() * (1 + 1e-6)


@pytest.mark.parametrize("seed", seeds(3))
def test_a_schedule_with_ramps_against_scipy(seed):
    rng = np.random.default_rng(seed)
    units, demand = three_units(rng) | {"ramp_up": 25, "ramp_down": 25}, np.array([200, 250, 300, 260])
    case = eld.Case.from_frames(units, demand=demand)
    cap = 0.85 * eld.solve(case).emission

    def slack(x):
        rise = np.diff(x.reshape(4, 3), axis=0).ravel()
        return [*(25 - rise), *(25 + rise), cap - totals(units, x.reshape(4, 3))[1].sum()]

    rules = [{"type": "eq", "fun": lambda x: x.reshape(4, 3).sum(axis=1) - demand}, {"type": "ineq", "fun": slack}]
    peer = minimize(
        lambda x: totals(units, x.reshape(4, 3))[0].sum() / 1000,
        np.repeat(demand / 3, 3),
        bounds=[(20, 150)] * 12,
        constraints=rules,
        options={"ftol": 1e-12, "maxiter": 500},
    )
    result = eld.solve(case, emission_cap=cap)
    assert (result.status, result.cost) == ("optimal", pytest.approx(1000 * peer.fun, rel=1e-6))


@pytest.mark.parametrize("seed", seeds(6))
def test_with_commitment_and_every_other_rule(seed, tmp_path):
    tables, rng = random_tables(seed), np.random.default_rng(seed)
    units = tables["units"]
    units["emission_const"], units["emission_linear"] = rng.integers(0, 20, len(units)), (31 - units.cost_linear) / 10
    cap = rng.uniform(0.75, 1) * (eld.solve(saved(tables, tmp_path)).emission or 1)
    enumeration = Enumeration(tables, cap)
    optimum = enumeration.least_cost(enumeration.by_linear_program)
    result = eld.solve(tmp_path, emission_cap=cap)
    if optimum == math.inf:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=3e-6, abs=1e-4))


@pytest.mark.parametrize("prices_tried", [0, 1, 2, 60])
def test_a_search_that_is_cut_short_leaves_no_stale_price(prices_tried, monkeypatch):
    """Coal and gas tie: 10 + μ = 30 + 0.4 μ."""
    monkeypatch.setattr(capping, "_MOST_PRICES", prices_tried)
    units = {"unit": ["coal", "gas", "oil", "bio"], "pmin": 0, "pmax": [200, 150, 100, 100]}
    units |= {"cost_linear": [10, 30, 45, 90], "emission_linear": [1, 0.4, 0.3, 0]}
    result = eld.solve(eld.Case.from_frames(units, 220), emission_cap=165, method="exact")
    assert result.status == "optimal"
    assert (result.periods.marginal_price[0], result.emission_cap_price) == pytest.approx((130 / 3, 100 / 3))
