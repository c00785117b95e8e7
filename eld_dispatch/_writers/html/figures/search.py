"""CDMDE's convergence, against the lower bound."""

import numpy as np

from ...._model.solution import Solution
from ..page import Chart
from .style import BLUE, GREEN, GREY, ORANGE, add_line, money_unit, new_figure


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
