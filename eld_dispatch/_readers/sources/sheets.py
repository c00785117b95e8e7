"""Sheets → the tables of the case format. A sheet's name is a hint; its content decides."""

from dataclasses import replace

from ..._components.registry import TABLES, own_tables, table_names
from ..._model import CaseError, listed
from ..._model.schema import ends_in_sum
from ..account import table_account
from ..build import Tables
from ..cells import Findings, Grid, Table, key, label
from ..meaning.fuel_prices import FuelPrices
from ..meaning.hints import IGNORE, Hints, names
from ..meaning.remarks import check_loss_formula
from ..meaning.rule_words import states_rule_beside_load
from ..meaning.units import read_zone_table
from ..saved import has_format_version
from ..series.area_demands import areas_in, demand_or_area_table, sheet_by_area
from ..series.by_period import availability_table, goes_by_period, is_named_for_availability
from ..series.finding import DEMAND_SHEETS, choose_demand
from ..series.table import whole_sheet
from ..tables.blocks import Block, headed, plain_block
from ..tables.continuations import join_continuations
from ..tables.finder import find_blocks, positional_block
from ..tables.matrices import is_named_for_losses, loose_matrix, stacked
from .fleets import add_fleet
from .joins import MOST_TITLE_ROWS
from .listed_tables import has_own_columns, header_row, listed_table
from .strays import is_left_out, refuse_by_headers, refuse_hidden_columns, refuse_unused
from .unread_rules import (
    refuse_rules_beside,
    refuse_rules_beside_demand,
    refuse_stray_settings,
    refuse_tables_beside,
    refuse_timed_zones,
    refuse_unread_sheet,
)
from .versioned import refuse_unknown_columns, refuse_unknown_sheets

_NAMED_KINDS = {key(kind): kind for kind in ("settings", "minimum", "fuel_prices")}
_NAMED_KINDS |= dict.fromkeys(("zones", "poz", "prohibitedzones"), "zones")
_NAMED_KINDS |= dict.fromkeys(("storageunits", "stores", "batteries", "battery"), "storage")
# Prices by day do not go by period, and GenX's first row holds each fuel's CO2.
_NO_PERIODS_OF_PRICES = ("date", "day", "timeindex")
_ROWS_TO_SETTINGS_HEADER = 5


def find_tables(grids: list[Grid], where: str, hints: Hints, price_sheets: list[Grid], findings: Findings) -> Tables:
    """`price_sheets` are those of a file that --fuel-prices names."""
    _check_sheet_exists(grids, where, hints)
    left_out = [grid for grid in grids if len(grids) > 1 and is_left_out(grid) and grid.name != hints.sheet]
    if left_out and len(left_out) < len(grids):
        findings.notes.append(f"Left out, as their names ask: {listed((grid.name for grid in left_out), 20)}.")
        grids = [grid for grid in grids if not is_left_out(grid) or grid.name == hints.sheet]
    by_name = {key(grid.name): grid for grid in grids if len(grids) > 1 and grid.name != hints.sheet}
    if has_format_version(grids):
        for grid in grids:
            refuse_unknown_columns(grid, not {"buses", "branches"}.isdisjoint(_filled_sheets(grids)), hints, findings)
        findings.raise_any()
    tables = Tables()
    used = _add_named_tables(tables, by_name, hints, findings)
    if len(grids) > 1:
        refuse_by_headers((grid for grid in grids if grid.name not in {*used, hints.sheet}), tables.by_kind, findings)
    refuse_hidden_columns(grids, tables.by_kind, hints, findings)
    demand_sheets = [grid for name, grid in by_name.items() if name in DEMAND_SHEETS]
    if by_area := sheet_by_area(demand_sheets, areas_in(tables.by_kind), hints):
        used.add(by_area.grid.name)
    found = {grid.name: _blocks(grid, grids, hints, findings) for grid in grids if grid.name not in used}
    fleet_sheets = {name for name, (own, _) in found.items() if any(block.is_fleet for block in own)}
    cost_sheets = {name for name, (own, _) in found.items() if any("cost_linear" in block.roles for block in own)}
    loss_sheets = [
        grid for grid in by_name.values() if is_named_for_losses(grid) and grid.name not in fleet_sheets | cost_sheets
    ]
    used |= {grid.name for grid in loss_sheets}
    blocks = join_continuations([block for name, (own, _) in found.items() if name not in used for block in own])
    rests = [rest for name, (_, rest) in found.items() if name not in used]
    prices = _fuel_prices(tables, [grid for grid in grids if grid.name not in used], price_sheets, hints, findings)
    chosen, price_sources = add_fleet(tables, blocks, rests, where, hints, prices, findings)
    used |= price_sources
    demand = by_area
    if demand is None:
        demand, tables.demand_doubt = choose_demand(blocks, chosen[0], grids, hints, findings)
    if demand:
        _add_demand(tables, demand, hints, findings)
        chosen.append(replace(demand, findings=Findings()))
        blocks.append(demand)
    for block in chosen:
        findings.absorb(block.findings)
        used |= {block.grid.name, *block.further_sheets}
    own_rests = [rest for rest in rests if rest.name not in fleet_sheets - used]
    tables.losses = stacked(loss_sheets, where) or loose_matrix(own_rests, len(tables.by_kind["units"]), findings)
    if not tables.losses and hints.b_matrix is None:
        check_loss_formula(own_rests, findings)
    used.add(tables.losses.name if tables.losses else "")
    _report_leftovers(grids, used, findings)
    read_whole = [grid for grid in grids if grid.name not in found or grid.name in price_sources] + price_sheets
    _check_columns_are_there(grids, blocks, read_whole, where, hints, findings)
    _refuse_unread(grids, found, used, chosen, tables, hints, findings)
    if demand and not by_area and demand.grid.name not in fleet_sheets:
        grid = next(grid for grid in grids if grid.name == demand.grid.name)
        limited = set() if tables.by_kind.get("availability") else _unit_keys(tables)
        refuse_rules_beside_demand(grid, demand, limited, hints, findings)
    return tables


