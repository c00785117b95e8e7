"""A simulation by day or month, and over its whole length."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go

from ...._model import Floats
from ...areas import area_name
from ...summary.run import RunSummary
from ...summary.sections import MOST_DAYS_SHOWN
from ...summary.terms import NOTHING, run_styles
from . import fleet
from .style import BLUE, GREEN, GREY, INK, ORANGE, PALETTE, RED, Chart, labels, money_unit, new_figure, price_unit, text

if TYPE_CHECKING:
    from pandas import DataFrame

_HEIGHT, _ROW_HEIGHT, _LEAST_HEIGHT = 360, 20, 110  # pixels
_MOST_BRANCHES, _MOST_UNITS, _MOST_AREAS, _MOST_TICKS = 12, 24, 8, 8
_DURATION_POINTS = 1001
_DAY_MS = 86_400_000
_USUAL_SHARE, _SPIKE_FACTOR = 0.9, 3  # a spike is this many times the price that most periods stay under
_UNDONE = {"unserved_mwh": RED, "surplus_mwh": PALETTE[3], "reserve_short_mwh": ORANGE}


def _span(summary: RunSummary) -> str:
    return "day" if summary.actual.calendar["day"].nunique() <= MOST_DAYS_SHOWN else "month"


def _figure(summary: RunSummary, span: str, y_title: str) -> go.Figure:
    figure = new_figure("", y_title, _HEIGHT, hovermode="x unified", barmode="relative", showlegend=True)
    count = summary.actual.calendar[span].nunique()
    if summary.dates and count > 1:
        hover, one_span = ("%Y-%m-%d", _DAY_MS) if span == "day" else ("%Y-%m", "M1")
        figure.update_xaxes(type="date", hoverformat=hover, dtick=one_span if count <= _MOST_TICKS else None)
    else:
        figure.update_xaxes(type="category", nticks=_MOST_TICKS + 1)
    return figure.update_yaxes(hoverformat=",.2f")


def _add_bars(figure: go.Figure, name: str, values: Any, colour: str) -> None:
    """`values` is a Series by day or month. What is always zero is left out."""
    if values.abs().max() > NOTHING:
        figure.add_bar(x=values.index, y=values.to_numpy(), name=name, marker={"color": colour, "line_width": 0})


def _words(summary: RunSummary, name: str) -> str:
    """A column's header, without its unit."""
    return text(run_styles(summary.outcome.dispatch.system)[name][0].partition(" (")[0])


def _fuel_chart(summary: RunSummary, name: str, title: str, y_title: str, caption: str) -> Chart | None:
    if not summary.has_schedule or (name != "energy_mwh" and summary.actual.totals.get(name, 0.0) <= NOTHING):
        return None
    span = _span(summary)
    table = summary.actual.by_fuel(span)[name].unstack(sort=False)
    # The colours go by the energy, so that a fuel has the same one in every chart.
    energy_mwh = summary.actual.by_fuel()["energy_mwh"].abs()
    groups = fleet.coloured_groups(
        {fuel: np.array([row]) for row, fuel in enumerate(energy_mwh.index)}, energy_mwh.to_numpy()
    )
    figure = _figure(summary, span, y_title)
    for label, (_, rows, colour) in zip(labels(group[0] for group in groups), groups, strict=True):
        _add_bars(figure, label, table[energy_mwh.index[rows]].sum(axis="columns"), colour)
    figure.update_layout(showlegend=any(summary.outcome.dispatch.system.units.fuel_type))
    if name == "starts" and table.sum(axis="columns").max() < _MOST_TICKS:
        figure.update_yaxes(dtick=1)
    return Chart(f"{title} by {span}", caption, figure, is_half=True)


def energy_by_fuel(summary: RunSummary) -> Chart | None:
    return _fuel_chart(summary, "energy_mwh", "Energy", "MWh", "Stores and markets count net.")


def curtailment(summary: RunSummary) -> Chart | None:
    return _fuel_chart(summary, "curtailed_mwh", "Curtailment", "MWh", "What was available and not taken.")


def starts(summary: RunSummary) -> Chart | None:
    return _fuel_chart(summary, "starts", "Starts", "Starts", "How often units were started.")


def emission(summary: RunSummary) -> Chart | None:
    return _fuel_chart(summary, "emission", "Emission", "Emission", "In the case's own unit.")


def cost(summary: RunSummary) -> Chart | None:
    from ...summary.tally import COST_PARTS

    if not summary.has_schedule:
        return None
    span = _span(summary)
    table = summary.actual.by_time(span)
    figure = _figure(summary, span, f"Cost ({money_unit(summary.outcome.dispatch.system)})")
    for name, colour in zip([name for name in COST_PARTS if name in table] or ["cost"], PALETTE, strict=False):
        _add_bars(figure, _words(summary, name), table[name], RED if name == "unserved_cost" else colour)
    if summary.plan:
        planned = summary.plan.by_time(span)["cost"]
        marker = {"color": INK, "symbol": "diamond", "size": 8}
        figure.add_scatter(x=planned.index, y=planned.to_numpy(), name="Plan", mode="markers", marker=marker)
    return Chart(f"Cost by {span}", "The audited cost, in its parts.", figure, is_half=True)


