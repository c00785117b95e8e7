"""The report of a solve or a check."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._components import EmissionCap, UnservedLoad, commits
from .._components.network.security import security_cost
from .._model import NO_ROWS, ROUNDING_GAP, Audit, Columns, Kind, PeriodGrid, Section, Solution, System, counted
from .._model.audit import NEAR_MW
from .._model.schema import TOLERATED_LABEL
from .._model.sections import texts
from . import result_tables as tables
from . import wording
from .areas import area_sections
from .constraints import CONSTRAINTS, all_constraints
from .cost_changes import excess_sections
from .end_state import end_state_sections
from .network_tables import network_sections
from .report import Medium, Report, Tone
from .verdict import shortcomings, unserved_load, verdict, worst_violations
from .wording import COUNT, ENERGY, GAP, MONEY, POWER, PRICE, SECONDS, VIOLATION, Fact, cost_unit, currency

UNITS, PERIODS = "Units", "Periods"
# Programs may count on this order of the sheets, after the units. Any other section comes before the constraints.
_ORDER = (
    *(PERIODS, "Unserved", "Commitment", "By fuel", "Stores", "Levels", "Water", "Spill", "Water values"),
    *(CONSTRAINTS, "Buses", "Branches", "Outages", "Areas", "Bus prices", "Transfers", "Flows"),
)
_MOST_UNITS_IN_FULL, _LARGEST_UNITS_SHOWN = 40, 20  # in a terminal
_LARGEST_CELL_SEED = 1e15  # a spreadsheet would round a larger one, so it is written as text
_TONES: dict[str, Tone] = {"optimal": "good", "feasible": "caution"}
_SYSTEM_COSTS = {
    "reserve_cost": "reserve",
    "market_cost": "trade",
    "transfer_cost": "transfers",
    "water_cost": "water",
    "penalty_cost": "penalties",
    "boiler_cost": "boilers",
}
_LEADING_FACTS = (
    "Cost",
    "Excess cost",
    TOLERATED_LABEL,
    "Cost of security",
    "Gap",
    "Demand",
    "Emission",
    "Price of the cap",
)
_STARTS_AND_STOPS = "starts, stops"


def solution_report(solution: Solution, medium: Medium) -> Report:
    system, headline, facts = solution.system, wording.headline(solution), list(_key_facts(solution))
    return Report(
        result=solution,
        kind="Audit of a given dispatch" if solution.checked else "Economic dispatch",
        headline=f"Economic dispatch of {headline}" if medium == "workbook" else headline,
        banner=banner(solution),
        verdict=verdict(solution),
        facts=facts,
        sections=[worded(section, system) for section in _sections(solution, medium)],
        notes=system.notes,
        method=list(method_facts(solution, medium)),
        origin=system.origin,
        source=system.source,
        status=solution.status,
        is_alarming=bool(shortcomings(solution)),
        leading_facts=_leading_facts(solution, facts),
        stages=_stages(solution, medium) if solution.stages else None,
    ).owning_to_guesses(system.reading)


def _sections(solution: Solution, medium: Medium) -> list[Section | PeriodGrid]:
    if solution.audit is None:
        return [*_shortage(solution)]
    sections = [*sections_by_period(solution), *_shortage(solution)]
    if by_fuel := tables.fuel_totals(solution):
        sections.append(Section("By fuel", by_fuel, caption="Totals by fuel"))
    sections += area_sections(solution)
    sections += excess_sections(solution)
    sections.append(all_constraints(solution) if medium == "workbook" else violated_constraints(solution))
    sections.sort(key=lambda own: _ORDER.index(own.title if own.title in _ORDER else CONSTRAINTS))
    sections.insert(0, _units(solution, medium))
    if medium == "workbook":
        sections += end_state_sections(solution)
    if medium in ("terminal", "workbook"):
        return sections
    if medium == "page":
        sections = [*map(_with_periods_shown, sections), *network_sections(solution)]
    # A page has the problems first, and those that are folded last.
    on_page = [own for own in sections if isinstance(own, Section)]
    on_page.sort(key=lambda own: (own.title != CONSTRAINTS, not own.is_problem, own.is_folded))
    return [own for own in on_page if medium == "page" or own.is_problem or own.title == UNITS]


def _shortage(solution: Solution) -> Iterator[Section]:
    if (short_mw := solution.short_mw) is None:
        return
    demand, short = solution.system.demand, np.flatnonzero(short_mw)
    columns = {
        "period": texts(demand.periods)[short],
        "demand_mw": demand.demand_mw[short],
        "short_mw": short_mw[short],
    }
    worst_first = np.argsort(-short_mw[short], kind="stable")
    caption = "Periods that are short of supply, the worst first"
    yield Section("Shortage", columns, notable=worst_first, caption=caption, is_problem=True)


def _with_periods_shown(section: Section | PeriodGrid) -> Section | PeriodGrid:
    """A terminal has no room for them, but a page can fold them."""
    if isinstance(section, Section) and section.title == PERIODS:
        return replace(section, notable=None, is_whole=False, is_folded=True)
    return section


def sections_by_period(solution: Solution) -> list[Section | PeriodGrid]:
    """The periods' own table, and all that the components have to show."""
    sections: list[Section | PeriodGrid] = []
    if solution.system.shape[0] > 1:
        sections.append(Section(PERIODS, _periods(solution), notable=NO_ROWS, is_whole=True))
    for component in solution.system.components:
        sections += component.sections(solution)
    return sections


