"""Scenarios, set against the same changes made by hand in the case's tables."""

import os
import signal
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import eld_dispatch as eld

PERIODS = [1, 2, 3, 4]
TABLES = {
    "units": {
        "unit": ["coal", "gas 1", "gas 2", "wind"],
        "bus": ["N", "S", "S", "N"],
        "fuel_type": ["Coal", "Gas", "Gas", "Wind"],
        "pmin": [20.0, 10, 0, 0],
        "pmax": [120.0, 80, 90, 60],
        "cost_linear": [11.0, 7, 9, 0],
        "fuel_price": [1.5, 4, 4, 1],
        "ramp_up": [40.0, 80, 90, 60],
        "emission_linear": [1.0, 0.4, 0.5, 0],
    },
    "fuels": {"unit": "gas 2", "fuel": ["a", "b"], "pmin": [0.0, 40], "pmax": [40.0, 90], "cost_linear": [9.0, 9.0]},
    "demand": {"period": PERIODS, "N": [40.0, 60, 70, 50], "S": [60.0, 130, 190, 90]},
    "availability": {"period": PERIODS, "wind": [50.0, 20, 10, 40]},
    "minimum": {"period": PERIODS, "wind": [20.0, 10, 5, 20]},
    "fuel_prices": {"period": PERIODS, "coal": [1.5, 1.6, 1.7, 1.5]},
    "branches": {"branch": ["N-S"], "from_bus": "N", "to_bus": "S", "reactance": 0.1, "limit_mw": 70.0},
    "storage": {
        "unit": ["lake"],
        "bus": "S",
        "charge_max": 0.0,
        "discharge_max": 15.0,
        "energy_max_mwh": 40.0,
        "energy_start_mwh": 10.0,
        "cost_om": 2.0,
    },
    "inflow": {"period": PERIODS, "lake": [6.0, 6, 6, 6]},
    "markets": {"market": ["east"], "bus": "S", "buy_price": 32.0, "buy_max_mw": 10.0},
    "reserves": {"product": ["spin"], "direction": "up", "shortfall_price": 200.0, "requirement_mw": 5.0},
    "requirements": {"period": PERIODS, "spin": [10.0, 20, 30, 10]},
    "reserve_offers": {"product": "spin", "member": ["Gas", "coal"], "price": [3.0, 5.0]},
    "limits": {"limit": ["take"], "member": "gas 1", "measure": "energy", "max": 150.0},
    "events": {"subject": ["gas 1"], "from": 3, "to": 3, "pmax": 50.0},
    "settings": {"setting": ["unserved_price"], "value": [500.0]},
}
ALL = slice(None)
# The row of the scenario table, then the same by hand: the rows and the columns of that table.
CHANGES = {
    "dear gas": (("units", "fuel_price", "Gas", 1.5, None), [1, 2], "fuel_price"),
    "small coal": (("units", "pmax", "coal", None, 70), [0], "pmax"),
    "slow": (("units", "ramp_up", None, 0.3, None), ALL, "ramp_up"),
    "worn": (("fuels", "cost_linear", "gas 2", 1.2, None), ALL, "cost_linear"),
    "growth": (("demand", "demand_mw", None, 1.1, None), ALL, ["N", "S"]),
    "south": (("demand", "S", None, None, 150), ALL, "S"),
    "calm": (("availability", "all", "Wind", 0.6, None), ALL, "wind"),
    "dear coal": (("fuel_prices", "coal", None, 2, None), ALL, "coal"),
    "weak": (("branches", "limit_mw", "N-S", 0.5, None), ALL, "limit_mw"),
    "pumps": (("storage", "charge_max", None, None, 10), ALL, "charge_max"),
    "wear": (("storage", "cost_om", "lake", 4, None), ALL, "cost_om"),
    "dry": (("inflow", "lake", None, 0.5, None), ALL, "lake"),
    "imports": (("markets", "buy_max_mw", "east", 3, None), ALL, "buy_max_mw"),
    "careful": (("requirements", "spin", None, 2, None), ALL, "spin"),
    "offers": (("reserve_offers", "price", "Gas", 0.5, None), [0], "price"),
    "tight": (("limits", "max", "take", None, 100), ALL, "max"),
    "derate": (("events", "pmax", "gas 1", 0.5, None), ALL, "pmax"),
    "cheap loss": (("settings", "unserved_price", None, None, 34), ALL, "value"),
}
ACTUAL = {
    "demand": {"N": [42.0, 38, 61, 63, 72, 70, 49, 50], "S": [58.0, 66, 125, 131, 185, 196, 95, 88]},
    "availability": {"period": range(1, 9), "wind": [48.0, 44, 22, 25, 12, 10, 35, 41]},
}
HEADERS = ("table", "column", "member", "factor", "value")


@pytest.fixture(autouse=True)
def _in_one_process(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 1)


