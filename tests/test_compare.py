"""`eld.compare` and `eld compare`."""

import copy
import json
import os
import pickle
import threading
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from scipy import stats

import eld_dispatch as eld
from eld_dispatch._model.comparison import rank
from eld_dispatch._solvers.search import trials

SMALL = {"runs": 4, "evaluations": 250}
OPTIMUM = 8234.0717  # of 3unit_valve


def random_points(fitness, count, seed):
    return np.random.default_rng(seed).uniform(*fitness.bounds.T, (count, len(fitness.bounds)))


def test_every_algorithm_gets_the_same_budget_and_any_number_of_cores_gives_one_table(monkeypatch):
    tables = []
    for cores in (1, 3):
        monkeypatch.setattr(trials, "core_count", lambda cores=cores: cores)
        result = eld.compare("3unit_valve", runs=4, evaluations=777, seed=5)
        tables.append(result.table.drop(columns="seconds"))
    assert tables[0].equals(tables[1])
    assert len(tables[0]) == 9 and set(result.runs.evaluations) == {777}
    assert result.least_cost == pytest.approx(OPTIMUM, abs=1e-3)
    by_name = result.runs.groupby("name", sort=False).cost
    assert tables[0]["std"].tolist() == pytest.approx(by_name.std().tolist())
    assert tables[0].mean_distance.tolist() == pytest.approx((by_name.mean() - OPTIMUM).tolist(), abs=1e-3)
    assert result.convergence.iloc[-1].tolist() == pytest.approx(by_name.median().tolist())
    assert tables[0].reconstruction.isna().to_dict().items() >= {"L-SHADE": True, "HSDE": False, "SPSO": False}.items()
    alone = eld.compare("3unit_valve", "l_shade", runs=4, evaluations=777, seed=5)
    assert alone.runs.cost.tolist() == result.runs.query("name == 'L-SHADE'").cost.tolist()


def test_an_optimiser_is_scored_on_what_it_evaluated_within_the_budget():
    seeds = []

    def in_populations(fitness, evaluations, seed):
        seeds.append(seed)
        for points in np.split(random_points(fitness, 1000, seed), 10):  # the third crosses the limit
            copy.deepcopy(fitness)(points)
            points[:] = 0
        return eld.solve("3unit_valve").units.p_mw

    def swallowing(fitness, evaluations, seed):
        points = random_points(fitness, 1000, seed)
        while True:
            for point in points:
                with suppress(BaseException):
                    fitness(point)

    result = eld.compare("3unit_valve", [in_populations, swallowing], in_process=True, **SMALL)
    fitness = eld.objective("3unit_valve")
    so_far = np.array([np.minimum.accumulate(fitness(random_points(fitness, 250, seed))) for seed in seeds])
    assert len(set(seeds)) == 4 and set(result.runs.evaluations) == {250}
    assert result.runs.cost.tolist() == pytest.approx(2 * so_far[:, -1].tolist())
    expected = np.median(so_far, axis=0)[result.convergence.index - 1]
    assert result.convergence.in_populations.tolist() == result.convergence.swallowing.tolist() == expected.tolist()


def test_an_optimiser_that_fails_loses_no_other_its_results():
    lock = threading.Lock()  # which cannot go to another process
    optimisers = {
        "raises": lambda fitness, evaluations, seed: (lock, fitness([300, 400, 150]), 1 / 0),
        "idle": lambda fitness, evaluations, seed: lock,
        "uncounted": lambda fitness, evaluations, seed: (lock, pickle.dumps(fitness)),
        "once": lambda fitness, evaluations, seed: (lock, fitness([300, 400, 150])),
    }
    result = eld.compare("3unit_valve", ["CDMDE", optimisers], **SMALL)
    assert result.table.feasible_runs.tolist() == [4, 0, 0, 0, 4]
    assert result.table.evaluations.tolist() == [250, 1, 0, 0, 1]
    for note, cause in zip(result.notes, ["ZeroDivisionError", "no point", "cannot be counted"], strict=True):
        assert "failed in 4 of 4 runs" in note and cause in note
    json.dumps(result.to_dict(), allow_nan=False)


def test_processes_give_the_same_runs_and_survive_a_crash():
    def with_global_generator(fitness, evaluations, seed):
        fitness(np.random.uniform(*fitness.bounds.T, (evaluations, 3)))  # noqa: NPY002

    state = np.random.get_state()[1].copy()  # noqa: NPY002
    here = eld.compare("3unit_valve", with_global_generator, in_process=True, runs=1, evaluations=9)
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002
    apart = eld.compare("3unit_valve", [lambda *_: os._exit(1), with_global_generator], runs=1, evaluations=9)
    assert apart.table.failed_runs.tolist() == [1, 0]
    assert apart.runs.cost[1] == here.runs.cost[0]


