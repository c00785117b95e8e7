"""A demand, an availability or a minimum given beside the case: a number, a file or a table."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._model import ByPeriod, CaseError, Demand, Floats, Origin, listed
from .._model.period_rows import rows_for
from .._model.system import System
from .account import account_on_refusal
from .as_read import CaseAsRead
from .cells import Findings, Grid, Table, key, label, number
from .load import read_file
from .meaning.hints import IGNORE, Hints, columns_option, names
from .placing import with_new_demand_placed
from .saved import has_format_version
from .series.area_demands import demand_or_area_table, read_area_demand, sheet_by_area
from .series.by_period import check_minimum_fits, is_named_for_availability, read_limits_mw
from .series.finding import demand_block
from .series.load_profiles import NOTES_ON_PROFILES, read_profiles, sheet_of_profiles, with_profiles
from .series.periods import NOTES_ON_PERIODS, fitted_to_periods, with_matched_availability
from .series.table import whole_sheet
from .sources.frames import frame_grid
from .sources.sheets import fixed_table
from .sources.strays import is_left_out, refuse_sheet
from .tables.blocks import plain_block

_NO_HINTS = Hints()
_ROLES_OVER_TIME = ("period", "demand_mw", "reserve_mw", "heat_mwth", IGNORE)
_NETWORK_SUFFIXES = (".json", ".m", ".mat")
_ROWS_WITH_HEADERS = 50
_ONE_TOTAL = "The given demand is one total"


@dataclass(frozen=True)
class SideFile:
    grids: list[Grid]
    origin: Origin


def opened_demand(given: Any, decimal: str | None) -> Any:
    """Text as the number or the file that it names. Anything else stays as it is."""
    if isinstance(given, str) and (value := number(given.strip())) is not None:
        return value
    is_path = isinstance(given, str | os.PathLike)
    if is_path and not os.path.exists(given):  # noqa: PTH110 - unlike Path.exists, it does not raise on a wrong name
        raise CaseError(f"--demand {given}: neither a number of MW nor a file")
    return opened(given, decimal)


def opened(given: Any, decimal: str | None) -> Any:
    return SideFile(*read_file(given, decimal)) if isinstance(given, str | os.PathLike) else given


def hints_for_side_files(source: str, hints: Hints, files: list[Any]) -> tuple[Hints, Hints]:
    """Part --columns into what concerns the case, and what concerns the files beside it."""
    grids = [grid for file in files if isinstance(file, SideFile) for grid in file.grids]
    pairs = {given: role for given, role in hints.by_header.items() if role in (*_ROLES_OVER_TIME, "unit")}
    theirs = {given: pairs[given] for given in _found_in(grids, list(pairs))}
    own_files = [source] if hints.fuel_price_file is None else [source, os.fspath(hints.fuel_price_file)]
    also_in_case = _found_in([grid for file in own_files for grid in _grids_of(file)], list(theirs)) if theirs else []
    own = {
        given: role
        for given, role in hints.by_header.items()
        if given not in theirs or (given in also_in_case and role in (IGNORE, "unit"))
    }
    is_network = source.startswith("pandapower:") or source.lower().endswith(_NETWORK_SUFFIXES)
    own_decimal = None if is_network and grids else hints.decimal
    side_hints = Hints(by_header=theirs, decimal=hints.decimal, factors=hints.factors)
    factors = {given: factor for given, factor in hints.factors.items() if given in own}
    return replace(hints, by_header=own, factors=factors, decimal=own_decimal), side_hints


def _grids_of(source: str) -> list[Grid]:
    path = Path(source)
    if path.suffix.lower() in _NETWORK_SUFFIXES:
        return []
    files = sorted(path.glob("*.[ct]sv")) if path.is_dir() else [path]
    return [grid for file in files if file.is_file() and file.stat().st_size for grid in read_file(file)[0]]


def _found_in(grids: list[Grid], wanted: list[str]) -> list[str]:
    """Those that name a header, or the zone or unit of some rows."""
    if not wanted:
        return []
    texts = {label(cell) for grid in grids for row in grid.rows[:_ROWS_WITH_HEADERS] for cell in row}
    texts |= {header.text for grid in grids for header in whole_sheet(grid, _NO_HINTS).headers}
    found = [given for given in wanted if any(names(given, text) for text in texts)]
    if len(found) < len(wanted):
        cells = {cell for grid in grids for row in grid.rows for cell in row if isinstance(cell, str | float)}
        texts = {key(cell) for cell in cells}
        found += [g for g in wanted if g not in found and all(key(part) in texts for part in g.split(" / "))]
    return found


def _check_columns_are_there(hints: Hints, grids: list[Grid]) -> None:
    if hints.by_position:
        raise CaseError(f"{grids[0].where}: the columns of a table over time are named by HEADER=meaning pairs")
    found = _found_in(grids, list(hints.by_header))
    if missing := [given for given in hints.by_header if given not in found]:
        raise CaseError(f"{grids[0].where}: --columns names {missing[0]!r}, but the table has no such header")


def with_demand(case: CaseAsRead, given: Any, hints: Hints = _NO_HINTS, *, shared_hints: bool = False) -> CaseAsRead:
    """`shared_hints` may name the columns of other files too."""
    system, findings, given = case.system, Findings(), opened_demand(given, hints.decimal)
    if isinstance(given, SideFile):
        system, grids = also_reading(system, given, "demand"), given.grids
    else:
        grids = [replace(frame_grid(given, "demand"), where="--demand")]
    if not shared_hints:
        _check_columns_are_there(hints, grids)
    areas = system.network.tables.buses.areas if system.network and system.network.tables else ()
    net = None if areas else system.network  # of pandapower or MATPOWER, whose own loads are scaled
    if isinstance(given, SideFile):
        demand_sheets = [grid for grid in grids if key(grid.name) == "demand"] or grids
        sheet = sheet_of_profiles(grids, net, hints) if net else sheet_by_area(demand_sheets, areas, hints)
        block = sheet or demand_block(grids, hints, findings)
    else:
        block = plain_block(grids[0], hints)
    findings.absorb(block.findings)
    set_hours = system.period_hours if case.hours_are_set else None
    with account_on_refusal(findings, system.with_reading([], "demand").reading):
        profiles = read_profiles(block, net, hints, findings) if net else None
        table = profiles.table if profiles else demand_or_area_table(block, areas, hints, findings, block.title)
        demand = read_area_demand(table, areas, set_hours, findings)
        findings.raise_any()
    system = system.with_reading([] if isinstance(given, float | int) else findings.columns, "demand")
    if demand is None:
        raise CaseError(f"{table.where}: the demand has no periods")
    if system.given_demand and system.given_demand.areas and not demand.areas:
        findings.notes.append(f"{_ONE_TOTAL}, so it is spread over all buses by their load_share alone.")
    if net and not profiles:
        if not net.load_mw.sum():
            raise CaseError(f"{system.label}: --demand scales the loads, and this network has none")
        scales = net.common_scale(demand)
        low, high = min(scales), max(scales)
        factor = f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"
        findings.notes.append(f"To make up the demand, all loads are scaled by {factor}.")
    if system.given_demand:
        demand = _completed(demand, table, system.given_demand)
        system = _with_components_for(demand, system)
    outdated = (*NOTES_ON_PERIODS, *NOTES_ON_PROFILES, "To make up the demand", _ONE_TOTAL)
    notes = tuple(note for note in system.notes if not note.startswith(outdated))
    system = replace(system, given_demand=demand, notes=notes).noting(*findings.notes)
    case = fitted_to_periods(case.having(system), set_hours).with_network_stores()
    case = case.having(with_new_demand_placed(case.system))
    check_minimum_fits(case.system)
    return case.having(with_profiles(case.system, profiles)) if profiles else case


def _with_components_for(demand: Demand, system: System) -> System:
    """Their tables by period go row by row with a demand of the same length, and otherwise by label."""
    if len(demand.periods) == len(system.demand.periods) and set(demand.periods) != set(system.demand.periods):
        return system
    for component in system.components:
        for spec in component.tables:
            if spec.is_by_period and len(getattr(component, spec.data_columns[0])):
                rows = rows_for(demand.periods, system.demand.periods, f"{system.label}: the {spec.name} table")
                system = system.having(component.for_periods(rows))
    return system


def _completed(demand: Demand, table: Table, own: Demand) -> Demand:
    """With the case's own labels, reserve and heat load, where the table gives none."""
    if len(own.periods) == len(demand.periods) and "period" not in table.columns:
        demand = replace(demand, periods=own.periods, marks=own.marks, moments=own.moments)
    if "reserve_mw" not in table.columns:
        demand = replace(demand, reserve_mw=_kept("reserve_mw", demand, table, own))
    if demand.heat_mwth is None and own.heat_mwth is not None:
        demand = replace(demand, heat_mwth=_kept("heat_mwth", demand, table, own))
    return demand


