"""The figures of a comparison on one case, as JSON and as columns."""

from statistics import fmean
from typing import Any

from .._model.comparison import ComparisonOutcome, Entrant, Standing
from .._model.reading import reading_dict
from .._model.sections import Columns, by_column, finite


def _algorithm_dict(comparison: ComparisonOutcome, entrant: Entrant, standing: Standing) -> dict[str, Any]:
    figures, trials = entrant.statistics(), entrant.trials
    evaluations = [trial.evaluations for trial in trials if trial.evaluations is not None]
    seconds = [trial.seconds for trial in trials if trial.seconds is not None]
    return {
        "name": entrant.name,
        **figures,
        "evaluations": max(evaluations, default=None) if trials else 0,
        "feasible_runs": len(entrant.costs),
        "failed_runs": entrant.failed_runs,
        "seconds": (fmean(seconds) if seconds else None) if trials else 0.0,
        "best_distance": comparison.distance(figures["best"]),
        "mean_distance": comparison.distance(figures["mean"]),
        "best_gap": comparison.gap(figures["best"]),
        "mean_gap": comparison.gap(figures["mean"]),
        "mean_rank": standing.mean_rank,
        "p_value": standing.p_value,
        "versus_first": standing.versus_first,
        "reconstruction": entrant.reconstruction or None,
        "repair": entrant.repair,
        "ours": entrant.is_ours,
        "runs": len(trials),
        "optimal_runs": comparison.optimal_runs(entrant),
        "impossible_runs": entrant.impossible_runs if entrant.claimed_in else None,
        "claimed_in": entrant.claimed_in or None,
    }


def _algorithm_dicts(comparison: ComparisonOutcome) -> list[dict[str, Any]]:
    pairs = zip(comparison.entrants, comparison.ranking.standings, strict=True)
    return [_algorithm_dict(comparison, entrant, standing) for entrant, standing in pairs]


def comparison_dict(comparison: ComparisonOutcome) -> dict[str, Any]:
    solution, algorithms = comparison.solution, _algorithm_dicts(comparison)
    for row, entrant in zip(algorithms, comparison.entrants, strict=True):
        row["costs"] = [trial.cost for trial in entrant.trials]
        row["claimed_costs"] = [trial.claimed_cost for trial in entrant.trials] if entrant.claimed_in else None
        row["settings"] = {name: _plain(value) for name, value in entrant.settings.items()}
        row["best_output_mw"] = None if entrant.best_mw is None else entrant.best_mw.tolist()
    return {
        "case": solution.system.name,
        "status": solution.status,
        **reading_dict(solution.system.reading),
        "reason": None if solution.audit else solution.reason,
        "least_cost": solution.cost,
        "lower_bound": solution.lower_bound,
        "measured_from": comparison.measured_from,
        "runs": comparison.runs,
        "evaluations": comparison.evaluations,
        "seed": comparison.seed,
        "algorithms": algorithms,
        "kruskal_wallis_p": comparison.ranking.p_value,
        "notes": list(comparison.notes),
        "seconds": comparison.seconds,
    }


def _plain(setting: Any) -> Any:
    """JSON has no infinity."""
    return str(setting) if isinstance(setting, float) and finite(setting) is None else setting


def algorithm_table(comparison: ComparisonOutcome) -> Columns:
    rows = _algorithm_dicts(comparison)
    return by_column(rows, rows[0])


def run_table(comparison: ComparisonOutcome, labelled: bool = False) -> Columns:
    rows = [
        vars(trial) | {"name": entrant.label if labelled else entrant.name, "run": run}
        for entrant in comparison.entrants
        for run, trial in enumerate(entrant.trials, start=1)
    ]
    names = ["name", "run", "cost", "violation_mw", "evaluations", "seconds", "error"]
    return by_column(rows, [*names, "claimed_cost"] if comparison.tables else names)
