"""Limits that no dispatch can come near, such as a backstop's 1e9 MW, cut down to what the balance allows.

A program's variables are scaled by their limits, so beside such a limit real MW would vanish in the solver's tolerance.
"""

import numpy as np

from .._model.parts import Floats
from .._program.fleet import Fleet, allowed_limits

_MOST_LINEAR_LOSS = 0.5  # each MW then delivers 0.5 to 1.5, so no unit makes over 3 times what the others take
_MARGIN = 4.0  # above that 3, so that a cut limit never binds and takes no price
_FAR = 4.0  # a limit is cut only if it is this many times the new one


def within_reach(fleet: Fleet) -> Fleet:
    """It rules out no dispatch."""
    has_output = fleet.low <= fleet.high
    makes_mw = fleet.high.max(axis=0, where=has_output, initial=0.0)
    absorbs_mw = -fleet.low.min(axis=0, where=has_output, initial=0.0)
    size_mw = np.maximum(makes_mw, absorbs_mw)
    load_mw = np.abs(fleet.demand).max() + np.abs(fleet.b00).max()
    if size_mw.max() <= _FAR * _MARGIN * load_mw or np.abs(fleet.b0).max() > _MOST_LINEAR_LOSS:
        return fleet
    if fleet.has_losses:
        load_mw += (np.abs(fleet.b) @ size_mw @ size_mw).max()
    most_mw = _cut(makes_mw, _MARGIN * (load_mw + absorbs_mw.sum() - absorbs_mw))
    least_mw = -_cut(absorbs_mw, _MARGIN * (load_mw + makes_mw.sum() - makes_mw))
    return with_limits(fleet, least_mw, most_mw)


def _cut(limit_mw: Floats, reach_mw: Floats) -> Floats:
    return np.where((reach_mw > 0) & (limit_mw > _FAR * reach_mw), reach_mw, np.inf)


def with_limits(fleet: Fleet, least_mw: Floats, most_mw: Floats) -> Fleet:
    """By unit. A cell that these would leave with no output keeps its limits, so that screening can name them."""
    wanted = np.maximum(fleet.low, least_mw), np.minimum(fleet.high, most_mw)
    low, high = allowed_limits(fleet.first_piece, fleet.pieces, *wanted, fleet.running)
    return fleet._replace(low=np.where(low <= high, low, fleet.low), high=np.where(low <= high, high, fleet.high))
