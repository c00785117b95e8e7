"""Joining to the fleet, by unit name, the columns that other tables hold."""

from dataclasses import replace
from itertools import pairwise, product

from ..cells import Column, Findings, Grid, key, label, labels, number, rows_of
from ..meaning.headers import BY_UNIT, COST_ROLES, LETTER, LOOSE_ALIAS, Headed, Header
from ..meaning.hints import IGNORE, Hints, columns_option, option_for
from ..meaning.naming import column_with, name_column, numbering
from ..meaning.operation_headers import is_about_commitment, operation_of
from ..meaning.rows import with_blocks_across
from ..meaning.words import EMISSION, RESULTS, any_of, names_extra_cost, words
from ..tables.blocks import Block, headed, plain_block
from ..tables.body import LABEL_ROLES

MOST_TITLE_ROWS = 20

_MOST_COLUMNS = 200
_OF_UNITS = any_of(r"units?|gen\w*|machines?|plants?|thermal|status|outages?|availab\w*|limits|valves?|sheet ?\d*")
_OF_ANY_THING = ("", "in_service", "pmin", "pmax", "p_prev", LETTER)


def join_parts(fleet: Block, others: list[Block], findings: Findings) -> tuple[Headed, list[Block]]:
    """The fleet's columns with those that other blocks add, and the blocks that were used."""
    fleet_columns = with_blocks_across(headed(fleet), findings)
    columns, used = list(fleet_columns), [fleet]
    cost_blocks = [block for block in others if _has_costs(block)]
    cost_blocks = [block for block in cost_blocks if _names_the_units(fleet_columns, block)] or cost_blocks
    for block in others:
        theirs_all = with_blocks_across(headed(block), findings)
        if by_fuel := _om_by_fuel(columns, theirs_all):
            columns += by_fuel
            used.append(block)
            continue
        own = [pair for pair in theirs_all if pair[0].role not in ("unit", "period")]
        has = {_quantity(header) for header, _ in columns if header.role}
        adds = {_quantity(header) for header, _ in own if header.role not in ("", *LABEL_ROLES)}
        is_needed = not fleet.is_fleet and any(block is own for own in cost_blocks)
        if is_needed and adds & has and "pmax" not in block.roles and len(used) > 1:
            findings.problems.append(f"{block.grid.where}: the costs are here and in {used[-1].grid.name!r}; keep one")
        if adds & has or not adds or not _may_join(fleet, block, theirs_all, is_needed):
            continue
        names, theirs = _shared_names(fleet_columns, theirs_all, findings)
        is_by_name = names is not None and theirs is not None and any(isinstance(cell, str) for cell in theirs.cells)
        if not (is_needed or is_by_name or _is_surely_of_units(block, own, theirs)):
            continue
        counts = len(fleet_columns[0][1].cells), len(theirs_all[0][1].cells)
        rows = _matching_rows(names, theirs, block, counts, is_needed, findings)
        if rows is not None:
            added = [pair for pair in own if not theirs or pair[1].place is not theirs.place]
            columns += [(header, rows_of(column, rows)) for header, column in added]
            if names is None or theirs is None:
                why = f"the rows of {block.grid.name!r} are matched to the units in order, for want of names"
                findings.guesses |= {column.header: why for header, column in added if header.role}
            used.append(block)
    return columns, used


def _is_surely_of_units(block: Block, columns: Headed, names: Column | None) -> bool:
    """Lines and switches are numbered as units are, and have a status, limits and letters too."""
    if _OF_UNITS.search(words(f"{block.grid.name} {block.title} {names.header if names else ''}")):
        return True
    return any(
        header.is_by_option or header.role not in _OF_ANY_THING for header, _ in columns if header.role != IGNORE
    )


def _has_costs(block: Block) -> bool:
    """One letter makes no curve."""
    return bool(block.roles & COST_ROLES) or sum(header.role == LETTER for header in block.headers) > 1


def _names_the_units(fleet: Headed, block: Block) -> bool:
    names, theirs = name_column(fleet), name_column(headed(block))
    return names is not None and theirs is not None and bool(_keys(names) & _keys(theirs))


