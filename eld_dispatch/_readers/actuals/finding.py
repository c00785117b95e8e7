"""A folder, a file, DataFrames or a source's own real-time series → tables."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..._model import CaseError, System, listed, nearest
from ..bundled import bundled_cases
from ..cells import Findings, Grid, Table, key
from ..load import read_file, tables_in
from ..meaning.hints import Hints
from ..series.area_demands import demand_or_area_table
from ..series.table import whole_sheet
from ..sources.frames import frame_grid
from ..sources.rts_gmlc.files import DataSet, source_folder
from ..sources.rts_gmlc.importer import Importer
from ..sources.sheets import fixed_table, named_block
from ..sources.strays import is_left_out
from ..tables.blocks import plain_block

BY_PERIOD = ("demand", "availability", "minimum", "inflow", "requirements")
KINDS = (*BY_PERIOD, "markets", "events")
OWN_ACTUALS = "actual"


def given_tables(given: Any, system: System, findings: Findings) -> tuple[dict[str, Table], tuple[str, ...]]:
    """Also return the files that were read."""
    if isinstance(given, Mapping):
        grids, paths = [frame_grid(frame, str(kind)) for kind, frame in given.items()], []
    elif isinstance(given, str | os.PathLike):
        if not os.path.exists(given):  # noqa: PTH110 - unlike Path.exists, it does not raise on an impossible name
            raise CaseError(f"--actual {given}: no such file or folder")
        paths = tables_in(Path(given)) if Path(given).is_dir() else [Path(given)]
        grids = [grid for path in paths for grid in read_file(path)[0]]
    else:
        raise CaseError(f"actual must be a folder, a file or a dict of tables, not a {type(given).__name__}")
    grids = [grid for grid in grids if len(grid.rows) > 1 and key(grid.name) != "help" and not is_left_out(grid)]
    tables: dict[str, Table] = {}
    for grid in grids:
        kind = _kind_of(grid, is_alone=len(grids) == 1 and bool(paths))
        if kind in tables:
            raise CaseError(f"{grid.where}: the actual {kind} is in {tables[kind].where} too; keep one")
        tables[kind] = _table(grid, kind, system, findings)
    if not tables:
        raise CaseError("--actual has no table with any rows")
    return tables, tuple(str(path.resolve()) for path in paths)


def _kind_of(grid: Grid, is_alone: bool) -> str:
    """A file with one table may have any name that holds the table's, or a header that tells it."""
    fitting = [kind for kind in KINDS if key(grid.name) == kind]
    if is_alone and not fitting:
        headers = set(map(key, grid.rows[0]))
        by_header = {"demand": "demandmw", "markets": "market", "events": "subject"}
        fitting = [kind for kind in KINDS if kind in key(grid.name) or by_header.get(kind) in headers]
    if len(fitting) != 1:
        raise CaseError(
            f"{grid.where}: --actual takes {listed(KINDS)}, each in a sheet or a file of that name, and this is "
            f"{grid.name!r}{nearest(grid.name, KINDS)}"
        )
    return fitting[0]


def _table(grid: Grid, kind: str, system: System, findings: Findings) -> Table:
    if kind == "demand":
        return demand_or_area_table(whole_sheet(grid, Hints()), areas_of(system), Hints(), findings)
    return fixed_table(named_block(grid, kind, Hints()) or plain_block(grid, Hints()), kind, Hints(), findings)


def areas_of(system: System) -> tuple[str, ...]:
    return system.network.tables.buses.areas if system.network and system.network.tables else ()


def own_real_time(system: System, findings: Findings) -> dict[str, Table]:
    """For --real-time: RTS-GMLC's real-time series, or the tables in a case folder's own folder `actual`."""
    if folder := _case_folder(system):
        if source := source_folder(folder):
            return Importer(DataSet(source, findings, None)).tables_by_period("REAL_TIME")
        if (folder / OWN_ACTUALS).is_dir():
            return given_tables(folder / OWN_ACTUALS, system, findings)[0]
    raise CaseError(
        f"{system.label}: it has no real-time series of its own, as RTS-GMLC has, and a case folder with a folder "
        f"{OWN_ACTUALS!r} in it; give --actual FOLDER"
    )


def _case_folder(system: System) -> Path | None:
    if system.origin is None:
        return None
    path = Path(system.origin.name)
    if not path.exists():
        return bundled_cases().get(system.origin.name)
    return path if path.is_dir() else None
