"""Columns of results as a page's tables."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ..._model.parts import Origin
from ..._model.sections import Columns
from ..._model.text import counted
from ..result_tables import records
from ..wording import POWER, PRICE, TEXT, Fact, Format
from .page import PageTable, Tile

MOST_ROWS, MOST_NOTEBOOK_ROWS = 1000, 50

Styles = Callable[[str], tuple[str, Format]]  # from a column's name to its header and format


def shown(value: Any, style: Format) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else style.text(value)


def brief(value: float) -> str:
    """Two decimals, or three significant digits where those would be too few."""
    return f"{value:z,.2f}" if abs(value) >= 1 or value == 0 else f"{value:.3g}"


def tile(fact: Fact) -> Tile:
    """To be read at a glance; the tables have more digits."""
    value = brief(fact.value) if fact.format in (POWER, PRICE) else shown(fact.value, fact.format)
    return Tile(fact.label, value, fact.unit)


def column_table(
    title: str, columns: Columns, style_of: Styles, is_folded: bool = False, most: int = MOST_ROWS
) -> PageTable | None:
    """None if there are no rows."""
    count = len(next(iter(columns.values()), ()))
    if not count:
        return None
    headers, styles = zip(*map(style_of, columns), strict=True)
    first_rows = records({name: values[:most] for name, values in columns.items()})
    rows = [[shown(value, style) for value, style in zip(row.values(), styles, strict=True)] for row in first_rows]
    caption = f"The first {most:,} of {counted(count, 'row')}." if count > most else ""
    return PageTable(title, headers, rows, [style != TEXT for style in styles], caption, is_folded)


def input_facts(origin: Origin | None) -> list[Fact]:
    if origin is None:
        return []
    return [Fact("Input", Path(origin.name).name or origin.name), Fact("Input SHA-256", origin.sha256)]


def fact_table(title: str, facts: Iterable[Fact]) -> PageTable:
    rows = [(fact.label, fact.text) for fact in facts if fact.value not in (None, "")]
    return PageTable(title, (), rows, (False, False), is_folded=True)
