"""Headers and number formats, which all media share."""

from typing import Any, NamedTuple

import numpy as np

from .._components import commits
from .._model import ROUNDING_GAP, VIOLATED_ABOVE_MW, Kind, Solution, StudyOutcome, System, counted
from .._model.sections import Columns, Format, Section, Styles, records

_LEAST_SHOWN_GAP = 1e-6
NONE = "none"


def _trimmed(value: float, least_decimals: int, most_decimals: int) -> str:
    whole, decimals = f"{value:,.{most_decimals}f}".split(".")
    return f"{whole}.{decimals.rstrip('0').ljust(least_decimals, '0')}".rstrip(".")


def _gap_text(gap: float) -> str:
    if gap <= ROUNDING_GAP:
        return NONE
    return f"<{_LEAST_SHOWN_GAP:.4%}" if gap < _LEAST_SHOWN_GAP else f"{_trimmed(100 * gap, 2, 4)}%"


def _violation_text(violation: float) -> str:
    if violation <= VIOLATED_ABOVE_MW:
        return NONE
    return _trimmed(violation, 0, 6) if np.isfinite(violation) else "infinite"


TEXT = Format("")
COUNT = Format(",.0f", "#,##0")
POWER = Format("z,.3f", "#,##0.000")
ENERGY = Format("z,.1f", "#,##0.0")
HOURS = Format(",.6g")
MONEY = Format("z,.2f", "#,##0.00")
AMOUNT = Format("z,.2f", "#,##0.00")
PRECISE = Format(",.6f", "#,##0.000000")
PRICE = Format("z,.4f", "#,##0.0000")
SHARE = Format(".1%", "0.0%")
GAP = Format(
    ".4%", f'[<={ROUNDING_GAP:.11f}]"{NONE}";[<{_LEAST_SHOWN_GAP:.6f}]"<{_LEAST_SHOWN_GAP:.4%}";0.00##%', _gap_text
)
VIOLATION = Format(",.6f", f'[<={VIOLATED_ABOVE_MW:.11f}]"{NONE}";#,##0.0#####', _violation_text)
SECONDS = Format(".3f", "0.000")

