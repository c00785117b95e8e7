"""A quick commitment: solve the LP, turn on the units that it most nearly runs, and solve it again."""

import numpy as np

from ..._model.parts import Bools, Floats
from ..clock import Clock
from .costs import first_segments
from .problem import CommitmentProblem
from .program import CommitmentProgram, Found

STAGE = "LP rounding"

_PARTS = 2  # of a curved cost; the dispatch that follows is exact
_WHOLE = 1e-6  # an on/off value this near to 0 or 1 is whole
_NEARLY_ON = 0.8


def dive(
    problem: CommitmentProblem, clock: Clock, can_run: Bools | None = None, must_run: Bools | None = None
) -> tuple[Found | None, float]:
    """The commitment, if one is reached, and the first LP's bound."""
    relaxed = CommitmentProgram(problem, must_run, can_run, segments=first_segments(problem, _PARTS), is_integer=False)
    program, on = relaxed.program, relaxed.on
    found = relaxed.solve(clock)
    bound = np.inf if found.answer.outcome == "infeasible" else found.answer.bound
    while found.answer.outcome == "solved":
        share = found.answer.value(on)
        is_open = (share > _WHOLE) & (share < 1 - _WHOLE)
        if not is_open.any():
            return found, bound
        if clock.expired:
            break
        chosen, likeliest = (
            _likeliest(share, is_open),
            np.unravel_index(np.where(is_open, share, 0).argmax(), share.shape),
        )
        program.set_limits(on[chosen], 1.0, 1.0)
        found = relaxed.solve(clock)
        if found.answer.outcome == "infeasible":  # too much must then be made, so try the other way
            program.set_limits(on[chosen], 0.0, 1.0)
            program.low[on.columns[likeliest]] = program.high[on.columns[likeliest]] = 0.0
            found = relaxed.solve(clock)
    return None, bound


def _likeliest(share: Floats, is_open: Bools) -> Bools:
    """All that nearly run; and in each stretch of periods that has none of those, the one that comes nearest."""
    chosen = is_open & (share >= _NEARLY_ON)
    open_share = np.where(is_open, share, 0.0)
    periods = np.flatnonzero(is_open.any(axis=1))
    for stretch in np.split(periods, np.flatnonzero(np.diff(periods) > 1) + 1):
        if not chosen[stretch].any():
            own = open_share[stretch]
            unit = int(own.max(axis=0).argmax())
            chosen[stretch, unit] = own[:, unit] >= own.max() - _WHOLE
    return chosen
