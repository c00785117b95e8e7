"""Commitment, against every commitment tried in turn."""

import itertools
import math

import numpy as np
import pytest
from commitments import Enumeration, assert_agrees, random_tables, saved
from grids import least_cost, random_grid, save_grid
from matpower_cases import saved as saved_triangle
from schedules import seeds

import eld_dispatch as eld
from eld_dispatch._solvers.commitment import plan, windows
from eld_dispatch._solvers.commitment.plan import STEPS
from eld_dispatch._solvers.commitment.search import CommitmentSearch
from eld_dispatch._solvers.coupled import spatial


@pytest.mark.parametrize("seed", seeds(16))
def test_linear_costs_with_every_mix_of_rules(seed, tmp_path):
    tables = random_tables(seed)
    enumeration = Enumeration(tables)
    assert_agrees(eld.solve(saved(tables, tmp_path)), enumeration.least_cost(enumeration.by_linear_program))


@pytest.mark.parametrize("seed", seeds(2))
def test_valve_points_zones_and_losses(seed, tmp_path, monkeypatch):
    """As planned; then by the tree alone, tightened at every turn; then by MILPs alone."""
    tables = random_tables(seed + 2, curved=True)
    enumeration = Enumeration(tables)
    optimum = enumeration.least_cost(lambda on: enumeration.by_availability(on, tmp_path / "fixed"))
    assert_agrees(eld.solve(saved(tables, tmp_path / "case")), optimum)
    monkeypatch.setattr(spatial, "_TIGHTENING_VISITS", 1)
    monkeypatch.setattr(plan, "_suits_tree", lambda problem: True)
    for left_out in ("mixed_integer", "branch_on_whole"):
        monkeypatch.setattr(plan, "STEPS", [step for step in STEPS if left_out not in step.stage.__name__])
        assert_agrees(eld.solve(tmp_path / "case"), optimum)


@pytest.mark.parametrize("seed", seeds(10))
def test_the_tree_alone_with_every_mix_of_rules(seed, tmp_path, monkeypatch):
    tables = random_tables(seed + 16)
    enumeration = Enumeration(tables)
    optimum = enumeration.least_cost(enumeration.by_linear_program)
    monkeypatch.setattr(plan, "_suits_tree", lambda problem: True)
    monkeypatch.setattr(plan, "STEPS", [plan.CommitmentStep(plan._branch_on_whole, 1.0)])
    monkeypatch.setattr(spatial, "_TIGHTENING_VISITS", 2)
    assert_agrees(eld.solve(saved(tables, tmp_path)), optimum)


def fleet(demand, **columns):
    units = {"unit": ["A", "B"], "pmin": [60, 20], "pmax": [200, 80], "cost_linear": [10, 30], "cost_const": 100}
    return eld.Case.from_frames(units | columns, demand=demand)


def test_the_published_optimum():
    result = eld.solve("10unit_commit")
    assert_agrees(result, 563937.6875)
    assert result.to_dict()["price_kind"] == "fixed commitment"
    assert (result.periods.marginal_price > 16).all()  # the cheapest unit's incremental cost


@pytest.mark.parametrize(
    "case", [fleet([30, 150]), fleet([250, 90], ramp_down=[50, 80], pmin=[60, 20], pmax=[200, 100])]
)
def test_commit_is_suggested_where_it_cures(case):
    assert "--commit may cure it" in eld.solve(case).reason
    assert eld.solve(case, commit=True).status == "optimal"


def test_a_shortage_suggests_an_unserved_price():
    reason = eld.solve(fleet(300)).reason
    assert "--unserved-price" in reason
    assert "--commit" not in reason


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (
            fleet([150, 30, 150], min_down_h=[2, 0], initial_h=5),
            ["period 3", "minimum up and down times", "70 MW short"],
        ),
        (fleet([30, 190], startup_limit=[70, 80]), ["period 2", "limits on starts and stops", "40 MW short"]),
        (fleet([150, 30], must_run=[1, 0]), ["period 2", "must run", "30 MW too high"]),
    ],
)
def test_an_infeasible_case_names_the_period_and_the_rule(case, words):
    result = eld.solve(case, commit=True)
    assert result.status == "infeasible"
    assert all(word in result.reason for word in words), result.reason


