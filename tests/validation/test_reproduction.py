from pathlib import Path

import openpyxl
import pytest

from eld_dispatch.cdmde._settings import VARIANTS
from eld_dispatch.validation import _outputs, _quick, _trials, quick_check, run_study


def test_the_engine_reproduces_the_paper(cli):
    run = cli("validate", "--json")
    assert (run.code, run.json["passed"], len(run.json["functions"])) == (0, True, 19)


@pytest.mark.parametrize("ablation", ["NCDMDE", "NMCDE"])
def test_it_fails_without_the_cauchy_factor_or_the_centre_crossover(cli, monkeypatch, ablation):
    monkeypatch.setitem(VARIANTS, "CDMDE", VARIANTS[ablation])
    run = cli("validate", "--runs", 2)
    assert run.code == 1 and "FAILED" in run.out
    assert quick_check(["f1", "f3", "f18"], runs=2)["disagreements"] == ["f1", "f3", "f18"]


def test_basic_de_matches_the_paper_and_wins_once_the_optimum_is_shifted(tmp_path):
    tables = run_study(tmp_path, ["f1", "f4", "f13"], dimensions=[20], algorithms=["de", "cdmde"], runs=4)["tables"]
    assert [row["within_factor_10"] for row in tables["Comparison"] if row["algorithm"] == "DE"] == [True] * 3
    sphere = {row["algorithm"]: row["mean"] for row in tables["Shifted"] if row["function"] == "f1"}
    assert sphere["DE"] < 1e-15 and sphere["CDMDE"] > 1


@pytest.fixture
def tables_only(monkeypatch):
    """Leaves out the slow parts of a study that other tests cover."""
    monkeypatch.setattr(_quick, "DISPATCH_BEST", {})
    monkeypatch.setattr(_outputs, "write_plots", lambda *given: [])


def test_the_rivals_match_their_published_columns_and_are_labelled(cli, tables_only):
    arguments = ["validate", "--full", "--functions", "f1,f3,f14", "--dimensions", 20, "--runs", 3]
    arguments += ["--algorithms", "sps_de,hsde,l-shade,cdmde"]
    tables = cli(*arguments, "--json").json["tables"]
    summary = {(row["algorithm"], row["optimum"]): row for row in tables["Rival summary"]}
    assert summary["SPS_DE", "as published"]["agrees_with_paper"] == 3
    assert [row["verdict"] for row in tables["Rivals"] if row["algorithm"] == "HSDE"][:2] == ["agrees"] * 2
    assert summary["L-SHADE", "as published"]["agrees_with_paper"] is None
    assert summary["L-SHADE", "shifted"]["worse_than_cdmde"] == 0 < summary["L-SHADE", "shifted"]["better_than_cdmde"]
    for row in [*tables["Rivals"], *tables["Shifted"], *tables["Rival summary"]]:
        assert bool(row["reconstruction"]) == (row["algorithm"] in ("SPS_DE", "HSDE"))


def test_the_38_unit_comparison_is_run_again(cli, tables_only):
    arguments = ["--functions", "f8", "--dimensions", 20, "--runs", 2, "--algorithms", "spso,de"]
    run = cli("validate", "--full", *arguments)
    assert "SPSO (reconstructed from memory)" in run.out and "RMDE is only quoted" in run.out
    assert "Functions judged: 0." in run.out  # CDMDE was not run
    header, *rows = openpyxl.load_workbook("validation_study/study.xlsx")["38 units"].values
    swarm, exact = (dict(zip(header, row, strict=True)) for row in rows)
    assert (swarm["reconstruction"], swarm["feasible runs"]) == ("reconstructed from memory", 2)
    assert (exact["algorithm"], exact["best"]) == ("λ-logic", pytest.approx(9417235.79, abs=0.01))
    assert exact["best"] < swarm["best"] < swarm["worst"] < swarm["paper best"]


def test_an_interrupted_study_resumes_to_the_same_result(cli, monkeypatch):
    arguments = ["validate", "--full", "--functions", "f8,f19", "--dimensions", "20", "--runs", 3, "--json"]
    whole = cli(*arguments).json
    journal = Path("validation_study/runs.jsonl")
    journal.write_bytes(journal.read_bytes()[:-20])
    repeated, original = [], _trials._one_run
    monkeypatch.setattr(_trials, "_one_run", lambda *given: repeated.append(given) or original(*given))
    assert cli(*arguments).json == whole
    assert len(repeated) == 1
    assert {"Comparison", "Improvement", "Operator ranks", "Shifted"} <= set(
        openpyxl.load_workbook(whole["files"][0]).sheetnames
    )
    assert all(Path(file).read_bytes().startswith(b"\x89PNG") for file in whole["files"][1:])


@pytest.mark.parametrize(
    "arguments", [["--functions", "f20"], ["--full", "--dimensions", "x"], ["--algorithms", "DE"], ["--runs", "0"]]
)
def test_bad_options(cli, arguments):
    assert (cli("validate", *arguments).code, list(Path().iterdir())) == (2, [])
