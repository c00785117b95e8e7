"""Signs that a table's numbers do not mean what they would be taken to mean."""

import re

from ..cells import Column, Findings, number
from .headers import COST_TERMS, SCALE_FACTOR, Header, spelled
from .letters import values_of

_OTHER_POWER = re.compile(r"\bin (?:[kg]w|p\.?u\b|per.unit)|[(\[](?:[kg]w|p\.?u\.?)[)\]]")
_FORMULA = re.compile(r"=.*\+.*p|=.*p.*\+")
_ALTERED_FORMULA = re.compile(
    r"(?:0[.,]5|1[/⁄]2)\W*[a-z]{1,5}\W*p|[a-z]\s*/\s*2\W*p|p\w?\s*(?:\^|\*\*)\s*3\b|incremental|\bic\b|/\s*dp"
)
_INCREMENTAL = re.compile(r"incremental|marginal|\bic\b|/\s*dp|/\s*mwh")
_CONSTRAINT = re.compile(r"out.of.service|\bpoz\s*\d|prohibit|^zone\s*\d")
_LOSS_COLUMN = re.compile(r"B_?(?:0i?|i0|ii|nn)|(?i:(?:b.)?loss.coeff?(?:icient)?s?\b.*)")
_NEAR_TERM = {
    "cost_const": re.compile(r"const|no.?load"),
    "cost_quad": re.compile(r"quad|squar|second|^(?:[ac]|gamma|c2)\b"),
}


def check_remarks(texts: list[str], headers: list[Header], where: str, findings: Findings) -> None:
    """Titles and footnotes that change the meaning of the columns. Naming columns with --columns overrides them."""
    if any(header.rank < 0 for header in headers):
        return
    limits_have_unit = any(header.role == "pmax" and header.unit.kind for header in headers)
    for text in texts:
        flat = spelled(text.replace("³", "^3") if "P³" in text else text)
        if SCALE_FACTOR.search(flat) or (_OTHER_POWER.search(flat) and not limits_have_unit):
            cause = "gives a scale or a unit that is not applied; put the unit in the headers or convert the numbers"
        elif _FORMULA.search(flat) and _ALTERED_FORMULA.search(flat):
            cause = "is not a cost of the form const + linear·P + quad·P²; convert the coefficients"
        else:
            continue
        findings.problems.append(
            f"{where}: {text[:70]!r} {cause}. If the numbers are right as they stand, confirm a column with "
            "--columns HEADER=cost_quad"
        )


def check_fields(fields: dict[str, Column], headed: list[tuple[Header, Column]], findings: Findings) -> None:
    for header, column in headed:
        if problem := (
            _used_problem(header, column, fields)
            or _unused_problem(header, column, fields)
            or _loss_problem(header, column, fields)
        ):
            findings.problems.append(f"{column.place(-1)}: {header.text!r} {problem}")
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
