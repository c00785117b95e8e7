import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from reference import CASES


def test_solve_prints_and_writes_a_report(cli):
    run = cli("solve", CASES / "3unit.xlsx")
    assert run.code == 0 and "8,194.356121" in run.out
    assert cli("check", "3unit", "3unit_dispatch.xlsx").code == 0


def test_json_has_the_documented_keys(cli):
    run = cli("solve", "3unit", "--json", "--no-report", "--demand", 900, "--seed", 4)
    keys = {"case", "method", "status", "cost", "lower_bound", "gap", "violation_mw", "seconds", "seed", "notes"}
    assert keys <= set(run.json)
    assert set(run.json["search"]) == {"runs", "best", "mean", "worst", "std", "evaluations", "seconds"}
    assert {"period", "demand_mw", "loss_mw", "marginal_price", "output_mw"} <= set(run.json["periods"][0])
    assert sum(run.json["periods"][0]["output_mw"].values()) == pytest.approx(900)
    assert not list(Path().iterdir())
    Path("out.json").write_text(json.dumps(run.json))
    assert cli("check", "3unit", "out.json", "--demand", 900).code == 0


def test_infeasible_demand_exits_3(cli):
    run = cli("solve", "3unit", "--demand", 1250, "--json")
    assert (run.code, run.json["status"], run.json["cost"]) == (3, "infeasible", None)
    assert "50 MW more" in run.err


def test_check_exits_3_on_a_violation(cli):
    Path("d.csv").write_text("unit,p_mw\n3,50\n1,600\n2,190\n")
    run = cli("check", "3unit", "d.csv", "--json")
    assert (run.code, run.json["violation_mw"], run.json["violations"][0]["constraint"]) == (3, 10, "power balance")


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "nothing.xlsx"],
        ["solve", "."],
        ["solve", "3unit", "--demand", "nan"],
        ["solve", "3unit", "--runs", "0"],
        ["solve", "3unit", "--method", "magic"],
        ["solve", "3unit", "--gap", "nan"],
        ["solve", "3unit", "--time-limit", "-1"],
        ["solve", "3unit", "--out", "r.txt"],
        ["check", "3unit", "nothing.csv"],
        ["convert", "3unit", "out.csv"],
        ["convert", "3unit", "no/such/folder"],
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, arguments):
    run = cli(*arguments)
    assert (run.code, run.out, list(Path().iterdir())) == (2, "", [])
    assert run.err.startswith("Error: ")


def test_the_input_is_never_written_over(cli):
    shutil.copy(CASES / "3unit.xlsx", "c.xlsx")
    Path("link.xlsx").symlink_to("c.xlsx")
    assert cli("solve", "c.xlsx", "--out", "link.xlsx").code == cli("convert", "c.xlsx", "c.xlsx").code == 2
    assert Path("c.xlsx").read_bytes() == (CASES / "3unit.xlsx").read_bytes()


def test_an_unwritable_report_still_prints_the_result(cli):
    run = cli("solve", "3unit", "--out", "missing/r.xlsx")
    assert run.code == 2 and "8,194.356121" in run.out and "could not be written" in run.err


def test_a_lone_table_needs_a_demand_and_its_names_are_not_markup(cli, units):
    pd.DataFrame(units | {"unit": ["[/bold]", "\x1b[2Jx", "c"]}).to_csv("fleet.csv", index=False)
    assert "--demand" in cli("solve", "fleet.csv").err
    run = cli("solve", "fleet.csv", "--demand", 500)
    assert run.code == 0 and "[/bold]" in run.out and "\x1b" not in run.out


def test_cases_and_version(cli):
    assert len(cli("cases").out.strip().splitlines()) >= 13
    assert cli("--version").out.startswith("eld-dispatch 0.")


def test_help_imports_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "eld_dispatch", "--help"], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported and not imported & {"numba", "pandapower", "pandas", "scipy"}


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_the_search(tmp_path):
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from eld_dispatch._solvers import search; from eld_dispatch._cli.app import main\n"
        "original = search.search\n"
        "search.search = lambda *given: print('started', flush=True) or original(*given)\n"
        "main('solve 140unit --method cdmde --runs 50 --generations 1000000'.split())"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=-1, stderr=-1, text=True, cwd=tmp_path) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in errors, list(tmp_path.iterdir())) == (130, False, [])


def test_an_unforeseen_end_of_file_is_not_taken_for_the_users_abort(cli, monkeypatch):
    def cut_short():
        raise EOFError("Ran out of input")

    monkeypatch.setattr("eld_dispatch._cli.case_files.bundled_cases", cut_short)
    with pytest.raises(RuntimeError, match="Ran out of input") as raised:
        cli("cases")
    assert isinstance(raised.value.__cause__, EOFError)
