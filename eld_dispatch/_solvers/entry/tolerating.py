"""Given outputs that break a rule, but may only be metered or rounded.

They pass if some dispatch within the tolerance of every output passes the audit. So no rule needs a tolerance of its
own, and errors that add up, as in a store's level, are allowed for just as far as they can go.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ..._components import Component, Switching
from ..._model import (
    Audit,
    Bools,
    Constraints,
    Floats,
    GivenSchedule,
    Ints,
    Kind,
    Options,
    Schedule,
    Solution,
    System,
    Tolerance,
)
from ..._model.audit import OUTPUT_LIMITS, VIOLATED_ABOVE_MW, at_most, audit
from ..._program import Clock, Problem
from ..completion import GivenOutputs, audit_given, audit_outputs
from ..plan import run_stages
from ..problem import make_problem
from .placeholder_limits import solve_past_placeholders

_ANY_GAP = 0.99  # the first dispatch that passes will do
_SIMPLEX_SHARE, _PLAIN_STATES_SHARE, _STATES_SHARE = 0.4, 0.5, 0.5  # of the time that is left
_MOST_MARGINS = 2  # a ramp has two outputs; no rule moves by more than this many times a period's margins


@dataclass(frozen=True, eq=False)
class _NearOutputs(Component):
    """Holds each output within its margin of the given one."""

    name = "tolerance"

    output_mw: Floats
    margin_mw: Floats  # infinite where the output is open

    def narrow(self, system: System, on: Bools | None, low_mw: Floats, high_mw: Floats) -> None:
        np.maximum(low_mw, self.output_mw - self.margin_mw, out=low_mw)
        np.minimum(high_mw, self.output_mw + self.margin_mw, out=high_mw)

    def for_periods(self, periods: Ints) -> Self:
        return replace(self, output_mw=self.output_mw[periods], margin_mw=self.margin_mw[periods])

    def can_bind(self, problem: Problem) -> bool:
        return False

    def check(self, system: System, schedule: Schedule) -> Iterator[Constraints]:
        yield at_most(self.name, system.units.names, np.abs(schedule.output_mw - self.output_mw), self.margin_mw)


def with_tolerance(checked: Solution, given: GivenSchedule, clock: Clock) -> Solution:
    """`checked` has the strict audit of the given dispatch. With no tolerance, rounding is pointed out, not excused."""
    checked = replace(checked, tolerance=given.tolerance)
    if checked.audit is None or checked.audit.feasible:
        return checked
    if given.tolerance is None:
        return _noting_rounding(checked, given, clock)
    system, strict = checked.system, checked.audit
    near = _nearby_dispatch(checked, given, given.tolerance, clock)
    if near and near.audit:
        return replace(checked, audit=_passing(system, strict, given, near.schedule), passes_by_tolerance=True)
    is_undecided = checked.is_undecided or (near is not None and not near.proved_infeasible)
    return replace(checked, audit=_less_noise(system, strict, given, given.tolerance), is_undecided=is_undecided)


def _noting_rounding(checked: Solution, given: GivenSchedule, clock: Clock) -> Solution:
    system, output_mw = checked.system, checked.schedule.output_mw
    figures = np.hstack([output_mw[:, system.real_units], *given.schedule.decisions.values()])
    if (rounding := Tolerance.of_rounding(figures)) is None:
        return checked
    near = _nearby_dispatch(checked, given, rounding, clock)
    return replace(checked, rounding=rounding) if near and near.audit else checked


def _margins(system: System, output_mw: Floats, given: GivenSchedule, tolerance: Tolerance) -> Floats:
    """What the dispatch does not give is free. Load that it says is served stays served."""
    margin_mw, is_shed = tolerance.margin_mw(system, output_mw), system.units.kind == Kind.UNSERVED
    margin_mw[is_shed & (output_mw == 0)] = 0.0
    margin_mw[:, _open_units(system, given) | (is_shed & given.infers_shedding)] = np.inf
    return margin_mw


def _open_units(system: System, given: GivenSchedule) -> Bools:
    kind = system.units.kind
    return ((kind == Kind.TIE_END) & given.has_open_ties) | ((kind == Kind.UNSERVED) & given.has_open_shedding)


def _nearby_dispatch(checked: Solution, given: GivenSchedule, tolerance: Tolerance, clock: Clock) -> Solution | None:
    """A solve within the margins. None where it is plain without one that there is no dispatch."""
    strict, has_open_states = checked.audit, bool(given.open_states.any())
    assert strict
    is_open = _open_units(checked.system, given)
    margin_mw, decisions = _margins(checked.system, strict.output_mw, given, tolerance), given.schedule.decisions
    if not (has_open_states or is_open.any() or decisions) and _is_plainly_beyond(strict, margin_mw):
        return None
    components = tuple(own.near_decisions(decisions, tolerance.of_value) for own in checked.system.components)
    held = replace(checked.system, components=components).having(_NearOutputs(strict.output_mw, margin_mw))
    options = checked.options if is_open.any() else replace(checked.options, gap=_ANY_GAP)

    def solve(on: Bools, own_clock: Clock) -> Solution:
        return solve_past_placeholders(held, options, own_clock, partial(_by_simplex_or_plan, on=on))

    on = strict.schedule.on
    near = None if _breaks_states(strict) else solve(on, clock.part(_PLAIN_STATES_SHARE) if has_open_states else clock)
    if (near and near.audit) or not has_open_states:
        return near
    with clock.loading():
        from ..commitment.program import CommitmentProgram
    states = GivenOutputs(np.full(on.shape, np.nan), np.where(given.open_states, np.nan, on))
    states_clock = clock.part(_STATES_SHARE)
    found = CommitmentProgram(make_problem(held.having(states)).eased(), by_segment=False).solve(states_clock, _ANY_GAP)
    if found.on is not None:
        return solve(found.on, clock)
    return Solution(held, options) if states_clock.expired else near


def _by_simplex_or_plan(held: System, options: Options, clock: Clock, on: Bools) -> Solution:
    """Thin margins leave the QP's interior-point method no room, so a linear model has the first try."""
    with clock.loading():
        from ..coupled.linear import Relaxation
        from ..formulation.costs import add_cost_curves
        from ..formulation.segments import all_segments
    problem = make_problem(held, on)
    fleet = problem.fleet
    if problem.components and problem.fits_one_program and (fleet.low <= fleet.high).all():
        linear = Relaxation(problem, cut_at=[(fleet.low + fleet.high) / 2])
        add_cost_curves(linear.model, all_segments(fleet).in_parts(fleet.pieces), choosing=True)
        linear.add_choices()
        answer = linear.solve(clock.part(_SIMPLEX_SHARE), options.gap)
        if answer.has_point and (found := audit_outputs(held, answer.value(linear.model.output), on)).feasible:
            return Solution(held, options, found)
    return run_stages(held, options, clock, on=on)


