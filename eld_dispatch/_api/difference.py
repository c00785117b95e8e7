"""What changed between two results or cases, and what it cost."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from .._model import CaseError, Progress, listed
from .._model.end_state import END_STATE_FILE, RUN_FILE
from .._model.reading import guesses
from .._readers.results.files import read_result
from .._readers.results.of_json import is_result, result_of_json
from .._readers.results.stored import StoredResult
from .._writers.changed_inputs import changed_inputs, told_apart
from .._writers.cost_changes import COST_ROUNDING, Costs, by_name, change_by_unit, changes
from .._writers.run_folder import SUMMARY
from .._writers.wording import brief
from .case import Case
from .dispatch import Dispatch
from .preparing import CaseSource, loaded
from .solving import solve
from .studies import Setup, SolveKeywords

Comparable = CaseSource | Dispatch | Mapping[str, Any]

_LEAST_MOVE_MW = 1e-3  # a smaller change of output is not listed
_JOINED_PERIODS = (
    "A and B last equally long, in periods of two lengths. The shorter are joined in order, under the labels of the "
    "longer: costs are summed and outputs averaged."
)


@dataclass(frozen=True, repr=False)
class Difference:
    """What `diff` returns. Every change is B's figure less A's. Without two dispatches, there is none.

    >>> case = eld.load_case("3unit")
    >>> change = eld.diff(case, case.with_demand(900))
    >>> round(sum(change.by_unit.values()) - change.cost_change, 6) == 0
    True
    """

    a: dict[str, Any]  # its source, status, cost and lower_bound
    b: dict[str, Any]
    verdict: str
    cost_change: float | None = None
    is_within_gaps: bool | None = None  # the bounds allow both optima to cost the same; None without bounds
    by_unit: dict[str, float] = field(default_factory=dict)  # with a line in brackets for each cost of no unit
    by_period: dict[str, float] = field(default_factory=dict)
    energy_change_mwh: dict[str, float] = field(default_factory=dict)  # by unit
    outputs: list[dict[str, Any]] = field(default_factory=list)  # each period and unit whose output or state differs
    changed_inputs: list[dict[str, Any]] | None = None  # of two cases
    notes: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """What `eld diff --json` prints."""
        return asdict(self)

    def __repr__(self) -> str:
        return f"<Difference: {self.verdict}>"


def diff(a: Comparable, b: Comparable, **options: Unpack[SolveKeywords]) -> Difference:
    """What changed from A to B, and what it cost, by unit and by period.

    Each is a `Dispatch`, its JSON, its report, or a case, which is solved first with the keywords of `solve`.

    >>> units = {"unit": ["A", "B"], "pmin": 20, "pmax": 200, "cost_linear": [8.0, 9.5]}
    >>> case = eld.Case.from_frames(units, demand=250)
    >>> change = eld.diff(case, case.with_demand(260))
    >>> round(change.cost_change, 2), round(change.by_unit["B"], 2), change.changed_inputs[0]["column"]
    (95.0, 95.0, 'demand_mw')
    """
    keywords: dict[str, Any] = dict(options)
    demand, progress = keywords.pop("demand", None), keywords.pop("progress", None)
    sides = [result_in(given, side) or Case(loaded(given, demand)) for given, side in ((a, "A"), (b, "B"))]  # type: ignore[arg-type]
    if demand is not None and not any(isinstance(side, Case) for side in sides):
        keywords["demand"] = demand
    return difference(sides[0], sides[1], keywords, progress)


def result_in(given: object, side: str) -> StoredResult | None:
    """None for what may be a case."""
    if isinstance(given, StoredResult):
        return given
    if isinstance(given, str | os.PathLike):
        # Unlike Path.exists, this does not raise on an impossible name.
        if any(os.path.exists(Path(given) / name) for name in (RUN_FILE, END_STATE_FILE)):  # noqa: PTH110
            return _of_simulation(Path(given))
        return read_result(Path(given)) if os.path.isfile(given) else None  # noqa: PTH113
    if isinstance(given, Case):
        return None
    content: Any = given.to_dict() if hasattr(given, "to_dict") else given
    if not is_result(content):
        raise CaseError(f"{side} must be a Dispatch, its JSON, a Case or a path, not this {type(given).__name__}")
    return result_of_json(content, str(content.get("case", side)))


def _of_simulation(folder: Path) -> StoredResult:
    summary = folder / SUMMARY
    if not summary.is_file():
        raise CaseError(f"{folder}: this simulation's folder has no {SUMMARY}; if the run was cut off, use --resume")
    if result := read_result(summary):
        return result
    raise CaseError(f"{folder}: this simulation's folder holds no report of one run; give that run's --json instead")


def difference(
    a: StoredResult | Case, b: StoredResult | Case, options: Mapping[str, Any], progress: Progress | None
) -> Difference:
    cases = [side for side in (a, b) if isinstance(side, Case)]
    if options and not cases:
        raise CaseError(f"A and B are both results, so nothing is solved, and these do not apply: {listed(options)}")
    for case in cases:  # before the first is solved in vain
        Setup.of(case._as_read, options).prepared(case._system)
    (first, notes_a), (second, notes_b) = (_solved(side, options, progress) for side in (a, b))
    found = _between(first, second)
    guessed_a, guessed_b = (guesses(side._system.reading) if isinstance(side, Case) else [] for side in (a, b))
    found = replace(found, a=found.a | {"guesses": guessed_a}, b=found.b | {"guesses": guessed_b})
    notes = [note if note in notes_b else f"A: {note}" for note in notes_a]
    notes += [*(f"B: {note}" for note in notes_b if note not in notes_a), *found.notes]
    if len(cases) < 2:
        return replace(found, notes=notes)
    if any(case._system.network and not case._system.network.tables for case in cases):
        notes.append("Of a network's own data, only the loads and what the DC power flow goes by are compared.")
    return replace(found, changed_inputs=changed_inputs(cases[0]._system, cases[1]._system), notes=notes)


def _solved(
    side: StoredResult | Case, options: Mapping[str, Any], progress: Progress | None
) -> tuple[StoredResult, list[str]]:
    """With the solve's notes."""
    if isinstance(side, StoredResult):
        return side, []
    content = solve(side, progress=progress, **options).to_dict()
    return result_of_json(content, side._system.label), content["notes"]


