"""Which rows under a header are data, and which are remarks or the start of something else."""

import re
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

from ..._model import listed
from ..cells import OVERHANG, Cell, Findings, Grid, Unreadable, key, label
from ..meaning.equations import parse_curve
from ..meaning.headers import Header
from ..meaning.hints import IGNORE, Hints
from ..meaning.rows import edges_in
from .blocks import filled_cells
from .other_rows import ONLY_SUMMARY_WORDS, Row, is_group_heading, says_not_running, summary_rows

LABEL_ROLES = {"unit", "period", "fuel"}
DEMAND_ROLES = {"period", "demand_mw", "reserve_mw", "heat_mwth"}
LOSS_TITLE = re.compile(
    r"(?!lossless)(?:\w{0,20}loss\w{0,30}|kron\w{0,30}|b(?:ij|mn)?(?:matrix|coef\w*|values?|table|loss)\w{0,20}|bij|bmn)"
)

_FOOTNOTE = re.compile(
    r"[*†‡¹²³]|//|(?:notes?|sources?|remarks?|see|where|quelle|fuente|fonte|base)\b|\D*[:=]\s*$", re.IGNORECASE
)
_PROSE = re.compile(r"[#%(\[]|end\b|.*[:=©]|(?:\S+\s+){3}.*\D$", re.IGNORECASE)
_COMMENT = re.compile(r"[#%] ?[^\W\d](?!/A$)")
_RULE = re.compile(r"[-=_+:|` ]+|```\w+")
_COULD_BE_CURVE = re.compile(r"[+=]|^\W*\d|\d\W*[px]", re.IGNORECASE)  # spares other text the slow parse
_VALUES = (float, int, Unreadable)

_COMPLETE_SHARE = 0.7  # of its numeric columns, that a complete row fills
_MOST_TEXT = 150_000  # characters in rows with no value; beyond it, what lies under the header is no table
_MOST_REMARKS = 20  # that the notes quote, for one table
_LONGEST_PERIOD_NAME = 7  # such as "Morning"; a longer word alone under a demand's header is other text
_LONGEST_PERIOD_CODE = 4  # such as "Peak", which is never taken for a remark


def is_value(cell: Cell) -> bool:
    return isinstance(cell, _VALUES)


def count_values(cells: Iterable[Cell]) -> int:
    return len([cell for cell in cells if isinstance(cell, _VALUES)])


def is_small(cell: Cell) -> bool:
    """As a loss coefficient is."""
    return isinstance(cell, float) and abs(cell) < 1


def is_counting(cells: list[Cell]) -> bool:
    return all(isinstance(a, float) and b == a + 1 for a, b in pairwise(cells))


