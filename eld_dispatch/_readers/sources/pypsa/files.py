"""Knowing an export of PyPSA's, and opening it."""

import zipfile
from pathlib import Path

from ...._model import CaseError
from .csv_folder import CsvFolder, is_csv_export
from .netcdf import SIGNATURES, NetcdfFile
from .sheet import Sheet

_LONGEST_SHEET_LIST_BYTES = 100_000


def is_export(path: Path) -> bool:
    return is_csv_export(path) if path.is_dir() else _is_netcdf(path) or _is_excel_export(path)


def _is_netcdf(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once
        return False
    try:
        with path.open("rb") as file:
            return file.read(8).startswith(SIGNATURES)
    except OSError:
        return False


def _is_excel_export(path: Path) -> bool:
    if path.suffix.lower() != ".xlsx" or not path.is_file():
        return False
    try:
        with zipfile.ZipFile(path) as workbook, workbook.open("xl/workbook.xml") as file:
            sheets = file.read(_LONGEST_SHEET_LIST_BYTES)
    except Exception:  # whatever is wrong with it, the reader of workbooks tells
        return False
    return all(b'name="%s"' % name in sheets for name in (b"network", b"snapshots", b"buses", b"generators"))


class Export:
    """Its sheets go by the names of the CSV files: `generators`, `generators-p_max_pu` and so on."""

    def __init__(self, path: Path) -> None:
        if _is_excel_export(path):  # read as any other workbook, it would lose its network
            raise CaseError(
                f"{path}: a workbook from PyPSA's export_to_excel is not read. Write the network with "
                "export_to_netcdf or export_to_csv_folder."
            )
        self._source = CsvFolder(path) if path.is_dir() else NetcdfFile(path)
        self._sheets: dict[str, Sheet] = {}
        self.names = self._source.names
        self.contents = self._source.contents  # of the files that have been opened

    def where(self, name: str) -> str:
        return self._source.where(name)

    def sheet(self, name: str) -> Sheet:
        if name not in self._sheets:
            self._sheets[name] = self._source.sheet(name) if name in self.names else Sheet(self.where(name))
        return self._sheets[name]
