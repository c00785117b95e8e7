"""What it is worth, in one period of real time, to keep to the plan's levels and outputs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ..._components import Component, EmissionCap, EnergyLimits, Limits, Ramps, Storage, UnservedLoad
from ..._components.limits.data import IN_EACH_PERIOD
from ..._components.storage.results import water_values
from ..._model import Bools, Constraints, Floats, Ints, Schedule, Solution, System
from ..._model.audit import NEAR_MW
from ..._model.money import TYPICAL_PRICE, money_unit
from ..._program import Linear, Model, Problem

_MARGIN = 0.1  # of a price: real time leaves the plan only for a gain of this much
_LEAST_MARGIN = 1e-3  # of a typical price, so that a tie goes to the plan
_SPARE_MW = 1.0  # on the most that a target can be missed by, so that an interior-point method has room
_BELOW_UNSERVED = 0.9  # no store is kept full while load is shed


@dataclass(frozen=True)
class Target:
    """A planned range, with the price of each MWh below it and above it. Arrays go by subject."""

    least: Floats
    most: Floats
    price_below: Floats
    price_above: Floats  # negative where more is worth something

    def cost(self, value: Floats) -> float:
        below, above = np.maximum(self.least - value, 0), np.maximum(value - self.most, 0)
        return float(below @ self.price_below + above @ self.price_above)


@dataclass(frozen=True, eq=False)
class Steering(Component):
    """For a case of one period. Its costs steer the dispatch, and are no part of the run's."""

    name = "steering"
    span = "period"
    follows_claims = True  # so that it comes after the stores' levels
    has_charges = True

    cap_mw: Floats  # by injection, from which it can still come down in time for its stop
    level: Target  # by store, in MWh
    units: Ints  # those whose output matters to later periods
    output: Target  # by those, in MW

    def narrow(self, system: System, on: Bools | None, low_mw: Floats, high_mw: Floats) -> None:
        np.minimum(high_mw, np.maximum(self.cap_mw, low_mw), out=high_mw)

    def can_bind(self, problem: Problem) -> bool:
        return len(self.units) + len(self.level.least) > 0

    def formulate(self, model: Model) -> None:
        if "level" in model.own:
            self._add_target(model, "level", model.own["level"], self.level, model.system.period_hours)
        if len(self.units):
            self._add_target(model, "output", model.output[:, self.units], self.output, 1.0)

    def _add_target(self, model: Model, name: str, variables: Linear, target: Target, per_variable: float) -> None:
        column, least, most = variables.expression().column, target.least / per_variable, target.most / per_variable
        most_below, most_above = least - model.program.low[column], model.program.high[column] - most
        below = model.decide(f"{name} below plan", 0.0, np.maximum(most_below, 0)[None] + _SPARE_MW)
        above = model.decide(f"{name} above plan", 0.0, np.maximum(most_above, 0)[None] + _SPARE_MW)
        model.define(f"planned {name}", variables + below - above, least, most)
        model.charge(target.price_below * below + target.price_above * above)

    def least_charge(self, system: System) -> float:
        return float(np.minimum(self.level.price_above, 0) @ Storage.of(system).energy_max_mwh)

    def check(self, system: System, schedule: Schedule) -> Iterable[Constraints]:
        return ()

    def other_costs(self, system: System, schedule: Schedule) -> Mapping[str, Floats]:
        for_outputs = self.output.cost(schedule.output_mw[0, self.units]) * system.period_hours
        for_levels = self.level.cost(Storage.of(system).level_mwh(system, schedule)[0])
        return {"penalty_cost": np.array([for_outputs + for_levels])}


