"""The report and the JSON of a simulation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from .._components import Storage
from .._components.storage.results import store_sections
from .._model import PeriodGrid, Section, Solution
from .._model.schema import DETAIL_LABEL, LAST_PERIOD_LABEL, NO_DETAIL
from .._model.sections import records
from .._model.simulation import SimulationOutcome
from .end_state import end_state_sections
from .report import Medium, Report
from .result_json import result_dict
from .scenario_sections import scenario_entries, scenario_sections
from .solution_report import chosen_facts, method_facts, sections_by_period, violated_constraints, worded
from .summary import standing
from .summary.run import RunSummary
from .summary.sections import run_sections, step_table
from .wording import COUNT, HOURS, Fact

# A workbook has the schedule of a run with up to this many outputs, and any further table with up to this many rows.
_MOST_OUTPUTS, _MOST_DETAIL_ROWS = 100_000, 5_000
_LEADING_FACTS = ("Cost", "Planned cost", "Demand", "Curtailed", "Unserved load", "Load-weighted price")


def simulation_dict(outcome: SimulationOutcome) -> dict[str, Any]:
    result = result_dict(outcome.dispatch) | {"status": outcome.status, "steps": records(step_table(outcome))}
    if outcome.plan:
        result["plan"] = result_dict(outcome.plan)
    return result | scenario_entries(outcome)


def simulation_report(outcome: SimulationOutcome, medium: Medium, dates: Sequence[str] = ()) -> Report:
    """`dates` are those on which the plan's periods start, if they have any."""
    summary, system, headline = RunSummary(outcome, dates), outcome.dispatch.system, standing.headline(outcome)
    facts = list(standing.run_facts(summary))
    return Report(
        result=summary,
        kind="Simulation",
        headline=headline if medium == "page" else f"Simulation of {headline}",
        banner=standing.run_banner(summary),
        verdict=standing.run_verdict(summary),
        facts=facts,
        sections=_sections(summary, medium),
        notes=standing.run_notes(summary),
        method=_method(outcome, medium),
        origin=system.origin,
        source=system.source,
        status=outcome.status,
        is_alarming=bool(standing.failure(outcome) or standing.left_undone(summary)),
        leading_facts=list(chosen_facts(facts, _LEADING_FACTS)),
    ).owning_to_guesses(system.reading)


def _sections(summary: RunSummary, medium: Medium) -> list[Section | PeriodGrid]:
    dispatch = summary.outcome.dispatch
    sections: list[Section | PeriodGrid] = [*scenario_sections(summary, medium), *run_sections(summary, medium)]
    if dispatch.audit and not dispatch.audit.feasible:
        sections.insert(0, worded(violated_constraints(dispatch), dispatch.system))
    if dispatch.audit and medium == "workbook":
        sections += [worded(own, dispatch.system) for own in (*_detail(dispatch), *end_state_sections(dispatch))]
    return sections


def _is_short(dispatch: Solution) -> bool:
    return dispatch.system.shape[0] * len(dispatch.system.real_units) <= _MOST_OUTPUTS


def _detail(dispatch: Solution) -> list[Section | PeriodGrid]:
    """A short run's has what `eld check` and `eld diff` read."""
    if not _is_short(dispatch):
        return [own for own in store_sections(dispatch, Storage.of(dispatch.system)) if isinstance(own, Section)]
    return [
        own
        for own in sections_by_period(dispatch)
        if isinstance(own, PeriodGrid) or own.is_whole or own.is_problem or own.row_count <= _MOST_DETAIL_ROWS
    ]


def _method(outcome: SimulationOutcome, medium: Medium) -> list[Fact]:
    dispatch, system = outcome.dispatch, outcome.dispatch.system
    facts = [Fact("Steps", len(outcome.steps), COUNT)]
    if dispatch.audit:
        facts += [
            Fact("Periods", system.shape[0], COUNT),
            Fact("Length of a period", system.period_hours, HOURS, "h"),
            Fact(LAST_PERIOD_LABEL, system.demand.periods[-1]),
        ]
        if medium == "workbook" and not _is_short(dispatch):
            facts.append(Fact(DETAIL_LABEL, NO_DETAIL))
    return [*facts, *method_facts(replace(dispatch, seconds=outcome.seconds), medium)]
