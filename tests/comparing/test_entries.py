"""Settings, optimisers in files, and what an optimiser can see."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import eld_dispatch as eld
from eld_dispatch._api.entries import named_entries
from eld_dispatch.cdmde._algorithms import run_algorithm
from eld_dispatch.cdmde._random import new_stream

SOURCE = """
from __future__ import annotations
import dataclasses, os
import numpy as np
print("loading")

@dataclasses.dataclass
class Share:
    value: float

def along(fitness, evaluations, seed, share=0.5, crash_on=None):
    print("running")
    if seed == crash_on:
        os._exit(1)
    low, high = fitness.bounds.T
    fitness(low + Share(share).value * (high - low))

def raises(fitness, evaluations, seed):
    return np.zeros(2)[5]

if __name__ == "__main__":
    raise SystemExit("run as a script")
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "my.py").write_text(SOURCE)
    (tmp_path / "broken.py").write_text("x = 1\nimport no_such_module\n")
    return tmp_path / "my.py"


def seeds_of(runs):
    seeds = []
    eld.compare("3unit", lambda fitness, evaluations, seed: seeds.append(seed), runs=runs, in_process=True)
    return seeds


def test_an_algorithms_own_values_change_nothing_and_others_do():
    same = "DE,DE:F=0.5:cr=0.9:Pr=1:population=40,SPS_DE,SPS_DE:F=0.5:CR=0.3,CDMDE,L-SHADE"
    other = "DE:F=0.7,DE:CR=0.2,DE:Pr=0.5,DE:population=9,SPS_DE:F=0.9,SPS_DE:CR=1,CDMDE:F=0.5,L-SHADE:population=9"
    best = eld.compare("13unit", [same, other], runs=1, evaluations=600, gap=0.05).table.best
    assert (best["DE"], best["SPS_DE"]) == (best["DE:F=0.5:CR=0.9:Pr=1:population=40"], best["SPS_DE:F=0.5:CR=0.3"])
    assert best.nunique() == len(best) - 2 == 12


@pytest.mark.parametrize("name", ["DE", "SPS_DE"])
def test_f_and_cr_mean_what_they_say(name):
    def generations(tuning):
        seen = []

        def flat(points, fitness, stream):
            seen.append(points.copy())
            fitness[:] = 0

        run_algorithm(name, flat, (np.zeros(5), np.ones(5)), [16], new_stream(0), population=8, tuning=tuning)
        members, trials = np.concatenate(seen).reshape(2, 8, 5)
        return (trials[:, None] == members).sum(axis=2).max(axis=1)  # coordinates shared with the nearest member

    assert generations({"F": 0, "CR": 1}).tolist() == [5] * 8  # each trial is a copy of a donor
    assert generations({"F": 0.37, "CR": 0}).tolist() == [4] * 8  # only the forced coordinate changes


@pytest.mark.parametrize(
    ("algorithms", "message"),
    [
        ("DE:G=1", "no setting 'G'; it has F, CR, Pr, population"),
        ("SPSO:F=1", "no setting 'F'; it has population"),
        ("DE:CR=1.5", "CR must be a number from 0 to 1"),
        ("DE:F=nan", "F must be a number"),
        ("DE:population=7.5", "a whole number"),
        ("DE:F=1:f=2", "F is given twice"),
        ("DE:F", "is not SETTING=VALUE"),
        ("DE:F=0.5,CR=0.3", "settings follow their algorithm after colons"),
        ("my.py", "name its function too"),
        ("my.py:alone", "no function 'alone'; it has along, raises"),
        ("my.py:along:step=1", "no setting 'step'; it has share, crash_on"),
        ("absent.py:f", "absent.py: cannot be read"),
        ("broken.py:f", r"No module named 'no_such_module' \(broken.py, line 2\)"),
    ],
)
def test_bad_entries(mine, algorithms, message):
    with pytest.raises(eld.CaseError, match=message):
        eld.compare("3unit", algorithms)


def test_a_files_optimiser_runs_in_processes_and_a_crash_loses_only_its_own_run(mine):
    entry = f"my.py:along:share=0.25:crash_on={seeds_of(2)[0]}"
    command = ["compare", "3unit", "--algorithms", entry, "--runs", "2", "--json", "--no-report"]
    done = subprocess.run([sys.executable, "-m", "eld_dispatch", *command], capture_output=True, text=True, check=True)
    fitness = eld.objective("3unit")
    expected = fitness(fitness.bounds @ [0.75, 0.25])
    assert json.loads(done.stdout)["algorithms"][0]["costs"] == [None, pytest.approx(expected)]
    assert "running" in done.stderr


def test_a_worker_needs_no_copy_of_the_file(mine):
    packed = pickle.dumps(named_entries("my.py:along:share=1", ())["along:share=1"].optimiser)
    mine.unlink()
    seen = []
    pickle.loads(packed)(type("Fitness", (), {"bounds": np.array([[1, 7]]), "__call__": seen.append})(), 1, 0)
    assert seen == [7]


def test_errors_and_nan_fail_only_their_own_runs(mine):
    unlucky = seeds_of(3)[1]
    point = [300, 400, 150]
    optimisers = {
        "raises": "my.py:raises",
        "returns": lambda fitness, _, seed: (fitness(point), np.nan if seed == unlucky else 0.0),
        "passes": lambda fitness, _, seed: fitness([np.nan, 1, 1] if seed == unlucky else point),
        "padded": lambda fitness, *_: np.append(np.full(9, np.nan), fitness(point)),  # a history, and no answer
    }
    result = eld.compare("3unit", ["DE", optimisers], runs=3, evaluations=50, in_process=True)
    assert result.table.feasible_runs.tolist() == [3, 0, 2, 2, 3]
    causes = ["size 2 (my.py, line 19)", "1 of 3 runs: it returned NaN", "x holds NaN"]
    assert all(cause in note for cause, note in zip(causes, result.notes, strict=True))


def test_the_coefficients_give_the_cost_and_the_ripple_is_zero_at_the_valve_points(units):
    more = {"valve_amp": [300, 0, 150], "valve_freq": [0.035, 0, 0.063], "fuel_price": [1.5, 2, 3], "cost_om": 4}
    zones = pd.DataFrame({"unit": ["River"] * 2, "low": [200, 90], "high": [220, 110]})
    fitness = eld.objective(eld.Case.from_frames(units | more, [500, 700], zones=zones))
    own = pd.DataFrame(fitness.coefficients)
    for point in fitness.repair(np.random.default_rng(0).uniform(*fitness.bounds.T, (5, 6))):
        p = point[own.variable]
        ripple = abs(own.valve_amp * np.sin(own.valve_freq * (own.pmin - p)))
        assert (own.cost_const + own.cost_linear * p + own.cost_quad * p**2 + ripple).sum() == pytest.approx(
            fitness(point)
        )
    expected = [[100, 189.76, 279.52, 369.28], [], [20, 69.87, 119.73]]
    assert [points.round(2).tolist() for points in fitness.valve_points] == expected * 2
    assert [rows.tolist() for rows in fitness.zones] == [[], [[90, 110], [200, 220]], []] * 2
    assert fitness.demand_mw.tolist() == [500, 700]
