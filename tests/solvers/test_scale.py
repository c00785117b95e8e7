"""The same case in another currency, or another unit of power, has the same answer."""

import numpy as np
import pytest
from rescaling import rescaled
from schedules import convex_tables, mixed_tables, seeds, solve_tables


def scales(seed):
    """Factors on money and power. Power stays where the audit's 1e-6 MW is neither large nor lost in rounding."""
    random = np.random.default_rng(seed)
    return [(1e-9, 1), (1e9, 1), (10 ** random.uniform(-9, 9), 10 ** random.uniform(-3, 3))]


def assert_same_cost_and_prices(other, plain, money, power):
    assert other.status == plain.status
    assert other.cost / money == pytest.approx(plain.cost, rel=3e-6)
    assert other.lower_bound / money <= plain.cost + 1e-7 * abs(plain.cost)
    prices = other.periods.marginal_price.to_numpy(float) * power / money
    assert prices == pytest.approx(plain.periods.marginal_price.to_numpy(float), rel=1e-3, abs=1e-3, nan_ok=True)


@pytest.mark.parametrize("periods", [1, 5])
@pytest.mark.parametrize("seed", seeds(4))
def test_convex_cases(seed, periods):
    tables = convex_tables(seed, 4, periods, reserve=seed % 3 == 0, losses=seed % 2 == 0)
    plain = solve_tables(tables)
    assert plain.status == "optimal"
    for money, power in scales(seed):
        other = solve_tables(rescaled(tables, money, power))
        assert_same_cost_and_prices(other, plain, money, power)
        assert other.schedule.to_numpy() / power == pytest.approx(plain.schedule.to_numpy(), abs=0.02)


@pytest.mark.parametrize("periods", [1, 4])
@pytest.mark.parametrize("seed", seeds(6))
def test_cases_with_any_mix_of_features(seed, periods):
    """Units may tie here, so the outputs may differ."""
    tables = mixed_tables(seed)
    tables |= {name: tables[name].head(periods) for name in ("demand", "availability") if name in tables}
    plain = solve_tables(tables)
    assert plain.status in ("optimal", "infeasible")
    for money, power in scales(seed):
        other = solve_tables(rescaled(tables, money, power))
        if plain.status == "infeasible":
            assert other.status == "infeasible"
        else:
            assert_same_cost_and_prices(other, plain, money, power)