def _refuse_unread(
    grids: list[Grid],
    found: dict[str, tuple[list[Block], Grid]],
    used: set[str],
    chosen: list[Block],
    tables: Tables,
    hints: Hints,
    findings: Findings,
) -> None:
    """`found` has, by sheet, its tables and what is left around them. `chosen` are those that were read."""
    unused = [grid for name, grid in _filled_sheets(grids).items() if name not in used]
    refuse_unused(unused, tables.by_kind, findings)
    if has_format_version(grids):
        refuse_unknown_sheets(unused, findings)
    units = _unit_keys(tables)
    for grid in unused:
        refuse_unread_sheet(grid, found[grid.name][0], units, hints, findings)
    for name, (_, rest) in found.items():
        refuse_stray_settings(rest, findings)
        if name in used:
            read = {header.text for block in chosen if block.grid.name == name for header in block.headers}
            refuse_rules_beside(rest, read, units, hints, findings)
            if read:
                whole = next(grid for grid in grids if grid.name == name)
                refuse_tables_beside(whole, read, tables.by_kind, hints, findings)


def _unit_keys(tables: Tables) -> set[str]:
    names = tables.by_kind["units"].columns.get("unit")
    return set(map(key, names.cells)) - {""} if names else set()


def _filled_sheets(grids: list[Grid]) -> dict[str, Grid]:
    our_names = set(map(key, table_names()))  # a header alone on such a sheet is an empty table of the template
    return {grid.name: grid for grid in grids if len(grid.rows) > (1 if key(grid.name) in our_names else 0)}


def _fuel_prices(tables: Tables, own: list[Grid], given: list[Grid], hints: Hints, findings: Findings) -> FuelPrices:
    """What --fuel-prices gives comes before the case's own table by period."""
    if (given or hints.fuel_prices) and (replaced := tables.by_kind.pop("fuel_prices", None)):
        findings.notes.append(f"--fuel-prices takes the place of {replaced.where}.")
    if len(given) == 1 and _has_prices_by_period(block := whole_sheet(given[0], hints)):
        tables.by_kind["fuel_prices"], given = fixed_table(block, "fuel_prices", hints, findings), []
    return FuelPrices(hints.fuel_prices, given, own, by_period=bool(tables.by_kind.get("fuel_prices")), hints=hints)


def _has_prices_by_period(block: Block) -> bool:
    """Steady prices are looked up by fuel, and need not match the demand's periods."""
    if not block.headers or block.headers[0].role != "period":
        return False
    name = key(block.headers[0].text)
    vary = any(len(set(map(label, column.cells))) > 1 for column in block.columns[1:])
    return name == "period" or (vary and name not in _NO_PERIODS_OF_PRICES)


def _check_sheet_exists(grids: list[Grid], where: str, hints: Hints) -> None:
    sheets = [grid.name for grid in grids]
    if hints.sheet is not None and key(hints.sheet) not in map(key, sheets):
        raise CaseError(f"{where}: there is no sheet {hints.sheet!r}, only {listed(sheets, 30)}")


def _add_demand(tables: Tables, block: Block, hints: Hints, findings: Findings) -> None:
    """Its problems are kept apart, as another demand may take its place."""
    own = Findings()
    own.absorb(block.findings)
    try:
        tables.by_kind["demand"] = demand_or_area_table(block, areas_in(tables.by_kind), hints, own)
    except CaseError as error:
        own.problems = list(dict.fromkeys([*own.problems, *error.problems]))
    findings.notes += own.notes
    findings.columns += own.columns
    tables.demand_problems = own.problems
    kept = [header.text for header in block.headers if header.role != IGNORE]
    tables.demand_has_rules = any(map(states_rule_beside_load, kept))
    tables.demand_can_wait = key(block.grid.name) != "demand"


