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
