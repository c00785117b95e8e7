"""A piecewise-linear cost, from offer blocks or from another tool's points, as rows of the fuels table."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from ..cells import Cell


class Segment(NamedTuple):
    low_mw: float
    high_mw: float
    const: float
    slope: float

    def as_row(self, unit: Cell, name: str) -> dict[str, Cell]:
        cost = {"cost_const": float(self.const), "cost_linear": float(self.slope), "cost_quad": 0.0}
        return {"unit": unit, "fuel": name, "pmin": float(self.low_mw), "pmax": float(self.high_mw), **cost}


def joining(
    points: Iterable[tuple[float, float]], low_mw: float = -math.inf, high_mw: float = math.inf
) -> list[Segment]:
    """The lines between points of MW and cost per hour. The first runs on to `low_mw`, and the last to `high_mw`."""
    segments = []
    for (start_mw, start_cost), (end_mw, end_cost) in pairwise(points):
        if end_mw > start_mw:
            slope = (end_cost - start_cost) / (end_mw - start_mw)
            segments.append(Segment(start_mw, end_mw, start_cost - slope * start_mw, slope))
    if segments:
        segments[0] = segments[0]._replace(low_mw=low_mw)
        segments[-1] = segments[-1]._replace(high_mw=high_mw)
    return segments


def within(segments: Iterable[Segment], pmin: float, pmax: float) -> dict[int, Segment]:
    """The parts that lie within a unit's limits, by the segment's number. A unit with one output keeps one part."""
    parts: dict[int, Segment] = {}
    for number, (start_mw, end_mw, const, slope) in enumerate(segments, start=1):
        low_mw, high_mw = max(start_mw, pmin), min(end_mw, pmax)
        if low_mw < high_mw or (low_mw == high_mw == pmin == pmax and not parts):
            parts[number] = Segment(low_mw, high_mw, const, slope)
    return parts
