"""The heat that suits given power outputs best."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..._model import TOLERANCE_MW, Bools, Floats, Ints, System
from ..._program import for_kernels
from .data import HeatData
from .regions import HEAT, POWER

if TYPE_CHECKING:
    from .sharing import HeatTerms


def heat_terms(heat: HeatData, system: System, periods: Ints, on: Bools, limits_mwth: Floats) -> "HeatTerms":
    """`on` and the limits, least and then greatest, are for these periods."""
    from .sharing import HeatTerms  # numba is slow to load

    pieces = [piece for own in heat.pieces for piece in own]
    corners = np.vstack([np.zeros((0, 2)), *pieces])
    costs = heat.cost_const, heat.cost_heat, heat.cost_heat_quad, heat.cost_cross, heat.squares(system).moved
    return HeatTerms(
        unit=for_kernels(heat.unit),
        first_piece=np.cumsum([0, *map(len, heat.pieces)]),
        first_corner=np.cumsum([0, *map(len, pieces)]),
        power_mw=for_kernels(corners[:, POWER]),
        heat_mwth=for_kernels(corners[:, HEAT]),
        costs=np.array(costs),
        load_mwth=heat.load_mwth(system)[periods],
        runs=for_kernels(heat.by_source(on, True)),
        fuel_price=for_kernels(heat.by_source(system.fuel_price[periods], 1.0)),
        least_mwth=for_kernels(limits_mwth[0]),
        most_mwth=for_kernels(limits_mwth[1]),
    )


def cheapest_heat(terms: "HeatTerms", output_mw: Floats) -> tuple[Floats, Floats]:
    """The heat by period and source, and each period's cost per hour.

    Where the load cannot be met, the heat comes as near as it can, and the cost is infinite.
    """
    heat_mwth, cost, missed_mwth, in_gap = _shared(terms, output_mw)
    for period in np.flatnonzero(in_gap >= 0):
        own = slice(period, period + 1)
        heat_mwth[period], cost[period], missed_mwth[period] = _around_gaps(terms.select(own), output_mw[own])
    return heat_mwth, np.where(missed_mwth <= TOLERANCE_MW, cost, math.inf)


def _shared(terms: "HeatTerms", output_mw: Floats) -> tuple[Floats, Floats, Floats, Ints]:
    from .sharing import share_all_heat

    heat_mwth, outcomes = np.zeros(terms.runs.shape), np.zeros((len(output_mw), 3))
    share_all_heat(terms, for_kernels(output_mw), terms.new_scratch(), heat_mwth, outcomes)
    return heat_mwth, outcomes[:, 0], outcomes[:, 1], outcomes[:, 2].astype(np.int64)


def _around_gaps(terms: "HeatTerms", output_mw: Floats) -> tuple[Floats, float, float]:
    """Branch and bound on one period: a unit whose share lies in a gap of its region keeps below that, or above."""
    best: tuple[Floats, float, float] = np.zeros(0), math.inf, math.inf
    still_open = [terms]
    while still_open:
        node = still_open.pop()
        [heat_mwth], [cost], [missed_mwth], [source] = _shared(node, output_mw)
        short_mwth = abs(heat_mwth.sum() - node.load_mwth[0]) if source >= 0 else missed_mwth
        if len(best[0]) and (max(short_mwth, TOLERANCE_MW), cost) >= (max(best[2], TOLERANCE_MW), best[1]):
            continue
        if source < 0:
            best = heat_mwth, cost, missed_mwth
            continue
        for side in ("least_mwth", "most_mwth"):
            limit_mwth = getattr(node, side).copy()
            limit_mwth[0, source] = heat_mwth[source]
            still_open.append(node._replace(**{side: limit_mwth}))
    return best
