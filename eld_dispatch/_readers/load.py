"""A path or a case's name → a case."""

import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from .._components.registry import table_names
from .._model import CaseError, Origin
from .account import account_of_saved, account_on_refusal
from .as_read import CaseAsRead
from .build import build_case
from .bundled import bundled_cases
from .cells import Findings, Grid, key, label
from .formats.files import read_bytes, read_grids
from .meaning.hints import IGNORE, Hints
from .meaning.rule_words import states_rule
from .meaning.words import RESULTS, words
from .saved import saved_tables
from .series.table import whole_sheet
from .sources.pglib_uc import is_pglib_uc, pglib_tables
from .sources.pypsa.files import Export, is_export
from .sources.pypsa.importer import export_tables
from .sources.rts_gmlc.files import DataSet, source_folder
from .sources.rts_gmlc.importer import Importer
from .sources.sheets import find_tables
from .tables.blocks import headed
from .tables.matrices import is_named_for_losses, stacked

_NO_HINTS = Hints()
_MOST_FILES = 200
_OTHER_TABLE_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".txt")


def read_case(
    source: str | os.PathLike[str],
    hints: Hints = _NO_HINTS,
    *,
    has_other_demand: bool = False,
    read_apart: Iterable[object] = (),
) -> CaseAsRead:
    """`read_apart` holds what options give beside the case. Such a file may lie in the case's folder."""
    if not isinstance(source, str | os.PathLike):
        raise CaseError(f"expected a path or a case's name, not a {type(source).__name__}")
    path, shown = Path(source), os.fspath(source)
    if shown.startswith("pandapower:"):
        return _pandapower(shown.partition(":")[2], Origin(shown, ""), hints)
    if not os.path.exists(source):  # noqa: PTH110 - unlike Path.exists, it does not raise on an impossible name
        if shown not in bundled_cases():
            raise CaseError(f"{shown}: no such file or folder, and no bundled case of that name (see `eld cases`)")
        path = bundled_cases()[shown]
    name, findings = label(path.resolve().name if path.is_dir() else path.stem), Findings()
    if is_export(path):
        _refuse_hints(hints, shown, "a PyPSA export")
        export = Export(path)
        tables = export_tables(export, findings)
        return build_case(tables, name, _origin_of(export.contents, shown), findings)
    if path.is_dir() and (source_data := source_folder(path)):
        _refuse_hints(replace(hints, decimal=None), shown, "an RTS-GMLC data set")
        data_set = DataSet(source_data, findings, hints.decimal)
        tables = Importer(data_set).case_tables()
        return build_case(tables, name, _origin_of(data_set.contents, shown), findings)
    files = _case_files(path, [*read_apart, hints.fuel_price_file, hints.b_matrix]) if path.is_dir() else [path]
    contents = {file: read_bytes(file) for file in files}
    origin = _origin_of(contents, shown)
    if path in contents and path.suffix.lower() in (".m", ".mat"):
        dropped = [field for field, role in hints.by_header.items() if role == IGNORE]
        others = {field: role for field, role in hints.by_header.items() if role != IGNORE}
        _refuse_hints(replace(hints, by_header=others), shown, "a MATPOWER case")
        from .sources.matpower.importer import case_from_file

        return case_from_file(contents[path], path.suffix.lower() == ".mat", name, origin, dropped)
    if path in contents and _is_json(path, contents[path]):
        if not is_pglib_uc(contents[path]):
            return _pandapower(name, origin, hints, contents[path])
        _refuse_hints(hints, shown, "a PGLib-UC file")
        return build_case(pglib_tables(contents[path], shown), name, origin, findings)
    grids = [
        grid
        for file, data in contents.items()
        if data.strip() or file == path
        for grid in read_grids(file, data, hints.decimal)
    ]
    if {"bus", "dtypes"} <= {grid.name for grid in grids}:
        return _pandapower(name, origin, hints, grids)
    return _from_sheets(grids, name, origin, hints, has_other_demand)


def _from_sheets(grids: list[Grid], name: str, origin: Origin, hints: Hints, has_other_demand: bool) -> CaseAsRead:
    if hints == _NO_HINTS and (tables := saved_tables(grids)):
        with suppress(CaseError):  # someone has changed it since, and the guesser may understand how
            return build_case(tables, name, origin, Findings(columns=account_of_saved(tables.by_kind)))
    findings = Findings()
    with account_on_refusal(findings, sheets=(headed(whole_sheet(grid, hints)) for grid in grids)):
        return _guessed(grids, name, origin, hints, has_other_demand, findings)


