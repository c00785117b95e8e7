"""The outcome of a solve or a check. The public `Dispatch` wraps it."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from .audit import Audit, while_on
from .claims import CheckedFigure, VariantFit
from .given import Tolerance
from .money import NEGLIGIBLE_COST, money_unit
from .options import Options, Status
from .parts import TOLERANCE_MW, Bools, Floats, Ints, Kind
from .schedule import Schedule
from .system import System

PriceKind = Literal["marginal", "convex hull", "fixed commitment"]

# The parts of the cost beside fuel, emission, starts and unserved load, as a result names them.
SYSTEM_COSTS = ("reserve_cost", "market_cost", "transfer_cost", "water_cost", "penalty_cost", "boiler_cost")
# By their names in the JSON, with the words that a report's summary has for them.
COSTS_OF_NO_UNIT = {
    "unserved_cost": "unserved load",
    "reserve_cost": "reserve",
    "transfer_cost": "transfers",
    "water_cost": "water",
    "penalty_cost": "penalties",
    "boiler_cost": "boilers",
}

ROUNDING_GAP = 1e-11  # a smaller gap is floating-point noise
_PRICE_ROUNDING = 1e-7  # of the greatest marginal price; a smaller multiplier is the solver's rounding


@dataclass(frozen=True)
class SearchRun:
    cost: float
    violation_mw: float
    feasible: bool
    generations: int
    evaluations: int


@dataclass(frozen=True)
class SearchRecord:
    """CDMDE's own result, before any refinement."""

    runs: tuple[SearchRun, ...]
    population: int
    generations: int  # as planned; the time limit may cut a run short
    sampled: Ints  # the generations at which the next two are taken
    best_history: Floats  # of the best run; NaN until it is feasible
    mean_history: Floats
    seconds: float

    def statistics(self) -> dict[str, float | None]:
        """Over the runs that ended feasible."""
        return cost_statistics(np.array([run.cost for run in self.runs if run.feasible]))


def cost_statistics(costs: Floats) -> dict[str, float | None]:
    if not len(costs):
        return dict.fromkeys(("best", "mean", "worst", "std"))
    best, worst = float(costs.min()), float(costs.max())
    deviation = float(costs.std(ddof=1)) if len(costs) > 1 else 0.0
    return {"best": best, "mean": min(max(float(costs.mean()), best), worst), "worst": worst, "std": deviation}


@dataclass(frozen=True)
class Stage:
    name: str
    cost: float | None  # of the stage's own dispatch, if that passed the audit
    seconds: float


@dataclass(frozen=True)
class Prices:
    """Per MWh, by period. A network's are also by bus and by branch."""

    kind: PriceKind
    balance: Floats
    bus: Floats | None = None
    branch: Floats | None = None  # the multiplier of each flow's limit; negative where it holds a forward flow back
    # By period: the multipliers of the limits after outages, by the lost branch and the one that is limited.
    after_outage: list[dict[tuple[int, int], float]] | None = None
    emission_cap: float | None = None  # what one more unit of allowed emission would save
    # By a component's name, then by period and subject: what one more unit of its own adds to the cost. Missing ones
    # are 0, and NaN is where no more can be had.
    slopes: dict[str, Floats] = field(default_factory=dict)

    @property
    def least_binding(self) -> float:
        """The least shadow price of a limit that binds."""
        return _PRICE_ROUNDING * (float(np.nan_to_num(np.abs(self.balance)).max()) or 1.0)

    def select(self, periods: slice) -> "Prices":
        return replace(
            self,
            balance=self.balance[periods],
            bus=None if self.bus is None else self.bus[periods],
            branch=None if self.branch is None else self.branch[periods],
            after_outage=self.after_outage and self.after_outage[periods],
            slopes={name: slopes[periods] for name, slopes in self.slopes.items()},
        )

    def overwritten(self, periods: Ints, other: "Prices") -> "Prices":
        """In place, but for the cap's price."""
        for own, new in ((self.balance, other.balance), (self.bus, other.bus), (self.branch, other.branch)):
            if own is not None:
                own[periods] = new
        if self.after_outage is not None and other.after_outage is not None:
            for period, pairs in zip(periods.tolist(), other.after_outage, strict=True):
                self.after_outage[period] = pairs
        for name, slopes in other.slopes.items():
            self.slopes.setdefault(name, np.zeros((len(self.balance), slopes.shape[1])))[periods] = slopes
        return replace(self, emission_cap=other.emission_cap)


