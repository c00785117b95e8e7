"""The plan of one step: its window with the look-ahead, solved from the state that the steps before it left."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._components import EmissionCap, EnergyLimits, Limits, Reserve, Storage, Switching, commits
from ..._model import VIOLATED_ABOVE_MW, Options, Progress, Schedule, Solution, System
from ..._program import Clock
from ..completion import GivenOutputs
from ..entry.solving import solve_on_clock
from .guide import borrowing
from .period_dispatch import price_of_last_resort

_USUAL_SECONDS, _MOST_SECONDS = 20.0, 300.0  # for a step, by default; the second while it has no schedule
_BORROWED_MARGIN = 1.5  # of the energy that goes unserved, for the stores' losses
_LEVEL_LEEWAY_MW = 1e-3  # for one period, so that a level that can only just be reached leaves a solver room

# Does a piece of work, here or in another process, and gives its result. So the work holds only a window's data.
CarryOut = Callable[[Callable[[Progress], Any]], Any]


@dataclass(frozen=True)
class Lengths:
    """In periods."""

    step: int
    look_ahead: int


def with_look_ahead(run: System, longer: System) -> System:
    """`longer` has the run's periods and then some more. The run's own limits and end levels bind as they do in it."""
    count = run.shape[0]
    if longer.shape[0] == count or EmissionCap.of(run).mass is not None:  # a cap's price knows no periods beyond it
        return run
    beyond = Limits.of(longer).cut_to(longer, np.arange(count, longer.shape[0]))
    later = beyond.blocks(longer.between(slice(count, None)))
    blocks = Limits.of(run).blocks(run).joined(replace(later, first=later.first + count, last=later.last + count))
    longer = Limits.changed(longer, blocks_left=blocks)
    energy_max_mwh = EnergyLimits.of(longer).energy_max_mwh * count / longer.shape[0]
    return replace(EnergyLimits.changed(longer, energy_max_mwh=energy_max_mwh), periods_beyond=longer.shape[0] - count)


class Planner:
    def __init__(self, system: System, guide: Schedule | None, lengths: Lengths, options: Options) -> None:
        """`system` has the periods beyond the run too."""
        self._system, self._lengths, self._options = system, lengths, options
        self._guide = guide and _padded(guide, system.shape[0])

    def solve(self, first: int, done: Schedule | None, state: System | None, carry_out: CarryOut) -> Solution:
        """`state` is a case that opens as the window must, where that is not as `done` leaves it.

        A window that cannot do with its share of the water and of the limits borrows from later ones.
        """
        system, guide = self._system, self._guide
        kept_until = min(first + self._lengths.step, system.closing_period + 1)
        periods = slice(first, min(kept_until + self._lengths.look_ahead, system.shape[0]))
        last = periods.stop - 1

        def window_for(own_guide: Schedule | None) -> System:
            window = _holding_reserve(system.window(periods, done, own_guide), done)
            return window if state is None else _opening_as(window, state)

        def solved(window: System) -> Solution:
            solution: Solution = carry_out(partial(solve_window, window, self._options))
            return solution

        as_guided = window_for(guide)
        solution = solved(as_guided)
        if guide is None or last >= system.closing_period:
            return solution
        if solution.audit is None:
            peak_mw = float(np.abs(system.demand.demand_mw[periods]).max())
            for eased in (borrowing(system, guide, last, peak_mw), borrowing(system, guide, last, np.inf), None):
                if (solution := _sparing_water(window_for(eased), as_guided, solved)).audit:
                    break
            return solution
        # Where the guide sheds load too, the whole run is short, and a loan would only cost more load later.
        unforeseen_mw = _unserved_mw(solution) - guide.output_mw[periods, system.unserved_units].sum()
        if unforeseen_mw > VIOLATED_ABOVE_MW * solution.system.shape[0]:
            eased = borrowing(system, guide, last, _BORROWED_MARGIN * unforeseen_mw)
            return min(solution, _sparing_water(window_for(eased), as_guided, solved), key=_unserved_mw)
        return solution


def _sparing_water(eased: System, as_guided: System, solved: Callable[[System], Solution]) -> Solution:
    """The eased window, with its stores as near to their guided levels as they can end.

    To a window its water is free. It would spend all that it may borrow, and leave the next one further behind.
    """
    wanted, least_mwh = Storage.of(as_guided), Storage.of(eased).energy_end_mwh
    eased = Storage.changed(eased, energy_start_mwh=wanted.energy_start_mwh)  # only the guide knows a cyclic store's
    if not (least_mwh < wanted.energy_end_mwh).any():
        return solved(eased)
    hoarding = solved(Storage.changed(eased, water_value=price_of_last_resort(eased) * wanted.discharge_efficiency))
    if hoarding.audit is None:
        return hoarding
    reached_mwh = Storage.of(eased).level_mwh(eased, hoarding.schedule)[-1] - _LEVEL_LEEWAY_MW * eased.period_hours
    end_mwh = np.maximum(np.minimum(reached_mwh, wanted.energy_end_mwh), least_mwh)
    solution = solved(Storage.changed(eased, energy_end_mwh=end_mwh))
    return solution if solution.audit else solved(eased)


def solve_window(window: System, options: Options, progress: Progress) -> Solution:
    if options.time_limit is not None:
        return solve_on_clock(window, options, Clock(options.time_limit, progress))
    return solve_on_clock(window, options, Clock(_MOST_SECONDS, progress).needed(_USUAL_SECONDS / _MOST_SECONDS))


def _unserved_mw(solution: Solution) -> float:
    """Summed over the periods; infinite with no schedule."""
    return float(solution.schedule.output_mw[:, solution.system.unserved_units].sum()) if solution.audit else np.inf


def _padded(guide: Schedule, count: int) -> Schedule:
    """It uses nothing in the periods beyond the run."""
    padded = Schedule(np.zeros((count, guide.on.shape[1])), np.zeros((count, guide.on.shape[1]), bool))
    padded.overwrite(slice(len(guide.on)), guide)
    return padded


def _holding_reserve(window: System, done: Schedule | None) -> System:
    """A unit cannot stop at once if the reserve that it held last counted on its going on."""
    if done is None or not (commits(window) and Reserve.of(window).reserve_within_ramps):
        return window
    could_not = done.on[-1] & window.available[0] & (Switching.of(window).shutdown_limit < window.units.pmax)
    state = np.full(window.shape, np.nan)
    state[0, could_not] = 1.0
    return window.having(GivenOutputs(np.full(window.shape, np.nan), state))


def _opening_as(window: System, state: System) -> System:
    """The two have the same units and stores. Their other injections need no state."""
    own, theirs = window.real_units, state.real_units
    p_prev, initial_h = window.units.p_prev.copy(), Switching.of(window).initial_h.copy()
    p_prev[own], initial_h[own] = state.units.p_prev[theirs], Switching.of(state).initial_h[theirs]
    window = Switching.changed(replace(window, units=replace(window.units, p_prev=p_prev)), initial_h=initial_h)
    return Storage.changed(window, energy_start_mwh=Storage.of(state).energy_start_mwh)
