"""A demand or a reserve given as one value among other cells."""

import re

from ..cells import Cell, Column, Grid, Unreadable, label, number
from ..meaning.hints import Hints
from ..meaning.measures import measure
from .blocks import Block
from .body import is_value

DEMAND_WORD = re.compile(r"demand|load|last|carga|bedarf|^p_?[dl]\b", re.IGNORECASE)
_DEMAND_SENTENCE = re.compile(
    r"(.{2,40}?)\s*(?:[:=]|\bis\b|\bof\b|\s)\s*(\d+(?:,\d{3})*(?:\.\d{1,2}|\.\d{4,})?)\s*([kMG]W)?\.?", re.IGNORECASE
)


def take_demand_sentences(grid: Grid, hints: Hints) -> list[Block]:
    """Cells such as "Demand = 800 MW", and a label with one number to its right. Reserve is given the same ways."""
    blocks = []
    for row, cells in enumerate(grid.rows):
        for column, cell in enumerate(cells):
            if not (isinstance(cell, str) and (DEMAND_WORD.search(cell) or "reserve" in cell.lower())):
                continue
            after = [index for index in range(column + 1, len(cells)) if cells[index] not in (None, "=", ":")][:2]
            first, second = ([cells[index] for index in after] + [None, None])[:2]
            value: Cell
            written = f"{cell} {first}" if isinstance(first, str) and first[0].isdigit() else cell
            if sentence := _DEMAND_SENTENCE.fullmatch(written.lstrip("#% ")):
                text, value, at = f"{sentence[1]} ({sentence[3] or 'MW'})", number(sentence[2].replace(",", "")), column
                if not sentence[3] and after[:1] == [column + 1] and is_value(first):
                    value = Unreadable("runs on into the next cell; take the comma out of the number")
            elif (is_value(first) or str(first).startswith("#")) and not is_value(second):
                text, value, at = cell + (f" ({second})" if measure(label(second)).kind else ""), first, after[0]
            else:
                continue
            if (header := hints.header(label(text))).role in ("demand_mw", "reserve_mw"):
                blocks.append(Block(grid, [header], [_lone_cell(header.text, value, grid.place(row, at))]))
                cells[column] = cells[at] = None
    return blocks


def _lone_cell(header: str, value: Cell, place: str) -> Column:
    return Column(header, [value], lambda _: place)
