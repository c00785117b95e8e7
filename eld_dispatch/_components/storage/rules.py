"""The rules of stores, for the solvers and for the audit. In a program a level is in MW × periods."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._model import Bools, Floats, Ints, Kind, Prices, Schedule, Solution, System, listed
from ..._model.audit import Constraints, at_least, at_most, in_last_period
from ..._model.sections import PeriodGrid, Section
from ..._program import Answer, Linear, Model, Problem, Variables
from ..component import Decisions, Miss, by_period_and_name
from .data import DISCHARGE, OPENING, SPILL, Stores
from .results import store_sections

_WASTED_MW = 1e-7  # by period, on average: a tenth of what the audit lets a level be off by
_SPARE_MW = 1.0  # on a limit that only keeps a variable finite, so that it never binds and takes no price


@dataclass(frozen=True, eq=False)
class Storage(Stores):
    name = "store level"
    holds_in_part = True
    follows_claims = True

    @property
    def decisions(self) -> Decisions:
        is_made = {SPILL: self.has_water, DISCHARGE: self.both_ways.any(), OPENING: self.cyclic.any()}
        return tuple((name, None) for name in is_made if is_made[name])

    @property
    def has_charges(self) -> bool:
        return bool(self.water_value.any() or self.cost_om[self.both_ways].any())

    @property
    def moves_prices(self) -> bool:
        return self.has_water

    def can_bind(self, problem: Problem) -> bool:
        return len(self.unit) > 0

    def formulate(self, model: Model) -> None:
        """level[t] = kept·level[t−1] + η_charge·charge − discharge / η_discharge + inflow + arrivals − spill."""
        problem, system = model.problem, model.system
        charge, discharge = self._add_power(model)
        least, most = self._level_limits(problem.whole)
        level = model.decide("level", least[problem.periods + 1], most[problem.periods + 1])
        # A stretch that is cut off from the period before it may open at any level.
        opening = model.decide(OPENING, least[problem.periods], most[problem.periods], where=~problem.follows[:, None])
        released = (1 / self.discharge_efficiency) * discharge
        rise = self.charge_efficiency * charge - released
        if self.has_water:
            rise += self._add_water(model, released, most.max(axis=0))
        model.require(self.name, self.kept_share(system) * (opening + model.previous(level)) + rise - level, 0.0, 0.0)
        self._add_energy_for_claims(model, level)
        model.charge(np.where(self.both_ways, self.cost_om, 0.0) * discharge)
        if problem.cut_from is None:
            cyclic = np.flatnonzero(self.cyclic)
            drawn_down = opening[0] - level[-1]
            model.define("cycle", drawn_down[cyclic], 0.0, 0.0, index=(0 * cyclic, cyclic))
            model.charge(self.water_value * drawn_down)

    def _add_power(self, model: Model) -> tuple[Variables, Variables]:
        """P = discharge − charge."""
        problem = model.problem
        charge_max, discharge_max = self._power_limits(problem)
        charge, discharge = model.decide("charge", 0.0, charge_max), model.decide(DISCHARGE, 0.0, discharge_max)
        model.define("store output", discharge - charge - model.output[:, self.unit], 0.0, 0.0)

        # Doing both at once would burn energy, which pays when a price is negative. At best a store shares the period.
        either = self.has_choice(problem)
        time_used = charge * (discharge_max / np.where(either, charge_max, 1.0)) + discharge
        model.define("store time", time_used, high=discharge_max, where=either)
        model.exclude_both(charge[either], discharge[either])
        if problem.chosen_mw is not None:
            is_charging = problem.chosen_mw[:, self.unit] < 0
            model.program.set_limits(discharge[either & is_charging], 0.0, 0.0)
            model.program.set_limits(charge[either & ~is_charging], 0.0, 0.0)
        return charge, discharge

    def _add_water(self, model: Model, drawn: Linear, capacity: Floats) -> Linear:
        """Return what inflow, the stores upstream and spill add to each level."""
        problem, system, cascade = model.problem, model.system, self.cascade(model.system)
        inflow_mw = self.inflow_mw(system)[problem.periods]
        own_mw = capacity + np.maximum(inflow_mw, 0).max(axis=0) + self._power_limits(problem)[0].max(axis=0)
        most_released_mw = self._with_upstream(system, own_mw) + _SPARE_MW
        most_spill_mw = np.where(self.spills_only_inflow, np.maximum(inflow_mw, 0), most_released_mw)
        spill = model.decide(SPILL, 0.0, most_spill_mw, where=self.may_spill(system))

        left_in = problem.periods[:, None] - cascade.delay  # the period of its release
        is_held = np.isin(left_in, problem.periods)
        released = (drawn + spill)[np.searchsorted(problem.periods, left_in), cascade.upper] * is_held
        is_unknown = ~is_held & (left_in >= 0)
        released += model.decide("released elsewhere", 0.0, most_released_mw[cascade.upper], where=is_unknown)
        cells = np.arange(inflow_mw.size).reshape(inflow_mw.shape)
        arrivals = (cascade.factor * released).sum_by(cells[:, cascade.lower], cells.size)[cells]
        return arrivals + inflow_mw - spill

    def _add_energy_for_claims(self, model: Model, level: Variables) -> None:
        """At a period's end a store holds the energy, or the space, to keep up the reserve that it holds."""
        hours = model.system.period_hours
        if (up := model.sustained.get("up")) is not None:
            needed = up[:, self.unit] * (1 / (self.discharge_efficiency * hours))
            model.define("energy for reserve", level - needed, low=self.energy_min_mwh / hours, where=needed.has_terms)
        if (down := model.sustained.get("down")) is not None:
            needed = down[:, self.unit] * (self.charge_efficiency / hours)
            model.define("space for reserve", level + needed, high=self.energy_max_mwh / hours, where=needed.has_terms)

    def has_choice(self, problem: Problem) -> Bools:
        """By period and store: whether it could gain by going both ways, and may not."""
        charge_max, discharge_max = self._power_limits(problem)
        could_gain = (self.charge_efficiency * self.discharge_efficiency < 1) | self._has_downstream
        return (charge_max > 0) & (discharge_max > 0) & could_gain & ~self.both_ways

    @property
    def _has_downstream(self) -> Bools:
        return np.array([bool(name) for name in self.downstream], bool)

    def has_choices(self, problem: Problem) -> bool:
        return bool(self.has_choice(problem).any())

    def evades_choices(self, model: Model, answer: Answer) -> bool:
        """Whether this answer rests on a store's going both ways, as where it would otherwise overflow."""
        both_ways = np.minimum(answer.value(model.own["charge"]), answer.value(model.own[DISCHARGE]))
        both_ways *= ~self.both_ways
        more_is_worse = self.cyclic | self.ends_exactly | (self.water_value < 0) | ("down" in model.sustained)
        if (both_ways * self.has_choice(model.problem))[:, more_is_worse | self._has_downstream].max(
            initial=0
        ) > _WASTED_MW:
            return True
        burnt = both_ways * (1 / self.discharge_efficiency - self.charge_efficiency)
        true_level = answer.value(model.own["level"]) + np.cumsum(burnt, axis=0)
        most = model.program.high[model.own["level"].columns]
        return bool((true_level - most > _WASTED_MW * len(true_level)).any())

    def without_overflow(self, system: System, output_mw: Floats) -> Floats:
        """Each store that cannot spill stops charging when it is full. The balance is lost."""
        excess = (self.level_mwh(system, system.schedule(output_mw)) - self.energy_max_mwh) / system.period_hours
        excess[:, self.may_spill(system) | self.both_ways] = 0.0
        spilt_so_far = np.maximum.accumulate(np.maximum(excess, 0), axis=0)
        output_mw = output_mw.copy()
        output_mw[:, self.unit] += np.diff(spilt_so_far, axis=0, prepend=0) / self.charge_efficiency
        return output_mw

    def scheduled_units(self, problem: Problem) -> Ints:
        return self.unit

    def steady_outputs(self, problem: Problem) -> Floats:
        """Idle, but for an even charge that makes up any standing loss and reaches the level asked for at the end."""
        system = problem.system
        level_mwh = np.where(self.cyclic, self.energy_min_mwh, np.maximum(self.energy_start_mwh, self.energy_end_mwh))
        lacking_mwh = np.where(self.cyclic, 0.0, level_mwh - self.energy_start_mwh)
        charge_mw = lacking_mwh / system.hours + (1 - self.kept_share(system)) * level_mwh / system.period_hours
        return np.tile(-charge_mw / self.charge_efficiency, (problem.shape[0], 1))

    def least_charge(self, system: System) -> float:
        extremes = self.water_value * (self.energy_start_mwh - np.array([self.energy_min_mwh, self.energy_max_mwh]))
        for_discharge = np.minimum(self.cost_om, 0) * self.both_ways * system.units.pmax[self.unit] * system.hours
        return float(extremes.min(axis=0).sum() + for_discharge.sum())

    def add_prices(self, model: Model, duals: Floats, prices: Prices) -> Prices:
        """Of one more MWh that flows in."""
        if not self.has_water:
            return prices
        slopes = -model.duals_by_index(self.name, duals, (model.fleet.shape[0], len(self.unit)))
        return replace(prices, slopes=prices.slopes | {self.name: slopes})

    def describe(self, problem: Problem, miss: Miss) -> str:
        system, is_short = problem.system, miss.added_mw[0] > 0
        stores = np.sort(miss.subjects[(miss.added_mw > 0) == is_short])
        names, energy = listed(system.units.names_of(self.unit[stores])), miss.energy(system.period_hours)
        is_last = problem.periods[-1] == system.closing_period
        if is_last and self.cyclic[stores].all():
            return f"Store {names} cannot end where it starts{miss.when}: the two levels stay {energy} apart."
        if not is_short:
            return f"Store {names} would overflow{miss.when}: the surplus takes it {energy} above its energy_max_mwh."
        if is_last and (self.energy_end_mwh > self.energy_min_mwh)[stores].any():
            return f"Store {names} cannot end at its energy_end_mwh{miss.when}: it is {energy} short."
        if self.energy_min_mwh[stores].any():
            return f"Store {names} falls below its energy_min_mwh{miss.when}: it holds {energy} too little."
        return f"Store {names} runs empty{miss.when}: it holds {energy} too little to meet the demand."

    def _power_limits(self, problem: Problem) -> tuple[Floats, Floats]:
        """By period and store: of charging, and of discharging."""
        low_mw, high_mw = problem.fleet.low[:, self.unit], problem.fleet.high[:, self.unit]
        if self.both_ways.any():  # a limit on its output alone does not hold either way back
            cells = np.ix_(problem.periods, self.unit)
            low_mw = np.where(self.both_ways, problem.system.lower_mw[cells], low_mw)
            high_mw = np.where(self.both_ways, problem.system.upper_mw[cells], high_mw)
        return np.maximum(-low_mw, 0), np.maximum(high_mw, 0)

    def _level_limits(self, whole: Problem) -> tuple[Floats, Floats]:
        """The least and the greatest level before the first period, and then at the end of each."""
        system, hours = whole.system, whole.system.period_hours
        start, end, floor = self.energy_start_mwh / hours, self.energy_end_mwh / hours, self.energy_min_mwh / hours
        # A capacity that can never be filled would only spoil the program's scaling.
        ever_gained = start + self._power_limits(whole)[0].sum(axis=0)
        if self.has_water:
            ever_gained = self._with_upstream(system, ever_gained + np.maximum(self.inflow_mw(system), 0).sum(axis=0))
            ever_gained += _SPARE_MW
        reach = np.where(self.cyclic, np.inf, np.maximum.reduce([ever_gained, end, floor]))
        most = np.tile(np.minimum(self.energy_max_mwh / hours, reach), (whole.shape[0] + 1, 1))
        least = np.tile(floor, (len(most), 1))
        is_given = ~self.cyclic
        least[0, is_given] = most[0, is_given] = start[is_given]
        closing = system.closing_period + 1
        least[closing, is_given] = np.maximum(end, floor)[is_given]
        most[closing] = np.where(self.ends_exactly, least[closing], most[closing])
        return least, most

    def _with_upstream(self, system: System, own: Floats) -> Floats:
        """By store: its own amount, and what those of all stores above it come to there."""
        cascade, total = self.cascade(system), own
        for _ in cascade.upper:  # no river has more steps than this
            total = own + np.bincount(cascade.lower, cascade.factor * total[cascade.upper], len(own))
        return total

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        """A level's violation is the MW that, over all periods, would make up the excess."""
        if not len(self.unit):
            return
        stores, level_mwh = self.names(system), self.level_mwh(system, schedule)
        start_mwh = self.start_mwh(system, schedule)
        end_mwh = np.where(self.cyclic, start_mwh, self.energy_end_mwh)
        levels = [
            at_most("store full", stores, level_mwh, self.energy_max_mwh),
            at_least("store empty", stores, level_mwh, self.energy_min_mwh),
            at_least("final level", stores, level_mwh, in_last_period(system, end_mwh)),
        ]
        if (is_exact := self.cyclic | self.ends_exactly).any():
            highest_mwh = in_last_period(system, np.where(is_exact, end_mwh, np.nan))
            levels.append(at_most("cyclic level", stores, level_mwh, highest_mwh))
        yield from (group.measured_in("MWh", system.hours) for group in levels)
        if self.has_water:
            most_mw = np.where(self.spills_only_inflow, np.maximum(self.inflow_mw(system), 0), np.nan)
            yield at_most("spill", stores, self.spill_mw(schedule), np.where(self.may_spill(system), most_mw, 0.0))
        if self.both_ways.any():
            where = np.where(self.both_ways, 1.0, np.nan)
            yield at_most("charge", stores, self.charge_mw(schedule), -where * system.lower_mw[:, self.unit])
            yield at_most("discharge", stores, self.discharge_mw(schedule), where * system.upper_mw[:, self.unit])

    def other_costs(self, system: System, schedule: Schedule) -> Mapping[str, Floats]:
        """Water is paid for in the period in which it is drawn."""
        if not self.has_charges:
            return {}
        rise_mwh = np.diff(self.level_mwh(system, schedule), axis=0, prepend=[self.start_mwh(system, schedule)])
        for_discharge = self.discharge_mw(schedule) @ np.where(self.both_ways, self.cost_om, 0.0)
        return {"water_cost": for_discharge * system.period_hours - rise_mwh @ self.water_value}

    def sections(self, solution: Solution) -> Iterator[Section | PeriodGrid]:
        return store_sections(solution, self)

    def period_results(self, solution: Solution) -> Mapping[str, list[Any] | None]:
        if solution.audit is None:
            return {"stored_mwh": None, "spill_mwh": None}
        system, schedule = solution.system, solution.schedule
        return {
            "stored_mwh": by_period_and_name(self.names(system), self.level_mwh(system, schedule)),
            "spill_mwh": by_period_and_name(self.names(system), self.spill_mw(schedule) * system.period_hours),
        }

    def holds_outputs(self, system: System, at_limit: Mapping[str, Bools]) -> Bools:
        return np.asarray(system.units.kind == Kind.STORE)
