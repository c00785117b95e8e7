"""A bound above the cost is forgiven only as far as the audit's tolerance explains it."""

import numpy as np
import pytest

import eld_dispatch as eld
from eld_dispatch._model.options import Options
from eld_dispatch._model.solution import Solution
from eld_dispatch._program.clock import Clock
from eld_dispatch._solvers.entry import given
from eld_dispatch._solvers.ledger import Ledger

UNITS = {"unit": ["A", "B"], "pmin": [0, 10], "pmax": 100, "cost_linear": [10, 30]}


@pytest.mark.parametrize("short_mw", [0, 2e-7, 9e-7])
@pytest.mark.parametrize(("above_cost", "status"), [(2e-5, "optimal"), (1e-3, "feasible"), (500, "feasible")])
def test_the_allowance_is_what_the_tolerance_is_worth(short_mw, above_cost, status):
    """1e-6 MW of each unit is worth 4e-5."""
    ledger = Ledger(eld.Case.from_frames(UNITS, 150)._system, Options(), Clock(1))
    ledger.enter("by hand", ledger.passing(np.array([[100, 50 - short_mw]])))
    ledger.prove(ledger.best.cost + above_cost)
    solution = ledger.solution()
    assert solution.status == status
    assert solution.lower_bound == (solution.cost if status == "optimal" else None)
    assert any("disagreed with the audit" in note for note in solution.system.notes) == (status != "optimal")


def test_a_check_is_not_called_optimal_on_a_bound_far_above_it(monkeypatch):
    def solve_falsely(system, options, *_):
        return Solution(system, options, lower_bound=3000.0)

    monkeypatch.setattr(given, "solve_past_placeholders", solve_falsely)
    checked = eld.check(eld.Case.from_frames(UNITS, 150), [100, 50])
    assert (checked.status, checked.cost, checked.lower_bound) == ("feasible", 2500, None)
