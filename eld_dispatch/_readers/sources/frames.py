"""DataFrames and plain Python values → cell grids → a case."""

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..._components.registry import own_tables
from ..._model import CaseError
from ..account import account_on_refusal
from ..as_read import CaseAsRead
from ..build import Tables, build_case
from ..cells import Cell, Findings, Grid, rectangle
from ..formats.numerals import convert_numerals
from ..meaning.fuel_prices import FuelPrices
from ..meaning.hints import Hints
from ..meaning.reading import Reading
from ..series.area_demands import areas_in, demand_or_area_table
from ..series.by_period import goes_by_period
from ..tables.blocks import headed, plain_block
from .fleets import add_units
from .sheets import fixed_table
from .strays import refuse_hidden_columns


def case_from_frames(frames: dict[str, Any], name: str, hints: Hints) -> CaseAsRead:
    findings = Findings()
    with account_on_refusal(findings):
        return _case(frames, name, hints, findings)


def _case(frames: dict[str, Any], name: str, hints: Hints, findings: Findings) -> CaseAsRead:
    tables = Tables()
    if hints.fuel_price_file is not None:
        raise CaseError("fuel_prices: a case from tables takes a price, or a dict of prices by fuel")
    if frames["units"] is None:
        raise CaseError("units: a case needs a units table")
    grids = {kind: frame_grid(frame, kind) for kind, frame in frames.items() if frame is not None}
    hints = hints.for_sheets(list(grids.values()))
    tables.losses, units = grids.pop("losses", None), grids.pop("units")
    fuels = plain_block(grids.pop("fuels"), hints) if "fuels" in grids else None
    demand = plain_block(grids.pop("demand"), hints) if "demand" in grids else None
    for kind, grid in grids.items():
        tables.by_kind[kind] = fixed_table(plain_block(grid, hints), kind, hints, findings)
    refuse_hidden_columns(grids.values(), tables.by_kind, hints, findings)
    if demand:
        tables.by_kind["demand"] = demand_or_area_table(demand, areas_in(tables.by_kind), hints, findings)
    prices = FuelPrices(hints.fuel_prices, by_period=bool(tables.by_kind.get("fuel_prices")))
    add_units(tables, Reading(units.where, headed(plain_block(units, hints)), findings), fuels, hints, prices)
    return build_case(tables, name, None, findings)


def is_table(value: Any) -> bool:
    """A DataFrame or a dict of columns, as against a number or a dict of numbers."""
    if isinstance(value, Mapping):
        return any(isinstance(column, Collection) and not isinstance(column, str) for column in value.values())
    return hasattr(value, "columns")


def frame_grid(value: Any, kind: str) -> Grid:
    """The value as a sheet would hold it, header first."""
    if kind == "demand" and isinstance(value, Real):
        rows: list[list[Cell]] = [["demand_mw"], [float(value)]]
    else:
        try:
            rows = _rows(value, kind)
        except (ValueError, TypeError, OverflowError) as error:
            raise CaseError(f"{kind}: a {type(value).__name__} cannot be read as a table: {error}") from None
    rows = rectangle(rows)
    convert_numerals(rows, ".")
    return Grid(f"the {kind} table", kind, rows, lambda row, column: f"row {row} column {column + 1}")


def _rows(value: Any, kind: str) -> list[list[Cell]]:
    import pandas as pd

    if kind == "settings" and isinstance(value, Mapping) and set(value) != {"setting", "value"}:
        value = pd.DataFrame(list(value.items()), columns=["setting", "value"])
    elif kind == "demand" and not isinstance(value, pd.DataFrame | Mapping):
        value = pd.Series(value).to_frame("demand_mw")
    frame = pd.DataFrame(value)
    if _index_holds_labels(frame, kind):
        frame = frame.rename_axis(_index_header(kind)).reset_index(allow_duplicates=True)
    empty = frame.isna().to_numpy()
    # Where a row of one cell is empty it would pass for a blank line, and a period would vanish.
    blank = np.nan if frame.shape[1] == 1 or kind == "demand" else None
    body = [
        [blank if is_empty else _plain(cell) for cell, is_empty in zip(row, gaps, strict=True)]
        for row, gaps in zip(frame.to_numpy(dtype=object), empty, strict=True)
    ]
    unlabelled = kind == "losses" and isinstance(frame.columns, pd.RangeIndex)
    return body if unlabelled else [[_plain(header) for header in frame.columns], *body]


def _index_header(kind: str) -> str:
    if kind == "demand" or goes_by_period(kind):
        return "period"
    if kind in own_tables():
        return own_tables()[kind].fields[0].name
    return "setting" if kind == "settings" else "unit"


def _index_holds_labels(frame: Any, kind: str) -> bool:
    roles = [Hints().header(str(header)).role or str(header) for header in frame.columns]
    if _index_header(kind) in (*roles, *frame.columns) and (kind != "losses" or frame.shape[1] > 1):
        return False
    if kind == "losses":
        return type(frame.index).__name__ != "RangeIndex"
    return frame.index.name is not None or frame.index.dtype.kind not in "iu"


def _plain(cell: Any) -> Cell:
    return cell.item() if isinstance(cell, np.generic) else cell
