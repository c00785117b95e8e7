"""Where rounds do not settle, the dispatch is moved until its AC flows agree with it."""

from dataclasses import replace

from ..._model.parts import Floats
from ..._model.solution import Solution
from ..._model.system import System
from ..completion import audit_outputs
from ..coupled.local_optimum import nearest_feasible
from ..ledger import Ledger
from ..plan import run_stages
from ..problem import make_problem
from .periods import NoFlow, with_overtime
from .rounds import AcSolve, Round

STAGE = "AC balance"

_MOST_MOVES = 6  # each is a Newton step, so two or three usually do
_BOUND_SHARE = 0.9  # of the time that is left


def balanced(solve: AcSolve, last: Round) -> Round:
    """The flows' own outputs are in balance, but the slacks' may break a limit. Move to the nearest that break none."""
    if last.agrees or not last.solution.audit:
        return last
    deadline = with_overtime(solve.clock)
    model, output_mw, flows = last.solution.system, last.solution.audit.output_mw, last.flows
    for _ in range(_MOST_MOVES):
        if not flows.complete or solve.bears_out(model, flows, output_mw):
            break
        try:
            refitted = solve.fitted(flows, last.curvature, model)
        except NoFlow:
            break
        if audit_outputs(refitted, flows.output_mw, solve.on).feasible:
            model, output_mw = refitted, flows.output_mw
            break
        if deadline.remaining < flows.seconds_for_all:
            break
        moved_mw = nearest_feasible(make_problem(refitted, solve.on), flows.output_mw, deadline)
        if moved_mw is None or not audit_outputs(refitted, moved_mw, solve.on).feasible:
            break
        try:
            moved_flows = solve.flows([moved_mw], flows)
        except NoFlow:
            break
        model, output_mw, flows = refitted, moved_mw, moved_flows
    if model is last.solution.system:
        return last
    solution = _bounded(solve, last, model, output_mw)
    return replace(last, solution=solution, flows=flows, agrees=solve.bears_out(model, flows, output_mw))


def _bounded(solve: AcSolve, last: Round, model: System, output_mw: Floats) -> Solution:
    """The last round's bound was for another loss model, so the balanced dispatch needs its own."""
    before, clock = last.solution, solve.clock
    needed_seconds = last.solve_seconds if solve.ends_by_itself else 0.0
    wants_bound, has_time = solve.options.method != "cdmde", clock.remaining > needed_seconds
    if wants_bound and not has_time:
        model = model.noting("The time limit left no time for a lower bound on the balanced dispatch.")
    ledger = Ledger(
        model, solve.options, clock, solve.on, search=before.search, prices=before.prices, stages=list(before.stages)
    )
    if wants_bound and has_time:
        proof = run_stages(model, replace(solve.options, method="exact"), clock.part(_BOUND_SHARE), on=solve.on)
        ledger.prove(proof.lower_bound)
        ledger.prices = proof.prices or before.prices
    ledger.enter(STAGE, ledger.passing(output_mw))
    return replace(ledger.solution(), found_by=before.found_by)
