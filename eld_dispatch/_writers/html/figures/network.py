"""A network's figures: the most loaded branches, their flows, and the spread of bus prices."""

import numpy as np

from ...._components.network.results import all_ratings_mw, shadow_prices
from ...._model import VIOLATED_ABOVE_MW, Bools, Floats, Solution
from ...._model.network import limit_along
from ...areas import flow_grid, price_grid
from ...network_tables import binding_outages, named_buses
from .schedule import add_steps, lines_by_period, period_figure
from .style import BLUE, INK, ORANGE, PALE_BLUE, PALETTE, RED, Chart, labels, new_figure, price_unit, text

_MOST_BRANCHES = 15
_AFTER_OUTAGE_COLOUR = PALETTE[3]
_MOST_NAMED_BUSES = 60
_LEAST_PRICE_SPAN = 0.02  # of the price, so that the solver's rounding is not drawn as a spread


def loaded_branches(solution: Solution) -> Chart | None:
    system, network = solution.system, solution.system.network
    if network is None or solution.audit is None:
        return None
    loading, is_ac, overloaded = _loading(solution)
    worst_period, worst = loading.argmax(axis=0), loading.max(axis=0)
    binds = shadow_prices(solution).max(axis=0) > 0 if solution.prices else np.zeros(len(worst), bool)
    outages = binding_outages(solution)[1]
    binds_after_outage = outages != ""
    # One that binds after an outage may be lightly loaded before it, and is shown all the same.
    branches = np.lexsort((-worst, ~(binds_after_outage | binds | overloaded.any(axis=0))))[:_MOST_BRANCHES]
    branches = branches[np.argsort(-worst[branches], kind="stable")]
    branches = branches[(worst[branches] > 0) | binds_after_outage[branches]]
    if not len(branches):
        return None
    names = np.array(labels((network.branch_names[branch] for branch in branches), network.branch_names), dtype=object)
    flows = np.where(is_ac[worst_period[branches], branches], "AC", "DC")
    details = np.array(
        [
            text(f"{network.branch_names[branch]}: {flow} flow in period {system.demand.periods[worst_period[branch]]}")
            + (text(f"; it binds {outages[branch]}") if outages[branch] else "")
            for branch, flow in zip(branches, flows, strict=True)
        ]
    )
    is_over = overloaded[:, branches].any(axis=0)
    kinds = {
        "Overloaded": (is_over, RED),
        "A limit binds": (binds[branches] & ~is_over, ORANGE),
        "Binds after an outage": ((binds_after_outage & ~binds)[branches] & ~is_over, _AFTER_OUTAGE_COLOUR),
        "Within its limit": (~(binds | binds_after_outage)[branches] & ~is_over, BLUE),
    }
    figure = new_figure("Loading, as a share of the limit", "", 420, barmode="overlay", showlegend=True)
    for name, (chosen, colour) in kinds.items():
        if chosen.any():
            figure.add_bar(
                x=worst[branches][chosen],
                y=names[chosen],
                hovertext=details[chosen],
                name=name,
                orientation="h",
                marker_color=colour,
                texttemplate="%{x:.1%}",
                hovertemplate="%{hovertext}<extra></extra>",
            )
    figure.add_vline(1, line={"color": INK, "dash": "dash", "width": 1})
    figure.update_xaxes(tickformat=".0%", range=[0, 1.04 * max(worst.max(), 1)])
    figure.update_yaxes(type="category", categoryarray=names, autorange="reversed")
    when = ", each in its worst period" if system.shape[0] > 1 else ""
    caption = f"{len(branches)} of {len(worst):,} branches, by {' or '.join(sorted(set(flows)))} flow{when}."
    if binds.any():
        caption += f" A rating or an angle limit binds on {binds.sum():,} in all."
    if binds_after_outage.any():
        caption += f" After an outage, a limit binds on {binds_after_outage.sum():,}; the bars are the flows before it."
    return Chart("Most loaded branches", caption, figure, is_half=True)


