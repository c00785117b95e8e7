"""The report and the JSON of a simulation."""

from dataclasses import replace
from typing import Any

from .._model import Columns, Section
from .._model.sections import records
from .._model.simulation import SimulationOutcome
from .report import Medium, Report
from .result_json import result_dict
from .solution_report import solution_report


def step_table(outcome: SimulationOutcome) -> Columns:
    steps = outcome.steps
    columns: Columns = {"from": [step.first_period for step in steps], "to": [step.last_period for step in steps]}
    return columns | {name: [getattr(step, name) for step in steps] for name in ("status", "cost", "gap", "seconds")}


def simulation_dict(outcome: SimulationOutcome) -> dict[str, Any]:
    result = result_dict(outcome.dispatch) | {"status": outcome.status, "steps": records(step_table(outcome))}
    if outcome.plan:
        result["plan"] = result_dict(outcome.plan)
    return result


def simulation_report(outcome: SimulationOutcome, medium: Medium) -> Report:
    report = solution_report(outcome.dispatch, medium)
    return replace(report, kind="Simulation", sections=[*report.sections, Section("Steps", step_table(outcome))])
