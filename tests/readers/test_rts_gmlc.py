"""A made-up system of four buses in the layout of RTS-GMLC, beside the same system in the case format."""

import numpy as np
import pandas as pd
import pytest

import eld_dispatch as eld
from eld_dispatch._readers.cells import Findings
from eld_dispatch._readers.sources.rts_gmlc.files import DataSet
from eld_dispatch._readers.sources.rts_gmlc.importer import Importer

GEN = """\
GEN UID,Bus ID,Category,Fuel,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,Start Time Cold Hr,\
Start Time Warm Hr,Start Heat Cold MBTU,Start Heat Warm MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $,\
Non Fuel Shutdown Cost $,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,VOM,\
Pump Load MW,Storage Roundtrip Efficiency
1_STEAM,1,Coal,Coal,200,50,2.5,4,1.5,9,5,300,200,100,40,7,2,0.25,0.5,1,12000,9000,10000,0,0,0
2_CT,2,Gas CT,NG,100,20,1,1,4,9999,9999,30,0,9999,0,0,5,0.2,1,NA,14000,8000,NA,3,0,0
2_COND,2,Sync_Cond,Sync_Cond,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0
3_WIND,3,Wind,Wind,80,0,0,0,80,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0
3_HYDRO,3,Hydro,Hydro,30,0,0,0,30,0,0,0,0,0,0,0,0,1,0,0,3412,0,0,0,0,0
4_CSP,4,CSP,Solar,40,6,1,1,9,1,0.5,0,0,0,500,500,0,0.15,0.5,1,0.8,1,1.1,1.5,0,0
1_CELL,1,Storage,Storage,20,0,0,0,20,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,10,81
"""
SOURCE = {
    "gen.csv": GEN,
    "bus.csv": "Bus ID,MW Load,MW Shunt G,Area\n1,30,0,1\n2,90,0,1\n3,50,0,2\n4,0,0,3\n",
    "branch.csv": "UID,From Bus,To Bus,X,Cont Rating,LTE Rating\n"
    "A,1,2,0.1,70,90\nB,2,3,0.2,60,75\nC,1,3,0.1,90,99\nD,3,4,0.05,50,60\n",
    "dc_branch.csv": "UID,From Bus,To Bus,MW Load\nLink,1,2,15\n",
    "storage.csv": "GEN UID,Storage,Max Volume GWh,Initial Volume GWh,position\n"
    "4_CSP,4_TANK,0.2,0,head\n1_CELL,1_TOP,0.06,0.03,head\n1_CELL,1_FOOT,0.06,0.03,tail\n3_HYDRO,3_POND,1,0.5,head\n",
    "reserves.csv": "Reserve Product,Timeframe (sec),Requirement (MW),Eligible Regions,Eligible Device Categories,"
    "Eligible Device SubCategories,Direction\n"
    'Spin_R1,600,11,1,(Generator),"(Coal,Gas CT)",Up\nFlex,1200,9,"(1,2,3)",(Generator),"(Coal,Wind,CSP)",Down\n',
    "simulation_objects.csv": "Simulation_Parameters,DAY_AHEAD,REAL_TIME\n"
    'Period_Resolution,3600,300\nReserve_Products,"(Spin, Flex)",(Spin)\n',
}
POINTED_TO = [
    ("Generator", "3_WIND", "PMax MW", "wind"),
    ("Generator", "3_HYDRO", "PMax MW", "hydro"),
    ("Generator", "3_HYDRO", "PMin MW", "hydro"),
    ("Generator", "4_TANK", "Natural_Inflow", "inflow"),
    ("Reserve", "Spin_R1", "Requirement", "spin"),
    ("Reserve", "Flex", "Requirement", "flex"),
    ("Area", "1", "MW Load", "load"),
    ("Area", "2", "MW Load", "load"),
]
LEVELS = {
    "wind": {"3_WIND": 40},
    "hydro": {"3_HYDRO": 15},
    "inflow": {"4_CSP": 12},
    "spin": {"Spin_R1": 14},
    "flex": {"Flex": 6},
    "load": {"1": 130, "2": 60},
}


