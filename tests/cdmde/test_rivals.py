"""The rivals, and runs held to a number of evaluations."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from eld_dispatch.cdmde import _operators, minimize
from eld_dispatch.cdmde._algorithms import ALGORITHMS, even_checkpoints, run_algorithm
from eld_dispatch.cdmde._engine import run
from eld_dispatch.cdmde._random import new_stream
from eld_dispatch.cdmde._rivals import generations, kinds
from eld_dispatch.cdmde._settings import VARIANTS, Settings, variant_settings
from eld_dispatch.validation._formulas import advance
from eld_dispatch.validation._functions import FUNCTIONS, as_objective, shifted_optimum

RIVALS = [name for name in ALGORITHMS if name not in VARIANTS]
SWARMS = ["SPSO", "PSO_TVAC", "PSO_Crazy", "NewPSO"]


def box(dimension, reach=100.0):
    return np.full(dimension, -reach), np.full(dimension, reach)


def shifted_sphere(dimension):
    return as_objective(FUNCTIONS["f1"], dimension, shifted=True)


def test_the_table_has_every_variant_and_labels_the_reconstructions():
    assert {name for name, algorithm in ALGORITHMS.items() if algorithm.rival is None} == set(VARIANTS)
    labelled = [name for name, algorithm in ALGORITHMS.items() if "reconstructed" in algorithm.label]
    assert labelled == ["SPS_DE", "HSDE", *SWARMS]


@pytest.mark.parametrize("variant", RIVALS)
def test_minimize_descends_within_the_box_and_counts_its_calls(variant):
    seen = []
    bounds = [(-5, 3), (-5, 3), (-5, 3), (0, 0)]
    found = minimize(lambda x: seen.append(x) or x @ x, bounds, population=20, generations=60, variant=variant)
    assert found.fun == found.x @ found.x == found.history[-1] < 0.05 * found.history[0]
    assert (found.success, found.nit, found.nfev, len(seen)) == (True, 60, 1220, 1220)
    assert (np.min(seen, axis=0) >= [-5, -5, -5, 0]).all() and (np.max(seen, axis=0) <= [3, 3, 3, 0]).all()


@pytest.mark.parametrize("variant", RIVALS)
def test_values_that_are_not_finite_and_a_time_limit(variant):
    def half_defined(x):
        return math.nan if x[0] < 0 else (x[0] - 0.5) ** 2

    found = minimize(half_defined, [(-1, 1)], population=20, generations=40, variant=variant)
    assert found.x == pytest.approx([0.5], abs=0.02)
    nowhere = minimize(lambda x: math.nan, [(1, 2)], generations=2, variant=variant)
    assert not nowhere.success and 1 <= nowhere.x[0] <= 2
    stopped = minimize(half_defined, [(-1, 1)], time_limit=1e-9, variant=variant)
    assert (stopped.success, stopped.nit, stopped.history[-1]) == (False, 0, stopped.fun)


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize("evaluations", [1, 10, 21, 257])
def test_a_run_makes_exactly_its_evaluations_and_is_the_same_when_compiled(name, evaluations):
    optimum, values = shifted_optimum(FUNCTIONS["f1"], 2), []

    def objective(points, fitness, stream):
        fitness[:] = ((points - optimum) ** 2).sum(axis=1)
        values.extend(fitness)

    checkpoints = even_checkpoints(evaluations, 30)
    found, compiled = (
        run_algorithm(name, each, box(2), checkpoints, new_stream(4), population=10)
        for each in (objective, shifted_sphere(2))
    )
    assert found.evaluations == compiled.evaluations == len(values) == evaluations
    assert found.history.tolist() == [min(values[:count]) for count in checkpoints]
    assert found.fitness == min(values) == ((found.x - optimum) ** 2).sum()
    assert compiled.history == pytest.approx(found.history, rel=1e-12)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_budget_of_whole_generations_gives_the_engines_own_run(variant):
    plain = run(advance, shifted_sphere(5), box(5), variant_settings(variant, 20, 50, 1), new_stream(2))
    held = run_algorithm(variant, shifted_sphere(5), box(5), [plain.evaluations], new_stream(2), population=20)
    assert (held.fitness, held.x.tolist()) == (plain.fitness, plain.x.tolist())


def test_no_two_algorithms_are_the_same():
    found = {run_algorithm(name, shifted_sphere(5), box(5), [5000], new_stream(0)).fitness for name in ALGORITHMS}
    assert len(found) == len(ALGORITHMS)


def test_l_shade_solves_the_shifted_sphere():
    for seed in range(3):
        found = run_algorithm("L-SHADE", shifted_sphere(20), box(20), [150_000], new_stream(seed))
        assert found.fitness < 1e-8
        assert found.x == pytest.approx(shifted_optimum(FUNCTIONS["f1"], 20), abs=1e-4)


def test_l_shades_population_falls_in_line_from_18_per_coordinate_to_4():
    sizes = []

    def objective(points, fitness, stream):
        fitness[:] = (points**2).sum(axis=1)
        sizes.append(len(points))

    run_algorithm("L-SHADE", objective, box(3), [3000], new_stream(0))
    used_before = np.cumsum(sizes) - sizes
    assert sizes[:-1] == pytest.approx(54 - 50 * used_before[:-1] / 3000, abs=0.5)


def started(kind, population, dimension):
    """A run after its first population, in which each member's fitness is its number."""
    settings = Settings(population, generations=99, inherited=0)
    state = _operators.new_state(*box(dimension), settings, new_stream(1))
    rival = generations.new_rival(kind, population, dimension, 100 * population)
    _operators.populate(state, settings)
    state.fitness[:] = np.arange(population)
    generations.start(state, rival)
    return state, rival


