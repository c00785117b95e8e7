"""What a given dispatch leaves open is read in its favour: idle units, flows on ties, and where load is shed."""

from dataclasses import replace

import numpy as np

from ..._model import TOLERANCE_MW, Audit, GivenSchedule, Kind, Options, Schedule, Solution, System
from ..._model.audit import OUTPUT_LIMITS
from ..._program import Clock
from ..completion import GivenOutputs, audit_given
from ..infeasibility.screening import with_every_shortage
from ..problem import make_problem
from .placeholder_limits import solve_past_placeholders
from .solving import solver_for
from .tolerating import with_tolerance

_OPEN_SHARE, _TOLERANCE_SHARE = 0.4, 0.5  # of the time that is left
_STATES_GAP = 1e-6
_IDLING = "Some units at 0 MW are taken as idling and not as off, since the dispatch then keeps the rules."
_TIES = "The dispatch does not give the flows on ties, so the cheapest that suit its outputs are taken."
_SHEDDING = "The unserved load is placed at the buses where it keeps the limits."


class UnsettledError(Exception):
    """The search for what a dispatch leaves open was cut short, so it rules nothing out."""


def most_favourable(system: System, given: GivenSchedule, options: Options, clock: Clock) -> Solution:
    """The plainest reading, unless that breaks a rule and another does not. The case then notes it."""
    if given.has_open_ties:
        with clock.loading():
            from .tie_flows import with_tie_flows
        is_open = (system.units.kind == Kind.TIE_END) | ((system.units.kind == Kind.UNSERVED) & given.has_open_shedding)
        schedule = replace(given.schedule, output_mw=with_tie_flows(system, given.schedule, is_open))
        system, given = system.noting(_TIES), GivenSchedule(schedule, given.open_states, has_open_shedding=False)
        if given.schedule.output_mw[:, is_open & (system.units.kind == Kind.UNSERVED)].any():
            system = system.noting(_SHEDDING)
    plain = audit_given(system, given.schedule)
    if plain.feasible or not (given.open_states.any() or given.has_open_shedding):
        return Solution(system, options, plain, checked=True)
    try:
        other = with_open_parts_settled(system, given, clock.part(_OPEN_SHARE))
    except UnsettledError:
        return Solution(system, options, plain, checked=True, is_undecided=may_yet_pass(system, plain))
    checked = other and audit_given(system, other)
    if checked and checked.feasible:
        return Solution(noting_changes(system, given, checked.schedule), options, checked, checked=True)
    return Solution(system, options, plain, checked=True)


def may_yet_pass(system: System, plain: Audit) -> bool:
    """No choice of what is open mends an output that is outside its unit's own limits."""
    is_given = (plain.output_mw != 0) & np.isin(np.arange(system.shape[1]), system.real_units)
    return not any((group.violated & is_given).any() for group in plain.constraints if group.kind in OUTPUT_LIMITS)


def noting_changes(system: System, given: GivenSchedule, schedule: Schedule) -> System:
    if not np.array_equal(schedule.on, given.schedule.on):
        system = system.noting(_IDLING)
    return system if np.array_equal(schedule.output_mw, given.schedule.output_mw) else system.noting(_SHEDDING)


def with_open_parts_settled(system: System, given: GivenSchedule, clock: Clock) -> Schedule | None:
    """The cheapest states, and the nearest shedding, with which the given outputs keep the rules.

    Raises UnsettledError if the search ends before it has found or ruled out any.
    """
    with clock.loading():
        from ..commitment.program import CommitmentProgram
        from ..coupled.local_optimum import nearest_feasible
    output_mw, on = given.schedule.output_mw, given.schedule.on
    is_open = (system.units.kind == Kind.UNSERVED) & given.has_open_shedding
    held = system.having(GivenOutputs(np.where(is_open, np.nan, output_mw), np.where(given.open_states, np.nan, on)))
    if given.open_states.any():
        found = CommitmentProgram(make_problem(held).eased(), by_segment=False).solve(clock, _STATES_GAP)
        if found.on is None and found.answer.outcome != "infeasible":
            raise UnsettledError
        if found.on is None:
            return None
        on = found.on
    if given.has_open_shedding:
        problem = make_problem(held, on)
        if (problem.fleet.low > problem.fleet.high).any():
            return None
        nearest_mw = nearest_feasible(replace(problem, allowance_mw=TOLERANCE_MW / 2), output_mw, clock)
        if nearest_mw is None and (clock.expired or not problem.fits_one_program):
            raise UnsettledError
        if nearest_mw is None:
            return None
        output_mw = np.where(is_open, nearest_mw, output_mw)
    return replace(given.schedule, output_mw=output_mw, on=on)


def beside_optimum(audited: Solution, given: GivenSchedule, clock: Clock, solved: Solution | None = None) -> Solution:
    """The optimum and its bound are those of the case itself, whatever the tolerance. It may be `solved` already."""
    system, options, strict = audited.system, audited.options, audited.audit
    assert strict
    checked = with_tolerance(audited, given, clock.part(_TOLERANCE_SHARE))
    if not np.array_equal(checked.on, strict.schedule.on):
        checked = replace(checked, system=system.noting(_IDLING))
    if solved is None:
        solved = solve_past_placeholders(system, options, clock, solver_for(system, options, clock, with_flows=False))
    if solved.proved_infeasible and not (strict.feasible or checked.passes_by_tolerance):
        solved = with_every_shortage(solved)
        checked = replace(checked, reason=solved.reason, short_mw=solved.short_mw, is_undecided=False)
    checked = replace(checked, optimum=solved if solved.audit else None, seconds=solved.seconds)
    return checked.with_bound(solved.lower_bound, solved.prices)