def check_unjoined_curves(fleet: Headed, unjoined: list[Block], findings: Findings) -> None:
    """A column that is only called a cost or a price may be the fuel's, where another table has the units' curves."""
    costs = [pair for pair in fleet if pair[0].role in COST_ROLES or pair[0].role == LETTER]
    if len(costs) != 1 or costs[0][0].rank < LOOSE_ALIAS or costs[0][0].is_heat:
        return
    header, column = costs[0]
    for block in unjoined:
        terms = [own.text for own in block.headers if own.role in (*COST_ROLES, LETTER)]
        about = words(" ".join([block.grid.name, block.title, *(own.text for own in block.headers)]))
        if len(terms) < 2 or header.text in terms or RESULTS.search(about) or EMISSION.search(about):
            continue
        if _names_the_units(fleet, block) or len(block.columns[0].cells) == len(column.cells):
            as_price, drop = (columns_option((header.text, role)) for role in ("fuel_price", IGNORE))
            alone = columns_option((header.text, "cost_linear"), *((term, IGNORE) for term in terms))
            findings.stop(
                f"{column.place(-1)}: {header.text!r} is a cost, and {block.grid.name!r} has the units' curves too. "
                f"To multiply those by it, {as_price}; to use them alone, {drop}; to use it alone, {alone}"
            )


def _om_by_fuel(fleet: Headed, other: Headed) -> Headed:
    """The O&M in a table with a row for each fuel. Its prices are looked up apart from this."""
    theirs = column_with(other, "fuel")
    if theirs is None or column_with(other, "unit") or column_with(fleet, "cost_om"):
        return []
    position = {key(fuel): row for row, fuel in enumerate(theirs.cells)}
    by_role = sorted(fleet, key=lambda pair: pair[0].role != "fuel")
    ours = next((column for _, column in by_role if _keys(column) & position.keys() - {""}), None)
    if ours is None or len(position) < len(theirs.cells):
        return []
    rows = [position.get(key(fuel), -1) for fuel in ours.cells]
    return [(header, rows_of(column, rows)) for header, column in other if header.role == "cost_om"]


def check_unjoined_costs(rests: list[Grid], fleet: Headed, hints: Hints, findings: Findings) -> None:
    """A table of money by unit, of which no header but the unit's is understood."""
    names = name_column(fleet)
    if names is None:
        return
    for grid in rests:
        for row, (headings, cells) in enumerate(pairwise(grid.rows[:MOST_TITLE_ROWS])):
            headers = [hints.header(label(heading)) for heading in headings]
            units = {key(cell) for header, cell in zip(headers, cells, strict=True) if header.role == "unit"}
            if not units or not units & _keys(names) or RESULTS.search(words(f"{grid.name} {headings}")):
                continue
            for column, header in enumerate(headers):
                has_numbers = any(number(below[column]) for below in grid.rows[row + 1 :])
                if not header.role and names_extra_cost(header.text) and has_numbers:
                    count, drop = (columns_option((header.text, role)) for role in ("cost_om", IGNORE))
                    findings.problems.append(
                        f"{grid.place(row, column)}: {header.text!r} looks like a cost, and is not counted. "
                        f"To count it per MWh, {count}; to drop it, {drop}"
                    )


def _quantity(header: Header) -> tuple[str, str, bool]:
    """Money that is known only by its unit may be an extra cost, so it is the same as no other column."""
    if header.rank == BY_UNIT and header.role != "fuel_price":
        return header.text, "", False
    return header.role, header.letter, header.role in COST_ROLES and header.is_heat


def _may_join(fleet: Block, block: Block, columns: Headed, is_needed: bool) -> bool:
    roles = {header.role for header, _ in columns}
    is_by_fuel = "fuel" in roles and "unit" not in roles and roles <= {"", "fuel", "fuel_price", "cost_linear"}
    if "period" in roles or is_by_fuel:
        return False
    if is_needed:
        return True
    has_second_curve = any(header.role == LETTER and header.letter not in "def" for header, _ in columns)
    texts = [block.grid.name, block.title, *(header.text for header, _ in columns if not header.role)]
    holds_results = bool(roles & COST_ROLES) and any(RESULTS.search(words(text)) for text in texts)
    return not (fleet.is_fleet and has_second_curve) and not holds_results


