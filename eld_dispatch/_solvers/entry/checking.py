"""Auditing given outputs, and setting them beside the optimum."""

import math
from dataclasses import replace

import numpy as np

from ..._model.audit import audit
from ..._model.errors import CaseError
from ..._model.options import Options, Progress
from ..._model.parts import TOLERANCE_MW, Floats
from ..._model.solution import Solution
from ..._model.system import System
from ..clock import Clock
from .placeholder_limits import solve_past_placeholders
from .solving import solver_for

_B_SHARE = 0.3  # of the time that the flows leave; B shapes the optimum, but not the audit
_PLACEHOLDER_MARGIN = 2  # times the largest given output, so that no output breaks a limit that is not there


def check_outputs(system: System, output_mw: Floats, options: Options, progress: Progress | None = None) -> Solution:
    clock = Clock(options.seconds_allowed, progress)
    assert not system.is_undecided  # the commitment is read with the outputs
    if system.has_ac_losses:
        return _with_ac_losses(system, output_mw, options, clock)
    return _beside_optimum(system, output_mw, options, clock)


def _with_ac_losses(system: System, output_mw: Floats, options: Options, clock: Clock) -> Solution:
    """The losses are fitted at the given outputs, so the audit's balance is the AC flow's."""
    with clock.loading():
        from ..ac.closing_check import with_closing_check
        from ..ac.flow_limits import Ratings
        from ..ac.loss_model import derive_curvature, require_room_for_b, with_fitted_losses
        from ..ac.periods import OUT_OF_TIME, NoFlow, run_flows, with_overtime
        from ..ac.power_flow import PowerFlow

    assert system.network
    require_room_for_b(system)
    power_flow = PowerFlow(system.network)
    try:
        flows = run_flows(power_flow, system, [output_mw], with_overtime(clock))
    except NoFlow as failure:
        raise CaseError(f"{system.label}: {failure}") from None
    if not flows.complete:  # estimated losses would give a false verdict
        raise CaseError(f"{system.label}: {OUT_OF_TIME}")
    model = with_fitted_losses(system, power_flow, flows, derive_curvature(power_flow, flows, clock.part(_B_SHARE)))
    ratings = Ratings.of(power_flow)
    if ratings.covered.any():
        no_deadline = Clock(math.inf)  # the audit cannot do without them
        on_ac = ratings.linearised(model, flows, None, no_deadline, one_for_all=False, exact=True)
        checked = _beside_optimum(on_ac, output_mw, options, clock)
        # As in a solve, the DC limits stand in only where no dispatch meets the AC limits.
        if checked.reason is None:
            return with_closing_check(checked, power_flow, flows)
    return with_closing_check(_beside_optimum(model, output_mw, options, clock), power_flow, flows)


def _stops_a_unit(system: System, output_mw: Floats) -> bool:
    return bool(((output_mw == 0) & (system.lower_mw > TOLERANCE_MW)).any())


def _beside_optimum(system: System, output_mw: Floats, options: Options, clock: Clock) -> Solution:
    if system.has_placeholder_limits:
        beyond_outputs_mw = _PLACEHOLDER_MARGIN * float(np.abs(output_mw).max())
        system = system.with_placeholder_limits(max(system.largest_placeholder_mw, beyond_outputs_mw))
    given = audit(system, output_mw)
    free = replace(system, on=None)
    solved = solve_past_placeholders(free, options, clock, solver_for(free, options, clock, with_flows=False))
    bound = solved.lower_bound
    if given.feasible and bound is not None:
        bound = min(bound, given.cost)
    reason = solved.reason if solved.proved_infeasible and not given.feasible else None
    if not system.commit and _stops_a_unit(system, output_mw):
        system = system.noting("Every unit must run here. With --commit, a unit at 0 MW would count as off.")
    return Solution(system, options, given, bound, reason, checked=True, least_cost=solved.cost, seconds=solved.seconds)
