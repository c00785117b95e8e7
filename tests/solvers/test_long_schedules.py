"""Schedules that are solved or bounded in parts, or cut short by the time limit."""

import numpy as np
import pytest
from reference import assert_feasible_at_claimed_cost, frames, unit_cost
from schedules import convex_tables, seeds, solve_tables

import eld_dispatch as eld
from eld_dispatch._program import problem as problems
from eld_dispatch._program.clock import Clock
from eld_dispatch._solvers import plan
from eld_dispatch._solvers.coupled import intervals, linear, spatial, stretches
from eld_dispatch._solvers.coupled.local_optimum import Optimum
from eld_dispatch._solvers.local import forward
from eld_dispatch._solvers.problem import make_problem


def calm_with_gusts(seed, **features):
    """Each demand of a short walk is held for a while, so ramps bind only around the changes."""
    tables = convex_tables(seed, 4, 8, **features)
    held_for = np.random.default_rng(seed).integers(1, 25, 8)
    return tables | {"demand": tables["demand"].loc[np.repeat(np.arange(8), held_for)].reset_index(drop=True)}


@pytest.mark.parametrize("features", [{}, {"linear": True}, {"reserve": True}, {"losses": True}], ids=str)
@pytest.mark.parametrize("seed", seeds(2))
def test_stretches_give_what_one_whole_qp_does(seed, features, monkeypatch):
    tables = calm_with_gusts(seed, **features)
    monkeypatch.setattr(stretches, "_SOLVED_WHOLE", np.inf)
    whole = solve_tables(tables)
    monkeypatch.setattr(stretches, "_SOLVED_WHOLE", 0)
    monkeypatch.setattr(stretches, "_OUTPUTS_PER_QP", 40)
    in_parts = solve_tables(tables)
    assert (whole.status, in_parts.status) == ("optimal", "optimal")
    assert in_parts.cost == pytest.approx(whole.cost, rel=1e-8)
    assert in_parts.lower_bound <= whole.cost * (1 + 1e-9)
    prices = in_parts.periods.marginal_price.to_numpy(float)
    assert prices == pytest.approx(whole.periods.marginal_price.to_numpy(float), rel=1e-3, nan_ok=True)


def valve_point_pair(seed):
    tables, random = convex_tables(seed, 2, 6), np.random.default_rng(seed)
    tables["units"] = tables["units"].assign(
        valve_amp=random.uniform(50, 200, 2), valve_freq=random.uniform(0.05, 0.2, 2)
    )
    return tables


def least_on_a_grid(tables, step_mw=0.25):
    """Dynamic programming over the first unit's output. The true optimum is no higher."""
    first, second = tables["units"].to_dict("records")
    grid, demand = np.arange(first["pmin"], first["pmax"] + step_mw, step_mw), tables["demand"].demand_mw.to_numpy()
    hourly = unit_cost(tables, first, grid) + unit_cost(tables, second, demand[:, None] - grid)
    rise, so_far = grid[:, None] - grid, hourly[0]
    for change, cost in zip(np.diff(demand), hourly[1:], strict=True):
        allowed = (abs(rise) <= first["ramp_up"]) & (abs(change - rise) <= second["ramp_up"])
        so_far = cost + np.where(allowed, so_far, np.inf).min(axis=1)
    return so_far.min()


@pytest.mark.parametrize("seed", seeds(4))
def test_priced_intervals_never_bound_above_the_optimum(seed):
    tables = valve_point_pair(seed)
    case = eld.Case.from_frames(**tables)
    best = eld.solve(case, method="exact")
    problem = make_problem(case._system)
    relaxation = Optimum(*linear.solve_envelopes(problem, Clock(30)))
    bounds = intervals.IntervalBounds(problem, relaxation, np.full(6, -np.inf))
    bounds.run(best.schedule.to_numpy(), 1e-4, 6, Clock(30))
    assert relaxation.answer.bound * (1 - 1e-3) <= bounds.best_sum
    assert bounds.best_sum * problem.money_unit <= min(least_on_a_grid(tables), best.cost) * (1 + 1e-9)


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("name", ["40unit", "15unit", "140unit", "5unit_day", "10unit_day"])
def test_a_tiny_time_limit_still_gives_a_dispatch(name, method):
    result = eld.solve(name, method=method, time_limit=1e-6)
    assert result.status in ("feasible", "optimal")
    assert_feasible_at_claimed_cost(frames(name), result)


@pytest.mark.parametrize("seed", seeds(6))
def test_tightened_ranges_keep_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(spatial, "_TIGHTENING_VISITS", 1)
    tables = valve_point_pair(seed)
    result = solve_tables(tables)
    assert result.status == "optimal"
    assert result.cost <= least_on_a_grid(tables) * (1 + 1e-6)


def test_stores_too_large_for_one_program_are_dispatched_in_windows(monkeypatch):
    """A day's cheap energy fills the store once, and each MWh of it then saves 30."""
    units = {"unit": ["base", "peak"], "pmin": 0, "pmax": 100, "cost_linear": [10, 40]}
    store = {"unit": ["S"], "charge_max": 10, "discharge_max": 10, "energy_max_mwh": 40}
    case = eld.Case.from_frames(units, ([60] * 12 + [140] * 12) * 10, storage=store)
    monkeypatch.setattr(problems, "_MOST_VARIABLES", 400)
    monkeypatch.setattr(forward, "_OUTPUTS_PER_WINDOW", 0)
    monkeypatch.setattr(plan, "PLANS", {"convex, coupled": plan.PLANS["convex, coupled"][:5]})
    result = eld.solve(case)
    assert result.to_dict()["found_by"] == "dispatch in windows"
    assert result.cost == pytest.approx(10 * (12 * (600 + 2600) - 40 * 30))
    assert result.lower_bound <= result.cost
