"""Ramp limits. They hold between periods in which a unit runs: not when it starts, nor as a rule when it stops."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._model import Bools, Constraints, Field, Floats, Ints, Schedule, System, TableSpec, at_most, before, listed
from .._model.parts import TOLERANCE_MW
from .._program import Model, Problem
from .component import Component, Miss, with_period_before
from .switching.rules import Switching, commits

_COLUMNS = (
    Field("ramp_up", "MW", math.inf, "Greatest rise from one period to the next", signed=False),
    Field("ramp_down", "MW", math.inf, "Greatest fall from one period to the next", signed=False),
)
_TO_STOP = Field(
    "ramp_down_to_stop", "", 0.0, "yes: a unit stops only from an output within `ramp_down` of its `pmin`", is_flag=True
)


@dataclass(frozen=True, eq=False)
class Ramps(Component):
    name = "ramp"
    tables = (TableSpec("units", _COLUMNS), TableSpec("settings", (_TO_STOP,), version=3))
    span = "neighbours"
    follows_claims = True
    blamed_before_balance = False

    ramp_up: Floats  # infinite where there is no limit, as is the next
    ramp_down: Floats
    ramp_down_to_stop: bool
    yields_to_limits: bool = False  # as in real time, where a derate comes with no warning

    def resampled(self, system: System, sources: Ints, labels: tuple[str, ...], period_hours: float) -> Self:
        factor = period_hours / system.period_hours
        return replace(self, ramp_up=factor * self.ramp_up, ramp_down=factor * self.ramp_down)

    def stopping_mw(self, system: System) -> Floats:
        """By unit: the greatest output from which its ramp lets it stop. Reserve does not count against it."""
        return system.units.pmin + np.where(self.ramp_down_to_stop, self.ramp_down, np.inf)

    def starting_mw(self, system: System) -> Floats:
        """By unit: the output that the first period ramps from, or NaN."""
        return np.where(Switching.of(system).was_on == 0, np.nan, system.units.p_prev)

    def narrow(self, system: System, on: Bools | None, low_mw: Floats, high_mw: Floats) -> None:
        """The output before the first period is given, so what a unit can reach from it is a plain limit."""
        least_mw, most_mw = self.starting_mw(system) - self.ramp_down, self.starting_mw(system) + self.ramp_up
        if self.yields_to_limits:
            least_mw, most_mw = np.minimum(least_mw, high_mw[0]), np.maximum(most_mw, low_mw[0])
        low_mw[0], high_mw[0] = np.fmax(low_mw[0], least_mw), np.fmin(high_mw[0], most_mw)

    def fix_states(self, system: System, must_run: Bools, can_run: Bools) -> None:
        is_too_high_to_stop = system.units.p_prev > self.stopping_mw(system) + TOLERANCE_MW
        must_run[0] |= (Switching.of(system).was_on == 1) & is_too_high_to_stop & system.available[0]

    def can_bind(self, problem: Problem) -> bool:
        has_limits = np.isfinite([self.ramp_up, self.ramp_down]).any()
        return bool(has_limits and problem.shape[0] > 1 and self.ties_to_previous(problem).any())

    def formulate(self, model: Model) -> None:
        """−ramp_down ≤ P[t] − P[t−1] ≤ ramp_up while a unit goes on running; a start or a stop has its own limit."""
        problem = model.problem
        claimed, top_mw = model.ramping_claims()
        low_mw, goes_on = problem.when_on.low, model.on - model.start
        first_mw, last_mw = Switching.of(model.system).first_and_last_mw(problem, top_mw)
        may_rise_too_far, may_fall_too_far = self.can_be_broken(problem, top_mw)

        most_rise = np.where(may_rise_too_far, self.ramp_up, 0.0) * goes_on
        most_rise += first_mw * model.start - before(low_mw, 0.0) * model.stop
        most_rise += np.where(may_rise_too_far, 0.0, np.inf)
        most_fall = np.where(may_fall_too_far, self.ramp_down, 0.0) * goes_on
        most_fall += np.minimum(before(last_mw, 0.0), self._most_before_stop_mw(problem)) * model.stop
        most_fall -= low_mw * model.start
        most_fall += np.where(may_fall_too_far, 0.0, np.inf)

        can_bind = may_rise_too_far | may_fall_too_far
        rise = model.output - model.previous(model.output)
        model.require(self.name, rise, -most_fall, most_rise - claimed, where=can_bind)

    def can_be_broken(self, problem: Problem, top_mw: Floats) -> tuple[Bools, Bools]:
        """Where the limits leave room to rise too far, up to `top_mw`, and where to fall too far."""
        fleet = problem.when_on
        may_go_on = problem.can_run & before(problem.can_run, False) & problem.follows[:, None]
        with np.errstate(invalid="ignore"):  # a unit with no allowed output has infinite limits
            widest_rise_mw, widest_fall_mw = top_mw - before(fleet.low, 0.0), before(fleet.high, 0.0) - fleet.low
        may_fall_too_far = may_go_on & (widest_fall_mw > self.ramp_down)
        if self.ramp_down_to_stop:
            may_be_too_high = before(fleet.high, -np.inf) > self._most_before_stop_mw(problem)
            may_fall_too_far |= problem.may_stop & problem.follows[:, None] & may_be_too_high
        return may_go_on & (widest_rise_mw > self.ramp_up), may_fall_too_far

    def _most_before_stop_mw(self, problem: Problem) -> Floats:
        """By the period of the stop, and by unit. An outage ends a run at any output."""
        return np.where(problem.system.available[problem.periods], self.stopping_mw(problem.system), np.inf)

    def ties_to_previous(self, problem: Problem) -> Bools:
        may_rise_too_far, may_fall_too_far = self.can_be_broken(problem, problem.ceiling_mw)
        return np.asarray((may_rise_too_far | may_fall_too_far).any(axis=1))

    def describe(self, problem: Problem, miss: Miss) -> str:
        names = listed(problem.system.units.names[unit] for unit in np.sort(miss.subjects))
        return (
            f"The units cannot reach their allowed outputs{miss.when}: "
            f"ramp limits fall {miss.amount} short (unit {names})."
        )

    def applies(self, system: System, on: Bools) -> Bools:
        """By period and unit: whether a ramp holds from the period before."""
        return np.asarray(on & before(on, ~np.isnan(self.starting_mw(system))))

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        if not np.isfinite([self.ramp_up, self.ramp_down]).any():
            return
        before_mw = before(schedule.output_mw, system.units.p_prev)
        rise = schedule.output_mw - before_mw
        applies = self.applies(system, schedule.on)
        most_rise, most_fall = self.ramp_up, self.ramp_down
        if self.yields_to_limits:
            most_rise = np.fmax(most_rise, system.lower_mw - before_mw)
            most_fall = np.fmax(most_fall, before_mw - system.upper_mw)
        for kind, change, limit in (("ramp up", rise, most_rise), ("ramp down", -rise, most_fall)):
            if np.isfinite(limit).any():
                yield at_most(kind, system.units.names, change, np.where(applies, limit, np.nan))
        if self.ramp_down_to_stop and commits(system):
            chosen_stops = Switching.of(system).switches(system, schedule.on).stops & system.available
            limit_mw = np.where(chosen_stops, self.stopping_mw(system), np.nan)
            yield at_most("ramp to a stop", system.units.names, np.nan_to_num(before_mw), limit_mw)

    def holds_outputs(self, system: System, at_limit: Mapping[str, Bools]) -> Bools:
        return with_period_before(system, at_limit.values())
