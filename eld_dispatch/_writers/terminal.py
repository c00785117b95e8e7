"""A solution as terminal text."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .._components.switching.rules import commits
from .._model.sections import Columns, PeriodGrid, Section
from .._model.solution import Solution
from .._model.text import counted
from . import wording
from .result_tables import records
from .sections import UNITS, solution_sections
from .verdict import unserved_load, verdict
from .wording import ENERGY, POWER, Format

_MOST_ROWS = 50
_MOST_UNITS_IN_FULL = 40
_LARGEST_UNITS_SHOWN = 20
_MOST_FOLDED_ROWS = 10
_GRID_MARGIN = 6  # characters beside the names and the periods
_LABEL_WIDTH = 20  # at the least
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")
_COLOURS = {"optimal": "bold green", "feasible": "bold yellow"}


def plain(text: object, style: str = "") -> Text:
    """Text that can neither be markup nor steer the terminal."""
    return Text(_CONTROL.sub(lambda match: ascii(match.group())[1:-1], str(text)), style=style)


def say(console: Console, text: object, style: str = "") -> None:
    console.print(plain(text, style), soft_wrap=not console.is_terminal)


def print_table(
    console: Console, headers: Sequence[str], formats: Sequence[str | Format], rows: Sequence[Any], title: str = ""
) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    styles = [Format(style, "") if isinstance(style, str) else style for style in formats]
    for header, style in zip(headers, styles, strict=True):
        table.add_column(
            plain(header.replace(" (", "\n(")), justify="right" if style.python else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(plain(style.text(value)) for value, style in zip(row, styles, strict=True)))
    console.print()
    if title:
        say(console, title, "bold")
    console.print(table)


def _print_columns(
    console: Console,
    solution: Solution,
    columns: Columns,
    leave_out: Sequence[str] = (),
    most: int = _MOST_ROWS,
    title: str = "",
) -> None:
    leave_out = [*leave_out, *(["period"] if solution.system.shape[0] == 1 else [])]
    shown = {name: values[:most] for name, values in columns.items() if name not in leave_out}
    if not (rows := [list(row.values()) for row in records(shown)]):
        return
    styles = [wording.column_style(name, solution.system, values) for name, values in shown.items()]
    headers = [header.replace("Incremental cost", "Incr. cost") for header, _ in styles]
    print_table(console, headers, [style for _, style in styles], rows, title)
    if (hidden := len(next(iter(columns.values()))) - len(rows)) > 0:
        say(console, f"... and {counted(hidden, 'more row')}, which the report and --json hold", "dim")


def _print_units(console: Console, solution: Solution, columns: Columns) -> None:
    """What does not fit a terminal is left to the report."""
    system = solution.system
    leave_out = ["fuel_cost", "emission_cost", "startup_cost"]
    if system.shape[0] == 1:
        leave_out += ["loading", "penalty_factor", "running", "starts", "hours_on"]
    elif commits(system):
        leave_out += ["mean_on_mw", "loading"]
    if system.shape[0] > 1 or commits(system):
        leave_out += ["pmin_mw", "pmax_mw"]
    if len(system.real_units) <= _MOST_UNITS_IN_FULL:
        _print_columns(console, solution, columns, leave_out)
    else:
        _print_largest_units(console, solution, columns, leave_out)


def _print_largest_units(console: Console, solution: Solution, columns: Columns, leave_out: Sequence[str]) -> None:
    name, style, measure = ("p_mw", POWER, "MW") if "p_mw" in columns else ("energy_mwh", ENERGY, "MWh")
    by_size = np.argsort(-columns[name], kind="stable")
    largest, others = np.sort(by_size[:_LARGEST_UNITS_SHOWN]), by_size[_LARGEST_UNITS_SHOWN:]
    _print_columns(console, solution, {key: values[largest] for key, values in columns.items()}, leave_out)
    made = f"{style.text(columns[name][others].sum())} {measure}"
    rest = f"... and {counted(len(others), 'more unit')}, which make less each and {made} in all"
    say(console, f"{rest}; the report and --json list them", "dim")


def _print_states(console: Console, periods: tuple[str, ...], states: PeriodGrid) -> None:
    names = states.subjects
    if len(names) > _MOST_ROWS or len(periods) + max(map(len, names), default=0) + _GRID_MARGIN > console.width:
        say(console, "The report and --json say which units are on in each period.", "dim")
        return
    rows = ["".join("#" if is_on else "." for is_on in own) for own in states.values.T]
    header = f"On or off, periods {periods[0]} to {periods[-1]}"
    print_table(console, ["Unit", header], ["", ""], list(zip(names, rows, strict=True)))


def _print_section(console: Console, solution: Solution, section: Section | PeriodGrid) -> None:
    if isinstance(section, PeriodGrid):
        if section.values.dtype == bool:
            _print_states(console, solution.system.demand.periods, section)
    elif section.title == UNITS:
        _print_units(console, solution, section.columns)
    else:
        most = _MOST_FOLDED_ROWS if section.is_folded else _MOST_ROWS
        _print_columns(console, solution, section.in_brief(), most=most, title=section.caption or section.title)


def print_facts(console: Console, facts: Sequence[wording.Fact]) -> int:
    """Returns the width of the labels."""
    width = max([_LABEL_WIDTH, *(len(fact.label) + 2 for fact in facts)])
    for fact in facts:
        say(console, f"{fact.label:<{width}}{fact.text}")
    return width


def print_solution(console: Console, solution: Solution) -> None:
    say(console, wording.headline(solution), "bold")
    for note in solution.system.notes:
        say(console, f"Note: {note}")
    for section in solution_sections(solution):
        _print_section(console, solution, section)
    _print_columns(console, solution, wording.stage_table(solution))
    if (search := solution.search) and len(search.runs) > 1 and search.statistics()["best"] is not None:
        figures = ", ".join(f"{name} {value:,.6f}" for name, value in search.statistics().items())
        say(console, f"CDMDE over {len(search.runs)} runs: {figures}")
    console.print()
    width = print_facts(console, list(wording.key_facts(solution)))
    console.print(plain(f"{'Status':<{width}}") + plain(solution.status, _COLOURS.get(solution.status, "bold red")))
    say(console, verdict(solution), "bold red" if unserved_load(solution) else "")
