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
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，＋－", "0123456789.,+-")  # from East Asian keyboards
_SUPERSCRIPTS_AS_DIGITS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
_SUPERSCRIPTS_AS_MARKS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "^" * 10)  # which no number holds, so that 5² is not 52
_POWER = re.compile(r"10(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])")
_STARTS = frozenset("0123456789+-−–.,$€£₹¥") | frozenset(map(chr, _FULL_WIDTH))
# The usual numbers are kept quick. Only those like 1.234 could have a point between thousands.
_WHOLE = re.compile(r"-?(?:0|[1-9]\d{0,14})", re.ASCII)
_POINT_DECIMAL = re.compile(r"-?(?:0|[1-9]\d{0,14})\.\d{1,40}", re.ASCII)
_POINT_OR_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}", re.ASCII)
_PLAIN = re.compile(r"-?\d{1,20}(?:\.\d{1,20})?", re.ASCII)
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_LONGEST_NUMERAL = 60
_EXACT_DIGITS = 15  # that a float always keeps


def is_numeral(text: str) -> bool:
    return _PLAIN.fullmatch(text) is not None or bool(readings(text))


def readings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark with which it is a number."""
    if text[:1] not in _STARTS or len(text) > _LONGEST_NUMERAL:
        return {}
    if "×" in text:
        text = _POWER.sub("10^", text).translate(_SIGNS | _FULL_WIDTH | _SUPERSCRIPTS_AS_DIGITS)
    elif not text.isascii():
        text = text.translate(_SIGNS | _FULL_WIDTH | _SUPERSCRIPTS_AS_MARKS)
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
    texts = {cell for row in rows for cell in row if type(cell) is str and cell[0] in _STARTS}
    converted, marks, doubtful = _convert_certain(texts)
    if decimal is None:
        decimal = _decimal_mark(marks, doubtful, point_is_usual)
    for text in doubtful:
        converted[text] = _settled(text, decimal)
    if converted:
        for row in rows:
            row[:] = [converted.get(cell, cell) for cell in row]


def _convert_certain(texts: set[str]) -> tuple[dict[str, Cell], set[str], list[str]]:
    """The numbers by their text, the decimal marks that they show, and the texts that have two readings."""
    converted: dict[str, Cell] = {}
    marks: set[str] = set()
    doubtful = []
    for text in texts:
        if _POINT_OR_THOUSANDS.fullmatch(text):
            doubtful.append(text)
        elif _POINT_DECIMAL.fullmatch(text):
            converted[text] = _point_decimal(text)
            marks.add(".")
        elif _WHOLE.fullmatch(text):
            converted[text] = float(text)
        elif values := readings(text):
            if len(set(values.values())) > 1:
                doubtful.append(text)
                continue
            converted[text] = Numeral(next(iter(values.values())), text)
            if len(values) == 1:
                marks.update(values)
    return converted, marks, doubtful


def _point_decimal(text: str) -> float:
    """A Numeral if its float would print otherwise: 1.10 as 1.1, 0.00001 as 1e-05, or with its last digits rounded."""
    if text[-1] == "0" or "0.0000" in text or len(text) > _EXACT_DIGITS:
        return Numeral(float(text), text)
    return float(text)


def _decimal_mark(marks: set[str], doubtful: list[str], point_is_usual: bool) -> str | None:
    if len(marks) == 1:
        return next(iter(marks))
    if not marks and point_is_usual and not any("," in text.translate(_FULL_WIDTH) for text in doubtful):
        return "."
    return None


def _settled(text: str, decimal: str | None) -> Cell:
    if decimal == "." and _POINT_OR_THOUSANDS.fullmatch(text):
        return _point_decimal(text)
    values = readings(text)
    if decimal is not None:
        return Numeral(values[decimal], text)
    either = f"{values['.']:g} or {values[',']:g}"
    return Unreadable(f"is {text}, which could mean {either}; settle it with --decimal . or --decimal ,", text)
