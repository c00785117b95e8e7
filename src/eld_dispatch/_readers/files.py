"""Bytes → cell grids."""

import csv
import io
import re
from pathlib import Path

from .._model.errors import CaseError
from .cells import Grid, cell_address, rectangle

_GUARD = re.compile(r"^'(?=[=+\-@'])")  # the apostrophe with which our CSV files keep text from becoming a formula


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise CaseError(f"{path}: cannot be read: {error.strerror}") from None


def read_grids(path: Path, data: bytes) -> list[Grid]:
    if data[:2] in (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05") or path.suffix.lower() in (
        ".p",
        ".pkl",
        ".pickle",
    ):
        raise CaseError(
            f"{path}: a pickle can run any code, so it is never opened. If you trust it, load it yourself with "
            "pandapower.from_pickle, and pass the net to eld_dispatch.from_pandapower or save it with to_json."
        )
    try:
        if not data.startswith(b"PK"):
            rows = [[_GUARD.sub("", cell) for cell in row] for row in csv.reader(io.StringIO(data.decode("utf-8-sig")))]
            return [Grid(str(path), path.stem, rectangle(rows), cell_address)]
        from python_calamine import CalamineWorkbook

        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except Exception as error:
        raise CaseError(f"{path}: not a readable workbook or CSV file: {error}") from None
    return [Grid(f"{path}, sheet {name!r}", name, rectangle(rows), cell_address) for name, rows in sheets.items()]