def frames(tables):
    return {name: pd.DataFrame(table) for name, table in tables.items()}


def rows_of(*names):
    return [{"scenario": name} | dict(zip(HEADERS, CHANGES[name][0], strict=True)) for name in names]


def by_hand(name, tables):
    (table, _, _, factor, value), rows, columns = CHANGES[name]
    edited = frames(tables)
    if table in edited:
        edited[table].loc[rows, columns] = value if factor is None else edited[table].loc[rows, columns] * factor
    return edited


def simulated(tables=TABLES, **options):
    return eld.simulate(eld.Case.from_frames(**frames(tables)), **({"step": 2, "look_ahead": 1} | options))


def test_a_change_to_any_table_gives_what_editing_it_gives():
    run = simulated(scenarios=rows_of(*CHANGES), step=4)
    assert list(run.scenarios) == ["base", *CHANGES]
    assert run.cost == run.scenarios["base"].cost == pytest.approx(simulated(step=4).cost)
    for name in CHANGES:
        expected = eld.solve(eld.Case.from_frames(**by_hand(name, TABLES))).cost
        assert run.scenarios[name].cost == pytest.approx(expected, rel=1e-6), name
        assert expected != pytest.approx(run.cost, rel=1e-5), name


def test_a_change_holds_for_what_happens_too():
    names = ("growth", "calm", "dry", "slow", "imports")
    run = simulated(scenarios=rows_of(*names), actual=frames(ACTUAL))
    for name in names:
        expected = simulated(by_hand(name, TABLES), actual=by_hand(name, ACTUAL))
        assert run.scenarios[name].cost == pytest.approx(expected.cost, rel=1e-6), name


def test_rows_make_one_scenario_though_one_alone_does_nothing():
    rows = [("more wind", "units", "pmax", 2, "wind"), ("more wind", "availability", "wind", 2)]
    run = simulated(scenarios=[*rows, ("same", "demand", "demand_mw", 1)])
    edited = frames(TABLES)
    edited["units"].loc[3, "pmax"] *= 2
    edited["availability"]["wind"] *= 2
    assert run.scenarios["more wind"].cost == pytest.approx(simulated(edited).cost)
    assert run.scenarios["more wind"].cost < run.cost - 1
    assert run.scenarios["same"].cost == pytest.approx(run.cost)


def test_a_scenario_changes_what_an_option_gives():
    rows = [{"scenario": "tax", "table": "settings", "column": "emission_price", "factor": 3}]
    run = simulated(scenarios=rows, emission_price=10)
    assert run.scenarios["tax"].cost == pytest.approx(simulated(emission_price=30).cost)


def test_a_pandapower_network_takes_scenarios():
    networks = pytest.importorskip("pandapower.networks")
    rows = [("load", "demand", "demand_mw", 1.2), ("lines", "branches", "limit_mw", 0.45)]
    run = eld.simulate(eld.from_pandapower(networks.case9()), [315, 315], step=1, scenarios=rows, no_losses=True)
    loaded, weak = networks.case9(), networks.case9()
    loaded.load.p_mw *= 1.2
    weak.line.max_loading_percent *= 0.45
    for name, net in (("load", loaded), ("lines", weak)):
        expected = 2 * eld.solve(eld.from_pandapower(net), no_losses=True, method="exact").cost
        assert run.scenarios[name].cost == pytest.approx(expected)
        assert expected > run.cost + 1


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("x,unit,pmax,2,,", "no table of a case; the nearest is 'units'"),
        ("x,units,fuelprize,2,,", "the nearest is 'fuel_price'"),
        ("x,units,fuel_price,2,,Gass", "the nearest is 'Gas'"),
        ("x,units,fuel_price,2,,Coal", "the fuel_prices table overrides it"),
        ("x,units,cost_om,2,,", "empty or 0"),
        ("x,units,cost_linear,,3,gas 2", "fuels table"),
        ("x,units,pmax,2,,wind", "an availability"),
        ("x,units,startup_cost,,50,", "only with --commit"),
        ("x,units,pmax,,15,coal", "pmin of unit 'coal' (20 MW) is above its pmax"),
        ("x,units,fuel_price,-1,,Gas", "cannot be negative"),
        ("x,units,in_service,0.5,,", "1 or 0"),
        ("x,units,pmax,2,100,", "either a factor or a value"),
        ("x,units,pmax,lots,,", "not a finite number"),
        ("x,availability,wind,0.1,,", "add a row for the minimum"),
        ("x,demand,West,1.1,,", "matches nothing"),
        ("x,reserves,requirement_mw,2,,", "the requirements table overrides it"),
        ("x,storage,energy_max_mwh,,5,", "is above its energy_max_mwh"),
        ("x,zones,low,2,,", "no zones table"),
        ("x,settings,period_hours,,2,", "cannot change it"),
        ("x,settings,unserved_price,,-4,", "must be positive"),
        ("Base,units,pmax,2,,", "another name"),
    ],
)
def test_a_row_that_does_nothing_or_harm_is_refused_before_any_run(row, words, tmp_path):
    path = tmp_path / "what if.csv"
    path.write_text(f"scenario,table,column,factor,value,member\nx,demand,demand_mw,1.01,,\n{row}\n")
    with pytest.raises(eld.CaseError) as error:
        simulated(scenarios=path, out=tmp_path / "run")
    assert str(error.value).startswith(f"{path}, row 3: ")
    assert words in str(error.value)
    assert not (tmp_path / "run").exists()


