"""A quick test of a long schedule's stores and energy limits. A QP takes all its iterations to fail on them."""

from dataclasses import replace

import numpy as np

from ..._model.schedule import Schedule
from ..._program.clock import Clock
from ..._program.fleet import PIECE_ROWS
from ..._program.problem import Problem
from ..coupled.linear import Relaxation
from . import diagnosis

_TEST_SHARE = 0.15  # of the time that is left


def lack_of_energy(problem: Problem, clock: Clock) -> str | None:
    """None unless these limits and the balance alone are proved infeasible."""
    if problem.fleet.has_losses or not problem.fits_one_program or _is_met_steadily(problem):
        return None
    merged = _with_other_units_merged(problem).eased()
    if Relaxation(merged).solve(clock.part(_TEST_SHARE)).outcome != "infeasible":
        return None
    return diagnosis.explain(merged, clock) or "The stores and energy limits leave no way to meet the demand."


def _is_met_steadily(problem: Problem) -> bool:
    """With the stores idle and the energy spread evenly, as it mostly is."""
    held = problem.holding_scheduled(problem.steady_outputs()).fleet
    if (held.surplus_mw(held.low) > 0).any() or (held.surplus_mw(held.high) < 0).any():
        return False
    schedule = Schedule(held.low, problem.can_run)
    scheduled = [own for own in problem.components if len(own.scheduled_units(problem))]
    return not any(group.violated.any() for own in scheduled for group in own.check(problem.system, schedule))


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
