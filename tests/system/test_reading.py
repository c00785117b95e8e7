"""The system's tables as users' files hold them: saved, filled in, misspelt and dated."""

import csv
import datetime as dt
import shutil

import openpyxl
import pandas as pd
import pytest
import xlwt
from reference import CASES, frames
from sheets import save

import eld_dispatch as eld
from eld_dispatch._components.registry import table_fields

FOLDER = CASES / "csv" / "three_areas"
LISTED = ["reserves", "reserve_offers", "markets", "groups", "limits", "events", "storage", "buses", "branches"]
TABLES = [*LISTED, "requirements", "inflow"]
UNITS = [["unit", "pmax", "cost_linear"], [1, 100, 10], [2, 100, 30]]
TIMES = [dt.datetime(2026, 3, 4) + dt.timedelta(hours=12 * step) for step in range(4)]
DEMAND = [["period", "demand_mw"], *([time, 50] for time in TIMES)]


@pytest.fixture(scope="module")
def three_areas():
    return eld.load_case("three_areas")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FOLDER, tmp_path / "three_areas")


def rows_of(table):
    with (FOLDER / f"{table}.csv").open(newline="") as file:
        return list(csv.reader(file))


def problems(source):
    with pytest.raises(eld.CaseError) as error:
        eld.load_case(source)
    return "\n".join(error.value.problems)


def cheap_units_output(source, **options):
    return eld.solve(source, method="exact", **options).schedule["1"].round(6).tolist()


def test_a_system_survives_a_workbook_and_a_folder(three_areas, cli, tmp_path):
    assert cli("convert", "three_areas", "a.xlsx").code == cli("convert", "a.xlsx", "b").code == 0
    assert eld.load_case(tmp_path / "b") == three_areas
    assert "format_version,3" in (tmp_path / "b" / "settings.csv").read_text()


def test_a_filled_in_template_is_the_case(three_areas, cli, tmp_path):
    cli("template", "three_areas.xlsx")
    book = openpyxl.load_workbook(tmp_path / "three_areas.xlsx")
    assert set(TABLES) <= set(book.sheetnames)
    for name, frame in frames("three_areas").items():
        sheet = book[name]
        sheet.delete_rows(2, sheet.max_row)
        headers = list(dict.fromkeys([*(cell.value for cell in sheet[1]), *frame.columns]))
        for column, header in enumerate(headers, start=1):
            sheet.cell(1, column, header)
            for row, value in enumerate(frame.get(header, ()), start=2):
                sheet.cell(row, column, None if pd.isna(value) else value)
    book.save(tmp_path / "three_areas.xlsx")
    assert eld.load_case(tmp_path / "three_areas.xlsx") == three_areas


def test_typed_tables_are_read_as_saved_ones_are(three_areas, folder):
    """With capitals and titles, and no format version, so that they go through the guesser."""
    save(folder / "settings.csv", rows_of("settings")[:-1])
    for table in TABLES:
        header, *rows = rows_of(table)
        if table in LISTED:
            header, rows = [f"Our {table}"], [[name.replace("_", " ").title() for name in header], *rows]
        (folder / f"{table}.csv").unlink()
        save(folder / f"{table.replace('_', ' ').title()}.csv", [header, *rows])
    case = eld.load_case(folder)
    assert case == three_areas and case.notes == three_areas.notes


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("is_like", [True, False])
def test_a_misnamed_table_is_refused_and_not_dropped(folder, table, is_like):
    name = table[:2] + table[3:] if is_like else "Sheet7"
    (folder / f"{table}.csv").rename(folder / f"{name}.csv")
    assert any(f"{name}.csv: " in line and f"Name it {table}," in line for line in problems(folder).splitlines())


def test_a_sheet_named_unused_is_left_out(tmp_path):
    outages = [["Unit", "Start", "End"], [1, TIMES[0], TIMES[1]]]
    sheets = {"units": UNITS, "demand": DEMAND}
    assert "looks like the events table" in problems(save(tmp_path / "a.xlsx", sheets | {"Outages": outages}))
    assert cheap_units_output(save(tmp_path / "a.xlsx", sheets | {"Unused outages": outages})) == [50] * 4
    earlier = {"settings": [["setting", "value"], ["format_version", 2]], "Outages": outages}
    assert "looks like the events table" in problems(save(tmp_path / "a.xlsx", sheets | earlier))


@pytest.mark.parametrize("table", LISTED)
def test_a_misspelt_header_is_named_with_the_nearest(folder, table):
    rows = rows_of(table)
    for column in (1 if table == "storage" else 0, len(rows[0]) - 1):  # a needed column, and the last
        header = rows[0][column]
        misspelt = [*rows[0][:column], header + "x", *rows[0][column + 1 :]]
        save(folder / f"{table}.csv", [misspelt, *rows[1:]])
        said = problems(folder)
        assert f"{table}.csv, cell {chr(65 + column)}1" in said and f"the nearest is {header!r}" in said


