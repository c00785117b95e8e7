"""Which readings of a fleet's columns are certain, and which are guesses."""

import re

from ..._model.reading import IGNORE, OPEN, ColumnRead
from ..account import KNOWN_NAME, OWN_NAME, column_read, has_numbers, proposal
from ..cells import key
from .headers import BY_UNIT, COST_TERMS, LETTER, LOOSE_ALIAS, Headed, HeadedColumn, Header, name_and_unit
from .reading import Reading
from .terms import is_bare_heat_rate, is_named_per_output
from .unknown import may_matter

_LABELS = ("unit", "fuel", "fuel_type", "bus", "equation", "zones")
_ABBREVIATION = re.compile("[a-z]{1,2}[0o]?|init|initial")


def account_of_units(table: str, given: Headed, reading: Reading) -> list[ColumnRead]:
    """`given` are the columns before any was changed."""
    final: dict[str, HeadedColumn] = {}
    for pair in reading.columns:
        if pair[1].header not in final or final[pair[1].header][1].place not in reading.uses:
            final[pair[1].header] = pair
    entries: dict[str, ColumnRead] = {}
    for header, column in given:
        if column.header and column.header in final:
            entry = _entry(table, reading, final[column.header], (header, column))
        elif header.role in ("count", "unit"):  # spent on repeating the rows
            entry = column_read(table, (header, column), header.role, None, KNOWN_NAME)
        else:
            entry = _entry(table, reading, (header, column), (header, column))
        entries.setdefault(entry.header, entry)
    return list(entries.values())


def _entry(table: str, reading: Reading, pair: HeadedColumn, given: HeadedColumn) -> ColumnRead:
    header, column = pair
    shown, guess = (header, given[1]), reading.findings.guesses.get(column.header, "")
    if column.place not in reading.uses:
        is_cut_short = not reading.is_finished or (reading.has_refused and header.role)
        if is_cut_short and header.role not in (*_LABELS, IGNORE):
            return proposal(table, shown)
        why, certain = _why_unused(reading, pair)
        return column_read(table, shown, IGNORE, None, guess or why, certain and not guess)
    meaning, scale = reading.uses[column.place]
    meaning = meaning or header.role
    if header.letter == "formula":
        meaning = "equation"
    elif meaning in COST_TERMS and header.is_heat:
        meaning = meaning.replace("cost", "heat")
    if meaning in ("", LETTER):
        return column_read(table, shown, IGNORE if not has_numbers(column) else OPEN, None, "it is empty")
    guess = guess or _guess_by_header(header, meaning)
    why = guess or reading.reasons.get(column.header) or (OWN_NAME if key(header.text) == key(meaning) else KNOWN_NAME)
    if header.unit.kind not in ("", "unknown") and why == KNOWN_NAME:
        why += ", with its unit"
    return column_read(table, shown, meaning, None if meaning in _LABELS else scale, why, not guess)


def _guess_by_header(header: Header, meaning: str) -> str:
    """Why the header leaves room for doubt, if it does."""
    if meaning in _LABELS:
        return ""
    if header.rank == BY_UNIT:
        return "its name is unknown, and its unit fits this"
    if header.unit.kind:
        return ""
    if is_bare_heat_rate(header):
        return "a heat rate with no unit is per kWh if over 1,000, and otherwise per MWh"
    if header.rank == LOOSE_ALIAS and meaning == "cost_linear" and not is_named_per_output(header):
        return "a cost with no unit is taken as per MWh"
    if not header.letter and _ABBREVIATION.fullmatch(key(name_and_unit(header.text)[0])):
        return "so short a name has other uses too"
    return ""


def _why_unused(reading: Reading, pair: HeadedColumn) -> tuple[str, bool]:
    """And whether it is certain that the column has no effect."""
    header, column = pair
    if column.place in reading.doubted:
        return "it bears only on starts and stops, and must be settled for --commit", True
    if may_matter(reading, pair):
        return "its header is not understood, and its numbers look like no cost or limit that the table lacks", False
    if header.role not in ("", LETTER, IGNORE) and has_numbers(column):
        return "another column or an option takes its place", True
    return "dispatch has no use for it", True
