"""The one place where a cost is put together: heat × fuel price + money terms."""

import re
from dataclasses import replace

import numpy as np

from ..._components.registry import TABLES
from ..._model import Floats, listed
from ..cells import Column, Unreadable, is_empty, key, numbers
from .block_headers import BLOCK_RATES
from .fuel_prices import FuelPrices
from .headers import BY_UNIT, COST_TERMS, LOOSE_ALIAS, OWN_NAME, Headed, HeadedColumn, Header, name_and_unit
from .hints import IGNORE, option_for
from .limits import plain_fields
from .measures import GIGAJOULES, price_factor
from .reading import HeatPrice, Reading, has_amounts, is_blank, times, values_of
from .terms import (
    SLOPES,
    are_in_money,
    find_terms,
    is_bare_heat_rate,
    is_named_per_output,
    one_or_summed,
    summed,
    taken,
    with_blank_no_load_at_zero,
    with_efficiency_as_heat_rate,
    with_free_units_at_zero,
    with_fuel_cost_as_price,
)
from .words import MONEY, any_of, words

_WHOLE_COST = any_of("marginal|mc|srmc|total|var|offer|bid|price|variable|dispatch")  # which may hold the O&M already
_BY_NAME_PER_OUTPUT = any_of("marginal|mc|srmc|offer|bid|dispatch|incremental|total variable")
_COST_OF_OUTPUT = re.compile(r"(?:(?:unit|energy|production|generation|running) )?cost(?: per)?")
_AGREES_WITHIN = 0.01  # of a cost per MWh, as it may be rounded


def add_cost(reading: Reading, outside_prices: FuelPrices, is_by_range: bool) -> Headed:
    """Add the cost's fields, and return the rates of any blocks, in the same measure as the curve's terms.

    `is_by_range` says that a unit has several rows, each with a fuel price of its own.
    """
    fields = reading.fields
    with_fuel_cost_as_price(reading)
    with_efficiency_as_heat_rate(reading)
    terms = [taken(reading, pair) for pair in find_terms(reading)]
    terms, heat_base = _in_one_measure_of_heat(terms)
    price = _fuel_price(reading, terms, heat_base, outside_prices)
    om = _operation_and_maintenance(reading)
    if price and not outside_prices.by_period and (base := heat_base or price[0].unit.base) in GIGAJOULES:
        reading.heat_price = HeatPrice(price[1], base)
    if _has_slope(_heat(terms)) and _has_slope(_not_heat(terms)):
        terms, om = _in_money_alone(reading, terms, price, om)
        price = None
    elif om:
        _check_om_is_extra(reading, terms, om)
    free_fuel = values_of(price[1]) == 0 if price else np.zeros(reading.row_count, bool)
    terms = with_blank_no_load_at_zero(reading, with_free_units_at_zero(reading, terms, free_fuel))
    if om:
        fields["cost_om"] = om[1]
    fields |= plain_fields(reading, "valve_freq")
    if outside_prices.by_period:
        _check_prices_may_vary(reading, terms, price, is_by_range)
    elif price is None:
        _check_heat_needs_no_price(reading, terms)
    if price:
        burnt, paid = _burnt_and_paid(reading, terms, price)
        prices = _where_needed(price, burnt)
        if (paid or is_by_range) and not outside_prices.by_period:  # one factor cannot stand for the whole curve
            factors = numbers(prices, TABLES["units"]["fuel_price"], lambda _: "a unit", reading.findings)
            terms = paid + [(header, times(column, factors)) for header, column in burnt]
        else:
            fields["fuel_price"] = prices
    for role in dict.fromkeys(header.role for header, _ in terms if header.role not in BLOCK_RATES):
        fields[role] = summed([column for header, column in terms if header.role == role])
    return [pair for pair in terms if pair[0].role in BLOCK_RATES]


def _check_prices_may_vary(reading: Reading, terms: Headed, price: HeadedColumn | None, is_by_range: bool) -> None:
    """A price by period multiplies a unit's whole curve, so no part of that may be money already."""
    if price and is_by_range:
        reading.refuse(price, "goes by fuel range, and prices by period by unit", {"use only those": IGNORE})
    if not _heat(terms):
        is_as_the_format = all(_follows_the_format(header) and not header.unit.kind for header, _ in terms)
        reading.takes_prices_by_period = price is not None or is_as_the_format
        return
    reading.takes_prices_by_period = True
    reading.needs_prices_by_period = price is None
    for pair in _not_heat(terms):
        if _is_money(pair[0]) and has_amounts(pair[1]):
            reading.refuse(pair, "is money, which fuel prices by period would multiply", {"drop it": IGNORE})
    if price and price[1].scale != 1:
        reading.refuse(
            price,
            "is in another measure than the heat, as the prices by period may be; convert both",
            {"use only those": IGNORE},
        )


def _heat(terms: Headed) -> Headed:
    return [pair for pair in terms if pair[0].is_heat]


