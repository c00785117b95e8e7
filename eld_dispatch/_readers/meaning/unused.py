"""An unused column stops the read if it may change the answer. One that cannot is only listed in a note."""

import re

import numpy as np

from ..._components.registry import TABLES
from ..._model import nearest
from ..cells import TRUTH, Column, key, label
from .headers import HeadedColumn, Header, unit_in
from .hints import IGNORE, option_for
from .operation_headers import operation_of, start_meaning
from .reading import Reading, has_amounts, values_of
from .rule_words import is_value_of_setting, misspelt, states_rule
from .terms import SLOPES, per_kwh_suffix, takes_a_price
from .words import CURRENCY, EMISSION, HEAT, MONEY, NO_PART_IN_DISPATCH, SHARE, is_no_running_cost, spelled, words

_OF_HEAT = {*TABLES["cogeneration"], *TABLES["regions"], *TABLES["boilers"]} - set(TABLES["units"])
_PER_HOUR = re.compile(r"(?:/|per)[\s_]*(?:[km]w\^?2?)?h")
_LIMIT = re.compile(r"out.of.service|\bpoz(?![a-z])|prohibit|^zone\s*\d|derat|unavailab")
_AVAILABLE = re.compile(r"avail|capacity.?factor|derated")
_LOSS_COLUMN = re.compile(r"B_?(?:0i?|i0|ii|nn)|(?i:.*(?:loss.(?:coef|factor)|penalty.factor).*|[mt]lf)")
_COUNT = re.compile(
    r"(?:n|no|nr|num|number)(?:of)?(?:identical)?(?:units|sets)|qty|quantity|(?:unit)?count|unitsinstalled"
)


def check_unused(reading: Reading) -> None:
    for pair in reading.columns:
        header, column = pair
        if column.place in reading.accounted or header.role == IGNORE:
            continue
        if not _holds_numbers(header, column):
            _check_words(reading, pair)
            continue
        doubt = _as_slip(reading, pair) or _as_limit(reading, pair)
        if doubt is None and not is_no_running_cost(header.text):
            doubt = _as_cost(reading, pair) or _as_share(reading, pair)
        if doubt := doubt or _as_rule(reading, pair):
            cause, choices = doubt
            reading.refuse(pair, cause, choices | {"drop it": IGNORE})


Doubt = tuple[str, dict[str, str]]  # why a column may matter, and the choices besides dropping it


def _check_words(reading: Reading, pair: HeadedColumn) -> None:
    """A yes, a no or an amount in words may be a rule too."""
    texts = {cell for cell in pair[1].cells if isinstance(cell, str | bool)}
    if not any(map(is_value_of_setting, texts)):
        return
    says_only_no = all(TRUTH.get(label(text).lower()) == 0 for text in texts)
    if doubt := _as_slip(reading, pair) or (None if says_only_no else _as_rule(reading, pair)):
        cause, choices = doubt
        reading.refuse(pair, cause, choices | {"drop it": IGNORE})


def _holds_numbers(header: Header, column: Column) -> bool:
    """Other than zero. Under a telling header, text such as "3.50 USD" or "yes" counts too."""
    if has_amounts(column):
        return True
    texts = [label(cell) for cell in column.cells if cell not in (None, 0, "-")]
    if _LIMIT.search(spelled(header.text)):
        return bool(texts)
    if _is_money(header):
        return any(re.search("[1-9]", text) for text in texts)
    return any(CURRENCY.search(text) and re.search("[1-9]", text) for text in texts)


def _is_money(header: Header) -> bool:
    unit = unit_in(header.text)
    if unit.kind in ("cost", "money", "fuel price") or CURRENCY.search(header.text):
        return True
    is_amount_of_power = unit.kind == "power" or words(header.text).endswith(("cap mwh", "capacity mwh"))
    return bool(MONEY.search(words(header.text))) and not is_amount_of_power


def _as_slip(reading: Reading, pair: HeadedColumn) -> Doubt | None:
    """A header that is a letter or two from one of ours, which the table lacks."""
    header, column = pair
    if header.role or column.place in reading.doubted or operation_of(header):
        return None
    taken = {*reading.fields, *(own.role for own, _ in reading.columns)}
    meant = misspelt(header.text, TABLES["units"])
    if not meant or meant in taken:
        return None
    return f"is not read; the nearest is {meant!r}", {"read it as that": meant}


def _as_rule(reading: Reading, pair: HeadedColumn) -> Doubt | None:
    header, column = pair
    if header.role == "reserve_mw" and "reserve_max" not in reading.fields:
        return "is not read in the table of units", {"take it as the most reserve that each holds": "reserve_max"}
    if header.role in _OF_HEAT:
        return "is not read in the table of units; heat is in the tables cogeneration, regions and boilers", {}
    if header.role or column.place in reading.doubted or operation_of(header) or not states_rule(header.text):
        return None
    return f"seems to be a rule for the units, and is not read{nearest(header.text, TABLES['units'])}", {}


