"""Numbers typed as text. A sheet's unambiguous numbers settle what its points and commas mean."""

import re

from ..cells import Cell, Numeral, Unreadable

_DIGITS = {
    ".": r"(?:[1-9]\d{0,2}(?:[, '’]\d{2,3})*[, '’]\d{3}|\d+)(?:\.\d*)?|\.\d+",
    ",": r"(?:[1-9]\d{0,2}(?:[. '’]\d{3})+|\d+)(?:,\d+)?|,\d+",
}
_PATTERNS = {
    mark: re.compile(
        rf"([-+]?) ?[$€£₹¥]? ?({digits})"
        rf"(?:[eEdD]([-+]?\d{{1,4}})| ?[x×*] ?10(?:\^|(?=-))\(?([-+]?\d{{1,3}})\)?)? ?(?:[$€£₹¥]|MW)?",
        re.ASCII,
    )
    for mark, digits in _DIGITS.items()
}
_SIGNS = str.maketrans("−–\u00a0\u202f\u2009⁻", "--   -")
_SUPERSCRIPTS_AS_DIGITS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_SUPERSCRIPTS_AS_MARKS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "^" * 10)  # which no number holds, so that 5² is not 52
_POWER = re.compile(r"10(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])")
_STARTS = frozenset("0123456789+-−–.,$€£₹¥")
_UNAMBIGUOUS = re.compile(r"-?(?:0|[1-9]\d{0,14})(\.(?:\d{1,2}|\d{4,}))?", re.ASCII)
_PLAIN = re.compile(r"-?\d{1,20}(?:\.\d{1,20})?", re.ASCII)
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_LONGEST_NUMERAL = 60
_EXACT_DIGITS = 15  # that a float always keeps

Doubt = tuple[list[Cell], int, dict[str, float]]  # a row, a column, and the readings of the cell there


def is_numeral(text: str) -> bool:
    return _PLAIN.fullmatch(text) is not None or bool(readings(text))


def readings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark with which it is a number."""
    if text[:1] not in _STARTS or len(text) > _LONGEST_NUMERAL:
        return {}
    if "×" in text:
        text = _POWER.sub("10^", text).translate(_SIGNS | _SUPERSCRIPTS_AS_DIGITS)
    elif not text.isascii():
        text = text.translate(_SIGNS | _SUPERSCRIPTS_AS_MARKS)
    values = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            sign, digits, after_e, after_ten = match.groups(default="")
            exponent = after_e + after_ten  # at most one is given
            plain = sign + digits.translate(_TO_PLAIN[mark])
            values[mark] = float(f"{plain}e{exponent}" if exponent else plain)
    return values


def convert_numerals(rows: list[list[Cell]], decimal: str | None, point_is_usual: bool = True) -> None:
    """Replace each number held as text. One like 1,234 that nothing settles becomes Unreadable."""
    marks, doubts = _convert_certain(rows)
    if decimal is None:
        decimal = _decimal_mark(marks, doubts, point_is_usual)
    for row, column, values in doubts:
        text = row[column]
        if decimal is not None:
            row[column] = Numeral(values[decimal], text)
        else:
            either = f"{values['.']:g} or {values[',']:g}"
            cause = f"is {text}, which could mean {either}; settle it with --decimal . or --decimal ,"
            row[column] = Unreadable(cause, text)


def _convert_certain(rows: list[list[Cell]]) -> tuple[set[str], list[Doubt]]:
    """Returns the decimal marks that these numbers show, and the cells that have two readings."""
    marks: set[str] = set()
    doubts: list[Doubt] = []
    for row in rows:
        for column, cell in enumerate(row):
            if type(cell) is not str or cell[0] not in _STARTS:
                continue
            if match := _UNAMBIGUOUS.fullmatch(cell):  # the usual case, kept quick and small
                value = float(cell)
                if match[1] is None:
                    row[column] = value
                else:
                    marks.add(".")
                    row[column] = Numeral(value, cell) if _loses_spelling(cell) else value
                continue
            values = readings(cell)
            if len(set(values.values())) > 1:
                doubts.append((row, column, values))
            elif values:
                row[column] = Numeral(next(iter(values.values())), cell)
                if len(values) == 1:
                    marks.update(values)
    return marks, doubts


def _loses_spelling(decimal_number: str) -> bool:
    """Whether its float would print otherwise: 1.10 as 1.1, 0.00001 as 1e-05, or with its last digits rounded."""
    return decimal_number[-1] == "0" or "0.0000" in decimal_number or len(decimal_number) > _EXACT_DIGITS


def _decimal_mark(marks: set[str], doubts: list[Doubt], point_is_usual: bool) -> str | None:
    if len(marks) == 1:
        return next(iter(marks))
    if not marks and point_is_usual and not any("," in row[column] for row, column, _ in doubts):
        return "."
    return None
