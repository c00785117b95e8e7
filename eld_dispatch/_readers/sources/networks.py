"""What the readers of pandapower and MATPOWER share: missing limits, islands and piecewise-linear costs."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._model.parts import Ints
from ..cells import Cell

Segment = tuple[float, float, float, float]  # from MW, to MW, and the constant and the slope of its line

NO_LIMIT_MW = 1e9  # a limit of this size stands for none
LARGEST_REAL_LIMIT_MW = 1e8  # a larger one is somebody's placeholder, and says nothing of the network's size
_PLACEHOLDER_MULTIPLE = 5  # of the demand and all real limits together
_LEAST_PLACEHOLDER_MW = 10


def placeholder_mw(drawn_mw: float, limits_mw: Iterable[float]) -> float:
    """A network may leave out a limit on output. A finite placeholder keeps the arithmetic sound."""
    size_mw = drawn_mw + sum(abs(limit) for limit in limits_mw if abs(limit) < LARGEST_REAL_LIMIT_MW)
    digits = math.ceil(math.log10(_PLACEHOLDER_MULTIPLE * size_mw + _LEAST_PLACEHOLDER_MW))
    return min(10.0**digits, NO_LIMIT_MW)


def numbered_islands(node_count: int, branch_nodes: Ints, unit_nodes: Ints) -> Ints:
    """By node, from the two nodes of each branch. Islands are numbered from the one with the most units."""
    links = sparse.coo_array((np.ones(len(branch_nodes)), tuple(branch_nodes.T)), shape=(node_count, node_count))
    count, island = connected_components(links, directed=False)
    by_size = np.argsort(-np.bincount(island[unit_nodes], minlength=count), kind="stable")
    return np.argsort(by_size)[island]


def segment_rows(unit: str, segments: Iterable[Segment], pmin: float, pmax: float) -> list[dict[str, Cell]]:
    """The parts of a unit's segments that lie within its limits, as rows of the fuels table."""
    rows: list[dict[str, Cell]] = []
    for number, (start, end, const, slope) in enumerate(segments, start=1):
        low, high = max(start, pmin), min(end, pmax)
        if low < high or (low == high == pmin == pmax and not rows):
            cost = {"cost_const": const, "cost_linear": slope, "cost_quad": 0.0}
            rows.append({"unit": unit, "fuel": f"segment {number}", "pmin": low, "pmax": high, **cost})
    return sorted(rows, key=lambda row: row["pmin"])
