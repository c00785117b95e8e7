"""What the terminal, the JSON, the report and the DataFrames show of N-1, overloads and prices."""

import numpy as np
import openpyxl
import pytest

import eld_dispatch as eld
from eld_dispatch._writers.verdict import verdict


def solve(net, **options):
    return eld.solve(eld.from_pandapower(net), method="exact", **options)


@pytest.mark.parametrize(
    ("case", "options", "cause"),
    [
        ("3unit", {"secure": True}, "needs a network"),
        ("pandapower:case5", {"emergency_rating": 1.2}, "needs --secure"),
        ("pandapower:case5", {"secure": True, "no_line_limits": True}, "exclude each other"),
        ("pandapower:case5", {"secure": True, "emergency_rating": 0}, "positive factor"),
    ],
)
def test_senseless_options_are_refused(case, options, cause):
    with pytest.raises(eld.CaseError, match=cause):
        eld.solve(case, **options)


def test_binding_pairs_agree_with_taking_the_line_out(network, peer, tmp_path):
    net, options = network("case5"), {"secure": True, "no_losses": True}
    result = solve(net, emergency_rating=1.25, **options)
    assert len(result.outages)
    for pair in result.outages.itertuples():
        after = result.to_pandapower()
        after.line.loc[int(pair.outage.split()[1]), "in_service"] = False
        peer("rundcpp", after)
        assert after.res_line.p_from_mw[int(pair.branch.split()[1])] == pytest.approx(pair.flow_after_mw)
        assert abs(pair.flow_after_mw) == pytest.approx(pair.limit_after_mw)
    saving = result.cost - solve(net, emergency_rating=1.25 * 1.001, **options).cost
    assert (result.outages.shadow_price * result.outages.limit_after_mw).sum() / 1000 == pytest.approx(saving, rel=1e-4)
    insecure = solve(net, no_losses=True)
    assert result.to_dict()["security"]["cost_of_security"] == pytest.approx(result.cost - insecure.cost)
    assert eld.check(eld.from_pandapower(net), insecure, **options).status == "infeasible"
    result.to_excel(tmp_path / "report.xlsx")
    assert openpyxl.load_workbook(tmp_path / "report.xlsx")["Outages"]["A2"].value == result.outages.outage[0]


def test_skipped_outages_are_named_where_nothing_binds(network, tmp_path):
    result = solve(network("case9"), secure=True, emergency_rating=5, no_losses=True)
    assert result.outages.empty
    assert result.to_dict()["security"]["skipped_outages"] == ["line 0", "line 3", "line 6"]
    result.to_excel(tmp_path / "report.xlsx")
    assert openpyxl.load_workbook(tmp_path / "report.xlsx")["Outages"]["A5"].value == "line 0"


def test_price_parts(network):
    free = solve(network("case9")).buses
    assert free.congestion_price.to_numpy() == pytest.approx(0, abs=1e-3)
    assert np.abs(free.loss_price).max() > 0.1
    congested = solve(network("case5"), no_losses=True)
    assert not congested.buses.loss_price.any()
    assert congested.buses.energy_price.to_numpy() == pytest.approx(congested.periods.marginal_price[0])
    (binding,) = congested.to_dict()["binding_branches"]
    assert (binding["branch"], binding["binding"]) == ("line 5", "rating")
    assert binding["shadow_price"] == pytest.approx(62.322, abs=1e-3)


def test_the_verdict_names_an_overload_that_no_dispatch_clears(network):
    net = network("case9")
    assert solve(net).to_dict()["limits_hold_on"] == "ac"
    # Lines 1 and 2 alone feed this load, and can carry its MW but not its Mvar.
    net.load.loc[0, ["p_mw", "q_mvar"]] = 20.0, 150.0
    net.line.loc[[1, 2], "max_i_ka"] = 0.1
    result = solve(net)
    text = verdict(result._solution)
    assert result.to_dict()["limits_hold_on"] == "dc"
    assert "All constraints are met" not in text
    assert f"line 1 ({result.branches.ac_loading[1]:.1%} loaded, limit 100%)" in text
    assert "DC flows only" in text
