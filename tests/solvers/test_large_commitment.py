"""The Lagrangian method: a unit's dynamic program against every schedule, and the bound against the MILP."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commitments import Enumeration, _Program, random_tables, saved
from schedules import seeds

import eld_dispatch as eld
from eld_dispatch._api.preparing import prepared
from eld_dispatch._model.options import Options
from eld_dispatch._program.clock import Clock
from eld_dispatch._solvers.commitment.lagrangian.counts import CountTree
from eld_dispatch._solvers.commitment.lagrangian.estimates import Estimates
from eld_dispatch._solvers.commitment.lagrangian.pricing import Pricing
from eld_dispatch._solvers.commitment.lagrangian.stage import commit_roughly, solve_by_prices
from eld_dispatch._solvers.commitment.lagrangian.units import UnitPrices, UnitPrograms
from eld_dispatch._solvers.commitment.search import CommitmentSearch
from eld_dispatch._solvers.problem import make_problem

PERIODS = 6
FORTY_UNITS_OPTIMUM = 2_242_575  # as the literature gives it for 10unit_commit four times over


def lone_unit(rng):
    """Six periods of a unit with slow ramps. Its reserve_max, which the program relaxes with ramps, binds without."""

    def maybe(value):
        return value if rng.random() < 0.7 else np.nan

    initial_h, within_ramps = maybe(rng.choice([-3, -1, 1, 3])), rng.random() < 0.6
    unit = {"unit": "A", "pmin": 20, "pmax": 100, "cost_const": rng.integers(300), "cost_linear": 15}
    unit |= {"startup_cost": rng.integers(200), "shutdown_cost": rng.integers(50), "initial_h": initial_h}
    unit |= {name: maybe(rng.integers(1, 4)) for name in ("min_up_h", "min_down_h")}
    unit |= {name: maybe(rng.integers(10, 50)) for name in ("ramp_up", "ramp_down")}
    unit |= {name: maybe(rng.integers(20, 70)) for name in ("startup_limit", "shutdown_limit")}
    unit["p_prev"] = np.nan if initial_h < 0 else maybe(rng.integers(20, 100))
    unit["reserve_max"] = np.nan if within_ramps else maybe(rng.integers(40))
    labels = np.arange(1, PERIODS + 1)
    settings = {"commit": "yes", "period_hours": 1, "reserve_within_ramps": "yes" if within_ramps else "no"}
    settings["ramp_down_to_stop"] = rng.choice(["yes", "no"])
    return {
        "units": pd.DataFrame([unit]),
        "demand": pd.DataFrame({"period": labels, "demand_mw": 50, "reserve_mw": 100}),
        "availability": pd.DataFrame({"period": labels, "A": rng.choice([100, 60, 0], PERIODS, p=[0.8, 0.1, 0.1])}),
        "startups": pd.DataFrame({"unit": "A", "off_h": [2, 4], "cost": rng.integers(400, size=2)}),
        "settings": pd.DataFrame(settings.items(), columns=["setting", "value"]),
    }


def least_cost_less_earnings(tables, energy_price, reserve_price, must_run, can_run):
    enumeration, least = Enumeration(tables), math.inf
    unit = enumeration.units[0]
    for runs, switching_cost in enumeration.allowed_runs(unit):
        on = np.array(runs)
        if (on & ~can_run).any() or (must_run & ~on).any():
            continue
        program, supply, reserve = _Program(), [{} for _ in on], [{} for _ in on]
        constant = enumeration._add_unit(program, unit, on, supply, reserve)
        for price, columns in zip([*energy_price, *reserve_price], supply + reserve, strict=True):
            for column in columns:
                low, high, cost, _ = program.variables[column]
                program.variables[column] = (low, high, cost - price, False)
        least = min(least, switching_cost + constant + program.least_cost())
    return least


@pytest.mark.parametrize("seed", seeds(20))
def test_a_unit_finds_its_most_profitable_schedule(seed, tmp_path):
    rng = np.random.default_rng(seed)
    tables = lone_unit(rng)
    energy_price, reserve_price = rng.uniform(0, 36, PERIODS), np.maximum(rng.uniform(-8, 8, PERIODS), 0)
    must_run, can_run = rng.random(PERIODS) < 0.1, rng.random(PERIODS) < 0.95
    problem = make_problem(eld.load_case(saved(tables, tmp_path))._system)
    money = problem.money_per_period
    prices = UnitPrices(energy_price[None] / money, reserve_price / money)

    schedule, value = UnitPrograms(problem, Clock(10)).best(
        np.array([0]), prices, problem.must_run.T | must_run, problem.can_run.T & can_run
    )

    least = least_cost_less_earnings(tables, energy_price, reserve_price, must_run, can_run)
    assert value[0] * money == pytest.approx(least, abs=1e-6)
    if least < math.inf:
        assert (schedule.cost - schedule.earnings(prices))[0] * money == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize(("seed", "curved"), [(seed, seed % 4 == 0) for seed in seeds(20)])
def test_the_bound_is_never_above_the_least_cost(seed, curved, tmp_path):
    result = eld.solve(saved(random_tables(seed, curved), tmp_path), gap=1e-4)
    problem = make_problem(result._solution.system)
    units = UnitPrograms(problem, Clock(10))
    estimates = Estimates(problem, units)
    pricing = Pricing(problem, units, estimates.prices(Clock(10)), estimates.typical_price)
    pricing.settle(1e-6, Clock(10))
    if result.cost is None:
        assert result.status == "infeasible"
    else:
        assert -math.inf < pricing.bound * problem.money_per_period <= result.cost + 1e-6


@pytest.mark.parametrize("seed", seeds(12))
def test_prices_claim_nothing_that_the_milp_refutes(seed, tmp_path):
    proved = eld.solve(saved(random_tables(1000 + seed), tmp_path))
    problem = make_problem(proved._solution.system)
    search = CommitmentSearch(
        problem, Options("exact", gap=0.9), Clock(1)
    )  # so that the first schedule ends the search
    solve_by_prices(search, Clock(1))
    if proved.cost is None:
        assert search.ledger.best is None
    else:
        assert not search.is_ruled_out
        assert search.ledger.bound <= proved.cost + 1e-6


def bounds_by_counts(case, cutoff):
    """The root's, and then the tree's after each branching until it can rise no more."""
    problem, clock = make_problem(prepared(case)), Clock(60)
    units = UnitPrograms(problem, clock)
    estimates = Estimates(problem, units)
    pricing = Pricing(problem, units, estimates.prices(clock), estimates.typical_price)
    root = pricing.settle(1e-6, clock)
    tree, money = CountTree(pricing, root, pricing.state, pricing.bound), problem.money_per_period
    bounds = [tree.bound * money]
    while tree.can_close(cutoff / money):
        tree.branch(cutoff / money, clock)
        bounds.append(tree.bound * money)
    return bounds


@pytest.mark.parametrize("seed", seeds(12))
def test_branching_on_counts_never_passes_the_least_cost(seed, tmp_path):
    tables = random_tables(2000 + seed)
    case, enumeration = eld.load_case(saved(tables, tmp_path)), Enumeration(tables)
    least = enumeration.least_cost(enumeration.by_linear_program)
    if least < math.inf:
        assert max(bounds_by_counts(case, cutoff=least + 5000)) <= least + 1e-6
    else:
        assert eld.solve(case).status == "infeasible"


def test_one_branching_settles_how_many_like_units_run():
    units = pd.DataFrame({"unit": list("ABCDEFGH"), "pmin": 50, "pmax": 100, "cost_const": 1000, "cost_linear": 10})
    settings = pd.DataFrame({"setting": ["commit"], "value": ["yes"]})
    case = eld.Case.from_frames(units=units, demand=pd.DataFrame({"demand_mw": [340]}), settings=settings)
    root, branched, *_ = bounds_by_counts(case, cutoff=20_000)
    assert root == pytest.approx(3.4 * 1000 + 340 * 10, rel=1e-4)
    assert branched == pytest.approx(4 * 1000 + 340 * 10, rel=1e-4)


def forty_units():
    folder = Path(__file__).parents[2] / "cases" / "csv" / "10unit_commit"
    tables = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    for name in ("units", "startups"):
        copies = [tables[name].assign(unit=tables[name].unit.astype(str) + copy) for copy in "abcd"]
        tables[name] = pd.concat(copies, ignore_index=True)
    tables["demand"][["demand_mw", "reserve_mw"]] *= 4
    return eld.Case.from_frames(**tables)


def test_forty_units_come_near_their_published_optimum():
    result = eld.solve(forty_units(), gap=5e-3, time_limit=120)
    assert result.status == "optimal"
    assert result.lower_bound <= FORTY_UNITS_OPTIMUM <= result.cost + 1


def test_a_rough_commitment_needs_no_lp():
    search = CommitmentSearch(make_problem(forty_units()._system), Options("exact"), Clock(120))
    commit_roughly(search, Clock(120), Clock(120))
    assert search.ledger.best.cost == pytest.approx(FORTY_UNITS_OPTIMUM, rel=0.03)


def test_prices_alone_come_near_the_optimum_of_forty_units():
    search = CommitmentSearch(make_problem(prepared(forty_units())), Options("exact", gap=5e-3), Clock(120))
    solve_by_prices(search, Clock(120))
    assert search.is_done
    assert search.ledger.bound <= FORTY_UNITS_OPTIMUM <= search.ledger.best.cost + 1


def test_branching_proves_a_gap_that_prices_alone_cannot():
    gap = 2.2e-3  # the best prices leave the bound 0.222% under the optimum
    search = CommitmentSearch(make_problem(prepared(forty_units())), Options("exact", gap=gap), Clock(120))
    solve_by_prices(search, Clock(120), tree_time=Clock(120))
    assert search.is_done
    assert (1 - gap) * FORTY_UNITS_OPTIMUM <= search.ledger.bound <= FORTY_UNITS_OPTIMUM
