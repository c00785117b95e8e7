"""`--initial`: tomorrow from today."""

import json

import openpyxl
import pandas as pd
import pytest
from reference import ROOT

import eld_dispatch as eld

UNITS = {
    "unit": ["base", "mid", "peak"],
    "pmin": [40, 30, 5],
    "pmax": [120, 90, 150],
    "cost_const": [50, 120, 20],
    "cost_linear": [10.0, 20.0, 60.0],
    "ramp_up": 35,
    "ramp_down": 45,
    "startup_cost": [500, 200, 10],
    "min_up_h": [3, 4, 1],
    "min_down_h": [3, 3, 1],
    "initial_h": [2, -1, -5],
}
STORES = {
    "unit": ["upper", "lower"],
    "charge_max": 0,
    "discharge_max": [12, 20],
    "energy_max_mwh": [60, 8],
    "energy_start_mwh": [50, 2],
    "energy_end_mwh": [5, 1],
    "downstream": ["lower", ""],
    "delay_h": [3, 0],
    "downstream_factor": [0.8, 1],
}
LOADS = [90, 110, 170, 200, 150, 100, 95, 160]


def case(loads=LOADS, units=UNITS, **tables):
    periods = pd.date_range("2025-03-03", periods=len(loads), freq="h").strftime("%Y-%m-%d %H:%M")
    return eld.Case.from_frames(units, {"period": periods, "demand_mw": loads}, **tables)


def hour(index):
    return f"2025-03-03 {index:02}:00"


def solve(case, **options):
    return eld.solve(case, **({"commit": True, "method": "exact", "gap": 1e-9} | options))


@pytest.fixture(scope="module")
def river():
    return case(storage=STORES)


@pytest.fixture(scope="module")
def whole(river):
    return solve(river)


def start_of(whole, count, initial=None, first=0):
    """The optimum's own first periods, as a result. The stores may end them at any level."""
    open_ended = case(storage=STORES | {"energy_end_mwh": 0})
    given = whole.to_dict()
    given["periods"] = given["periods"][first:count]
    return eld.check(open_ended, given, commit=True, start=hour(first), end=hour(count - 1), initial=initial)


@pytest.mark.parametrize("count", [1, 3, 4, 6])
def test_the_rest_of_an_optimum_is_the_optimum_from_where_its_start_ends(river, whole, count):
    today = start_of(whole, count)
    tomorrow = solve(river, start=hour(count), initial=today)
    assert today.cost + tomorrow.cost == pytest.approx(whole.cost)
    assert not any("joined" in note for note in tomorrow.notes)


def test_water_and_hours_outlast_a_short_schedule(whole):
    in_one, in_two = start_of(whole, 4), start_of(whole, 4, start_of(whole, 3), first=3)
    state, chained = in_one.to_dict()["end_state"], in_two.to_dict()["end_state"]
    assert state["units"]["base"]["hours"] == 2 + 4
    assert chained["units"] == state["units"]
    assert len(state["under_way"]) > 1
    pd.testing.assert_frame_equal(pd.DataFrame(chained["under_way"]), pd.DataFrame(state["under_way"]))


@pytest.mark.parametrize("count", [1, 4])
def test_every_form_of_a_result_gives_the_same_start(river, whole, count, cli, tmp_path):
    today = start_of(whole, count)
    river.save(tmp_path / "river.xlsx")
    today.to_excel(tmp_path / "today.xlsx")
    (tmp_path / "today.json").write_text(json.dumps(today.to_dict()), encoding="utf-16")
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "end_state.json").write_text(json.dumps(today.to_dict()["end_state"]))
    for initial in ("today.xlsx", "today.json", "run"):
        options = ("--commit", "--from", hour(count), "--initial", initial, "--json")
        run = cli("solve", "river.xlsx", *options, "--out", "next.xlsx", "--gap", 1e-9)
        assert run.json["cost"] == pytest.approx(whole.cost - today.cost)
    assert cli("check", "river.xlsx", "next.xlsx", *options).json["status"] == "optimal"
    refused = cli("solve", "river.xlsx", "--initial", "today.xlsx", "--out", "today.xlsx")
    assert (refused.code, "never written over" in refused.err) == (2, True)


def test_water_under_way_is_spread_over_shorter_periods():
    state = {
        "units": {"gas": {"on": True, "hours": 1, "output_mw": 5}},
        "stored_mwh": {"weir": 0},
        "under_way": [{"store": "weir", "from_h": 0.5, "to_h": 2.5, "mwh": 8}],
    }
    halves = eld.Case.from_frames(
        {"unit": ["gas"], "pmin": 0, "pmax": 50, "cost_linear": 10.0},
        {"period": ["2025-03-03 00:00", "2025-03-03 00:30", "2025-03-03 01:00"], "demand_mw": 20},
        storage={"unit": ["weir"], "charge_max": 0, "discharge_max": 10, "energy_max_mwh": 0},
    )
    result = eld.solve(halves, initial=state)
    assert result.schedule["weir"].tolist() == pytest.approx([0, 4, 4], abs=1e-6)
    assert result.to_dict()["end_state"]["under_way"] == [{"store": "weir", "from_h": 0, "to_h": 1, "mwh": 4}]


