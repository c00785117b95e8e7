"""A simulation period by period: all of a short run, and of a long one the days around its highest demand."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...._model import Floats, Solution
from ...summary.amounts import curtailable
from ...summary.run import RunSummary
from . import fleet, schedule
from .run_totals import open_below_spikes
from .style import BLUE, GREEN, INK, ORANGE, Chart, price_unit

_MOST_PERIODS = 2_016  # a week of five minutes
_PART_HOURS, _MOST_PART_PERIODS = 168, 384  # of a longer run


def _shown(summary: RunSummary) -> slice:
    system = summary.outcome.dispatch.system
    if (count := system.shape[0]) <= _MOST_PERIODS:
        return slice(0, count)
    length = int(np.clip(_PART_HOURS / system.period_hours, 2, _MOST_PART_PERIODS))
    first = min(max(fleet.peak_period(system) - length // 2, 0), count - length)
    return slice(first, first + length)


def _part(summary: RunSummary) -> Solution | None:
    """The periods that are shown, as a solution of their own. It is fit only for drawing."""
    whole, shown = summary.outcome.dispatch, _shown(summary)
    if whole.audit is None or whole.system.shape[0] == 1:
        return None
    if shown.stop - shown.start == whole.system.shape[0]:
        return whole
    before = whole.schedule.select(slice(shown.start)) if shown.start else None
    system = whole.system.window(shown, before)
    return replace(whole, system=system, audit=replace(whole.audit, schedule=whole.schedule.select(shown)), prices=None)


def _titled(summary: RunSummary, part: Solution, chart: Chart | None) -> Chart | None:
    if chart is None or part is summary.outcome.dispatch:
        return chart
    return replace(chart, title=f"{chart.title}, around the highest demand")


def _as_of_a_solve(draw: Callable[[Solution], Chart | None]) -> Callable[[RunSummary], Chart | None]:
    def of_run(summary: RunSummary) -> Chart | None:
        part = _part(summary)
        return _titled(summary, part, draw(part)) if part else None

    return of_run


stack = _as_of_a_solve(schedule.stacked_schedule)
commitment = _as_of_a_solve(schedule.commitment)
storage = _as_of_a_solve(schedule.storage_levels)


def _planned(summary: RunSummary, values: Floats) -> Floats:
    """The plan's values, in the periods that are shown."""
    return np.repeat(values, summary.outcome.dispatch.system.shape[0] // len(values))[_shown(summary)]


def forecast_and_actual(summary: RunSummary) -> Chart | None:
    if summary.plan is None or (part := _part(summary)) is None:
        return None
    forecast, actual, shown = summary.plan.solution.system, summary.outcome.dispatch.system, _shown(summary)
    pairs = [("Demand", forecast.demand.demand_mw, actual.demand.demand_mw, INK)]
    if len(units := np.flatnonzero(curtailable(actual))):
        expected_mw, there_mw = (system.upper_mw[:, units].sum(axis=1) for system in (forecast, actual))
        pairs.append(("Curtailable capacity", expected_mw, there_mw, GREEN))
    figure, place = schedule.period_figure(part.system, "MW")
    for name, forecast_mw, actual_mw, colour in pairs:
        schedule.add_steps(figure, place, name, actual_mw[shown], colour, width=1.5)
        schedule.add_steps(
            figure, place, f"{name}, forecast", _planned(summary, forecast_mw), colour, dash="dot", width=1
        )
    caption = "Each plan was made on the forecast. Real time met the difference with the plan's commitment."
    return _titled(summary, part, Chart("Forecast and actual", caption, figure.update_yaxes(rangemode="tozero")))


def prices(summary: RunSummary) -> Chart | None:
    if (part := _part(summary)) is None or not summary.actual.has_prices:
        return None
    price = summary.actual.price[_shown(summary)]
    figure, place = schedule.period_figure(part.system, f"Price ({price_unit(part.system)})")
    schedule.add_steps(figure, place, "Actual" if summary.plan else "Price", price, BLUE, width=1.5)
    if summary.plan:
        schedule.add_steps(figure, place, "Plan", _planned(summary, summary.plan.price), ORANGE, width=1.5)
    caption = "The cost of one more MWh, as the mean over the load." + open_below_spikes(figure, price)
    return _titled(summary, part, Chart("Prices", caption, figure))
