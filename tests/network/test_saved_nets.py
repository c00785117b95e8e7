"""Nets as people save them."""

import json
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandapower import control, timeseries

import eld_dispatch as eld

TRANSFORMER = "25 MVA 110/20 kV"


@pytest.fixture
def net(peer):
    """100 MW of load, one line away from a grid that sells at 30."""
    net = peer("create_empty_network")
    peer("create_buses", net, 2, 110)
    peer("create_ext_grid", net, 0, min_p_mw=0, max_p_mw=300)
    peer("create_line_from_parameters", net, 0, 1, 10, 0.06, 0.4, 9, 1.0)
    peer("create_load", net, 1, 100)
    peer("create_poly_cost", net, 0, "ext_grid", 30)
    return net


@pytest.fixture(params=["memory", "json", "xlsx"])
def saved(request, peer, tmp_path):
    def case(net):
        if request.param == "memory":
            return eld.from_pandapower(net)
        path = tmp_path / f"net.{request.param}"
        peer("to_json" if request.param == "json" else "to_excel", net, str(path))
        return path

    return case


def solve(case, **options):
    return eld.solve(case, **{"no_losses": True, "method": "exact"} | options)


def test_placeholder_ratings_are_named_with_a_cure_that_works(network):
    net = network("case89pegase")
    result = solve(eld.from_pandapower(net))
    assert result.status == "infeasible" and any("99.999" in note for note in result.notes)
    net.trafo.loc[net.trafo.sn_mva == 99.999, "max_loading_percent"] = np.nan
    result = solve(eld.from_pandapower(net))
    assert result.cost == pytest.approx(5733.37, abs=0.1) and not any("99.999" in note for note in result.notes)


def test_controllers_still_run_on_the_dispatched_net(net, peer, saved):
    low = peer("create_bus", net, 20)
    peer("create_transformer", net, 1, low, TRANSFORMER)
    peer(control.ContinuousTapControl, net, 0, 1.03)
    profile = timeseries.DFData(pd.DataFrame({"town": [80.0, 90.0]}))
    peer(control.ConstControl, net, "load", "p_mw", [0], ["town"], profile)
    dispatched = solve(saved(net)).to_pandapower()
    peer("runpp", dispatched, run_control=True, numba=False)
    assert dispatched.res_bus.vm_pu[low] == pytest.approx(1.03, abs=2e-3)
    dispatched.controller.object[1].time_step(dispatched, 1)
    assert dispatched.load.p_mw[0] == 90


def test_a_tap_characteristic_shapes_the_loss(net, peer, saved):
    low = peer("create_bus", net, 20)
    peer("create_transformer", net, 1, low, TRANSFORMER, tap_pos=4)
    peer("create_load", net, low, 20)
    net.trafo = net.trafo.drop(columns=["tap_dependency_table"], errors="ignore")  # as pandapower 2 wrote it
    net.trafo["tap_dependent_impedance"] = True
    net.trafo["vkr_percent_characteristic"] = peer(control.SplineCharacteristic, net, [-9, 0, 9], [1.0, 2.0, 5.0]).index
    net.pop("trafo_characteristic_table", None)
    result = solve(saved(net), no_losses=False)
    peer("runpp", net, numba=False)
    assert result.cost == pytest.approx(30 * net.res_ext_grid.p_mw[0])


def test_json_in_the_layout_of_pandapower_1(tmp_path):
    element = {"bus": 0, "q_kvar": 0.0, "sn_kva": None, "scaling": 1.0, "in_service": True, "type": None}
    tables = {
        "bus": {"name": "a", "vn_kv": 20.0, "type": "b", "zone": None, "in_service": True},
        "ext_grid": {"name": "g", "bus": 0, "vm_pu": 1.0, "va_degree": 0.0, "in_service": True},
        "load": {"name": "l", "p_kw": 2000.0, **element},
        "sgen": {"name": "s", "p_kw": -500.0, **element},
    }
    content = {name: {column: {"0": value} for column, value in row.items()} for name, row in tables.items()}
    path = tmp_path / "net.json"
    path.write_text(json.dumps(content | {"version": 1.4, "name": "", "f_hz": 50.0, "sn_kva": 1000.0}))
    assert solve(path).units.p_mw.tolist() == pytest.approx([1.5])
    costs = {"element_type": {"0": "ext_grid"}, "element": {"0": 0}, "c": {"0": [[-1, 0]]}}
    path.write_text(json.dumps(content | {"version": 1.4, "polynomial_cost": costs}))
    with pytest.raises(eld.CaseError, match="from_json"):
        solve(path)


def test_iron_loss_at_a_star_point_is_loss_and_not_demand(net, peer):
    sides = peer("create_bus", net, 20), peer("create_bus", net, 10)
    peer("create_transformer3w", net, 1, *sides, "63/25/38 MVA 110/20/10 kV")
    net.trafo3w["pfe_kw"] = 500.0
    peer("set_user_pf_options", net, trafo3w_losses="star")
    case = eld.from_pandapower(net)
    peer("runpp", net, numba=False)
    assert solve(case).cost == pytest.approx(3000)
    assert solve(case, no_losses=False).periods.loss_mw[0] == pytest.approx(net.res_ext_grid.p_mw[0] - 100)


def test_the_draw_of_a_voltage_dependent_load_is_explained(net):
    assert "voltage-dependent" not in " ".join(solve(eld.from_pandapower(net), no_losses=False).notes)
    net.load["const_z_p_percent"] = 100.0
    assert "Load 0 is voltage-dependent" in " ".join(solve(eld.from_pandapower(net), no_losses=False).notes)


