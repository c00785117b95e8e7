"""CSV, TSV and aligned text, in any common encoding → a grid."""

import codecs
import csv
import io
import re
from itertools import dropwhile
from pathlib import Path

from ..._model import CaseError
from ..._model.schema import MAX_CELLS, MAX_ROWS
from ..cells import Cell, Grid, cell_address, rectangle
from .aligned import aligned_rows
from .numerals import convert_numerals, is_numeral

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;|,"
_GUARD = re.compile(r"^'(?=[=+\-@'])")  # the apostrophe with which our CSV files keep text from becoming a formula
_FORCED_TEXT = re.compile(r'^="(.*)"$')  # Excel's way of doing the same
_OTHER_FORMAT = re.compile(r"\s*(%PDF|<[?!a-zA-Z]|\{\\rtf)")
_CODE_PAGES = ["cp1251", "cp1252", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
_ALIGNED_CELL_WIDTH = 8  # characters, for a first estimate of the count of cells

# The start of a file is enough to tell its encoding and its delimiter.
_SAMPLE_FOR_UTF16 = 2_000
_SAMPLE_FOR_CODE_PAGE = 100_000
_SAMPLE_CHARACTERS = 400_000
_SAMPLE_LINES = 300
_SAMPLE_LINE_LENGTH = 20_000
_SAMPLE_COLUMNS = 200


def text_grid(path: Path, data: bytes, decimal: str | None) -> Grid:
    text, notes = decoded(path, data)
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if re.search(r"[\x00-\x08]", text) or _OTHER_FORMAT.match(text):
        raise CaseError(f"{path}: not a table. Readable kinds are xlsx, xlsm, xls, ods, CSV, TSV and aligned text.")
    delimiter: str | None
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text)
    rows = _rows(path, text, delimiter)
    convert_numerals(rows, decimal, point_is_usual=delimiter != ";")
    return Grid(str(path), path.stem, rows, cell_address, notes, is_text=True)


def _rows(path: Path, text: str, delimiter: str | None) -> list[list[Cell]]:
    lines = text.count("\n")
    _check_size(path, lines, text.count(delimiter) if delimiter else len(text) // _ALIGNED_CELL_WIDTH)
    try:
        rows = _delimited(text, delimiter) if delimiter else aligned_rows(text)
    except (csv.Error, ValueError) as error:
        raise CaseError(f"{path}: {error}; look for a quotation mark that is not closed") from None
    _check_size(path, lines, len(rows) * max(map(len, rows), default=0))
    return rectangle(rows)


def _check_size(path: Path, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise CaseError(f"{path}: the table is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")


def decoded(path: Path, data: bytes) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding is a guess."""
    if encoding := _evident_encoding(data):
        try:
            return data.decode(encoding), ()
        except UnicodeDecodeError as error:
            raise CaseError(f"{path}: damaged or not text: byte {error.start} is not valid {encoding}") from None
    try:
        return data.decode("utf-8"), ()
    except UnicodeDecodeError:
        lenient = data.decode("utf-8", errors="replace")
    not_ascii = len(lenient) - len(lenient.encode("ascii", errors="ignore"))
    if lenient.count("\ufffd") < not_ascii / 4:  # UTF-8 with a few damaged bytes
        return lenient, (f"{path.name} has bytes that are not valid UTF-8; they are read as \ufffd.",)
    encoding = _code_page(data[:_SAMPLE_FOR_CODE_PAGE])
    note = f"{path.name} is not UTF-8 and is read as {encoding}. That can affect names, never numbers."
    return data.decode(encoding, errors="replace"), (note,)


def _evident_encoding(data: bytes) -> str | None:
    """From a byte order mark, or from the zero that UTF-16 puts beside each Latin letter."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_FOR_UTF16]
    if sample.count(0) <= len(sample) / 4:
        return None
    return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"


def _code_page(sample: bytes) -> str:
    """Western text has accents here and there. Whole words of other bytes are another script, which can be detected."""
    if b"\0" in sample or not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _delimiter(text: str) -> str | None:
    """The one that uncovers the most numbers, or None for aligned text."""
    first_lines = text[:_SAMPLE_CHARACTERS].split("\n")[:_SAMPLE_LINES]
    lines = [line[:_SAMPLE_LINE_LENGTH] for line in first_lines if line.strip()]
    scores = {delimiter: _score(lines, delimiter) for delimiter in _DELIMITERS}
    best = max(_DELIMITERS, key=scores.__getitem__)
    # Decimal commas uncover numbers too, so any other delimiter wins with half the comma's score.
    rival = max(_DELIMITERS.replace(",", ""), key=scores.__getitem__)
    if best == "," and scores[rival] >= max(1, scores[best] / 2):
        best = rival
    by_spaces = _count_numbers([line.rstrip(";").split() for line in lines])
    if (scores[best] > 0 and scores[best] >= by_spaces / 2) or _splits_evenly(lines, best):
        return best
    return None if by_spaces else ";"


def _splits_evenly(lines: list[str], delimiter: str) -> bool:
    """From a header of words down, as in a table of names that may hold no number, or only those of `Unit 1`."""
    rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]
    table = list(dropwhile(lambda row: len(row) < 2, rows))
    is_headed = len(table) > 1 and not any(character.isdigit() for cell in table[0] for character in cell)
    return is_headed and all(len(row) == len(table[0]) for row in table)


def _score(lines: list[str], delimiter: str) -> float:
    """The count of numbers uncovered. The share of lines that are split breaks a tie."""
    if delimiter == "," and _only_decimal_commas(lines):
        return 0
    rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]
    split = [row for row in rows if len(row) > 1]
    return _count_numbers(rows) + len(split) / (len(rows) + 1)


def _count_numbers(rows: list[list[str]]) -> int:
    cells = [cell for row in rows if len(row) > 1 for cell in row[:_SAMPLE_COLUMNS]]
    return len([cell for cell in cells if is_numeral(cell.strip(' "'))])


def _only_decimal_commas(lines: list[str]) -> bool:
    """One column under a header: 'demand', '800,5', '650'."""
    headed = len(lines) > 1 and "," not in lines[0] and not is_numeral(lines[0].strip())
    return headed and all(is_numeral(line.strip()) for line in lines[1:])


def _delimited(text: str, delimiter: str) -> list[list[Cell]]:
    rows: list[list[Cell]] = list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
    if '"' in text:
        _check_quotes_are_closed(rows, delimiter)
    if "'" in text or '="' in text:
        return [[_unguarded(cell) for cell in row] for row in rows]
    return rows


def _check_quotes_are_closed(rows: list[list[str]], delimiter: str) -> None:
    """An open one swallows several rows, or all that is left of the file."""
    for number, row in enumerate(rows, start=1):
        holds_rows = any(cell.count("\n") > 1 and cell.count(delimiter) > 3 for cell in row)
        runs_to_end = number == len(rows) and any("\n" in cell and delimiter in cell for cell in row[-1:])
        if holds_rows or runs_to_end:
            raise ValueError(f"a cell in row {number} runs over several rows of the table")


def _unguarded(cell: str) -> str:
    if not cell.startswith(("'", "=")):
        return cell
    return _GUARD.sub("", _FORCED_TEXT.sub(r"\1", cell))
