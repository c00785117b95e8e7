"""Cost curves written out: with numbers in a cell, or with letters in a title. They are parsed, never evaluated."""

import re

from .headers import COST_TERMS, spelled

_NUMBER = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d{1,3})?"
_POWER = r"(?:p[gi]{0,2}\d{0,3}|x)"
_TERM = re.compile(rf"([-+]|^)({_NUMBER})?({_POWER}(\^2)?)?(?=[-+]|$)")
_VALVE = re.compile(
    rf"\+(?:\||abs\()({_NUMBER})sin\(({_NUMBER})\((?:p[gi]{{0,2}}\d{{0,3}}\^?min-{_POWER}|{_POWER}-p[gi]{{0,2}}\d{{0,3}}\^?min)\)\)[|)]$"
)
_LETTER = r"(alpha|beta|gamma|[abck][0-3]|[a-f])[ijg]?"
_LETTERED_TERM = re.compile(rf"(?:^|(?<=[-+=:(]))(?:{_LETTER})(p[gi]{{0,2}}(\^?2)?)?(?=[-+,;).]|$|where|with)")
_LETTERED_VALVE = re.compile(rf"{_LETTER}\|?sin[(\[]{_LETTER}")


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