def _not_heat(terms: Headed) -> Headed:
    return [pair for pair in terms if not pair[0].is_heat]


def _has_slope(terms: Headed) -> bool:
    return any(header.role in SLOPES for header, _ in terms)


def _dropping(pairs: Headed) -> str:
    return option_for(IGNORE, dict.fromkeys(header.text for header, _ in pairs))


def _in_one_measure_of_heat(terms: Headed) -> tuple[Headed, str]:
    bases = [header.unit.base for header, _ in terms if header.unit.kind == "heat"]
    if not bases:
        return terms, ""
    converted = []
    for header, column in terms:
        factor = GIGAJOULES[header.unit.base] / GIGAJOULES[bases[0]] if header.unit.kind == "heat" else 1.0
        converted.append((header, replace(column, scale=column.scale * factor)))
    return converted, bases[0]


def _fuel_price(reading: Reading, terms: Headed, heat_base: str, outside: FuelPrices) -> HeadedColumn | None:
    """Per measure of the terms' heat: from the option, or a column, or a table of prices by fuel."""
    if outside.is_given and are_in_money(terms):
        reading.findings.notes.append("--fuel-prices is not used: the costs are in money.")
    elif given := outside.from_option(reading, heat_base):
        reading.excuse(*reading.with_role("fuel_price"))
        return given
    price = reading.best("fuel_price")
    if price and is_blank(price[1]):
        reading.take_silently(price[1])
    if price is None or is_blank(price[1]):
        return outside.from_sheets(reading, heat_base) if _heat(terms) and not outside.by_period else None
    header = price[0]
    factor = price_factor(header.unit, heat_base)
    has_bare_rate = any(is_bare_heat_rate(term) for term, _ in terms)
    is_not_per_heat = header.unit.base in ("mass", "watt") or header.unit.kind == "cost"
    is_doubtful = factor is None or header.unit.kind == "unknown" or (has_bare_rate and is_not_per_heat)
    if is_doubtful and not header.is_by_option:
        cause = "is in another measure than the heat, or in one that is not understood"
        reading.refuse(price, cause, {"multiply by its numbers as they are": "fuel_price"})
    elif not header.is_by_option and _prices_one_fuel_of_several(reading, price):
        reading.refuse(price, "is the price of one fuel, and the units burn several", {"use it for all": "fuel_price"})
    return header, reading.take(price, "fuel_price", factor or header.unit.scale)


def _prices_one_fuel_of_several(reading: Reading, price: HeadedColumn) -> bool:
    """As where one "Gas price" is filled down beside the coal units too."""
    prices = np.nan_to_num(values_of(price[1]))
    priced = np.flatnonzero(prices).tolist()
    fuels = {key(column.cells[row]) for _, column in reading.with_role("fuel")[:1] for row in priced} - {""}
    is_named = any(fuel in words(price[0].text).split() for fuel in fuels)
    return is_named and len(fuels) > 1 and len(set(prices[priced])) == 1


def _operation_and_maintenance(reading: Reading) -> HeadedColumn | None:
    rivals = [pair for pair in reading.with_role("cost_om") if pair[0].rank == OWN_NAME or not is_blank(pair[1])]
    # Such costs add up, so one that an option names passes over no other.
    by_option = [pair for pair in rivals if pair[0].is_by_option]
    by_name = reading.leaders([pair for pair in rivals if not pair[0].is_by_option])
    pairs = [taken(reading, pair) for pair in by_option + one_or_summed(reading, by_name, "cost_om")]
    return (pairs[0][0], summed([column for _, column in pairs])) if pairs else None


def _in_money_alone(
    reading: Reading, terms: Headed, price: HeadedColumn | None, om: HeadedColumn | None
) -> tuple[Headed, HeadedColumn | None]:
    """A cost in money wins over a bare heat rate. Over a priced one it wins only if the two agree."""
    heat, money = _heat(terms), _not_heat(terms)
    slope = next(pair for pair in money if pair[0].role in SLOPES)
    left_out = [*heat, price] if price else heat
    if price and not slope[0].is_by_option:
        fuel = sum(values_of(column) for header, column in heat if header.role == "cost_linear") * values_of(price[1])
        if om and _agree(values_of(slope[1]), fuel + np.nan_to_num(values_of(om[1]))):
            left_out, om = [*left_out, om], None
        elif not _agree(values_of(slope[1]), fuel):
            choices = {"use it instead": _dropping(heat + reading.with_role("fuel_price"))}
            if slope[0].role == "cost_linear":
                choices["add it to the cost of fuel"] = "cost_om"
            choices["drop it"] = _dropping([pair for pair in money if pair[0].role in SLOPES])
            reading.refuse(slope, "differs from heat rate × fuel price", choices)
    elif not _is_whole_cost(slope[0]):
        choices = {"take it as the whole cost": "cost_linear", "take it as the fuel's price": "fuel_price"}
        reading.refuse(slope, "could be the whole cost, or only a part beside the heat rate", choices)
    elif om:
        _check_om_is_extra(reading, money, om)
    reading.put_back(*left_out)
    if not (price or is_named_per_output(slope[0])):
        reading.guess("beside a heat rate with no price, it is taken as the whole cost", slope)
    names = listed(repr(header.text) for header, _ in left_out)
    reading.findings.notes.append(f"{slope[0].text!r} is the cost in money, so there is no need for {names}.")
    return money, om


