"""The paper's whole study with its rivals, and the same functions with their optimum shifted."""

import os
from collections.abc import Collection, Iterable
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from .._api.case import load_case
from .._api.comparing import compare
from .._api.solving import solve
from .._model import CaseError
from .._model.options import Progress, require_whole
from .._readers.bundled import bundled_cases
from ..cdmde._algorithms import ALGORITHMS
from ..cdmde._settings import VARIANTS
from ._functions import FUNCTIONS
from ._published import BEST_ON_38_UNITS, LAMBDA_LOGIC, RIVAL_NOTES
from ._quick import PAPER_DIMENSION, judged
from ._tables import RIVALS, Row, study_tables
from ._trials import Experiment, chosen, run_trials

_MAIN_ALGORITHMS = ("CDMDE", "DE", "SPS_DE", "HSDE", "L-SHADE")
_PAPERS_VARIANTS = [name for name in VARIANTS if not ALGORITHMS[name].is_ours]
# The paper has the swarms on 38 units only.
_DEFAULT_ALGORITHMS = tuple(dict.fromkeys([*_MAIN_ALGORITHMS, *_PAPERS_VARIANTS]))

_POPULATION, _EVALUATIONS = 40, 120_000  # the paper's for CDMDE; the swarms' own are not known
_FIGURES = ("best", "mean", "worst", "std", "feasible_runs")


def run_study(
    folder: str | os.PathLike[str],
    functions: Iterable[str] | None = None,
    *,
    dimensions: Iterable[int] | None = None,
    algorithms: Iterable[str] | None = None,
    runs: int = 30,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Write study.xlsx and plots into the folder, reusing the runs that it already holds.

    Returns what `quick_check` does, with the study's `tables`, `notes` on them and the `files` written.
    """
    from ._outputs import write_plots, write_workbook

    named = None if algorithms is None else chosen("algorithms", algorithms, ALGORITHMS)
    experiments, home = _plan(functions, dimensions, named), Path(folder)
    require_whole("runs", runs, 1, 10_000)
    try:
        home.mkdir(parents=True, exist_ok=True)
        curves = run_trials(experiments, runs, seed, progress, home / "runs.jsonl", executor)
    except OSError as error:
        raise CaseError(f"{home}: the study cannot be kept here: {error.strerror}") from None
    tables = study_tables(curves)
    if on_38_units := _on_38_units(named or ALGORITHMS, runs, seed, executor, progress):
        tables["38 units"] = on_38_units
    rows = [
        row
        for row in tables.get("Comparison", [])
        if (row["algorithm"], row["dimension"]) == ("CDMDE", PAPER_DIMENSION)
    ]
    result = judged(rows, runs, seed, progress) | {"tables": tables, "notes": list(RIVAL_NOTES)}
    files = [write_workbook(result, home / "study.xlsx"), *write_plots(curves, tables, home)]
    return result | {"files": [str(file) for file in files]}


def _plan(
    functions: Iterable[str] | None, dimensions: Iterable[int] | None, algorithms: list[str] | None
) -> list[Experiment]:
    """As in the paper, CDMDE's ablations stay at the first dimension, unless the algorithms are chosen."""
    sizes = [PAPER_DIMENSION, 50, 100] if dimensions is None else list(dict.fromkeys(dimensions))
    for size in sizes or [0]:
        require_whole("dimensions", size, 2, 10_000)
    names = chosen("functions", functions, FUNCTIONS)
    variants = algorithms or _DEFAULT_ALGORITHMS
    plain = [
        Experiment(name, int(size), variant)
        for size in sizes
        for name in names
        for variant in variants
        if size == sizes[0] or variant in _MAIN_ALGORITHMS or algorithms is not None
    ]
    also_shifted = {*_MAIN_ALGORITHMS, *RIVALS}
    return plain + [e._replace(shifted=True) for e in plain if e.dimension == sizes[0] and e.algorithm in also_shifted]


def _on_38_units(
    algorithms: Collection[str], runs: int, seed: int, executor: Executor | None, progress: Progress | None
) -> list[Row]:
    """The paper's table, run again: those of its algorithms that are chosen, on CDMDE's repair, and then λ-logic."""
    names = [name for name in BEST_ON_38_UNITS if name in algorithms]
    if not names:
        return []
    case = load_case(bundled_cases()["38unit"])
    compared = compare(
        case,
        names,
        runs=runs,
        evaluations=_EVALUATIONS,
        population=_POPULATION,
        seed=seed,
        executor=executor,
        progress=progress,
    )
    rows = [
        _row(found["name"], ALGORITHMS[found["name"]].reconstruction, found)
        for found in compared.to_dict()["algorithms"]
    ]
    exact = solve(case, method="exact", progress=progress)  # the costs are convex, so this needs no search
    return [*rows, _row(LAMBDA_LOGIC, "our equal incremental cost", {"best": exact.cost})]


def _row(algorithm: str, reconstruction: str, found: Row) -> Row:
    row: Row = {"algorithm": algorithm, "reconstruction": reconstruction or None}
    return row | {name: found.get(name) for name in _FIGURES} | {"paper_best": BEST_ON_38_UNITS[algorithm]}
