"""Start-up data, storage and prices by period, under the names that people use."""

import shlex

import pandas as pd
import pytest
from reference import frames
from sheets import save, unit_column

import eld_dispatch as eld
from eld_dispatch._components.switching.rules import Switching

COLD_START_HOURS = [5, 5, 4, 4, 4, 2, 2, 0, 0, 0]  # of Kazarlis et al., whose cold starts cost twice their hot ones
FLEET = {"unit": ["A", "B"], "pmin": [50, 20], "pmax": [200, 100], "cost_linear": [10, 30]}
HEAT = {"Name": ["A", "B"], "Pmax": [200, 100], "Fuel": ["Coal", "Gas"], "Heat rate (MMBtu/MWh)": [10, 7]}


def rows(columns):
    frame = pd.DataFrame(columns).astype(object)
    return [list(frame.columns), *frame.where(frame.notna(), None).to_numpy().tolist()]


def units_of(columns, **options):
    return Switching.of(eld.Case.from_frames(FLEET | columns, 100, settings={"commit": "yes"}, **options)._system)


@pytest.mark.parametrize("layout", ["down", "across", "two sheets"])
@pytest.mark.parametrize(
    "headers",
    [
        "MUT,MDT,Hot start cost,Cold start cost,Cold start hours,Initial status",
        "min up (h),min down (h),hot start cost ($),cold start cost ($),cold start hrs (h),initial status (h)",
        "UT,DT,HSC,CSC,CSH,IniState",
        "MinUpTime,MinDownTime,SUC,Cold SUC,T_cold,status",
    ],
)
def test_the_table_of_kazarlis_is_the_bundled_case(tmp_path, headers, layout):
    given, bundled = frames("10unit_commit")["units"], eld.load_case("10unit_commit")._system
    cells = [given.min_up_h, given.min_down_h, given.startup_cost, 2 * given.startup_cost, COLD_START_HOURS]
    starts = dict(zip(headers.split(","), [*cells, given.initial_h], strict=True))
    fleet = given.iloc[:, :6].to_dict("list")
    sheets = {
        "down": {"Data": rows(fleet | starts)},
        "across": {"Data": list(zip(*rows(fleet | starts), strict=True))},
        "two sheets": {"Data": rows(fleet), "UC": rows(pd.DataFrame({"Unit": given.unit} | starts)[::-1])},
    }
    case = eld.load_case(save(tmp_path / "k.xlsx", sheets[layout]))._as_read
    system = Switching.changed(case.system, commit=True)
    assert (system.units, system.components, case.commit_doubts) == (bundled.units, bundled.components, ())


@pytest.mark.parametrize(
    ("header", "cells", "name", "values"),
    [
        ("Start-up cost (k$)", [2, 0.5], "startup_cost", [2000, 500]),
        ("Start cost ($/start)", [20, None], "startup_cost", [20, 0]),
        ("Startup Cost ($/MW-start)", [20, 5], "startup_cost", [4000, 500]),
        ("Shut down cost [EUR]", [20, 5], "shutdown_cost", [20, 5]),
        ("Minimum up time (min)", [90, 30], "min_up_h", [1.5, 0.5]),
        ("Min Down Time Hr", [4, 1], "min_down_h", [4, 1]),
        ("Must Run", ["yes", "no"], "must_run", [True, False]),
        ("Initial state", ["on", "off"], "initial_h", [1e5, -1e5]),
        ("Start-up ramp (MW)", [60, 30], "startup_limit", [60, 30]),
        ("Fuel", ["Coal", "Gas"], "fuel_type", ["Coal", "Gas"]),
        ("Start year", [1990, 2004], "startup_cost", [0, 0]),
    ],
)
def test_units_of_measure_decide(header, cells, name, values):
    assert list(
        unit_column(eld.Case.from_frames(FLEET | {header: cells}, 100, settings={"commit": "yes"}), name)
    ) == pytest.approx(values)


@pytest.mark.parametrize(
    "columns",
    [
        {"Hot start cost": [5, 6], "Cold start cost": [9, 9]},
        {"Hot start cost": [5, 6], "Cold start cost": [9, 9], "Hot start time": [1, 1], "Cold start time": [4, 2]},
        {"Start fuel (GJ)": [50, 10]},
        {"Start cost (M$)": [0.1, 0.2]},
        {"Start cost ($/h)": [50, 10]},
        {"Initial": [4, -2]},
        {"Max starts per day": [1, 3]},
        {"ramp_limit_start_up": [0.5, 0.4]},
    ],
)
def test_doubtful_data_stops_only_commitment_and_the_cure_works(tmp_path, columns):
    path = save(tmp_path / "f.csv", rows(FLEET | columns))
    case = eld.load_case(path)
    case.save(tmp_path / "saved")
    assert eld.solve(case, 100).status == "optimal"
    with pytest.raises(eld.CaseError, match="delete this setting"):
        eld.solve(tmp_path / "saved", 100, commit=True)
    with pytest.raises(eld.CaseError, match=r"f\.csv, cell E1") as error:
        eld.solve(case, 100, commit=True)
    cure = shlex.split(error.value.problems[0].rpartition("--columns")[2])
    assert eld.solve(eld.load_case(path, columns=cure), 100, commit=True).status == "optimal"


def test_start_data_by_technology_is_not_dropped(tmp_path):
    path = save(tmp_path / "f.xlsx", {"Fleet": rows(FLEET), "Starts": [["Technology", "Start cost"], ["CCGT", 900]]})
    with pytest.raises(eld.CaseError, match="'Starts', cell B1"):
        eld.solve(path, 100, commit=True)


