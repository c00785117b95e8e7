"""A checked table of methods as a report and as JSON."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._model import Columns, Section, Solution, counted, listed
from .._model.claims import CheckedFigure
from .._model.methods import TableOutcome, method_verdict
from .._model.reading import reading_dict
from .._model.sections import Styles, by_column, finite, records
from .claims import FIGURE_NAMES, claims_dict, on_claims
from .report import Medium, Report, Tone
from .result_json import result_dict
from .result_tables import violations
from .verdict import on_rules
from .wording import COUNT, MONEY, POWER, PRECISE, PRICE, TEXT, Fact, cost_unit, filled_in, headline, solution_styles

_COLUMNS = {
    "name": ("Method", TEXT),
    "verdict": ("Verdict", TEXT),
    "claimed_cost": ("Claimed cost ({cost})", MONEY),
    "cost": ("True cost ({cost})", MONEY),
    "excess_cost": ("Above best ({cost})", MONEY),
    "claimed_loss_mw": ("Claimed loss (MW)", PRICE),
    "loss_mw": ("True loss (MW)", PRICE),
    "broken_rules": ("Breaks", TEXT),
    "finding": ("Finding", TEXT),
    "figure": ("Figure", TEXT),
    "label": ("Printed as", TEXT),
    "claimed": ("Claimed", PRECISE),
    "true": ("True", PRECISE),
    "difference": ("Difference", PRECISE),
    "allowed": ("Digits explain", PRECISE),
    "is_false": ("False", TEXT),
}
_SUMMARY = ("name", "verdict", "claimed_cost", "cost", "excess_cost", "claimed_loss_mw", "loss_mw", "broken_rules")
_CLAIMS = ("name", "figure", "label", "claimed", "true", "difference", "allowed", "is_false")
_OF_A_CHECK = ("status", "cost", "excess_cost", "violation_mw", "tolerance", "passes_by_tolerance", "violations")
_VERDICTS = {
    "holds": "Holds",
    "false claim": "Keeps the rules, with a false claim",
    "breaks a rule": "Breaks a rule",
    "unknown": "Not settled",
}


def table_dict(table: TableOutcome) -> dict[str, Any]:
    optimum = table.optimum
    return {
        "case": optimum.system.name,
        "method": "check",
        "status": _status(table),
        **reading_dict(optimum.system.reading),
        "all_hold": all(method_verdict(checked) == "holds" for checked in table.methods.values()),
        "least_cost": finite(optimum.cost),
        "lower_bound": finite(optimum.lower_bound),
        "optimum_status": optimum.status,
        "reason": optimum.reason,
        "notes": _notes(table),
        "methods": [_method_dict(name, checked) for name, checked in table.methods.items()],
    }


def _status(table: TableOutcome) -> str:
    """That of the worst method."""
    statuses = {checked.status for checked in table.methods.values()}
    return next(status for status in ("infeasible", "unknown", "feasible", "optimal") if status in statuses)


def _method_dict(name: str, checked: Solution) -> dict[str, Any]:
    whole = result_dict(checked)
    own = {key: whole[key] for key in _OF_A_CHECK} | {
        key: whole["periods"][0].get(key) for key in ("output_mw", "heat_mwth")
    }
    return _summary(name, checked) | own | claims_dict(checked) | {"finding": _finding(checked)}


def _summary(name: str, checked: Solution) -> dict[str, Any]:
    cost, loss = claimed_cost(checked), _claim_of(checked, "loss_mw")
    return {
        "name": name,
        "verdict": method_verdict(checked),
        "claimed_cost": cost.printed.value if cost else None,
        "cost": finite(checked.cost),
        "excess_cost": finite(checked.excess_cost),
        "claimed_loss_mw": loss.printed.value if loss else None,
        "loss_mw": float(checked.audit.loss_mw[0]) if checked.audit else None,
        "broken_rules": list(dict.fromkeys(violations(checked)["constraint"])),
    }


def claimed_cost(checked: Solution) -> CheckedFigure | None:
    """The fuel cost stands in for the whole, unless there are other costs."""
    fuel = _claim_of(checked, "fuel_cost")
    return _claim_of(checked, "cost") or (fuel if fuel and np.isclose(fuel.true, checked.cost or 0.0) else None)


def _claim_of(checked: Solution, figure: str) -> CheckedFigure | None:
    return next((claim for claim in checked.claims if claim.printed.figure == figure), None)


def _finding(checked: Solution) -> str:
    if checked.passes_by_tolerance:
        rules = f"All constraints are met, with each output within {checked.tolerance} of the one printed."
    else:  # the misses that are listed are already those beyond the tolerance
        rules = on_rules(replace(checked, tolerance=None) if checked.status == "infeasible" else checked)
    return f"{rules} {on_claims(checked)}".strip()


def method_columns(table: TableOutcome) -> Columns:
    rows = [_summary(name, checked) for name, checked in table.methods.items()]
    return by_column([row | {"broken_rules": ", ".join(row["broken_rules"])} for row in rows], _SUMMARY)


def _notes(table: TableOutcome) -> list[str]:
    """One that is not for every method names those that it is for."""
    owners: dict[str, list[str]] = {}
    for name, checked in table.methods.items():
        for note in checked.system.notes:
            owners.setdefault(note, []).append(name)
    return [note if len(names) == len(table.methods) else f"{listed(names)}: {note}" for note, names in owners.items()]


def table_report(table: TableOutcome, medium: Medium) -> Report:
    optimum, system = table.optimum, table.optimum.system
    best = "Proved optimum" if optimum.status == "optimal" else "Best cost found"
    facts = [
        Fact("Methods", len(table.methods), COUNT),
        Fact("Demand", float(system.demand.demand_mw[0]), POWER, "MW"),
        Fact(best, optimum.cost, PRECISE, cost_unit(system)),
        Fact("Lower bound", optimum.lower_bound, PRECISE, cost_unit(system)),
    ]
    return Report(
        result=table,
        kind="Check of a table",
        headline=headline(optimum),
        banner=_banner(table),
        verdict=_verdict(table),
        facts=[fact for fact in facts if fact.value is not None],
        sections=[section for section in _sections(table, medium) if section.row_count],
        notes=_notes(table),
        method=[Fact("Method", "Each method's outputs are audited, and the case is solved once")],
        origin=system.origin,
        source=system.source,
    ).owning_to_guesses(system.reading)


def _banner(table: TableOutcome) -> tuple[str, Tone]:
    counts = Counter(map(method_verdict, table.methods.values()))
    if failed := counts["false claim"] + counts["breaks a rule"]:
        return f"Faults in {failed} of {counted(len(table.methods), 'method')}", "bad"
    return ("Not settled", "caution") if counts["unknown"] else ("Every method holds", "good")


def _verdict(table: TableOutcome) -> str:
    sentences = []
    for verdict, words in _VERDICTS.items():
        if names := [name for name, checked in table.methods.items() if method_verdict(checked) == verdict]:
            sentences.append(f"{words}: {listed(names, len(names))}.")
    return " ".join(filter(None, [*sentences, table.optimum.reason]))


def _sections(table: TableOutcome, medium: Medium) -> Iterator[Section]:
    system = table.optimum.system
    styles = {**solution_styles(system), **filled_in(_COLUMNS, system)}
    methods = method_columns(table)
    has_losses = any(methods["loss_mw"]) or any(methods["claimed_loss_mw"])
    brief = tuple(name for name in _SUMMARY if has_losses or "loss" not in name)
    yield Section("Methods", methods, brief=brief, styles=styles, leads=True, is_whole=True)
    findings = {"name": list(table.methods), "finding": [_finding(checked) for checked in table.methods.values()]}
    yield Section("Findings", findings, styles=styles, leads=True, is_whole=True)
    broken = [{"name": name, **row} for name, own in table.methods.items() for row in records(violations(own))]
    names = [name for name in (broken[0] if broken else ()) if name not in ("period", "violated")]
    yield Section("Violations", by_column(broken, names), styles=styles, is_problem=True)
    if medium != "terminal":
        yield _claims(table, styles)
        yield _outputs(table, styles)


def _claims(table: TableOutcome, styles: Styles) -> Section:
    rows = [
        {"name": name, **row, "figure": FIGURE_NAMES[row["figure"]]}
        | {"difference": row["claimed"] - row["true"], "is_false": row["holds"] is False}
        for name, checked in table.methods.items()
        for row in claims_dict(checked)["claims"]
    ]
    remark = "The digits explain one in the claim's last place, and what the rounding of the outputs can change."
    return Section("Claims", by_column(rows, _CLAIMS), remark, footnote=remark, styles=styles)


def _outputs(table: TableOutcome, styles: Styles) -> Section:
    """A method's name is only ever a header, so it cannot be taken for a column of ours."""
    system = table.optimum.system
    columns: Columns = {"unit": list(system.real_names)}
    headers = {"unit": styles["unit"]}
    for index, (name, own) in enumerate([*table.methods.items(), ("Best dispatch found", table.optimum)]):
        if own.audit:
            columns[f"output {index}"] = own.audit.output_mw[0, system.real_units]
            headers[f"output {index}"] = f"{name} (MW)", PRICE
    return Section("Outputs", columns, styles=headers, is_folded=True)
