"""The components' own tables, in which every column of numbers must be understood."""

import re
from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from ..._components.registry import own_tables, table_fields
from ..._model import nearest
from ..cells import Column, Findings, Grid, Table, key
from ..meaning.aliases import ALIASES
from ..meaning.headers import Header
from ..meaning.hints import IGNORE, columns_option
from ..meaning.reading import has_amounts, is_blank, times, values_of
from ..tables.blocks import Block, first_wide_row, headed
from .joins import MOST_TITLE_ROWS

_TELLING_COLUMNS = {"storage": {"charge_max", "discharge_max", "energy_max_mwh"}, "startups": {"off_h"}}
_COMMON_HEADERS = {"unit", "period", "pmin", "pmax", "min", "max", "limit", "price", "cost"}
_REMARKS = re.compile("notes?|comments?|remarks?|description|reason|cause|source|name|id")
_OTHER_WORDS = {"start": "from", "begin": "from", "end": "to", "until": "to"}  # not taken: `to` includes its period
_ALIKE = 0.75  # two spellings this similar are taken for a slip of the keyboard
_PERCENT = "percent"
_SCALES = {  # by a field's unit: how a header may end, and what that does to its numbers
    "MW": {"": 1.0, "mw": 1.0, "kw": 1e-3, "gw": 1e3},
    "MWh": {"": 1.0, "mwh": 1.0, "kwh": 1e-3, "gwh": 1e3},
    "MWth": {"": 1.0, "mwth": 1.0, "kwth": 1e-3},
    "h": {"": 1.0, "h": 1.0},
    "$": {"": 1.0},
    "$/MWh": {"": 1.0, "mwh": 1.0},
    "share": {"": 1.0, "pu": 1.0, _PERCENT: 0.01},
}
_ALIASES = ALIASES | {"power_mw": "p power", "heat_mwth": "h heat"}  # of a region's corners; elsewhere H is an hour
_LEVELS = ("energy_start_mwh", "energy_end_mwh")
_BOTH_WAYS = "power"  # one rating for charge and discharge
_SIZES = {
    _BOTH_WAYS: re.compile("(?:rated|max)?(?:power|p)(?:max|nom|rating|capacity)?(?P<end>[kmg]w)?"),
    "energy_max_mwh": re.compile("(?:capacity|energy|size)(?P<end>[kmg]wh)"),
}


def header_row(grid: Grid, kind: str) -> int:
    """The first with two of the table's own headers, as a title may fill two cells as well."""
    names = set(map(key, table_fields()[kind])) if kind in own_tables() else set()
    rows = enumerate(grid.rows[:MOST_TITLE_ROWS] if names else ())
    return next((row for row, cells in rows if len(names & set(map(key, cells))) > 1), first_wide_row(grid))


def has_own_columns(block: Block, kind: str) -> bool:
    """Another table on a sheet of that name is not guessed at."""
    spec = own_tables()[kind]
    found = {_field(header, kind)[0] for header in block.headers}
    # Limits and a price make an offer or a cogeneration unit look like a fleet, so its own headers come first.
    if is_headed_as([header.text for header in block.headers], kind, found):
        return True
    if spec.fields[0].is_text:  # other sheets have such names as limits and events, and list the units too
        exact = {key(header.text) for header in block.headers} & {key(field.name) for field in spec.fields}
        is_whole = len(found - {""}) > 1 or (kind == "buses" and len(block.headers) == 1)
        return not block.is_fleet and is_whole and bool(exact - _COMMON_HEADERS)
    return not block.is_fleet and not found.isdisjoint(_TELLING_COLUMNS.get(kind, spec.data_columns))


def is_headed_as(headers: list[str], kind: str, known: Iterable[str] = ()) -> bool:
    """Whether most of these are the table's, if misspelt, with all that it needs. `known` are found already."""
    fields = {key(name): field for name, field in table_fields()[kind].items()}
    alike = {name for header in headers for name in get_close_matches(key(header), fields, 1, _ALIKE)}
    alike |= set(map(key, known)) & set(fields)
    needed = {name for name, field in fields.items() if field.default is None}
    return needed <= alike and len(alike) > max(1, len(headers) / 2)


