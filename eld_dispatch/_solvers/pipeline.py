"""The way of a solve: screen, search, refine, bound."""

import numpy as np

from .._model.options import Options
from .._model.parts import TOLERANCE_MW, Floats
from .._model.solution import Prices, Solution, Stage
from .._model.system import System
from . import refine, search
from .arcs import convex_units
from .clock import Clock
from .exact import tree
from .exact.holes import describe_hole
from .first_run import compiling_proof_alongside
from .ledger import Ledger
from .problem import Problem, make_problem
from .screening import first_plain_failure, in_period

_MOST_BRANCHED_CONVEX_UNITS = 200


def run_stages(system: System, options: Options, clock: Clock, *earlier: Stage) -> Solution:
    ledger, problem = Ledger(system, options, clock, stages=list(earlier)), make_problem(system)
    if failure := first_plain_failure(system, problem):
        _fail(ledger, problem, *(_earlier_hole(ledger, problem, failure[0]) or failure))
    elif options.method == "cdmde":
        _search(ledger, problem, 1.0)
    else:
        _solve_and_prove(ledger, problem, bool(convex_units(problem).all()))
    return ledger.solution()


def _solve_and_prove(ledger: Ledger, problem: Problem, convex: bool) -> None:
    if ledger.options.method == "auto" and convex and problem.shape[0] > 1:
        ledger.system = ledger.system.noting(
            "The costs are convex, so the schedule is solved directly, without a search."
        )
    elif ledger.options.method == "auto":
        with compiling_proof_alongside(ledger.clock):
            _search(ledger, problem, 0.2 if problem.is_coupled else 0.5)
            if not convex:  # a convex case is about to be solved outright
                _refine(ledger, problem)
    relaxed = _prove_periods(ledger, problem, convex)
    if not ledger.settled and (problem.is_coupled or convex):
        _solve_coupled(ledger, problem, convex, relaxed)


def _search(ledger: Ledger, problem: Problem, time_share: float) -> None:
    clock = ledger.clock
    output_mw, ledger.search = search.search(ledger.system, problem, ledger.options, clock, clock.after(time_share))
    ledger.enter(search.STAGE, output_mw)


def _refine(ledger: Ledger, problem: Problem) -> None:
    if ledger.best and not ledger.settled:
        clock, seed = ledger.clock, int(ledger.options.seed)
        ledger.enter(refine.STAGE, refine.refine(problem, ledger.best.output_mw, seed, clock, clock.after(0.3)))


def _prove_periods(ledger: Ledger, problem: Problem, convex: bool) -> Floats:
    """Solve each period on its balance alone. That settles the case unless a coupling constraint is then broken."""
    system, clock = ledger.system, ledger.clock
    prover = tree.Prover(problem, clock)
    at_root = prover.findings
    # A convex case is solved outright; an earlier dispatch could win only by its rounding errors.
    if ledger.best and not convex:
        prover.offer(ledger.best.output_mw, system.cost(ledger.best.output_mw).sum(axis=1) / system.period_hours)
    # Branching closes a convex case's gap only where a price is negative or B indefinite; a large one needs the QP.
    if not (convex and problem.b.shape[1] > _MOST_BRANCHED_CONVEX_UNITS):
        prover.branch(ledger.options.gap, clock.after(0.15 if problem.is_coupled else 0.8 if convex else 1.0))
    found = prover.findings
    if hole := _first_hole(ledger, problem, found):
        _fail(ledger, problem, *hole)
    ledger.prove(float(found.bound.sum()))
    stage = "equal incremental cost" if convex else tree.STAGE
    ledger.enter(stage, found.output_mw if np.isfinite(found.cost).all() else None, wins_ties=convex)
    if ledger.settled or not problem.is_coupled:
        ledger.prices = Prices("marginal" if convex else "convex hull", found.price)
        if convex and problem.has_losses and ledger.best:
            # Where the loss had to be made convex, the relaxation's multiplier is not the balance's.
            loose = ~np.isclose(at_root.bound, found.cost, rtol=1e-10, atol=0)
            ledger.prices = Prices(
                "marginal", np.where(loose, _next_mw_price(system, problem, ledger.best.output_mw), found.price)
            )
    return np.clip(found.output_mw, problem.low, problem.high)


def _next_mw_price(system: System, problem: Problem, output_mw: Floats) -> Floats:
    """Delivered, from the cheapest unit with room; at full output, the dearest last MW."""
    delivered = system.incremental_cost(output_mw) / np.maximum(system.delivered_share(output_mw), 1e-9)
    rising = np.where(output_mw < problem.high - TOLERANCE_MW, delivered, np.inf).min(axis=1)
    falling = np.where(output_mw > problem.low + TOLERANCE_MW, delivered, -np.inf).max(axis=1)
    return np.where(np.isfinite(rising), rising, np.where(np.isfinite(falling), falling, np.nan))


def _solve_coupled(ledger: Ledger, problem: Problem, convex: bool, start: Floats) -> None:
    with ledger.clock.loading():
        from .coupled import stages
        from .coupled.rows import Coupling

    coupling = Coupling(problem)
    if convex:
        stages.solve_convex(ledger, coupling, start)
        if ledger.best or ledger.settled:
            return
    stages.solve_hull(ledger, coupling, start)
    _refine(ledger, problem)
    if not ledger.settled:
        stages.solve_integer_and_escape(ledger, coupling)


def _first_hole(ledger: Ledger, problem: Problem, found: tree.Findings) -> tuple[int, str] | None:
    if not (impossible := np.isposinf(found.bound)).any():
        return None
    period = int(impossible.argmax())
    return period, describe_hole(problem, period, in_period(ledger.system, period), ledger.clock)


def _earlier_hole(ledger: Ledger, problem: Problem, period: int) -> tuple[int, str] | None:
    if period == 0 or problem.first[-1] == problem.shape[1]:
        return None
    prover = tree.Prover(before := problem.periods(0, period), ledger.clock)
    prover.branch(0.5, ledger.clock.after(0.3))
    return _first_hole(ledger, before, prover.findings)


def _fail(ledger: Ledger, problem: Problem, period: int, reason: str) -> None:
    """This period cannot be served; but coupling constraints may fail in an earlier one."""
    ledger.infeasible_because = reason
    if period > 0 and (before := problem.periods(0, period)).is_coupled:
        from .coupled.diagnosis import explain

        ledger.infeasible_because = explain(ledger.system, before, ledger.clock) or reason
