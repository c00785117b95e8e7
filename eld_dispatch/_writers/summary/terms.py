"""What the summary calls its figures, and what they mean."""

from collections.abc import Iterator

from ..._components import commits
from ..._model import System
from ..._model.sections import Format, Styles
from ..wording import COLUMNS, COUNT, ENERGY, GAP, HOURS, MONEY, SHARE, TEXT, filled_in, solution_styles
from .run import RunSummary

MEAN_PRICE = Format("z,.2f", "#,##0.00")
_STYLES = {
    "day": ("Day", TEXT),
    "month": ("Month", TEXT),
    "demand_mwh": ("Demand (MWh)", ENERGY),
    "generation_mwh": ("Generation (MWh)", ENERGY),
    "net_purchase_mwh": ("Net purchase (MWh)", ENERGY),
    "export_mwh": ("Net export (MWh)", ENERGY),
    "unserved_mwh": ("Unserved load (MWh)", ENERGY),
    "surplus_mwh": ("Surplus (MWh)", ENERGY),
    "curtailed_mwh": ("Curtailed (MWh)", ENERGY),
    "reserve_short_mwh": ("Reserve short (MW·h)", ENERGY),
    "emission": ("Emission", ENERGY),
    "load_price": ("Load-weighted price ({currency}/MWh)", MEAN_PRICE),
    "lowest_price": ("Lowest price ({currency}/MWh)", MEAN_PRICE),
    "highest_price": ("Highest price ({currency}/MWh)", MEAN_PRICE),
    "price": ("Price ({currency}/MWh)", MEAN_PRICE),
    "revenue": ("Energy revenue ({cost})", MONEY),
    "reserve_revenue": ("Reserve revenue ({cost})", MONEY),
    "other_cost": ("Other cost ({cost})", MONEY),
    "profit": ("Profit ({cost})", MONEY),
    "most_loading": ("Most loaded (%)", SHARE),
    "hours_binding": ("Binds (h)", HOURS),
    "mean_shadow_price": ("Mean shadow price ({currency}/MWh)", MEAN_PRICE),
    "rent": ("Congestion rent ({cost})", MONEY),
    "hours_short": ("Short for (h)", HOURS),
    "share_of_time": ("Share of the time (%)", SHARE),
    "hours": ("Time at or above (h)", Format(",.1f", "#,##0.0")),
    "step": ("Step", COUNT),
    "from": ("From", TEXT),
    "to": ("To", TEXT),
    "status": ("Status", TEXT),
    "gap": ("Gap", GAP),
    "figure": ("Figure", TEXT),
    "meaning": ("Meaning", TEXT),
    "planned": ("Plan", MONEY),
    "happened": ("Actual", MONEY),
    "difference": ("Difference", MONEY),
    "change": ("Change (%)", Format("+z.1%", "+0.0%;-0.0%;0.0%")),
}
NOTHING = 0.005  # of energy or money: less is the solver's rounding, and would be shown as 0.00
PLANNED = "planned_"  # before the name of a column of the plan's


def run_styles(system: System) -> Styles:
    styles = {**solution_styles(system), **filled_in(_STYLES, system)}
    planned = {
        PLANNED + name: (f"Planned {header[0].lower()}{header[1:]}", style)
        for name, (header, style) in styles.items()
        if name in _STYLES or name in COLUMNS
    }
    return styles | planned


def meanings(summary: RunSummary) -> Iterator[tuple[str, str]]:
    """Of the figures that the run has, and that could be taken two ways."""
    tally, system = summary.actual, summary.outcome.dispatch.system
    if summary.plan:
        yield "Actual and plan", "A figure is of real time unless it is called planned. The plan is on the forecast."
    if summary.dates:
        yield "Day, month", "A period belongs to the day on which it starts. The first and the last may be partial."
    else:
        yield "Day, month", "The periods have no dates: a day is 24 h from the run's start, and a month 30 such days."
    yield (
        "Cost",
        (
            "By day and month, the whole cost. By unit, fuel and area, only the units' own: fuel with O&M, priced "
            "emission, starts and stops, and for a market its trade."
        ),
    )
    yield "Energy, generation", "A store counts with what it gives less what it takes. Demand includes unserved load."
    for name, (figure, meaning) in _OF_TOTALS.items():
        if name in tally.totals:
            yield figure, meaning
    if tally.has_prices:
        held = ", with the commitment fixed, so it does not pay for starts or no-load" if commits(system) else ""
        yield "Price", f"The cost of one more MWh{held}. A period's price is the mean over the buses, by their load."
        yield "Load-weighted price", "What the load would pay at its own bus's price in each period, over its energy."
        settled = " All of it is paid at the real-time price; the plan's sales are not settled." if summary.plan else ""
        yield (
            "Revenue",
            (
                "Output times the price at the unit's bus; a store pays that price to charge. Reserve earns its "
                f"product's price. There is no uplift or capacity payment.{settled}"
            ),
        )
        yield (
            "Profit",
            (
                "Energy and reserve revenue, less cost and other cost: the unit's offers of reserve, and the "
                "discharge of a store that may run both ways. Fixed costs and the value of water are not counted."
            ),
        )
    if len(tally.congestion):
        yield (
            "Congestion rent",
            "The shadow price of the branch's limit times its flow, over the periods that it binds.",
        )
    yield "Steps", "The status and the gap are of a step's plan with its look-ahead. The cost is of the kept periods."


_OF_TOTALS = {
    "curtailed_mwh": (
        "Curtailed",
        "Available and not taken, from units that follow a series of availability and either have no fuel cost or "
        "have wind, solar or PV in their fuel type. Water that a store spills is not counted.",
    ),
    "surplus_mwh": ("Surplus", "Output that could neither be used nor backed down. Its cost is among the penalties."),
    "reserve_short_mwh": ("Reserve short", "MW missing times hours, summed over the products."),
    "starts": ("Starts", "Units that can idle for nothing, such as wind, have none."),
}
