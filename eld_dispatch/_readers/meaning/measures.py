"""Units of measure in a header."""

import re
import unicodedata
from typing import NamedTuple

_WATTS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}
_MONEY = (
    r"(?:us|nz|hk|[acrs])?\$|[€£¥₹₦₩₽₺₱]|usd|eur|euros?|gbp|cad|aud|chf|php|zar|pkr|tk|rs\.?|inr|rp|idr|yuan|rmb|cny"
    "|tl|r|dollars?|mu|cu"
)
_AMOUNTS = (  # kind, base, spellings and their scale
    ("cost", "", {_MONEY: 1.0, rf"k(?:{_MONEY})": 1e3, r"(?:us)?¢|c|p|ct|cents?": 0.01}),
    ("heat", "btu", {"m?mbtu": 1.0, "kbtu": 1e-3, "btu": 1e-6}),
    ("heat", "joule", {"gj": 1.0, "mj": 1e-3, "kj": 1e-6}),
    ("heat", "calorie", {"gcal|mkcal": 1.0, "mcal": 1e-3, "kcal": 1e-6}),
    ("emission", "mass", {r"(?:lbs?|kg|g|t|tons?|tonnes?)(?:co2|nox|so2)?": 1.0}),
    ("frequency", "", {"rad|1|": 1.0}),
)
_OTHER = re.compile(r"[kmg]?var|[kmg]wh|h|hrs?|hours?|min|minutes?|s|kv|v|hz|deg")
_RELATIVE = re.compile(r"(?:%|p\.?u\.?|percent)(?:/\w+|of\w+)?")
_PER_WATT = re.compile(r"/(?:h(?:rs?|our)?/?)?([kmg]?w)(h(?:rs?|our)?)?(2?)/?(?:h(?:rs?|our)?)?")
_PER_HOUR = re.compile(r"(?:/h(?:rs?|our)?)?")


class Measure(NamedTuple):
    kind: str = ""  # power, ramp, cost, money, heat, emission, frequency, fuel price, relative, other, unknown
    degree: int = 0  # the power of MW that divides it
    scale: float = 1.0
    base: str = ""  # the measure of fuel, in a heat rate or a fuel price


def measure(text: str) -> Measure:
    unit = re.sub(r"[\s_]per[\s_]", "/", unicodedata.normalize("NFKC", text).casefold())
    unit = re.sub(r"^\W*in\s|[\s()\[\]^*·_{}-]|(?<=[w2])\.(?=h)|(?<=min)\.", "", unit)
    unit = re.sub(r"(k|m|g)(?:ilo|ega|iga)watts?", r"\1w", unit)
    if power := re.fullmatch(r"([kmg]?)(?:w(?:el?|net|gross|/period)?|va)", unit):
        return Measure("power", scale=_WATTS[f"{power[1]}w"])
    if rate := re.fullmatch(r"([kmg]?w)/([1-9]\d?)?(h(?:rs?|our)?|min(?:utes?)?)", unit):
        return Measure("ramp", scale=_WATTS[rate[1]] * (60 if rate[3].startswith("min") else 1) / int(rate[2] or 1))
    if _OTHER.fullmatch(unit) or _RELATIVE.fullmatch(unit):
        return Measure("other" if _OTHER.fullmatch(unit) else "relative")
    numerator, slash, rest = unit.partition("/")
    amount = _amount(numerator)
    if amount.kind == "cost" and not rest:
        return Measure("money", scale=amount.scale) if len(numerator) > 1 or not numerator.isalpha() else Measure()
    if amount.kind == "cost" and (fuel := _amount(rest)).base:
        return Measure("fuel price", scale=amount.scale / fuel.scale, base=fuel.base)
    if amount.kind and (per := _PER_WATT.fullmatch(slash + rest)):
        degree = 2 if per[3] else 1
        return amount._replace(degree=degree, scale=amount.scale / _WATTS[per[1]] ** degree)
    return amount if amount.kind != "frequency" and _PER_HOUR.fullmatch(slash + rest) else Measure()


def _amount(text: str) -> Measure:
    for kind, base, spellings in _AMOUNTS:
        for pattern, scale in spellings.items():
            if re.fullmatch(pattern, text):
                return Measure(kind, scale=scale, base=base)
    return Measure()
