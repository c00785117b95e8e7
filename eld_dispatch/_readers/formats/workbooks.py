"""xlsx, xlsm, xls and ods → a grid per sheet."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from ..._model.errors import CaseError
from ..._model.schema import MAX_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES
from ..cells import Cell, Grid, cell_address, rectangle
from .inspection import error_cell, inspect_ods, inspect_xlsx
from .numerals import convert_numerals

Merge = tuple[tuple[int, int], tuple[int, int]]  # first and last cell
Sheet = tuple[str, list[list[Cell]], list[Merge]]

_PROTECTED = "the workbook is password-protected; save a copy without the password"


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
        facts = inspect_xlsx(archive) if "xl/workbook.xml" in members else inspect_ods(archive)
    _check_extent(path, {name: (sheet.height, sheet.width) for name, sheet in facts.items()})
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for entry in book.sheets_metadata:
        if entry.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(entry.name)
            rows: list[list[Cell]] = sheet.to_python(skip_empty_area=False)
            for (row, column), cell in facts[entry.name].unreadable.items():
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [None] * (column + 1 - len(rows[row]))
                rows[row][column] = cell
            merges = sheet.merged_cell_ranges
            yield entry.name, rows, [] if merges is None else merges


def _xls_sheets(path: Path, data: bytes) -> Iterator[Sheet]:
    """By xlrd, which tells an error from an empty cell."""
    import xlrd

    if "EncryptedPackage".encode("utf-16-le") in data:
        raise CaseError(f"{path}: {_PROTECTED}")
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True, formatting_info=True)
    _check_extent(path, {sheet.name: (sheet.nrows, sheet.ncols) for sheet in book.sheets()})

    def value(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(cell.value, ""))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return cell.value

    for sheet in book.sheets():
        merges = [((top, left), (bottom - 1, right - 1)) for top, bottom, left, right in sheet.merged_cells]
        yield sheet.name, [[value(cell) for cell in row] for row in sheet.get_rows()], merges
