"""Tables → a case."""

import math
from dataclasses import dataclass, field, replace

from .._components import commits
from .._components.network.tables import BusesAndBranches
from .._components.registry import newest_version, setting_fields
from .._model import Kind, System, listed, nearest
from .._model.parts import Demand, Losses, Origin, Units
from .._model.reading import OPEN
from .._model.schema import CORE_SETTINGS, LABEL_SETTINGS
from .as_read import CaseAsRead
from .cells import Cell, Column, Findings, Grid, Table, key, label, rows_of
from .components import check_components, report_faults, setting_value, with_components
from .fleet import read_fleet, read_zones, unit_names
from .losses import read_losses
from .meaning.rule_words import is_value_of_setting, misspelt, states_rule
from .meaning.words import any_of, words
from .placing import placed_in_time
from .series.area_demands import areas_in, read_area_demand
from .series.by_period import check_all_priced, check_minimum, read_fuel_prices, read_limits_mw
from .series.periods import fitted_to_periods

_DESCRIPTIVE_SETTING = any_of(
    r"authors?|owner|company|contact|phone|date|year|version|revision|created|modified|updated|id|number|page|table",
    r"title|description|notes?|comments?|remarks?|licen[cs]e|reference|doi|url|checked|approved|frequency",
)
_CHOICE_OF_SOLVE = any_of(r"objective|minimi[sz]e|method|mode|loss(?:es)?|network|secur\w+|reserves?|commit\w*")


@dataclass
class Tables:
    """What was found in the input, by the names of the case format."""

    by_kind: dict[str, Table] = field(default_factory=dict)
    losses: Grid | None = None
    demand_doubt: str = ""  # why no demand was taken, though the input may hold one
    demand_problems: list[str] = field(default_factory=list)
    demand_can_wait: bool = False  # its problems matter only if no other demand is given
    is_by_unit: bool = False  # its tables by period name only units, and hold MW however small the numbers
    demand_has_rules: bool = False  # such as a reserve, which would be lost with it
    needs_prices_by_period: bool = False  # the curves are heat, which nothing else prices


def build_case(
    tables: Tables, name: str, origin: Origin | None, findings: Findings, loss_base: float | None = None
) -> CaseAsRead:
    found = tables.by_kind
    settings = _settings(found.get("settings"), findings)
    if (_positive(settings, "format_version", findings) or 0) > newest_version():
        findings.stop(f"{settings['format_version'].place(0)}: this file needs a newer eld-dispatch")
    names = unit_names(found["units"], findings)
    period_hours = _positive(settings, "period_hours", findings)
    units, curves, emission = read_fleet(found["units"], found.get("fuels"), names, findings)
    base_mva = loss_base or _positive(settings, "loss_base_mva", findings)
    text = {setting: label(column.cells[0]) for setting, column in settings.items()}
    demand, demand_doubt = _demand(tables, period_hours, findings)
    system = System(
        name=text.get("name") or name,
        units=units,
        curves=curves,
        given_demand=demand,
        zones=read_zones(found.get("zones"), names, findings),
        emission=emission,
        source=text.get("source", ""),
        currency=text.get("currency", ""),
        origin=origin,
    )
    system = with_components(system, found, settings, findings)
    system = _on_network(system, tables, findings)
    if tables.losses:
        system = replace(system, losses=_losses(tables.losses, system, units, base_mva, findings))
    system = _with_tables_by_period(
        system, tables, findings, is_saved=tables.is_by_unit or "format_version" in settings
    )
    case = CaseAsRead(
        system.noting(*findings.notes).with_reading(findings.columns),
        hours_are_set=period_hours is not None,
        hourly_ramps=tuple(name for name, column in found["units"].columns.items() if column.per_hour),
        demand_doubt=demand_doubt,
    )
    case = fitted_to_periods(case, period_hours)
    system, misplaced = placed_in_time(case.system)
    report_faults(misplaced, found, findings)
    check_components(system, found, findings)
    if "commit_doubt" in settings:
        cure = "Enter what it describes, then delete this setting"
        doubt = text["commit_doubt"].rpartition(f"{cure}: ")[2]  # a case may have been saved more than once
        findings.commit_doubts.append(f"{settings['commit_doubt'].place(0)}: {cure}: {doubt}")
    if commits(system):
        findings.problems += findings.commit_doubts
    findings.raise_any()
    case = replace(case, system=system, commit_doubts=tuple(findings.for_commitment().lines()))
    if found.get("minimum"):
        check_minimum(found["minimum"], case.system, findings)
        findings.raise_any()
    return case