def _periods(solution: Solution) -> Columns:
    columns, markets = tables.period_table(solution), solution.system.units.of_kind(Kind.MARKET)
    if len(markets):
        columns["net_purchase_mw"] = solution.schedule.output_mw[:, markets].sum(axis=1)
    return columns


def worded(section: Section | PeriodGrid, system: System) -> Section | PeriodGrid:
    """With the case's headers and periods. A single period needs no column."""
    if isinstance(section, PeriodGrid):
        return replace(section, periods=system.demand.periods, measure=section.measure.replace("$", currency(system)))
    if system.shape[0] == 1:
        brief_names = tuple(name for name in section.brief if name != "period")
        section = replace(section, columns=_without(section.columns, "period"), brief=brief_names)
    return replace(section, styles={**wording.solution_styles(system), **wording.filled_in(section.styles, system)})


def _without(columns: Columns, *names: str) -> Columns:
    return {name: values for name, values in columns.items() if name not in names}


def unit_columns(solution: Solution) -> Columns:
    """A row per unit: its output in the one period, or else its totals."""
    if solution.system.shape[0] > 1:
        return tables.unit_totals(solution)
    columns = tables.unit_table(solution) | tables.earnings(solution)
    if "running" in columns:  # as a truth value it would be an alarm on the sheet
        columns["running"] = np.where(columns["running"], "yes", "no")
    return columns


def _units(solution: Solution, medium: Medium) -> Section:
    columns = unit_columns(solution)
    if medium == "terminal":
        return _units_that_fit(columns, solution.system)
    return Section(UNITS, columns, is_folded=True, is_whole=medium == "workbook")


def _units_that_fit(columns: Columns, system: System) -> Section:
    """What does not fit a terminal is left to the workbook. There the table needs no title."""
    left_out = ["fuel_cost", "emission_cost", "startup_cost"]
    if system.shape[0] == 1:
        left_out += ["loading", "penalty_factor", "running", "starts", "hours_on"]
    elif commits(system):
        left_out += ["mean_on_mw", "loading"]
    if system.shape[0] > 1 or commits(system):
        left_out += ["pmin_mw", "pmax_mw"]
    section = Section("", _without(columns, *left_out))
    if section.row_count <= _MOST_UNITS_IN_FULL:
        return section
    name, style, measure = ("p_mw", POWER, "MW") if "p_mw" in columns else ("energy_mwh", ENERGY, "MWh")
    largest, others = np.split(np.argsort(-columns[name], kind="stable"), [_LARGEST_UNITS_SHOWN])
    made = f"{style.text(columns[name][others].sum())} {measure}"
    rest = f"... and {counted(len(others), 'more unit')}, which make less each and {made} in all"
    return replace(section, notable=np.sort(largest), footnote=f"{rest}; the report and --json list them")