def _between(a: StoredResult, b: StoredResult) -> Difference:
    if a.cost is None or b.cost is None:
        lacking = [f"{side} has no dispatch ({own.status})" for side, own in (("A", a), ("B", b)) if own.cost is None]
        return Difference(_about(a), _about(b), f"{' and '.join(lacking)}, so there are no costs to compare.")
    if _parts_per_period(a, b) > 1 or _parts_per_period(b, a) > 1:
        found = _between(_in_periods_of(a, b), _in_periods_of(b, a))
        return replace(found, notes=[*found.notes, _JOINED_PERIODS])
    change, rounding = b.cost - a.cost, COST_ROUNDING * max(abs(a.cost), abs(b.cost))
    periods_a, periods_b = _period_names(a, b)
    span = _span_of_optima(a, b)
    is_within_gaps = None if span is None else bool(span[0] <= rounding and span[1] >= -rounding)
    return Difference(
        _about(a),
        _about(b),
        _verdict(change, rounding, span, is_within_gaps),
        cost_change=change,
        is_within_gaps=is_within_gaps,
        by_unit=change_by_unit(
            Costs(a.cost, a.cost_by_unit, a.other_costs), Costs(b.cost, b.cost_by_unit, b.other_costs)
        ),
        by_period=changes(by_name(periods_a, a.cost_by_period), by_name(periods_b, b.cost_by_period)),
        energy_change_mwh=_energy_changes(a, b),
        outputs=list(_moved_outputs(a, b, periods_a, periods_b)),
        notes=list(_notes(a, b, periods_a, periods_b)),
    )


def _parts_per_period(fine: StoredResult, coarse: StoredResult) -> int:
    """How many of its periods make one of the other's, as real time's do a plan's. 1 if they do not fit so."""
    parts, left_over = divmod(len(fine.periods), len(coarse.periods))
    if left_over or not (fine.period_hours and coarse.period_hours):
        return 1
    return parts if np.isclose(parts * fine.period_hours, coarse.period_hours) else 1


def _in_periods_of(fine: StoredResult, coarse: StoredResult) -> StoredResult:
    if (parts := _parts_per_period(fine, coarse)) == 1:
        return fine
    shape = len(coarse.periods), parts, -1
    return replace(
        fine,
        period_hours=coarse.period_hours,
        periods=coarse.periods,
        output_mw=fine.output_mw.reshape(shape).mean(axis=1),
        on=None if fine.on is None else np.asarray(fine.on.reshape(shape).any(axis=1)),
        cost_by_period=fine.cost_by_period.reshape(shape).sum(axis=(1, 2)),
    )


def _about(result: StoredResult) -> dict[str, Any]:
    return {"source": result.source, "status": result.status, "cost": result.cost, "lower_bound": result.lower_bound}


