"""A table that goes on under its repeated header: beside itself, as papers print it, or further down."""

import re
from dataclasses import replace

from ..._model import listed
from ..cells import Column, Findings, key, label
from ..meaning.naming import name_column, numbering, period_column
from .blocks import Block, headed
from .other_rows import ONLY_SUMMARY_WORDS, is_group_heading, says_not_running
from .timestamps import UnevenSteps, step_hours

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
        if order:
            joined.append(_joined(parts, order))
        else:
            joined += parts
    return joined


def _row_order(parts: list[Block]) -> list[Source] | None:
    """None unless the parts' labels show them to be one table."""
    is_demand = "demand_mw" in parts[0].roles
    names: dict[Source, str] = {}
    for index, part in enumerate(parts):
        column = period_column(headed(part)) if is_demand else name_column(headed(part))
        if column is None:
            return None
        for row, cell in enumerate(column.cells):
            names[index, row] = label(cell)
    if len(set(names.values())) < len(names) or any(map(ONLY_SUMMARY_WORDS.fullmatch, names.values())):
        return None
    if not is_demand and not _titles_agree(parts):
        return None
    if counted := _in_counting_order(names):
        return counted
    if is_demand:
        return list(names) if _are_even_times(tuple(names.values())) else None
    return None if _could_be_copies(parts) else list(names)


def _titles_agree(parts: list[Block]) -> bool:
    titles = [part.title for part in parts]
    if any(map(says_not_running, titles)):
        return False
    return all(title in ("", titles[0]) or is_group_heading(title) for title in titles)


def _could_be_copies(parts: list[Block]) -> bool:
    """A spreadsheet calls a copy "Units (2)"."""
    sheets = {part.grid.name for part in parts}
    return len(sheets) > 1 and any("(" in sheet[-3:] for sheet in sheets)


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
        def place(index: int) -> str:
            part, row = order[index] if index >= 0 else (0, index)
            return own[part].place(row)

        return replace(own[0], cells=[own[part].cells[row] for part, row in order], place=place)

    findings = Findings()
    for part in parts:
        findings.absorb(part.findings)
    sheets = tuple(dict.fromkeys(part.grid.name for part in parts))
    corners = [part.columns[0].address(-1) for part in parts]
    places = listed(sheets if len(sheets) > 1 else corners)
    findings.notes.append(f"{len(parts)} tables with the same headers are read as one ({places}).")
    columns = [column(own) for own in zip(*(part.columns for part in parts), strict=True)]
    return replace(parts[0], columns=columns, findings=findings, further_sheets=sheets[1:])
