"""Signs that a table's numbers do not mean what they would be taken to mean."""

import re

from ..cells import Column, Findings, key, label, number
from .headers import COST_TERMS, Headed, Header, spelled
from .letters import values_of

_INCREMENTAL = re.compile(r"incremental|marginal|\bic\b|/\s*dp|/\s*mwh")
_CONSTRAINT = re.compile(r"out.of.service|\bpoz(?![a-z])|prohibit|^zone\s*\d")
_LOSS_COLUMN = re.compile(r"B_?(?:0i?|i0|ii|nn)|(?i:(?:b.)?loss.coeff?(?:icient)?s?\b.*)")
_COUNT = re.compile(r"(?:no|nr|num|number)(?:of)?(?:identical)?(?:units|sets)|qty|quantity|unitcount|unitsinstalled")
_DERATED = re.compile(r"(?:available|derated)(?:capacity|power|output)?(?:mw)?")
_RUNNING_COST = re.compile(r"\bvom\b|var\w*\W+o\W*m\b")
_NAME_RANGE = re.compile(r"(\d{1,6})(?: ?(?:[-–]|to) ?(\d{1,6}))?")
_NEAR_TERM = {
    "cost_const": re.compile(r"const|no.?load"),
    "cost_quad": re.compile(r"quad|squar|second|^(?:[ac]|gamma|c2)\b"),
}


def check_fields(fields: dict[str, Column], headed: Headed, findings: Findings) -> None:
    for header, column in headed:
        if problem := (
            _used_problem(header, column, fields)
            or _unused_problem(header, column, fields)
            or _loss_problem(header, column, fields)
            or _size_problem(header, column, fields)
        ):
            findings.problems.append(f"{column.place(-1)}: {header.text!r} {problem}")
        elif not header.role and _RUNNING_COST.search(spelled(header.text)) and any(map(number, column.cells)):
            findings.notes.append(f"{header.text!r} is not part of the cost; to count it, add it to the linear term.")
    if "unit" in fields:
        _check_name_ranges(fields["unit"], findings)
    used = {column.place: role for role, column in fields.items()}
    _check_fuel_price({used[pair[1].place]: pair for pair in headed if pair[1].place in used}, findings)


def _used_problem(header: Header, column: Column, fields: dict[str, Column]) -> str | None:
    roles = {role for role, own in fields.items() if own.place is column.place}
    if roles >= set(COST_TERMS) and _INCREMENTAL.search(spelled(header.text)):
        return "is an incremental cost; give the cost per hour, its integral"
    if "pmin" in roles and "pmax" in fields and header.rank > 0 and not header.unit.kind:
        least, most = values_of(column, 0), values_of(fields["pmax"], 0)
        if len(least) and ((least > 0) & (least < 1) & (most >= 20)).all():  # a cell shown as 25% holds 0.25
            return (
                f"looks like a share of capacity. Convert it to MW, or confirm it with --columns '{header.text}=pmin'"
            )
    return None


def _unused_problem(header: Header, column: Column, fields: dict[str, Column]) -> str | None:
    if header.role:
        return None
    for role, pattern in _NEAR_TERM.items():
        if role not in fields and pattern.search(spelled(header.text)):
            return (
                f"is not understood, and no column holds {role}. Take its numbers as they are with "
                f"--columns '{header.text}={role}', or drop it with =ignore"
            )
    if _CONSTRAINT.search(spelled(header.text)) and any(cell not in (None, 0, "-") for cell in column.cells):
        return (
            "seems to limit the units, in a form that is not read. Use an in_service column or a zones sheet, "
            f"or drop it with --columns '{header.text}=ignore'"
        )
    return None


def _loss_problem(header: Header, column: Column, fields: dict[str, Column]) -> str | None:
    if header.rank < 0 or not _LOSS_COLUMN.fullmatch(header.text) or not any(map(number, column.cells)):
        return None
    if any(own.place is column.place for own in fields.values()):
        return None
    return (
        "seems to hold loss coefficients, which are not read from one column. Put them in a losses sheet or "
        f"--b-matrix FILE, and drop the column with --columns '{header.text}=ignore'"
    )


def _size_problem(header: Header, column: Column, fields: dict[str, Column]) -> str | None:
    if header.role or "pmax" not in fields:
        return None
    values, name = map(number, column.cells), key(header.text)
    if _COUNT.fullmatch(name) and set(values) - {None, 1}:
        return (
            f"counts units. Give each its own row, or take each row as one unit with --columns '{header.text}=ignore'"
        )
    pairs = zip(values, map(number, fields["pmax"].cells), strict=True)
    if _DERATED.fullmatch(name) and any(own is not None and own != most for own, most in pairs):
        return f"differs from pmax. Use it with --columns '{header.text}=pmax', or drop it with =ignore"
    return None


def _check_name_ranges(names: Column, findings: Findings) -> None:
    """Rows called 1, 2-4 and 5 stand for five units."""
    following, ranges = 1, []
    for row, cell in enumerate(names.cells):
        if not (match := _NAME_RANGE.fullmatch(label(cell))) or int(match[1]) != following:
            return
        following = int(match[2] or match[1]) + 1
        ranges += [row] * (following > int(match[1]) + 1)
    findings.problems += [
        f"{names.place(row)}: {label(names.cells[row])!r} stands for several units; give each its own row"
        for row in ranges
    ]


def check_durations(headed: Headed, findings: Findings) -> None:
    for header, column in headed:
        if (
            re.match(r"duration|length", key(header.text))
            and header.rank >= 0
            and set(map(number, column.cells)) != {1}
        ):
            findings.problems.append(
                f"{column.place(-1)}: {header.text!r} is not read, as all periods have one length. Take the column "
                "out, and give that length by timestamps or as period_hours in the settings"
            )


def _check_fuel_price(by_role: dict[str, tuple[Header, Column]], findings: Findings) -> None:
    units = [by_role[role][0].unit for role in COST_TERMS if role in by_role]
    heat = {unit.base for unit in units if unit.kind == "heat"}
    if "fuel_price" not in by_role:
        findings.notes += ["The curves are heat rates and no column gives a fuel price, so the cost is heat."] * bool(
            heat
        )
        return
    header, column = by_role["fuel_price"]
    in_money, other_measure = (
        any(unit.kind == "cost" for unit in units),
        heat and header.unit.kind not in ("", "money") and {header.unit.base} != heat,
    )
    if header.rank >= 0 and (in_money or other_measure):
        findings.problems.append(
            f"{column.place(-1)}: {header.text!r} would multiply costs that are "
            f"{'already in money' if in_money else 'in another measure of heat'}. Drop it with "
            f"--columns '{header.text}=ignore', or apply it with =fuel_price"
        )