def _breaks_states(strict: Audit) -> bool:
    """A minimum time or must-run, which no change of the outputs mends."""
    of_states = (group for group in strict.constraints if isinstance(group.component, Switching))
    return any(group.measure != "MW" and group.violated.any() for group in of_states)


def _is_plainly_beyond(strict: Audit, margin_mw: Floats) -> bool:
    own_limits = (group for group in strict.constraints if group.kind in OUTPUT_LIMITS)
    if any((group.violation_mw > margin_mw + VIOLATED_ABOVE_MW).any() for group in own_limits):
        return True
    in_mw = (group for group in strict.constraints if group.measure == "MW")
    most_mw = _MOST_MARGINS * margin_mw.sum(axis=1).max() + VIOLATED_ABOVE_MW
    return any((group.violation_mw > most_mw).any() for group in in_mw)


def _passing(system: System, strict: Audit, given: GivenSchedule, near: Schedule) -> Audit:
    """Of the outputs as given, with what they leave open as in the dispatch near them. Every miss is excused."""
    is_open = _open_units(system, given)
    if is_open.any() or not np.array_equal(near.on, strict.schedule.on):
        output_mw = np.where(is_open, near.output_mw, strict.output_mw)
        strict = audit_given(system, replace(given.schedule, output_mw=output_mw, on=near.on))
    return replace(strict, constraints=tuple(replace(group, excused=group.violated) for group in strict.constraints))


def _less_noise(system: System, strict: Audit, given: GivenSchedule, tolerance: Tolerance) -> Audit:
    """For a dispatch that fails: excuse each miss that the margins could explain, so that the real ones stand out.

    This only shortens the list. If it would leave nothing, the misses fail together, and all are listed.
    """
    margin_mw = np.nan_to_num(_margins(system, strict.output_mw, given, tolerance), posinf=0.0)
    raised = {name: values + tolerance.of_value(values) for name, values in given.schedule.decisions.items()}
    up_and_down = np.where(np.arange(len(margin_mw)) % 2, -1.0, 1.0)[:, None]
    moved = [
        audit(system, replace(strict.schedule, output_mw=strict.output_mw + sign * margin_mw))
        for sign in (1.0, up_and_down)
    ]
    if raised:
        moved.append(audit(system, replace(strict.schedule, decisions=strict.schedule.decisions | raised)))
    groups = tuple(replace(group, excused=_is_explained(group, moved, tolerance)) for group in strict.constraints)
    return replace(strict, constraints=groups) if any(group.violated.any() for group in groups) else strict


def _is_explained(group: Constraints, moved: list[Audit], tolerance: Tolerance) -> Bools:
    """The miss is no more than moving the outputs changes it by or, for a flow, than the tolerance of its value."""
    room = group.limit_mw - group.value_mw
    reach = tolerance.of_value(group.value_mw) if group.measure == "MW" else np.zeros(room.shape)
    for other in (other for own in moved for other in own.constraints):
        if (other.kind, other.subjects) == (group.kind, group.subjects):
            with np.errstate(invalid="ignore"):  # where there is no limit
                reach = np.fmax(reach, np.abs(other.limit_mw - other.value_mw - room))
    return group.violated & (group.violation_mw <= reach / group.per_mw + VIOLATED_ABOVE_MW)
