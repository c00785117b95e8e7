"""xlsx, xlsm, xls and ods → a grid per sheet.

The fast loader gives errors and formulas with no value as empty cells, and allocates the whole rectangle around a
sheet's cells however far apart they are. So a zipped workbook's XML is inspected for both before it is loaded.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree
from zipfile import ZipFile

from ..._model import CaseError
from ..._model.schema import MAX_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES
from ..cells import Cell, Grid, Unreadable, cell_address, rectangle
from .midnights import as_shown, xls_formats, xlsx_formats
from .numerals import convert_numerals

Merge = tuple[tuple[int, int], tuple[int, int]]  # first and last cell
Sheet = tuple[str, list[list[Cell]], list[Merge]]

_PROTECTED = "the workbook is password-protected; save a copy without the password"

_NO_VALUE = Unreadable("is a formula with no saved value; open the file in a spreadsheet and save it again")
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
_FILLED = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*(?<!/)>""")
_ANY_CELL = re.compile(rb"<(?:\w+:)?c[\s>/]")
_UNPLACED = re.compile(rb"<(?:\w+:)?c(?:\s(?![^<>]*\br=)|>|/)")
_ROW_NUMBER = re.compile(rb"""<(?:\w+:)?row\s[^<>]*?\br=["'](\d{1,10})""")
_SUSPECT = re.compile(rb"""<(?:\w+:)?f[\s>/]|\bt=["']e["']""")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?>([^<]+)")
_CELL_END = re.compile(rb"</(?:\w+:)?c>")
_CELL_TYPE = re.compile(rb"""\bt=["'](\w+)""")
_CHUNK_BYTES = 4 * 2**20
_LONGEST_ROW_BYTES = 16 * 2**20


@dataclass
class _SheetFacts:
    height: int = 0
    width: int = 0
    unreadable: dict[tuple[int, int], Unreadable] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)  # only of ods, where the loader does not give them


def workbook_grids(path: Path, data: bytes, decimal: str | None) -> list[Grid]:
    try:
        sheets = list(_zipped_sheets(path, data) if data.startswith(b"PK") else _xls_sheets(path, data))
    except (CaseError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the loader is compiled Rust, whose panics are not Exceptions
        if "encrypt" in str(error).lower():
            raise CaseError(f"{path}: {_PROTECTED}") from None
        raise CaseError(f"{path}: the workbook is damaged or cut short ({str(error)[:100]})") from None
    grids = []
    for name, raw, merges in sheets:
        rows = rectangle(raw)
        _fill_merged(rows, merges)
        convert_numerals(rows, decimal)
        grids.append(Grid(f"{path}, sheet {name!r}", name, rows, cell_address))
    return grids


def _fill_merged(rows: list[list[Cell]], merges: list[Merge]) -> None:
    """A cell merged downwards stands for each of its rows."""
    for (top, column), (bottom, _) in merges:
        if top < len(rows) and column < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[column] = rows[top][column]


def _check_extent(path: Path, extents: dict[str, tuple[int, int]]) -> None:
    cells = {name: height * width for name, (height, width) in extents.items()}
    too_tall = [name for name, (height, _) in extents.items() if height > MAX_ROWS]
    if not too_tall and sum(cells.values()) <= MAX_CELLS:
        return
    name = too_tall[0] if too_tall else max(cells, key=cells.__getitem__)
    height, width = extents[name]
    raise CaseError(
        f"{path}, sheet {name!r}: it reaches to {cell_address(height - 1, width - 1)}, over "
        f"the limit of {MAX_ROWS:,} rows, or {MAX_CELLS:,} cells in a workbook. Look for a stray cell."
    )


def _zipped_sheets(path: Path, data: bytes) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with ZipFile(io.BytesIO(data)) as archive:
        members = archive.namelist()
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise CaseError(f"{path}: unpacked, the workbook is over the limit of {MAX_UNPACKED_BYTES // 2**20} MB")
        if "META-INF/manifest.xml" in members and b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise CaseError(f"{path}: {_PROTECTED}")
        if not {"xl/workbook.xml", "content.xml"} & set(members):
            raise CaseError(f"{path}: a zip file, but not an xlsx, xlsm or ods workbook")
        if damaged := archive.testzip():  # which also shows that the stated sizes are true
            raise ValueError(f"{damaged} fails its checksum")
        is_xlsx = "xl/workbook.xml" in members
        facts = _inspect_xlsx(archive) if is_xlsx else _inspect_ods(archive)
    _check_extent(path, {name: (sheet.height, sheet.width) for name, sheet in facts.items()})
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for entry in book.sheets_metadata:
        if entry.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(entry.name, load_merged_cells=is_xlsx)
            rows: list[list[Cell]] = sheet.to_python(skip_empty_area=False)
            for (row, column), cell in facts[entry.name].unreadable.items():
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [None] * (column + 1 - len(rows[row]))
                rows[row][column] = cell
            if is_xlsx:
                as_shown(rows, partial(xlsx_formats, data, entry.name))
            yield entry.name, rows, sheet.merged_cell_ranges if is_xlsx else facts[entry.name].merges


def _xls_sheets(path: Path, data: bytes) -> Iterator[Sheet]:
    """By xlrd, which tells an error from an empty cell."""
    import xlrd

    if "EncryptedPackage".encode("utf-16-le") in data:
        raise CaseError(f"{path}: {_PROTECTED}")
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True, formatting_info=True)
    _check_extent(path, {sheet.name: (sheet.nrows, sheet.ncols) for sheet in book.sheets()})

    def value(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return _error_cell(xlrd.error_text_from_code.get(cell.value, ""))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return cell.value

    for sheet in book.sheets():
        merges = [((top, left), (bottom - 1, right - 1)) for top, bottom, left, right in sheet.merged_cells]
        rows = [[value(cell) for cell in row] for row in sheet.get_rows()]
        as_shown(rows, partial(xls_formats, sheet))
        yield sheet.name, rows, merges


def _error_cell(code: str) -> Unreadable:
    return Unreadable(f"is the spreadsheet error {code[:20]}".strip())


def _inspect_xlsx(archive: ZipFile) -> dict[str, _SheetFacts]:
    book = archive.read("xl/workbook.xml")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))) for link in links}
    # Programs that cannot calculate save 0 for every formula, and ask for a calculation on loading.
    zero_is_unsaved = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", book))
    facts = {}
    for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheets/{*}sheet"):
        link = next(value for name, value in sheet.items() if name.endswith("}id"))
        with archive.open(targets[link].lstrip("/")) as xml:
            facts[sheet.get("name", "")] = _inspect_sheet(xml, zero_is_unsaved)
    return facts


