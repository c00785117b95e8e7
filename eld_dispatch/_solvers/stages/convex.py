"""Stages for convex costs."""

from dataclasses import replace

import numpy as np

from ..._components import Storage
from ..._model import Floats
from ..._program import Clock, Problem
from ..coupled import stretches
from ..coupled.local_optimum import polish
from ..formulation.prices import read_prices
from ..local.forward import WINDOWS_STAGE, improve_in_windows
from ..one_period.tree import Prover
from . import failure
from .periods import balance_prices, bound_by_multipliers
from .state import PricedDispatch, Solve

# Shares of what is left of the whole solve's time, since the QP may have used up its stage's.
_BOUNDING_SHARE = 0.3
_DIAGNOSIS_SHARE = 0.7
_REPAIR_SHARE = 0.9
_LEAST_SECONDS = 0.3  # for a QP or a bound, even at the time limit


def solve_stretches(solve: Solve, clock: Clock) -> None:
    """The QP, wherever the periods' own optima break a coupling constraint."""
    if not solve.problem.is_convex or _is_too_large(solve.problem):
        return
    problem, ledger, alone = solve.problem, solve.ledger, solve.periods_alone
    assert alone
    start = np.clip(alone.output_mw, problem.fleet.low, problem.fleet.high)
    price = balance_prices(solve, start)
    schedule = stretches.solve_stretches(problem, start, price, clock.with_at_least(_LEAST_SECONDS))
    if schedule is None:
        solve.enter("quadratic programming", None)
        failure.explain(solve, ledger.clock.part(_DIAGNOSIS_SHARE))
        return
    bounding_clock = ledger.clock.part(_BOUNDING_SHARE, _LEAST_SECONDS)
    checked = ledger.passing(schedule.output_mw, decisions=schedule.decisions)
    bound_by_multipliers(solve, schedule.lagrangian, schedule.output_mw, schedule.balance_dual, checked, bounding_clock)
    if problem.has_choices and not (checked and (ledger.settled_with(checked) or not schedule.evades_choices)):
        ledger.keep("quadratic programming", checked)
        _enter_without_evasion(solve, PricedDispatch(schedule.output_mw, schedule.prices))
        return
    ledger.enter("quadratic programming", checked, wins_ties=True)
    solve.priced = PricedDispatch(schedule.output_mw, schedule.prices)


def solve_in_windows(solve: Solve, clock: Clock) -> None:
    if _is_too_large(solve.problem) and solve.ledger.best:
        better = improve_in_windows(solve.problem.system, solve.ledger.best.schedule, clock)
        solve.ledger.enter(WINDOWS_STAGE, solve.ledger.passing(better.output_mw, decisions=better.decisions))


def _is_too_large(problem: Problem) -> bool:
    return problem.spans_schedule and not problem.fits_one_program


def _enter_without_evasion(solve: Solve, relaxed: PricedDispatch) -> None:
    """The QP evaded a choice, as a store does by going both ways. Where energy is free, keeping it costs nothing."""
    ledger, clock = solve.ledger, solve.ledger.clock.part(_REPAIR_SHARE, _LEAST_SECONDS)
    output_mw = _around_held_stores(solve.problem, relaxed.output_mw, clock)
    if not ledger.passing(output_mw):
        found = polish(solve.problem.choosing_as(relaxed.output_mw), relaxed.output_mw, clock)
        output_mw = found.output_mw if found else None
    solve.enter("quadratic programming", output_mw, wins_ties=True)
    if output_mw is not None and ledger.settled:
        solve.priced = PricedDispatch(output_mw, relaxed.prices)
    else:
        solve.evades_choices = True
        ledger.prices = replace(relaxed.prices, kind="convex hull")


def _around_held_stores(problem: Problem, output_mw: Floats, clock: Clock) -> Floats | None:
    """The stores keep to these outputs as far as they can, and the other units are dispatched again."""
    output_mw = Storage.of(problem.system).without_overflow(problem.system, output_mw)
    held = problem.holding_scheduled(output_mw)
    alone = Prover(held.fleet, clock)
    alone.relax(clock)
    if not np.isfinite(alone.bound).all():
        return None
    start = np.clip(alone.output_mw, held.fleet.low, held.fleet.high)
    schedule = stretches.solve_stretches(held, start, alone.price, clock)
    return schedule.output_mw if schedule else None


def price_next_mw(solve: Solve, clock: Clock) -> None:
    """The marginal prices of the answer, whichever stage found it."""
    output_mw: Floats | None = solve.best_mw
    problem, ledger = solve.problem, solve.ledger
    if output_mw is None or ledger.best is None or solve.periods_alone is None or _is_too_large(problem):
        return
    near = problem.choosing_near(output_mw)  # the next MW cannot be had from a choice that is far off
    is_narrowed = any(own is not given for own, given in zip(near.components, problem.components, strict=True))
    if solve.priced and solve.priced.output_mw is output_mw and not is_narrowed:
        ledger.prices = solve.priced.prices
        return
    price = balance_prices(solve, output_mw)
    if not problem.binding_periods(ledger.best).any():
        ledger.prices = problem.prices_from_balance("marginal", price * problem.money_unit)
    elif ledger.settled:
        clock, schedule = clock.with_at_least(_LEAST_SECONDS), None
        if is_narrowed or not solve.evades_choices:
            schedule = stretches.solve_stretches(near, output_mw, price, clock)
        if solve.evades_choices and (schedule is None or schedule.evades_choices):
            schedule = stretches.solve_stretches(problem.choosing_as(output_mw), output_mw, price, clock)
        if schedule:
            ledger.prices = schedule.prices
        elif solve.relaxation and not ledger.prices:  # the QP has failed, and an LP has stood in for it
            ledger.prices = read_prices(solve.relaxation.model, solve.relaxation.answer.duals, "convex hull")
