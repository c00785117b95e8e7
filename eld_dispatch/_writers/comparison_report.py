"""A comparison of optimisers as a report and as JSON."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

from .._model import counted, listed
from .._model.comparison import SIGNIFICANCE, ComparisonOutcome, Entrant, Standing, runs_needed
from .._model.reading import reading_dict
from .._model.sections import Columns, Format, Section, Styles, by_column
from .report import Medium, Report, Tone
from .wording import COUNT, GAP, MONEY, SECONDS, TEXT, VIOLATION, Fact, cost_unit, filled_in, headline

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
    "repair": ("Repair", TEXT),
    "ours": ("Our own variant", TEXT),
    "run": ("Run", COUNT),
    "cost": ("Cost ({cost})", MONEY),
    "violation_mw": ("Violation (MW)", VIOLATION),
    "error": ("Error", TEXT),
}
_COSTS = ("name", "best", "mean", "worst", "std", "feasible_runs", "seconds")
_STANDINGS = ("name", "best_gap", "mean_gap", "mean_rank", "p_value", "versus_first")
_BANNERS: dict[str, tuple[str, Tone]] = {
    "optimal": ("Against the proved optimum", "good"),
    "feasible": ("The optimum is not proved", "caution"),
    "unknown": ("No dispatch is known", "bad"),
    "infeasible": ("Infeasible", "bad"),
}
_BUDGET_SHARES = (0.02, 0.1, 0.3, 1.0)  # at which the convergence is shown
_BOX_WIDTH = 56  # characters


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
        "repair": entrant.repair,
        "ours": entrant.is_ours,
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


def algorithm_table(comparison: ComparisonOutcome) -> Columns:
    rows = _algorithm_dicts(comparison)
    return by_column(rows, rows[0])


def run_table(comparison: ComparisonOutcome, labelled: bool = False) -> Columns:
    rows = [
        vars(trial) | {"name": entrant.label if labelled else entrant.name, "run": run}
        for entrant in comparison.entrants
        for run, trial in enumerate(entrant.trials, start=1)
    ]
    return by_column(rows, ("name", "run", "cost", "violation_mw", "evaluations", "seconds", "error"))


def is_figure(name: str) -> bool:
    return _COLUMNS[name][1] is not TEXT


def comparison_report(comparison: ComparisonOutcome, medium: Medium) -> Report:
    effort = f"{counted(comparison.runs, 'run')} of {counted(comparison.evaluations, 'evaluation')}"
    notes, method, reconstructions = comparison.notes, _method(comparison), _reconstructions(comparison)
    return Report(
        result=comparison,
        kind="Comparison",
        headline=f"{headline(comparison.solution)}; {effort}",
        banner=_BANNERS[comparison.solution.status],
        verdict=_verdict(comparison),
        facts=list(_key_facts(comparison)),
        sections=list(_terminal_sections(comparison) if medium == "terminal" else _sections(comparison, medium)),
        notes=(*notes, method, reconstructions) if medium == "workbook" else notes,
        method=[Fact("Seed", str(comparison.seed)), Fact("Time", comparison.seconds, SECONDS, "s")],
        origin=comparison.solution.system.origin,
        remarks=[f"* {reconstructions}" if reconstructions else "", method] if comparison.runs else [],
    ).owning_to_guesses(comparison.solution.system.reading)


def _styles(comparison: ComparisonOutcome) -> Styles:
    reference, first = comparison.measured_from or "bound", comparison.entrants[0].name
    return filled_in(_COLUMNS, comparison.solution.system, reference=reference, first=first)


def _by_algorithm(comparison: ComparisonOutcome, title: str, names: tuple[str, ...], labels: list[str]) -> Section:
    """Those of these columns that say something."""
    table = algorithm_table(comparison) | {"name": labels}
    columns = {name: table[name] for name in names if any(value is not None for value in table[name])}
    return Section(title, columns, styles=_styles(comparison), leads=True, is_whole=True)


def _sections(comparison: ComparisonOutcome, medium: Medium) -> Iterator[Section]:
    labels = [entrant.label for entrant in comparison.entrants]
    if medium == "workbook":
        names = (*_COSTS, "evaluations", "best_distance", "mean_distance", *_STANDINGS)
        yield _by_algorithm(comparison, "Algorithms", names, labels)
    else:
        costs = _by_algorithm(comparison, "Costs", (*_COSTS, "evaluations"), labels)
        yield replace(costs, footnote=_reconstructions(comparison))
        if comparison.has_feasible_run:
            standings = _by_algorithm(comparison, "Distances and rank tests", _STANDINGS, labels)
            yield replace(standings, footnote=_method(comparison))
    if medium != "notebook":
        runs, styles = run_table(comparison, labelled=True), _styles(comparison)
        yield Section("Runs", runs, caption="All runs", styles=styles, is_folded=True, is_whole=medium == "workbook")


def _terminal_sections(comparison: ComparisonOutcome) -> Iterator[Section]:
    """The last two stand in for the charts."""
    labels = [f"{entrant.name}*" if entrant.reconstruction else entrant.label for entrant in comparison.entrants]
    if comparison.runs:
        yield _by_algorithm(comparison, "", _COSTS, labels)
    if comparison.has_feasible_run:
        yield _by_algorithm(comparison, "", _STANDINGS, labels)
        yield _convergence(comparison, labels)
        yield from _boxes(comparison, labels)


def _convergence(comparison: ComparisonOutcome, labels: list[str]) -> Section:
    reference = comparison.measured_from
    measure = f"above {reference}" if reference else cost_unit(comparison.solution.system)
    curves = np.array([comparison.median_history(entrant) for entrant in comparison.entrants])
    columns: Columns = {f"Median run ({measure})": labels}
    styles = {}
    for checkpoint in np.searchsorted(comparison.checkpoints, np.multiply(_BUDGET_SHARES, comparison.evaluations)):
        header = f"After ({comparison.checkpoints[checkpoint]:,})"
        costs = curves[:, checkpoint].tolist()
        columns[header] = [comparison.gap(cost) for cost in costs] if reference else costs
        styles[header] = (header, GAP if reference else MONEY)
    return Section("", columns, styles=styles, is_whole=True)


def _boxes(comparison: ComparisonOutcome, labels: list[str]) -> Iterator[Section]:
    costs = np.concatenate([entrant.costs for entrant in comparison.entrants])
    least, most = MONEY.text(costs.min()), MONEY.text(costs.max())
    if comparison.runs == 1 or least == most:
        return
    scale, rows = least + most.rjust(_BOX_WIDTH - len(least)), []
    for label, entrant in zip(labels, comparison.entrants, strict=True):
        if quartiles := entrant.quartiles():
            places = np.interp(quartiles, [costs.min(), costs.max()], [0, _BOX_WIDTH - 1])
            rows.append({"Final costs": label, scale: _box(*np.rint(places).astype(int))})
    yield Section("", by_column(rows, rows[0]), is_whole=True)


def _box(best: int, lower: int, median: int, upper: int, worst: int) -> str:
    """As in ---==|===--: the range, the middle half and the median."""
    middle_half = "=" * (median - lower) + "|" + "=" * (upper - median)
    return " " * best + "-" * (lower - best) + middle_half + "-" * (worst - upper)


def _key_facts(comparison: ComparisonOutcome) -> Iterator[Fact]:
    solution, money = comparison.solution, cost_unit(comparison.solution.system)
    if solution.cost is not None:
        label = "Proved optimum" if solution.status == "optimal" else "Least cost known"
        yield Fact(label, solution.cost, MONEY, money)
    if solution.lower_bound is not None:
        yield Fact("Lower bound", solution.lower_bound, MONEY, money)
    if comparison.ranking.p_value is not None:
        yield Fact("Kruskal-Wallis p", comparison.ranking.p_value, P_VALUE, "for all being alike")


def _method(comparison: ComparisonOutcome) -> str:
    words = "Costs are of the runs that pass the audit, with no refinement."
    if comparison.ranking.p_value is None:
        return words
    return (
        f"{words} p is of the Wilcoxon rank-sum test against {comparison.entrants[0].name}, with Holm's correction, "
        f"and decides at {SIGNIFICANCE:.0%}. Runs that are not feasible rank last."
    )


def _reconstructions(comparison: ComparisonOutcome) -> str:
    remarks: dict[str, list[str]] = {}
    for entrant in comparison.entrants:
        if entrant.reconstruction:
            remarks.setdefault(entrant.reconstruction, []).append(entrant.name)
    parts = [f"{', '.join(names)}: {remark}" for remark, names in remarks.items()]
    return f"Not known to be as their authors ran them. {'; '.join(parts)}." if parts else ""


def _verdict(comparison: ComparisonOutcome) -> str:
    if comparison.solution.proved_infeasible:
        return f"Nothing was run, as the case is infeasible. {comparison.solution.reason}"
    if not comparison.has_feasible_run:
        return "No run ended feasible."
    return " ".join([*_against_first(comparison), _against_optimum(comparison)])


def _against_first(comparison: ComparisonOutcome) -> Iterator[str]:
    if len(comparison.entrants) > 1 and comparison.runs < (needed := runs_needed(len(comparison.entrants))):
        yield f"There are too few runs to tell the algorithms apart: that takes at least --runs {needed}."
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
