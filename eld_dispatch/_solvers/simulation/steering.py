"""What one period of real time knows of the plan: the stops to come, and what it is worth to keep to the plan."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ..._components import Component, EmissionCap, EnergyLimits, Limits, Storage, UnservedLoad
from ..._components.limits.data import IN_EACH_PERIOD
from ..._components.storage.results import water_values
from ..._model import Bools, Constraints, Floats, Ints, Schedule, Solution, System
from ..._model.audit import NEAR_MW
from ..._model.money import TYPICAL_PRICE, money_unit
from ..._program import Linear, Model

_MARGIN = 0.1  # of a price: real time leaves the plan only for a gain of this much
_LEAST_MARGIN = 1e-3  # of a typical price, so that a tie goes to the plan
_BELOW_UNSERVED = 0.9  # no store is kept full while load is shed


@dataclass(frozen=True)
class Target:
    """A planned value, with the price of each MWh below it and above it. Arrays go by subject."""

    value: Floats
    price_below: Floats
    price_above: Floats  # negative where more is worth something

    def cost(self, value: Floats) -> float:
        excess = value - self.value
        return float(np.maximum(-excess, 0) @ self.price_below + np.maximum(excess, 0) @ self.price_above)


@dataclass(frozen=True, eq=False)
class Steering(Component):
    """For a case of one period. Its costs steer the dispatch, and are no part of the run's."""

    name = "steering"
    span = "period"
    follows_claims = True  # so that it comes after the stores' levels
    has_charges = True

    cap_mw: Floats  # by injection, from which it can still come down in time for its stop
    level: Target  # by store, in MWh
    limited: Ints  # the units that a limit on several periods counts
    output: Target  # by those, in MW

    def narrow(self, system: System, on: Bools | None, low_mw: Floats, high_mw: Floats) -> None:
        np.minimum(high_mw, np.maximum(self.cap_mw, low_mw), out=high_mw)

    def formulate(self, model: Model) -> None:
        if "level" in model.own:
            self._add_target(model, "level", model.own["level"], self.level, model.system.period_hours)
        self._add_target(model, "output", model.output[:, self.limited], self.output, 1.0)

    def _add_target(self, model: Model, name: str, variables: Linear, target: Target, per_variable: float) -> None:
        column, value = variables.expression().column, target.value / per_variable
        below = model.decide(f"{name} below plan", 0.0, np.maximum(value - model.program.low[column], 0)[None])
        above = model.decide(f"{name} above plan", 0.0, np.maximum(model.program.high[column] - value, 0)[None])
        model.define(f"planned {name}", variables + below - above, value, value)
        model.charge(target.price_below * below + target.price_above * above)

    def least_charge(self, system: System) -> float:
        return float(np.minimum(self.level.price_above, 0) @ Storage.of(system).energy_max_mwh)

    def check(self, system: System, schedule: Schedule) -> Iterable[Constraints]:
        return ()

    def other_costs(self, system: System, schedule: Schedule) -> Mapping[str, Floats]:
        for_outputs = self.output.cost(schedule.output_mw[0, self.limited]) * system.period_hours
        for_levels = self.level.cost(Storage.of(system).level_mwh(system, schedule)[0])
        return {"penalty_cost": np.array([for_outputs + for_levels])}


class PlannedValues:
    """From a step's plan, by its periods. Units go by their place among the plan's."""

    def __init__(self, plan: Solution) -> None:
        system, stores = plan.system, Storage.of(plan.system)
        self._plan, self._stores, typical = plan, stores, TYPICAL_PRICE * money_unit(system)
        self._least_margin = _LEAST_MARGIN * typical
        self._price = np.nan_to_num(plan.price_at_units, nan=typical) if plan.prices else np.full(system.shape, typical)
        self._water_value = water_values(plan, stores)
        self._level_mwh = np.vstack([stores.start_mwh(system, plan.schedule), stores.level_mwh(system, plan.schedule)])
        self.limited = _limited_units(system)
        self._output_prices = self._opportunity_costs()

    def level(self, period: int, share_done: float) -> Target:
        """A store falls behind its plan only for a price above all planned ones, and gets ahead only for one below."""
        stores, ahead = self._stores, self._price[period:, self._stores.unit]
        planned_mwh = self._level_mwh[period] + share_done * (self._level_mwh[period + 1] - self._level_mwh[period])
        water_value = self._water_value[period]
        most_worth = np.fmax(ahead.max(axis=0, initial=0.0) / stores.charge_efficiency, water_value)
        least_worth = (ahead.min(axis=0, initial=np.inf) - stores.cost_om) * stores.discharge_efficiency
        least_worth = np.where(np.isnan(water_value), least_worth, water_value)
        unserved_price = UnservedLoad.of(self._plan.system).unserved_price or np.inf
        below = np.minimum(self._raised(most_worth), _BELOW_UNSERVED * unserved_price * stores.discharge_efficiency)
        return Target(planned_mwh, below, np.maximum(self._raised(-least_worth), -below))

    def output(self, period: int) -> Target:
        return Target(self._plan.schedule.output_mw[period, self.limited], *self._output_prices)

    def _raised(self, price: Floats) -> Floats:
        return price + _MARGIN * np.abs(price) + self._least_margin

    def _opportunity_costs(self) -> tuple[Floats, Floats]:
        """The greatest loss at which the plan runs a unit above its minimum, and the most profit that it forgoes."""
        plan, output_mw = self._plan, self._plan.schedule.output_mw
        profit = np.nan_to_num(self._price - plan.system.incremental_cost(plan.schedule))
        loss = (-profit).max(axis=0, where=output_mw > plan.lower_mw + NEAR_MW, initial=0.0)
        forgone = profit.max(axis=0, where=output_mw < plan.upper_mw - NEAR_MW, initial=0.0)
        return self._raised(loss[self.limited]), self._raised(forgone[self.limited])


def _limited_units(system: System) -> Ints:
    limits = Limits.of(system)
    is_limited = np.isfinite(EnergyLimits.of(system).energy_max_mwh) | (EmissionCap.of(system).mass is not None)
    for row in np.flatnonzero(~limits.has_measure(*IN_EACH_PERIOD)).tolist():
        is_limited[limits.units(system, row)] = True
    return np.intersect1d(np.flatnonzero(is_limited), system.real_units)
