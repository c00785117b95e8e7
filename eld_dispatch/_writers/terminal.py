"""A report as terminal text."""

import re

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .._model import PeriodGrid, Section, counted
from .._model.reading import ON_A_GUESS
from .report import Report
from .wording import TextTable

_MOST_ROWS, _MOST_FOLDED_ROWS, _MOST_POINTS = 50, 10, 250
_SPACE = "  "  # between the columns of points
_GRID_MARGIN = 6  # characters beside the names and the periods
_LABEL_WIDTH = 20  # at the least
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")
_COLOURS = {"optimal": "bold green", "feasible": "bold yellow"}


def plain(text: object, style: str = "") -> Text:
    """Text that can neither be markup nor steer the terminal."""
    return Text(_CONTROL.sub(lambda match: ascii(match.group())[1:-1], str(text)), style=style)


def say(console: Console, text: object, style: str = "") -> None:
    console.print(plain(text, style), soft_wrap=not console.is_terminal)


def print_report(console: Console, report: Report) -> None:
    say(console, report.headline, "bold")
    for note in report.notes:
        say(console, f"Note: {note}")
    for section in filter(None, [*report.sections, report.stages]):
        if isinstance(section, PeriodGrid):
            _print_states(console, section)
        elif section.droppable:
            _print_points(console, section)
        else:
            print_section(console, section)
    console.print()
    for remark in filter(None, report.remarks):
        say(console, remark, "dim")
    width = max([_LABEL_WIDTH, *(len(fact.label) + 2 for fact in report.facts)])
    for fact in report.facts:
        say(console, f"{fact.label:<{width}}{fact.text}")
    if report.status:
        status = plain(report.status, _COLOURS.get(report.status, "bold red"))
        caution = plain(f", {ON_A_GUESS}" if report.is_guessed else "", "bold yellow")
        console.print(plain(f"{'Status':<{width}}") + status + caution)
        say(console, report.verdict, "bold red" if report.is_alarming else "")
    else:
        say(console, report.verdict, "bold")


def print_section(console: Console, section: Section, most_rows: int = _MOST_ROWS) -> None:
    """Nothing, if it has no rows to show."""
    shown = TextTable.of(section, _MOST_FOLDED_ROWS if section.is_folded else most_rows)
    if not shown.rows:
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header, is_numeric in zip(shown.headers, shown.is_numeric, strict=True):
        narrow = header.replace("Incremental cost", "Incr. cost").replace(" (", "\n(")
        table.add_column(plain(narrow), justify="right" if is_numeric else "left", overflow="fold")
    for row in shown.rows:
        table.add_row(*map(plain, row))
    console.print()
    if title := section.caption or section.title:
        say(console, title, "bold")
    console.print(table)
    _say_hidden(console, shown.hidden, "more row")
    if section.footnote:
        say(console, section.footnote, "dim")


def _say_hidden(console: Console, count: int, noun: str) -> None:
    if count:
        say(console, f"... and {counted(count, noun)}, which the report and --json hold", "dim")


def _print_states(console: Console, grid: PeriodGrid) -> None:
    """A grid of numbers is left to the workbook."""
    if grid.values.dtype != bool:
        return
    names, periods = grid.subjects, grid.periods
    if len(names) > _MOST_ROWS or len(periods) + max(map(len, names), default=0) + _GRID_MARGIN > console.width:
        say(console, "The report and --json say which units are on in each period.", "dim")
        return
    states = ["".join("#" if is_on else "." for is_on in own) for own in grid.values.T]
    print_section(console, Section("", {"Unit": names, f"On or off, periods {periods[0]} to {periods[-1]}": states}))


def _print_points(console: Console, section: Section) -> None:
    """Not a rich table: a remark must run on across the columns that its row leaves empty."""
    shown = TextTable.of(section, _MOST_POINTS)
    columns, remarks = {}, [""] * len(shown.rows)
    for index, name in enumerate(section.columns):
        texts = [row[index] for row in shown.rows]
        if name == "remark":
            remarks = texts
        else:
            columns[name] = _padded(shown.headers[index], texts, shown.is_numeric[index])
    for name in section.droppable:
        if _width(columns) > console.width:
            columns.pop(name, None)
    names, measures, *rows = [_SPACE.join(cells).rstrip() for cells in zip(*columns.values(), strict=True)]
    console.print()
    say(console, f"{names}\n{measures}".rstrip(), "bold")
    say(console, ("-" if console.options.ascii_only else "─") * _width(columns))
    for index, (row, remark) in enumerate(zip(rows, remarks, strict=True)):
        say(console, f"{row}{_SPACE}{remark}" if remark else row, "bold" if index == section.marked_row else "")
    _say_hidden(console, shown.hidden, "more point")


def _padded(header: str, values: list[str], is_numeric: bool) -> list[str]:
    """Two lines of header and then the values, all of one width."""
    words, bracket, measure = header.rpartition(" (")
    lines = [words, f"({measure}"] if bracket else [header, ""]
    texts = [plain(text.replace("\n", " ")).plain for text in (*lines, *values)]
    width = max(map(cell_len, texts))
    padding = [" " * (width - cell_len(text)) for text in texts]
    return [pad + text if is_numeric else text + pad for text, pad in zip(texts, padding, strict=True)]


def _width(columns: dict[str, list[str]]) -> int:
    return cell_len(_SPACE.join(cells[0] for cells in columns.values()))
