"""The rules and costs of reserve products, for the solvers and for the audit.

The room that products share is audited with all other claims, in `reserve.py`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._model import Bools, Constraints, Floats, Prices, Schedule, Solution, System, at_least, at_most, mw
from ..._model.sections import PeriodGrid, Section
from ..._program import Expression, Linear, Model, Problem, Variables
from ..._program.model import Side
from ..component import Decisions, Miss
from ..ramps import Ramps
from ..storage.rules import Storage
from .data import DOWN, UP, Products, offline_name, running_name
from .results import product_period_results, product_sections

_SIDES: dict[str, Side] = {UP: "up", DOWN: "down"}
_MINUTES_PER_HOUR = 60
_SPARE_MW = 1.0  # with twice the requirement, on a limit that must never bind and take the requirement's price


@dataclass(frozen=True, eq=False)
class ReserveProducts(Products):
    name = "reserve product"
    span = "period"
    moves_prices = True

    @property
    def decisions(self) -> Decisions:
        running = [(running_name(name), _SIDES[side]) for name, side in zip(self.product, self.direction, strict=True)]
        return (*running, *((offline_name(name), None) for name in self.product))

    @property
    def has_charges(self) -> bool:
        return bool(self.price.any() or np.nan_to_num(self.shortfall_price).any())

    def minds_idling(self, system: System) -> Bools:
        return np.asarray(self.offers(system).offline_mw.any(axis=0))

    def can_bind(self, problem: Problem) -> bool:
        return bool(self.product)

    def formulate(self, model: Model) -> None:
        """held + offline + short ≥ required."""
        problem, offers = model.problem, self.offers(model.system)
        required_mw = self.required_mw(model.system)[problem.periods]
        enough_mw = 2 * required_mw + _SPARE_MW
        short = model.decide("reserve short", 0.0, enough_mw, where=~np.isnan(self.shortfall_price))
        model.charge(np.nan_to_num(self.shortfall_price) * short)
        running, offline = [], []
        for product in range(len(self.product)):
            useful_mw = np.where(offers.price[product] < 0, np.inf, enough_mw[:, [product]])
            running.append(self._add_running(model, product, useful_mw))
            offline.append(self._add_offline(model, product, useful_mw))
            held = running[-1] + offline[-1]
            if offers.price[product].any():
                model.charge(offers.price[product] * held)
            index = np.arange(problem.shape[0]), np.full(problem.shape[0], product)
            model.require(self.name, held.sum() + short[:, product], low=required_mw[:, product], index=index)
        self._add_response_times(model, running)
        if offers.offline_mw.any():
            self._add_offline_capacity(model, _total(offline).expression())

    def _add_offline_capacity(self, model: Model, all_offline: Expression) -> None:
        problem, offers = model.problem, self.offers(model.system)
        capacity = np.minimum(model.system.upper_mw[problem.periods], offers.offline_mw.sum(axis=0)) * (1.0 - model.on)
        model.define("offline capacity", all_offline - capacity, high=0.0, where=all_offline.has_terms)

    def _add_running(self, model: Model, product: int, useful_mw: Floats) -> Variables:
        offered_mw, range_mw = self.offers(model.system).max_mw[product], model.problem.derived(_range_mw)
        reach_mw = self._reach_mw(model.system, self.direction[product], self.response_min[product])
        most_mw = np.minimum(np.minimum(offered_mw, reach_mw), range_mw)
        held = model.decide(running_name(self.product[product]), 0.0, np.minimum(most_mw, useful_mw), where=most_mw > 0)
        model.claim(_SIDES[self.direction[product]], held, self.sustain_h[product])
        # The unit's room implies this, but for a unit that an LP has partly on.
        is_tighter = (most_mw > 0) & (offered_mw < np.minimum(reach_mw, range_mw)) & ~model.problem.must_run
        if is_tighter.any():
            model.define("offer", held - most_mw * model.on, high=0.0, where=is_tighter)
        return held

    def _add_offline(self, model: Model, product: int, useful_mw: Floats) -> Variables:
        problem = model.problem
        most_mw = np.minimum(self.offers(model.system).offline_mw[product], model.system.upper_mw[problem.periods])
        may_give = (most_mw > 0) & ~problem.must_run
        given = model.decide(offline_name(self.product[product]), 0.0, np.minimum(most_mw, useful_mw), where=may_give)
        if (may_run := may_give & problem.can_run).any():
            model.define("offline offer", given - most_mw * (1.0 - model.on), high=0.0, where=may_run)
        return given

    def _add_response_times(self, model: Model, running: list[Variables]) -> None:
        """The products that are at least as quick as any one sum to no more than the unit ramps in its time."""
        for direction, minutes, as_quick in self._response_times():
            reach_mw = self._reach_mw(model.system, direction, minutes)
            of_this_time = _total([running[own] for own in as_quick if self.response_min[own] == minutes])
            can_bind = of_this_time.expression().has_terms & (reach_mw < model.problem.derived(_range_mw))
            reach = np.where(can_bind, reach_mw, 0.0) * model.on
            model.define("response time", _total([running[own] for own in as_quick]) - reach, high=0.0, where=can_bind)

    def _response_times(self) -> Iterator[tuple[str, float, list[int]]]:
        """Each direction and time, with the products that are at least as quick."""
        products = list(zip(self.direction, self.response_min.tolist(), strict=True))
        for direction, minutes in dict.fromkeys(products):
            if minutes < np.inf:
                as_quick = [own for own, (side, time) in enumerate(products) if side == direction and time <= minutes]
                yield direction, minutes, as_quick

    def _reach_mw(self, system: System, direction: str, minutes: float) -> Floats:
        """By unit: how far it ramps in this time."""
        per_period_mw = Ramps.of(system).ramp_up if direction == UP else Ramps.of(system).ramp_down
        is_limited = np.isfinite(per_period_mw) & np.isfinite(minutes)
        periods = minutes / (_MINUTES_PER_HOUR * system.period_hours)
        return np.multiply(per_period_mw, periods, out=np.full(len(per_period_mw), np.inf), where=is_limited)

    def trimmed(self, problem: Problem, decisions: dict[str, Floats]) -> dict[str, Floats]:
        """What is held above the requirement is released, the dearest first, unless holding it earns money."""
        required_mw, prices = self.required_mw(problem.system)[problem.periods], self.offers(problem.system).price
        kept: dict[str, Floats] = {}
        for product, name in enumerate(self.product):
            names = running_name(name), offline_name(name)
            held_mw = np.hstack([decisions[own] for own in names])
            kept_mw = _cheapest_up_to(required_mw[:, [product]], held_mw, np.tile(prices[product], len(names)))
            kept |= zip(names, np.hsplit(kept_mw, len(names)), strict=True)
        return kept

    def least_charge(self, system: System) -> float:
        best_price = np.minimum(self.offers(system).price, 0).min(axis=0, initial=0.0)
        most_mw = 2 * (np.maximum(system.upper_mw, 0) - np.minimum(system.lower_mw, 0))  # for both directions
        return float((most_mw @ best_price).sum() * system.period_hours)

    def add_prices(self, model: Model, duals: Floats, prices: Prices) -> Prices:
        slopes = model.duals_by_index(self.name, duals, (model.fleet.shape[0], len(self.product)))
        return replace(prices, slopes=prices.slopes | {self.name: slopes})

    def describe(self, problem: Problem, miss: Miss) -> str:
        required_mw = self.required_mw(problem.system)[problem.periods[-1]]
        names = " and ".join(f"{self.product[own]!r} ({mw(required_mw[own])})" for own in np.sort(miss.subjects))
        return f"The reserve product {names} cannot be held{miss.when}: it is {miss.amount} short."

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        if not self.product:
            return
        running_mw, offline_mw, offers = self.running_mw(schedule), self.standing_by_mw(schedule), self.offers(system)
        paid_for_mw = np.where(np.isnan(self.shortfall_price), 0.0, self.short_mw(system, schedule))
        yield at_least(self.name, self.product, self.total_held_mw(schedule) + paid_for_mw, self.required_mw(system))
        yield self._within_offers("reserve offer", system, running_mw, offers.max_mw)
        if any(own.any() for own in offline_mw):
            yield self._within_offers("offline offer", system, offline_mw, offers.offline_mw)
            capacity_mw = np.where(schedule.on, 0.0, system.upper_mw)
            yield _where_held("offline capacity", system.units.names, np.sum(offline_mw, axis=0), capacity_mw)
        for direction, minutes, as_quick in self._response_times():
            kind, reach_mw = f"{direction} in {minutes:.10g} min", self._reach_mw(system, direction, minutes)
            held_mw = np.sum([running_mw[product] for product in as_quick], axis=0)
            yield _where_held(kind, system.units.names, held_mw, reach_mw)
        yield from self._check_stores(system, schedule, running_mw)

    def _within_offers(self, kind: str, system: System, held_mw: list[Floats], offered_mw: Floats) -> Constraints:
        is_held = np.array([own.any(axis=0) for own in held_mw])
        product, unit = np.nonzero(is_held)
        pairs = tuple(
            f"{system.units.names[own]} ({self.product[other]})" for own, other in zip(unit, product, strict=True)
        )
        by_pair_mw = np.hstack([own[:, holders] for own, holders in zip(held_mw, is_held, strict=True)])
        return _where_held(kind, pairs, by_pair_mw, offered_mw[product, unit])

    def _check_stores(self, system: System, schedule: Schedule, running_mw: list[Floats]) -> Iterator[Constraints]:
        storage = Storage.of(system)
        if not len(storage.unit):
            return
        names, level_mwh = storage.names(system), storage.level_mwh(system, schedule)
        kept_up_mwh = self.sustain_h[:, None, None] * np.array([own[:, storage.unit] for own in running_mw])
        is_up = np.array(self.direction) == UP
        drawn_mwh = kept_up_mwh[is_up].sum(axis=0) / storage.discharge_efficiency
        stored_mwh = kept_up_mwh[~is_up].sum(axis=0) * storage.charge_efficiency
        for group in (
            _where_held("energy for reserve", names, drawn_mwh, level_mwh - storage.energy_min_mwh),
            _where_held("space for reserve", names, stored_mwh, storage.energy_max_mwh - level_mwh),
        ):
            yield group.measured_in("MWh", system.hours)

    def other_costs(self, system: System, schedule: Schedule) -> Mapping[str, Floats]:
        if not self.product:
            return {}
        offered = zip(self.held_mw(schedule), self.offers(system).price, strict=True)
        for_holding = np.sum([held_mw @ price for held_mw, price in offered], axis=0)
        costs = {"reserve_cost": for_holding * system.period_hours}
        if not np.isnan(self.shortfall_price).all():
            for_shortfall = self.short_mw(system, schedule) @ np.nan_to_num(self.shortfall_price)
            costs["penalty_cost"] = for_shortfall * system.period_hours
        return costs

    def shadow_price(self, solution: Solution, group: Constraints) -> Floats | float:
        return solution.slopes(self.name, len(self.product)) if group.kind == self.name else np.nan

    def holds_outputs(self, system: System, at_limit: Mapping[str, Bools]) -> Bools:
        return np.asarray(self.offers(system).max_mw.any(axis=0))

    def sections(self, solution: Solution) -> Iterator[Section | PeriodGrid]:
        return product_sections(solution, self)

    def period_results(self, solution: Solution) -> Mapping[str, list[Any] | None]:
        return product_period_results(solution, self)


def _range_mw(problem: Problem) -> Floats:
    """By period and unit: from its lower limit to its upper one, where it can run."""
    system, periods = problem.system, problem.periods
    return np.where(problem.can_run, np.maximum(system.upper_mw[periods] - system.lower_mw[periods], 0), 0.0)


def _cheapest_up_to(required_mw: Floats, held_mw: Floats, price: Floats) -> Floats:
    """By period and holder: what it keeps, if the cheapest come first. At a negative price it keeps all."""
    order = np.argsort(price, kind="stable")
    before_mw = np.empty_like(held_mw)
    before_mw[:, order] = np.cumsum(held_mw[:, order], axis=1) - held_mw[:, order]
    return np.where(price < 0, held_mw, np.minimum(held_mw, np.maximum(required_mw - before_mw, 0)))


def _total(parts: list[Variables]) -> Linear:
    total: Linear = parts[0]
    for part in parts[1:]:
        total += part
    return total


def _where_held(kind: str, subjects: tuple[str, ...], held: Floats, limit: Floats) -> Constraints:
    """A limit is listed only where something is held against it."""
    return at_most(kind, subjects, held, np.where(held > 0, limit, np.nan))
