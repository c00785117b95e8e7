"""The components as CDMDE and the local moves see them: plain arrays, and a compiled measure of violation."""

from typing import NamedTuple

import numpy as np

from .._components.heat.sharing import HeatTerms
from .._jit import inlined
from .._model.parts import Bools, Floats, Ints
from .._program.fleet import Fleet
from .costs import dot, loss_index, loss_share, spinning_reserve

NOISE_MW = 1e-10  # a smaller violation counts as none, or the penalty on rounding would drown the cost


class SearchLimits(NamedTuple):
    ramp_up: Floats  # from the period before, by period and unit; the first period's is not read
    ramp_down: Floats
    reserve: Floats  # required, by period
    reserve_upper: Floats  # the limit that headroom is measured from
    reserve_max: Floats  # by unit
    island: Ints  # by unit; those of island 0 close the balance
    island_demand: Floats  # by period, for each island but the first
    is_link_end: Bools  # by unit; such a unit cannot move alone to close a balance
    link_sender: Ints  # by DC line
    link_receiver: Ints
    link_efficiency: Floats
    link_loss: Floats  # the fixed part, by period and DC line
    row_weights: Floats  # any other limits: row_low ≤ row_weights · outputs ≤ row_high in each period
    row_low: Floats
    row_high: Floats
    heat: HeatTerms | None  # a search decides only the power; the cheapest heat for that is part of its cost

    def select(self, periods: slice) -> "SearchLimits":
        return self._replace(
            ramp_up=self.ramp_up[periods],
            ramp_down=self.ramp_down[periods],
            reserve=self.reserve[periods],
            reserve_upper=self.reserve_upper[periods],
            island_demand=self.island_demand[periods],
            link_loss=self.link_loss[periods],
            row_low=self.row_low[periods],
            row_high=self.row_high[periods],
            heat=self.heat and self.heat.select(periods),
        )

    def with_rows(self, weights: Floats, low: Floats, high: Floats) -> "SearchLimits":
        """`weights` goes by row and unit; `low` and `high` by period and row."""
        return self._replace(
            row_weights=np.ascontiguousarray(np.vstack([self.row_weights, weights])),
            row_low=np.ascontiguousarray(np.hstack([self.row_low, low])),
            row_high=np.ascontiguousarray(np.hstack([self.row_high, high])),
        )


def no_limits(fleet: Fleet) -> SearchLimits:
    periods, count = fleet.shape
    return SearchLimits(
        ramp_up=np.full(fleet.shape, np.inf),
        ramp_down=np.full(fleet.shape, np.inf),
        reserve=np.zeros(periods),
        reserve_upper=np.zeros(fleet.shape),
        reserve_max=np.zeros(count),
        island=np.zeros(count, np.int64),
        island_demand=np.zeros((periods, 0)),
        is_link_end=np.zeros(count, bool),
        link_sender=np.zeros(0, np.int64),
        link_receiver=np.zeros(0, np.int64),
        link_efficiency=np.zeros(0),
        link_loss=np.zeros((periods, 0)),
        row_weights=np.zeros((0, count)),
        row_low=np.zeros((periods, 0)),
        row_high=np.zeros((periods, 0)),
        heat=None,
    )


@inlined
def above_noise(violation: float) -> float:
    return violation if violation > NOISE_MW else 0.0


@inlined
def island_surplus(fleet: Fleet, limits: SearchLimits, period: int, island: int, output: Floats) -> float:
    """Outside the main island, losses have no quadratic term."""
    surplus = -limits.island_demand[period, island - 1]
    for unit in range(len(output)):
        if limits.island[unit] == island:
            surplus += output[unit] - loss_share(output[unit], 0.0, fleet.b0[loss_index(fleet, period), unit])
    return surplus


@inlined
def period_violation(fleet: Fleet, limits: SearchLimits, period: int, output: Floats) -> float:
    """The reserve that is short, the excess on each row, and the imbalance of islands."""
    short = limits.reserve[period]
    if short > 0:
        for unit in range(len(output)):
            short -= spinning_reserve(limits.reserve_upper[period, unit], limits.reserve_max[unit], output[unit])
    violation = above_noise(short)
    for row in range(len(limits.row_weights)):
        value = dot(limits.row_weights[row], output)
        violation += above_noise(max(value - limits.row_high[period, row], limits.row_low[period, row] - value))
    for island in range(1, limits.island_demand.shape[1] + 1):
        violation += above_noise(abs(island_surplus(fleet, limits, period, island, output)))
    return violation
