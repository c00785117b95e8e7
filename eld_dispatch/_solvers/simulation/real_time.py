"""Real time: each period is dispatched alone, with the plan's commitment, and sees nothing of those after it."""

from dataclasses import dataclass

import numpy as np

from ..._components import Storage, Switching
from ..._model import VIOLATED_ABOVE_MW, Bools, Progress, Schedule, Solution, System
from ..._model.placeholders import has_placeholder_limits, largest_placeholder_mw, with_placeholder_limits
from ..._model.simulation import Piece
from .following import PlannedStates
from .period_dispatch import dispatch, dispatch_breaking_rules
from .steering import PlannedValues
from .stitching import Stitching

_PERIODS_PER_STRETCH = (
    24  # a window's state is worked out from all periods before it, so it is cut from a short stretch
)
_CRUMB_MW = 0.9 * VIOLATED_ABOVE_MW
_PLACEHOLDER_MULTIPLE = 5  # of a period's demand


@dataclass(frozen=True)
class Actual:
    """What happens. Its first injections are the plan's real units."""

    system: System
    per_plan_period: int
    quick_start: Bools  # by real unit


class RealTimeStep:
    """The kept periods of one plan."""

    def __init__(self, actual: Actual, plan: Solution, first: int, count: int, done: Schedule | None) -> None:
        per_plan_period = actual.per_plan_period
        self._system = actual.system.window(slice(first * per_plan_period, (first + count) * per_plan_period), done)
        self._states = PlannedStates(plan, self._system, per_plan_period, actual.quick_start)
        self._values = PlannedValues(plan, actual.system, per_plan_period, first)
        self._least_placeholder_mw = largest_placeholder_mw(plan.system)

    def run(self, progress: Progress) -> Piece:
        whole, count = Stitching(self._system), self._system.shape[0]
        while whole.count < count:
            stretch = Stitching(self._system.window(slice(whole.count, whole.count + _PERIODS_PER_STRETCH), whole.done))
            for position in range(stretch.system.shape[0]):
                period = whole.count + position
                progress("real time", period / count)
                window = stretch.system.window(slice(position, position + 1), stretch.done)
                stretch.add(self._period(_without_crumbs(self._with_room(window)), period))
            whole.add(stretch.piece())
        return whole.piece()

    def _with_room(self, window: System) -> System:
        """The stand-ins for missing limits go by this period's demand, and by no later one."""
        if not has_placeholder_limits(window):
            return window
        needed_mw = _PLACEHOLDER_MULTIPLE * abs(float(window.demand.demand_mw[0]))
        return with_placeholder_limits(window, max(self._least_placeholder_mw, needed_mw))

    def _period(self, window: System, period: int) -> Piece:
        on, can_run = self._states.commitment(window, period)
        steered = self._values.steered(window, period, self._states.cap_mw(window, period))
        piece = dispatch(steered, on)
        is_quick = self._states.is_quick & can_run
        if is_quick.any() and _unserved_mw(window, piece) > VIOLATED_ABOVE_MW:
            cap_mw = self._states.cap_mw(window, period, staying_on=is_quick)
            piece, on = _with_quick_starts(self._values.steered(window, period, cap_mw), on, is_quick, piece)
        return piece or dispatch_breaking_rules(steered, on)


def _without_crumbs(window: System) -> System:
    """A store that a solver's rounding left a hair from empty or full is taken as such."""
    stores = Storage.of(window)
    level_mwh = stores.energy_start_mwh
    for limit_mwh in (stores.energy_min_mwh, stores.energy_max_mwh):
        level_mwh = np.where(np.abs(level_mwh - limit_mwh) < _CRUMB_MW * window.period_hours, limit_mwh, level_mwh)
    return (
        window if (level_mwh == stores.energy_start_mwh).all() else Storage.changed(window, energy_start_mwh=level_mwh)
    )


def _with_quick_starts(window: System, on: Bools, is_quick: Bools, best: Piece | None) -> tuple[Piece | None, Bools]:
    """First those that run stay up. Then the others are tried one by one, and kept where they serve more load."""
    untried, trial_on = is_quick & ~on, on
    while True:
        trial = dispatch(window, trial_on)
        if best is None or _unserved_mw(window, trial) < _unserved_mw(window, best) - VIOLATED_ABOVE_MW:
            best, on = trial, trial_on
        if not untried.any() or _unserved_mw(window, best) <= VIOLATED_ABOVE_MW:
            return best, on
        unit = _best_start(window, best, untried)
        untried[unit] = False
        trial_on = on | (np.arange(len(on)) == unit)


def _unserved_mw(window: System, piece: Piece | None) -> float:
    """Infinite with no dispatch."""
    return float(piece.schedule.output_mw[0, window.unserved_units].sum()) if piece else np.inf


def _best_start(window: System, piece: Piece | None, may_start: Bools) -> int:
    """The unit whose first output is the cheapest against the price where it stands."""
    first_mw = np.minimum(window.upper_mw, Switching.of(window).startup_limit)
    cost = window.cost(Schedule(first_mw, may_start[None]))[0]
    per_mwh = cost / (np.maximum(first_mw[0], VIOLATED_ABOVE_MW) * window.period_hours)
    if window.network and piece and piece.prices and piece.prices.bus is not None:
        per_mwh -= np.nan_to_num(piece.prices.bus[0, window.network.unit_bus])
    return int(np.where(may_start, per_mwh, np.inf).argmin())
