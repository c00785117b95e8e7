"""N-1 on tables, for generators, with emergency ratings and for parallel circuits; and events of a net's branches."""

import itertools

import numpy as np
import pandapower as pp
import pytest
from grids import least_cost as grid_cost
from grids import random_grid, save_grid
from table_networks import least_cost, period_cost, random_tables

import eld_dispatch as eld


@pytest.mark.parametrize("generator_outages", [False, True])
@pytest.mark.parametrize("seed", range(20, 28))
def test_against_an_lp_with_every_outage(seed, generator_outages):
    tables = random_tables(seed, periods=2, events=seed % 2 == 1, shedding=True)
    options = {"secure": True, "emergency_rating": 1.2, "generator_outages": generator_outages}
    result, expected = eld.solve(eld.Case.from_frames(**tables), **options), least_cost(tables, 1.2, generator_outages)
    assert result.status == ("infeasible" if expected is None else "optimal")
    assert result.cost == (expected and pytest.approx(expected, rel=1e-7))


def test_generator_outages_with_commitment():
    tables = random_tables(34, periods=1, shedding=True)
    units = tables["units"] = tables["units"].head(4).assign(cost_const=400.0, pmin=10)
    costs = []
    for count in range(len(units) + 1):
        for off in itertools.combinations(units.unit, count):
            running_cost = period_cost(tables, 0, 1.0, True, off=off)
            costs.append(np.inf if running_cost is None else running_cost + 400 * (len(units) - count))
    result = eld.solve(eld.Case.from_frames(**tables), secure=True, generator_outages=True, commit=True)
    assert (result.status, result.cost) == ("optimal", pytest.approx(min(costs), rel=1e-6))


def feeder(parallel, local_mw=200):
    """A cheap grid feeds 150 MW of load over lines of 100 MW each."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=500, name="Grid"), "ext_grid", 10)
    pp.create_poly_cost(net, pp.create_gen(net, 1, 0, min_p_mw=0, max_p_mw=local_mw, name="Mill"), "gen", 30)
    pp.create_load(net, 1, 150)
    for count in parallel:
        pp.create_line_from_parameters(
            net, 0, 1, 10, 0.06, 0.4, 0, 100 / 110 / 3**0.5, parallel=count, max_loading_percent=100
        )
    return net


def secure(net, **options):
    return eld.solve(eld.from_pandapower(net), no_losses=True, secure=True, method="exact", **options)


@pytest.mark.parametrize("parallel", [[2], [3], [2, 1], [2, 2]])
def test_parallel_circuits_are_lost_one_at_a_time(parallel):
    result, as_rows = (
        secure(feeder(parallel), emergency_rating=0.4),
        secure(feeder([1] * sum(parallel)), emergency_rating=0.4),
    )
    carried_mw = 40 * (sum(parallel) - 1)
    assert result.cost == pytest.approx(carried_mw * 10 + (150 - carried_mw) * 30) == as_rows.cost
    assert (result.outages.shadow_price * result.outages.limit_after_mw).sum() == pytest.approx(20 * carried_mw)


def test_the_others_must_have_room_for_a_lost_generator():
    result = secure(feeder([2, 2], local_mw=140), generator_outages=True)
    assert result.status == "infeasible"
    assert "ext_grid 0 (10 MW short)" in result.reason
    checked = eld.check(
        eld.from_pandapower(feeder([2, 2], 140)), [100, 50], no_losses=True, secure=True, generator_outages=True
    )
    assert [(row["subject"], row["violation_mw"]) for row in checked.to_dict()["violations"]] == [("ext_grid 0", 10)]


def test_given_emergency_ratings_count_only_when_asked_for(tmp_path):
    net = feeder([1, 1])
    with pytest.raises(eld.CaseError, match="needs emergency ratings"):
        secure(net, emergency_rating="given")
    net.line["max_loading_percent_nminus1"] = 120.0
    assert secure(net).cost == pytest.approx(100 * 10 + 50 * 30)
    assert secure(net, emergency_rating="given").cost == pytest.approx(120 * 10 + 30 * 30)

    grid = random_grid(1, 12, tightness=1.2)
    path = save_grid(grid, tmp_path / "grid.m")
    text = path.read_text()
    for rating in grid["rating"]:
        text = text.replace(f" {rating} 0 ", f" {rating} {1.4 * rating} ")
    path.write_text(text)
    costs = [eld.solve(path, no_losses=True, secure=True, emergency_rating=own).cost for own in (None, "given")]
    assert costs == pytest.approx([grid_cost(grid, 1.0), grid_cost(grid, 1.4)])
    assert costs[0] != pytest.approx(costs[1])


def test_generator_outages_need_secure():
    with pytest.raises(eld.CaseError, match="needs --secure"):
        eld.solve("pandapower:case5", generator_outages=True)


def test_units_of_a_net_are_known_by_their_names(cli, tmp_path):
    case = eld.from_pandapower(feeder([2])).with_demand([150, 150])
    capped = case.with_availability({"period": [1, 2], "Grid": [100, None]})
    held = capped.with_minimum({"period": [1, 2], "mill (MW)": [0, 20], "ext_grid 0": 5})
    result = eld.solve(held, no_losses=True)
    assert result.units.p_mw.tolist() == pytest.approx([100, 50, 130, 20])
    assert result.units.name.tolist() == ["Grid", "Mill"] * 2
    assert eld.check(held, {"Grid": [100, 130], "Mill": [50, 20]}, no_losses=True).status == "optimal"

    pp.to_json(feeder([2]), tmp_path / "net.json")
    (tmp_path / "least.csv").write_text("period,Mill\n1,40\n")
    run = cli(
        "solve", tmp_path / "net.json", "--minimum", tmp_path / "least.csv", "--no-losses", "--json", "--no-report"
    )
    assert run.json["cost"] == pytest.approx(110 * 10 + 40 * 30)


def test_events_and_limits_of_a_net(cli, tmp_path):
    net = feeder([1, 1])
    net.line["name"] = ["East", "West"]
    events = {"subject": ["East", "line 1", "Grid"], "from": [2, 3, 4], "to": [3, 3, 4], "pmax": [None, 20, 70]}
    events["state"] = ["off", None, None]
    case = eld.from_pandapower(net).with_demand([150] * 4).with_tables(events=events)
    result = eld.solve(case, no_losses=True)
    assert result.schedule["ext_grid 0"].tolist() == pytest.approx([150, 100, 20, 70])
    assert result.to_dict()["periods"][1]["flow_mw"] == pytest.approx({"line 0": 0, "line 1": 100})
    with pytest.raises(eld.CaseError, match=r"takes line 0 out.*--no-losses"):
        eld.solve(case)
    with pytest.raises(eld.CaseError, match="without the network, its events table fails"):
        case.save(tmp_path / "case")

    pp.to_json(net, tmp_path / "net.json")
    (tmp_path / "derate.csv").write_text("subject,pmax\nWest,30\n")
    run = cli("solve", "net.json", "--tables", "derate.csv", "--json", "--no-report")
    assert run.json["status"] == "optimal"
    assert run.json["periods"][0]["flow_mw"]["line 1"] == pytest.approx(30)
    (tmp_path / "derate.csv").write_text("subject,pmax\nWset,30\n")
    run = cli("solve", "net.json", "--tables", "derate.csv")
    assert "derate.csv, cell A2" in run.err
    assert "the nearest is 'West'" in " ".join(run.err.split())
