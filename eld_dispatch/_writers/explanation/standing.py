"""How one unit stands in one period of a solution: its limits, its costs and its price."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..._components import Switching, commits
from ..._components.network.results import price_parts, shadow_prices
from ..._components.network.security import outage_table
from ..._model import Floats, Kind, Schedule, Solution, System, listed, mw
from ..._model.audit import NEAR_MW
from ..wording import brief, currency

UP, DOWN = 1, -1
NUDGE_MW = 10 * NEAR_MW  # to be clearly on one side of a corner of the curve

_SAME_PRICE = 1e-3  # of the price; an output that is optimal within the gap may miss it by this much
_MONEY_DECIMALS = 8  # the rest is the solver's rounding
_CURVE_STEPS = 100
_MOST_VALVE_POINTS = 100
_MOST_NAMED = 3


def power(value_mw: float) -> str:
    return mw(round(float(value_mw), 3))


@dataclass(frozen=True)
class UnitStanding:
    solution: Solution
    period: int
    unit: int

    @property
    def system(self) -> System:
        return self.solution.system

    @property
    def cell(self) -> tuple[int, int]:
        return self.period, self.unit

    @property
    def name(self) -> str:
        return self.system.units.names[self.unit]

    @property
    def when(self) -> str:
        return f" in period {self.system.demand.periods[self.period]}" if self.system.shape[0] > 1 else ""

    @property
    def is_store(self) -> bool:
        return bool(self.system.units.kind[self.unit] == Kind.STORE)

    @property
    def is_off(self) -> bool:
        """Wind and sun have no start, so at 0 MW they are only curtailed."""
        if not self.system.available[self.cell]:
            return True
        return not (self.solution.on[self.cell] or Switching.of(self.system).needs_no_start(self.system)[self.unit])

    @property
    def may_stop(self) -> bool:
        """The commitment is open, and nothing in the case holds it on in this period."""
        return commits(self.system) and not Switching.of(self.system).must_run_in(self.system)[self.cell]

    @property
    def output_mw(self) -> float:
        return float(self.solution.schedule.output_mw[self.cell])

    def limit_mw(self, side: int) -> float:
        """While it runs."""
        return float((self.system.upper_mw if side == UP else self.system.lower_mw)[self.cell])

    def has_limit(self, side: int) -> bool:
        """And not just a placeholder."""
        own_mw = (self.system.units.pmax if side == UP else self.system.units.pmin)[self.unit]
        return not (self.system.unlimited[int(side == UP), self.unit] and self.limit_mw(side) == own_mw)

    def is_at_limit(self, side: int) -> bool:
        return self.has_limit(side) and abs(self.output_mw - self.limit_mw(side)) <= NEAR_MW

    def binds(self, kind: str, later: int = 0, subject: int | None = None) -> bool:
        """Whether the audit finds this constraint at its limit: by default the unit's own, in this period."""
        assert self.solution.audit
        period, subject = self.period + later, self.unit if subject is None else subject
        groups = [group for group in self.solution.audit.constraints if group.kind == kind]
        return period < self.system.shape[0] and any(group.at_limit[period, subject] for group in groups)

    # Prices.

    @cached_property
    def prices(self) -> Floats:
        """By period, where the unit stands. NaN where there is none."""
        if self.solution.prices is None:
            return np.full(self.system.shape[0], np.nan)
        return np.asarray(self.solution.price_at_units[:, self.unit])

    @property
    def price(self) -> float:
        return float(self.prices[self.period])

    @property
    def tolerance(self) -> float:
        """Within this a cost equals the price."""
        assert self.solution.prices
        return _SAME_PRICE * abs(self.price) + self.solution.prices.least_binding

    def money(self, amount: float) -> str:
        return f"{brief(round(float(amount), _MONEY_DECIMALS))} {currency(self.system)}"

    def rate(self, per_mwh: float) -> str:
        return f"{self.money(per_mwh)}/MWh"

    @property
    def the_price(self) -> str:
        assert self.solution.prices
        kind = "convex-hull price" if self.solution.prices.kind == "convex hull" else "price"
        where = " at its bus" if self.system.network else " after its losses" if self.system.losses else ""
        return f"the {kind} of {self.rate(self.price)}{where}"

    def congestion(self, cost_per_mwh: float, side: int) -> str:
        """For the end of a sentence, if the unit would move to this side at the price of some other bus."""
        network = self.system.network
        if network is None:
            return ""
        prices, bus = self.solution.bus_prices[self.period], network.unit_bus[self.unit]
        parts = price_parts(self.solution)["congestion_price"][self.period]
        moved_by = side * (parts - parts[bus])
        other = int(np.argmax(np.where(np.isfinite(moved_by), moved_by, -np.inf)))
        would_move = side * (self.price + side * moved_by[other] - cost_per_mwh) > self.tolerance
        if not (moved_by[other] > self.tolerance and would_move and (branches := self._binding_branches())):
            return ""
        names = listed(branches, _MOST_NAMED)
        limited = f"branch {names} is at its limit" if len(branches) == 1 else f"branches {names} are at their limits"
        return f"; {limited}, and the price at bus {network.buses[other]} is {self.rate(prices[other])}"

    def _binding_branches(self) -> list[str]:
        assert self.system.network and self.solution.prices
        binding = np.flatnonzero(shadow_prices(self.solution)[self.period])
        names = [self.system.network.branch_names[branch] for branch in binding]
        pairs = outage_table(self.solution)
        for row in np.flatnonzero(pairs["shadow_price"] > self.solution.prices.least_binding):
            if pairs["period"][row] == self.system.demand.periods[self.period]:
                names.append(f"{pairs['branch'][row]} (after the outage of {pairs['outage'][row]})")
        return names

    # Costs.

    def _running_at(self, output_mw: float) -> Schedule:
        schedule = self.solution.schedule
        outputs, on = schedule.output_mw.copy(), schedule.on.copy()
        outputs[:, self.unit], on[:, self.unit] = output_mw, True
        return replace(schedule, output_mw=outputs, on=on)

    def costs_at(self, output_mw: float) -> Floats:
        """Of running through each period."""
        return np.asarray(self.system.running_cost(self._running_at(output_mw))[:, self.unit])

    def slope(self, side: int) -> float:
        """What its next MW costs, or its last."""
        if self.is_at_limit(side):
            side = -side
        return float(self.system.incremental_cost(self._running_at(self.output_mw + side * NUDGE_MW))[self.cell])

    def is_in_no_range(self, output_mw: float) -> bool:
        """It lies in a prohibited zone, or between two fuels."""
        zones, outputs = self.system.zones, np.full((1, self.system.shape[1]), output_mw)
        in_zone = (zones.unit == self.unit) & (zones.low < output_mw) & (output_mw < zones.high)
        return bool(in_zone.any() or self.system.curves.uncovered_mw(outputs)[0, self.unit] > NEAR_MW)

    @cached_property
    def curve(self) -> tuple[Floats, Floats]:
        """Outputs, and the cost by output and period. That is infinite where the output is not allowed."""
        curves, zones = self.system.curves, self.system.zones
        lower_mw, upper_mw = self.system.lower_mw[:, self.unit], self.system.upper_mw[:, self.unit]
        points: list[ArrayLike] = [
            np.linspace(self.system.units.pmin[self.unit], self.system.units.pmax[self.unit], _CURVE_STEPS + 1),
            [self.limit_mw(DOWN), self.limit_mw(UP)],
            zones.low[zones.unit == self.unit],
            zones.high[zones.unit == self.unit],
        ]
        for row in np.flatnonzero(curves.unit == self.unit):
            points.append([curves.pmin[row], curves.pmax[row]])
            if curves.valve_amp[row] and curves.valve_freq[row]:
                points.append(curves.pmin[row] + np.arange(_MOST_VALVE_POINTS) * np.pi / abs(curves.valve_freq[row]))
        outputs = np.array([own for own in np.unique(np.concatenate(points)) if not self.is_in_no_range(own)])
        is_allowed = (lower_mw <= outputs[:, None]) & (outputs[:, None] <= upper_mw)
        costs = np.array([self.costs_at(own) for own in outputs]).reshape(is_allowed.shape)
        return outputs, np.where(is_allowed, costs, np.inf)
