"""Numbers under a header that means nothing to us. If they could be a cost or a limit, the user must say."""

from collections import Counter

import numpy as np

from ..._model import Floats
from ..cells import TRUTH, Cell, Column, is_empty
from .headers import COST_TERMS, LETTER, HeadedColumn, Header, prefix_and_letter, unit_in
from .hints import IGNORE
from .operation_headers import operation_of
from .reading import Reading, has_amounts, is_blank, typical, values_of
from .terms import SLOPES, is_named_hr, per_kwh_suffix, takes_a_price
from .words import CURRENCY, EMISSION, MONEY, NO_PART_IN_DISPATCH, any_of, is_no_running_cost, words

# In a table made for the purpose, each column is there for a reason. An export holds much else.
_MOST_COLUMNS_BY_HAND, _MOST_UNKNOWN_BY_HAND = 20, 3
_MOST_MINIMUM_SHARE = 0.7  # of capacity, for the median unit; more is rather another rating
_YEARS = (1900, 2100)
_LIKE_A_TIME = any_of("per (?:hour|hr)s?|turn ?down")
_LABEL = any_of("id|no|nr|num|number|index|code|type|kind|class|key|group|category|zone|area|region|bus|node")
_COORDINATE = any_of("[xy]")
_KIND_OF_UNIT = any_of(r"renewable|res|vre|therm\w*|hydro|nuclear|flex\w*|firm|agc|ccs|dual|new|existing|owned")


def check_unknown(reading: Reading, has_curve: bool) -> None:
    """`has_curve` is false where the costs are in blocks, or on another sheet."""
    unknown = [
        pair
        for pair in reading.columns
        if pair[1].place not in reading.accounted
        if pair[1].place not in reading.doubted or _may_be_constant(reading, pair[0])
        if may_matter(reading, pair) and not _is_of_another_curve(reading, pair[0])
    ]
    amounts = [pair for pair in unknown if not _is_flag(pair[1])]
    is_by_hand = len(amounts) <= _MOST_UNKNOWN_BY_HAND and len(reading.columns) <= _MOST_COLUMNS_BY_HAND
    flags = [own for header, own in reading.columns if not header.role and _is_flag(own) and not is_blank(own)]
    for pair in unknown:
        values, may_be_cost = values_of(pair[1]), unit_in(pair[0].text).kind != "power"
        if _is_flag(pair[1]):
            if len(flags) == 1 and "in_service" not in reading.fields:  # several rather mark kinds of unit
                choices = {"leave out the units with a 0 or a no": "in_service", "drop it": IGNORE}
                reading.refuse(pair, "is not understood, and may say which units can run", choices)
            continue
        choices = _open_limits(reading, values) | (_open_costs(reading, pair) if may_be_cost else {})
        fills_a_gap = _may_be_limit(reading, values) or (has_curve and may_be_cost and _may_be_term(reading, pair))
        if choices and (is_by_hand or fills_a_gap):
            reading.refuse(pair, "is not understood, and may be a cost or a limit", choices | {"drop it": IGNORE})


def may_matter(reading: Reading, pair: HeadedColumn) -> bool:
    """Whether it holds amounts or flags, and nothing says that dispatch has no use for them."""
    header, column = pair
    is_flag, values = _is_flag(column), values_of(column)
    has_fractions = bool((np.nan_to_num(values) % 1).any())
    if is_named_hr(header) and _lacks_cost(reading):
        return has_amounts(column)
    is_understood = header.role not in ("", LETTER) and not (header.role == "fuel" and has_fractions)
    if is_understood or not (is_flag or has_amounts(column)):
        return False
    if unit_in(header.text).kind not in ("", "unknown", "power") or operation_of(header):
        return False
    name = _LIKE_A_TIME.sub("", words(header.text))
    if has_fractions:
        name = _LABEL.sub("", name)  # a fuel index of 1.1 numbers nothing
    if not {"x", "y"} <= {word for own, _ in reading.columns if not own.role for word in words(own.text).split()}:
        name = _COORDINATE.sub("", name)  # and one coordinate is none
    if NO_PART_IN_DISPATCH.search(name) or EMISSION.search(name):
        return False
    if is_no_running_cost(header.text) and not _may_be_constant(reading, header):
        return False
    if is_flag:
        return len(set(_states(column))) > 1 and not _KIND_OF_UNIT.search(name)
    return not (_is_form_of_curve(reading, pair) or _are_labels(values))


