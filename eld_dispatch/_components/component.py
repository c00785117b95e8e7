"""What a component provides. `energy.py` is a short example, and docs/architecture.md has the recipe for a new one."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from .._model import Constraints, PeriodGrid, Prices, Schedule, Section, Solution, System, TableSpec, mw
from .._model.parts import Bools, ByPeriod, Floats, Frozen, Ints, PeriodTerms, When
from .._model.sections import finite
from .._program import Answer, Problem
from .._program.model import Model, Side

Values = Mapping[str, Mapping[str, Any]]  # by table, then by column
Span = Literal["period", "neighbours", "schedule"]
Decisions = tuple[tuple[str, Side | None], ...]


class CellFault(NamedTuple):
    table: str
    column: str
    row: int  # -1 for the header
    text: str
    needs_commit: bool = False  # it matters only with commitment


class Decided(NamedTuple):
    """What a component that `decides_alone` makes of some outputs."""

    decisions: dict[str, Floats]
    charge: float  # per hour, summed over the periods, in the case's money; infinite if its requirements are missed


@dataclass(frozen=True)
class Miss:
    """The least by which a component must give way in a problem's last period."""

    when: str  # " in period 7", or nothing
    total_mw: float
    is_exact: bool  # or the total is only a lower bound
    subjects: Ints  # the second index of each row that gives way, worst first; meaningless if rows go by period alone
    added_mw: Floats  # what each of those rows needed added to its value

    @property
    def amount(self) -> str:
        """As "12 MW", or "at least 12 MW"."""
        return mw(self.total_mw) if self.is_exact else f"at least {mw(self.total_mw)}"

    def energy(self, period_hours: float) -> str:
        """The amount over one period, in MWh."""
        return f"{replace(self, total_mw=self.total_mw * period_hours).amount}h"


