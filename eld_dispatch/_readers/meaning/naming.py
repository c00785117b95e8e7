"""Which columns name the rows: the units of a fleet, or the periods of a demand."""

import re
from dataclasses import replace

from ..cells import Cell, Column, label, number
from .headers import ALIAS, OWN_NAME, Headed

_NUMBERED = re.compile(r"(\D*)(\d{1,9})")
_LONGEST_ID = 3
_PLANT = re.compile(r"plant|station|kraftwerk|anlage|\bbus", re.IGNORECASE)
_UNIT = re.compile(r"unit|gen|block|\bid\b", re.IGNORECASE)


def column_with(headed: Headed, role: str) -> Column | None:
    """The first that has this role."""
    return next((column for header, column in headed if header.role == role), None)


def name_column(headed: Headed) -> Column | None:
    """The best-named column whose labels are distinct; failing a known header, a leading column of text."""
    filled = [pair for pair in headed if not pair[1].cells or any(map(label, pair[1].cells))]
    rivals = sorted((pair for pair in filled if pair[0].role == "unit"), key=lambda pair: pair[0].rank)
    if within_plants := _within_plants([column for _, column in rivals]):
        named = (column for header, column in rivals if header.rank <= ALIAS and all(map(_is_text, column.cells)))
        return next(filter(is_distinct, named), within_plants)
    for header, column in rivals:
        is_our_own = header.rank <= OWN_NAME and not _holds_short_ids(column)
        if header.is_by_option or is_our_own or is_distinct(column):
            return column
    has_ids = bool(rivals) and _holds_short_ids(rivals[0][1])
    unknown = [column for header, column in (headed if has_ids else headed[:2]) if not header.role]
    texts = [column for column in unknown if is_distinct(column) and all(map(_is_text, column.cells))]
    if rivals and rivals[0][0].rank <= ALIAS and not (has_ids and texts):
        return rivals[0][1]
    return texts[0] if texts else None


def _holds_short_ids(column: Column) -> bool:
    """Such as 1, 2 or "G1", which tell units apart only within a plant or at a bus."""
    are_short = all(len(label(cell)) <= _LONGEST_ID or not _is_text(cell) for cell in column.cells)
    return are_short and column.header != "unit"


def _is_text(cell: Cell) -> bool:
    return cell is not None and number(cell) is None


def is_distinct(column: Column) -> bool:
    return len(set(map(label, column.cells))) == len(column.cells)


def _within_plants(rivals: list[Column]) -> Column | None:
    """Units that are numbered afresh in each plant go by both. A plant may be named in its first row only."""
    plant = next((column for column in rivals if _PLANT.search(column.header)), None)
    unit = next((column for column in rivals if _UNIT.search(column.header) and column is not plant), None)
    if not plant or not unit or is_distinct(unit) or not all(map(label, [*plant.cells[:1], *unit.cells])):
        return None
    names = [f"{own} {label(cell)}" for own, cell in zip(carried_down(plant), unit.cells, strict=True)]
    both = replace(unit, cells=names, header=f"{plant.header} and {unit.header}", also_from=(plant.place,))
    return both if is_distinct(both) else None


def carried_down(column: Column) -> list[str]:
    """Its labels, with each empty one taken from the row above."""
    names, above = [], ""
    for cell in column.cells:
        above = label(cell) or above
        names.append(above)
    return names


def period_column(headed: Headed) -> Column | None:
    """A date and an hour in two columns make one label."""
    columns = [column for header, column in headed if header.role == "period"]
    if not columns:
        unknown = [column for header, column in headed if not header.role and column.cells]
        columns = [column for column in unknown if re.search(r"\d:\d\d", label(column.cells[0]))][:1]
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
