"""A grid that holds B, and perhaps B0 and B00, with or without labels → Losses."""

import re
from dataclasses import dataclass, replace

import numpy as np

from .._model import Field, listed, mw
from .._model.parts import Floats, Losses, Units
from .cells import Cell, Column, Findings, Grid, key, label, number, numbers
from .meaning.headers import SCALE_FACTOR
from .meaning.measures import measure
from .meaning.words import spelled
from .tables.blocks import filled_cells

Line = list[tuple[int, int]]  # the addresses of a row's filled cells

_MOST_PLAUSIBLE_SHARE = 0.25  # of the output that a network loses; more points to a per-unit table
_SECTION = re.compile(r"(?P<B00>b[0o][0o])|(?P<B0>b[0o]i?|bi[0o])|(?P<B>b|bij|bmn)")
_BASE = re.compile(r"s?base(mva)?|mvabase")
_PROGRAM_TEXT = re.compile(r"^b\w{0,3}\s*=|^=$|[\d.]\s*[;\]]+$", re.IGNORECASE)  # B0 = [1 2 3];


@dataclass
class _Layout:
    """Where the coefficients and their labels are. Each is empty if it is not given."""

    b: list[Line]
    b0: Line
    b00: Line
    row_labels: Line
    column_labels: Line
    b0_labels: Line
    b0_runs_down: bool  # as a last column beside B


def read_losses(grid: Grid, units: Units, base_mva: float | None, findings: Findings) -> Losses | None:
    names, earlier_problems = units.names, len(findings.problems)
    grid, stated_base = _tidied(grid, names, findings)
    if base_mva is None:
        base_mva = stated_base
    layout = _layout(grid, names, findings)
    if layout is None:
        return None
    if problem := _wrong_size(grid, layout.b, layout.b0, layout.b00, len(names)):
        findings.problems.append(problem)
        return None
    b, b0, b00 = _coefficients(grid, layout, names, findings)
    if len(findings.problems) > earlier_problems:
        return None
    losses = Losses(b[None], b0[None], b00, 1.0 if base_mva is None else base_mva)
    if not np.array_equal(b, b.T):
        findings.notes.append("The B matrix is not symmetric. It is used as given.")
    _check_plausible(grid, losses, units, base_mva, findings)
    return losses


def _layout(grid: Grid, names: tuple[str, ...], findings: Findings) -> _Layout | None:
    count, sections = len(names), _sections(grid, names)
    matrix, b0_lines, b00_lines = sections["B"], sections["B0"], sections["B00"]
    header: Line = []
    if matrix and _is_header(_cells(grid, matrix[0]), names):
        header, *matrix = matrix
    if not (matrix or b0_lines or b00_lines):
        return None
    b0_runs_down = bool(header) and _section_name(_cells(grid, header)[-1], names) == "B0"
    if b0_runs_down:
        b0_lines = [[line[-1] for line in matrix]]
        matrix = [line[:-1] for line in matrix]
        header = header[:-1]
        if len(header) == 1 and count > 1:
            header = []  # a title, not labels
    extra = matrix[count:]
    if not b0_lines and [len(line) for line in extra] in ([count], [count, 1]):
        findings.notes.append("The unlabelled rows under the B matrix are read as B0, then B00.")
        matrix, b0_lines = matrix[:count], extra[:1]
        b00_lines = extra[1:] or b00_lines
    row_labels = [line[0] for line in matrix if line]
    if _are_labels(_cells(grid, row_labels), names) and max(map(len, matrix)) > 1:
        matrix = [line[1:] for line in matrix]
    else:
        row_labels = []
    b0, b0_labels = _vector(grid, b0_lines, names)
    b00 = [address for line in b00_lines for address in line]
    return _Layout(matrix, b0, b00, row_labels, header[-count:], b0_labels, b0_runs_down)


