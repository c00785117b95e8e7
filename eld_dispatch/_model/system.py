"""A dispatch problem, as read and checked. The public `Case` wraps it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .errors import CaseError
from .network import Network
from .operation import ByPeriod, Startups, Storage, Switches
from .parts import (
    TOLERANCE_MW,
    Availability,
    Bools,
    Curves,
    Demand,
    Emission,
    Floats,
    Frozen,
    Ints,
    Losses,
    Origin,
    Units,
    Zones,
)
from .text import listed
from .unserved import with_unserved_load

_NO_LOAD_LOSS_MW = 1.0  # what a network may draw with no demand


@dataclass(frozen=True, eq=False)
class System(Frozen):
    name: str
    units: Units
    curves: Curves
    given_demand: Demand | None = None
    zones: Zones = field(default_factory=Zones)
    losses: Losses | None = None
    emission: Emission | None = None
    availability: Availability | None = None
    network: Network | None = None
    storage: Storage = field(default_factory=Storage)
    startups: Startups = field(default_factory=Startups)
    minimum: ByPeriod | None = None
    fuel_prices: ByPeriod | None = None
    commit: bool = False  # the solve decides which units run
    on: Bools | None = None  # by period and unit, once that is decided
    reserve_within_ramps: bool = False
    unserved_price: float | None = None
    unserved_units: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # stand for load that is not served
    without_unserved: "System | None" = field(default=None, compare=False)  # the case before those units were added
    period_hours: float = 1.0
    hours_are_set: bool = False  # by a setting, which timestamps do not override
    hourly_ramps: tuple[str, ...] = field(default=(), compare=False)  # ramp columns that follow the period's length
    emission_price: float = 0.0
    emission_cap: float | None = None  # over all periods
    source: str = ""
    currency: str = ""
    notes: tuple[str, ...] = field(default=(), compare=False)
    demand_doubt: str = field(default="", compare=False)
    commit_doubts: tuple[str, ...] = field(default=(), compare=False)  # problems of data that only commitment uses
    origin: Origin | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.commit and self.commit_doubts:
            raise CaseError(*self.commit_doubts)

    @property
    def label(self) -> str:
        """How errors refer to this case."""
        return self.origin.name if self.origin else self.name

    @property
    def demand(self) -> Demand:
        if self.given_demand is None:
            cause = self.demand_doubt or "there is no demand"
            raise CaseError(f"{self.label}: {cause}. Give --demand MW, or put it in a sheet named demand.")
        return self.given_demand

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.demand.periods), len(self.units.names)

    @cached_property
    def real_units(self) -> Ints:
        """All but those that stand for unserved load."""
        return np.setdiff1d(np.arange(len(self.units.names)), self.unserved_units)

    @cached_property
    def real_names(self) -> tuple[str, ...]:
        return tuple(self.units.names[unit] for unit in self.real_units)

    def noting(self, *notes: str) -> "System":
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def costing_only_emission(self) -> "System":
        """The same case, with its emission as its cost."""
        free = np.zeros(len(self.units.names))
        units = replace(self.units, fuel_price=free, cost_om=free, startup_cost=free, shutdown_cost=free)
        return replace(self, units=units, startups=Startups(), fuel_prices=None, emission_price=1.0)

    @cached_property
    def emission_per_mwh(self) -> float:
        """The highest mean rate of any unit at full output; 1 if none emits."""
        assert self.emission
        full_mw = np.maximum(np.abs(self.units.pmax), 1.0)
        return float((np.abs(self.emission.per_hour(self.units.pmax)) / full_mw).max()) or 1.0

    @property
    def emission_per_mw(self) -> float:
        """Of one MW at that rate through all periods. It turns an excess over the cap into a violation in MW."""
        return self.emission_per_mwh * self.period_hours * self.shape[0]

    def with_unserved_load(self) -> "System":
        """With the units that `unserved_price` calls for. They follow the demand, so this is the last change."""
        return with_unserved_load(self)

    def without_unserved_load(self) -> "System":
        """The case as it is saved."""
        return self.without_unserved or self

    @property
    def has_ac_losses(self) -> bool:
        return self.network is not None and self.network.ac_losses

    @property
    def unlimited(self) -> Bools:
        """Below, then above, by unit: a network gave no limit, so pmin or pmax is only a placeholder."""
        if self.network is None or self.network.unlimited is None:
            return np.zeros((2, len(self.units.names)), bool)
        return self.network.unlimited

    @property
    def has_placeholder_limits(self) -> bool:
        return bool(self.unlimited.any())

    @property
    def largest_placeholder_mw(self) -> float:
        return float(np.abs([self.units.pmin, self.units.pmax])[self.unlimited].max(initial=0))

    def with_placeholder_limits(self, size_mw: float) -> "System":
        """Move the placeholders out to this size, and with them the ends of the cost curves."""
        below, above = self.unlimited
        units, curves = self.units, self.curves
        pmin = np.where(below, -size_mw, units.pmin)
        pmax = np.where(above, size_mw, units.pmax)
        curves = replace(
            curves,
            pmin=np.where(curves.pmin == units.pmin[curves.unit], pmin[curves.unit], curves.pmin),
            pmax=np.where(curves.pmax == units.pmax[curves.unit], pmax[curves.unit], curves.pmax),
        )
        return replace(self, units=replace(units, pmin=pmin, pmax=pmax), curves=curves)

    def unlimited_beyond(self, output_mw: Floats, size_mw: float) -> Bools:
        """The units that make or absorb more than this on a side where they have no limit."""
        below, above = self.unlimited
        absorbs_more = output_mw.min(axis=0) < -size_mw
        makes_more = output_mw.max(axis=0) > size_mw
        return np.asarray((below & absorbs_more) | (above & makes_more))

    def far_out(self, output_mw: Floats) -> Bools:
        """The units with a missing limit that make or absorb more than the demand and all given limits can explain."""
        given_limits_mw = np.abs([self.units.pmin, self.units.pmax])[~self.unlimited].sum()
        demand_and_losses_mw = 2 * np.abs(self.demand.demand_mw).max()  # at the very most
        return self.unlimited_beyond(output_mw, given_limits_mw + demand_and_losses_mw + _NO_LOAD_LOSS_MW)

    def island_needs_mw(self) -> Floats:
        """By period, the demand and constant loss of each island but the first, whose balance is the remainder."""
        if self.network is None:
            return np.zeros((self.shape[0], 0))
        constant = 0.0 if self.network.island_loss_mw is None else self.network.island_loss_mw
        return (self.network.island_demand_mw(self.demand) + constant)[:, 1:]

    def _by_period(self, table_name: str, periods: tuple[str, ...], values: Floats) -> Floats:
        if periods == self.demand.periods:
            return values
        if len(set(periods)) < len(periods):
            raise CaseError(f"{self.label}: the {table_name} table repeats a period, so it must list just the demand's")
        rows = {period: row for row, period in enumerate(periods)}
        if missing := [period for period in self.demand.periods if period not in rows]:
            raise CaseError(f"{self.label}: the {table_name} table has no row for period {listed(missing)}")
        return values[[rows[period] for period in self.demand.periods]]

    @cached_property
    def available_mw(self) -> Floats:
        """NaN where the unit's own pmax holds."""
        if self.availability is None:
            return np.full(self.shape, np.nan)
        return self._by_period("availability", self.availability.periods, self.availability.upper_mw)

    @cached_property
    def must_take_mw(self) -> Floats:
        """NaN where the unit's own pmin holds."""
        if self.minimum is None:
            return np.full(self.shape, np.nan)
        return self._by_period("minimum", self.minimum.periods, self.minimum.values)

    @cached_property
    def fuel_price(self) -> Floats:
        """By period and unit."""
        if self.fuel_prices is None:
            return np.broadcast_to(self.units.fuel_price, self.shape)
        given = self._by_period("fuel_prices", self.fuel_prices.periods, self.fuel_prices.values)
        return np.where(np.isnan(given), self.units.fuel_price, given)

    @cached_property
    def available(self) -> Bools:
        return self.units.in_service & (self.available_mw != 0)

    @cached_property
    def must_run(self) -> Bools:
        """By period and unit, even with commitment."""
        always = self.units.must_run.copy()
        always[self.storage.unit] = always[self.unserved_units] = True
        if self.network and self.network.links:
            always[self.network.links.sender] = always[self.network.links.receiver] = True
        return self.available & (always | (self.must_take_mw > 0))

    @property
    def is_undecided(self) -> bool:
        """Which units run is still to be chosen. Until then, limits are those of a unit that runs."""
        return self.commit and self.on is None

    def committed(self, on: Bools) -> "System":
        return replace(self, on=on)

    @cached_property
    def running(self) -> Bools:
        return self.available if self.on is None else self.available & self.on

    @cached_property
    def switches(self) -> Switches | None:
        """None without a commitment."""
        return None if self.on is None else Switches.of(self.running, self.units, self.period_hours)

    @cached_property
    def switching_cost(self) -> Floats:
        """Of starts and stops, by period and unit."""
        return self.switches.cost(self.units, self.startups) if self.switches else np.zeros(self.shape)

    @cached_property
    def lower_mw(self) -> Floats:
        return np.where(self.running, np.fmax(self.units.pmin, self.must_take_mw), 0.0)

    @cached_property
    def upper_mw(self) -> Floats:
        return np.where(self.running, np.fmin(self.units.pmax, self.available_mw), 0.0)

    @property
    def lacks_capacity(self) -> bool:
        return bool((self.demand.demand_mw > self.upper_mw.sum(axis=1) + TOLERANCE_MW).any())

    @cached_property
    def switching_limit_mw(self) -> Floats:
        """The greatest output in the first period of a run, and in its last. An outage ends a run at any output."""
        limit_mw = np.full(self.shape, np.inf)
        if self.switches:
            limit_mw = np.where(self.switches.starts, self.units.startup_limit, limit_mw)
            chosen_stops = (self.switches.stops & self.available)[1:]
            limit_mw[:-1] = np.minimum(limit_mw[:-1], np.where(chosen_stops, self.units.shutdown_limit, np.inf))
        return limit_mw

    @cached_property
    def ramp_applies(self) -> Bools:
        """Ramps hold between periods in which a unit runs: not when it starts or stops."""
        ran_before = ~np.isnan(self.units.p_prev)
        if self.commit:
            ran_before &= ~(self.units.initial_h < 0)
        return self.running & np.vstack([ran_before, self.running[:-1]])

    def reserve_ceiling_mw(self, output_mw: Floats) -> Floats:
        """The output that each unit's headroom is measured up to."""
        if not self.reserve_within_ramps:
            return self.upper_mw
        by_ramp = np.where(self.ramp_applies, self.previous_mw(output_mw) + self.units.ramp_up, np.inf)
        return np.minimum(self.upper_mw, np.minimum(by_ramp, self.switching_limit_mw))

    def previous_mw(self, output_mw: Floats) -> Floats:
        return np.vstack([self.units.p_prev, output_mw[:-1]])

    def loss_mw(self, output_mw: Floats) -> Floats:
        return self.losses.loss_mw(output_mw) if self.losses else np.zeros(len(output_mw))

    def delivered_share(self, output_mw: Floats) -> Floats:
        return self.losses.delivered_share(output_mw) if self.losses else np.ones_like(output_mw)

    def fuel_cost(self, output_mw: Floats) -> Floats:
        """Each unit's cost over each period, with its variable O&M."""
        per_hour = self.fuel_price * self.curves.cost_and_row(output_mw)[0] + self.units.cost_om * output_mw
        return np.where(self.running, per_hour, 0.0) * self.period_hours

    def emitted(self, output_mw: Floats) -> Floats:
        per_hour = self.emission.per_hour(output_mw) if self.emission else 0.0
        return np.where(self.running, per_hour, 0.0) * self.period_hours

    def cost(self, output_mw: Floats) -> Floats:
        """The objective, by period and unit: fuel, and emission where it has a price."""
        fuel = self.fuel_cost(output_mw)
        return fuel + self.emission_price * self.emitted(output_mw) if self.emission_price else fuel

    def incremental_cost(self, output_mw: Floats) -> Floats:
        slope = self.fuel_price * self.curves.slope(output_mw) + self.units.cost_om
        if self.emission and self.emission_price:
            slope += self.emission_price * self.emission.slope(output_mw)
        return np.where(self.running, slope, np.nan)
