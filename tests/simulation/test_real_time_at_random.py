"""Real time on random systems, set against an independent audit."""

from dataclasses import replace

import pandas as pd
import pytest
from random_actuals import KINDS, false_in_real_time, happening
from random_systems import NOT_CONVEX, SIZES, SYSTEM_SHARES, random_system
from schedules import seeds

import eld_dispatch as eld

QUICK = SYSTEM_SHARES | dict.fromkeys(NOT_CONVEX, 0) | {"unserved": 1, "disturbed": 0}
FOUR_PERIODS = replace(SIZES, most_units=4, periods=(4,), shares_of_periods=(1.0,))


def drawn(seed):
    """Load is shed only for want of power, and not because that is cheap."""
    sample = random_system(seed, QUICK, FOUR_PERIODS)
    settings = sample.tables["settings"]
    settings.loc[settings.iloc[:, 0] == "unserved_price", settings.columns[1]] = 1000
    return sample


def simulated(sample, happened):
    case = eld.Case.from_frames(**sample.tables)
    return eld.simulate(case, actual=happened.tables, step=2, look_ahead=2, gap=1e-3, **sample.options)


@pytest.mark.parametrize("seed", seeds(6))
def test_an_actual_that_equals_the_forecast_keeps_every_rule_at_about_the_planned_cost(seed):
    sample = drawn(seed)
    happened = happening(sample, parts=1, seed=seed)
    run = simulated(sample, happened)
    if run.steps.status[0] == "infeasible":
        pytest.skip("the case has no schedule")
    assert run.status == "feasible"
    assert false_in_real_time(run.to_dict(), happened.case) == []
    assert run.cost == pytest.approx(run.plan.cost, rel=0.02)


@pytest.mark.parametrize("seed", seeds(6))
def test_a_departure_is_audited_truly_and_changes_nothing_before_it(seed):
    sample, parts = drawn(seed), (1, 2, 4)[seed % 3]
    first = 1 + 5 * seed % (4 * parts - 1)
    happened = happening(sample, parts, seed, KINDS, first)
    run, calm = simulated(sample, happened), simulated(sample, happening(sample, parts, seed))
    if run.steps.status[0] == "infeasible":
        pytest.skip("the case has no schedule")
    pd.testing.assert_frame_equal(run.dispatch.schedule[:first], calm.dispatch.schedule[:first], check_exact=True)
    assert "In real time" not in (run.reason or "")
    if run.status != "unknown":  # what happened can leave the next plan no way on
        assert (false_in_real_time(run.to_dict(), happened.case) == []) == (run.status == "feasible")