def violated_constraints(solution: Solution) -> Section:
    broken = tables.violations(solution)
    columns = _without(tables.in_own_measures(broken), "violated")
    worst_first = np.argsort(-broken["violation_mw"], kind="stable")
    caption = "Violated constraints, the worst first"
    return Section(CONSTRAINTS, columns, notable=worst_first, caption=caption, is_problem=True)


def _stages(solution: Solution, medium: Medium) -> Section:
    columns = {
        "stage": [stage.name for stage in solution.stages],
        "stage_cost": [stage.cost for stage in solution.stages],
        "seconds": [stage.seconds for stage in solution.stages],
    }
    styles = wording.solution_styles(solution.system)
    if medium != "terminal":
        return Section("Stages of the solve", columns, styles=styles, is_folded=True)
    footnote = ""
    if (search := solution.search) and len(search.runs) > 1 and search.statistics()["best"] is not None:
        figures = ", ".join(f"{name} {value:,.6f}" for name, value in search.statistics().items())
        footnote = f"CDMDE over {len(search.runs)} runs: {figures}"
    return Section("", columns, styles=styles, footnote=footnote)


def banner(solution: Solution) -> tuple[str, Tone]:
    words, tone = solution.status.capitalize(), _TONES.get(solution.status, "bad")
    if solution.passes_by_tolerance:
        words = f"Feasible only within the tolerance of {solution.tolerance}"
    elif solution.checked and (worst := worst_violations(solution)):
        words = f"{words}: {'; '.join(own.in_brief for own in worst)}"
    if undone := shortcomings(solution):
        words = f"{words}, with {' and '.join(undone)}"
        tone = "bad" if unserved_load(solution) or tone == "bad" else "caution"
    if solution.ac and solution.ac.overloaded.any():
        words, tone = f"{words}, with an AC overload", "bad"
    return words, tone


def method_facts(solution: Solution, medium: Medium) -> Iterator[Fact]:
    system, seed = solution.system, int(solution.options.seed)
    yield Fact("Method", solution.method)
    if medium == "workbook":
        if not solution.checked:
            yield Fact("Seed", str(seed) if seed > _LARGEST_CELL_SEED else seed)
        # What `eld check` needs to audit the workbook by the same rules.
        options = ["--commit"] if commits(system) else []
        if (price := UnservedLoad.of(system).unserved_price) is not None:
            options.append(f"--unserved-price {price:.15g}")
        if solution.tolerance:
            options.append(f"--tolerance {solution.tolerance.as_typed}")
        yield Fact("Operated with", " ".join(options))
    elif solution.search:
        yield Fact("Seed", str(seed))
    yield Fact("Solve time", solution.seconds, SECONDS, "s")


def _leading_facts(solution: Solution, facts: list[Fact]) -> list[Fact]:
    # On a network the marginal price is only that of the slack bus, which may be far from the others'.
    prices = ["Lowest bus price", "Highest bus price"] if solution.system.network else [wording.price_name(solution)]
    labels = [*_LEADING_FACTS, *prices]
    if solution.audit and not solution.audit.feasible:
        labels.append("Largest violation")
    if unserved_load(solution):
        labels.append("Unserved load")
    leading = {fact.label: fact for fact in chosen_facts(facts, labels)}
    if (cap := EmissionCap.of(solution.system).mass) is not None:
        beside_cap = Fact("Emission", solution.emission, PRICE, f"against a cap of {wording.brief(cap)}")
        leading["Emission"] = beside_cap if solution.audit else Fact("Emission cap", cap, PRICE)
    return list(leading.values())


def chosen_facts(facts: list[Fact], labels: Sequence[str]) -> Iterator[Fact]:
    """For the top of a page: those with these labels, and any start-up cost under a label that can stand alone."""
    for fact in facts:
        if fact.label in labels:
            yield fact
        elif fact.label == f"of which {_STARTS_AND_STOPS}":
            yield fact._replace(label="Start-up cost", unit=f"{fact.unit} of the cost, with any stops")


