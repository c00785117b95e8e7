"""The figure of a checked table of methods."""

from ...._model.methods import TableOutcome
from ...methods_report import claimed_cost
from .style import BLUE, GREEN, ORANGE, Chart, labels, money_unit, new_figure


def claimed_and_true(table: TableOutcome) -> Chart | None:
    names, checks = labels(table.methods), table.methods.values()
    claimed = [claim.printed.value if claim else None for claim in map(claimed_cost, checks)]
    figure = new_figure("", f"Cost ({money_unit(table.optimum.system)})")
    true_mark = {"color": BLUE, "size": 9}
    claimed_mark = {"color": ORANGE, "size": 16, "symbol": "circle-open", "line_width": 2}
    figure.add_scatter(x=names, y=[own.cost for own in checks], name="True", mode="markers", marker=true_mark)
    figure.add_scatter(x=names, y=claimed, name="Claimed", mode="markers", marker=claimed_mark)
    caption = "A true claim rings its dot."
    if (bound := table.optimum.lower_bound) is not None:
        line = {"color": GREEN, "dash": "dash", "width": 1.5}
        figure.add_hline(bound, line=line, name=f"Lower bound: {bound:,.2f}", showlegend=True)
        caption += " No dispatch that keeps the rules costs less than the lower bound."
    return Chart(
        "Claimed and true costs", caption, figure.update_layout(xaxis_type="category", yaxis_hoverformat=",.2f")
    )
