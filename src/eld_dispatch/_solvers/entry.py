"""Solving and checking, for cases whose losses are given and for networks whose losses must be derived."""

from dataclasses import replace

import numpy as np

from .._model.audit import audit
from .._model.errors import CaseError
from .._model.options import Options, Progress
from .._model.parts import Demand, Floats
from .._model.solution import Solution
from .._model.system import System
from .clock import Clock
from .pipeline import run_stages


def solve_system(system: System, options: Options, progress: Progress | None = None) -> Solution:
    clock = Clock(options.seconds_allowed, progress)
    if system.network and system.network.ac_losses:
        with clock.loading():
            from .ac.settling import solve_with_ac_losses

        return solve_with_ac_losses(system, options, clock)
    return run_stages(system, options, clock)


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
    given, solved = audit(system, output_mw), run_stages(system, options, clock)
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
        solved = solve_system(replace(system.without_line_limits(), given_demand=demand), Options("exact"))
        if solved.system.losses is None:
            raise CaseError(f"{system.label}: {solved.reason}")
        system = replace(system, losses=solved.system.losses)
        notes.append("The B matrix is derived from the AC power flow at the least-cost dispatch of the peak demand.")
    return replace(system, network=None).noting(*notes)
