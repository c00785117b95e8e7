"""A demand or an availability given beside the case: a number, a file or a table."""

import os
from dataclasses import replace
from typing import Any

from .._model.errors import CaseError
from .._model.parts import Origin
from .._model.system import System
from .cells import Findings, Grid, key, number
from .load import read_file
from .meaning.hints import Hints
from .series.demands import demand_table
from .series.periods import fitted_to_periods, read_availability, read_demand
from .sources.frames import frame_grid
from .sources.sheets import fixed_table
from .tables.blocks import first_wide_row, plain_block

_NOTES_ON_PERIODS = ("A period lasts", "The timestamps are", "The ramp rates are", "To make up the demand")


def with_demand(system: System, given: Any, decimal: str | None = None) -> System:
    findings, hints = Findings(), Hints()
    if isinstance(given, str) and (value := number(given.strip())) is not None:
        given = value
    if isinstance(given, str | os.PathLike):
        if not os.path.exists(given):  # noqa: PTH110 - unlike Path.exists, it does not raise on an impossible name
            raise CaseError(f"--demand {given}: neither a number of MW nor a file")
        system, grids = _also_reading(system, given, "demand", decimal)
        table = demand_table(grids, hints, findings)
    else:
        grid = replace(frame_grid(given, "demand"), where="--demand")
        table = fixed_table(plain_block(grid, hints), "demand", hints, findings)
    demand, own = read_demand(table, findings), system.given_demand
    findings.raise_any()
    if demand is None:
        raise CaseError(f"{table.where}: the demand has no periods")
    if system.network:
        if not system.network.load_mw.sum():
            raise CaseError(f"{system.label}: --demand scales the loads, and this network has none")
        low, high = (f(system.network.load_scale(demand.demand_mw)) for f in (min, max))
        factor = f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"
        findings.notes.append(f"To make up the demand, all loads are scaled by {factor}.")
    if own and len(own.periods) == len(demand.periods):
        demand = replace(
            demand,
            periods=demand.periods if "period" in table.columns else own.periods,
            reserve_mw=demand.reserve_mw if "reserve_mw" in table.columns else own.reserve_mw,
        )
    elif own and own.reserve_mw.any() and "reserve_mw" not in table.columns:
        findings.notes.append("The case's reserve requirement is dropped: the given demand has other periods.")
    notes = tuple(note for note in system.notes if not note.startswith(_NOTES_ON_PERIODS))
    system = replace(system, given_demand=demand, notes=notes).noting(*findings.notes)
    return fitted_to_periods(system, system.period_hours if system.hours_are_set else None)


def with_availability(system: System, given: Any, decimal: str | None = None) -> System:
    findings, hints = Findings(), Hints()
    if isinstance(given, str | os.PathLike):
        system, grids = _also_reading(system, given, "availability", decimal)
        grid = next((grid for grid in grids if key(grid.name) == "availability"), grids[0])
    else:
        grid = frame_grid(given, "availability")
    table = fixed_table(plain_block(grid, hints, first_wide_row(grid)), "availability", hints, findings)
    availability = read_availability(table, system.units, findings)
    findings.raise_any()
    return replace(system, availability=availability)


def _also_reading(system: System, path: Any, what: str, decimal: str | None) -> tuple[System, list[Grid]]:
    grids, read = read_file(path, decimal)
    origin = system.origin or Origin(system.name, "")
    system = replace(system, origin=replace(origin, paths=origin.paths + read.paths))
    return system.noting(f"The {what} is from {read.name} (SHA-256 {read.sha256})."), grids
