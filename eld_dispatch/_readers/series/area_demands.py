"""The demand of a case with buses: a column for each area that has load, or one total."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..._model import Demand, nearest
from ..._model.schema import BESIDE_LOAD, CORE_TABLES
from ..account import table_account
from ..cells import Column, Findings, Grid, Table, is_empty, key, label, numbers
from ..meaning.headers import Headed, Header
from ..meaning.hints import IGNORE, Hints, columns_option
from ..tables.blocks import Block, headed
from .demands import demand_table
from .loads import scale_of
from .periods import read_demand
from .table import has_numbers, read_series, whole_sheet

_MEASURE = re.compile(r"\s*[(\[][kMG]W[)\]]$|[ _][kMG]W$", re.IGNORECASE)
_DEMAND_FIELDS = CORE_TABLES["demand"]
_STAND_IN = "load of area "


def areas_in(tables: Mapping[str, Table]) -> tuple[str, ...]:
    """From the tables as they were found. There are none without a network."""

    def names(table: Table, column: str) -> list[str]:
        return [label(cell) for cell in table.columns[column].cells] if column in table.columns else [""] * len(table)

    if buses := tables.get("buses"):
        pairs = zip(names(buses, "bus"), names(buses, "area"), strict=True)
        return tuple(dict.fromkeys(bus if is_empty(area or None) else area for bus, area in pairs))
    branches = tables.get("branches")
    return tuple(dict.fromkeys(names(branches, "from_bus") + names(branches, "to_bus"))) if branches else ()


class _AreaNames:
    def __init__(self, areas: tuple[str, ...]) -> None:
        self._exact = set(areas) - {"", *_DEMAND_FIELDS}
        spellings = Counter(map(key, self._exact))
        self._by_key = {key(area): area for area in self._exact if spellings[key(area)] == 1}

    def find(self, header: str) -> tuple[str, float]:
        """The area that a header names, if any, and what turns its numbers into MW."""
        if header in self._exact:
            return header, 1.0
        bare = _MEASURE.sub("", header)
        area = bare if bare in self._exact else self._by_key.get(key(bare), "")
        return area, scale_of(f"load {header.removeprefix(bare)}")

    def heads(self, header: Header) -> bool:
        return not header.is_by_option and bool(self.find(header.text)[0])


def sheet_by_area(grids: list[Grid], areas: tuple[str, ...], hints: Hints) -> Block | None:
    """The first of these sheets that has an area's name over a column."""
    names = _AreaNames(areas)
    sheets = (whole_sheet(grid, hints) for grid in grids if areas and len(grid.rows) > 1)
    return next((sheet for sheet in sheets if any(map(names.heads, sheet.headers))), None)


def demand_or_area_table(
    block: Block, areas: tuple[str, ...], hints: Hints, findings: Findings, title: str = ""
) -> Table:
    """Any column but the period, demand_mw, reserve_mw and heat_mwth is an area's, and is headed by its name."""
    if not areas or not any(column.cells for column in block.columns):
        return demand_table(block, hints, findings, title)
    names = _AreaNames(areas)
    # An area may be called 7, Day or Load, so the reading of times must not see its name.
    pairs = [
        (Header(_STAND_IN, "demand_mw"), replace(column, header=_STAND_IN + header.text))
        if names.heads(header)
        else (header, column)
        for header, column in headed(block)
    ]
    own, hidden = Findings(), replace(block, headers=[pair[0] for pair in pairs], columns=[pair[1] for pair in pairs])
    series = read_series(hidden, lambda rest, _: _amounts(rest), own)
    headers = [hints.header(column.header) for column in series.columns]
    is_total = all(header.role in _DEMAND_FIELDS or not header.text for header in headers)
    is_one = sum(header.role not in BESIDE_LOAD and not header.is_by_option for header in headers) <= 1
    if is_total and is_one and not series.named_by and not any(map(names.heads, block.headers)):
        return demand_table(block, hints, findings, title)
    findings.absorb(own)
    columns: dict[str, Column] = {}
    for header, column in zip(headers, series.columns, strict=True):
        text = column.header.removeprefix(_STAND_IN)
        area, scale = names.find(text)
        name = header.role if not area and header.role in BESIDE_LOAD else f"area {area or text}"
        if name in columns:
            findings.problems.append(f"{column.place(-1)}: two columns hold {name}")
        if series.named_by or name in BESIDE_LOAD:
            scale = scale_of(series.quantity or text)
        columns[name] = replace(column, header=area or text, scale=scale)
    table = series.as_table(columns)
    findings.columns += table_account("demand", [], table)
    return table


def _amounts(columns: Headed) -> list[Column]:
    return [
        column
        for header, column in columns
        if header.role != IGNORE and (header.role in ("demand_mw", *BESIDE_LOAD) or has_numbers(column))
    ]


def read_area_demand(
    table: Table, areas: tuple[str, ...], set_hours: float | None, findings: Findings
) -> Demand | None:
    """As `read_demand`, for a table that may have areas' columns."""
    columns = [column for name, column in table.columns.items() if name not in _DEMAND_FIELDS]
    if not (areas and columns):
        return read_demand(table, set_hours, findings)
    by_area = {}
    for column in [*columns, *([table.columns["demand_mw"]] if "demand_mw" in table.columns else [])]:
        if (area := column.header) in areas:
            by_area[area] = numbers(column, _DEMAND_FIELDS["demand_mw"], lambda _, own=area: f"area {own!r}", findings)  # type: ignore[misc]
        else:
            findings.problems.append(
                f"{column.place(-1)}: {area!r} is no area{nearest(area, areas)}. The demand has a column for each area "
                f"that has load, or one demand_mw. Rename it, or drop it with {columns_option((area, IGNORE))}"
            )
    if not by_area:
        return None
    area_mw = np.column_stack(list(by_area.values()))
    total = replace(columns[0], cells=np.nansum(area_mw, axis=1).tolist(), scale=1.0)
    demand = read_demand(replace(table, columns=table.columns | {"demand_mw": total}), set_hours, findings)
    return demand and replace(demand, areas=tuple(by_area), area_mw=area_mw)
