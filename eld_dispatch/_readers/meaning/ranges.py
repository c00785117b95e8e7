"""Tables in which a unit has several rows, one for each fuel or zone."""

from dataclasses import replace
from itertools import accumulate, pairwise

from ..._components.case_format import COMMITMENT_FIELDS
from ..._model.schema import CURVE_FIELDS
from ..cells import Column, Findings, Table, label, number, rows_of
from .headers import Headed
from .naming import own_or_above


def fuel_owners(headed: Headed) -> Column | None:
    """The column of names, if there are fuels and a unit's further rows each start where the one above ends."""
    low, high = (next((c for header, c in headed if header.role == role), None) for role in ("pmin", "pmax"))
    if not low or not high or not any(header.role == "fuel" for header, _ in headed):
        return None
    meets = [number(end) is not None and end == start for end, start in zip(high.cells, low.cells[1:], strict=False)]
    candidates = [column for header, column in headed if header.role == "unit"]
    if not any(meets) or any(len(set(map(label, column.cells)) - {""}) == len(column.cells) for column in candidates):
        return None
    for column in candidates:
        names = list(accumulate(map(label, column.cells), own_or_above))
        repeats = [above == own for above, own in pairwise(names)]
        all_meet = all(meet for meet, repeat in zip(meets, repeats, strict=True) if repeat)
        if names[0] and all_meet and len(set(names)) == len(names) - sum(repeats):
            return replace(column, cells=names)
    return None


def whole_units(table: Table, findings: Findings) -> Table:
    """From a table of fuel ranges: each unit from the start of its first range to the end of its last."""
    names = table.columns["unit"].cells
    first = [row for row in range(len(names)) if not row or names[row] != names[row - 1]]
    last = [row - 1 for row in first[1:]] + [len(names) - 1]
    units = {}
    for name, column in table.columns.items():
        if name in ("pmin", "pmax") or name not in (*CURVE_FIELDS, "fuel"):
            units[name] = rows_of(column, last if name == "pmax" else first)
        if name not in (*CURVE_FIELDS, "fuel"):
            is_for_commitment = name in COMMITMENT_FIELDS
            own = findings.for_commitment() if is_for_commitment else findings
            unfilled = (None, 0) if is_for_commitment else (None,)
            own.problems += [
                f"{column.place(row)}: {name} belongs to the whole unit, and differs from its first row's"
                for start, end in zip(first, last, strict=True)
                for row in range(start + 1, end + 1)
                if column.cells[row] not in (*unfilled, column.cells[start])
            ]
    findings.notes.append("A unit's several rows are read as its fuel ranges.")
    return Table(table.where, units)


def with_names_carried_down(table: Table, findings: Findings) -> Table:
    """A unit may be named in its first row only, if each further range lies above the one before."""
    names = table.columns.get("unit")
    low, high = (
        table.columns.get(zone) or table.columns.get(fuel) for zone, fuel in (("low", "pmin"), ("high", "pmax"))
    )
    if not (names and low and high):
        return table
    cells = list(names.cells)
    for row in range(1, len(cells)):
        start, end = number(low.cells[row]), number(high.cells[row - 1])
        if cells[row] is None and start is not None and end is not None and start >= end:
            cells[row] = cells[row - 1]
    if cells != list(names.cells):
        findings.notes.append(f"In {table.where}, a row with no name belongs to the unit above it.")
    return replace(table, columns=table.columns | {"unit": replace(names, cells=cells)})
