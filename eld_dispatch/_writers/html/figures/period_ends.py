"""The first and the last period of a chart, drawn whole.

Plotly starts and ends a line of steps at its outer points, which are the middles of those periods. So on a page each
such line goes on for one more period at both ends, where the axis does not reach. `result.plot` keeps a value a period.
"""

from datetime import datetime, timedelta
from typing import Any

import numpy as np
import plotly.graph_objects as go

_AFTER_LAST = "\u200b"  # a category that no period has, and that shows nothing


def with_whole_ends(figure: go.Figure) -> go.Figure:
    if figure.layout.meta != "periods":
        return figure
    axis = figure.layout.xaxis
    steps = [trace for trace in figure.data if trace.type == "scatter" and trace.line.shape == "hvh"]
    if not steps:
        return figure
    count = len(steps[0].y)
    if axis.type == "category":
        # A line must start at a category, and none comes before the first. So it runs backwards.
        least, most = -0.5, count - 0.5
        place, direction = {"x0": _AFTER_LAST, "dx": -1}, -1
        axis.categoryarray = [*axis.categoryarray, _AFTER_LAST]
    else:
        least, most, before_first = (_at(steps[0], position) for position in (-0.5, count - 0.5, -1))
        place, direction = {"x0": before_first}, 1
    for trace in steps:
        trace.update(place)
        for name in ("y", "customdata"):
            if trace[name] is not None:
                trace[name] = np.pad(trace[name], 1, mode="edge")[::direction]
    axis.update(minallowed=least, maxallowed=most)
    if axis.rangeslider.visible:
        axis.rangeslider.update(range=[least, most], autorange=False)
    return figure


def _at(trace: go.Scatter, position: float) -> Any:
    """The number or the time that lies so many periods after the trace's first."""
    if isinstance(trace.x0, str):
        return (datetime.fromisoformat(trace.x0) + position * timedelta(milliseconds=trace.dx)).isoformat(" ")
    return trace.x0 + position * trace.dx
