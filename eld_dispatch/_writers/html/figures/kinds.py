"""The figures of a result by name, in the order of its page."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import plotly.graph_objects as go

from ...._model import CaseError, ComparisonOutcome, Solution, StudyOutcome
from ...._model.comparison_set import ComparisonSetOutcome
from ...._model.methods import TableOutcome
from ...report import AnyResult
from ...summary.run import RunSummary
from . import heat, limits, markets, network, reserves, run_detail, run_totals, schedule, search, study, units, water
from .merit_order import merit_order
from .methods import claimed_and_true
from .period_ends import with_whole_ends
from .style import Chart, text

_TITLE_HEIGHT = 50  # pixels

_KINDS: dict[type, dict[str, Callable[[Any], Chart | None]]] = {
    Solution: {
        "schedule": schedule.stacked_schedule,
        "capacity": schedule.demand_against_capacity,
        "prices": schedule.prices,
        "price_duration": schedule.price_duration,
        "commitment": schedule.commitment,
        "storage": schedule.storage_levels,
        "spill": water.inflow_and_spill,
        "water_values": water.values,
        "regions": heat.regions,
        "heat": heat.supply,
        "heat_prices": heat.prices,
        "merit_order": merit_order,
        "reserves": reserves.held,
        "reserve_prices": reserves.prices,
        "reserve_holders": reserves.holders,
        "trades": markets.trades,
        "market_prices": markets.prices,
        "limits": limits.tightest,
        "limit_use": limits.use_over_time,
        "branches": network.loaded_branches,
        "bus_prices": network.bus_price_spread,
        "flows": network.flows,
        "output": units.output_against_limits,
        "cost_curves": units.cost_curves,
        "convergence": search.convergence,
    },
    RunSummary: {
        "schedule": run_detail.stack,
        "forecast": run_detail.forecast_and_actual,
        "prices": run_detail.prices,
        "energy": run_totals.energy_by_fuel,
        "cost": run_totals.cost,
        "daily_prices": run_totals.prices,
        "price_duration": run_totals.price_duration,
        "undone": run_totals.undone,
        "curtailment": run_totals.curtailment,
        "starts": run_totals.starts,
        "emission": run_totals.emission,
        "congestion": run_totals.congestion,
        "profit": run_totals.profit,
        "commitment": run_detail.commitment,
        "storage": run_detail.storage,
    },
    TableOutcome: {"costs": claimed_and_true},
    StudyOutcome: {
        "cost": study.cost,
        "price": study.price,
        "emission": study.emission,
        "cap_price": study.cap_price,
        "unserved": study.unserved,
        "output": study.outputs,
    },
    ComparisonOutcome: {"convergence": search.median_runs, "box": search.final_costs},
    ComparisonSetOutcome: {"ranks": search.mean_ranks},
}


def charts(result: AnyResult) -> Iterator[Chart]:
    """Those that apply."""
    return filter(None, (draw(result) for draw in _KINDS[type(result)].values()))


def page_charts(result: AnyResult) -> list[Chart]:
    drawn = list(charts(result))
    for case in result.ranked_cases if isinstance(result, ComparisonSetOutcome) else ():
        drawn += [replace(chart, title=f"{case.solution.system.name}: {chart.title.lower()}") for chart in charts(case)]
    return [replace(chart, figure=with_whole_ends(chart.figure)) for chart in drawn]


def plot(result: AnyResult, kind: str | None) -> go.Figure:
    """One figure, by default the page's first, with the title that the page sets above it."""
    kinds = _KINDS[type(result)]
    if kind is None:
        chart = next(charts(result), None)
    else:
        chart = kinds[kind](result) if isinstance(kind, str) and kind in kinds else None
    if chart is None:
        known = ", ".join(name for name, draw in kinds.items() if draw(result))
        raise CaseError(f"this result has no plot {kind!r}; it has {known}" if known else "there is nothing to plot")
    beside = {"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top"}  # the title takes the legend's place
    return chart.figure.update_layout(
        title={"text": text(chart.title), "x": 0.01}, margin_t=_TITLE_HEIGHT, legend=beside
    )
