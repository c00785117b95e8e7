"""PyPSA's links → branches whose flow is chosen.

A link takes p from bus0, gives efficiency × p to bus1, and costs marginal_cost × p. All three hold for a negative p
too, so on the way back a link gains what it loses on the way out, and earns its cost.
"""

import math

import numpy as np

from ...._model import Floats
from ...._model.schema import MAX_MW
from ...cells import Cell
from .assets import Asset
from .draft import Draft
from .network import PypsaNetwork

_SOURCES = {"limit_mw": "p_nom", "limit_back_mw": "p_min_pu", "efficiency": "efficiency", "cost": "marginal_cost"}


def add_link(network: PypsaNetwork, draft: Draft, link: Asset) -> None:
    least_mw, most_mw = network.range_of_p(link)
    efficiency, cost = link.value("efficiency"), link.value("marginal_cost")
    if efficiency <= 0:
        link.refuse("efficiency", f"is {efficiency:g}", "Make it positive")
    start, end = (draft.bus(network.bus(link, attribute)) for attribute in ("bus0", "bus1"))
    cells: dict[str, Cell] = {"branch": draft.name(link), "from_bus": start, "to_bus": end}
    is_alike_both_ways = efficiency == 1 and cost == 0 and most_mw.min() >= 0
    limits_vary_alike = np.array_equal(least_mw, -most_mw) or np.ptp(least_mw) == np.ptp(most_mw) == 0
    if is_alike_both_ways and limits_vary_alike:
        _add_branch(draft, link, cells, least_mw.min(), most_mw)
        return
    _add_one_way(draft, link, cells, efficiency, cost, least_mw, most_mw)
    if least_mw.min() < 0:
        back = {"branch": draft.new_name(f"{draft.name(link)} (back)", "link"), "from_bus": end, "to_bus": start}
        _add_one_way(
            draft, link, back, 1 / efficiency, -cost / efficiency, -most_mw * efficiency, -least_mw * efficiency
        )
        draft.note("The way back is a branch of its own, with (back) after its name, for", link)


def _add_one_way(
    draft: Draft,
    link: Asset,
    cells: dict[str, Cell],
    efficiency: float,
    cost: float,
    least_mw: Floats,
    most_mw: Floats,
) -> None:
    """The part of the range that lies above 0."""
    least_mw, most_mw = np.clip([least_mw, most_mw], 0, MAX_MW)
    forced_by = next((own for own in ("p_set", "p_min_pu") if link.has_series(own)), "p_max_pu")
    forced_mw = link.steady(least_mw, forced_by, " and forces a flow")
    terms = {"efficiency": math.nan if efficiency == 1 else efficiency, "cost": cost or math.nan}
    _add_branch(draft, link, cells | terms, forced_mw, most_mw)


def _add_branch(draft: Draft, link: Asset, cells: dict[str, Cell], least_mw: float, most_mw: Floats) -> None:
    limits = {"limit_mw": most_mw.max(), "limit_back_mw": -least_mw}
    draft.add_row("branches", link, cells | limits, _SOURCES)
    draft.derate(link, "p_max_pu", cells["branch"], most_mw)
