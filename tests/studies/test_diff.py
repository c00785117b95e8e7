"""`eld diff`."""

import json

import pytest
from reference import ROOT

import eld_dispatch as eld

UNITS = {"unit": ["cheap", "dear"], "pmin": 10, "pmax": 100, "cost_linear": [10.0, 30.0]}
RESERVES = {
    "reserves": [{"product": "spin", "direction": "up", "requirement_mw": 10, "shortfall_price": 40}],
    "reserve_offers": [{"product": "spin", "member": "dear", "price": 2}],
}


def case(demand, units=None, **tables):
    return eld.Case.from_frames(UNITS | (units or {}), demand, **tables)


def solved(*arguments, options=None, **tables):
    return eld.solve(case(*arguments, **tables), method="exact", **(options or {}))


def assert_sums(found):
    assert sum(found.by_unit.values()) == pytest.approx(found.cost_change, abs=1e-6)
    assert sum(found.by_period.values()) == pytest.approx(found.cost_change, abs=1e-6)
    assert "(not accounted for)" not in found.by_unit


def test_two_cases_name_their_changed_inputs():
    found = eld.diff(case([80, 150]), case([80, 160], {"cost_linear": [11.0, 30.0], "ramp_up": [None, 90]}))
    assert found.by_unit == pytest.approx({"cheap": 70 + 100, "dear": 300})
    assert found.by_period == pytest.approx({"1": 70, "2": 400})
    assert found.is_within_gaps is False
    assert [(own["period"], own["unit"]) for own in found.outputs] == [("2", "dear")]
    assert [(own["table"], own["column"], own["rows"], own["a"], own["b"]) for own in found.changed_inputs] == [
        ("units", "cost_linear", ["cheap"], [10], [11]),
        ("units", "ramp_up", ["dear"], [None], [90]),
        ("demand", "demand_mw", ["2"], [150], [160]),
    ]


@pytest.mark.parametrize("demands", [([80, 150], [80, 230]), (150, 230)])
def test_results_reports_and_json_agree_and_costs_of_no_unit_have_a_line(demands, cli, tmp_path):
    options = {"unserved_price": 100, "commit": True}
    results = [solved(demand, options=options, **RESERVES) for demand in demands]
    found = eld.diff(*results)
    assert found.by_unit == pytest.approx(
        {"cheap": 0, "dear": 1500, "(unserved load)": 3000, "(reserve)": -20, "(penalties)": 400}, abs=1e-4
    )
    assert_sums(found)
    for name, result in zip("ab", results, strict=True):
        result.to_excel(tmp_path / f"{name}.xlsx")
        (tmp_path / f"{name}.json").write_text(json.dumps(result.to_dict()))
    for pair in (("a.xlsx", "b.xlsx"), ("a.json", "b.xlsx"), ("a.json", "b.json")):
        read = cli("diff", *pair, "--json").json
        for name in ("cost_change", "by_unit", "by_period", "energy_change_mwh"):
            assert read[name] == pytest.approx(getattr(found, name), abs=1e-9)
        assert read["outputs"] == found.outputs
    assert "B costs 4,880.00 more than A." in cli("diff", "a.xlsx", "b.json").out


def test_markets_ties_and_water_add_up(tmp_path):
    def system(demand):
        return solved(
            demand,
            {"bus": ["west", "east"]},
            branches={"branch": ["tie"], "from_bus": "west", "to_bus": "east", "limit_mw": 30, "cost": 1},
            markets={"market": ["hub"], "bus": "east", "buy_price": 25, "buy_max_mw": 15},
            storage={"unit": ["dam"], "bus": "east", "charge_max": 0, "discharge_max": 20, "energy_max_mwh": 90}
            | {"energy_start_mwh": 90, "energy_end_mwh": 0, "water_value": 20},
        )

    system([100, 180]).to_excel(tmp_path / "b.xlsx")
    found = eld.diff(system([30, 40]), tmp_path / "b.xlsx")
    assert min(found.by_unit[name] for name in ("hub", "(transfers)", "(water)")) > 0
    assert_sums(found)


def test_other_units_and_periods():
    found = eld.diff(case([80, 150]), case([80, 150, 50], {"unit": ["cheap", "new"]}))
    assert found.by_unit == pytest.approx({"cheap": 400, "dear": -1800, "new": 2100})
    assert found.by_period == pytest.approx({"1": 0, "2": 0, "3": 700}, abs=1e-6)
    assert "Only B has period 3, whose whole cost counts as a change." in found.notes
    assert [(own["only_in"], own["rows"]) for own in found.changed_inputs] == [
        ("a", ["dear"]),
        ("b", ["new"]),
        ("b", ["3"]),
    ]


