"""The way of a solve: screen, search, refine, bound."""

import numpy as np

from .._model.audit import audit
from .._model.options import Options, Progress
from .._model.parts import Floats
from .._model.solution import Solution
from .._model.system import System
from . import refine, search
from .arcs import has_convex_costs
from .clock import Clock
from .exact import tree
from .exact.holes import describe_hole
from .first_run import compiling_proof_alongside
from .ledger import Ledger
from .problem import Problem, make_problem
from .screening import first_plain_failure, in_period


def solve_system(system: System, options: Options, progress: Progress | None = None) -> Solution:
    ledger = Ledger(system, options, Clock(options.seconds_allowed, progress))
    problem = make_problem(system)
    if failure := first_plain_failure(system, problem):
        ledger.infeasible_because = failure[1]
    elif options.method == "cdmde":
        _search(ledger, problem, 1.0)
    else:
        if options.method == "auto":
            with compiling_proof_alongside(ledger.clock):
                _search(ledger, problem, 0.5)
                if not has_convex_costs(problem):  # a convex case is about to be solved outright
                    _refine(ledger, problem)
        _prove_periods(ledger, problem, 1.0)
    return ledger.solution()


def check_outputs(system: System, output_mw: Floats, options: Options, progress: Progress | None = None) -> Solution:
    """Audit given outputs, and set them beside the optimum."""
    given, solved = audit(system, output_mw), solve_system(system, options, progress)
    bound = solved.lower_bound
    if given.feasible and bound is not None:
        bound = min(bound, given.cost)
    reason = solved.reason if solved.proved_infeasible and not given.feasible else None
    return Solution(system, options, given, bound, reason, checked=True, least_cost=solved.cost, seconds=solved.seconds)


def _search(ledger: Ledger, problem: Problem, time_share: float) -> None:
    clock = ledger.clock
    output_mw, ledger.search = search.search(ledger.system, problem, ledger.options, clock, clock.after(time_share))
    ledger.enter(search.STAGE, output_mw)


def _refine(ledger: Ledger, problem: Problem) -> None:
    if ledger.best:
        clock, seed = ledger.clock, int(ledger.options.seed)
        ledger.enter(refine.STAGE, refine.refine(problem, ledger.best.output_mw, seed, clock, clock.after(0.3)))


def _prove_periods(ledger: Ledger, problem: Problem, time_share: float) -> None:
    system, clock, convex = ledger.system, ledger.clock, has_convex_costs(problem)
    prover = tree.Prover(problem, clock)
    # A convex case is solved outright; an earlier dispatch could win only by its rounding errors.
    if ledger.best and not convex:
        prover.offer(ledger.best.output_mw, system.cost(ledger.best.output_mw).sum(axis=1) / system.period_hours)
    prover.branch(ledger.options.gap, clock.after(time_share))
    found = prover.findings
    if (impossible := np.isposinf(found.bound)).any():
        period = int(impossible.argmax())
        ledger.infeasible_because = describe_hole(problem, period, in_period(system, period), clock)
    ledger.prove(float(found.bound.sum()))
    ledger.price, ledger.price_kind = found.price, "marginal" if convex else "convex hull"
    stage = "equal incremental cost" if convex else tree.STAGE
    ledger.enter(stage, found.output_mw if np.isfinite(found.cost).all() else None, wins_ties=convex)
