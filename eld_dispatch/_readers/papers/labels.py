"""What the labels of a paper's table mean: units, claimed figures, and the headers of its columns."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

from ..._components import Heat
from ..._model import System
from ..._model.claims import Figure
from ..cells import Cell, key, label, number
from ..meaning.naming import numbering

_BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]")
_MEASURE = re.compile(
    r"(?i)\s*(?:[(\[]\s*(?:in )?(?:[kmg]w(?:th|e)?|p\.?u\.?)\s*[)\]]|(?:[,/]| in| )\s*[kmg]w(?:th|e)?)$"
)
_NUMBERED_UNIT = re.compile(
    r"(?:(?:power)?outputof)?(|p|pg|pgen|po|g|gen|generator|u|unit|unitno|no|punit|tg|x)(\d{1,5})(?:power)?(?:output)?"
)
_NUMBERED_HEAT = re.compile(r"(?:h|q|heat)(\d{1,5})")
_LIKE_A_UNIT = re.compile(
    r"[a-z]{0,9}\d+[a-z]?|.*(?:wind|solar|pv|hydro|heat|tie|boiler|batter|storage|unserved|shed).*"
)
_UNIT_HEADER = re.compile(
    r"(?:(?:generat\w+|gen|thermal)?units?|generators?|gen|no|sno|slno|srno)(?:no|number|index|id|name)?"
)
_OUTPUT_WORDS = (
    "unit|units|power|outputs?|generation|generated|dispatch|optimal|real|active|pgi?|pi?|mw|kw|in|of|values?"
)
_NAMES_NO_METHOD = re.compile(rf"(?!optimal$)(?:{_OUTPUT_WORDS}|heat|mwth|methods?|algorithms?|techniques?)*")
_CITATION = re.compile(r"\[\d")
_BESIDE_OUTPUTS = re.compile(
    r"(?:p|pg|pi|pgi)?(?:min|max)(?:imum)?|(?:lower|upper)(?:limit|bound)|f|ft|.*fuels?(?:types?|no|used)?"
    r"|(?:fuel|generation|unit)?costs?|emissions?|poz|(?:prohibited)?zones?|bus(?:no)?|area"
)
_PERIOD = re.compile(
    r"(?:t|h|hr|hour|period|interval|time|pd|demand|load)?\d+(?:h|mw|am|pm)?|hours?|hr|periods?|t|time|date|day"
)
_STATISTIC = re.compile(
    r"mean|av(?:era)?ge?|worst|max|median|std|^sd|deviation|variance|time|cpu|iteration|evaluation|^n?fes?$|rank"
    r"|saving|error|mismatch|violation|balance|lambda|incremental|differen|success|^ref|^year"
    r"|(?:total|sum|σ)(?:of)?(?:heat|h$)"  # the heat balance is a rule, and is checked as one
)
_PART_OF_COST = re.compile(
    r"losscost|costof(?:the)?loss|transmissioncost|(?:area|unit|generator)\d|boiler|chp|cogen|heatonly|poweronly"
    r"|heatcost|costofheat$|tieline|tiecost"
)
_IN_PERCENT = re.compile(r"%|percent", re.IGNORECASE)

RowMeaning = Figure | Literal["demand", "heat load", "objective", "statistic"]

_FIGURES: dict[RowMeaning, re.Pattern[str]] = {
    "heat load": re.compile(r"(?:total)?heat(?:demand|load)|hd"),
    "objective": re.compile(
        r"(?:best|min(?:imum)?|total|optimal)*(?:obj(?:ective)?|fitness|optimum|solution)(?:function|value)*"
        r"|of|totalprice"
    ),
    "emission": re.compile(r"(?!.*cost).*emission.*|e|et|nox"),
    "fuel_cost": re.compile(r".*fuelcost.*|t?fc"),
    "cost": re.compile(
        r"(?!.*(?:emission|start|wind|solar|reserve|penalty)).*cost.*|t?g?c|ct|ft?|ftotal|best|min(?:imum)?"
    ),
    "loss_mw": re.compile(r"(?!.*(?:demand|load|generat|output)).*loss.*|pl|tl"),
    "demand": re.compile(r"(?:total|power|system|load)*(?:demand|load|pd)"),
    "generation_mw": re.compile(
        rf"(?=.*(?:total|sum|σ))(?:total|sum|σ|gen|{_OUTPUT_WORDS})+|t?pt?|tg|pg|generation|poweroutput"
    ),
}
_POWER_OF_TEN = re.compile(r"[x×*] ?10\^?\{?(\d)\b|\b10\^\{?(\d)\b|\b1e\+?0?(\d)\b")
_SCALES = {r"\bkw": 1e-3, r"\bgw": 1e3, r"\bk\$|\bthousand": 1e3, r"\bm\$|\bmillion": 1e6}


class UnitLabels:
    """A unit goes by its name, or by its number: that in its name if all have one, and else its place in the case.

    The heat of cogeneration units and boilers counts as further outputs, after those of all units.
    """

    def __init__(self, system: System, texts: Iterable[str] = ()) -> None:
        self._heat = heat = Heat.of(system)
        self.unit_count = count = len(system.units.names)
        self.names = (*system.units.names, *(f"{name} heat" for name in heat.names))
        self._by_name = {f"p{key(name)}": unit for unit, name in enumerate(system.units.names) if heat.names}
        self._by_name |= {name.casefold(): unit for name, unit in system.units.positions.items()}
        self._by_name |= system.units.positions
        _, own_numbers = numbering(list(system.units.names))
        self.go_by_place = not own_numbers
        numbers = own_numbers or list(range(1, count + 1))
        self._by_number = {own: unit for unit, own in enumerate(numbers)}

        # Most papers give a unit's heat the number of its power, and count the boilers on. Some start again at H1.
        boiler_numbers = [max(numbers) + 1 + boiler for boiler in range(len(heat.boiler))]
        self._by_number |= {own: count + len(heat.unit) + boiler for boiler, own in enumerate(boiler_numbers)}
        heat_numbers = [numbers[unit] for unit in heat.unit] + boiler_numbers
        if heat.names and any(_bare_key(text) == "h1" for text in texts):
            heat_numbers = list(range(1, len(heat.names) + 1))
        self._by_heat_number = {own: count + source for source, own in enumerate(heat_numbers)}

    def named(self, cell: Cell) -> int | None:
        text = label(cell)
        bare = _MEASURE.sub("", text)
        if source := self._heat.source_headed(bare):
            return self.unit_count + self._heat.names.index(source)
        if self._heat.names and "mwth" in key(text):  # "C1 (MWth)" is no power
            source = self._heat.source_headed(text)
            return self.unit_count + self._heat.names.index(source) if source else None
        return next((self._by_name[own] for own in (text, bare, bare.casefold()) if own in self._by_name), None)

    def find(self, cell: Cell) -> int | None:
        if (unit := self.named(cell)) is not None:
            return unit
        if number(cell) is not None and not label(cell).removesuffix(".").isdecimal():
            return None
        if of_heat := _NUMBERED_HEAT.fullmatch(_bare_key(cell)):
            return self._by_heat_number.get(int(of_heat[1]))
        numbered = _NUMBERED_UNIT.fullmatch(_bare_key(cell))
        if not numbered or "mwth" in key(cell):
            return None
        unit = self._by_number.get(int(numbered[2]))
        is_power_of_boiler = numbered[1].startswith("p") and self.is_heat(unit)
        return None if is_power_of_boiler else unit

    @property
    def has_heat(self) -> bool:
        return bool(self._heat.names)

    def is_heat(self, unit: int | None) -> bool:
        return unit is not None and unit >= self.unit_count

    def heat_of(self, unit: int) -> int | None:
        """The place of its heat among the outputs. None if it makes only power."""
        if self.is_heat(unit):
            return unit
        cogenerating = self._heat.unit.tolist()
        return self.unit_count + cogenerating.index(unit) if unit in cogenerating else None


def _bare_key(cell: Cell) -> str:
    return key(_MEASURE.sub("", label(cell)))


def words(cell: Cell) -> str:
    """Without its unit of measure, spacing or punctuation."""
    text = _BRACKETS.sub("", label(cell).replace("∑", "Σ"))
    return key(re.sub(r"(?i)[,/ ] ?(?:in )?(?:[kmg]w|[km]?\$.*|(?:rs|usd|tons?|lbs?|kg)/.*)$", "", text))


def figure_of(cell: Cell) -> RowMeaning | None:
    """A statistic, such as the mean cost or the time, says nothing of the dispatch that is printed."""
    if _STATISTIC.search(text := words(cell)):
        return "statistic"
    is_part_of_cost = "cost" in text and _PART_OF_COST.search(text)
    if is_part_of_cost or _IN_PERCENT.search(label(cell)) or is_per_unit(cell):
        return None
    if "$" in label(cell) and text in ("total", "sum"):
        return "cost"
    if "$" in label(cell) and text in ("", "h", "hr"):
        return "objective"
    return next((figure for figure, pattern in _FIGURES.items() if pattern.fullmatch(text)), None)


def scale_of(cell: Cell) -> float:
    """To MW and whole money, from a label such as "P1 (kW)" or "Cost (×10^5 $/h)"."""
    text = unicodedata.normalize("NFKC", label(cell)).casefold()
    power = _POWER_OF_TEN.search(text)
    factor = next((scale for pattern, scale in _SCALES.items() if re.search(pattern, text)), 1.0)
    return factor * 10.0 ** int("".join(power.groups(""))) if power else factor


def is_numbered_heat(cell: Cell) -> bool:
    return bool(_NUMBERED_HEAT.fullmatch(_bare_key(cell)))


def is_per_unit(cell: Cell) -> bool:
    return bool(re.search(r"(?i)[(\[, ]p\.?u\.?[)\]]?$", label(cell)))


def is_like_a_unit(cell: Cell) -> bool:
    """Such as P41, H14 or Wind: to leave it out would change the dispatch."""
    return bool(_LIKE_A_UNIT.fullmatch(words(cell))) and "cost" not in words(cell)


def heads_units(cell: Cell) -> bool:
    return bool(_UNIT_HEADER.fullmatch(words(cell)))


def names_no_method(cell: Cell) -> bool:
    return bool(_NAMES_NO_METHOD.fullmatch(words(cell))) and not _CITATION.search(label(cell))


def is_output_header(cell: Cell) -> bool:
    return bool(words(cell)) and names_no_method(cell) and not heads_units(cell)


def is_beside_outputs(cell: Cell) -> bool:
    """The header of a column of the units' limits, fuels or costs."""
    return bool(_BESIDE_OUTPUTS.fullmatch(words(cell)))


def is_bare_total(cell: Cell) -> bool:
    """It does not say of what."""
    return key(cell) in ("total", "sum")


def is_sum_of_units(cell: Cell) -> bool:
    """The header of a column of the units' costs or emissions."""
    return words(cell).endswith(("cost", "emission"))


def is_period(cell: Cell) -> bool:
    return bool(_PERIOD.fullmatch(words(cell)))
