"""The Excel report of a solve or a check."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from ..._model import Bools, CaseError, Floats
from ..._model.end_state import END_STATE_HEADERS, END_STATE_SHEET, IS_OFF, IS_ON, IS_STORE, IS_WATER, EndState
from ..._model.schema import DETAIL_LABEL, LAST_PERIOD_LABEL, NO_DETAIL, TOLERATED_LABEL
from ..._model.solution import COSTS_OF_NO_UNIT
from ..cells import Cell, Grid, label
from .of_json import state_of_json
from .stored import StoredResult, figure, optional_figure

READ_SHEETS = ("Units", "Schedule", "Periods", "Commitment", "Stores", END_STATE_SHEET)
_SUMMARY = "Summary"
_COLUMNS_BEFORE_STATES = 2  # on the Commitment sheet


class _ReportSheet:
    """The table at the top left of a sheet."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.headers = [label(cell) for cell in takewhile(_is_filled, grid.rows[0])] if grid.rows else []
        self.rows = list(takewhile(lambda cells: _is_filled(cells[0]), grid.rows[1:]))

    def find(self, header: str) -> int | None:
        """The first column with this header, whatever measure follows it."""
        return next((index for index, own in enumerate(self.headers) if own.partition(" (")[0] == header), None)

    def column(self, header: str) -> int:
        if (index := self.find(header)) is None:
            raise CaseError(f"{self._grid.where}: the report has no column {header!r} here")
        return index

    def last_columns(self, headers: Sequence[str]) -> list[int]:
        """The units' own, which come after any others of the same name."""
        last = {header: index for index, header in enumerate(self.headers)}
        if missing := [header for header in headers if header not in last]:
            cause = "; one this large holds its outputs only in the JSON" if len(self.headers) == 1 else ""
            raise CaseError(f"{self._grid.where}: the report has no column {missing[0]!r} here{cause}")
        return [last[header] for header in headers]

    def labels(self, column: int = 0) -> tuple[str, ...]:
        return tuple(label(cells[column]) for cells in self.rows)

    def figures(self, column: int) -> Floats:
        values = [cells[column] for cells in self.rows]
        if all(type(value) is float for value in values):  # a place for each cell would be slow
            return np.array(values)
        return np.array([figure(value, self.place(row, column)) for row, value in enumerate(values)])

    def by_name(self, header: str) -> dict[str, float]:
        return dict(zip(self.labels(), self.figures(self.column(header)).tolist(), strict=True))

    def place(self, row: int, column: int) -> str:
        return self._grid.place(row + 1, column)


def _is_filled(cell: Cell) -> bool:
    return cell is not None


def _facts(grids: Sequence[Grid]) -> dict[str, Cell]:
    rows = next((grid.rows for grid in grids if grid.name == _SUMMARY), [])
    return {label(cells[0]): cells[1] for cells in reversed(rows) if len(cells) > 1}


def is_report(grids: Sequence[Grid]) -> bool:
    return {"Report format", "Status"} <= _facts(grids).keys()


def refuse_totals_only(grids: Sequence[Grid], source: str) -> None:
    if _has_totals_only(grids):
        raise CaseError(f"{source}: the summary of a long simulation has no outputs by period; give its --json instead")


def _has_totals_only(grids: Sequence[Grid]) -> bool:
    return _facts(grids).get(DETAIL_LABEL) == NO_DETAIL