COLUMNS = {
    "period": ("Period", TEXT),
    "unit": ("Unit", TEXT),
    "p_mw": ("Output (MW)", POWER),
    "pmin_mw": ("Pmin (MW)", POWER),
    "pmax_mw": ("Pmax (MW)", POWER),
    "loading": ("Loading (%)", SHARE),
    "cost": ("Cost ({cost})", MONEY),
    "incremental_cost": ("Incremental cost ({currency}/MWh)", PRICE),
    "binding": ("Binding limit", TEXT),
    "penalty_factor": ("Penalty factor", PRICE),
    "fuel": ("Fuel", TEXT),
    "emission": ("Emission", POWER),
    "fuel_cost": ("Fuel cost ({cost})", MONEY),
    "emission_cost": ("Emission cost ({cost})", MONEY),
    "startup_cost": ("Start-up cost ({cost})", MONEY),
    "unserved_cost": ("Cost of unserved load ({cost})", MONEY),
    "reserve_cost": ("Reserve cost ({cost})", MONEY),
    "market_cost": ("Cost of trade ({cost})", MONEY),
    "transfer_cost": ("Cost of transfers ({cost})", MONEY),
    "water_cost": ("Cost of water ({cost})", MONEY),
    "penalty_cost": ("Penalties ({cost})", MONEY),
    "boiler_cost": ("Cost of boilers ({cost})", MONEY),
    "heat_mwth": ("Heat (MWth)", POWER),
    "heat_mwh": ("Heat (MWth·h)", ENERGY),
    "heat_load_mwth": ("Heat load (MWth)", POWER),
    "heat_price": ("Heat price ({currency}/MWth·h)", PRICE),
    "inflow_mwh": ("Inflow (MWh)", ENERGY),
    "spill_mwh": ("Spill (MWh)", ENERGY),
    "level_mwh": ("Level (MWh)", ENERGY),
    "water_value": ("Value of water ({currency}/MWh)", PRICE),
    "mean_water_value": ("Mean value of water ({currency}/MWh)", PRICE),
    "product": ("Product", TEXT),
    "direction": ("Direction", TEXT),
    "required_mw": ("Required (MW)", POWER),
    "held_mw": ("Held (MW)", POWER),
    "offline_mw": ("Offline (MW)", POWER),
    "short_mw": ("Short (MW)", POWER),
    "price": ("Price ({currency}/MWh)", PRICE),
    "mean_required_mw": ("Mean required (MW)", POWER),
    "mean_held_mw": ("Mean held (MW)", POWER),
    "most_short_mw": ("Most short (MW)", POWER),
    "mean_price": ("Mean price ({currency}/MWh)", PRICE),
    "market": ("Market", TEXT),
    "is_short": ("Is short", TEXT),
    "paid": ("Paid ({cost})", MONEY),
    "earned": ("Earned ({cost})", MONEY),
    "net_cost": ("Net cost ({cost})", MONEY),
    "net_purchase_mw": ("Net purchase (MW)", POWER),
    "bought_mw": ("Bought (MW)", POWER),
    "sold_mw": ("Sold (MW)", POWER),
    "bought_mwh": ("Bought (MWh)", ENERGY),
    "sold_mwh": ("Sold (MWh)", ENERGY),
    "buy_price": ("Purchase price ({currency}/MWh)", PRICE),
    "sell_price": ("Sale price ({currency}/MWh)", PRICE),
    "surplus_mw": ("Surplus (MW)", POWER),
    "unserved_mw": ("Unserved (MW)", POWER),
    "running": ("Running", TEXT),
    "mean_mw": ("Mean output (MW)", POWER),
    "mean_on_mw": ("Mean while on (MW)", POWER),
    "energy_mwh": ("Energy (MWh)", ENERGY),
    "starts": ("Starts", COUNT),
    "hours_on": ("Time on (h)", HOURS),
    "revenue": ("Revenue ({cost})", MONEY),
    "shortfall": ("Shortfall ({cost})", MONEY),
    "fuel_type": ("Fuel type", TEXT),
    "unit_count": ("Units", COUNT),
    "store": ("Store", TEXT),
    "charged_mwh": ("Charged (MWh)", ENERGY),
    "discharged_mwh": ("Discharged (MWh)", ENERGY),
    "start_mwh": ("At start (MWh)", ENERGY),
    "highest_mwh": ("Highest (MWh)", ENERGY),
    "end_mwh": ("At end (MWh)", ENERGY),
    "capacity_mwh": ("Capacity (MWh)", ENERGY),
    "position": ("Position", COUNT),
    "load_mw": ("Load (MW)", POWER),
    "demand_mw": ("Demand (MW)", POWER),
    "loss_mw": ("Loss (MW)", POWER),
    "generation_mw": ("Generation (MW)", POWER),
    "marginal_price": ("{price} ({currency}/MWh)", PRICE),
    "energy_price": ("Energy part ({currency}/MWh)", PRICE),
    "loss_price": ("Loss part ({currency}/MWh)", PRICE),
    "congestion_price": ("Congestion part ({currency}/MWh)", PRICE),
    "constraint": ("Constraint", TEXT),
    "subject": ("Applies to", TEXT),
    "value_mw": ("Value (MW)", PRECISE),
    "limit_mw": ("Limit (MW)", PRECISE),
    "violation_mw": ("Violation (MW)", VIOLATION),
    "value": ("Value", PRECISE),
    "limit": ("Limit", PRECISE),
    "violation": ("Violation", VIOLATION),
    "measure": ("In", TEXT),
    "violated": ("Violated", TEXT),
    "binds": ("Binding", TEXT),
    "price_of_any_limit": ("Shadow price ({currency}/MWh or {currency}/mass)", PRICE),
    "price_in_own_measure": ("Shadow price ({currency}/MWh, or per unit of the limit)", PRICE),
    "bus": ("Bus", TEXT),
    "name": ("Name", TEXT),
    "area": ("Area", TEXT),
    "vm_pu": ("AC voltage (pu)", PRICE),
    "out_of_range": ("Out of range", TEXT),
    "branch": ("Branch", TEXT),
    "from_bus": ("From bus", TEXT),
    "to_bus": ("To bus", TEXT),
    "flow_mw": ("DC flow (MW)", POWER),
    "rating_mw": ("Limit (MW)", POWER),
    "shadow_price": ("Shadow price ({currency}/MWh)", PRICE),
    "ac_loading": ("AC loading (%)", SHARE),
    "overloaded": ("AC overload", TEXT),
    "limit_on": ("Limit applies to", TEXT),
    "outage": ("Outage", TEXT),
    "flow_after_mw": ("Flow after outage (MW)", POWER),
    "limit_after_mw": ("Emergency limit (MW)", POWER),
    "stage": ("Stage", TEXT),
    "stage_cost": ("Cost ({cost})", PRECISE),
    "seconds": ("Time (s)", SECONDS),
    "run": ("Run", COUNT),
    "generations": ("Generations", COUNT),
    "evaluations": ("Evaluations", COUNT),
    "generation": ("Generation", COUNT),
    "best_history": ("Best run ({cost})", MONEY),
    "mean_history": ("Mean of runs ({cost})", MONEY),
}

