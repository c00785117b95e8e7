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
_SPELLING = str.maketrans("−–\u00a0\u202f\u2009⁻", "--   -") | {
    ord(a): b for a, b in zip("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789", strict=True)
}
_POWER = re.compile(r"10(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])")
_STARTS = frozenset("0123456789+-−–.,$€£₹¥")
_UNAMBIGUOUS = re.compile(r"-?(?:0|[1-9]\d{0,14})(\.(?:\d{1,2}|\d{4,}))?", re.ASCII)


def readings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark with which it is a number."""
    if text[:1] not in _STARTS or len(text) > 60:
        return {}
    if not text.isascii():
        text = _POWER.sub("10^", text).translate(_SPELLING) if "×" in text else text.translate(_SPELLING | _NO_POWERS)
    values = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            digits = re.sub(rf"[^\d{mark}]", "", match[2]).replace(",", ".")
            values[mark] = float(f"{match[1]}{digits}e{match[3] or match[4] or 0}")
    return values


_NO_POWERS = dict.fromkeys(map(ord, "⁰¹²³⁴⁵⁶⁷⁸⁹"), "^")


def convert_numerals(rows: list[list[Cell]], decimal: str | None, point_is_usual: bool = True) -> None:
    """Replace each number held as text. One like 1,234 that nothing settles becomes Unreadable."""
    marks, doubtful = set(), []
    for row in rows:
        for column, cell in enumerate(row):
            if type(cell) is not str or cell[0] not in _STARTS:
                continue
            if match := _UNAMBIGUOUS.fullmatch(cell):  # the usual case, kept quick and small
                value = float(cell)
                row[column] = (
                    value if not match[1] or (repr(value) == cell and not value.is_integer()) else Numeral(value, cell)
                )
                marks.add("." if match[1] else "")
            elif len(set((values := readings(cell)).values())) > 1:
                doubtful.append((row, column, values))
            elif values:
                row[column] = Numeral(next(iter(values.values())), cell)
                marks.update(values if len(values) == 1 else ())
    marks.discard("")
    settled = decimal or (marks.pop() if len(marks) == 1 else None)
    if not settled and not marks and point_is_usual and not any("," in row[column] for row, column, _ in doubtful):
        settled = "."
    for row, column, values in doubtful:
        text = row[column]
        either = (
            f"is {text}, which could mean {values['.']:g} or {values[',']:g}; settle it with --decimal . or --decimal ,"
        )
        row[column] = Numeral(values[settled], text) if settled else Unreadable(either, text)
