"""Cost curves cut into arcs, on each of which the cost is smooth and either convex or concave."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._jit import Records, records
from .._model import formulas
from .._model.parts import Bools, Floats, Ints
from .problem import AMP, CONST, EXP_AMP, EXP_RATE, FREQ, HIGH, LINEAR, LOW, ORIGIN, QUAD, Problem

_MOST_STEPS = 32


def make_arcs(problem: Problem) -> Records:
    """All arcs, by unit and output.

    `crest` is the middle of the arch between valve points that holds the arc. `steps` is how many straight
    stretches follow a convex arc's slope well, and 0 where the slope is itself a straight line.
    """
    piece, start, end, crest = between_valve_points(problem.pieces)
    terms = problem.pieces[:, piece]
    enter, leave = _concave_stretch(terms, start, end, crest)
    starts, ends = np.column_stack([start, enter, leave]), np.column_stack([enter, leave, end])
    kept = ends > starts
    kept[:, 0] |= start == end
    row, part = np.nonzero(kept)
    starts, ends, terms = starts[kept], ends[kept], terms[:, row]
    arcs = records(len(row), piece=np.int64, start=float, end=float, convex=bool, crest=float, steps=np.int64)
    arcs["piece"], arcs["start"], arcs["end"], arcs["crest"] = piece[row], starts, ends, crest[row]
    arcs["convex"], arcs["steps"] = part != 1, np.where(part != 1, _steps(terms, starts, ends), 0)
    return arcs


def between_valve_points(pieces: Floats) -> tuple[Ints, Floats, Floats, Floats]:
    """Each piece cut at its valve points: the piece, start, end and crest of every part."""
    rippled = pieces[AMP] != 0
    spacing = np.pi / np.where(rippled, pieces[FREQ], 1.0)
    lowest = np.floor((pieces[LOW] - pieces[ORIGIN]) / spacing)
    spanned = np.ceil((pieces[HIGH] - pieces[ORIGIN]) / spacing) - lowest
    count = np.where(rippled, np.maximum(spanned, 1), 1).astype(np.int64)
    piece = np.repeat(np.arange(len(count)), count)
    index = np.arange(len(piece)) - np.repeat(np.cumsum(count) - count, count)
    low, high = pieces[LOW, piece], pieces[HIGH, piece]

    def point(offset: float) -> Floats:
        return pieces[ORIGIN, piece] + (lowest[piece] + index + offset) * spacing[piece]

    start = np.where(index == 0, low, np.clip(point(0), low, high))
    end = np.where(index == count[piece] - 1, high, np.clip(point(1), low, high))
    return piece, start, end, point(0.5)


def curvature(quad: Any, amp: Any, freq: Any, origin: Any, exp_amp: Any, exp_rate: Any, p: Any) -> Any:
    """The second derivative of a piece's cost, away from valve points."""
    return 2 * quad - amp * freq**2 * np.abs(np.sin(freq * (p - origin))) + exp_rate**2 * exp_amp * np.exp(exp_rate * p)


def _concave_stretch(terms: Floats, start: Floats, end: Floats, crest: Floats) -> tuple[Floats, Floats]:
    """Between valve points the curvature is itself convex, so it is negative on one interval at most."""
    enter, leave = np.where(terms[QUAD] < 0, start, end), end.copy()
    curved = np.flatnonzero((terms[AMP] != 0) | (terms[EXP_AMP] != 0))
    if not len(curved):
        return enter, leave
    quad, amp, freq, origin, exp_amp, rate = terms[QUAD:, curved]
    start, end, crest = start[curved], end[curved], crest[curved]

    def bends_up(p: Floats) -> Bools:
        return curvature(quad, amp, freq, origin, exp_amp, rate, p) >= 0

    def curvature_falls(p: Floats) -> Bools:
        growth = rate**3 * formulas.exponential(exp_amp, rate, p)
        return growth < freq**2 * formulas.ripple_slope(amp, freq, origin, p, crest)

    lowest = _last_true(curvature_falls, start, end) if exp_amp.any() else np.clip(crest, start, end)
    convex = bends_up(lowest)
    enter[curved] = np.where(convex, end, _last_true(bends_up, start, lowest))
    leave[curved] = np.where(convex, end, _last_true(bends_up, end, lowest))
    return enter, leave


def _last_true(holds: Callable[[Floats], Bools], near: Floats, far: Floats) -> Floats:
    """Bisection: how far from `near` towards `far` the condition holds."""
    for _ in range(36):
        middle = (near + far) / 2
        inside = holds(middle)
        near, far = np.where(inside, middle, near), np.where(inside, far, middle)
    return near


def _steps(terms: Floats, start: Floats, end: Floats) -> Ints:
    """From the third derivative. This sets how fast the gap closes, not whether the bound holds."""
    growth = np.maximum(*(formulas.exponential(terms[EXP_AMP], terms[EXP_RATE], p) for p in (start, end)))
    third = terms[AMP] * terms[FREQ] ** 3 + growth * np.abs(terms[EXP_RATE]) ** 3
    size = np.abs(formulas.quadratic(terms[CONST], terms[LINEAR], terms[QUAD], end)) + terms[AMP] + growth + 1e-300
    steps = np.clip(np.ceil((end - start) * np.cbrt(third / (1e-7 * size))), 1, _MOST_STEPS)
    return np.where(third > 0, steps, 0).astype(np.int64)


def convex_units(problem: Problem) -> Bools:
    """Which units have a convex cost on one unbroken range, wherever their output is free."""
    owner = np.repeat(np.arange(problem.shape[1]), np.diff(problem.first))
    varies = problem.high > problem.low
    low, high = np.where(varies, problem.low, np.inf).min(axis=0), np.where(varies, problem.high, -np.inf).max(axis=0)
    used = (problem.pieces[HIGH] >= low[owner]) & (problem.pieces[LOW] <= high[owner])
    pieces, owner = problem.pieces[:, used], owner[used]
    joint = np.flatnonzero(np.diff(owner) == 0)
    sides, p = (pieces[:, joint], pieces[:, joint + 1]), pieces[HIGH, joint]
    before, after = (formulas.quadratic(side[CONST], side[LINEAR], side[QUAD], p) for side in sides)
    slope_before, slope_after = (formulas.quadratic_slope(side[LINEAR], side[QUAD], p) for side in sides)
    continuous = (sides[1][LOW] == p) & np.isclose(before, after, rtol=1e-12, atol=1e-9)
    kinked, curved = ~continuous | (slope_before > slope_after + 1e-12), (pieces[AMP] != 0) | (pieces[QUAD] < 0)
    return ~np.isin(np.arange(problem.shape[1]), np.append(owner[joint[kinked]], owner[curved]))