@dataclass(frozen=True, eq=False)
class Component(Frozen):
    """One rule: its data, its rows for the solvers, its check for the audit, and its part of the report.

    Every case has one of each, empty where it does not use the rule. The fields are the columns of `tables`, by name.
    Every default here is safe: it may make a solve slower or its bound looser, but never wrong.
    """

    name: ClassVar[str]
    tables: ClassVar[tuple[TableSpec, ...]] = ()
    holds_in_part: ClassVar[bool] = False  # spanning the schedule, it can yet be stated, relaxed, for some periods
    follows_claims: ClassVar[bool] = False  # its rows need all claims on the units' room, so it is stated last
    blamed_before_balance: ClassVar[bool] = True  # or a failure is first put as a shortfall of supply
    decides_alone: ClassVar[bool] = False  # only the outputs bear on its decisions, and it has `decided`

    # A class may set these four as plain attributes, where they do not depend on its data.

    @property
    def span(self) -> Span:
        """The periods that one row holds: its own, that and the one before, or any.

        Periods that nothing ties are solved apart, and CDMDE searches only where nothing spans the schedule.
        """
        return "schedule"

    @property
    def decisions(self) -> Decisions:
        """Variables by period that a schedule keeps for `check`, each with the side of the room that it claims."""
        return ()

    @property
    def has_charges(self) -> bool:
        """Whether it calls `model.charge`, and so has `other_costs`."""
        return False

    @property
    def moves_prices(self) -> bool:
        """Whether it has `add_prices`."""
        return False

    # Its data.

    @classmethod
    def of(cls, system: System) -> Self:
        found: Self = next(own for own in system.components if isinstance(own, cls))
        return found

    @classmethod
    def changed(cls, system: System, **values: Any) -> System:
        return system.having(replace(cls.of(system), **values))

    @classmethod
    def added_to(cls, system: System, values: Values) -> System:
        """From its tables as read. A table that the case lacks has no rows, and a missing column its default."""
        columns = {name: column for table in values.values() for name, column in table.items()}
        assert len(columns) == sum(map(len, values.values())), "tables that share a column need their own added_to"
        return system.having(cls(**columns))

    def saved(self, system: System) -> Values:
        """The inverse of `added_to`."""
        return {spec.name: {name: getattr(self, name) for name in _attributes(spec)} for spec in self.tables}

    def faults(self, system: System) -> Iterable[CellFault]:
        """Cells that are good numbers, but do not go together."""
        return ()

    def free_of_cost(self) -> Self:
        """With 0 for every price that its tables give. An empty one stays empty."""
        prices = [field.name for spec in self.tables for field in spec.fields if field.unit.startswith("$")]
        return replace(self, **{name: 0 * getattr(self, name) for name in prices if hasattr(self, name)})

    def set_terms(self, system: System, terms: PeriodTerms) -> None:
        """Change, in place, the units' limits and prices by period. The solvers and the audit both go by them."""

    def for_periods(self, periods: Ints) -> Self:
        """With these rows of its tables by period."""
        names = [name for spec in self.tables if spec.is_by_period for name in spec.data_columns]
        changes = {name: getattr(self, name)[periods] for name in names if len(getattr(self, name))}
        return replace(self, **changes) if changes else self

    def in_periods(self, system: System, periods: Ints) -> Self:
        """With all of its tables cut to these periods, which follow one another."""
        labels = tuple(system.demand.periods[period] for period in periods)
        return self._with_rows(system, periods, labels, lambda when: when.counted_from(int(periods[0])))

    def resampled(self, system: System, sources: Ints, labels: tuple[str, ...], period_hours: float) -> Self:
        """For `System.resampled`. It must scale whatever it holds for each period, as a ramp is."""
        return self._with_rows(system, sources, labels, lambda when: when.resampled(sources))

    def _with_rows(self, system: System, rows: Ints, labels: tuple[str, ...], moved: Callable[[When], When]) -> Self:
        changes: dict[str, Any] = {}
        for spec in self.tables:
            if spec.time_fields:
                changes["when"] = moved(self.when)  # type: ignore[attr-defined]
            if spec.by_name and (table := getattr(self, spec.name)):
                changes[spec.name] = ByPeriod(labels, system.by_period(spec.name, table)[rows], names=table.names)
        return replace(self.for_periods(rows), **changes) if changes else self.for_periods(rows)

    def cut_to(self, system: System, periods: Ints) -> Self:
        """For `System.between`: a limit on the whole schedule gets these periods' share."""
        return self.in_periods(system, periods)

    def in_window(self, system: System, periods: Ints, done: Schedule | None, plan: Schedule | None) -> Self:
        """For `System.window`: with the state that `done` leaves, and holding back what `plan` uses later."""
        return self.in_periods(system, periods)

    # For the solvers.

    def narrow(self, system: System, on: Bools | None, low_mw: Floats, high_mw: Floats) -> None:
        """Tighten, in place, the limits of a unit that runs. `on` is None while the commitment is open."""

    def fix_states(self, system: System, must_run: Bools, can_run: Bools) -> None:
        """For an open commitment: mark, in place, where a unit must run and where it cannot."""

    def has_curved_rows(self, problem: Problem) -> bool:
        """Whether `model.amount` gives it variables, which only some methods tie to the outputs."""
        return False

    def has_convex_charges(self, system: System) -> bool:
        """Whether no curve that it gives `model.charge_curve` is concave."""
        return True

    def has_choices(self, problem: Problem) -> bool:
        """Whether it calls `model.exclude_both`, and so has `evades_choices`."""
        return False

    def evades_choices(self, model: Model, answer: Answer) -> bool:
        """Whether an answer with both of some pair positive breaks the rule, or gains by that."""
        return False

    def choosing_near(self, problem: Problem, output_mw: Floats) -> Self:
        """Without the choices that no small move from these outputs would make."""
        return self

    def decided(self, system: System, periods: Ints, output_mw: Floats, on: Bools) -> Decided:
        """Its cheapest decisions for these outputs. One with curved charges needs this, as an LP cannot find them."""
        raise NotImplementedError

    def near_decisions(self, decisions: Mapping[str, Floats], margin_of: Callable[[Floats], Floats]) -> Self:
        """For a check: held within a margin of those of its decisions that the dispatch gives."""
        return self

    def minds_idling(self, system: System) -> Bools | bool:
        """By unit: whether its rows can be harder to meet with the unit on at 0 MW than with it off."""
        return True

    def can_bind(self, problem: Problem) -> bool:
        """If not, the solvers leave it out. This is asked once, of the whole case."""
        return True

    def formulate(self, model: Model) -> None:
        """Declare its variables and rows, for the periods in `model.problem.periods`."""

    def add_reached(self, model: Model, output_mw: Floats) -> bool:
        """For rows too many to declare at once: add those that these outputs reach. Whether there were any."""
        return False

    def trimmed(self, problem: Problem, decisions: dict[str, Floats]) -> dict[str, Floats]:
        """Its decisions as a solver made them, less whatever serves no purpose."""
        return decisions

    def ties_to_previous(self, problem: Problem) -> Bools:
        """By period: whether a row holds both it and an earlier one."""
        if self.span == "schedule":
            return np.arange(problem.shape[0]) > 0
        return problem.follows & (self.span == "neighbours")

    def scheduled_units(self, problem: Problem) -> Ints:
        """The units whose outputs alone decide whether it is met. A local move leaves them as they are."""
        return np.zeros(0, np.int64)

    def steady_outputs(self, problem: Problem) -> Floats:
        """By period and scheduled unit: outputs that meet it with no regard for prices, if any such do."""
        return np.zeros((problem.shape[0], 0))

    def add_prices(self, model: Model, duals: Floats, prices: Prices) -> Prices:
        """Its part of the price of load, which must be linear in the duals."""
        return prices

    def least_charge(self, system: System) -> float:
        """That its `other_costs` can come to, for a bound that leaves it out."""
        return 0.0

    def circumstances(self, system: System, period: int) -> Iterable[str]:
        """What a message about this period should mention."""
        return ()

    def describe(self, problem: Problem, miss: Miss) -> str:
        """Why the problem's last period cannot be served."""
        return f"The {self.name} cannot be met{miss.when}: it is missed by {miss.amount}."

    # For the audit, which never calls the methods above.

    def check(self, system: System, schedule: Schedule) -> Iterable[Constraints]:
        raise NotImplementedError(f"{type(self).__name__} has no check for the audit")

    def added_cost(self, system: System, schedule: Schedule) -> Floats | float:
        """By period and unit. It is never negative, so that a bound may leave it out."""
        return 0.0

    def added_curve(self, system: System, schedule: Schedule) -> tuple[Floats, Floats] | None:
        """By period and unit: what its decisions add to the constant and the linear term of the units' curves."""
        return None

    def other_costs(self, system: System, schedule: Schedule) -> Mapping[str, Floats]:
        """By one of `SYSTEM_COSTS`, and by period: what `model.charge` stands for."""
        return {}

    # For the reports.

    def results(self, solution: Solution) -> Mapping[str, Any]:
        """Its entries of the JSON."""
        return {}

    def period_results(self, solution: Solution) -> Mapping[str, list[Any] | None]:
        """Its entries of each period of the JSON: a list by period, or None where there is nothing to give."""
        return {}

    def sections(self, solution: Solution) -> Iterable[Section | PeriodGrid]:
        return ()

    def added_revenue(self, solution: Solution) -> Floats | float:
        """Per hour, by period and unit: what a unit earns by it, on top of its power."""
        return 0.0

    def shadow_price(self, solution: Solution, group: Constraints) -> Floats | float:
        """Of one of its own checks, in a solution that has prices. NaN where the solve does not give it."""
        return np.nan

    def holds_outputs(self, system: System, at_limit: Mapping[str, Bools]) -> Bools | bool:
        """By period and unit: where it may act on an output at a price that is not known.

        `at_limit` goes by the kind of its checks.
        """
        return not self.moves_prices and any(own.any() for own in at_limit.values())


def _attributes(spec: TableSpec) -> list[str]:
    """Those of a component that hold this table."""
    if spec.by_name:
        return [spec.name]
    return [*spec.data_columns, "when"] if spec.time_fields else spec.data_columns


def by_period_and_name(names: tuple[str, ...], values: Floats) -> list[dict[str, float | None]]:
    """For `period_results`."""
    return [dict(zip(names, map(finite, row), strict=True)) for row in values.tolist()]


def with_period_before(system: System, at_limit: Iterable[Bools]) -> Bools:
    """For `holds_outputs`, where a constraint reaches back one period."""
    held = np.zeros(system.shape, bool)
    for own in at_limit:
        held |= own
        held[:-1] |= own[1:]
    return held