def _coefficients(
    grid: Grid, layout: _Layout, names: tuple[str, ...], findings: Findings
) -> tuple[Floats, Floats, Floats]:
    """B, B0 and B00 in the order of the units. A side with no labels goes by the other side's."""
    rows_say = _order(grid, layout.row_labels, names, findings)
    columns_say = _order(grid, layout.column_labels, names, findings)
    by_row = rows_say or columns_say or list(range(len(names)))
    by_column = columns_say or by_row
    b = np.array([_numbers(grid, line, findings) for line in layout.b])[np.ix_(by_row, by_column)]
    b0_order = _order(grid, layout.b0_labels, names, findings) or (by_row if layout.b0_runs_down else by_column)
    b0 = _numbers(grid, layout.b0, findings)[b0_order] if layout.b0 else np.zeros(len(names))
    b00 = _numbers(grid, layout.b00[:1], findings) if layout.b00 else np.zeros(1)
    return b, b0, b00


def _tidied(grid: Grid, names: tuple[str, ...], findings: Findings) -> tuple[Grid, float | None]:
    """Spread `B0 = [1 2 3]` over cells, and take out a stated base and the units after a value."""
    rows, base_mva, own_names = list(grid.rows), None, set(names)
    for index, cells in enumerate(grid.rows):
        filled = filled_cells(cells)
        texts = [cell for cell in filled if isinstance(cell, str) and cell not in own_names]
        if not texts:
            continue
        if scales := [text for text in texts if SCALE_FACTOR.search(spelled(text))]:
            place = grid.place(index, cells.index(scales[0]))
            findings.in_cell(place, f"{scales[0]!r} scales the loss table; multiply it out", "scaled losses")
        elif len(filled) <= 3 and _BASE.fullmatch(key(texts[0])):  # a label, a value and a unit
            base_mva = next((value for value in map(number, filled) if value is not None and value > 0), None)
            rows[index] = []
        elif any(map(_PROGRAM_TEXT.search, texts)):
            rows[index] = _spread(filled)
        elif len(filled) > 2 and texts[-1] == filled[-1] and measure(texts[-1]).kind == "power":
            rows[index] = [None if cell == texts[-1] else cell for cell in cells]
    return replace(grid, rows=rows), base_mva


def _spread(cells: list[Cell]) -> list[Cell]:
    words = re.findall(r"[^\s=\[\];,]+", " ".join(map(label, cells)))
    return [word if number(word) is None else number(word) for word in words if word != "MW"]


def _is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and number(cell) is None


def _cells(grid: Grid, line: Line) -> list[Cell]:
    return [grid.rows[row][column] for row, column in line]


def _section_name(cell: Cell, names: tuple[str, ...]) -> str | None:
    match = _SECTION.fullmatch(key(re.sub(r"[(\[].*", "", label(cell))))
    return match.lastgroup if match and label(cell) not in names else None


def _sections(grid: Grid, names: tuple[str, ...]) -> dict[str, list[Line]]:
    """The rows under or beside each of the labels B, B0 and B00. Titles and footnotes are dropped."""
    sections: dict[str, list[Line]] = {"B": [], "B0": [], "B00": []}
    current = "B"
    for row, cells in enumerate(grid.rows):
        line = [(row, column) for column, cell in enumerate(cells) if cell is not None]
        if not line:
            continue
        # Under a full labelled matrix, B0 is the vector's label even if a unit has that name.
        is_full = len(sections["B"]) > len(names)
        if name := _section_name(_cells(grid, line)[0], () if is_full else names):
            current, line = name, line[1:]
        is_prose = len(line) == 1 and _is_word(_cells(grid, line)[0])
        if line and not is_prose:
            sections[current].append(line)
    return sections


def _vector(grid: Grid, lines: list[Line], names: tuple[str, ...]) -> tuple[Line, Line]:
    """B0's values, and the labels beside or over them if there are any."""
    pairs = lines[-len(names) :]
    if len(lines) - len(names) in (0, 1) and all(len(line) == 2 for line in pairs):
        labels = [line[0] for line in pairs]
        has_more = len(lines) > len(names) and any(number(cell) is not None for cell in _cells(grid, lines[0]))
        if _are_labels(_cells(grid, labels), names) and not has_more:
            return [line[1] for line in pairs], labels
    if len(lines) == 2 and len(lines[0]) == len(lines[1]) == len(names) and _are_labels(_cells(grid, lines[0]), names):
        return lines[1], lines[0]
    return [address for line in lines for address in line], []


