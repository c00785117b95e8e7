"""A demand whose columns name a network's loads or buses."""

import copy

import pandas as pd
import pytest

import eld_dispatch as eld


@pytest.fixture
def net(network, peer):
    """Loads 0 to 2 are at buses 4, 6 and 8, which are named 5, 7 and 9. Load 3 is at bus 6 too."""
    net = network("case9")
    peer("create_load", net, 6, p_mw=50.0, q_mvar=5.0, scaling=0.5, controllable=False)
    net.load.loc[3, "name"] = "Mill"
    return net


def demand_file(tmp_path, text):
    path = tmp_path / "loads.csv"
    path.write_text(text.replace("|", "\n"))
    return path


@pytest.mark.parametrize("no_losses", [True, False])
def test_each_period_agrees_with_pandapower(net, peer, no_losses):
    peer("create_sgen", net, 3, p_mw=7.0, controllable=False)
    table = pd.DataFrame({"hour": [1, 2, 3], "load 0": [45, 135, 0], "bus 6": [150, 50, 125]})
    result = eld.solve(eld.from_pandapower(net), table, method="exact", no_losses=no_losses)
    assert result.status == "optimal"
    assert any("names load 2, so the saved 125 MW stays" in note for note in result.notes)
    for period, (first, shared) in enumerate([(0.5, 1.2), (1.5, 0.4), (0, 1)]):
        expected, written = copy.deepcopy(net), result.to_pandapower(period)
        expected.load["scaling"] *= [first, shared, 1, shared]
        assert written.load.scaling.tolist() == pytest.approx(expected.load.scaling.tolist())
        if no_losses:
            peer("rundcopp", expected)
            assert result.periods.cost[period] == pytest.approx(expected.res_cost, rel=1e-6)
        else:
            peer("runpp", written, numba=False)
            assert written.res_ext_grid.p_mw[0] == pytest.approx(result.schedule.iloc[period, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("text", "first_two_mw"),
    [
        ("load 0,load 1|10,20|30,40", [10, 20]),
        ("hour,Load_0,bus 6|1,10,25|2,30,40", [10, 20]),
        ("time,load 0 (kW),mill|08:00,10000,5|09:00,30000,5", [10, 100]),
        ("time,load 0 (MWh)|08:00,5|08:30,6", [10, 100]),
        ("hour,4,6|1,10,25|2,30,40", [10, 20]),
        ("hour,5,7|1,10,25|2,30,40", [10, 20]),
        ("hour,bus,mw|1,4,10|1,6,25|2,4,30|2,6,40", [10, 20]),
        ("hour,load,p_mw|1,0,10|1,1,20|2,0,30|2,1,40", [10, 20]),
        ("hour,load,mw|1,load 0,10|1,Mill,20|2,load 0,30|2,Mill,40", [10, 100]),
        ("hour,bus,mw|1,4,10|2,4,30", [10, 100]),
        ("hour,load,mw|1,1,10|2,1,30", [90, 10]),
        ("hour,load 0,reserve_mw|1,10,5|2,30,5", [10, 100]),
        ("hour,North,South|1,100,70|2,120,90", [45, 50]),
        ("hour,zone,mw|1,1,100|1,2,70|2,1,120|2,2,90", [45, 50]),
        ("hour,load|1,170|2,200", [45, 50]),
    ],
)
def test_layouts(net, tmp_path, text, first_two_mw):
    result = eld.solve(eld.from_pandapower(net), demand_file(tmp_path, text), method="exact", no_losses=True)
    loads = result.to_pandapower(0).load
    drawn_mw = loads.p_mw * loads.scaling
    assert drawn_mw[:2].tolist() == pytest.approx(first_two_mw)
    assert result.periods.demand_mw[0] == pytest.approx(drawn_mw.sum())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hour,load 0,load 9|1,10,20|2,30,40", "named by 'load 9'"),
        ("hour,4,6,99|1,10,20,1|2,30,40,1", "named by '99'"),
        ("hour,Mill,bus 6|1,10,20|2,30,40", "both give load 3"),
        ("hour,bus 4,bus 3|1,10,20|2,30,40", "no load to scale"),
        ("hour,load 2|1,10|2,30", "saved at 0 MW"),
        ("hour,load 0,load 1|1,10,|2,30,40", "load 1 in period 1 is empty"),
        ("hour,0,1|1,10,20|2,30,40", "load numbers or load names"),
    ],
)
def test_refusals(net, tmp_path, text, cause):
    net.load.loc[2, "p_mw"] = 0.0
    net.load.loc[[0, 1], "name"] = ["1", "0"]
    with pytest.raises(eld.CaseError, match=cause):
        eld.from_pandapower(net).with_demand(demand_file(tmp_path, text))
