"""What could change the answer is obeyed, or refused by name with a cure that works. Descriptions do no harm."""

import re
import shlex
import shutil

import pytest
from reference import CASES
from sheets import save

import eld_dispatch as eld

UNITS = "unit,pmin,pmax,cost_linear\nA,0,300,10\nB,0,300,20\n"
PLAIN = {"units": UNITS, "demand": "period,demand_mw\n1,200\n2,250\n"}
VERSIONED = PLAIN | {"settings": "setting,value\nformat_version,1\n"}


def write(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def with_column(table, header, cell):
    first, *rows = table.splitlines()
    return "\n".join([f"{first},{header}", *(f"{row},{cell}" for row in rows)])


def refusal(source, **options):
    with pytest.raises(eld.CaseError) as error:
        eld.load_case(source, **options)
    return str(error.value)


@pytest.mark.parametrize(
    ("files", "table", "header", "cell"),
    [
        *((PLAIN, "units", header, 40) for header in ("daily_mwh", "energy_mxa_mwh", "Gas quota", "Daily MWh limit")),
        *((PLAIN, "demand", header, 40) for header in ("spin_mw", "heat_mwth", "Import limit", "resrve_mw")),
        *((PLAIN, "demand", header, 40) for header in ("min_gen_mw", "A")),
        (PLAIN, "units", "must_take", "yes"),
        (PLAIN, "units", "in_servce", "no"),
        (PLAIN, "units", "Constraint", "at most 100 MWh"),
        (VERSIONED, "units", "owner", "Ash"),
        (VERSIONED, "demand", "temperature", 12),
    ],
)
def test_a_column_is_refused_with_a_cure_that_works(tmp_path, files, table, header, cell):
    said = refusal(write(tmp_path, files | {table: with_column(files[table], header, cell)}))
    assert repr(header) in said
    assert f"{header}=ignore" in [shlex.split(option)[0] for option in re.findall(r"--columns ('.*?'|[\w=]+)", said)]
    assert eld.load_case(tmp_path, columns={header: "ignore"})._system.units.pmax.tolist() == [300, 300]


@pytest.mark.parametrize(
    ("files", "name", "text"),
    [
        (PLAIN, "gas_contract", "unit,amount\nA,400\n"),
        (PLAIN, "extra", "unit,max_mwh\nA,400\n"),
        (PLAIN, "extra", "item,value\nReserve margin,15\n"),
        (PLAIN, "extra", "unit,hmin,hmax,cost_heat\nK1,0,60,2\n"),
        (PLAIN, "hydro", "unit,pmin,pmax,cost_linear\nDam,0,80,1\n"),
        (PLAIN, "wind", "period,A\n1,20\n2,30\n"),
        (PLAIN, "must_run", "unit,mw\nA,40\n"),
        (PLAIN, "extra", "unit,start,end\nA,1,2\n"),
        (PLAIN, "extra", "time,unit,mw\n1,A,5\n2,A,6\n"),
        (PLAIN, "extra", "period,reserve_mw\n1,5\n2,6\n"),
        (PLAIN, "emissions", "pollutant,cap\nco2,500\n"),
        (PLAIN, "storag", "unit,power,energy\nS,5,10\n"),
        (VERSIONED, "owners", "unit,owner\nA,Ash\n"),
    ],
)
def test_a_sheet_is_refused_until_it_is_named_unused(tmp_path, files, name, text):
    assert f"{name}.csv: " in refusal(write(tmp_path, files | {name: text}))
    (tmp_path / f"{name}.csv").rename(tmp_path / f"unused_{name}.csv")
    assert len(eld.load_case(tmp_path).unit_names) == 2


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"settings": "setting,value\nco2_cap,500\n"}, "'co2_cap' is no setting"),
        ({"settings": "setting,value\nformat_version,2\nauthor,me\n"}, "'author' is no setting; the nearest"),
        ({"settings": "setting,value\nobjective,emission\n"}, "'objective' is no setting"),
        ({"zones": "unit,low,high,period\nA,5,9,2\n"}, "a zone holds in every period"),
        ({"options": "option,choice\ncommit,yes\nname,mine\n"}, "the setting 'commit' is not read"),
        ({"units": UNITS + "\n\nunit,max_mwh_in_all\nA,400\n"}, "max_mwh_in_all"),
    ],
)
def test_other_rules_are_refused(tmp_path, files, words):
    assert words in refusal(write(tmp_path, PLAIN | files))


def test_a_workbook_in_a_folder_is_not_passed_over(tmp_path):
    save(write(tmp_path, PLAIN) / "availability.xlsx", [["period", "A"], [1, 5], [2, 5]])
    assert "Save it as availability.csv" in refusal(tmp_path)


