"""Headers whose meaning shows only beside their neighbours."""

import re
from collections import Counter

from .block_headers import BLOCK_EDGES, BLOCK_RATES
from .headers import ALIAS, BY_UNIT, LETTER, Header, as_block_part, name_and_unit
from .measures import Measure
from .words import EMISSION, is_no_running_cost, words

_PREFIX_AND_LETTER = re.compile(r"(.{2,}) (alpha|beta|gamma|[abck][0-3]|[a-f])")
_BUILD_LIMIT = re.compile(r"\b(?:min|max)\w* cap")


def in_context(headers: list[Header]) -> list[Header]:
    return _with_existing_capacity(_with_paired_blocks(_with_prefixed_letters(headers)))


def _with_prefixed_letters(headers: list[Header]) -> list[Header]:
    """`Production cost parameter a` and `Production cost parameter b` are lettered coefficients."""
    matches = [_prefix_and_letter(header) for header in headers]
    uses = Counter(match[1] for match in matches if match)
    return [
        _as_letter(header, match[2]) if match and uses[match[1]] > 1 else header
        for header, match in zip(headers, matches, strict=True)
    ]


def _prefix_and_letter(header: Header) -> re.Match[str] | None:
    if (header.role and header.rank != BY_UNIT) or is_no_running_cost(header.text):
        return None
    name, _ = name_and_unit(re.sub(r"(?<=[a-z])(?=[A-Z]\b)", " ", header.text))
    return _PREFIX_AND_LETTER.fullmatch(words(name))


def _as_letter(header: Header, letter: str) -> Header:
    _, unit = name_and_unit(header.text)
    if unit.kind not in ("", "unknown", "cost", "heat", "emission", "frequency"):
        return header
    if EMISSION.search(words(header.text)) and unit.kind != "emission":
        unit = Measure("emission", degree=-1)
    return Header(header.text, LETTER, ALIAS, letter, unit)


def _with_paired_blocks(headers: list[Header]) -> list[Header]:
    """`Cost 1` and `Cost 2` are coefficients, unless `MW 1` and `MW 2` stand beside them."""
    parts = [
        None if header.is_by_option or header.role == "zones" else as_block_part(header.text) for header in headers
    ]
    has_other_edges = any(part and part.role in BLOCK_EDGES and part.is_sure for part in parts)
    has_other_edges |= any(re.fullmatch(r"q\W*\d+", header.text.lower()) for header in headers)
    for index, part in enumerate(parts):
        if part and has_other_edges and re.fullmatch(r"p\W*\d+", headers[index].text.lower()):
            parts[index] = part._replace(role="block_price")  # beside quantities, P stands for price
    given = [(part.role, part.number) for part in parts if part]
    given += [(header.role, header.letter) for header in headers if header.is_by_option]
    edges = {number for role, number in given if role in BLOCK_EDGES}
    paired = edges & {number for role, number in given if role in BLOCK_RATES}
    if len(paired) < 2:
        return headers
    return [
        Header(header.text, part.role, ALIAS, part.number, part.unit) if part and part.number in paired else header
        for header, part in zip(headers, parts, strict=True)
    ]


def _with_existing_capacity(headers: list[Header]) -> list[Header]:
    """In a table for planning, a least and a greatest capacity beside the existing one limit what may be built."""
    if not any(header.role == "pmax" and "existing" in header.text.lower() for header in headers):
        return headers
    return [
        Header(header.text) if _BUILD_LIMIT.search(words(header.text)) and not header.is_by_option else header
        for header in headers
    ]
