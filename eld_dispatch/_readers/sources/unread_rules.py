"""What is left unread in someone's own file, and seems to be a rule of a kind that the format has no table for."""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise

from ..._components.registry import setting_fields
from ..._model import listed
from ..._model.schema import LABEL_SETTINGS
from ..cells import Cell, Findings, Grid, Table, key, label, number
from ..meaning.hints import IGNORE, Hints, columns_option
from ..meaning.rule_words import (
    is_value_of_setting,
    misspelt,
    states_bound,
    states_heat,
    states_rule,
    states_rule_beside_load,
)
from ..meaning.words import RESULTS, any_of, words
from ..tables.blocks import Block, filled_cells, headed
from .joins import MOST_TITLE_ROWS
from .strays import is_table, kind_by_headers, refuse_sheet

_MOST_ROWS = 200  # of a sheet, that are searched for a setting or a labelled rule
_MOST_COLUMNS = 200
_ROWS_BELOW = 5  # a header, that are searched for a number other than zero
_DESCRIBES = any_of(
    r"results?|solution|summary|report|charts?|plots?|graphs?|figures?|pivot|statistics|stats",
    r"notes?|read ?me|about|help|legend|glossary|sources?|references?|log|history|old|backup",
)
_MAY_BE_RESULTS = any_of(r"outputs?|dispatch|run|generation")  # but not in Must run, or Dispatch limits
_NAMED_FOR_RULE = any_of(r"^maintenance$|storage|pumped|batter(?:y|ies)|bess|reservoirs?|reserves?")
_NEVER_UNREAD = ("settings", "storage", "minimum", "availability")
_ENERGY = any_of(r"[mg]wh")
_SPANS = ({"from", "to"}, {"start", "end"}, {"begin", "end"})
_SETTING_IN_ONE_CELL = re.compile(r"(\w+)\s*[,;=:]\s*(\S+)")
_USE_THE_FORMAT = "State it in the tables of the case format"


def refuse_unread_sheet(
    grid: Grid, blocks: list[Block], units: Collection[str], hints: Hints, findings: Findings
) -> None:
    """Nothing was read from `grid`. `blocks` are the tables on it, and `units` the keys of the fleet's names."""
    name = words(grid.name)
    is_of_results = _MAY_BE_RESULTS.search(name) and not (states_rule(name) or states_bound(name))
    if _DESCRIBES.search(name) or is_of_results or not is_table(grid):
        return
    if any(block.is_fleet for block in blocks):
        if hints.sheet is None:
            cure = "Move its rows into the table of units, or name the one fleet with --sheet NAME"
            refuse_sheet(grid, "it holds units, which are not in the fleet", cure, findings)
    elif cause := _rule_in(grid, blocks, units, hints):
        refuse_sheet(grid, f"it is not read, but {cause}", _USE_THE_FORMAT, findings)


def _rule_in(grid: Grid, blocks: list[Block], units: Collection[str], hints: Hints) -> str:
    if states_rule(grid.name) or _NAMED_FOR_RULE.search(words(grid.name)):
        return "its name speaks of a rule"
    if meant := misspelt(grid.name, _NEVER_UNREAD):
        return f"it is named like the {meant} table"
    if hints.sheet is not None and any("demand_mw" in block.roles for block in blocks):
        return ""  # it may belong to another fleet
    for header, _ in _rules_by_unit(grid, units, hints):
        return f"{header!r} seems to limit the units"
    for name in _names_of_numbers(grid):
        is_bound = hints.sheet is None and states_bound(name)  # with --sheet, others may be other fleets
        if (is_bound or states_rule_beside_load(name)) and hints.header(name).role != IGNORE:
            return f"{name!r} seems to be a rule"
    for cells, below in pairwise(grid.rows[:MOST_TITLE_ROWS]):
        pairs = zip(cells[1:], below[1:], strict=True)
        named = [text for text, cell in pairs if isinstance(text, str) and key(text) in units and _is_number(cell)]
        if named and hints.header(label(cells[0])).role == "period":
            return f"it has numbers by period for {listed(named)}, as an availability or a minimum does"
    return ""


def refuse_rules_beside(
    rest: Grid, read: Collection[str], units: Collection[str], hints: Hints, findings: Findings
) -> None:
    """`rest` is a sheet with its known tables taken out. `read` are the headers on it that were used all the same."""
    for header, place in _rules_by_unit(rest, units, hints):
        if label(header) in read:
            continue
        findings.problems.append(
            f"{place}: {header!r} seems to limit the units, but its table is not read. {_USE_THE_FORMAT}, "
            "or move it to a sheet whose name starts with 'unused' to solve without it"
        )


def refuse_tables_beside(
    grid: Grid, read: Collection[str], found: Mapping[str, Table], hints: Hints, findings: Findings
) -> None:
    """A table of heat or of other rules, under or beside those that were read. `read` are the headers of those."""
    for row, (cells, below) in enumerate(pairwise(grid.rows[:_MOST_ROWS])):
        if any(map(_is_number, cells)) or not any(map(_is_number, below)):
            continue
        texts = {column: label(cell) for column, cell in enumerate(cells[:_MOST_COLUMNS]) if isinstance(cell, str)}
        unread = [column for column, text in texts.items() if text not in read and hints.header(text).role != IGNORE]
        of_heat = [column for column in unread if states_heat(texts[column]) and _is_number(below[column])]
        if unread and (kind := kind_by_headers(list(texts.values()), found)):
            column, cause = unread[0], f"this looks like the {kind} table, which is read only from a sheet of that name"
        elif of_heat and len(texts) > 1:
            column, cause = of_heat[0], f"{texts[of_heat[0]]!r} seems to be of heat, but its table is not read"
        else:
            continue
        findings.problems.append(
            f"{grid.place(row, column)}: {cause}. {_USE_THE_FORMAT}, "
            "or move it to a sheet whose name starts with 'unused' to solve without it"
        )


