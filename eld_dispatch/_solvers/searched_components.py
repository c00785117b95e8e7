"""The components that the compiled searches cover, and how each is told to them.

One that is not listed is still met, since the audit discards whatever breaks it. The searches just help less.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._components import Heat, Ramps, Reserve, Storage
from .._components.heat.regions import has_gaps
from .._components.network.ac_branches import AcBranches, network_and_ac_limits
from .._components.network.branches import Branches
from .._components.network.dc_flows import DcFlowLimits
from .._components.network.islands import Islands, island_needs
from .._components.network.links import DcLinks, links_of
from .._components.network.security import Security
from .._model import before
from .._program import Problem, for_kernels
from .search_limits import SearchLimits, no_limits


def search_limits(problem: Problem) -> SearchLimits:
    limits = no_limits(problem.fleet)
    for component in problem.components:
        if type(component) in _COVERED:
            limits = _COVERED[type(component)](component, problem, limits)
    return limits


def unsearched(problem: Problem) -> str | None:
    """In words, the first rule that `search_limits` leaves out."""
    for component in problem.components:
        if type(component) not in _COVERED:
            return "storage" if isinstance(component, Storage) else f"{component.name}s"
        if isinstance(component, Reserve) and np.any(component.is_held_by_ramp(problem)):
            return "the setting reserve_within_ramps"
        if isinstance(component, Security) and (left_out := component.unsearched(problem)):
            return left_out
        if isinstance(component, Islands) and component.are_cut_by_events(problem):
            return "events that split the network"
        if isinstance(component, Heat) and any(map(has_gaps, component.polygons)):
            return "an operating region that has a gap in its heat at some power"
    return None


def _with_ramps(ramps: Ramps, problem: Problem, limits: SearchLimits) -> SearchLimits:
    applies = problem.can_run & before(problem.can_run, False)
    up, down = (np.where(applies, ramp, np.inf) for ramp in (ramps.ramp_up, ramps.ramp_down))
    return limits._replace(ramp_up=up, ramp_down=down)


def _with_reserve(reserve: Reserve, problem: Problem, limits: SearchLimits) -> SearchLimits:
    system = problem.system
    at_highest = system.schedule(system.upper_mw, problem.can_run)
    return limits._replace(
        reserve=for_kernels(system.demand.reserve_mw),
        reserve_upper=for_kernels(reserve.ceiling_mw(system, at_highest)),
        reserve_max=reserve.most_mw(system),
    )


def _with_dc_flows(flows: DcFlowLimits, problem: Problem, limits: SearchLimits) -> SearchLimits:
    return limits.with_rows(*flows.rows_that_can_bind(problem))


def _with_ac_flows(_: AcBranches, problem: Problem, limits: SearchLimits) -> SearchLimits:
    """The searches know one set of sensitivities, so the AC loop gives them one for all periods."""
    own = network_and_ac_limits(problem)[1]
    if len(own.by_unit) > 1:
        return limits
    return limits.with_rows(own.by_unit[0], -own.limit_mva - own.constant_mva, own.limit_mva - own.constant_mva)


def _with_islands(_: Islands, problem: Problem, limits: SearchLimits) -> SearchLimits:
    assert problem.system.network
    island = np.maximum(problem.system.network.unit_island, 0)  # a unit that is off has none
    return limits._replace(island=for_kernels(island), island_demand=for_kernels(island_needs(problem)))


def _with_links(_: DcLinks, problem: Problem, limits: SearchLimits) -> SearchLimits:
    links = links_of(problem.system)
    each, standing_loss = np.arange(len(links.names)), links.standing_loss_mw(problem.can_run)
    weights = np.zeros((len(each), problem.shape[1]))
    weights[each, links.receiver] = 1.0
    weights[each, links.sender] = 1 - links.loss_share
    return limits.with_rows(weights, -standing_loss, -standing_loss)._replace(
        is_link_end=np.asarray(weights.any(axis=0)),
        link_sender=for_kernels(links.sender),
        link_receiver=for_kernels(links.receiver),
        link_efficiency=for_kernels(1 - links.loss_share),
        link_loss=for_kernels(standing_loss),
    )


def _with_heat(heat: Heat, problem: Problem, limits: SearchLimits) -> SearchLimits:
    terms = heat.terms(problem.system, problem.periods, problem.can_run)
    return limits._replace(heat=terms._replace(fuel_price=terms.fuel_price / problem.money_unit))


_COVERED: dict[type, Callable[[Any, Problem, SearchLimits], SearchLimits]] = {
    Ramps: _with_ramps,
    Reserve: _with_reserve,
    Branches: _with_dc_flows,
    Security: _with_dc_flows,
    AcBranches: _with_ac_flows,
    Islands: _with_islands,
    DcLinks: _with_links,
    Heat: _with_heat,
}
