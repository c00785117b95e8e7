"""The quick check against the paper."""

from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any

from .._api.solving import solve
from .._model import Progress
from .._readers.bundled import bundled_cases
from ._functions import FUNCTIONS
from ._published import DISPATCH_BEST
from ._statistics import RULE
from ._tables import Row, result_row
from ._trials import Experiment, chosen, run_trials

PAPER_DIMENSION = 20


def quick_check(
    functions: Iterable[str] | None = None,
    *,
    runs: int = 10,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """CDMDE on the test functions at D = 20 and the paper's dispatch cases: what `eld validate --json` prints."""
    experiments = [Experiment(name, PAPER_DIMENSION, "CDMDE") for name in chosen("functions", functions, FUNCTIONS)]
    curves = run_trials(experiments, runs, seed, progress, executor=executor)
    return judged([result_row(experiment, curves) for experiment in experiments], runs, seed, progress)


def judged(rows: list[Row], runs: int, seed: int, progress: Progress | None) -> dict[str, Any]:
    """It passes if both dispatch results are met, and at most 2 functions in 19 are worse than the paper."""
    dispatch = []
    for name, paper_best in DISPATCH_BEST.items():
        best = solve(bundled_cases()[name], method="cdmde", runs=30, seed=seed, progress=progress).cost
        met = best is not None and round(best, 6) <= paper_best
        verdict = "worse" if not met else "agrees" if round(best or 0, 6) == paper_best else "better"
        dispatch.append({"case": name, "best": best, "paper_best": paper_best, "verdict": verdict})
    worse = [row["function"] for row in rows if row["verdict"] == "worse"]
    shown = ("function", "dimension", "mean", "std", "paper_mean", "paper_std", "verdict")
    return {
        "passed": len(worse) <= 2 * len(rows) // 19 and all(row["verdict"] != "worse" for row in dispatch),
        "rule": RULE,
        "runs": runs,
        "seed": seed,
        "disagreements": worse,
        "functions": [{name: row[name] for name in shown} for row in rows],
        "dispatch": dispatch,
    }
