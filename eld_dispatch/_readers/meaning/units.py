"""Headed columns → the tables of the case format."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ..._model import formulas, listed
from ..cells import Column, Findings, Table, key, label
from .certainty import account_of_units
from .costs import add_cost
from .equations import with_written_curve
from .fuel_prices import FuelPrices
from .headers import Headed, Header
from .hints import IGNORE, Hints
from .letters import read_letters
from .limits import plain_fields, read_limits
from .naming import name_column
from .offers import read_blocks
from .operation import add_commitment, add_start_costs, add_type_and_energy, doubt_unread, find_operations
from .reading import Reading, has_amounts, values_of, with_values
from .rows import (
    check_name_ranges,
    check_one_period,
    fuel_owners,
    whole_units,
    with_blocks_across,
    with_counted_units,
    with_names_carried_down,
    zones_in_cells,
)
from .unknown import check_unknown
from .unused import check_unused
from .words import any_of, words

_ZONE_EDGES = {"pmin": "low", "pmax": "high"}
_ZONE_WORDS = {"low": re.compile("low|min|from|start|begin"), "high": re.compile("high|max|upper|to|end")}
_BUS_HEADERS = ("bus", "busid", "busname", "busno", "busnumber", "node")
_COULD_BE_STORAGE = re.compile("stor|batt|bess|pump", re.IGNORECASE)  # spares most names the parting into words
_STORAGE = any_of("storage|battery|batteries|bess|pumped")


def read_units(reading: Reading, hints: Hints, prices: FuelPrices) -> dict[str, Table]:
    """The units table, and any zones, fuels and startups that its rows hold."""
    with _accounted("units", reading):
        return _read_units(reading, hints, prices)


@contextmanager
def _accounted(table: str, reading: Reading) -> Iterator[None]:
    given = list(reading.columns)
    try:
        yield
    finally:
        reading.findings.columns += account_of_units(table, given, reading)


def _read_units(reading: Reading, hints: Hints, prices: FuelPrices) -> dict[str, Table]:
    where, findings, fields = reading.where, reading.findings, reading.fields
    columns = with_blocks_across(reading.columns, findings)
    check_one_period(columns, findings)
    owners = fuel_owners(columns)
    reading.columns, names = with_counted_units(columns, owners or name_column(columns), findings)
    _add_names(reading, names)
    fields |= read_limits(reading)
    operations = find_operations(reading)
    add_commitment(reading, operations)
    fuels = _add_curve(reading, hints, prices, is_by_range=owners is not None)
    add_type_and_energy(reading, is_by_range=owners is not None)
    startups = add_start_costs(reading, operations)
    doubt_unread(reading)
    zones = [replace(reading.take_silently(own), scale=head.unit.scale) for head, own in reading.with_role("zones")]
    if owners:
        fields["fuel"] = reading.take_silently(reading.with_role("fuel")[0][1])
    _finish(reading, has_curve=fuels is None and not reading.has_ranges_elsewhere)
    _note_storage(reading)
    units = Table(where, fields)
    if owners:
        fuels, units = units, whole_units(units, findings)
    zone_table = zones_in_cells(zones, reading.names, where, findings) if zones else None
    tables = {"units": units, "zones": zone_table, "fuels": fuels, "startups": startups}
    return {kind: table for kind, table in tables.items() if table is not None}


def take_bus(reading: Reading) -> None:
    """For a case with a network. The column is then kept from every other guess."""
    for pair in reading.columns:
        if key(pair[0].text) in _BUS_HEADERS and pair[0].role != IGNORE and "bus" not in reading.fields:
            reading.fields["bus"] = reading.take(pair, "bus")
            reading.give_role(pair, pair[0]._replace(role="bus"))


def read_fuel_ranges(columns: Headed, where: str, hints: Hints, findings: Findings, is_priced: bool) -> Table:
    """A table with a row for each range of a unit. `is_priced` says that the units' own table has a fuel price."""
    reading = Reading(where, list(columns), findings, is_priced_elsewhere=is_priced)
    _add_names(reading, name_column(columns))
    reading.fields |= plain_fields(reading, "fuel", "pmin", "pmax")
    for pair in reading.with_role("fuel_price", "cost_om") if is_priced else ():
        reading.refuse(pair, "would be multiplied by the fuel price of the units' own table", {"drop it": IGNORE})
    with _accounted("fuels", reading):
        _add_curve(reading, hints, FuelPrices(), is_by_range=True)
        _finish(reading, has_curve=True)
    return with_names_carried_down(Table(where, reading.fields), findings)


