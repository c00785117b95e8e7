"""CSV, TSV and aligned text, in any common encoding → a grid."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

from ..._model.errors import CaseError
from ..._model.schema import MAX_CELLS, MAX_ROWS
from ..cells import Cell, Grid, Unreadable, cell_address, rectangle
from .numerals import convert_numerals, readings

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
_WIDE_CELL = re.compile(r"\S+(?: \S+)*")
_WORD = re.compile(r'"[^"]*"|\S+(?: ?[(\[][^)\]]{0,30}[)\]])?')


def text_grid(path: Path, data: bytes, decimal: str | None) -> Grid:
    text, notes = _decoded(path, data)
    text = (
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a\x00")
    )
    if re.search(r"[\x00-\x08]", text) or re.match(r"\s*(%PDF|<[?!a-zA-Z]|\{\\rtf)", text):
        raise CaseError(f"{path}: not a table. Readable kinds are xlsx, xlsm, xls, ods, CSV, TSV and aligned text.")
    declared = re.match(r'"?sep=(.)"?\n', text)
    text = text[declared.end() - 1 :] if declared else text
    delimiter = declared[1] if declared else _delimiter(text)
    lines = text.count("\n")
    _check_size(path, lines, text.count(delimiter) if delimiter else len(text) // 8)
    try:
        rows = _delimited(text, delimiter) if delimiter else _aligned(text.split("\n"))
    except (csv.Error, ValueError) as error:
        raise CaseError(f"{path}: {error}; look for a quotation mark that is not closed") from None
    _check_size(path, lines, len(rows) * max(map(len, rows), default=0))
    rows = rectangle(rows)
    convert_numerals(rows, decimal, point_is_usual=delimiter != ";")
    return Grid(str(path), path.stem, rows, cell_address, notes, is_text=True)


def _check_size(path: Path, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise CaseError(f"{path}: the table is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")


def _decoded(path: Path, data: bytes) -> tuple[str, tuple[str, ...]]:
    encoding, sample = next((name for mark, name in _MARKS if data.startswith(mark)), None), data[:2000]
    if not encoding and sample.count(0) > len(sample) / 4:
        encoding = "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8"), ()
    except UnicodeDecodeError as error:
        if encoding:
            raise CaseError(f"{path}: damaged or not text: byte {error.start} is not valid {encoding}") from None
    if (lenient := data.decode(errors="replace")).count("\ufffd") * 4 < len(re.findall(r"[^\0-\x7f]", lenient)):
        return lenient, (f"{path.name} has bytes that are not valid UTF-8; they are read as \ufffd.",)
    encoding = "cp1252"
    # Western text has accents here and there. Whole words of other bytes are another script, which can be detected.
    if b"\0" not in sample and re.search(rb"[\x80-\xff]{3}", data[:100_000]):
        from charset_normalizer import from_bytes

        pages = ["cp1251", "cp1252", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
        wordy = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", data[:100_000]))
        encoding = best.encoding if (best := from_bytes(wordy, cp_isolation=pages).best()) else encoding
    note = f"{path.name} is not UTF-8 and is read as {encoding}. That can affect names, never numbers."
    return data.decode(encoding, errors="replace"), (note,)


def _delimiter(text: str) -> str | None:
    """The one that uncovers the most numbers, or None for aligned text."""
    lines = [line[:20_000] for line in text[:400_000].split("\n")[:300] if line.strip()]

    def numbers(rows: list[list[str]]) -> int:
        return sum(bool(readings(cell.strip(' "'))) for row in rows if len(row) > 1 for cell in row[:200])

    scores = {}
    for delimiter in _DELIMITERS:
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]
        split = sum(len(row) > 1 for row in rows)
        # A comma that splits no line of words is a decimal comma.
        wordless = delimiter == "," and _only_decimal_commas(lines)
        scores[delimiter] = 0 if wordless else numbers(rows) + split / (len(rows) + 1)
    best = max(scores, key=scores.__getitem__)
    if (
        best == ","
        and (rival := max(_DELIMITERS[:-1], key=scores.__getitem__))
        and scores[rival] >= max(1, scores[best] / 2)
    ):
        best = rival
    spaced = numbers([line.rstrip(";").split() for line in lines])
    if scores[best] > 0 and scores[best] >= 0.5 * spaced:
        return best
    return None if spaced else ";"


def _only_decimal_commas(lines: list[str]) -> bool:
    """One column under a header: 'demand', '800,5', '650'."""
    headed = len(lines) > 1 and "," not in lines[0] and not readings(lines[0].strip())
    return headed and all(readings(line.strip()) for line in lines[1:])


def _delimited(text: str, delimiter: str) -> list[list[Cell]]:
    rows: list[list[Cell]] = list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
    if '"' in text:
        for index, row in enumerate(rows):
            if any(cell.count("\n") > 1 and cell.count(delimiter) > 3 for cell in row) or (
                row and index == len(rows) - 1 and "\n" in row[-1] and delimiter in row[-1]
            ):
                raise ValueError(f"a cell in row {index + 1} runs over several rows of the table")
    if "'" in text or '="' in text:
        return [[_GUARD.sub("", _FORCED_TEXT.sub(r"\1", cell)) for cell in row] for row in rows]
    return rows


def _aligned(lines: list[str]) -> list[list[Cell]]:
    """Cells are parted by two spaces or more; failing that, by one."""
    lines = [
        re.sub(r"^(\s*)[#%](?=\s)", r"\1 ", line.expandtabs().replace("\u00a0", " ")).rstrip(" ;") for line in lines
    ]
    cells = [list(_WIDE_CELL.finditer(line)) for line in lines]
    if any(_holds_several_numbers(cell[0]) for row in cells[:300] for cell in row):
        cells = [list(_WORD.finditer(line)) for line in lines]
    numeric = [sum(bool(readings(cell[0])) for cell in row) for row in cells]
    counts = Counter(len(row) for row, count in zip(cells, numeric, strict=True) if count > 1)
    width = max(counts, key=lambda count: (counts[count], count), default=0)
    full = [row for row, count in zip(cells, numeric, strict=True) if len(row) == width and count > 1][:300]
    spans = [(min(c.start() for c in column), max(c.end() for c in column)) for column in zip(*full, strict=True)]
    rows: list[list[Cell]] = []
    header_width = 0
    for line, row, count in zip(lines, cells, numeric, strict=True):
        if not count and len(row) < width == len(words := list(_WORD.finditer(line))):
            row = words  # headers set closer than their numbers
        texts: list[Cell] = [cell[0].strip('"') for cell in row]
        if not count and len(row) > 2:
            header_width = len(row)
        extra = len(row) - header_width
        is_phrase = all(after.start() - before.end() == 1 for before, after in pairwise(row[: extra + 1]))
        if count > 1 and header_width and extra > 0 and is_phrase and not readings(texts[0]):
            texts = [" ".join(texts[: extra + 1]), *texts[extra + 1 :]]  # a name with spaces
        elif 2 < len(row) < width and (placed := _by_position(row, spans)):
            texts = placed
        elif count > 2 and len(row) < min(width, header_width or width):
            texts += [Unreadable("is missing: the row is short, and its values do not line up")] * (width - len(row))
        rows.append(texts)
    return rows


def _holds_several_numbers(text: str) -> bool:
    words = text.split()
    return not readings(text) and len(words) > 1 and all(map(readings, words[-2:]))


def _by_position(row: list[re.Match[str]], spans: list[tuple[int, int]]) -> list[Cell] | None:
    """A short row's cells under the columns they line up with, if the text is truly aligned."""
    if any(before[1] >= after[0] for before, after in pairwise(spans)):
        return None
    placed: list[Cell] = [None] * len(spans)
    for cell in row:
        columns = [index for index, (start, end) in enumerate(spans) if cell.start() < end and cell.end() > start]
        if len(columns) != 1 or placed[columns[0]] is not None:
            return None
        placed[columns[0]] = cell[0]
    return placed
