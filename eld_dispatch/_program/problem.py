"""A case as the solvers and the components see it: some of its periods, and what each unit can do in them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._model import Audit, Bools, Floats, Ints, Kind, System, before, listed
from .._model.solution import PriceKind, Prices
from .fleet import Fleet

# An eased problem may use this much of the audit's 1e-6 MW. The rest is left for the QP solver's own error.
EASED_MW = 0.95e-6
_MOST_TIMES_THE_LOAD = 1e5
_MOST_VARIABLES = 800_000

Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False)
class Problem:
    """Arrays go by period held here, then by unit. For a dispatch, the units that can run are those that must."""

    system: System
    periods: Ints  # the positions in the system of the periods held here
    money_unit: float  # in the case's currency
    fleet: Fleet  # where a unit may be off, its limits take in 0
    must_run: Bools
    was_on: Floats  # by unit, before the first period: 1, 0, or NaN where that is free
    ceiling_mw: Floats  # the upper limit, less what the components narrow it by; zones do not lower it
    is_convex: bool  # of the costs. Losses can still make the problem non-convex
    has_cut_limits: bool = False  # huge ones, to what the balance calls for
    open_fleet: Fleet | None = None  # while the commitment is open: the limits of a unit that runs
    components: tuple[Any, ...] = ()  # only those that can bind
    allowance_mw: float = 0.0  # by which the balance and each requirement may be missed
    adder: Floats | None = None  # an extra cost per MW, for constraints that were left out
    chosen_mw: Floats | None = None  # outputs whose choices, such as a store's direction, are kept: not for a bound
    cut_from: "Problem | None" = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.fleet.shape

    @property
    def whole(self) -> "Problem":
        """That of all the case's periods."""
        return self.cut_from or self

    @property
    def is_committing(self) -> bool:
        return self.open_fleet is not None

    @property
    def when_on(self) -> Fleet:
        return self.open_fleet or self.fleet

    @property
    def can_run(self) -> Bools:
        return self.fleet.running

    @property
    def open_cells(self) -> int:
        """How many of the units' states, over all periods, are still to be chosen."""
        return int((self.can_run & ~self.must_run).sum())

    @cached_property
    def may_start(self) -> Bools:
        """Exactly the starts, unless the commitment is open. The same holds for the stops."""
        if self.cut_from:
            return self.cut_from.may_start[self.periods]
        return np.asarray(self.can_run & before(~self.must_run, self.was_on == 0))

    @cached_property
    def may_stop(self) -> Bools:
        if self.cut_from:
            return self.cut_from.may_stop[self.periods]
        return np.asarray(~self.must_run & before(self.can_run, self.was_on == 1))

    @property
    def follows(self) -> Bools:
        """By period: whether the one before it is held here too."""
        return np.append(False, np.diff(self.periods) == 1)

    @property
    def fits_one_program(self) -> bool:
        """Within about 1.5 GB. A store has three variables besides its output, and a unit one for each claim."""
        stores = np.count_nonzero(self.system.units.kind == Kind.STORE)
        claims = sum(side is not None for component in self.components for _, side in component.decisions)
        return bool(self.shape[0] * (self.shape[1] * (1 + claims) + 3 * stores) <= _MOST_VARIABLES)

    @cached_property
    def is_out_of_scale(self) -> bool:
        """Some limit is so far above the load that a solver's word on a bound, or on infeasibility, is worthless."""
        if self.cut_from:
            return self.cut_from.is_out_of_scale
        size_mw = np.abs([self.fleet.low, self.fleet.high])
        load_mw = np.abs(self.fleet.demand).max()
        return bool(load_mw > 0 and size_mw.max(where=np.isfinite(size_mw), initial=0) > _MOST_TIMES_THE_LOAD * load_mw)

    @property
    def money_per_period(self) -> float:
        """What one of the solvers' money per hour comes to, in the case's."""
        return self.money_unit * self.system.period_hours

    @property
    def spans_schedule(self) -> bool:
        return any(component.span == "schedule" for component in self.components)

    @property
    def has_choices(self) -> bool:
        """Whether some component has exclusive pairs, which an LP or a QP may evade."""
        return any(component.has_choices(self) for component in self.components)

    @cached_property
    def has_curved_rows(self) -> bool:
        return any(component.has_curved_rows(self) for component in self.components)

    @cached_property
    def tied_to_previous(self) -> Bools:
        """By period: whether some constraint holds both it and the one before."""
        tied = np.zeros(len(self.periods), bool)
        for component in self.components:
            tied |= component.ties_to_previous(self)
        return tied

    @cached_property
    def untied_blocks(self) -> list[Ints]:
        """The periods, in runs that no constraint ties to one another."""
        return np.split(np.arange(len(self.periods)), np.flatnonzero(~self.tied_to_previous)[1:])

    def derived(self, derive: Callable[["Problem"], Derived]) -> Derived:
        """What a component works out from this problem, only once."""
        if derive not in self._derived:
            self._derived[derive] = derive(self)
        found: Derived = self._derived[derive]
        return found

    @cached_property
    def _derived(self) -> dict[Any, Any]:
        return {}

    def select(self, periods: Ints) -> "Problem":
        """These periods, without what ties them to any others: a relaxation."""
        assert self.adder is None
        if len(periods) == len(self.periods):
            return self
        return replace(
            self,
            periods=self.periods[periods],
            fleet=self.fleet.select(periods),
            open_fleet=self.open_fleet and self.open_fleet.select(periods),
            must_run=self.must_run[periods],
            ceiling_mw=self.ceiling_mw[periods],
            components=tuple(own for own in self.components if own.span != "schedule" or own.holds_in_part),
            chosen_mw=None if self.chosen_mw is None else self.chosen_mw[periods],
            cut_from=self.whole,
        )

    def without(self, *kinds: type) -> "Problem":
        """A relaxation, or what is left for a method that covers these components itself."""
        return replace(self, components=tuple(own for own in self.components if not isinstance(own, kinds)))

    def committing(self, must_run: Bools, can_run: Bools) -> "Problem":
        """With the commitment open, but for these cells and those that were fixed before."""
        must_run, can_run, fleet = self.must_run | must_run, self.can_run & can_run, self.when_on
        low, high = np.where(can_run, fleet.low, 0.0), np.where(can_run, fleet.high, 0.0)
        when_on = fleet._replace(low=low, high=high, running=can_run)
        low, high = np.where(must_run, low, np.minimum(low, 0)), np.where(must_run, high, np.maximum(high, 0))
        return replace(self, fleet=when_on._replace(low=low, high=high), open_fleet=when_on, must_run=must_run)

    def choosing_as(self, output_mw: Floats) -> "Problem":
        return replace(self.choosing_near(output_mw), chosen_mw=output_mw)

    def choosing_near(self, output_mw: Floats) -> "Problem":
        """Without the choices that no small move from these outputs would make: not for a bound."""
        return replace(self, components=tuple(own.choosing_near(self, output_mw) for own in self.components))

    def steady_outputs(self) -> Floats:
        """For stores and units of limited energy: outputs that keep their limits, with no regard for prices."""
        output_mw = np.zeros(self.shape)
        for component in self.components:
            output_mw[:, component.scheduled_units(self)] = component.steady_outputs(self)
        return output_mw

    def holding_scheduled(self, output_mw: Floats) -> "Problem":
        """With stores and units of limited energy held at these outputs, which meet their limits: not for a bound."""
        low, high = self.fleet.low.copy(), self.fleet.high.copy()
        for component in self.components:
            held = component.scheduled_units(self)
            low[:, held] = high[:, held] = np.clip(output_mw[:, held], low[:, held], high[:, held])
        others = tuple(own for own in self.components if not len(own.scheduled_units(self)))
        return replace(self, fleet=self.fleet._replace(low=low, high=high), components=others)

    def eased(self) -> "Problem":
        """For a case that can be met only within the audit's tolerance."""
        return replace(self, allowance_mw=EASED_MW)

    def binding_periods(self, checked: Audit) -> Bools:
        """Where a component's constraint is broken, or at its limit, which may change the price of the next MW."""
        binding = np.full(len(self.periods), any(component.has_charges for component in self.components))
        for group in checked.constraints:
            if any(group.component is own for own in self.components):
                binding |= (group.at_limit | (group.violation_mw > 0)).any(axis=1)
        return binding

    def bus_share(self) -> Floats:
        """By period and bus of a network: how much of one MW injected there reaches its slack."""
        network = self.system.network
        assert network
        if network.bus_share is None:
            return np.ones((len(self.periods), len(network.buses)))
        return network.bus_share[self.periods]

    def prices_from_balance(self, kind: PriceKind, balance: Floats) -> Prices:
        """As they are where no component binds."""
        network = self.system.network
        if network is None:
            return Prices(kind, balance)
        no_congestion = np.zeros((len(balance), len(network.branches)))
        no_pairs: list[dict[tuple[int, int], float]] | None = [{} for _ in balance] if network.outages else None
        return Prices(kind, balance, balance[:, None] * self.bus_share(), no_congestion, no_pairs)

    def when(self, period: int) -> str:
        """For messages: " in period 7", or nothing where the case has only one; then any events of that time."""
        system, position = self.system, int(self.periods[period])
        words = f" in period {system.demand.periods[position]}" if system.shape[0] > 1 else ""
        events = [event for component in system.components for event in component.circumstances(system, position)]
        return f"{words} (events: {listed(events)})" if events else words