def series(name, per_day=24):
    """For 29 February and 1 March."""
    times = pd.date_range("2024-02-29", periods=2 * per_day, freq=pd.Timedelta("1D") / per_day)
    swing = 1 + 0.5 * np.sin(np.arange(len(times)) * 7 / per_day + len(name))
    return pd.DataFrame({column: (level * swing).round(1) for column, level in LEVELS[name].items()}, times)


def as_published(name, per_day):
    values = series(name, per_day)
    times = values.index
    when = {"Year": times.year, "Month": times.month, "Day": times.day, "Period": np.arange(len(times)) % per_day + 1}
    table = pd.DataFrame(when, times).join(values)
    if name == "flex":
        return table.pivot(index=["Year", "Month", "Day"], columns="Period", values="Flex").reset_index()
    return table


@pytest.fixture
def data(tmp_path):
    folder = tmp_path / "RTS_Data"
    (folder / "SourceData").mkdir(parents=True)
    (folder / "Series").mkdir()
    pointers = "Simulation,Category,Object,Parameter,Scaling Factor,Data File\n"
    for simulation, per_day in (("DAY_AHEAD", 24), ("REAL_TIME", 288)):
        for *subject, name in POINTED_TO:
            if (simulation, name) != ("REAL_TIME", "flex"):
                as_published(name, per_day).to_csv(folder / "Series" / f"{simulation}_{name}.csv", index=False)
                pointers += f"{simulation},{','.join(subject)},77,../SERIES/{simulation}_{name.title()}.csv\n"
    for name, text in (SOURCE | {"timeseries_pointers.csv": pointers}).items():
        (folder / "SourceData" / name).write_text(text)
    return folder


def edit(data, name, old, new):
    path = next(data.rglob(name))
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def table(headers, *rows):
    return pd.DataFrame(rows, columns=headers.split())


def by_period(*names):
    values = pd.concat([series(name) for name in names], axis=1)
    return values.set_axis(values.index.strftime("%Y-%m-%d %H:%M")).rename_axis("period").reset_index()


def meant():
    """Worked out from the files above."""
    units = table(
        "unit bus fuel_type pmin pmax fuel_price cost_om ramp_up min_up_h min_down_h startup_cost shutdown_cost",
        ("1_STEAM", 1, "Coal", 50, 200, 2, 0, 90, 4, 2.5, 240, 7),
        ("2_CT", 2, "Gas CT", 20, 100, 5, 3, 240, 1, 1, 150, 0),
        ("3_WIND", 3, "Wind", 0, 80, 1, 0, None, 0, 0, 0, 0),
        ("3_HYDRO", 3, "Hydro", 0, 30, 1, 0, None, 0, 0, 0, 0),
    ).assign(ramp_down=lambda own: own.ramp_up, must_run=[0, 0, 1, 1], cost_const=0, cost_linear=0, cost_quad=0)
    return {
        "units": units,
        "fuels": table(
            "unit fuel pmin pmax cost_const cost_linear cost_quad",
            ("1_STEAM", 1, 50, 100, 150, 9, 0),
            ("1_STEAM", 2, 100, 200, 50, 10, 0),
            ("2_CT", 1, 20, 100, 120, 8, 0),
        ),
        "startups": table("unit off_h cost", ("1_STEAM", 5, 440), ("1_STEAM", 9, 640)),
        "storage": table(
            "unit bus fuel_type charge_max discharge_max energy_max_mwh energy_start_mwh cost_om",
            ("4_CSP", 4, "CSP", 0, 40, 200, 0, 1.5),
            ("1_CELL", 1, "Storage", 10, 20, 60, 30, 0),
        ).assign(charge_efficiency=[1, 0.9], discharge_efficiency=[1, 0.9]),
        "buses": table("bus area load_share", (1, 1, 30), (2, 1, 90), (3, 2, 50), (4, 3, 0)),
        "branches": table(
            "branch from_bus to_bus reactance limit_mw emergency_mw",
            ("A", 1, 2, 0.1, 70, 90),
            ("B", 2, 3, 0.2, 60, 75),
            ("C", 1, 3, 0.1, 90, 99),
            ("D", 3, 4, 0.05, 50, 60),
            ("Link", 1, 2, None, 15, None),
        ),
        "reserves": table(
            "product direction requirement_mw response_min area shortfall_price",
            ("Spin_R1", "up", 11, 10, "1", 1000),
            ("Flex", "down", 9, 20, None, 1000),
        ),
        "reserve_offers": pd.DataFrame(
            {"product": ["Spin_R1"] * 2 + ["Flex"] * 3, "member": ["Coal", "Gas CT", "Coal", "Wind", "CSP"]}
        ),
        "demand": by_period("load"),
        "availability": by_period("wind", "hydro"),
        "minimum": by_period("hydro"),
        "inflow": by_period("inflow"),
        "requirements": by_period("spin", "flex"),
        "settings": table("setting value", ("format_version", 3), ("commit", "yes"), ("unserved_price", 10_000)),
    }