def _shared_names(fleet: Headed, other: Headed, findings: Findings) -> tuple[Column | None, Column | None]:
    """Each table's names; where those have nothing in common, another pair of columns that agree, such as No."""
    names, theirs = name_column(fleet), name_column(other)
    element = next((column for _, column in other if key(column.header) == "element"), None)
    if element and key(fleet[0][1].header) in ("", "index") and _keys(element) == _keys(fleet[0][1]):
        return fleet[0][1], element  # pandapower's cost table points at the index of its gen table
    if names is None or theirs is None or _keys(names) & _keys(theirs):
        return names, theirs
    ours, others = (
        [column for header, column in table if header.role == "unit" and len(_keys(column)) == len(column.cells)]
        for table in (fleet, other)
    )
    pairs = [(a, b) for a, b in product(ours, others) if _keys(a) == _keys(b)]
    (own_word, own), (word, numbers) = (numbering(list(map(label, column.cells))) for column in (names, theirs))
    if numbers and set(numbers) <= set(own) and not (own_word and word):  # G1, G2 beside 1, 2
        pairs.append((replace(names, cells=own), replace(theirs, cells=numbers)))
    if not pairs:
        return names, theirs
    findings.notes.append(f"The rows from {theirs.place(0)} on are matched to the units by number, not by name.")
    return pairs[0]


def _keys(column: Column) -> set[str]:
    return set(map(key, column.cells))


def _matching_rows(
    names: Column | None, theirs: Column | None, block: Block, counts: tuple[int, int], needed: bool, findings: Findings
) -> list[int] | None:
    """The block's row for each unit; -1 where it has none."""
    if names is None or theirs is None:
        ids = [column for column in (names, theirs) if column and key(column.header) != "bus"]
        keys = [cell for column in ids for cell in column.cells if isinstance(cell, float)]
        if counts[0] == counts[1] and keys == sorted(keys):
            findings.notes.append(f"{block.grid.name!r} is joined to the units row by row, for want of names on both.")
            return list(range(counts[0]))
        if needed:
            findings.problems.append(
                f"{block.grid.where}: its rows cannot be matched to the units; give both tables a unit column"
            )
        return None
    ours = [label(cell) for cell in names.cells]
    spell = key if len(set(map(key, ours))) == len(ours) else str
    known = set(map(spell, ours))
    if not needed and not known & {spell(label(cell)) for cell in theirs.cells}:
        findings.notes.append(f"{block.grid.name!r} has data on units, but none of their names is in the fleet.")
        return None
    position = {spell(name): row for row, name in enumerate(labels(theirs, "unit", findings))}
    for name, row in position.items():
        if name not in known:
            text = f"unit {label(theirs.cells[row])!r} is not in the table of limits"
            findings.in_cell(theirs.place(row), text, "unknown unit")
    for row, name in enumerate(ours if needed else ()):
        if spell(name) not in position:
            findings.in_cell(names.place(row), f"unit {name!r} has no row in {block.grid.name!r}", "no row")
    return [position.get(spell(name), -1) for name in ours]


def join_start_data(
    fleet: Headed, unjoined: list[Block], rests: list[Grid], hints: Hints, findings: Findings
) -> tuple[Headed, list[Block]]:
    """Start-up data on a sheet of its own, in which no header but the unit's belongs to a dispatch.

    Gives the columns to add to the fleet's, and the blocks that they came from. Faults wait for commitment.
    """
    doubts, names = findings.for_commitment(), name_column(fleet)
    added: Headed = []
    used = []
    for block in [*unjoined, *filter(None, (_loose_block(grid, hints) for grid in rests))]:
        columns = headed(block)
        own = [pair for pair in columns if is_about_commitment(pair[0])]
        known = [pair for pair in own if operation_of(pair[0]) and any(map(number, pair[1].cells))]
        if not known or RESULTS.search(words(block.grid.name)) or "period" in block.roles:
            continue
        theirs = name_column(columns)
        if names and theirs and _keys(names) & _keys(theirs):
            rows = _matching_rows(names, theirs, block, (len(names.cells), len(theirs.cells)), False, doubts)
            added += [(header, rows_of(column, rows)) for header, column in own] if rows else []
            used.append(block)
        else:
            drop = option_for(IGNORE, (header.text for header, _ in known))
            doubts.problems.append(
                f"{known[0][1].place(-1)}: {known[0][0].text!r} is in a table that does not name the fleet's units. "
                f"Give it a unit column, or drop it with {drop}"
            )
    return added, used


def _loose_block(grid: Grid, hints: Hints) -> Block | None:
    for row, cells in enumerate(grid.rows[:MOST_TITLE_ROWS]):
        texts = [label(cell) for cell in cells[:_MOST_COLUMNS] if isinstance(cell, str)]
        if any(operation_of(hints.header(text)) for text in texts):
            return plain_block(grid, hints, row)
    return None
