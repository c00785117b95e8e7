"""Units of measure in a header."""

import re
import unicodedata
from typing import NamedTuple

_WATTS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}
_MONEY = r"us\$|[ar]?\$|€|£|¥|₹|usd|eur|euros?|gbp|rs\.?|inr|rp|idr|yuan|rmb|cny|tl|r|dollars?|mu|cu"
_AMOUNTS = {
    "cost": {_MONEY: 1.0, rf"k(?:{_MONEY})": 1e3, r"¢|ct|cents?": 0.01},
    "heat": {r"m?mbtu|gj|gcal|mkcal|mwh?t(?:h)?": 1.0, "kbtu|mj|mcal": 1e-3, "btu|kj|kcal": 1e-6},
    "emission": {r"(?:lbs?|kg|g|t|tons?|tonnes?)(?:co2|nox|so2)?": 1.0},
    "frequency": {"rad|1|": 1.0},
}
_OTHER = re.compile(r"[kmg]?var|[kmg]wh|h|hrs?|hours?|min|minutes?|s|kv|v|hz|deg")
_RELATIVE = re.compile(r"(?:%|p\.?u\.?|percent)(?:/\w+|of\w+)?")
_PER_WATT = re.compile(r"/(?:h(?:rs?|our)?/?)?([kmg]?w)(h(?:rs?|our)?)?(2?)/?(?:h(?:rs?|our)?)?")
_PER_HOUR = re.compile(r"(?:/h(?:rs?|our)?)?")


class Measure(NamedTuple):
    kind: str = ""  # power, ramp, cost, money, heat, emission, frequency, fuel price, relative, other, or empty
    degree: int = 0  # the power of MW that divides it
    scale: float = 1.0


def measure(text: str) -> Measure:
    unit = unicodedata.normalize("NFKC", text).casefold()
    unit = re.sub(r"[\s_]per[\s_]", "/", unit)
    unit = re.sub(r"[\s()\[\]^*·_{}-]|(?<=[w2])\.(?=h)", "", unit)
    if unit in _WATTS or unit in ("mwe", "mva"):
        return Measure("power", scale=_WATTS.get(unit, 1.0))
    if rate := re.fullmatch(r"([kmg]?w)/(h(?:rs?|our)?|min(?:ute)?|period)", unit):
        kind = "power" if rate[2] == "period" else "ramp"
        return Measure(kind, scale=_WATTS[rate[1]] * (60 if rate[2].startswith("min") else 1))
    if _OTHER.fullmatch(unit) or _RELATIVE.fullmatch(unit):
        return Measure("other" if _OTHER.fullmatch(unit) else "relative")
    amount, slash, rest = unit.partition("/")
    kind, scale = _amount(amount)
    if kind == "cost" and rest and (fuel := _amount(rest))[0] in ("heat", "emission"):
        return Measure("fuel price", scale=scale / fuel[1])
    if kind == "cost" and not rest:
        return Measure("money", scale=scale)  # which says nothing of the term
    if kind and (per := _PER_WATT.fullmatch(slash + rest)):
        degree = 2 if per[3] else 1
        return Measure(kind, degree, scale / _WATTS[per[1]] ** degree)
    return Measure(kind, 0, scale) if kind not in ("", "frequency") and _PER_HOUR.fullmatch(slash + rest) else Measure()


def _amount(text: str) -> tuple[str, float]:
    for kind, spellings in _AMOUNTS.items():
        for pattern, scale in spellings.items():
            if re.fullmatch(pattern, text):
                return kind, scale
    return "", 1.0
