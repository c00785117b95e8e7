"""Each period on its balance alone. That settles a case, or bounds it with the components' rows priced in."""

import numpy as np

from ..._model import Audit, Floats
from ..._program import Clock
from ..completion import is_slow_to_complete
from ..formulation.amounts import with_amounts_priced
from ..formulation.prices import Lagrangian, marginal_prices
from ..infeasibility.screening import first_hole
from ..one_period import tree
from ..one_period.tree import Prover
from .failure import fail_in_period
from .state import Solve

# Branching closes a convex case's gap only where a price is negative or B is indefinite; a large one needs the QP.
_MOST_BRANCHED_CONVEX_UNITS = 200
_LEAST_ROOT_SECONDS = 0.3


_PERIOD_GAP = 0.1  # of the gap asked for, since the multipliers are not exact


def solve_periods(solve: Solve, clock: Clock) -> None:
    problem, ledger = solve.problem, solve.ledger
    solve.periods_alone = prover = Prover(problem.fleet, clock)
    prover.relax(clock.with_at_least(_LEAST_ROOT_SECONDS))
    # A convex case is solved outright; an earlier dispatch could win only by its rounding errors.
    if ledger.best and not problem.is_convex:
        cost = problem.system.running_cost(ledger.best.schedule).sum(axis=1)
        prover.offer(ledger.best.output_mw, cost / problem.money_per_period)
    if not (problem.is_convex and problem.fleet.b.shape[1] > _MOST_BRANCHED_CONVEX_UNITS):
        prover.branch(solve.options.gap, clock)
    hole = first_hole(problem, prover, ledger.clock)
    if hole:
        fail_in_period(solve, *hole, ledger.clock)
    else:
        least_charge = sum(component.least_charge(problem.system) for component in problem.components)
        solve.prove(float(prover.bound.sum()) + least_charge / problem.money_per_period)
    is_worth_auditing = np.isfinite(prover.cost).all() and not is_slow_to_complete(problem.system)
    output_mw = prover.output_mw.copy() if is_worth_auditing else None
    solve.enter("equal incremental cost" if problem.is_convex else tree.STAGE, output_mw, wins_ties=problem.is_convex)
    if not problem.is_convex and (ledger.settled or not problem.components):
        ledger.prices = problem.prices_from_balance("convex hull", prover.price * problem.money_unit)


def balance_prices(solve: Solve, output_mw: Floats) -> Floats:
    """Of a convex case, as they are where only the balance binds."""
    assert solve.periods_alone
    if solve.problem.fleet.has_losses:  # where the loss had to be made convex, the relaxation's price is another
        return marginal_prices(solve.problem.fleet, output_mw)
    return solve.periods_alone.price.copy()


def bound_by_multipliers(
    solve: Solve, lagrangian: Lagrangian, output_mw: Floats, price: Floats, checked: Audit | None, clock: Clock
) -> Floats:
    """Bound each period with the coupling constraints priced into its costs. Return the periods' bounds.

    `checked` is the audit of these outputs, if they pass.
    """
    prover = Prover(with_amounts_priced(solve.problem, lagrangian.amount_prices), clock, lagrangian.adder)
    prover.start_from(output_mw, np.nan_to_num(price))
    prover.relax(clock)
    solve.prove(float(np.sum(prover.bound + lagrangian.constant)))
    if not solve.ledger.settled_with(checked):
        prover.branch(_PERIOD_GAP * solve.options.gap, clock)
        solve.prove(float(np.sum(prover.bound + lagrangian.constant)))
    return prover.bound + lagrangian.constant
