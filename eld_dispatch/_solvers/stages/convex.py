"""Stages for convex costs."""

import numpy as np

from ..._model.parts import Floats
from ..clock import Clock
from . import failure
from .bounding import bound_by_multipliers
from .periods import balance_prices
from .state import Solve

_BOUNDING_SHARE, _DIAGNOSIS_SHARE = 0.3, 0.7
_LEAST_SECONDS = 0.3


def solve_stretches(solve: Solve, clock: Clock) -> None:
    """The QP, wherever the periods' own optima break a coupling constraint."""
    if not solve.problem.is_convex:
        return
    with clock.loading():
        from ..coupled import stretches

    problem, ledger, alone = solve.problem, solve.ledger, solve.periods_alone
    assert alone
    start = np.clip(alone.output_mw, problem.fleet.low, problem.fleet.high)
    schedule = stretches.solve_stretches(problem, start, balance_prices(solve, start), clock.part(1, _LEAST_SECONDS))
    if schedule is None:
        ledger.enter("quadratic programming", None)
        failure.explain(solve, ledger.clock.part(_DIAGNOSIS_SHARE))
        return
    start_from = schedule.output_mw, schedule.balance_dual
    bound_by_multipliers(solve, schedule.lagrangian, *start_from, ledger.clock.part(_BOUNDING_SHARE, _LEAST_SECONDS))
    ledger.enter("quadratic programming", schedule.output_mw, wins_ties=True)
    solve.priced = schedule.output_mw, schedule.prices


def price_next_mw(solve: Solve, clock: Clock) -> None:
    """The marginal prices of the answer, whichever stage found it."""
    output_mw: Floats | None = solve.best_mw
    problem, ledger = solve.problem, solve.ledger
    if output_mw is None or ledger.best is None or solve.periods_alone is None:
        return
    if solve.priced and solve.priced[0] is output_mw:
        ledger.prices = solve.priced[1]
        return
    price = balance_prices(solve, output_mw)
    if not problem.binding_periods(ledger.best).any():
        ledger.prices = problem.prices_from_balance("marginal", price * problem.money_unit)
    elif ledger.settled:
        with clock.loading():
            from ..coupled import stretches

        schedule = stretches.solve_stretches(problem, output_mw, price, clock.part(1, _LEAST_SECONDS))
        ledger.prices = schedule.prices if schedule else None