@pytest.mark.filterwarnings("ignore:::pandapower")
def test_a_networks_changed_rating_and_load_are_named():
    import pandapower.networks

    net = pandapower.networks.case5()
    before = eld.from_pandapower(net)
    net.line.loc[5, "max_i_ka"] *= 0.9
    net.load.loc[0, "p_mw"] += 10
    found = eld.diff(before, eld.from_pandapower(net), no_losses=True, method="exact")
    assert [(own["table"], own["column"], own["rows"]) for own in found.changed_inputs] == [
        ("demand", "demand_mw", ["1"]),
        ("branches", "limit_mw", ["line 5"]),
        ("buses", "mean load (MW)", ["1"]),
    ]
    assert_sums(found)


def test_two_days_go_hour_by_hour():
    monday, tuesday = ({"period": [f"2025-03-0{day} 00:00", f"2025-03-0{day} 01:00"]} for day in (3, 4))
    found = eld.diff(solved(monday | {"demand_mw": [80, 90]}), solved(tuesday | {"demand_mw": [80, 95]}))
    assert list(found.by_period.values()) == pytest.approx([0, 50], abs=1e-6)


def test_a_change_within_the_gaps_is_said_to_be():
    rough = eld.check(case(150), [95, 55])
    found = eld.diff(rough, solved(151))
    assert (found.cost_change, found.is_within_gaps) == (pytest.approx(-70), True)
    assert "within the gaps" in found.verdict
    assert eld.diff(rough, solved(160)).is_within_gaps is False
    assert eld.diff(eld.check(case(150), [5, 5]), solved(150)).is_within_gaps is None


def test_results_of_earlier_releases():
    earlier = {name: value for name, value in solved(150).to_dict().items() if name != "cost_by_unit"}
    assert eld.diff(earlier, solved(160)).by_unit == pytest.approx({"(all units)": 300})
    saved = ROOT / "tests" / "data" / "format1"
    found = eld.diff(saved / "schedule_report.xlsx", saved / "case.xlsx", method="exact")
    assert found.cost_change == pytest.approx(0, abs=0.1)
    assert_sums(found)


def test_a_simulation_against_the_optimum(tmp_path):
    two_hours = case([80, 150], {"ramp_up": [10, 999]})
    run = eld.simulate(two_hours, step=1, look_ahead=0, out=tmp_path / "run")
    for given in (run, tmp_path / "run"):
        found = eld.diff(two_hours, given, method="exact")
        assert (found.cost_change, found.is_within_gaps) == (pytest.approx(0, abs=1e-4), None)


def test_no_dispatch_and_bad_input(cli, tmp_path):
    solved(900).to_excel(tmp_path / "short.xlsx")
    case(150).save(tmp_path / "case.xlsx")
    run = cli("diff", "case.xlsx", "short.xlsx", "--json")
    assert (run.code, run.json["cost_change"], run.json["by_unit"]) == (3, None, {})
    assert "B has no dispatch (infeasible)" in cli("diff", "case.xlsx", "short.xlsx").out
    torn = solved(150).to_dict()
    torn["periods"][0]["output_mw"]["dear"] = "x"
    (tmp_path / "torn.json").write_text(json.dumps(torn))
    assert "torn.json: output_mw of 'dear' must be a number" in cli("diff", "torn.json", "case.xlsx").err
    assert "do not apply: commit" in cli("diff", "short.xlsx", "short.xlsx", "--commit").err
    assert "no such file" in cli("diff", "case.xlsx", "absent.xlsx").err
    with pytest.raises(eld.CaseError, match="B must be a Dispatch"):
        eld.diff(case(150), 3)


def test_real_time_is_set_against_its_plan_hour_by_hour():
    run = eld.simulate(case([150, 160]), actual={"demand": {"demand_mw": [145, 155, 160, 180]}})
    found = eld.diff(run.plan, run.dispatch)
    assert found.by_period == pytest.approx({"1": 0, "2": 10 * 30}, abs=1e-4)
    assert [(own["period"], own["unit"], round(own["b_mw"])) for own in found.outputs] == [("2", "dear", 70)]
    assert_sums(eld.diff(run.dispatch, run.plan))


def test_a_store_in_an_outage_is_the_same_in_a_report_and_in_its_json(tmp_path):
    cell = {"unit": ["cell"], "charge_max": 5, "discharge_max": 5, "energy_max_mwh": 5}
    result = solved([80, 150], storage=cell, events=[{"subject": "cell", "state": "off"}], options={"commit": True})
    result.to_excel(tmp_path / "report.xlsx")
    assert eld.diff(tmp_path / "report.xlsx", result).outputs == []


def test_the_folder_of_a_run_that_did_not_finish(tmp_path):
    eld.simulate(case([80, 900]), step=1, look_ahead=0, out=tmp_path)
    assert eld.diff(tmp_path, case([80, 90])).cost_change == pytest.approx(1100)
    (tmp_path / "summary.xlsx").unlink()
    with pytest.raises(eld.CaseError, match="--resume"):
        eld.diff(tmp_path, tmp_path)
