"""A study as a table, as JSON and in words. The DataFrame, the workbook and the terminal all show these."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from .._model.study import Point, StudyOutcome
from .._model.text import counted, listed
from .wording import AMOUNT, COUNT, GAP, MONEY, PRICE, TEXT, Fact, Format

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
    "emission": ("Emission", AMOUNT),
    "marginal_price": ("{price} ({currency}/MWh)", PRICE),
    "emission_cap_price": ("Cap's price ({currency}/mass)", PRICE),
    "unserved_mwh": ("Unserved (MWh)", AMOUNT),
    "remark": ("Remark", TEXT),
    "notes": ("Notes", TEXT),
}
_MOST_NAMED = 5
_GENERAL = Format(",.10g", "General")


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
    return content | {"notes": list(study.notes), "seconds": study.seconds}


def point_table(study: StudyOutcome) -> dict[str, list[Any]]:
    return {name: [getattr(point, name) for point in study.points] for name in _FIELDS}


def shown_table(study: StudyOutcome) -> dict[str, list[Any]]:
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


def currency(study: StudyOutcome) -> str:
    return study.currency or "$"


def cost_unit(study: StudyOutcome) -> str:
    return f"{currency(study)}/h" if study.periods == 1 and study.period_hours == 1 else currency(study)


def column_style(name: str, study: StudyOutcome) -> tuple[str, Format]:
    if name == "value":
        return value_header(study), _value_format(study)
    header, style = _COLUMNS[name]
    price = "Price" if study.periods == 1 else "Mean price"
    return header.format(cost=cost_unit(study), currency=currency(study), price=price), style


def value_header(study: StudyOutcome) -> str:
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


def headline(study: StudyOutcome) -> str:
    size = f"{counted(len(study.unit_names), 'unit')}, {counted(study.periods, 'period')}"
    return f"{title(study)} for {study.case_name}: {size}"


def verdict(study: StudyOutcome) -> str:
    overloaded = [_value_format(study).text(point.value) for point in study.points if point.has_overload]
    if not overloaded:
        return _statuses(study)
    where = f"{counted(len(overloaded), 'point')} ({listed(overloaded, _MOST_NAMED)})"
    return f"{_statuses(study)} The closing AC flow overloads a branch at {where}; the report's notes name it."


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


def key_facts(study: StudyOutcome) -> Iterator[Fact]:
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
