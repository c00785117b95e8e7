"""A study as terminal text."""

from rich.cells import cell_len
from rich.console import Console

from .._model.study import StudyOutcome
from .._model.text import counted
from . import study_tables
from .terminal import plain, print_facts, say
from .wording import TEXT

_MOST_ROWS = 250
_LEFT_TO_THE_REPORT = ("remark", "fuel_cost")
_LEFT_OUT_FOR_WIDTH = ("emission_cap_price", "marginal_price", "lower_bound")  # in this order
_SPACE = "  "


def print_study(console: Console, study: StudyOutcome) -> None:
    say(console, study_tables.headline(study), "bold")
    for note in study.notes:
        say(console, f"Note: {note}")
    console.print()
    _print_points(console, study)
    console.print()
    print_facts(console, list(study_tables.key_facts(study)))
    if study.compromise is not None:
        say(console, study_tables.COMPROMISE_RULE, "dim")
    say(console, study_tables.verdict(study), "bold")


def _print_points(console: Console, study: StudyOutcome) -> None:
    """Not a rich table: a reason must run on across the columns that its row leaves empty."""
    table = {name: values[:_MOST_ROWS] for name, values in study_tables.shown_table(study).items()}
    columns = {name: _column(study, name, values) for name, values in table.items() if name not in _LEFT_TO_THE_REPORT}
    if study.kind == "tradeoff":
        columns.pop("marginal_price", None)
    for name in _LEFT_OUT_FOR_WIDTH:
        if _width(columns) > console.width:
            columns.pop(name, None)
    names, measures, *rows = [_SPACE.join(cells).rstrip() for cells in zip(*columns.values(), strict=True)]
    say(console, f"{names}\n{measures}".rstrip(), "bold")
    say(console, ("-" if console.options.ascii_only else "─") * _width(columns))
    for index, (row, remark) in enumerate(zip(rows, table.get("remark", [None] * len(rows)), strict=True)):
        say(console, f"{row}{_SPACE}{remark}" if remark else row, "bold" if index == study.compromise else "")
    if (hidden := len(study.points) - len(rows)) > 0:
        say(console, f"... and {counted(hidden, 'more point')}, which the report and --json hold", "dim")


def _column(study: StudyOutcome, name: str, values: list[object]) -> list[str]:
    """Two lines of header and then the values, all of one width."""
    header, style = study_tables.column_style(name, study)
    words, bracket, measure = header.rpartition(" (")
    lines = [words, f"({measure}"] if bracket else [header, ""]
    texts = [plain(text.replace("\n", " ")).plain for text in (*lines, *map(style.text, values))]
    width = max(map(cell_len, texts))
    padding = [" " * (width - cell_len(text)) for text in texts]
    return [text + pad if style is TEXT else pad + text for text, pad in zip(texts, padding, strict=True)]


def _width(columns: dict[str, list[str]]) -> int:
    return cell_len(_SPACE.join(cells[0] for cells in columns.values()))
