"""The figures of a result by name, in the order of its page."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

import plotly.graph_objects as go

from ...._model.errors import CaseError
from ...._model.solution import Solution
from ..page import Chart
from . import network, schedule, units
from .merit_order import merit_order
from .search import convergence
from .style import text

Result = TypeVar("Result")
Kinds = Mapping[str, Callable[[Result], Chart | None]]

_TITLE_HEIGHT = 50  # pixels

SOLUTION_KINDS: Kinds[Solution] = {
    "schedule": schedule.stacked_schedule,
    "capacity": schedule.demand_against_capacity,
    "prices": schedule.prices,
    "price_duration": schedule.price_duration,
    "commitment": schedule.commitment,
    "storage": schedule.storage_levels,
    "merit_order": merit_order,
    "branches": network.loaded_branches,
    "bus_prices": network.bus_price_spread,
    "output": units.output_against_limits,
    "cost_curves": units.cost_curves,
    "convergence": convergence,
}


def charts(kinds: Kinds[Result], result: Result) -> Iterator[Chart]:
    """Those that apply."""
    return filter(None, (draw(result) for draw in kinds.values()))


def plot(kinds: Kinds[Result], result: Result, kind: str | None) -> go.Figure:
    """One figure, by default the page's first, with the title that the page sets above it."""
    if kind is None:
        chart = next(charts(kinds, result), None)
    else:
        chart = kinds[kind](result) if isinstance(kind, str) and kind in kinds else None
    if chart is None:
        known = ", ".join(name for name, draw in kinds.items() if draw(result))
        raise CaseError(f"this result has no plot {kind!r}; it has {known}" if known else "there is nothing to plot")
    beside = {"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top"}  # the title takes the legend's place
    return chart.figure.update_layout(
        title={"text": text(chart.title), "x": 0.01}, margin_t=_TITLE_HEIGHT, legend=beside
    )
