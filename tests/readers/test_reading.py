"""`eld read`, the file that it saves, and --strict."""

import json
import re
import shlex
import shutil
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sheets import expected_rows

import eld_dispatch as eld

LETTERED = "Unit,Pmin,Pmax,a,b,c\nAsh,40,200,300,18,0.005\nElm,60,320,420,17,0.004\n"
FOREIGN = "Centrale,Minimo,Potenza (kW),Fisso,Lineare\nAsh,40,200000,300,18\nElm,60,320000,420,17\n"
MEANT = {"Minimo": "pmin", "Potenza (kW)": "pmax", "Fisso": "cost_const", "Lineare": "cost_linear"}
READABLE = [
    (folder, row)
    for folder, row in expected_rows()
    if not row["expected"].startswith("refuse") and ".m" not in row["file"]
]


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def edit(path, meanings=(), scales=()):
    content = json.loads(Path(path).read_text(encoding="utf-8"))
    for entry in content["reading"]:
        entry["meaning"] = dict(meanings).get(entry["header"], entry["meaning"])
        entry["scale"] = dict(scales).get(entry["header"], entry["scale"])
    Path(path).write_text(json.dumps(content))


def by_header(content):
    return {entry["header"]: entry for entry in content["reading"]}


def tables(cli, out, *arguments):
    run = cli("convert", *arguments[:1], out, *arguments[1:])
    assert run.code == 0, run.err
    return {file.name: file.read_text() for file in Path(out).iterdir()}


@pytest.mark.parametrize(("folder", "row"), READABLE, ids=[f"{row['file']} {row['arguments']}" for _, row in READABLE])
def test_both_cures_for_strict_leave_the_case_as_it_was(cli, tmp_path, folder, row):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    arguments = [row["file"], *shlex.split(row["arguments"])]
    expected = tables(cli, "plain", *arguments)
    guessed = cli("read", *arguments, "--save", "r.json", "--json").json["guesses"]
    without = shlex.split(re.sub(r"--(columns|coefficients|sheet) \S+", "", row["arguments"]))
    assert tables(cli, "saved", row["file"], *without, "--reading", "r.json", "--strict") == expected
    if guessed:
        refused = cli("read", *arguments, "--strict")
        assert refused.code == 2
        for option in re.findall("--columns .*", refused.err):
            assert tables(cli, "named", *arguments, *shlex.split(option), "--strict") == expected


def test_each_column_is_shown_with_a_cost_worked_out(cli):
    write("f.csv", "Unit,Pmin,Pmax (kW),Heat rate,Fuel price,VOM,Owner\nAsh,40,200000,9500,2,3,X\n")
    content = cli("read", "f.csv", "--json").json
    assert [(own["meaning"], own["scale"], own["certain"]) for own in content["reading"]] == [
        ("unit", None, True),
        ("pmin", 1, True),
        ("pmax", 0.001, True),
        ("heat_linear", 0.001, False),
        ("fuel_price", 1, True),
        ("cost_om", 1, True),
        ("ignore", None, True),
    ]
    assert "(9.5 × 120) × a fuel price of 2 + O&M of 3 × 120 = 2,640.00" in content["example"]
    assert re.search(r"Heat rate +9500 +heat_linear +× 0.001 +guessed", cli("read", "f.csv").out)


def test_a_guess_is_owned_in_every_output(cli, one_core):
    arguments = [write("f.csv", LETTERED), "--demand", 300]
    run = cli("solve", *arguments, "--out", "r.xlsx", "--html", "r.html")
    assert re.search("Status +optimal, on a guessed reading", run.out)
    assert "'a' as cost_const" in openpyxl.load_workbook("r.xlsx").worksheets[0]["A2"].value
    assert re.search("optimal, on a guessed reading", Path("r.html").read_text(encoding="utf-8"), re.IGNORECASE)
    content = cli("solve", *arguments, "--json", "--no-report").json
    assert len(content["guesses"]) == 3 and not by_header(content)["a"]["certain"]
    result = eld.solve("f.csv", demand=300)
    assert result.guesses == content["guesses"] and "guessed" in repr(result)
    assert eld.sweep("f.csv", demand=[300]).to_dict()["guesses"] == result.guesses
    assert "guessed reading" in cli("why", "f.csv", "Ash", "--demand", 300).out
    assert "guessed reading" in cli("diff", "f.csv", "r.xlsx", "--demand", 300).out
    told = cli("solve", *arguments, "--no-report", "--coefficients", "const,linear,quad", "--strict")
    assert told.code == 0 and "guess" not in told.out


def test_our_own_format_holds_no_guess():
    case = eld.load_case("10unit_day", strict=True)
    assert {"units", "demand"} <= {entry["table"] for entry in case.reading}


def test_a_refused_file_is_settled_by_editing_its_reading(cli):
    run = cli("read", write("f.csv", FOREIGN), "--save", "--json")
    assert run.code == 2 and {by_header(run.json)[header]["meaning"] for header in MEANT} == {"?"}
    assert cli("read", "f.csv", "--reading", "f_reading.json").code == 2
    edit("f_reading.json", MEANT)
    result = eld.solve(eld.load_case("f.csv", reading="f_reading.json", strict=True), demand=400)
    assert result.cost == pytest.approx(720 + 80 * 18 + 320 * 17)
    assert "may have been edited" in cli("read", "f.csv", "--save").err