def test_l_shade_draws_its_controls_about_the_slots_means():
    state, rival = started(kinds.L_SHADE, 4000, 1)
    generations.propose(state, rival, 0)
    assert stats.kstest(state.crossover_rate, stats.norm(0.5, 0.1).cdf).pvalue > 0.01
    cauchy = stats.cauchy(0.5, 0.1)
    shares = (cauchy.cdf(state.scale[state.scale < 1]) - cauchy.cdf(0)) / (cauchy.cdf(1) - cauchy.cdf(0))
    assert stats.kstest(shares, "uniform").pvalue > 0.01


def test_l_shade_learns_weighted_lehmer_means_and_archives_the_parents():
    state, rival = started(kinds.L_SHADE, 6, 2)
    parents = state.members[[2, 5]].copy()
    state.scale[:], state.crossover_rate[:] = [1, 1, 0.2, 1, 1, 0.6], [1, 1, 0.5, 1, 1, 0.1]
    state.trial_fitness[:] = [9, 1, 1, 9, 9, 2]  # gains of 1 and 3, and one tie
    generations.select(state, rival, 0)
    assert rival.history.mean_scale[:2] == pytest.approx([(0.04 + 3 * 0.36) / (0.2 + 3 * 0.6), 0.5])
    assert rival.history.mean_rate[:2] == pytest.approx([(0.25 + 3 * 0.01) / (0.5 + 3 * 0.1), 0.5])
    assert rival.history.archive[: rival.history.archived[0]].tolist() == parents.tolist()
    assert state.fitness[rival.history.order].tolist() == [0, 1, 1, 2, 3, 4]


def test_sps_de_turns_to_the_successes_after_more_than_32_failures():
    state, rival = started(kinds.SPS_DE, 6, 3)
    state.members[:], rival.ring.points[:] = 1, 7
    state.trial_fitness[:] = np.inf
    sources = []
    for generation in range(1, 35):
        generations.propose(state, rival, generation)
        sources.append(np.unique(state.trials).item())
        generations.select(state, rival, generation)
    assert sources == [1] * 33 + [7]


@pytest.mark.parametrize(
    ("kind", "kept"), [(kinds.SPSO, 0.4), (kinds.PSO_TVAC, 0.64 * 0.4), (kinds.PSO_CRAZY, 0.4), (kinds.NEW_PSO, 0.4)]
)
def test_with_nothing_to_pull_it_a_particle_keeps_a_share_of_its_speed_at_the_end(kind, kept):
    state, rival = started(kind, 6, 2)
    state.members[:] = state.trials[:] = rival.swarm.worst[:] = 3
    rival.swarm.velocity[:] = 1
    generations.propose(state, rival, 99)
    assert state.trials == pytest.approx(np.full((6, 2), 3 + kept))


def test_a_solve_does_not_load_the_rivals():
    code = (
        "import sys, eld_dispatch as eld, eld_dispatch._cli.app; eld.solve('3unit', method='cdmde');"
        "print([name for name in sys.modules if '_rivals' in name])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
