"""The numbered headers of offer blocks and heat-rate bands: `MW1`, `Price 2`, `HR_incr_3`, `Band 1 size (MW)`."""

import re
from typing import NamedTuple

from .measures import Measure

# Where a block lies: its upper end, its lower end, or its width. "block_mw" leaves that to the numbers.
BLOCK_EDGES = ("block_end", "block_start", "block_size", "block_mw")
# What it costs: per MWh within it, per MWh of all output at its end, or per hour there. "block_rate" is unclear.
BLOCK_RATES = ("block_price", "block_average", "block_total", "block_rate")

BLOCK_WORDS = "band|block|blk|segment|seg|step|tranche|tier|point|pt"
_FILLERS = f"{BLOCK_WORDS}|curve|offer|bid|energy|net|of|at|sced|no"
_EDGES = {
    "block_end": "breakpoint|bp|break|loadpoint|cumulative|cum|upto|to|end|upper",
    "block_start": "from|start|lower",
    "block_size": "size|width|length",
}
_ANY_EDGE = "mw|quantity|qty|volume|output|capacity|cap|avail|load|power|gen|max|level|q|x|p"
_RATES = {
    "block_average": "average|avg|ahr",
    "block_price": "incremental|incr|inc|ihr|marginal|mc|price|slope",
    "block_total": "total|input",
}
_ANY_RATE = "heatrate|hr|heat|rate|cost|fuel|f|y|p"
_SHARE = "pct|percent|pu|share|frac"
_EDGE_NAME = re.compile(f"(?:{'|'.join(_EDGES.values())}|{_ANY_EDGE}|{_SHARE}|{_FILLERS})*")
_RATE_NAME = re.compile(f"(?:{'|'.join(_RATES.values())}|{_ANY_RATE}|{_FILLERS})*")
_TELLING = re.compile(f"{BLOCK_WORDS}|^mw$|break|offer|bid|price|quantity|qty|heatrate|incr|avg|pct")
_LONGEST_NAME = 32


class BlockPart(NamedTuple):
    role: str
    number: str
    unit: Measure
    is_sure: bool  # otherwise it is a block's only beside its other half: `Cost 2` may be a coefficient


def block_number(text: str) -> str:
    """The last number of one or two digits outside brackets; empty if there is none."""
    numbers = re.findall(r"\d+", re.sub(r"[(\[].*", "", text))
    return str(int(numbers[-1])) if numbers and len(numbers[-1]) <= 2 else ""


def block_part(name: str, unit: Measure) -> BlockPart | None:
    """`name` is a header without its unit, case or punctuation."""
    number, name = block_number(name), re.sub(r"\d+(?:(?:st|nd|rd|th)(?=block|band|step|seg|tranche))?", "", name)
    role = block_role(name, unit) if number else None
    if role is None:
        return None
    if role in BLOCK_EDGES and not unit.kind and re.search(_SHARE, name):
        unit = Measure("relative", base="%")
    return BlockPart(role, number, unit, bool(_TELLING.search(name)))


def block_role(name: str, unit: Measure) -> str | None:
    if len(name) > _LONGEST_NAME:
        return None
    says_nothing = re.fullmatch(f"(?:{_FILLERS})*", name) and "point" not in name
    if says_nothing and not unit.kind:
        return "block_price" if name in ("offer", "bid") else None
    if unit.kind in ("", "power", "relative") and _EDGE_NAME.fullmatch(name):
        return _first_named(_EDGES, name) or "block_mw"
    if unit.kind in ("", "cost", "heat", "money") and unit.degree < 2 and _RATE_NAME.fullmatch(name):
        return _rate_role(name, unit)
    return None


def _rate_role(name: str, unit: Measure) -> str:
    if unit.kind in ("cost", "heat") and unit.degree == 0:
        return "block_total"
    if named := _first_named(_RATES, name):
        return named
    # A heat rate at a point is as often the average as the incremental one.
    return "block_price" if unit.kind == "cost" else "block_rate"


def _first_named(names: dict[str, str], name: str) -> str | None:
    without_lookalikes = re.sub("sced|total(?=cost)", "", name)
    return next((role for role, pattern in names.items() if re.search(pattern, without_lookalikes)), None)
