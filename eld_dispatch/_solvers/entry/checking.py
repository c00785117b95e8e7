"""Auditing a given dispatch, and setting it beside the optimum."""

import numpy as np

from ..._components import commits
from ..._model import TOLERANCE_MW, Floats, GivenSchedule, Options, Progress, Solution, System
from ..._model.placeholders import has_placeholder_limits, largest_placeholder_mw, with_placeholder_limits
from ..._program import Clock
from .given import beside_optimum, most_favourable

_PLACEHOLDER_MARGIN = 2  # times the largest given output, so that no output breaks a limit that is not there


def past_outputs(system: System, output_mw: Floats) -> System:
    """With any placeholder limits well beyond these outputs."""
    if not has_placeholder_limits(system):
        return system
    beyond_outputs_mw = _PLACEHOLDER_MARGIN * float(np.abs(output_mw).max())
    return with_placeholder_limits(system, max(largest_placeholder_mw(system), beyond_outputs_mw))


def check_given(
    system: System,
    given: GivenSchedule,
    options: Options,
    progress: Progress | None = None,
    solved: Solution | None = None,
) -> Solution:
    """`solved` is the case's own solution, where several checks share one."""
    clock, schedule = Clock(options.seconds_allowed, progress), given.schedule
    system = past_outputs(system, schedule.output_mw)
    if not commits(system) and ((schedule.output_mw == 0) & (system.lower_mw > TOLERANCE_MW)).any():
        system = system.noting("Every unit must run here. With --commit, a unit at 0 MW would count as off.")
    if system.has_ac_losses:
        with clock.loading():
            from .checking_ac import check_with_ac_losses
        return check_with_ac_losses(system, given, options, clock, solved)
    return beside_optimum(most_favourable(system, given, options, clock), given, clock, solved)
