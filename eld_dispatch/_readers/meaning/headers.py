"""What a header means.

A header names a field only if all of it is accounted for: one of the field's aliases, with filler words around it,
and perhaps a unit. So `Minimum output (MW)` is pmin, and `Q_min` and `MinUpTime` are nothing.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ..._model.schema import FILLERS, READ_ONLY_FIELDS, TABLES, Field
from ..cells import Column
from .measures import Measure, measure

LETTER = "letter"
COST_TERMS = ("cost_const", "cost_linear", "cost_quad")
EMISSION_TERMS = ("emission_const", "emission_linear", "emission_quad")

_GREEK = {"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon", "η": "eta", "ξ": "xi", "λ": "lambda"}
_FIELDS = {**TABLES["units"], **TABLES["demand"], "fuel": TABLES["fuels"]["fuel"], **READ_ONLY_FIELDS}
_LETTERS = re.compile(
    rf"(?:{FILLERS['cost']}|emissions?|valve|point)*?(alpha|beta|gamma|[abck][0-3]|[a-f])[ijgn]?(?:{FILLERS['cost']}|emissions?)*"
)
_TIMES = r"(?:(?<![a-z])x|[×*]|\btimes|\bby)\s*"
SCALE_FACTOR = re.compile(
    rf"(?:{_TIMES}|\()(?:10\s*(?:\^|\*\*|[-−]\s*\d\b(?!\s*[a-z]))|1?e[-−+]?\d+\b)|{_TIMES}10{{2,}}\b(?!\s*(?:[kmg][wv]|%))"
    r"|\b1e-\d+\s*[x×*]|10\s*\^\s*\(?[-−]"
)
_LOOKS_LIKE_A_UNIT = re.compile(r"[/%$€£]|\d\d|[kg]w|p\.u|\bpu\b|deg|thousand|million")
_BRACKETS = re.compile(r"[(\[{].*[)\]}]")
_TRAILING_UNIT = re.compile(r"(?:\s+in\s+|\s*[,/]\s*|[\s_]+)")
_TERM_IN_HEADER = re.compile(r"(?:[*·×x]\s*|\bof\s+|[(\[]\s*)p[gi]*\s*(\^?\s*2|\*\*2)?\s*[)\]]?$")


class Header(NamedTuple):
    text: str
    role: str = ""  # a field's name, LETTER, or empty
    rank: int = 0  # among rivals for one role, the lowest wins
    letter: str = ""
    unit: Measure = Measure()

    @property
    def meaning(self) -> tuple[str, str, Measure]:
        return self.role, self.letter if self.role else _key(spelled(self.text)), self.unit


Headed = list[tuple[Header, Column]]


def _pattern(field: Field) -> re.Pattern[str]:
    fillers = FILLERS["power" if field.unit == "MW" else "cost" if field.unit else "label"]
    cores = "|".join(f"({group})" for group in field.aliases.replace(" ", "|").split("|>|"))
    return re.compile(f"(?:{fillers})*?(?:{cores})(?:{fillers})*")


_PATTERNS = {name: _pattern(field) for name, field in _FIELDS.items() if field.aliases}
_OWN_NAMES = {name.replace("_", ""): name for name in _FIELDS if name not in READ_ONLY_FIELDS}


def spelled(text: str) -> str:
    """Lower case, with Greek letters named and subscripts and accents flattened."""
    flat = unicodedata.normalize("NFKD", text).casefold()
    return "".join(_GREEK.get(character, character) for character in flat if not unicodedata.combining(character))


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", text).replace("alfa", "alpha").replace("gama", "gamma")


@lru_cache(maxsize=4096)
def read_header(text: str) -> Header:
    flat = spelled(re.sub(r"¹|(?<=[a-vx-z]{2})[²³](?!\w)", "", text)).strip()  # less footnote marks
    if len(flat) > 100:
        return Header(text)
    if flat == "#":
        return Header(text, "unit", 2)
    if re.search(r"/\s*\(?mw\)?\s*\^?3", flat):
        return Header(text, "cubic", 1)
    if term := _TERM_IN_HEADER.search(flat):  # "a (×P²)", "coefficient of P"
        rest = _key(flat[: term.start()])
        if not rest or _LETTERS.fullmatch(rest) or re.fullmatch(f"(?:{FILLERS['cost']})+", rest):
            return Header(text, COST_TERMS[2 if term[1] else 1], 1)
    for stem, unit in _splits(flat):
        if header := _match(text, _key(stem), unit):
            return header
    unit = unit_in(flat)  # these two units speak for themselves
    if unit.kind == "fuel price" or (unit.kind, unit.degree) == ("cost", 2):
        return (
            Header(text, "fuel_price" if unit.kind == "fuel price" else "cost_quad", 2, unit=unit)
            if unit.base != "mass"
            else Header(text)
        )
    return Header(text)


def unit_in(text: str) -> Measure:
    """The unit of a header whose name means nothing to us."""
    if (whole := measure(text)).kind:
        return whole
    return next((unit for _, unit in _splits(spelled(text)) if unit.kind), Measure())


def _splits(flat: str) -> list[tuple[str, Measure]]:
    """Ways to part the header into a name and a unit, the most telling first."""
    if bracket := _BRACKETS.search(flat):
        stem = flat[: bracket.start()] + " " + flat[bracket.end() :]
        inner = [bracket[0], *re.findall(r"[(\[{][^(\[{]*?[)\]}]", bracket[0])]
        unit = next((found for part in inner if (found := measure(part)).kind), Measure())
        if SCALE_FACTOR.search(flat):
            return [(stem, Measure("unknown"))]
        if unit.kind:
            without = next(flat.replace(part, " ") for part in inner if measure(part).kind)
            return [(without, unit), (stem, unit), (flat, Measure())]
        if re.search(r"\b(q|mvar|reactive|up|down|time|voltage|start|shut)", bracket[0]):
            return [(flat, Measure())]
        tail = [(stem, Measure("unknown" if _LOOKS_LIKE_A_UNIT.search(bracket[0]) else ""))]
    else:
        tail = []
    trailing = [(flat[: gap.start()], measure(flat[gap.end() :])) for gap in _TRAILING_UNIT.finditer(flat)]
    glued = re.fullmatch(r"(.{3,}?)([kg]w)", flat)
    trailing += [(glued[1], measure(glued[2]))] if glued else []
    return [*((stem, unit) for stem, unit in trailing if unit.kind not in ("", "other")), (flat, Measure()), *tail]


def _match(text: str, key: str, unit: Measure) -> Header | None:
    if not 0 < len(key) <= 48:
        return None
    found = [(0, _OWN_NAMES[key])] if key in _OWN_NAMES else []
    found += [(match.lastindex or 1, name) for name, pattern in _PATTERNS.items() if (match := pattern.fullmatch(key))]
    for rank, name in sorted(found):
        if _fits(_FIELDS[name], unit):
            if (
                name == "cost_linear" and rank > 1 and "rate" not in key and unit.kind in ("cost", "heat")
            ):  # just "cost": the unit says which
                name = COST_TERMS[unit.degree]
            return Header(text, name, rank, unit=unit)
    if letter := _LETTERS.fullmatch(key):
        is_emission = "emission" in key and unit.kind != "emission"
        return Header(text, LETTER, 1, letter[1], Measure("emission", -1) if is_emission else unit)
    return None


def _fits(field: Field, unit: Measure) -> bool:
    if field.unit == "MW":
        return unit.kind in ("", "unknown", "power", "ramp", "relative")
    if field.name == "fuel_price":
        return unit.kind in ("", "unknown", "money", "fuel price")
    return field.unit == "" or unit.kind not in ("other", "power", "fuel price", "relative")
