"""From solves under a row of emission caps to a curve on which no point dominates another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._components.emission_cap import EmissionCap
from .._model.audit import audit
from .._model.solution import Solution
from .._model.study import Point

SAME_COST = 1e-9  # a share of the cost; dispatches that differ by less tie


def best_under_each_cap(
    solutions: Sequence[Solution | None], caps: Sequence[float], spare: Solution
) -> list[Solution | None]:
    """Caps descend. A solve may stop short, or tie in cost with a cleaner dispatch that another cap found.

    Each cap gets the cheapest of all the dispatches that meet it, and the cleanest of those at a tie. `spare` is one
    more dispatch to choose from.
    """
    found = [(solution, solution.cost, solution.emission) for solution in (*solutions, spare) if solution]
    feasible = [
        (solution, cost, emission)
        for solution, cost, emission in found
        if solution.audit and solution.audit.feasible and cost is not None and emission is not None
    ]
    best: list[Solution | None] = []
    for own, cap, bound in zip(solutions, caps, _bounds(solutions, spare.system.has_ac_losses), strict=True):
        # A cap's own dispatch may pass it by the audit's tolerance.
        most = max([cap, *(emission for solution, _, emission in feasible if solution is own)])
        within = [(solution, cost, emission) for solution, cost, emission in feasible if emission <= most]
        if not within:
            best.append(own)
            continue
        least = min(cost for _, cost, _ in within)
        tied = [each for each in within if each[1] <= least + SAME_COST * abs(least)]
        chosen, _, _ = min(tied, key=lambda each: (each[2], each[1], each[0] is not own))
        best.append(_under_cap(chosen, own, cap, bound))
    return best


def _bounds(solutions: Sequence[Solution | None], has_ac_losses: bool) -> list[float | None]:
    """What bounds the cost under a cap does so under any tighter one; but each AC solve has its own loss model."""
    bounds: list[float | None] = []
    for solution in solutions:
        candidates = [solution.lower_bound] if solution else []
        if bounds and not has_ac_losses:
            candidates.append(bounds[-1])
        bounds.append(max((bound for bound in candidates if bound is not None), default=None))
    return bounds


def _under_cap(chosen: Solution, own: Solution | None, cap: float, bound: float | None) -> Solution:
    assert chosen.audit
    bound = None if bound is None else min(bound, chosen.audit.cost)
    if chosen is own:
        return replace(own, lower_bound=bound)
    system = EmissionCap.changed(chosen.system, mass=cap)
    return replace(
        chosen,
        system=system,
        audit=audit(system, chosen.schedule),
        lower_bound=bound,
        prices=own.prices if own and own.status == "optimal" else None,  # at a tie they hold for either dispatch
        seconds=own.seconds if own else 0.0,
    )


def best_compromise(points: Sequence[Point]) -> int | None:
    """The greatest sum of fuzzy memberships, each 1 at its objective's least and 0 at its greatest."""
    rows = [row for row, point in enumerate(points) if point.cost is not None and point.emission is not None]
    if not rows:
        return None
    objectives = np.array([(points[row].cost, points[row].emission) for row in rows], dtype=float)
    span = np.ptp(objectives, axis=0)
    membership = (objectives.max(axis=0) - objectives) / np.where(span > 0, span, 1.0)
    return rows[int(membership.sum(axis=1).argmax())]
