"""A network's stores and start-up costs."""

import pytest
from matpower_cases import TRIANGLE, saved

import eld_dispatch as eld


@pytest.fixture
def net(peer):
    """50 MW at a price of 10, more at 40, and a store that holds 10 MWh above its least level."""
    net = peer("create_empty_network")
    near, far = (peer("create_bus", net, 110) for _ in range(2))
    peer("create_line", net, near, far, 1, "243-AL1/39-ST1A 110.0")
    peer("create_poly_cost", net, peer("create_ext_grid", net, near, min_p_mw=0, max_p_mw=50), "ext_grid", 10)
    peer(
        "create_poly_cost", net, peer("create_gen", net, far, 0, min_p_mw=0, max_p_mw=90, controllable=True), "gen", 40
    )
    peer("create_load", net, far, 70)
    limits = {"min_e_mwh": 2, "min_p_mw": -20, "max_p_mw": 20}
    peer("create_storage", net, far, 0, 20, soc_percent=60, controllable=True, **limits)
    return net


def test_storage_has_a_level_over_a_schedule_and_none_in_one_period(net, tmp_path):
    case = eld.from_pandapower(net)
    assert eld.solve(case, no_losses=True).cost == pytest.approx(50 * 10)
    assert eld.solve(case, [70, 20], no_losses=True).cost == pytest.approx(80 * 10 + 10 * 40)
    assert eld.solve(case, [20, 70], no_losses=True).cost == pytest.approx(78 * 10 + 12 * 40)
    case.with_demand([20, 70]).save(tmp_path)
    assert eld.solve(tmp_path, no_losses=True).cost == pytest.approx(78 * 10 + 12 * 40)


def test_the_cost_of_storage_counts(net, peer):
    peer("create_poly_cost", net, 0, "storage", 0, cp2_eur_per_mw2=1.5)  # 2 × 1.5 P² against 30 P: 5 MW is moved
    result = eld.solve(eld.from_pandapower(net), [20, 70], no_losses=True)
    assert (result.status, result.cost) == ("optimal", pytest.approx(75 * 10 + 15 * 40 + 75))


def test_a_bad_level_stops_only_a_schedule(net):
    net.storage["soc_percent"] = 120.0
    case = eld.from_pandapower(net)
    with pytest.raises(eld.CaseError, match="storage 0: its soc_percent"):
        case.with_demand([20, 70])


def test_matpower_starts_and_stops_have_their_costs(tmp_path):
    text = TRIANGLE.replace("2 0 0 2 30 0", "2 70 5 2 30 0").replace("1.01 100 1 200 0", "1.01 100 1 200 40")
    result = eld.solve(saved(tmp_path, text=text), [60, 150, 60], commit=True, no_losses=True)
    assert (result.status, result.cost) == ("optimal", pytest.approx(600 + 2700 + 600 + 70 + 5))
