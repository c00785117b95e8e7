"""The marginal price of a convex fleet's optimum, where only the balance binds."""

import numpy as np

from ..._model.parts import TOLERANCE_MW, Floats
from ..._program.fleet import Fleet
from ..arcs import slope
from ..formulation.segments import all_segments


def marginal_prices(fleet: Fleet, output_mw: Floats) -> Floats:
    """The cost of the next MW delivered, by the unit that does it cheapest; at full output, that of the last."""
    segments = all_segments(fleet)
    p = output_mw.ravel()[segments.cell]
    share = fleet.delivered_share(output_mw).ravel()[segments.cell]
    can_rise = (segments.start <= p + TOLERANCE_MW) & (p + TOLERANCE_MW < segments.end)
    can_fall = (segments.start < p - TOLERANCE_MW) & (p - TOLERANCE_MW <= segments.end)
    # Where losses grow faster than its output, a unit delivers more by making less.
    delivers_more = (can_rise & (share > 0)) | (can_fall & (share < 0))
    delivers_less = (can_fall & (share > 0)) | (can_rise & (share < 0))
    delivered_cost = slope(fleet.pieces[:, segments.piece], p, p) / np.where(share == 0, 1.0, share)
    period = segments.cell // fleet.shape[1]
    next_mw, last_mw = np.full(len(output_mw), np.inf), np.full(len(output_mw), -np.inf)
    np.minimum.at(next_mw, period[delivers_more], delivered_cost[delivers_more])
    np.maximum.at(last_mw, period[delivers_less], delivered_cost[delivers_less])
    return np.where(np.isfinite(next_mw), next_mw, np.where(np.isfinite(last_mw), last_mw, np.nan))
