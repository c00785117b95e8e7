"""The paper's 38-unit comparison, run again."""

from collections.abc import Collection

from .._api.case import Case
from .._api.comparing import compare
from .._api.solving import solve
from .._model.options import Progress
from .._readers.bundled import bundled_cases
from .._readers.load import read_case
from ..cdmde._algorithms import ALGORITHMS
from ._published import BEST_ON_38_UNITS, LAMBDA_LOGIC
from ._tables import Row

_POPULATION, _EVALUATIONS = 40, 120_000  # the paper's for CDMDE; the swarms' own are not known
_FIGURES = ("best", "mean", "worst", "std", "feasible_runs")


def comparison_on_38_units(algorithms: Collection[str], runs: int, seed: int, progress: Progress | None) -> list[Row]:
    """Those of the algorithms that the paper's table has, on CDMDE's repair and penalty, and then λ-logic."""
    names = [name for name in BEST_ON_38_UNITS if name in algorithms]
    if not names:
        return []
    case = Case(read_case(bundled_cases()["38unit"]))
    compared = compare(
        case, names, runs=runs, evaluations=_EVALUATIONS, population=_POPULATION, seed=seed, progress=progress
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
