"""A block of availability → a column of periods, and one for each unit."""

from ..cells import Column, Findings, Table
from ..tables.blocks import Block, with_periods_down


def availability_table(block: Block, findings: Findings) -> Table:
    roles, columns = [header.role for header in block.headers], block.columns
    if roles[:2] in (["period", "unit"], ["unit", "period"]) and len(roles) == 3 and _is_long(columns[1]):
        findings.problems.append(
            f"{block.grid.where}: availability needs a row for each period and a column for each unit"
        )
        findings.raise_any()
    if roles[:1] == ["unit"] and len(columns) > 1:
        columns = with_periods_down(block).columns
    by_name = {f"unit {column.header}" if index else "period": column for index, column in enumerate(columns)}
    if len(by_name) < len(columns):
        findings.problems.append(f"{block.grid.where}: a unit has two columns")
    return Table(block.grid.where, by_name)


def _is_long(second: Column) -> bool:
    return second.header.lower() in ("unit", "generator", "period", "hour", "time")