def _as_limit(reading: Reading, pair: HeadedColumn) -> Doubt | None:
    header, column = pair
    values, name = values_of(column), spelled(header.text)
    if _LOSS_COLUMN.fullmatch(header.text):
        return "seems to hold losses, which are read only from a losses sheet or --b-matrix FILE", {}
    if _COUNT.fullmatch(key(header.text)) and set(values[np.isfinite(values)].tolist()) - {1}:
        return "counts units", {"repeat each row that often": "count"}
    is_in_mw = unit_in(header.text).kind == "power" or key(header.text).endswith(("capacity", "power", "output"))
    if _AVAILABLE.search(name) and is_in_mw and "pmax" in reading.fields and not header.role:
        differs = np.isfinite(values) & (values != values_of(reading.fields["pmax"]))
        return ("differs from pmax", {"use it instead": "pmax"}) if differs.any() else None
    if "pmin" not in reading.fields and re.match(r"p_?min\b", name):
        return "is not understood, and no column holds pmin", {"take its numbers as they are": "pmin"}
    if _LIMIT.search(name) and not _AVAILABLE.search(name.replace("unavail", "")):
        return "seems to limit the units, in a form that is not read (an in_service column or a zones sheet is)", {}
    return None


def _as_cost(reading: Reading, pair: HeadedColumn) -> Doubt | None:
    header, column = pair
    name, unit = words(header.text), unit_in(header.text)
    has_slope = any(own.place in reading.uses for _, own in reading.with_role(*SLOPES))
    if _is_money(header) or any(CURRENCY.search(cell) for cell in column.cells if isinstance(cell, str)):
        is_readable = np.isfinite(values_of(column)).any()
        ways = _ways_to_count(reading, header, has_slope) if is_readable else {}
        return "looks like a cost, and is not counted", ways
    is_heat_by_name = HEAT.search(name) and not EMISSION.search(name) and not NO_PART_IN_DISPATCH.search(name)
    if is_heat_by_name or (unit.kind == "heat" and _PER_HOUR.search(spelled(header.text))):
        as_rate = {"take it as the heat rate": "heat_linear" + per_kwh_suffix([pair])}
        return "looks like heat, and is not counted", {} if has_slope else as_rate
    return None


def _ways_to_count(reading: Reading, header: Header, has_slope: bool) -> dict[str, str]:
    unit = unit_in(header.text)
    degree = unit.degree if unit.kind == "cost" else None
    is_open = unit.kind in ("", "money", "unknown")
    ways = {"count it each time": meaning} if (meaning := start_meaning(header.text)) else {}
    if degree == 1 or is_open:
        ways["count it per MWh"] = "cost_om" if has_slope else "cost_linear"
    for power, term, effect in ((0, "cost_const", "count it per hour"), (2, "cost_quad", "count it per MW²h")):
        if has_slope and (degree == power or (is_open and (term not in reading.fields or power == 0))):
            others = [own for own, column in reading.with_role(term) if column.place in reading.uses]
            if not any(own.letter == "formula" for own in others):
                ways[effect] = option_for(term, (own.text for own in (*others, header)))
    if takes_a_price(reading) and (is_open or unit.kind == "fuel price"):
        ways["take it as the fuel's price"] = "fuel_price"
    return ways


def _as_share(reading: Reading, pair: HeadedColumn) -> Doubt | None:
    header, column = pair
    name = words(header.text)
    is_share = unit_in(header.text).kind in ("relative", "relative ramp") or "%" in header.text or SHARE.search(name)
    is_about_limits = re.search(r"ramp|\b(?:p?min|p?max)", name) and not re.search(r"\b[qv]\b|volt", name)
    is_harmless = EMISSION.search(name) or (NO_PART_IN_DISPATCH.search(name) and not is_about_limits)
    if not (is_share or _AVAILABLE.search(name)) or is_harmless:
        return None
    choices = {}
    if "pmax" in reading.fields and np.nanmax(np.nan_to_num(values_of(column))) <= 100:
        if _AVAILABLE.search(name):
            choices["scale pmax by it"] = "p_max_pu"
        elif re.search("min|turndown|must run", name) and "eff" not in name:
            choices["take it as the least share of capacity"] = "p_min_pu"
    if not choices and takes_a_price(reading) and re.search("factor|multiplier", name):
        choices["multiply the curve by it"] = "fuel_price"
    return "is a share that may change a unit's cost or limits, and is not used", choices
