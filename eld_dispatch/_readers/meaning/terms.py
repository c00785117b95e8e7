"""The columns that are terms of the cost, each in heat or in money."""

import re
from dataclasses import replace

import numpy as np

from ..._model import Bools, listed
from ..cells import Column, is_empty, key, label
from .block_headers import BLOCK_RATES
from .headers import ALIAS, COST_TERMS, LOOSE_ALIAS, Headed, HeadedColumn, Header, name_and_unit, unit_in
from .hints import IGNORE, PER_KWH, columns_option, option_for
from .limits import in_format_units, share_scale
from .measures import Measure
from .reading import Reading, is_blank, typical, values_of, with_values
from .words import any_of, words

SLOPES = ("cost_linear", *BLOCK_RATES)  # a curve needs one of these
_DEAREST_FUEL = 20  # per MMBtu or GJ, in dollars or a like currency

_LEAST_RATE_PER_KWH = 1000  # a heat rate with no unit that is larger is in Btu, kJ or kcal per kWh
_HEAT_RATE = re.compile(r"heat ?rate|\b[ai]?hr\b")
_PER_OUTPUT = any_of("marginal|mc|srmc|offer|bid|price|var|variable")
_NO_LOAD = any_of("no ?load|nlc|idle|stand ?by|standing|fixed|base")
_BURNS_NOTHING = any_of(
    r"wind(?:farm|park)?|wnd|[a-z]*shore|solar|sun|[a-z]?pv\d*|rtpv|csp|photovoltaics?",
    "hydro(?:electric|power)?|water|wat|ror|run of river|tidal|geothermal",
)
_BURNS_FUEL = any_of("gas|ng|coal|lignite|oil|diesel|nuclear|bio(?:mass|gas)|waste|steam|cc|ct|gt|ccgt|ocgt")


def find_terms(reading: Reading) -> Headed:
    """For each term, the best column in heat and the best in money; and every block's rate."""
    terms = [pair for pair in reading.with_role(*BLOCK_RATES) if not is_blank(pair[1])]
    for role in (*COST_TERMS, "min_load_cost", "valve_amp"):
        rivals = [pair for pair in reading.with_role(role) if pair[0].rank < LOOSE_ALIAS or not is_blank(pair[1])]
        if role in SLOPES and any(header.is_by_option for header, _ in rivals):
            rivals = reading.leaders(rivals)
        for in_heat in (True, False):
            leaders = reading.leaders([pair for pair in rivals if pair[0].is_heat == in_heat])
            terms += one_or_summed(reading, leaders, role)
    return terms


def one_or_summed(reading: Reading, leaders: Headed, role: str) -> Headed:
    """Columns to which an option gives one role are added up. The result's scale is settled."""
    if not all(header.is_by_option for header, _ in leaders):
        reading.check_one(leaders, role)
        leaders = leaders[:1]
    if len(leaders) < 2:
        return leaders
    columns = [taken(reading, pair)[1] for pair in leaders]
    header = leaders[0][0]
    return [(header._replace(unit=header.unit._replace(scale=1.0)), summed(columns))]


def summed(columns: list[Column]) -> Column:
    """An empty cell beside a filled one counts as 0. A faulty one is kept, to be reported."""
    if len(columns) == 1:
        return columns[0]
    values = np.array([values_of(column) for column in columns])
    total = with_values(columns[0], np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0)))
    cells, source = list(total.cells), [columns[0]] * len(total.cells)
    for index, row in zip(*np.nonzero(np.isnan(values)), strict=True):
        if not is_empty(columns[index].cells[row]):
            cells[row], source[row] = columns[index].cells[row], columns[index]
    if all(column is columns[0] for column in source):
        return total
    return replace(total, cells=cells, place=lambda row: source[row].place(row), also_from=(total.place,))


