"""A case as the solvers see it: a fleet, and the constraints that couple its outputs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._model.audit import Audit
from .._model.money import money_unit
from .._model.parts import Bools, Floats, Ints
from .._model.solution import PriceKind, Prices
from .._model.system import System
from .arcs import convex_units
from .fleet import Fleet, make_fleet
from .formulation import COUPLINGS
from .formulation.coupling import Coupling
from .search_limits import SearchLimits, no_limits

# An eased problem may use this much of the audit's 1e-6 MW. The rest is left for the QP solver's own error.
EASED_MW = 0.95e-6
_BINDING_MW = 1e-5  # a constraint this near its limit counts as binding: ten times the audit's tolerance


@dataclass(frozen=True, eq=False)
class Problem:
    system: System
    periods: Ints  # the positions in the system of the periods held here
    money_unit: float  # in the case's currency
    fleet: Fleet
    couplings: tuple[Coupling, ...]  # only those that can bind
    allowance_mw: float = 0.0  # by which the balance and each coupling constraint may be missed
    adder: Floats | None = None  # an extra cost per MW by period and unit, for constraints that were left out
    chosen_mw: Floats | None = None  # outputs whose choices, such as a store's direction, are kept: not for a bound

    @cached_property
    def is_convex(self) -> bool:
        """Of the costs. Losses can still make the problem non-convex."""
        return bool(convex_units(self.fleet).all())

    @property
    def has_choices(self) -> bool:
        return any(coupling.has_choices(self.fleet) for coupling in self.couplings)

    @property
    def spans_schedule(self) -> bool:
        return any(coupling.spans_schedule for coupling in self.couplings)

    @cached_property
    def tied_to_previous(self) -> Bools:
        """By period: whether some constraint holds both it and the one before."""
        tied = np.zeros(len(self.periods), bool)
        for coupling in self.couplings:
            tied |= coupling.ties_to_previous(self.fleet)
        return tied

    @cached_property
    def untied_blocks(self) -> list[Ints]:
        """The periods, in runs that no constraint ties to one another."""
        return np.split(np.arange(len(self.periods)), np.flatnonzero(~self.tied_to_previous)[1:])

    def select(self, periods: Ints) -> "Problem":
        """These periods, without what ties them to any others: a relaxation."""
        assert self.adder is None
        couplings = tuple(coupling.select(periods) for coupling in self.couplings)
        chosen_mw = None if self.chosen_mw is None else self.chosen_mw[periods]
        fleet = self.fleet.select(periods)
        return replace(self, periods=self.periods[periods], fleet=fleet, couplings=couplings, chosen_mw=chosen_mw)

    def choosing_as(self, output_mw: Floats) -> "Problem":
        return replace(self, chosen_mw=output_mw)

    def holding_scheduled(self, output_mw: Floats) -> "Problem":
        """With stores and units of limited energy held at these outputs, which meet their limits: not for a bound."""
        low, high = self.fleet.low.copy(), self.fleet.high.copy()
        for coupling in self.couplings:
            held = coupling.scheduled_units()
            low[:, held] = high[:, held] = np.clip(output_mw, low, high)[:, held]
        others = tuple(coupling for coupling in self.couplings if not len(coupling.scheduled_units()))
        return replace(self, fleet=self.fleet._replace(low=low, high=high), couplings=others)

    def eased(self) -> "Problem":
        """For a case that can be met only within the audit's tolerance."""
        return replace(self, allowance_mw=EASED_MW)

    def search_limits(self) -> SearchLimits:
        limits = no_limits(self.fleet)
        for coupling in self.couplings:
            limits = coupling.limit_search(limits)
        return limits

    def binding_periods(self, checked: Audit) -> Bools:
        """Where a coupling constraint is broken, or at its limit, which may change the price of the next MW."""
        binding = np.zeros(len(self.periods), bool)
        kinds = {kind for coupling in self.couplings for kind in coupling.audited_as}
        for group in checked.constraints:
            if group.kind in kinds:
                at_limit = np.abs(group.value_mw - group.limit_mw) <= _BINDING_MW
                binding |= (at_limit | (group.violation_mw > 0)).any(axis=1)
        return binding

    def bus_share(self) -> Floats:
        """By period and bus of a network: how much of one MW injected there reaches its slack."""
        network = self.system.network
        assert network
        if network.bus_share is None:
            return np.ones((len(self.periods), len(network.buses)))
        return network.bus_share[self.periods]

    def prices_from_balance(self, kind: PriceKind, balance: Floats) -> Prices:
        """As they are where no coupling constraint binds."""
        network = self.system.network
        if network is None:
            return Prices(kind, balance)
        no_congestion = np.zeros((len(balance), len(network.branches)))
        no_pairs: list[dict[tuple[int, int], float]] | None = [{} for _ in balance] if network.outages else None
        return Prices(kind, balance, balance[:, None] * self.bus_share(), no_congestion, no_pairs)

    def when(self, period: int) -> str:
        """For messages: " in period 7", or nothing where the case has only one."""
        labels = self.system.demand.periods
        return f" in period {labels[self.periods[period]]}" if len(labels) > 1 else ""


def make_problem(system: System) -> Problem:
    unit = money_unit(system)
    fleet = make_fleet(system, unit)
    couplings = (family.of(system, fleet) for family in COUPLINGS)
    return Problem(system, np.arange(system.shape[0]), unit, fleet, tuple(filter(None, couplings)))
