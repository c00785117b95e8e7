"""A quick schedule: dispatch each period in turn, within a ramp of the one before."""

import numpy as np

from ..._model.parts import Floats
from ..._program.clock import Clock
from ..._program.problem import Problem
from ..one_period.tree import Prover
from ..searched_components import search_limits


def dispatch_forward(problem: Problem, clock: Clock) -> Floats | None:
    """None where it runs into a period that it cannot serve, or out of time.

    It heeds the ramps, holds stores and units of limited energy steady, and ignores other components.
    """
    limits = search_limits(problem)
    fleet = problem.holding_scheduled(problem.steady_outputs()).fleet  # its limits are copies
    prover = Prover(fleet, clock)
    for period in range(len(problem.periods)):
        if period > 0:
            previous = prover.output_mw[period - 1]
            fleet.low[period] = np.maximum(fleet.low[period], previous - limits.ramp_down[period])
            fleet.high[period] = np.minimum(fleet.high[period], previous + limits.ramp_up[period])
        if clock.expired or not prover.find_dispatch(period, clock):
            return None
    return prover.output_mw
