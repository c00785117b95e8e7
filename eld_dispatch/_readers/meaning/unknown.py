"""Numbers under a header that means nothing to us. Where they could be a cost or a limit, the user says what they are."""

import re
from collections import Counter

import numpy as np

from ..._model import Floats
from .headers import COST_TERMS, LETTER, HeadedColumn, Header, prefix_and_letter, unit_in
from .hints import IGNORE
from .operation_headers import operation_of
from .reading import Reading, has_amounts, typical, values_of
from .terms import DEAREST_FUEL, SLOPES, are_in_money, per_kwh_suffix, takes_a_price
from .words import EMISSION, NO_PART_IN_DISPATCH, is_no_running_cost, words

_MOST_MINIMUM_SHARE = 0.7  # of capacity, for the median unit; more is rather another rating
_LARGEST_CODE = 9
_YEARS = (1900, 2100)
_STARTS_AS_A_TERM = re.compile(r"(?:[ac]|gamma|c2)\b")


def check_unknown(reading: Reading, has_curve: bool) -> None:
    """`has_curve` is false where the costs are in blocks, or on another sheet."""
    for index, pair in enumerate(reading.columns):
        if not _is_unknown(reading, pair):
            continue
        is_in_mw = unit_in(pair[0].text).kind == "power"
        may_be_cost = has_curve and not is_in_mw
        if _may_be_limit(reading, values_of(pair[1])) or (may_be_cost and _may_change_cost(reading, index)):
            choices = _open_limits(reading, values_of(pair[1])) | (_open_costs(reading, pair) if may_be_cost else {})
            reading.refuse(pair, "is not understood, and may be a cost or a limit", choices | {"drop it": IGNORE})


def _is_unknown(reading: Reading, pair: HeadedColumn) -> bool:
    header, column = pair
    if header.role not in ("", LETTER) or column.place in reading.accounted | reading.doubted:
        return False
    if unit_in(header.text).kind not in ("", "unknown", "power") or not has_amounts(column):
        return False
    name = words(header.text)
    if NO_PART_IN_DISPATCH.search(name) or EMISSION.search(name) or is_no_running_cost(header.text):
        return False
    return not (operation_of(header) or _are_labels(values_of(column)) or _is_of_another_curve(reading, header))


def _are_labels(values: Floats) -> bool:
    """Flags, one code for all, years, or the numbers of the rows."""
    values = values[np.isfinite(values)]
    if (values != values.round()).any():
        return False
    are_flags = np.isin(values, (0, 1)).all()
    is_one_code = np.ptp(values) == 0 and abs(values[0]) <= _LARGEST_CODE
    are_years = _YEARS[0] <= values.min() and values.max() <= _YEARS[1]
    count_rows = values[0] in (0, 1) and (np.diff(values) == 1).all()
    return bool(are_flags or is_one_code or are_years or count_rows)


def _is_of_another_curve(reading: Reading, header: Header) -> bool:
    """As `wear_a` and `wear_b` are beside any cost, and spare letters beside a whole quadratic."""
    if header.role == LETTER:
        return len(reading.with_role(LETTER)) > 1 and set(COST_TERMS) <= set(reading.fields)
    prefixes = Counter(match[1] for own, _ in reading.columns if (match := prefix_and_letter(own)))
    match = prefix_and_letter(header)
    return match is not None and prefixes[match[1]] > 1 and not _lacks_cost(reading)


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


def _may_change_cost(reading: Reading, index: int) -> bool:
    header, column = reading.columns[index]
    if _lacks_cost(reading) or header.role == LETTER:
        return True
    has_quad, has_constant = "cost_quad" in reading.fields, not _lacks_constant(reading)
    largest = np.nanmax(np.abs(values_of(column)))
    if has_quad and not has_constant:
        return True
    if has_constant and not has_quad and (largest < 1 or _STARTS_AS_A_TERM.match(words(header.text))):
        return True
    neighbours = reading.columns[max(index - 1, 0) : index + 2]
    is_beside = any(own.role in COST_TERMS and cells.place in reading.taken_as for own, cells in neighbours)
    if is_beside and not (has_quad and has_constant):
        return True
    may_be_heat = takes_a_price(reading) and not are_in_money(reading.with_role(*COST_TERMS))
    return bool(largest <= DEAREST_FUEL) and (is_beside or may_be_heat)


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
