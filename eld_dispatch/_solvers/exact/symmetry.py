"""Units that can swap outputs. Some optimum gives the one with the lower incremental cost at least as much."""

from itertools import pairwise

import numpy as np

from ..._model import formulas
from ..._model.parts import Floats, Ints
from ..problem import CONST, LINEAR, QUAD, Problem


def order_twins(problem: Problem, period: int, tilt: Floats, above: Ints, below: Ints) -> None:
    above[:] = below[:] = -1
    low, high = problem.low[period], problem.high[period]
    leading = problem.pieces[:, problem.first[:-1]]
    # Twins differ by one quadratic over their whole range, so their shapes are equal once that is taken out.
    shapes = problem.pieces.T.copy()
    shapes[:, CONST : QUAD + 1] -= np.repeat(leading[CONST : QUAD + 1].T, np.diff(problem.first), axis=0)
    at_low, at_high = (formulas.quadratic_slope(leading[LINEAR] + tilt, leading[QUAD], p) for p in (low, high))
    groups: dict[tuple[float, float, bytes], list[int]] = {}
    for unit in np.lexsort((at_high, at_low)).tolist():
        if low[unit] < high[unit]:
            shape = shapes[problem.first[unit] : problem.first[unit + 1]].tobytes()
            groups.setdefault((low[unit], high[unit], shape), []).append(unit)
    for group in groups.values():
        for cheaper, dearer in pairwise(group):
            if at_high[cheaper] <= at_high[dearer] and _same_losses(problem, period, cheaper, dearer):
                above[dearer], below[cheaper] = cheaper, dearer


def _same_losses(problem: Problem, period: int, one: int, other: int) -> bool:
    if not problem.has_losses:
        return True
    b, b0 = problem.b[period % len(problem.b)], problem.b0[period % len(problem.b)]
    swapped = b[other].copy()
    swapped[[one, other]] = swapped[[other, one]]
    return bool(b0[one] == b0[other] and np.array_equal(b[one], swapped))
