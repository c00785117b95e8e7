"""How a run ended, in words, and its key figures."""

from collections.abc import Iterator

import numpy as np

from ..._model import Kind, counted
from ..._model.audit import NEAR_MW
from ..._model.simulation import SimulationOutcome
from ..report import Tone
from ..solution_report import banner, cost_parts, largest_violation
from ..verdict import shortcomings, verdict
from ..wording import GAP, MONEY, Fact, brief, cost_unit
from .run import RunSummary
from .terms import run_styles

_OF_TOTALS = (
    *("demand_mwh", "net_purchase_mwh", "curtailed_mwh", "unserved_mwh", "surplus_mwh", "reserve_short_mwh"),
    *("starts", "emission", "load_price", "lowest_price", "highest_price"),
)
_UNITS = {"emission": "in the case's unit"}
_NOT_PROVED = "Each step was solved on its own, so no bound on the whole run is proved."


def _has_stopped(outcome: SimulationOutcome) -> bool:
    return outcome.steps[-1].cost is None


def _has_broken_a_rule(outcome: SimulationOutcome) -> bool:
    return outcome.dispatch.audit is not None and not outcome.dispatch.audit.feasible


def failure(outcome: SimulationOutcome) -> str:
    """In a few words; nothing if the run went through and kept every rule."""
    failures = [f"stopped at step {len(outcome.steps):,}"] if _has_stopped(outcome) else []
    return " and ".join(failures + (["broke a rule"] if _has_broken_a_rule(outcome) else []))


def headline(outcome: SimulationOutcome) -> str:
    system, first, last = outcome.dispatch.system, outcome.steps[0].first_period, outcome.steps[-1].last_period
    units = counted(int((system.units.kind[system.real_units] != Kind.MARKET).sum()), "unit")
    if failed := failure(outcome):
        return f"{system.name}: {units}, from {first}. It {failed}"
    return f"{system.name}: {units}, {counted(len(outcome.steps), 'step')}, {first} to {last}"


def left_undone(summary: RunSummary) -> dict[str, str]:
    """As a solve's `shortcomings`, with the surplus."""
    if not summary.has_schedule:
        return {}
    undone = shortcomings(summary.outcome.dispatch)
    if (surplus_mwh := summary.actual.totals.get("surplus_mwh", 0.0)) > NEAR_MW:
        undone["a surplus"] = f"{brief(surplus_mwh)} MWh could neither be used nor backed down."
    return undone


def run_banner(summary: RunSummary) -> tuple[str, Tone]:
    outcome = summary.outcome
    if failed := failure(outcome):
        return failed.capitalize(), "bad"
    if outcome.dispatch.lower_bound is not None:  # one step, which is a solve
        return banner(outcome.dispatch)
    if undone := left_undone(summary):
        return f"Completed, with {' and '.join(undone)}", "bad" if "unserved load" in undone else "caution"
    return "Completed", "good"


def run_verdict(summary: RunSummary) -> str:
    outcome, undone = summary.outcome, list(left_undone(summary).values())
    if _has_stopped(outcome):
        kept = f"The figures are of the {counted(len(outcome.steps) - 1, 'step')} before it."
        broken = "Those broke a rule: see the violated constraints." if _has_broken_a_rule(outcome) else ""
        sentences = [outcome.reason, kept if summary.has_schedule else "No period was scheduled.", broken, *undone]
    elif _has_broken_a_rule(outcome):
        sentences = [outcome.reason, *undone]
    elif outcome.dispatch.lower_bound is not None:
        sentences = [verdict(outcome.dispatch)]
    else:
        sentences = [*undone, f"Audited as one schedule, it meets all {'other ' * bool(undone)}constraints."]
        sentences += [_NOT_PROVED, _loose_steps(outcome)]
    return " ".join(filter(None, sentences))


def _loose_steps(outcome: SimulationOutcome) -> str:
    loose = sum(step.status == "feasible" for step in outcome.steps)
    return f"{counted(loose, 'step')} did not reach the --gap; a longer --time-limit may." if loose else ""


def run_facts(summary: RunSummary) -> Iterator[Fact]:
    outcome, dispatch = summary.outcome, summary.outcome.dispatch
    money, styles = cost_unit(dispatch.system), run_styles(dispatch.system)
    if dispatch.audit:
        yield Fact("Cost", dispatch.audit.cost, MONEY, money)
        yield from cost_parts(dispatch)
        if summary.plan:
            yield Fact("Planned cost", summary.plan.solution.cost, MONEY, money)
        if dispatch.lower_bound is not None:
            yield Fact("Lower bound", dispatch.lower_bound, MONEY, money)
        for name in filter(summary.actual.totals.__contains__, _OF_TOTALS):
            header, style = styles[name]
            label, _, unit = header.partition(" (")
            yield Fact(label, summary.actual.totals[name], style, unit.removesuffix(")") or _UNITS.get(name, ""))
        if not dispatch.audit.feasible:
            yield largest_violation(dispatch.audit)
    if gaps := [step.gap for step in outcome.steps if step.gap is not None]:
        yield Fact("Largest gap of a step", max(gaps), GAP)


def run_notes(summary: RunSummary) -> list[str]:
    dispatch, plan = summary.outcome.dispatch, summary.outcome.plan
    notes = [*dispatch.system.notes, *(plan.system.notes if plan else ())]
    if summary.has_schedule and (unpriced := int(np.isnan(summary.actual.price).sum())):
        notes.append(f"There is no price in {counted(unpriced, 'period')}; prices and revenue leave that time out.")
    return list(dict.fromkeys(notes))
