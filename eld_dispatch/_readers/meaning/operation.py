"""The columns of a units table that say how a unit starts, stops and uses its energy.

A doubt about a start or a stop does not end the read: it waits until commitment is asked for.
"""

from dataclasses import replace

import numpy as np

from ..._components.registry import COMMITMENT_FIELDS, TABLES
from ..._model import Floats
from ..._model.schema import LONG_AGO_H
from ..cells import TRUTH, Column, Table, is_empty, key, label, number, numbers, table_of
from .headers import BY_UNIT, COST_TERMS, HeadedColumn, name_and_unit
from .hints import IGNORE, columns_option
from .measures import GIGAJOULES
from .operation_headers import WARMTHS, Operation, is_about_commitment, operation_of, start_meaning
from .reading import Reading, is_blank, times, values_of
from .words import CURRENCY, words

Found = dict[tuple[str, str], tuple[Operation, HeadedColumn]]  # by quantity and warmth

_LIMITS = ("startup_limit", "shutdown_limit")
_START_PARTS = ("startup_cost", "start_heat")  # money and fuel, which add up
_RTS_GMLC_HOURS = "starttime{}hr"  # there, the time off from which a start is hot, warm or cold


def add_type_and_energy(reading: Reading, is_by_range: bool) -> None:
    """`is_by_range` says that a unit has a row for each of its fuels, and so no one type."""
    for pair in reading.columns:
        header = pair[0]
        if header.role == "energy_max_mwh" or (key(header.text) == "energymaxmwh" and not header.is_by_option):
            reading.fields["energy_max_mwh"] = reading.take(pair, "energy_max_mwh")
    fuels = [] if is_by_range else [pair for pair in reading.with_role("fuel") if _names_fuels(pair)]
    fuels.sort(key=lambda pair: key(pair[0].text) != "fueltype")
    if types := reading.with_role("fuel_type") or fuels:
        reading.fields["fuel_type"] = reading.take(types[0], "fuel_type")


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


def add_commitment(reading: Reading, found: Found) -> None:
    """All but the cost of a start."""
    fields, pmax = reading.fields, reading.fields.get("pmax")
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
    reading.guess("it holds only ones and zeros, so it is taken as a state and not as hours", pair)
    hours = {1.0: LONG_AGO_H, 0.0: -LONG_AGO_H, None: None}
    return replace(reading.take(pair, "initial_h"), cells=[hours[_state(cell)] for cell in column.cells])


def doubt_unread(reading: Reading) -> None:
    """Whatever else seems to bear on starts and stops."""
    pmax = reading.fields.get("pmax")
    for pair in reading.columns:
        header, column = pair
        _doubt_misread(reading, pair)
        if column.place in reading.uses or column.place in reading.doubted or not is_about_commitment(header):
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
    if header.is_by_option or column.place not in reading.uses:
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


def add_start_costs(reading: Reading, found: Found) -> Table | None:
    """From money or fuel, each or per MW, and hot, warm or cold. Returns the startups table, if that takes one."""
    parts = [meaning for meaning in found if meaning[0] in _START_PARTS]
    if not parts or not _can_be_priced(reading, found):
        return None
    first_operation, first_pair = found[parts[0]]
    warmths = [warmth for warmth in WARMTHS if any(warmth == own for _, own in parts)]
    if parts == [("startup_cost", "")] and not first_operation.is_per_mw:
        reading.fields["startup_cost"] = reading.take(first_pair, "startup_cost", first_operation.scale)
    elif not warmths:
        reading.fields["startup_cost"] = _as_costs(first_pair[1], _start_cost(reading, found, ""))
    elif _is_whole(found, warmths) and (off_h := _hours_off(reading, found, warmths)):
        costs = {warmth: _start_cost(reading, found, warmth) for warmth in off_h}
        return _add_tiers(reading, first_pair[1], off_h, costs)
    else:
        _doubt_warmths(reading, found, [meaning for meaning in parts if meaning[1]])
    return None


def _can_be_priced(reading: Reading, found: Found) -> bool:
    heats = [pair for operation, pair in found.values() if operation.quantity == "start_heat"]
    if heats and reading.heat_price is None:
        for pair in heats:
            cause = "is fuel for a start, with no one price in a known measure; add its cost to startup_cost"
            reading.doubt(pair, cause, {"drop it": IGNORE})
        return False
    return "pmax" in reading.fields


def _is_whole(found: Found, warmths: list[str]) -> bool:
    """Money, like fuel, is given once or else for every warmth. Beside a cold start alone, a plain one is hot."""
    given = [{warmth for own, warmth in found if own == part} for part in _START_PARTS]
    if warmths == ["cold"]:
        return all(own in (set(), {""}, {"", "cold"}) for own in given)
    return {"hot", "cold"} <= set(warmths) and all(own in (set(), {""}, set(warmths)) for own in given)


def _start_values(reading: Reading, operation: Operation, pair: HeadedColumn, role: str) -> Floats:
    """NaN where a cell is empty."""
    part = {"startup_cost": "start_cost"}.get(operation.quantity, operation.quantity)
    meaning = f"{operation.warmth}_{part}" if operation.warmth else operation.quantity
    column = reading.take(pair, role, operation.scale, meaning)
    spec = TABLES["units"]["startup_cost"]._replace(name=pair[0].text, default=np.nan)
    doubts = reading.findings.for_commitment()
    return numbers(column, spec, lambda row: f"unit {label(reading.names[row])!r}", doubts)


