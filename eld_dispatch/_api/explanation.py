"""Why a unit is off, or at its output, and what forcing it would cost."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple, Unpack

import numpy as np

from .._components.forcing import Forcing
from .._components.groups import plant_by_name
from .._model import CaseError, Solution, System, nearest
from .._model.audit import NEAR_MW
from .._model.reading import guesses
from .._readers.placing import Calendar, NoSuchPeriod
from .._writers.explanation.resting import why_it_cannot_run, why_off
from .._writers.explanation.running import why_at_output, why_store
from .._writers.explanation.standing import DOWN, UP, UnitStanding, power
from .inputs import PeriodLike
from .preparing import CaseSource, loaded
from .studies import Setup, SolveKeywords

_SMALL_STEP_MW = 1.0
_SOLVERS_ROUNDING = 1e-8  # of the cost
_NOTABLE_DOUBT = 0.01  # of the cost of forcing; if the gaps leave more than this open, the range is given


@dataclass(frozen=True, repr=False)
class Explanation:
    """What `why` returns. What does not apply is None.

    >>> answer = eld.why("3unit", "1")
    >>> answer.status, answer.running
    ('optimal', True)
    """

    unit: str
    status: str  # of the solve
    reason: str
    period: str | None = None
    running: bool | None = None
    output_mw: float | None = None
    price: float | None = None  # where the unit stands
    forcing: str | None = None  # what is forced and what comes of it, in words
    forced_status: str | None = None
    cost_of_forcing: float | None = None  # between the two schedules that were found
    least_cost_of_forcing: float | None = None  # between the two optima, by the bounds; as is the next
    most_cost_of_forcing: float | None = None
    notes: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)  # at what a column means

    def to_dict(self) -> dict[str, Any]:
        """What `eld why --json` prints."""
        return asdict(self)

    def __repr__(self) -> str:
        return f"<Explanation: {self.reason}>"


class _Push(NamedTuple):
    rule: Forcing
    words: str  # that follow "Forcing it"


def why(
    case: CaseSource, unit: str | int, period: PeriodLike | None = None, **options: Unpack[SolveKeywords]
) -> Explanation:
    """Say why a unit is off, or at its output, and find by a second solve what forcing it would cost.

    A unit that is off is forced on; one at its upper limit is forced down to its lower, and any other up to its upper.

    Args:
        case: as in `solve`, like the keywords. A time limit is for each solve.
        unit: the name of a unit or a store.
        period: its label. By default the one of highest demand, among those in which the unit is off if there are any.

    >>> units = {"unit": ["A", "B"], "pmin": 20, "pmax": 200, "cost_linear": [8.0, 9.5]}
    >>> answer = eld.why(eld.Case.from_frames(units, demand=150), "B", commit=True)
    >>> answer.reason
    'B is off because it costs 9.50 $/MWh at its best output, more than the price of 8.00 $/MWh.'
    >>> round(answer.cost_of_forcing, 2)
    30.0
    """
    from .._solvers.entry import solve_system

    keywords: dict[str, Any] = dict(options)
    progress, as_read = keywords.pop("progress", None), loaded(case, keywords.pop("demand", None))
    setup = Setup.of(as_read, keywords)
    system = setup.prepared(as_read.system)
    position, asked = _unit_named(system, str(unit)), _periods_named(system, period)
    solution = solve_system(system, setup.options, progress)
    notes, guessed = list(solution.system.notes), guesses(solution.system.reading)
    if solution.status not in ("optimal", "feasible"):
        reason = f"There is no dispatch to explain. {solution.reason or ''}".strip()
        return Explanation(system.units.names[position], solution.status, reason, notes=notes, guesses=guessed)

    standing = UnitStanding(solution, _chosen_period(solution, position, asked), position)
    if len(asked) > 1:
        among = "off" if standing.is_off else "available"
        notes.append(
            f"The period is that of the highest demand among those in which it is {among}; --period chooses another."
        )
    answer = replace(_unforced(standing, notes), guesses=guessed)
    for push in _pushes(standing):
        forced = solve_system(push.rule.imposed_on(system), setup.options, progress)
        answer = _with_forcing(answer, standing, push, forced)
        if not forced.proved_infeasible:
            break
    return answer


def _unit_named(system: System, name: str) -> int:
    plant = plant_by_name(system)
    if name not in plant:
        raise CaseError(f"{system.label}: {name!r} is no unit or store{nearest(name, plant)}")
    return plant[name]


def _periods_named(system: System, period: PeriodLike | None) -> np.ndarray:
    """A date names all of that day's."""
    labels = system.demand.periods
    if period is None:
        return np.arange(len(labels))
    try:
        first, last = Calendar(system).periods_of(str(period).strip())
    except NoSuchPeriod as cause:
        raise CaseError(f"{system.label}: --period {cause}") from None
    if last < 0 or first >= len(labels):
        raise CaseError(f"{system.label}: --period must lie within its periods, {labels[0]} to {labels[-1]}")
    return np.arange(max(first, 0), min(last + 1, len(labels)))


