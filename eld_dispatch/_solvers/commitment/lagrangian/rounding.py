"""From a blend of schedules to a commitment: decide a few of the undecided units, and let the prices settle again.

Several units are decided in one turn while that costs little. Otherwise the largest is tried both ways. Turning a unit
off looks cheap while another can take its share, but that only puts the choice off, so later turns lean toward on.
"""

import math
from typing import Literal

import numpy as np

from ...._model import Bools, Floats, Ints
from ...._program import Clock
from .master import Blend
from .pricing import Pricing

GAP, ROUGH_GAP = 2e-4, 5e-3  # to which the prices settle after each turn; the second is for when time is short

# Rises in cost, as shares of it.
_SMALL_RISE = 5e-4  # is taken without trying the other way
_NEGLIGIBLE_RISE = 3e-5
_IMPATIENCE = 2.0  # each unit that is turned off multiplies the rise that is taken for turning the next one on
_TURNS_EITHER_WAY = 6
_QUIET_TURNS, _FEW_UNITS = 4, 4  # after so many turns of no weight on so few units, the rounding is brought to an end
_CAREFUL_SHARE = 0.6  # of the time

Way = Literal["likeliest", "on", "off", "on, and no other off"]


class Rounding:
    """It gives up once the bound reaches the cutoff."""

    def __init__(self, pricing: Pricing, clock: Clock, cutoff: float = math.inf, gap: float = GAP) -> None:
        self._pricing, self._clock, self._cutoff = pricing, clock, cutoff
        self._gap = max(gap, GAP)
        self._careful_time = clock.part(_CAREFUL_SHARE)
        self._taken_rise = _SMALL_RISE

    def round(self, blend: Blend, size_mw: Floats) -> Blend:
        """The last blend reached. It has undecided cells if the time ran out, or at a dead end."""
        turn = quiet_turns = 0
        while blend.is_undecided.any() and not self._clock.expired:
            units = np.flatnonzero(blend.is_undecided.any(axis=1))
            units = units[np.argsort(-size_mw[units], kind="stable")]
            apart, decided = _apart(blend, units), None
            if self._careful_time.expired:
                decided = self._decide(blend, apart, "on, and no other off", math.inf)
            elif turn < _TURNS_EITHER_WAY:
                decided = self._decide(blend, apart, "likeliest", _raised(blend, _SMALL_RISE))
            elif quiet_turns >= _QUIET_TURNS:
                decided = self._decide(blend, apart, "on, and no other off", _raised(blend, _NEGLIGIBLE_RISE))
            elif len(apart) > 1:
                decided = self._decide(blend, apart, "on", _raised(blend, _SMALL_RISE))
            decided = decided or self._cheaper_way(blend, units[:1])
            if decided is None:
                break
            is_quiet = len(units) <= _FEW_UNITS and decided.cost <= _raised(blend, _NEGLIGIBLE_RISE)
            blend, turn, quiet_turns = decided, turn + 1, quiet_turns + 1 if is_quiet else 0
        return blend

    def _cheaper_way(self, blend: Blend, unit: Ints) -> Blend | None:
        pricing, before = self._pricing, self._pricing.state
        turned_on = self._decide(blend, unit, "on", math.inf)
        if turned_on is None or turned_on.cost > _raised(blend, self._taken_rise):
            after_on, pricing.state = pricing.state, before
            turned_off = self._decide(blend, unit, "off", turned_on.cost if turned_on else math.inf)
            if turned_off and (turned_on is None or turned_off.cost < turned_on.cost):
                self._taken_rise = min(_IMPATIENCE * self._taken_rise, 1.0)
                return turned_off
            pricing.state = after_on
        if turned_on and turned_on.cost > _raised(blend, _SMALL_RISE):
            self._taken_rise = _SMALL_RISE
        return turned_on

    def _decide(self, blend: Blend, units: Ints, way: Way, most_cost: float) -> Blend | None:
        """None, with nothing fixed, if the rows can then not be met at this cost."""
        pricing, before, most_cost = self._pricing, self._pricing.state, min(most_cost, self._cutoff)
        must_run, can_run = before.must_run.copy(), before.can_run.copy()
        if way == "on, and no other off":
            must_run |= blend.on & ~blend.is_undecided
        for unit in units:
            on = _schedule_to_follow(blend, unit, way)
            if way != "off":
                must_run[unit] |= on & blend.is_undecided[unit]
            if way in ("off", "likeliest"):
                can_run[unit] &= on | ~blend.is_undecided[unit]
        pricing.state = before._replace(must_run=must_run, can_run=can_run)
        decided = None
        if not self._careful_time.expired:
            decided = pricing.settle(self._gap, self._careful_time, most_cost)
        if self._careful_time.expired:
            decided = pricing.settle(max(self._gap, ROUGH_GAP), self._clock, most_cost)
        if decided and decided.meets_rows and pricing.bound < most_cost:
            return decided
        pricing.state = before
        return None


def _raised(blend: Blend, share: float) -> float:
    return blend.cost + share * abs(blend.cost)


def _apart(blend: Blend, units: Ints) -> Ints:
    """Those that share no undecided period with one that is chosen before them."""
    is_taken, chosen = np.zeros(blend.is_undecided.shape[1], bool), []
    for unit in units:
        if not (is_taken & blend.is_undecided[unit]).any():
            is_taken |= blend.is_undecided[unit]
            chosen.append(unit)
    return np.array(chosen)


def _schedule_to_follow(blend: Blend, unit: int, way: Way) -> Bools:
    """Of the unit's schedules in the blend, the nearest to their mean that decides some cell the way that is asked."""
    on, is_undecided = blend.schedules.on[blend.schedules.unit == unit], blend.is_undecided[unit]
    if way != "likeliest":
        on = on[(on[:, is_undecided] == (way != "off")).any(axis=1)]
    return np.asarray(on[np.abs(on - blend.share_on[unit]).sum(axis=1).argmin()])
