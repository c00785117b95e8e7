"""Headed columns → the fields of one table."""

import re
from dataclasses import replace

from ..._model.schema import AVAILABLE, CURVE_FIELDS, TABLES
from ..._model.text import listed
from ..cells import Cell, Column, Findings, Table, Unreadable, key, label, number
from .cautions import check_durations, check_fields
from .equations import parse_curve
from .headers import COST_TERMS, LETTER, Headed, Header
from .hints import IGNORE, Hints
from .letters import Lettered, read_letters, reading_text
from .naming import name_column, period_column
from .ranges import fuel_owners

_ZONE_EDGES = {"pmin": "low", "pmax": "high"}
_ZONE_WORDS = {"low": re.compile("low|min|from|start|begin"), "high": re.compile("high|max|upper|to|end")}


def to_table(
    headed: Headed, kind: str, where: str, hints: Hints, findings: Findings, stated: dict[str, str] | None = None
) -> Table:
    """A units table in which a unit has a row for each fuel keeps those rows, and has a fuel column."""
    owners = fuel_owners(headed) if kind == "units" else None
    if kind == "zones":
        headed = [(_as_zone_header(header), column) for header, column in headed]
    wanted = {*TABLES[kind], *(("equation", "cubic", "ramp") if kind == "units" else ())} - {"unit", "period"}
    fields = _named_fields(headed, wanted | {"fuel"} if owners else wanted, where, findings)
    label_role = "period" if kind == "demand" else "unit"
    if names := period_column(headed) if kind == "demand" else owners or name_column(headed):
        fields[label_role] = names
    if kind in ("units", "fuels"):
        _add_costs(fields, headed, where, hints, stated or {}, findings)
        check_fields(fields, headed, findings)
    if kind == "demand":
        check_durations(headed, findings)
    if both := fields.pop("ramp", None):
        fields = {"ramp_up": both, "ramp_down": both} | fields
    used = {place for column in fields.values() for place in (column.place, *column.also_from)}
    used |= {column.place for header, column in headed if header.role == "zones" and kind == "units"}
    if unused := [
        column.header or f"the one at {column.address(0)}" for _, column in headed if column.place not in used
    ]:
        findings.notes.append(f"Unused columns: {listed(unused, 40)}.")
    renamed = [
        f"{column.header} as {name}" + (f" (× {column.scale:g})" if column.scale != 1 else "")
        for name, column in fields.items()
        if column.header and (column.scale != 1 or (key(column.header) != key(name) and name != label_role))
        if not any(header.role in (LETTER, "equation") and column.place is own.place for header, own in headed)
        or column.scale != 1
    ]
    if renamed:
        findings.notes.append(f"Columns read: {listed(renamed, 40)}.")
    return Table(where, fields)


def _as_zone_header(header: Header) -> Header:
    edge = _ZONE_EDGES.get(header.role) or next(
        (name for name, words in _ZONE_WORDS.items() if words.search(key(header.text))), ""
    )
    return header._replace(role=edge) if edge and header.role != "unit" else header


def _named_fields(headed: Headed, wanted: set[str], where: str, findings: Findings) -> dict[str, Column]:
    fields = {}
    lettered = sum(header.role == LETTER and header.letter not in "def" for header, _ in headed) > 1
    for role in dict.fromkeys(header.role for header, _ in headed if header.role in wanted):
        rivals = [pair for pair in headed if pair[0].role == role]
        best = min(header.rank for header, _ in rivals)
        (header, column), *others = (
            pair
            for pair in rivals
            if max(pair[0].rank, 0) // 2 == max(best, 0) // 2 and (best >= 0 or pair[0].rank < 0)
        )
        if role in COST_TERMS and best > 1 and lettered:
            continue  # a column called just "cost" is not a coefficient where there are lettered ones
        if others:
            both = listed(own.text for own, _ in [(header, column), *others])
            twice = any(other.text == header.text for other, _ in others)
            advice = (
                "put side-by-side halves under one another, or rename one"
                if twice
                else f"drop one with --columns HEADER={IGNORE}"
            )
            findings.problems.append(f"{where}: {both} could each be {role}; {advice}")
        fields[role] = _scaled(header._replace(role=role), column, findings)
    return fields


