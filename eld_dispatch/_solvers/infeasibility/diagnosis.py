"""Why coupled constraints cannot be met: the first period that fails, the cause, and by how much."""

from bisect import bisect_left
from dataclasses import replace
from functools import partial

import numpy as np

from ..._components import Miss, Ramps
from ..._model import Schedule
from ..._program import BALANCE, Answer, Clock, GivingWay, Problem
from ..._program.fleet import PIECE_ROWS
from ..coupled.linear import Relaxation
from ..formulation import balance
from ..formulation.costs import add_holes

CERTAIN_MW = 5e-7  # a smaller miss could be the LP's own tolerance
_MILP_DIGITS, _ROUNDED_FROM_MW = 5, 1e-3  # a MILP's amount is good to fewer digits than are printed
_MOST_OUTPUTS_AT_ONCE = 50_000  # a larger schedule is examined only in windows, and never whole
_MOST_OUTPUTS_WITH_CHOICES = 5_000  # in a larger one, a store's direction is left open: an LP is far quicker
_LEAST_WINDOW, _LEAST_OVERLAP = 168, 48  # periods; a long schedule is examined a window at a time

# Shares of the time that is left, and the least that either solve gets.
_TEST_SHARE = 0.5  # to test whether some periods can be served
_CAUSE_SHARE = 0.8  # to find by how much one component must give way
_LEAST_SECONDS = 0.5

_ENERGY_TEST_SHARE = 0.15


def explain(problem: Problem, clock: Clock) -> str | None:
    """None unless the problem is proved infeasible. It may hold only the first periods of the system."""
    if clock.expired and problem.fleet.low.size > _MOST_OUTPUTS_AT_ONCE:
        return None
    for start, stop in _windows(problem):
        if (clock.expired and stop > _LEAST_WINDOW) or not problem.select(np.arange(start, stop)).fits_one_program:
            break
        if len(problem.periods) > 1 and not _is_infeasible(problem, start, stop, clock):
            continue
        failing = bisect_left(range(stop), True, lo=start + 1, key=partial(_is_infeasible, problem, start, clock=clock))
        return _cause(problem.select(np.arange(start, failing)), clock)
    return None


def _windows(problem: Problem) -> list[tuple[int, int]]:
    """They overlap by twice the time that the slowest unit needs to cross its range. The whole, if small, is last."""
    fleet, ramps, periods = problem.fleet, Ramps.of(problem.system), len(problem.periods)
    if problem.spans_schedule:  # energy used at the start can be missed at the end, so each window starts there
        doublings = ((periods - 1) // _LEAST_WINDOW).bit_length()
        return [(0, min(_LEAST_WINDOW * 2**doubled, periods)) for doubled in range(doublings + 1)]
    ramp = np.broadcast_to(np.minimum(ramps.ramp_up, ramps.ramp_down), fleet.shape)
    periods_to_cross = ((fleet.high - fleet.low)[ramp > 0] / ramp[ramp > 0]).max(initial=0)
    overlap = int(max(min(2 * periods_to_cross, periods), _LEAST_OVERLAP))
    step = max(_LEAST_WINDOW, overlap)
    windows = [(max(first - overlap, 0), min(first + step, periods)) for first in range(0, periods, step)]
    if fleet.low.size <= _MOST_OUTPUTS_AT_ONCE and (0, periods) not in windows:
        windows.append((0, periods))
    return windows


def _relaxation(problem: Problem, giving_way: GivingWay | None = None) -> Relaxation:
    relaxation = Relaxation(problem, giving_way=giving_way)
    relaxation.seeks_true_amounts = True
    if problem.fleet.has_holes:
        add_holes(relaxation.model)
    if problem.fleet.low.size <= _MOST_OUTPUTS_WITH_CHOICES:
        relaxation.add_choices()
    return relaxation


def _is_infeasible(problem: Problem, start: int, stop: int, clock: Clock) -> bool:
    relaxation = _relaxation(problem.select(np.arange(start, stop)))
    return relaxation.solve(clock.part(_TEST_SHARE, _LEAST_SECONDS)).outcome == "infeasible"


def _cause(problem: Problem, clock: Clock) -> str | None:
    """Let one component give way in the last period, and drop it there if that is not enough."""
    describers = {own.name: own.describe for own in problem.components if own.blamed_before_balance}
    describers[BALANCE] = balance.describe
    describers |= {own.name: own.describe for own in problem.components if not own.blamed_before_balance}
    when = problem.when(-1)
    dropped: tuple[str, ...] = ()
    for name, describe in describers.items():
        giving_way = GivingWay((name,), dropped)
        relaxation, answer = _least_miss(problem, giving_way, clock)
        if answer.outcome == "infeasible":
            dropped += (name,)
            continue
        if not (answer.has_point and answer.bound > CERTAIN_MW):
            return None
        if problem.allowance_mw:  # the amount is that of the case itself, where its earlier periods allow
            exact_relaxation, exact_answer = _least_miss(replace(problem, allowance_mw=0.0), giving_way, clock)
            if exact_answer.outcome == "solved":
                relaxation, answer = exact_relaxation, exact_answer
        return describe(problem, miss_of(relaxation, answer, when))
    return f"No dispatch{when} keeps every unit within its ramp limits, its availability and its zones."


def _least_miss(problem: Problem, giving_way: GivingWay, clock: Clock) -> tuple[Relaxation, Answer]:
    relaxation = _relaxation(problem, giving_way)
    return relaxation, relaxation.solve(clock.part(_CAUSE_SHARE, _LEAST_SECONDS))


def miss_of(relaxation: Relaxation, answer: Answer, when: str) -> Miss:
    model = relaxation.model
    total_mw = answer.bound
    if model.program.is_integer.any() and total_mw > _ROUNDED_FROM_MW:
        total_mw = round(total_mw, _MILP_DIGITS)
    is_exact = answer.outcome == "solved" and not model.fleet.has_losses
    misses = model.misses(answer)
    subjects = np.array([index[-1] for index in misses])
    added_mw = np.array(list(misses.values()))
    worst_first = np.argsort(-np.abs(added_mw), kind="stable")
    worst_first = worst_first[np.abs(added_mw[worst_first]) >= min(CERTAIN_MW, np.abs(added_mw).max())]
    return Miss(when, total_mw, is_exact, subjects[worst_first], added_mw[worst_first])


def lack_of_energy(problem: Problem, clock: Clock) -> str | None:
    """A quick test of stores and energy limits with the balance alone. A QP takes all its iterations to fail there."""
    if problem.fleet.has_losses or not problem.fits_one_program or _is_met_steadily(problem):
        return None
    merged = _with_other_units_merged(problem).eased()
    if Relaxation(merged).solve(clock.part(_ENERGY_TEST_SHARE)).outcome != "infeasible":
        return None
    return explain(merged, clock) or "The stores and energy limits leave no way to meet the demand."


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
