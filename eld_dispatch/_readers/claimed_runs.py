"""A table of runs that were made elsewhere → the costs that they claim, by algorithm."""

import math
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import NamedTuple

from .._model import TOLERANCE_MW, CaseError, Field, Floats, listed
from .cells import Cell, Column, Findings, Grid, Numeral, is_empty, key, label, labels, number, numbers
from .formats.files import read_bytes, read_grids
from .meaning.hints import Hints
from .papers.labels import scale_of
from .tables.blocks import filled_cells, first_wide_row, plain_block

_HEADERS = {
    "algorithm": ("algorithm", "name", "method", "optimiser", "optimizer"),
    "case": ("case", "system", "testsystem", "problem"),
    "run": ("run", "runno", "runnumber", "no", "trial", "seed"),
    "cost": ("cost", "bestcost", "finalcost", "totalcost", "fuelcost", "fitness", "objective"),
    "evaluations": ("evaluations", "evals", "fes", "nfe"),
    "seconds": ("seconds", "time", "cputime"),
    "feasible": ("feasible",),
    "violation_mw": ("violationmw", "violation"),
}
_FIELDS = {
    "cost": Field("the cost", "", math.nan, ""),
    "evaluations": Field("the evaluations", "", math.nan, "", signed=False),
    "seconds": Field("the time", "s", math.nan, "", signed=False),
    "feasible": Field("feasible", "", 1.0, "", is_flag=True),
    "violation_mw": Field("the violation", "MW", math.nan, ""),
}
_ROW_NUMBERS = ("", "unnamed0", "index")  # as pandas heads them
_NO_COST = ("nan", "inf", "infinity", "infeasible", "failed")
_SUMMARIES = ("best", "mean", "average", "avg", "median", "worst", "min", "max", "std", "sd", "stddev")
_LAYOUTS = "a table of runs has the columns algorithm and cost, or a column of costs for each algorithm"


class ClaimedRun(NamedTuple):
    """One run, as its author reports it."""

    place: str
    case: str  # empty where the table does not say
    cost: float | None  # None if it did not end feasible
    last_digit: float  # what 1 in the last digit of the cost is worth
    evaluations: int | None = None
    seconds: float | None = None


def read_claims(path: Path) -> tuple[dict[str, list[ClaimedRun]], tuple[str, ...]]:
    """With notes on the reading."""
    grids = [grid for grid in read_grids(path, read_bytes(path)) if grid.rows]
    if len(grids) != 1:
        raise CaseError(f"{path}: the runs must be on one sheet, and it has {len(grids)}")
    grid, findings = grids[0], Findings()
    columns = plain_block(grid, Hints(), _header_row(grid)).columns
    known, others = _by_meaning(columns, findings)
    if not columns or not columns[0].cells:
        findings.stop(f"{path}: there are no runs; {_LAYOUTS}")
    if "cost" in known:
        claims = _from_rows(known, path.stem, findings)
        if others:
            findings.notes.append(f"{path.name}: columns that are not used: {listed(own.header for own in others)}.")
    elif known.keys() <= {"case", "run"} and others:
        claims = _from_columns(known, others, findings)
    else:
        findings.stop(f"{path}: there is no column named cost; {_LAYOUTS}")
    findings.raise_any()
    return claims, (*grid.notes, *findings.notes)


def _header_row(grid: Grid) -> int:
    """Under any titles. One header beside an index that has none looks like a title."""
    row = first_wide_row(grid)
    has_numbers = any(number(cell) is not None for cell in grid.rows[row])
    return row - 1 if has_numbers and row and filled_cells(grid.rows[row - 1]) else row


def _by_meaning(columns: list[Column], findings: Findings) -> tuple[dict[str, Column], list[Column]]:
    """Those that have a usual header, and the rest."""
    known: dict[str, Column] = {}
    others = []
    for column in columns:
        meaning = _meaning(column.header)
        if column is columns[0] and key(column.header) in _ROW_NUMBERS:
            _refuse_summaries(column, findings)
        elif meaning is None:
            others.append(column)
        elif meaning not in known:
            known[meaning] = column
        elif meaning != "run":  # such as a seed beside a run's number
            findings.problems.append(f"{column.place(-1)}: this and {known[meaning].header!r} both give the {meaning}")
    if "run" in known:
        _refuse_summaries(known["run"], findings)
    return known, others


