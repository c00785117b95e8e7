"""Backstops and dumps of up to 1e9 MW, at up to 1e9 per MWh, beside units of a hundred MW."""

import numpy as np
import pandas as pd
import pytest
from commitments import Enumeration, assert_agrees, random_tables, saved
from schedules import seeds

import eld_dispatch as eld

AMPLE_MW = 1000  # no schedule of these fleets can use more, so the enumeration needs no huge number


def with_backstop(seed):
    """The tables, and the same with limits of an ordinary size."""
    random, tables = np.random.default_rng([seed, 7]), random_tables(seed)
    size_mw, price = 10.0 ** random.integers(4, 10), 10.0 ** random.integers(2, 10)
    added = [{"unit": "backstop", "pmin": 0, "pmax": size_mw, "cost_linear": price, "must_run": 1}]
    if random.random() < 0.3 and len(tables["demand"]) < 3:  # one that has to be started
        added[0] |= {"pmin": 5, "startup_cost": 200, "initial_h": -3, "must_run": 0}
    if random.random() < 0.3:
        paid = random.choice([0, price])
        added.append({"unit": "dump", "pmin": -size_mw, "pmax": 0, "cost_linear": -paid, "must_run": 1})
    units = pd.concat([tables["units"], pd.DataFrame(added).assign(cost_const=0)], ignore_index=True)
    tables["units"] = units.assign(must_run=units.must_run.astype(float))
    tables["demand"]["demand_mw"] *= random.choice([1, 1, 1.6])
    for name in {"availability", "minimum", "fuel_prices"} & set(tables):
        tables[name] = tables[name].reindex(columns=["period", *units.unit])
    ordinary = units.assign(pmin=units.pmin.clip(lower=-AMPLE_MW), pmax=units.pmax.clip(upper=AMPLE_MW))
    return tables, tables | {"units": ordinary}


@pytest.mark.parametrize("seed", seeds(16))
def test_commitments_agree_with_enumeration(seed, tmp_path):
    tables, ordinary = with_backstop(seed)
    enumeration = Enumeration(ordinary)
    assert_agrees(eld.solve(saved(tables, tmp_path)), enumeration.least_cost(enumeration.by_linear_program))


@pytest.mark.parametrize("seed", seeds(24))
def test_dispatches_agree_with_a_plain_program(seed, tmp_path):
    tables, ordinary = with_backstop(seed)
    starts = ["initial_h", "startup_limit", "shutdown_limit"]
    enumeration = Enumeration(ordinary | {"units": ordinary["units"].drop(columns=starts, errors="ignore")})
    on = np.array([enumeration.by_period("availability", unit, 1) != 0 for unit in enumeration.units])
    result = eld.solve(saved(tables, tmp_path), commit=False, method="exact")
    assert_agrees(result, enumeration.by_linear_program(on))


@pytest.mark.parametrize("size_mw", [1e4, 1e6, 1e9])
def test_a_commitment_worked_by_hand(size_mw):
    """A runs throughout, and B in periods 2 to 4. The backstop makes 10 MW at the peak."""
    units = {"unit": ["A", "B", "backstop"], "pmin": [30, 10, 0], "pmax": [100, 60, size_mw]}
    units |= {"cost_const": [200, 200, 0], "cost_linear": [18, 25, 3000], "startup_cost": [300, 300, 0]}
    units |= {"initial_h": [-5, -5, None], "min_up_h": [2, 3, 0]}
    result = eld.solve(eld.Case.from_frames(units, [80, 130, 75, 170, 90]), commit=True)
    assert_agrees(result, 1640 + 2950 + 1820 + 33700 + 1820 + 600)


@pytest.mark.parametrize("size_mw", [1e4, 1e6, 1e9])
def test_an_idle_backstop_leaves_a_store_idle(size_mw):
    units = {"unit": [*"ABC", "backstop"], "pmin": [20, 0, 0, 0], "pmax": [150, 60, 100, size_mw]}
    units |= {"cost_const": [300, 0, 300, 0], "cost_linear": [23, 12, 15, 1e9]}
    store = {"unit": ["S"], "charge_max": 20, "discharge_max": 20, "energy_max_mwh": 40, "charge_efficiency": 0.9}
    result = eld.solve(eld.Case.from_frames(units, [110, 110], storage=store))
    assert_agrees(result, 2 * (600 + 20 * 23 + 60 * 12 + 30 * 15))
