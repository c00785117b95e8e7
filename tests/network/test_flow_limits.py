"""Limits on AC flows against runpp, and N-1 and large networks against a plain LP."""

import numpy as np
import pytest
from grids import least_cost, random_grid, save_grid
from matpower_cases import saved

import eld_dispatch as eld


def assert_costs(result, expected):
    if expected is None:
        assert result.status == "infeasible", result.reason
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(expected, rel=1e-6))


@pytest.mark.parametrize("seed", range(16))
def test_n_1_agrees_with_taking_out_each_branch(tmp_path, seed):
    grid, factor = random_grid(seed, buses=7 + seed % 4, ties=seed % 2), (1.0, 1.3)[seed % 3 == 0]
    case = eld.load_case(save_grid(grid, tmp_path / "grid.m"))
    result = eld.solve(case, secure=True, emergency_rating=factor, no_losses=True, method="exact")
    assert_costs(result, least_cost(grid, factor))
    if result.status == "infeasible" and least_cost(grid):
        assert "outage" in result.reason


@pytest.mark.parametrize(("seed", "tightness"), [(0, 0.9), (1, 0.8), (2, 2.5)])
def test_a_large_congested_network(tmp_path, seed, tightness):
    grid = random_grid(seed, buses=420, tightness=tightness, ties=3)
    result = eld.solve(save_grid(grid, tmp_path / "grid.m"), no_losses=True)
    cost = least_cost(grid)
    assert_costs(result, cost)
    if cost:
        bus = int(result.buses.marginal_price.argmax())
        grid["load"][bus] += 0.01
        assert result.buses.marginal_price[bus] == pytest.approx((least_cost(grid) - cost) / 0.01, rel=1e-3)


def worst_loading(net, peer):
    peer("runpp", net, numba=False, tolerance_mva=1e-9)
    tables = [kind for kind in ("line", "trafo") if len(net[kind])]
    return max((net[f"res_{kind}"].loading_percent / net[kind].max_loading_percent).max() for kind in tables)


@pytest.mark.parametrize("method", ["exact", "cdmde"])
@pytest.mark.parametrize(("name", "load"), [("case5", 1), ("case39", 1.09)])
def test_runpp_finds_no_overload(network, peer, name, load, method):
    net = network(name, load)
    demand = [net.load.p_mw.sum() * share for share in (1, 0.97)]
    case = eld.from_pandapower(net).with_demand(demand)
    result = eld.solve(case, method=method, generations=300)
    assert result.status == ("optimal" if method == "exact" else "feasible")
    assert max(worst_loading(result.to_pandapower(period), peer) for period in (0, 1)) <= 1
    assert eld.check(case, result.schedule).violation_mw < 1e-6
    free = eld.solve(case, method="exact", no_line_limits=True)
    assert worst_loading(free.to_pandapower(), peer) > 1.001
    assert eld.check(case, free.schedule).status == "infeasible"


def three_buses(peer, import_limit_mw, load_mvar=0.0, feeder_ka=1.0):
    net = peer("create_empty_network")
    peer("create_buses", net, 3, 110)
    peer(
        "create_poly_cost", net, peer("create_ext_grid", net, 0, min_p_mw=0, max_p_mw=import_limit_mw), "ext_grid", 300
    )
    peer("create_poly_cost", net, peer("create_gen", net, 1, 100, min_p_mw=0, max_p_mw=200), "gen", 10)
    peer("create_load", net, 2, 100, load_mvar)
    peer("create_line_from_parameters", net, 0, 1, 5, 0.1, 0.4, 0, 0.01, max_loading_percent=100)
    peer("create_line_from_parameters", net, 1, 2, 50, 0.12, 0.3, 0, feeder_ka, max_loading_percent=100)
    return eld.from_pandapower(net)


@pytest.mark.parametrize("import_limit_mw", [50, 0])
def test_losses_need_not_cross_a_weak_tie_to_the_slack(peer, import_limit_mw):
    assert eld.solve(three_buses(peer, import_limit_mw)).cost == pytest.approx(1056.31, abs=0.01)


def test_an_overload_that_no_dispatch_clears_leaves_the_dc_optimum(peer):
    result = eld.solve(three_buses(peer, 50, load_mvar=40, feeder_ka=0.58))
    assert result.status == "optimal" and result.schedule.iloc[0, 0] == pytest.approx(0, abs=1e-5)
    assert np.flatnonzero(result.branches.overloaded).tolist() == [1]
    assert any("hold on the DC flows" in note for note in result.notes)


def test_a_secure_dispatch_passes_its_own_check_with_losses(tmp_path):
    """The total loss settles a round before its share at each bus, on which the flows after an outage depend."""
    text = """mpc.version = '2'; mpc.baseMVA = 100;
    mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 2 50 10 0 0 1 1 0 230 1 1.1 0.9; 3 1 150 20 0 0 1 1 0 230 1 1.1 0.9];
    mpc.gen = [1 100 0 100 -100 1 100 1 250 20; 2 100 0 100 -100 1 100 1 150 30; 3 0 0 100 -100 1 100 1 60 20];
    mpc.branch = [1 2 0.01 0.1 0 120 0 0 0 0 1; 1 3 0.01 0.1 0 100 0 0 0 0 1; 2 3 0.01 0.1 0 120 0 0 0 0 1];
    mpc.gencost = [2 0 0 3 0.01 10 50; 2 0 0 3 0.01 20 50; 2 0 0 3 0.01 60 100];
    """
    path = saved(tmp_path, text=text)
    result = eld.solve(path, secure=True, method="exact")
    assert (result.status, eld.check(path, result, secure=True).status) == ("optimal", "optimal")
