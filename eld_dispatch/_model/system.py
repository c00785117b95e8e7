"""A dispatch problem, as read and checked. The public `Case` wraps it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .errors import CaseError
from .network import Network
from .parts import (
    TOLERANCE_MW,
    Bools,
    ByPeriod,
    Curves,
    Demand,
    Emission,
    Floats,
    Frozen,
    Ints,
    Kind,
    Losses,
    Origin,
    PeriodTerms,
    Units,
    Zones,
)
from .period_rows import rows_for
from .reading import ColumnRead
from .schedule import Schedule

HOW_TO_GIVE_DEMAND = "Give --demand MW, or put it in a sheet named demand."

Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False)
class System(Frozen):
    name: str
    units: Units
    curves: Curves
    given_demand: Demand | None = None
    zones: Zones = field(default_factory=Zones)
    losses: Losses | None = None
    emission: Emission | None = None
    availability: ByPeriod | None = None
    minimum: ByPeriod | None = None
    fuel_prices: ByPeriod | None = None
    network: Network | None = None
    components: tuple[Any, ...] = ()  # one of each class in the registry of `_components`, with its data
    period_hours: float = 1.0
    # Periods at the end that are only looked ahead to. End levels and limits on all periods bind before them.
    periods_beyond: int = 0
    source: str = ""
    currency: str = ""
    notes: tuple[str, ...] = field(default=(), compare=False)
    origin: Origin | None = field(default=None, compare=False)
    reading: tuple[ColumnRead, ...] = field(default=(), compare=False)

    @property
    def label(self) -> str:
        """How errors refer to this case."""
        return self.origin.name if self.origin else self.name

    @property
    def demand(self) -> Demand:
        if self.given_demand is None:
            raise CaseError(f"{self.label}: there is no demand. {HOW_TO_GIVE_DEMAND}")
        return self.given_demand

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.demand.periods), len(self.units.names)

    @property
    def hours(self) -> float:
        """Of all periods together."""
        return self.period_hours * self.shape[0]

    @property
    def closing_period(self) -> int:
        """The last that the rules of the end go by."""
        return self.shape[0] - self.periods_beyond - 1

    @cached_property
    def real_units(self) -> Ints:
        """All but those that stand for unserved load, a surplus or the ends of ties."""
        return np.flatnonzero(np.isin(self.units.kind, (Kind.UNSERVED, Kind.SURPLUS, Kind.TIE_END), invert=True))

    @cached_property
    def unserved_units(self) -> Ints:
        return self.units.of_kind(Kind.UNSERVED)

    @cached_property
    def real_names(self) -> tuple[str, ...]:
        return self.units.names_of(self.real_units)

    def derived(self, derive: Callable[["System"], Derived]) -> Derived:
        """What a component works out from this case, only once."""
        if derive not in self._derived:
            self._derived[derive] = derive(self)
        found: Derived = self._derived[derive]
        return found

    @cached_property
    def _derived(self) -> dict[Any, Any]:
        return {}

    def noting(self, *notes: str) -> "System":
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def with_reading(self, columns: list[ColumnRead], *tables: str) -> "System":
        """The columns take the place of their earlier namesakes, and of all that these `tables` had."""
        new = {(column.table, column.header) for column in columns}
        kept = [old for old in self.reading if old.table not in tables and (old.table, old.header) not in new]
        return replace(self, reading=(*kept, *columns))

    def having(self, component: Any) -> "System":
        """With this component in place of the one of its class."""
        by_class = {type(own): own for own in (*self.components, component)}
        return replace(self, components=tuple(by_class.values()))

    def marking(self, units: Ints, kind: Kind) -> "System":
        kinds = self.units.kind.copy()
        kinds[units] = kind
        return replace(self, units=replace(self.units, kind=kinds))

    def with_network(self, network: Network, demand_mw: float) -> "System":
        """For one period, as the network came."""
        system = replace(self, network=network, given_demand=Demand(("1",), np.array([demand_mw]), np.zeros(1)))
        links = network.links
        return system.marking(np.append(links.sender, links.receiver), Kind.LINK_END) if links else system

    def schedule(self, output_mw: Floats, on: Bools | None = None) -> Schedule:
        """With no commitment given, every unit that is available runs."""
        return Schedule(output_mw, self.available if on is None or on is self.available else self.available & on)

    def window(self, periods: slice, done: Schedule | None = None, plan: Schedule | None = None) -> "System":
        """These periods as a case of their own, in the state that `done`, the schedule of all before them, leaves.

        `plan` is a rough schedule of the whole case. What it uses after the window, such as water, is held back.
        """
        rows = np.arange(self.shape[0])[periods]
        p_prev = np.where(done.on[-1], done.output_mw[-1], np.nan) if done else self.units.p_prev
        components = tuple(component.in_window(self, rows, done, plan) for component in self.components)
        units, beyond = replace(self.units, p_prev=p_prev), max(int(rows[-1]) - self.closing_period, 0)
        return replace(self._in_periods(rows), units=units, components=components, periods_beyond=beyond)

    def between(self, periods: slice) -> "System":
        """These periods as if the case had no others: they open in its first state, and close as it must."""
        rows = np.arange(self.shape[0])[periods]
        return replace(self._in_periods(rows), components=tuple(own.cut_to(self, rows) for own in self.components))

    def resampled(self, sources: Ints, labels: tuple[str, ...], period_hours: float) -> "System":
        """In periods of another length, each with the data of one of ours. `sources` gives those, in rising order."""
        demand = replace(self.demand.select(sources), periods=labels, moments=())
        components = tuple(own.resampled(self, sources, labels, period_hours) for own in self.components)
        return replace(self._in_periods(sources, demand), components=components, period_hours=period_hours)

    def _in_periods(self, rows: Ints, demand: Demand | None = None) -> "System":
        """All but the components."""
        demand = demand or self.demand.select(rows)
        return replace(
            self,
            given_demand=demand,
            availability=self.availability and ByPeriod(demand.periods, self.available_mw[rows]),
            minimum=self.minimum and ByPeriod(demand.periods, self.must_take_mw[rows]),
            fuel_prices=self.fuel_prices and ByPeriod(demand.periods, self.fuel_price[rows]),
            losses=self.losses and self.losses.select(rows),
            network=self.network and self.network.select(rows),
        )

    @property
    def emission_price(self) -> float:
        return self.emission.price if self.emission else 0.0

    def pricing_emission(self, price: float) -> "System":
        return replace(self, emission=self.emission and replace(self.emission, price=price))

    @cached_property
    def emission_per_mwh(self) -> float:
        """The highest mean rate of any unit at full output; 1 if none emits."""
        assert self.emission
        full_mw = np.maximum(np.abs(self.units.pmax), 1.0)
        return float((np.abs(self.emission.per_hour(self.units.pmax)) / full_mw).max()) or 1.0

    @property
    def emission_per_mw(self) -> float:
        """Of one MW at that rate through all periods. It turns an excess over the cap into a violation in MW."""
        return self.emission_per_mwh * self.hours

    @property
    def has_ac_losses(self) -> bool:
        return self.network is not None and self.network.ac_losses

    @property
    def unlimited(self) -> Bools:
        """Below, then above, by unit: no limit was given, so pmin or pmax is only a placeholder."""
        return np.array([self.units.has_no_pmin, self.units.has_no_pmax])

    def by_period(self, table_name: str, table: ByPeriod) -> Floats:
        """Its values, with a row for each of the demand's periods."""
        if table.periods == self.demand.periods:
            return table.values
        where = f"{self.label}: the {table_name} table"
        return table.values[rows_for(self.demand.periods, table.periods, where, table.label_places)]

    @cached_property
    def available_mw(self) -> Floats:
        """NaN where the unit's own pmax holds."""
        if self.availability is None:
            return np.full(self.shape, np.nan)
        return self.by_period("availability", self.availability)

    @cached_property
    def must_take_mw(self) -> Floats:
        """NaN where the unit's own pmin holds."""
        if self.minimum is None:
            return np.full(self.shape, np.nan)
        return self.by_period("minimum", self.minimum)

    @cached_property
    def fuel_price(self) -> Floats:
        """By period and unit."""
        if self.fuel_prices is None:
            return np.broadcast_to(self.units.fuel_price, self.shape)
        given = self.by_period("fuel_prices", self.fuel_prices)
        return np.where(np.isnan(given), self.units.fuel_price, given)

    @cached_property
    def terms(self) -> PeriodTerms:
        terms = PeriodTerms(
            is_out=self.available_mw == 0,
            lower_mw=np.fmax(self.units.pmin, self.must_take_mw),
            upper_mw=np.fmin(self.units.pmax, self.available_mw),
            held_on=self.must_take_mw > 0,
        )
        for component in self.components:
            component.set_terms(self, terms)
        return terms

    @cached_property
    def available(self) -> Bools:
        return self.units.in_service & ~self.terms.is_out

    @property
    def held_on(self) -> Bools:
        return self.terms.held_on

    @cached_property
    def lower_mw(self) -> Floats:
        """Of a unit that runs, as is the next."""
        return np.where(self.available, self.terms.lower_mw, 0.0)

    @cached_property
    def upper_mw(self) -> Floats:
        return np.where(self.available, self.terms.upper_mw, 0.0)

    @property
    def lacks_capacity(self) -> bool:
        supply_mw = self.upper_mw.sum(axis=1, where=self.units.kind != Kind.TIE_END)
        return bool((self.demand.demand_mw > supply_mw + TOLERANCE_MW).any())

    def loss_mw(self, output_mw: Floats) -> Floats:
        return self.losses.loss_mw(output_mw) if self.losses else np.zeros(len(output_mw))

    def delivered_share(self, output_mw: Floats) -> Floats:
        return self.losses.delivered_share(output_mw) if self.losses else np.ones_like(output_mw)

    def fuel_cost(self, schedule: Schedule) -> Floats:
        """Each unit's cost over each period, with its variable O&M. A market's is that of its trade."""
        output_mw = schedule.output_mw
        per_hour = self.fuel_price * self._on_curves(schedule) + self._per_mwh(output_mw) * output_mw
        return np.where(schedule.on, per_hour, 0.0) * self.period_hours

    def _on_curves(self, schedule: Schedule) -> Floats:
        """Per hour, before the fuel price."""
        value = self.curves.cost_and_row(schedule.output_mw)[0]
        for const, linear in self._added_curves(schedule):
            value = value + const + linear * schedule.output_mw
        return value

    def _added_curves(self, schedule: Schedule) -> list[tuple[Floats, Floats]]:
        return [added for component in self.components if (added := component.added_curve(self, schedule))]

    def _per_mwh(self, output_mw: Floats) -> Floats:
        """What is paid beside the curve."""
        if not self.terms.prices:
            return self.units.cost_om
        per_mwh = np.tile(self.units.cost_om, (len(output_mw), 1))
        for unit, (below_zero, above_zero) in self.terms.prices.items():
            per_mwh[:, unit] += np.where(output_mw[:, unit] < 0, below_zero, above_zero)
        return per_mwh

    def burnt(self, schedule: Schedule) -> Floats:
        """Each generator's curve before its fuel price, over each period."""
        burns = schedule.on & (self.units.kind == Kind.GENERATOR)
        return np.where(burns, self._on_curves(schedule), 0.0) * self.period_hours

    def emitted(self, schedule: Schedule) -> Floats:
        per_hour = self.emission.per_hour(schedule.output_mw) if self.emission else 0.0
        return np.where(schedule.on, per_hour, 0.0) * self.period_hours

    def running_cost(self, schedule: Schedule) -> Floats:
        """By period and unit: fuel, and emission where it has a price."""
        fuel = self.fuel_cost(schedule)
        return fuel + self.emission_price * self.emitted(schedule) if self.emission_price else fuel

    def cost(self, schedule: Schedule) -> Floats:
        """By period and unit: the running cost, and what the components add, such as starts."""
        cost = self.running_cost(schedule)
        for component in self.components:
            cost += component.added_cost(self, schedule)
        return cost

    def other_costs(self, schedule: Schedule) -> dict[str, Floats]:
        """By their names in a result, and by period: the parts of the cost that belong to no unit's running."""
        parts: dict[str, Floats] = {}
        for component in self.components:
            for name, cost in component.other_costs(self, schedule).items():
                parts[name] = parts.get(name, 0.0) + cost
        return parts

    def incremental_cost(self, schedule: Schedule) -> Floats:
        slope = self.curves.slope(schedule.output_mw) + sum(linear for _, linear in self._added_curves(schedule))
        slope = self.fuel_price * slope + self._per_mwh(schedule.output_mw)
        if self.emission and self.emission_price:
            slope += self.emission_price * self.emission.slope(schedule.output_mw)
        return np.where(schedule.on, slope, np.nan)
