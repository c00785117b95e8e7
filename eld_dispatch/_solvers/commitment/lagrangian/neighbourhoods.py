"""Better commitments: free a part of the best one, settle the prices, and round again."""

import numpy as np

from ...._model.parts import Bools
from ...clock import Clock
from .master import Blend
from .pricing import Pricing
from .rounding import GAP, round_blend

_SHARE_OF_UNITS, _SHARE_OF_DISPUTED_UNITS = 0.4, 0.7
_MOST_TURNS_EITHER_WAY = 12


class Neighbourhoods:
    def __init__(self, pricing: Pricing, root: Blend, seed: int) -> None:
        self._pricing, self._root, self._root_state = pricing, root, pricing.state
        self._random = np.random.default_rng(seed)

    def near(self, on: Bools, cutoff: float, clock: Clock) -> Blend | None:
        """A commitment that may cost less than the cutoff. `on` goes by unit, then by period."""
        pricing, state, is_free = self._pricing, self._root_state, self._free_cells(on)
        pricing.state = state._replace(must_run=state.must_run | on & ~is_free, can_run=state.can_run & (on | is_free))
        blend = pricing.settle(GAP, clock, cutoff)
        if blend is None or not blend.meets_rows or pricing.bound >= cutoff:
            return None
        blend = round_blend(pricing, blend, clock, int(self._random.integers(_MOST_TURNS_EITHER_WAY)), cutoff)
        return None if blend.is_undecided.any() else blend

    def _free_cells(self, on: Bools) -> Bools:
        (units, periods), random = on.shape, self._random
        is_free = np.zeros(on.shape, bool)
        match random.integers(3):
            case 0:
                length = random.integers(periods // 6, periods // 2 + 1) + 1
                first = random.integers(-(length // 2), periods - length // 2)
                is_free[:, max(first, 0) : first + length] = True
            case 1:
                is_free[random.random(units) < _SHARE_OF_UNITS] = True
            case _:
                is_disputed = ((self._root.on != on) | self._root.is_undecided).any(axis=1)
                is_free[is_disputed & (random.random(units) < _SHARE_OF_DISPUTED_UNITS)] = True
        return is_free
