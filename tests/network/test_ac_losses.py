import openpyxl
import pytest

import eld_dispatch as eld

AC_COSTS = {"case9": 5316.04, "case14": 8079.99, "case30": 576.17, "case39": 41885.19, "case57": 41966.03}
AC_COSTS |= {"case118": 130290.35, "case300": None, "case_illinois200": None}


@pytest.mark.parametrize("name", AC_COSTS)
def test_the_dispatch_holds_in_the_ac_flow(network, peer, name):
    case = eld.from_pandapower(network(name))
    result = eld.solve(case, no_line_limits=True, method="exact")
    assert result.status == "optimal" and result.cost <= (AC_COSTS[name] or result.cost) * 1.0005
    peer("runpp", net := result.to_pandapower(), numba=False)
    assert net.res_ext_grid.p_mw.iloc[0] == pytest.approx(result.units.p_mw[0], abs=1e-4)
    assert eld.check(case, result, no_line_limits=True).status == "optimal"


def test_a_bus_price_is_the_cost_of_more_load_there(network):
    net = network("case5")
    before = eld.solve(eld.from_pandapower(net), method="exact")
    net.load.loc[0, "p_mw"] += 0.1
    extra = eld.solve(eld.from_pandapower(net), method="exact").cost - before.cost
    assert before.buses.set_index("bus").marginal_price[net.load.bus[0]] == pytest.approx(extra / 0.1, abs=0.01)


@pytest.mark.parametrize("method", ["auto", "cdmde"])
def test_valve_points_and_a_second_slack(network, peer, method):
    net = network("case9")
    net.gen[["valve_amp", "valve_freq"]] = 100.0, 0.08
    if method == "auto":
        peer("create_ext_grid", net, 4, va_degree=-3, min_p_mw=-100, max_p_mw=100)
    result = eld.solve(eld.from_pandapower(net), method=method)
    peer("runpp", flow := result.to_pandapower(), numba=False)
    assert flow.res_ext_grid.p_mw.to_numpy() == pytest.approx(result.units.p_mw[: len(net.ext_grid)], abs=1e-3)


def test_a_flow_that_does_not_converge_names_the_way_out(network):
    net = network("case9")
    net.load["q_mvar"] *= 30
    result = eld.solve(eld.from_pandapower(net))
    assert (result.status, result.cost) == ("unknown", None) and "--no-losses" in result.reason


def test_the_command_writes_a_report_and_a_net_and_converts(cli, peer):
    run = cli("solve", "pandapower:case30", "--write-net", "out.json", "--json")
    period = run.json["periods"][0]
    assert run.code == 0 and len(period["bus_price"]) == 30 and period["ac_flow"]["overloads"]
    assert peer("from_json", "out.json").gen.p_mw[0] == pytest.approx(period["output_mw"]["gen 0"])
    book = openpyxl.load_workbook("case30_dispatch.xlsx")
    assert (book["Buses"].max_row, book["Branches"].max_row) == (31, 42)
    assert "left behind" in cli("convert", "pandapower:case30", "fleet.xlsx").out
    assert eld.solve("fleet.xlsx").cost == pytest.approx(run.json["cost"], rel=1e-8)


def test_a_schedule_with_ramps_reserve_and_an_outage_holds_in_each_periods_flow(network, peer):
    net = network("case30")
    net.gen[["ramp_up", "ramp_down"]] = 4.0
    case = eld.from_pandapower(net).with_availability({"period": [1, 2, 3], "gen 4": [None, None, 0]})
    result = eld.solve(case, {"demand_mw": [170, 210, 190], "reserve_mw": 90})
    assert result.status == "optimal" and result.schedule["gen 0"].diff().abs().max() == pytest.approx(4)
    for period in range(3):
        peer("runpp", flow := result.to_pandapower(period), numba=False)
        assert flow.res_ext_grid.p_mw[0] == pytest.approx(result.schedule["ext_grid 0"].iloc[period], abs=1e-4)


def test_a_gen_that_is_unavailable_holds_no_voltage(network):
    net = network("case30")
    off = eld.from_pandapower(net).with_availability({"period": [1], "gen 2": [0]})
    unavailable = eld.solve(off, no_line_limits=True, method="exact")
    net.gen.loc[2, "in_service"] = False
    assert unavailable.cost == pytest.approx(eld.solve(eld.from_pandapower(net), no_line_limits=True).cost, rel=1e-9)
    assert not unavailable.to_pandapower().gen.in_service[2]


def test_a_network_with_a_profile_and_availability_converts(cli, tmp_path):
    (tmp_path / "d.csv").write_text("period,demand_mw\nnight,250\nday,315\n")
    (tmp_path / "a.csv").write_text("period,gen 0\nnight,0\nday,\n")
    given = ["--demand", tmp_path / "d.csv", "--availability", tmp_path / "a.csv"]
    assert cli("convert", "pandapower:case9", "fleet.xlsx", *given).code == 0
    assert eld.solve("fleet.xlsx").schedule["gen 0"].iloc[0] == 0


@pytest.fixture
def trading_net(peer):
    """The sgen has no min_p_mw. It earns 200 for each MW that it absorbs, which the ext_grid sells for 20."""
    net = peer("create_empty_network")
    near, far = peer("create_buses", net, 2, 110)
    peer("create_line", net, near, far, 3, "243-AL1/39-ST1A 110.0")
    peer("create_load", net, far, 100)
    peer("create_poly_cost", net, peer("create_ext_grid", net, near), "ext_grid", 20)
    peer("create_poly_cost", net, peer("create_sgen", net, far, 0, max_p_mw=20, controllable=True), "sgen", 200)
    peer("create_poly_cost", net, peer("create_gen", net, far, 0, min_p_mw=5, max_p_mw=80), "gen", 50)
    return net


def test_a_collapsing_flow_proves_no_infeasibility(trading_net):
    """In runpp the cost falls with every MW traded, up to a collapse past 6,400 MW, where no loss model holds."""
    result = eld.solve(eld.from_pandapower(trading_net), method="exact")
    assert (result.status, result.cost) == ("unknown", None)
    assert "ext_grid 0, sgen 0 would trade far more than the demand; give them min_p_mw" in result.reason


def test_the_limit_that_is_asked_for_ends_the_collapse(trading_net, peer):
    trading_net.sgen["min_p_mw"] = 0.0
    result = eld.solve(eld.from_pandapower(trading_net), method="exact")
    trading_net.gen["p_mw"] = 5.0  # both dear units at their least
    peer("runpp", trading_net, numba=False)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(20 * trading_net.res_ext_grid.p_mw[0] + 50 * 5, abs=1e-3)
