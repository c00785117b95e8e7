"""The parts of a Case. Arrays of outputs have a row per period and a column per unit."""

from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from . import formulas

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

TOLERANCE_MW = 1e-6  # a constraint that is missed by no more than this is met


@dataclass(frozen=True, eq=False)
class Frozen:
    """A value that holds read-only copies of its arrays and compares by content."""

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if isinstance(value, np.ndarray) and value.flags.writeable:
                value = value.copy()
                value.flags.writeable = False
                object.__setattr__(self, item.name, value)

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return False
        compared = [item.name for item in fields(self) if item.compare]
        return all(_same(getattr(self, name), getattr(other, name)) for name in compared)


def _same(ours: object, theirs: object) -> bool:
    if isinstance(ours, np.ndarray | float) and isinstance(theirs, np.ndarray | float):
        return np.array_equal(ours, theirs, equal_nan=True)
    return type(ours) is type(theirs) and ours == theirs


class Kind(IntEnum):
    """What an injection stands for. All of them are listed among the units, and have an output in each period."""

    GENERATOR = 0
    STORE = 1
    LINK_END = 2
    UNSERVED = 3
    MARKET = 4
    TIE_END = 5
    SURPLUS = 6  # in real time: output that can neither be used nor backed down


@dataclass(frozen=True, eq=False)
class Units(Frozen):
    """What every injection has. Its ramps, reserve and start-up data belong to the components."""

    names: tuple[str, ...]
    kind: Ints
    pmin: Floats
    pmax: Floats
    p_prev: Floats  # the output before the first period; NaN where unknown
    in_service: Bools
    fuel_price: Floats
    cost_om: Floats  # per MWh, on top of the fuel
    fuel_type: tuple[str, ...]  # empty where none is given, as is the next
    bus: tuple[str, ...]  # as a table names it
    has_no_pmin: Bools  # so that its pmin is only a placeholder
    has_no_pmax: Bools
    # By which a table may also refer to a unit, each with that unit's position.
    other_names: tuple[tuple[str, int], ...] = field(default=(), compare=False)

    @cached_property
    def positions(self) -> dict[str, int]:
        """By any of its names."""
        return dict(self.other_names) | {name: unit for unit, name in enumerate(self.names)}

    def of_kind(self, kind: Kind) -> Ints:
        return np.flatnonzero(self.kind == kind)

    def names_of(self, units: Ints) -> tuple[str, ...]:
        return tuple(self.names[unit] for unit in units)


@dataclass(frozen=True, eq=False)
class Curves(Frozen):
    """Cost before the fuel price: a row per output range, sorted by unit and output. Every unit has a row."""

    unit: Ints
    fuel: tuple[str, ...]  # empty for a unit with one plain curve
    pmin: Floats
    pmax: Floats
    cost_const: Floats
    cost_linear: Floats
    cost_quad: Floats
    valve_amp: Floats
    valve_freq: Floats

    @cached_property
    def first_rows(self) -> Ints:
        """The row at which each unit's ranges start."""
        return np.flatnonzero(np.diff(self.unit, prepend=-1))

    def _distance_mw(self, output_mw: Floats) -> Floats:
        """By period and row: how far the unit's output is outside that range."""
        p = output_mw[:, self.unit]
        return np.maximum(np.maximum(self.pmin - p, p - self.pmax), 0)

    def uncovered_mw(self, output_mw: Floats) -> Floats:
        """How far each output is from its unit's nearest range."""
        return np.minimum.reduceat(self._distance_mw(output_mw), self.first_rows, axis=1)

    def cost_and_row(self, output_mw: Floats) -> tuple[Floats, Ints]:
        """Each unit's cost and the row that sets it: the cheaper where ranges meet, the nearest outside all."""
        p = output_mw[:, self.unit]
        cost = formulas.quadratic(self.cost_const, self.cost_linear, self.cost_quad, p)
        if self.valve_amp.any():
            cost += formulas.ripple(self.valve_amp, self.valve_freq, self.pmin, p)
        rows = np.broadcast_to(np.arange(len(self.unit)), p.shape)
        one_range_each = len(self.unit) == len(self.first_rows)
        if one_range_each:
            return cost, rows
        nearest_mw = np.maximum(self.uncovered_mw(output_mw), TOLERANCE_MW)
        out_of_range = self._distance_mw(output_mw) > nearest_mw[:, self.unit]
        cost[out_of_range] = np.inf
        least = np.minimum.reduceat(cost, self.first_rows, axis=1)
        cheapest_rows = np.where(cost == least[:, self.unit], rows, 0)
        return least, np.maximum.reduceat(cheapest_rows, self.first_rows, axis=1)  # the upper range, at a tie

    def slope(self, output_mw: Floats) -> Floats:
        """The cost of the next MW, or of the last one at the top of a range."""
        _, row = self.cost_and_row(output_mw)
        can_rise = output_mw < self.pmax[row] - TOLERANCE_MW
        # The slope jumps at a valve point, so the ripple needs to know on which side it is taken.
        towards = output_mw + np.where(can_rise, TOLERANCE_MW, -TOLERANCE_MW)
        smooth = formulas.quadratic_slope(self.cost_linear[row], self.cost_quad[row], output_mw)
        ripple = formulas.ripple_slope(self.valve_amp[row], self.valve_freq[row], self.pmin[row], output_mw, towards)
        return smooth + ripple


