"""Tables → System."""

from dataclasses import dataclass, field

from .._model.parts import Demand, Origin
from .._model.schema import FORMAT_VERSION, SETTINGS, Field
from .._model.system import System
from .cells import Column, Findings, Grid, Table, key, label, numbers
from .fleet import read_fleet, read_zones, unit_names
from .losses import read_losses
from .series.availability import read_availability
from .series.periods import fitted_to_periods, read_demand


@dataclass
class Tables:
    """What was found in the input, by the names of the case format."""

    by_kind: dict[str, Table] = field(default_factory=dict)
    losses: Grid | None = None
    demand_doubt: str = ""  # why no demand was taken, though the input may hold one
    demand_problems: list[str] = field(default_factory=list)
    demand_can_wait: bool = False  # its problems matter only if no other demand is given


def build_system(
    tables: Tables, name: str, origin: Origin | None, findings: Findings, loss_base: float | None = None
) -> System:
    found = tables.by_kind
    settings = _settings(found.get("settings"), findings)
    if (_positive(settings, "format_version", findings) or 0) > FORMAT_VERSION:
        findings.problems.append(f"{settings['format_version'].place(0)}: this file needs a newer eld-dispatch")
        findings.raise_any()
    names = unit_names(found["units"], findings)
    period_hours = _positive(settings, "period_hours", findings)
    units, curves, emission = read_fleet(found["units"], found.get("fuels"), names, findings)
    base_mva = loss_base or _positive(settings, "loss_base_mva", findings)
    text = {setting: label(column.cells[0]) for setting, column in settings.items()}
    demand, demand_doubt = _demand(tables, period_hours, findings)
    availability = None
    if found.get("availability"):
        availability = read_availability(found["availability"], units, findings, is_saved="format_version" in settings)
    system = System(
        name=text.get("name") or name,
        units=units,
        curves=curves,
        given_demand=demand,
        zones=read_zones(found.get("zones"), names, findings),
        losses=read_losses(tables.losses, units, base_mva, findings) if tables.losses else None,
        emission=emission,
        availability=availability,
        hours_are_set=period_hours is not None,
        hourly_ramps=tuple(name for name, column in found["units"].columns.items() if column.per_hour),
        demand_doubt=demand_doubt,
        source=text.get("source", ""),
        currency=text.get("currency", ""),
        origin=origin,
    )
    findings.raise_any()
    return fitted_to_periods(system.noting(*findings.notes), period_hours)


def _demand(tables: Tables, period_hours: float | None, findings: Findings) -> tuple[Demand | None, str]:
    """The demand, or else why there is none."""
    own = Findings(list(tables.demand_problems))
    table = tables.by_kind.get("demand")
    demand = read_demand(table, period_hours, own) if table else None
    if own.problems and tables.demand_can_wait:
        findings.notes.append("The case's own demand cannot be read, and is left out with any reserve beside it.")
        return None, "its demand cannot be read:\n" + "\n".join(own.problems[:10]).rstrip(".") + "\nCorrect that"
    findings.absorb(own)
    return demand, tables.demand_doubt


def _settings(table: Table | None, findings: Findings) -> dict[str, Column]:
    """Each setting that has a value, as a column of one cell."""
    if not table:
        return {}
    if not {"setting", "value"} <= set(table.columns):
        findings.problems.append(f"{table.where}: the settings table needs the columns setting and value")
        return {}
    known, values = {key(name): name for name in SETTINGS}, table.columns["value"]

    def one_cell(row: int) -> Column:
        return Column("value", [values.cells[row]], lambda _: values.place(row))

    settings = {}
    for row, cell in enumerate(table.columns["setting"].cells):
        if key(cell) not in known:
            findings.notes.append(f"Unused setting: {label(cell)}.")
        elif known[key(cell)] in settings:
            findings.problems.append(f"{values.place(row)}: {label(cell)} is set twice")
        elif values.cells[row] is not None:
            settings[known[key(cell)]] = one_cell(row)
    return settings


def _positive(settings: dict[str, Column], name: str, findings: Findings) -> float | None:
    if name not in settings:
        return None
    value = float(numbers(settings[name], Field("the value", "", None, ""), lambda _: name, findings)[0])
    if value < 1e-9:
        findings.problems.append(f"{settings[name].place(0)}: {name} must be positive, not {value:g}")
    return value if value >= 1e-9 else None