def listed_table(block: Block, kind: str, findings: Findings) -> Table:
    own = findings.for_commitment() if own_tables()[kind].needs_commit else findings
    columns: dict[str, Column] = {}
    in_percent = []
    for header, column in headed(block):
        name, scale = _field(header, kind)
        if name in columns:
            own.problems.append(f"{column.place(-1)}: two columns hold {name}")
        elif name:
            if _is_percent(header):
                in_percent.append(name)
                scale = 0.01 if np.nan_to_num(values_of(column)).max(initial=0) > 1 else 1.0  # 90% is saved as 0.9
            elif name in _LEVELS and _may_be_share(header, column):
                own.problems.append(f"{column.place(-1)}: end {header.text!r} with (MWh) or (%), whichever it is in")
            columns[name] = replace(column, scale=scale)
        elif header.role != IGNORE and not is_blank(column):
            _report_unknown(header, column, kind, own)
    if power := columns.pop(_BOTH_WAYS, None):
        columns = {"charge_max": power, "discharge_max": power} | columns
    for name in set(in_percent) & set(_LEVELS) if "energy_max_mwh" in columns else ():
        columns[name] = times(columns[name], values_of(columns["energy_max_mwh"]))
    return Table(block.grid.where, columns)


def _is_percent(header: Header) -> bool:
    return _spelling(header).endswith(_PERCENT)


def _may_be_share(header: Header, column: Column) -> bool:
    """A state of charge with no unit."""
    is_bare = not header.is_by_option and not _spelling(header).endswith("wh")
    is_state = re.search("soc|stateofcharge", _spelling(header))
    return bool(is_bare and is_state and has_amounts(column))


def _report_unknown(header: Header, column: Column, kind: str, findings: Findings) -> None:
    fields = table_fields()[kind]
    is_text = all(cell is None or isinstance(cell, str) for cell in column.cells)
    if own_tables()[kind].fields[0].is_text:  # words are rules in such a table
        is_remark = bool(_REMARKS.fullmatch(key(header.text)))
    else:
        is_remark = not get_close_matches(header.text.lower(), [n for n in fields if fields[n].is_text], 1, _ALIKE)
    if is_text and is_remark:
        findings.notes.append(f"Unused column of {kind}: {header.text}.")
    else:
        meant = _OTHER_WORDS.get(key(header.text), "")
        advice = nearest(meant if meant in fields else header.text, fields)
        findings.problems.append(
            f"{column.place(-1)}: {header.text!r} is none of {', '.join(fields)}{advice}. "
            f"Rename it, or drop it with {columns_option((header.text, IGNORE))}"
        )


def _spelling(header: Header) -> str:
    return key(header.text.replace("%", _PERCENT))


def _field(header: Header, kind: str) -> tuple[str, float]:
    """The column's field, if any, and what turns its numbers into that field's unit."""
    spelling, fields = _spelling(header), table_fields()[kind]
    if header.is_by_option:
        scales = _SCALES.get(fields[header.role].unit, {}) if header.role in fields else {}
        scale = next((scale for end, scale in scales.items() if len(end) > 1 and spelling.endswith(end)), 1.0)
        return header.role if header.role in fields else "", scale
    for name in fields:
        if spelling == key(name):
            return name, 1.0
    if header.role == "period" and header.role in fields:
        return header.role, 1.0
    if header.role == "unit" or spelling in ("store", "storage", "battery"):
        return next((name for name in ("unit", "member", "subject") if name in fields), ""), 1.0
    for name, field in fields.items():
        names = "|".join([key(name), *_ALIASES.get(name, "").split()])
        scales = _SCALES.get(field.unit, {"": 1.0}) | ({_PERCENT: 0.01} if name in _LEVELS else {})
        for end, scale in scales.items():
            if re.fullmatch(f"(?:{names}){end}", spelling):
                return name, scale
    for name, pattern in _SIZES.items() if kind == "storage" else ():
        if match := pattern.fullmatch(spelling):
            return name, (_SCALES["MW"] | _SCALES["MWh"])[match["end"] or ""]
    return "", 1.0
