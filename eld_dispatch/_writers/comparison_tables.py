"""A comparison as tables, as JSON and in words. The DataFrames, the workbook, the page and the terminal show these."""

from collections.abc import Iterator
from statistics import fmean
from typing import Any

from .._model.comparison import SIGNIFICANCE, ComparisonOutcome, Entrant, Standing
from .._model.text import counted, listed
from . import wording
from .wording import COUNT, GAP, MONEY, SECONDS, TEXT, VIOLATION, Fact, Format

P_VALUE = Format(".2g", "[<0.001]0.0E+00;0.000")
_DEVIATION = Format(",.4f", "#,##0.0000")
_COLUMNS = {
    "name": ("Algorithm", TEXT),
    "best": ("Best ({cost})", MONEY),
    "mean": ("Mean ({cost})", MONEY),
    "worst": ("Worst ({cost})", MONEY),
    "std": ("Deviation ({cost})", _DEVIATION),
    "evaluations": ("Evaluations", COUNT),
    "feasible_runs": ("Feasible (runs)", COUNT),
    "failed_runs": ("Failed (runs)", COUNT),
    "seconds": ("Time (s/run)", SECONDS),
    "best_distance": ("Best above {reference} ({cost})", MONEY),
    "mean_distance": ("Mean above {reference} ({cost})", MONEY),
    "best_gap": ("Best (above {reference})", GAP),
    "mean_gap": ("Mean (above {reference})", GAP),
    "mean_rank": ("Mean rank", Format(",.1f", "#,##0.0")),
    "p_value": ("p", P_VALUE),
    "versus_first": ("Against {first}", TEXT),
    "reconstruction": ("Remark", TEXT),
    "run": ("Run", COUNT),
    "cost": ("Cost ({cost})", MONEY),
    "violation_mw": ("Violation (MW)", VIOLATION),
    "error": ("Error", TEXT),
}
COSTS = ("name", "best", "mean", "worst", "std", "feasible_runs", "seconds")
STANDINGS = ("name", "best_gap", "mean_gap", "mean_rank", "p_value", "versus_first")


def _algorithm_dict(comparison: ComparisonOutcome, entrant: Entrant, standing: Standing) -> dict[str, Any]:
    figures, trials = entrant.statistics(), entrant.trials
    return {
        "name": entrant.name,
        **figures,
        "evaluations": max((trial.evaluations for trial in trials), default=0),
        "feasible_runs": len(entrant.costs),
        "failed_runs": len([trial for trial in trials if trial.error]),
        "seconds": fmean(trial.seconds for trial in trials) if trials else 0.0,
        "best_distance": comparison.distance(figures["best"]),
        "mean_distance": comparison.distance(figures["mean"]),
        "best_gap": comparison.gap(figures["best"]),
        "mean_gap": comparison.gap(figures["mean"]),
        "mean_rank": standing.mean_rank,
        "p_value": standing.p_value,
        "versus_first": standing.versus_first,
        "reconstruction": entrant.reconstruction or None,
    }


def _algorithm_dicts(comparison: ComparisonOutcome) -> list[dict[str, Any]]:
    pairs = zip(comparison.entrants, comparison.ranking.standings, strict=True)
    return [_algorithm_dict(comparison, entrant, standing) for entrant, standing in pairs]


