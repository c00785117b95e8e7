"""Operating regions. A polygon is an array with a row for each corner, in order: its power, then its heat."""

from itertools import combinations

import numpy as np

from ..._model import Floats

POWER, HEAT = range(2)

_STRAIGHT = 1e-12  # of the square of a polygon's size: a smaller turn is rounding


def _turn(first: Floats, second: Floats, third: Floats) -> Floats:
    """Positive where the way through these points bends to the left."""
    out, onward = second - first, third - second
    return np.asarray(out[..., POWER] * onward[..., HEAT] - out[..., HEAT] * onward[..., POWER])


def _turns(polygon: Floats) -> Floats:
    """At each corner."""
    return _turn(np.roll(polygon, 1, axis=0), polygon, np.roll(polygon, -1, axis=0))


def _rounding(polygon: Floats) -> float:
    return _STRAIGHT * float(np.ptp(polygon, axis=0).max()) ** 2


def distinct_corners(polygon: Floats) -> np.ndarray:
    """The rows that do not repeat the one before, as a last row that closes the outline does."""
    is_new = np.append(True, np.diff(polygon, axis=0).any(axis=1))
    rows = np.flatnonzero(is_new)
    return rows[:-1] if len(rows) > 1 and (polygon[rows[-1]] == polygon[0]).all() else rows


def is_flat(polygon: Floats) -> bool:
    """A line, as a back-pressure unit has, or a single point."""
    farthest = polygon[np.abs(polygon - polygon[0]).sum(axis=1).argmax()]
    return bool((np.abs(_turn(polygon[0], farthest, polygon)) <= _rounding(polygon)).all())


def crossing_edges(polygon: Floats) -> tuple[int, int] | None:
    """The corners at which two edges start that cross or touch, if any do. The corners must be distinct."""
    if is_flat(polygon):
        return None
    count, ends, rounding = len(polygon), np.roll(polygon, -1, axis=0), _rounding(polygon)
    turns_back = (np.abs(_turns(polygon)) <= rounding) & (
        ((polygon - np.roll(polygon, 1, axis=0)) * (ends - polygon)).sum(axis=1) < 0
    )
    if turns_back.any():
        return (int(turns_back.argmax()) - 1) % count, int(turns_back.argmax())
    for first, second in combinations(range(count), 2):
        are_neighbours = second - first in (1, count - 1)
        edges = np.array([polygon[first], ends[first]]), np.array([polygon[second], ends[second]])
        if not are_neighbours and _meet(*edges, rounding):
            return first, second
    return None


def _meet(edge: Floats, other: Floats, rounding: float) -> bool:
    if (edge.min(axis=0) > other.max(axis=0)).any() or (other.min(axis=0) > edge.max(axis=0)).any():
        return False
    sides = np.array([_turn(edge[0], edge[1], other), _turn(other[0], other[1], edge)])
    return bool(((sides.min(axis=1) <= rounding) & (sides.max(axis=1) >= -rounding)).all())


def convex_pieces(polygon: Floats) -> list[Floats]:
    """A few convex polygons that make up this one, which must not cross itself."""
    if is_flat(polygon):
        return [np.unique(polygon, axis=0)[[0, -1]]]
    polygon = polygon[np.abs(_turns(polygon)) > _rounding(polygon)]
    if _turn(polygon[0], polygon, np.roll(polygon, -1, axis=0)).sum() < 0:
        polygon = polygon[::-1]  # the inside is now on the left
    if (_turns(polygon) > 0).all():
        return [polygon]
    pieces = _triangles(polygon)
    while joined := _with_two_joined(polygon, pieces):
        pieces = joined
    return [polygon[piece] for piece in pieces]


def _triangles(polygon: Floats) -> list[list[int]]:
    """Ear clipping: cut off, in turn, a corner whose triangle holds no other corner."""
    left, rounding = list(range(len(polygon))), _rounding(polygon)

    def is_ear(corners: list[int]) -> bool:
        triangle, others = polygon[corners], polygon[[corner for corner in left if corner not in corners]]
        is_inside = _turn(triangle[:, None], np.roll(triangle, -1, axis=0)[:, None], others) >= -rounding
        return bool(_turn(*triangle) > rounding and not is_inside.all(axis=0).any())

    triangles = []
    while len(left) > 3:
        ear = next(filter(is_ear, ([left[at - 2], left[at - 1], left[at]] for at in range(len(left)))))
        triangles.append(ear)
        left.remove(ear[1])
    return [*triangles, left]


def _with_two_joined(polygon: Floats, pieces: list[list[int]]) -> list[list[int]] | None:
    """The first two neighbours that are convex together, as one (Hertel and Mehlhorn). None if there are none."""
    for first, second in combinations(pieces, 2):
        both = sorted({*first, *second})
        share_an_edge = len(both) == len(first) + len(second) - 2
        if share_an_edge and (_turns(polygon[both]) >= -_rounding(polygon)).all():
            return [both, *(piece for piece in pieces if piece not in (first, second))]
    return None


def inward_corners(polygon: Floats) -> Floats:
    area = _turn(polygon[0], polygon, np.roll(polygon, -1, axis=0)).sum()
    return np.asarray(polygon[np.sign(area) * _turns(polygon) < -_rounding(polygon)])


def has_gaps(polygon: Floats) -> bool:
    """Whether at some power the allowed heats are not one range."""
    steps = np.sign(np.roll(polygon[:, POWER], -1) - polygon[:, POWER])
    steps = steps[steps != 0]
    return not is_flat(polygon) and bool(np.count_nonzero(steps != np.roll(steps, 1)) > 2)


def distance_outside(polygon: Floats, points: Floats) -> Floats:
    """From each point to the outline. It is negative inside."""
    start, point = polygon[:, None], points[None]
    edge = np.roll(polygon, -1, axis=0)[:, None] - start
    length_squared = (edge**2).sum(axis=2)
    along = ((point - start) * edge).sum(axis=2) / np.where(length_squared > 0, length_squared, 1.0)
    distance = np.linalg.norm(point - start - np.clip(along, 0, 1)[..., None] * edge, axis=2).min(axis=0)
    # A ray from a point inside, towards more power, crosses the outline an odd number of times.
    starts_above = start[..., HEAT] > point[..., HEAT]
    spans_heat = starts_above != np.roll(starts_above, -1, axis=0)
    is_beyond = (_turn(start, start + edge, point) > 0) != starts_above
    is_inside = (spans_heat & is_beyond).sum(axis=0) % 2 == 1
    return np.where(is_inside, -distance, distance)
