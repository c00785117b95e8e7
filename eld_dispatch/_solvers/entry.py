"""Solving and checking, for cases whose losses are given and for networks whose losses must be derived."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._model.audit import audit
from .._model.errors import CaseError
from .._model.options import Options, Progress
from .._model.parts import Demand, Floats
from .._model.solution import Solution
from .._model.system import System
from .._model.text import listed, mw
from .clock import Clock
from .plan import run_stages

_FARTHEST_MW = 1e6


def solve_system(system: System, options: Options, progress: Progress | None = None) -> Solution:
    return _past_stand_ins(system, options, Clock(options.seconds_allowed, progress), _solve)


def _solve(system: System, options: Options, clock: Clock) -> Solution:
    if system.network and system.network.ac_losses:
        with clock.loading():
            from .ac.settling import solve_with_ac_losses

        return solve_with_ac_losses(system, options, clock)
    return run_stages(system, options, clock)


def _past_stand_ins(
    system: System, options: Options, clock: Clock, solve: Callable[[System, Options, Clock], Solution]
) -> Solution:
    """A finite stand-in for a missing limit must not shape the answer, so it is moved out until it does not bind."""
    unlimited = system.network.unlimited if system.network else None
    if unlimited is None or not unlimited.any():
        return solve(system, options, clock)
    far_mw = max(
        system.largest_stand_in_mw, 5 * float(np.abs(system.demand.demand_mw).max() + system.demand.reserve_mw.max())
    )
    nearer: Solution | None = None
    while True:
        solution = solve(system.with_stand_in_limits(far_mw), options, clock)
        if nearer and _is_as_cheap(nearer, solution):
            return _without_idle_trade(nearer, clock)
        output = solution.audit.output_mw if solution.audit else np.zeros(system.shape)
        binding = system.unlimited_beyond(output, 0.99 * far_mw)
        if not binding.any():
            return _without_idle_trade(solution, clock)
        if far_mw > _FARTHEST_MW or options.method == "cdmde":
            names = listed(system.units.names[unit] for unit in np.flatnonzero(binding))
            note = f"With no limit on {names}, the cost seems to fall without end; outputs stop at {mw(far_mw)}."
            return replace(solution, system=solution.system.noting(note), lower_bound=None)
        nearer, far_mw = solution, 30 * far_mw


def _is_as_cheap(solution: Solution, optimum: Solution) -> bool:
    if solution.cost is None or optimum.cost is None or optimum.status != "optimal":
        return False
    return solution.cost <= optimum.cost + 1e-8 * (1 + abs(optimum.cost))


def _without_idle_trade(solution: Solution, clock: Clock) -> Solution:
    """Where units with no limits tie in cost, one may make any amount for another to absorb. Prefer that none does."""
    system = solution.system
    if solution.status != "optimal" or not solution.audit or system.losses:
        return solution
    assert system.network and system.network.unlimited is not None
    if not system.far_out(solution.audit.output_mw).any():
        return solution
    for absorbed_mw in (0.0, float(np.abs(system.demand.demand_mw).max())):
        pmin = np.where(system.network.unlimited[0], np.minimum(-absorbed_mw, system.units.pmax), system.units.pmin)
        modest = replace(system, units=replace(system.units, pmin=pmin))
        tidy = run_stages(modest, replace(solution.options, method="exact"), clock.part(0.3))
        if tidy.audit and _is_as_cheap(tidy, solution):
            checked = audit(system, tidy.audit.output_mw)
            bound = None if solution.lower_bound is None else min(solution.lower_bound, checked.cost)
            return replace(solution, audit=checked, lower_bound=bound, found_by=tidy.found_by, seconds=clock.elapsed)
    return solution


def check_outputs(system: System, output_mw: Floats, options: Options, progress: Progress | None = None) -> Solution:
    """Audit given outputs, and set them beside the optimum."""
    clock = Clock(options.seconds_allowed, progress)
    if not (system.network and system.network.ac_losses):
        return _beside_optimum(system, output_mw, options, clock)
    from .ac.settling import LossModeller, NotConverged, with_closing_flow

    modeller = LossModeller(system, clock)
    try:
        flows = modeller.flows(output_mw)
    except NotConverged as failure:
        raise CaseError(f"{system.label}: {failure}") from None
    return with_closing_flow(_beside_optimum(modeller.model(flows), output_mw, options, clock), flows)


def _beside_optimum(system: System, output_mw: Floats, options: Options, clock: Clock) -> Solution:
    if system.network and system.network.unlimited is not None:
        system = system.with_stand_in_limits(max(system.largest_stand_in_mw, 2 * float(np.abs(output_mw).max())))
    given, solved = audit(system, output_mw), _past_stand_ins(system, options, clock, run_stages)
    bound = solved.lower_bound
    if given.feasible and bound is not None:
        bound = min(bound, given.cost)
    reason = solved.reason if solved.proved_infeasible and not given.feasible else None
    return Solution(system, options, given, bound, reason, checked=True, least_cost=solved.cost, seconds=solved.seconds)


def without_network(system: System) -> System:
    """A network's fleet and demand, with the loss coefficients at its optimum, as a case that tables can hold."""
    if (network := system.network) is None:
        return system
    if len(network.references) > 1:
        raise CaseError(f"{system.label}: the case format has one balance, and this network has several islands")
    notes = ["The line limits, and the rest of the network, are left behind."]
    if network.ac_losses:
        peak = system.demand.demand_mw.argmax()
        demand = Demand(("1",), system.demand.demand_mw[[peak]], np.zeros(1))
        at_peak = replace(system.without_line_limits(), given_demand=demand, availability=None)
        solved = solve_system(at_peak, Options("exact"))
        if solved.system.losses is None:
            raise CaseError(f"{system.label}: {solved.reason}")
        system = replace(system, losses=solved.system.losses)
        notes.append("The B matrix is derived from the AC power flow at the least-cost dispatch of the peak demand.")
    return replace(system, network=None).noting(*notes)
