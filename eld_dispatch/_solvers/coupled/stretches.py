"""A convex schedule, solved as a QP only in the stretches of periods where a coupling constraint binds.

A stretch on its own, free of its neighbours, is a relaxation. So once no constraint binds outside the stretches or
across their edges, the stretches' optima and the other periods' own are together the optimum of the whole.
"""

from dataclasses import dataclass, field

import numpy as np

from ..._model import TOLERANCE_MW, Bools, Floats, Ints, Prices
from ..._program import Clock, Problem
from ..completion import audit_outputs, decisions_in
from ..formulation.prices import Lagrangian, next_mw_prices, price_couplings
from ..formulation.segments import all_segments
from .local_optimum import optimise

_OUTPUTS_PER_QP = 4_000  # stretches are solved together up to this size, past which a QP's time per output grows
_SOLVED_WHOLE = 1_500  # outputs; so small a schedule is quicker in one QP than in several rounds
_FIRST_MARGIN = 1  # periods on either side of a binding one; it doubles each round
_PRICING_SHARE, _LEAST_PRICING_SECONDS = 0.5, 0.2


@dataclass
class Stretched:
    """By period. Outside the stretches these are the periods' own optimum and prices."""

    output_mw: Floats
    balance_dual: Floats
    prices: Prices
    lagrangian: Lagrangian
    in_stretch: Bools
    evades_choices: bool = False
    decisions: dict[str, Floats] = field(default_factory=dict)


def solve_stretches(problem: Problem, output_mw: Floats, price: Floats, clock: Clock) -> Stretched | None:
    """From each period's own optimum and price. None if a QP fails, or time runs out."""
    periods = len(problem.periods)
    schedule = Stretched(
        output_mw=output_mw.copy(),
        balance_dual=price.copy(),
        prices=problem.prices_from_balance("marginal", price * problem.money_unit),
        lagrangian=Lagrangian(np.zeros(output_mw.shape), np.zeros(periods)),
        in_stretch=np.zeros(periods, bool),
    )
    margin = periods if output_mw.size <= _SOLVED_WHOLE or problem.spans_schedule else _FIRST_MARGIN
    while not schedule.in_stretch.all():
        if clock.expired:
            return None
        needed = np.ones(periods, bool)
        if not any(component.decisions for component in problem.components):
            needed = problem.binding_periods(audit_outputs(problem.system, schedule.output_mw, problem.can_run))
        needed[:-1] |= (needed & problem.tied_to_previous)[1:]
        needed |= np.abs(problem.fleet.surplus_mw(schedule.output_mw)) > TOLERANCE_MW  # where no optimum was found
        missing = needed & ~schedule.in_stretch
        if not missing.any():
            break
        added = _widened(problem, missing, margin) & ~schedule.in_stretch
        schedule.in_stretch |= added
        for batch in _batches(problem, schedule.in_stretch, added):
            if not _solve_batch(problem, batch, schedule, clock):
                return None
        margin *= 2
    return schedule


def _widened(problem: Problem, chosen: Bools, margin: int) -> Bools:
    chosen, tied = chosen.copy(), problem.tied_to_previous[1:]
    for _ in range(margin):
        either = (chosen[1:] | chosen[:-1]) & tied
        chosen[1:] |= either
        chosen[:-1] |= either
    return chosen


def _batches(problem: Problem, in_stretch: Bools, added: Bools) -> list[Ints]:
    """The stretches that have grown, whole, in groups of a good size for one QP."""
    continues = in_stretch & np.roll(in_stretch, 1) & problem.tied_to_previous
    stretch = np.cumsum(~continues)
    periods = np.flatnonzero(np.isin(stretch, stretch[added]))
    starts = np.flatnonzero(~continues[periods])
    batch_of_start = starts * problem.fleet.shape[1] // _OUTPUTS_PER_QP
    return np.split(periods, starts[1:][np.diff(batch_of_start) > 0])


def _solve_batch(problem: Problem, periods: Ints, schedule: Stretched, clock: Clock) -> bool:
    part = problem.select(periods)
    if clock.expired or not part.fits_one_program:
        return False
    found = optimise(part, all_segments(part.fleet), schedule.output_mw[periods], clock)
    if found is None:
        return False
    lagrangian = price_couplings(found.model, found.answer.duals)
    prices = next_mw_prices(found.model, found.answer, clock.part(_PRICING_SHARE, _LEAST_PRICING_SECONDS))
    schedule.output_mw[periods] = found.output_mw
    schedule.evades_choices |= found.evades_choices
    schedule.balance_dual[periods] = found.price
    schedule.lagrangian.adder[periods] = lagrangian.adder
    schedule.lagrangian.constant[periods] = lagrangian.constant
    for name, values in decisions_in(found.model, found.answer).items():
        schedule.decisions.setdefault(name, np.zeros((problem.shape[0], values.shape[1])))[periods] = values
    for measure, price in lagrangian.amount_prices.items():
        schedule.lagrangian.amount_prices.setdefault(measure, np.zeros(problem.shape))[periods] = price
    schedule.prices = schedule.prices.overwritten(periods, prices)
    return True
