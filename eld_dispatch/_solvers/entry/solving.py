"""Solving a case whose losses are given, or a network whose losses must be derived."""

from ..._model.options import Options, Progress
from ..._model.solution import Solution
from ..._model.system import System
from ..clock import Clock
from ..plan import run_stages
from .placeholder_limits import solve_past_placeholders


def solve_system(system: System, options: Options, progress: Progress | None = None) -> Solution:
    clock = Clock(options.seconds_allowed, progress)
    if not system.has_ac_losses:
        return solve_past_placeholders(system, options, clock, run_stages)
    with clock.loading():
        from ..ac.loop import solve_with_ac_losses

    return solve_past_placeholders(system, options, clock, solve_with_ac_losses)
