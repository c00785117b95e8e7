"""The outcome of a sweep or a trade-off. The public `Study` wraps it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from .errors import CaseError
from .options import Status
from .parts import Floats, Kind, Origin
from .reading import ColumnRead
from .sections import finite
from .solution import Solution
from .system import System

StudyKind = Literal["sweep", "tradeoff"]
PointStatus = Status | Literal["failed"]


@dataclass(frozen=True)
class Point:
    """One solve of a study, in figures. What is not known is None."""

    value: float | str | None  # of the parameter: a number, or the name of the unit that is out
    status: PointStatus
    cost: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    fuel_cost: float | None = None
    # The next six are the `SYSTEM_COSTS`, each where the case can have it.
    reserve_cost: float | None = None
    market_cost: float | None = None
    transfer_cost: float | None = None
    water_cost: float | None = None
    penalty_cost: float | None = None
    boiler_cost: float | None = None
    emission: float | None = None
    marginal_price: float | None = None  # the mean of the periods
    emission_cap_price: float | None = None
    unserved_mwh: float | None = None  # only where load may go unserved
    has_overload: bool = False  # in the closing AC flow
    reason: str | None = None  # why the solve gave no dispatch
    seconds: float = 0.0
    mean_mw: tuple[float, ...] | None = None  # by unit
    notes: tuple[str, ...] = ()  # in a study, those that not all its points share

    @classmethod
    def failed(cls, value: float | str | None, error: Exception) -> "Point":
        reason = str(error) if isinstance(error, CaseError) else f"{type(error).__name__}: {error}"
        return cls(value, "failed", reason=" ".join(reason.split()))

    @classmethod
    def of(cls, value: float | str | None, solution: Solution) -> "Point":
        system, audit, prices = solution.system, solution.audit, solution.prices
        bound = finite(solution.lower_bound)
        point = cls(value, solution.status, lower_bound=bound, seconds=solution.seconds, notes=system.notes)
        if audit is None or not audit.feasible:
            return replace(point, reason=solution.reason)
        known_prices = prices.balance[np.isfinite(prices.balance)] if prices else np.zeros(0)
        unserved_mwh = float(audit.output_mw[:, system.unserved_units].sum()) * system.period_hours
        parts: dict[str, Any] = {name: float(cost.sum()) for name, cost in solution.system_costs.items()}
        return replace(
            point,
            **parts,
            cost=solution.cost,
            gap=finite(solution.gap),
            fuel_cost=solution.fuel_cost,
            emission=solution.emission,
            marginal_price=float(known_prices.mean()) if len(known_prices) else None,
            emission_cap_price=finite(prices.emission_cap) if prices else None,
            unserved_mwh=unserved_mwh if len(system.unserved_units) else None,
            has_overload=solution.ac is not None and bool(solution.ac.overloaded.any()),
            mean_mw=tuple(audit.output_mw[:, system.real_units].mean(axis=0).tolist()),
        )


@dataclass(frozen=True)
class StudyOutcome:
    kind: StudyKind
    parameter: str  # "demand", "emission_price", "emission_cap", "fuel_price.NAME" or "outage"
    points: tuple[Point, ...]
    case_name: str
    unit_names: tuple[str, ...]
    periods: int
    period_hours: float = 1.0
    market_count: int = 0  # of the `unit_names`
    currency: str = ""
    in_percent: bool = False  # the values are percentages of the case's own
    compromise: int | None = None  # of a trade-off: the index of the best compromise
    base: Point | None = None  # of outages: the case with none
    notes: tuple[str, ...] = ()
    seconds: float = 0.0
    origin: Origin | None = field(default=None, compare=False)
    reading: tuple[ColumnRead, ...] = field(default=(), compare=False)

    @property
    def mean_mw(self) -> Floats:
        """By point and unit; NaN where there is no dispatch."""
        return np.array([point.mean_mw or [np.nan] * len(self.unit_names) for point in self.points])

    @classmethod
    def of(cls, kind: StudyKind, parameter: str, system: System, points: Sequence[Point]) -> "StudyOutcome":
        """The notes that all points with a dispatch share become the study's."""
        solved = [point for point in points if point.cost is not None]
        solved = solved or [point for point in points if point.status != "failed"]
        if kind == "tradeoff":
            solved = solved[1:] or solved  # the first is solved without a cap
        first_notes = solved[0].notes if solved else system.notes
        shared = tuple(note for note in first_notes if all(note in point.notes for point in solved))
        own_notes = [tuple(note for note in point.notes if note not in shared) for point in points]
        return cls(
            kind,
            parameter,
            tuple(replace(point, notes=notes) for point, notes in zip(points, own_notes, strict=True)),
            case_name=system.name,
            unit_names=system.real_names,
            periods=len(system.given_demand.periods) if system.given_demand else 1,
            period_hours=system.period_hours,
            market_count=len(system.units.of_kind(Kind.MARKET)),
            currency=system.currency,
            notes=shared,
            origin=system.origin,
            reading=system.reading,
        )