def test_runs_that_fail_the_audit_have_no_cost():
    units = {"unit": ["A", "B"], "pmin": 0, "pmax": 100, "cost_linear": [8.0, 9.0], "ramp_up": [100, 10]}
    case = eld.Case.from_frames(units, [100, 190])
    fixed = {"stuck": lambda f, *_: f([100, 0, 100, 90]), "ready": lambda f, *_: f([10, 90, 100, 90])}
    result = eld.compare(case, fixed, in_process=True, **SMALL)
    assert result.table.feasible_runs.tolist() == [0, 4] and result.runs.violation_mw[0] == pytest.approx(80)
    assert result.table.mean_distance["ready"] == pytest.approx(10, abs=1e-3)
    assert result.table.versus_first["ready"] == "better"
    assert result.convergence.stuck.isna().all()


def test_rank_tests():
    first, cheaper, alike = np.random.default_rng(0).normal([[100], [98], [100]], 1, (3, 20))
    ranking = rank([first, cheaper, alike])
    assert [standing.versus_first for standing in ranking.standings] == [None, "better", "level"]
    raw = [stats.mannwhitneyu(other, first).pvalue for other in (cheaper, alike)]
    assert [standing.p_value for standing in ranking.standings[1:]] == pytest.approx([2 * raw[0], raw[1]])
    assert ranking.p_value == pytest.approx(stats.kruskal(first, cheaper, alike).pvalue)
    rounding = rank([np.full(20, 1e6), np.full(20, 1e6 + 1e-9)])
    assert (rounding.p_value, rounding.standings[1].versus_first) == (1, "level")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"algorithms": ["CDMDE", "GA"]}, "'GA': there is no such algorithm; choose from CDMDE"),
        ({"algorithms": "RMDE"}, "too little is published"),
        ({"algorithms": []}, "is empty"),
        ({"algorithms": [3]}, "a name or a callable"),
        ({"algorithms": [lambda fitness: 0]}, "three arguments"),
        ({"evaluations": 0}, "--evaluations must be"),
        ({"runs": 1.5}, "--runs must be"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(eld.CaseError, match=message):
        eld.compare("3unit", **keywords)


def test_the_command(cli, tmp_path):
    arguments = ["compare", "3unit_valve", "--algorithms", "CDMDE,HSDE", "--runs", "4", "--evaluations", "250"]
    content = cli(*arguments, "--json", "--html", "page.html").json
    checked = eld.check("3unit_valve", content["algorithms"][1]["best_output_mw"])
    assert checked.cost == content["algorithms"][1]["best"]
    assert content["lower_bound"] <= content["least_cost"] <= content["algorithms"][1]["best"]
    assert content["algorithms"][1].keys() >= {"mean", "worst", "std", "evaluations", "feasible_runs", "seconds"}
    book = openpyxl.load_workbook(tmp_path / "3unit_valve_compare.xlsx")
    assert [cell.value for cell in book["Algorithms"][3][:2]] == [
        "HSDE (reconstructed)",
        content["algorithms"][1]["best"],
    ]
    assert "HSDE (reconstructed)" in (tmp_path / "page.html").read_text(encoding="utf-8")
    shown = cli(*arguments, "--no-report").out
    assert "HSDE*" in shown and f"{content['algorithms'][1]['mean']:,.2f}" in shown


def test_an_infeasible_case_is_not_searched(cli):
    run = cli("compare", "3unit", "--demand", "5000", "--html", "page.html")
    assert run.code == 3 and "Nothing was run" in run.out


def test_plots_hold_the_runs():
    result = eld.compare("3unit_valve", "CDMDE,SPSO", **SMALL)
    assert [trace.name for trace in result.plot().data] == ["CDMDE", "SPSO (reconstructed)"]
    assert list(result.plot("box").data[1].y) == result.runs.cost[4:].tolist()


def test_too_few_runs_are_not_called_level():
    def outcome(runs, rivals):
        return rank([np.full(runs, 1.0), *[np.full(runs, 2.0)] * rivals]).standings[1].versus_first

    # Even a clean sweep has p = 2 / C(2n, n), times the rivals: 0.1 at 3 runs, 0.029 at 4, 0.0079 at 5.
    assert [outcome(2, 1), outcome(3, 1), outcome(4, 1)] == ["too few runs", "too few runs", "worse"]
    assert [outcome(5, 8), outcome(6, 8)] == ["too few runs", "worse"]
    few = eld.compare("3unit", algorithms=["CDMDE", "DE"], runs=1, evaluations=400)
    assert "too few runs to tell the algorithms apart: that takes at least --runs 4" in few._report("terminal").verdict
