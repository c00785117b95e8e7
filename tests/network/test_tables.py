"""Buses and branches as plain tables: solving, checking and saving them, and what is refused."""

import json

import numpy as np
import pandas as pd
import pytest
from table_networks import least_cost, period_cost, random_tables

import eld_dispatch as eld

UNITS = {"unit": ["hydro", "gas"], "bus": ["north", "south"], "pmin": 0, "pmax": 300, "cost_linear": [10, 50]}
TIE = {"branch": ["tie"], "from_bus": "north", "to_bus": "south", "limit_mw": 100, "limit_back_mw": 40, "cost": 2}
DEMAND = {"period": [1, 2], "north": [50, 330], "south": [180, 20]}
COST = 150 * 10 + 80 * 50 + 100 * 2 + 300 * 10 + 50 * 50 + 30 * 2


def two_areas(tie=(), **tables):
    given = {"units": UNITS, "demand": DEMAND, "branches": TIE | dict(tie)} | tables
    return eld.Case.from_frames(**given)


@pytest.mark.parametrize("seed", range(16))
def test_cost_and_bus_prices_are_those_of_a_plain_lp(seed):
    tables = random_tables(seed, events=seed % 2 == 1)
    result, expected = eld.solve(eld.Case.from_frames(**tables)), least_cost(tables)
    if expected is None:
        assert result.status == "infeasible"
        return
    assert (result.status, result.cost) == ("optimal", pytest.approx(expected, rel=1e-7))
    base = period_cost(tables, 1)
    for bus, price in result.to_dict()["periods"][1]["bus_price"].items():
        if (more := period_cost(tables, 1, more_load={bus: 1e-3})) is not None:
            assert price == pytest.approx((more - base) / 1e-3, abs=1e-2)


def test_a_tie_has_its_flow_cost_and_price_in_the_result():
    result = eld.solve(two_areas())
    data = result.to_dict()
    assert [period["flow_mw"]["tie"] for period in data["periods"]] == pytest.approx([100, -30])
    assert data["periods"][0]["bus_price"] == pytest.approx({"north": 10, "south": 50})
    assert data["periods"][1]["bus_price"] == pytest.approx({"north": 52, "south": 50})
    assert list(data["periods"][0]["output_mw"]) == ["hydro", "gas"]
    assert (data["cost"], data["transfer_cost"], data["fuel_cost"]) == pytest.approx((COST, 260, COST - 260))
    assert sum(period["cost"] for period in data["periods"]) == pytest.approx(COST)
    assert result.branches.rating_mw.tolist() == [100, 40]
    assert result.branches.shadow_price.tolist() == pytest.approx([38, 0], abs=1e-5)
    assert result.buses.demand_mw.tolist() == [50, 180, 330, 20]


@pytest.mark.parametrize(
    ("tie", "cost"),
    [
        ({"efficiency": 0.9, "limit_back_mw": None}, 150 * 10 + 200 + 90 * 50),
        ({"efficiency": 3, "limit_back_mw": 0}, 110 * 10 + 120),
        ({"cost": -5, "limit_back_mw": 0}, 150 * 10 - 500 + 80 * 50),
        ({"cost": 60, "limit_back_mw": -20}, 70 * 10 + 1200 + 160 * 50),
        ({"limit_mw": None, "limit_back_mw": None}, 230 * 10 + 360),
        ({"limit_mw": 0}, 50 * 10 + 180 * 50),
    ],
)
def test_links_of_each_sort(tie, cost):
    result = eld.solve(two_areas(tie), end=1, method="exact")
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost))


def test_without_line_limits_ties_have_none():
    assert eld.solve(two_areas(), end=1, no_line_limits=True, method="exact").cost == pytest.approx(230 * 10 + 360)


@pytest.mark.parametrize("limit_mw", [1000, None])
def test_no_flow_goes_round_a_loop_of_free_ties(limit_mw):
    ring = {"branch": ["a", "b", "c"], "from_bus": ["north", "south", "west"], "to_bus": ["south", "west", "north"]}
    case = two_areas(branches=ring | {"limit_mw": limit_mw}, units=UNITS | {"pmin": 10, "cost_const": 50})
    result = eld.solve(case, commit=True, end=1)
    assert (result.status, result.branches.flow_mw.tolist()) == ("optimal", pytest.approx([180, 0, 0], abs=1e-6))


def test_ties_are_no_capacity():
    assert "100 MW more than the 600 MW that the units can deliver" in eld.solve(two_areas(), 700).reason


def test_a_bus_that_nothing_reaches():
    buses, demand = {"bus": ["north", "south", "isle"]}, DEMAND | {"isle": [0, 7]}
    result = eld.solve(two_areas(buses=buses, demand=demand))
    assert result.status == "infeasible"
    assert "in period 2" in result.reason
    assert "7 MW more than the ties allow would have to flow to that of bus isle" in result.reason
    result = eld.solve(two_areas(buses=buses, demand=demand), unserved_price=1000)
    assert result.cost == pytest.approx(COST + 7000)
    assert result.to_dict()["periods"][1]["bus_unserved_mw"]["isle"] == pytest.approx(7)


def test_an_outage_that_cuts_off_load_is_named():
    line = {"reactance": 0.1, "cost": 0, "limit_back_mw": 100}
    events = {"subject": ["tie"], "from": [2], "state": "off"}
    result = eld.solve(two_areas(line, events=events))
    assert result.status == "infeasible"
    assert "in period 2 (events: tie is off)" in result.reason


