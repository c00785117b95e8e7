"""Cost curves written out: with numbers in a cell, or with letters in a title. They are parsed, never evaluated."""

import re
from dataclasses import replace

from ..cells import Cell, Column, Unreadable, label
from .headers import ALIAS, COST_TERMS, Header, unit_in
from .hints import IGNORE
from .reading import Reading
from .words import spelled

_NUMBER = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d{1,3})?"
_POWER = r"(?:p[gi]{0,2}\d{0,3}|x)"
_TERM = re.compile(rf"([-+]|^)({_NUMBER})?({_POWER}(\^2)?)?(?=[-+]|$)")
_VALVE = re.compile(
    rf"\+(?:\||abs\()({_NUMBER})sin\(({_NUMBER})\((?:p[gi]{{0,2}}\d{{0,3}}\^?min-{_POWER}|{_POWER}-p[gi]{{0,2}}\d{{0,3}}\^?min)\)\)[|)]$"
)
_LETTER = r"(alpha|beta|gamma|[abck][0-3]|[a-f])[ijg]?"
_LETTERED_TERM = re.compile(rf"(?:^|(?<=[-+=:(]))(?:{_LETTER})(p[gi]{{0,2}}(\^?2)?)?(?=[-+,;).]|$|where|with)")
_LETTERED_VALVE = re.compile(rf"{_LETTER}\|?sin[(\[]{_LETTER}")
_INCREMENTAL = re.compile(r"incremental|marginal|\bic\b|/\s*dp|/\s*mwh")


def _compact(text: str) -> str:
    text = spelled(text.replace("²", "^2")).replace("**", "^").replace("−", "-")
    return re.sub(r"[\s_·×*{}]", "", re.sub(r"p\s*\*\s*p\b", "p^2", text))


def parse_curve(text: str) -> dict[str, float] | None:
    """The coefficients of a curve such as `C = 410 + 7.4P + 0.0061P^2`, or None if any of it is not understood."""
    if len(text) > 300:
        return None
    body, terms = _compact(text).rpartition("=")[2], {}
    body = re.sub(r"[(\[]?(\$|€|rs)/hr?[)\]]?$", "", body)
    if re.search(r"(?<![\d.,])[1-9]\d{0,2},\d{3}(?!\d)", body) and not re.search(r",(\d{1,2}|\d{4,})(?!\d)", body):
        return None  # thousands or a decimal comma

    def number(digits: str) -> float:
        return float(digits.replace(",", "."))

    if valve := _VALVE.search(body):
        body, terms = body[: valve.start()], {"valve_amp": number(valve[1]), "valve_freq": number(valve[2])}
    position = 0
    while position < len(body):
        term = _TERM.match(body, position)
        if not term or not (term[2] or term[3]) or (name := COST_TERMS[bool(term[3]) + bool(term[4])]) in terms:
            return None
        terms[name], position = number(term[1] + (term[2] or "1")), term.end()
    return terms or None


def letters_in(text: str) -> dict[str, str]:
    """The role of each letter in a formula such as `F = a + bP + cP² + |e sin(f(Pmin − P))|`."""
    if len(text) > 400 or "+" not in text:
        return {}
    body = _compact(re.sub(r"\b(is|as|of|curve|cost|function|model)\s", ":", text, flags=re.IGNORECASE))
    roles = {}
    if valve := _LETTERED_VALVE.search(body):
        roles, body = {valve[1]: "valve_amp", valve[2]: "valve_freq"}, body[: valve.start()]
    terms = {term[1]: COST_TERMS[bool(term[2]) + bool(term[3])] for term in _LETTERED_TERM.finditer(body)}
    if len(terms) < 2 or len(set(terms.values())) < len(terms):
        return roles
    if re.search(r"^e[i(=]|:e[i(=]|emission|nox|so2|co2", body):
        terms = {letter: role.replace("cost", "emission") for letter, role in terms.items()}
    return roles | terms


def with_written_curve(reading: Reading) -> None:
    """Put a column for each term in the place of a column of curves."""
    written = reading.best("equation") or next(filter(_holds_curves, reading.columns), None)
    if written is None:
        return
    header, column = written
    if any(own.role == "cost_linear" and own.rank <= ALIAS and cells is not column for own, cells in reading.columns):
        reading.excuse(written)  # the same curve, for the eye
        return
    if _INCREMENTAL.search(spelled(header.text)):
        reading.refuse(written, "is an incremental cost; give the cost per hour, its integral", {"drop it": IGNORE})
        reading.give_role(written, header._replace(role=IGNORE))
        return
    reading.take_silently(column)
    reading.findings.notes.append(f"Costs are read from the formulas in the column {header.text}.")
    unit = unit_in(header.text)._replace(degree=0)
    terms = _term_columns(column)
    reading.columns = [pair for pair in reading.columns if pair[1] is not column]
    for role, own in terms.items():
        own_unit = unit._replace(kind="", scale=1.0) if role == "valve_freq" else unit
        reading.columns.append((Header(header.text, role, min(header.rank, ALIAS), "formula", own_unit), own))


def _holds_curves(pair: tuple[Header, Column]) -> bool:
    header, column = pair
    could_be = header.role in ("", "cost_linear") or (header.role == "cost_const" and header.rank > ALIAS)
    first = column.cells[0] if column.cells else None
    return could_be and isinstance(first, str) and len(parse_curve(first) or ()) > 1


def _term_columns(written: Column) -> dict[str, Column]:
    curves = [parse_curve(label(cell)) if isinstance(cell, str) else None for cell in written.cells]
    roles = list(COST_TERMS)
    if any(curve and "valve_amp" in curve for curve in curves):
        roles += ["valve_amp", "valve_freq"]

    def cell(row: int, role: str) -> Cell:
        if curves[row] is None and role == "cost_linear":  # one of the terms tells of the fault
            text = label(written.cells[row])[:60]
            return Unreadable(f"cannot be read from {text!r}; write it like 410 + 7.4P + 0.0061P^2")
        return (curves[row] or {}).get(role, 0.0)

    return {role: replace(written, cells=[cell(row, role) for row in range(len(curves))]) for role in roles}
