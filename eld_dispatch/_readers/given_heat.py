"""The heat in someone's dispatch: a column beside the outputs, or rows or columns such as "C1 heat" and a boiler's."""

import re
from dataclasses import replace

import numpy as np

from .._components.heat.data import HeatData
from .._model import Field, Floats, System, listed
from .cells import Cell, Findings, Grid, key, label, numbers, rows_of
from .outputs import OFF_OUTPUTS, Source, column_of, in_order, output_column, periods_down
from .tables.blocks import Block

_HEAT = Field("the heat", "MWth", None, "")
_HEAT_HEADER = re.compile(r"(?:h|q|heat|heatoutput|thermaloutput)(?:mwth|mwt|mw)?|mwth")


def heads_heat(header: Cell) -> bool:
    """Of a column beside the outputs."""
    return bool(_HEAT_HEADER.fullmatch(key(header)))


def read_heat(grid: Grid, system: System) -> Floats | None:
    """By period, and by cogeneration unit and then boiler. None if the table gives no heat at all."""
    heat, findings = HeatData.of(system), Findings()
    first_column = {label(cells[0]) for cells in grid.rows}
    block = periods_down(grid, system, tuple(name for name in system.units.positions if name in first_column))
    sources = in_order(_heat_sources(block, heat), block, "heat", system, findings)
    if not sources:
        return None
    if missing := [name for name in heat.names if name not in sources]:
        findings.stop(f"{grid.where}: there is no heat for {listed(missing)}; give all of the heat, or none")
    heat_mwth = []
    for name in heat.names:
        column = rows_of(*sources[name])
        column = replace(column, cells=[0.0 if str(cell).lower() in OFF_OUTPUTS else cell for cell in column.cells])
        heat_mwth.append(numbers(column, _HEAT, lambda _, own=name: repr(own), findings))  # type: ignore[misc]
    findings.raise_any()
    return np.column_stack(heat_mwth)


def _heat_sources(block: Block, heat: HeatData) -> dict[str, Source]:
    sources: dict[str, Source] = {}
    unit, own_names = column_of(block, "unit"), {name.casefold(): name for name in heat.names}
    if unit is not None:
        beside = next((column for column in block.columns if heads_heat(column.header)), None)
        for row, text in enumerate(map(label, unit.cells)):
            name = text if text in heat.names else own_names.get(text.casefold())
            if beside and name:
                sources.setdefault(name, (beside, []))[1].append(row)
            elif (name := heat.source_headed(text)) and (values := output_column(block)):
                sources.setdefault(name, (values, []))[1].append(row)
    for column in () if sources else block.columns:
        if name := heat.source_headed(column.header):
            sources[name] = column, list(range(len(column.cells)))
    return sources
