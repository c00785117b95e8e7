"""A table over time → the demand, the reserve and the heat load in each period."""

import re
from dataclasses import replace

import numpy as np

from ..._components.registry import TABLES
from ..._model import CaseError, Floats, listed
from ..._model.reading import ColumnRead
from ..._model.schema import BESIDE_LOAD
from ..account import KNOWN_NAME, column_read, proposal
from ..cells import OVERHANG, Column, Findings, key, label, number, numbers
from ..meaning.headers import Header
from ..meaning.hints import IGNORE, Hints, columns_option, option_for
from ..meaning.rule_words import misspelt, states_heat, states_rule_beside_load
from ..tables.blocks import Block, headed
from .loads import columns_to_sum, is_energy, load_columns, scale_of
from .table import Series, TimedTable, has_numbers, read_series

_MEASURE = re.compile(r"[kmg]wh?(?![a-z])|(kilo|mega|giga)watt", re.IGNORECASE)
_MEASURE_IN_TITLE = re.compile(r"(?:\bin |[(\[]|\bunits?:? )([kmg]wh?)(?![a-z/])", re.IGNORECASE)


def demand_table(block: Block, hints: Hints, findings: Findings, title: str = "") -> TimedTable:
    """`title` stands over a table that is alone in its file, and may give its unit of measure."""
    try:
        return _demand_table(block, hints, findings, title)
    except CaseError:
        for pair in headed(block):
            is_open = pair[0].role == "demand_mw" and not pair[0].is_by_option
            findings.columns.append(proposal("demand", (Header(pair[0].text), pair[1]) if is_open else pair))
        raise


def _demand_table(block: Block, hints: Hints, findings: Findings, title: str) -> TimedTable:
    where = block.grid.where
    if not any(column.cells for column in block.columns):
        return TimedTable(where, {"demand_mw": Column("demand_mw", [], lambda _: where)})
    check_columns(block, findings)
    others = _beside_load(block)
    series = read_series(
        block,
        lambda rest, is_long: [*load_columns(rest, is_long, where), *others.values()],
        findings,
        zero_is_empty=True,
    )
    columns = {}
    for role, column in reversed(others.items()):
        if series.named_by:
            noun, option = role.partition("_")[0], columns_option((column.header, IGNORE))
            raise CaseError(f"{where}: the {noun} needs one row for each period; or leave it out with {option}")
        columns[role] = replace(series.columns[-1], scale=scale_of(column.header))
        series = replace(series, columns=series.columns[:-1])
    if not series.times:
        _check_not_by_place(block)
    loads = columns_to_sum(series, hints, findings)
    if not any(_MEASURE.search(text) for text in (series.quantity, *(load.header for load in loads))):
        series = replace(series, quantity=measure_stated_apart(block, title) or series.quantity)
    columns["demand_mw"] = _summed(loads, series, findings)
    refuse_unused_rules(block, series, findings)
    _note_reading(series, loads, findings)
    findings.columns += _account(block, series, loads, hints)
    return series.as_table(columns, is_energy=is_energy(series.quantity or loads[0].header))


def _beside_load(block: Block) -> dict[str, Column]:
    """The columns of the reserve and the heat, by their meaning."""
    found = {role: [column for header, column in headed(block) if header.role == role] for role in BESIDE_LOAD}
    for role, columns in found.items():
        if len(headers := [column.header for column in columns]) > 1:
            option = option_for(IGNORE, headers[1:])
            raise CaseError(f"{block.grid.where}: {listed(headers)} could each be {role}; keep one: {option}")
    return {role: columns[0] for role, columns in found.items() if columns}


def measure_stated_apart(block: Block, title: str) -> str:
    """In a column of its own, or in the title."""
    for column in block.columns:
        if column.cells and all(isinstance(cell, str) and _MEASURE.fullmatch(cell) for cell in column.cells):
            if len(set(map(key, column.cells))) > 1:
                raise CaseError(f"{column.place(-1)}: the loads are in several units of measure; convert them to one")
            return f"load ({column.cells[0]})"
    stated = set(_MEASURE_IN_TITLE.findall(title))
    return f"load ({stated.pop()})" if len(stated) == 1 else ""


def check_columns(block: Block, findings: Findings) -> None:
    for position, (header, column) in enumerate(headed(block)):
        is_duration = re.match(r"duration|length", key(header.text)) and header.rank >= 0
        if is_duration and set(map(number, column.cells)) != {1}:
            findings.problems.append(
                f"{column.place(-1)}: {header.text!r} is not read, as all periods have one length. Take the column "
                "out, and give that length by timestamps or as period_hours in the settings"
            )
        has_strange_unit = header.unit.kind in ("relative", "heat", "unknown") and not is_energy(header.text)
        if has_strange_unit and header.role in ("demand_mw", *BESIDE_LOAD) and header.rank >= 0:
            findings.problems.append(
                f"{column.place(-1)}: the unit of {header.text!r} is not understood. Convert the column, "
                f"or take its numbers as MW with {columns_option((header.text, header.role))}"
            )
        follows_a_header = position > 0 and block.headers[position - 1].text
        if block.grid.is_text and follows_a_header and not header.text and not header.role and has_numbers(column):
            row = next(row for row, cell in enumerate(column.cells) if cell is not None)
            findings.problems.append(f"{column.place(row)}: {OVERHANG}")


