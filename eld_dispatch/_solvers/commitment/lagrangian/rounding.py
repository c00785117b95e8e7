"""From a blend of schedules to a commitment: decide a few of the undecided units, and let the prices settle again.

The first turns take each unit's likeliest schedule. A unit that is turned off hands its share on to another, which may
go on for long, so later turns only turn units on.
"""

from typing import Literal

import numpy as np

from ...._model.parts import Bools, Ints
from ...clock import Clock
from .master import Blend
from .pricing import Pricing

GAP = 1e-4  # to which the prices settle after each turn

Way = Literal["likeliest", "on", "off"]


def round_blend(
    pricing: Pricing, blend: Blend, clock: Clock, turns_either_way: int = 0, cutoff: float = np.inf
) -> Blend:
    """The last blend that met every row. It has undecided cells if the time ran out, or at a dead end."""
    turn = 0
    while blend.is_undecided.any() and not clock.expired:
        units = _units_apart(pricing, blend)
        tries: list[tuple[Ints, Way]] = [(units, "likeliest")] if turn < turns_either_way else []
        tries.append((units, "on"))
        if len(units) > 1:
            tries.append((units[:1], "on"))
        tries.append((units[:1], "off"))
        for chosen, way in tries:
            if decided := _decide(pricing, blend, chosen, way, clock, cutoff):
                break
        else:
            break
        blend, turn = decided, turn + 1
    return blend


def _units_apart(pricing: Pricing, blend: Blend) -> Ints:
    """Undecided units that share no undecided period. The largest come first, so that smaller ones can make up."""
    size_mw = pricing.problem.when_on.fleet.high.max(axis=0)
    units = np.flatnonzero(blend.is_undecided.any(axis=1))
    is_taken, chosen = np.zeros(blend.is_undecided.shape[1], bool), []
    for unit in units[np.argsort(-size_mw[units], kind="stable")]:
        if not (is_taken & blend.is_undecided[unit]).any():
            is_taken |= blend.is_undecided[unit]
            chosen.append(unit)
    return np.array(chosen)


def _decide(pricing: Pricing, blend: Blend, units: Ints, way: Way, clock: Clock, cutoff: float) -> Blend | None:
    """None, with nothing fixed, if the rows can then not be met."""
    before = pricing.state
    must_run, can_run = before.must_run.copy(), before.can_run.copy()
    for unit in units:
        on = _schedule_to_follow(blend, unit, way)
        if way != "off":
            must_run[unit] |= on & blend.is_undecided[unit]
        if way != "on":
            can_run[unit] &= on | ~blend.is_undecided[unit]
    pricing.state = before._replace(must_run=must_run, can_run=can_run)
    decided = pricing.settle(GAP, clock, cutoff)
    if decided and decided.meets_rows and pricing.bound < cutoff:
        return decided
    pricing.state = before
    return None


def _schedule_to_follow(blend: Blend, unit: int, way: Way) -> Bools:
    """Of the unit's schedules in the blend, the nearest to their mean that decides some cell the way that is asked."""
    on, is_undecided = blend.schedules.on[blend.schedules.unit == unit], blend.is_undecided[unit]
    if way != "likeliest":
        on = on[(on[:, is_undecided] == (way == "on")).any(axis=1)]
    return np.asarray(on[np.abs(on - blend.share_on[unit]).sum(axis=1).argmin()])