def _span_of_optima(a: StoredResult, b: StoredResult) -> tuple[float, float] | None:
    """The least and the most by which B's optimum can cost more than A's."""
    if a.cost is None or b.cost is None or a.lower_bound is None or b.lower_bound is None:
        return None
    if {a.status, b.status} - {"optimal", "feasible"} or a.passes_by_tolerance or b.passes_by_tolerance:
        return None
    return b.lower_bound - a.cost, b.cost - a.lower_bound


def _verdict(change: float, rounding: float, span: tuple[float, float] | None, is_within_gaps: bool | None) -> str:
    is_same = abs(change) <= rounding
    said = (
        "B costs the same as A."
        if is_same
        else f"B costs {brief(abs(change))} {'more' if change > 0 else 'less'} than A."
    )
    if span is None:
        return f"{said} They are not both feasible and bounded, so this may not hold for their optima."
    between = f"the change between their optima is from {brief(span[0])} to {brief(span[1])}"
    if is_within_gaps and not is_same:
        return f"{said} That is within the gaps, and may be no more than the solves' own error: {between}."
    return said if f"{span[0]:z.2f}" == f"{span[1]:z.2f}" else f"{said} By the bounds, {between}."


def _energy_changes(a: StoredResult, b: StoredResult) -> dict[str, float]:
    if a.period_hours is None or b.period_hours is None:
        return {}
    made_a, made_b = a.output_mw.sum(axis=0) * a.period_hours, b.output_mw.sum(axis=0) * b.period_hours
    return changes(by_name(a.units, made_a), by_name(b.units, made_b))


def _period_names(a: StoredResult, b: StoredResult) -> tuple[list[str], list[str]]:
    """Periods that are compared get one name. Two days that share no label go hour by hour."""
    own_a, own_b = told_apart(list(a.periods)), told_apart(list(b.periods))
    if len(own_a) == len(own_b) and not set(own_a) & set(own_b):
        return own_b, own_b
    return own_a, own_b


def _moved_outputs(
    a: StoredResult, b: StoredResult, periods_a: list[str], periods_b: list[str]
) -> Iterator[dict[str, Any]]:
    """Of the periods and the units that both have."""
    periods, rows_a, rows_b = _shared(periods_a, periods_b)
    units, columns_a, columns_b = _shared(list(a.units), list(b.units))
    cells_a, cells_b = np.ix_(rows_a, columns_a), np.ix_(rows_b, columns_b)
    mw_a, mw_b = a.output_mw[cells_a], b.output_mw[cells_b]
    on_a, on_b = (None if own.on is None else own.on[cells] for own, cells in ((a, cells_a), (b, cells_b)))
    has_moved = np.abs(mw_b - mw_a) >= _LEAST_MOVE_MW
    if on_a is not None and on_b is not None:
        has_moved |= on_a != on_b
    for cell in zip(*np.nonzero(has_moved), strict=True):
        yield {
            "period": periods[cell[0]],
            "unit": units[cell[1]],
            "a_mw": float(mw_a[cell]),
            "b_mw": float(mw_b[cell]),
            "a_on": None if on_a is None else bool(on_a[cell]),
            "b_on": None if on_b is None else bool(on_b[cell]),
        }


def _shared(a: list[str], b: list[str]) -> tuple[list[str], list[int], list[int]]:
    """The names that both have, and their positions in each."""
    position_in_b = {name: position for position, name in enumerate(b)}
    in_a = [position for position, name in enumerate(a) if name in position_in_b]
    return [a[position] for position in in_a], in_a, [position_in_b[a[position]] for position in in_a]


def _notes(a: StoredResult, b: StoredResult, periods_a: list[str], periods_b: list[str]) -> Iterator[str]:
    for side, own, other, own_periods, other_periods in (
        ("A", a, b, periods_a, periods_b),
        ("B", b, a, periods_b, periods_a),
    ):
        for noun, names, others in (("unit", own.units, set(other.units)), ("period", own_periods, set(other_periods))):
            if only := [name for name in names if name not in others]:
                yield f"Only {side} has {noun} {listed(only)}, whose whole cost counts as a change."
        if own.status not in ("optimal", "feasible"):
            yield f"{side} is {own.status}: its cost is not that of a whole, feasible dispatch."
        if own.cost_by_unit is None:
            yield f"{side} is the JSON of an earlier release, which has no costs by unit; its report has them."
    if periods_a != told_apart(list(a.periods)) and len(periods_a) > 1:
        yield "A and B share no period's label, so their periods are paired in order, under B's labels."
    if a.period_hours and b.period_hours and not np.isclose(a.period_hours, b.period_hours):
        yield f"A period lasts {a.period_hours:g} h in A and {b.period_hours:g} h in B, so only the totals compare."