def undone(summary: RunSummary) -> Chart | None:
    if not summary.has_schedule:
        return None
    span = _span(summary)
    table, figure = summary.actual.by_time(span), _figure(summary, span, "MWh")
    for name in filter(table.__contains__, _UNDONE):
        _add_bars(figure, _words(summary, name), table[name], _UNDONE[name])
    caption = "Unserved load, surplus output and missing reserve."
    return Chart(f"Shortfalls by {span}", caption, figure.update_layout(barmode="group"), True) if figure.data else None


def prices(summary: RunSummary) -> Chart | None:
    if not (summary.has_schedule and summary.actual.has_prices) or summary.actual.calendar["day"].nunique() == 1:
        return None
    table: DataFrame = summary.actual.by_area("day")["load_price"].unstack(sort=False).dropna(axis="columns", how="all")
    figure = _figure(summary, "day", f"Price ({price_unit(summary.outcome.dispatch.system)})")
    lines = {"All load": (summary.actual.by_time("day")["load_price"], INK)}
    if 1 < len(table.columns) <= _MOST_AREAS:
        names = labels(map(area_name, table.columns))
        lines = dict(zip(names, zip((own for _, own in table.items()), PALETTE, strict=False), strict=True)) | lines
    for name, (values, colour) in lines.items():
        figure.add_scatter(x=values.index, y=values.to_numpy(), name=name, line={"color": colour, "width": 1.5})
    if summary.plan and summary.plan.has_prices:
        planned, line = summary.plan.by_time("day")["load_price"], {"color": GREY, "dash": "dash", "width": 1.5}
        figure.add_scatter(x=planned.index, y=planned.to_numpy(), name="Plan", mode="lines", line=line)
    return Chart("Price by day", "Each day's mean, weighted by the load.", figure, is_half=True)


def open_below_spikes(figure: go.Figure, price: Floats) -> str:
    """A few periods of scarcity would flatten all others. Returns what a caption must then say."""
    known = price[np.isfinite(price)]
    reach = _SPIKE_FACTOR * np.quantile(np.abs(known), _USUAL_SHARE) if len(known) else 0.0
    if reach == 0 or np.abs(known).max() <= reach:
        return ""
    figure.update_yaxes(range=[max(min(known.min(), 0), -reach), min(known.max(), reach)])
    return f" Prices run from {known.min():z,.0f} to {known.max():z,.0f}, past the axis; Autoscale shows all."


def price_duration(summary: RunSummary) -> Chart | None:
    if not (summary.has_schedule and summary.actual.has_prices):
        return None
    figure = new_figure("Hours", f"Price ({price_unit(summary.outcome.dispatch.system)})", _HEIGHT, hovermode="x")
    for name, tally, colour in (("Actual", summary.actual, BLUE), ("Plan", summary.plan, ORANGE)):
        if tally and tally.has_prices:
            count = int(np.isfinite(tally.price).sum())
            shares = np.linspace(0, 1, min(count + 1, _DURATION_POINTS))
            figure.add_scatter(
                x=shares * count * tally.solution.system.period_hours,
                y=tally.price_duration(shares),
                name=name,
                mode="lines",
                line={"shape": "vh", "color": colour},
                hovertemplate="%{y:,.2f} or more for %{x:,.1f} h<extra></extra>",
            )
    caption = "For how many hours the price is at least this high." + open_below_spikes(figure, summary.actual.price)
    return Chart("Price duration", caption, figure, is_half=True)


def _ranking(values: Any, x_title: str, colours: Any, among: Iterable[str]) -> go.Figure:
    """Bars that lie, for a Series by name."""
    figure = new_figure(x_title, "", max(_LEAST_HEIGHT + _ROW_HEIGHT * len(values), _HEIGHT // 2))
    hover = "%{y}: %{x:,.0f}<extra></extra>"
    figure.add_bar(
        x=values.to_numpy(), y=labels(values.index, among), orientation="h", marker_color=colours, hovertemplate=hover
    )
    return figure.update_xaxes(showgrid=True).update_yaxes(
        type="category", autorange="reversed", showgrid=False, dtick=1
    )


def congestion(summary: RunSummary) -> Chart | None:
    if not summary.has_schedule or summary.actual.congestion.empty:
        return None
    rent = summary.actual.congestion["rent"].head(_MOST_BRANCHES)
    system = summary.outcome.dispatch.system
    assert system.network
    figure = _ranking(rent, f"Congestion rent ({money_unit(system)})", ORANGE, system.network.branch_names)
    return Chart("Congestion", "The branches with the highest rent: shadow price times flow.", figure, is_half=True)


def profit(summary: RunSummary) -> Chart | None:
    if not summary.has_schedule or "profit" not in (units := summary.actual.by_unit()):
        return None
    profits = units["profit"][units["profit"].abs() > NOTHING].sort_values(ascending=False)
    caption = "Revenue from energy and reserve, less cost."
    if len(profits) > _MOST_UNITS:
        half = _MOST_UNITS // 2
        profits, caption = profits.iloc[np.r_[:half, -half:0]], f"{caption} The {half} highest, and the {half} lowest."
    system, colours = summary.outcome.dispatch.system, np.where(profits >= 0, GREEN, ORANGE).tolist()
    figure = _ranking(profits, f"Profit ({money_unit(system)})", colours, system.units.names)
    return Chart("Profit by unit", caption, figure, is_half=True) if len(profits) else None
