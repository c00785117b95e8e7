"""A report as a page of charts and tables, in one file that opens offline, or as the output of a notebook's cell."""

import html
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..._model import PeriodGrid, Section, counted
from ..atomic import require_path, write_files
from ..report import Report
from ..terminal import plain
from ..wording import POWER, PRICE, Fact, TextTable, brief

_MOST_ROWS, _MOST_NOTEBOOK_ROWS = 1000, 50
_MOST_NAMED_ROWS = 20_000  # of a table with a row for each unit, bus or branch, in which any may be searched for
_NAMING = ("unit", "bus", "branch", "subject", "product", "market")  # columns that say what a row is about
_LONGEST_UNWRAPPED, _LONGEST_NAME = 18, 60  # characters: where room is short, and anywhere


class PageTable(NamedTuple):
    """Its text is plain: the templates escape it. Text inside a figure goes through `figures.style.text`."""

    title: str
    text: TextTable  # with no headers, a table of labels and values
    caption: str = ""
    is_folded: bool = True
    leads: bool = False  # it comes before the charts
    key_column: int = 0  # it stays in sight as the table scrolls sideways

    def cell_class(self, column: int, cell: str = "") -> Markup:
        names = ["key"] if column == self.key_column else []
        if self.text.is_numeric[column]:
            names.append("number")
        elif len(cell) > _LONGEST_UNWRAPPED:
            names += ["wraps", "sentence"] if len(cell) > _LONGEST_NAME else ["wraps"]
        return Markup(f' class="{" ".join(names)}"' if names else "")


def write_page(report: Report, path: Path) -> None:
    from plotly.offline import get_plotlyjs

    from .figures.kinds import page_charts

    require_path(path, report.origin, "page")
    tables = _tables(report.sections, _MOST_ROWS, _MOST_NAMED_ROWS)
    if report.status:
        tables.append(_fact_table("All figures", report.facts))
    if report.stages:
        tables += _tables([report.stages], _MOST_ROWS, _MOST_NAMED_ROWS)
    tables.append(_fact_table("Input and method", [*report.input_facts(), *report.method]))
    template = _templates().get_template("page.html")
    text = template.render(
        report=report,
        tables=tables,
        charts=page_charts(report.result),
        version=version("eld-dispatch"),
        plotly_js=Markup(get_plotlyjs()),
    )
    write_files({path: lambda draft: draft.write_text(text, encoding="utf-8")}, report.origin)


def notebook_html(report: Report) -> str:
    """With no script, and with styles that reach nothing else in the notebook."""
    tables = _tables(report.sections, _MOST_NOTEBOOK_ROWS, _MOST_NOTEBOOK_ROWS)
    return _templates().get_template("notebook.html").render(report=report, tables=tables)


def _tables(sections: Iterable[Section | PeriodGrid], most_rows: int, most_named_rows: int) -> list[PageTable]:
    """Those that have rows to show. A grid is left to the charts."""
    tables = []
    for section in sections:
        if not isinstance(section, Section):
            continue
        names = list(section.brief or section.columns)
        key_column = next((column for column, name in enumerate(names) if name in _NAMING), 0)
        most = most_named_rows if names and names[0] in _NAMING else most_rows
        if (text := TextTable.of(section, most)).rows:
            cut = f"The first {most:,} of {counted(most + text.hidden, 'row')}." if text.hidden else ""
            title, caption = section.caption or section.title, f"{cut} {section.footnote}".strip()
            leads = section.is_problem or section.leads
            tables.append(PageTable(title, text, caption, section.is_folded, leads, key_column))
    return tables


def _fact_table(title: str, facts: Iterable[Fact]) -> PageTable:
    rows = [[fact.label, fact.text] for fact in facts if fact.value not in (None, "")]
    return PageTable(title, TextTable(headers=[], is_numeric=[False, False], rows=rows, hidden=0))


def _at_a_glance(fact: Fact) -> str:
    """The tables have more digits."""
    return brief(fact.value) if fact.format in (POWER, PRICE) else fact.format.text(fact.value)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["figure_json"] = _figure_json
    templates.filters["from_figure"] = html.unescape  # which undoes `figures.style.text`
    templates.filters["at_a_glance"] = _at_a_glance
    return templates


def _printable(value: Any) -> Any:
    return value if isinstance(value, Markup) else plain(value).plain


def _figure_json(figure: Any) -> Markup:
    """Without a "<", nothing in it can end its script element."""
    return Markup(figure.to_json().replace("<", "\\u003c"))
