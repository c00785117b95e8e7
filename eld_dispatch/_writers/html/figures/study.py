"""A study's figures: each result against the parameter, and the trade-off curve."""

import numpy as np
import plotly.graph_objects as go

from ...._model import Floats, StudyOutcome, counted
from ... import study_report
from . import fleet
from .style import BLUE, GREEN, INK, ORANGE, RED, Chart, labels, new_figure, text, unit_name

_MOST_MARKERS = 60  # points; more would hide the line
_MOST_OUTAGES = 30
_BAR_HEIGHT, _LEAST_HEIGHT = 22, 120  # pixels


def _column(study: StudyOutcome, name: str) -> Floats:
    """In the order of the parameter, with NaN for what is not known."""
    values = np.array([getattr(point, name) for point in study.points], dtype=float)
    return values[_order(study)]


def _order(study: StudyOutcome) -> np.ndarray:
    return np.argsort(np.array([point.value for point in study.points], dtype=float), kind="stable")


def _header(study: StudyOutcome, name: str) -> str:
    return text(study_report.study_styles(study)[name][0])


def _curve(study: StudyOutcome, x_name: str, y_name: str) -> go.Figure:
    figure = new_figure(_header(study, x_name), _header(study, y_name), 340, hovermode="x unified")
    mode = "lines+markers" if len(study.points) <= _MOST_MARKERS else "lines"
    name = _header(study, y_name)
    figure.add_scatter(x=_column(study, x_name), y=_column(study, y_name), name=name, mode=mode, line_color=BLUE)
    return figure.update_layout(yaxis_hoverformat=",.2f", xaxis_hoverformat=",.7~r")


def cost(study: StudyOutcome) -> Chart | None:
    if all(point.cost is None for point in study.points):
        return None
    if study.parameter == "outage":
        return _outage_costs(study)
    is_tradeoff = study.kind == "tradeoff"
    figure = _curve(study, "emission" if is_tradeoff else "value", "cost").update_layout(height=420)
    caption = "Each point is a solve of its own; the line only joins them."
    if any(point.status == "feasible" and point.lower_bound is not None for point in study.points):
        bound = {"name": "Lower bound", "mode": "lines", "line": {"color": GREEN, "dash": "dash"}}
        figure.add_scatter(x=figure.data[0].x, y=_column(study, "lower_bound"), **bound)
    if not is_tradeoff:
        _mark_unsolved(figure, study)
    if study.compromise is not None:
        best = study.points[study.compromise]
        marker = {"symbol": "star", "size": 18, "color": ORANGE, "line": {"color": INK, "width": 1}}
        figure.add_scatter(x=[best.emission], y=[best.cost], name="Best compromise", mode="markers", marker=marker)
        caption += f" {study_report.COMPROMISE_RULE}"
    return Chart(study_report.title(study), caption, figure)


def _mark_unsolved(figure: go.Figure, study: StudyOutcome) -> None:
    """Along the foot of the chart, on an axis of their own, since they have no cost."""
    unsolved = [point for point in study.points if point.cost is None]
    if unsolved:
        figure.add_scatter(
            x=[point.value for point in unsolved],
            y=[0.03] * len(unsolved),
            yaxis="y2",
            text=[point.status for point in unsolved],
            name="No dispatch",
            mode="markers",
            marker={"symbol": "x", "color": RED, "size": 9},
            hovertemplate="%{text}<extra></extra>",
        )
        figure.update_layout(yaxis2={"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True})


def _outage_costs(study: StudyOutcome) -> Chart:
    table = study_report.shown_table(study)
    name = "extra_cost" if "extra_cost" in table else "cost"
    values = np.array(table[name], dtype=float)
    solved = int(np.isfinite(values).sum())
    dearest = np.argsort(-values, kind="stable")[: min(solved, _MOST_OUTAGES)]
    figure = new_figure(_header(study, name), "", _LEAST_HEIGHT + _BAR_HEIGHT * len(dearest))
    figure.add_bar(
        x=values[dearest],
        y=labels((unit_name(str(study.points[point].value)) for point in dearest), study.unit_names),
        orientation="h",
        marker_color=BLUE,
        texttemplate="%{x:,.2f}",
        textposition="inside",
        hovertemplate="Without %{y}: %{x:,.2f}<extra></extra>",
    )
    figure.update_layout(uniformtext={"mode": "hide", "minsize": 11})  # a figure too long for its bar
    figure.update_yaxes(type="category", autorange="reversed", showgrid=False)
    caption = "The dearest first." if len(dearest) == solved else f"The {len(dearest)} dearest of {solved:,}."
    if (values < 0).any() and name == "extra_cost":
        caption += " An outage saves money where the unit would otherwise have to run."
    if unsolved := len(values) - solved:
        caption += f" Left out, with no dispatch: {counted(unsolved, 'outage')}."
    return Chart(study_report.title(study), caption, figure)


def _against_parameter(study: StudyOutcome, name: str, title: str, caption: str) -> Chart | None:
    if study.parameter == "outage" or not np.isfinite(_column(study, name)).any():
        return None
    return Chart(title, caption, _curve(study, "value", name), is_half=True)


def price(study: StudyOutcome) -> Chart | None:
    return _against_parameter(study, "marginal_price", "Price of energy", "The cost of one more MWh.")


def cap_price(study: StudyOutcome) -> Chart | None:
    caption = "What one more unit of emission would save."
    return _against_parameter(study, "emission_cap_price", "Price of the cap", caption)


def unserved(study: StudyOutcome) -> Chart | None:
    return _against_parameter(study, "unserved_mwh", "Unserved load", "Over all periods.")


def emission(study: StudyOutcome) -> Chart | None:
    """A trade-off's own curve shows it already."""
    return None if study.kind == "tradeoff" else _against_parameter(study, "emission", "Emission", "Over all periods.")


def outputs(study: StudyOutcome) -> Chart | None:
    if study.parameter == "outage" or all(point.mean_mw is None for point in study.points):
        return None
    output_mw = study.mean_mw[_order(study)]
    moved_mw = np.nanmax(output_mw, axis=0) - np.nanmin(output_mw, axis=0)
    groups = fleet.coloured_groups({name: np.array([unit]) for unit, name in enumerate(study.unit_names)}, moved_mw)
    y_title = "Output (MW)" if study.periods == 1 else "Mean output (MW)"
    figure = new_figure(_header(study, "value"), y_title, 460, hovermode="x unified", barmode="relative", bargap=0.1)
    values = _column(study, "value")
    names = labels((unit_name(group[0]) for group in groups), study.unit_names)
    for name, (_, units, colour) in zip(names, groups, strict=True):
        marker = {"color": colour, "line_width": 0}
        figure.add_bar(x=values, y=output_mw[:, units].sum(axis=1), name=name, marker=marker, yhoverformat=",.2f")
    return Chart("Output by unit", "The units whose output moves most are at the bottom.", figure)