def test_heat_is_priced_by_period(tmp_path):
    prices = {"Hour": [1, 2], "Coal": [2, 2], "Gas": [1, 6]}
    fleet, file = save(tmp_path / "f.csv", rows(HEAT)), save(tmp_path / "p.csv", rows(prices))
    book = save(tmp_path / "f.xlsx", {"Fleet": rows(HEAT), "Fuel prices": rows(prices)})
    cases = [
        eld.load_case(fleet, fuel_prices=file),
        eld.load_case(book),
        eld.Case.from_frames(HEAT, fuel_prices=prices),
    ]
    assert [eld.solve(case, [150, 150]).cost for case in cases] == pytest.approx([100 * 7 + 50 * 20 + 150 * 20] * 3)
    with pytest.raises(eld.CaseError, match="a price is missing for B, first in period 2"):
        eld.Case.from_frames(HEAT, fuel_prices=prices | {"Gas": [1, None]})


def test_prices_by_period_never_multiply_money():
    prices = {"period": [1], "A": [3], "B": [3]}
    in_money = {"unit": ["A", "B"], "pmax": 100, "Marginal cost ($/MWh)": [10, 30]}
    assert eld.solve(eld.Case.from_frames(in_money, 50, fuel_prices=prices)).cost == pytest.approx(500)
    with pytest.raises(eld.CaseError, match="is money"):
        eld.Case.from_frames(HEAT | {"No-load cost ($/h)": [90, 40]}, fuel_prices=prices)


def test_a_battery_as_on_its_data_sheet(tmp_path):
    battery = {"Name": ["Cell"], "Power (kW)": 5000, "Capacity (MWh)": 20, "Initial SoC (%)": 25, "Charge eff. (%)": 90}
    clean = {"unit": ["Cell"], "charge_max": 5, "discharge_max": 5, "energy_max_mwh": 20, "energy_start_mwh": 5}
    path = save(tmp_path / "case.xlsx", {"Fleet": rows(FLEET), "Batteries": rows(battery)})
    assert eld.load_case(path) == eld.Case.from_frames(FLEET, storage=clean | {"charge_efficiency": 0.9})


STORES = {"unit": ["S", "T"], "charge_max": 5, "discharge_max": 5, "energy_max_mwh": 20}


@pytest.mark.parametrize(
    ("table", "columns", "message"),
    [
        ("storage", STORES | {"charge_efficiency": [1, 92]}, "E3: charge_efficiency of store 'T' is 92"),
        ("storage", STORES | {"discharge_efficiency": [0, 1]}, "E2: discharge_efficiency"),
        ("storage", STORES | {"energy_start_mwh": [0, 21]}, "E3: energy_start_mwh .* above"),
        ("storage", STORES | {"energy_end_mwh": [21, 0]}, "E2: energy_end_mwh .* above"),
        ("storage", STORES | {"Initial SoC": [0.5, 0.5]}, r"E1: end .* with \(MWh\) or"),
        ("storage", STORES | {"leakage": [1, 1]}, "E1: 'leakage' is none of"),
        ("storage", STORES | {"charge_max": [-5, 5]}, "B2: .* negative"),
        ("storage", STORES | {"unit": ["S", "S"]}, "A3: duplicate store"),
        ("storage", STORES | {"unit": ["S", "A"]}, "A3: 'A' is in the units table too"),
        ("units", FLEET | {"must_run": [0, 1], "initial_h": [1, -1], "min_down_h": 3}, "E3: .* must still rest for 2"),
        ("units", FLEET | {"initial_h": [1, 0]}, "E3: initial_h of unit 'B' is 0"),
        ("units", FLEET | {"p_prev": [60, 30], "initial_h": [1, -1]}, "E3: unit 'B' was off"),
        ("units", FLEET | {"min_up_h": [-1, 1]}, "E2: min_up_h .* negative"),
        ("units", FLEET | {"must_run": [2, 1]}, "E2: must_run .* 1 or 0"),
        ("startups", {"unit": ["C"], "off_h": 3, "cost": 5}, "A2: .* unknown unit 'C'"),
        ("startups", {"unit": "A", "off_h": 3, "cost": [5, 6]}, "B3: .* two costs"),
        ("minimum", {"period": [1, 2], "B": [30, 70]}, "B3: the minimum of unit 'B' .* period 2"),
        ("minimum", {"period": [1, 2], "C": 30}, "B1: minimum of unknown unit"),
        ("fuel_prices", {"period": [1, 2], "oil": 3}, "B1: 'oil' is neither"),
        ("fuel_prices", {"period": [1, 2], "A": [3, -1]}, "B3: .* negative"),
    ],
)
def test_bad_input_is_named_by_its_cell(tmp_path, table, columns, message):
    tables = {"units": FLEET, "availability": {"period": [1, 2], "B": [100, 60]}, table: columns}
    for name, given in tables.items():
        save(tmp_path / f"{name}.csv", rows(given))
    with pytest.raises(eld.CaseError, match=rf"{table}\.csv, cell {message}"):
        eld.solve(tmp_path, [100, 100], commit=True)


def test_another_demand_or_availability_must_fit_the_tables_by_period():
    case = eld.Case.from_frames(FLEET, [100, 100], minimum={"period": [1, 2], "B": [30, 50]})
    assert eld.solve(case.with_demand([120, 130])).cost == pytest.approx(80 * 30 + 170 * 10)
    with pytest.raises(eld.CaseError, match="minimum table has no row for period 3"):
        eld.solve(case, [100, 100, 100])
    with pytest.raises(eld.CaseError, match="minimum of unit 'B'"):
        case.with_availability({"period": [1, 2], "B": [40, 40]})
