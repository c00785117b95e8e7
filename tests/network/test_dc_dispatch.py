import os

import numpy as np
import pandapower
import pandas as pd
import pytest
from pandapower.toolbox import merge_nets
from pandapower.topology import unsupplied_buses

import eld_dispatch as eld

RUNDCOPP = [
    ("case9", 1, 5216.0266),
    ("case14", 1, 7642.5937),
    ("case24_ieee_rts", 1, 61001.2403),
    ("case30", 1, 565.2060),
    ("case39", 1, 41263.9408),
    ("case57", 1, 41006.7353),
    ("case118", 1, 125947.8727),
    ("case300", 1, 706292.3038),
    ("case_illinois200", 1, 36303.6450),
    ("case5", 1, 17479.8969),
    ("case39", 1.09, 50847.0082),
    ("case30", 1.3, 790.9761),
]


def solve(net, **options):
    return eld.solve(eld.from_pandapower(net), **{"no_losses": True, "method": "exact"} | options)


def assert_same_as_pandapower(result, net):
    assert (result.status, result.cost) == ("optimal", pytest.approx(net.res_cost, rel=1e-6))
    prices = result.to_dict()["periods"][0]["bus_price"]
    assert prices == pytest.approx({bus: net.res_bus.lam_p[int(bus)] for bus in prices}, abs=0.01)


@pytest.mark.parametrize(("name", "load", "cost"), RUNDCOPP)
def test_costs_and_prices_match_rundcopp(network, peer, name, load, cost):
    net = network(name, load)
    result = solve(net)
    peer("rundcopp", net)
    assert result.cost == pytest.approx(cost, rel=1e-6)
    assert_same_as_pandapower(result, net)


def alter(net, random, peer):
    def bus():
        return int(random.choice(net.bus.index))

    def maybe():
        return random.random() < 0.4

    net.load["scaling"] = random.uniform(0.6, 1.0, len(net.load))
    net.poly_cost["cp1_eur_per_mw"] *= random.uniform(0.7, 1.3, len(net.poly_cost))
    if maybe():
        net.line.loc[random.choice(net.line.index), "in_service"] = False
    if maybe():
        line = random.choice(net.line.index)
        peer("create_switch", net, net.line.to_bus[line], line, "l", closed=False)
    if maybe():
        joined = bus()
        added = peer("create_bus", net, net.bus.vn_kv[joined], index=500)
        peer("create_switch", net, joined, added, "b", closed=bool(random.integers(2)))
        peer("create_load", net, added, 7, controllable=False)
    if maybe():
        peer("create_shunt", net, bus(), 1, p_mw=2, step=2, max_step=3)
        peer("create_ward", net, bus(), 3, 0, 2, 0)
        peer("create_motor", net, bus(), 2, 0.9, efficiency_percent=90, loading_percent=80)
        peer("create_storage", net, bus(), -3, 10, scaling=0.5, controllable=False)
        peer("create_sgen", net, bus(), 6, scaling=0.7, controllable=False)
    if maybe():
        peer("create_xward", net, bus(), 3, 0, 2, 0, 1, 10, 1)
    if maybe():
        index = peer("create_sgen", net, bus(), 1, controllable=True, min_p_mw=0, max_p_mw=30)
        peer("create_poly_cost", net, index, "sgen", 2, cp0_eur=5, cp2_eur_per_mw2=0.05)
    if maybe() and len(net.trafo):
        net.trafo.loc[random.choice(net.trafo.index), "shift_degree"] = random.uniform(-4, 4)
    if maybe():
        net.gen.loc[random.choice(net.gen.index), "controllable"] = False
    if maybe():
        net.gen.loc[random.choice(net.gen.index), "in_service"] = False
    if random.random() < 0.2:
        index = peer("create_ext_grid", net, int(net.load.bus.iloc[0]), va_degree=-2, min_p_mw=-500, max_p_mw=500)
        peer("create_poly_cost", net, index, "ext_grid", 9, cp2_eur_per_mw2=0.02)
    # pandapower would give the cost row of a unit that is off to another unit.
    cut_off = unsupplied_buses(net)
    for kind in ("gen", "sgen"):
        off = net[kind].index[~net[kind].in_service | net[kind].bus.isin(cut_off)]
        net.poly_cost = net.poly_cost[(net.poly_cost.et != kind) | ~net.poly_cost.element.isin(off)]
    peer("rundcopp", net)
    busiest = net.res_line.p_from_mw.abs().nlargest(8).sample(2, random_state=random).index
    net.line.loc[busiest, "max_loading_percent"] = net.res_line.loading_percent[busiest] * random.uniform(0.8, 0.97)


@pytest.mark.parametrize("seed", range(int(os.environ.get("ELD_RANDOM_NETWORKS", "25"))))
def test_altered_and_congested_networks_match_rundcopp(network, peer, seed):
    net = network(["case9", "case14", "case30", "case39", "case57"][seed % 5])
    try:
        alter(net, np.random.default_rng(seed), peer)
        peer("rundcopp", net)
    except pandapower.OPFNotConverged:
        result = solve(net)
        if result.status != "infeasible":  # pandapower also fails on some that can be solved
            flow = result.to_pandapower()
            peer("rundcpp", flow)
            assert not (flow.res_line.loading_percent > flow.line.max_loading_percent + 1e-3).any()
    else:
        assert_same_as_pandapower(result := solve(net), net)
        peer("rundcpp", flow := result.to_pandapower())
        error = flow.res_ext_grid.p_mw - result.units.p_mw[: len(net.ext_grid)]
        assert error.groupby(net.ext_grid.bus).sum().abs().max() < 1e-4


