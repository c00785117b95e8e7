"""A simulation's scenarios side by side, in the report and in the JSON."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model import Columns, Section
from .._model.audit import NEAR_MW
from .._model.sections import Format, texts
from .._model.simulation import SimulationOutcome
from .report import Medium
from .summary.run import RunSummary
from .summary.terms import run_styles
from .wording import ENERGY, MONEY, TEXT

if TYPE_CHECKING:
    from pandas import Series

_IN_TERMINAL = ("scenario", "status", "cost", "difference", "change", "unserved_mwh", "emission", "load_price")
_MOST_OPEN_ROWS = 20  # a longer table is folded


def scenario_sections(summary: RunSummary, medium: Medium) -> Iterator[Section]:
    """The first scenario is the base, which the rest of the report is about."""
    runs = {name: RunSummary(own, summary.dates) for name, own in summary.outcome.scenarios.items()}
    if not runs:
        return
    system = summary.outcome.dispatch.system
    styles = {**run_styles(system), "scenario": ("Scenario", TEXT), "note": ("Note", TEXT)}
    totals = _totals(runs)
    brief = tuple(name for name in totals if name in _IN_TERMINAL) if medium == "terminal" else ()
    footnote = "The difference is in cost, from the base. All that follows without a scenario's name is of the base."
    yield Section(
        "Scenarios", totals, footnote, brief=brief, footnote=footnote, styles=styles, leads=True, is_whole=True
    )
    yield Section("Scenario notes", _notes(runs), styles=styles, is_whole=True)
    tallies = {name: run.actual for name, run in runs.items() if run.has_schedule}
    if medium == "terminal" or not tallies:
        return
    if any(system.units.fuel_type):
        energy_mwh = {name: tally.by_fuel()["energy_mwh"] for name, tally in tallies.items()}
        yield _side_by_side("Energy by scenario", "Fuel type", energy_mwh, ENERGY, "MWh")
    for span in ("month", "day"):
        cost = {name: tally.by_time(span)["cost"] for name, tally in tallies.items()}
        yield _side_by_side(f"Scenario cost by {span}", span.capitalize(), cost, MONEY, system.currency or "$")


def _totals(runs: dict[str, RunSummary]) -> Columns:
    """A run that stopped has figures for fewer periods, so its cost is not set against the base's."""
    totals = [run.actual.totals if run.has_schedule else {} for run in runs.values()]
    names = dict.fromkeys(name for own in totals for name, value in own.items() if abs(value) > NEAR_MW)
    figures = {name: np.array([own.get(name, np.nan) for own in totals]) for name in ("cost", *names)}
    is_whole = [run.outcome.steps[-1].cost is not None for run in runs.values()]
    cost = np.where(is_whole, figures["cost"], np.nan)
    difference = cost - cost[0]
    difference[0] = np.nan
    columns: Columns = {"scenario": texts(list(runs)), "status": texts([run.outcome.status for run in runs.values()])}
    change = difference / (abs(cost[0]) or np.nan)
    return columns | {"cost": figures.pop("cost"), "difference": difference, "change": change} | figures


def _notes(runs: dict[str, RunSummary]) -> Columns:
    """What each has that the base has not: its changes first of all, and why it stopped."""
    base, *_ = runs.values()
    rows = [
        (name, note.removeprefix(f"Scenario {name}: "))
        for name, run in runs.items()
        for note in (*run.outcome.dispatch.system.notes, run.outcome.reason)
        if note and note not in base.outcome.dispatch.system.notes
    ]
    return {"scenario": texts([name for name, _ in rows]), "note": texts([note for _, note in rows])}


def _side_by_side(title: str, first_header: str, by_name: dict[str, "Series"], style: Format, unit: str) -> Section:
    from pandas import concat

    table = concat(by_name, axis="columns", sort=False)
    # The columns go by number, since a scenario may have any name.
    columns = {str(number): values for number, values in enumerate((table.index.to_numpy(), *table.to_numpy().T))}
    headers = [(first_header, TEXT), *((f"{name} ({unit})", style) for name in by_name)]
    return Section(
        title, columns, is_folded=len(table) > _MOST_OPEN_ROWS, styles=dict(zip(columns, headers, strict=True))
    )


def scenario_entries(outcome: SimulationOutcome) -> dict[str, Any]:
    """Those of the JSON that only a run with scenarios, or a split one, has."""
    entries: dict[str, Any] = {}
    if outcome.scenarios:
        entries["scenarios"] = {name: _entry(own) for name, own in outcome.scenarios.items()}
    if split := outcome.split:
        entries["split"] = {"by": "month", "seams": list(split.seams), "mended_steps": split.mended_steps}
    return entries


def _entry(outcome: SimulationOutcome) -> dict[str, Any]:
    entry = {"status": outcome.status, "cost": outcome.dispatch.cost}
    return entry | {"reason": outcome.reason} if outcome.reason else entry