def _scaled(header: Header, column: Column, findings: Findings) -> Column:
    unit, role = header.unit, header.role
    conflict = role in COST_TERMS and unit.kind in ("cost", "heat") and COST_TERMS[unit.degree] != role
    unknown = unit.kind in ("relative", "unknown")
    if (conflict or unknown) and header.rank >= 0 and TABLES["units"].get(role, AVAILABLE).unit:
        findings.problems.append(
            f"{column.place(-1)}: the unit of {header.text!r} is not understood, or does not fit {role}. "
            f"Convert the column, or take its numbers as they are with --columns '{header.text}={role}'"
        )
    scale = 1.0 if conflict else unit.scale
    return replace(column, scale=scale, per_hour=unit.kind == "ramp" and role.startswith("ramp"))


def _add_costs(
    fields: dict[str, Column], headed: Headed, where: str, hints: Hints, stated: dict[str, str], findings: Findings
) -> None:
    written = fields.pop("equation", None) or next(
        (
            column
            for header, column in headed
            if header.role in ("", "cost_linear") and column.cells and isinstance(column.cells[0], str)
            if len(parse_curve(column.cells[0]) or ()) > 1
        ),
        None,
    )
    if written and (fields.get("cost_linear", written).place is written.place):
        fields |= _curve_columns(written)
        findings.notes.append(f"Costs are read from the formulas in the column {written.header}.")
    letters: Lettered = {}
    for header, column in headed:
        if header.role == LETTER:
            letter = header.letter if header.unit.kind != "emission" else f"{header.letter} of emission"
            if letter in letters:
                findings.problems.append(f"{column.place(-1)}: a second column is headed {header.letter}; rename one")
            letters[letter] = header, replace(column, scale=header.unit.scale)
    if hints.coefficients and not letters:
        findings.notes.append("--coefficients is not used: the table has no lettered columns.")
    if letters and "pmax" not in fields:
        findings.problems.append(
            f"{where}: no column holds pmax, among {listed((h.text for h, _ in headed), 30)}; "
            "name it with --columns HEADER=pmax"
        )
    if letters:
        findings.raise_any()
        roles, reason = read_letters(letters, fields, stated, hints.coefficients, where)
        if len(set(roles.values())) < len(roles):
            findings.problems.append(f"{where}: two lettered columns have the same unit; settle it with --coefficients")
        for letter, role in roles.items():
            fields[role] = _scaled(
                letters[letter][0]._replace(
                    role=role, rank=-1 if hints.coefficients and letters[letter][0].unit.kind != "unknown" else 1
                ),
                letters[letter][1],
                findings,
            )
        shown = {role: column.header for role, column in fields.items()} | {
            role: letters[letter][0].letter for letter, role in roles.items()
        }
        if set(roles.values()) & set(CURVE_FIELDS):
            findings.notes.append(
                f"Read as {reading_text(shown)}" + (f": {reason}." if set(roles.values()) & set(COST_TERMS) else ".")
            )
    if (cubic := fields.pop("cubic", None)) and any(number(cell) for cell in cubic.cells):
        findings.problems.append(
            f"{cubic.place(-1)}: cubic costs are not modelled; --columns {cubic.header}={IGNORE} drops the term"
        )
    if "pmax" in fields and fields["pmax"].scale != 1 and not any(h.unit.degree > 0 for h, _ in headed):
        findings.notes.append(
            "The limits are converted to MW. The cost columns name no unit, and are taken to be per MW."
        )


def _curve_columns(written: Column) -> dict[str, Column]:
    curves = [parse_curve(cell) if isinstance(cell, str) else None for cell in written.cells]
    names = [
        *COST_TERMS,
        *(["valve_amp", "valve_freq"] if any(curve and "valve_amp" in curve for curve in curves) else []),
    ]

    def cell(row: int, name: str) -> Cell:
        if (curve := curves[row]) or name != "cost_linear":
            return (curve or {}).get(name, 0.0)
        return Unreadable(
            f"cannot be read from {label(written.cells[row])[:60]!r}; write it like 410 + 7.4P + 0.0061P^2"
        )

    return {name: replace(written, cells=[cell(row, name) for row in range(len(curves))]) for name in names}
