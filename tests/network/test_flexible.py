"""Controllable loads and storage, asymmetric elements and DC lines."""

import os

import numpy as np
import pytest

import eld_dispatch as eld

SEEDS = range(int(os.environ.get("ELD_RANDOM_NETWORKS", "25")) // 6)


def solve(net, **options):
    return eld.solve(eld.from_pandapower(net), **{"no_losses": True, "method": "exact"} | options)


def add_flexible(net, random, peer, loss_percent):
    """Only such costs as rundcopp reads rightly: it negates a load's cp0 and cp2."""
    for kind, least in (("load", 2), ("load", 0), ("storage", -15)):
        bus, limits = random.choice(net.bus.index), {"min_p_mw": least, "max_p_mw": random.uniform(5, 20)}
        other = {"max_e_mwh": 50} if kind == "storage" else {}
        index = peer(f"create_{kind}", net, bus, 4, q_mvar=2, scaling=0.5, controllable=True, **limits, **other)
        peer("create_poly_cost", net, index, kind, -random.uniform(0.3, 3) * net.poly_cost.cp1_eur_per_mw.max())
    free_buses = net.bus.index.difference([*net.gen.bus, *net.ext_grid.bus])
    for ends in random.choice(free_buses, (2, 2), replace=False):
        saved_mw, loss_mw = random.choice([-5, 0, 5]), random.choice([0, 0.3])
        index = peer("create_dcline", net, *ends, saved_mw, loss_percent, loss_mw, 1.0, 1.0, max_p_mw=25)
        peer("create_poly_cost", net, index, "dcline", random.uniform(-0.2, 0.2))


def assert_flow_closes(result, peer, flow):
    peer(flow, net := result.to_pandapower(), numba=False)
    output = dict(zip(result.units.unit, result.units.p_mw, strict=True))
    for index, row in net.res_ext_grid.iterrows():
        assert row.p_mw == pytest.approx(output[f"ext_grid {index}"], abs=1e-4)
    for index, row in net.res_dcline.fillna(0).iterrows():
        ends = [-output[f"dcline {index} {side}"] for side in ("from", "to")]
        assert [row.p_from_mw, row.p_to_mw] == pytest.approx(ends, abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_costs_and_prices_match_rundcopp(network, peer, seed):
    net = network(["case9", "case14", "case30", "case39"][seed % 4])
    add_flexible(net, np.random.default_rng(seed), peer, loss_percent=0)  # rundcopp takes it of the power received
    net.sn_mva = 1.0  # and it takes loss_mw as per unit
    result = solve(net)
    peer("rundcopp", net)
    assert (result.status, result.cost) == ("optimal", pytest.approx(net.res_cost, rel=1e-6))
    assert result.buses.marginal_price.to_numpy() == pytest.approx(net.res_bus.lam_p.to_numpy(), abs=0.01)
    assert_flow_closes(result, peer, "rundcpp")


@pytest.mark.parametrize("seed", SEEDS)
def test_the_ac_flow_of_the_written_net_closes(network, peer, seed):
    net, random = network(["case9", "case14"][seed % 2]), np.random.default_rng(seed)
    add_flexible(net, random, peer, loss_percent=3)
    peer("create_asymmetric_load", net, 4, 1, 2, 3, 0.5, 0, 1, scaling=0.8)
    peer("create_asymmetric_sgen", net, 6, 2, 0, 1, 0, 0.5, 0)
    if seed % 3 == 0:
        net.load["const_z_p_percent"] = random.uniform(0, 50, len(net.load))
    result = solve(net, no_losses=False, demand=0.9 * net.load.p_mw.sum())
    assert result.status == "optimal"
    assert_flow_closes(result, peer, "runpp")


@pytest.fixture
def islands(peer):
    """Power at 10 and at 50, with 100 MW of load at the dearer, and a DC line of 60 MW between them."""
    net = peer("create_empty_network")
    for price in (10, 50):
        bus, far = peer("create_buses", net, 2, 110)
        peer("create_line_from_parameters", net, bus, far, 10, 0.06, 0.4, 9, 1.0)
        peer("create_poly_cost", net, peer("create_ext_grid", net, bus, min_p_mw=0, max_p_mw=200), "ext_grid", price)
    peer("create_load", net, 3, 100)
    peer("create_dcline", net, 1, 3, 1, 5, 2, 1.0, 1.0, max_p_mw=60)
    return net


@pytest.mark.parametrize("method", ["auto", "exact", "cdmde"])
def test_a_dc_line_joins_islands(islands, peer, method):
    result = solve(islands, method=method)
    assert result.cost == pytest.approx(60 * 10 + (100 - (0.95 * 60 - 2)) * 50, rel=1e-3 if method == "cdmde" else 1e-7)
    assert_flow_closes(result, peer, "rundcpp")
    assert_flow_closes(solve(islands, method=method, no_losses=False), peer, "runpp")


def test_a_dc_line_with_room_carries_the_price_and_its_loss(islands):
    islands.dcline["max_p_mw"] = np.nan
    result = solve(islands)
    assert (result.status, result.cost) == ("optimal", pytest.approx(10 * 102 / 0.95))
    assert result.buses.marginal_price.tolist() == pytest.approx([10, 10, 10 / 0.95, 10 / 0.95])


def test_a_dc_line_that_cannot_carry_enough_is_infeasible(islands):
    islands.ext_grid.loc[1, "max_p_mw"] = 40
    assert solve(islands).status == "infeasible"


def test_the_audit_refuses_a_dc_line_without_its_loss(islands):
    islands.dcline["loss_percent"] = 0.0
    case = eld.from_pandapower(islands)
    assert eld.check(case, [60, 42, -60, 58], no_losses=True).status == "optimal"
    assert eld.check(case, [60, 40, -60, 60], no_losses=True).status == "infeasible"


def test_a_dc_line_to_an_island_without_a_slack_is_left_out(islands, peer):
    islands.ext_grid.loc[1, "in_service"] = False
    peer("create_load", islands, 1, 5)
    result = solve(islands)
    assert result.cost == pytest.approx(50) and "One end of dcline 0" in " ".join(result.notes)
    assert not result.to_pandapower().dcline.in_service[0]


def test_a_consumers_cost_goes_by_the_power_that_it_draws(islands, peer):
    islands.dcline["in_service"] = False
    first, second = (peer("create_load", islands, 1, 0, controllable=True, min_p_mw=0, max_p_mw=90) for _ in range(2))
    peer("create_poly_cost", islands, first, "load", -30, cp0_eur=7, cp2_eur_per_mw2=0.5)
    peer("create_pwl_cost", islands, second, "load", [[0, 15, -40], [15, 25, -12], [25, 90, -4]])
    result = solve(islands)
    assert result.to_pandapower().load.p_mw.tolist() == pytest.approx([100, 20, 25])
    assert result.cost == pytest.approx(5000 + 45 * 10 + (7 - 30 * 20 + 0.5 * 20**2) - (15 * 40 + 10 * 12))


def test_asymmetric_elements_count_with_the_sum_of_their_phases(islands, peer):
    islands.dcline["in_service"] = False
    peer("create_asymmetric_load", islands, 1, 1, 2, 3, scaling=2)
    peer("create_asymmetric_sgen", islands, 1, 1, 1, 0)
    assert solve(islands).cost == pytest.approx(5000 + (12 - 2) * 10)


def test_a_dc_line_holds_no_reserve(islands, tmp_path):
    """The grids have 400 MW, of which the load and the line's fixed loss take at least 102."""
    for reserve_mw, status in ((290, "optimal"), (310, "infeasible")):
        (path := tmp_path / "demand.csv").write_text(f"demand_mw,reserve_mw\n100,{reserve_mw}\n")
        assert solve(islands, demand=path).status == status
