"""The storage and startups tables, whose columns go by the format's own names."""

from dataclasses import replace

from ..._model.schema import TABLES
from ..cells import Column, Findings, Table, key
from ..meaning.headers import Header, name_and_unit
from ..meaning.hints import IGNORE, columns_option
from ..meaning.reading import is_blank
from ..tables.blocks import Block, headed

_TELLING_COLUMNS = {"storage": {"charge_max", "discharge_max", "energy_max_mwh"}, "startups": {"off_h"}}
_PLAIN_MEASURES = {"MW": "mw", "MWh": "mwh", "h": "h", "$": "", "share": "pu", "": ""}


def has_own_columns(block: Block, kind: str) -> bool:
    """Another table on a sheet of that name is not guessed at."""
    return any(_field(header, kind) in _TELLING_COLUMNS[kind] for header in block.headers)


def listed_table(block: Block, kind: str, findings: Findings) -> Table:
    own = findings.for_commitment() if kind == "startups" else findings
    columns: dict[str, Column] = {}
    for header, column in headed(block):
        name = _field(header, kind)
        if name in columns:
            own.problems.append(f"{column.place(-1)}: two columns hold {name}")
        elif name:
            unit = name_and_unit(header.text)[1]
            columns[name] = replace(column, scale=unit.scale if unit.kind == "power" else 1.0)
        elif header.role != IGNORE and not is_blank(column):
            if all(cell is None or isinstance(cell, str) for cell in column.cells):
                findings.notes.append(f"Unused column of {kind}: {header.text}.")
                continue
            own.problems.append(
                f"{column.place(-1)}: {header.text!r} is none of {', '.join(TABLES[kind])}. Rename it, or drop it "
                f"with {columns_option((header.text, IGNORE))}"
            )
    return Table(block.grid.where, columns)


def _field(header: Header, kind: str) -> str:
    if header.is_by_option:
        return header.role if header.role in TABLES[kind] else ""
    if header.role == "unit" or key(header.text) in ("store", "storage", "battery"):
        return "unit"
    bare, unit = name_and_unit(header.text)
    for name, field in TABLES[kind].items():
        is_scaled_power = field.unit == "MW" and unit.kind == "power" and key(bare) == key(name)
        is_plain = key(header.text) in (key(name), key(name) + _PLAIN_MEASURES[field.unit]) and "%" not in header.text
        if is_scaled_power or is_plain:
            return name
    return ""
