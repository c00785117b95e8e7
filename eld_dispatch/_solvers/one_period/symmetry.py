"""Twins: units that can swap outputs. Some optimum gives the one with the lower incremental cost at least as much."""

from itertools import pairwise

import numpy as np

from ..._jit import Records
from ..._model import formulas
from ..._model.parts import Floats
from ..._program.fleet import CONST, LINEAR, QUAD, Fleet


def order_twins(fleet: Fleet, period: int, adder: Floats, twins: Records) -> None:
    """Chain each group of twins, from the cheapest down."""
    above, below = twins["above"], twins["below"]
    above[:] = below[:] = -1
    low, high = fleet.low[period], fleet.high[period]
    pieces = fleet.pieces_in(period)
    leading = pieces[:, fleet.first_piece[:-1]]
    # Twins differ by one quadratic over their whole range, so their shapes are equal once that is taken out.
    shapes = pieces.T.copy()
    shapes[:, CONST : QUAD + 1] -= np.repeat(leading[CONST : QUAD + 1].T, np.diff(fleet.first_piece), axis=0)
    slope_at_low = formulas.quadratic_slope(leading[LINEAR] + adder, leading[QUAD], low)
    slope_at_high = formulas.quadratic_slope(leading[LINEAR] + adder, leading[QUAD], high)
    groups: dict[tuple[float, float, bytes], list[int]] = {}
    for unit in np.lexsort((slope_at_high, slope_at_low)).tolist():
        if low[unit] < high[unit]:
            shape = shapes[fleet.first_piece[unit] : fleet.first_piece[unit + 1]].tobytes()
            groups.setdefault((low[unit], high[unit], shape), []).append(unit)
    for group in groups.values():
        for cheaper, dearer in pairwise(group):
            if slope_at_high[cheaper] <= slope_at_high[dearer] and _same_losses(fleet, period, cheaper, dearer):
                above[dearer] = cheaper
                below[cheaper] = dearer


def _same_losses(fleet: Fleet, period: int, one: int, other: int) -> bool:
    if not fleet.has_losses:
        return True
    matrix = period if len(fleet.b) > 1 else 0  # one B for each period, or one for all
    b, b0 = fleet.b[matrix], fleet.b0[matrix]
    swapped = b[other].copy()
    swapped[[one, other]] = swapped[[other, one]]
    return bool(b0[one] == b0[other] and np.array_equal(b[one], swapped))