def _loading(solution: Solution) -> tuple[Floats, Bools, Bools]:
    """By period and branch: the flow as a share of its limit, whether that is the AC flow, and any overload."""
    network, ac = solution.system.network, solution.ac
    assert network and solution.audit
    carried_mw = network.carried_mw(solution.audit.output_mw, solution.system.demand)
    limits_mw = all_ratings_mw(solution.system)
    if ac:
        limits_mw = network.by_period(len(carried_mw), lambda state: state.dc_ratings_mw)
    flow_mw, rating_mw = np.abs(carried_mw), limit_along(carried_mw, limits_mw)
    on_dc = np.divide(flow_mw, rating_mw, out=np.zeros_like(flow_mw), where=rating_mw > 0)
    on_ac = np.zeros_like(on_dc)
    overloaded = flow_mw - rating_mw > VIOLATED_ABOVE_MW
    if ac:
        overloaded |= ac.overloaded
        np.divide(ac.loading, ac.max_loading, out=on_ac, where=np.isfinite(ac.loading) & (ac.max_loading > 0))
    return np.maximum(on_dc, on_ac), on_ac > on_dc, overloaded


def flows(solution: Solution) -> Chart | None:
    network = solution.system.network
    if network is None or solution.audit is None or solution.system.shape[0] == 1 or not network.branch_names:
        return None
    grid = flow_grid(solution)
    caption = "A flow is positive from a branch's first bus to its second."
    if len(grid.subjects) < len(network.branch_names):
        caption += f" Of {len(network.branch_names):,} branches, these bind longest or are the most loaded."
    figure = lines_by_period(solution.system, "Flow (MW)", grid.subjects, grid.values, network.branch_names)
    return Chart("Flows", caption, figure)


def bus_price_spread(solution: Solution) -> Chart | None:
    if solution.system.network is None:
        return None
    price = solution.bus_prices
    if not np.isfinite(price).any():
        return None
    chart = _prices_by_bus(solution, price[0]) if len(price) == 1 else _prices_by_period(solution, price)
    lowest, highest = np.nanmin(price), np.nanmax(price)
    if highest - lowest < (span := _LEAST_PRICE_SPAN * abs(highest)):
        chart.figure.update_yaxes(range=[lowest - span, highest + span])
    return chart


def _prices_by_bus(solution: Solution, price: Floats) -> Chart:
    network, unit = solution.system.network, price_unit(solution.system)
    assert network
    order = np.argsort(price, kind="stable")[: np.isfinite(price).sum()]
    figure = new_figure("Buses, from the cheapest to the dearest", f"Price ({unit})", 420, hovermode="x")
    hover = f"Bus %{{customdata}}: %{{y:,.2f}} {unit}<extra></extra>"
    buses = np.array(list(named_buses(network).values()), dtype=object)[order]
    figure.add_scatter(x0=1, y=price[order], customdata=list(map(text, buses)), hovertemplate=hover, mode="lines")
    if len(order) <= _MOST_NAMED_BUSES:
        figure.update_traces(x=labels(buses), mode="markers", marker_size=8)
        figure.update_xaxes(type="category")
    caption = "The cost of one more MWh at each bus. Congestion and losses make the differences."
    return Chart("Bus prices", caption, figure, is_half=True)


def _prices_by_period(solution: Solution, price: Floats) -> Chart:
    lowest, median, highest = spread = np.full((3, len(price)), np.nan)
    is_priced = np.isfinite(price).any(axis=1)
    spread[:, is_priced] = np.nanquantile(price[is_priced], [0, 0.5, 1], axis=1)
    figure, place = period_figure(solution.system, f"Price ({price_unit(solution.system)})", 420)
    edge = {"mode": "lines", "line": {"shape": "hvh", "color": BLUE, "width": 0.5}}
    figure.add_scatter(y=lowest, name="Lowest", **edge, **place)
    figure.add_scatter(y=highest, name="Highest", fill="tonexty", fillcolor=PALE_BLUE, **edge, **place)
    caption = "From the cheapest bus to the dearest, in each period."
    if grid := price_grid(solution):
        for name, own, colour in zip(labels(grid.subjects), grid.values.T, PALETTE, strict=False):
            add_steps(figure, place, name, own, colour)
        figure.update_traces(showlegend=False, selector={"line_width": 0.5})
        caption += f" The lines are the {grid.chart_title.lower()}."
    else:
        add_steps(figure, place, "Median", median, INK)
    return Chart("Bus prices", caption, figure, is_half=True)
