"""What the words of a header suggest, where it names none of our fields."""

import re
import unicodedata

_GREEK = {"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon", "η": "eta", "ξ": "xi", "λ": "lambda"}
_WORD_EDGE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z]{3})(?=\d)")


def spelled(text: str) -> str:
    """Lower case, with Greek letters named and subscripts and accents flattened."""
    flat = unicodedata.normalize("NFKD", text).casefold()
    return "".join(_GREEK.get(character, character) for character in flat if not unicodedata.combining(character))


def words(text: str) -> str:
    """`StartUpCost_$` as "start up cost"."""
    return " ".join(re.findall(r"[^\W_]+", spelled(_WORD_EDGE.sub(" ", text))))


def any_of(*alternatives: str) -> re.Pattern[str]:
    """Finds any of these whole words, or runs of words, in the result of `words`."""
    return re.compile(rf"\b(?:{'|'.join(alternatives)})\b")


CURRENCY = re.compile(r"[$€£¥₹¢]")
MONEY = any_of(
    r"\w{0,8}(?:cost|kosten|price|preis)[aeos]{0,2}|precio|prix|charges?|surcharge|fees?|tariff|tax|levy|toll|adder",
    "o m|[vf]?om|oandm|opex|[sl]rmc|bid|offer|subsidy|credit|penalty|premium|mark ?up|expenses?|royalty|payment|rent",
    "usd|eur|gbp|dollars?|no ?load|standing|const(?:ant)?|quad(?:ratic)?|squared?|marginal|incremental",
)
HEAT = any_of(
    r"heat\w*|[ai]?hr (?:avg|incr?|[abc\d])|(?:avg|average|incremental|full load|net) hr|ihr",
    "input|fuel (?:use|burn|consumption)|m?m?btu|gj|[gk]cal",
)
SHARE = any_of("share|fraction|factor|multiplier|percent(?:age)?|pct|efficiency|aux(?:iliary)?")
EMISSION = any_of(r"emissions?|co ?2[a-z]*|nox|so ?2|sox|carbon|sul(?:f|ph)ur|ash content|intensity")
RESULTS = any_of("results?|outputs?|dispatch|solution|run|summary|report|revenue|generation|energy")
# What a table of units often holds, and dispatch has no use for. None of these excuses a sum of money.
NO_PART_IN_DISPATCH = any_of(
    r"lat|latitude|lon|long|longitude|[xy]|coord\w*|elevation|altitude|zip",
    r"id|no|nr|num|number|index|code|bus|node|zone|area|region|cluster|owner\w*|type|kind|class|key|group|category|size|priority",
    r"age|life\w*|built|commission\w*|retire\w*|vintage|cod|date|initial|time|hours?|hrs|mut|mdt|up|down",
    r"inj|pg|q ?(?:min|max|g)?|mvar|volt\w*|v|vg|kv|mva|mbase|reactance|resistance|impedance|power factor",
    r"inertia|damping|droop|e?ford?|forced|mttf|mttr|reliability|maint\w*",
)

# Money that changes nothing while every unit runs, and was built already.
_NO_RUNNING_COST = any_of(
    r"start\w*|shut\w*|stop|suc|sdc|hot|cold|warm",
    r"inv|invest\w*|capex|capital|overnight|build|wacc|discount|annual\w*|(?:[km]wh?)?(?:yr|year)|month",
    "(?:cent(?:re|er)|code|id|type|currency|source|date|zone|node|area|region|bus)$",
)
_OTHER_SERVICE = any_of("reserves?|rsv|reg|regulation|spin(?:ning)?|reactive|mvar|storage|pump(?:ing)?|mwh in")
_NO_EXTRA = any_of("total|average|market|lmp|revenue|profit|fixed o m|fom", "^(?:cost|price)s?(?: hr?)?$")
_WHILE_RUNNING = re.compile(r"(?:/|per)[\s_]*(?:[km]wh(?![\W_]*(?:yr|year))|h\b|hr\b|hour)")


def names_extra_cost(text: str) -> bool:
    """Of a header outside the table of units, where a total, a market price or a bare "cost" is a result."""
    has_money = MONEY.search(words(text)) or CURRENCY.search(text)
    return bool(has_money) and not is_no_running_cost(text) and not _NO_EXTRA.search(words(text))


def is_no_running_cost(text: str) -> bool:
    """Such as a start-up cost, an investment, or the price of reserve."""
    if _OTHER_SERVICE.search(words(text)):
        return True
    return bool(_NO_RUNNING_COST.search(words(text))) and not _WHILE_RUNNING.search(spelled(text))
