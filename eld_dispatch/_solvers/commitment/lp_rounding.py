"""The stage that rounds the LP of a commitment, and then decides parts of it again."""

import numpy as np

from ..._program import Clock
from .diving import Dive
from .program import Found
from .search import CommitmentSearch

STAGE = "LP rounding"

_MOST_VAIN_TRIES, _MOST_FOR_WIDE_GAP = 12, 3  # in a row

# Shares of the time that is left.
_STEPS_SHARE, _CAREFUL_SHARE = 0.85, 0.7
_DISPATCH_SHARE, _LEAST_DISPATCH_SECONDS = 0.5, 0.3


def solve_by_rounding(search: CommitmentSearch, clock: Clock) -> None:
    if clock.expired:
        return
    began = clock.elapsed
    whole = Dive(search.problem, clock)
    search.lp_seconds = clock.elapsed - began
    search.prove(whole.bound)
    if not whole.is_solved:
        search.offer(STAGE, None, None)
        return
    steps_time = clock.part(_STEPS_SHARE)
    core = whole.of_core(steps_time)
    found = core and core.round_in_steps(steps_time, steps_time.part(_CAREFUL_SHARE))
    if core and found:
        _offer(search, found)
        found = _improved(search, core, found, steps_time)
    elif found := whole.round_in_steps(steps_time):
        _offer(search, found)
    on = found.on if found and found.on is not None else whole.round_at_once()
    if not (core and found and search.price_the_best(clock.part(_DISPATCH_SHARE, _LEAST_DISPATCH_SECONDS))):
        search.dispatch(STAGE, on, clock.part(_DISPATCH_SHARE, _LEAST_DISPATCH_SECONDS), search.rough_gap)


def _improved(search: CommitmentSearch, core: Dive, best: Found, clock: Clock) -> Found:
    random, vain_tries = np.random.default_rng(search.options.seed), 0
    most_vain_tries = _MOST_FOR_WIDE_GAP if search.allows_wide_gap else _MOST_VAIN_TRIES
    while vain_tries < most_vain_tries and not search.is_done and not clock.expired:
        clock.report(STAGE, clock.share_used)
        vain_tries += 1
        if found := core.round_again(best, random, clock):
            best, vain_tries = found, 0
            _offer(search, found)
    return best


def _offer(search: CommitmentSearch, found: Found) -> None:
    search.offer(STAGE, found.on, found.output_mw, found.decisions)