def _on_network(system: System, tables: Tables, findings: Findings) -> System:
    """Other tables refer to its branches and areas, so it must be sound before they are checked."""
    given = BusesAndBranches.of(system)
    if not given.is_given:
        return system
    if tables.losses:
        findings.problems.append(
            f"{tables.losses.where}: loss coefficients are for a case on one bus, and this one has buses and branches, "
            "which have no losses. Take out the one or the other"
        )
    report_faults(given.faults(system), tables.by_kind, findings)
    findings.raise_any()
    ties = [name for name, reactance in zip(given.branch, given.reactance, strict=True) if math.isnan(reactance)]
    if 0 < len(ties) < len(given.branch):
        findings.notes.append(f"With no reactance, and so a flow that is chosen: {listed(ties)}.")
    return given.connected(system)


def _with_tables_by_period(system: System, tables: Tables, findings: Findings, is_saved: bool) -> System:
    found = tables.by_kind
    if table := found.get("availability"):
        system = replace(system, availability=read_limits_mw(table, system, "availability", findings, is_saved))
    if table := found.get("minimum"):
        system = replace(system, minimum=read_limits_mw(table, system, "minimum", findings, is_saved))
    if table := found.get("fuel_prices"):
        system = replace(system, fuel_prices=read_fuel_prices(table, system, findings, tables.is_by_unit))
        if tables.needs_prices_by_period:
            check_all_priced(table, system, findings)
    return system


def _losses(grid: Grid, system: System, generators: Units, base_mva: float | None, findings: Findings) -> Losses | None:
    """Cogeneration units, stores and markets have zeros in the table, unless it names them."""
    units, labels = system.units, {label(cell) for row in grid.rows for cell in row}
    counts = [len(generators.names), len(units.of_kind(Kind.GENERATOR)), len(units.names)]
    if not labels.isdisjoint(units.names[counts[1] :]):
        count = counts[2]
    elif not labels.isdisjoint(units.names[counts[0] :]):
        count = counts[1]
    else:  # a matrix with no labels shows by its width whether it has the cogeneration units
        width = max((sum(isinstance(cell, float) for cell in row) for row in grid.rows), default=0)
        count = counts[1] if width >= counts[1] and labels.isdisjoint(generators.names) else counts[0]
    first = {name: getattr(units, name)[:count] for name in ("names", "pmin", "pmax", "in_service")}
    losses = read_losses(grid, replace(units, **first), base_mva, findings)
    return losses and losses.with_lossless_units(len(units.names) - count)


def _demand(tables: Tables, period_hours: float | None, findings: Findings) -> tuple[Demand | None, str]:
    """The demand, or else why there is none."""
    own = Findings(list(tables.demand_problems))
    table = tables.by_kind.get("demand")
    demand = read_area_demand(table, areas_in(tables.by_kind), period_hours, own) if table else None
    if own.problems and tables.demand_can_wait and not tables.demand_has_rules:
        findings.notes.append("The case's own demand cannot be read, and is left out.")
        findings.columns[:] = [read for read in findings.columns if read.table != "demand" or read.meaning == OPEN]
        return None, "its demand cannot be read:\n" + "\n".join(own.problems[:10]).rstrip(".") + "\nCorrect that"
    findings.absorb(own)
    return demand, tables.demand_doubt


def _settings(table: Table | None, findings: Findings) -> dict[str, Column]:
    """Each setting that has a value, as a column of one cell."""
    if not table:
        return {}
    if not {"setting", "value"} <= set(table.columns):
        findings.problems.append(f"{table.where}: the settings table needs the columns setting and value")
        return {}
    known, values = {key(name): name for name in setting_fields()}, table.columns["value"]
    is_versioned, settings = key("format_version") in map(key, table.columns["setting"].cells), {}
    for row, cell in enumerate(table.columns["setting"].cells):
        if key(cell) not in known:
            is_left_out = key(cell).startswith("unused") or values.cells[row] is None
            if is_left_out or not (is_versioned or _may_be_rule(label(cell), values.cells[row])):
                findings.notes.append(f"Unused setting: {label(cell)}.")
            else:
                findings.problems.append(
                    f"{table.columns['setting'].place(row)}: {label(cell)!r} is no setting"
                    f"{nearest(label(cell), known.values())}. Correct it, or start its name with 'unused'"
                )
        elif known[key(cell)] in settings:
            findings.problems.append(f"{values.place(row)}: {label(cell)} is set twice")
        elif values.cells[row] is not None:
            settings[known[key(cell)]] = rows_of(values, [row])
    return settings


def _may_be_rule(setting: str, value: Cell) -> bool:
    """Of a setting that we do not have. Words about the file are harmless; a number or a yes asks for something."""
    if misspelt(setting, set(setting_fields()) - set(LABEL_SETTINGS) | {"format_version"}) or states_rule(setting):
        return True
    asks_for_something = is_value_of_setting(value) or bool(_CHOICE_OF_SOLVE.search(words(setting)))
    return asks_for_something and not _DESCRIPTIVE_SETTING.search(words(setting))


def _positive(settings: dict[str, Column], name: str, findings: Findings) -> float | None:
    value: float | None = setting_value(settings, CORE_SETTINGS[name], findings)
    return value
