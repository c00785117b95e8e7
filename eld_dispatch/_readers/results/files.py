"""A path → one of our results, if it is one."""

import json
from pathlib import Path
from typing import Any

from ..._model import CaseError
from ..formats.files import read_bytes, read_grids
from .beside import with_tables_beside
from .of_json import is_result, result_of_json
from .of_report import READ_SHEETS, is_report, result_of_report
from .stored import StoredResult

_WORKBOOK_START = b"PK\x03\x04"
_BEFORE_JSON = b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n"  # PowerShell redirects output as UTF-16


def json_in(path: Path) -> Any:
    """None if the file does not start as a JSON object does."""
    data = read_bytes(path)
    if not data[:100].lstrip(_BEFORE_JSON).startswith(b"{"):
        return None
    try:
        return json.loads(data)
    except (ValueError, RecursionError) as error:
        raise CaseError(f"{path}: not valid JSON: {error}") from None


def read_result(path: Path, needs_schedule: bool = True) -> StoredResult | None:
    """None for any other file, which may be a case."""
    if (content := json_in(path)) is not None:
        return result_of_json(content, str(path)) if is_result(content) else None
    data = read_bytes(path)
    grids = read_grids(path, data) if data.startswith(_WORKBOOK_START) else []
    if not is_report(grids):
        return None
    return result_of_report(with_tables_beside(grids, path, READ_SHEETS), str(path), needs_schedule)
