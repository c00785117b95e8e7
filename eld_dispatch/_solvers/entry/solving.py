"""Solving a case, whose losses are given or must be derived; and a network as a case with the losses at its optimum."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._components import Storage, Switching, UnservedLoad, commits
from ..._components.alterations import without_line_limits
from ..._model import TOLERANCE_MW, CaseError, Options, Progress, Solution, System
from ..._model.parts import Losses
from ..._program import Clock
from ..capping import Solver
from ..infeasibility.screening import with_every_shortage
from ..plan import run_stages
from .placeholder_limits import solve_past_placeholders

_SECURE_SHARE = 0.8  # of the time; the rest is for the solve without N-1 that gives the cost of security

_MOST_TRIED_CELLS = 3_000  # periods × units; a commitment for more is not found in a moment
_TRIAL_SHARE, _MOST_TRIAL_SECONDS = 0.5, 1.0


def solve_system(system: System, options: Options, progress: Progress | None = None) -> Solution:
    clock = Clock(options.seconds_allowed, progress)
    if system.network is None or system.network.outages is None:
        return solve_on_clock(system, options, clock)
    secure = solve_on_clock(system, options, clock.needed(_SECURE_SHARE))
    if not secure.audit or clock.expired:
        return secure
    insecure_system = replace(system, network=replace(system.network, outages=None))
    insecure = solve_on_clock(insecure_system, replace(options, method="exact"), clock)
    return replace(secure, insecure_cost=insecure.cost if insecure.status == "optimal" else None, seconds=clock.elapsed)


def solve_on_clock(system: System, options: Options, clock: Clock) -> Solution:
    """Without the cost of security."""
    solution = solve_past_placeholders(system, options, clock, solver_for(system, options, clock))
    return _with_cure(with_every_shortage(solution), system, clock)


def solver_for(system: System, options: Options, clock: Clock, with_flows: bool = True) -> Solver:
    """Without `with_flows`, the system's loss model is taken as it is."""
    solve = _plain_solver(system, options, clock, with_flows)
    if system.network is None or not system.network.is_tie.any():
        return solve
    with clock.loading():
        from .tie_flows import without_circulation
    return partial(without_circulation, solve)


def _plain_solver(system: System, options: Options, clock: Clock, with_flows: bool) -> Solver:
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


def _with_cure(solution: Solution, system: System, clock: Clock) -> Solution:
    """Name the option that would let an infeasible case be solved."""
    if not solution.proved_infeasible:
        return solution
    if system.lacks_capacity:
        may_shed = UnservedLoad.of(system).unserved_price is not None
        cure = "" if may_shed else "--unserved-price PRICE gives a schedule that shows the shortage."
    else:
        cure = "Every unit is on; --commit may cure it, by letting some stop." if _may_stop(system, clock) else ""
    return replace(solution, reason=f"{solution.reason} {cure}") if cure else solution


def _may_stop(system: System, clock: Clock) -> bool:
    if commits(system):
        return False
    if (system.lower_mw.sum(axis=1) > system.demand.demand_mw + TOLERANCE_MW).any():
        return True
    if system.lower_mw.size > _MOST_TRIED_CELLS or clock.expired:
        return False
    with clock.loading():
        from ..commitment.diagnosis import has_commitment
    trial_clock = clock.lasting(min(_TRIAL_SHARE * clock.remaining, _MOST_TRIAL_SECONDS))
    return has_commitment(Switching.changed(system, commit=True), trial_clock)


def without_network(system: System) -> System:
    """The network's fleet and demand, with the loss coefficients at its optimum."""
    if system.network is None:
        return system
    if system.network.island_count > 1:
        raise CaseError(f"{system.label}: the case format has one balance, and this network has several islands")
    if system.network.links:
        raise CaseError(f"{system.label}: the case format cannot tie the two ends of a DC line; take it out of service")
    notes = ["The line limits, and the rest of the network, are left behind."]
    curves = system.curves
    has_cost = np.any([curves.cost_const, curves.cost_linear, curves.cost_quad], axis=0)
    if has_cost[np.isin(curves.unit, Storage.of(system).unit)].any():
        notes.append("The costs of storage are left behind, as a store in the case format has none.")
    if system.has_ac_losses:
        system = replace(system, losses=_losses_at_peak(system))
        notes.append("The B matrix is derived from the AC power flow at the least-cost dispatch of the peak demand.")
    system = replace(system, network=None, units=replace(system.units, other_names=()))
    if faults := [fault for own in system.components for fault in own.faults(system) if not fault.needs_commit]:
        raise CaseError(f"{system.label}: without the network, its {faults[0].table} table fails: {faults[0].text}")
    return system.noting(*notes)


def _losses_at_peak(system: System) -> Losses:
    peak = int(system.demand.demand_mw.argmax())
    at_peak = without_line_limits(system).window(slice(peak, peak + 1))
    no_reserve = replace(at_peak.demand, reserve_mw=np.zeros(1))
    at_peak = replace(at_peak, given_demand=no_reserve, availability=None).having(Storage.without_stores())
    solved = solve_system(at_peak, Options("exact"))
    if solved.system.losses is None:
        raise CaseError(f"{system.label}: {solved.reason}")
    return solved.system.losses