@pytest.mark.parametrize("table", TABLES)
def test_every_bad_number_is_named_with_its_cell(folder, table):
    header, first, *rows = rows_of(table)
    fields = table_fields().get(table, {})
    is_number = [name not in ("unit", "period") and not (name in fields and fields[name].is_text) for name in header]
    if table == "groups":
        is_number[-1] = True  # it has only names, and an unknown one is a fault too
    save(
        folder / f"{table}.csv",
        [header, ["ten" if bad else cell for bad, cell in zip(is_number, first, strict=True)], *rows],
    )
    said = problems(folder)
    assert [name for column, name in enumerate(header) if f"{table}.csv, cell {chr(65 + column)}2" in said] == [
        name for name, bad in zip(header, is_number, strict=True) if bad
    ]


@pytest.mark.parametrize(
    ("table", "cell"),
    [
        *(("reserves", cell) for cell in ("B2", "E3")),
        *(("reserve_offers", cell) for cell in ("A2", "B2")),
        *(("limits", cell) for cell in ("B3", "C2", "F4", "H2")),
        *(("events", cell) for cell in ("A2", "A4", "C2", "D2")),
        *(("storage", cell) for cell in ("L2", "O2")),
        ("markets", "B3"),
        ("markets", "C2"),
        ("requirements", "B1"),
        ("inflow", "C1"),
        ("groups", "B2"),
        ("branches", "C2"),
        ("settings", "A2"),
    ],
)
def test_a_misspelt_name_is_named_with_the_nearest(folder, table, cell):
    rows, row, column = rows_of(table), int(cell[1]) - 1, ord(cell[0]) - 65
    name = rows[row][column]
    rows[row][column] += "x"
    save(folder / f"{table}.csv", rows)
    assert any(
        f"{table}.csv, cell {cell}" in line and f"the nearest is {name!r}" in line
        for line in problems(folder).splitlines()
    )


def test_a_market_in_other_capitals_is_no_second_market(units):
    markets = [{"market": "hub", "buy_max_mw": 10, "buy_price": 5}, {"market": "Hub", "period": 2, "buy_price": 3}]
    with pytest.raises(eld.CaseError, match="row 2 column 1: 'Hub' is spelt 'hub' in an earlier row"):
        eld.Case.from_frames(units, [400, 500], markets=markets)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_table_of_names_alone_is_split(three_areas, folder, delimiter):
    (folder / "groups.csv").write_text("".join(f"{delimiter.join(row)}\n" for row in rows_of("groups")))
    assert eld.load_case(folder) == three_areas


@pytest.mark.parametrize(
    ("first", "last", "output_mw"),
    [
        (dt.date(2026, 3, 4), dt.date(2026, 3, 4), [0, 0, 50, 50]),
        (TIMES[1], TIMES[2], [50, 0, 0, 50]),  # to midnight, and not through that day
        (TIMES[1], dt.date(2026, 3, 5), [50, 0, 0, 0]),
        (dt.date(2025, 1, 1), dt.date(2025, 1, 2), [50, 50, 50, 50]),
        (dt.date(2026, 3, 5), dt.date(2027, 1, 1), [50, 50, 0, 0]),
    ],
)
def test_a_spreadsheets_dates_mean_what_they_show(tmp_path, first, last, output_mw):
    sheets = {"units": UNITS, "demand": DEMAND, "Events": [["Unit", "From", "To", "State"], [1, first, last, "OFF"]]}
    assert cheap_units_output(save(tmp_path / "a.xlsx", sheets)) == output_mw
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                shown = {dt.datetime: "yyyy-mm-dd hh:mm", dt.date: "yyyy-mm-dd"}.get(type(cell), "General")
                sheet.write(row, column, cell, xlwt.easyxf(num_format_str=shown))
    book.save(str(tmp_path / "a.xls"))
    assert cheap_units_output(tmp_path / "a.xls") == output_mw


def test_events_follow_another_demand_or_are_refused(tmp_path):
    demand, events = [["demand_mw"], *[[50]] * 4], [["subject", "from", "to", "state"], [1, 2, 4, "off"]]
    path = save(tmp_path / "a.xlsx", {"units": UNITS, "demand": demand, "events": events})
    assert cheap_units_output(path, demand=[60] * 5) == [60, 0, 0, 0, 60]
    with pytest.raises(eld.CaseError, match="events table, row 1: '4' is none of the demand's periods"):
        eld.solve(path, demand=[60, 60])


def test_a_column_of_inflow_is_never_taken_for_the_time(units):
    storage = {"unit": ["Lake"], "charge_max": 0, "discharge_max": 20, "energy_max_mwh": 10}
    with pytest.raises(eld.CaseError, match="the column 'Lake' was taken for the time"):
        eld.Case.from_frames(units, [400, 500], storage=storage, inflow={"Lake": [1, 2]})