def test_a_first_row_of_numbers_is_not_offered_as_headers(cli):
    run = cli("read", write("f.csv", "Ash,40,200,18\nElm,60,320,17\n"), "--save")
    assert run.code == 2 and "--columns unit," in run.err and not Path("f_reading.json").exists()


def test_shares_of_availability_are_a_guess_that_the_file_confirms(cli):
    fleet = write("f.csv", "unit,pmax,cost_linear\nWind,200,0\nGas,500,10\n")
    arguments = [fleet, "--demand", 300, "--availability", write("a.csv", "hour,Wind\n1,0.5\n")]
    assert cli("read", *arguments, "--save", "--json").json["guesses"] == ["'Wind' as availability_pu"]
    run = cli("solve", *arguments, "--reading", "f_reading.json", "--strict", "--json", "--no-report")
    assert run.json["cost"] == 2000


@settings(max_examples=10)
@given(st.sampled_from(["Pmax", "a", "b", "c"]), st.sampled_from([0.5, 2, 10, 1e3]), st.permutations("abc"))
def test_the_file_is_final(tmp_path_factory, header, scale, order):
    folder = tmp_path_factory.mktemp("final")
    meanings = dict(zip(order, ("cost_const", "cost_linear", "cost_quad"), strict=True)) | {"Pmax": "pmax"}
    entries = [{"header": own, "meaning": meanings[own], "scale": scale if own == header else 1} for own in meanings]
    reading = write(folder / "r.json", json.dumps(entries))
    curves = eld.load_case(write(folder / "f.csv", LETTERED), reading=reading, strict=True)._system.curves
    for own, cell in {"Pmax": 200, "a": 300, "b": 18, "c": 0.005}.items():
        assert getattr(curves, meanings[own])[0] == pytest.approx(cell * (scale if own == header else 1))


def test_the_file_and_strict_reach_the_demand(cli):
    write("f.csv", "unit,pmax,cost_linear\nAsh,900,10\n")
    write("d.csv", "Hour,North,South\n1,100,200\n2,120,260\n")
    with pytest.raises(eld.CaseError, match="'North' as demand_mw"):
        eld.solve(eld.load_case("f.csv", strict=True), demand="d.csv")
    cli("read", "f.csv", "--demand", "d.csv", "--save", "r.json")
    edit("r.json", {"North": "ignore"}, {"South": 2})
    assert (
        cli("solve", "f.csv", "--demand", "d.csv", "--reading", "r.json", "--json", "--no-report").json["cost"] == 9200
    )
    assert eld.solve(eld.load_case("f.csv", reading="r.json", strict=True), demand="d.csv").cost == 9200
    assert cli("read", "f.csv", "--demand", 100, "--reading", "r.json").code == 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "line 1.*not JSON"),
        ('{"reading": [\n{"header": "a",}]}', "line 2.*not JSON"),
        ("{}", 'no list called "reading"'),
        ("[3]", "entry 1: an entry is written"),
        ('[{"header": "a", "meening": "pmin"}]', "nearest is 'meaning'"),
        ('[{"header": "a", "meaning": "cost_konst"}]', "entry 1: 'cost_konst'.*nearest is 'cost_const'"),
        ('[{"header": "a", "meaning": "-"}]', "entry 1: '-' is none"),
        ('[{"header": "z", "meaning": "ramp"}]', "entry 1 names 'z'"),
        ('[{"header": "a", "meaning": "cost_const", "scale": "1"}]', "must be a positive number"),
        ('[{"header": "a", "meaning": "cost_const", "scale": NaN}]', "must be a positive number"),
        ('[{"header": "a", "meaning": "cost_const", "table": "unit"}]', "nearest is 'units'"),
        ('[{"header": "a", "meaning": "pmin", "meaning": "pmax"}]', "given twice"),
        ('[{"header": "a", "meaning": "pmin"}, {"header": "a", "meaning": "ramp"}]', "entry 2.*entry 1 too"),
        ('{"reading": [], "decimal": ";"}', "must be . or ,"),
    ],
)
def test_a_faulty_file_is_named_with_the_place(cli, text, words):
    run = cli("solve", write("f.csv", LETTERED), "--demand", 300, "--reading", write("r.json", text))
    assert run.code == 2 and re.search(f"r.json.*{words}", run.err), run.err


def test_what_the_user_says_is_not_rescaled_by_size(tmp_path):
    path = write(tmp_path / "f.csv", "Unit,Least,Pmax,Heat rate,Fuel price\nAsh,0.4,200,9500,2\n")
    curves = eld.load_case(path, columns={"Least": "pmin", "Heat rate": "heat_linear"})._system.curves
    assert (curves.pmin[0], curves.cost_linear[0]) == (0.4, 9500)


def test_demand_columns_low_and_high_are_no_zones(cli):
    Path("case").mkdir()
    write("case/units.csv", "unit,pmax,cost_linear\nAsh,900,10\n")
    write("case/demand.csv", "period,low,high\n1,100,200\n2,120,260\n")
    for arguments in (["case"], ["case/units.csv", "--demand", "case/demand.csv"]):
        run = cli("solve", *arguments, "--no-report")
        assert "--columns high=demand_mw" in run.err and "zone" not in run.err
        assert cli("solve", *arguments, "--columns", "high=demand_mw", "--json", "--no-report").json["cost"] == 4600