def _key_facts(solution: Solution) -> Iterator[Fact]:
    system, audit = solution.system, solution.audit
    totals, money = tables.period_table(solution), cost_unit(system)
    if audit:
        yield Fact("Cost", audit.cost, MONEY, money)
        yield from cost_parts(solution)
    if (for_security := security_cost(solution)) is not None:
        yield Fact("Cost of security", for_security, MONEY, money)
    if solution.lower_bound is not None:
        yield Fact("Lower bound", solution.lower_bound, MONEY, money)
    if solution.excess_cost is not None:
        yield Fact("Excess cost", solution.excess_cost, MONEY, f"{money}, against the best dispatch found")
    if solution.gap is not None:
        yield Fact("Gap", solution.gap, GAP, "of the cost" if solution.gap > ROUNDING_GAP else "")
    if len(known := totals["marginal_price"][np.isfinite(totals["marginal_price"])]):
        unit = f"{currency(system)}/MWh"
        if system.shape[0] > 1:
            unit += ", mean of the periods"
        yield Fact(wording.price_name(solution), float(known.mean()), PRICE, unit)
    if system.network and solution.prices and np.isfinite(prices := solution.bus_prices).all():
        yield Fact("Lowest bus price", float(prices.min()), PRICE, f"{currency(system)}/MWh")
        yield Fact("Highest bus price", float(prices.max()), PRICE, f"{currency(system)}/MWh")
    hours, power = (1.0, "MW") if system.shape[0] == 1 else (system.period_hours, "MWh")
    yield Fact("Demand", float(totals["demand_mw"].sum()) * hours, POWER, power)
    if audit:
        yield Fact("Loss", float(totals["loss_mw"].sum()) * hours, POWER, power)
        lost_mw = -audit.output_mw[:, system.units.of_kind(Kind.TIE_END)].sum()
        if abs(lost_mw) > NEAR_MW * system.shape[0]:
            yield Fact("Loss on ties", float(lost_mw) * hours, POWER, power)
        if "unserved_mw" in totals:
            yield Fact("Unserved load", float(totals["unserved_mw"].sum()) * hours, POWER, power)
        yield largest_violation(audit)
    if solution.tolerance:
        yield Fact(TOLERATED_LABEL if solution.passes_by_tolerance else "Tolerance", str(solution.tolerance))
    if by_unit := tables.earnings(solution):
        yield Fact("Starts", int(np.nansum(by_unit["starts"])), COUNT)
        if (shortfall := by_unit.get("shortfall")) is not None and np.isfinite(shortfall).all():
            yield Fact("Shortfall", float(shortfall.sum()), MONEY, f"{money}, of units' revenue against cost")
    if solution.emission is not None:
        yield Fact("Emission", solution.emission, PRICE, "in the case's unit")
    if solution.prices and solution.prices.emission_cap is not None:
        yield Fact("Price of the cap", solution.prices.emission_cap, PRICE, "saved by one more unit of emission")
    if solution.found_by:
        yield Fact("Found by", solution.found_by)


def cost_parts(solution: Solution) -> list[Fact]:
    system = solution.system
    others = {
        "emission": solution.emission_cost,
        _STARTS_AND_STOPS: tables.startup_cost(solution) if commits(system) else None,
        "unserved load": None if UnservedLoad.of(system).unserved_price is None else solution.unserved_cost,
    }
    parts = {name: cost for name, cost in others.items() if cost is not None}
    parts |= {_SYSTEM_COSTS[name]: float(cost.sum()) for name, cost in solution.system_costs.items()}
    if not parts:
        return []
    parts = {"fuel": solution.fuel_cost or 0.0} | parts
    return [Fact(f"of which {name}", cost, MONEY, cost_unit(system)) for name, cost in parts.items()]


def largest_violation(audit: Audit) -> Fact:
    worst = max(audit.constraints, key=lambda group: group.violation_mw.max(initial=0.0))
    if audit.feasible or worst.measure == "MW":
        return Fact("Largest violation", audit.violation_mw, VIOLATION, "" if audit.feasible else "MW")
    excess = np.abs(worst.value_mw - worst.limit_mw).flat[worst.violation_mw.argmax()]
    return Fact("Largest violation", float(excess), VIOLATION, worst.measure)