def _kept(column: str, demand: Demand, table: Table, own: Demand) -> Floats:
    """One of the case's columns, for a new demand. In other periods it must be steady, or they some of its own."""
    values: Floats = getattr(own, column)
    if len(own.periods) == len(demand.periods):
        return values
    if np.ptp(values) == 0:
        return np.full(len(demand.periods), values[0])
    noun = column.partition("_")[0]
    if "period" in table.columns and set(demand.periods) <= set(own.periods):
        return values[rows_for(demand.periods, own.periods, f"the case's {noun}")]
    without = f", or solve without reserve with {columns_option((column, IGNORE))}" if noun == "reserve" else ""
    raise CaseError(
        f"{table.where}: the case needs {noun} by period, and this demand has other periods. Give the demand as a "
        f"table with a {column} column{without}"
    )


def with_limits(
    case: CaseAsRead, tables: Mapping[str, list[Any]], hints: Hints = _NO_HINTS, *, shared_hints: bool = False
) -> CaseAsRead:
    """`tables` has the availability, the minimum or both, which must then go together. Each may come in parts."""
    system = case.system
    for name, parts in tables.items():
        own, so_far = getattr(system, name), None
        named: set[str] = set()
        for given in parts:
            system, headers = _with_limits(system, name, opened(given, hints.decimal), hints, shared_hints)
            if so_far is not None:
                system = _joined_with(so_far, system, name, f"one of the --{name} files")
            so_far, named = getattr(system, name), named | set(map(key, headers))
        if own is not None:
            system = _keeping_others(own, named, system, name)
    check_minimum_fits(system)
    return case.having(system)