def written(tables, folder):
    folder.mkdir()
    for name, frame in tables.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    return folder


def saved_tables(source, folder):
    eld.load_case(source).save(folder)
    return {path.stem: pd.read_csv(path) for path in folder.glob("*.csv") if path.stem not in ("settings", "help")}


def assert_reads_as(data, tables):
    ours = saved_tables(data, data.parent / "ours")
    theirs = saved_tables(written(tables, data.parent / "meant"), data.parent / "theirs")
    assert set(ours) == set(theirs) == set(tables) - {"settings"}
    for name, frame in ours.items():
        pd.testing.assert_frame_equal(frame, theirs[name], check_dtype=False, obj=name)


def test_the_data_set_is_read_as_it_is_meant(data):
    assert_reads_as(data, meant())


def test_a_morning_costs_what_it_does_in_the_case_format(data, cli):
    day = ("--from", "2024-03-01", "--to", "2024-03-01 05:00", "--json", "--no-report")
    ours, theirs = (cli("solve", source, *day).json for source in (data, written(meant(), data.parent / "meant")))

    assert (ours["status"], ours["cost"]) == ("optimal", pytest.approx(theirs["cost"], rel=1e-5))
    assert [period["output_mw"]["3_HYDRO"] for period in ours["periods"]] == pytest.approx(
        series("hydro")["3_HYDRO"].tolist()[24:30]
    )
    for said in ("10,000", "1,000", "2_COND", "4_CSP"):
        assert said in " ".join(ours["notes"])


def test_it_is_found_from_its_parent_and_from_its_source_data(data, monkeypatch):
    monkeypatch.chdir(data / "SourceData")
    names = [eld.load_case(folder).unit_names for folder in (data, data.parent, ".")]
    assert names[0] == names[1] == names[2]
    assert "1_STEAM" in names[0]


def test_a_case_beside_the_data_set_is_still_a_case(data, units):
    pd.DataFrame(units).to_csv(data.parent / "units.csv", index=False)
    assert list(eld.load_case(data.parent).unit_names) == units["unit"]


def test_files_as_a_spreadsheet_saves_them_in_any_order(data):
    for path in [*data.rglob("DAY_AHEAD*.csv"), data / "SourceData" / "gen.csv"]:
        frame = pd.read_csv(path)
        frame = frame if path.name == "gen.csv" else frame[::-1]
        frame.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-8-sig", lineterminator="\r\n")
    edit(data, "timeseries_pointers.csv", "/", "\\")
    assert_reads_as(data, meant())


def test_a_bus_written_as_a_decimal_is_the_same_bus(data):
    edit(data, "gen.csv", "2_CT,2,", "2_CT,2.0,")
    edit(data, "DAY_AHEAD_load.csv", "Period,1,2", "Period,1.0,2.0")
    assert_reads_as(data, meant())


def test_a_doubtful_number_is_settled_as_its_message_says(data):
    edit(data, "reserves.csv", "1200", '"1,200"')
    with pytest.raises(eld.CaseError, match="settle it with --decimal"):
        eld.load_case(data)
    eld.load_case(data, decimal=".").save(data.parent / "ours")
    assert pd.read_csv(data.parent / "ours" / "reserves.csv").response_min.tolist() == [10, 20]