def test_cdmde_refuses_to_commit():
    with pytest.raises(eld.CaseError, match="CDMDE does not choose"):
        eld.solve(fleet(100), commit=True, method="cdmde")


@pytest.mark.parametrize("planned_share", [0.9, 0.0])
def test_windows_carry_the_state_forward(planned_share, monkeypatch):
    """With no time planned for them, the windows after the first are rounded at once."""
    monkeypatch.setattr(windows, "_PLANNED_SHARE", planned_share)
    rng = np.random.default_rng(0)
    demand = 150 + 110 * np.sin(np.arange(170) / 3.1) * rng.uniform(0.6, 1, 170)
    units = {"unit": list("ABC"), "pmin": [60, 20, 5], "pmax": [150, 80, 90], "cost_linear": [10, 20, 45]}
    units |= {"cost_const": 100, "min_up_h": [5, 4, 1], "min_down_h": [4, 5, 1], "startup_cost": [300, 200, 20]}
    store = {"unit": ["S"], "charge_max": 20, "discharge_max": 20, "energy_max_mwh": 60, "energy_start_mwh": 30}
    case = eld.Case.from_frames(units | {"ramp_up": [40, 40, 90]}, demand=demand, storage=store)
    whole = eld.solve(case, commit=True, gap=1e-2)
    monkeypatch.setattr(plan, "STEPS", plan.STEPS[:2])
    monkeypatch.setattr(windows, "_LEAST_MILP_SECONDS", math.inf)
    in_windows = eld.solve(case, commit=True)
    assert in_windows.to_dict()["found_by"] == "commitment in windows"
    assert 0.85 * whole.cost <= in_windows.lower_bound <= whole.cost
    assert whole.lower_bound <= in_windows.cost <= 1.05 * whole.cost


@pytest.mark.parametrize("seed", seeds(12))
def test_the_windows_bound_holds_with_every_mix_of_rules(seed, monkeypatch, tmp_path):
    """The windows are of two periods, and so short-sighted that some find no schedule."""
    optimum = eld.solve(saved(random_tables(seed), tmp_path)).cost or math.inf
    monkeypatch.setattr(plan, "STEPS", plan.STEPS[:1])
    for name in ("_KEPT_PERIODS", "_LEAST_LOOK_AHEAD", "_LONGEST_LOOK_AHEAD"):
        monkeypatch.setattr(windows, name, 1)
    monkeypatch.setattr(windows, "is_long", lambda search: True)
    bounds = []
    monkeypatch.setattr(
        CommitmentSearch, "prove", lambda search, bound: bounds.append(bound * search.problem.money_per_period)
    )
    cost = eld.solve(tmp_path).cost or math.inf
    assert max(bounds, default=-math.inf) - 1e-4 <= optimum <= cost + 1e-2


@pytest.mark.parametrize("source", ["reservoir", "store"])
def test_a_window_may_take_more_than_its_even_share_of_energy(source, monkeypatch):
    """All of the energy is needed in the first 20 hours."""
    monkeypatch.setattr(plan, "STEPS", plan.STEPS[:2])
    units = {"unit": ["A", "B"], "pmin": 30, "pmax": 100, "cost_const": 200, "cost_linear": [20, 30]}
    tables = {"storage": {"unit": ["S"], "charge_max": 0, "discharge_max": 50, "energy_max_mwh": 1000}}
    tables["storage"] |= {"energy_start_mwh": 1000, "energy_end_mwh": 0}
    if source == "reservoir":
        units = {"unit": ["A", "B", "hydro"], "pmin": [30, 30, 0], "pmax": [100, 100, 50], "cost_const": [200, 200, 0]}
        units, tables = units | {"cost_linear": [20, 30, 0], "energy_max_mwh": [None, None, 1000]}, {}
    result = eld.solve(eld.Case.from_frames(units, [250] * 20 + [50] * 230, **tables), commit=True)
    assert result.to_dict()["found_by"] == "commitment in windows"
    assert result.cost == pytest.approx(20 * (400 + 2000 + 3000) + 230 * (200 + 1000))


