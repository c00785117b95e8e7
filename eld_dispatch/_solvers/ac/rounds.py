"""A round of the AC loop: fit the losses, dispatch, run the flows. Where rounds do not settle, a last move."""

from dataclasses import dataclass, replace

import numpy as np

from ..._model import Bools, Floats, Options, Solution, Stage, System
from ..._program import Clock
from ..completion import audit_outputs
from ..coupled.local_optimum import nearest_feasible
from ..ledger import Ledger
from ..plan import run_stages
from ..problem import make_problem
from .fitting import Curvature, Ratings, with_fitted_losses
from .periods import STAGE, Flows, NoFlow, run_flows, with_overtime
from .power_flow import PowerFlow

_STEP_LENGTHS = (1.0, 0.5, 0.2, 0.05, 0.01)  # from the last flow towards a dispatch whose own flow may not converge

_BALANCE_STAGE = "AC balance"

_MOST_MOVES = 6  # each is a Newton step, so two or three usually do
_BOUND_SHARE = 0.9  # of the time that is left


@dataclass(frozen=True)
class AcSolve:
    """What all steps of the loop share."""

    system: System  # as given, without losses
    on: Bools
    options: Options
    clock: Clock
    power_flow: PowerFlow
    ends_by_itself: bool  # a dispatch of convex costs does; a search or a branch and bound takes what time it is given
    ratings: Ratings | None = None  # given where limits hold on the AC flows; otherwise they hold on the DC flows

    def fitted(self, flows: Flows, curvature: Curvature, earlier: System | None) -> System:
        """The system with the losses, and any AC limits, as they are near these flows."""
        model = with_fitted_losses(self.system, self.power_flow, flows, curvature)
        if self.ratings is None:
            return model
        deadline = with_overtime(self.clock)
        return self.ratings.linearised(model, flows, earlier, deadline, one_for_all=not self.ends_by_itself)

    def bears_out(self, model: System, flows: Flows, output_mw: Floats) -> bool:
        """The DC flows depend on where the losses arise, which may still be moving when their total has settled."""
        if not flows.agree_with(output_mw) or (self.ratings and not self.ratings.are_met(flows)):
            return False
        assert model.network
        network = replace(model.network, node_loss_mw=flows.table(self.power_flow.node_loss_mw))
        return audit_outputs(replace(model, network=network), output_mw, self.on).feasible

    def flows(self, candidates: list[Floats], earlier: Flows) -> Flows:
        return run_flows(self.power_flow, self.system, self.on, candidates, with_overtime(self.clock), earlier)

    def flows_towards(self, target_mw: Floats, earlier: Flows) -> Flows:
        way_back_mw = earlier.output_mw - target_mw
        return self.flows([target_mw + (1 - length) * way_back_mw for length in _STEP_LENGTHS], earlier)


@dataclass(frozen=True)
class Round:
    solution: Solution
    curvature: Curvature  # of the loss model that it was solved on
    flows: Flows  # at its dispatch, or on the way there; without a dispatch, those that the losses were fitted to
    solve_seconds: float
    agrees: bool  # the flows bear the dispatch out

    @property
    def mismatch_mw(self) -> float:
        return self.flows.mismatch_mw(self.solution.audit.output_mw) if self.solution.audit else np.inf

    @property
    def seconds(self) -> float:
        """What a round like this one takes, with a flow in every period."""
        return self.solve_seconds + self.flows.seconds_for_all

    def is_optimal(self, options: Options) -> bool:
        """To the gap of these options, which may be finer than the one that it was solved to."""
        return self.agrees and replace(self.solution, options=options).status == "optimal"


def run_round(
    solve: AcSolve, flows: Flows, curvature: Curvature, options: Options, dispatch_clock: Clock, before: Round | None
) -> Round:
    began = solve.clock.elapsed
    model = solve.fitted(flows, curvature, before.solution.system if before else None)
    solution = run_stages(model, options, dispatch_clock, Stage(STAGE, None, solve.clock.elapsed), on=solve.on)
    solve_seconds = solve.clock.elapsed - began
    if solution.audit and not flows.agree_with(solution.audit.output_mw):
        flows = solve.flows_towards(solution.audit.output_mw, flows)
    agrees = solution.audit is not None and solve.bears_out(solution.system, flows, solution.audit.output_mw)
    return Round(solution, curvature, flows, solve_seconds, agrees)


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
    ledger = Ledger(model, solve.options, clock, solve.on, search=before.search, prices=before.prices)
    ledger.stages += before.stages
    if wants_bound and has_time:
        proof = run_stages(model, replace(solve.options, method="exact"), clock.part(_BOUND_SHARE), on=solve.on)
        ledger.prove(proof.lower_bound)
        ledger.prices = proof.prices or before.prices
    ledger.enter(_BALANCE_STAGE, ledger.passing(output_mw))
    return replace(ledger.solution(), found_by=before.found_by)
