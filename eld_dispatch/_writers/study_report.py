"""A sweep or a trade-off as a report and as JSON."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from .._model import Point, StudyOutcome, counted, listed
from .._model.reading import reading_dict
from .._model.sections import Columns, Format, Section, Styles, by_column
from .._model.solution import SYSTEM_COSTS
from .report import Medium, Report, Tone
from .wording import (
    AMOUNT,
    COLUMNS,
    COUNT,
    GAP,
    MONEY,
    PRICE,
    SECONDS,
    TEXT,
    Fact,
    cost_unit,
    currency,
    filled_in,
    size,
)

POINTS = "Points"
COMPROMISE_RULE = (
    "The best compromise has the greatest sum of fuzzy memberships: "
    "cost and emission each score 1 at their least and 0 at their greatest on the curve."
)

_FIELDS = (
    "value",
    "status",
    "cost",
    "lower_bound",
    "gap",
    "fuel_cost",
    *SYSTEM_COSTS,
    "emission",
    "marginal_price",
    "emission_cap_price",
    "unserved_mwh",
    "reason",
    "seconds",
)
_COLUMNS = {
    "status": ("Status", TEXT),
    "cost": ("Cost ({cost})", MONEY),
    "extra_cost": ("Extra cost ({cost})", MONEY),
    "lower_bound": ("Lower bound ({cost})", MONEY),
    "gap": ("Gap", GAP),
    "fuel_cost": ("Fuel cost ({cost})", MONEY),
    **{name: COLUMNS[name] for name in SYSTEM_COSTS},
    "emission": ("Emission", AMOUNT),
    "marginal_price": ("{price} ({currency}/MWh)", PRICE),
    "emission_cap_price": ("Cap's price ({currency}/mass)", PRICE),
    "unserved_mwh": ("Unserved (MWh)", AMOUNT),
    "remark": ("Remark", TEXT),
    "notes": ("Notes", TEXT),
}
_MOST_NAMED = 5
_GENERAL = Format(",.10g")
_MOST_OPEN_ROWS, _MOST_OPEN_UNSOLVED = 50, 5  # on a page; a longer table starts folded
_UNSERVED_ABOVE_MWH = _PENALISED_ABOVE = 0.005  # less reads as none in the table


def point_dict(point: Point) -> dict[str, Any]:
    return {name: getattr(point, name) for name in _FIELDS} | {"notes": list(point.notes)}


def study_dict(study: StudyOutcome) -> dict[str, Any]:
    content: dict[str, Any] = {
        "case": study.case_name,
        "parameter": study.parameter,
        "in_percent": study.in_percent,
        "points": [point_dict(point) for point in study.points],
    }
    if study.kind == "tradeoff":
        content |= {"compromise": study.compromise, "compromise_rule": COMPROMISE_RULE}
    if study.base:
        content["base"] = point_dict(study.base)
    return content | reading_dict(study.reading) | {"notes": list(study.notes), "seconds": study.seconds}


def study_report(study: StudyOutcome, medium: Medium) -> Report:
    rule = "" if study.compromise is None else COMPROMISE_RULE
    return Report(
        result=study,
        kind="Trade-off" if study.kind == "tradeoff" else "Sweep",
        headline=_headline(study),
        banner=_banner(study),
        verdict=f"{_verdict(study)} {rule}".strip() if medium == "workbook" else _verdict(study),
        facts=list(_key_facts(study)),
        sections=_page_sections(study) if medium == "page" else [_points(study, medium)],
        notes=study.notes,
        method=[Fact("Time", study.seconds, SECONDS, "s")],
        origin=study.origin,
        remarks=[rule],
    ).owning_to_guesses(study.reading)


def _points(study: StudyOutcome, medium: Medium) -> Section:
    columns = shown_table(study)
    if medium == "workbook" and any(point.notes for point in study.points):
        columns["notes"] = [" ".join(point.notes) for point in study.points]
    if medium == "page" and study.compromise is None:  # the reasons have a table of their own
        columns.pop("remark", None)
    if medium == "terminal":
        parts = {"fuel_cost", *SYSTEM_COSTS} - ({"penalty_cost"} if _penalised(study) else set())
        columns = {name: values for name, values in columns.items() if name not in parts}
        if study.kind == "tradeoff":
            columns.pop("marginal_price", None)
    return Section(
        POINTS,
        columns,
        caption="All points",
        is_folded=len(study.points) > _MOST_OPEN_ROWS,
        styles=study_styles(study),
        is_whole=medium in ("workbook", "page"),
        marked_row=study.compromise,
        droppable=("emission_cap_price", "marginal_price", "lower_bound"),
    )


def _page_sections(study: StudyOutcome) -> list[Section]:
    """The points with no dispatch come before the charts, which have nothing to draw for them."""
    unsolved = [vars(point) | {"remark": point.reason} for point in study.points if point.cost is None]
    reasons = by_column(unsolved, ("value", "status", "remark"))
    is_folded = _MOST_OPEN_UNSOLVED < len(unsolved) < len(study.points)
    noted = [{"value": point.value, "remark": note} for point in study.points for note in point.notes]
    styles = study_styles(study)
    return [
        Section("Points with no dispatch", reasons, styles=styles, is_problem=True, is_folded=is_folded),
        _points(study, "page"),
        Section("Notes on single points", by_column(noted, ("value", "remark")), styles=styles, is_folded=True),
    ]


def point_table(study: StudyOutcome) -> Columns:
    return by_column([vars(point) for point in study.points], _FIELDS)


def shown_table(study: StudyOutcome) -> Columns:
    """The columns that say something, in the order in which they are read."""
    table = point_table(study)
    table["remark"] = [point.reason for point in study.points]
    if study.compromise is not None:
        table["remark"][study.compromise] = "best compromise"
    base_cost = study.base.cost if study.base else None
    table["extra_cost"] = [None if cost is None or base_cost is None else cost - base_cost for cost in table["cost"]]
    names = [name for name in _COLUMNS if name == "cost" or any(value is not None for value in table.get(name, ()))]
    if "fuel_cost" in names and all(map(_is_all_fuel, study.points)):
        names.remove("fuel_cost")
    return {name: table[name] for name in ("value", *names)}


def _is_all_fuel(point: Point) -> bool:
    return point.cost is None or MONEY.text(point.cost) == MONEY.text(point.fuel_cost)


def study_styles(study: StudyOutcome) -> Styles:
    styles = filled_in(_COLUMNS, study, price="Price" if study.periods == 1 else "Mean price")
    return {"value": (_value_header(study), _value_format(study)), **styles}


def _value_header(study: StudyOutcome) -> str:
    if study.parameter == "outage":
        return "Unit out"
    measures = {"demand": " (MW)", "emission_price": f" ({currency(study)}/mass)"}
    words, measure = _varied(study), " (%)" if study.in_percent else measures.get(study.parameter, "")
    return f"{words[0].upper()}{words[1:]}{measure}"


def _value_format(study: StudyOutcome) -> Format:
    if study.parameter == "outage":
        return TEXT
    return AMOUNT if study.kind == "tradeoff" else _GENERAL


def _varied(study: StudyOutcome) -> str:
    quantity, _, subject = study.parameter.partition(".")
    words = quantity.replace("_", " ")
    return f"{words} of {subject}" if subject else words


def title(study: StudyOutcome, shown: str = "Cost") -> str:
    if study.kind == "tradeoff":
        return "Cost against emission"
    return "Cost of each unit's outage" if study.parameter == "outage" else f"{shown} against {_varied(study)}"


def _headline(study: StudyOutcome) -> str:
    return f"{title(study)} for {study.case_name}: {size(len(study.unit_names), study.market_count, study.periods)}"


def _banner(study: StudyOutcome) -> tuple[str, Tone]:
    statuses = {point.status for point in study.points}
    tone: Tone
    if statuses == {"optimal"}:
        words, tone = "Optimal", "good"
    elif statuses <= {"optimal", "feasible"}:
        words, tone = "Feasible", "caution"
    elif statuses & {"optimal", "feasible"}:
        words, tone = "Some points have no dispatch", "caution"
    else:
        words, tone = "No point has a dispatch", "bad"
    if any((point.unserved_mwh or 0.0) > _UNSERVED_ABOVE_MWH for point in study.points):
        words, tone = f"{words}, with unserved load", "caution"
    if _penalised(study):
        words, tone = f"{words}, with penalties", "caution"
    if any(point.has_overload for point in study.points):
        words, tone = f"{words}, with an AC overload", "bad"
    return words, tone


def _penalised(study: StudyOutcome) -> list[Point]:
    return [point for point in study.points if (point.penalty_cost or 0.0) > _PENALISED_ABOVE]


def _verdict(study: StudyOutcome) -> str:
    def where(points: list[Point]) -> str:
        values = [_value_format(study).text(point.value) for point in points]
        return f"{counted(len(points), 'point')} ({listed(values, _MOST_NAMED)})"

    sentences = [_statuses(study)]
    if penalised := _penalised(study):
        sentences.append(f"Reserve is short or a limit is missed, at its price, at {where(penalised)}.")
    if overloaded := [point for point in study.points if point.has_overload]:
        sentences.append(f"The closing AC flow overloads a branch at {where(overloaded)}; the report's notes name it.")
    return " ".join(sentences)


def _statuses(study: StudyOutcome) -> str:
    statuses = Counter(point.status for point in study.points)
    if statuses["optimal"] == len(study.points) == 1:
        return "The point is proved optimal."
    if statuses["optimal"] == len(study.points):
        return f"All {len(study.points):,} points are proved optimal."
    words = {
        "optimal": "proved optimal",
        "feasible": "feasible but not proved optimal",
        "infeasible": "infeasible",
        "unknown": "with no dispatch found",
        "failed": "failed",
    }
    parts = [f"{statuses[status]:,} {text}" for status, text in words.items() if status in statuses]  # type: ignore[index]
    return f"Of {counted(len(study.points), 'point')}: {', '.join(parts)}."


def _key_facts(study: StudyOutcome) -> Iterator[Fact]:
    solved, money = [point for point in study.points if point.cost is not None], cost_unit(study)
    if study.base and study.base.cost is not None:
        yield Fact("With no outage", study.base.cost, MONEY, money)
    elif study.base:
        yield Fact("With no outage", study.base.status)
    if study.parameter == "outage" and (unmet := [point.value for point in study.points if point.cost is None]):
        yield Fact("With no dispatch", len(unmet), COUNT, f"of the outages: {listed(unmet, _MOST_NAMED)}")
    if not solved:
        return
    cheapest, dearest = (pick(solved, key=lambda point: point.cost or 0.0) for pick in (min, max))
    if study.kind == "sweep":
        yield Fact("Lowest cost", cheapest.cost, MONEY, f"{money}, {_where(study, cheapest)}")
        yield Fact("Highest cost", dearest.cost, MONEY, f"{money}, {_where(study, dearest)}")
        return
    best = None if study.compromise is None else study.points[study.compromise]
    for label, point in {"Cheapest": cheapest, "Best compromise": best, "Cleanest": dearest}.items():
        if point is not None:
            emitting = f"emitting {AMOUNT.text(point.emission)}{_against(point, cheapest)}"
            yield Fact(label, point.cost, MONEY, f"{money}, {emitting}")


def _where(study: StudyOutcome, point: Point) -> str:
    if study.parameter == "outage":
        return f"with {point.value!r} out"
    measure = "%" if study.in_percent else {"demand": " MW"}.get(study.parameter, "")
    return f"at {_GENERAL.text(point.value)}{measure}"


def _against(point: Point, cheapest: Point) -> str:
    if point is cheapest or not (point.cost and point.emission and cheapest.cost and cheapest.emission):
        return ""
    dearer = (point.cost - cheapest.cost) / abs(cheapest.cost)
    cleaner = (cheapest.emission - point.emission) / abs(cheapest.emission)
    return f": {cleaner:.1%} less, for {dearer:.1%} more cost"