def _are_labels(cells: list[Cell], names: tuple[str, ...]) -> bool:
    if not cells:
        return False
    given = [label(cell) for cell in cells]
    counting = len(given) > 1 and _count_up(given)
    named = len(set(given)) == len(given) and set(given) <= set(names)
    return counting or named or all(map(_is_word, cells))


def _count_up(labels: list[str]) -> bool:
    return any(labels == [str(index + first) for index in range(len(labels))] for first in (0, 1))


def _is_header(cells: list[Cell], names: tuple[str, ...]) -> bool:
    if _section_name(cells[-1], names) == "B0":
        return True
    has_corner = _is_word(cells[0]) and label(cells[0]) not in names
    return _are_labels(cells, names) or (has_corner and _are_labels(cells[1:], names))


def _wrong_size(grid: Grid, matrix: list[Line], b0: Line, b00: Line, count: int) -> str | None:
    need = f"the case has {count} units, so B must be {count} × {count}"
    if len(matrix) != count:
        place = grid.place(*matrix[0][0]) if matrix and matrix[0] else grid.where
        return f"{place}: the B matrix is {len(matrix)} × {max(map(len, matrix), default=0)}, but {need}"
    for line in matrix:
        if len(line) != count:
            place = grid.place(*line[0]) if line else grid.where
            return f"{place}: this row of B has {len(line)} values, but {need}"
    if b0 and len(b0) != count:
        return f"{grid.place(*b0[0])}: B0 has {len(b0)} values, but the case has {count} units"
    if any(number(cell) != 0 for cell in _cells(grid, b00[1:])):
        return f"{grid.place(*b00[1])}: B00 is a single number"
    return None


def _order(grid: Grid, line: Line, names: tuple[str, ...], findings: Findings) -> list[int] | None:
    """Where each unit stands among the labels; None if they do not say."""
    if not line:
        return None
    given = [label(cell) for cell in _cells(grid, line)]
    for spell in (str, key):
        position = {spell(name): index for index, name in enumerate(given)}
        if len(position) == len(names) and set(position) == set(map(spell, names)):
            return [position[spell(name)] for name in names]
    digits = [re.sub(r"\D", "", name) for name in given]
    own_digits = [re.sub(r"\D", "", name) for name in names]
    counts_from_zero = given == [str(index) for index in range(len(names))]
    if counts_from_zero or set(given).isdisjoint(names):
        if len(set(digits)) == len(names) and set(digits) == set(own_digits):
            findings.notes.append("The labels of the B matrix are matched to the units by their numbers.")
            return [digits.index(own) for own in own_digits]
        if _count_up(digits):
            findings.notes.append("The B matrix is labelled by position, so it is taken in the order of the units.")
            return None
    stray = next((index for index, name in enumerate(given) if name not in names or name in given[:index]), 0)
    findings.problems.append(
        f"{grid.place(*line[stray])}: the B matrix's label {given[stray]!r} is repeated or names no unit; "
        f"it has no entry for {listed(name for name in names if name not in given)}"
    )
    return None


def _numbers(grid: Grid, line: Line, findings: Findings) -> Floats:
    column = Column("", _cells(grid, line), lambda index: grid.place(*line[index]))
    return numbers(column, Field("a coefficient", "", None, ""), lambda _: "the loss table", findings)


def _check_plausible(grid: Grid, losses: Losses, units: Units, base_mva: float | None, findings: Findings) -> None:
    middle = ((units.pmin + units.pmax) / 2 * units.in_service)[None]
    loss = float(losses.loss_mw(middle)[0])
    output = float(np.abs(middle).sum())
    reading = "in MW terms" if base_mva in (None, 1) else f"per unit on {base_mva:g} MVA"
    found = f"read {reading}, the loss table loses {mw(round(loss, 2))} of {mw(round(output, 2))} at mid output"
    if output > 0 and abs(loss) > _MOST_PLAUSIBLE_SHARE * output and base_mva != 1:
        findings.problems.append(
            f"{grid.where}: {found}, which is implausible. For a per-unit table give its base, as in "
            "--loss-base 100; --loss-base 1 takes the table as it is."
        )
    else:
        findings.notes.append(f"{found[0].upper()}{found[1:]}.")
