"""A comparison as terminal text."""

from typing import Any

import numpy as np
from rich.console import Console

from .._model.comparison import ComparisonOutcome
from . import comparison_tables as tables
from .terminal import print_facts, print_table, say
from .wording import GAP, MONEY, TEXT

_BUDGET_SHARES = (0.02, 0.1, 0.3, 1.0)  # at which the convergence is shown
_BOX_WIDTH = 56  # characters


def print_comparison(console: Console, comparison: ComparisonOutcome) -> None:
    say(console, tables.headline(comparison), "bold")
    for note in comparison.notes:
        say(console, f"Note: {note}")
    names = [f"{entrant.name}*" if entrant.reconstruction else entrant.name for entrant in comparison.entrants]
    if comparison.runs:
        _print_columns(console, comparison, tables.shown_table(comparison, tables.COSTS) | {"name": names})
    if comparison.has_feasible_run:
        _print_columns(console, comparison, tables.shown_table(comparison, tables.STANDINGS) | {"name": names})
        _print_convergence(console, comparison, names)
        _print_boxes(console, comparison, names)
    console.print()
    if comparison.runs:
        if remark := tables.reconstructions(comparison):
            say(console, f"* {remark}", "dim")
        say(console, tables.method(comparison), "dim")
    print_facts(console, list(tables.key_facts(comparison)))
    say(console, tables.verdict(comparison), "bold")


def _print_columns(console: Console, comparison: ComparisonOutcome, table: dict[str, list[Any]]) -> None:
    headers, styles = zip(*(tables.column_style(name, comparison) for name in table), strict=True)
    print_table(console, headers, styles, list(zip(*table.values(), strict=True)))


def _print_convergence(console: Console, comparison: ComparisonOutcome, names: list[str]) -> None:
    shown = np.unique(np.searchsorted(comparison.checkpoints, np.multiply(_BUDGET_SHARES, comparison.evaluations)))
    reference = comparison.measured_from
    rows = []
    for name, entrant in zip(names, comparison.entrants, strict=True):
        costs = [None if np.isnan(cost) else cost for cost in comparison.median_history(entrant)[shown].tolist()]
        rows.append([name, *(map(comparison.gap, costs) if reference else costs)])
    measure = f"above {reference}" if reference else tables.cost_unit(comparison)
    headers = [f"Median run ({measure})", *(f"After ({count:,})" for count in comparison.checkpoints[shown])]
    print_table(console, headers, [TEXT, *[GAP if reference else MONEY] * len(shown)], rows)


def _print_boxes(console: Console, comparison: ComparisonOutcome, names: list[str]) -> None:
    costs = np.concatenate([entrant.costs for entrant in comparison.entrants])
    least, most = MONEY.text(costs.min()), MONEY.text(costs.max())
    if comparison.runs == 1 or least == most:
        return
    rows = []
    for name, entrant in zip(names, comparison.entrants, strict=True):
        if quartiles := entrant.quartiles():
            places = np.interp(quartiles, [costs.min(), costs.max()], [0, _BOX_WIDTH - 1])
            rows.append([name, _box(*np.rint(places).astype(int))])
    print_table(console, ["Final costs", least + most.rjust(_BOX_WIDTH - len(least))], [TEXT, TEXT], rows)


def _box(best: int, lower: int, median: int, upper: int, worst: int) -> str:
    """As in ---==|===--: the range, the middle half and the median."""
    return (
        " " * best
        + "-" * (lower - best)
        + "=" * (median - lower)
        + "|"
        + "=" * (upper - median)
        + "-" * (worst - upper)
    )
