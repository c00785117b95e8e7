"""The tables of a simulation's summary."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._components import ReserveProducts
from ..._model import NO_ROWS, Columns, Kind, Section
from ..._model.audit import NEAR_MW
from ..._model.sections import texts
from ..._model.simulation import SimulationOutcome
from ..report import Medium
from ..result_tables import fuel_types
from ..solution_report import UNITS, unit_columns
from .amounts import areas
from .run import RunSummary
from .terms import NOTHING, PLANNED, meanings, run_styles

if TYPE_CHECKING:
    from pandas import DataFrame

BY_DAY, BY_MONTH, BY_FUEL, PRICE_DURATION = "By day", "By month", "By fuel", "Price duration"
MOST_DAYS_SHOWN = 45  # a longer run is shown by month
_MOST_DAYS_IN_TERMINAL, _MOST_BRANCHES_IN_TERMINAL = 31, 5
_MOST_OPEN_ROWS = 20  # a longer table is folded
_DURATION_POINTS = 101
_IN_TERMINAL = ("day", "month", "fuel_type", "energy_mwh", "demand_mwh", "curtailed_mwh", "starts", "cost", "profit")
_BESIDE_UNITS = ("curtailed_mwh", "revenue", "reserve_revenue", "other_cost", "profit")
_UNIT_ON_PAGE = (
    "unit",
    "fuel_type",
    "area",
    "energy_mwh",
    "starts",
    "hours_on",
    "cost",
    "startup_cost",
    *_BESIDE_UNITS,
)


def step_table(outcome: SimulationOutcome) -> Columns:
    steps = outcome.steps
    columns: Columns = {"from": [step.first_period for step in steps], "to": [step.last_period for step in steps]}
    return columns | {name: [getattr(step, name) for step in steps] for name in ("status", "cost", "gap", "seconds")}


def run_sections(summary: RunSummary, medium: Medium) -> list[Section]:
    sections = [_steps(summary.outcome, medium)]
    if summary.has_schedule:
        sections = [*_of_schedule(summary, medium), *sections]
        if medium != "terminal":
            figures, words = zip(*meanings(summary), strict=True)
            sections.append(Section("Meanings", {"figure": figures, "meaning": words}, caption="What the figures mean"))
    styles = run_styles(summary.outcome.dispatch.system)
    return [replace(section, styles=styles) for section in sections]


def _of_schedule(summary: RunSummary, medium: Medium) -> Iterator[Section]:
    system = summary.outcome.dispatch.system
    has_fuels, has_areas = any(system.units.fuel_type), len(areas(system)[0]) > 1
    if summary.plan:
        yield _plan_and_actual(summary, medium)
    yield from _by_time(summary, medium)
    if has_fuels:
        yield _by_fuel(summary, medium)
    if len(summary.actual.congestion):
        yield _congestion(summary, medium)
    if medium == "terminal":
        return
    if has_areas:
        yield _section("By area", summary.actual.by_area())
    if ReserveProducts.of(system).product:
        yield _reserve_shortfalls(summary)
    yield _units(summary)
    if medium != "workbook":  # a page draws the rest
        return
    for span in ("month", "day"):
        if has_fuels:
            yield _section(f"Fuel by {span}", summary.actual.by_fuel(span))
        if has_areas:
            yield _section(f"Area by {span}", summary.actual.by_area(span))
    if summary.actual.has_prices:
        yield _price_duration(summary)


def _section(title: str, table: "DataFrame", **options: Any) -> Section:
    columns = {str(name): values.to_numpy() for name, values in table.reset_index().items()}
    return Section(title, columns, is_folded=len(table) > _MOST_OPEN_ROWS, **options)


def _with_plan(table: "DataFrame", planned: "DataFrame", *names: str) -> "DataFrame":
    return table.join(planned[[name for name in names if name in planned]].add_prefix(PLANNED))


def _in_terminal(section: Section, *more: str) -> Section:
    brief = tuple(name for name in section.columns if name in (*_IN_TERMINAL, *more))
    return replace(section, brief=brief, is_folded=False)


def _plan_and_actual(summary: RunSummary, medium: Medium) -> Section:
    assert summary.plan
    actual, styles = summary.actual.totals, run_styles(summary.outcome.dispatch.system)
    plan = {"surplus_mwh": 0.0, "penalty_cost": 0.0} | summary.plan.totals  # only real time has a surplus
    names = [name for name in actual if max(abs(actual[name]), abs(plan.get(name, 0.0))) > NOTHING]
    if medium == "terminal":
        names = [name for name in names if name in (*_IN_TERMINAL, "unserved_mwh", "emission", "load_price")]
    planned, happened = (np.array([own.get(name, np.nan) for name in names]) for own in (plan, actual))
    change = (happened - planned) / np.where(np.abs(planned) > NOTHING, np.abs(planned), np.nan)
    columns = {"figure": texts([styles[name][0] for name in names]), "planned": planned, "happened": happened}
    return Section("Plan and actual", columns | {"difference": happened - planned, "change": change})


def _by_time(summary: RunSummary, medium: Medium) -> Iterator[Section]:
    def section(title: str, span: str) -> Section:
        table = summary.actual.by_time(span)
        if summary.plan:
            table = _with_plan(table, summary.plan.by_time(span), "demand_mwh", "cost", "load_price")
        if medium == "page":  # it has no room for columns of zeros
            table = table.loc[:, table.abs().max() > NOTHING]
        return _section(title, table)

    by_month, by_day = section(BY_MONTH, "month"), section(BY_DAY, "day")
    if medium == "terminal":
        yield _in_terminal(by_day if by_day.row_count <= _MOST_DAYS_IN_TERMINAL else by_month, "load_price")
        return
    if medium == "workbook" or by_month.row_count > 1:
        yield by_month
    yield by_day


def _by_fuel(summary: RunSummary, medium: Medium) -> Section:
    system, table = summary.outcome.dispatch.system, summary.actual.by_fuel()
    markets = fuel_types(system)[system.units.kind == Kind.MARKET]
    if "profit" in table:
        table.loc[table.index.isin(markets), ["revenue", "profit"]] = np.nan
    if summary.plan:
        table = _with_plan(table, summary.plan.by_fuel(), "energy_mwh", "cost")
    section = _section(BY_FUEL, table)
    return _in_terminal(section) if medium == "terminal" else section


def _congestion(summary: RunSummary, medium: Medium) -> Section:
    section = _section("Congestion", summary.actual.congestion, caption="The most congested branches")
    if medium != "terminal":
        return section
    first = np.arange(min(section.row_count, _MOST_BRANCHES_IN_TERMINAL))
    return replace(section, notable=first, brief=("branch", "hours_binding", "mean_shadow_price", "rent"))


def _reserve_shortfalls(summary: RunSummary) -> Section:
    solution = summary.outcome.dispatch
    products, hours = ReserveProducts.of(solution.system), solution.system.period_hours
    short_mw = products.short_mw(solution.system, solution.schedule)
    columns = {
        "product": texts(products.product),
        "direction": texts(products.direction),
        "mean_required_mw": products.required_mw(solution.system).mean(axis=0),
        "hours_short": (short_mw > NEAR_MW).sum(axis=0) * hours,
        "most_short_mw": short_mw.max(axis=0),
        "reserve_short_mwh": short_mw.sum(axis=0) * hours,
    }
    return Section("Reserve shortfalls", columns)


def _units(summary: RunSummary) -> Section:
    """The columns of a solve's report, which `eld diff` reads, and then the earnings."""
    system, sums = summary.outcome.dispatch.system, summary.actual.by_unit()
    columns = unit_columns(summary.outcome.dispatch)
    for name in ("period", "revenue", "shortfall"):  # the profit takes the place of the last
        columns.pop(name, None)
    about, (names, area, _) = {"unit": columns["unit"]}, areas(system)
    if any(system.units.fuel_type):
        about["fuel_type"] = fuel_types(system)[system.real_units]
    if len(names) > 1:
        about["area"] = texts(names)[area[system.real_units]]
    is_market = system.units.kind[system.real_units] == Kind.MARKET
    earnings = {name: np.where(is_market, np.nan, sums[name]) for name in _BESIDE_UNITS if name in sums}
    columns = about | columns | earnings
    brief = tuple(name for name in columns if name in _UNIT_ON_PAGE)
    is_long = len(is_market) > _MOST_OPEN_ROWS
    return Section(UNITS, columns, brief=brief, caption="Each unit's revenue, cost and profit", is_folded=is_long)


def _price_duration(summary: RunSummary) -> Section:
    actual, shares = summary.actual, np.linspace(0, 1, _DURATION_POINTS)
    hours = np.isfinite(actual.price).sum() * actual.solution.system.period_hours
    columns = {"share_of_time": shares, "hours": shares * hours, "price": actual.price_duration(shares)}
    if summary.plan and summary.plan.has_prices:
        columns[f"{PLANNED}price"] = summary.plan.price_duration(shares)
    return Section(PRICE_DURATION, columns)


def _steps(outcome: SimulationOutcome, medium: Medium) -> Section:
    """A terminal has their count and their largest gap among the facts."""
    columns = {"step": np.arange(1, len(outcome.steps) + 1)} | step_table(outcome)
    is_long = len(outcome.steps) > _MOST_OPEN_ROWS
    return Section("Steps", columns, notable=NO_ROWS if medium == "terminal" else None, is_folded=is_long)