def _meaning(header: str) -> str | None:
    """A time in minutes, say, has none."""
    words, _, unit = header.replace("[", "(").partition("(")
    for meaning, spellings in _HEADERS.items():
        if key(words) in spellings and (meaning != "seconds" or key(unit) in ("", "s", "sec", "seconds")):
            return meaning
    return None


def _refuse_summaries(runs: Column, findings: Findings) -> None:
    for row, cell in enumerate(runs.cells):
        if key(cell) in _SUMMARIES:
            findings.in_cell(runs.place(row), f"{label(cell)!r} is a summary; give only single runs", "summary")


def _from_rows(known: dict[str, Column], file_name: str, findings: Findings) -> dict[str, list[ClaimedRun]]:
    """A row for each run. With no column of algorithms, the file's name is that of the only one."""
    costs = replace(known["cost"], scale=scale_of(known["cost"].header))
    known = known | {"cost": costs}
    names = _names(known, "algorithm", len(costs.cells), findings, file_name)
    cases = _names(known, "case", len(costs.cells), findings)
    values = {name: _numbers(known[name], name, findings) for name in _FIELDS if name in known}
    claims: dict[str, list[ClaimedRun]] = {}
    first_rows: dict[tuple[str, str, str], int] = {}
    for row, (name, case) in enumerate(zip(names, cases, strict=True)):
        given = {field: float(own[row]) for field, own in values.items() if not math.isnan(own[row])}
        is_feasible = given.get("feasible", 1) and abs(given.get("violation_mw", 0)) <= TOLERANCE_MW
        cost = given.get("cost") if is_feasible else None
        evaluations = round(given["evaluations"]) if "evaluations" in given else None
        last_digit = costs.scale * _last_digit(costs.cells[row])
        claim = ClaimedRun(costs.place(row), case, cost, last_digit, evaluations, given.get("seconds"))
        claims.setdefault(name, []).append(claim)
        run = label(known["run"].cells[row]) if "run" in known else ""
        if run and (first := first_rows.setdefault((name, case, run), row)) != row:
            also = f"run {run} of {name} is also in {known['run'].address(first)}; give only each run's final cost"
            findings.in_cell(known["run"].place(row), also, "repeated run")
    return claims


def _from_columns(known: dict[str, Column], columns: list[Column], findings: Findings) -> dict[str, list[ClaimedRun]]:
    """A column for each algorithm. One that made fewer runs has empty cells."""
    cases = _names(known, "case", len(columns[0].cells), findings)
    claims: dict[str, list[ClaimedRun]] = {}
    for column in columns:
        if not column.header or number(column.header) is not None or key(column.header) in _SUMMARIES:
            findings.stop(f"{column.place(-1)}: {column.header!r} is not the name of an algorithm; {_LAYOUTS}")
        if column.header in claims:
            findings.problems.append(f"{column.place(-1)}: {column.header!r} has two columns")
        costs = _numbers(column, "cost", findings).tolist()
        claims[column.header] = [
            ClaimedRun(column.place(row), cases[row], None if math.isnan(cost) else cost, _last_digit(cell))
            for row, (cell, cost) in enumerate(zip(column.cells, costs, strict=True))
            if not is_empty(cell)
        ]
    return claims


def _names(known: dict[str, Column], noun: str, count: int, findings: Findings, default: str = "") -> tuple[str, ...]:
    return labels(known[noun], noun, findings, unique=False) if noun in known else (default,) * count


def _numbers(column: Column, field: str, findings: Findings) -> Floats:
    """NaN where there is none."""
    cells = [None if key(cell) in _NO_COST else cell for cell in column.cells]
    return numbers(replace(column, cells=cells), _FIELDS[field], lambda row: "a run", findings)


def _last_digit(cell: Cell) -> float:
    """0.01 for 8234.07, and 1 for 8234."""
    value = number(cell)
    if value is None or not math.isfinite(value):
        return 0.0
    spellings = [label(value)]
    if isinstance(cell, Numeral):  # which keeps its trailing zeros
        spellings += [cell.text.replace(",", "."), cell.text.replace(",", "")]
    exponents = []
    for spelling in spellings:
        try:
            if float(spelled := Decimal(spelling)) == value:
                exponents.append(int(spelled.as_tuple().exponent))
        except InvalidOperation:
            continue
    return 10.0 ** min(exponents, default=0)
