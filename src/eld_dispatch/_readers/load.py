"""A path or a bundled case's name → System."""

import hashlib
import os
from pathlib import Path

from .._model.errors import CaseError
from .._model.parts import Origin
from .._model.system import System
from .build import build_system
from .bundled import bundled_cases
from .cells import Findings, Grid, label
from .files import read_bytes, read_grids
from .tables import find_tables


def load_system(source: str | os.PathLike[str]) -> System:
    path, shown = Path(source), os.fspath(source)
    if shown.startswith("pandapower:"):
        return _network(shown.partition(":")[2], Origin(shown, ""))
    if not os.path.exists(source):  # noqa: PTH110 - unlike Path.exists, it does not raise on an impossible name
        if shown not in bundled_cases():
            raise CaseError(f"{shown}: no such file or folder, and no bundled case of that name (see `eld cases`)")
        path = bundled_cases()[shown]
    files = sorted(path.glob("*.csv")) if path.is_dir() else [path]
    name, findings = label(path.resolve().name if path.is_dir() else path.stem), Findings()
    if path.is_file() and _is_json(path, data := read_bytes(path)):
        return _network(name, Origin(shown, hashlib.sha256(data).hexdigest(), (str(path.resolve()),)), data)
    grids, origin = read_files(files, shown)
    if {"bus", "dtypes"} <= {grid.name for grid in grids}:
        return _network(name, origin, grids)
    return build_system(find_tables(grids, shown, findings), name, origin, findings)


def _is_json(path: Path, data: bytes) -> bool:
    return path.suffix.lower() == ".json" or data[:100].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")


def _network(name: str, origin: Origin, content: bytes | list[Grid] | None = None) -> System:
    from .network import files
    from .network.importer import system_from_net

    if content is None:
        net = files.built_in_net(name)
    else:
        net = (
            files.net_from_json(content, origin.name)
            if isinstance(content, bytes)
            else files.net_from_sheets(content, origin.name)
        )
    return system_from_net(net, name, origin)


def read_files(files: list[Path], shown: str) -> tuple[list[Grid], Origin]:
    digest, grids = hashlib.sha256(), []
    for file in files:
        data = read_bytes(file)
        digest.update(data)
        grids += read_grids(file, data)
    return grids, Origin(shown, digest.hexdigest(), tuple(str(file.resolve()) for file in files))