def taken(reading: Reading, pair: HeadedColumn) -> HeadedColumn:
    """The column marked as used, and scaled to hours, MW, and whole money or measures of heat."""
    header, column = pair
    role, unit = header.role, header.unit
    if column.place in reading.uses:  # a letter, a formula or a sum, each of which has a note of its own
        return header, replace(column, scale=unit.scale)
    degree = {"min_load_cost": 0} | {term: power for power, term in enumerate(COST_TERMS)}
    if unit.kind in ("cost", "heat") and degree.get(role, unit.degree) != unit.degree:
        if not header.is_by_option:
            reading.refuse(pair, f"has a unit that does not fit {role}", {"take its numbers as they are": role})
        return header, reading.take(pair, role)
    if is_bare_heat_rate(header) and not header.is_by_option and per_kwh_suffix([pair]):
        _check_all_are_per_kwh(reading, pair)
        return header, reading.take(pair, f"{role}, per kWh", 1e-3)
    return header, in_format_units(reading, pair, role)


def is_named_hr(header: Header) -> bool:
    """A heat rate in a table of units, though an hour elsewhere."""
    return header.text.strip().casefold() == "hr"


def per_kwh_suffix(rates: Headed) -> str:
    """What a meaning must end with, for heat rates that have no unit and are too large to be per MWh."""
    without_unit = [column for header, column in rates if is_named_hr(header) or not unit_in(header.text).kind]
    are_large = any((values_of(column) > _LEAST_RATE_PER_KWH).any() for column in without_unit)
    return PER_KWH if are_large else ""


def _check_all_are_per_kwh(reading: Reading, pair: HeadedColumn) -> None:
    """A few large rates among small ones may be penalties, and a few small ones among large may be placeholders."""
    header, column = pair
    values = values_of(column)
    is_small = (values > 0) & (values <= _LEAST_RATE_PER_KWH)
    for _, prices in reading.with_role("fuel_price"):
        is_small &= values_of(prices) != 0  # the rate of a free fuel changes no cost
    if is_small.any():
        meaning = {"cost_linear": "heat_linear", "block_rate": "block_price"}.get(header.role, header.role)
        alike = dict.fromkeys(own.text for own, _ in reading.with_role(header.role) if is_bare_heat_rate(own))
        choices = {
            "take all as per MWh (MMBtu or GJ)": option_for(meaning, alike),
            "take all as per kWh (Btu or kJ)": option_for(meaning + PER_KWH, alike),
        }
        reading.refuse(pair, f"has no unit, and numbers both under and over {_LEAST_RATE_PER_KWH:,}", choices)


def is_named_per_output(header: Header) -> bool:
    return bool(_PER_OUTPUT.search(words(header.text)))


def are_in_money(terms: Headed) -> bool:
    says_so = any(header.unit.kind == "cost" or is_named_per_output(header) for header, _ in terms)
    return says_so and not any(header.is_heat for header, _ in terms)


def takes_a_price(reading: Reading) -> bool:
    """Whether there is a curve that no fuel price multiplies yet."""
    slopes = reading.with_role(*SLOPES)
    is_priced = "fuel_price" in reading.fields or any(header.is_heat for header, _ in slopes)
    return reading.lacks_price or (bool(slopes) and not is_priced)


def is_bare_heat_rate(header: Header) -> bool:
    return header.role in SLOPES and not header.unit.kind and bool(_HEAT_RATE.search(words(header.text)))


def with_fuel_cost_as_price(reading: Reading) -> None:
    """With no unit, "fuel cost" is the fuel's price, unless it is the only cost and too dear for that."""
    slopes = reading.with_role(*SLOPES)
    for pair in slopes:
        header, column = pair
        if header.is_by_option or header.unit.kind not in ("", "money"):
            continue
        if not re.fullmatch("fuelcosts?", key(name_and_unit(header.text)[0])):
            continue
        is_dear = typical(values_of(column)) > _DEAREST_FUEL
        if len(slopes) == 1 and (is_dear or reading.with_role("efficiency", "cost_quad")):
            continue
        if is_dear and not reading.with_role("cost_quad"):
            choices = {"multiply the heat rate by it": "fuel_price", "take it as the cost per MWh": "cost_linear"}
            reading.refuse(pair, "could be per measure of heat or per MWh", choices)
        reading.give_role(pair, header._replace(role="fuel_price"))
        reading.guess("a fuel cost with no unit is taken as the price of the fuel", pair)


