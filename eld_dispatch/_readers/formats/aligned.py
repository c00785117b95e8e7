"""Text whose columns are lined up with spaces → rows of cells."""

import re
from bisect import bisect_right
from collections import Counter
from itertools import islice, pairwise

from ..cells import Cell, Unreadable
from .numerals import is_numeral

Span = tuple[int, int]  # where a cell or a column starts and ends in the line

_WIDE_CELL = re.compile(r"\S+(?: \S+)*")
_WORD = re.compile(r'"[^"]*"|\S+(?: ?[(\[][^)\]]{0,30}[)\]])?')
_COMMENT_MARK = re.compile(r"^( *)[#%](?= )", re.MULTILINE)
_MISSING = Unreadable("is missing: the row is short, and its values do not line up")
_SAMPLE_LINES = 300
_ENOUGH_NUMBERS = 3  # no rule here asks whether a row has more


def aligned_rows(text: str) -> list[list[Cell]]:
    """Cells are parted by two spaces or more; failing that, by one."""
    text = _COMMENT_MARK.sub(r"\1 ", text.expandtabs().replace("\u00a0", " "))
    lines = [line.rstrip(" ;") for line in text.split("\n")]
    pattern = _cell_pattern(lines[:_SAMPLE_LINES])
    split = [pattern.findall(line) for line in lines]
    numbers = [_count_numbers(texts) for texts in split]
    data = [index for index, count in enumerate(numbers) if count > 1]
    widths = Counter(len(split[index]) for index in data)
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    full_lines = [lines[index] for index in data if len(split[index]) == width]
    columns = _column_spans(full_lines[:_SAMPLE_LINES], pattern)

    rows = []
    header_width = 0
    for line, texts, count in zip(lines, split, numbers, strict=True):
        own_pattern, cells = pattern, texts
        if count == 0 and len(texts) < width and len(_WORD.findall(line)) == width:
            own_pattern, cells = _WORD, _WORD.findall(line)  # headers set closer than their numbers
        if '"' in line:
            cells = [cell.strip('"') for cell in cells]
        if count == 0 and len(cells) > 2:
            header_width = len(cells)
        name_words = len(cells) - header_width + 1
        if count > 1 and 0 < header_width < len(cells) and _starts_with_name(line, own_pattern, name_words):
            cells = [" ".join(cells[:name_words]), *cells[name_words:]]
        elif 2 < len(cells) < width and (placed := _by_position(line, own_pattern, columns)):
            cells = placed
        elif count > 2 and len(cells) < width and (header_width == 0 or len(cells) < header_width):
            cells = cells + [_MISSING] * (width - len(cells))
        rows.append(cells)
    return rows


def _cell_pattern(lines: list[str]) -> re.Pattern[str]:
    for line in lines:
        if any(map(_holds_several_numbers, _WIDE_CELL.findall(line))):
            return _WORD
    return _WIDE_CELL


def _holds_several_numbers(text: str) -> bool:
    words = text.split()
    return len(words) > 1 and all(map(is_numeral, words[-2:])) and not is_numeral(text)


def _count_numbers(texts: list[str]) -> int:
    return len(list(islice(filter(is_numeral, texts), _ENOUGH_NUMBERS)))


def _column_spans(full_lines: list[str], pattern: re.Pattern[str]) -> list[Span]:
    """Empty unless the text is truly aligned, with space between all its columns."""
    spans = []
    for cells in zip(*map(pattern.finditer, full_lines), strict=True):
        spans.append((min(cell.start() for cell in cells), max(cell.end() for cell in cells)))
    if any(end >= start for (_, end), (start, _) in pairwise(spans)):
        return []
    return spans


def _starts_with_name(line: str, pattern: re.Pattern[str], count: int) -> bool:
    """Whether its first `count` cells are the words of one name, a single space apart."""
    words = list(islice(pattern.finditer(line), count))
    if is_numeral(words[0][0].strip('"')):
        return False
    return all(after.start() - before.end() == 1 for before, after in pairwise(words))


def _by_position(line: str, pattern: re.Pattern[str], columns: list[Span]) -> list[Cell] | None:
    """A short row's cells under the columns that they line up with; None unless each has one to itself."""
    placed: dict[int, str] = {}
    for cell in pattern.finditer(line):
        index = bisect_right(columns, cell.start(), key=lambda span: span[1])  # the first that ends after it starts
        touched = [start for start, _ in columns[index : index + 2] if start < cell.end()]
        if len(touched) != 1 or index in placed:
            return None
        placed[index] = cell[0]
    return [placed.get(index) for index in range(len(columns))]