def comparison_dict(comparison: ComparisonOutcome) -> dict[str, Any]:
    solution, algorithms = comparison.solution, _algorithm_dicts(comparison)
    for row, entrant in zip(algorithms, comparison.entrants, strict=True):
        row["costs"] = [trial.cost for trial in entrant.trials]
        row["best_output_mw"] = None if entrant.best_mw is None else entrant.best_mw.tolist()
    return {
        "case": solution.system.name,
        "status": solution.status,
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


def algorithm_table(comparison: ComparisonOutcome) -> dict[str, list[Any]]:
    rows = _algorithm_dicts(comparison)
    return {name: [row[name] for row in rows] for name in rows[0]}


def shown_table(comparison: ComparisonOutcome, names: tuple[str, ...]) -> dict[str, list[Any]]:
    """Those of these columns that say something, with reconstructions labelled."""
    table = algorithm_table(comparison) | {"name": [entrant.label for entrant in comparison.entrants]}
    return {name: table[name] for name in names if any(value is not None for value in table[name])}


def run_table(comparison: ComparisonOutcome, labelled: bool = False) -> dict[str, list[Any]]:
    fields = ("cost", "violation_mw", "evaluations", "seconds", "error")
    table: dict[str, list[Any]] = {name: [] for name in ("name", "run", *fields)}
    for entrant in comparison.entrants:
        for run, trial in enumerate(entrant.trials, start=1):
            table["name"].append(entrant.label if labelled else entrant.name)
            table["run"].append(run)
            for name in fields:
                table[name].append(getattr(trial, name))
    return table


def is_figure(name: str) -> bool:
    return _COLUMNS[name][1] is not TEXT


def cost_unit(comparison: ComparisonOutcome) -> str:
    return wording.cost_unit(comparison.solution.system)


def column_style(name: str, comparison: ComparisonOutcome) -> tuple[str, Format]:
    header, style = _COLUMNS[name]
    reference, first = comparison.measured_from or "bound", comparison.entrants[0].name
    return header.format(cost=cost_unit(comparison), reference=reference, first=first), style


def headline(comparison: ComparisonOutcome) -> str:
    effort = f"{counted(comparison.runs, 'run')} of {counted(comparison.evaluations, 'evaluation')}"
    return f"{wording.headline(comparison.solution)}; {effort}"


def key_facts(comparison: ComparisonOutcome) -> Iterator[Fact]:
    solution, money = comparison.solution, cost_unit(comparison)
    if solution.cost is not None:
        yield Fact(
            "Proved optimum" if solution.status == "optimal" else "Least cost known", solution.cost, MONEY, money
        )
    if solution.lower_bound is not None:
        yield Fact("Lower bound", solution.lower_bound, MONEY, money)
    if comparison.ranking.p_value is not None:
        yield Fact("Kruskal-Wallis p", comparison.ranking.p_value, P_VALUE, "for all being alike")


def method(comparison: ComparisonOutcome) -> str:
    words = "Costs are of the runs that pass the audit, with no refinement."
    if comparison.ranking.p_value is None:
        return words
    return (
        f"{words} p is of the Wilcoxon rank-sum test against {comparison.entrants[0].name}, with Holm's correction, "
        f"and decides at {SIGNIFICANCE:.0%}. Runs that are not feasible rank last."
    )


def reconstructions(comparison: ComparisonOutcome) -> str:
    remarks: dict[str, list[str]] = {}
    for entrant in comparison.entrants:
        if entrant.reconstruction:
            remarks.setdefault(entrant.reconstruction, []).append(entrant.name)
    parts = [f"{', '.join(names)}: {remark}" for remark, names in remarks.items()]
    return f"Not known to be as their authors ran them. {'; '.join(parts)}." if parts else ""


def verdict(comparison: ComparisonOutcome) -> str:
    if comparison.solution.proved_infeasible:
        return f"Nothing was run, as the case is infeasible. {comparison.solution.reason}"
    if not comparison.has_feasible_run:
        return "No run ended feasible."
    return " ".join([*_against_first(comparison), _against_optimum(comparison)])


def _against_first(comparison: ComparisonOutcome) -> Iterator[str]:
    pairs = list(zip(comparison.entrants, comparison.ranking.standings, strict=True))
    for outcome, words in {"better": "Better than", "level": "Not told apart from", "worse": "Worse than"}.items():
        if names := [entrant.label for entrant, standing in pairs if standing.versus_first == outcome]:
            yield f"{words} {comparison.entrants[0].label}: {listed(names)}."


def _against_optimum(comparison: ComparisonOutcome) -> str:
    if comparison.measured_from is None:
        return "There is no lower bound to measure from."
    if comparison.measured_from == "bound":
        return "The optimum is not proved, so distances are from the lower bound, and may overstate the true ones."
    gap = comparison.solution.options.gap
    reached = []
    for entrant in comparison.entrants:
        if count := len([cost for cost in entrant.costs if (comparison.distance(cost) or 0.0) <= gap * abs(cost)]):
            reached.append(f"{count} of {entrant.label}")
    if not reached:
        return "No run reached the proved optimum."
    return f"Runs that reached the proved optimum, to {gap:g} of the cost: {', '.join(reached)}."
