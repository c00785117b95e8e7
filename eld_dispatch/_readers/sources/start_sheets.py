"""Start-up data on a sheet of its own, in which no header but the unit's belongs to a dispatch."""

from ..cells import Findings, Grid, key, label, number, rows_of
from ..meaning.headers import Headed
from ..meaning.hints import IGNORE, Hints, columns_option
from ..meaning.naming import name_column
from ..meaning.operation_headers import is_about_commitment, operation_of
from ..meaning.words import RESULTS, words
from ..tables.blocks import Block, headed, plain_block
from .joins import MOST_TITLE_ROWS, matching_rows

_MOST_COLUMNS = 200


def join_start_data(
    fleet: Headed, unjoined: list[Block], rests: list[Grid], hints: Hints, findings: Findings
) -> tuple[Headed, list[Block]]:
    """The columns to add to the fleet's, and the blocks that they came from. Faults wait for commitment."""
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
        if names and theirs and set(map(key, names.cells)) & set(map(key, theirs.cells)):
            rows = matching_rows(names, theirs, block, (len(names.cells), len(theirs.cells)), False, doubts)
            added += [(header, rows_of(column, rows)) for header, column in own] if rows else []
            used.append(block)
        else:
            drop = columns_option(*((header.text, IGNORE) for header, _ in known))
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
