"""What a header means: a quantity, and its unit of measure.

A header names a field only if all of it is accounted for: one of the field's aliases, with filler words around it,
and perhaps a unit. So `Minimum output (MW)` is pmin, and `Q_min` and `MinUpTime` are nothing. Where the name is
unknown, a unit such as $/MWh speaks for itself.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from ..._components.registry import OPERATION_FIELDS, TABLES
from ..._model import Field
from ..cells import Column
from .aliases import ALIASES, FILLERS, READ_ONLY_FIELDS
from .block_headers import BLOCK_EDGES, BLOCK_RATES, BlockPart, block_part
from .measures import Measure, measure
from .words import EMISSION, HEAT, MONEY, NO_PART_IN_DISPATCH, any_of, is_no_running_cost, spelled, words

LETTER = "letter"
COST_TERMS = ("cost_const", "cost_linear", "cost_quad")
EMISSION_TERMS = ("emission_const", "emission_linear", "emission_quad")
SHARE_OF = {  # the role of each limit when it is given as a share of capacity
    "pmin": "p_min_pu",
    "pmax": "p_max_pu",
    "ramp": "ramp_pu",
    "ramp_up": "ramp_up_pu",
    "ramp_down": "ramp_down_pu",
}
SIZE_ROLES = {"pmax", *BLOCK_EDGES}
COST_ROLES = {*COST_TERMS, *BLOCK_RATES, "equation", "efficiency"}

# Ranks: how a header came by its role. Among rivals the lowest wins, but our own name ties with an alias.
BY_OPTION, OWN_NAME, ALIAS, LOOSE_ALIAS, BY_UNIT = -1, 0, 1, 2, 4

SCALE_FACTOR = re.compile(
    r"(?:{times}|\()(?:10\s*(?:\^|\*\*|[-−]\s*\d\b(?!\s*[a-z]))|1?e[-−+]?\d+\b)"
    r"|{times}10{{2,}}\b(?!\s*(?:[kmg][wv]|%))"
    r"|\b1e-\d+\s*[x×*]|10\s*\^\s*\(?[-−]".format(times=r"(?:(?<![a-z])x|[×*]|\btimes|\bby)\s*")
)

# Those of operation are known by operation.py, once a table is found to be the fleet.
_DISPATCH_FIELDS = {name: field for name, field in TABLES["units"].items() if name not in OPERATION_FIELDS}
_FIELDS = {**_DISPATCH_FIELDS, **TABLES["demand"], "fuel": TABLES["fuels"]["fuel"], **READ_ONLY_FIELDS}
_LONGEST_HEADER, _LONGEST_NAME = 100, 48
_LETTERS = re.compile(
    rf"(?:{FILLERS['cost']}|emissions?|valve|point)*?"
    r"(alpha|beta|gamma|[abck][0-3]|[a-f])[ijgn]?"
    rf"(?:{FILLERS['cost']}|emissions?)*"
)
_FOOTNOTE_MARK = re.compile(r"¹|(?<=[a-vx-z]{2})[²³](?!\w)")
_CUBIC_UNIT = re.compile(r"/\s*\(?mw\)?\s*\^?3")
_TERM_IN_HEADER = re.compile(r"(?:[*·×x]\s*|\bof\s+|[(\[]\s*)p[gi]*\s*(\^?\s*2|\*\*2)?\s*[)\]]?$")
_BRACKETS = re.compile(r"[(\[{].*[)\]}]")
_ONE_BRACKET = re.compile(r"[(\[{][^(\[{]*?[)\]}]")
_PART_OF_THE_NAME = re.compile(r"\b(q|mvar|reactive|up|down|time|voltage|start|shut)")
_LOOKS_LIKE_A_UNIT = re.compile(r"[/%$€£]|\d\d|[kg]w|p\.u|\bpu\b|deg|thousand|million")
_BEFORE_A_UNIT = re.compile(r"\s+in\s+|\s*[,/]\s*|[\s_]+")
# With one of these words, money per hour or per MWh is a result or a part, and no term of the curve.
_NO_TERM = any_of(
    "total|average|avg|mean|at|full|max|revenue|profit|lmp|market|result|actual|levelised|levelized|lcoe|lrmc",
    "adder|subsidy|credit|penalty|tax|transport|ramp(?:ing)?|valve|ripple|[def]",
)

_PREFIX_AND_LETTER = re.compile(r"(.{2,}) (alpha|beta|gamma|[abck][0-3]|[a-f])")
_OF_A_CURVE = any_of("fuel|valve|ripple")
_BUILD_LIMIT = re.compile(r"\b(?:min|max)\w* cap")


class Header(NamedTuple):
    text: str
    role: str = ""  # a field's name, LETTER, or empty
    rank: int = OWN_NAME
    letter: str = ""  # or the number of a block
    unit: Measure = Measure()
    is_given_as_heat: bool = False
    factor: float = 1.0  # on its cells, from a reading file

    @property
    def meaning(self) -> tuple[str, str, Measure]:
        return self.role, self.letter if self.role else _key(spelled(self.text)), self.unit

    @property
    def is_by_option(self) -> bool:
        return self.rank == BY_OPTION

    @property
    def is_heat(self) -> bool:
        """Of a term of the cost: by its unit, or failing that by its name."""
        if self.unit.kind in ("heat", "cost", "money"):
            return self.unit.kind == "heat"
        return self.is_given_as_heat or bool(HEAT.search(words(self.text)))


HeadedColumn = tuple[Header, Column]
Headed = list[HeadedColumn]


def _pattern(field: Field) -> re.Pattern[str]:
    """Its first group holds the aliases, and its second the loose ones."""
    fillers = FILLERS["power" if field.unit == "MW" else "cost" if field.unit else "label"]
    cores = "|".join(f"({group})" for group in ALIASES[field.name].replace(" ", "|").split("|>|"))
    return re.compile(f"(?:{fillers})*?(?:{cores})(?:{fillers})*")


_PATTERNS = {name: _pattern(field) for name, field in _FIELDS.items() if name in ALIASES}
_OWN_NAMES = {name.replace("_", ""): name for name in _FIELDS if name not in READ_ONLY_FIELDS}


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", text).replace("alfa", "alpha").replace("gama", "gamma")


@lru_cache(maxsize=4096)
def read_header(text: str) -> Header:
    if len(text) > _LONGEST_HEADER:
        return Header(text)
    flat = spelled(_FOOTNOTE_MARK.sub("", text)).strip()
    if flat == "#":
        return Header(text, "unit", LOOSE_ALIAS)
    if _CUBIC_UNIT.search(flat):
        return Header(text, "cubic", ALIAS)
    if term := _term_of_p(flat):
        return Header(text, term, ALIAS)
    for name, unit in _splits(flat):
        if header := _by_name(text, _key(name), unit):
            return header
    part = as_block_part(text)
    if part and part.is_sure:
        return Header(text, part.role, ALIAS, part.number, part.unit)
    return _by_unit(text, unit_in(flat))


def as_block_part(text: str) -> BlockPart | None:
    if not any(map(str.isdigit, text)):
        return None
    number_first = re.sub(r"(.*/.*?)\s+(\d\d?)$", r"\2 \1", spelled(text))  # "Offer $/MWh 2" ends in its unit then
    parts = (block_part(_key(name), unit) for name, unit in _splits(number_first))
    return next(filter(None, parts), None) if len(text) <= _LONGEST_HEADER else None


def unit_in(text: str) -> Measure:
    """The unit of a header whose name means nothing to us."""
    whole = measure(text)
    return whole if whole.kind else name_and_unit(text)[1]


def name_and_unit(text: str) -> tuple[str, Measure]:
    flat = spelled(text[:_LONGEST_HEADER])
    return next(((name, unit) for name, unit in _splits(flat) if unit.kind), (flat, Measure()))


def _term_of_p(flat: str) -> str | None:
    """As in "a (×P²)" or "coefficient of P"."""
    term = _TERM_IN_HEADER.search(flat)
    if not term:
        return None
    rest = _key(flat[: term.start()])
    if _LETTERS.fullmatch(rest) or re.fullmatch(f"(?:{FILLERS['cost']})*", rest):
        return "cost_quad" if term[1] else "cost_linear"
    return None


def _splits(flat: str) -> list[tuple[str, Measure]]:
    """Ways to part the header into a name and a unit, the most telling first."""
    whole = (flat, Measure())
    brackets = _BRACKETS.search(flat)
    if not brackets:
        return [*_trailing_units(flat), whole]
    outside = flat[: brackets.start()] + " " + flat[brackets.end() :]
    if SCALE_FACTOR.search(flat):
        return [(outside, Measure("unknown"))]
    for part in (brackets[0], *_ONE_BRACKET.findall(brackets[0])):
        unit = measure(part)
        if unit.kind:
            return [(flat.replace(part, " "), unit), (outside, unit), whole]
    if _PART_OF_THE_NAME.search(brackets[0]):
        return [whole]
    remark = Measure("unknown" if _LOOKS_LIKE_A_UNIT.search(brackets[0]) else "")
    return [*_trailing_units(flat), whole, (outside, remark)]


def _trailing_units(flat: str) -> list[tuple[str, Measure]]:
    splits = [(flat[: gap.start()], measure(flat[gap.end() :])) for gap in _BEFORE_A_UNIT.finditer(flat)]
    if glued := re.fullmatch(r"(.{3,}?)([kg]w|%)", flat):
        splits.append((glued[1], measure(glued[2])))
    return [(name, unit) for name, unit in splits if unit.kind not in ("", "other")]


def _by_name(text: str, name: str, unit: Measure) -> Header | None:
    if not 0 < len(name) <= _LONGEST_NAME:
        return None
    found = [(OWN_NAME, _OWN_NAMES[name])] if name in _OWN_NAMES else []
    for role, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(name):
            found.append((match.lastindex or ALIAS, role))
    for rank, role in sorted(found):
        if _fits(_FIELDS[role], unit):
            return _settled_by_unit(Header(text, role, rank, unit=unit), name)
    if letter := _LETTERS.fullmatch(name):
        if "emission" in name and unit.kind != "emission":
            unit = Measure("emission", degree=-1)
        return Header(text, LETTER, ALIAS, letter[1], unit)
    return None


def _settled_by_unit(header: Header, name: str) -> Header:
    role, unit = header.role, header.unit
    is_any_cost = role == "cost_linear" and header.rank == LOOSE_ALIAS and "rate" not in name
    if is_any_cost and unit.kind in ("cost", "heat"):
        return header._replace(role=COST_TERMS[unit.degree])
    if role in SHARE_OF and unit.kind in ("relative", "relative ramp"):
        return header._replace(role=SHARE_OF[role])
    return header


def _fits(field: Field, unit: Measure) -> bool:
    if field.unit == "MW":
        return unit.kind in ("", "unknown", "power", "ramp", "relative", "relative ramp")
    if field.unit == "share":
        return unit.kind in ("", "relative")
    if field.name == "fuel_price":
        return unit.kind in ("", "unknown", "money", "fuel price")
    if field.name == "cost_om":
        return unit.kind in ("", "unknown") or (unit.kind in ("cost", "frequency") and unit.degree == 1)
    if not field.unit:  # a label
        return unit.kind not in ("cost", "heat", "fuel price") and (field.name != "fuel" or not unit.kind)
    return unit.kind not in ("other", "power", "fuel price", "relative", "relative ramp")


def _by_unit(text: str, unit: Measure) -> Header:
    name = words(text)
    if not unit.kind or SCALE_FACTOR.search(spelled(text)):
        return Header(text)
    if is_no_running_cost(text) or EMISSION.search(name):
        return Header(text)
    if unit.kind == "fuel price" and unit.base != "mass" and not _NO_TERM.search(name):
        return Header(text, "fuel_price", BY_UNIT, unit=unit)
    is_rate_of_heat = unit.kind == "heat" and re.search(r"/|per", text) and not NO_PART_IN_DISPATCH.search(name)
    if (unit.kind == "cost" or is_rate_of_heat) and not _NO_TERM.search(name):
        return Header(text, COST_TERMS[unit.degree], BY_UNIT, unit=unit)
    return Header(text)


def in_context(headers: list[Header]) -> list[Header]:
    """Some headers show their meaning only beside their neighbours."""
    return _with_existing_capacity(_with_paired_blocks(_with_prefixed_letters(headers)))


def _with_prefixed_letters(headers: list[Header]) -> list[Header]:
    """`Production cost parameter a` and `Production cost parameter b` are lettered coefficients. `wear_a` is not."""
    families: dict[str, dict[int, str]] = {}  # by prefix and position, the letters
    for index, header in enumerate(headers):
        if match := prefix_and_letter(header):
            families.setdefault(match[1], {})[index] = match[2]
    has_cost = any(header.role in (*COST_ROLES, LETTER) for header in headers)
    lettered = list(headers)
    for prefix, family in families.items():
        says_curve = any(pattern.search(prefix) for pattern in (MONEY, HEAT, EMISSION, _OF_A_CURVE))
        has_units = any(unit_in(headers[index].text).kind in ("cost", "heat", "emission") for index in family)
        is_the_only_curve = not has_cost and len(family) >= len(COST_TERMS)
        may_be_valves = set(family.values()) <= set("def")
        if len(family) > 1 and (says_curve or has_units or is_the_only_curve or may_be_valves):
            for index, letter in family.items():
                lettered[index] = _as_letter(headers[index], letter)
    return lettered


def prefix_and_letter(header: Header) -> re.Match[str] | None:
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
