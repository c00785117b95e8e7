"""The rules and costs of starting and stopping, for the solvers and for the audit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..._model import Constraints, PeriodGrid, Schedule, Solution, System, at_least, at_most, before
from ..._model.parts import TOLERANCE_MW, Bools, Floats, Ints, Kind
from ..._model.schema import MAX_NUMBER
from ..._program import Model, Problem
from ..._program.expressions import ABSENT, Expression, Linear, Variables
from ..component import with_period_before
from .data import HOURS_ROUNDING, SwitchingData, periods_in


@dataclass(frozen=True, eq=False)
class Switching(SwitchingData):
    name = "start and stop"
    follows_claims = True
    holds_in_part = True  # in the first periods, which is all that a diagnosis asks for
    blamed_before_balance = False

    def least_periods(self, system: System) -> tuple[Ints, Ints]:
        """By unit: of a run, and of a rest."""
        up, down = (periods_in(hours, system.period_hours) for hours in (self.min_up_h, self.min_down_h))
        return np.maximum(up, 1), np.maximum(down, 1)

    def fix_states(self, system: System, must_run: Bools, can_run: Bools) -> None:
        """With what is left of each unit's first run or rest. An outage ends a run."""
        period, hours = np.arange(system.shape[0])[:, None], system.period_hours
        hours_on = np.where(np.isnan(self.initial_h), 0.0, self.initial_h)
        up_left = np.where(hours_on > 0, periods_in(self.min_up_h - hours_on, hours), 0)
        down_left = np.where(hours_on < 0, periods_in(self.min_down_h + hours_on, hours), 0)
        is_too_high_to_stop = (hours_on > 0) & (system.units.p_prev > self.shutdown_limit + TOLERANCE_MW)
        up_left = np.where(is_too_high_to_stop, np.maximum(up_left, 1), up_left)
        still_up = (period < up_left) & np.logical_and.accumulate(system.available)
        must_run |= self.must_run_in(system) | still_up
        can_run &= period >= down_left

    def first_and_last_mw(self, problem: Problem, top_mw: Floats) -> tuple[Floats, Floats]:
        """By period: the most in the first period of a run, and in its last. An outage ends a run at any output."""
        available = problem.system.available
        is_followed = available[(problem.periods + 1) % len(available)]
        last_mw = np.where(is_followed, np.minimum(top_mw, self.shutdown_limit), top_mw)
        return np.minimum(top_mw, self.startup_limit), last_mw

    def limit_mw(self, system: System, on: Bools) -> Floats:
        """By period and unit: the greatest output that this commitment's starts and stops allow."""
        if not self.commit:
            return np.broadcast_to(np.inf, on.shape)
        switches = self.switches(system, on)
        limit_mw = np.where(switches.starts, self.startup_limit, np.inf)
        chosen_stops = (switches.stops & system.available)[1:]
        limit_mw[:-1] = np.minimum(limit_mw[:-1], np.where(chosen_stops, self.shutdown_limit, np.inf))
        return limit_mw

    def narrow(self, system: System, on: Bools | None, low_mw: Floats, high_mw: Floats) -> None:
        if on is not None and self.commit:
            np.minimum(high_mw, self.limit_mw(system, on), out=high_mw)

    def can_bind(self, problem: Problem) -> bool:
        return problem.is_committing

    def formulate(self, model: Model) -> None:
        self._add_minimum_times(model)
        self._add_limits(model)
        self._add_costs(model)

    def _add_minimum_times(self, model: Model) -> None:
        """on[t] − on[t−1] = start − stop; a start is followed by its least run, and a stop by its least rest."""
        problem, available = model.problem, model.system.available[model.problem.periods]
        was_on = model.previous(model.on) + before(np.zeros(problem.shape), problem.was_on == 1)
        change = model.on - was_on - model.start + model.stop
        model.define("switch", change, 0.0, 0.0, where=problem.may_start | problem.may_stop)

        up_periods, down_periods = self.least_periods(model.system)
        now, period = np.zeros(problem.shape[1], np.int64), np.arange(problem.shape[0])[:, None]
        since_outage = np.maximum.accumulate(np.where(available, 0, period + 1))
        starts = _recent(model.own["start"], now, up_periods, since_outage)
        stops = _recent(model.own["stop"], now, down_periods)
        model.define("minimum up time", starts - model.on, high=0.0, where=available & ~problem.must_run)
        model.define("minimum down time", stops + model.on, high=1.0, where=problem.can_run & stops.has_terms)

    def _add_limits(self, model: Model) -> None:
        """P ≤ top·on, less what a start now or a stop next takes off it."""
        problem, (claimed, top_mw) = model.problem, model.ramping_claims()
        first_mw, last_mw = self.first_and_last_mw(problem, top_mw)
        period = np.arange(problem.shape[0])
        stop_next = model.stop[np.minimum(period + 1, period[-1])] * (period < period[-1])[:, None]
        room = top_mw * model.on - model.output - claimed
        is_needed = problem.can_run & ((first_mw < top_mw) | (last_mw < top_mw))
        may_do_both = (self.least_periods(model.system)[0] == 1) & (first_mw < top_mw) & (last_mw < top_mw)
        # A unit that starts and stops at once is held to the lower of its two limits, and not to both cuts.
        stop_cut_mw = np.where(may_do_both, np.maximum(first_mw - last_mw, 0), top_mw - last_mw)
        cuts = (top_mw - first_mw) * model.start + stop_cut_mw * stop_next
        model.define("start-up limit", room - cuts, low=0.0, where=is_needed)
        cuts = (top_mw - last_mw) * stop_next + np.maximum(last_mw - first_mw, 0) * model.start
        model.define("shut-down limit", room - cuts, low=0.0, where=is_needed & may_do_both)

    def _add_costs(self, model: Model) -> None:
        """Each start costs as a cold one, less what it saves if the unit stopped recently enough to be hotter."""
        problem, hours, (off_h, cost) = model.problem, model.system.period_hours, self.start_kinds()
        cost = cost / problem.money_per_period
        model.program.add_cost(self.shutdown_cost / problem.money_per_period * model.stop + cost[-1] * model.start)
        hours_off = np.where(self.initial_h < 0, -self.initial_h, np.nan)
        first_rest_h = hours_off + hours * np.arange(problem.shape[0])[:, None] + HOURS_ROUNDING
        is_unordered = np.asarray((np.diff(cost, axis=0) < 0).any(axis=0))  # a hotter start is dearer than a colder
        hot_starts = 0.0 * model.start
        for kind in range(len(cost) - 1):
            differs = problem.may_start & ((cost[kind] < cost[-1]) | is_unordered)
            hot = model.decide(f"hot start {kind}", 0.0, 1.0, where=differs)
            model.program.add_cost((cost[kind] - cost[-1]) * hot)
            least = np.maximum(periods_in(off_h[kind], hours), self.least_periods(model.system)[1])
            stops = _recent(model.own["stop"], least, periods_in(off_h[kind + 1], hours))
            rests_from_before = (off_h[kind] <= first_rest_h) & (first_rest_h < off_h[kind + 1])
            model.define("hot start", hot - stops, high=0.0, where=differs & ~rests_from_before)
            self._add_least_rest(model, hot, off_h[kind], is_unordered)
            hot_starts += hot
        self._add_least_rest(model, model.start - hot_starts, off_h[-1], is_unordered)
        has_hot_starts = problem.may_start & (cost != cost[-1]).any(axis=0)
        model.define("one kind of start", hot_starts - model.start, high=0.0, where=has_hot_starts)

    def _add_least_rest(self, model: Model, starts: Linear, off_h: Floats, units: Bools) -> None:
        """These starts follow so many hours off. Where colder starts cost more, the cost alone sees to that."""
        if not units.any():
            return
        problem, hours = model.problem, model.system.period_hours
        period = np.arange(problem.shape[0])[:, None]
        rest = np.minimum(periods_in(off_h, hours), problem.shape[0])
        ran_lately = _recent(model.own["on"], np.ones_like(rest), rest + 1)
        longest_rest_h = hours * period + np.nan_to_num(np.maximum(-self.initial_h, 0), nan=np.inf, posinf=np.inf)
        most = np.where(longest_rest_h + HOURS_ROUNDING >= off_h, 1.0, 0.0)
        model.define("rest before start", starts, high=most, where=problem.may_start & units)
        model.define("rest before start", rest * starts + ran_lately, high=rest, where=problem.may_start & units)

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        """The minimum times are in hours, and must-run is 1 or 0; so are their violations."""
        if not self.commit:
            return
        names, (starts, stops, hours) = system.units.names, self.switches(system, schedule.on)
        chosen_stops, hours = stops & system.available, np.minimum(hours, MAX_NUMBER)
        yield at_least("minimum up time", names, hours, np.where(chosen_stops, self.min_up_h, np.nan)).measured_in("h")
        yield at_least("minimum down time", names, hours, np.where(starts, self.min_down_h, np.nan)).measured_in("h")
        is_missing = self.must_run_in(system) & ~schedule.on
        yield at_least("must run", names, np.zeros(system.shape), np.where(is_missing, 1.0, np.nan)).measured_in("")
        yield at_most("start-up limit", names, schedule.output_mw, np.where(starts, self.startup_limit, np.nan))
        before_mw = np.nan_to_num(before(schedule.output_mw, system.units.p_prev))
        yield at_most("shut-down limit", names, before_mw, np.where(chosen_stops, self.shutdown_limit, np.nan))

    def added_cost(self, system: System, schedule: Schedule) -> Floats | float:
        return self.cost_of(system, schedule.on) if self.commit else 0.0

    def cost_of(self, system: System, on: Bools) -> Floats:
        """Of a commitment's starts and stops, by period and unit."""
        if not self.commit:
            return np.zeros(on.shape)
        starts, stops, hours_before = self.switches(system, on)
        return np.where(starts, self.start_cost_after(hours_before), 0.0) + np.where(stops, self.shutdown_cost, 0.0)

    def start_counts(self, system: System, on: Bools) -> Ints:
        """By unit."""
        return np.asarray(self.counted_starts(system, on).sum(axis=0))

    def counted_starts(self, system: System, on: Bools) -> Bools:
        """By period and unit."""
        return np.asarray(self.switches(system, on).starts & ~self.needs_no_start(system))

    def sections(self, solution: Solution) -> Iterator[PeriodGrid]:
        system, units = solution.system, solution.system.units.of_kind(Kind.GENERATOR)
        if self.commit and system.shape[0] > 1:
            yield PeriodGrid("Commitment", system.units.names_of(units), solution.on[:, units])

    def holds_outputs(self, system: System, at_limit: Mapping[str, Bools]) -> Bools:
        kinds = ("start-up limit", "shut-down limit") if self.commit else ()
        return with_period_before(system, (at_limit[kind] for kind in kinds))


def commits(system: System) -> bool:
    """Whether units may be off though they are available."""
    return Switching.of(system).commit


def least_running(system: System) -> Schedule:
    """Only the units that cannot be off run, each at its lower limit."""
    on = Switching.of(system).must_run_in(system) if commits(system) else system.available
    return Schedule(np.where(on, system.lower_mw, 0.0), on)


def _recent(variables: Variables, least: Ints, below: Ints, since: Ints | int = 0) -> Expression:
    """By period and unit: the sum from `least` up to `below` periods back, over the periods from `since` on."""
    periods = len(variables.columns)
    back = np.arange(max(min(int(below.max()), periods), 1))
    earlier = np.arange(periods)[:, None, None] - back
    counts = (back >= least[:, None]) & (back < below[:, None]) & (earlier >= np.asarray(since)[..., None])
    columns = variables.columns[np.maximum(earlier, 0), np.arange(len(least))[:, None]]
    return Variables(np.where(counts, columns, ABSENT)).sum()
