"""A quick commitment: solve the LP, turn on the units that it most nearly runs, and solve it again."""

import numpy as np

from ..._components import Switching
from ..._model import Bools, Floats
from ..._program import Clock, Problem
from ..._program.answer import Basis
from .program import CommitmentProgram, Found, first_segments

STAGE = "LP rounding"

_PARTS = 2  # of a curved cost; the dispatch that follows is exact
_WHOLE = 1e-6  # an on/off value this near to 0 or 1 is whole
_NEARLY_ON = 0.7
_LONGEST_STRETCH = 8  # periods, in which at least one unit is turned on in each round


class Dive:
    """Starts by solving the LP, from this basis if there is one."""

    def __init__(self, problem: Problem, clock: Clock, basis: Basis | None = None) -> None:
        segments = first_segments(problem, _PARTS)
        self._relaxed = CommitmentProgram(problem, segments=segments, is_integer=False)
        self._problem, self.model = problem, self._relaxed.model
        self.model.program.first_basis = basis
        self._first = self._relaxed.solve(clock)
        self.answer = self._first.answer
        self.is_solved = self.answer.outcome == "solved"
        self.bound = np.inf if self.answer.outcome == "infeasible" else self.answer.bound
        self.basis = self.model.program.basis() if self.is_solved else basis

    def round_in_steps(self, clock: Clock) -> Found | None:
        program, on, found = self.model.program, self._relaxed.on, self._first
        while found.answer.outcome == "solved":
            share = found.answer.value(on)
            is_open = (share > _WHOLE) & (share < 1 - _WHOLE)
            if not is_open.any():
                return found
            if clock.expired:
                break
            likeliest = np.zeros(share.shape, bool)
            likeliest.flat[np.where(is_open, share, 0).argmax()] = True
            # Where too much must then be made, fewer are turned on, and at last the likeliest is turned off.
            for cells, state in ((_likeliest(share, is_open), 1.0), (likeliest, 1.0), (likeliest, 0.0)):
                program.set_limits(on[cells], state, state)
                found = self._relaxed.solve(clock)
                if found.answer.outcome != "infeasible":
                    break
                program.set_limits(on[cells], 0.0, 1.0)
        return None

    def round_at_once(self) -> Bools:
        """In each period the likeliest units, up to the capacity that the LP runs. They may have no dispatch."""
        problem, share = self._problem, self.answer.value(self._relaxed.on)
        capacity_mw = np.maximum(problem.when_on.high, 0)
        order = np.argsort(-share, axis=1, kind="stable")
        in_order_mw = np.take_along_axis(capacity_mw, order, axis=1)
        before_mw = in_order_mw.cumsum(axis=1) - in_order_mw
        is_needed = np.zeros(share.shape, bool)
        wanted_mw = (share * capacity_mw).sum(axis=1, keepdims=True)
        np.put_along_axis(is_needed, order, before_mw < (1 - _WHOLE) * wanted_mw, axis=1)
        return _with_minimum_times(problem, is_needed | (share > 1 - _WHOLE))


def _with_minimum_times(problem: Problem, on: Bools) -> Bools:
    """A unit runs through a rest that is too short, and on to the end of its least run."""
    up_periods, down_periods = Switching.of(problem.system).least_periods(problem.system)
    for unit, (own, was_on) in enumerate(zip(on.T, problem.was_on, strict=True)):
        rest_began = 0 if was_on == 1 or (np.isnan(was_on) and own[0]) else None
        for period in range(len(own)):
            if not own[period]:
                continue
            if rest_began is not None and period - rest_began < down_periods[unit]:
                own[rest_began:period] = True
            else:
                own[period : period + up_periods[unit]] = True
            rest_began = period + 1
    return on & problem.can_run


def _likeliest(share: Floats, is_open: Bools) -> Bools:
    """All that nearly run; and in each stretch of periods that has none of those, the one that comes nearest."""
    chosen = is_open & (share >= _NEARLY_ON)
    open_share = np.where(is_open, share, 0.0)
    periods = np.flatnonzero(is_open.any(axis=1))
    ends_stretch = (np.diff(periods) > 1) | (np.diff(periods // _LONGEST_STRETCH) > 0)
    for stretch in np.split(periods, np.flatnonzero(ends_stretch) + 1):
        if not chosen[stretch].any():
            own = open_share[stretch]
            unit = int(own.max(axis=0).argmax())
            chosen[stretch, unit] = is_open[stretch, unit] & (own[:, unit] >= own.max() - _WHOLE)
    return chosen