def test_an_infeasible_network_names_its_transformers(network):
    case = eld.from_pandapower(network("case1354pegase"))
    result = eld.solve(case, no_losses=True)
    assert result.status == "infeasible" and "least total overload" in result.reason and "trafo 141" in result.reason
    assert eld.solve(case, no_losses=True, no_line_limits=True).cost == pytest.approx(73059.67)


def test_valve_points_behind_a_binding_line(network, peer):
    net = network("case30", 1.3)
    net.gen[["valve_amp", "valve_freq"]] = 20.0, 0.2
    result, searched = solve(net, method="auto"), solve(net, method="cdmde")
    assert 790.9761 < result.lower_bound <= result.cost <= searched.cost
    for found in (result, searched):
        peer("rundcpp", flow := found.to_pandapower())
        assert flow.res_line.loading_percent.max() == pytest.approx(100, abs=1e-4 if found is result else 1)


@pytest.mark.parametrize(("slopes", "cost"), [((10, 30), 1000 + 50 * 20), ((30, 5), 100 * 30 + 100 * 5 - 50 * 10)])
def test_piecewise_linear_costs_convex_or_not(peer, slopes, cost):
    net = peer("create_empty_network")
    bus = peer("create_bus", net, 110)
    peer("create_load", net, bus, 150)
    peer("create_ext_grid", net, bus, min_p_mw=-50 if slopes[1] == 5 else 0, max_p_mw=200)
    peer("create_gen", net, bus, 0, min_p_mw=0, max_p_mw=200)
    peer("create_pwl_cost", net, 0, "gen", [[20, 100, slopes[0]], [100, 120, slopes[1]]])
    peer("create_pwl_cost", net, 0, "ext_grid", [[-10, 0, 10], [0, 10, 20 if slopes[1] == 30 else 40]])
    assert solve(net).cost == pytest.approx(cost)


@pytest.mark.parametrize("losses", [False, True])
def test_islands_balance_apart(network, peer, losses):
    parts = network("case9"), network("case30")
    apart = [solve(net, no_losses=not losses) for net in parts]
    parts[1].f_hz = parts[0].f_hz
    net = peer(merge_nets, *parts, validate=False, net2_reindex_log_level=None)
    result = solve(net, no_losses=not losses)
    assert (result.status, result.cost) == ("optimal", pytest.approx(sum(part.cost for part in apart), rel=1e-6))
    prices = pd.concat(part.buses.marginal_price for part in apart).to_numpy()
    assert result.buses.marginal_price.to_numpy() == pytest.approx(prices, abs=0.05)
    assert solve(net, no_losses=not losses, method="cdmde").cost == pytest.approx(result.cost, rel=0.01)


def test_demand_scales_the_loads_and_the_net_is_not_changed(network, peer):
    net = network("case30")
    before = peer("to_json", net)
    result = solve(net, demand=1.3 * net.load.p_mw.sum())
    assert result.cost == pytest.approx(790.9761, rel=1e-6)
    assert result.to_pandapower().load.scaling.to_numpy() == pytest.approx(1.3)
    assert peer("to_json", net) == before and "res_bus" in net and "_empty_res_bus" in net


def test_assumptions_are_noted_and_the_rest_is_refused_by_name(network, peer):
    net = network("case9")
    peer("create_load", net, peer("create_bus", net, 345), 12)
    peer("create_gen", net, 4, 0, max_p_mw=10)
    notes = " ".join(solve(net).notes)
    assert all(words in notes for words in ("12 MW of load 3", "No cost is given for gen 2", "no min_p_mw on gen 2"))
    peer("create_svc", net, 3, 1, -10, 1, 90)
    net.load.loc[1, "p_mw"] = np.nan
    with pytest.raises(eld.CaseError) as error:
        eld.from_pandapower(net)
    assert "svc 0" in str(error.value) and "load 1" in str(error.value)


def test_a_missing_limit_never_binds(peer):
    net = peer("create_empty_network")
    peer("create_load", net, bus := peer("create_bus", net, 110), 10)
    peer("create_poly_cost", net, peer("create_ext_grid", net, bus), "ext_grid", 10)
    assert solve(net, demand=1500).cost == pytest.approx(15000)
    peer("create_poly_cost", net, peer("create_gen", net, bus, 0, min_p_mw=0), "gen", 2, cp2_eur_per_mw2=0.02)
    assert (solve(net).status, solve(net).cost) == ("optimal", pytest.approx(-700))
    net.poly_cost["cp2_eur_per_mw2"] = 0.0
    with pytest.raises(eld.CaseError, match=r"trade with .*gen 0.* is a profit without end"):
        solve(net)


def test_unlimited_units_that_tie_in_cost_do_not_trade(peer):
    net = peer("create_empty_network")
    buses = peer("create_buses", net, 2, 110)
    peer("create_line", net, *buses, 20, "243-AL1/39-ST1A 110.0")
    peer("create_load", net, buses[0], 50)
    for bus in buses:
        peer("create_poly_cost", net, peer("create_ext_grid", net, bus), "ext_grid", 40)
    result = eld.solve(eld.from_pandapower(net), no_losses=True)
    assert (result.status, result.cost, result.units.p_mw.abs().sum()) == (
        "optimal",
        pytest.approx(2000),
        pytest.approx(50),
    )