def _chosen_period(solution: Solution, unit: int, periods: np.ndarray) -> int:
    system = solution.system
    is_available, is_off = system.available[periods, unit], ~solution.on[periods, unit]
    # The last key sorts first.
    return int(periods[np.lexsort((-system.demand.demand_mw[periods], ~is_off, ~is_available))[0]])


def _unforced(unit: UnitStanding, notes: list[str]) -> Explanation:
    reason = why_off(unit) if unit.is_off else why_store(unit) if unit.is_store else why_at_output(unit)
    if unit.solution.status != "optimal" and not (unit.is_off and why_it_cannot_run(unit)):
        reason = f"In the best schedule found, which is not proved optimal, {reason}"
    return Explanation(
        unit.name,
        unit.solution.status,
        f"{reason}.",
        period=unit.system.demand.periods[unit.period],
        running=not unit.is_off,
        output_mw=unit.output_mw,
        price=unit.price if np.isfinite(unit.price) and unit.system.available[unit.cell] else None,
        forcing="It cannot be forced: the case's own rules leave it no choice.",
        notes=notes,
    )


def _pushes(unit: UnitStanding) -> Iterator[_Push]:
    """To be tried in turn, until one has a schedule."""
    if unit.is_off:
        if not why_it_cannot_run(unit):
            yield _Push(Forcing(*unit.cell, least_mw=unit.limit_mw(DOWN)), "on")
        return
    side = DOWN if unit.is_at_limit(UP) else UP
    if unit.is_at_limit(side):  # its output is fixed while it runs
        if unit.output_mw > NEAR_MW and unit.may_stop:
            yield _Push(Forcing(*unit.cell, most_mw=0.0), "off")
        return
    targets = [unit.limit_mw(side)] if unit.has_limit(side) else []
    if side * (unit.limit_mw(side) - unit.output_mw) > _SMALL_STEP_MW:
        targets.append(unit.output_mw + side * _SMALL_STEP_MW)
    for target_mw in targets:
        if side == UP:
            yield _Push(Forcing(*unit.cell, least_mw=target_mw), f"up to {power(target_mw)} or more")
        else:
            yield _Push(Forcing(*unit.cell, most_mw=target_mw), f"down to {power(target_mw)} or less")


def _with_forcing(answer: Explanation, unit: UnitStanding, push: _Push, forced: Solution) -> Explanation:
    """What came of an earlier push stays before this one's."""
    solution = unit.solution
    said = f"{answer.forcing} " if answer.forced_status else ""
    said += f"Forcing it {push.words}{unit.when}"
    answer = replace(answer, forced_status=forced.status)
    if forced.proved_infeasible:
        return replace(answer, forcing=f"{said} leaves no feasible schedule. {forced.reason or ''}".strip())
    if forced.status == "unknown":
        return replace(answer, forcing=f"{said} gave no schedule in the time allowed, though one may exist.")
    assert solution.cost is not None and forced.cost is not None
    cost = forced.cost - solution.cost
    least = 0.0 if forced.lower_bound is None else max(forced.lower_bound - solution.cost, 0.0)
    most = None if solution.lower_bound is None else max(forced.cost - solution.lower_bound, 0.0)
    answer = replace(answer, cost_of_forcing=cost, least_cost_of_forcing=least, most_cost_of_forcing=most)
    rounding = _SOLVERS_ROUNDING * abs(solution.cost)
    if cost < -rounding:
        state = "off" if unit.is_off else f"at {power(unit.output_mw)}"
        reason = f"{unit.name} is {state}{unit.when} only because the solve stopped short of the optimum."
        return replace(answer, reason=reason, forcing=f"{said} gives a schedule that costs {unit.money(-cost)} less.")
    said += f" costs {unit.money(cost)} more" if cost > rounding else " costs nothing"
    if most is None:
        return replace(answer, forcing=f"{said} in the schedules found, which no bound proves optimal.")
    is_proved = solution.status == forced.status == "optimal"
    if is_proved and most - least <= max(_NOTABLE_DOUBT * cost, 2 * rounding):
        return replace(answer, forcing=f"{said}.")
    doubt = "within the solves' gaps" if is_proved else "they are not both proved optimal, and"
    span = f"the true figure is from {unit.money(least)} to {unit.money(most)}"
    return replace(answer, forcing=f"{said} in the schedules found; {doubt} {span}.")
