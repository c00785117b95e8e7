"""The way of a solve: which stages run for which kind of case, and each one's share of the time.

Stages run in order until the case is settled: proved optimal, or proved infeasible. Each gets its share of the time
that is *left* when it starts, so the shares do not add up to 1, and most end long before that. A stage that does not
suit the case returns at once: the sizes that decide this are at the top of its module in `stages`.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

from .._components import EmissionCap
from .._model import Bools, Options, Solution, Stage, System
from .._program import Clock, Problem
from .capping import solve_with_cap
from .ledger import Ledger
from .problem import make_problem
from .stages import convex, failure, non_convex, periods, searching
from .stages.state import Solve


class Step(NamedTuple):
    stage: Callable[[Solve, Clock], None]
    share: float


class Alongside(NamedTuple):
    """A task for a second core, while these steps run on the first."""

    task: Callable[[Solve, Clock], AbstractContextManager[None]]
    steps: list[Step]


Kind = Literal["search only", "convex", "convex, coupled", "non-convex", "non-convex, coupled"]

# "Coupled" means that some constraint besides each period's balance can bind: see `_components`.
PLANS: dict[Kind, list[Step | Alongside]] = {
    "search only": [Step(searching.search_with_cdmde, 1.0)],
    "convex": [
        Alongside(searching.compiling_proof, [Step(searching.search_with_cdmde, 0.5)]),
        Step(periods.solve_periods, 0.8),
        Step(convex.solve_stretches, 1.0),
    ],
    "convex, coupled": [
        Alongside(searching.compiling_proof, [Step(searching.search_with_cdmde, 0.2)]),
        Step(searching.dispatch_forward_first, 0.85),
        Step(periods.solve_periods, 0.3),
        Step(convex.solve_stretches, 0.9),
        Step(convex.solve_in_windows, 0.9),
        Step(searching.dispatch_forward, 0.5),
        # Losses can leave the QP without an answer, or its bound short of it.
        Step(non_convex.solve_relaxation_if_no_dispatch, 0.5),
        Step(non_convex.solve_near_best, 0.5),
        Step(non_convex.make_choices, 0.8),
        Step(non_convex.branch_on_whole, 1.0),
    ],
    # Valve points, prohibited zones or several fuels.
    "non-convex": [
        Alongside(
            searching.compiling_proof,
            [Step(searching.search_with_cdmde, 0.5), Step(searching.refine_by_pairs, 0.3)],
        ),
        Step(periods.solve_periods, 1.0),
    ],
    "non-convex, coupled": [
        Alongside(
            searching.compiling_proof,
            [Step(searching.search_with_cdmde, 0.2), Step(searching.refine_by_pairs, 0.3)],
        ),
        Step(periods.solve_periods, 0.15),
        Step(searching.dispatch_forward, 0.3),
        Step(non_convex.solve_relaxation, 0.5),
        Step(searching.refine_by_pairs, 0.3),
        Step(non_convex.solve_near_best, 0.2),
        Step(non_convex.count_on_arcs, 0.7),
        Step(non_convex.branch_on_whole, 0.3),  # a first turn; the same trees go on after the MILP
        Alongside(
            searching.iterated_local_search,
            [
                Step(non_convex.solve_mixed_integer, 0.9),
                Step(non_convex.branch_on_intervals, 0.95),
                Step(non_convex.branch_on_whole, 0.9),
            ],
        ),
    ],
}

# After a plan that found no exact dispatch: these run with every constraint eased by almost the audit's tolerance.
WITHIN_TOLERANCE: list[Step | Alongside] = [
    Step(failure.explain, 0.7),
    Step(convex.solve_stretches, 0.5),
    Step(non_convex.solve_relaxation_if_no_dispatch, 0.5),
    Step(non_convex.branch_on_whole, 0.7),
    Step(non_convex.solve_mixed_integer, 0.9),
]
_ALWAYS_EASED_OUTPUTS = 5_000  # so small a case is examined within the clock's grace


def run_stages(system: System, options: Options, clock: Clock, *earlier: Stage, on: Bools | None = None) -> Solution:
    """The way in, for any case whose loss model is settled. `on` is its commitment, if it asks for one."""
    on = system.available if on is None else on
    if EmissionCap.of(system).mass is None or options.method == "cdmde":
        return _run_plan(system, options, clock, *earlier, on=on)
    solution = solve_with_cap(system, options, clock, partial(_run_plan, on=on))
    return replace(solution, stages=(*earlier, *solution.stages))


def _run_plan(system: System, options: Options, clock: Clock, *earlier: Stage, on: Bools) -> Solution:
    """Screen the limits, run the plan, ease the constraints if it found no dispatch, and price a convex answer."""
    solve = Solve(make_problem(system, on), options, Ledger(system, options, clock, on, stages=list(earlier)))
    kind = _kind(solve.problem, options)
    failure.screen(solve, clock)
    _run(PLANS[kind], solve, clock)
    may_be_eased = kind not in ("search only", "non-convex")
    has_time = not clock.to_deadline().expired or solve.problem.fleet.low.size <= _ALWAYS_EASED_OUTPUTS
    if may_be_eased and has_time and (solve.is_unknown or solve.is_ruled_out):
        solve.ease()
        _run(WITHIN_TOLERANCE, solve, clock)
        failure.explain_near_miss(solve, clock)
    if kind in ("convex", "convex, coupled"):
        convex.price_next_mw(solve, clock)
    non_convex.price_decisions(solve, clock)
    return solve.ledger.solution()


def _kind(problem: Problem, options: Options) -> Kind:
    if options.method == "cdmde":
        return "search only"
    if problem.is_convex:
        return "convex, coupled" if problem.components else "convex"
    return "non-convex, coupled" if problem.components else "non-convex"


def _run(steps: list[Step | Alongside], solve: Solve, clock: Clock) -> None:
    for step in steps:
        if solve.ledger.settled or solve.is_ruled_out:
            return
        if isinstance(step, Step):
            step.stage(solve, solve.ledger.clock_for(step.share))
        else:
            with step.task(solve, clock):
                _run(list(step.steps), solve, clock)
