"""A comparison of optimisers on several cases, as a report, as JSON and as a paper's tables."""

from collections.abc import Iterator
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import Any

from .._model import Origin, counted, listed
from .._model.comparison import SIGNIFICANCE, ComparisonOutcome
from .._model.comparison_set import ComparisonSetOutcome
from .._model.sections import Columns, Format, Section, by_column
from . import comparison_report as one_case
from .comparison_json import algorithm_table, comparison_dict, run_table
from .report import Medium, Report, Tone
from .wording import COUNT, MONEY, SECONDS, TEXT, Fact, cost_unit

RANKS = "Ranks"

_RANK = Format(".2f", "0.00")
_STYLES = {
    "name": ("Algorithm", TEXT),
    "mean_rank": ("Mean rank", _RANK),
    "wins": ("Wins (cases)", COUNT),
    "ties": ("Ties (cases)", COUNT),
    "losses": ("Losses (cases)", COUNT),
    "runs": ("Runs", COUNT),
    "feasible_runs": ("Feasible (runs)", COUNT),
    "optimal_runs": ("Optimal (runs)", COUNT),
    "impossible_runs": ("Impossible (runs)", COUNT),
    "case": ("Case", TEXT),
    "status": ("Status", TEXT),
    "least_cost": ("Least cost", MONEY),
    "lower_bound": ("Lower bound", MONEY),
    "measure": ("In", TEXT),
    "kruskal_wallis_p": ("Kruskal-Wallis p", one_case.P_VALUE),
}
_FEW_CASES = 5  # with fewer, the chi-squared distribution is a poor guide to Friedman's statistic
_CASES_ACROSS = 6  # in a terminal's table, or a paper's


def rank_table(study: ComparisonSetOutcome) -> Columns:
    rows = _rank_dicts(study)
    return by_column(rows, rows[0])


def _rank_dicts(study: ComparisonSetOutcome) -> list[dict[str, Any]]:
    tables = [algorithm_table(case) for case in study.cases]
    rows = []
    for position, (entrant, mean_rank) in enumerate(zip(study.entrants, study.mean_ranks, strict=True)):
        scores = study.scoreline(position)._asdict()
        row = {"name": entrant.name, "mean_rank": mean_rank, **(scores if position else dict.fromkeys(scores))}
        for name in ("runs", "feasible_runs", "optimal_runs", "impossible_runs"):
            counts = [table[name][position] for table in tables if table[name][position] is not None]
            row[name] = sum(counts) if counts else None
        rows.append(row)
    return rows


def set_dict(study: ComparisonSetOutcome) -> dict[str, Any]:
    algorithms = _rank_dicts(study)
    return {
        "cases": [comparison_dict(case) for case in study.cases],
        "ranks": {row["name"]: row["mean_rank"] for row in algorithms},
        "friedman": study.overall_test and study.overall_test._asdict(),
        "algorithms": algorithms,
        "notes": set_notes(study),
        "seconds": study.seconds,
    }


def set_notes(study: ComparisonSetOutcome) -> list[str]:
    """One that every case has is told once."""
    notes = []
    for case in study.cases:
        name = case.solution.system.name
        notes += [own if all(own in each.notes for each in study.cases) else f"{name}: {own}" for own in case.notes]
        if case.solution.proved_infeasible:
            notes.append(f"{name} is infeasible, and is not ranked. {case.solution.reason}")
        elif not case.has_feasible_run:
            notes.append(f"{name} is not ranked, as no run ended feasible.")
    return list(dict.fromkeys(notes))


def stacked(study: ComparisonSetOutcome, tables: list[Columns]) -> Columns:
    """Each case's table under the one before, with a first column that names the case."""
    cases = [case.solution.system.name for case, own in zip(study.cases, tables, strict=True) for _ in own["name"]]
    return {"case": cases} | {name: [value for own in tables for value in own[name]] for name in tables[0]}


def set_origin(study: ComparisonSetOutcome) -> Origin | None:
    """Its hash is that of the cases' hashes, in order."""
    origins = [case.origin for case in study.cases if case.origin]
    if not origins:
        return None
    names = ", ".join(Path(origin.name).name for origin in origins)
    digest = sha256("".join(origin.sha256 for origin in origins).encode()).hexdigest()
    return Origin(names, digest, tuple(path for origin in origins for path in origin.paths))


