"""The merit order of one period: the fleet's supply curve, with the demand and the price."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go
from scipy.optimize import isotonic_regression

from ...._components import Limits, Ramps, ReserveProducts, Switching, commits
from ...._components.heat.data import cogeneration_units
from ...._model import TOLERANCE_MW, Floats, Ints, Kind, Solution
from ...wording import brief, price_name
from . import fleet, style
from .style import BLUE, INK, ORANGE, PALE_BLUE, PALE_GREY, Chart, add_line, labels, new_figure, price_unit

_STEPS = 4000  # that the whole curve is cut into, about
_MOST_HEADROOM = 3  # times the price or the top of the curve; more would flatten the part that matters
_FEWEST_POINTS, _MOST_POINTS = 3, 80  # on one unit's curve


@dataclass(frozen=True)
class Supply:
    """Blocks of output above the units' minima, the cheapest first."""

    least_mw: float
    unit: Ints
    width_mw: Floats
    price: Floats

    @property
    def edges_mw(self) -> Floats:
        return self.least_mw + np.append(0.0, np.cumsum(self.width_mw))


def supply_curve(solution: Solution, period: int) -> Supply:
    """From the convex hull of each cost curve, with the penalty factors of the dispatch."""
    system = solution.system
    lower_mw, upper_mw = _limits(solution, period)
    units = fleet.generators(system)
    free = units[(upper_mw - lower_mw)[units] > TOLERANCE_MW].tolist()
    least_mw = float(lower_mw[units].sum())
    blocks = _unit_blocks(solution, period, free, lower_mw, upper_mw) if free else {}
    for market in system.units.of_kind(Kind.MARKET).tolist():
        if upper_mw[market] > TOLERANCE_MW:
            _, buy_price = system.terms.prices[market]
            blocks[market] = upper_mw[[market]], buy_price[[period]]
    if not blocks:
        return Supply(least_mw, np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
    share = system.delivered_share(solution.audit.output_mw)[period] if solution.audit else np.ones(len(lower_mw))
    share = np.where(share > 0, share, 1.0)
    owner = np.repeat(list(blocks), [len(widths) for widths, _ in blocks.values()])
    width_mw, slope = map(np.concatenate, zip(*blocks.values(), strict=True))
    price = slope / share[owner]
    order = np.argsort(price, kind="stable")
    return Supply(least_mw, owner[order], width_mw[order], price[order])


def _unit_blocks(
    solution: Solution, period: int, units: list[int], lower_mw: Floats, upper_mw: Floats
) -> dict[int, tuple[Floats, Floats]]:
    """By unit: their widths and slopes."""
    system = solution.system
    count = int(np.clip(_STEPS // len(units), _FEWEST_POINTS, _MOST_POINTS))
    points = {unit: fleet.curve_points(system, unit, lower_mw[unit], upper_mw[unit], count) for unit in units}
    hour = fleet.hour_of(system, period).pricing_emission(system.emission_price + _cap_price(solution))
    costs = fleet.costs_at(hour, points)
    return {unit: _hull(points[unit], costs[unit], fleet.zones_of(system, unit)) for unit in units}


def _cap_price(solution: Solution) -> float:
    return (solution.prices.emission_cap or 0.0) if solution.prices else 0.0


def _limits(solution: Solution, period: int) -> tuple[Floats, Floats]:
    """In a single period, the ramps from the outputs before it are limits like any other."""
    system = solution.system
    lower_mw, upper_mw = solution.lower_mw[period], solution.upper_mw[period]
    if commits(system) and solution.audit is None:
        lower_mw = np.where(Switching.of(system).must_run_in(system)[period], lower_mw, np.minimum(lower_mw, 0))
    elif system.shape[0] == 1:
        reach_mw = lower_mw[None].copy(), upper_mw[None].copy()
        Ramps.of(system).narrow(system, solution.on, *reach_mw)
        lower_mw, upper_mw = (np.where(solution.on[period], own[0], 0.0) for own in reach_mw)
    return fleet.drawn_limits(solution, lower_mw, upper_mw)


def _hull(output_mw: Floats, cost: Floats, zones: list[tuple[float, float]]) -> tuple[Floats, Floats]:
    """The widths and slopes of the convex hull: its slopes are the isotonic regression of the curve's own."""
    allowed = np.isfinite(cost) & (np.diff(output_mw, prepend=-np.inf) > TOLERANCE_MW)
    for low, high in zones:
        allowed &= (output_mw <= low + TOLERANCE_MW) | (output_mw >= high - TOLERANCE_MW)
    width_mw = np.diff(output_mw[allowed])
    if not len(width_mw):
        return width_mw, width_mw
    fit = isotonic_regression(np.diff(cost[allowed]) / width_mw, weights=width_mw)
    return fit.weights, fit.x[fit.blocks[:-1]]


def merit_order(solution: Solution) -> Chart | None:
    system, period = solution.system, fleet.peak_period(solution.system)
    supply = supply_curve(solution, period)
    if not len(supply.price):
        return None
    figure = new_figure("Total output (MW)", f"Incremental cost ({price_unit(system)})", 420, hovermode="x")
    price = solution.prices.balance[period] if solution.prices else np.nan
    span = _span(supply.price[0], supply.price[-1], np.nan_to_num(price))
    if supply.least_mw > 0:
        figure.add_scatter(
            x=[0, supply.least_mw],
            y=[span[1], span[1]],
            name="Minimum outputs",
            mode="none",
            fill="tozeroy",
            fillcolor=PALE_GREY,
            hoverinfo="skip",
        )
    _add_blocks(figure, solution, supply)
    name, needed_mw = _needed(solution, period)
    add_line(figure, f"{name}: {needed_mw:,.1f} MW", [needed_mw, needed_mw], span, INK)
    ends_mw = _span(supply.least_mw, supply.edges_mw[-1], needed_mw)
    if np.isfinite(price):
        name = "Price at the slack bus" if system.network else price_name(solution)
        add_line(figure, f"{name}: {brief(price)} {price_unit(system)}", ends_mw, [price, price], ORANGE)
    caption = fleet.in_period(system, period) + _caption(solution)
    lower, higher = sorted([price, supply.price[-1]])
    if 0 < _MOST_HEADROOM * lower < higher:
        span = _span(supply.price[0], _MOST_HEADROOM * lower)
        caption += f" The {'price' if higher == price else 'end of the curve'} is above the top of this view."
    return Chart("Merit order", caption, figure.update_layout(xaxis_range=ends_mw, yaxis_range=span))


def _span(*values: float) -> list[float]:
    """An axis that holds zero and these values, with a little room beyond them."""
    low, high = min(0.0, *values), max(0.0, *values)
    room = 0.03 * (high - low or 1.0)
    return [low - room if low < 0 else 0.0, high + room]


def _add_blocks(figure: go.Figure, solution: Solution, supply: Supply) -> None:
    system, edges = solution.system, supply.edges_mw
    left, right = edges[:-1], edges[1:]
    markets = np.intersect1d(supply.unit, system.units.of_kind(Kind.MARKET))
    generators = np.setdiff1d(supply.unit, markets)
    fuels = fleet.by_fuel(system, generators)
    groups = fleet.coloured_groups(fuels, np.bincount(supply.unit, supply.width_mw).astype(float))
    groups = groups or [("Supply", generators, PALE_BLUE)]
    if len(markets):
        groups.append(("Purchases", markets, fleet.PURCHASE_COLOUR))
    for name, (_, units, colour) in zip(labels(group[0] for group in groups), groups, strict=True):
        height = np.where(np.isin(supply.unit, units), supply.price, 0.0)
        figure.add_scatter(
            x=edges,
            y=np.append(height, height[-1]),
            name=name,
            mode="lines",
            line={"shape": "hv", "width": 0},
            fill="tozeroy",
            fillcolor=colour,
            hoverinfo="skip",
            showlegend=bool(fuels) or len(markets) > 0,
        )
    names = np.array([style.text(style.unit_name(name)) for name in system.units.names], dtype=object)
    figure.add_scatter(
        x=np.column_stack([left, right]).ravel(),
        y=np.repeat(supply.price, 2),
        text=np.repeat(names[supply.unit], 2),
        name="Supply curve",
        mode="lines",
        line={"color": INK if fuels else BLUE, "width": 1 if fuels else 2},
        hovertemplate=f"%{{text}}: %{{y:,.2f}} {price_unit(system)}<extra></extra>",
    )


def _needed(solution: Solution, period: int) -> tuple[str, float]:
    """What the units on the curve have to make between them."""
    system, audit = solution.system, solution.audit
    name, needed_mw = "Demand", float(system.demand.demand_mw[period])
    if audit is None:
        return name, needed_mw
    is_link_end = np.isin(system.units.kind, (Kind.LINK_END, Kind.TIE_END))
    loss_mw = audit.loss_mw[period] - audit.output_mw[period, is_link_end].sum()
    if abs(loss_mw) > TOLERANCE_MW:
        name += " and losses"
    sold_mw = -np.minimum(audit.output_mw[period, system.units.kind == Kind.MARKET], 0).sum()
    if sold_mw > TOLERANCE_MW:
        name += " and sales"
    from_stores_mw = audit.output_mw[period, system.units.kind == Kind.STORE].sum()
    if abs(from_stores_mw) > TOLERANCE_MW:
        name += ", net of storage"
    return name, float(needed_mw + loss_mw + sold_mw - from_stores_mw)


def _caption(solution: Solution) -> str:
    system = solution.system
    sentences = ["What the units can add to their minimum outputs, the cheapest first."]
    if system.curves.valve_amp.any() or len(system.zones.unit) or any(system.curves.fuel):
        sentences.append("A cost curve that is not convex is replaced by its convex hull.")
    if len(cogeneration_units(system)):
        sentences.append("Cogeneration units are drawn without their heat, which also sets their cost and their range.")
    if system.losses and solution.audit:
        sentences.append("Costs include the penalty factors for losses.")
    if system.emission_price or _cap_price(solution):
        sentences.append("Costs include the price of emission, or of its cap.")
    if len(system.units.of_kind(Kind.MARKET)):
        sentences.append("What can be bought stands at its price.")
    has_limits = system.demand.reserve_mw.any() or ReserveProducts.of(system).product or Limits.of(system).limit
    if solution.prices and (system.network or system.shape[0] > 1 or has_limits):
        sentences.append("Branch limits, ramps, reserve or limits on energy or fuel can move the price off this curve.")
    return " ".join(sentences)