class Body:
    """The rows under a header. A doubtful one is kept, so that it fails loudly: a dropped unit would be far worse."""

    def __init__(self, grid: Grid, start: int, headers: dict[int, Header], hints: Hints, findings: Findings) -> None:
        self.grid, self.start, self.headers, self.hints, self.findings = grid, start, headers, hints, findings
        self.end = start  # the last line looked at
        self.is_demand = bool(self._columns_of({"demand_mw"}))
        self.naming = self._columns_of({"unit"})
        roles = {header.role for header in headers.values()}
        self.numeric = self._columns_of(roles - {"", IGNORE, "zones", *LABEL_ROLES})
        if not self.numeric:
            self.numeric = self._columns_of({"zones"})
        self.enough_values = max(min(len(self.numeric), 2), _COMPLETE_SHARE * len(self.numeric))
        self.header_cells = self._cells(start - 1) if start > 0 else []
        self.rows: list[Row] = []
        self.remarks: list[Row] = []
        self.repeated_headers: list[int] = []  # at page breaks

    @cached_property
    def header_keys(self) -> list[str]:
        return [key(cell) for cell in self.header_cells]

    def data_lines(self) -> list[int]:
        self._sort_rows()
        if not self.is_demand:
            self._set_headings_apart()
        self._report_remarks()
        lines = self._without_totals()
        self._check_overhang(lines)
        return lines if any(row.values for row in self.rows) else []

    def _columns_of(self, roles: set[str]) -> list[int]:
        return [column for column, header in self.headers.items() if header.role in roles]

    def _cells(self, line: int) -> list[Cell]:
        cells = self.grid.rows[line]
        return [cells[column] for column in self.headers]

    def _role(self, text: str) -> str:
        return self.hints.header(label(text)).role

    def _address(self, line: int) -> str:
        return self.grid.address(line, min(self.headers))

    def _place(self, line: int) -> str:
        return self.grid.place(line, min(self.headers))

    def _sort_rows(self) -> None:
        """Into data and remarks, down to where something else starts."""
        after_gap, characters = False, 0
        for line in range(self.start, len(self.grid.rows)):
            self.end = line
            cells = self._cells(line)
            filled = filled_cells(cells)
            if not filled:
                after_gap = True
                continue
            if not after_gap and cells == self.header_cells and count_values(cells) == 0:
                self.repeated_headers.append(line)
                continue
            row = self._row(line, filled)
            if row.complete and not row.name and self.rows and not after_gap:  # the usual row, kept quick
                self.rows.append(row)
                continue
            if not row.values:
                if _is_rule(filled) or (not after_gap and list(map(key, cells)) == self.header_keys):
                    continue
                characters += sum(len(cell) for cell in filled if isinstance(cell, str))
            if characters > _MOST_TEXT:
                self.findings.problems.append(
                    f"{self._place(line)}: too many rows down to here have no number; "
                    "take out what is not part of the table"
                )
                return
            if self._starts_losses(row, filled, after_gap) or self._starts_other_table(row, filled, after_gap):
                return
            if self._is_remark(row, filled, after_gap):
                self.remarks.append(row)
            elif not self.rows and _numbers_the_columns(filled):
                self.findings.notes.append(f"The row that numbers the columns is left out ({self._address(line)}).")
            else:
                if after_gap and self.rows and len(self.headers) == 1:
                    self.findings.in_cell(self._place(line - 1), "a period's demand is empty", "empty demand")
                self.rows.append(row)
                after_gap = False

    def _row(self, line: int, filled: list[Cell]) -> Row:
        cells = self.grid.rows[line]
        values = {}
        for column in self.numeric:
            cell = cells[column]
            if isinstance(cell, _VALUES) or self._is_written_out(cell, column):
                values[column] = cell
        name = filled[0] if isinstance(filled[0], str) else ""
        is_complete = len(values) >= self.enough_values
        if is_complete and ONLY_SUMMARY_WORDS.fullmatch(name):  # "Peak" may be a kind, before the unit's own name
            name = next((cells[column] for column in self.naming if isinstance(cells[column], str)), name)
        numbered = not name and bool(self.naming) and any(is_value(cells[column]) for column in self.naming)
        return Row(line, name, values, is_complete, numbered)

    def _is_written_out(self, cell: Cell, column: int) -> bool:
        """A zone or a cost curve; but not the header P0, which would pass for one."""
        if not isinstance(cell, str):
            return False
        if self.headers[column].role == "zones":
            return len(edges_in(cell)) > 1
        if not _COULD_BE_CURVE.search(cell):
            return False
        return parse_curve(cell) is not None and not self.hints.header(cell).role

    def _starts_losses(self, row: Row, filled: list[Cell], after_gap: bool) -> bool:
        """Small numbers after a label such as B0, or set apart with one for each unit."""
        if self.is_demand or not self.rows:
            return False
        if not row.name:
            has_one_per_unit = len(filled) == len(self.rows) > 1
            return after_gap and has_one_per_unit and all(map(is_small, filled)) and filled[0] != 0
        if row.name[0] not in "Bb" or key(row.name) not in ("b", "bij", "b0", "b00"):
            return False
        return all(map(is_small, filled[2:])) and (after_gap or key(row.name) == "b00")

    def _starts_other_table(self, row: Row, filled: list[Cell], after_gap: bool) -> bool:
        if row.values:
            return self._is_demand_across(row, after_gap)
        roles = [self._role(cell) for cell in filled if isinstance(cell, str)]
        known = [role for role in roles if role]
        if len(known) > 1 or (len(filled) == 1 and "demand_mw" in known):
            return True
        if after_gap and self.rows and len(filled) > 1 and roles[:1] == ["fuel"]:
            return True
        if self.rows:
            return key(row.name) == "b" or LOSS_TITLE.fullmatch(key(row.name)) is not None
        # A lone label of a demand, with other text under it.
        is_words = len(row.name) > _LONGEST_PERIOD_NAME and not any(map(str.isdigit, row.name))
        return self.is_demand and len(filled) == 1 and is_words

    def _is_demand_across(self, row: Row, after_gap: bool) -> bool:
        """Hours or loads may run across the sheet, under a table of units."""
        if not self.rows or len(row.name) < 2 or len(row.values) < 2:
            return False
        if not after_gap and (len(row.values) < 3 or not is_counting(list(row.values.values()))):
            return False
        return self._role(row.name) in DEMAND_ROLES

    def _is_remark(self, row: Row, filled: list[Cell], after_gap: bool) -> bool:
        if self.grid.is_text and _COMMENT.match(row.name):
            return True
        if row.complete or not row.name:
            return False
        set_apart = after_gap or not self.rows
        is_footnote = _FOOTNOTE.match(row.name) is not None
        if self.is_demand:
            is_words = len(row.name) > _LONGEST_PERIOD_CODE and not row.name[0].isdigit()
            return len(filled) == 1 and is_words and (set_apart or is_footnote)
        numbers = count_values(filled)
        if numbers > 1:
            return False
        if is_footnote or self._role(row.name) in ("demand_mw", "reserve_mw"):
            return True
        if numbers == 1:
            return set_apart and row.line > 1 and not row.name[-1].isdigit()
        return _PROSE.match(row.name) is not None or (set_apart and len(filled) == 1)

    def _set_headings_apart(self) -> None:
        """A name alone in its row heads a group of units, or is a unit whose numbers were left out."""
        every = sorted(self.rows + self.remarks)
        alone = [row for row in every if self._is_name_alone(row)]
        whole = [row for row in self.rows if row.complete]
        if not alone or not whole:
            return
        stems = {_stem(row.name) for row in whole if _stem(row.name) != row.name}
        units = {row.line for row in alone if _stem(row.name) in stems}
        over_whole_rows = {row.line for row, below in pairwise(every) if below.complete}
        candidates = [row for row in alone if row.line in over_whole_rows and row.line not in units]
        first_is_headed = any(row.line < whole[0].line for row in candidates)
        headings = {row.line for row in candidates if first_is_headed or is_group_heading(row.name)}
        apart = ({row.line for row in self.remarks} - units) | headings
        self.rows = [row for row in every if row.line not in apart]
        self.remarks = [row for row in every if row.line in apart]

    def _is_name_alone(self, row: Row) -> bool:
        return not row.values and row.name != "" and len(filled_cells(self._cells(row.line))) == 1

    def _report_remarks(self) -> None:
        whole = {row.line for row in self.rows if row.complete}
        told = 0
        for row in self.remarks:
            is_over_units = row.line + 1 in whole or row.line + 2 in whole
            if is_over_units and says_not_running(row.name) and not _FOOTNOTE.match(row.name):
                self.findings.in_cell(
                    self._place(row.line),
                    f"the units under {label(row.name)!r} would be dispatched with the rest. Take out this heading, "
                    "and then either those rows too or mark them in an in_service column.",
                    "heading of idle units",
                )
            elif told < _MOST_REMARKS and self._role(row.name.partition("=")[0]) not in DEMAND_ROLES:
                self.findings.notes.append(f"Not read as data: {label(row.name)[:60]!r} ({self._address(row.line)}).")
                told += 1
        if told == _MOST_REMARKS:
            self.findings.notes.append(f"In all, {len(self.remarks):,} rows of remarks are not read as data.")

    def _without_totals(self) -> list[int]:
        totals = {row.line for row in summary_rows(self.rows, self.is_demand)}
        for line in sorted(totals):
            self.findings.notes.append(f"A row of totals is left out ({self._address(line)}).")
        kept = [row for row in self.rows if row.line not in totals]
        doubtful = [row.name for row in kept if ONLY_SUMMARY_WORDS.fullmatch(row.name)]
        if doubtful and not self.is_demand:
            self.findings.notes.append(f"Read as a unit, as its numbers do not sum up the others: {listed(doubtful)}.")
        return [row.line for row in kept]

    def _check_overhang(self, lines: list[int]) -> None:
        """In a text file, a number past the last header means that the row's cells have slipped."""
        beyond = max(column for column, header in self.headers.items() if header.text) + 1
        if not self.grid.is_text or beyond not in self.headers:
            return
        for line in lines:
            if is_value(self.grid.rows[line][beyond]):
                self.findings.in_cell(self.grid.place(line, beyond), OVERHANG)


def _is_rule(filled: list[Cell]) -> bool:
    """A line drawn with dashes or the like."""
    return all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in filled)


def _numbers_the_columns(filled: list[Cell]) -> bool:
    return len(filled) > 3 and filled[0] in (0, 1) and is_counting(filled)


def _stem(name: str) -> str:
    """What G1 and G2 have in common."""
    return re.sub(r"\d+", "#", name)