def test_what_only_describes_is_read_past(tmp_path):
    units = with_column(UNITS, "Owner,State,Notes,Year built,Qmax,Forced outage rate", "Ash,OH,fine,1990,80,0.04")
    files = {
        "units": units,
        "demand": with_column(PLAIN["demand"], "Max temperature,Reserve price", "21,4"),
        "settings": "setting,value\nauthor,me\nyear,2031\nunused co2_cap,5\n",
        "chart data": "period,A,B\n1,200,0\n2,250,0\n",
        "sites": "unit,latitude,staff\nA,51.2,40\nB,50.1,12\n",
    }
    case = eld.load_case(write(tmp_path, files))
    assert case._system.curves.cost_linear.tolist() == [10, 20] and "Unused sheets: chart data, sites." in case.notes


def test_a_broken_demand_is_not_replaced_if_its_reserve_would_go_with_it(tmp_path):
    write(tmp_path, PLAIN | {"demand": "period,demand_mw,reserve_mw\n1,200,30\n2,tbd,30\n"})
    with pytest.raises(eld.CaseError, match="cell B3"):
        eld.solve(tmp_path, 400)


def test_settings_with_no_number_are_read(tmp_path):
    settings = "setting,value\nsource,Planning report 1996 tables 3 and 4\ncommit,yes\n"
    eld.load_case(write(tmp_path / "a", PLAIN | {"settings": settings})).save(tmp_path / "b")
    assert "commit,yes" in (tmp_path / "b" / "settings.csv").read_text()


def test_files_of_availability_are_joined_even_inside_the_folder(cli, tmp_path):
    write(tmp_path / "a", PLAIN | {"wind": "period,A\n1,20\n2,40\n", "sun": "period,B\n0,7\n1,5\n2,60\n"})
    run = cli("convert", "a", "b", "--availability", "a/wind.csv", "--availability=a/sun.csv")
    assert run.code == 0, run.err
    assert (tmp_path / "b" / "availability.csv").read_text() == "period,A,B\n1,20,5\n2,40,60\n"
    write(tmp_path, {"one": "period,A\n1,20\n2,40\n", "two": "period,A\n1,2\n2,4\n"})
    assert "A is in two of the files" in cli("convert", "b", "c", "--minimum", "one.csv", "--minimum", "two.csv").err


def test_units_that_new_limits_do_not_name_keep_their_own(tmp_path):
    case = eld.load_case(write(tmp_path, PLAIN | {"availability": "period,A\n1,20\n2,40\n"}))
    both = case.with_availability({"period": [1, 2], "B": [250, 260]})
    assert both._system.availability.values.tolist() == [[20, 250], [40, 260]]
    lifted = case.with_availability({"period": [1, 2], "A": [None, None], "B": [250, 260]})
    assert eld.solve(lifted, method="exact").cost == pytest.approx(4500)
    with pytest.raises(eld.CaseError, match="its own availability for A"):
        case.with_demand({"period": [7], "demand_mw": [99]}).with_availability({"period": [7], "B": [250]})


@pytest.mark.parametrize("table", ["events", "groups", "limits", "reserves", "requirements", "reserve_offers"])
def test_a_given_table_does_not_push_out_the_cases_own(cli, tmp_path, table):
    own = CASES / "csv" / "three_areas"
    run = cli("convert", own, "saved", "--tables", shutil.copy(own / f"{table}.csv", tmp_path))
    assert run.code == 2 and f"its own {table} table" in run.err


def test_a_given_table_is_read_where_the_case_has_none(cli, tmp_path):
    write(tmp_path, {"events": "subject,from,to,state\nA,1,1,off\n"})
    assert cli("convert", write(tmp_path / "a", PLAIN), "b", "--tables", "events.csv").code == 0
    assert "A,1,1,off" in (tmp_path / "b" / "events.csv").read_text()


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("solve 3unit --demand 500 --demand=600", "--demand 500 and --demand 600"),
        ("check 3unit a.csv --commit --no-commit", "--commit and --no-commit"),
        ("simulate week --actual a --actual b", "--actual a and --actual b"),
        ("convert 3unit a --fuel-prices Gas=1 --fuel-prices Oil=2", "with commas"),
        ("convert 3unit a --columns x=pmin --columns x=pmax", "'x' twice"),
    ],
)
def test_an_option_given_twice_is_refused(cli, command, words):
    run = cli(*command.split())
    assert run.code == 2 and words in run.err


def test_another_demand_keeps_the_reserve_or_is_refused(tmp_path):
    case = eld.load_case(write(tmp_path / "a", PLAIN | {"demand": "period,demand_mw,reserve_mw\n1,200,30\n2,250,50\n"}))
    case.with_demand({"period": [2], "demand_mw": [99]}).save(tmp_path / "b")
    assert "2,99,50" in (tmp_path / "b" / "demand.csv").read_text()
    with pytest.raises(eld.CaseError, match="reserve_mw=ignore"):
        case.with_demand(99)


