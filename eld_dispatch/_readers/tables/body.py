"""Which rows under a header are data, and which are remarks or the start of something else."""

import re
from itertools import pairwise

from ..._model.text import listed
from ..cells import Cell, Findings, Grid, Unreadable, key, label
from ..meaning.equations import parse_curve
from ..meaning.headers import Header
from ..meaning.hints import IGNORE, Hints
from ..meaning.zones import edges_in
from .sections import is_group_heading, says_not_running
from .totals import ONLY_SUMMARY_WORDS, Row, summary_rows

LABEL_ROLES = {"unit", "period", "fuel"}
DEMAND_ROLES = {"period", "demand_mw", "reserve_mw"}
LOSS_TITLE = re.compile(
    r"(?!lossless)(?:\w{0,20}loss\w{0,30}|kron\w{0,30}|b(?:ij|mn)?(?:matrix|coef\w*|values?|table|loss)\w{0,20}|bij|bmn)"
)

_FOOTNOTE = re.compile(
    r"[*†‡¹²³]|//|(?:notes?|sources?|remarks?|see|where|quelle|fuente|fonte|base)\b|\D*[:=]\s*$", re.IGNORECASE
)
_PROSE = re.compile(r"[#%(\[]|end\b|.*[:=©]|(?:\S+\s+){3}.*\D$", re.IGNORECASE)
_COMMENT = re.compile(r"[#%] ?[^\W\d](?!/A$)")
_RULE = re.compile(r"[-=_+:|` ]+|```\w+")


def is_value(cell: Cell) -> bool:
    return isinstance(cell, int | float | Unreadable)


def is_counting(cells: list[Cell]) -> bool:
    return all(isinstance(a, float) and b == a + 1 for a, b in pairwise(cells))


def body_rows(grid: Grid, start: int, headers: dict[int, Header], hints: Hints, findings: Findings) -> list[int]:
    """A doubtful row is kept, so that its faults are reported: dropping a unit silently would be far worse."""
    valued = [column for column, header in headers.items() if header.role not in ("", IGNORE, "zones", *LABEL_ROLES)]
    valued = valued or [column for column, header in headers.items() if header.role == "zones"]
    naming = [column for column, header in headers.items() if header.role == "unit"]
    is_demand = any(header.role == "demand_mw" for header in headers.values())
    own_header = [key(cell) for column, cell in enumerate(grid.rows[start - 1]) if column in headers] if start else []
    rows: list[Row] = []
    remarks: list[Row] = []
    after_gap = False
    for line in range(start, len(grid.rows)):
        cells = [grid.rows[line][column] for column in headers]
        filled = [cell for cell in cells if cell is not None]
        if all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in filled):
            after_gap = after_gap or not filled
            continue
        values = {
            column: cell
            for column in valued
            if is_value(cell := grid.rows[line][column]) or _is_written_out(cell, headers[column], hints)
        }
        name = filled[0] if isinstance(filled[0], str) else ""
        complete = len(values) >= max(min(len(valued), 2), 0.7 * len(valued))
        row = Row(line, name, values, complete, any(is_value(grid.rows[line][column]) for column in naming))
        if not values and not after_gap and list(map(key, cells)) == own_header:
            continue  # repeated at a page break
        if not is_demand and rows and _starts_losses(row, filled, rows, after_gap):
            break
        if _starts_something_else(row, filled, bool(rows), after_gap, is_demand, hints):
            break
        if _is_remark(row, filled, after_gap or not rows, is_demand, hints) or (grid.is_text and _COMMENT.match(name)):
            remarks.append(row)
            continue
        if not rows and len(filled) > 3 and filled[0] in (0, 1) and is_counting(filled):
            findings.notes.append(f"The row that numbers the columns is left out ({grid.address(line, min(headers))}).")
            continue
        if after_gap and rows and len(headers) == 1:
            findings.problems.append(f"{grid.place(line - 1, min(headers))}: a period's demand is empty")
        rows.append(row)
        after_gap = False
    if not is_demand:
        rows, remarks = _with_headings_apart(rows, remarks, grid, list(headers))
    _report_remarks(grid, remarks, rows, min(headers), hints, findings)
    totals = {row.line for row in summary_rows(rows, is_demand)}
    findings.notes += [f"A row of totals is left out ({grid.address(line, min(headers))})." for line in sorted(totals)]
    if doubtful := [
        row.name for row in rows if row.line not in totals and not is_demand and ONLY_SUMMARY_WORDS.fullmatch(row.name)
    ]:
        findings.notes.append(f"Read as a unit, as its numbers do not sum up the others: {listed(doubtful)}.")
    kept = [row.line for row in rows if row.line not in totals]
    _check_overhang(grid, kept, headers, findings)
    return kept if any(row.values for row in rows) else []


