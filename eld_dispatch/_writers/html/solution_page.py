"""What the page of a solve or a check holds."""

from collections.abc import Iterator
from pathlib import Path

from ..._components.emission_cap import EmissionCap
from ..._model.sections import Columns, Section
from ..._model.solution import Solution
from .. import wording
from ..sections import CONSTRAINTS, UNITS, solution_sections
from ..verdict import unserved_load, verdict
from ..wording import PRICE, SECONDS, Fact
from .figures.kinds import SOLUTION_KINDS, charts
from .page import Page, PageTable, Summary, Tone, notebook_html, write_page
from .tables import MOST_NOTEBOOK_ROWS, MOST_ROWS, brief, column_table, fact_table, input_facts, tile

_TONES: dict[str, Tone] = {"optimal": "good", "feasible": "caution"}
_LEADING_FACTS = ("Cost", "Cost of security", "Gap", "Demand", "Emission", "Price of the cap")


def write_html(solution: Solution, path: Path) -> None:
    sections = _sections(solution)
    problems = [_section_table(solution, own, MOST_ROWS) for own in sections if own.is_problem]
    others = [_section_table(solution, own, MOST_ROWS) for own in sections if not own.is_problem]
    blocks = [*problems, *charts(SOLUTION_KINDS, solution), *others, *_details(solution)]
    kind = "Audit of a given dispatch" if solution.checked else "Economic dispatch"
    page = Page(kind, _summary(solution), list(filter(None, blocks)), solution.system.notes, solution.system.origin)
    write_page(page, path)


def solution_in_notebook(solution: Solution) -> str:
    tables = [
        _section_table(solution, own, MOST_NOTEBOOK_ROWS)
        for own in _sections(solution)
        if own.is_problem or own.title == UNITS
    ]
    return notebook_html(_summary(solution), list(filter(None, tables)))


def _summary(solution: Solution) -> Summary:
    status, tone = solution.status.capitalize(), _TONES.get(solution.status, "bad")
    # On a network the marginal price is only that of the slack bus, which may be far from the others'.
    prices = ["Lowest bus price", "Highest bus price"] if solution.system.network else [wording.price_name(solution)]
    leading = [*_LEADING_FACTS, *prices]
    if solution.audit and not solution.audit.feasible:
        leading.append("Largest violation")
    if unserved_load(solution):
        leading.append("Unserved load")
        status, tone = f"{status}, with unserved load", "bad"
    if solution.ac and solution.ac.overloaded.any():
        status, tone = f"{status}, with an AC overload", "bad"
    facts = {fact.label: fact for fact in wording.key_facts(solution) if fact.label in leading}
    if (cap := EmissionCap.of(solution.system).mass) is not None:
        beside_cap = Fact("Emission", solution.emission, PRICE, f"against a cap of {brief(cap)}")
        facts["Emission"] = beside_cap if solution.audit else Fact("Emission cap", cap, PRICE)
    tiles = [tile(fact) for fact in facts.values()]
    return Summary(wording.headline(solution), status, tone, verdict(solution), tiles)


def _table(
    solution: Solution, title: str, columns: Columns, is_folded: bool = False, most: int = MOST_ROWS
) -> PageTable | None:
    if solution.system.shape[0] == 1:
        columns = {name: values for name, values in columns.items() if name != "period"}
    return column_table(
        title, columns, lambda name: wording.column_style(name, solution.system, columns[name]), is_folded, most
    )


def _sections(solution: Solution) -> list[Section]:
    """The problems first, and those that are folded last."""
    tables = [section for section in solution_sections(solution) if isinstance(section, Section)]
    return sorted(tables, key=lambda section: (section.title != CONSTRAINTS, not section.is_problem, section.is_folded))


def _section_table(solution: Solution, section: Section, most: int) -> PageTable | None:
    return _table(solution, section.caption or section.title, section.in_brief(), section.is_folded, most)


def _details(solution: Solution) -> Iterator[PageTable | None]:
    yield fact_table("All figures", wording.key_facts(solution))
    yield _table(solution, "Stages of the solve", wording.stage_table(solution), is_folded=True)
    yield fact_table("Input and method", _provenance(solution))


def _provenance(solution: Solution) -> Iterator[Fact]:
    yield from input_facts(solution.system.origin)
    yield Fact("Data source", solution.system.source)
    yield Fact("Method", solution.method)
    if solution.search:
        yield Fact("Seed", str(solution.options.seed))
    yield Fact("Solve time", solution.seconds, SECONDS, "s")
