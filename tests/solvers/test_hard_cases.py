"""Small cases at the extremes of scale, of the tolerance and of the losses, with optima found by other means."""

import pytest
from reference import ROOT

import eld_dispatch as eld

CASES = ROOT / "tests" / "data" / "hard_cases"
LEAST_COSTS = {
    "tiny_costs": 3.07765577e-05,
    "huge_costs": -1.42011720e10,
    "losses_with_ramps": 65054.0139,
    "fuels_and_zones": 176599.901,
    "ramp_within_tolerance": 3178,
    "indefinite_b": 3500,
    "just_under_minimum": 1500,
}


@pytest.mark.parametrize("method", ["exact", "auto"])
@pytest.mark.parametrize(("name", "least"), LEAST_COSTS.items())
def test_the_optimum_is_found_and_proved(name, least, method):
    result = eld.solve(CASES / name, method=method)
    assert (result.status, result.cost) == ("optimal", pytest.approx(least, rel=1e-6, abs=0))
    assert result.lower_bound <= least + 1e-8 * abs(least)  # the optima are given to nine digits


@pytest.mark.parametrize(("name", "price"), [("indefinite_b", 23.8095), ("just_under_minimum", 10.2041)])
def test_the_price_with_losses_and_every_unit_at_a_limit(name, price):
    assert eld.solve(CASES / name, method="exact").periods.marginal_price[0] == pytest.approx(price, abs=1e-4)
