"""Stores, energy limits, minimums, fuel prices by period and unserved load, with every unit on."""

import re

import numpy as np
import pandas as pd
import pytest
from operations import Statement, checked_cost, random_tables, reference_cost
from reference import frames
from schedules import seeds, with_more_demand

import eld_dispatch as eld

STEP_MW = 1e-3
TWO_UNITS = {"unit": ["A", "B"], "pmin": 0, "pmax": 100, "cost_linear": [10, 50]}
STORE = {"unit": ["S"], "charge_max": 50, "discharge_max": 50, "energy_max_mwh": 60}
LOSSY_STORE = STORE | {"charge_efficiency": 0.85, "discharge_efficiency": 0.85}


def solve(tables, **options):
    return eld.solve(eld.Case.from_frames(**tables), **{"method": "exact"} | options)


@pytest.mark.parametrize("seed", seeds(24))
def test_tiny_fleets_against_a_milp(seed):
    tables, emission_price = random_tables(seed), (0.0, 0.0, 4.0)[seed % 3]
    case = Statement(tables, emission_price)
    result, reference = solve(tables, emission_price=emission_price), reference_cost(case)
    assert result.status == ("infeasible" if reference is None else "optimal")
    if reference is not None:
        assert result.lower_bound <= reference + 1e-6 * abs(reference)
        assert result.cost == pytest.approx(checked_cost(case, result), abs=1e-3)


@pytest.mark.parametrize("seed", seeds(6))
def test_a_price_is_the_cost_of_the_next_mw(seed):
    tables = random_tables(seed, periods=3, convex=True)
    tables["settings"] = pd.DataFrame({"setting": ["period_hours", "unserved_price"], "value": [0.5, 200]})
    tables["units"] = tables["units"].assign(pmin=0)
    tables["demand"]["reserve_mw"] /= 3  # so that one unit can hold it
    tables.pop("minimum", None)
    if "storage" in tables:
        tables["storage"] = tables["storage"].drop(columns="energy_end_mwh")
    result = solve(tables, gap=1e-9)
    for period in range(3):
        more = solve(with_more_demand(tables, period, STEP_MW), gap=1e-9)
        slope = (more.cost - result.cost) / (0.5 * STEP_MW)
        assert result.periods.marginal_price[period] == pytest.approx(slope, abs=0.02)


def test_storage_day():
    result = eld.solve("storage_day")
    assert (result.status, result.cost) == ("optimal", pytest.approx(361721.5579, abs=1e-3))  # as SCIP proves
    assert any("CDMDE cannot model" in note for note in result.notes)


def test_a_store_does_not_burn_energy_at_a_negative_price():
    """Starting full, it can take 50 MWh in the second hour only by giving some back in the first."""
    units = {"unit": ["wind"], "pmin": 0, "pmax": 200, "cost_linear": -25}
    storage = LOSSY_STORE | {"energy_start_mwh": 60}
    assert solve({"units": units, "demand": 100, "storage": storage}).cost == pytest.approx(-2500)
    result = solve({"units": units, "demand": [100, 100], "storage": storage})
    assert (result.status, result.cost) == ("optimal", pytest.approx(-25 * (200 + 50 - 50 * 0.85**2)))


def test_a_long_schedule_with_free_energy_is_proved_without_a_milp():
    hours = np.arange(400)
    units = {"unit": ["gas", "sun"], "pmin": 0, "pmax": 300, "cost_linear": [40, 0], "cost_quad": [0.02, 0]}
    sun = {"period": hours + 1, "sun": np.where(hours % 20 < 10, 300, 0)}
    result = solve({"units": units, "demand": [100] * 400, "availability": sun, "storage": LOSSY_STORE})
    gas_mw = 100 - 60 * 0.85 / 10  # each night has a full store, spread evenly
    assert (result.status, result.cost) == ("optimal", pytest.approx(200 * (40 * gas_mw + 0.02 * gas_mw**2)))
    assert result.to_dict()["found_by"] == "quadratic programming"


@pytest.mark.parametrize("method", ["auto", "exact", "cdmde"])
def test_fuel_prices_with_valve_points(method):
    """Nothing ties the periods, so each costs what it does alone at its own prices."""
    units, prices = frames("3unit_valve")["units"], [[1, 1, 1], [3, 1, 0], [1, 2, 1], [1, 1, 1]]
    table = pd.DataFrame(prices, columns=units.unit.astype(str)).assign(period=[1, 2, 3, 4])
    alone = sum(solve({"units": units.assign(fuel_price=own), "demand": 850}).cost for own in prices)
    result = solve({"units": units, "demand": [850] * 4, "fuel_prices": table}, method=method, runs=2)
    assert result.cost == pytest.approx(alone, rel=5e-3 if method == "cdmde" else 1e-6)


@pytest.mark.parametrize(
    ("tables", "limit"),
    [({"storage": STORE}, "store levels"), ({"units": TWO_UNITS | {"energy_max_mwh": [150, 999]}}, "energy limits")],
)
def test_cdmde_refuses_what_it_cannot_model(tables, limit):
    with pytest.raises(eld.CaseError, match=f"cdmde cannot model {limit}; use --method auto"):
        solve({"units": TWO_UNITS, "demand": [90, 150]} | tables, method="cdmde")


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ({"demand": [100, 240, 240, 100], "storage": STORE}, "S runs empty in period 3: it holds 30 MWh too little"),
        (
            {"demand": [200, 190], "storage": STORE | {"energy_end_mwh": 25}},
            "S cannot end at its energy_end_mwh in period 2: it is 15 MWh short",
        ),
        (
            {"units": TWO_UNITS | {"pmin": 50}, "demand": [60, 60, 100], "storage": STORE},
            "S would overflow in period 2: the surplus takes it 20 MWh above",
        ),
        (
            {"units": TWO_UNITS | {"energy_max_mwh": [70, 999]}, "demand": [150, 150, 50]},
            "A runs out of energy in period 2: .* 30 MWh more",
        ),
        (
            {"demand": [50, 50], "minimum": {"period": [1, 2], "B": [0, 80]}},
            r"in period 2 is 30 MW less .* 80 MW more for must-take minimums \(unit B\)",
        ),
    ],
)
def test_the_period_and_the_rule_are_named(tables, reason):
    result = solve({"units": TWO_UNITS} | tables)
    assert result.status == "infeasible"
    assert re.search(reason, result.reason)


def test_a_long_schedule_names_its_first_lack_of_energy():
    units = {"unit": [f"G{unit}" for unit in range(50)], "pmin": 0, "pmax": 10, "cost_linear": np.arange(50) + 1}
    demand = np.full(400, 300)
    demand[[350, 351, 390, 391]] = 540
    result = solve({"units": units, "demand": demand, "storage": STORE})
    assert "runs empty in period 352: it holds 20 MWh too little" in result.reason


def test_unserved_load_is_stated_where_there_is_no_load_to_shed():
    result = solve({"units": TWO_UNITS, "demand": [0, 0]}, unserved_price=500)
    assert result.periods.unserved_mw.tolist() == [0, 0]


def test_a_unit_may_be_named_unserved():
    result = solve({"units": TWO_UNITS | {"unit": ["unserved", "B"]}, "demand": [230, 0]}, unserved_price=500)
    assert (result.cost, result.unserved_cost) == pytest.approx((21_000, 15_000))