def set_report(study: ComparisonSetOutcome, medium: Medium) -> Report:
    first, notes = (study.ranked_cases or study.cases)[0], set_notes(study)
    remarks = [one_case.reconstructions(first), one_case.method(first), _how_ranked(study)]
    size = f"{counted(len(study.cases), 'case')}, {counted(len(study.entrants), 'algorithm')}"
    return Report(
        result=study,
        kind="Comparison",
        headline=f"{size}; {one_case.effort(first)}",
        banner=_banner(study),
        verdict=" ".join(_verdict(study)),
        facts=list(_key_facts(study)),
        sections=list(_sections(study, medium)),
        notes=[*notes, *remarks] if medium == "workbook" else notes,
        method=[Fact("Seed", str(first.seed)), Fact("Time", study.seconds, SECONDS, "s")],
        origin=set_origin(study),
        remarks=[one_case.starred(first), one_case.method(first)],
    ).owning_to_guesses([column for case in study.cases for column in case.solution.system.reading])


def paper_tables(study: ComparisonSetOutcome) -> list[Section]:
    labels = one_case.short_labels(study.cases[0])
    ranks = _ranks(study, labels)
    footnote = " ".join([*_alarms(study), ranks.footnote, *_overall(study), one_case.starred(study.cases[0])])
    return [
        replace(ranks, footnote=footnote),
        *_in_parts(_distances(study, labels)),
        *(one_case.paper_table(case) for case in study.cases),
    ]


def _sections(study: ComparisonSetOutcome, medium: Medium) -> Iterator[Section]:
    if medium == "terminal":
        for case in study.ranked_cases:
            yield one_case.case_table(case, one_case.short_labels(case))
        labels = one_case.short_labels(study.cases[0])
        yield _cases(study)
        yield from _in_parts(_distances(study, labels))
        yield _ranks(study, labels)
        return
    labels = [entrant.label for entrant in study.entrants]
    yield _ranks(study, labels)
    yield _distances(study, labels)
    yield _ranks_by_case(study, labels)
    yield _cases(study)
    if medium == "workbook":
        yield _long(study, "Algorithms", [algorithm_table(case) | {"name": labels} for case in study.cases])
    else:
        yield from (replace(one_case.case_table(case, labels), leads=False) for case in study.ranked_cases)
    if medium != "notebook":
        runs = _long(study, "Runs", [run_table(case, labelled=True) for case in study.cases])
        yield replace(runs, caption="All runs", is_folded=True, is_whole=medium == "workbook")


def _ranks(study: ComparisonSetOutcome, labels: list[str]) -> Section:
    columns = one_case.telling(rank_table(study) | {"name": labels})
    caption = f"Friedman ranks over {counted(len(study.ranked_cases), 'case')}"
    return Section(
        RANKS, columns, caption=caption, styles=_STYLES, footnote=_how_ranked(study), leads=True, is_whole=True
    )


def _distances(study: ComparisonSetOutcome, labels: list[str]) -> Section:
    """A column for each case that has an optimum or a bound."""
    columns: Columns = {"name": labels}
    styles = dict(_STYLES)
    for position, case in enumerate(study.ranked_cases):
        if case.measured_from:
            system, from_bound = case.solution.system, " above bound" if case.measured_from == "bound" else ""
            columns[str(position)] = algorithm_table(case)["mean_distance"]
            styles[str(position)] = (f"{system.name} ({cost_unit(system)}{from_bound})", MONEY)
    caption, footnote = "Mean cost above the proved optimum", "Of the runs that ended feasible."
    return Section(
        "Above the optimum", columns, caption=caption, styles=styles, footnote=footnote, leads=True, is_whole=True
    )


def _ranks_by_case(study: ComparisonSetOutcome, labels: list[str]) -> Section:
    columns = {str(position): ranks for position, ranks in enumerate(study.ranks.tolist())}
    styles = {name: (case.solution.system.name, _RANK) for name, case in zip(columns, study.ranked_cases, strict=True)}
    return Section("Ranks by case", {"name": labels, **columns}, styles=_STYLES | styles, is_whole=True)


