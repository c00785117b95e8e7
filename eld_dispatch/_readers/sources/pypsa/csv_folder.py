"""The files of `Network.export_to_csv_folder`."""

import csv
import io
from pathlib import Path

from ...._model import CaseError
from ...cells import cell_address
from ...formats.files import read_bytes
from .sheet import HEADER, Sheet

_LONGEST_HEADER_BYTES = 100_000


def is_csv_export(folder: Path) -> bool:
    """PyPSA signs network.csv. It also imports folders that lack that file, and they are known by its column names."""
    if "pypsa_version" in _header(folder / "network.csv"):
        return True
    buses, generators = _header(folder / "buses.csv"), _header(folder / "generators.csv")
    return "name" in buses and {"bus", "p_nom", "marginal_cost"} <= generators


def _header(path: Path) -> set[str]:
    if not path.is_file():
        return set()
    try:
        with path.open("rb") as file:
            line = file.readline(_LONGEST_HEADER_BYTES).decode("utf-8-sig", errors="replace")
    except OSError:
        return set()
    return {name.strip('"') for name in line.strip().split(",")}


class CsvFolder:
    """A file is opened only when asked for, so results never get in the way."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.names = sorted(file.stem for file in folder.glob("[!.~]*.csv") if file.is_file())
        self.contents: dict[Path, bytes] = {}

    def where(self, name: str) -> str:
        return str(self.folder / f"{name}.csv")

    def sheet(self, name: str) -> Sheet:
        path = Path(self.where(name))
        self.contents[path] = read_bytes(path)
        header, *rows = _rows(path, self.contents[path])
        position = {column: index for index, column in enumerate(header) if index > 0}
        names, *columns = zip(*rows, strict=True) if rows else [()] * len(header)

        def address(row: int, column: str) -> str:
            return cell_address(row + 1, position.get(column, 0))

        sheet = Sheet(str(path), names, dict(zip(header[1:], columns, strict=True)), address)
        for index, column in enumerate(header[1:], start=1):
            if position[column] != index:
                raise CaseError(f"{sheet.place(HEADER, column)}: a second column named {column!r}")
        if name == "snapshots" and header[0] == "period":  # older versions index the rows by both
            return Sheet(sheet.where, names, {"period": names, **sheet.columns}, address)
        return sheet


def _rows(path: Path, data: bytes) -> list[list[str]]:
    try:
        rows = [row for row in csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""), strict=True) if row]
    except UnicodeDecodeError:
        raise CaseError(f"{path}: not UTF-8 text. Export the network with encoding='utf-8'.") from None
    except csv.Error as error:
        raise CaseError(f"{path}: {error}; look for a quotation mark that is not closed") from None
    if not rows:
        raise CaseError(f"{path}: the file is empty")
    if len(rows[0]) == 1 and (";" in rows[0][0] or "\t" in rows[0][0]):
        raise CaseError(f"{path}: the cells are not parted by commas. Save the file with commas, as PyPSA does.")
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise CaseError(f"{path}, row {index + 1}: the header has {len(rows[0])} cells, and this row {len(row)}")
    return rows
