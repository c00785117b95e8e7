import math

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import Bounds, rosen

from eld_dispatch.cdmde import _operators, _random, minimize
from eld_dispatch.cdmde._settings import VARIANTS, Settings


def sphere(x):
    return float(x @ x)


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_variant_descends_within_the_box_and_counts_its_calls(variant):
    seen = []
    result = minimize(
        lambda x: seen.append(x) or sphere(x), [(-5, 3)] * 4, population=20, generations=80, variant=variant
    )
    assert result.fun == sphere(result.x) == result.history[-1] < 0.05 * result.history[0]
    assert (np.diff(result.history) <= 0).all()
    assert result.nfev == len(seen)
    assert np.min(seen) >= -5 and np.max(seen) <= 3


def test_basic_de_finds_rosenbrocks_minimum():
    result = minimize(rosen, Bounds([-2, -2], [2, 2]), population=40, generations=600, seed=1, variant="DE")
    assert result.success
    assert result.x == pytest.approx([1, 1], abs=1e-3)


def test_only_cdmde_centred_leaves_a_level_floor_and_it_keeps_its_best():
    def last_points(variant):
        seen = []

        def floored(x):
            seen.append(x)
            return max(sphere(x), 1.0)

        result = minimize(floored, [(-100, 100)] * 2, population=20, generations=400, variant=variant)
        assert result.fun == 1.0 >= sphere(result.x) and (np.diff(result.history) <= 0).all()
        assert result.nfev == len(seen)
        return np.linalg.norm(seen[len(seen) // 2 :], axis=1)

    assert (last_points("NMCDE") > 10).mean() < 0.02 < 0.2 < (last_points("CDMDE-centred") > 10).mean()


def test_a_seed_repeats_and_another_differs():
    first, again, other = (minimize(sphere, [(-1, 2)] * 3, generations=5, seed=seed).fun for seed in (1, 1, 2))
    assert first == again != other


def test_nan_values_arguments_and_a_function_that_changes_its_input():
    def hostile(x, offset):
        value = math.nan if x[0] < 0 else (x[0] - offset) ** 2
        x[:] = 99
        return value

    assert minimize(hostile, [(-1, 1)], (0.5,), population=20, generations=200).x == pytest.approx([0.5], abs=1e-3)
    assert not minimize(lambda x: math.nan, [(0, 1)], generations=2).success


def test_a_time_limit_ends_the_run():
    result = minimize(sphere, [(-1, 1)], generations=10**6, time_limit=1e-9)
    assert not result.success and result.nit < 10**6


@pytest.mark.parametrize(
    "arguments",
    [
        {"bounds": []},
        {"bounds": [(1, 0)]},
        {"bounds": [(0, math.inf)]},
        {"population": 5},
        {"variant": "x"},
        {"seed": -1},
    ],
)
def test_bad_arguments(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        minimize(sphere, **{"bounds": [(0, 1)]} | arguments)


def test_controls_and_the_cauchy_factor_have_the_papers_distributions():
    settings = Settings(population=5000, generations=1, inherited=0, mutation_probability=1.0, centre_crossover=False)
    state = _operators.new_state(np.array([-1e9]), np.array([1e9]), settings, _random.new_stream(3))
    _operators.populate(state, settings)
    assert stats.kstest(state.scale, stats.uniform(0.1, 0.8).cdf).pvalue > 0.01
    assert stats.kstest(state.crossover_rate, stats.truncnorm(-1.6, 0.4, 0.8, 0.5).cdf).pvalue > 0.01
    state.members[:] = 1  # in the last generation the mutant is then 1 + F·(c − 1)
    _operators.propose(state, settings, 1)
    assert stats.kstest((state.trials[:, 0] - 1) / state.scale + 1, stats.cauchy(0.1, 0.1).cdf).pvalue > 0.01
