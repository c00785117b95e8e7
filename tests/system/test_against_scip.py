"""Random systems with every mix of tables, set against the independent model that the benchmark uses."""

import re

import numpy as np
import pytest
from against_scip import SCIP_GAP, SCIP_SECONDS, solve
from claims import false_reports, judged
from price_differences import tried_prices
from random_systems import NOT_CONVEX, SYSTEM_SHARES, random_system
from rescaling import random_scale, rescaled_sample
from schedules import seeds
from scip_model import CAREFUL, solve_with_scip
from statement import stated

SOLVE_SECONDS = 30
BRIEF_SECONDS = 2  # a hard case need not be closed for its claims to be tried
CONVEX = SYSTEM_SHARES | dict.fromkeys(NOT_CONVEX, 0)
RICH = CONVEX | dict.fromkeys(("products", "limits", "water"), 0.8) | {"commitment": 0.2, "disturbed": 0}
KINDS_OF_PRICE = ("price at the one bus", "price at b", "price of fast", "price of limit", "value of water")


def scip_answer(case):
    return solve_with_scip(case, SCIP_SECONDS, SCIP_GAP, CAREFUL)


@pytest.mark.parametrize("seed", seeds(24))
def test_no_claim_is_false(seed):
    sample, scale = random_system(seed), random_scale(seed)
    case, scaled = stated(sample.tables, **sample.options), rescaled_sample(sample, *scale)
    is_convex = not set(NOT_CONVEX) & set(sample.features)
    result = solve(scaled, "exact", SOLVE_SECONDS if is_convex else BRIEF_SECONDS).to_dict()
    claims, _ = judged(result, case, scip_answer(case), *scale)
    assert claims == []
    if result["cost"] is not None:
        assert list(false_reports(result, stated(scaled.tables, **scaled.options))) == []
    if is_convex:
        assert result["status"] in ("optimal", "infeasible")


def test_reserve_is_chosen_by_its_cost_where_rounding_leaves_a_level_a_hair_off():
    """A cyclic store with a standing loss and no way to charge can only stay empty."""
    sample = random_system(50300)
    result = solve(sample, "exact", SOLVE_SECONDS)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(scip_answer(stated(sample.tables, **sample.options)).bound, rel=1e-6)


def test_the_bound_closes_on_a_priced_minimum_of_fuel_beside_a_price_on_emission():
    result = solve(random_system(50120), "exact", SOLVE_SECONDS)
    assert (result.status, result.cost) == ("optimal", pytest.approx(86823.7977))  # SCIP's, which takes it seconds


@pytest.mark.parametrize("seed", seeds(8))
def test_an_infeasible_case_names_a_period(seed):
    sample = random_system(seed, CONVEX | {"disturbed": 1, "unserved": 0, "markets": 0.2, "emission cap": 0})
    result = solve(sample, "exact", SOLVE_SECONDS)
    assert (result.status == "infeasible") == (
        scip_answer(stated(sample.tables, **sample.options)).status == "infeasible"
    )
    if result.status == "infeasible" and len(labels := sample.tables["demand"].period) > 1:
        assert any(re.search(rf"[Pp]eriods? {label}\b", result.reason) for label in labels), result.reason


def test_prices_are_differences_of_the_optimum():
    tried = []
    for seed in seeds(12):
        sample = random_system(seed, RICH)
        result, case = solve(sample, "exact", SOLVE_SECONDS), stated(sample.tables, **sample.options)
        tried += [(seed, price) for price in tried_prices(result, case, np.random.default_rng(seed), 1)]
    assert [(seed, str(price)) for seed, price in tried if not price.matches] == []
    for kind in KINDS_OF_PRICE:
        assert any(kind in price.quote.name and abs(price.difference) > 0.1 for _, price in tried), kind
