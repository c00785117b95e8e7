"""A quick test of a long schedule's stores and energy limits. A QP takes all its iterations to fail on them."""

from dataclasses import replace

import numpy as np

from ..._program.clock import Clock
from ..._program.fleet import PIECE_ROWS
from ..._program.problem import Problem
from ..coupled.linear import Relaxation
from . import diagnosis

_TEST_SHARE = 0.15  # of the time that is left


def lack_of_energy(problem: Problem, clock: Clock) -> str | None:
    """None unless these limits and the balance alone are proved infeasible."""
    if problem.fleet.has_losses:
        return None
    merged = _with_other_units_merged(problem).eased()
    if Relaxation(merged).solve(clock.part(_TEST_SHARE)).outcome != "infeasible":
        return None
    return diagnosis.explain(merged, clock) or "The stores and energy limits leave no way to meet the demand."


def _with_other_units_merged(problem: Problem) -> Problem:
    """A relaxation: the first of the other units has the limits of them all, and nothing has a cost or a zone."""
    fleet, count = problem.fleet, problem.fleet.shape[1]
    components = tuple(own for own in problem.components if len(own.scheduled_units(problem)))
    is_other = np.ones(count, bool)
    for component in components:
        is_other[component.scheduled_units(problem)] = False
    low, high = np.where(is_other, 0.0, [fleet.low, fleet.high])
    first = is_other.argmax()
    low[:, first] += fleet.low[:, is_other].sum(axis=1)
    high[:, first] += fleet.high[:, is_other].sum(axis=1)
    merged = fleet._replace(
        low=low,
        high=high,
        first_piece=np.arange(count + 1),
        pieces=np.zeros((PIECE_ROWS, count)),
        price_set=np.zeros_like(fleet.price_set),
    )
    return replace(problem, fleet=merged, components=components)
