"""Cost curves cut into arcs, on each of which the cost is smooth and either convex or concave."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._jit import Records, records
from .._model import formulas
from .._model.parts import Bools, Floats, Ints
from .._program.fleet import AMP, CONST, EXP_AMP, EXP_RATE, FREQ, HIGH, LINEAR, LOW, ORIGIN, QUAD, Fleet

_BISECTIONS = 36  # find an inflection to 1e-11 of the distance between valve points
_CHORD_ERROR = 1e-7  # of the cost: how well straight lines follow a convex arc's slope. It sets speed, not validity
_MOST_CHORDS = 32
_JOINT_ROUNDING = 1e-12  # two pieces whose costs or slopes differ by a smaller share meet smoothly


class Arches(NamedTuple):
    """Pieces cut at their valve points. A piece with no ripple is one arch."""

    piece: Ints
    start: Floats
    end: Floats
    crest: Floats  # midway between the two valve points


def cost(terms: Floats, p: Floats) -> Floats:
    """`terms` holds a column of `Fleet.pieces` for each output."""
    ripple = formulas.ripple(terms[AMP], terms[FREQ], terms[ORIGIN], p)
    growth = formulas.exponential(terms[EXP_AMP], terms[EXP_RATE], p)
    return formulas.quadratic(terms[CONST], terms[LINEAR], terms[QUAD], p) + ripple + growth


def slope(terms: Floats, p: Floats, towards: Floats) -> Floats:
    """At a valve point, on the side of `towards`."""
    ripple = formulas.ripple_slope(terms[AMP], terms[FREQ], terms[ORIGIN], p, towards)
    growth = terms[EXP_RATE] * formulas.exponential(terms[EXP_AMP], terms[EXP_RATE], p)
    return formulas.quadratic_slope(terms[LINEAR], terms[QUAD], p) + ripple + growth


def curvature(quad: Any, amp: Any, freq: Any, origin: Any, exp_amp: Any, exp_rate: Any, p: Any) -> Any:
    """The second derivative of a piece's cost, away from valve points."""
    return 2 * quad - amp * freq**2 * np.abs(np.sin(freq * (p - origin))) + exp_rate**2 * exp_amp * np.exp(exp_rate * p)


def smooth_curvature(terms: Floats, p: Floats) -> Floats:
    """At least the cost's curvature, and never negative: between valve points the ripple only bends down."""
    return np.maximum(curvature(terms[QUAD], 0.0, 0.0, 0.0, terms[EXP_AMP], terms[EXP_RATE], p), 0.0)


def between_valve_points(pieces: Floats) -> Arches:
    rippled = pieces[AMP] != 0
    spacing = np.pi / np.where(rippled, pieces[FREQ], 1.0)
    lowest = np.floor((pieces[LOW] - pieces[ORIGIN]) / spacing)
    spanned = np.ceil((pieces[HIGH] - pieces[ORIGIN]) / spacing) - lowest
    count = np.where(rippled, np.maximum(spanned, 1), 1).astype(np.int64)
    piece = np.repeat(np.arange(len(count)), count)
    rank = np.arange(len(piece)) - np.repeat(np.cumsum(count) - count, count)  # within its piece
    low, high = pieces[LOW, piece], pieces[HIGH, piece]

    def output_at(share_of_arch: float) -> Floats:
        return pieces[ORIGIN, piece] + (lowest[piece] + rank + share_of_arch) * spacing[piece]

    start = np.where(rank == 0, low, np.clip(output_at(0), low, high))
    end = np.where(rank == count[piece] - 1, high, np.clip(output_at(1), low, high))
    return Arches(piece, start, end, output_at(0.5))


def make_arcs(fleet: Fleet) -> Records:
    """All arcs, by curve and output. Each arch gives up to three: convex, concave, convex.

    `chords` is how many straight lines follow a convex arc's slope well, and 0 where the slope is itself straight.
    """
    arches = between_valve_points(fleet.pieces)
    terms = fleet.pieces[:, arches.piece]
    concave_from, concave_to = _concave_range(terms, arches)
    starts = np.column_stack([arches.start, concave_from, concave_to])
    ends = np.column_stack([concave_from, concave_to, arches.end])
    kept = ends > starts
    kept[:, 0] |= arches.start == arches.end  # a single allowed output
    arch, third = np.nonzero(kept)
    arcs = records(len(arch), piece=np.int64, start=float, end=float, convex=bool, crest=float, chords=np.int64)
    arcs["piece"] = arches.piece[arch]
    arcs["start"] = starts[kept]
    arcs["end"] = ends[kept]
    arcs["crest"] = arches.crest[arch]
    arcs["convex"] = third != 1
    arcs["chords"] = np.where(arcs["convex"], _chords(terms[:, arch], starts[kept], ends[kept]), 0)
    return arcs


