"""A file of any supported kind → grids. The content decides the kind, not the name."""

from pathlib import Path

from ..._model import CaseError
from ..._model.schema import MAX_FILE_BYTES
from ..cells import Grid
from .text import text_grid

_PICKLE_STARTS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")


def read_bytes(path: Path) -> bytes:
    try:
        too_large = path.stat().st_size > MAX_FILE_BYTES
        with path.open("rb") as file:
            data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)  # a pipe or a device has no size
    except (OSError, ValueError) as error:
        raise CaseError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise CaseError(f"{path}: the file is over the limit of {MAX_FILE_BYTES // 2**20} MB")
    return data


def read_grids(path: Path, data: bytes, decimal: str | None = None) -> list[Grid]:
    if not data.strip():
        raise CaseError(f"{path}: the file is empty")
    if data.startswith(_PICKLE_STARTS) or path.suffix.lower() in (".p", ".pkl", ".pickle"):
        raise CaseError(
            f"{path}: a pickle can run any code, so it is never opened. If you trust it, load it yourself with "
            "pandapower.from_pickle, and pass the net to eld_dispatch.from_pandapower or save it with to_json."
        )
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0")):
        from .workbooks import workbook_grids

        return workbook_grids(path, data, decimal)
    if path.suffix.lower() in (".xlsx", ".xlsm", ".ods"):
        raise CaseError(f"{path}: not a workbook, whatever its name says. If it is text, name it .csv.")
    return [text_grid(path, data, decimal)]
