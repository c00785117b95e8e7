"""A demand or a reserve given as one value among other cells."""

import re
from itertools import islice

from ..cells import Cell, Column, Findings, Grid, Unreadable, label, number
from ..meaning.hints import Hints
from ..meaning.measures import measure
from .blocks import Block
from .body import is_value

DEMAND_WORD = re.compile(r"demand|load|last|carga|bedarf|^p_?[dl]\b", re.IGNORECASE)
_DEMAND_SENTENCE = re.compile(
    r"(.{2,40}?)\s*(?:[:=]|\bis\b|\bof\b|\s)\s*(\d+(?:,\d{3})*(?:\.\d{1,2}|\.\d{4,})?)\s*([kMG]W)?\.?", re.IGNORECASE
)
_MOST_SENTENCES = 2_000  # on one sheet

Statement = tuple[str, Cell, int]  # what is stated, its value, and the value's column


def take_demand_sentences(grid: Grid, hints: Hints) -> list[Block]:
    """Cells such as "Demand = 800 MW", and a label with one number to its right. Reserve is given the same ways."""
    blocks: list[Block] = []
    findings = Findings()
    for row, cells in enumerate(grid.rows):
        for column, cell in enumerate(cells):
            if not isinstance(cell, str) or not (DEMAND_WORD.search(cell) or "reserve" in cell.lower()):
                continue
            statement = _statement(cells, column)
            if statement is None:
                continue
            text, value, at = statement
            header = hints.header(label(text))
            if header.role not in ("demand_mw", "reserve_mw"):
                continue
            if len(blocks) == _MOST_SENTENCES:
                findings.problems.append(f"{grid.where}: over {_MOST_SENTENCES:,} cells state a demand; use a table")
                return blocks
            lone_cell = _lone_cell(header.text, value, grid.place(row, at))
            blocks.append(Block(grid, [header], [lone_cell], findings=findings))
            cells[column] = cells[at] = None
    return blocks


def _statement(cells: list[Cell], column: int) -> Statement | None:
    """What the text in this column states, alone or with the two cells after it."""
    text = cells[column]
    following = (index for index in range(column + 1, len(cells)) if cells[index] not in (None, "=", ":"))
    after = list(islice(following, 2))
    first = cells[after[0]] if after else None
    second = cells[after[1]] if len(after) > 1 else None
    written = f"{text} {first}" if isinstance(first, str) and first[0].isdigit() else text
    if sentence := _DEMAND_SENTENCE.fullmatch(written.lstrip("#% ")):
        subject, digits, unit = sentence.groups()
        value: Cell = number(digits.replace(",", ""))
        if unit is None and is_value(first) and after[0] == column + 1:
            value = Unreadable("runs on into the next cell; take the comma out of the number")
        return f"{subject} ({'MW' if unit is None else unit})", value, column
    is_spreadsheet_error = str(first).startswith("#")
    if is_value(second) or not (is_value(first) or is_spreadsheet_error):
        return None
    if measure(label(second)).kind:
        text = f"{text} ({second})"
    return text, first, after[0]


def _lone_cell(header: str, value: Cell, place: str) -> Column:
    return Column(header, [value], lambda _: place)
