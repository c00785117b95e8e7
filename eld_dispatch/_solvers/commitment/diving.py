"""A quick commitment: solve the LP, turn on the units that it most nearly runs, and solve it again."""

from dataclasses import dataclass

import numpy as np

from ..._model.parts import Bools, Floats
from ..clock import Clock
from ..formulation.model import DispatchModel
from ..program.basis import Basis
from .costs import first_segments
from .problem import CommitmentProblem
from .program import CommitmentProgram, Found

STAGE = "LP rounding"

_PARTS = 2  # of a curved cost; the dispatch that follows is exact
_WHOLE = 1e-6  # an on/off value this near to 0 or 1 is whole
_NEARLY_ON = 0.7
_LONGEST_STRETCH = 8  # periods, in which at least one unit is turned on in each round


@dataclass(frozen=True)
class Dive:
    found: Found | None  # if a commitment was reached
    bound: float  # this and the rest are the first LP's
    basis: Basis | None
    model: DispatchModel
    duals: Floats | None


def dive(
    problem: CommitmentProblem,
    clock: Clock,
    patience: Clock,
    first_on: Bools | None = None,
    basis: Basis | None = None,
) -> Dive:
    """Once its `patience` runs out, it turns on all that run at all. `first_on` fixes the first period."""
    segments = first_segments(problem, _PARTS)
    relaxed = CommitmentProgram(problem, *problem.fixing_first(first_on), segments=segments, is_integer=False)
    program, on = relaxed.program, relaxed.on
    program.first_basis = basis
    found = relaxed.solve(clock)
    bound = np.inf if found.answer.outcome == "infeasible" else found.answer.bound
    duals = found.answer.duals if found.answer.outcome == "solved" else None
    basis = basis if duals is None else program.basis()
    while found.answer.outcome == "solved":
        share = found.answer.value(on)
        is_open = (share > _WHOLE) & (share < 1 - _WHOLE)
        if not is_open.any():
            return Dive(found, bound, basis, relaxed.model, duals)
        if clock.expired:
            break
        likeliest = np.zeros(share.shape, bool)
        likeliest.flat[np.where(is_open, share, 0).argmax()] = True
        # Where too much must then be made, fewer are turned on, and at last the likeliest is turned off.
        tries = [(_likeliest(share, is_open), 1.0), (likeliest, 1.0), (likeliest, 0.0)]
        for cells, state in [(is_open, 1.0), *tries] if patience.expired else tries:
            program.set_limits(on[cells], state, state)
            found = relaxed.solve(clock)
            if found.answer.outcome != "infeasible":
                break
            program.set_limits(on[cells], 0.0, 1.0)
    return Dive(None, bound, basis, relaxed.model, duals)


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
