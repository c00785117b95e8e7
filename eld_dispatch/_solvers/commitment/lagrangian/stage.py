"""Settle the prices, round the blend, and decide parts of the best commitment again until the time is up."""

from ...._model.parts import Bools
from ...clock import Clock
from ..program import CommitmentProgram
from ..search import Search
from .master import Blend
from .neighbourhoods import Neighbourhoods
from .pricing import Pricing
from .rounding import ROUGH_GAP, Rounding

STAGE = "Lagrangian relaxation"

_BOUND_GAP = 1e-5  # the bound comes this near to the best that any prices give
_REPAIR_GAP = 1e-2
_SPARE_DISPATCH_TIME = 2.5  # of the first dispatch's, kept for the last

# Shares of the time that is left.
_ROUGH_PRICES_SHARE, _PRICES_SHARE, _ROUNDING_SHARE, _REPAIR_SHARE = 0.6, 0.3, 0.7, 0.6
_DISPATCH_SHARE, _LEAST_DISPATCH_SECONDS = 0.3, 0.3


def solve_by_prices(search: Search, clock: Clock) -> None:
    clock.report(STAGE, clock.share_used)
    with clock.loading():
        pricing = Pricing(search.problem)
    root = pricing.settle(ROUGH_GAP, clock.part(_ROUGH_PRICES_SHARE))
    if root and root.meets_rows:
        pricing.start_afresh(pricing.state, root.schedules)
        root = pricing.settle(_BOUND_GAP, clock.part(_PRICES_SHARE)) or root
    search.prove(pricing.bound)
    if root is None or pricing.is_hopeless:
        search.offer(STAGE, None, None)
        return
    root_state = pricing.state
    pricing.start_afresh(root_state, root.schedules)
    first = Rounding(pricing, clock.part(_ROUNDING_SHARE)).round(root, pricing.size_mw)
    pricing.state = root_state

    began = clock.elapsed
    search.offer(STAGE, _commitment(search, first), first.output_mw.T)
    dispatch_clock = clock.part(_DISPATCH_SHARE, _LEAST_DISPATCH_SECONDS)
    search.dispatch(STAGE, _commitment(search, first), dispatch_clock)
    spare_seconds = _SPARE_DISPATCH_TIME * (clock.elapsed - began)
    if search.best_on is None:
        _repair(search, first, clock)
    elif not first.is_undecided.any():
        neighbourhoods = Neighbourhoods(pricing, root, first, search.options.seed)
        _improve(search, neighbourhoods, clock.part(0.0, clock.remaining - spare_seconds))
        search.dispatch(STAGE, _commitment(search, neighbourhoods.best), clock.part(1.0, _LEAST_DISPATCH_SECONDS))


def _commitment(search: Search, blend: Blend) -> Bools:
    return blend.on.T | search.problem.must_run


def _repair(search: Search, blend: Blend, clock: Clock) -> None:
    """A MILP that may turn more units on."""
    must_run = blend.on & ~blend.is_undecided
    program = CommitmentProgram(search.problem, must_run.T, cut_at=[blend.output_mw.T], by_segment=False)
    found = program.solve(clock.part(_REPAIR_SHARE), _REPAIR_GAP)
    search.offer(STAGE, found.on, found.output_mw)
    if found.on is not None:
        search.dispatch(STAGE, found.on, clock)


def _improve(search: Search, neighbourhoods: Neighbourhoods, clock: Clock) -> None:
    while not search.is_done and not clock.expired:
        clock.report(STAGE, clock.share_used)
        if neighbourhoods.improve(clock):
            search.offer(STAGE, _commitment(search, neighbourhoods.best), neighbourhoods.best.output_mw.T)