def result_of_report(grids: Sequence[Grid], source: str, needs_schedule: bool = True) -> StoredResult:
    """`--initial` needs no schedule, if there is an end state."""
    if needs_schedule:
        refuse_totals_only(grids, source)
    facts, sheets = _facts(grids), {grid.name: _ReportSheet(grid) for grid in grids}
    if facts.get("Cost") is None:
        return StoredResult(source, label(facts["Status"]))
    for name in ("Units", *(("Schedule", "Periods") if sheets.keys() & {"Schedule", "Periods"} else ())):
        if name not in sheets or not sheets[name].headers:
            raise CaseError(f"{source}: the report has lost its sheet {name}")
    result = StoredResult(
        source,
        label(facts["Status"]),
        cost=figure(facts["Cost"], f"{source}: the cost"),
        lower_bound=optional_figure(facts.get("Lower bound"), f"{source}: the lower bound"),
        units=sheets["Units"].labels(),
        cost_by_unit=sheets["Units"].by_name("Cost"),
        other_costs={
            name: figure(facts.get(f"of which {words}", 0.0), f"{source}: the cost of {words}")
            for name, words in COSTS_OF_NO_UNIT.items()
        },
        stored_mwh=sheets["Stores"].by_name("At end") if "Stores" in sheets else {},
        passes_by_tolerance=TOLERATED_LABEL in facts,
    )
    if _has_totals_only(grids):
        if END_STATE_SHEET not in sheets:
            raise CaseError(f"{source}: the report has lost its sheet {END_STATE_SHEET}")
        last_period = label(facts.get(LAST_PERIOD_LABEL))
        return replace(result, end_state=_end_state(sheets[END_STATE_SHEET], last_period, source))
    result = _with_schedule(result, sheets) if "Schedule" in sheets else _with_one_period(result, sheets["Units"])
    if END_STATE_SHEET not in sheets:
        return result
    return replace(result, end_state=_end_state(sheets[END_STATE_SHEET], result.periods[-1], source))


def _with_one_period(result: StoredResult, units: _ReportSheet) -> StoredResult:
    running = units.find("Running")
    return replace(
        result,
        period_hours=1.0 if units.headers[units.column("Cost")].endswith("/h)") else None,
        periods=("1",),
        output_mw=units.figures(units.column("Output"))[None],
        on=None if running is None else np.array([units.labels(running)]) == "yes",
        cost_by_period=np.array([result.cost]),
    )


def _with_schedule(result: StoredResult, sheets: Mapping[str, _ReportSheet]) -> StoredResult:
    schedule, periods, units = sheets["Schedule"], sheets["Periods"], sheets["Units"]
    columns = schedule.last_columns([f"{name} (MW)" for name in result.units])
    for sheet in (schedule, sheets.get("Commitment", schedule)):
        if not (periods.rows and columns) or len(sheet.rows) != len(periods.rows):
            raise CaseError(f"{result.source}: the sheets of the report no longer list the same periods")
    output_mw = np.column_stack([schedule.figures(column) for column in columns])
    made_mwh, made_mw = np.abs(units.figures(units.column("Energy"))).sum(), np.abs(output_mw.sum(axis=0)).sum()
    return replace(
        result,
        period_hours=float(f"{made_mwh / made_mw:.12g}") if made_mw else None,
        periods=periods.labels(),
        output_mw=output_mw,
        on=_states(sheets["Commitment"], result.units) if "Commitment" in sheets else None,
        cost_by_period=periods.figures(periods.column("Cost")),
    )


def _states(commitment: _ReportSheet, units: tuple[str, ...]) -> Bools:
    """Stores and markets are not listed, and are always on."""
    columns = {name: index for index, name in enumerate(commitment.headers) if index >= _COLUMNS_BEFORE_STATES}
    always = np.ones(len(commitment.rows), bool)
    return np.column_stack([commitment.figures(columns[name]) == 1 if name in columns else always for name in units])


def _end_state(sheet: _ReportSheet, period: str, source: str) -> EndState:
    columns = sheet.last_columns(END_STATE_HEADERS)
    content: dict[str, Any] = {"period": period, "units": {}, "stored_mwh": {}, "under_way": []}
    for row, cells in enumerate(sheet.rows):
        name, state, hours, output_mw, mwh, from_h, to_h = (cells[column] for column in columns)
        if state in (IS_ON, IS_OFF):
            content["units"][label(name)] = {"on": state == IS_ON, "hours": hours, "output_mw": output_mw}
        elif state == IS_STORE:
            content["stored_mwh"][label(name)] = mwh
        elif state == IS_WATER:
            content["under_way"].append({"store": label(name), "from_h": from_h, "to_h": to_h, "mwh": mwh})
        else:
            states = f"{IS_ON}, {IS_OFF}, {IS_STORE} or {IS_WATER}"
            raise CaseError(f"{sheet.place(row, columns[1])}: the state must be {states}, not {label(state)[:40]!r}")
    return state_of_json(content, f"{source}, sheet {END_STATE_SHEET}")
