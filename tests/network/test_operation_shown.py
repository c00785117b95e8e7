"""Commitment and unserved load on a network: in the results, in a check and in the written net."""

from pathlib import Path

import pytest
from matpower_cases import add_bus, add_gen, saved

import eld_dispatch as eld

# Bus 40 is an island whose 7 MW meet a unit of 5 MW. Gen 4 is too dear to run.
SHORT_ISLAND = add_bus(40, 7) + add_gen(40, 100, pmax=5) + add_gen(30, 900, pmin=50)
OPERATED = {"commit": True, "unserved_price": 1000, "no_losses": True}


def test_unserved_load_goes_by_bus_and_revenue_by_bus_price(tmp_path):
    path = saved(tmp_path, SHORT_ISLAND)
    result = eld.solve(path, **OPERATED)
    assert result.cost == pytest.approx(2700 + 500 + 2000)
    assert result.buses.unserved_mw.tolist() == pytest.approx([0, 0, 0, 2], abs=1e-6)
    assert result.buses.generation_mw.tolist() == pytest.approx([90, 60, 0, 5], abs=1e-6)
    assert result.totals.revenue.tolist() == pytest.approx([90 * 10, 60 * 30, 5 * 1000, 0])
    shortfall = eld.check(path, [90, 60, 5, 0], **OPERATED)
    assert shortfall.to_dict()["periods"][0]["bus_unserved_mw"] == {"40": 2}
    with pytest.raises(eld.CaseError, match="AC losses depend on where"):
        eld.check(path, [90, 60, 5, 0], unserved_price=1000)


@pytest.mark.parametrize("losses", [["--no-losses"], []])
def test_the_files_of_a_solve_agree_with_it(cli, tmp_path, losses):
    path, options = saved(tmp_path, SHORT_ISLAND), ["--commit", "--unserved-price", 1000, "--json", *losses]
    run = cli("solve", path, *options, "--out", "r.xlsx", "--write-net", "out.m")
    Path("r.json").write_text(run.out)
    for given in ("r.json", "r.xlsx"):
        checked = cli("check", path, given, *options)
        assert (checked.code, checked.json["cost"]) == (0, pytest.approx(run.json["cost"], rel=1e-12))
    written = eld.solve("out.m", no_losses=bool(losses), method="exact")
    assert written.running.iloc[0].tolist() == [True, True, True, False]
    assert written.cost == pytest.approx(run.json["fuel_cost"], rel=1e-6)


def test_a_pandapower_net_loses_the_load_that_is_unserved(cli, network, peer):
    net = network("case9", load=2.8)  # 882 MW, against 820 MW of plant
    net.line["max_loading_percent"] = 1000.0
    peer("to_json", net, "net.json")
    result = eld.solve("net.json", unserved_price=1000, no_losses=True, method="exact")
    written = result.to_pandapower()
    peer("rundcpp", written)
    assert (written.res_load.p_mw.sum(), written.res_ext_grid.p_mw[0]) == pytest.approx((820, 250))
    cli("solve", "net.json", "--unserved-price", 1000, "--no-losses", "--method", "exact", "--write-net", "out.m")
    again = eld.solve("out.m", no_losses=True, method="exact")
    assert (len(again.units), again.cost) == (3, pytest.approx(result.fuel_cost))