def test_another_demand_by_area_or_as_a_total(tmp_path, one_core):
    case = two_areas(buses={"bus": ["north", "south"], "load_share": [1, 3]})
    (tmp_path / "load.csv").write_text("hour,South (kW),North\n1,180000,50\n2,20000,330\n")
    assert eld.solve(case, tmp_path / "load.csv").cost == pytest.approx(COST)
    assert eld.solve(case, 200, method="exact").buses.demand_mw.tolist() == [50, 150]
    long = {"period": [1, 1, 2, 2], "area": ["north", "south"] * 2, "load_mw": [50, 180, 330, 20]}
    assert eld.solve(case, pd.DataFrame(long)).cost == pytest.approx(COST)
    halved = eld.solve(case, {name: np.divide(mw, 2) for name, mw in DEMAND.items() if name != "period"})
    assert eld.sweep(case, demand="50%,100%").points.cost.tolist() == pytest.approx([halved.cost, COST])


@pytest.mark.parametrize("names", [("1", "2"), ("day", "hour"), ("load", "total")])
def test_areas_may_have_any_names(names, tmp_path):
    north, south = names
    demand = {"period": [1, 2], north: DEMAND["north"], south: DEMAND["south"]}
    case = two_areas({"from_bus": north, "to_bus": south}, units=UNITS | {"bus": list(names)}, demand=demand)
    assert eld.solve(case).cost == pytest.approx(COST)
    case.save(tmp_path / "case")
    assert eld.load_case(tmp_path / "case") == case
    (tmp_path / "case" / "settings.csv").unlink()
    assert eld.solve(tmp_path / "case").cost == pytest.approx(COST)


@pytest.mark.parametrize("seed", [1, 4])
def test_a_case_survives_a_workbook(seed, tmp_path):
    tables = random_tables(seed, events=True)
    eld.Case.from_frames(**tables).save(tmp_path / "case.xlsx")
    eld.load_case(tmp_path / "case.xlsx").save(tmp_path / "case")
    assert "format_version,3" in (tmp_path / "case" / "settings.csv").read_text()
    assert eld.solve(tmp_path / "case").cost == pytest.approx(least_cost(tables))


@pytest.mark.parametrize("seed", [2, 3, 5, 8])
def test_check_settles_the_ties_and_the_unserved_load(seed):
    tables = random_tables(seed, events=True, shedding=True)
    case = eld.Case.from_frames(**tables)
    checked = eld.check(case, eld.solve(case).units.round(7))
    assert (checked.status, checked.cost) == ("optimal", pytest.approx(least_cost(tables)))


def test_check_names_what_no_tie_flow_can_mend():
    checked = eld.check(two_areas(), [[170, 60], [300, 50]])
    assert (checked.status, checked.violation_mw) == ("infeasible", pytest.approx(20))
    assert [row["constraint"] for row in checked.to_dict()["violations"]] == ["island balance"]


def test_check_takes_the_flows_of_our_own_results(tmp_path):
    result = eld.solve(two_areas())
    result.to_excel(tmp_path / "report.xlsx")
    checked = eld.check(two_areas(), tmp_path / "report.xlsx")
    assert checked.status == "optimal"
    assert any("as given" in note for note in checked.notes)
    data = json.loads(json.dumps(result.to_dict()))
    data["periods"][0] |= {"output_mw": {"hydro": 170, "gas": 60}, "flow_mw": {"tie": 120}}
    broken = eld.check(two_areas(), data).to_dict()["violations"]
    assert [(row["constraint"], row["subject"], row["violation_mw"]) for row in broken] == [("tie flow", "tie", 20)]


@pytest.mark.parametrize(
    ("tie", "tables", "message"),
    [
        ({}, {"units": UNITS | {"bus": ["north", "soth"]}}, "row 2 column 2: 'soth' is no bus; the nearest is 'south'"),
        ({}, {"units": UNITS | {"bus": ["north", None]}}, "'gas' needs a bus"),
        ({"to_bus": "suoth"}, {"buses": {"bus": ["north", "south"]}}, "'suoth' is no bus"),
        ({"branch": ["a", "a"]}, {}, "duplicate branch name 'a'"),
        ({"to_bus": "north"}, {}, "both ends at 'north'"),
        ({"efficiency": 0.9}, {}, "runs one way"),
        ({"efficiency": 0.9, "reactance": 0.1, "cost": 0}, {}, "has a reactance, so it has no losses"),
        ({"cost": -1}, {}, "negative cost"),
        ({"shift_deg": 5}, {}, "needs a reactance"),
        ({"limit_mw": -5}, {}, "cannot be negative"),
        ({"branch": ["a", "b"], "reactance": [0.1, -0.1], "cost": 0}, {}, "reactances cancel"),
        ({}, {"demand": {"period": [1], "north": [5], "suth": [5]}}, "'suth' is no area; the nearest is 'south'"),
        ({}, {"demand": {"period": [1], "nort": [5]}}, "'nort' is no area"),
        ({}, {"demand": DEMAND | {"demand_mw": [230, 350]}}, "or one demand_mw"),
        ({}, {"buses": {"bus": ["north", "south"], "load_share": [1, 0]}}, "area 'south' has up to 180 MW"),
        ({}, {"buses": {"bus": ["north", "south"], "load_share": 0}, "demand": 5}, "every load_share is 0"),
        ({}, {"losses": np.eye(2) * 1e-5}, "loss coefficients are for a case on one bus"),
        ({}, {"events": {"subject": ["tie"], "state": "on"}}, "only a unit can be held on"),
        ({}, {"markets": {"market": ["pool"], "buy_price": 30}}, "'pool' needs a bus"),
    ],
)
def test_what_is_refused(tie, tables, message):
    with pytest.raises(eld.CaseError, match=message):
        two_areas(tie, **tables)


def test_tables_make_no_net():
    with pytest.raises(eld.CaseError, match="no pandapower net"):
        eld.solve(two_areas()).to_pandapower()