def refuse_unused_rules(block: Block, series: Series, findings: Findings) -> None:
    """Prices, weather and generation may stand beside a load. A reserve, a limit or a need for heat is a rule."""
    for header, column in headed(block):
        if column.header not in series.unused or header.role == IGNORE or not any(map(number, column.cells)):
            continue
        if states_rule_beside_load(header.text) or misspelt(header.text, ["reserve_mw"]):
            reserve, heat, drop = (columns_option((header.text, role)) for role in (*BESIDE_LOAD, IGNORE))
            cure = f"If it is spinning reserve in MW, give {reserve}; to"
            if states_heat(header.text):
                cure = f"If it is the heat load in MWth, give {heat}; to"
            findings.problems.append(
                f"{column.place(-1)}: {header.text!r} seems to be a rule by period, and is not read. "
                f"{cure} drop it, {drop}"
            )


def _check_not_by_place(block: Block) -> None:
    for header, column in headed(block):
        is_place = re.fullmatch(r"(bus|node|area|region|zone)(name|id|no|number)?", key(header.text))
        if is_place and header.role != IGNORE and len(set(column.cells)) > 1:
            raise CaseError(
                f"{block.grid.where}: the loads seem to be by place, not by period. Give their sum as --demand MW, "
                f"or read a period from each row with {columns_option((header.text, 'period'))}"
            )


def load_values(column: Column, measure: str, series: Series, findings: Findings) -> Floats:
    """In MW or MWh, by the unit of measure that this text holds."""
    periods = series.times.labels.cells if series.times else range(1, len(column.cells) + 1)
    scaled = replace(column, scale=scale_of(measure))
    spec = TABLES["demand"]["demand_mw"]
    return numbers(scaled, spec, lambda row: f"{column.header} in period {label(periods[row])}", findings)


def _summed(loads: list[Column], series: Series, findings: Findings) -> Column:
    if len(loads) == 1:
        return replace(loads[0], scale=scale_of(series.quantity or loads[0].header))
    total = np.sum([load_values(zone, series.quantity or zone.header, series, findings) for zone in loads], axis=0)
    findings.raise_any()
    return replace(loads[0], cells=total.tolist(), scale=1.0)


def _account(block: Block, series: Series, loads: list[Column], hints: Hints) -> list[ColumnRead]:
    """In a long table, each name that was found in the rows counts as a column."""
    times = {column.header for column in series.times.sources} if series.times else set()
    given = [pair for pair in headed(block) if pair[1].header in times or not series.named_by]
    given += [(hints.header(column.header), column) for column in series.columns if series.named_by]
    chosen = {load.header for load in loads}
    entries = []
    for pair in given:
        header, column = pair
        if column.header in times:
            entries.append(column_read("demand", pair, "period", None, "it says when"))
        elif column.header in chosen:
            guess = _why_guessed(header, series, len(loads))
            scale = scale_of(series.quantity or column.header)
            why = guess or (KNOWN_NAME if header.role == "demand_mw" else "it is the only load in the table")
            entries.append(column_read("demand", pair, "demand_mw", scale, why, not guess))
        elif header.role in BESIDE_LOAD:
            entries.append(column_read("demand", pair, header.role, scale_of(column.header), KNOWN_NAME))
        else:
            entries.append(column_read("demand", pair, IGNORE, None, "it is not the load"))
    return entries


def _why_guessed(header: Header, series: Series, loads: int) -> str:
    if loads > 1:
        return "the columns look like zones of one load, and are added up"
    if len(series.columns) > 1:
        return "it seems to be the total of the other loads"
    if header.role != "demand_mw" and series.unused:
        return "of the columns, only this one is headed like a load"
    return ""


def _note_reading(series: Series, loads: list[Column], findings: Findings) -> None:
    name = loads[0].header
    scale = scale_of(series.quantity or name)
    if len(loads) > 1:
        findings.notes.append(f"The demand is the sum of {listed((column.header for column in loads), 40)}.")
    elif name and key(name) != "demandmw":
        findings.notes.append(f"Columns read: {name} as demand_mw" + (f" (× {scale:g})." if scale != 1 else "."))
    if unused := [header for header in series.unused if header]:
        findings.notes.append(f"Unused columns: {listed(unused, 40)}.")