@dataclass(frozen=True)
class AcCheck:
    """The AC power flow at the final dispatch: by period, then by bus or branch."""

    loss_mw: Floats
    vm_pu: Floats
    va_degree: Floats
    out_of_range: Bools
    loading: Floats
    overloaded: Bools
    max_loading: Floats  # by branch


@dataclass(frozen=True)
class Solution:
    system: System
    options: Options
    audit: Audit | None = None
    lower_bound: float | None = None
    reason: str | None = None  # why there is no feasible dispatch
    proved_infeasible: bool = False
    short_mw: Floats | None = None  # of an infeasible schedule, by period: the demand that no unit can reach
    checked: bool = False  # the outputs were given, not found
    found_by: str | None = None
    stages: tuple[Stage, ...] = ()
    search: SearchRecord | None = None
    prices: Prices | None = None
    ac: AcCheck | None = None
    insecure_cost: float | None = None  # of a secure case: the least cost without N-1, if that was proved
    seconds: float = 0.0
    # Only a check has the rest.
    optimum: "Solution | None" = None  # the cheapest feasible dispatch that a solve finds
    tolerance: Tolerance | None = None
    passes_by_tolerance: bool = False  # the outputs break a rule, but some within the tolerance of them break none
    is_undecided: bool = False  # no such outputs, or no choice of what they leave open, was found or ruled out
    rounding: Tolerance | None = None  # of the outputs' digits, if no tolerance is given and they would pass with that
    claims: tuple[CheckedFigure, ...] = ()  # the figures that are printed with the outputs
    variants: tuple[VariantFit, ...] = ()  # of the data, that would explain its faults

    def with_bound(self, bound: float | None, prices: Prices | None = None) -> "Solution":
        """The one place where a bound meets a cost. One above it is lowered to it, or past the allowance withdrawn.

        `prices` are the optimum's, if this solution has none of its own.
        """
        best = self.audit
        if bound is None or best is None or not best.feasible or bound <= best.cost:
            return replace(self, lower_bound=bound)
        if bound - best.cost <= _allowance(self.system, best, prices or self.prices):
            return replace(self, lower_bound=best.cost)
        noted = self.system.noting("The lower bound disagreed with the audit, so none is given.")
        return replace(self, system=noted, lower_bound=None)

    @property
    def method(self) -> str:
        return "check" if self.checked else self.options.method

    @property
    def schedule(self) -> Schedule:
        assert self.audit
        return self.audit.schedule

    @property
    def on(self) -> Bools:
        """With no dispatch, the units that are available."""
        return self.schedule.on if self.audit else self.system.available

    @property
    def lower_mw(self) -> Floats:
        return while_on(self.system, self.on, self.system.lower_mw)

    @property
    def upper_mw(self) -> Floats:
        return while_on(self.system, self.on, self.system.upper_mw)

    @property
    def bus_prices(self) -> Floats:
        """Of a network: the cost of one more MW of load at each bus."""
        assert self.system.network
        if self.prices is None or self.prices.bus is None:
            return np.full((self.system.shape[0], len(self.system.network.buses)), np.nan)
        return self.prices.bus

    @property
    def price_at_units(self) -> Floats:
        """By period and unit: its bus's price, or with a B matrix the price over its penalty factor."""
        assert self.prices
        if self.system.network:
            return self.bus_prices[:, self.system.network.unit_bus]
        return self.prices.balance[:, None] * self.system.delivered_share(self.schedule.output_mw)

    @property
    def revenue(self) -> Floats:
        """By unit. NaN if it has an output in a period with no price."""
        output_mw = self.schedule.output_mw
        per_hour = np.where(output_mw != 0, self.price_at_units * output_mw, 0.0) + self.added_revenue
        return np.asarray(per_hour.sum(axis=0) * self.system.period_hours)

    @property
    def added_revenue(self) -> Floats:
        """Per hour, by period and unit: what is earned beside the power, as by heat."""
        return np.asarray(sum(component.added_revenue(self) for component in self.system.components))

    @property
    def cost(self) -> float | None:
        return self.audit.cost if self.audit else None

    @property
    def least_cost(self) -> float | None:
        return self.optimum.cost if self.optimum else None

    @property
    def best_known(self) -> "Solution | None":
        """What a check is measured against: the solve's dispatch, or the given one if that is feasible and cheaper."""
        if self.audit is None or self.least_cost is None:
            return None
        return self if self.audit.feasible and self.audit.cost < self.least_cost else self.optimum

    @property
    def excess_cost(self) -> float | None:
        """It is negative only for outputs that break a rule."""
        best = self.best_known
        return self.audit.cost - best.audit.cost if self.audit and best and best.audit else None

    @property
    def fuel_cost(self) -> float | None:
        return self._running_cost(self._fuelled_units)

    @property
    def fuel_cost_by_period(self) -> Floats:
        return np.asarray(self.system.fuel_cost(self.schedule).take(self._fuelled_units, axis=1).sum(axis=1))

    @property
    def _fuelled_units(self) -> Ints:
        units = self.system.real_units
        return np.asarray(units[self.system.units.kind[units] != Kind.MARKET])

    @property
    def system_costs(self) -> dict[str, Floats]:
        """By period: those of `SYSTEM_COSTS` that the case can have. There are none without a dispatch."""
        if self.audit is None:
            return {}
        parts = self.system.other_costs(self.schedule)
        for name, kind in (
            ("market_cost", Kind.MARKET),
            ("transfer_cost", Kind.TIE_END),
            ("penalty_cost", Kind.SURPLUS),
        ):
            if len(units := self.system.units.of_kind(kind)):
                parts[name] = parts.get(name, 0.0) + self.system.fuel_cost(self.schedule)[:, units].sum(axis=1)
        return {name: parts[name] for name in SYSTEM_COSTS if name in parts}

    def slopes(self, name: str, subject_count: int) -> Floats:
        """One component's `Prices.slopes`; NaN where there are no prices."""
        shape = self.system.shape[0], subject_count
        return self.prices.slopes.get(name, np.zeros(shape)) if self.prices else np.full(shape, np.nan)

    @property
    def unserved_cost(self) -> float | None:
        return self._running_cost(self.system.unserved_units)

    def _running_cost(self, units: Ints) -> float | None:
        return float(self.system.fuel_cost(self.schedule).take(units, axis=1).sum()) if self.audit else None

    @property
    def emission(self) -> float | None:
        return float(self.system.emitted(self.schedule).sum()) if self.audit and self.system.emission else None

    @property
    def emission_cost(self) -> float | None:
        price = self.system.emission_price
        return price * emission if price and (emission := self.emission) is not None else None

    @property
    def gap(self) -> float | None:
        """None also where the cost is zero and the bound is not: no share of nothing describes that."""
        if self.audit is None or not self.audit.feasible or self.lower_bound is None:
            return None
        cost = self.audit.cost
        negligible = NEGLIGIBLE_COST * money_unit(self.system) * self.system.period_hours
        if abs(cost) < negligible:
            return 0.0 if cost - self.lower_bound < negligible else None
        return max(cost - self.lower_bound, 0.0) / abs(cost)

    @property
    def status(self) -> Status:
        if self.audit and self.audit.feasible:
            gap = self.gap
            return "optimal" if gap is not None and gap <= max(self.options.gap, ROUNDING_GAP) else "feasible"
        if self.passes_by_tolerance:
            return "feasible"
        return "infeasible" if self.proved_infeasible or (self.checked and not self.is_undecided) else "unknown"


def _allowance(system: System, best: Audit, prices: Prices | None) -> float:
    """By how much a true bound can lie above this schedule's cost.

    A bound is for schedules that meet the constraints exactly. Mending this one would move each output by about its
    violation, at the unit's own incremental cost. A unit that makes something may also be off by the tolerance.
    """
    move_mw = np.where(np.abs(best.output_mw) > TOLERANCE_MW, TOLERANCE_MW, best.violation_mw)
    worth = system.period_hours * np.nansum(move_mw * np.abs(system.incremental_cost(best.schedule)))
    if prices and prices.emission_cap:
        worth += prices.emission_cap * best.violation_mw * system.emission_per_mw
    return float(worth + ROUNDING_GAP * abs(best.cost))