def _with_headings_apart(
    rows: list[Row], remarks: list[Row], grid: Grid, columns: list[int]
) -> tuple[list[Row], list[Row]]:
    """A name alone in its row heads a group of units, or is a unit whose numbers were left out."""
    alone = {
        row.line
        for row in (*rows, *remarks)
        if row.name and not row.values and sum(grid.rows[row.line][column] is not None for column in columns) == 1
    }
    if not alone or not (whole := [row for row in rows if row.complete]):
        return rows, remarks
    stems = {_stem(row.name) for row in whole if _stem(row.name) != row.name}
    units = {row.line for row in (*rows, *remarks) if row.line in alone and _stem(row.name) in stems}
    every = sorted((*rows, *remarks))
    over_units = {row.line for row, below in pairwise(every) if below.complete} & (alone - units)
    first_is_headed = any(line < whole[0].line for line in over_units)
    headings = {row.line for row in rows if row.line in over_units and (first_is_headed or is_group_heading(row.name))}
    apart = ({row.line for row in remarks} - units) | headings
    return [row for row in every if row.line not in apart], [row for row in every if row.line in apart]


def _stem(name: str) -> str:
    return re.sub(r"\d+", "#", name)


def _report_remarks(
    grid: Grid, remarks: list[Row], rows: list[Row], column: int, hints: Hints, findings: Findings
) -> None:
    whole = {row.line for row in rows if row.complete}
    for line, name, *_ in remarks:
        if says_not_running(name) and whole & {line + 1, line + 2} and not _FOOTNOTE.match(name):
            findings.problems.append(
                f"{grid.place(line, column)}: the units under {label(name)!r} would be dispatched with the rest. "
                "Take out this heading, and then either those rows too or mark them in an in_service column."
            )
        elif hints.header(label(name).partition("=")[0]).role not in DEMAND_ROLES:
            findings.notes.append(f"Not read as data: {label(name)[:60]!r} ({grid.address(line, column)}).")


def _is_written_out(cell: Cell, header: Header, hints: Hints) -> bool:
    """A zone or a cost curve; but not the header P0, which would pass for one."""
    if not isinstance(cell, str):
        return False
    return (
        len(edges_in(cell)) > 1 if header.role == "zones" else bool(parse_curve(cell) and not hints.header(cell).role)
    )


def _starts_losses(row: Row, filled: list[Cell], above: list[Row], after_gap: bool) -> bool:
    """Small numbers after a label such as B0, or set apart with one for each unit."""
    if row.name:
        is_label = row.name[0] in "Bb" and key(row.name) in ("b", "bij", "b0", "b00")
        return is_label and all(map(is_small, filled[2:])) and (after_gap or key(row.name) == "b00")
    return after_gap and len(filled) == len(above) > 1 and all(map(is_small, filled)) and bool(filled[0])


def is_small(cell: Cell) -> bool:
    return isinstance(cell, float) and abs(cell) < 1


def _starts_something_else(
    row: Row, filled: list[Cell], has_rows: bool, after_gap: bool, is_demand: bool, hints: Hints
) -> bool:
    if row.values:  # hours or loads may run across the sheet, under a table of units
        across = len(row.values) > 1 and (after_gap or (len(row.values) > 2 and is_counting(list(row.values.values()))))
        return across and has_rows and len(row.name) > 1 and hints.header(label(row.name)).role in DEMAND_ROLES
    roles = [role for cell in filled if isinstance(cell, str) and (role := hints.header(label(cell)).role)]
    if len(roles) > 1 or (len(filled) == 1 and "demand_mw" in roles):
        return True
    if is_demand and not has_rows:  # a lone label, with other text under it
        return len(filled) == 1 and bool(row.name) and not any(map(str.isdigit, row.name)) and len(row.name) > 7
    return has_rows and (key(row.name) == "b" or bool(LOSS_TITLE.fullmatch(key(row.name))))


def _is_remark(row: Row, filled: list[Cell], set_apart: bool, is_demand: bool, hints: Hints) -> bool:
    if row.complete or not row.name:
        return False
    numbers = sum(map(is_value, filled))
    if is_demand:
        return (
            len(filled) == 1
            and not row.name[0].isdigit()
            and (set_apart or bool(_FOOTNOTE.match(row.name)))
            and len(row.name) > 4
        )
    if numbers > 1:
        return False
    if _FOOTNOTE.match(row.name) or hints.header(label(row.name)).role in DEMAND_ROLES - {"period"}:
        return True
    if numbers:
        return set_apart and row.line > 1 and not row.name[-1].isdigit()
    return bool(_PROSE.match(row.name)) or (set_apart and len(filled) == 1)


def _check_overhang(grid: Grid, rows: list[int], headers: dict[int, Header], findings: Findings) -> None:
    """In a text file, a number past the last header means that the row's cells have slipped."""
    beyond = max(column for column, header in headers.items() if header.text) + 1
    for row in rows if grid.is_text and beyond in headers else ():
        if is_value(grid.rows[row][beyond]):
            findings.problems.append(
                f"{grid.place(row, beyond)}: this row has more values than there are headers. "
                "Look for a comma inside a number or a name, or give the column a header."
            )
