"""The columns of a units table that say how a unit starts, stops and uses its energy.

A doubt about a start or a stop does not end the read: it waits until commitment is asked for.
"""

from dataclasses import replace

import numpy as np

from ..._components.case_format import COMMITMENT_FIELDS
from ..._model.schema import LONG_AGO_H
from ..cells import TRUTH, Column, is_empty, key, label, number
from .headers import BY_UNIT, COST_TERMS, HeadedColumn, name_and_unit
from .hints import IGNORE
from .operation_headers import Operation, is_about_commitment, operation_of, start_meaning
from .reading import Reading, is_blank, times, values_of
from .words import CURRENCY, words

Found = dict[tuple[str, str], tuple[Operation, HeadedColumn]]  # by quantity and warmth

_LIMITS = ("startup_limit", "shutdown_limit")


def read_type_and_energy(reading: Reading, is_by_range: bool) -> dict[str, Column]:
    """`is_by_range` says that a unit has a row for each of its fuels, and so no one type."""
    fields = {}
    for pair in reading.columns:
        header = pair[0]
        if header.role == "energy_max_mwh" or (key(header.text) == "energymaxmwh" and not header.is_by_option):
            fields["energy_max_mwh"] = reading.take(pair, "energy_max_mwh")
    fuels = [] if is_by_range else [pair for pair in reading.with_role("fuel") if _names_fuels(pair)]
    fuels.sort(key=lambda pair: key(pair[0].text) != "fueltype")
    if types := reading.with_role("fuel_type") or fuels:
        fields["fuel_type"] = reading.take(types[0], "fuel_type")
    return fields


def _names_fuels(pair: HeadedColumn) -> bool:
    header, column = pair
    if key(header.text) == "fueltype":
        return True
    cells = [cell for cell in column.cells if not is_empty(cell)]
    are_names = all(isinstance(cell, str) and not cell[0].isdigit() and not CURRENCY.search(cell) for cell in cells)
    return bool(cells) and are_names and key(header.text) != "segment"


def find_operations(reading: Reading) -> Found:
    """Of rivals, one that an option names is kept. Otherwise none is, and all are in doubt."""
    rivals: dict[tuple[str, str], list[tuple[Operation, HeadedColumn]]] = {}
    for pair in reading.columns:
        if operation := operation_of(pair[0]):
            if is_blank(pair[1]):
                reading.take_silently(pair[1])
            else:
                rivals.setdefault((operation.quantity, operation.warmth), []).append((operation, pair))
    found = {}
    for meaning, candidates in rivals.items():
        by_option = [candidate for candidate in candidates if candidate[1][0].is_by_option]
        if len(by_option or candidates) == 1:
            found[meaning] = (by_option or candidates)[0]
            continue
        for _, pair in candidates:
            reading.doubt(pair, "is one of several columns that say the same thing", {"drop it": IGNORE})
    return found


def read_commitment(reading: Reading, found: Found, pmax: Column | None) -> dict[str, Column]:
    """All but the cost of a start."""
    fields = {}
    for name in COMMITMENT_FIELDS:
        if name == "startup_cost" or (name, "") not in found:
            continue
        operation, pair = found[name, ""]
        if name in _LIMITS and _may_be_shares(pair, name):
            reading.doubt(pair, "looks like a share of capacity", {"take it as MW": name, "drop it": IGNORE})
        elif name == "initial_h" and _holds_only_states(pair):
            fields[name] = _long_standing(reading, pair)
        elif operation.is_per_mw and pmax:
            fields[name] = times(reading.take(pair, f"{name}, per MW of pmax", operation.scale), values_of(pmax))
        else:
            fields[name] = reading.take(pair, name, operation.scale)
    return fields


def _may_be_shares(pair: HeadedColumn, name: str) -> bool:
    header, column = pair
    is_stated = header.is_by_option or header.text == name or name_and_unit(header.text)[1].kind
    return not is_stated and np.nan_to_num(values_of(column)).max() <= 1


def _state(cell: object) -> float | None:
    return TRUTH.get(str(cell).lower(), number(cell))


def _holds_only_states(pair: HeadedColumn) -> bool:
    """On or off, with no word of how long."""
    header, column = pair
    says_hours = {"h", "hr", "hrs", "hours"} & set(words(header.text).split())
    are_flags = all(is_empty(cell) or _state(cell) in (0, 1) for cell in column.cells)
    return are_flags and not says_hours and not header.is_by_option


def _long_standing(reading: Reading, pair: HeadedColumn) -> Column:
    header, column = pair
    reading.findings.notes.append(f"{header.text!r} gives no hours, so each unit has long been on (1) or off (0).")
    hours = {1.0: LONG_AGO_H, 0.0: -LONG_AGO_H, None: None}
    return replace(reading.take(pair, "initial_h"), cells=[hours[_state(cell)] for cell in column.cells])


def doubt_unread(reading: Reading, pmax: Column | None) -> None:
    """Whatever else seems to bear on starts and stops."""
    for pair in reading.columns:
        header, column = pair
        _doubt_misread(reading, pair)
        if column.place in reading.taken_as or column.place in reading.doubted or not is_about_commitment(header):
            continue
        operation = operation_of(header)
        if (operation and operation.quantity == "start_h") or not _says_something(column):
            continue  # the time that a start takes is for the operator to allow
        if operation and any(other.is_by_option and other.role == operation.quantity for other, _ in reading.columns):
            continue
        if key(header.text) != "capsize":
            choices = {f"read it as {name}": name for name in _likely_meanings(header.text)}
            reading.doubt(pair, "seems to bear on starts and stops, and is not read", choices | {"drop it": IGNORE})
        elif pmax and ((values_of(column) > 0) & (values_of(column) < values_of(pmax))).any():
            cause = "says that a row is several units, which would start one by one; give each a row"
            reading.doubt(pair, cause, {"start and stop each row as a whole": IGNORE})


def _doubt_misread(reading: Reading, pair: HeadedColumn) -> None:
    """A column that was read as something else, on slender grounds."""
    header, column = pair
    if header.is_by_option or column.place not in reading.taken_as:
        return
    if header.rank == BY_UNIT and header.role in COST_TERMS and (meaning := start_meaning(header.text)):
        choices = {"count it each time": meaning, "keep it so": header.role}
        reading.doubt(pair, "is read by its unit as a cost of running", choices)
    if key(header.text) in ("init", "initial") and (values_of(column) < 0).any():
        choices = {"read it as hours on or off": "initial_h", "keep it so": "p_prev"}
        reading.doubt(pair, "is read as an output, but has negative numbers", choices)


def _says_something(column: Column) -> bool:
    return any(not is_empty(cell) and _state(label(cell)) != 0 for cell in column.cells)


def _likely_meanings(text: str) -> list[str]:
    name = set(words(text).split())
    if name & {"shut", "shutdown", "stop", "sd"}:
        return ["shutdown_cost", "shutdown_limit"]
    if name & {"start", "startup", "su"}:
        return ["startup_cost", "startup_limit"]
    if name & {"up", "uptime", "on", "ton", "mu", "tu"}:
        return ["min_up_h"]
    if name & {"down", "downtime", "off", "toff", "md", "td"}:
        return ["min_down_h"]
    return ["initial_h"] if name & {"ini", "init", "initial", "t0"} else []