def read_zone_table(columns: Headed, where: str, findings: Findings) -> Table:
    reading = Reading(where, [(_as_zone_edge(header), column) for header, column in columns], findings)
    _add_names(reading, name_column(reading.columns))
    reading.fields |= plain_fields(reading, "low", "high")
    reading.report()
    return with_names_carried_down(Table(where, reading.fields), findings)


def _as_zone_edge(header: Header) -> Header:
    if header.role == "unit":
        return header
    by_word = (edge for edge, pattern in _ZONE_WORDS.items() if pattern.search(key(header.text)))
    return header._replace(role=_ZONE_EDGES.get(header.role) or next(by_word, header.role))


def _add_names(reading: Reading, names: Column | None) -> None:
    reading.names = list(names.cells if names else range(1, reading.row_count + 1))
    if names:
        check_name_ranges(names, reading.findings)
        reading.fields["unit"] = reading.take_silently(names, "unit")


def _add_curve(reading: Reading, hints: Hints, prices: FuelPrices, is_by_range: bool) -> Table | None:
    """Return the ranges of any blocks."""
    fields = reading.fields
    with_written_curve(reading)
    fields |= read_letters(reading, hints.coefficients)
    blocks = add_cost(reading, prices, is_by_range)
    if is_by_range and "cost_om" in fields:
        _add_to(fields, "cost_linear", values_of(fields.pop("cost_om")))
    for pair in reading.with_role("cubic"):
        reading.excuse(pair)
        if has_amounts(pair[1]):
            reading.refuse(pair, "is a cubic cost, which is not modelled", {"drop the term": IGNORE})
    if "cost_const" in fields and "min_load_cost" in fields:
        reading.check_one(reading.with_role("cost_const", "min_load_cost"), "the cost's constant")
    if "pmax" in fields and fields["pmax"].scale != 1 and not any(h.unit.degree > 0 for h, _ in reading.columns):
        note = "The limits are converted to MW. The cost columns name no unit, and are taken to be per MW."
        reading.findings.notes.append(note)
    if blocks and not is_by_range:
        return read_blocks(reading, blocks)
    if "min_load_cost" in fields:
        fields["cost_const"] = fields.pop("min_load_cost")
        linear, quad, pmin = (_or_zero(fields, role) for role in ("cost_linear", "cost_quad", "pmin"))
        _add_to(fields, "cost_const", -formulas.quadratic(0.0 * pmin, linear, quad, pmin))
    return None


def _or_zero(fields: dict[str, Column], role: str) -> np.ndarray:
    return values_of(fields[role]) if role in fields else np.zeros(len(fields["cost_const"].cells))


def _add_to(fields: dict[str, Column], role: str, values: np.ndarray) -> None:
    if role in fields:
        fields[role] = with_values(fields[role], values_of(fields[role]) + np.nan_to_num(values))


def _finish(reading: Reading, has_curve: bool) -> None:
    """Doubts about columns end the read here, since a fault in a cell may only follow from one."""
    check_unused(reading)
    check_unknown(reading, has_curve)
    reading.report()
    if reading.has_refused:
        reading.findings.raise_any()


def _note_storage(reading: Reading) -> None:
    texts = [column.cells for _, column in reading.columns if column.cells and isinstance(column.cells[0], str)]
    distinct = {cell for cells in texts for cell in cells if isinstance(cell, str)}
    stores = {cell for cell in filter(_COULD_BE_STORAGE.search, distinct) if _STORAGE.search(words(cell))}
    rows = sorted({row for cells in texts for row, cell in enumerate(cells) if cell in stores}) if stores else []
    if rows:
        reading.findings.notes.append(
            f"These seem to be storage, and are read as units that never run empty: "
            f"{listed(label(reading.names[row]) for row in rows)}. Move them to a storage table to give them a level, "
            "or mark them in an in_service column to leave them out."
        )