def _concave_range(terms: Floats, arches: Arches) -> tuple[Floats, Floats]:
    """On an arch the curvature is itself convex, so it is negative on one interval at most."""
    concave_from = np.where(terms[QUAD] < 0, arches.start, arches.end)
    concave_to = arches.end.copy()
    curved = np.flatnonzero((terms[AMP] != 0) | (terms[EXP_AMP] != 0))
    if not len(curved):
        return concave_from, concave_to
    quad, amp, freq, origin, exp_amp, rate = terms[QUAD:, curved]
    start, end, crest = arches.start[curved], arches.end[curved], arches.crest[curved]

    def bends_up(p: Floats) -> Bools:
        return curvature(quad, amp, freq, origin, exp_amp, rate, p) >= 0

    def curvature_falls(p: Floats) -> Bools:
        growth = rate**3 * formulas.exponential(exp_amp, rate, p)
        return growth < freq**2 * formulas.ripple_slope(amp, freq, origin, p, crest)

    most_concave = _last_true(curvature_falls, start, end) if exp_amp.any() else np.clip(crest, start, end)
    all_convex = bends_up(most_concave)
    concave_from[curved] = np.where(all_convex, end, _last_true(bends_up, start, most_concave))
    concave_to[curved] = np.where(all_convex, end, _last_true(bends_up, end, most_concave))
    return concave_from, concave_to


def _last_true(holds: Callable[[Floats], Bools], near: Floats, far: Floats) -> Floats:
    """Bisection: how far from `near` towards `far` the condition holds."""
    for _ in range(_BISECTIONS):
        middle = (near + far) / 2
        inside = holds(middle)
        near = np.where(inside, middle, near)
        far = np.where(inside, far, middle)
    return near


def _chords(terms: Floats, start: Floats, end: Floats) -> Ints:
    growth = np.maximum(*(formulas.exponential(terms[EXP_AMP], terms[EXP_RATE], p) for p in (start, end)))
    third_derivative = terms[AMP] * terms[FREQ] ** 3 + growth * np.abs(terms[EXP_RATE]) ** 3
    size = np.abs(formulas.quadratic(terms[CONST], terms[LINEAR], terms[QUAD], end)) + terms[AMP] + growth
    allowed_error = _CHORD_ERROR * np.where(size > 0, size, 1.0)
    needed = np.ceil((end - start) * np.cbrt(third_derivative / allowed_error))
    return np.where(third_derivative > 0, np.clip(needed, 1, _MOST_CHORDS), 0).astype(np.int64)


def is_convex_piece(terms: Floats) -> Bools:
    return (terms[AMP] == 0) & (terms[QUAD] >= 0)


def convex_units(fleet: Fleet) -> Bools:
    """Which units have a convex cost on one unbroken range, wherever their output is free."""
    free = fleet.high > fleet.low
    low = np.where(free, fleet.low, np.inf).min(axis=0)
    high = np.where(free, fleet.high, -np.inf).max(axis=0)
    curve = fleet.piece_curve
    unit = curve % fleet.shape[1]
    reachable = (fleet.pieces[HIGH] >= low[unit]) & (fleet.pieces[LOW] <= high[unit])
    pieces, unit = fleet.pieces[:, reachable], unit[reachable]
    joint = np.flatnonzero(np.diff(curve[reachable]) == 0)
    convex = np.ones(fleet.shape[1], bool)
    convex[unit[~is_convex_piece(pieces)]] = False
    if len(joint):
        convex[unit[joint[~_meet_convexly(pieces[:, joint], pieces[:, joint + 1])]]] = False
    return convex


def _meet_convexly(left: Floats, right: Floats) -> Bools:
    """No hole between them, no step in cost, and no fall in slope."""
    p = left[HIGH]
    left_slope, right_slope = slope(left, p, p), slope(right, p, p)
    size = np.abs(left[CONST]) + np.abs(right[CONST]) + np.abs(left_slope * p)
    no_step = np.abs(cost(left, p) - cost(right, p)) <= _JOINT_ROUNDING * size
    no_fall = left_slope - right_slope <= _JOINT_ROUNDING * np.abs(left_slope)
    return (right[LOW] == p) & no_step & no_fall
