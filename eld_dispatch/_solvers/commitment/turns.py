"""Rounding an LP's commitment turn by turn: some units that are partly on are decided, and the LP is solved again."""

import math
from typing import NamedTuple

import numpy as np

from ..._model import Bools, Floats
from ..._program import Clock
from .program import CommitmentProgram, Found

WHOLE = 1e-6  # an on/off value this near to 0 or 1 is whole

_SMALL_RISE = 5e-4  # of the cost; it is taken without trying the other way
_LEANS_ON = 0.4  # a spell whose mean share is above this is first tried on
_NEARLY_ON = 0.7
_LONGEST_STRETCH = 8  # periods, in which a hasty turn starts at least one unit


class Turn(NamedTuple):
    """The cells that it turns on, and those that it turns off."""

    on: Bools
    off: Bools


class Turns:
    """It leaves its decisions in the LP, as limits. It gives up once the cost reaches the cutoff."""

    def __init__(self, relaxed: CommitmentProgram, clock: Clock, cutoff: float = math.inf) -> None:
        self._relaxed, self._clock, self._cutoff = relaxed, clock, cutoff

    def round(self, found: Found, size_mw: Floats, careful_time: Clock | None = None) -> Found | None:
        """While there is careful time, the units are decided in the order of these sizes, and tried both ways."""
        latest: Found | None = found
        while latest and latest.answer.outcome == "solved":
            share = latest.answer.value(self._relaxed.on)
            if not is_partly_on(share).any():
                return latest
            if self._clock.expired:
                break
            if careful_time and not careful_time.expired:
                latest = self._careful_turn(share, latest.answer.bound, size_mw)
            else:
                latest = self._hasty_turn(share)
        return None

    def _careful_turn(self, share: Floats, cost: float, size_mw: Floats) -> Found | None:
        """All the spells that share no period at once, if that costs little; or else the first, the cheaper way."""
        ways = [_both_ways(share, spell) for spell in _spells_apart(share, size_mw)]
        little_more = cost + _SMALL_RISE * abs(cost)
        if len(ways) > 1:
            together = Turn(*np.any([likelier for likelier, _ in ways], axis=0))
            if found := self._take(together, little_more):
                return found
        likelier, other = ways[0]
        found = self._take(likelier)
        if found is None:
            return self._take(other)
        if found.answer.bound <= little_more:
            return found
        self._undo(likelier)
        if cheaper := self._take(other, found.answer.bound):
            return cheaper
        self._fix(likelier)
        return found

    def _hasty_turn(self, share: Floats) -> Found | None:
        """Where too much must then be made, fewer are turned on, and at last the likeliest is turned off."""
        none, likeliest = np.zeros(share.shape, bool), np.zeros(share.shape, bool)
        likeliest.flat[np.where(is_partly_on(share), share, 0).argmax()] = True
        for turn in (Turn(_nearly_on(share), none), Turn(likeliest, none), Turn(none, likeliest)):
            if found := self._take(turn):
                return found
        return None

    def _take(self, turn: Turn, most_cost: float = math.inf) -> Found | None:
        """None, with nothing fixed, if the LP then has no answer at this cost."""
        self._fix(turn)
        found = solve_below(self._relaxed, min(most_cost, self._cutoff), self._clock)
        if found is None:
            self._undo(turn)
        return found

    def _fix(self, turn: Turn) -> None:
        self._relaxed.program.set_limits(self._relaxed.on[turn.on], 1.0, 1.0)
        self._relaxed.program.set_limits(self._relaxed.on[turn.off], 0.0, 0.0)

    def _undo(self, turn: Turn) -> None:
        self._relaxed.program.set_limits(self._relaxed.on[turn.on | turn.off], 0.0, 1.0)


def solve_below(relaxed: CommitmentProgram, cutoff: float, clock: Clock) -> Found | None:
    relaxed.program.cutoff = cutoff
    found = relaxed.solve(clock)
    return found if found.answer.outcome == "solved" and found.answer.bound < cutoff else None


def is_partly_on(share: Floats) -> Bools:
    return (share > WHOLE) & (share < 1 - WHOLE)


def _spells_apart(share: Floats, size_mw: Floats) -> list[Bools]:
    """The spells in which a unit is partly on, the largest unit's first, less any that overlaps an earlier one."""
    is_open = is_partly_on(share)
    is_taken, spells = np.zeros(len(share), bool), []
    units = np.flatnonzero(is_open.any(axis=0))
    for unit in units[np.argsort(-size_mw[units], kind="stable")]:
        periods = np.flatnonzero(is_open[:, unit])
        for own in np.split(periods, np.flatnonzero(np.diff(periods) > 1) + 1):
            if not is_taken[own].any():
                spells.append(np.zeros(share.shape, bool))
                spells[-1][own, unit] = True
            is_taken[own] = True
    return spells


def _both_ways(share: Floats, spell: Bools) -> tuple[Turn, Turn]:
    """The likelier first. One turns on the spell's highest shares, and the other turns off its lowest."""
    none = np.zeros(share.shape, bool)
    turn_on = Turn(spell & (share >= min(share[spell].max() - WHOLE, 0.5)), none)
    turn_off = Turn(none, spell & (share <= max(share[spell].min() + WHOLE, 0.5)))
    return (turn_on, turn_off) if share[spell].mean() > _LEANS_ON else (turn_off, turn_on)


def _nearly_on(share: Floats) -> Bools:
    """All that nearly run; and in each stretch of periods that has none of those, the one that comes nearest."""
    is_open = is_partly_on(share)
    chosen = is_open & (share >= _NEARLY_ON)
    open_share = np.where(is_open, share, 0.0)
    periods = np.flatnonzero(is_open.any(axis=1))
    ends_stretch = (np.diff(periods) > 1) | (np.diff(periods // _LONGEST_STRETCH) > 0)
    for stretch in np.split(periods, np.flatnonzero(ends_stretch) + 1):
        if not chosen[stretch].any():
            own = open_share[stretch]
            unit = int(own.max(axis=0).argmax())
            chosen[stretch, unit] = is_open[stretch, unit] & (own[:, unit] >= own.max() - WHOLE)
    return chosen