def _guessed(
    grids: list[Grid], name: str, origin: Origin, hints: Hints, has_other_demand: bool, findings: Findings
) -> CaseAsRead:
    price_sheets: list[Grid] = []
    if hints.fuel_price_file is not None:
        price_sheets, read = read_file(hints.fuel_price_file, hints.decimal)
        origin = replace(origin, paths=origin.paths + read.paths)
    tables = find_tables(grids, origin.name, hints.for_sheets(grids + price_sheets), price_sheets, findings)
    tables.demand_can_wait |= has_other_demand
    if hints.b_matrix is not None:
        sheets, read = read_file(hints.b_matrix, hints.decimal)
        named = [grid for grid in sheets if len(sheets) > 1 and is_named_for_losses(grid)]
        tables.losses = stacked(named, read.name) or next((grid for grid in sheets if grid.rows), sheets[0])
        origin = replace(origin, paths=origin.paths + read.paths)
        findings.notes.append(f"The loss table is from {read.name} (SHA-256 {read.sha256}).")
    if hints.loss_base and not tables.losses:
        findings.notes.append("--loss-base is not used: the case has no loss table.")
    return build_case(tables, name, origin, findings, hints.loss_base)


def read_file(source: str | os.PathLike[str], decimal: str | None = None) -> tuple[list[Grid], Origin]:
    path = Path(source)
    data = read_bytes(path)
    if not (grids := read_grids(path, data, decimal)):
        raise CaseError(f"{path}: the workbook has no worksheets")
    return grids, _origin_of({path: data}, os.fspath(source))


def _origin_of(contents: dict[Path, bytes], shown: str) -> Origin:
    digest = hashlib.sha256(b"".join(contents.values())).hexdigest()
    return Origin(shown, digest, tuple(str(file.resolve()) for file in contents))


def tables_in(folder: Path) -> list[Path]:
    files = sorted(file for file in folder.glob("[!.~]*") if file.suffix.lower() in (".csv", ".tsv") and file.is_file())
    if not 0 < len(files) <= _MOST_FILES:
        raise CaseError(f"{folder}: a case folder holds 1 to {_MOST_FILES} CSV files, and this has {len(files)}")
    return files


def _case_files(folder: Path, read_apart: list[object]) -> list[Path]:
    files = tables_in(folder)
    for other in sorted(folder.glob("[!.~]*")):
        is_named_so = other.stem.lower() in table_names() or states_rule(other.stem)
        is_kept = not key(other.stem).startswith("unused") and not RESULTS.search(words(other.stem))
        is_table = is_named_so and is_kept and other.suffix.lower() in _OTHER_TABLE_SUFFIXES
        if is_table and other.stem not in {file.stem for file in files} and not _is_among(other, read_apart):
            raise CaseError(
                f"{other}: only the CSV files of a case folder are read. Save it as {other.stem}.csv, "
                "or start its name with 'unused' to solve without it"
            )
    return [file for file in files if file.stem in table_names() or not _is_among(file, read_apart)] or files


def _is_among(file: Path, given: list[object]) -> bool:
    paths = [path for path in given if isinstance(path, str | os.PathLike) and os.path.exists(path)]  # noqa: PTH110
    return file.exists() and any(file.samefile(path) for path in paths)


def _is_json(path: Path, data: bytes) -> bool:
    return path.suffix.lower() == ".json" or data[:100].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")


def _refuse_hints(hints: Hints, shown: str, kind: str) -> None:
    if hints != _NO_HINTS:
        raise CaseError(f"{shown}: the options for reading tables do not apply to {kind}")


def _pandapower(name: str, origin: Origin, hints: Hints, content: bytes | list[Grid] | None = None) -> CaseAsRead:
    _refuse_hints(hints, origin.name, "a pandapower network")
    from .sources.pandapower import files
    from .sources.pandapower.importer import case_from_net

    notes: list[str] = []
    if content is None:
        net = files.built_in_net(name)
    elif isinstance(content, bytes):
        net = files.net_from_json(content, origin.name)
    else:
        net = files.net_from_sheets(content, origin.name, notes)
    return case_from_net(net, name, origin).noting(*notes)