def test_a_scenario_that_stops_loses_no_other(cli):
    units = {"unit": ["A", "B"], "pmin": 0, "pmax": 100, "cost_linear": [10.0, 30.0]}
    eld.Case.from_frames(units, [50, 150]).save("case.xlsx")
    Path("s.csv").write_text("scenario,table,column,factor\nboom,demand,demand_mw,2\nslump,demand,demand_mw,0.5\n")
    run = cli("simulate", "case.xlsx", "--step", 1, "--look-ahead", 0, "--scenarios", "s.csv", "--json")
    assert run.code == 3
    assert {name: (own["status"], own["cost"]) for name, own in run.json["scenarios"].items()} == {
        "base": ("feasible", pytest.approx(3000)),
        "boom": ("unknown", pytest.approx(1000)),
        "slump": ("feasible", pytest.approx(1000)),
    }
    assert "Scenario boom: The step from 2 has no schedule" in run.err


def test_each_scenario_has_a_safe_folder_and_resumes(tmp_path):
    names = ["../a b", "a/b", "CON", "=1+1"]
    rows = [(name, "demand", "demand_mw", 1 + number / 100) for number, name in enumerate(names, start=1)]
    run = simulated(scenarios=rows, out=tmp_path / "run")
    folders = dict(zip(["base", *names], ["base", "a_b", "a_b_2", "con_2", "1_1"], strict=True))
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    (tmp_path / "run" / "a_b" / ".state" / "000002.npz").unlink()
    resumed = simulated(scenarios=rows, out=tmp_path / "run", resume=True)
    for name, folder in folders.items():
        saved = pd.read_parquet(tmp_path / "run" / folder / "periods")
        assert saved.cost.sum() == pytest.approx(run.scenarios[name].cost)
        assert resumed.scenarios[name].cost == pytest.approx(run.scenarios[name].cost)
    for others in (rows[1:], None):
        with pytest.raises(eld.CaseError, match="another --scenarios table"):
            simulated(scenarios=others, out=tmp_path / "run", resume=True)


def test_four_scenarios_on_a_dask_cluster_give_what_they_give_in_one_process():
    distributed = pytest.importorskip("distributed")
    options = {"scenarios": rows_of("dear gas", "growth", "dry", "weak"), "actual": frames(ACTUAL), "commit": True}
    here = simulated(**options)
    local = {"n_workers": 2, "threads_per_worker": 1, "processes": False, "dashboard_address": None}
    with (
        distributed.LocalCluster(**local) as cluster,
        distributed.Client(cluster) as client,
        distributed.get_task_stream(client) as stream,
    ):
        there = simulated(**options, executor=client)
    assert len(stream.data) >= 5 * 2
    for name, own in here.scenarios.items():
        pd.testing.assert_frame_equal(there.scenarios[name].dispatch.schedule, own.dispatch.schedule)
        assert there.scenarios[name].cost == own.cost


def test_the_work_of_a_process_that_dies_is_done_again(tmp_path, monkeypatch):
    from eld_dispatch._api.crew import Crew

    def die_once(mark, progress):
        if not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGTERM)
        return os.getpid()

    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    with Crew(None, run_count=2, is_long=True) as crew:
        assert crew.carry_out(partial(die_once, tmp_path / "mark")) != os.getpid()
    assert (tmp_path / "mark").exists()


def test_an_end_level_that_equals_the_start_level_is_a_figure_of_its_own(one_core):
    units = {"unit": ["gas"], "pmin": 0, "pmax": 100, "cost_linear": 10.0}
    cell = {"unit": "cell", "charge_max": 20, "discharge_max": 20, "energy_max_mwh": 40}
    case = eld.Case.from_frames(units, [50, 50], storage=[cell | {"energy_start_mwh": 20, "energy_end_mwh": 20}])
    columns = ["energy_start_mwh", "energy_end_mwh"]
    changes = pd.DataFrame({"scenario": columns, "table": "storage", "column": columns, "factor": 0.5})
    runs = eld.simulate(case, step=1, scenarios=changes).scenarios
    assert [run.cost for run in runs.values()] == pytest.approx([1000, 1100, 900])
