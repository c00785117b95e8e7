"""The careful rounding of a commitment's core, tried on cases that are small enough to prove."""

from dataclasses import replace

import numpy as np
import pytest
from random_systems import NOT_CONVEX, SIZES, SYSTEM_SHARES, random_system
from schedules import seeds

import eld_dispatch as eld
from eld_dispatch._model.options import Options
from eld_dispatch._program.clock import Clock
from eld_dispatch._solvers.commitment import diving
from eld_dispatch._solvers.commitment.lp_rounding import solve_by_rounding
from eld_dispatch._solvers.commitment.search import CommitmentSearch
from eld_dispatch._solvers.plan import run_stages
from eld_dispatch._solvers.problem import make_problem

COMMITTED = (
    SYSTEM_SHARES | dict.fromkeys((*NOT_CONVEX, "emission cap", "disturbed"), 0) | {"commitment": 1, "unserved": 1}
)


@pytest.fixture(autouse=True)
def any_case_has_a_core(monkeypatch):
    monkeypatch.setattr(diving, "_LEAST_CORE_CELLS", 0)


def rounded(proved):
    search = CommitmentSearch(make_problem(proved._solution.system), Options("exact"), Clock(60))
    solve_by_rounding(search, Clock(60))
    return search.ledger.solution()


@pytest.mark.parametrize("seed", seeds(8))
def test_rounding_claims_nothing_that_the_milp_refutes(seed):
    sample = random_system(seed, COMMITTED, replace(SIZES, most_units=4))
    proved = eld.solve(eld.Case.from_frames(**sample.tables), method="exact", gap=1e-4, **sample.options)
    solution = rounded(proved)
    if proved.cost is None:
        assert solution.audit is None
    elif solution.audit:
        assert solution.lower_bound <= proved.cost + 1e-6 * abs(proved.cost)
        assert solution.cost >= proved.lower_bound - 1e-6 * abs(proved.cost)


def test_a_large_unit_that_the_lp_runs_in_part_is_left_off_where_that_is_cheaper():
    units = {
        "unit": ["base", "large", "small"],
        "pmin": [0, 90, 5],
        "pmax": [100, 100, 70],
        "cost_linear": [10, 20, 40],
    }
    case = eld.Case.from_frames(units | {"cost_const": [0, 1000, 10]}, [145, 145])
    solution = rounded(eld.solve(case, commit=True))
    assert solution.cost == pytest.approx(2 * (100 * 10 + 45 * 40 + 10))


@pytest.mark.parametrize("seed", seeds(3))
def test_its_prices_are_those_of_a_dispatch_of_its_commitment(seed):
    random = np.random.default_rng(seed)
    units = {"pmin": 20, "pmax": random.uniform(50, 90, 6), "cost_linear": random.uniform(10, 40, 6), "cost_const": 150}
    reserves = [{"product": "spin", "direction": "up", "requirement_mw": 25, "response_min": 15}]
    case = eld.Case.from_frames(units | {"ramp_up": 45}, random.uniform(120, 220, 8), reserves=reserves)
    solution = rounded(eld.solve(case, commit=True, unserved_price=900, gap=0.5))
    dispatched = run_stages(solution.system, Options("exact"), Clock(60), on=solution.schedule.on)
    assert solution.cost == pytest.approx(dispatched.cost)
    assert solution.prices.balance == pytest.approx(dispatched.prices.balance, abs=1e-5)
    assert solution.prices.slopes["reserve product"] == pytest.approx(
        dispatched.prices.slopes["reserve product"], abs=1e-5
    )