@dataclass(frozen=True, eq=False)
class Emission(Frozen):
    """Each unit's emission per hour: const + linear·P + quad·P² + exp_amp·exp(exp_rate·P)."""

    const: Floats
    linear: Floats
    quad: Floats
    exp_amp: Floats
    exp_rate: Floats
    price: float = 0.0  # at which it counts in the cost

    def per_hour(self, output_mw: Floats) -> Floats:
        smooth = formulas.quadratic(self.const, self.linear, self.quad, output_mw)
        return smooth + formulas.exponential(self.exp_amp, self.exp_rate, output_mw)

    def slope(self, output_mw: Floats) -> Floats:
        smooth = formulas.quadratic_slope(self.linear, self.quad, output_mw)
        return smooth + self.exp_rate * formulas.exponential(self.exp_amp, self.exp_rate, output_mw)


@dataclass(frozen=True, eq=False)
class Zones(Frozen):
    """Prohibited zones, one to a row: the unit may not run strictly between `low` and `high` MW."""

    unit: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    low: Floats = field(default_factory=lambda: np.zeros(0))
    high: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True, eq=False)
class Losses(Frozen):
    """Loss coefficients as given. The first axis has one entry, or one per period."""

    b: Floats
    b0: Floats
    b00: Floats
    base_mva: float = 1.0

    @cached_property
    def b_per_mw(self) -> Floats:
        """The symmetric part of B, which gives the same loss as B itself."""
        return (self.b + self.b.transpose(0, 2, 1)) / (2 * self.base_mva)

    @property
    def b00_mw(self) -> Floats:
        return self.b00 * self.base_mva

    def select(self, periods: Ints) -> "Losses":
        return (
            self if len(self.b) == 1 else replace(self, b=self.b[periods], b0=self.b0[periods], b00=self.b00[periods])
        )

    def with_lossless_units(self, count: int) -> "Losses":
        kept, more = (0, 0), (0, count)
        return replace(self, b=np.pad(self.b, (kept, more, more)), b0=np.pad(self.b0, (kept, more)))

    def _b_times(self, output_mw: Floats) -> Floats:
        return (self.b_per_mw @ output_mw[:, :, None])[:, :, 0]

    def loss_mw(self, output_mw: Floats) -> Floats:
        """Kron's formula, by period: P·B·P + B0·P + B00."""
        return formulas.loss_share(output_mw, self._b_times(output_mw), self.b0).sum(axis=1) + self.b00_mw

    def delivered_share(self, output_mw: Floats) -> Floats:
        """How much of each unit's next MW reaches the load: the inverse of its penalty factor."""
        return formulas.delivered_share(self._b_times(output_mw), self.b0)


@dataclass(frozen=True, eq=False)
class Demand(Frozen):
    periods: tuple[str, ...]
    demand_mw: Floats
    reserve_mw: Floats
    marks: str = field(default="", compare=False)  # "start" or "end", where it is known which edge a label is
    load_factors: Floats | None = None  # by period and load of a network; otherwise all its loads scale together
    moments: tuple[str, ...] = field(default=(), compare=False)  # timestamps, where the labels are spelled otherwise
    areas: tuple[str, ...] = ()  # of a network of tables, if the demand is given by area
    area_mw: Floats | None = None  # by period and each of those
    heat_mwth: Floats | None = None

    def select(self, periods: Ints) -> "Demand":
        labels = tuple(self.periods[period] for period in periods)
        factors = None if self.load_factors is None else self.load_factors[periods]
        moments = tuple(self.moments[period] for period in periods) if self.moments else ()
        area_mw = None if self.area_mw is None else self.area_mw[periods]
        demand_mw, reserve_mw = self.demand_mw[periods], self.reserve_mw[periods]
        heat_mwth = None if self.heat_mwth is None else self.heat_mwth[periods]
        return Demand(labels, demand_mw, reserve_mw, self.marks, factors, moments, self.areas, area_mw, heat_mwth)


@dataclass(frozen=True, eq=False)
class ByPeriod(Frozen):
    """An upper limit, a fuel price or anything else that changes with time."""

    periods: tuple[str, ...]
    values: Floats  # by period and unit; NaN where the unit's own value holds
    marks: str = field(default="", compare=False)
    as_given: "ByPeriod | None" = field(default=None, compare=False)  # before it was matched to a demand's periods
    moments: tuple[str, ...] = field(default=(), compare=False)
    names: tuple[str, ...] = ()  # of its columns, where they are not the units
    label_places: tuple[str, ...] = field(default=(), compare=False)  # where each period's label was read


@dataclass(frozen=True, eq=False)
class When(Frozen):
    """The periods that each row of a table holds for, with both ends included."""

    first_labels: tuple[str, ...]  # as given; empty for the schedule's own first or last
    last_labels: tuple[str, ...]
    first: Ints  # positions among the demand's periods. With timestamps they may lie outside them
    last: Ints
    period_count: int = 0  # of the demand that they were placed among; 0 until there is one

    def periods(self, row: int) -> slice:
        return slice(max(int(self.first[row]), 0), max(int(self.last[row]) + 1, 0))

    def resampled(self, sources: Ints) -> "When":
        first, last = np.searchsorted(sources, self.first), np.searchsorted(sources, self.last, side="right") - 1
        return replace(self, first=first, last=last, period_count=len(sources))

    def counted_from(self, period: int) -> "When":
        return replace(self, first=self.first - period, last=self.last - period)


@dataclass
class PeriodTerms:
    """By period and unit: what it may do and at what price. The components fill these in."""

    is_out: Bools
    lower_mw: Floats  # while it runs, as is the next
    upper_mw: Floats
    held_on: Bools
    # By unit that trades, then by period: what it pays per MWh of an output below zero, and of one above.
    prices: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)
    # By unit: a part of its cost_quad that the solvers leave out of its curve, as a component charges it.
    moved_quad: dict[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Origin:
    """The input that a case was read from."""

    name: str
    sha256: str
    paths: tuple[str, ...] = ()  # every file read, so that none is ever written over