@pytest.mark.parametrize("name", ["Generator", "unit", "Period", "period", "Time", "Total", "Date", "MW", "7", "Name"])
@pytest.mark.parametrize("target", ["site", "site.xlsx"])
def test_a_saved_case_is_read_back_whatever_its_names(tmp_path, name, target):
    """The last pmax is the sum of the others, as a total's would be."""
    units = {"unit": ["Grid", "PV", "X"], "pmin": 0, "pmax": [100, 100, 200], "cost_linear": [10, 0, 40]}
    limits = {"period": [1, 2], "PV": [5, 6], "X": [50, 60]}
    eld.Case.from_frames(units, [150, 180], availability=limits).save(tmp_path / "first")
    for file in (tmp_path / "first").iterdir():
        file.write_text(re.sub(r"\bX\b", name, file.read_text()))
    case = eld.load_case(tmp_path / "first")
    assert case._system.units.names == ("Grid", "PV", name)
    assert case._system.availability.values[:, 2].tolist() == [50, 60]
    case.save(tmp_path / target)
    assert eld.load_case(tmp_path / target) == case


def test_a_report_is_checked_though_a_store_is_named_like_a_header(tmp_path):
    units = {"unit": ["A", "B"], "pmin": 10, "pmax": 100, "cost_linear": [10, 30]}
    store = {"unit": ["Period"], "charge_max": [10], "discharge_max": [10], "energy_max_mwh": [20]}
    case = eld.Case.from_frames(units, [60, 150, 80], storage=store, settings={"commit": "yes"})
    eld.solve(case, method="exact").to_excel(tmp_path / "report.xlsx")
    assert eld.check(case, tmp_path / "report.xlsx").status == "optimal"


@pytest.mark.parametrize(
    ("below", "said"),
    [
        ("unit,cost_const,cost_linear,cost_quad,cost_heat\nC1,2650,14.5,0.03,4.2\n", "the cogeneration table"),
        ("unit,power_mw,heat_mwth\nC1,98.8,0\nC1,81,104.8\n", "the regions table"),
        ("Unit,Hmin,Hmax,a,b,c\nK1,0,60,950,2,0.04\n", "'Hmin' seems to be of heat"),
        ("market,buy_price,buy_max_mw\nhub,5,30\n", "the markets table"),
    ],
)
def test_a_table_of_rules_under_the_fleet_is_refused(tmp_path, below, said):
    assert said in refusal(write(tmp_path, {"fleet": f"{UNITS}\n{below}"}) / "fleet.csv")


BOILER = {"boilers": "unit,hmax,cost_const,cost_heat\nK1,100,0,20\n"}


@pytest.mark.parametrize(("others", "header"), [(BOILER, "heat_mwth (GJ/h)"), ({}, "Heat (kWth)")])
def test_a_heat_load_in_another_measure_is_refused(tmp_path, others, header):
    files = PLAIN | others | {"demand": with_column(PLAIN["demand"], header, 36)}
    assert repr(header) in refusal(write(tmp_path, files))


def test_limits_do_not_make_a_fleet_of_cogeneration_units(tmp_path):
    files = PLAIN | {
        "cogeneration": "unit,pmax,cost_const,cost_linear,cost_quad,cost_heat\nC1,100,0,30,0,5\n",
        "regions": "unit,power_mw,heat_mwth\nC1,20,10\nC1,100,50\n",
    }
    assert "'pmax' is none of unit, cost_const" in refusal(write(tmp_path, files))


def test_heat_tables_as_a_paper_heads_them(tmp_path):
    """C1 gives 80 MWth at 100 MW, for 3700 $/h. A's 50 MW cost 500, and the boiler's 20 MWth cost 500."""
    files = {
        "units": "unit,pmin,pmax,cost_linear\nA,50,50,10\n",
        "demand": "period,demand_mw,heat_mwth\n1,150,100\n",
        "cogeneration": "Unit,cost_const,cost_linear,cost_quad,d,f\nC1,300,30,0,5,0\n",
        "regions": "Unit,P (MW),H (MWth)\nC1,20,0\nC1,50,80\nC1,100,80\nC1,120,0\n",
        "boilers": "Unit,Hmax (kWth),cost_const,cost_heat\nK1,100000,0,25\n",
    }
    case = eld.load_case(write(tmp_path, files), columns="d=cost_heat,f=cost_cross")
    assert eld.solve(case, method="exact").cost == pytest.approx(4700)


def test_a_column_of_units_cannot_be_made_one_of_heat(tmp_path):
    folder = write(tmp_path, PLAIN | {"units": with_column(UNITS, "zz", 4)})
    assert "heat is in the tables cogeneration" in refusal(folder, columns="zz=cost_heat")
