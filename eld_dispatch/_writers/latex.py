"""Tables as LaTeX. The file compiles by itself, and another document can input it."""

import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from .._model import Origin, Section
from .atomic import require_path, write_files
from .wording import TextTable

_OPENING = r"""% Written by eld-dispatch. Compile this file, \input it, or copy a table (which needs graphicx).
\expandafter\ifx\csname @notprerr\endcsname\documentclass % inside another document
  \providecommand{\resizebox}[3]{#3}
  \def\eldfinish{}
\else
  \documentclass{article}
  \usepackage[a4paper,margin=15mm]{geometry}
  \usepackage{graphicx}
  \def\eldfinish{\end{document}}
  \begin{document}
\fi
"""
_CLOSING = r"\eldfinish"
_MOST_WAITING_TABLES = 12  # LaTeX can hold back only so many floats
_MOST_ROWS = 40  # that fit on a page

_COMMANDS = {
    **{special: f"\\{special}" for special in "_%&$#{}"},
    # In braces these can neither start an option of `\\`, nor be taken by babel or a ligature.
    **{special: f"{{{special}}}" for special in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "€": r"\texteuro{}",
    "£": r"\pounds{}",
    "¥": r"\textyen{}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "−": "$-$",
    "–": "--",
    "—": "---",
    "’": "'",
    "ß": r"\ss{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "ı": r"\i{}",
}
# The command for each combining mark, from the grave accent to the cedilla.
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_NAMES.split(), strict=True))


def escaped(text: str) -> str:
    """ASCII that prints as this text. A character that the standard fonts lack prints as its code point."""
    words = " ".join(unicodedata.normalize("NFKC", text).split())
    pairs = pairwise(f"{words} ")
    return "".join("-{}" if own == after == "-" else _character(own) for own, after in pairs)  # "--" would be a dash


def _character(character: str) -> str:
    if character in _COMMANDS:
        return _COMMANDS[character]
    if character.isascii() and character.isprintable():
        return character
    if character in _GREEK:
        return f"$\\{_GREEK[character]}$"
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def write_latex(sections: Sequence[Section], path: Path, origin: Origin | None) -> None:
    require_path(path, origin, "LaTeX file")
    tables = [table for section in sections for table in _tables(section)]
    parts = [_OPENING]
    for count, table in enumerate(tables, start=1):
        parts.append(table)
        if count % _MOST_WAITING_TABLES == 0:
            parts.append("\\clearpage\n")
    text = "\n".join([*parts, _CLOSING, ""])
    write_files({path: lambda draft: draft.write_text(text, encoding="ascii")}, origin)


def _tables(section: Section) -> Iterator[str]:
    """Several, if it is longer than a page."""
    shown = TextTable.of(section, section.row_count)
    words, measures = zip(*map(_in_two_lines, shown.headers), strict=True)
    head = [_row(words), _row(measures)] if any(measures) else [_row(words)]
    rows = [_row(cells) for cells in shown.rows]
    alignment = "".join("r" if is_numeric else "l" for is_numeric in shown.is_numeric)
    for first in range(0, len(rows), _MOST_ROWS):
        lines = [
            r"\begin{table}[htbp]",
            r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"\caption{{{escaped(section.caption)}{' (continued)' if first else ''}}}",
            r"\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{alignment}}}",
            *(r"\hline", *head, r"\hline", *rows[first : first + _MOST_ROWS], r"\hline"),
            r"\end{tabular}}",
            rf"\par\smallskip\parbox{{0.9\linewidth}}{{{escaped(section.footnote)}}}",
            r"\end{table}",
        ]
        yield "\n".join([*lines, ""])


def _in_two_lines(header: str) -> tuple[str, str]:
    """Its words, and its measure."""
    words, bracket, measure = header.rpartition(" (")
    return (words, f"({measure}") if bracket else (header, "")


def _row(cells: Sequence[str]) -> str:
    return " & ".join(map(escaped, cells)) + r" \\"
