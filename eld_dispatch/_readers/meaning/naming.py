"""Which columns name the rows: the units of a fleet, or the periods of a demand."""

import re
from dataclasses import replace
from itertools import accumulate

from ..cells import Column, label, number
from .headers import Headed

_NUMBERED = re.compile(r"(\D*)(\d{1,9})")
_PLANT = re.compile(r"plant|station|kraftwerk|anlage|\bbus", re.IGNORECASE)
_UNIT = re.compile(r"unit|gen|block|\bid\b", re.IGNORECASE)


def name_column(headed: Headed) -> Column | None:
    """The best-named column whose labels are distinct; failing a known header, a leading column of text."""
    filled = [pair for pair in headed if not pair[1].cells or any(map(label, pair[1].cells))]
    rivals = sorted((pair for pair in filled if pair[0].role == "unit"), key=lambda pair: pair[0].rank)
    if within_plants := _within_plants([column for _, column in rivals]):
        return within_plants
    for header, column in rivals:
        if header.rank <= 0 or _is_distinct(column):
            return column
    if rivals and rivals[0][0].rank <= 1:
        return rivals[0][1]
    for header, column in headed[:2]:
        if not header.role and _is_distinct(column) and all(c is not None and number(c) is None for c in column.cells):
            return column
    return None


def _is_distinct(column: Column) -> bool:
    return len(set(map(label, column.cells))) == len(column.cells)


def _within_plants(rivals: list[Column]) -> Column | None:
    """Units that are numbered afresh in each plant go by both. A plant may be named in its first row only."""
    plant = next((column for column in rivals if _PLANT.search(column.header)), None)
    unit = next((column for column in rivals if _UNIT.search(column.header) and column is not plant), None)
    if not plant or not unit or _is_distinct(unit) or not all(map(label, [*plant.cells[:1], *unit.cells])):
        return None
    plants = accumulate(map(label, plant.cells), own_or_above)
    names = [f"{own} {label(cell)}" for own, cell in zip(plants, unit.cells, strict=True)]
    both = replace(unit, cells=names, header=f"{plant.header} and {unit.header}", also_from=(plant.place,))
    return both if _is_distinct(both) else None


def own_or_above(above: str, own: str) -> str:
    return own or above


def period_column(headed: Headed) -> Column | None:
    """A date and an hour in two columns make one label."""
    columns = [column for header, column in headed if header.role == "period"]
    columns = (
        columns
        or [
            column
            for header, column in headed
            if not header.role and column.cells and re.search(r"\d:\d\d", label(column.cells[0]))
        ][:1]
    )
    if len(columns) < 2:
        leading = [column for header, column in headed[:1] if not header.role and None not in column.cells]
        return next(iter(columns + leading), None)
    stamps = [" ".join(map(label, cells)) for cells in zip(*(column.cells for column in columns), strict=True)]
    return replace(columns[0], cells=stamps, also_from=tuple(column.place for column in columns[1:]))


def numbering(names: list[str]) -> tuple[str, list[int]]:
    """G1, G2, G3 as ("G", [1, 2, 3]). There are no numbers unless one word precedes them all, and they differ."""
    matches = [match for name in names if (match := _NUMBERED.fullmatch(name))]
    numbers = [int(match[2]) for match in matches]
    if len(set(numbers)) < len(names) or len({match[1] for match in matches}) != 1:
        return "", []
    return matches[0][1], numbers
