"""A demand given beside the case: a number, a file or a table."""

import os
from dataclasses import replace
from typing import Any

from .._model.errors import CaseError
from .._model.parts import Origin
from .._model.system import System
from .cells import Findings, number
from .frames import frame_grid
from .layout.blocks import plain_block
from .layout.hints import Hints
from .layout.tables import demand_table, fixed_table
from .load import read_file
from .periods import read_demand


def with_demand(system: System, given: Any, decimal: str | None = None) -> System:
    findings, hints = Findings(), Hints()
    if isinstance(given, str) and (value := number(given.strip())) is not None:
        given = value
    if isinstance(given, str | os.PathLike):
        if not os.path.exists(given):  # noqa: PTH110 - unlike Path.exists, it does not raise on an impossible name
            raise CaseError(f"--demand {given}: neither a number of MW nor a file")
        grids, read = read_file(given, decimal)
        origin = system.origin or Origin(system.name, "")
        system = replace(system, origin=replace(origin, paths=origin.paths + read.paths))
        system = system.noting(f"The demand is from {read.name} (SHA-256 {read.sha256}).")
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
    return replace(system, given_demand=demand).noting(*findings.notes)
