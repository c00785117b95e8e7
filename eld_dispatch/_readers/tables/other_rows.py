"""Rows among the data that hold none: totals, averages and the headings of groups.

A unit may be called Total: it takes the numbers as well as the name.
"""

import math
import re
from collections.abc import Callable
from statistics import fmean
from typing import NamedTuple

from ..cells import Cell, Unreadable

_SUMMARY = (
    "(?:grand ?|sub-? ?)?totals?|totale|sum|summe|suma|somme|soma|gesamt|insgesamt|jumlah|σ|合计|итого|всего"
    "|average|avg|mean|min|max|minimum|maximum|peak|energy|overall|fleet|system|all"
)
_HAS_WORD = re.compile(rf"\b(?:{_SUMMARY})\b", re.IGNORECASE)
ONLY_SUMMARY_WORDS = re.compile(
    rf"(?:(?:{_SUMMARY}|weighted|capacity|installed|units|mwh?)\b\W*){{1,4}}", re.IGNORECASE
)
_MOST_CANDIDATES = 200  # more rows than this, named alike or not at all, are units

_SUM_TOLERANCE = 2e-3  # a printed total is rounded
_MEAN_TOLERANCE = 0.15  # an average may be weighted
_EXACT = 1e-6
_COLUMNS_THAT_PROVE = 4  # matching sums that show a total with no word for it
_LARGEST_TERM = 1e30  # larger cells could overflow a sum

_KINDS = (
    "coal|lignite|gas|oil|diesel|nuclear|hydro|steam|thermal|wind|solar|biomass|renewables?|ccgt|ocgt|combined|cycle"
    "|natural|fired|turbines?|base ?load|mid.merit|peak(?:ing|ers?)|existing|and"
)
_GROUP = re.compile(
    rf"(?:(?:{_KINDS}|units|plants|stations|generators|generation|fleet)\b\W*)+"
    r"|(?:area|zone|region|group)\W+\w+\W*|.*\bcont(?:inued|'?d|\.).*",
    re.IGNORECASE,
)
_NOT_RUNNING = re.compile(
    r"\b(?:retired|planned|proposed|candidates?|future|mothballed|decommissioned|unavailable|offline|excluded"
    r"|out.of.service|on.outage|under.construction|not.(?:in.service|used|available))\b",
    re.IGNORECASE,
)
_LONGEST_HEADING = 80  # characters
_MOST_HEADING_WORDS = 5  # more make a sentence, which may mention a retired unit in passing


class Row(NamedTuple):
    line: int
    name: str
    values: dict[int, Cell]  # by column
    complete: bool
    numbered: bool  # its name cell holds a number, as no total's does


def summary_rows(rows: list[Row], is_demand: bool) -> list[Row]:
    """Those that sum up all other rows, or the ones since the last such row."""
    if is_demand and not _are_mostly_numbered(rows):
        return [row for row in rows[2:] if "total" in row.name.lower()]  # periods may well be called Peak
    suspects = _suspects(rows, is_demand)
    plain = [row for row in rows if row.line not in suspects]
    found: list[Row] = []
    section: list[Row] = []
    for row in rows:
        if row.line not in suspects:
            section.append(row)
            continue
        is_told_by_name = _has_only_summary_words(row) and (is_demand or not row.complete)
        if plain and row.values and (is_told_by_name or _sums_up(row, plain) or _sums_up(row, section)):
            found.append(row)
        section = []
    if not is_demand and not found and _ends_with_total(plain):
        return [plain[-1]]
    return found


def _are_mostly_numbered(rows: list[Row]) -> bool:
    numbered = [row for row in rows if not row.name or any(map(str.isdigit, row.name))]
    return len(numbered) > len(rows) / 2


def has_summary_word(name: str) -> bool:
    return _HAS_WORD.search(name) is not None


def _has_only_summary_words(row: Row) -> bool:
    return _HAS_WORD.search(row.name) is not None and ONLY_SUMMARY_WORDS.fullmatch(row.name) is not None


def _suspects(rows: list[Row], is_demand: bool) -> set[int]:
    """The lines of the rows with a word such as Total, and of units with no name."""
    named = [row.line for row in rows if _HAS_WORD.search(row.name)]
    nameless = [] if is_demand else [row.line for row in rows if not row.name and not row.numbered]
    if 2 * len(nameless) >= len(rows):  # where units have no names, only the last row can be a total without one
        nameless = [line for line in nameless if line == rows[-1].line]
    return {line for group in (named, nameless) if len(group) < _MOST_CANDIDATES for line in group}


def _ends_with_total(rows: list[Row]) -> bool:
    """A last row under a plain word, in any language, is a total if all its columns say so."""
    if len(rows) < 3:
        return False
    *others, last = rows
    if len(last.name) < 3 or not last.name.isalpha() or _filled(last) < _COLUMNS_THAT_PROVE:
        return False
    return _matches(last, others, math.fsum, _EXACT) == _filled(last)


def _filled(row: Row) -> int:
    """How many of its values are not zero."""
    return len([value for value in row.values.values() if value != 0])


def _sums_up(row: Row, others: list[Row]) -> bool:
    filled = _filled(row)
    if filled == 0 or not others:
        return False
    is_subtotal = re.search(r".total", row.name, re.IGNORECASE) is not None
    if len(others) == 1 and row.complete and not is_subtotal:
        return False  # two units may be alike
    if row.name:
        needed = min(2, filled)
    elif row.complete:
        needed = max(filled, _COLUMNS_THAT_PROVE)
    else:
        needed = filled
    if _matches(row, others, math.fsum, _SUM_TOLERANCE) >= needed:
        return True
    if not ONLY_SUMMARY_WORDS.fullmatch(row.name):
        return False
    return (
        _matches(row, others, fmean, _MEAN_TOLERANCE) == filled
        or _matches(row, others, min, _EXACT) == filled
        or _matches(row, others, max, _EXACT) == filled
    )


def _matches(row: Row, others: list[Row], combine: Callable[[list[float]], float], tolerance: float) -> int:
    """In how many columns the row's value, other than zero, is the others' combined."""
    count = 0
    for column, value in row.values.items():
        if isinstance(value, Unreadable):  # a SUM that was never calculated
            count += 1
        elif isinstance(value, int | float) and value != 0:
            cells = [other.values.get(column) for other in others]
            terms = [cell for cell in cells if isinstance(cell, int | float) and abs(cell) < _LARGEST_TERM]
            if terms and math.isclose(value, combine(terms), rel_tol=tolerance):
                count += 1
    return count


def is_group_heading(text: str) -> bool:
    """Such as "Gas", "Area 2" or "Table 3 (continued)": what follows is more of the same fleet."""
    return len(text) < _LONGEST_HEADING and bool(_GROUP.fullmatch(text)) and not says_not_running(text)


def says_not_running(text: str) -> bool:
    return len(text.split()) <= _MOST_HEADING_WORDS and bool(_NOT_RUNNING.search(text))
