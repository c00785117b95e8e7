"""Rows of totals and averages. A unit may be called Total: it takes the numbers as well as the name."""

import math
import re
from collections.abc import Callable
from statistics import fmean
from typing import NamedTuple

from ..cells import Cell, Unreadable

_WORDS = (
    "(?:grand ?|sub-? ?)?totals?|totale|sum|summe|suma|somme|soma|gesamt|insgesamt|jumlah|σ|合计|итого|всего"
    "|average|avg|mean|min|max|minimum|maximum|peak|energy|overall|fleet|system|all"
)
_HAS_WORD = re.compile(rf"\b(?:{_WORDS})\b", re.IGNORECASE)
ONLY_SUMMARY_WORDS = re.compile(rf"(?:(?:{_WORDS}|weighted|capacity|installed|units|mwh?)\b\W*){{1,4}}", re.IGNORECASE)
_MOST_CANDIDATES = 200


class Row(NamedTuple):
    line: int
    name: str
    values: dict[int, Cell]  # by column
    complete: bool
    numbered: bool  # its name cell holds a number, as no total's does


def summary_rows(rows: list[Row], is_demand: bool) -> list[Row]:
    """Those that sum up all other rows, or the ones since the last such row."""
    if is_demand and not sum(not row.name or any(map(str.isdigit, row.name)) for row in rows) > len(rows) / 2:
        return [row for row in rows[2:] if "total" in row.name.lower()]  # periods may well be called Peak
    named = {row.line for row in rows if row.name and _HAS_WORD.search(row.name)}
    nameless = [row.line for row in rows if not (row.name or row.numbered or is_demand)]
    # Where units have no names, only the last row can be a total without a name.
    unnamed = {line for line in nameless if 2 * len(nameless) < len(rows) or line == rows[-1].line}
    suspects = {line for group in (named, unnamed) if len(group) < _MOST_CANDIDATES for line in group}
    plain, section, found = [row for row in rows if row.line not in suspects], [], []
    for row in rows:
        if row.line not in suspects:
            section.append(row)
            continue
        certain = row.line in named and ONLY_SUMMARY_WORDS.fullmatch(row.name) and (is_demand or not row.complete)
        if plain and row.values and (certain or any(_sums_up(row, others) for others in (plain, section))):
            found.append(row)
        section = []
    # A last row under a plain word, in any language, is a total if all its columns say so.
    if not is_demand and not found and len(plain) > 2 and plain[-1].name.isalpha() and len(plain[-1].name) > 2:
        found += [plain[-1]] * (_matches(plain[-1], plain[:-1], math.fsum, 1e-6) == _filled(plain[-1]) >= 4)
    return found


def _filled(row: Row) -> int:
    return sum(bool(value) for value in row.values.values())


def _sums_up(row: Row, others: list[Row]) -> bool:
    filled = _filled(row)
    if not others or (len(others) < 2 and row.complete and not re.search(r".total", row.name, re.IGNORECASE)):
        return False
    if _matches(row, others, math.fsum, 2e-3) >= (min(2, filled) if row.name else max(filled, 4 * row.complete)) > 0:
        return True
    statistics = ((fmean, 0.15), (min, 1e-9), (max, 1e-9)) if ONLY_SUMMARY_WORDS.fullmatch(row.name) else ()
    return any(_matches(row, others, *statistic) == filled > 0 for statistic in statistics)


def _matches(row: Row, others: list[Row], combine: Callable[[list[float]], float], tolerance: float) -> int:
    """In how many columns the row's value, other than zero, is the others' combined."""
    count = 0
    for column, value in row.values.items():
        own = [
            cell for other in others if isinstance(cell := other.values.get(column), int | float) and abs(cell) < 1e30
        ]
        is_match = bool(own) and isinstance(value, int | float) and math.isclose(value, combine(own), rel_tol=tolerance)
        count += bool(value) and (is_match or isinstance(value, Unreadable))  # a SUM that was never calculated
    return count