def _keeping_others(own: ByPeriod, named: set[str], system: System, name: str) -> System:
    """The case's `own` limits still hold for the units that the new ones do not name."""
    is_named = np.array([key(unit) in named for unit in system.units.names])
    is_named |= ~np.isnan(getattr(system, name).values).all(axis=0)
    kept = replace(own, values=np.where(is_named, np.nan, own.values))
    units = listed(system.units.names_of(np.flatnonzero(~np.isnan(kept.values).all(axis=0))))
    if not units:
        return system
    try:
        return _joined_with(kept, system, name, f"the {name}").noting(f"The case's own {name} still holds for {units}.")
    except CaseError as error:
        cure = f"The case has its own {name} for {units}. Give each a column in the new one; an empty one sets no limit"
        raise CaseError(*error.problems, cure) from None


def _joined_with(earlier: ByPeriod, system: System, name: str, source: str) -> System:
    """The system with the units of an earlier table added to its availability or minimum."""
    tables: list[ByPeriod] = [earlier, getattr(system, name)]
    if tables[0].periods != tables[1].periods:
        wanted = system.demand.periods
        rows = [rows_for(wanted, table.periods, source) for table in tables]
        tables = [ByPeriod(wanted, table.values[own]) for table, own in zip(tables, rows, strict=True)]
    first, second = (table.values for table in tables)
    if len(twice := np.flatnonzero((~np.isnan(first) & ~np.isnan(second)).any(axis=0))):
        raise CaseError(f"--{name}: {listed(system.units.names_of(twice))} is in two of the files; keep it in one")
    joined: Any = {name: replace(tables[1], values=np.fmin(first, second), as_given=None)}
    return replace(system, **joined)


def _sheet_of_limits(grids: list[Grid], name: str, system: System, findings: Findings) -> Grid:
    """The one that is named so, or else the first. No other may look the same."""
    grids = [grid for grid in grids if not is_left_out(grid)] or grids
    named = [grid for grid in grids if key(grid.name) == name]
    if named:
        return named[0]
    named = [grid for grid in grids if name == "availability" and is_named_for_availability(grid.name)]
    chosen, *others = named or grids
    units = set(map(key, system.units.names))
    for grid in others:
        if named or any(key(header.text) in units for header in whole_sheet(grid, _NO_HINTS).headers):
            cause = f"it seems to hold the {name} too, which is read from one sheet"
            refuse_sheet(grid, cause, f"Move its columns to {chosen.name!r}", findings)
    return chosen


def _with_limits(system: System, name: str, given: Any, hints: Hints, shared_hints: bool) -> tuple[System, list[str]]:
    """Also return the headers of the units' columns."""
    findings = Findings()
    if isinstance(given, SideFile):
        system, grids = also_reading(system, given, name), given.grids
    else:
        grids = [frame_grid(given, name)]
    if not shared_hints:
        _check_columns_are_there(hints, grids)
    block = whole_sheet(_sheet_of_limits(grids, name, system, findings), hints)
    is_saved = has_format_version(grids + _settings_beside(given, name))
    with account_on_refusal(findings, system.reading):
        table = fixed_table(block, name, hints, findings)
        limits: Any = {name: read_limits_mw(table, system, name, findings, is_saved)}
        findings.raise_any()
    system = system.with_reading(findings.columns)
    headers = [column.header for column in table.columns.values()]
    return with_matched_availability(replace(system, **limits).noting(*findings.notes)), headers


def _settings_beside(given: Any, name: str) -> list[Grid]:
    """Those of the case folder that this is a table of, if any."""
    if not isinstance(given, SideFile) or Path(given.origin.name).name != f"{name}.csv":
        return []
    try:
        return read_file(Path(given.origin.name).with_name("settings.csv"))[0]
    except CaseError:
        return []


def also_reading(system: System, file: SideFile, what: str) -> System:
    origin = system.origin or Origin(system.name, "")
    system = replace(system, origin=replace(origin, paths=origin.paths + file.origin.paths))
    return system.noting(f"The {what} is from {file.origin.name} (SHA-256 {file.origin.sha256}).")
