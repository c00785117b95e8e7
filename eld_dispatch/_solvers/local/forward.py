"""Schedules too large for one program: a first one period by period, then a better one window by window."""

from dataclasses import replace

import numpy as np

from ..._model import Floats, Schedule, System
from ..._program import Clock, Problem
from ..completion import GivenOutputs, completed
from ..coupled.local_optimum import optimise, polish
from ..formulation.segments import all_segments
from ..one_period.tree import Prover
from ..problem import make_problem
from ..searched_components import search_limits

_LOOK_BACKS = (4, 32, 256)  # periods that are dispatched again, to get out of a dead end

WINDOWS_STAGE = "dispatch in windows"
_OUTPUTS_PER_WINDOW, _LEAST_PERIODS = 8_000, 48


def dispatch_forward(problem: Problem, clock: Clock) -> Floats | None:
    """None where it runs into a period that it cannot serve, or out of time.

    It heeds the ramps, holds stores and units of limited energy steady, and ignores other components.
    """
    held = problem.holding_scheduled(problem.steady_outputs())
    limits, fleet = search_limits(problem), held.fleet.select(slice(None))  # a copy, to narrow
    prover = Prover(fleet, clock)
    if problem.is_convex:  # each period's own optimum is then found quickly, and most can stay
        prover.relax(clock)
    output_mw, rise_mw = prover.output_mw, np.diff(prover.output_mw, axis=0, prepend=prover.output_mw[:1])
    is_left = np.isinf(prover.cost) | ((rise_mw > limits.ramp_up) | (-rise_mw > limits.ramp_down)).any(axis=1)
    has_moved = False  # the period before, from its own optimum
    for period, must_move in enumerate(is_left.tolist()):
        if not (must_move or has_moved):
            continue
        low_mw, high_mw, own_mw = fleet.low[period], fleet.high[period], output_mw[period]
        if period > 0:
            np.maximum(low_mw, output_mw[period - 1] - limits.ramp_down[period], out=low_mw)
            np.minimum(high_mw, output_mw[period - 1] + limits.ramp_up[period], out=high_mw)
        has_moved = must_move or bool(((own_mw < low_mw) | (own_mw > high_mw)).any())
        if not has_moved:
            continue
        if clock.expired or not (prover.find_dispatch(period, clock) or _back_up(held, output_mw, period, clock)):
            return None
    return output_mw


def _back_up(problem: Problem, output_mw: Floats, period: int, clock: Clock) -> bool:
    """Dispatch this period together with some before it, in place. Whether that could be done."""
    if not problem.is_convex:
        return False
    for look_back in _LOOK_BACKS:
        periods = np.arange(max(period - look_back - 1, 0), period + 1)
        part = problem.select(periods)
        low, high = part.fleet.low.copy(), part.fleet.high.copy()
        if periods[0] > 0:
            low[0] = high[0] = np.clip(output_mw[periods[0]], low[0], high[0])
        part = replace(part, fleet=part.fleet._replace(low=low, high=high))
        if found := optimise(part, all_segments(part.fleet), output_mw[periods], clock):
            output_mw[periods] = found.output_mw
            return True
    return False


def improve_in_windows(system: System, start: Schedule, clock: Clock) -> Schedule:
    """For convex costs. Each window ends as the schedule in hand does, so the work can stop after any of them."""
    periods, units = system.shape
    length = max(_OUTPUTS_PER_WINDOW // units, _LEAST_PERIODS)
    best = start.copy()
    for first in range(0, periods, length):
        if clock.expired:
            break
        clock.report(WINDOWS_STAGE, first / periods)
        own = slice(first, first + length)
        known = best.select(own)
        last_mw = np.full(known.output_mw.shape, np.nan)
        last_mw[-1] = known.output_mw[-1]
        window = system.window(own, best.select(slice(first)) if first else None, plan=start)
        problem = make_problem(window.having(GivenOutputs(last_mw, known.on.astype(float))), known.on)
        if (problem.fleet.low <= problem.fleet.high).all() and (found := polish(problem, known.output_mw, clock)):
            best.overwrite(own, completed(window, found.output_mw, known.on))
    return best