def _is_whole_cost(header: Header) -> bool:
    """A bare "price" beside a heat rate may be the fuel's, and an unknown sum per MWh may be an extra."""
    if header.rank < LOOSE_ALIAS or _BY_NAME_PER_OUTPUT.search(words(header.text)):
        return True
    name, unit = name_and_unit(header.text)
    if _COST_OF_OUTPUT.fullmatch(words(name)) and unit.degree == 1:
        return True
    return header.rank != BY_UNIT and header.unit.kind == "cost"


def _agree(given: Floats, computed: Floats) -> bool:
    is_known = np.isfinite(given) & np.isfinite(computed)
    return bool(is_known.any() and np.allclose(given[is_known], computed[is_known], _AGREES_WITHIN))


def _check_om_is_extra(reading: Reading, terms: Headed, om: HeadedColumn) -> None:
    if om[0].is_by_option or om[0].text == "cost_om" or not has_amounts(om[1]):
        return
    for header, _ in _not_heat(terms):
        name = words(header.text)
        if header.role in SLOPES and _WHOLE_COST.search(name) and "fuel" not in name:
            reading.refuse(om, f"may be part of {header.text!r} already", {"add it": "cost_om", "drop it": IGNORE})
            return


def _check_heat_needs_no_price(reading: Reading, terms: Headed) -> None:
    """It needs none only where an option has named it as a cost, and not as heat."""
    heat, is_settled = _heat(terms), reading.has_rival_prices or reading.is_priced_elsewhere
    is_cost = all(header.is_by_option and not header.is_given_as_heat for header, _ in heat)
    if heat and not is_cost and not is_settled:
        cause = (
            "is heat, and has no price. Give the units a fuel_price column, "
            "or a table of prices by fuel on another sheet or in the same folder"
        )
        choices = {
            "price it": "--fuel-prices PRICE, or FUEL=PRICE,..., or FILE",
            "minimise heat itself": "--fuel-prices 1",
        }
        reading.refuse(heat[0], cause, choices)
        reading.lacks_price = True


def _burnt_and_paid(reading: Reading, terms: Headed, price: HeadedColumn) -> tuple[Headed, Headed]:
    """The terms that the fuel price multiplies, and those that are money already."""
    if _heat(terms):
        paid = [pair for pair in _not_heat(terms) if _is_money(pair[0])]
        return [pair for pair in terms if not any(pair is other for other in paid)], paid
    if price[0].is_by_option:
        return terms, []
    choices = {"multiply by it": "fuel_price", "drop it": IGNORE}
    if not _has_slope(terms) and not reading.has_ranges_elsewhere:
        reading.refuse(price, "has no heat rate to multiply", {"take it as the cost per MWh": "cost_linear"})
    elif are_in_money(terms):
        reading.refuse(price, "would multiply costs that are already in money", choices)
    elif unclear := [header.text for header, _ in terms if not _follows_the_format(header)]:
        names = listed(dict.fromkeys(unclear))
        reading.refuse(price, f"is ambiguous: no unit says whether {names} are heat or money", choices)
    return terms, []


def _is_money(header: Header) -> bool:
    is_named_so = bool(MONEY.search(words(header.text))) and "cost" in key(header.text)
    return header.unit.kind in ("cost", "money") or (is_named_so and not _has_own_name(header))


def _has_own_name(header: Header) -> bool:
    return key(header.text) in map(key, (*COST_TERMS, "valve_amp"))


def _follows_the_format(header: Header) -> bool:
    """In the case format the fuel price multiplies the curve. So too a written curve, unless it is a cost."""
    is_neutral_curve = header.letter == "formula" and "cost" not in key(header.text)
    return header.is_by_option or _has_own_name(header) or is_neutral_curve or header.role == "valve_amp"


def _where_needed(price: HeadedColumn, burnt: Headed) -> Column:
    """A unit that burns nothing needs no price. Only the format's own column may be empty for any other."""
    header, column = price
    burns = np.ones(len(column.cells), bool)
    if burnt:
        burns = np.any([np.nan_to_num(values_of(term)) != 0 for _, term in burnt], axis=0)
    cells = list(column.cells)
    for row, cell in enumerate(cells):
        if is_empty(cell) and header.text == "fuel_price":
            continue
        if is_empty(cell) or isinstance(cell, Unreadable):
            missing = cell if isinstance(cell, Unreadable) else Unreadable("is empty")
            cells[row] = missing if burns[row] else 0.0
    return replace(column, cells=cells)
