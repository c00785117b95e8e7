"""Settle the prices, round the blend, and decide parts of the best commitment again until the time is up."""

from ...._model.parts import Bools
from ...clock import Clock
from ..program import CommitmentProgram
from ..search import Search
from .master import Blend
from .neighbourhoods import Neighbourhoods
from .pricing import Pricing
from .rounding import round_blend

STAGE = "Lagrangian relaxation"

_BOUND_GAP = 2e-5  # the bound comes this near to the best that any prices give
_REPAIR_GAP = 1e-2
_SPARE_DISPATCH_TIME = 1.5  # of the first dispatch's, kept for the last

# Shares of the time that is left.
_PRICES_SHARE, _ROUNDING_SHARE, _REPAIR_SHARE = 0.45, 0.7, 0.6
_DISPATCH_SHARE, _LEAST_DISPATCH_SECONDS = 0.3, 0.3


def solve_by_prices(search: Search, clock: Clock) -> None:
    clock.report(STAGE, clock.share_used)
    with clock.loading():
        pricing = Pricing(search.problem)
    root = pricing.settle(_BOUND_GAP, clock.part(_PRICES_SHARE))
    search.prove(pricing.bound)
    if root is None:
        search.offer(STAGE, None, None)
        return
    neighbourhoods = Neighbourhoods(pricing, root, search.options.seed)
    blend = round_blend(pricing, root, clock.part(_ROUNDING_SHARE))
    on = _commitment(search, blend)
    search.offer(STAGE, on, blend.output_mw.T)
    began = clock.elapsed
    search.dispatch(STAGE, on, clock.part(_DISPATCH_SHARE, _LEAST_DISPATCH_SECONDS))
    dispatch_seconds = clock.elapsed - began
    if search.best_on is None:
        _repair(search, blend, clock)
    _improve(search, neighbourhoods, clock.part(0.0, clock.remaining - _SPARE_DISPATCH_TIME * dispatch_seconds))
    if search.best_on is not None:
        search.dispatch(STAGE, search.best_on, clock.part(1.0, _LEAST_DISPATCH_SECONDS))


def _commitment(search: Search, blend: Blend) -> Bools:
    return blend.on.T | search.problem.must_run


def _repair(search: Search, blend: Blend, clock: Clock) -> None:
    """A MILP that may turn more units on."""
    program = CommitmentProgram(search.problem, blend.on.T & ~blend.is_undecided.T, by_segment=False)
    found = program.solve(clock.part(_REPAIR_SHARE), _REPAIR_GAP)
    if not search.offer(STAGE, found.on, found.output_mw) and found.on is not None:
        search.dispatch(STAGE, found.on, clock)


def _improve(search: Search, neighbourhoods: Neighbourhoods, clock: Clock) -> None:
    while search.best_on is not None and search.ledger.best and not search.is_done and not clock.expired:
        clock.report(STAGE, clock.share_used)
        cutoff = search.ledger.best.cost / search.problem.money_per_period
        if blend := neighbourhoods.near(search.best_on.T, cutoff, clock):
            search.offer(STAGE, _commitment(search, blend), blend.output_mw.T)