def _whole_rows(xml: IO[bytes]) -> Iterator[bytes]:
    pending = b""
    while chunk := xml.read(_CHUNK_BYTES):
        pending += chunk
        cut = max((match.end() for match in _ROW_END.finditer(pending)), default=0)
        if len(pending) - cut > _LONGEST_ROW_BYTES:
            raise ValueError("a row is too long")
        yield pending[:cut]
        pending = pending[cut:]
    yield pending


def _column(letters: bytes) -> int:
    """A is 1."""
    column = 0
    for letter in letters.upper():
        column = 26 * column + letter - ord("A") + 1
    return column


def _inspect_sheet(xml: IO[bytes], zero_is_unsaved: bool) -> _SheetFacts:
    facts = _SheetFacts()
    for part in _whole_rows(xml):
        _measure(part, facts)
        if not _SUSPECT.search(part):
            continue
        for text in _CELL_END.split(part):
            cell = _FILLED.search(text) if _SUSPECT.search(text) else None
            if cell and (fault := _fault(cell, text, zero_is_unsaved)):
                facts.unreadable[int(cell[2]) - 1, _column(cell[1]) - 1] = fault
    return facts


def _measure(part: bytes, facts: _SheetFacts) -> None:
    """Stretch the sheet's extent over these rows."""
    if cells := _FILLED.findall(part):
        letters, rows = map(set, zip(*cells, strict=True))
        facts.width = max(facts.width, *map(_column, letters))
        facts.height = max(facts.height, *map(int, rows))
    if _UNPLACED.search(part):  # cells may leave out their address
        lines = _ROW_END.split(part)
        facts.width = max(facts.width, *(len(_ANY_CELL.findall(line)) for line in lines))
        facts.height = max([facts.height + len(lines), *map(int, _ROW_NUMBER.findall(part))])


def _fault(cell: re.Match[bytes], text: bytes, zero_is_unsaved: bool) -> Unreadable | None:
    """Of a formula or an error, whose opening tag is `cell`."""
    saved = _VALUE.search(text, cell.end())
    value = saved[1] if saved else b""
    typed = _CELL_TYPE.search(cell[0])
    kind = typed[1] if typed else b""
    if kind == b"e":
        return _error_cell(value.decode(errors="replace"))
    if not value and kind != b"str":  # a formula may give empty text
        return _NO_VALUE
    if value == b"0" and zero_is_unsaved:
        return _NO_VALUE
    return None


def _inspect_ods(archive: ZipFile) -> dict[str, _SheetFacts]:
    facts: dict[str, _SheetFacts] = {}
    sheet, row, column, filled = _SheetFacts(), 0, 0, False
    with archive.open("content.xml") as xml:
        for _, element in ElementTree.iterparse(xml):
            tag = element.tag.rpartition("}")[2]
            given = {name.rpartition("}")[2]: value for name, value in element.items()}
            if tag in ("table-cell", "covered-table-cell"):
                if any(name.endswith("value-type") and value == "error" for name, value in element.items()):
                    sheet.unreadable[row, column] = _error_cell("".join(element.itertext()))
                elif "formula" in given and "value-type" not in given and not len(element):
                    sheet.unreadable[row, column] = _NO_VALUE
                if (spanned := int(given.get("number-rows-spanned", 1))) > 1:
                    sheet.merges.append(((row, column), (row + spanned - 1, column)))
                column += int(given.get("number-columns-repeated", 1))
                if "value-type" in given or "formula" in given or len(element):
                    sheet.width, filled = max(sheet.width, column), True
            elif tag == "table-row":
                row += int(given.get("number-rows-repeated", 1))
                if filled:
                    sheet.height = row
                column, filled = 0, False
                element.clear()
            elif tag == "table":
                facts[given.get("name", "")] = sheet
                sheet, row = _SheetFacts(), 0
                element.clear()
    return facts