@pytest.mark.parametrize(("cyclic", "end_mwh"), [(0, 10), (1, 30)])
def test_the_end_level_stays_the_cases_unless_the_store_is_cyclic(cyclic, end_mwh):
    units = {"unit": ["gas"], "pmin": 0, "pmax": 200, "cost_linear": 10.0}
    store = {"unit": ["cell"], "charge_max": 50, "discharge_max": 50, "energy_max_mwh": 40, "energy_start_mwh": 10}
    state = {"units": {"gas": {"on": True, "hours": 1, "output_mw": 5}}, "stored_mwh": {"cell": 30}}
    day = case([60, 60], units, storage=store | {"cyclic": cyclic})
    assert eld.solve(day, initial=state).to_dict()["end_state"]["stored_mwh"] == pytest.approx({"cell": end_mwh})
    assert any("solve chooses" in note for note in eld.solve(day).notes) == bool(cyclic)
    assert not any("solve chooses" in note for note in eld.solve(day, initial=state).notes)
    ends_fuller = eld.check(day, {"gas": [65, 60], "cell": [-5, 0]}, initial=state)
    assert (ends_fuller.status == "infeasible") == bool(cyclic)


def test_a_result_with_no_end_state_is_counted_back(tmp_path):
    today = solve(case([100, 100, 170, 170], UNITS | {"initial_h": [9, -9, -9]}))
    assert today.running["mid"].tolist() == [False, False, True, True]
    earlier = {name: value for name, value in today.to_dict().items() if name != "end_state"}
    today.to_excel(tmp_path / "today.xlsx")
    book = openpyxl.load_workbook(tmp_path / "today.xlsx")
    del book["End state"]
    book.save(tmp_path / "today.xlsx")
    for initial in (earlier, tmp_path / "today.xlsx"):
        tomorrow = solve(case([110, 110, 110]), initial=initial)
        assert tomorrow.running["mid"].tolist() == [True, True, False]
        assert tomorrow.to_dict()["end_state"]["units"]["base"]["hours"] == 4 + 3
        assert any("counted back" in note for note in tomorrow.notes)
        assert any("joined all the same" in note for note in tomorrow.notes)


def test_a_report_of_the_first_release_is_a_start():
    saved = ROOT / "tests" / "data" / "format1"
    assert eld.solve("6unit", initial=saved / "report.xlsx", method="exact").status == "optimal"
    notes = eld.solve(saved / "case.xlsx", initial=saved / "schedule_report.xlsx", method="exact").notes
    assert any("counted back" in note for note in notes)


def test_a_simulation_starts_from_a_result_and_hands_on_its_own_end(river, whole, tmp_path):
    today = start_of(whole, 3)
    options = {"commit": True, "gap": 1e-9, "start": hour(3), "initial": today}
    run = eld.simulate(river, step=2, look_ahead=8, out=tmp_path / "run", **options)
    assert run.dispatch.cost == pytest.approx(whole.cost - today.cost)
    assert solve(river, initial=tmp_path / "run").cost == solve(river, initial=run).cost


def test_a_sweep_starts_every_point_from_it(river, whole, one_core):
    today = start_of(whole, 4)
    study = eld.sweep(river, demand="100%,101%", start=hour(4), initial=today.to_dict(), commit=True, gap=1e-9)
    assert study.points.cost[0] == pytest.approx(whole.cost - today.cost)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda state: state["units"].pop("mid"), "no state for unit 'mid'"),
        (lambda state: state["units"].update(extra=state["units"]["mid"]), "it has unit 'extra'"),
        (lambda state: state["stored_mwh"].pop("upper"), "no state for store 'upper'"),
        (lambda state: state["stored_mwh"].update(lower=9), "store 'lower' ends with 9 MWh, above"),
        (lambda state: state["units"]["mid"].update(hours="long"), "unit 'mid': the hours on or off must be a number"),
        (lambda state: state["units"]["mid"].pop("on"), "has no entry 'on'"),
        (lambda state: state.update(units=[1]), "is not laid out as"),
    ],
)
def test_a_state_that_does_not_fit_is_refused_by_name(river, whole, change, words):
    state = whole.to_dict()["end_state"]
    change(state)
    with pytest.raises(eld.CaseError, match=words):
        solve(river, initial=state)


def test_what_holds_no_state_is_refused(cli, tmp_path):
    eld.solve("3unit", 5000).to_excel(tmp_path / "short.xlsx")
    eld.load_case("3unit").save(tmp_path / "case.xlsx")
    (tmp_path / "torn.json").write_text('{"status": ')
    refusals = {
        "short.xlsx": "its status is infeasible",
        "case.xlsx": "none of them",
        "torn.json": "not valid JSON",
        ".": "has no end_state.json",
        "absent.json": "cannot be read",
    }
    for name, words in refusals.items():
        run = cli("solve", "3unit", "--initial", name)
        assert (run.code, words in run.err) == (2, True), run.err