class PlannedValues:
    """From a step's plan. Arrays go by its periods, and by its real units or its stores."""

    def __init__(self, plan: Solution, actual: System, per_plan_period: int, first: int) -> None:
        """`actual` is the whole run, in which the plan has this first period."""
        system, stores = plan.system, Storage.of(plan.system)
        self._plan, self._stores, self._per_plan_period = plan, stores, per_plan_period
        typical = TYPICAL_PRICE * money_unit(system)
        self._least_margin = _LEAST_MARGIN * typical
        self._price = np.nan_to_num(plan.price_at_units, nan=typical) if plan.prices else np.full(system.shape, typical)
        self._water_value = water_values(plan, stores)
        self._worth_of_holding_back, river = self._water_value.copy(), stores.cascade(system)
        self._worth_of_holding_back[:, river.upper] -= river.factor * self._water_value[:, river.lower].max(axis=0)
        self._level_mwh = np.vstack([stores.start_mwh(system, plan.schedule), stores.level_mwh(system, plan.schedule)])
        self._least_level_mwh = _least_levels_mwh(plan, actual, per_plan_period, first)
        self._is_limited = _is_limited(system)
        self._loss, self._forgone = self._opportunity_costs()
        self._least_mw, self._most_mw = _within_reach_of_plan(plan)

    def steered(self, window: System, period: int, cap_mw: Floats) -> System:
        """The window of this period of real time. The steering takes the place of its water values."""
        plan_period, part = divmod(period, self._per_plan_period)
        share_done = (part + 1) / self._per_plan_period
        steering = Steering(cap_mw, self._level(plan_period, share_done), *self._output(plan_period, share_done))
        no_value, least_mwh = 0 * self._stores.water_value, self._least_level_mwh[period]
        return Storage.changed(window, water_value=no_value, energy_end_mwh=least_mwh).having(steering)

    def _level(self, period: int, share_done: float) -> Target:
        """A store falls behind its plan only for a price above all planned ones, and gets ahead only for one below."""
        stores, price = self._stores, self._price[:, self._stores.unit]
        planned_mwh = self._level_mwh[period] + share_done * (self._level_mwh[period + 1] - self._level_mwh[period])
        most_worth = price[period:].max(axis=0, initial=0.0) / stores.charge_efficiency
        most_worth = np.fmax(most_worth, self._water_value[period])
        least_worth = (price.min(axis=0) - stores.cost_om) * stores.discharge_efficiency
        least_worth = np.fmin(least_worth, self._worth_of_holding_back[period])
        unserved_price = UnservedLoad.of(self._plan.system).unserved_price or np.inf
        highest = np.maximum(_BELOW_UNSERVED * unserved_price * stores.discharge_efficiency, stores.water_value)
        below = np.minimum(self._raised(most_worth), highest)
        return Target(
            planned_mwh, planned_mwh, below, np.maximum(self._raised(-least_worth), self._least_margin - below)
        )

    def _output(self, period: int, share_done: float) -> tuple[Ints, Target]:
        """A unit that a long limit counts keeps to its planned output. Any other stays in reach of its later ones."""
        plan, ramps = self._plan, Ramps.of(self._plan.system)
        least_mw, most_mw = self._least_mw[period], self._most_mw[period]
        if share_done < 1:
            least_mw, most_mw = (
                least_mw - (1 - share_done) * ramps.ramp_up,
                most_mw + (1 - share_done) * ramps.ramp_down,
            )
        pmin, pmax, planned_mw = plan.system.units.pmin, plan.system.units.pmax, plan.schedule.output_mw[period]
        units = np.flatnonzero(self._is_limited | (least_mw > pmin) | (most_mw < pmax))
        least_mw = np.where(self._is_limited, planned_mw, least_mw)
        most_mw = np.where(self._is_limited, planned_mw, most_mw)
        return units, Target(least_mw[units], most_mw[units], self._loss[period, units], self._forgone[period, units])

    def _raised(self, price: Floats) -> Floats:
        return price + _MARGIN * np.abs(price) + self._least_margin

    def _opportunity_costs(self) -> tuple[Floats, Floats]:
        """The loss at which the plan runs a unit above its minimum, and the profit that it forgoes.

        Under a long limit they are the greatest of all periods.
        """
        plan, output_mw = self._plan, self._plan.schedule.output_mw
        profit = np.nan_to_num(self._price - plan.system.incremental_cost(plan.schedule))
        loss = np.where(output_mw > plan.lower_mw + NEAR_MW, np.maximum(-profit, 0), 0.0)
        forgone = np.where(output_mw < plan.upper_mw - NEAR_MW, np.maximum(profit, 0), 0.0)
        loss, forgone = (np.where(self._is_limited, own.max(axis=0), own) for own in (loss, forgone))
        return self._raised(loss), self._raised(forgone)


def _is_limited(system: System) -> Bools:
    """By injection: whether a limit on several periods counts it."""
    limits = Limits.of(system)
    is_limited = np.isfinite(EnergyLimits.of(system).energy_max_mwh) | (EmissionCap.of(system).mass is not None)
    for row in np.flatnonzero(~limits.has_measure(*IN_EACH_PERIOD)).tolist():
        is_limited[limits.units(system, row)] = True
    return is_limited & np.isin(np.arange(len(is_limited)), system.real_units)


def _within_reach_of_plan(plan: Solution) -> tuple[Floats, Floats]:
    """The least and the greatest output from which each unit can ramp to its next planned one."""
    ramps, next_mw = Ramps.of(plan.system), np.roll(plan.schedule.output_mw, -1, axis=0)
    goes_on = plan.on & np.roll(plan.on, -1, axis=0)
    goes_on[-1] = False
    return np.where(goes_on, next_mw - ramps.ramp_up, -np.inf), np.where(goes_on, next_mw + ramps.ramp_down, np.inf)


def _least_levels_mwh(plan: Solution, actual: System, per_plan_period: int, first: int) -> Floats:
    """By period of real time: from which each store can still reach its end level, once the plan has that in sight.

    It counts on the plan's inflow and arrivals, and on its own pumps.
    """
    system, stores = plan.system, Storage.of(actual)
    least_mwh = np.tile(stores.energy_min_mwh, (system.shape[0] * per_plan_period, 1))
    last = actual.closing_period - first * per_plan_period
    if last >= len(least_mwh) or not len(stores.unit):
        return least_mwh
    planned = Storage.of(system)
    gain_mw = planned.inflow_mw(system) + planned.arriving_mw(system, planned.released_mw(plan.schedule))
    gain_mw -= system.lower_mw[:, stores.unit] * stores.charge_efficiency
    kept = np.maximum(stores.kept_share(actual), np.finfo(float).eps)
    needed_mwh = stores.energy_end_mwh
    for period in range(last, -1, -1):
        least_mwh[period] = np.clip(needed_mwh, stores.energy_min_mwh, stores.energy_max_mwh)
        needed_mwh = (least_mwh[period] - gain_mw[period // per_plan_period] * actual.period_hours) / kept
    return least_mwh