def _in_parts(section: Section) -> Iterator[Section]:
    """Each narrow enough for a page, with the first column again."""
    first, *others = section.columns
    for start in range(0, len(others), _CASES_ACROSS):
        names = [first, *others[start : start + _CASES_ACROSS]]
        yield replace(section, columns={name: section.columns[name] for name in names})


def _cases(study: ComparisonSetOutcome) -> Section:
    rows = [comparison_dict(case) | {"measure": cost_unit(case.solution.system)} for case in study.cases]
    names = ("case", "status", "least_cost", "lower_bound", "measure", "kruskal_wallis_p")
    return Section("Cases", one_case.telling(by_column(rows, names)), styles=_STYLES, is_whole=True)


def _long(study: ComparisonSetOutcome, title: str, tables: list[Columns]) -> Section:
    """The cases may differ in their money, and in whether they have an optimum."""
    words = {
        "cost": _in_common([cost_unit(case.solution.system) for case in study.cases], "as in Cases"),
        "reference": _in_common([case.measured_from or "bound" for case in study.cases], "optimum or bound"),
        "first": study.entrants[0].name,
    }
    styles = {name: (header.format(**words), style) for name, (header, style) in one_case.COLUMNS.items()}
    return Section(title, one_case.telling(stacked(study, tables)), styles=_STYLES | styles, is_whole=True)


def _in_common(words: list[str], otherwise: str) -> str:
    return words[0] if len(set(words)) == 1 else otherwise


def _banner(study: ComparisonSetOutcome) -> tuple[str, Tone]:
    if any(own.impossible_runs for case in study.cases for own in case.entrants):
        return one_case.IMPOSSIBLE_BANNER
    if len(study.ranked_cases) < len(study.cases):
        return "Not every case is ranked", "bad"
    return ("Not every optimum is proved", "caution") if _unproved(study) else ("Against the proved optima", "good")


def _unproved(study: ComparisonSetOutcome) -> list[ComparisonOutcome]:
    return [case for case in study.ranked_cases if case.measured_from != "optimum"]


def _key_facts(study: ComparisonSetOutcome) -> Iterator[Fact]:
    yield Fact("Cases ranked", len(study.ranked_cases), COUNT)
    if overall := study.overall_test:
        yield Fact(f"{overall.test.capitalize()} test's p", overall.p_value, one_case.P_VALUE, "for all being alike")


def _how_ranked(study: ComparisonSetOutcome) -> str:
    words = "In each case the algorithms rank by their share of feasible runs, and then by their mean cost."
    if len(study.entrants) == 1:
        return words
    return (
        f"{words} A win or a loss is against {study.entrants[0].name}, by that case's rank-sum test "
        f"at {SIGNIFICANCE:.0%}; any other case is a tie."
    )


def _alarms(study: ComparisonSetOutcome) -> Iterator[str]:
    return one_case.alarms([entrant for case in study.cases for entrant in case.entrants])


def _verdict(study: ComparisonSetOutcome) -> Iterator[str]:
    yield from _alarms(study)
    if not study.ranked_cases:
        yield "No run ended feasible."
        return
    ranks = study.ranks.mean(axis=0)
    leaders = [entrant.label for entrant, rank in zip(study.entrants, ranks, strict=True) if rank == ranks.min()]
    yield f"The best mean rank, {ranks.min():.2f}, is that of {listed(leaders)}."
    yield from _overall(study)
    if any(own.versus_first == "too few runs" for case in study.cases for own in case.ranking.standings):
        yield "Some ties have too few runs for any other outcome."
    if unproved := [case.solution.system.name for case in _unproved(study)]:
        yield f"No run counts as optimal where the optimum is not proved: {listed(unproved)}."


def _overall(study: ComparisonSetOutcome) -> Iterator[str]:
    if (overall := study.overall_test) is None:
        return
    finding = "finds that the algorithms differ"
    if overall.p_value >= SIGNIFICANCE:
        finding = "does not tell the algorithms apart"
    statistic = f"chi-squared = {overall.statistic:.2f}, " if overall.test == "Friedman" else ""
    yield f"The {overall.test} test {finding} ({statistic}p = {one_case.P_VALUE.text(overall.p_value)})."
    if overall.test == "Friedman" and len(study.ranked_cases) < _FEW_CASES:
        yield f"With under {_FEW_CASES} cases, that p is only rough."
