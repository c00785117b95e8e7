"""A comparison's figures: convergence curves and box plots."""

from itertools import cycle

import numpy as np

from ...._model.comparison import ComparisonOutcome
from ...._model.solution import ROUNDING_GAP
from ..page import Chart
from .kinds import Kinds
from .style import GREEN, PALETTE, labels, money_unit, new_figure, text

_REFERENCES = {"optimum": "proved optimum", "bound": "lower bound"}


def _labels(comparison: ComparisonOutcome) -> list[str]:
    return labels(entrant.label for entrant in comparison.entrants)


def convergence(comparison: ComparisonOutcome) -> Chart | None:
    curves = np.array([comparison.median_history(entrant) for entrant in comparison.entrants])
    if np.isnan(curves).all():
        return None
    money, caption = money_unit(comparison.solution.system), "The median, over the runs, of the least cost so far."
    figure = new_figure("Evaluations", f"Cost ({money})", 460, hovermode="x unified")
    if comparison.measured_from and comparison.reference:
        # On a scale of cost, all but the first generations would lie on one line.
        curves = np.maximum(curves - comparison.reference, ROUNDING_GAP * abs(comparison.reference))
        title = f"Above the {_REFERENCES[comparison.measured_from]} ({money})"
        figure.update_yaxes(type="log", title_text=title, exponentformat="power")
        caption += " A curve starts once most runs have a feasible dispatch."
    for name, curve, colour in zip(_labels(comparison), curves, cycle(PALETTE), strict=False):
        figure.add_scatter(x=comparison.checkpoints, y=curve, name=name, mode="lines", line_color=colour)
    return Chart("Convergence", caption, figure.update_layout(yaxis_hoverformat=",.6~r"))


def box(comparison: ComparisonOutcome) -> Chart | None:
    if not comparison.has_feasible_run:
        return None
    figure = new_figure("", f"Cost ({money_unit(comparison.solution.system)})", 440, showlegend=False)
    for name, entrant, colour in zip(_labels(comparison), comparison.entrants, cycle(PALETTE), strict=False):
        figure.add_box(y=entrant.costs, name=name, marker_color=colour, marker_size=4, boxpoints="all", pointpos=0)
    if comparison.measured_from:
        words = text(f"{_REFERENCES[comparison.measured_from].capitalize()}: {comparison.reference:,.2f}")
        line = {"color": GREEN, "dash": "dash", "width": 1.5}
        figure.add_hline(comparison.reference, line=line, annotation_text=words, annotation_position="bottom right")
    caption = "Each dot is a run that ended feasible. A box holds the middle half, and its line is the median."
    return Chart("Final costs", caption, figure.update_layout(xaxis_type="category", yaxis_hoverformat=",.2f"))


COMPARISON_KINDS: Kinds[ComparisonOutcome] = {"convergence": convergence, "box": box}
