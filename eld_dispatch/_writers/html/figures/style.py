"""The look that all figures share, and the way a user's text gets into one."""

import html
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go

from ...._model import System
from ...terminal import plain
from ...wording import cost_unit, currency
from .names import short_names

INK, BLUE, ORANGE, GREEN, RED = "#1c2733", "#2f6db0", "#d9771e", "#2e8b57", "#c0261d"
PALE_BLUE, PALE_RED, GREY, PALE_GREY = "#cfe0f2", "rgba(192, 38, 29, 0.16)", "#8794a1", "#eceff3"
# Without a red, which is kept for what is broken or not served.
PALETTE = (
    *("#2f6db0", "#e8973a", "#4f9d69", "#8a6bb1", "#5bb5c4", "#d9bf45", "#96705b", "#d98bb3"),
    *("#1f4468", "#f3c48e", "#a3cf9b", "#c3b1dd", "#2b7f86", "#8f8a2c", "#9dbfe3", "#5d4777"),
)

_AXIS = {
    "automargin": True,
    "gridcolor": "#e9edf2",
    "zerolinecolor": "#b8c2cc",
    "linecolor": "#b8c2cc",
    "title": {"standoff": 8},
    "exponentformat": "none",
    "separatethousands": True,
}
_LAYOUT = {
    "font": {"family": "system-ui, Segoe UI, Helvetica, Arial, sans-serif", "size": 12, "color": INK},
    "colorway": PALETTE,
    "margin": {"l": 10, "r": 16, "t": 30, "b": 10},
    "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
    "hoverlabel": {"namelength": -1},
    "xaxis": _AXIS | {"showgrid": False, "showline": True, "zeroline": False},
    "yaxis": _AXIS,
}


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    figure: go.Figure
    is_half: bool = False  # it may share a row with the next chart


def text(value: object) -> str:
    """Plotly reads tags and entities in any label, "%{...}" in a hover's template, and "$...$" as mathematics."""
    escaped = html.escape(plain(value).plain, quote=False).replace("%{", "&#37;{")
    return escaped.replace("$", "&#36;") if escaped.count("$") > 1 else escaped


def labels(names: Iterable[object], among: Iterable[object] = ()) -> list[str]:
    """Short enough for an axis, and all different, since Plotly merges categories of the same name.

    A chart that shows only some of the units, say, gives all as `among`. Then a label means the same in every chart.
    """
    shown = [str(name) for name in names]
    short = short_names([*shown, *map(str, among)])
    distinct: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for name in shown:
        label = short[name]
        while label in distinct:
            repeats[name] = repeats.get(name, 1) + 1
            label = f"{short[name]} ({repeats[name]})"
        distinct[label] = None
    return [text(label) for label in distinct]


def unit_name(name: str) -> str:
    """For places where a bare number would not say what it counts."""
    return f"Unit {name}" if name.isdigit() else name


def price_unit(system: System) -> str:
    return text(f"{currency(system)}/MWh")


def money_unit(system: System) -> str:
    return text(cost_unit(system))


def new_figure(x_title: str, y_title: str, height: int = 380, **layout: Any) -> go.Figure:
    """The titles must have been through `text`, where they hold anything of the user's."""
    titles = {"xaxis": {"title": {"text": x_title}}, "yaxis": {"title": {"text": y_title}}}
    return go.Figure(layout={"template": {"layout": _LAYOUT}, "height": height, **titles}).update_layout(**layout)


def add_line(figure: go.Figure, name: str, x: Iterable[float], y: Iterable[float], colour: str) -> None:
    """A dashed line of reference. It is named in the legend, where no label can cover another."""
    line = {"color": colour, "dash": "dash", "width": 1.5}
    figure.add_scatter(x=list(x), y=list(y), name=name, mode="lines", line=line, hoverinfo="name", showlegend=True)
