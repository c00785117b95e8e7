"""Solving a case whose losses are given, or a network whose losses must be derived."""

from dataclasses import replace

from ..._components.switching.rules import commits
from ..._model.errors import CaseError
from ..._model.options import Options, Progress
from ..._model.solution import Solution
from ..._model.system import System
from ..._program.clock import Clock
from ..capping import Solver
from ..plan import run_stages
from .cures import with_cure
from .placeholder_limits import solve_past_placeholders

_SECURE_SHARE = 0.8  # of the time; the rest is for the solve without N-1 that gives the cost of security


def solve_system(system: System, options: Options, progress: Progress | None = None) -> Solution:
    clock = Clock(options.seconds_allowed, progress)
    if system.network is None or system.network.outages is None:
        return _solve(system, options, clock)
    secure = _solve(system, options, clock.needed(_SECURE_SHARE))
    if not secure.audit or clock.expired:
        return secure
    insecure_system = replace(system, network=replace(system.network, outages=None))
    insecure = _solve(insecure_system, replace(options, method="exact"), clock)
    return replace(secure, insecure_cost=insecure.cost if insecure.status == "optimal" else None, seconds=clock.elapsed)


def _solve(system: System, options: Options, clock: Clock) -> Solution:
    solution = solve_past_placeholders(system, options, clock, solver_for(system, options, clock))
    return with_cure(solution, system, clock)


def solver_for(system: System, options: Options, clock: Clock, with_flows: bool = True) -> Solver:
    """Without `with_flows`, the system's loss model is taken as it is."""
    if commits(system) and options.method == "cdmde":
        raise CaseError(f"{system.label}: CDMDE does not choose which units run; with --commit use --method auto")
    needs_flows = system.has_ac_losses and with_flows
    with clock.loading():
        if commits(system) and needs_flows:
            from .committing import commit_with_ac_losses

            return commit_with_ac_losses
        if commits(system):
            from ..commitment.plan import solve_commitment

            return solve_commitment
        if needs_flows:
            from ..ac.loop import solve_with_ac_losses

            return solve_with_ac_losses
    return run_stages