def with_efficiency_as_heat_rate(reading: Reading) -> None:
    """An efficiency is a heat rate in MWh of fuel. Money per MWh beside either may then be the fuel's price."""
    slopes = reading.with_role(*SLOPES)
    has_heat_rate = any(header.is_heat for header, _ in slopes)
    efficiency = None if has_heat_rate else reading.best("efficiency")
    if not (efficiency or has_heat_rate):
        return
    for pair in slopes:
        header, name = pair[0], key(pair[0].text)
        if header.is_heat or header.is_by_option or header.role != "cost_linear":
            continue
        if "fuelprice" in name:
            reading.give_role(pair, header._replace(role="fuel_price", rank=ALIAS))
        elif "fuel" in name and efficiency:
            choices = {
                "divide it by the efficiency": "fuel_price",
                "take it as it is": columns_option((header.text, "cost_linear"), (efficiency[0].text, IGNORE)),
            }
            reading.refuse(pair, "could be per MWh of fuel or of output", choices)
    if efficiency and not reading.with_role(*SLOPES):
        in_percent = efficiency[0]._replace(unit=Measure("relative", base="%"))  # as any number over 1 must be
        scale = share_scale((in_percent, efficiency[1]))
        shares = values_of(efficiency[1]) * scale
        rates = np.divide(1, shares, out=np.full(len(shares), np.nan), where=(shares > 0) & (shares <= 1))
        reading.findings.problems += [
            f"{efficiency[1].place(row)}: an efficiency must be above 0 and at most 1, or 100%"
            for row in np.flatnonzero(np.isnan(rates) & np.isfinite(shares)).tolist()[:1]
        ]
        reading.take(efficiency, "1 / heat rate", scale, "efficiency")
        heat_rate = Header(efficiency[0].text, "cost_linear", ALIAS, unit=Measure("heat", degree=1, base="watt"))
        reading.columns.append((heat_rate, with_values(efficiency[1], rates)))
    else:
        reading.excuse(*reading.with_role("efficiency"))


def with_free_units_at_zero(reading: Reading, terms: Headed, has_free_fuel: Bools) -> Headed:
    """Wind, sun and water are often given no cost at all. For any other unit an empty cost stays an error."""
    slopes = [column for header, column in terms if header.role in SLOPES]
    free = [
        row
        for row in range(reading.row_count)
        if slopes and all(is_empty(column.cells[row]) for column in slopes)
        if has_free_fuel[row] or burns_nothing(reading, row)
    ]
    if not free:
        return terms
    places = listed(slopes[0].address(row) for row in free)
    reading.findings.notes.append(f"Units that burn nothing are given no cost curve ({places}), so theirs is 0.")
    reading.guess("its empty cells are taken as 0, for units that seem to burn nothing", *terms)
    return [(header, _with_zeros(column, free)) for header, column in terms]


def with_blank_no_load_at_zero(reading: Reading, terms: Headed) -> Headed:
    """A no-load cost is left empty where there is none. An empty coefficient stays an error."""
    filled = []
    for header, column in terms:
        blank = [row for row, cell in enumerate(column.cells) if is_empty(cell)]
        if blank and header.role == "cost_const" and _NO_LOAD.search(words(header.text)):
            places = listed(column.address(row) for row in blank)
            reading.findings.notes.append(f"{header.text!r} is empty in {places}, and is taken as 0 there.")
            reading.guess("its empty cells are taken as 0", (header, column))
            filled.append((header, _with_zeros(column, blank)))
        else:
            filled.append((header, column))
    return filled


def burns_nothing(reading: Reading, row: int) -> bool:
    texts = [label(column.cells[row]) for _, column in reading.columns if isinstance(column.cells[row], str)]
    described = " ".join(map(words, texts))
    return bool(_BURNS_NOTHING.search(described)) and not _BURNS_FUEL.search(described)


def _with_zeros(column: Column, rows: list[int]) -> Column:
    cells = list(column.cells)
    for row in rows:
        if is_empty(cells[row]):
            cells[row] = 0.0
    return replace(column, cells=cells)
