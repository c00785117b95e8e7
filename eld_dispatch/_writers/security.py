"""The results of N-1: the limits that bind after an outage, the skipped outages and the cost of security."""

import numpy as np

from .._model.solution import Solution
from .network import priced_above
from .result_tables import NEAR_MW, Columns

_COLUMNS = ("period", "outage", "branch", "flow_after_mw", "limit_after_mw", "shadow_price")


def is_secured(solution: Solution) -> bool:
    network = solution.system.network
    return network is not None and network.outages is not None


def security_cost(solution: Solution) -> float | None:
    """The cost above the least cost without N-1."""
    if solution.cost is None or solution.insecure_cost is None:
        return None
    return max(solution.cost - solution.insecure_cost, 0.0)


def skipped_outages(solution: Solution) -> list[str]:
    network = solution.system.network
    assert network and network.outages
    return [network.branches[branch] for branch in network.outages.skipped]


def outage_table(solution: Solution) -> Columns:
    """The pairs that have a shadow price, and each branch's worst outage if that reaches its limit. Dearest first."""
    network, audit, demand = solution.system.network, solution.audit, solution.system.demand
    if network is None or network.outages is None or audit is None:
        return {name: np.zeros(0) for name in _COLUMNS}
    flow_mw = network.flow_mw(audit.output_mw, demand)
    limit_mw = network.outages.emergency_rating * network.rating_mw
    greatest_mw, worst_outage = network.outages.worst(flow_mw)
    at_limit = np.argwhere((worst_outage >= 0) & (greatest_mw >= limit_mw - NEAR_MW)).tolist()
    unpriced = 0.0 if solution.prices else np.nan
    prices = {(period, int(worst_outage[period, branch]), branch): unpriced for period, branch in at_limit}
    prices |= _shadow_prices(solution)

    pairs = np.array(list(prices), dtype=np.int64).reshape(-1, 3)
    price = np.array(list(prices.values()), dtype=float)
    order = np.lexsort((-price, pairs[:, 0]))
    period, lost, branch = pairs[order].T
    distinct, position = np.unique(lost, return_inverse=True)
    moved_share = network.outages.factors(distinct)[position, branch] if len(lost) else 0.0
    names = np.array(network.branches, dtype=object)
    return {
        "period": np.array(demand.periods, dtype=object)[period],
        "outage": names[lost],
        "branch": names[branch],
        "flow_after_mw": flow_mw[period, branch] + moved_share * flow_mw[period, lost],
        "limit_after_mw": limit_mw[branch],
        "shadow_price": price[order],
    }


def _shadow_prices(solution: Solution) -> dict[tuple[int, int, int], float]:
    """By period, lost branch and limited branch."""
    if solution.prices is None or solution.prices.after_outage is None:
        return {}
    least = priced_above(solution.prices)
    return {
        (period, lost, branch): abs(multiplier)
        for period, pairs in enumerate(solution.prices.after_outage)
        for (lost, branch), multiplier in pairs.items()
        if abs(multiplier) > least
    }
