"""Loads in the layouts of grid operators. The hours come from the time zone database, through pandas."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import eld_dispatch as eld

UNITS = {"unit": ["Gas"], "pmax": 5000, "cost_linear": 10}
HOUR = pd.Timedelta("1h")
US_DAYS = ["2024-03-09", "2024-11-02", "2024-01-02"]
EU_DAYS = ["2024-03-30", "2024-10-26", "2024-01-02"]


def starts(day, zone, step="1h"):
    return pd.date_range(day, pd.Timestamp(day) + pd.Timedelta("3D"), freq=step, tz=zone, inclusive="left")


def zones(count, size=3):
    swing = 1 + 0.2 * np.sin(np.arange(count) / 3)[:, None]
    noise = np.random.default_rng(count).uniform(0, 25, (count, size))
    return (swing * np.geomspace(150, 700, size) + noise).round(1)


def write(tmp_path, rows, name="load.csv"):
    text = rows if isinstance(rows, str) else "".join(",".join(map(str, row)) + "\n" for row in rows)
    (tmp_path / name).write_text(text)
    return tmp_path / name


def assert_read(path, demand, hours=1, **options):
    system = eld.Case.from_frames(UNITS).with_demand(path, **options)._system
    assert (system.demand.demand_mw.tolist(), system.period_hours) == (pytest.approx(list(demand)), hours)


def refusal(path):
    with pytest.raises(eld.CaseError) as caught:
        eld.Case.from_frames(UNITS).with_demand(path)
    assert path.name in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("per_day", [24, 288])
def test_rts_gmlc(tmp_path, per_day):
    load = zones(2 * per_day)
    rows = [[2020, 1, 1 + row // per_day, 1 + row % per_day, *load[row]] for row in range(len(load))]
    assert_read(write(tmp_path, [["Year", "Month", "Day", "Period", 1, 2, 3], *rows]), load.sum(1), 24 / per_day)


@pytest.mark.parametrize(
    ("first", "days", "step"), [("2020-01-01", 366, "1h"), ("2020-03-08", 1, "1h"), ("2020-02-28", 31, "5min")]
)
def test_year_month_day_and_period_keep_their_dates(tmp_path, first, days, step):
    per_day = pd.Timedelta("1D") // pd.Timedelta(step)
    times = pd.date_range(first, periods=days * per_day, freq=step)
    rows = [[time.year, time.month, time.day, 1 + row % per_day, 300 + row % 97] for row, time in enumerate(times)]
    when = ["Year", "Month", "Day", "Period"]

    case = eld.Case.from_frames(UNITS).with_demand(write(tmp_path, [[*when, "Load"], *rows]))
    system = case.with_availability(write(tmp_path, [[*when, "Gas"], *rows], "gas.csv"))._system

    assert list(system.demand.periods) == list(times.strftime("%Y-%m-%d %H:%M"))
    assert system.upper_mw[:, 0].tolist() == system.demand.demand_mw.tolist() == [row[-1] for row in rows]


@pytest.mark.parametrize("header", ["Date", "Operating date", "Delivery", "When"])
def test_no_two_days_share_a_label(tmp_path, header):
    rows = [[f"2021-06-{day}", period, 400] for day in (14, 15) for period in range(1, 25)]
    case = eld.Case.from_frames(UNITS).with_demand(write(tmp_path, [[header, "Period", "Load"], *rows]))
    assert len(set(case._system.demand.periods)) == 48


@pytest.mark.parametrize("per_day", [24, 48, 288])
@pytest.mark.parametrize("is_in_case", [False, True])
def test_a_row_for_each_day_is_not_taken_for_zones(tmp_path, per_day, is_in_case):
    load = zones(2, per_day)
    rows = [["Year", "Month", "Day", *range(1, per_day + 1)], [2020, 1, 31, *load[0]], [2020, 2, 1, *load[1]]]
    path = write(tmp_path, rows, "demand.csv")
    pd.DataFrame(UNITS).to_csv(tmp_path / "units.csv", index=False)

    system = (eld.load_case(tmp_path) if is_in_case else eld.Case.from_frames(UNITS).with_demand(path))._system

    assert (system.demand.demand_mw.tolist(), system.period_hours) == (load.ravel().tolist(), 24 / per_day)
    assert system.demand.periods[per_day].startswith("2020-02-01")


@pytest.mark.parametrize("day", US_DAYS)
def test_pjm_metered(tmp_path, day):
    hours = starts(day, "America/New_York")
    load = zones(len(hours))
    rows = [
        [
            "datetime_beginning_utc",
            "datetime_beginning_ept",
            "nerc_region",
            "mkt_region",
            "zone",
            "load_area",
            "mw",
            "is_verified",
        ]
    ]
    for hour, own in zip(hours, load, strict=True):
        when = [f"{t.month}/{t.day}/{t:%Y %I:%M:%S %p}" for t in (hour.tz_convert("UTC"), hour)]
        areas = [("AEP", "AEPAPT"), ("AEP", "AEPOPT"), ("DOM", "DOM")]
        rows += [[*when, "RFC", "WEST", *area, mw, True] for area, mw in zip(areas, own, strict=True)]
        rows.append([*when, "RTO", "RTO", "RTO", "RTO", round(own.sum(), 1), False])
    assert_read(write(tmp_path, rows), load.sum(1))
    assert_read(tmp_path / "load.csv", load[:, 2], columns={"DOM": "demand_mw"})


@pytest.mark.parametrize("day", US_DAYS)
def test_pjm_one_zone_with_its_days_backwards(tmp_path, day):
    hours = starts(day, "America/New_York").tz_localize(None)
    load = zones(len(hours))[:, 0]
    rows = sorted(zip(hours, load, strict=True), key=lambda row: -row[0].dayofyear)
    assert_read(write(tmp_path, [["Datetime", "AEP_MW"], *([hour + HOUR, mw] for hour, mw in rows)]), load)


@pytest.mark.parametrize("day", US_DAYS)
@pytest.mark.parametrize("flagged", [False, True])
def test_ercot(tmp_path, day, flagged):
    hours = starts(day, "America/Chicago").tz_localize(None)
    load = zones(len(hours))
    rows = [["OperDay", "HourEnding", "COAST", "FWEST", "NCENT", "TOTAL", "DSTFlag"]]
    rows = rows if flagged else [["Hour Ending", "COAST", "FWEST", "NCENT", "ERCOT"]]
    for hour, again, own in zip(hours, hours.duplicated(), load, strict=True):
        date, clock, values = f"{hour:%m/%d/%Y}", f"{hour.hour + 1:02}:00", [*own, round(own.sum(), 1)]
        if flagged:
            rows.append([date, clock, *values, "Y" if again else "N"])
        else:
            rows.append([f"{date} {clock}{' DST' if again else ''}", *values])
    assert_read(write(tmp_path, rows), load.sum(1))


@pytest.mark.parametrize("day", EU_DAYS)
@pytest.mark.parametrize("newest_first", [False, True])
def test_entsoe_old(tmp_path, day, newest_first):
    times = starts(day, "Europe/Berlin", "15min").tz_localize(None)
    load = zones(len(times))[:, 2]
    skipped = [(time, "") for time in pd.date_range(times[0], times[-1], freq="15min").difference(times)]
    given = list(zip(times, load, strict=True))
    given = sorted(given + skipped, key=lambda row: row[0]) if skipped else given
    rows = [[f"{t:%d.%m.%Y %H:%M} - {t + HOUR / 4:%d.%m.%Y %H:%M}", mw and mw + 9, mw] for t, mw in given]
    actual = "Actual Total Load [MW] - BZN|DE-LU"
    header = ["Time (CET/CEST)", "Day-ahead Total Load Forecast [MW] - BZN|DE-LU", actual]
    path = write(tmp_path, [header, *(rows[::-1] if newest_first else rows)])
    assert f"--columns '{actual}=demand_mw'" in refusal(path)
    assert_read(path, load, 0.25, columns={actual: "demand_mw"})


@pytest.mark.parametrize("day", EU_DAYS)
def test_entsoe_new(tmp_path, day):
    def spelled(time):
        is_near_change = (time - HOUR).tzname() != (time + HOUR).tzname()
        return f"{time:%d/%m/%Y %H:%M:%S}" + (f" ({time.tzname()})" if is_near_change else "")

    times = starts(day, "Europe/Berlin", "15min")
    load = zones(len(times))[:, 2]
    rows = [["MTU (CET/CEST)", "Area", "Actual Total Load (MW)", "Day-ahead Total Load Forecast (MW)"]]
    rows += [[f"{spelled(t)} - {spelled(t + HOUR / 4)}", "BZN|AT", mw, 500] for t, mw in zip(times, load, strict=True)]
    assert "Forecast" in refusal(write(tmp_path, rows))
    assert_read(tmp_path / "load.csv", load, 0.25, columns="Actual Total Load (MW)=demand_mw")


@pytest.mark.parametrize("day", US_DAYS)
def test_nyiso(tmp_path, day):
    hours = starts(day, "America/New_York")
    load = zones(len(hours))
    rows = [["Time Stamp", "Time Zone", "Name", "PTID", "Integrated Load"]]
    for hour, own in zip(hours, load, strict=True):
        for index, name in enumerate(["CAPITL", "HUD VL", "N.Y.C."]):
            rows.append([f"{hour:%m/%d/%Y %H:%M:%S}", hour.tzname(), name, 61757 + index, own[index]])
    assert_read(write(tmp_path, rows), load.sum(1))


@pytest.mark.parametrize("day", US_DAYS)
def test_eia_930(tmp_path, day):
    hours = starts(day, "America/Chicago")
    load = zones(len(hours))
    rows = [["Balancing Authority", "Data Date", "Hour Number", "Local Time at End of Hour", "UTC Time at End of Hour"]]
    rows[0] += ["Demand Forecast (MW)", "Demand (MW)", "Net Generation (MW)", "Region"]
    for index, name in enumerate(["AECI", "SWPP"]):
        for row, hour in enumerate(hours):
            ends = [f"{t:%m/%d/%Y %I:%M:%S %p}" for t in (hour + HOUR, (hour + HOUR).tz_convert("UTC"))]
            number = 1 + (hour - hour.normalize()) // HOUR
            rows.append([name, f"{hour:%m/%d/%Y}", number, *ends, 400, load[row, index], 900, "MIDW"])
    path = write(tmp_path, rows)
    assert "--columns 'Demand (MW)=demand_mw'" in refusal(path)
    assert_read(path, load[:, :2].sum(1), columns="Demand (MW)=demand_mw")
    assert_read(path, load[:, 1], columns="Demand (MW)=demand_mw,SWPP=demand_mw")


def test_genx(tmp_path):
    load = zones(6)
    header = "Voll,Demand_Segment,Cost_of_Demand_Curtailment_per_MW,Max_Demand_Curtailment,$/MWh,Rep_Periods,"
    header += "Timesteps_per_Rep_Period,Sub_Weights,Time_Index,Load_MW_z1,Load_MW_z2,Load_MW_z3"
    leads = [[50000, 1, 1, 1, 2000, 1, 6, 8760], ["", 2, 0.9, 0.04, 1800, "", "", ""], *[[""] * 8] * 4]
    rows = [[*lead, row + 1, *load[row]] for row, lead in enumerate(leads)]
    assert_read(write(tmp_path, [[header], *rows]), load.sum(1))


@pytest.mark.parametrize("day", EU_DAYS)
def test_settlement_periods_count_through_a_clock_change(tmp_path, day):
    times = starts(day, "Europe/London", "30min")
    load = zones(len(times))[:, 0]
    rows = [[f"{t:%d-%b-%Y}", 1 + (t - t.normalize()) // (HOUR / 2), mw] for t, mw in zip(times, load, strict=True)]
    assert_read(write(tmp_path, [["SETTLEMENT_DATE", "SETTLEMENT_PERIOD", "ND"], *rows]), load, 0.5)


@pytest.mark.parametrize("is_long", [False, True])
def test_subtotals_are_not_counted_twice(tmp_path, is_long):
    load = zones(5, 4)
    frame = pd.DataFrame(load, columns=["Ash", "Elm", "Oak", "Yew"]).assign(Upper=load[:, :2].sum(1).round(1))
    frame.insert(0, "hour", range(1, 6))
    frame = frame.melt("hour", var_name="zone", value_name="load") if is_long else frame
    assert_read(write(tmp_path, frame.to_csv(index=False)), load.sum(1))


@pytest.mark.parametrize(
    ("text", "demand", "hours"),
    [
        ("Time,Load (MWh)\n00:00,100\n00:15,110\n", [400, 440], 0.25),
        ("Time,Consumption kWh\n00:00,100000\n00:30,110000\n", [200, 220], 0.5),
        ("Hour,North,Central,South\n1,50,30,20\n2,100,60,40\n3,150,90,60\n", [100, 200, 300], 1),
        ("Hour,North,South,Price,Temp (F),Wind\n1,50,30,20,60,5\n2,60,35,40,61,7\n", [80, 95], 1),
        ("Date,HE,Load\n2025-01-06,24,500\n2025-01-07,1,510\n", [500, 510], 1),
        ("Report\n\nTime,Load\n,GW\n2025-01-06 00:00,0.5\n2025-01-06 01:00,0.6\nTotal,1.1\n", [500, 600], 1),
        ("Time,Load\n2025-01-06 04:00-05:00,500\n2025-01-06 05:00-06:00,600\n", [500, 600], 1),
        ("Day,Hour,Load\nMon,1,5\nMon,2,6\nTue,1,7\nTue,2,8\n", [5, 6, 7, 8], 1),
        ("Season,Hour,Load\nWet,1,5\nWet,2,6\nDry,1,7\nDry,2,8\n", [5, 6, 7, 8], 1),
        ("Hour,Load\n3,5\n2,6\n1,7\n", [7, 6, 5], 1),
        ("Hour,Load,Pumping load\n1,300,20\n2,310,22\n", [300, 310], 1),
        ("Hour,North,South,Windsor\n1,300,50,70\n2,310,60,77\n", [420, 447], 1),
        ("Time,Load\n11/03/2024 01:00,5\n11/03/2024 01:00,6\n11/03/2024 02:00,7\n", [5, 6, 7], 1),
        ("hour,zone,mw\n1,1,5\n1,2,6\n2,1,7\n2,2,8\n", [11, 15], 1),
    ],
)
def test_small_tables(tmp_path, text, demand, hours):
    assert_read(write(tmp_path, text), demand, hours)


@pytest.mark.parametrize("seed", range(10))
def test_the_order_of_rows_and_a_total_change_nothing(tmp_path, seed):
    random = np.random.default_rng(seed)
    hours = starts("2024-06-01", None)[: random.integers(4, 40)]
    load = zones(len(hours), random.integers(2, 16))
    frame = pd.DataFrame(load).add_prefix("Zone ")
    if seed % 2:
        frame.insert(random.integers(load.shape[1]), "Gridco", load.sum(1).round(1))
    frame = frame.assign(time=hours).melt("time", var_name="zone", value_name="mw").sample(frac=1, random_state=seed)
    assert_read(write(tmp_path, frame.to_csv(index=False)), load.sum(1))


def test_a_demand_beside_a_shorter_fleet(tmp_path):
    path = write(tmp_path, "unit,pmax,cost_linear,Slot,Demand\nGas,500,10,1,200\n,,,2,300\n")
    assert eld.solve(path).cost == pytest.approx(5000)


def test_a_missing_hour_in_utc_is_named():
    hours = pd.date_range("2025-01-15", periods=24, freq="h", tz="UTC").delete(13)
    with pytest.raises(eld.CaseError, match="2025-01-15 13:00 is missing"):
        eld.Case.from_frames(UNITS, pd.Series(50.0, hours))


@pytest.mark.parametrize(("header", "day"), [("Time", "2025-01-12"), ("Time (UTC)", "2025-03-30")])
@pytest.mark.parametrize("second", ["", "{} 02:00,\n", "{} 01:00,5\n{} 02:00,5\n"])
def test_only_a_clock_change_explains_an_odd_hour(tmp_path, header, day, second):
    text = header + ",Load\n{} 00:00,5\n{} 01:00,5\n" + second + "{} 03:00,5\n{} 04:00,5\n"
    assert re.search(f"{day} 0[12]:00", refusal(write(tmp_path, text.replace("{}", day))))


DOUBTFUL = [
    "Hour,Forecast,Actual\n1,300,310\n2,320,335\n",
    'Hour,"Load, 2023",Load 2024\n1,300,410\n2,320,435\n',
    "Hour,Alpha,Beta\n1,300,305\n2,320,322\n",
    "Hour,North,South,Total\n1,100,50,400\n2,110,70,420\n",
    "Hour,Coal,Wind\n1,300,10\n2,320,90\n",
    "Hour,scenario,load\n1,Dry,300\n1,Wet,200\n2,Dry,310\n2,Wet,220\n",
    "period,respondent,type,value\n2024-01-01T00,X,D,300\n2024-01-01T00,X,NG,200\n2024-01-01T01,X,D,9\n2024-01-01T01,X,NG,8\n",
    "Hour,North,South,Coal Valley\n1,300,50,70\n2,310,60,77\n",
    "Hour,Market Demand,Ontario Demand\n1,1600,1400\n2,1550,1330\n",
    "Bus,Load\n1,300\n2,200\n",
    "Hour,Load (%)\n1,80\n2,90\n",
]


@pytest.mark.parametrize("text", DOUBTFUL)
def test_each_suggested_option_runs(cli, tmp_path, text):
    fleet = write(tmp_path, "unit,pmax,cost_linear\nGas,5000,10\n", "fleet.csv")
    path = write(tmp_path, text)
    options = re.findall(r"--columns .*", refusal(path))
    assert options
    for option in options:
        assert cli("solve", fleet, "--demand", path, "--no-report", *shlex.split(option)).code == 0, option


def test_columns_must_name_something_in_some_file(cli, tmp_path):
    path = write(tmp_path, DOUBTFUL[0])
    assert cli("solve", "3unit", "--demand", path, "--columns", "Actual=demand_mw,Typo=ignore").code == 2
    with pytest.raises(eld.CaseError, match="Typo"):
        eld.load_case("3unit").with_demand(path, columns={"Typo": "demand_mw"})


def test_a_broken_demand_matters_only_when_it_is_used(tmp_path):
    write(tmp_path, "unit,pmax,cost_linear\nGas,500,10\n", "units.csv")
    write(tmp_path, "period,demand_mw\n1,300\n2,tbd\n", "demand.csv")
    assert eld.solve(tmp_path, 400).cost == pytest.approx(4000)
    with pytest.raises(eld.CaseError, match=r"demand\.csv, cell B3"):
        eld.solve(tmp_path)
