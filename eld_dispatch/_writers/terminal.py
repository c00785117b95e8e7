"""A solution as terminal text."""

import re
from collections.abc import Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .._model.solution import Solution
from .._model.text import counted
from . import wording
from .network import binding_branches
from .result_tables import Columns, constraint_table, records, unit_table, unit_totals, violated
from .security import outage_table

_MOST_ROWS = 50
_MOST_BINDING_ROWS = 10
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")
_COLOURS = {"optimal": "bold green", "feasible": "bold yellow"}


def plain(text: object, style: str = "") -> Text:
    """Text that can neither be markup nor steer the terminal."""
    return Text(_CONTROL.sub(lambda match: ascii(match.group())[1:-1], str(text)), style=style)


def say(console: Console, text: object, style: str = "") -> None:
    console.print(plain(text, style), soft_wrap=not console.is_terminal)


def print_table(console: Console, headers: Sequence[str], formats: Sequence[str], rows: Sequence[Any]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header, style in zip(headers, formats, strict=True):
        table.add_column(plain(header.replace(" (", "\n(")), justify="right" if style else "left", overflow="fold")
    for row in rows:
        table.add_row(*(plain("" if v is None else format(v, style)) for v, style in zip(row, formats, strict=True)))
    console.print()
    console.print(table)


def _print_columns(
    console: Console, solution: Solution, columns: Columns, leave_out: Sequence[str] = (), most: int = _MOST_ROWS
) -> None:
    leave_out = [*leave_out, *(["period"] if solution.system.shape[0] == 1 else [])]
    shown = {name: values[:most] for name, values in columns.items() if name not in leave_out}
    if not (rows := [list(row.values()) for row in records(shown)]):
        return
    styles = [wording.column_style(name, solution.system) for name in shown]
    headers = [header.replace("Incremental cost", "Incr. cost") for header, _ in styles]
    print_table(console, headers, [style.python for _, style in styles], rows)
    if (hidden := len(next(iter(columns.values()))) - len(rows)) > 0:
        say(console, f"... and {counted(hidden, 'more row')}, which the report and --json hold", "dim")


def print_solution(console: Console, solution: Solution) -> None:
    say(console, wording.headline(solution), "bold")
    for note in solution.system.notes:
        say(console, f"Note: {note}")
    if solution.audit and solution.system.shape[0] == 1:
        _print_columns(
            console, solution, unit_table(solution), ("loading", "penalty_factor", "fuel_cost", "emission_cost")
        )
    elif solution.audit:
        _print_columns(console, solution, unit_totals(solution), ("pmin_mw", "pmax_mw", "fuel_cost", "emission_cost"))
    _print_columns(console, solution, constraint_table(solution, violated), ("violated",))
    _print_columns(console, solution, binding_branches(solution), most=_MOST_BINDING_ROWS)
    _print_columns(console, solution, outage_table(solution), most=_MOST_BINDING_ROWS)
    _print_columns(console, solution, wording.stage_table(solution))
    if (search := solution.search) and len(search.runs) > 1 and search.statistics()["best"] is not None:
        figures = ", ".join(f"{name} {value:,.6f}" for name, value in search.statistics().items())
        say(console, f"CDMDE over {len(search.runs)} runs: {figures}")
    console.print()
    for fact in wording.key_facts(solution):
        say(console, f"{fact.label:<20}{format(fact.value, fact.format.python)} {fact.unit}".rstrip())
    console.print(plain(f"{'Status':<20}") + plain(solution.status, _COLOURS.get(solution.status, "bold red")))
    say(console, wording.verdict(solution))
