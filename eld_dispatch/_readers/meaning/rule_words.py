"""Whether the name of a column, a sheet or a setting that is not read seems to state a rule of the dispatch."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from ..cells import TRUTH, Cell, key, label, number
from .words import any_of, words

_ALIKE = 0.85  # two names this similar are taken for a slip of the keyboard
_SHORTEST_TO_MISSPELL = 5  # letters; qmax is no slip for pmax
_LONGEST_NAME = 80  # characters; longer text is prose

_RULE = any_of(
    r"limit(?:s|ed|ation)?|constraints?|restrictions?|quotas?|budgets?|allowances?|contract\w*|obligations?",
    r"take or pay|must ?(?:take|run)|ramp\w*|gradient|derat\w*|outages?|requirements?|headroom|spin(?:ning)?",
    r"(?:reserve|emissions?|co ?2|nox|so ?2|carbon|energy|fuel|gas|water|import|export) (?:caps?|max\w*|min\w*|margin)",
    r"(?:max|min)(?:imum)? (?:daily |weekly |total )?(?:energy|fuel|gas|water|reserve|emissions?|co ?2|[mg]wh)",
    r"[mg]wh (?:max|min|cap)|(?:fixed|forced|scheduled) (?:output|mw|generation)|p fixed|self schedul\w*",
    r"(?:daily|weekly|monthly) (?:[mg]wh|energy)|[mg]wh (?:per )?(?:day|week|month)|(?:fuel|coal|gas|water) stock",
    r"(?:max|min)(?:imum)? (?:daily|weekly|monthly|change|step|delta|hours|imports?|exports?|inertia)|inertia min",
    r"forbid\w*|exclusive|offline|reserve mw|(?:maintenance|out|off) (?:from|to|until|start|end|plan|schedule|window)",
)
_AMOUNT = re.compile(r"\d ?(?:%|[kmg]wh?\b|t\b)|^\d+ ?- ?\d+$", re.IGNORECASE)
_BOUND = any_of(r"p?(?:max|min)(?:imum)?|at (?:most|least)|cap|floor|ceiling")
_BESIDE_LOAD = any_of(r"reserves?|rsv|regulation|reg (?:up|down|dn)|[af]?frr|fcr|contingency|min(?:imum)? gen\w*")
_HEAT_SIDE = any_of(
    r"[kmg]w ?th|h ?(?:min|max)|(?:heat|steam) (?:demand|load|mw|t ?p?h)|^heat$|cost heat|boilers?|cogen\w*"
)
# With one of these, the name is of statistics, money, investment, weather or the AC side.
_NO_RULE = any_of(
    r"q\w{0,5}(?<!quota)|mvar|reactive|v|vm|kv|volt\w*|ang\w*|temp\w*|humid\w*|speed|prices?|pricing|costs?",
    r"forced outages?|outages? (?:rate|prob\w*|duration|hours|factor)|e?ford?|hist\w*|invest\w*|capex|build|tag",
    r"id|no|nr|number|code|type|date|year|agc|ramp (?:10|30)",
)


def states_rule(name: str) -> bool:
    """Such as Gas contract, Max energy or heat_mwth."""
    return _has(name, _RULE) or states_heat(name)


def states_bound(name: str) -> bool:
    """Any least or most. Beside a unit's name that is a rule, where elsewhere it may be a statistic."""
    return _has(name, _BOUND)


def states_rule_beside_load(name: str) -> bool:
    return states_rule(name) or _has(name, _BESIDE_LOAD)


def states_heat(name: str) -> bool:
    return _has(name, _HEAT_SIDE)


def _has(name: str, pattern: re.Pattern[str]) -> bool:
    spelt = words(name) if len(name) <= _LONGEST_NAME else ""
    return bool(pattern.search(spelt)) and not _NO_RULE.search(spelt)


def is_value_of_setting(cell: Cell) -> bool:
    """A number, a yes or a no; or an amount in words, such as `at most 10%`."""
    is_flag = isinstance(cell, bool) or label(cell).lower() in TRUTH
    return is_flag or number(cell) is not None or bool(_AMOUNT.search(label(cell)[:_LONGEST_NAME]))


def misspelt(name: str, known: Iterable[str]) -> str:
    """The known name that this one is a slip for, if any."""
    by_key = {key(own): own for own in known if len(key(own)) >= _SHORTEST_TO_MISSPELL}
    found = get_close_matches(key(name), by_key, 1, _ALIKE) if len(name) <= _LONGEST_NAME else []
    return by_key[found[0]] if found else ""
