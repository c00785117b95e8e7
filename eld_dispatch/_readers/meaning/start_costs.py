"""The cost of a start, from money or fuel, each or per MW, and hot, warm or cold."""

from dataclasses import dataclass, replace

import numpy as np

from ..._components.case_format import TABLES
from ..._model.parts import Floats
from ..cells import Cell, Column, Table, key, label, numbers
from .costs import HeatPrice
from .hints import IGNORE, columns_option
from .measures import GIGAJOULES
from .operation import Found
from .operation_headers import WARMTHS
from .reading import Reading, values_of

_PARTS = ("startup_cost", "start_heat")
_RTS_GMLC_HOURS = "starttime{}hr"  # there, the time off from which a start is hot, warm or cold


@dataclass(frozen=True)
class Starts:
    """What a table of units says about its starts."""

    reading: Reading
    found: Found
    fields: dict[str, Column]  # that were read already
    names: list[Cell]
    price: HeatPrice | None


def read_start_costs(starts: Starts) -> tuple[dict[str, Column], Table | None]:
    """The column startup_cost, and the startups table."""
    found, reading = starts.found, starts.reading
    parts = [meaning for meaning in found if meaning[0] in _PARTS]
    if not parts or not _can_be_priced(starts):
        return {}, None
    first_operation, first_pair = found[parts[0]]
    if parts == [("startup_cost", "")] and not first_operation.is_per_mw:
        return {"startup_cost": reading.take(first_pair, "startup_cost", first_operation.scale)}, None
    warmths = [warmth for warmth in WARMTHS if any(warmth == own for _, own in parts)]
    if not warmths:
        return {"startup_cost": _column(first_pair[1], _cost(starts, ""))}, None
    off_h = _hours_off(starts, warmths) if _is_whole(found, warmths) else None
    if off_h is None:
        _doubt_warmths(starts, [meaning for meaning in parts if meaning[1]])
        return {}, None
    costs = {warmth: _cost(starts, warmth) for warmth in off_h}
    return _tiers(starts, first_pair[1], off_h, costs)


def _can_be_priced(starts: Starts) -> bool:
    heats = [pair for operation, pair in starts.found.values() if operation.quantity == "start_heat"]
    if heats and starts.price is None:
        for pair in heats:
            cause = "is fuel for a start, with no one price in a known measure; add its cost to startup_cost"
            starts.reading.doubt(pair, cause, {"drop it": IGNORE})
        return False
    return "pmax" in starts.fields


def _is_whole(found: Found, warmths: list[str]) -> bool:
    """Money, like fuel, is given once or else for every warmth. Beside a cold start alone, a plain one is hot."""
    given = [{warmth for own, warmth in found if own == part} for part in _PARTS]
    if warmths == ["cold"]:
        return all(own in (set(), {""}, {"", "cold"}) for own in given)
    return {"hot", "cold"} <= set(warmths) and all(own in (set(), {""}, set(warmths)) for own in given)


def _values(starts: Starts, meaning: tuple[str, str], role: str) -> Floats:
    """NaN where a cell is empty."""
    operation, pair = starts.found[meaning]
    column = starts.reading.take(pair, role, operation.scale)
    spec = TABLES["units"]["startup_cost"]._replace(name=pair[0].text, default=np.nan)
    doubts = starts.reading.findings.for_commitment()
    return numbers(column, spec, lambda row: f"unit {label(starts.names[row])!r}", doubts)


def _cost(starts: Starts, warmth: str) -> Floats:
    """Money plus fuel. A colder start with an empty cell costs what the warmer one does."""
    total = np.zeros(len(starts.names))
    no_colder = ("", *WARMTHS[: WARMTHS.index(warmth) + 1]) if warmth else ("",)
    for part in _PARTS:
        cost = np.zeros(len(total))
        for meaning in [(part, own) for own in no_colder if (part, own) in starts.found]:
            given = _part_cost(starts, meaning)
            cost = np.where(np.isnan(given), cost, given)
        total += cost
    return total


