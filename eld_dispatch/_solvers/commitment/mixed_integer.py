"""MILPs whose costs lie under the true ones, each cut finer around the last one's answer.

Where that does not close the gap, as with losses, a commitment that has been dispatched is left out of the next MILP,
and its own bound stands for it.
"""

import math

from ..._model.parts import Bools, Floats
from ..clock import Clock
from ..formulation.segments import Segments, is_curved
from .costs import first_segments
from .program import USUAL_PARTS, CommitmentProgram
from .search import Search

STAGE = "commitment by MILP"

_FINE_PARTS, _MOST_FINE_CELLS = 8, 1_000  # on a small case, costs this close often need no second round
_FIRST_GAP = 1e-4  # for costs that are not convex, whose first model is too coarse to solve exactly
_MILP_GAP = 0.5  # of the gap asked for
_MILP_SHARE, _DISPATCH_SHARE, _LEAST_DISPATCH_SECONDS = 0.85, 0.4, 0.3


def solve_mixed_integer(search: Search, clock: Clock) -> None:
    problem = search.problem
    segments = first_segments(problem, _FINE_PARTS if problem.can_run.size <= _MOST_FINE_CELLS else USUAL_PARTS)
    answers: list[Floats] = []
    if search.ledger.best:
        answers.append(search.ledger.best.output_mw)
        segments = _cut_around(search, segments, answers[0])
    seen: set[bytes] = set()
    excluded: list[Bools] = []
    excluded_bound = math.inf
    gap = 0.0 if problem.when_on.is_convex else _FIRST_GAP
    while not search.is_done and not clock.expired:
        clock.report(STAGE, clock.share_used)
        program = CommitmentProgram(problem, segments=segments, cut_at=answers)
        for on in excluded:
            program.exclude(on)
        found = program.solve(clock.part(_MILP_SHARE), max(gap, _MILP_GAP * search.options.gap), search.best_on)
        search.prove(min(math.inf if found.answer.outcome == "infeasible" else found.answer.bound, excluded_bound))
        search.offer(STAGE, found.on, found.output_mw)
        if found.on is None or found.output_mw is None:
            return
        dispatched = search.dispatch(STAGE, found.on, clock.part(_DISPATCH_SHARE, _LEAST_DISPATCH_SECONDS))
        if found.answer.outcome != "solved":
            return
        for output_mw in [found.output_mw, *([dispatched.audit.output_mw] if dispatched.audit else [])]:
            answers.append(output_mw)
            segments = _cut_around(search, segments, output_mw)
        is_repeat = found.on.tobytes() in seen or not problem.when_on.is_convex
        if dispatched.proved_infeasible:
            excluded.append(found.on)
        elif is_repeat and dispatched.status == "optimal" and dispatched.lower_bound is not None:
            excluded.append(found.on)
            excluded_bound = min(excluded_bound, dispatched.lower_bound / problem.money_per_period)
        seen.add(found.on.tobytes())
        gap /= 10


def _cut_around(search: Search, segments: Segments, output_mw: Floats) -> Segments:
    return segments.cut_around(output_mw, is_curved(search.problem.when_on.fleet.pieces)[segments.piece])