def test_only_units_that_need_a_start_are_counted_as_starting():
    units = {"unit": ["coal", "solar", "peaker", "gas"], "pmin": [50, 0, 0, 20], "pmax": [200, 100, 30, 100]}
    units |= {"cost_linear": [10, 0, 90, 40], "startup_cost": [500, 0, 0, 0]}
    sun = {"period": [1, 2, 3, 4], "solar": [0, 60, 0, 60]}
    result = eld.solve(eld.Case.from_frames(units, [200, 200, 320, 200], availability=sun), commit=True)
    assert result.schedule.peaker.tolist() == pytest.approx([0, 0, 20, 0], abs=1e-5)
    assert result.totals.starts.tolist() == [0, 0, 0, 1]


def test_a_dc_line_has_no_start_and_no_shortfall(tmp_path):
    line = "mpc.dcline = [10 30 1 0 0 0 0 1 1 5 20 -9 9 -9 9 0 0.1];\nmpc.gencost(2, 6) = 500;\n"
    totals = eld.solve(saved_triangle(tmp_path, line), commit=True, no_losses=True).totals.set_index("unit")
    assert totals.shortfall.tolist() == pytest.approx([0, 500, 0, 0], abs=1e-3)
    assert not totals.starts.any()


def committed_grid(seed, folder):
    """Four units, with minimum outputs and costs at no load."""
    grid, rng = random_grid(seed, 12, tightness=1.2), np.random.default_rng(seed)
    pmin, no_load = rng.uniform(20, 60, 4), rng.uniform(100, 900, 4)
    code = f"mpc.gen(:, 10) = {pmin.tolist()}';\nmpc.gencost(:, 6) = {no_load.tolist()}';\n"
    text = save_grid(grid, folder / "grid.m").read_text() + code
    (folder / "grid.m").write_text(text)
    return grid, pmin, no_load


@pytest.mark.parametrize("emergency_rating", [None, 1.5])
@pytest.mark.parametrize("seed", seeds(3))
def test_on_a_network(seed, emergency_rating, tmp_path):
    grid, pmin, no_load = committed_grid(seed, tmp_path)
    costs = [math.inf]
    for on in itertools.product([0, 1], repeat=4):
        running_cost = least_cost(grid | {"pmin": on * pmin, "pmax": on * grid["pmax"]}, emergency_rating)
        costs.append(math.inf if running_cost is None else running_cost + no_load @ on)
    options = {"secure": bool(emergency_rating), "emergency_rating": emergency_rating}
    assert_agrees(eld.solve(tmp_path / "grid.m", commit=True, no_losses=True, **options), min(costs))


@pytest.mark.parametrize("seed", seeds(2))
def test_with_ac_losses(seed, tmp_path):
    """Each commitment is tried as a case of its own, in which a unit that is off makes only reactive power."""
    committed_grid(seed, tmp_path)
    text, costs = (tmp_path / "grid.m").read_text(), []
    for off in itertools.chain.from_iterable(itertools.combinations([1, 2, 3, 4], count) for count in range(3)):
        code = "".join(f"mpc.gen({row}, [9 10]) = 0;\nmpc.gencost({row}, 6) = 0;\n" for row in off)
        (tmp_path / "fixed.m").write_text(text + code)
        costs.append(eld.solve(tmp_path / "fixed.m", method="exact", no_line_limits=True).cost or math.inf)
    result = eld.solve(tmp_path / "grid.m", commit=True, no_line_limits=True)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(min(costs), rel=1e-4)
