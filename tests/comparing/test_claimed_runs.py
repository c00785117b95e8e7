"""Runs made elsewhere. The optimum of 3unit is 8194.3561."""

import pandas as pd
import pytest

import eld_dispatch as eld


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "theirs.csv").write_text(text)
        return tmp_path / "theirs.csv"

    return write


def test_an_impossible_cost_is_flagged_and_ranks_last(cli, table):
    table("algorithm,cost,evaluations\n" + "false,8190.5,9000\n" * 5 + "true,8200.25,\n" * 3)
    arguments = ("compare", "3unit", "--algorithms", "DE,theirs.csv", "--runs", 4, "--evaluations", 2000)
    content = cli(*arguments, "--json", "--html", "page.html").json
    ours, false, true = content["algorithms"]
    assert ours["mean_rank"] < true["mean_rank"] < false["mean_rank"]
    assert (false["best"], false["impossible_runs"], false["claimed_costs"]) == (None, 5, [8190.5] * 5)
    assert (true["mean"], true["runs"], true["evaluations"]) == (8200.25, 3, None)
    assert content["least_cost"] == pytest.approx(8194.3561, abs=1e-4)
    assert "theirs.csv, cell B2" in content["notes"][0] and "9,000 evaluations" in content["notes"][1]
    assert "false claims an impossible cost in 5 runs" in cli(*arguments, "--no-report").out


@pytest.mark.parametrize(
    ("cost", "optimal", "impossible"),
    [
        *((rounded, 1, 0) for rounded in ("8194.36", "8194.35", "8194.4", "8194")),
        *((below, 0, 1) for below in ("8194.34", "8194.30", "8194.00", "8193", "8.19e3", "0")),
        *((above, 0, 0) for above in ("8194.37", "8194.40", "8195", "NaN")),
    ],
)
def test_rounding_is_told_from_a_false_claim(table, cost, optimal, impossible):
    row = eld.compare("3unit", table(f"run,cost\n1,{cost}\n")).table.loc["theirs"]
    assert (row.optimal_runs, row.impossible_runs) == (optimal, impossible)


def test_a_factor_in_the_header_is_applied(table):
    row = eld.compare("3unit", table("run,Cost (×10^3 $/h)\n1,8.19436\n2,8.19430\n3,8.25\n")).table.loc["theirs"]
    assert (row.optimal_runs, row.impossible_runs, row.worst) == (1, 1, pytest.approx(8250))


def test_a_claim_between_a_loose_bound_and_the_best_dispatch_stands(table, monkeypatch):
    loose = eld.solve("3unit", method="exact", gap=0.05)._solution.with_bound(8000.0)
    monkeypatch.setattr("eld_dispatch._api.contesting.solve_system", lambda *_: loose)
    result = eld.compare("3unit", table("cost,time (min)\n8100.25,2\n"))
    assert (result.status, result.table.best["theirs"], result.least_cost) == ("optimal", 8100.25, loose.cost)
    assert result.runs.seconds.isna().all() and "not used: time (min)" in result.notes[0]


def test_layouts(table, tmp_path):
    wide = eld.compare("3unit", table("Run;GA;PSO\n1;8200,5;8300,5\n2;inf;\n"))
    assert wide.table[["runs", "feasible_runs", "best"]].to_numpy().tolist() == [[2, 1, 8200.5], [1, 1, 8300.5]]
    marked = eld.compare("3unit", table("Cost ($/h),feasible,violation_mw\n8200,no,0\n8201,yes,0.1\n8202,yes,0\n"))
    assert marked.runs.cost.dropna().tolist() == [8202]
    ours = eld.compare(["3unit", "3unit_valve"], "DE,SPSO", runs=2, evaluations=50)
    ours.runs.to_csv(tmp_path / "ours.csv")
    again = eld.compare(["3unit_valve", "3unit"], tmp_path / "ours.csv")
    assert again.table["mean"].to_dict() == pytest.approx(ours.table["mean"].to_dict())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("algorithm,cost\n", "there are no runs"),
        ("algorithm,best,mean\nGA,1,2\n", "no column named cost"),
        ("algorithm,cost\nGA,cheap\n", "cell B2: the cost of a run is not a finite number"),
        ("algorithm,cost\n,8200\n", "cell A2: the algorithm's name is empty"),
        ("cost,fitness\n1,2\n", "both give the cost"),
        ("run,cost\n1,9000\n1,8200\n", "cell A3: run 1 of theirs is also in cell A2"),
        (",GA,PSO\n1,8200,8300\nMean,8200,8300\n", "'Mean' is a summary"),
        ("8200\n8300\n", "'8200' is not the name of an algorithm"),
        ("case,cost\n13unit,18000\n", "has no run of 3unit; it has runs of 13unit"),
    ],
)
def test_bad_tables(table, text, message):
    with pytest.raises(eld.CaseError, match=message):
        eld.compare("3unit", table(text))


def test_several_cases_need_a_column_of_cases(table):
    with pytest.raises(eld.CaseError, match="needs a column named case"):
        eld.compare(["3unit", "3unit_valve"], table("cost\n8300\n"))


def test_the_table_is_never_written_over(cli, tmp_path):
    pd.DataFrame({"cost": [8200.5]}).to_excel(tmp_path / "runs.xlsx")
    run = cli("compare", "3unit", "--algorithms", "runs.xlsx", "--out", "runs.xlsx")
    assert run.code == 2 and "input file" in run.err
    with pytest.raises(eld.CaseError, match="input file"):
        eld.compare("3unit", "runs.xlsx").to_excel("runs.xlsx")
    assert cli("compare", "3unit", "--algorithms", "runs.xlsx").code == 0