def refuse_rules_beside_demand(
    grid: Grid, demand: Block, units: Collection[str], hints: Hints, findings: Findings
) -> None:
    """Columns in the demand's row of headers: of some of the `units`, or rules that are no part of its table."""
    own = {header.text for header in demand.headers}
    loads = {header.text for header in demand.headers if header.role == "demand_mw"}
    row = next((row for row, cells in enumerate(grid.rows[:MOST_TITLE_ROWS]) if loads & set(map(label, cells))), None)
    if row is None:
        return
    texts = {column: label(cell) for column, cell in enumerate(grid.rows[row]) if isinstance(cell, str)}
    is_dispatch = set(units) <= set(map(key, texts.values()))
    for column, text in texts.items():
        if text in loads or hints.header(text).role in (IGNORE, "period"):
            continue
        if key(text) in units and not is_dispatch:
            cause, cure = "is a unit's name", "If it limits that unit, move it to a table named availability"
        elif text not in own and states_rule_beside_load(text):
            cause, cure = "seems to be a rule by period", _USE_THE_FORMAT
        else:
            continue
        if any(_is_number(cells[column]) for cells in grid.rows[row + 1 : _MOST_ROWS]):
            findings.problems.append(
                f"{grid.place(row, column)}: {text!r} {cause}, and is not read. {cure}; "
                f"to drop it, {columns_option((text, IGNORE))}"
            )


def refuse_stray_settings(grid: Grid, findings: Findings) -> None:
    """One of our settings with its value, anywhere but in the table of settings."""
    rules = {key(name) for name in setting_fields() if name not in LABEL_SETTINGS}
    for row, cells in enumerate(grid.rows[:_MOST_ROWS]):
        filled = filled_cells(cells[:_MOST_COLUMNS])
        if filled and (match := _SETTING_IN_ONE_CELL.fullmatch(label(filled[0]))):
            filled = list(match.groups())
        if len(filled) > 1 and key(filled[0]) in rules and is_value_of_setting(filled[1]):
            findings.problems.append(
                f"{grid.place(row, 0)}: the setting {label(filled[0])!r} is not read here. Put it in a table named "
                "settings, under the headers setting and value, or delete it"
            )


def refuse_timed_zones(block: Block, findings: Findings) -> None:
    for header, column in headed(block):
        if header.role == "period" and any(cell is not None for cell in column.cells):
            findings.problems.append(
                f"{column.place(-1)}: {header.text!r} is not read, as a zone holds in every period. "
                f"To drop it, {columns_option((header.text, IGNORE))}"
            )


def _is_number(cell: Cell) -> bool:
    return number(cell) is not None


def _rules_by_unit(grid: Grid, units: Collection[str], hints: Hints) -> Iterator[tuple[str, str]]:
    """Such headers, with their places, in a table whose rows name units of the fleet."""
    for row, (cells, below) in enumerate(pairwise(grid.rows[:_MOST_ROWS])):
        texts = {column: cell for column, cell in enumerate(cells[:_MOST_COLUMNS]) if isinstance(cell, str)}
        named = [column for column in texts if key(below[column]) in units and key(texts[column]) not in units]
        if not any(hints.header(texts[column]).role == "unit" for column in named):
            continue
        kept = {column: text for column, text in texts.items() if hints.header(text).role != IGNORE}
        said = {word for text in kept.values() for word in words(text).split()}
        span = next((span for span in _SPANS if span <= said and not said & {"bus", "node", "year"}), set())
        for column, text in kept.items():
            cells_below = [own[column] for own in grid.rows[row + 1 : _MOST_ROWS]]
            is_rule = _limits_unit(text, hints) and any(is_value_of_setting(cell) for cell in cells_below if cell)
            if is_rule or span & set(words(text).split()):
                yield text, grid.place(row, column)


def _limits_unit(header: str, hints: Hints) -> bool:
    """Of a column beside the units' names. An amount of energy there is a budget, unless it is called a result."""
    name, role = words(header), hints.header(header).role
    is_energy = _ENERGY.search(name) and not (role or "/" in header or "per" in name.split() or RESULTS.search(name))
    return bool(is_energy) or role in ("in_service", "period") or states_rule(header) or states_bound(header)


def _names_of_numbers(grid: Grid) -> Iterator[str]:
    """Text with a number under it or to its right."""
    rows = [cells[:_MOST_COLUMNS] for cells in grid.rows[:_MOST_ROWS]]
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                neighbours = [
                    *cells[column + 1 : column + 2],
                    *(own[column] for own in rows[row + 1 : row + 1 + _ROWS_BELOW]),
                ]
                if any(map(number, neighbours)):
                    yield cell
