"""Units of measure in a header."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

Kind = Literal[
    "",  # no unit is given
    "power",
    "ramp",
    "relative",  # a share of capacity
    "relative ramp",
    "money",
    "cost",  # money per hour, per MWh or per MW²h
    "heat",
    "emission",
    "frequency",
    "fuel price",
    "other",  # known, and nothing that a case holds
    "unknown",
]


class Measure(NamedTuple):
    kind: Kind = ""
    degree: int = 0  # the power of MW that divides it
    scale: float = 1.0  # to MW, hours, whole money and the base
    base: str = ""  # the measure of fuel, in a heat rate or a fuel price; "%" for a share in hundredths


GIGAJOULES = {"btu": 1.055056, "joule": 1.0, "calorie": 4.1868, "watt": 3.6}  # in one MMBtu, GJ, Gcal and MWh

_MEGAWATTS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}
_MONEY = (
    r"(?:us|nz|hk|[acrs])?\$|[€£¥₹₦₩₽₺₱]|usd|eur|euros?|gbp|cad|aud|chf|php|zar|pkr|tk|rs\.?|inr|rp|idr|yuan|rmb|cny"
    "|tl|r|dollars?|mu|cu"
)
_AMOUNTS = {
    _MONEY: Measure("cost"),
    rf"k(?:{_MONEY})": Measure("cost", scale=1e3),
    r"(?:us)?¢|c|p|ct|cents?": Measure("cost", scale=0.01),
    "mills?": Measure("cost", scale=1e-3),
    "m?mbtu|dth": Measure("heat", base="btu"),
    "therms?": Measure("heat", scale=0.1, base="btu"),
    "kbtu": Measure("heat", scale=1e-3, base="btu"),
    "btu": Measure("heat", scale=1e-6, base="btu"),
    "gj": Measure("heat", base="joule"),
    "mj": Measure("heat", scale=1e-3, base="joule"),
    "kj": Measure("heat", scale=1e-6, base="joule"),
    "gcal|mkcal": Measure("heat", base="calorie"),
    "mcal": Measure("heat", scale=1e-3, base="calorie"),
    "kcal": Measure("heat", scale=1e-6, base="calorie"),
    "mwh,?(?:th|t|thermal|fuel)": Measure("heat", base="watt"),
    "kwh,?(?:th|t|thermal|fuel)": Measure("heat", scale=1e-3, base="watt"),
    r"(?:lbs?|kg|g|t|tons?|tonnes?)(?:co2|nox|so2)?": Measure("emission", base="mass"),
    "rad|1|": Measure("frequency"),
}
_ANY_AMOUNT = re.compile("|".join(f"({spellings})" for spellings in _AMOUNTS))
_HOUR = "h(?:rs?|our)?"
_TIME = rf"(?P<count>[1-9]\d?)?(?:{_HOUR}|(?P<minutes>min(?:utes?)?))"
_POWER = re.compile(r"([kmg]?)(?:w(?:el?|net|gross|/period)?|va)")
_RAMP = re.compile(rf"(?P<power>[kmg]?w)/{_TIME}")
_SHARE = re.compile(
    rf"(?:(?P<percent>%|percent(?:age)?|pct)|p\.?u\.?|frac(?:tion)?|share)(?:(?:of)?(?:p?max|cap|p?nom|rat|name|inst)[a-z]*)?(?P<rate>/{_TIME})?"
)
_OTHER = re.compile(rf"[kmg]?var|[kmg]wh|{_HOUR}|hours|min|minutes?|s|kv|v|hz|deg|.*/[kmg]w/?(?:yr|year|a|mo|month)")
_PER_WATT = re.compile(rf"/(?:{_HOUR}/?)?(?P<power>[kmg]?w)(?:{_HOUR})?(?:el?)?(?P<squared>2?)/?(?:{_HOUR})?")
_PER_HOUR = re.compile(rf"(?:/{_HOUR})?")
# Words in a unit that change no number: "2024 $/MWh", "GJ/MWh sent out".
_QUALIFIER = re.compile(r"\b(?:real\s*)?20[1-9]\d\s*(?=[$€£]|usd|eur|gbp)|(?<=wh)[\s,]+(?:hhv|sent.?out|net)\b")
_SLASH_AS_UNDERSCORE = re.compile(r"^(usd|eur|gbp|m?m?btu|gj|kj|kcal)_(?=[km]wh$|mmbtu$|gj$|hr?$)")


@lru_cache(maxsize=4096)
def measure(text: str) -> Measure:
    unit = _plain(text)
    if power := _POWER.fullmatch(unit):
        return Measure("power", scale=_MEGAWATTS[f"{power[1]}w"])
    if ramp := _RAMP.fullmatch(unit):
        return Measure("ramp", scale=_MEGAWATTS[ramp["power"]] * _times_per_hour(ramp))
    if share := _SHARE.fullmatch(unit):
        base = "%" if share["percent"] else ""
        if share["rate"]:
            return Measure("relative ramp", scale=_times_per_hour(share), base=base)
        return Measure("relative", base=base)
    if _OTHER.fullmatch(unit):
        return Measure("other")
    return _ratio(unit)


def _plain(text: str) -> str:
    """Lower case, with "per" as a slash and without spaces or brackets."""
    unit = _QUALIFIER.sub("", unicodedata.normalize("NFKC", text).casefold())
    unit = re.sub(r"(?:^|[\s_])per[\s_]", "/", _SLASH_AS_UNDERSCORE.sub(r"\1/", unit))
    unit = re.sub(r"^\W*in\s|[\s()\[\]^*·_{}-]|(?<=[w2])\.(?=h)|(?<=min)\.", "", unit)
    return re.sub(r"(k|m|g)(?:ilo|ega|iga)watts?", r"\1w", unit)


def _times_per_hour(rate: re.Match[str]) -> float:
    return (60 if rate["minutes"] else 1) / int(rate["count"] or 1)


def _ratio(unit: str) -> Measure:
    """An amount, alone or per hour, per MW or per measure of fuel."""
    numerator, slash, denominator = unit.partition("/")
    amount = _amount(numerator)
    if amount.kind == "cost" and not denominator:
        is_only_a_letter = len(numerator) == 1 and numerator.isalpha()
        return Measure() if is_only_a_letter else Measure("money", scale=amount.scale)
    fuel = _amount(denominator)
    if amount.kind == "cost" and fuel.base:
        return Measure("fuel price", scale=amount.scale / fuel.scale, base=fuel.base)
    if amount.kind == "frequency" and fuel.kind == "heat":  # "price per MMBtu"
        return Measure("fuel price", scale=1 / fuel.scale, base=fuel.base)
    per_watt = _PER_WATT.fullmatch(slash + denominator)
    if amount.kind and per_watt:
        degree = 2 if per_watt["squared"] else 1
        return amount._replace(degree=degree, scale=amount.scale / _MEGAWATTS[per_watt["power"]] ** degree)
    if amount.kind != "frequency" and _PER_HOUR.fullmatch(slash + denominator):
        return amount
    return Measure()


def _amount(text: str) -> Measure:
    match = _ANY_AMOUNT.fullmatch(text)
    return list(_AMOUNTS.values())[match.lastindex - 1] if match and match.lastindex else Measure()


def price_factor(price: Measure, heat_base: str) -> float | None:
    """What turns a fuel price into money per this measure of heat. None if the two cannot be compared."""
    if price.kind == "cost" and price.degree == 1:  # per MWh of fuel
        price = price._replace(base="watt")
    if not price.base or not heat_base or price.base == heat_base:
        return price.scale
    if price.base not in GIGAJOULES or heat_base not in GIGAJOULES:
        return None
    return price.scale * GIGAJOULES[heat_base] / GIGAJOULES[price.base]
