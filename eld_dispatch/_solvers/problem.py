"""From a case to the `Problem` that the solvers work on."""

from dataclasses import replace

import numpy as np

from .._components import EmissionCap, EnergyLimits, Ramps, Reserve, Storage, Switching
from .._components.network.ac_branches import AcBranches
from .._components.network.dc_flows import DcFlowLimits
from .._components.network.islands import Islands
from .._components.network.links import DcLinks
from .._model import Bools, System
from .._model.money import money_unit
from .._program import Problem
from .._program.fleet import make_fleet
from .arcs import convex_units
from .reach import within_reach

# No row of these is harder to meet with one more unit on at 0 MW.
_UNHARMED_BY_IDLING = (
    Switching,
    Ramps,
    Reserve,
    Storage,
    EnergyLimits,
    EmissionCap,
    DcFlowLimits,
    AcBranches,
    Islands,
    DcLinks,
)


def make_problem(system: System, on: Bools | None = None, limits_as_given: bool = False) -> Problem:
    """Without `on`, the commitment is open if the case asks for one. Otherwise every unit that is available runs."""
    switching, money = Switching.of(system), money_unit(system)
    is_open = switching.commit and on is None
    running = system.available if on is None else system.available & on
    low_mw, high_mw = system.lower_mw.copy(), system.upper_mw.copy()
    for component in system.components:
        component.narrow(system, None if is_open else running, low_mw, high_mw)
    fleet = make_fleet(system, money, running, low_mw, high_mw)
    problem = Problem(
        system, np.arange(system.shape[0]), money, fleet, running, switching.was_on, high_mw, is_convex=False
    )
    if not limits_as_given and (cut := within_reach(problem)) is not fleet:
        problem = replace(problem, fleet=cut, has_cut_limits=True)
    if is_open:
        problem = _with_commitment_open(problem)
    components = tuple(component for component in system.components if component.can_bind(problem))
    problem = replace(problem, components=components, is_convex=bool(convex_units(problem.when_on).all()))
    return _with_idle_units_on(problem) if is_open else problem


def _with_commitment_open(problem: Problem) -> Problem:
    must_run, can_run = np.zeros(problem.shape, bool), problem.fleet.low <= problem.fleet.high
    for component in problem.system.components:
        component.fix_states(problem.system, must_run, can_run)
    return replace(problem, must_run=must_run).committing(must_run, can_run)


def _with_idle_units_on(problem: Problem) -> Problem:
    """A unit that needs no start gains nothing by being off, unless that lets it past a ramp."""
    if not all(isinstance(component, _UNHARMED_BY_IDLING) for component in problem.components):
        return problem
    system, ramps = problem.system, Ramps.of(problem.system)
    has_no_ramps = np.minimum(ramps.ramp_up, ramps.ramp_down) >= system.units.pmax - system.units.pmin
    stays_on = Switching.of(system).needs_no_start(system) & has_no_ramps & (problem.when_on.low <= 0)
    return problem.committing(problem.can_run & stays_on, problem.can_run)
