"""Ranks over several cases, and their tables."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import eld_dispatch as eld
from eld_dispatch._model.comparison import rank
from eld_dispatch._model.comparison_set import friedman
from eld_dispatch._writers.latex import escaped

SMALL = {"runs": 4, "evaluations": 300}
AWKWARD = r"[*G_WO 5% & #1 {$x^2} ~\input <é α 中> --"


def test_each_case_has_the_runs_that_it_has_alone_and_the_ranks_follow_from_them():
    low = eld.load_case("3unit_valve").with_demand(600)
    algorithms = "CDMDE,DE,SPSO"
    study = eld.compare(["3unit_valve", low, "3unit"], algorithms, **SMALL)
    assert list(study.cases) == ["3unit_valve", "3unit_valve 2", "3unit"]
    assert study.cases["3unit_valve 2"].runs.cost.equals(eld.compare(low, algorithms, **SMALL).runs.cost)
    means = study.runs.pivot_table("cost", "case", "name")[study.ranks.index].round(3)
    assert study.ranks.mean_rank.tolist() == pytest.approx(means.rank(axis=1).mean().tolist())
    assert study.friedman_p == pytest.approx(stats.friedmanchisquare(*means.T.to_numpy()).pvalue)
    optimum = study.runs.case.map({name: own.least_cost for name, own in study.cases.items()})
    reached = (study.runs.cost <= optimum * (1 + 1e-6)).groupby(study.runs.name).sum()
    assert study.ranks.optimal_runs.to_dict() == reached.to_dict() and 0 < reached.sum() < 36
    assert list(study.plot().data[0].y) == study.ranks.mean_rank.tolist()


@pytest.mark.parametrize("seed", range(3))
def test_wins_ties_and_losses_of_known_runs(seed, tmp_path):
    random = np.random.default_rng(seed)
    cases = {f"c{mw}": eld.load_case("3unit").with_demand(mw) for mw in (500, 600, 700, 800)}
    shifts = random.choice([-50, 0, 50], (2, 4))
    spread = 20_000 + np.arange(8.0)
    rows = [("first", case, cost) for case in cases for cost in spread]
    for name, own in zip("AB", shifts, strict=True):
        rows += [(name, case, cost + shift) for case, shift in zip(cases, own, strict=True) for cost in spread]
    pd.DataFrame(rows, columns=["algorithm", "case", "cost"]).to_csv(tmp_path / "runs.csv")
    ranks = eld.compare(cases, tmp_path / "runs.csv").ranks
    expected = [[(own < 0).sum(), (own == 0).sum(), (own > 0).sum()] for own in shifts]
    assert ranks.loc[["A", "B"], ["wins", "ties", "losses"]].to_numpy().tolist() == expected
    assert ranks.mean_rank.tolist() == pd.DataFrame([[0] * 4, *shifts]).rank().mean(axis=1).tolist()


def test_the_test_over_cases():
    # By hand: rank sums of 4, 8 and 12 give 12 / (4·3·4) · 224 − 3·4·4 = 8, and p = exp(−8 / 2).
    assert friedman(np.tile([1.0, 2, 3], (4, 1))) == ("Friedman", pytest.approx(8), pytest.approx(np.exp(-4)))
    assert friedman(np.array([[2.0, 1]] * 6 + [[1.5, 1.5]])) == ("sign", 6, 2 / 2**6)
    assert [friedman(np.full((3, count), 2.0)).p_value for count in (2, 3)] == [1, 1]
    assert friedman(np.ones((1, 3))) is friedman(np.ones((3, 1))) is None


def test_samples_of_different_sizes():
    first, few = np.arange(30.0) + 100, np.arange(3.0)
    standing = rank([first, few]).standings[1]
    assert (standing.versus_first, standing.p_value) == ("better", pytest.approx(stats.mannwhitneyu(few, first).pvalue))
    assert rank([first, few[:1]]).standings[1].versus_first == "too few runs"


def test_the_command_with_both_repairs(cli, tmp_path):
    arguments = ("compare", "3unit_valve", "3unit", "--algorithms", "DE,HSDE", "--runs", 2, "--evaluations", 100)
    content = cli(*arguments, "--repair", "plain,valve", "--json", "--html", "page.html", "--latex", "t.tex").json
    assert [case["case"] for case in content["cases"]] == ["3unit_valve", "3unit"]
    assert list(content["ranks"]) == ["DE", "DE + valve", "HSDE", "HSDE + valve"]
    assert sum(content["ranks"].values()) == 10
    book = pd.read_excel(tmp_path / "study_compare.xlsx", sheet_name=None)
    assert book["Ranks"]["Mean rank"].tolist() == list(content["ranks"].values())
    costs = [cost for case in content["cases"] for own in case["algorithms"] for cost in own["costs"]]
    assert book["Runs"]["Cost ($/h)"].tolist() == pytest.approx(costs)
    assert "3unit_valve: convergence" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert f"DE + valve & {content['ranks']['DE + valve']:.2f} &" in (tmp_path / "t.tex").read_text()
    assert "Friedman ranks over 2 cases" in cli(*arguments, "--no-report").out


@pytest.mark.parametrize(("demand", "ranked"), [(1500, 1), (50_000, 0)])
def test_an_infeasible_case_is_not_ranked(cli, demand, ranked):
    effort = ("--algorithms", "DE", "--runs", 1, "--evaluations", 50, "--gap", 0.05)
    run = cli("compare", "3unit", "13unit", "--demand", demand, *effort, "--latex", "t.tex")
    assert run.code == 3 and "3unit is infeasible, and is not ranked" in run.out
    assert f"Friedman ranks over {ranked} case" in run.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("3unit", "3unit"), "the same case as 3unit"),
        (("3unit", "10unit_commit"), "cannot choose which units run"),
        (("3unit", "--latex", "tables.txt"), "must end in .tex"),
    ],
)
def test_refusals_come_before_any_run(cli, arguments, message):
    run = cli("compare", *arguments, "--evaluations", 10**9)
    assert run.code == 2 and message in run.err


def test_special_characters_stay_text():
    assert escaped("a_b 5% R&D #1 {$}") == r"a\_b 5\% R\&D \#1 \{\$\}"
    assert escaped(r"\x~^<|") == r"\textbackslash{}x\textasciitilde{}\textasciicircum{}\textless{}\textbar{}"
    assert escaped("[1]\n\n--é α中") == r"{[}1{]} -{}-\'{e} $\alpha${[}U+4E2D{]}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no pdflatex")
def test_the_latex_compiles_alone_and_as_input(tmp_path):
    every_character = "".join(map(chr, [*range(0x250), *range(0x370, 0x3D0), *range(0x2010, 0x2020), 0x20AC, 0x2212]))
    study = eld.compare({AWKWARD: "3unit", "_": "3unit_valve"}, {AWKWARD: "DE", "*": "HSDE"}, **SMALL)
    study.to_latex(tmp_path / "tables.tex")
    body = " ".join(map(escaped, every_character)) + r"\input{tables}\typeout{After}"
    (tmp_path / "paper.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    for name in ("tables", "paper"):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", name]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=False)
        assert done.returncode == 0, done.stdout
    assert "After" in done.stdout
