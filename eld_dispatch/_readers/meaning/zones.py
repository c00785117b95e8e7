"""Prohibited zones written in the units' own rows."""

import re

from ..cells import Cell, Column, Findings, Table, Unreadable, key, label, number

_UPPER_EDGE = re.compile(r"\d(?:max|high|upper|to)")


def zones_in_cells(columns: list[Column], names: list[Cell], where: str, findings: Findings) -> Table:
    """Cells such as "[210 240] [350 380]" or "210-240; 350-380", or a numbered pair of columns for each zone."""
    by_zone: dict[str, list[Column]] = {}
    for column in sorted(columns, key=lambda column: bool(_UPPER_EDGE.search(key(column.header)))):
        by_zone.setdefault(re.sub(r"\D", "", key(column.header)), []).append(column)
    sources: list[tuple[Column, int]] = []
    edges: list[float] = []
    for row in range(len(names)):
        for own in by_zone.values():
            found = [edge * column.scale for column in own for edge in edges_in(column.cells[row])]
            if (len(found) % 2 and any(found)) or any(isinstance(column.cells[row], Unreadable) for column in own):
                text = "prohibited zones need a low and a high each, as in [210 240]"
                findings.in_cell(own[0].place(row), text, "zone's edges")
            elif any(found):
                sources += [(own[0], row)] * (len(found) // 2)
                edges += found

    def part(cells: list[Cell]) -> Column:
        return Column(columns[0].header, cells, lambda zone: sources[zone][0].place(sources[zone][1]))

    units = part([names[row] for _, row in sources])
    return Table(where, {"unit": units, "low": part(edges[::2]), "high": part(edges[1::2])})


def edges_in(cell: Cell) -> list[float]:
    if (value := number(cell)) is not None:
        return [value]
    return [float(text) for text in re.findall(r"\d+(?:\.\d+)?", label(cell))]
