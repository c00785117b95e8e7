"""Improving a convex schedule that is too large for one QP, a window at a time.

Each window ends as the schedule in hand does, so the work can stop after any of them.
"""

import numpy as np

from ..._model.parts import Floats
from ..._model.schedule import Schedule
from ..._model.system import System
from ..._program.clock import Clock
from ..completion import GivenOutputs
from ..coupled.local_optimum import polish
from ..problem import make_problem

STAGE = "dispatch in windows"
_OUTPUTS_PER_WINDOW, _LEAST_PERIODS = 8_000, 48


def improve_in_windows(system: System, start: Schedule, clock: Clock) -> Floats:
    periods, units = system.shape
    length = max(_OUTPUTS_PER_WINDOW // units, _LEAST_PERIODS)
    best = Schedule(start.output_mw.copy(), start.on)
    for first in range(0, periods, length):
        if clock.expired:
            break
        clock.report(STAGE, first / periods)
        own = slice(first, first + length)
        known = best.select(own)
        last_mw = np.full(known.output_mw.shape, np.nan)
        last_mw[-1] = known.output_mw[-1]
        window = system.window(own, best.select(slice(first)) if first else None, plan=start)
        problem = make_problem(window.having(GivenOutputs(last_mw, known.on.astype(float))), known.on)
        if (problem.fleet.low <= problem.fleet.high).all() and (found := polish(problem, known.output_mw, clock)):
            best.output_mw[own] = found.output_mw
    return best.output_mw