def test_the_pointers_say_what_must_be_taken_and_where_a_series_is(data):
    edit(data, "timeseries_pointers.csv", "3_HYDRO,PMin MW,77,../SERIES/DAY_AHEAD_Hydro", "3_WIND,PMin MW,1,least")
    as_published("hydro", 24).assign(**{"3_WIND": 2}).to_csv(data / "SourceData" / "least.csv", index=False)
    assert_reads_as(data, meant() | {"minimum": by_period("wind").assign(**{"3_WIND": 2})})


def test_hydro_with_inflow_is_a_store(data):
    edit(data, "timeseries_pointers.csv", "3_HYDRO,PMax MW", "3_POND,Natural_Inflow")
    edit(data, "timeseries_pointers.csv", "DAY_AHEAD,Generator,3_HYDRO,PMin", "REAL_TIME,Generator,3_HYDRO,PMin")

    tables = saved_tables(data, data.parent / "ours")

    pond = tables["storage"].set_index("unit").loc["3_HYDRO"]
    assert (pond.discharge_max, pond.energy_max_mwh, pond.energy_start_mwh) == (30, 1000, 500)
    assert tables["inflow"]["3_HYDRO"].tolist() == series("hydro")["3_HYDRO"].tolist()


def test_a_unit_may_be_taken_out_of_the_fleet_alone(data):
    edit(data, "gen.csv", GEN.splitlines()[5] + "\n", "")
    tables = meant()
    del tables["minimum"]
    assert_reads_as(data, tables | {"units": tables["units"][:3], "availability": by_period("wind")})


@pytest.mark.parametrize(
    ("old", "new", "members"),
    [('"(1,2,3)"', '"(2,3)"', ["3_WIND", "4_CSP"]), ('"(Coal,Wind,CSP)"', "(Oil ST)", ["1_STEAM"])],
)
def test_who_is_eligible_for_a_product(data, old, new, members):
    edit(data, "reserves.csv", old, new)
    offers = saved_tables(data, data.parent / "ours")["reserve_offers"].query("product == 'Flex'")
    assert offers.member.tolist() == members
    assert ("max_mw" in offers and offers.max_mw.tolist() == [0]) == (new == "(Oil ST)")


def test_the_real_time_series_are_read_alike(data):
    tables = Importer(DataSet(data / "SourceData", Findings())).tables_by_period("REAL_TIME")

    wind = series("wind", 288)
    assert list(tables["demand"].columns["period"].cells) == list(wind.index.strftime("%Y-%m-%d %H:%M"))
    assert list(tables["availability"].columns["unit 3_WIND"].cells) == wind["3_WIND"].tolist()
    assert [column.header for column in tables["requirements"].columns.values()] == ["period", "Spin_R1"]


def test_shorter_periods_shorten_the_ramps(data):
    edit(data, "simulation_objects.csv", "3600", "1800")
    for name in LEVELS:
        as_published(name, 48).to_csv(data / "Series" / f"DAY_AHEAD_{name}.csv", index=False)
    assert saved_tables(data, data.parent / "ours")["units"].ramp_up.tolist()[:2] == [45, 120]


