"""What the page of a comparison holds."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from ..._model.comparison import ComparisonOutcome
from .. import comparison_tables as tables
from ..wording import SECONDS, Fact
from .figures.comparison import COMPARISON_KINDS
from .figures.kinds import charts
from .page import Page, PageTable, Summary, Tone, notebook_html, write_page
from .tables import column_table, fact_table, input_facts, tile

_STATUSES: dict[str, tuple[str, Tone]] = {
    "optimal": ("Against the proved optimum", "good"),
    "feasible": ("The optimum is not proved", "caution"),
    "unknown": ("No dispatch is known", "bad"),
    "infeasible": ("Infeasible", "bad"),
}


def write_comparison_html(comparison: ComparisonOutcome, path: Path) -> None:
    origin, style_of = comparison.solution.system.origin, partial(tables.column_style, comparison=comparison)
    runs = column_table("All runs", tables.run_table(comparison, labelled=True), style_of, is_folded=True)
    facts = [*input_facts(origin), Fact("Seed", str(comparison.seed)), Fact("Time", comparison.seconds, SECONDS, "s")]
    blocks = [*_results(comparison), *charts(COMPARISON_KINDS, comparison), runs, fact_table("Input and method", facts)]
    write_page(Page("Comparison", _summary(comparison), list(filter(None, blocks)), comparison.notes, origin), path)


def comparison_in_notebook(comparison: ComparisonOutcome) -> str:
    return notebook_html(_summary(comparison), _results(comparison))


def _summary(comparison: ComparisonOutcome) -> Summary:
    status, tone = _STATUSES[comparison.solution.status]
    tiles = [tile(fact) for fact in tables.key_facts(comparison)]
    return Summary(tables.headline(comparison), status, tone, tables.verdict(comparison), tiles)


def _results(comparison: ComparisonOutcome) -> list[PageTable]:
    style_of = partial(tables.column_style, comparison=comparison)
    results = []
    for title, names, caption in (
        ("Costs", (*tables.COSTS, "evaluations"), tables.reconstructions(comparison)),
        ("Distances and rank tests", tables.STANDINGS, tables.method(comparison)),
    ):
        columns = tables.shown_table(comparison, names)
        if len(columns) > 1 and (table := column_table(title, columns, style_of)):
            results.append(replace(table, caption=caption))
    return results