_PRICE_NAMES = {
    "marginal": "Marginal price",
    "convex hull": "Convex-hull price",
    "fixed commitment": "Price, commitment fixed",
}


class Fact(NamedTuple):
    label: str
    value: Any
    format: Format = TEXT
    unit: str = ""

    @property
    def text(self) -> str:
        return f"{self.format.text(self.value)} {self.unit}".rstrip()


def brief(value: float) -> str:
    """Two decimals, or three significant digits where those would be too few."""
    return f"{value:z,.2f}" if abs(value) >= 1 or value == 0 else f"{value:.3g}"


def currency(case: System | StudyOutcome) -> str:
    return case.currency or "$"


def cost_unit(case: System | StudyOutcome) -> str:
    periods = case.shape[0] if isinstance(case, System) else case.periods
    return f"{currency(case)}/h" if periods == 1 and case.period_hours == 1 else currency(case)


def filled_in(styles: Styles, case: System | StudyOutcome, **words: str) -> Styles:
    """With the case's money, and these words, in the blanks of the headers."""
    words |= {"cost": cost_unit(case), "currency": currency(case)}
    return {name: (header.format(**words), style) for name, (header, style) in styles.items()}


def solution_styles(system: System) -> Styles:
    styles = dict(COLUMNS)
    if len(system.units.of_kind(Kind.MARKET)):
        styles["generation_mw"] = ("Generation and net purchase (MW)", POWER)
    if system.network and system.network.tables:  # it has no AC flow to tell the DC flow from, and ties carry neither
        styles["flow_mw"] = ("Flow (MW)", POWER)
    return filled_in(styles, system, price=_PRICE_NAMES["fixed commitment"] if commits(system) else "Price")


def headers_and_formats(columns: Columns, styles: Styles) -> tuple[list[str], list[Format]]:
    """A name that has no style is its own header."""
    headers, formats = [], []
    for name, values in columns.items():
        header, style = styles.get(name) or (name, POWER if np.asarray(values).dtype.kind == "f" else TEXT)
        headers.append(header)
        formats.append(style)
    return headers, formats


class TextTable(NamedTuple):
    """The brief form of a section, as the terminal and the page show it."""

    headers: list[str]
    is_numeric: list[bool]  # by column
    rows: list[list[str]]
    hidden: int  # the count of further rows

    @classmethod
    def of(cls, section: Section, most_rows: int) -> "TextTable":
        columns = section.in_brief()
        count = len(next(iter(columns.values()), ()))
        headers, formats = headers_and_formats(columns, section.styles)
        shown = columns if section.is_whole else {name: values[:most_rows] for name, values in columns.items()}
        rows = [list(map(Format.text, formats, row.values())) for row in records(shown)]
        return cls(headers, [style != TEXT for style in formats], rows, count - len(rows))


def price_name(solution: Solution) -> str:
    name = _PRICE_NAMES[solution.prices.kind if solution.prices else "marginal"]
    return f"{name} (slack bus)" if solution.system.network else name


def headline(solution: Solution) -> str:
    system = solution.system
    return f"{system.name}: {size(len(system.real_units), len(system.units.of_kind(Kind.MARKET)), system.shape[0])}"


def size(injections: int, markets: int, periods: int) -> str:
    """A market has an output, but is no unit."""
    trade = f"{counted(markets, 'market')}, " if markets else ""
    return f"{counted(injections - markets, 'unit')}, {trade}{counted(periods, 'period')}"
