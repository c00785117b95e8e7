"""Commitment as a MILP, with variables for on, start and stop in each period."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._model.parts import Bools, Floats
from ..clock import Clock
from ..coupled.linear import Relaxation
from ..formulation.model import GivingWay
from ..formulation.reserve import Reserve
from ..formulation.segments import Segments
from ..program.answer import Answer
from ..program.expressions import ABSENT, Linear, Variables
from .costs import add_running_costs, add_switching_costs, first_segments, recent
from .problem import CommitmentProblem

USUAL_PARTS = 4  # of a curved cost


@dataclass(frozen=True)
class Found:
    answer: Answer  # its bound is in the problem's money, and for the cells as they were fixed
    on: Bools | None = None
    output_mw: Floats | None = None


def _before(values: Any, first: Any) -> Any:
    """Each period's row is that of the period before."""
    return np.vstack([np.broadcast_to(first, values.shape[1:]), values[:-1]])


def differs(on: Variables, known: Bools) -> Linear:
    """1 where a unit's state is not the known one, and 0 where it is."""
    return np.where(known, -1.0, 1.0) * on + known.astype(float)


class CommitmentProgram:
    """`must_run` and `can_run` fix cells beyond the problem's own. Unless it `is_integer`, it is the LP relaxation."""

    def __init__(
        self,
        problem: CommitmentProblem,
        must_run: Bools | None = None,
        can_run: Bools | None = None,
        *,
        segments: Segments | None = None,
        cut_at: Sequence[Floats] = (),
        giving_way: GivingWay | None = None,
        is_integer: bool = True,
        by_segment: bool = True,
    ) -> None:
        self.problem = problem
        self._must_run = problem.must_run if must_run is None else problem.must_run | must_run
        self._can_run = problem.can_run if can_run is None else problem.can_run & can_run
        self.relaxation = Relaxation(problem.on_or_off, cut_at, giving_way)
        self.model, self.program = self.relaxation.model, self.relaxation.model.program
        self.program.wants_heuristics = problem.when_on.is_convex or not by_segment
        self._available = problem.system.available[: problem.shape[0]]
        self._add_switching(is_integer)
        self._add_limits()
        if cap := problem.emission_cap:
            self.model.own["on"] = self.on
            cap.add_to(self.model)
            for output_mw in cut_at:
                cap.add_tangents(self.model, output_mw)
        segments = first_segments(problem, USUAL_PARTS) if segments is None else segments
        segments = segments[self._can_run.ravel()[segments.cell]]
        self.running_cost = add_running_costs(self.model, problem, segments, self.on, by_segment and is_integer)
        add_switching_costs(self.model, problem, self.start, self.stop, self.start.columns != ABSENT)
        if is_integer:
            self.model.add_choices()
        else:
            self.program.is_integer[:] = False

    def solve(self, clock: Clock, gap: float = 0.0, start: Bools | None = None) -> Found:
        """`start` is a commitment for the solver to complete and improve on."""
        if (self._must_run & ~self._can_run).any():
            return Found(Answer("infeasible"))
        if start is not None:
            self.program.suggest(self.on, start.astype(float))
        answer = self.relaxation.solve(clock, gap)
        if not answer.has_point:
            return Found(answer)
        on = answer.value(self.on) > 0.5
        fleet = self.problem.when_on.fleet
        return Found(answer, on, np.where(on, np.clip(answer.value(self.model.output), fleet.low, fleet.high), 0.0))

    def exclude(self, on: Bools) -> None:
        """At least one cell must differ from this commitment."""
        differences = differs(self.on, on).sum_by(np.zeros(1, np.int64), 1)
        self.program.add_rows("another commitment", differences, low=1.0)

    def _add_switching(self, is_integer: bool) -> None:
        """on[t] − on[t−1] = start − stop; a start is followed by its least run, and a stop by its least rest."""
        problem, program, initial_h = self.problem, self.program, self.problem.system.units.initial_h
        must_run, can_run = self._must_run & self._can_run, self._can_run
        has_past = ~np.isnan(_before(np.zeros(problem.shape), initial_h))  # with no initial state, the first is free
        may_start = has_past & can_run & ~_before(must_run, initial_h > 0)
        may_stop = has_past & ~must_run & _before(can_run, initial_h > 0)
        self.on = program.add_variables("on", must_run.astype(float), can_run.astype(float), True, is_integer, 1.0)
        self.start = program.add_variables("start", 0.0, 1.0, may_start, is_integer)
        self.stop = program.add_variables("stop", 0.0, 1.0, may_stop, is_integer)
        was_on = Variables(_before(self.on.columns, ABSENT)) + _before(np.zeros(problem.shape), initial_h > 0)
        program.add_rows("switch", self.on - was_on - self.start + self.stop, 0.0, 0.0, where=may_start | may_stop)

        now, period = np.zeros(problem.shape[1], np.int64), np.arange(problem.shape[0])[:, None]
        since_outage = np.maximum.accumulate(np.where(self._available, 0, period + 1))
        starts, stops = (
            recent(self.start, now, problem.up_periods, since_outage),
            recent(self.stop, now, problem.down_periods),
        )
        program.add_rows("minimum up time", starts - self.on, high=0.0, where=self._available & ~must_run)
        program.add_rows("minimum down time", stops + self.on, high=1.0, where=can_run)

    def _add_limits(self) -> None:
        problem, model, system = self.problem, self.model, self.problem.system
        periods, fleet = problem.shape[0], problem.when_on.fleet
        self.program.set_limits(model.output[~self._can_run], 0.0, 0.0)
        required_mw, upper_mw = system.demand.reserve_mw[:periods], system.upper_mw[:periods]
        needs_reserve = self._can_run & (required_mw > 0)[:, None] & (system.units.reserve_max > 0)
        is_within_ramps = system.reserve_within_ramps and problem.has_ramps
        has_own = needs_reserve & (is_within_ramps | (system.units.reserve_max < upper_mw - fleet.low))
        most_mw = np.minimum(system.units.reserve_max, upper_mw - fleet.low)
        held = self.program.add_variables("reserve held", 0.0, most_mw, where=has_own)
        headroom = upper_mw * self.on - model.output
        total = (held + np.where(needs_reserve & ~has_own, 1.0, 0.0) * headroom).sum()
        model.require(Reserve.name, total, low=required_mw, where=required_mw > 0)
        if is_within_ramps:
            first_mw = np.where(system.ramp_applies[0], system.units.p_prev + system.units.ramp_up, np.inf)
            ceiling_mw = np.vstack([np.minimum(upper_mw[0], first_mw), upper_mw[1:]])
            self._add_ceilings(model.output + held, ceiling_mw, has_own)
            self._add_ramps(model.output + held, ceiling_mw)
        else:
            self.program.add_rows("headroom", headroom - held, low=0.0, where=has_own)
            if problem.has_ramps:
                self._add_ceilings(model.output, fleet.high, False)
                self._add_ramps(model.output, fleet.high)
        if not fleet.has_losses and not model.gives_way:  # it follows from the rows above, and gives HiGHS good cuts
            capacity = (np.where(self._can_run, upper_mw, 0.0) * self.on).sum()
            self.program.add_rows("capacity", capacity, low=fleet.demand + required_mw - model.problem.allowance_mw)

    def _switching_limits(self, top_mw: Floats) -> tuple[Floats, Floats]:
        """By period: the most in the first period of a run, and in its last. An outage ends a run at any output."""
        units, is_followed = self.problem.system.units, np.vstack([self._available[1:], self._available[:1]])
        return np.minimum(top_mw, units.startup_limit), np.minimum(
            top_mw, np.where(is_followed, units.shutdown_limit, np.inf)
        )

    def _add_ceilings(self, reach: Linear, top_mw: Floats, always: Bools | bool) -> None:
        """reach ≤ top·on, less what a start now or a stop next takes off it."""
        first_mw, last_mw = self._switching_limits(top_mw)
        stop_next = Variables(np.vstack([self.stop.columns[1:], np.full(top_mw.shape[1], ABSENT)]))
        room = top_mw * self.on - reach
        is_needed = self._can_run & ((first_mw < top_mw) | (last_mw < top_mw) | always)
        may_do_both = (self.problem.up_periods == 1) & (first_mw < top_mw) & (last_mw < top_mw)
        # A unit that starts and stops at once is held to the lower of its two limits, and not to both cuts.
        stop_cut_mw = np.where(may_do_both, np.maximum(first_mw - last_mw, 0), top_mw - last_mw)
        cuts = (top_mw - first_mw) * self.start + stop_cut_mw * stop_next
        self.program.add_rows("start-up limit", room - cuts, low=0.0, where=is_needed)
        cuts = (top_mw - last_mw) * stop_next + np.maximum(last_mw - first_mw, 0) * self.start
        self.program.add_rows("shut-down limit", room - cuts, low=0.0, where=is_needed & may_do_both)

    def _add_ramps(self, reach: Linear, top_mw: Floats) -> None:
        """Between periods in which a unit runs. The ramps into the first period are part of its limits."""
        units, fleet, output = self.problem.system.units, self.problem.when_on.fleet, self.model.output
        first_mw, last_mw = self._switching_limits(top_mw)
        low_before, high_before = _before(fleet.low, 0.0), _before(fleet.high, 0.0)
        output_before, may_go_on = (
            Variables(_before(output.columns, ABSENT)),
            self._can_run & _before(self._can_run, False),
        )
        goes_on = self.on - self.start

        can_bind = may_go_on & (top_mw - low_before > units.ramp_up)
        allowed = np.where(can_bind, units.ramp_up, 0.0) * goes_on + first_mw * self.start - low_before * self.stop
        self.program.add_rows("ramp up", reach - output_before - allowed, high=0.0, where=can_bind)

        can_bind = may_go_on & (high_before - fleet.low > units.ramp_down)
        allowed = np.where(can_bind, units.ramp_down, 0.0) * goes_on + _before(last_mw, 0.0) * self.stop
        allowed -= fleet.low * self.start
        self.program.add_rows("ramp down", output_before - output - allowed, high=0.0, where=can_bind)
