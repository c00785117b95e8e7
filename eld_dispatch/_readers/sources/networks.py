"""What the readers of pandapower and MATPOWER share: missing limits and piecewise-linear costs."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..._model import Bools, Network, listed
from ..as_read import CaseAsRead
from ..cells import Cell
from ..meaning.segments import Segment, within

NO_LIMIT_MW = 1e9  # a limit of this size stands for none
LARGEST_REAL_LIMIT_MW = 1e8  # a larger one is somebody's placeholder, and says nothing of the network's size
_PLACEHOLDER_MULTIPLE = 5  # of the demand and all real limits together
_LEAST_PLACEHOLDER_MW = 10


def on_network(case: CaseAsRead, network: Network, unlimited: Bools) -> CaseAsRead:
    """With the network's own demand. `unlimited` says which lower and upper limits are placeholders."""
    demand_mw = (network.load_mw + network.fixed_mw).sum()
    units = replace(case.system.units, has_no_pmin=unlimited[0], has_no_pmax=unlimited[1])
    return case.having(replace(case.system, units=units).with_network(network, demand_mw))


def placeholder_mw(network: Network, limits_mw: Iterable[float]) -> float:
    """A network may leave out a limit on output. A finite placeholder keeps the arithmetic sound."""
    drawn_mw = float(np.abs(network.load_mw + network.fixed_mw).sum())
    size_mw = drawn_mw + sum(abs(limit) for limit in limits_mw if abs(limit) < LARGEST_REAL_LIMIT_MW)
    digits = math.ceil(math.log10(_PLACEHOLDER_MULTIPLE * size_mw + _LEAST_PLACEHOLDER_MW))
    return min(10.0**digits, NO_LIMIT_MW)


def missing_limit_note(column: str, units: Iterable[str], verb: str) -> str:
    return f"Missing limit: no {column} on {listed(units)}, so they may {verb} any amount of power."


def segment_rows(unit: str, segments: Iterable[Segment], pmin: float, pmax: float) -> list[dict[str, Cell]]:
    """The parts of a unit's segments that lie within its limits, as rows of the fuels table."""
    rows = [part.as_row(unit, f"segment {number}") for number, part in within(segments, pmin, pmax).items()]
    return sorted(rows, key=lambda row: row["pmin"])