def _add_named_tables(tables: Tables, by_name: dict[str, Grid], hints: Hints, findings: Findings) -> set[str]:
    """The tables that only a sheet's name can announce. Returns the sheets that need no further look."""
    used = {by_name["help"].name} if "help" in by_name else set()
    named_kinds = _NAMED_KINDS | {key(kind): kind for kind in own_tables()}
    for name, grid in sorted(by_name.items(), key=lambda item: item[0] not in table_names()):
        kind = named_kinds.get(name) or ("availability" if is_named_for_availability(name) else None)
        if not kind or kind in tables.by_kind:
            continue
        if block := named_block(grid, kind, hints):
            tables.by_kind[kind] = fixed_table(block, kind, hints, findings)
            used.add(grid.name)
    return used


def named_block(grid: Grid, kind: str, hints: Hints) -> Block | None:
    """The sheet as a table of the kind that its name announces, unless its content says otherwise."""
    block = whole_sheet(grid, hints) if goes_by_period(kind) else plain_block(grid, hints, header_row(grid, kind))
    if kind == "settings":
        fits = any(key(cell) == "setting" for row in grid.rows[:_ROWS_TO_SETTINGS_HEADER] for cell in row)
    elif kind == "zones":
        fits = "zones" not in block.roles  # zones written out in cells are joined to the units like any column
    elif kind in own_tables() and own_tables()[kind].by_name:
        fits = len(block.columns) > 1
    elif kind in own_tables():
        fits = has_own_columns(block, kind)
    elif kind == "fuel_prices":
        fits = _has_prices_by_period(block)
    else:
        is_surely_so = key(grid.name) == "availability" or "pmaxpu" in key(grid.name)
        fits = is_surely_so or [header.role for header in block.headers[:1]] == ["period"]
    return block if fits else None


def _report_leftovers(grids: list[Grid], used: set[str], findings: Findings) -> None:
    findings.notes += [note for grid in grids for note in grid.notes]
    if unused := [name for name in _filled_sheets(grids) if name not in used]:
        findings.notes.append(f"Unused sheets: {listed(unused, 20)}.")


def _check_columns_are_there(
    grids: list[Grid], blocks: list[Block], read_whole: list[Grid], where: str, hints: Hints, findings: Findings
) -> None:
    """`read_whole` are the sheets that were not searched for blocks, such as those of storage and of fuel prices."""
    texts = [header.text for block in blocks for header in block.headers]
    others = [text for grid in read_whole for text in grid.texts(MOST_TITLE_ROWS)]
    others += [header.text for grid in read_whole if hints.by_header for header in whole_sheet(grid, hints).headers]
    # A column to drop may be in a table of which nothing else is understood.
    strays = [text for grid in grids for text in grid.texts(MOST_TITLE_ROWS)]
    for given in hints.by_header:
        searched = texts + others + (strays if hints.header(given).role == IGNORE else [])
        if given not in hints.may_be_absent and not any(names(given, text) for text in searched):
            findings.problems.append(f"{where}: --columns names {given!r}, but the headers are {listed(texts, 30)}")


def _is_as_saved(grid: Grid) -> bool:
    """A table that we wrote and nobody added to needs no guessing, even if a unit or period is called Total."""
    fields, (header, *rows) = TABLES.get(grid.name, {}), grid.rows or [[]]
    size = next((index for index, name in enumerate(header) if name in ("pmax", "demand_mw")), None)
    if size is None or not set(header) <= set(fields) or not all(isinstance(row[size], float) for row in rows):
        return False
    return not ends_in_sum([row[size] for row in rows])


def _blocks(grid: Grid, grids: list[Grid], hints: Hints, findings: Findings) -> tuple[list[Block], Grid]:
    filled = [other for other in grids if other.rows]
    named = [other for other in filled if key(other.name) == key(hints.sheet or "units")]
    if hints.by_position and grid is next(iter(named or filled), None):
        if len(filled) > 1 and not named:
            findings.notes.append(f"--columns is applied to the first sheet, {grid.name!r}; --sheet chooses another.")
        fleet, demands = positional_block(grid, hints.by_position, findings)
        return [fleet, *demands], replace(grid, rows=[])
    if not (has_format_version(grids) and _is_as_saved(grid)):
        blocks, rest = find_blocks(grid, hints)
        # A table of the format without one good value is still that table, and its cells are to be named.
        if blocks or not (grid.name in TABLES and len(grid.rows) > 1 and set(grid.rows[0]) & {"pmax", "demand_mw"}):
            return blocks, rest
    return [plain_block(grid, hints)], replace(grid, rows=[])


def fixed_table(block: Block, kind: str, hints: Hints, findings: Findings) -> Table:
    """A table whose kind is known, but for the demand."""
    table = _table_of_kind(block, kind, hints, findings)
    findings.columns += table_account(kind, headed(block), table)
    return table


def _table_of_kind(block: Block, kind: str, hints: Hints, findings: Findings) -> Table:
    if goes_by_period(kind):
        findings.absorb(block.findings)
        return availability_table(block, hints, findings)
    if kind in own_tables():
        return listed_table(block, kind, findings)
    if kind == "settings":
        return Table(block.grid.where, {key(column.header): column for column in block.columns})
    refuse_timed_zones(block, findings)
    return read_zone_table(headed(block), block.grid.where, findings)
