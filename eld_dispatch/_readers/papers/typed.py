"""Text that was typed or pasted from a paper → a grid: a row of numbers, LaTeX, or words parted by single spaces."""

import re
from itertools import groupby, takewhile

from ..cells import Cell, Grid, cell_address, is_empty, rectangle
from ..formats.numerals import convert_numerals, is_numeral
from .labels import heads_units, names_no_method

_BRACKETS = re.compile(r"\.\.\.|^\s*\w+\s*=\s*(?=[\[(])|[\[\]]|^\s*\(|\)\s*$")
_LATEX_WITHOUT_TEXT = re.compile(
    r"(?<!\\)%.*|\\(?:begin|caption|label|end).*|\\(?:hline|(?:top|mid|bottom)rule|centering)"
    r"|\\c(?:line|midrule)(?:\(\w*\))?\{[^}]*\}|\\multirow\{[^}]*\}\{[^}]*\}|\\cite\w*\{[^}]*\}"
)
_MULTICOLUMN = re.compile(r"\\multicolumn\{(\d{1,2})\}\{[^}]*\}([^&]*)")
_LATEX_MARKUP = re.compile(r"\\(?:text|math|bf|bm|emph|it|rm|underline|boldsymbol)[a-z]*|\\[,;! ]|(?<!\\)[${}]")
_DELIMITER = re.compile(r"[\t;|]|[A-Za-z]\d*,\S|\d,[^\d ]|\D,\d|\.\d+,")
_EQUATION = re.compile(r"([^=,;\n]+)=\s*(\S+?)(?: ?MW| ?\$/hr?)?[,;]?(?=\s|$)")
_TWO_WORDS = r"(?i:(?:total|fuel|power|generation|transmission|best|cpu) )+(?i:cost|loss(?:es)?|power|output|time)\b"
_WORD = re.compile(rf"(?:{_TWO_WORDS}|\S+)(?: [(\[][^)\]]{{0,30}}[)\]])*")


def rows_of_numbers(text: str, where: str, decimal: str | None = None) -> list[Grid]:
    """Text that holds only numbers, perhaps in brackets: cut with commas within the numbers, and between them."""
    lines = [_BRACKETS.sub("", line) for line in text.splitlines()]
    grids = []
    for parting in (r",?(?:[\s;]+|$)", r"[\s;,]+")[: 1 if decimal == "," else 2]:
        rows = [words for line in lines if (words := [word for word in re.split(parting, line) if word])]
        if rows and all(is_numeral(word) for words in rows for word in words):
            grids.append(_grid(rows, where, decimal))
    return grids


def latex_table(text: str, where: str, decimal: str | None) -> Grid | None:
    if "&" not in text or "\\\\" not in text:
        return None
    rows = []
    for line in re.split(r"\\\\(?:\[[^\]]*\])?", _LATEX_WITHOUT_TEXT.sub("", text)):
        line = _MULTICOLUMN.sub(lambda span: span[2] + "&" * (int(span[1]) - 1), line)
        cells = re.split(r"(?<!\\)&", line.replace("\\sum", "Σ").replace("\\times", "×"))
        rows.append(
            [" ".join(_LATEX_MARKUP.sub("", cell).replace("\\", "").replace("~", " ").split()) for cell in cells]
        )
    return _grid(rows, where, decimal)


def equations(text: str, where: str, decimal: str | None) -> Grid | None:
    """As "P1 = 300.26, P2 = 400". None if the text holds anything else."""
    if "=" not in text or _EQUATION.sub("", text).strip():
        return None
    return _grid([list(pair) for pair in _EQUATION.findall(text)], where, decimal)


def spaced_table(text: str, where: str, decimal: str | None) -> Grid | None:
    """As copied from a PDF: each line is a label of any number of words, and then a value for each method.

    None unless all lines with values have equally many.
    """
    lines = _spaced_lines(text)
    counts = [len(list(takewhile(_is_value, reversed(words[1:])))) for words in lines]
    with_values = [count for count in counts if count]
    if not with_values:
        return None
    width = max(with_values, key=with_values.count)
    first = next((index for index, count in enumerate(counts) if count >= width), 0)
    if all(words[0].casefold() in ("unit", "gen", "generator") for words in lines[first : first + 2]):
        width -= counts[first] == width  # the number in "Unit 1" is no value
    if not width or any(0 < count < width or count > width + 1 for count in counts[first:]):
        return None
    header = [words for words in lines[max(first - 1, 0) : first] if len(words) >= width]
    corner = " ".join(header[0][:-width]) if header else ""
    if not (names_no_method(corner) or heads_units(corner) or len(header[0]) == width + 1):
        header = []  # some method's name has several words, and nothing says which
    body = [words for words, count in zip(lines[first:], counts[first:], strict=True) if count]
    return _grid([[" ".join(words[:-width]), *words[-width:]] for words in (*header, *body)], where, decimal)


def spaced_blocks(text: str, where: str, decimal: str | None) -> Grid | None:
    """The same with several labels in a line. None unless the line above the values has a word for each cell."""
    lines = _spaced_lines(text)
    first = next((index for index, words in enumerate(lines) if sum(map(_is_value, words)) > 1), len(lines))
    body = []
    for words in lines[first:]:
        runs = [list(run) if are_values else [" ".join(run)] for are_values, run in groupby(words, _is_value)]
        body.append([cell for run in runs for cell in run])
    header = lines[max(first - 1, 0) : first]
    if not body or any(len(words) != len(body[0]) for words in header):
        return None
    return _grid(header + body, where, decimal)


def _spaced_lines(text: str) -> list[list[str]]:
    """The words of each line, each with any bracket that follows it. There are none if the text has delimiters."""
    return [] if _DELIMITER.search(text) else [words for line in text.splitlines() if (words := _WORD.findall(line))]


def _is_value(word: str) -> bool:
    return is_numeral(word.rstrip("*")) or is_empty(word) or word.upper() == "NR"


def _grid(texts: list[list[str]], where: str, decimal: str | None) -> Grid:
    rows: list[list[Cell]] = rectangle(texts)
    convert_numerals(rows, decimal)
    return Grid(where, "", rows, cell_address)
