"""A table that goes on under its repeated header: beside itself, as papers print it, or further down."""

import re
from dataclasses import replace

from ..._model.text import listed
from ..cells import Column, Findings, key, label
from ..meaning.naming import name_column, numbering, period_column
from .blocks import Block, headed
from .sections import is_group_heading, says_not_running
from .timestamps import UnevenSteps, step_hours
from .totals import ONLY_SUMMARY_WORDS

_SEQUEL = re.compile(r"\(\d\)$|\bcont(?:inued|'?d)?\W*$", re.IGNORECASE)

Source = tuple[int, int]  # a part, and a row of it


def join_continuations(blocks: list[Block]) -> list[Block]:
    """Blocks with the same headers, on a sheet or its sequel, become one unless they could be alternatives."""
    alike: dict[object, list[Block]] = {}
    for block in blocks:
        sheet = key(_SEQUEL.sub("", block.grid.name))
        alike.setdefault((sheet, *(header.meaning for header in block.headers)), []).append(block)
    joined = []
    for parts in alike.values():
        order = _row_order(parts) if len(parts) > 1 else None
        joined += [_joined(parts, order)] if order else parts
    return joined


def _row_order(parts: list[Block]) -> list[Source] | None:
    """None unless the parts' labels show them to be one table."""
    is_demand = "demand_mw" in parts[0].roles
    columns = [(period_column if is_demand else name_column)(headed(part)) for part in parts]
    if not all(columns):
        return None
    names = {
        (part, row): label(cell)
        for part, column in enumerate(filter(None, columns))
        for row, cell in enumerate(column.cells)
    }
    if len(set(names.values())) < len(names) or any(map(ONLY_SUMMARY_WORDS.fullmatch, names.values())):
        return None
    counted = _in_counting_order(names)
    if is_demand:
        return counted or (list(names) if _are_even_times(tuple(names.values())) else None)
    titles = [part.title for part in parts]
    if (
        len({part.grid.name for part in parts}) > 1
        and not counted
        and any("(" in part.grid.name[-3:] for part in parts)
    ):
        return None  # a spreadsheet calls a copy "Units (2)"
    if any(map(says_not_running, titles)) or not all(t in ("", titles[0]) or is_group_heading(t) for t in titles):
        return None
    return counted or list(names)


def _in_counting_order(names: dict[Source, str]) -> list[Source] | None:
    _, numbers = numbering(list(names.values()))
    if not numbers or max(numbers) - min(numbers) >= len(numbers):
        return None
    return [source for _, source in sorted(zip(numbers, names, strict=True))]


def _are_even_times(periods: tuple[str, ...]) -> bool:
    try:
        return step_hours(periods) is not None
    except UnevenSteps:
        return False


def _joined(parts: list[Block], order: list[Source]) -> Block:
    def column(own: tuple[Column, ...]) -> Column:
        return replace(
            own[0],
            cells=[own[part].cells[row] for part, row in order],
            place=lambda index: own[order[index][0]].place(order[index][1]) if index >= 0 else own[0].place(index),
        )

    findings = Findings()
    for part in parts:
        findings.absorb(part.findings)
    sheets = tuple(dict.fromkeys(part.grid.name for part in parts))
    places = listed(sheets if sheets[1:] else (part.columns[0].address(-1) for part in parts))
    findings.notes.append(f"{len(parts)} tables with the same headers are read as one ({places}).")
    columns = [column(own) for own in zip(*(part.columns for part in parts), strict=True)]
    return replace(parts[0], columns=columns, findings=findings, further_sheets=sheets[1:])
