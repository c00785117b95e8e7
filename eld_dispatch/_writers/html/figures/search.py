"""Figures of searches: CDMDE's convergence in a solve, and the convergence, costs and ranks in a comparison."""

from itertools import cycle

import numpy as np

from ...._model import ROUNDING_GAP, ComparisonOutcome, Solution
from ...._model.comparison_set import ComparisonSetOutcome
from .style import BLUE, GREEN, GREY, ORANGE, PALETTE, Chart, add_line, labels, money_unit, new_figure, text

_REFERENCES = {"optimum": "proved optimum", "bound": "lower bound"}


def convergence(solution: Solution) -> Chart | None:
    search = solution.search
    if search is None or not np.isfinite(search.best_history).any():
        return None
    figure = new_figure("Generation", f"Cost ({money_unit(solution.system)})", 340, hovermode="x unified")
    histories = {"CDMDE": (search.best_history, BLUE)}
    if len(search.runs) > 1:
        histories = {"Best run": (search.best_history, BLUE), "Mean of the runs": (search.mean_history, GREY)}
    for name, (history, colour) in histories.items():
        figure.add_scatter(x=search.sampled, y=history, name=name, mode="lines", line_color=colour, yhoverformat=",.2f")
    ends = search.sampled[[0, -1]].tolist()
    if solution.cost is not None and solution.status == "feasible":
        add_line(figure, f"Final cost: {solution.cost:,.2f}", ends, [solution.cost] * 2, ORANGE)
    caption = "The cheapest feasible dispatch that the search had found, before any refinement."
    if (bound := solution.lower_bound) is not None:
        add_line(figure, f"Lower bound: {bound:,.2f}", ends, [bound, bound], GREEN)
        caption += " No dispatch can cost less than the lower bound."
    return Chart("Convergence of the search", caption, figure)


def _labels(comparison: ComparisonOutcome) -> list[str]:
    return labels(entrant.label for entrant in comparison.entrants)


def median_runs(comparison: ComparisonOutcome) -> Chart | None:
    curves = np.array([comparison.median_history(entrant) for entrant in comparison.entrants])
    if np.isnan(curves).all():
        return None
    money, caption = money_unit(comparison.solution.system), "The median, over the runs, of the least cost so far."
    figure = new_figure("Evaluations", f"Cost ({money})", 460, hovermode="x unified")
    if comparison.measured_from and comparison.reference:
        # On a scale of cost, all but the first generations would lie on one line.
        curves = np.maximum(curves - comparison.reference, ROUNDING_GAP * abs(comparison.reference))
        title = f"Above the {_REFERENCES[comparison.measured_from]} ({money})"
        figure.update_yaxes(type="log", title_text=title, tickformat=",~r")  # each tick as a plain number
        caption += " A curve starts once most runs have a feasible dispatch."
    for name, curve, colour in zip(_labels(comparison), curves, cycle(PALETTE), strict=False):
        figure.add_scatter(x=comparison.checkpoints, y=curve, name=name, mode="lines", line_color=colour)
    return Chart("Convergence", caption, figure.update_layout(yaxis_hoverformat=",.6~r"))


def final_costs(comparison: ComparisonOutcome) -> Chart | None:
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


def mean_ranks(study: ComparisonSetOutcome) -> Chart | None:
    if not study.ranked_cases:
        return None
    figure = new_figure("", "Mean rank", showlegend=False)
    colours = [colour for _, colour in zip(study.entrants, cycle(PALETTE), strict=False)]
    figure.add_bar(x=_labels(study.cases[0]), y=study.mean_ranks, marker_color=colours, name="Mean rank")
    caption = "Each algorithm's mean rank over the cases. The lowest is the best."
    return Chart("Friedman ranks", caption, figure.update_layout(xaxis_type="category", yaxis_hoverformat=".2f"))