def _may_be_constant(reading: Reading, header: Header) -> bool:
    """Where a quadratic lacks its constant, only a name that says which money it is rules that out."""
    is_money = MONEY.search(words(header.text)) or CURRENCY.search(header.text)
    return "cost_quad" in reading.fields and _lacks_constant(reading) and not is_money


def _is_form_of_curve(reading: Reading, pair: HeadedColumn) -> bool:
    """One small code for all units, before the coefficients, as MATPOWER's model and n are."""
    first = next(own for own in reading.columns if own[1] is pair[1] or own[0].role in COST_TERMS)
    return first[1] is pair[1] and set(pair[1].cells) in ({2}, {3})


def _states(column: Column) -> list[Cell]:
    return [TRUTH.get(str(cell).lower(), cell) for cell in column.cells if not is_empty(cell)]


def _is_flag(column: Column) -> bool:
    return all(state in (0, 1) for state in _states(column))


def _are_labels(values: Floats) -> bool:
    """Years, the numbers of the rows, or the -1 that stands for none."""
    values = values[np.isfinite(values)]
    are_years = _YEARS[0] <= values.min() and values.max() <= _YEARS[1] and not (values % 1).any()
    count_rows = values[0] in (0, 1) and (np.diff(values) == 1).all()
    return bool(are_years or count_rows or np.isin(values, (-1, 0)).all())


def _is_of_another_curve(reading: Reading, header: Header) -> bool:
    """As `wear_a` and `wear_b` are beside any cost, and spare letters or one suffix beside a whole quadratic."""
    is_whole = set(COST_TERMS) <= set(reading.fields)
    if header.role == LETTER:
        return len(reading.with_role(LETTER)) > 1 and is_whole
    prefixes = Counter(match[1] for own, _ in reading.columns if (match := prefix_and_letter(own)))
    match = prefix_and_letter(header)
    if match is None or _lacks_cost(reading):
        return False
    return prefixes[match[1]] > 1 or (is_whole and "fuel" not in match[1])


def _lacks_cost(reading: Reading) -> bool:
    return not reading.with_role(*SLOPES) or reading.lacks_price


def _lacks_constant(reading: Reading) -> bool:
    return not reading.with_role("cost_const", "min_load_cost") and "cost_const" not in reading.fields


def _may_be_limit(reading: Reading, values: Floats) -> bool:
    if "pmax" not in reading.fields:
        return True
    with np.errstate(all="ignore"):
        share = typical(values / values_of(reading.fields["pmax"]))
    return "pmin" in _open_limits(reading, values).values() and share <= _MOST_MINIMUM_SHARE


def _may_be_term(reading: Reading, pair: HeadedColumn) -> bool:
    """Whether the cost lacks a part, or the column stands beside one."""
    if _lacks_cost(reading) or pair[0].role == LETTER or ("cost_quad" in reading.fields and _lacks_constant(reading)):
        return True
    index = next(index for index, (_, column) in enumerate(reading.columns) if column is pair[1])
    neighbours = reading.columns[max(index - 1, 0) : index + 2]
    return any(header.role in COST_TERMS and column.place in reading.uses for header, column in neighbours)


def _open_limits(reading: Reading, values: Floats) -> dict[str, str]:
    """The limits that the table lacks, and that these numbers could be."""
    if "pmax" not in reading.fields:
        return {"take it as the capacity": "pmax"}
    if (values < 0).any() or (values > values_of(reading.fields["pmax"])).any():
        return {}
    choices = {}
    if "pmin" not in reading.fields:
        choices["take it as the least output"] = "pmin"
        if np.nanmax(values) <= 1:
            choices["take it as the least share of capacity"] = "p_min_pu"
    if not {"ramp_up", "ramp_down"} & set(reading.fields):
        choices["take it as the ramp"] = "ramp"
    return choices


def _open_costs(reading: Reading, pair: HeadedColumn) -> dict[str, str]:
    """The parts of a cost that the table lacks."""
    choices = {}
    has_slope = bool(reading.with_role(*SLOPES))
    if not has_slope and reading.with_role("fuel_price"):
        choices["take it as the heat rate"] = "heat_linear" + per_kwh_suffix([pair])
    elif _lacks_cost(reading):
        choices["take it as the cost per MWh"] = "cost_linear"
    if _lacks_constant(reading):
        choices["take it as the cost per hour"] = "cost_const"
    if "cost_quad" not in reading.fields:
        choices["take it as the cost per MW²h"] = "cost_quad"
    if takes_a_price(reading):
        choices["multiply the curve by it"] = "fuel_price"
    if has_slope:
        choices["add it per MWh"] = "cost_om"
    return choices
