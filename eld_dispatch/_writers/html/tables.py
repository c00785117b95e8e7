"""Columns of results as a page's tables."""

from collections.abc import Callable, Iterable
from typing import Any

from ..._model.text import counted
from ..result_tables import Columns, records
from ..wording import TEXT, Fact, Format
from .page import Table, Tile

MOST_ROWS = 1000

Styles = Callable[[str], tuple[str, Format]]  # from a column's name to its header and format


def shown(value: Any, style: Format) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else format(value, style.python)


def tile(fact: Fact) -> Tile:
    return Tile(fact.label, shown(fact.value, fact.format), fact.unit)


def column_table(
    title: str, columns: Columns, style_of: Styles, is_folded: bool = False, most: int = MOST_ROWS
) -> Table | None:
    """None if there are no rows."""
    count = len(next(iter(columns.values()), ()))
    if not count:
        return None
    headers, styles = zip(*map(style_of, columns), strict=True)
    first_rows = records({name: values[:most] for name, values in columns.items()})
    rows = [[shown(value, style) for value, style in zip(row.values(), styles, strict=True)] for row in first_rows]
    caption = f"The first {most:,} of {counted(count, 'row')}." if count > most else ""
    return Table(title, headers, rows, [style != TEXT for style in styles], caption, is_folded)


def fact_table(title: str, facts: Iterable[Fact]) -> Table:
    tiles = [tile(fact) for fact in facts if fact.value not in (None, "")]
    rows = [(each.label, f"{each.value} {each.unit}".strip()) for each in tiles]
    return Table(title, (), rows, (False, False), is_folded=True)