POINTERS = "timeseries_pointers.csv"
REFUSALS = [
    (POINTERS, "3_WIND,PMax MW", "3_WIND,Fuel Price", "cell D2: a series of Generator Fuel Price is not modelled"),
    (POINTERS, "3_WIND", "3_WND", "cell C2: '3_WND' is not a unit .* the nearest is '3_WIND'"),
    (POINTERS, "_Wind.csv", "_Gale.csv", "cell F2: there is no file"),
    (POINTERS, "_Wind.csv", "_Load.csv", "cell F2: .*load.csv has no column '3_WIND'"),
    (POINTERS, "3_HYDRO,PMin", "3_HYDRO,PMax", "cell C4: '3_HYDRO' has a second DAY_AHEAD series"),
    (POINTERS, "DAY_AHEAD,Generator,3_WIND", "REAL_TIME,Generator,3_WIND", "gen.csv, cell D5: '3_WIND' needs a series"),
    (POINTERS, "DAY_AHEAD,Area,2", "REAL_TIME,Area,2", "bus.csv, cell D4: bus 3 has load, but"),
    (POINTERS, "DAY_AHEAD,Reserve", "WEEK_AHEAD,Reserve", "cell A6: Simulation must be"),
    ("gen.csv", "Wind,80", "Wind,45", "cell E5: the series of '3_WIND' reaches 60 MW"),
    ("gen.csv", "Coal,200,50", "Coal,200,120", "cell S2: Output_pct_1 of '1_STEAM' gives 100 MW"),
    ("gen.csv", "0.25,0.5,1,", "0.25,0.5,0.9,", "cell T2: Output_pct_2 is the last point"),
    ("gen.csv", "12000", "much", "cell U2: HR_avg_0 of '1_STEAM' is not a finite number"),
    ("gen.csv", "10,81", "10,0.81", "cell Z8: .* is in percent"),
    ("gen.csv", "Ramp Rate", "Rate", "no column is headed 'Ramp Rate MW/Min'"),
    ("gen.csv", "2_CT,", "1_STEAM,", "cell A3: '1_STEAM' has a second row"),
    ("gen.csv", "2_CT,2", "2_CT,8", "gen.csv, cell A3: .*'8'"),
    ("storage.csv", "1_CELL,1_TOP", "1_SELL,1_TOP", "gen.csv, cell C8: '1_CELL' .* needs a head reservoir"),
    ("bus.csv", "2,90,0", "2,90,4", "cell C3: a shunt that takes power is not modelled"),
    ("branch.csv", "2,3,0.2", "2,3,", "cell D3: X of 'B' is empty"),
    ("reserves.csv", "11,1,", "11,7,", "cell D2: '7' is not an Area"),
    ("reserves.csv", "Coal,Wind", "Coal,Wnd", "cell F3: 'Wnd' is the Category of no unit; the nearest is 'Wind'"),
    ("reserves.csv", "(Generator)", "(Load)", "cell E2: only the rows of gen.csv can hold reserve"),
    ("simulation_objects.csv", "Spin, Flex", "Spin", "reserves.csv, cell A3: 'Flex' is not among"),
    ("simulation_objects.csv", "3600", "1800", "expected a column headed Period, or columns headed 1 to 48"),
    ("DAY_AHEAD_wind.csv", "2024,3,1,", "2024,3,2,", "wind.csv: no value for 2024-03-01 00:00"),
    ("DAY_AHEAD_wind.csv", "2024,3,1,7,", "2024,3,1,6,", "cell A32: a second row for 2024-03-01 05:00"),
    ("DAY_AHEAD_wind.csv", "2024,3,1,7,", "2024,3,1,0,", "cell D32: Period must be a whole number from 1 to 24"),
    ("DAY_AHEAD_wind.csv", "2024,3,1,7,", "2024,2,30,7,", "cell C32: Year, Month and Day make no date"),
    ("DAY_AHEAD_wind.csv", "2024,3,1,7,", "2024,3,1,7,x", "cell E32: the series of '3_WIND' needs a number"),
    ("DAY_AHEAD_wind.csv", "2024,3,1,7,", "2024,3,1,7,-", "cell E32: .* cannot be negative"),
]


@pytest.mark.parametrize(("name", "old", "new", "message"), REFUSALS)
def test_what_cannot_be_read_is_refused_by_its_place(data, name, old, new, message):
    edit(data, name, old, new)
    with pytest.raises(eld.CaseError, match=message):
        eld.load_case(data)


@pytest.mark.parametrize("name", ["reserves.csv", POINTERS, "bus.csv"])
def test_a_missing_file_is_named(data, name):
    (data / "SourceData" / name).unlink()
    with pytest.raises(eld.CaseError, match=f"{name} (is missing|here)"):
        eld.load_case(data)


def test_another_tools_initial_state_is_not_passed_over(data):
    (data / "SourceData" / "initial_status.csv").write_text("1_STEAM\n-3\n")
    with pytest.raises(eld.CaseError, match=r"initial_status\.csv: an initial state is not read"):
        eld.load_case(data)
