"""A grid that holds B, and perhaps B0 and B00, with or without labels → Losses."""

import re
from dataclasses import replace

import numpy as np

from .._model.parts import Floats, Losses, Units
from .._model.schema import Field
from .._model.text import listed, mw
from .cells import Cell, Column, Findings, Grid, key, label, number, numbers
from .meaning.headers import SCALE_FACTOR, spelled
from .meaning.measures import measure

Line = list[tuple[int, int]]  # the addresses of a row's filled cells

_MOST_PLAUSIBLE_SHARE = 0.25
_SECTION = re.compile(r"(?P<B00>b[0o][0o])|(?P<B0>b[0o]i?|bi[0o])|(?P<B>b|bij|bmn)")


def read_losses(grid: Grid, units: Units, base_mva: float | None, findings: Findings) -> Losses | None:
    count, earlier_problems = len(units.names), len(findings.problems)
    grid, stated_base = _tidied(grid, units.names, findings)
    base_mva, sections = base_mva or stated_base, _sections(grid, units.names)
    matrix = sections["B"]
    header = matrix.pop(0) if matrix and _is_header(_cells(grid, matrix[0]), units.names) else []
    if not any(sections.values()):
        return None
    if b0_runs_down := bool(header) and _section_name(_cells(grid, header)[-1], units.names) == "B0":
        header, sections["B0"] = header[:-1], [[line.pop() for line in matrix]]
        header = [] if len(header) == 1 < count else header  # a title, not labels
    if not sections["B0"] and [len(line) for line in matrix[count:]] in ([count], [count, 1]):
        findings.notes.append("The unlabelled rows under the B matrix are read as B0, then B00.")
        matrix, sections["B0"], sections["B00"] = (
            matrix[:count],
            [matrix[count]],
            matrix[count + 1 :] or sections["B00"],
        )
    first_column = [line[0] for line in matrix]
    labelled = _are_labels(_cells(grid, first_column), units.names) and max(map(len, matrix)) > 1
    matrix = [line[labelled:] for line in matrix]
    b0, b0_labels = _vector(grid, sections["B0"], units.names)
    b00 = [address for line in sections["B00"] for address in line]
    if problem := _wrong_size(grid, matrix, b0, b00, count):
        findings.problems.append(problem)
        return None
    by_row = _order(grid, first_column, units.names, findings) if labelled else None
    by_column = _order(grid, header[-count:], units.names, findings) if header else None
    by_row, by_column = by_row or by_column or list(range(count)), by_column or by_row or list(range(count))
    b = np.array([_numbers(grid, line, findings) for line in matrix])[np.ix_(by_row, by_column)]
    by_label = _order(grid, b0_labels, units.names, findings) if b0_labels else None
    b0_order = by_label or (by_row if b0_runs_down else by_column)
    linear = _numbers(grid, b0, findings)[b0_order] if b0 else np.zeros(count)
    constant = _numbers(grid, b00[:1], findings) if b00 else np.zeros(1)
    if len(findings.problems) > earlier_problems:
        return None
    losses = Losses(b[None], linear[None], constant, base_mva or 1.0)
    if not np.array_equal(b, b.T):
        findings.notes.append("The B matrix is not symmetric. It is used as given.")
    _check_plausible(grid, losses, units, base_mva, findings)
    return losses


