"""How the time limit is handed on. Nothing here is timed: the tests look at what each solver is given."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from grids import random_grid, save_grid
from reference import frames

import eld_dispatch as eld
from eld_dispatch._api.preparing import prepared
from eld_dispatch._components.emission_cap import EmissionCap
from eld_dispatch._model.options import Options
from eld_dispatch._model.parts import Emission
from eld_dispatch._program import clock
from eld_dispatch._program.highs_solver import HighsSolver
from eld_dispatch._program.model import Model
from eld_dispatch._solvers.commitment import plan
from eld_dispatch._solvers.commitment.program import CommitmentProgram
from eld_dispatch._solvers.entry import solve_system
from eld_dispatch._solvers.problem import make_problem


@pytest.fixture
def watch(monkeypatch):
    """A clock that only the test moves."""
    watch = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: watch.seconds))
    return watch


def test_a_milp_with_a_start_has_one_time_limit(watch, monkeypatch):
    """Each run of HiGHS takes all the time that it is given. A start that it had to complete would take that twice."""
    run, has_whole_start = HighsSolver._run, []

    def slow_run(solver):
        start = solver._highs.getSolution()
        has_whole_start.append(start.value_valid and np.isfinite(start.col_value).all())
        run(solver)
        watch.seconds += solver._highs.getOptions().time_limit

    monkeypatch.setattr(HighsSolver, "_run", slow_run)
    units = {"unit": ["A", "B"], "pmin": [60, 20], "pmax": [200, 80], "cost_linear": [10, 30], "cost_const": 100}
    problem = make_problem(prepared(eld.Case.from_frames(units, [150, 250]), commit=True))
    found = CommitmentProgram(problem).solve(clock.Clock(20), start=np.ones((2, 2), bool))
    assert found.on.tolist() == [[True, False], [True, True]]
    assert has_whole_start[-1]
    assert watch.seconds == pytest.approx(20)


def test_nothing_large_is_built_when_no_time_remains(monkeypatch):
    build, periods_built = Model.__init__, [0]

    def counting(model, problem, *arguments, **keywords):
        periods_built.append(problem.shape[0])
        build(model, problem, *arguments, **keywords)

    monkeypatch.setattr(Model, "__init__", counting)
    units = frames("38unit")["units"]
    units["ramp_up"] = units["ramp_down"] = 0.05 * (units.pmax - units.pmin)
    demand = 6000 + 1200 * np.sin(np.arange(5000) / 30)
    result = eld.solve(eld.Case.from_frames(units, demand), method="exact", time_limit=1e-6)
    assert result.status != "infeasible"
    assert max(periods_built) <= 300


def test_the_first_schedule_of_a_secure_capped_ac_commitment_may_take_a_good_part_of_the_limit(
    watch, monkeypatch, tmp_path
):
    class Reached(Exception):
        pass

    def first_step(search, own_clock):
        raise Reached(own_clock.remaining)

    monkeypatch.setattr(plan, "STEPS", [plan.CommitmentStep(first_step, 1.0)])
    system = prepared(save_grid(random_grid(0, 12), tmp_path / "grid.m"), commit=True, secure=True)
    none = np.zeros(4)
    system = EmissionCap.changed(replace(system, emission=Emission(none, none + 1, none, none, none)), mass=1e3)
    with pytest.raises(Reached) as reached:
        solve_system(system, Options(time_limit=30))
    assert 9 <= reached.value.args[0] <= 30
