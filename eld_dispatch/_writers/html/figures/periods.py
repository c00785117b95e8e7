"""The axis of a schedule's periods."""

import re
from datetime import datetime, timedelta, timezone
from itertools import pairwise
from typing import Any

import plotly.graph_objects as go

from ...._model.system import System
from .fleet import peak_period
from .style import labels, new_figure

MOST_AT_ONCE = 400  # periods; a longer schedule opens at a part of it
_OPENING_PERIODS = 168
_MOST_TICKS = 8  # of labels that are text
_DATE_THEN_TIME = re.compile(r"^(\d{4}-\d\d-\d\d) ")


def period_figure(system: System, y_title: str, height: int = 340) -> tuple[go.Figure, dict[str, Any]]:
    """A figure over the periods, and the arguments that place a trace on it without repeating every label."""
    periods = system.demand.periods
    figure = new_figure("Period", y_title, height, hovermode="x unified", meta="periods", yaxis_hoverformat=",.2f")
    opening = _opening(system)
    if periods == tuple(str(number) for number in range(1, len(periods) + 1)):
        figure.update_xaxes(range=[edge + 1 for edge in opening], tickformat="d", hoverformat="d")
        if len(periods) <= _MOST_TICKS:
            figure.update_xaxes(dtick=1)
        return figure, {"x0": 1, "dx": 1}
    if clock := _even_clock(system.demand.moments or periods):
        start, step = clock
        title, start = f"Time ({start.tzname()})" if start.tzinfo else "", start.replace(tzinfo=None)
        figure.update_xaxes(
            type="date", title_text=title, hoverformat="%Y-%m-%d %H:%M", range=[start + edge * step for edge in opening]
        )
        return figure, {"x0": start.isoformat(" "), "dx": step / timedelta(milliseconds=1)}
    names = [_DATE_THEN_TIME.sub(r"\1<br>", label) for label in labels(periods)]
    figure.update_xaxes(type="category", categoryarray=names, range=opening, nticks=_MOST_TICKS)
    return figure, {"x0": names[0], "dx": 1}


def _opening(system: System) -> list[float]:
    """The first view, in positions: all periods, or those around the highest demand."""
    count = system.shape[0]
    if count <= MOST_AT_ONCE:
        return [-0.5, count - 0.5]
    first = min(max(peak_period(system) - _OPENING_PERIODS // 2, 0), count - _OPENING_PERIODS)
    return [first - 0.5, first + _OPENING_PERIODS - 0.5]


def _even_clock(periods: tuple[str, ...]) -> tuple[datetime, timedelta] | None:
    """The start and the step, if the labels are times that rise evenly. Over a change of clocks, in standard time."""
    try:
        times = [datetime.fromisoformat(period) for period in periods]
        steps = {later - earlier for earlier, later in pairwise(times)}
    except (ValueError, TypeError):  # not times, or only some with a zone
        return None
    if len(steps) != 1 or min(steps) <= timedelta(0):
        return None
    offsets = [offset for time in times if (offset := time.utcoffset()) is not None]
    return times[0].astimezone(timezone(min(offsets))) if offsets else times[0], min(steps)


def zoom_hint(system: System) -> str:
    if system.shape[0] <= MOST_AT_ONCE:
        return ""
    return " It opens around the highest demand; drag or widen the window below it to see any other time."
