"""Which rows under a header are data, and which are totals, footnotes or the start of something else."""

import math
import re
from itertools import pairwise

from ..cells import Cell, Findings, Grid, Unreadable, key, label
from .equations import parse_curve
from .headers import Header
from .hints import IGNORE, Hints
from .measures import measure

LABEL_ROLES = {"unit", "period", "fuel"}
DEMAND_ROLES = {"period", "demand_mw", "reserve_mw"}
LOSS_TITLE = re.compile(
    r"(?:\w{0,20}loss\w{0,30}|kron\w{0,30}|b(?:ij|mn)?(?:matrix|coef\w*|values?|table|loss)\w{0,20}|bij|bmn)"
)

_TOTAL = re.compile(
    r"(?:grand|sub|fleet|system|plant|daily)?(?:totals?|totale|sum|summe|suma|somme|soma|gesamt|insgesamt|σ|合计|итого|всего)\w{0,20}"
)
_STATISTIC = re.compile(r"average|avg|mean|median|min|max|minimum|maximum|peak|count|all(?:units)?|")
_PROSE = re.compile(
    r"[*#%†‡(\[¹²³]|//|(?:notes?|sources?|remarks?|ref|see|where|quelle|fuente|fonte|end)\b|.*[:=©]|(?:\S+\s+){3}",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_+:|` ]+|```\w+")


def is_value(cell: Cell) -> bool:
    return isinstance(cell, int | float | Unreadable)


def body_rows(grid: Grid, start: int, headers: dict[int, Header], hints: Hints, findings: Findings) -> list[int]:
    """A doubtful row is kept, so that its faults are reported: dropping a unit silently would be far worse."""
    valued = [column for column, header in headers.items() if header.role not in ("", IGNORE, "zones", *LABEL_ROLES)]
    is_demand = any(header.role == "demand_mw" for header in headers.values())
    rows: list[int] = []
    sums, section_start, after_gap = dict.fromkeys(valued, 0.0), dict.fromkeys(valued, 0.0), False
    for row in range(start, len(grid.rows)):
        cells = grid.rows[row]
        filled = [cells[column] for column in headers if cells[column] is not None]
        if not filled or all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in filled):
            after_gap = after_gap or not filled
            continue
        values = {column: cells[column] for column in valued if is_value(cells[column]) or _is_curve(cells[column])}
        name = filled[0] if isinstance(filled[0], str) else ""
        complete = len(values) >= max(min(len(valued), 2), 0.7 * len(valued))
        if not complete and _starts_something_else(filled, values, bool(rows), is_demand, hints):
            break
        if rows and not is_demand and name and _starts_a_profile(name, list(values.values()), after_gap, hints):
            break
        totals = [sums, {column: sums[column] - section_start[column] for column in valued}]
        if rows and values and _is_summary(name, values, complete, totals, len(rows), is_demand):
            findings.notes.append(f"A row of totals is left out ({grid.address(row, next(iter(values)))}).")
            section_start = dict(sums)
        elif not complete and _is_remark(name, filled, values, after_gap or not rows, len(valued)):
            if name and hints.header(label(name)).role != "demand_mw":
                findings.notes.append(f"Not read as data: {label(name)[:60]!r} ({grid.address(row, min(headers))}).")
            continue
        else:
            rows.append(row)
            for column, value in values.items():
                sums[column] += value if isinstance(value, int | float) else math.nan
        after_gap = False
    _check_overhang(grid, rows, headers, findings)
    return (
        rows if any(is_value(grid.rows[row][c]) or _is_curve(grid.rows[row][c]) for row in rows for c in valued) else []
    )


def _is_curve(cell: Cell) -> bool:
    return isinstance(cell, str) and parse_curve(cell) is not None


def _starts_something_else(
    filled: list[Cell], values: dict[int, Cell], has_rows: bool, is_demand: bool, hints: Hints
) -> bool:
    texts = [cell for cell in filled if isinstance(cell, str)]
    roles = [role for text in texts if (role := hints.header(label(text)).role)]
    if not values and (len(roles) > 1 or (len(filled) == 1 and "demand_mw" in roles)):
        return has_rows or is_demand or len(roles) > 1
    if is_demand and not has_rows:
        return bool(texts) and not values and not measure(texts[0]).kind and len(filled) == len(texts)
    is_heading = not values and bool(texts) and (key(texts[0]) == "b" or bool(LOSS_TITLE.fullmatch(key(texts[0]))))
    return has_rows and (
        is_heading or (bool(roles) and roles[0] == "period" and not is_demand and key(texts[0]) != "t")
    )


def _starts_a_profile(name: str, values: list[Cell], after_gap: bool, hints: Hints) -> bool:
    """Hours or loads that run across the sheet, under a table of units."""
    counting = len(values) > 2 and all(isinstance(a, float) and b == a + 1 for a, b in pairwise(values))
    if not (after_gap or counting) or len(name) < 2:
        return False
    return hints.header(label(name)).role in (("period", "demand_mw") if len(values) > 1 else ())


def _is_summary(
    name: str, values: dict[int, Cell], complete: bool, totals: list[dict[int, float]], count: int, is_demand: bool
) -> bool:
    """A unit may be called Total: it takes sums, or missing costs, as well as the name to make a row of totals."""
    named_total, named_statistic = bool(_TOTAL.fullmatch(key(name))), bool(name and _STATISTIC.fullmatch(key(name)))
    if name and not named_total and not named_statistic:
        return False
    if is_demand:  # a period may well be called Peak, but hardly after a whole profile
        return named_total or (named_statistic and count > 6)

    def matches(column: int, divisor: int = 1) -> bool:
        value = values[column]
        return isinstance(value, Unreadable) or (
            isinstance(value, int | float)
            and any(math.isclose(value, own[column] / divisor, rel_tol=2e-3) for own in totals)
        )

    if not name:
        return count > 1 and all(map(matches, values)) and any(values.values())
    if not complete and len(key(name)) <= 14:
        return True
    if named_statistic:
        return count > 1 and all(matches(column, count) for column in values)
    return sum(matches(column) and bool(values[column]) for column in values) >= min(2 if count > 1 else 4, len(values))


def _is_remark(name: str, filled: list[Cell], values: dict[int, Cell], set_apart: bool, width: int) -> bool:
    if not name:
        return not values and not any(map(is_value, filled)) and set_apart
    is_pair = len(values) <= 1 and sum(map(is_value, filled)) <= 1 and width > 2
    is_demand = is_pair and re.search(r"demand|load|^p_?d\b", name, re.IGNORECASE) is not None
    return (
        (bool(_PROSE.match(name)) and not name[0].isdigit() and (not values or is_pair))
        or is_demand
        or (
            set_apart
            and (is_pair or not any(map(is_value, filled)))
            and width > 1
            and not (values and _looks_numbered(name))
        )
    )


def _looks_numbered(name: str) -> bool:
    return name[-1].isdigit()


def _check_overhang(grid: Grid, rows: list[int], headers: dict[int, Header], findings: Findings) -> None:
    """In a text file, a number past the last header means that the row's cells have slipped."""
    last = max(column for column, header in headers.items() if header.text)
    if not grid.is_text or last + 1 >= len(grid.rows[0]):
        return
    following = headers.get(last + 1)
    if following is not None and not following.text:
        for row in rows:
            if is_value(grid.rows[row][last + 1]) and (len(rows) < 2 or row != rows[0] - 1):
                findings.problems.append(
                    f"{grid.place(row, last + 1)}: this row has more values than there are headers. "
                    "Look for a comma inside a number or a name, or give the column a header."
                )
