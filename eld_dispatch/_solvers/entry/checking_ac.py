"""Checking a dispatch with AC losses. They are fitted at the given outputs, so the audit's balance is the AC flow's."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._model import Audit, CaseError, GivenSchedule, Kind, Options, Schedule, Solution, System
from ..._program import Clock
from ..ac.closing_check import with_closing_check
from ..ac.fitting import Ratings, derive_curvature, require_room_for_b, with_fitted_losses
from ..ac.periods import OUT_OF_TIME, Flows, NoFlow, run_flows, with_overtime
from ..ac.power_flow import PowerFlow
from ..completion import audit_outputs
from .given import UnsettledError, beside_optimum, may_yet_pass, noting_changes, with_open_parts_settled
from .placeholder_limits import solve_past_placeholders
from .solving import solver_for

_B_SHARE = 0.3  # of the time that the flows leave; B shapes the optimum, but not the audit
_SOLVE_SHARE = 0.6  # of the time that is left, for a solve that says which limits hold and where load is shed
_MOST_MOVES = 6  # of what is left open; each is a Newton step
_WHERE_SHED = (
    "load is unserved, and the AC losses depend on where. "
    "Give it in a sheet named Unserved, with the columns period, bus and unserved_mw, or use --no-losses"
)


class _Fit(NamedTuple):
    """The case as it is near a schedule's flows."""

    flows: Flows
    on_dc: System  # with the branch limits on the DC flows
    on_ac: System


def check_with_ac_losses(
    system: System, given: GivenSchedule, options: Options, clock: Clock, solved: Solution | None = None
) -> Solution:
    check = _AcReading(system, options, clock, solved)
    try:
        fit = check.fitted(given.schedule)
    except UnsettledError:
        return Solution(system, options, reason=OUT_OF_TIME, checked=True, is_undecided=True, seconds=clock.elapsed)
    model, checked = fit.on_ac, audit_outputs(fit.on_ac, given.schedule.output_mw, given.schedule.on)
    is_undecided = False
    try:
        if not checked.feasible and (found := check.passing_reading(given, fit)):
            fit, model, checked = found
    except UnsettledError:
        is_undecided = may_yet_pass(model, checked)
    sheds_somewhere = given.has_open_shedding and checked.output_mw[:, system.unserved_units].any()
    if sheds_somewhere and not (checked.feasible or is_undecided):
        raise CaseError(f"{system.label}: {_WHERE_SHED}")
    noted = noting_changes(model, given, checked.schedule)
    audited = Solution(noted, options, checked, checked=True, is_undecided=is_undecided)
    solution = beside_optimum(audited, given, clock, solved)
    if solution.reason is not None and model is not fit.on_dc:  # no dispatch meets the AC limits
        on_dc = audit_outputs(fit.on_dc, checked.output_mw, checked.schedule.on)
        solution = beside_optimum(replace(audited, system=fit.on_dc, audit=on_dc), given, clock, solved)
    return with_closing_check(solution, check.power_flow, fit.flows)


class _AcReading:
    def __init__(self, system: System, options: Options, clock: Clock, solved: Solution | None) -> None:
        assert system.network
        require_room_for_b(system)
        self._system, self._options, self._clock, self._solved = system, options, clock, solved
        self.power_flow = PowerFlow(system.network)

    def fitted(self, schedule: Schedule) -> _Fit:
        system, power_flow = self._system, self.power_flow
        try:
            flows = run_flows(power_flow, system, schedule.on, [schedule.output_mw], with_overtime(self._clock))
        except NoFlow as failure:
            if str(failure) == OUT_OF_TIME:
                raise UnsettledError from None
            raise CaseError(f"{system.label}: {failure}") from None
        if not flows.complete:  # estimated losses would give a false verdict
            raise UnsettledError
        curvature = derive_curvature(power_flow, flows, self._clock.part(_B_SHARE))
        on_dc, ratings = with_fitted_losses(system, power_flow, flows, curvature), Ratings.of(power_flow)
        if not ratings.covered.any():
            return _Fit(flows, on_dc, on_dc)
        no_deadline = Clock(math.inf)  # the audit cannot do without them
        return _Fit(flows, on_dc, ratings.linearised(on_dc, flows, None, no_deadline, one_for_all=False, exact=True))

    def passing_reading(self, given: GivenSchedule, fit: _Fit) -> tuple[_Fit, System, Audit] | None:
        """As in a solve, the DC limits stand in where that finds no dispatch that meets the AC limits."""
        system, schedule = self._system, given.schedule
        is_open = given.has_open_shedding or bool(given.open_states.any())
        if not (is_open or audit_outputs(fit.on_dc, schedule.output_mw, schedule.on).feasible):
            return None
        solved = self._solved or self._solve()
        holds_on_dc = bool(solved.audit and solved.system.network and solved.system.network.ac_limits is None)
        if solved.audit and given.has_open_shedding:  # the optimum's choices are the likeliest
            is_shed = system.units.kind == Kind.UNSERVED
            schedule = Schedule(np.where(is_shed, solved.schedule.output_mw, schedule.output_mw), schedule.on)
        idle_choices = [given.open_states & solved.on]  # an idle unit holds its voltage, which changes the losses
        if (given.open_states & ~solved.on).any():
            idle_choices.append(given.open_states)
        for is_idle in idle_choices:
            reading = replace(given, schedule=replace(schedule, on=schedule.on | is_idle))
            if found := self._moved_until_passing(reading, holds_on_dc, may_move=is_open):
                return found
        if solved.status == "unknown":  # so it is not known which limits hold
            raise UnsettledError
        return None

    def _solve(self) -> Solution:
        solver = solver_for(self._system, self._options, self._clock)
        return solve_past_placeholders(self._system, self._options, self._clock.part(_SOLVE_SHARE), solver)

    def _moved_until_passing(
        self, given: GivenSchedule, holds_on_dc: bool, may_move: bool
    ) -> tuple[_Fit, System, Audit] | None:
        schedule: Schedule | None = given.schedule
        for _ in range(_MOST_MOVES):
            if schedule is None:
                break
            try:
                fit = self.fitted(schedule)
            except CaseError:
                break
            model = fit.on_dc if holds_on_dc else fit.on_ac
            if (checked := audit_outputs(model, schedule.output_mw, schedule.on)).feasible:
                return fit, model, checked
            reading = replace(given, schedule=schedule)
            schedule = with_open_parts_settled(model, reading, self._clock) if may_move else None
        return None
