"""A network may leave out a limit on output. A finite placeholder keeps the arithmetic sound."""

import math
from collections.abc import Iterable

NO_LIMIT_MW = 1e9  # a limit of this size stands for none
LARGEST_REAL_LIMIT_MW = 1e8  # a larger one is somebody's placeholder, and says nothing of the network's size
_PLACEHOLDER_MULTIPLE = 5  # of the demand and all real limits together
_LEAST_PLACEHOLDER_MW = 10


def placeholder_mw(drawn_mw: float, limits_mw: Iterable[float]) -> float:
    size_mw = drawn_mw + sum(abs(limit) for limit in limits_mw if abs(limit) < LARGEST_REAL_LIMIT_MW)
    digits = math.ceil(math.log10(_PLACEHOLDER_MULTIPLE * size_mw + _LEAST_PLACEHOLDER_MW))
    return min(10.0**digits, NO_LIMIT_MW)