def _part_cost(starts: Starts, meaning: tuple[str, str]) -> Floats:
    operation, pair = starts.found[meaning]
    role = f"the {'fuel' if operation.heat_base else 'cost'} of a {operation.warmth} start".replace("  ", " ")
    cost = _values(starts, meaning, f"{role}, per MW of pmax" if operation.is_per_mw else role)
    if operation.is_per_mw:
        cost = cost * values_of(starts.fields["pmax"])
    if operation.heat_base and starts.price:
        price = values_of(starts.price.column) * GIGAJOULES[operation.heat_base] / GIGAJOULES[starts.price.base]
        if (np.isnan(price) & (cost > 0)).any():
            starts.reading.doubt(pair, "is fuel for the start of a unit that has no fuel price", {"drop it": IGNORE})
        cost = cost * price
    return cost


def _hours_off(starts: Starts, warmths: list[str]) -> dict[str, Floats] | None:
    """By warmth, the time off from which a start is of that kind. None where the table leaves that open."""
    timed = {warmth: pair[0] for (own, warmth), (_, pair) in starts.found.items() if own == "start_h" and warmth}
    min_down_h = np.zeros(len(starts.names))
    if "min_down_h" in starts.fields:
        min_down_h = np.nan_to_num(values_of(starts.fields["min_down_h"]))

    def hours(warmth: str) -> Floats:
        return _values(starts, ("start_h", warmth), f"the hours before a start is {warmth}")

    is_rts_gmlc = all(key(header.text) == _RTS_GMLC_HOURS.format(warmth) for warmth, header in timed.items())
    if is_rts_gmlc and set(timed) == set(warmths) and ("start_heat", "hot") in starts.found:
        return {warmth: np.maximum(hours(warmth), min_down_h) for warmth in warmths}
    # Beside a time for a hot start, that for a cold one may be how long the start itself takes.
    if "warm" in warmths or "cold" not in timed or (len(timed) > 1 and not timed["cold"].is_by_option):
        return None
    starts.reading.findings.notes.append(
        f"A start is hot after up to min_down_h + {timed['cold'].text!r} hours off, and cold from one hour more, "
        "as in Kazarlis et al. 1996."
    )
    return {"hot": np.zeros(len(min_down_h)), "cold": min_down_h + hours("cold") + 1}


def _tiers(
    starts: Starts, source: Column, off_h: dict[str, Floats], costs: dict[str, Floats]
) -> tuple[dict[str, Column], Table]:
    """Of two kinds of start that begin at one time, the colder holds."""
    first_costs, rows = [], []
    for row, name in enumerate(starts.names):
        by_hours = {off_h[warmth][row]: costs[warmth][row] for warmth in off_h if not np.isnan(off_h[warmth][row])}
        if any(np.isnan(off_h[warmth][row]) and costs[warmth][row] != costs["hot"][row] for warmth in off_h):
            text = f"unit {label(name)!r} has several start-up costs, and no hours to tell them apart"
            starts.reading.findings.for_commitment().in_cell(source.place(row), text, "no hours")
        tiers = sorted(by_hours.items()) or [(0.0, costs["hot"][row])]
        first_costs.append(tiers[0][1])
        rows += [(row, name, float(hours), float(cost)) for hours, cost in tiers[1:]]
    columns = {
        name: Column(name, [cells[index] for cells in rows], lambda row: source.place(rows[row][0]))
        for index, name in enumerate(TABLES["startups"], start=1)
    }
    return {"startup_cost": _column(source, np.array(first_costs))}, Table(starts.reading.where, columns)


def _column(source: Column, costs: Floats) -> Column:
    return replace(source, cells=costs.tolist(), scale=1.0)


def _doubt_warmths(starts: Starts, meanings: list[tuple[str, str]]) -> None:
    """One message for them all, whose option leaves one cost for every start."""
    found = starts.found
    pairs = [found[meaning][1] for meaning in meanings]
    roles = [(header.text, IGNORE) for header, _ in pairs]
    effect = "drop them"
    if ("startup_cost", "") not in found and meanings[0][0] == "startup_cost":
        roles[0], effect = (roles[0][0], "startup_cost"), "charge it for every start"
    cause = (
        "is for one kind of start, and it is not clear after how long off each kind applies. Give just a hot cost, a "
        "cold cost and cold start hours, or else a startups table"
    )
    starts.reading.doubt(pairs[0], cause, {effect: columns_option(*roles)})
    starts.reading.doubted.update(pair[1].place for operation, pair in found.values() if operation.quantity in _PARTS)
