"""What the page of a solve or a check holds."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ..._model.solution import Solution
from .. import wording
from ..network import binding_branches
from ..operation import fuel_totals, store_totals, unit_results, unserved_table
from ..result_tables import Columns, constraint_table, in_own_measures, violated
from ..security import outage_table
from ..verdict import unserved_load, verdict
from ..wording import PRICE, SECONDS, Fact
from .figures.kinds import SOLUTION_KINDS, charts
from .page import Page, Summary, Table, Tone, notebook_html, write_page
from .tables import MOST_NOTEBOOK_ROWS, MOST_ROWS, brief, column_table, fact_table, input_facts, tile

_TONES: dict[str, Tone] = {"optimal": "good", "feasible": "caution"}
_LEADING_FACTS = ("Cost", "Cost of security", "Gap", "Demand", "Emission", "Price of the cap")


def write_html(solution: Solution, path: Path) -> None:
    blocks = [*_problems(solution, MOST_ROWS), *charts(SOLUTION_KINDS, solution), *_details(solution)]
    kind = "Audit of a given dispatch" if solution.checked else "Economic dispatch"
    page = Page(kind, _summary(solution), list(filter(None, blocks)), solution.system.notes, solution.system.origin)
    write_page(page, path)


def solution_in_notebook(solution: Solution) -> str:
    tables = [*_problems(solution, MOST_NOTEBOOK_ROWS), _units(solution, MOST_NOTEBOOK_ROWS)]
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
    if (cap := solution.system.emission_cap) is not None:
        beside_cap = Fact("Emission", solution.emission, PRICE, f"against a cap of {brief(cap)}")
        facts["Emission"] = beside_cap if solution.audit else Fact("Emission cap", cap, PRICE)
    tiles = [tile(fact) for fact in facts.values()]
    return Summary(wording.headline(solution), status, tone, verdict(solution), tiles)


def _table(
    solution: Solution, title: str, columns: Columns, is_folded: bool = False, most: int = MOST_ROWS
) -> Table | None:
    if solution.system.shape[0] == 1:
        columns = {name: values for name, values in columns.items() if name != "period"}
    return column_table(title, columns, partial(wording.column_style, system=solution.system), is_folded, most)


def _problems(solution: Solution, most: int) -> Iterator[Table | None]:
    """These come before the charts."""
    broken = constraint_table(solution, violated)
    worst_first = np.argsort(-broken["violation_mw"], kind="stable")
    columns = {name: values[worst_first] for name, values in in_own_measures(broken).items() if name != "violated"}
    yield _table(solution, "Violated constraints, the worst first", columns, most=most)
    yield _table(solution, "Unserved load", unserved_table(solution), most=most)


def _units(solution: Solution, most: int) -> Table | None:
    return _table(solution, "Units", unit_results(solution), is_folded=True, most=most) if solution.audit else None


def _details(solution: Solution) -> Iterator[Table | None]:
    yield _table(solution, "Totals by fuel", fuel_totals(solution))
    yield _table(solution, "Stores", store_totals(solution))
    yield _units(solution, MOST_ROWS)
    yield _table(solution, "Branch limits that bind", binding_branches(solution), is_folded=True)
    yield _table(solution, "Limits that bind after an outage", outage_table(solution), is_folded=True)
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
