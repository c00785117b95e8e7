"""A page of charts and tables, as one file that opens offline. It knows nothing of what they show."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..._model.errors import CaseError
from ..._model.parts import Origin
from ..atomic import refuse_inputs, write_files
from ..terminal import plain

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Tone = Literal["good", "caution", "bad"]


@dataclass(frozen=True)
class Tile:
    """One of the few figures that lead a page."""

    label: str
    value: str
    unit: str = ""


@dataclass(frozen=True)
class Summary:
    """The top of a page, and all that a notebook shows."""

    title: str
    status: str
    tone: Tone
    verdict: str
    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    figure: "Figure"
    is_half: bool = False  # it may share a row with the next chart


@dataclass(frozen=True)
class PageTable:
    title: str
    headers: Sequence[str]  # empty for a table of labels and values
    rows: Sequence[Sequence[str]]
    is_numeric: Sequence[bool]  # by column
    caption: str = ""
    is_folded: bool = False


@dataclass(frozen=True)
class Page:
    """All its text is plain: the templates escape it. Text inside a figure goes through `figures.style.text`."""

    kind: str  # such as "Economic dispatch"
    summary: Summary
    blocks: Sequence[Chart | PageTable]
    notes: Sequence[str] = ()
    origin: Origin | None = None


def check_page_path(path: Path, origin: Origin | None) -> None:
    refuse_inputs([path], origin)
    if path.suffix.lower() not in (".html", ".htm"):
        raise CaseError(f"{path}: the name of a page must end in .html")


def write_page(page: Page, path: Path) -> None:
    from plotly.offline import get_plotlyjs

    check_page_path(path, page.origin)
    template = _templates().get_template("page.html")
    text = template.render(page=page, version=version("eld-dispatch"), plotly_js=Markup(get_plotlyjs()))
    write_files({path: lambda draft: draft.write_text(text, encoding="utf-8")}, page.origin)


def notebook_html(summary: Summary, tables: Sequence[PageTable] = ()) -> str:
    """With no script, and with styles that reach nothing else in the notebook."""
    return _templates().get_template("notebook.html").render(summary=summary, tables=tables)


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
    templates.tests["chart"] = lambda block: isinstance(block, Chart)
    return templates


def _printable(value: Any) -> Any:
    return value if isinstance(value, Markup) else plain(value).plain


def _figure_json(figure: "Figure") -> Markup:
    """Without a "<", nothing in it can end its script element."""
    return Markup(figure.to_json().replace("<", "\\u003c"))
