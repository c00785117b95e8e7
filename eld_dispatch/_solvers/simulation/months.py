"""A run's months as runs of their own, which can be planned side by side. `mending` then joins them.

Each month gets the share of the water and of the long limits that the whole run's coarse pass gives it.
"""

import math
from dataclasses import replace

import numpy as np

from ..._components import Storage, Switching
from ..._model import Schedule, System
from .run import RollingRun
from .setup import RunSetup

_WARM_UP_H = 72.0


def months_of(setup: RunSetup) -> list[range]:
    edges = (0, *setup.seams, setup.count)
    return list(map(range, edges, edges[1:]))


def warm_up_of(setup: RunSetup, month: range) -> range:
    """Whole steps before it, which only serve to find a likely state for it to open in."""
    steps = setup.steps_in(math.ceil(_WARM_UP_H / setup.system.period_hours))
    return range(max(month.start - steps * setup.lengths.step, 0), month.start)


def warm_up_run(whole: RollingRun, periods: range) -> RollingRun:
    """It reaches on into the month, so that no end is in sight of these periods."""
    setup = whole.setup
    stop = min(periods.stop + setup.lengths.look_ahead + setup.lengths.step, setup.count)
    window = _window(setup.system, whole.guide, periods.start, stop)
    if periods.start:
        unknown = np.full(window.shape[1], np.nan)
        window = _opening_with(window, p_prev=unknown, initial_h=unknown)
    return _part(whole, periods.start, window, window)


def month_run(whole: RollingRun, month: range, warm_up: RollingRun | None) -> RollingRun:
    """Only the last month looks past its end, so that the months' shares add up."""
    setup, guide = whole.setup, whole.guide
    window = _window(setup.system, guide, month.start, month.stop)
    longer = _window(setup.longer, guide, month.start, None) if month.stop == setup.count else window
    if warm_up:
        state = warm_up.setup.system.window(slice(warm_up.next_period, warm_up.next_period + 1), warm_up.done)
        window, longer = (_opening_as(own, state, with_levels=guide is None) for own in (window, longer))
    return _part(whole, month.start, window, longer)


def _window(system: System, guide: Schedule | None, first: int, stop: int | None) -> System:
    """As if the guide had been followed before it, and would be after it."""
    before = guide.select(slice(first)) if guide and first else None
    return system.window(slice(first, stop), before, guide)


def _part(whole: RollingRun, first: int, window: System, longer: System) -> RollingRun:
    guide = whole.guide and whole.guide.select(slice(first, first + window.shape[0]))
    return RollingRun(replace(whole.setup, system=window, longer=longer, seams=()), guide)


def _opening_with(window: System, p_prev: np.ndarray, initial_h: np.ndarray) -> System:
    return Switching.changed(replace(window, units=replace(window.units, p_prev=p_prev)), initial_h=initial_h)


def _opening_as(window: System, state: System, with_levels: bool) -> System:
    window = _opening_with(window, state.units.p_prev, Switching.of(state).initial_h)
    return Storage.changed(window, energy_start_mwh=Storage.of(state).energy_start_mwh) if with_levels else window