def _start_cost(reading: Reading, found: Found, warmth: str) -> Floats:
    """Money plus fuel. A colder start with an empty cell costs what the warmer one does."""
    total = np.zeros(len(reading.names))
    no_colder = ("", *WARMTHS[: WARMTHS.index(warmth) + 1]) if warmth else ("",)
    for part in _START_PARTS:
        cost = np.zeros(len(total))
        for meaning in [(part, own) for own in no_colder if (part, own) in found]:
            given = _part_cost(reading, *found[meaning])
            cost = np.where(np.isnan(given), cost, given)
        total += cost
    return total


def _part_cost(reading: Reading, operation: Operation, pair: HeadedColumn) -> Floats:
    role = f"the {'fuel' if operation.heat_base else 'cost'} of a {operation.warmth} start".replace("  ", " ")
    cost = _start_values(reading, operation, pair, f"{role}, per MW of pmax" if operation.is_per_mw else role)
    if operation.is_per_mw:
        cost = cost * values_of(reading.fields["pmax"])
    if operation.heat_base and (price := reading.heat_price):
        per_heat = values_of(price.column) * GIGAJOULES[operation.heat_base] / GIGAJOULES[price.base]
        if (np.isnan(per_heat) & (cost > 0)).any():
            reading.doubt(pair, "is fuel for the start of a unit that has no fuel price", {"drop it": IGNORE})
        cost = cost * per_heat
    return cost


def _hours_off(reading: Reading, found: Found, warmths: list[str]) -> dict[str, Floats] | None:
    """By warmth, the time off from which a start is of that kind. None where the table leaves that open."""
    timed = {warmth: pair[0] for (own, warmth), (_, pair) in found.items() if own == "start_h" and warmth}
    min_down_h = np.zeros(len(reading.names))
    if "min_down_h" in reading.fields:
        min_down_h = np.nan_to_num(values_of(reading.fields["min_down_h"]))

    def hours(warmth: str) -> Floats:
        return _start_values(reading, *found["start_h", warmth], f"the hours before a start is {warmth}")

    is_rts_gmlc = all(key(header.text) == _RTS_GMLC_HOURS.format(warmth) for warmth, header in timed.items())
    if is_rts_gmlc and set(timed) == set(warmths) and ("start_heat", "hot") in found:
        return {warmth: np.maximum(hours(warmth), min_down_h) for warmth in warmths}
    # Beside a time for a hot start, that for a cold one may be how long the start itself takes.
    if "warm" in warmths or "cold" not in timed or (len(timed) > 1 and not timed["cold"].is_by_option):
        return None
    reading.findings.notes.append(
        f"A start is hot after up to min_down_h + {timed['cold'].text!r} hours off, and cold from one hour more, "
        "as in Kazarlis et al. 1996."
    )
    return {"hot": np.zeros(len(min_down_h)), "cold": min_down_h + hours("cold") + 1}


def _add_tiers(reading: Reading, source: Column, off_h: dict[str, Floats], costs: dict[str, Floats]) -> Table | None:
    """The warmest start is the field startup_cost. Of two kinds that begin at one time, the colder holds."""
    first_costs, rows, owners = [], [], []
    for row, name in enumerate(reading.names):
        by_hours = {off_h[warmth][row]: costs[warmth][row] for warmth in off_h if not np.isnan(off_h[warmth][row])}
        if any(np.isnan(off_h[warmth][row]) and costs[warmth][row] != costs["hot"][row] for warmth in off_h):
            text = f"unit {label(name)!r} has several start-up costs, and no hours to tell them apart"
            reading.findings.for_commitment().in_cell(source.place(row), text, "no hours")
        tiers = sorted(by_hours.items()) or [(0.0, costs["hot"][row])]
        first_costs.append(tiers[0][1])
        rows += [{"unit": name, "off_h": float(hours), "cost": float(cost)} for hours, cost in tiers[1:]]
        owners += [row] * len(tiers[1:])
    reading.fields["startup_cost"] = _as_costs(source, np.array(first_costs))
    return table_of(reading.where, rows, lambda row: source.place(owners[row])) if rows else None


def _as_costs(source: Column, costs: Floats) -> Column:
    return replace(source, cells=costs.tolist(), scale=1.0)


def _doubt_warmths(reading: Reading, found: Found, meanings: list[tuple[str, str]]) -> None:
    """One message for them all, whose option leaves one cost for every start."""
    pairs = [found[meaning][1] for meaning in meanings]
    roles = [(header.text, IGNORE) for header, _ in pairs]
    effect = "drop them"
    if ("startup_cost", "") not in found and meanings[0][0] == "startup_cost":
        roles[0], effect = (roles[0][0], "startup_cost"), "charge it for every start"
    cause = (
        "is for one kind of start, and it is not clear after how long off each kind applies. Give just a hot cost, a "
        "cold cost and cold start hours, or else a startups table"
    )
    reading.doubt(pairs[0], cause, {effect: columns_option(*roles)})
    reading.doubted.update(pair[1].place for operation, pair in found.values() if operation.quantity in _START_PARTS)
