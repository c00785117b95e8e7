"""Figures of limits on groups: how near each comes, and its use over time."""

import numpy as np

from ...._components import Limits
from ...._components.limits.results import MEASURED_IN, block_prices, has_blocks, limit_summary
from ...._model import Floats, Solution
from ...._model.sections import records
from ...wording import brief, currency
from .schedule import add_steps, period_figure
from .style import BLUE, GREEN, INK, ORANGE, RED, Chart, labels, new_figure, text

_MOST_LIMITS = 20
_HEIGHT, _ROW_HEIGHT, _LEAST_HEIGHT = 100, 24, 340  # pixels


def _most_pressing(solution: Solution, limits: Limits) -> tuple[np.ndarray, str]:
    """Rows of the summary, and a sentence for the caption if they are not all."""
    summary = limit_summary(solution, limits)
    distance = np.nan_to_num(np.abs(summary["share"] - 1), nan=np.inf)
    rows = np.lexsort((distance, -np.nan_to_num(summary["price"]), ~summary["is_missed"]))  # the last key sorts first
    left_out = f" Of {len(rows):,} limits, the {_MOST_LIMITS} that press most are shown."
    return rows[:_MOST_LIMITS], left_out if len(rows) > _MOST_LIMITS else ""


def tightest(solution: Solution) -> Chart | None:
    system, limits = solution.system, Limits.of(solution.system)
    if not has_blocks(solution, limits):
        return None
    shown, left_out = _most_pressing(solution, limits)
    summary = {name: values[shown] for name, values in limit_summary(solution, limits).items()}
    names, share = np.array(labels(summary["limit"], limits.limit), dtype=object), np.nan_to_num(summary["share"])
    is_priced = summary["price"] > (solution.prices.least_binding if solution.prices else np.inf)
    prices = np.array([text(f"{brief(price)} {currency(system)}") for price in summary["price"]], dtype=object)
    details = np.array([text(_in_words(row)) for row in records(summary)], dtype=object)
    kinds = {
        "Missed": (summary["is_missed"], RED),
        "It binds": (is_priced & ~summary["is_missed"], ORANGE),
        "Met at no cost": (~is_priced & ~summary["is_missed"], BLUE),
    }
    height = max(_HEIGHT + _ROW_HEIGHT * len(names), _LEAST_HEIGHT)
    figure = new_figure("Used, as a share of the nearest limit", "", height, barmode="overlay", showlegend=True)
    for name, (chosen, colour) in kinds.items():
        if chosen.any():
            figure.add_bar(
                x=share[chosen],
                y=names[chosen],
                text=np.where(is_priced, prices, "")[chosen],
                hovertext=details[chosen],
                name=name,
                orientation="h",
                marker_color=colour,
                hovertemplate="%{hovertext}<extra></extra>",
            )
    figure.add_vline(1, line={"color": INK, "dash": "dash", "width": 1})
    figure.update_xaxes(tickformat=".0%", range=[min(share.min(), 0), 1.04 * max(share.max(), 1)])
    figure.update_yaxes(type="category", categoryarray=names, autorange="reversed")
    caption = "Each where it is tightest, with what one more unit of room would save. A minimum is met from 100% up."
    return Chart("Limits", caption + left_out, figure, is_half=True)


def _in_words(row: dict[str, str | float | None]) -> str:
    sides = (("at least", row["min"]), ("at most", row["max"]))
    allowed = " and ".join(f"{words} {value:,.2f}" for words, value in sides if value is not None)
    return f"{row['used']:,.2f} {MEASURED_IN[str(row['measure'])]} of {allowed}, from {row['from']} to {row['to']}"


def use_over_time(solution: Solution) -> Chart | None:
    system, limits = solution.system, Limits.of(solution.system)
    if not has_blocks(solution, limits) or system.shape[0] == 1:
        return None
    shown, left_out = _most_pressing(solution, limits)
    rows = np.unique(limits.blocks(system).limit)[shown].tolist()
    used, least, most, price = _by_period(solution, limits)
    figure, place = period_figure(system, MEASURED_IN[limits.measure[rows[0]]])
    owners: list[int] = []  # by trace: its limit
    for row in rows:
        own = place | {"visible": row == rows[0]}
        hover = "%{y:,.2f}, at a price of %{customdata:,.2f}" if solution.prices else None
        add_steps(figure, own | {"customdata": price[:, row], "hovertemplate": hover}, "Used", used[:, row], BLUE)
        for name, values, colour in (("Least", least, GREEN), ("Most", most, ORANGE)):
            if np.isfinite(values[:, row]).any():
                add_steps(figure, own, name, values[:, row], colour, dash="dash")
        owners += [row] * (len(figure.data) - len(owners))
    buttons = [
        {
            "label": name,
            "method": "update",
            "args": [
                {"visible": [owner == row for owner in owners]},
                {"yaxis.autorange": True, "yaxis.title.text": MEASURED_IN[limits.measure[row]]},
            ],
        }
        for row, name in zip(rows, labels((limits.limit[row] for row in rows), limits.limit), strict=True)
    ]
    menu = {"buttons": buttons, "x": 0.98, "xanchor": "right", "y": 0.04, "yanchor": "bottom", "direction": "up"}
    figure.update_layout(updatemenus=[menu | {"bgcolor": "white"}], showlegend=True, yaxis_rangemode="tozero")
    caption = "Choose a limit from the list. Energy, fuel and emission add up through each day, week or span."
    return Chart("Use of a limit", caption + left_out, figure, is_half=True)


def _by_period(solution: Solution, limits: Limits) -> Floats:
    """The use so far in its block, the least, the most and the price; by period and limit, and NaN outside blocks."""
    blocks = limits.blocks(solution.system)
    block, period = blocks.cells()
    limit, by_period = blocks.limit[block], limits.used_by_period(solution.system, solution.schedule)
    so_far, first = np.cumsum(by_period, axis=0), blocks.first[block]
    used = so_far[period, limit] - so_far[first, limit] + by_period[first, limit]
    values = np.full((4, *by_period.shape), np.nan)
    values[:, period, limit] = (
        used,
        blocks.low[block],
        blocks.high[block],
        block_prices(solution, limits, blocks)[block],
    )
    return np.where(np.isfinite(values), values, np.nan)
