"""The names that people give to start-up costs, minimum times and the initial state.

They are looked for only in a table that is known to be the fleet. As with any header, all of it must be understood.
"""

import re
from typing import NamedTuple

from ..._components.registry import COMMITMENT_FIELDS
from ..cells import key
from .headers import Header
from .measures import measure
from .words import EMISSION, any_of, spelled, words

# Meanings that --columns takes besides the format's own.
START_MEANINGS = ("hot_start_cost", "cold_start_cost", "cold_start_h")
WARMTHS = ("hot", "warm", "cold")

_LONGEST_HEADER = 100
_START, _STOP = "start(?:ing)?(?:up)?", "(?:shut(?:down)?|stop)"
_MIN = "min(?:imum|imal)?"
_UP, _DOWN = "(?:up|on|online|run|running|operating)", "(?:down|dn|off|offline|rest|shutdown)"
_TIME = "(?:in)?(?:h|hrs?|hours?|(?P<minutes>mins?|minutes))?"
_MONEY = "(?:in)?(?P<thousands>k)?(?:us)?(?:usd|eur|gbp|cad|aud|inr|rs|dollars?)"
_HEAT = "(?:in)?(?P<heat>m?mbtu|gj|gcal)"
_EACH = f"(?:per{_START}|per{_STOP})?(?:per(?P<size>[km]w)(?:cap|capacity)?(?:(?:per)?{_START})?)?"
_LIMIT = "(?:ramp)?(?:ramp|limit|capability)(?:in)?(?:mw(?:perhr?)?)?"
_PATTERNS = [
    ("min_up_h", f"(?:{_MIN}{_UP}(?:time|duration)?|t?{_UP}(?:time)?{_MIN}|timeup{_MIN}|mut|ut|tup){_TIME}"),
    ("min_down_h", f"(?:{_MIN}{_DOWN}(?:time|duration)?|t?{_DOWN}(?:time)?{_MIN}|timedown{_MIN}|mdt|dt|tdown){_TIME}"),
    ("initial_h", f"(?:ini|init|initial)(?:onoff)?(?:status|state|stat|st|condition|h|hours){_TIME}"),
    ("must_run", "(?:is)?mustrun(?:flag|status|unit)?"),
    ("startup_limit", f"{_START}{_LIMIT}"),
    ("shutdown_limit", f"{_STOP}{_LIMIT}"),
    ("startup_cost", f"(?:nonfuel)?(?:{_START}costs?|costs?(?:of|per)?{_START}|suc|sucost)(?:{_MONEY})?{_EACH}"),
    ("startup_cost", f"{_START}{_MONEY}{_EACH}"),
    ("shutdown_cost", f"(?:nonfuel)?(?:{_STOP}costs?|costs?(?:of|per)?{_STOP}|sdc|sdcost)(?:{_MONEY})?{_EACH}"),
    ("shutdown_cost", f"{_STOP}{_MONEY}{_EACH}"),
    ("start_heat", f"{_START}(?:heat|fuel)?{_HEAT}{_EACH}"),
    ("start_h", f"{_START}(?:time|hours?|hrs?|(?=h)){_TIME}"),
]
_SHORT_FORMS = {
    "hsc|hsuc|hc|hcost|hotcost": "hotstartcost",
    "csc|csuc|cc|ccost|coldcost": "coldstartcost",
    "csh|cshrs?|cshours?|cst|tcold|coldhours|coldhrs": "coldstarthours",
}
_GENX_NAMES = {"Up_Time": "min_up_h", "Down_Time": "min_down_h"}  # elsewhere these may be a year's statistics
_ABOUT_COMMITMENT = any_of(
    r"start\w*|shut\w*|stops?|su[ch]?|sdc?|[hc]s[cht]|hot|cold|warm|m[ud]t?|must ?run|ini(?:t|tial)?|cap size",
    r"(?:up|down|run|on|off) ?(?:time|hours)|(?:time|hours) (?:up|down|on|off)\w*|t ?(?:on|off|up|down|cold|[ud0])",
    r"(?:min|max)\w* ?(?:up(?:t\w+)?|down\w*|on|off|run)",
    r"st?c|^is$|mr|always on|u0|commit\w*|cycling|per cycle|t i (?:on|off)",
)
_NO_PART_IN_COMMITMENT = any_of("date|year|yr|month|black ?start|(?:quick|fast) ?start|notif\\w*|lead|soc|volt\\w*")


class Operation(NamedTuple):
    """What a column says about starts and stops."""

    quantity: str  # one of COMMITMENT_FIELDS, or start_heat or start_h
    warmth: str = ""  # of a start
    scale: float = 1.0  # to hours, whole money, or the heat's base
    is_per_mw: bool = False  # of capacity
    heat_base: str = ""


_BY_OPTION = {name: Operation(name) for name in COMMITMENT_FIELDS} | {
    "hot_start_cost": Operation("startup_cost", "hot"),
    "cold_start_cost": Operation("startup_cost", "cold"),
    "cold_start_h": Operation("start_h", "cold"),
}


def operation_of(header: Header) -> Operation | None:
    by_name = _by_name(header.text) if len(header.text) <= _LONGEST_HEADER else None
    if not header.role:
        return by_name
    given = _BY_OPTION.get(header.role)
    if given and by_name and by_name.quantity == given.quantity:
        return by_name._replace(warmth=given.warmth)  # with its unit of measure
    return given


def is_about_commitment(header: Header) -> bool:
    """Whether or not it is understood."""
    if operation_of(header):
        return True
    name = words(header.text[:_LONGEST_HEADER])
    is_excused = header.role or _NO_PART_IN_COMMITMENT.search(name) or EMISSION.search(name)
    return bool(_ABOUT_COMMITMENT.search(name)) and not is_excused


def start_meaning(text: str) -> str:
    """What --columns would call this header if it is money for a start or a stop. Otherwise empty."""
    name = words(text)
    if re.search(r"\bshut", name):
        return "shutdown_cost"
    if not re.search(r"\bstart", name):
        return ""
    return next((f"{warmth}_start_cost" for warmth in ("hot", "cold") if warmth in name.split()), "startup_cost")


def _by_name(text: str) -> Operation | None:
    if text in _GENX_NAMES:
        return Operation(_GENX_NAMES[text])
    if re.search("[%¢]", text):
        return None
    name = key(re.sub("[$€£¥₹]", "usd", spelled(text)).replace("/", "per"))
    for short, full in _SHORT_FORMS.items():
        name = re.sub(f"^(?:{short})(?=$|k?usd|h$|hrs?$)", full, name)
    warmth = next((warmth for warmth in WARMTHS if warmth in name), "")
    name = name.replace(warmth, "", 1)
    for quantity, pattern in _PATTERNS:
        fits_warmth = not warmth or quantity in ("startup_cost", "start_heat", "start_h")
        if fits_warmth and (match := re.fullmatch(pattern, name)):
            return _with_measure(Operation(quantity, warmth), match.groupdict())
    return None


def _with_measure(operation: Operation, parts: dict[str, str | None]) -> Operation:
    heat = measure(parts.get("heat") or "")
    scale = heat.scale
    if parts.get("minutes"):
        scale /= 60
    if parts.get("thousands"):
        scale *= 1000
    if parts.get("size") == "kw":
        scale *= 1000
    return operation._replace(scale=scale, is_per_mw=bool(parts.get("size")), heat_base=heat.base)
