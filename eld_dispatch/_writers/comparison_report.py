"""A comparison of optimisers on one case, as a report and as a paper's table."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._model import counted, listed
from .._model.comparison import SIGNIFICANCE, ComparisonOutcome, Entrant, runs_needed
from .._model.reading import caveat, guesses
from .._model.sections import Columns, Format, Section, Styles, by_column
from .comparison_json import algorithm_table, run_table
from .report import Medium, Report, Tone
from .wording import COUNT, GAP, MONEY, SECONDS, TEXT, VIOLATION, Fact, cost_unit, filled_in, headline

P_VALUE = Format(".2g", "[<0.001]0.0E+00;0.000")
_DEVIATION = Format(",.4f", "#,##0.0000")
COLUMNS = {
    "name": ("Algorithm", TEXT),
    "best": ("Best ({cost})", MONEY),
    "mean": ("Mean ({cost})", MONEY),
    "worst": ("Worst ({cost})", MONEY),
    "std": ("Deviation ({cost})", _DEVIATION),
    "evaluations": ("Evaluations", COUNT),
    "feasible_runs": ("Feasible (runs)", COUNT),
    "runs": ("Runs", COUNT),
    "optimal_runs": ("Optimal (runs)", COUNT),
    "impossible_runs": ("Impossible (runs)", COUNT),
    "claimed_in": ("Claimed in", TEXT),
    "claimed_cost": ("Claimed ({cost})", MONEY),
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
_COSTS = ("name", "best", "mean", "worst", "std", "feasible_runs", "optimal_runs", "impossible_runs", "seconds")
_STANDINGS = ("name", "best_gap", "mean_gap", "mean_rank", "p_value", "versus_first")
_BANNERS: dict[str, tuple[str, Tone]] = {
    "optimal": ("Against the proved optimum", "good"),
    "feasible": ("The optimum is not proved", "caution"),
    "unknown": ("No dispatch is known", "bad"),
    "infeasible": ("Infeasible", "bad"),
}
IMPOSSIBLE_BANNER: tuple[str, Tone] = ("Some claimed costs are impossible", "bad")
_BUDGET_SHARES = (0.02, 0.1, 0.3, 1.0)  # at which the convergence is shown
_BOX_WIDTH = 56  # characters


def comparison_report(comparison: ComparisonOutcome, medium: Medium) -> Report:
    notes, has_runs = comparison.notes, any(entrant.trials for entrant in comparison.entrants)
    has_impossible = any(entrant.impossible_runs for entrant in comparison.entrants)
    return Report(
        result=comparison,
        kind="Comparison",
        headline=f"{headline(comparison.solution)}; {effort(comparison)}",
        banner=IMPOSSIBLE_BANNER if has_impossible else _BANNERS[comparison.solution.status],
        verdict=" ".join([*alarms(comparison.entrants), _verdict(comparison)]),
        facts=list(_key_facts(comparison)),
        sections=list(_terminal_sections(comparison) if medium == "terminal" else _sections(comparison, medium)),
        notes=(*notes, method(comparison), reconstructions(comparison)) if medium == "workbook" else notes,
        method=[Fact("Seed", str(comparison.seed)), Fact("Time", comparison.seconds, SECONDS, "s")],
        origin=comparison.origin,
        remarks=[starred(comparison), method(comparison)] if has_runs else [],
    ).owning_to_guesses(comparison.solution.system.reading)


def case_table(comparison: ComparisonOutcome, labels: list[str]) -> Section:
    """The costs and the rank tests in one table, under a caption that gives the optimum."""
    names = (*(name for name in _COSTS if name != "seconds"), "p_value", "versus_first")
    facts = list(_cost_facts(comparison))
    shown = facts[:1] if comparison.measured_from == "optimum" else facts  # the bound would only repeat the optimum
    known = "; ".join(f"{fact.label.lower()} {fact.text}" for fact in shown)
    caption = f"{comparison.solution.system.name}: {known or comparison.solution.status}"
    return replace(_by_algorithm(comparison, "", names, labels), caption=caption)


def paper_table(comparison: ComparisonOutcome) -> Section:
    """It must stand without the notes, so its footnote has all that qualifies it."""
    table = case_table(comparison, short_labels(comparison))
    remarks = [*alarms(comparison.entrants), method(comparison)]
    if comparison.measured_from == "optimum":
        remarks.append(f"A run is optimal within {comparison.optimal_within:g} of the cost.")
    if any(entrant.repair == "valve" for entrant in comparison.entrants):
        all_have_it = all(entrant.repair != "plain" for entrant in comparison.entrants)
        remarks.append(f"The valve repair is used{'' if all_have_it else ' where marked'}.")
    if guessed := guesses(comparison.solution.system.reading):
        remarks.append(caveat(guessed))
    footnote = " ".join([*remarks, starred(comparison)])
    return replace(table, caption=f"{table.caption}; {effort(comparison)}", footnote=footnote)


def effort(comparison: ComparisonOutcome) -> str:
    if comparison.tables and not comparison.runs:
        return "runs made elsewhere"
    return f"{counted(comparison.runs, 'run')} of {counted(comparison.evaluations, 'evaluation')}"


def short_labels(comparison: ComparisonOutcome) -> list[str]:
    """With a star for what `starred` explains."""
    return [f"{entrant.name}*" if entrant.reconstruction else entrant.label for entrant in comparison.entrants]


def starred(comparison: ComparisonOutcome) -> str:
    return f"* {remark}" if (remark := reconstructions(comparison)) else ""


def telling(columns: Columns) -> Columns:
    """Without those that have rows, but no value."""
    return {name: values for name, values in columns.items() if set(values) != {None}}


def _styles(comparison: ComparisonOutcome) -> Styles:
    reference, first = comparison.measured_from or "bound", comparison.entrants[0].name
    return filled_in(COLUMNS, comparison.solution.system, reference=reference, first=first)


def _by_algorithm(comparison: ComparisonOutcome, title: str, names: tuple[str, ...], labels: list[str]) -> Section:
    table = algorithm_table(comparison) | {"name": labels}
    columns = telling({name: table[name] for name in names})
    return Section(title, columns, styles=_styles(comparison), leads=True, is_whole=True)


def _sections(comparison: ComparisonOutcome, medium: Medium) -> Iterator[Section]:
    labels = [entrant.label for entrant in comparison.entrants]
    if medium == "workbook":
        names = (*_COSTS, "evaluations", "best_distance", "mean_distance", *_STANDINGS)
        yield _by_algorithm(comparison, "Algorithms", names, labels)
    else:
        costs = _by_algorithm(comparison, "Costs", (*_COSTS, "evaluations"), labels)
        yield replace(costs, footnote=reconstructions(comparison))
        if comparison.has_feasible_run:
            standings = _by_algorithm(comparison, "Distances and rank tests", _STANDINGS, labels)
            yield replace(standings, footnote=method(comparison))
    if medium != "notebook":
        runs, styles = run_table(comparison, labelled=True), _styles(comparison)
        yield Section("Runs", runs, caption="All runs", styles=styles, is_folded=True, is_whole=medium == "workbook")


def _terminal_sections(comparison: ComparisonOutcome) -> Iterator[Section]:
    """The last two stand in for the charts."""
    labels = short_labels(comparison)
    if any(entrant.trials for entrant in comparison.entrants):
        yield _by_algorithm(comparison, "", _COSTS, labels)
    if comparison.has_feasible_run:
        yield _by_algorithm(comparison, "", _STANDINGS, labels)
        if comparison.runs:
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


def _cost_facts(comparison: ComparisonOutcome) -> Iterator[Fact]:
    solution, money = comparison.solution, cost_unit(comparison.solution.system)
    if solution.cost is not None:
        label = "Proved optimum" if solution.status == "optimal" else "Least cost known"
        yield Fact(label, solution.cost, MONEY, money)
    if solution.lower_bound is not None:
        yield Fact("Lower bound", solution.lower_bound, MONEY, money)


def _key_facts(comparison: ComparisonOutcome) -> Iterator[Fact]:
    yield from _cost_facts(comparison)
    if comparison.ranking.p_value is not None:
        yield Fact("Kruskal-Wallis p", comparison.ranking.p_value, P_VALUE, "for all being alike")


def method(comparison: ComparisonOutcome) -> str:
    words = "Costs are of the runs that pass the audit, with no refinement."
    if comparison.tables:
        words += " Those marked as claimed were made elsewhere, and are checked only against the lower bound."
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


def alarms(entrants: Sequence[Entrant]) -> Iterator[str]:
    """An algorithm may be among them once for each case."""
    for name in dict.fromkeys(entrant.name for entrant in entrants):
        own = [entrant for entrant in entrants if entrant.name == name]
        if impossible := sum(entrant.impossible_runs for entrant in own):
            yield f"{name} claims an impossible cost in {counted(impossible, 'run')}; such runs rank last."
        if failed := sum(entrant.failed_runs for entrant in own):
            yield f"{name} failed with an error in {counted(failed, 'run')}; such runs rank last."


def _verdict(comparison: ComparisonOutcome) -> str:
    if comparison.solution.proved_infeasible:
        return f"Nothing was run, as the case is infeasible. {comparison.solution.reason}"
    if not comparison.has_feasible_run:
        return "No run ended feasible."
    return " ".join([*_against_first(comparison), _against_optimum(comparison)])


def _against_first(comparison: ComparisonOutcome) -> Iterator[str]:
    pairs = list(zip(comparison.entrants, comparison.ranking.standings, strict=True))
    if len(pairs) > 1 and 0 < comparison.runs < (needed := runs_needed(len(pairs))):
        yield f"There are too few runs to tell the algorithms apart: that takes at least --runs {needed}."
    elif few := [entrant.label for entrant, standing in pairs if standing.versus_first == "too few runs"]:
        yield f"There are too few runs to test {listed(few)}."
    for outcome, words in {"better": "Better than", "level": "Not told apart from", "worse": "Worse than"}.items():
        if names := [entrant.label for entrant, standing in pairs if standing.versus_first == outcome]:
            yield f"{words} {comparison.entrants[0].label}: {listed(names)}."


def _against_optimum(comparison: ComparisonOutcome) -> str:
    if comparison.measured_from is None:
        return "There is no lower bound to measure from."
    if comparison.measured_from == "bound":
        return "The optimum is not proved, so distances are from the lower bound, and may overstate the true ones."
    gap, counts = comparison.optimal_within, [comparison.optimal_runs(entrant) for entrant in comparison.entrants]
    reached = [f"{count} of {own.label}" for own, count in zip(comparison.entrants, counts, strict=True) if count]
    if not reached:
        return "No run reached the proved optimum."
    return f"Runs that reached the proved optimum, to {gap:g} of the cost: {', '.join(reached)}."