def test_rows_and_sheets_typed_into_a_workbook_count(net, peer, tmp_path):
    peer("to_excel", net, str(path := tmp_path / "net.xlsx"))
    book = openpyxl.load_workbook(path)
    header = [cell.value for cell in book["load"][1]]
    for typed in ({"p_mw": 7}, {"p_mw": 50, "in_service": "false"}):
        book["load"].append([({"bus": 1, "q_mvar": 0, "scaling": 1} | typed).get(name) for name in header])
    added = book.create_sheet("sgen")
    added.append([None, "bus", "p_mw", "q_mvar", "scaling"])
    added.append([None, 1, 2, 0, 1])
    book.save(path)
    result = solve(path)
    assert result.cost == pytest.approx(30 * 105) and "is read as load 1" in " ".join(result.notes)
    book["load"].append([{"p_mw": 9}.get(name) for name in header])
    book.save(path)
    with pytest.raises(eld.CaseError, match="load 3"):
        solve(path)


@pytest.mark.parametrize(
    "points",
    [
        [[np.int64(0), np.int64(40), np.int32(10)], [np.int64(40), np.float32(200), np.float64(50)]],
        [[0, 40, 10], [40, math.inf, 50]],
        [(-np.inf, 40.0, 10), (40, None, 50)],
        np.array([[0.0, 40, 10], [40, 200, 50]]),
        "[[0, 40, 10], [40, 200, 50]]",  # as from_excel leaves them
    ],
)
def test_sound_points_are_read_however_they_are_held(net, peer, saved, points):
    peer("create_gen", net, 1, 0, min_p_mw=0, max_p_mw=200)
    peer("create_pwl_cost", net, 0, "gen", [[0, 1, 1]])
    net.pwl_cost.at[0, "points"] = points
    assert solve(saved(net)).cost == pytest.approx(40 * 10 + 60 * 30)


def test_a_piecewise_cost_stands_beside_a_cost_of_reactive_power(net, peer):
    peer("create_gen", net, 1, 0, min_p_mw=0, max_p_mw=40)
    peer("create_pwl_cost", net, 0, "gen", [[0, 40, 10]])
    peer("create_poly_cost", net, 0, "gen", 0, cq1_eur_per_mvar=2, check=False)
    assert solve(eld.from_pandapower(net)).cost == pytest.approx(40 * 10 + 60 * 30)
    net.poly_cost.loc[1, "cp1_eur_per_mw"] = 5
    with pytest.raises(eld.CaseError, match="more than one cost row"):
        eld.from_pandapower(net)


def test_nonsense_out_of_service_refuses_nothing(net, peer, saved):
    sound = solve(eld.from_pandapower(net), no_losses=False)
    off = {"in_service": False}
    peer("create_gen", net, 1, np.nan, vm_pu=np.nan, min_p_mw=50, max_p_mw=10, ramp_up=-3, **off)
    peer("create_pwl_cost", net, 0, "gen", [[5, 1, 1], [7, 2, 1]])
    peer("create_load", net, 1, np.inf, const_z_p_percent=400, **off)
    peer("create_line_from_parameters", net, 0, 1, 0, np.nan, 0, 9, -1, **off)
    peer("create_switch", net, 0, 1, "l", closed=False)
    peer("create_transformer", net, 1, 0, TRANSFORMER, **off)
    peer("create_shunt", net, 1, np.nan, np.nan, **off)
    peer("create_dcline", net, 0, 1, np.nan, 500, 0, 1, 1, **off)
    net.trafo[["vk_percent", "sn_mva", "df", "lv_bus"]] = 0.0, 0.0, -1.0, 77
    net.load["q_mvar"] = [0.0, "to do"]
    net.gen["bus"] = np.nan
    result = solve(saved(net), no_losses=False)
    assert result.cost == pytest.approx(sound.cost) and not result.to_pandapower().gen.in_service[0]


def test_characters_that_xml_forbids_leave_the_report_readable(net, peer, cli, tmp_path):
    net.name = net.bus.loc[0, "name"] = "a\x0b\ufffe\uffffb"
    peer("to_json", net, str(tmp_path / "net.json"))
    assert cli("solve", str(tmp_path / "net.json"), "--no-losses", "--out", str(tmp_path / "out.xlsx")).code == 0
    assert "a   b" in [cell.value for cell in openpyxl.load_workbook(tmp_path / "out.xlsx")["Buses"][2]]


def test_objects_saved_by_pandapower_2_are_brought_up_to_date(net, peer, tmp_path):
    low = peer("create_bus", net, 20)
    peer("create_transformer", net, 1, low, TRANSFORMER)
    tap = vars(peer(control.ContinuousTapControl, net, 0, 1.03))
    tap["tid"], tap["trafotable"] = tap.pop("element_index"), tap.pop("element")
    curve = vars(peer(control.SplineCharacteristic, net, [0, 1, 2], [0.0, 1.0, 4.0]))
    del curve["kwargs"], curve["interpolator_kind"]
    curve |= {"kind": "quadratic", "fill_value": "extrapolate"}
    net.version = net.format_version = "2.14.0"
    peer("to_json", net, str(tmp_path / "net.json"))
    dispatched = solve(tmp_path / "net.json").to_pandapower()
    peer("runpp", dispatched, run_control=True, numba=False)
    assert dispatched.res_bus.vm_pu[low] == pytest.approx(1.03, abs=2e-3)
    assert dispatched.characteristic.object[0](3) == pytest.approx(9)