def _tidied(grid: Grid, names: tuple[str, ...], findings: Findings) -> tuple[Grid, float | None]:
    """Spread `B0 = [1 2 3]` over cells, and take out a stated base and the units after a value."""
    rows, base_mva = [], None
    for index, cells in enumerate(grid.rows):
        filled = [cell for cell in cells if cell is not None]
        texts = [cell for cell in filled if isinstance(cell, str) and cell not in names]
        if scale := next((text for text in texts if SCALE_FACTOR.search(spelled(text))), None):
            findings.problems.append(
                f"{grid.place(index, cells.index(scale))}: {scale!r} scales the loss table; multiply it out"
            )
        elif texts and len(filled) <= 3 and re.fullmatch(r"s?base(mva)?|mvabase", key(texts[0])):
            cells, base_mva = [], next((value for value in map(number, filled) if value and value > 0), None)
        elif any(re.search(r"^b\w{0,3}\s*=|^=$|[\d.]\s*[;\]]+$", text, re.IGNORECASE) for text in texts):
            words = re.findall(r"[^\s=\[\];,]+", " ".join(map(label, filled)))
            cells = [word if number(word) is None else number(word) for word in words if word != "MW"]
        elif len(filled) > 2 and texts and texts[-1] == filled[-1] and measure(texts[-1]).kind == "power":
            cells = [None if cell == texts[-1] else cell for cell in cells]
        rows.append(cells)
    return replace(grid, rows=rows), base_mva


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
        # Under a full labelled matrix, B0 is the vector's label even if a unit has that name.
        if line and (name := _section_name(cells[line[0][1]], names if len(sections["B"]) <= len(names) else ())):
            current, line = name, line[1:]
        filled = _cells(grid, line)
        is_prose = len(line) == 1 and isinstance(filled[0], str) and number(filled[0]) is None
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
    given = [label(cell) for cell in cells]
    counting = len(given) > 1 and _count_up(given)
    words = all(isinstance(cell, str) and number(cell) is None for cell in cells)
    named = len(set(given)) == len(given) and set(given) <= set(names)
    return bool(given) and (counting or words or named)


def _count_up(labels: list[str]) -> bool:
    return any(labels == [str(index + first) for index in range(len(labels))] for first in (0, 1))


def _is_header(cells: list[Cell], names: tuple[str, ...]) -> bool:
    if _section_name(cells[-1], names) == "B0":
        return True
    has_corner = isinstance(cells[0], str) and number(cells[0]) is None and label(cells[0]) not in names
    return _are_labels(cells, names) or (has_corner and _are_labels(cells[1:], names))


def _wrong_size(grid: Grid, matrix: list[Line], b0: Line, b00: Line, count: int) -> str | None:
    need = f"the case has {count} units, so B must be {count} × {count}"
    if len(matrix) != count:
        place = grid.place(*matrix[0][0]) if matrix and matrix[0] else grid.where
        return f"{place}: the B matrix is {len(matrix)} × {max(map(len, matrix), default=0)}, but {need}"
    for line in matrix:
        if len(line) != count:
            return f"{grid.place(*line[0]) if line else grid.where}: this row of B has {len(line)} values, but {need}"
    if b0 and len(b0) != count:
        return f"{grid.place(*b0[0])}: B0 has {len(b0)} values, but the case has {count} units"
    if any(number(cell) != 0 for cell in _cells(grid, b00[1:])):
        return f"{grid.place(*b00[1])}: B00 is a single number"
    return None


def _order(grid: Grid, line: Line, names: tuple[str, ...], findings: Findings) -> list[int] | None:
    """Where each unit stands among the labels."""
    given = [label(cell) for cell in _cells(grid, line)]
    for spell in (str, key):
        position = {spell(name): index for index, name in enumerate(given)}
        if len(position) == len(names) and set(position) == set(map(spell, names)):
            return [position[spell(name)] for name in names]
    digits, own_digits = ([re.sub(r"\D", "", name) for name in group] for group in (given, names))
    if not set(given) & set(names) or given == [str(index) for index in range(len(names))]:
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
    loss, output = float(losses.loss_mw(middle)[0]), float(np.abs(middle).sum())
    reading = f"per unit on {base_mva:g} MVA" if base_mva and base_mva != 1 else "in MW terms"
    found = f"read {reading}, the loss table loses {mw(round(loss, 2))} of {mw(round(output, 2))} at mid output"
    if output > 0 and abs(loss) > _MOST_PLAUSIBLE_SHARE * output and base_mva != 1:
        findings.problems.append(
            f"{grid.where}: {found}, which is implausible. For a per-unit table give its base, as in "
            "--loss-base 100; --loss-base 1 takes the table as it is."
        )
    else:
        findings.notes.append(f"{found[0].upper()}{found[1:]}.")
