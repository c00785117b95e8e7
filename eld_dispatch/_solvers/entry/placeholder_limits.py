"""A market or a network's unit may have no limit, but the solvers need one. That big-M must not shape the answer."""

from dataclasses import replace

import numpy as np

from ..._components import Storage, commits
from ..._components.network.links import links_of
from ..._model import Bools, CaseError, Kind, Options, Solution, System, listed, mw
from ..._model.audit import audit
from ..._model.placeholders import (
    far_out,
    has_placeholder_limits,
    largest_placeholder_mw,
    unlimited_beyond,
    with_placeholder_limits,
)
from ..._model.schema import MAX_MW
from ..._program import Clock
from ..capping import Solver
from ..plan import run_stages
from ..problem import make_problem

_FIRST_MULTIPLE = 5  # of the peak demand and reserve: where placeholders start
# On a continent's demand, placeholders that large drown the QP's tolerance, so smaller ones are tried first.
_MODEST_MW, _MODEST_SHARE = 30_000.0, 0.5
_GROWTH = 30  # of placeholders that bind, from one solve to the next
_BINDING_SHARE = 0.99  # of a placeholder; an output beyond it counts as held there
_FARTHEST_MW = 1e6  # beyond it, the cost is taken to fall without end
_SAME_COST = 1e-8  # as a share of the total
_ROUNDING = 1e-13  # as a share of the units' costs, whatever their signs
_TIDYING_SHARE = 0.3  # of the time that is left, for each solve that only breaks a tie


def solve_past_placeholders(system: System, options: Options, clock: Clock, solve: Solver) -> Solution:
    """A case whose cost falls without end is refused."""
    solution = _widened(system, options, clock, solve)
    if (is_endless := _at_largest_value(solution)).any():
        raise _profit_without_end(system, is_endless, f"{MAX_MW:g}, which stands for no limit")
    return solution


def _widened(system: System, options: Options, clock: Clock, solve: Solver) -> Solution:
    """Move the placeholder limits out until none binds, or until that saves nothing."""
    if not has_placeholder_limits(system):
        return solve(system, options, clock)
    peak_mw = float(np.abs(system.demand.demand_mw).max() + system.demand.reserve_mw.max())
    limit_mw = max(largest_placeholder_mw(system), _FIRST_MULTIPLE * peak_mw)
    if peak_mw > _MODEST_MW and _is_convex(system):
        modest = solve(with_placeholder_limits(system, _MODEST_MW), options, clock.part(_MODEST_SHARE))
        if modest.status == "optimal" and not _binding(modest, _MODEST_MW).any():
            return _without_idle_trade(modest, clock)
    solution = solve(with_placeholder_limits(system, limit_mw), options, clock)
    has_fallen = False  # with the last widening
    while (binding := _binding(solution, limit_mw)).any():
        names = listed(system.units.names[unit] for unit in np.flatnonzero(binding))
        if limit_mw > _FARTHEST_MW and has_fallen:
            raise _profit_without_end(system, binding, mw(limit_mw))
        if limit_mw > MAX_MW or options.method == "cdmde":
            note = f"With no limit on {names}, the cost seems to fall without end; outputs stop at {mw(limit_mw)}."
            return _unbounded(solution, note)
        wider = None
        if not clock.expired:
            wider = solve(with_placeholder_limits(system, _GROWTH * limit_mw), options, clock)
        if wider is None or not wider.audit:
            note = f"With no limit on {names}, outputs stop at {mw(limit_mw)}; no dispatch was found beyond that."
            return _unbounded(replace(solution, seconds=clock.elapsed), note)
        if _is_as_cheap(solution, wider):
            break
        has_fallen = _is_cheaper(wider, solution)
        solution, limit_mw = wider, _GROWTH * limit_mw
    return _without_idle_trade(solution, clock)


def _at_largest_value(solution: Solution) -> Bools:
    """By unit: at a profit, its output or its level reaches the most that a table may hold."""
    system = solution.system
    if solution.audit is None or solution.audit.cost >= 0:
        return np.zeros(system.shape[1], bool)
    largest, stores = np.abs(solution.audit.output_mw).max(axis=0), Storage.of(system)
    level_mwh = stores.level_mwh(system, solution.schedule)
    moved_mwh = np.abs(level_mwh - stores.start_mwh(system, solution.schedule)).max(axis=0)
    is_without_limit = stores.energy_max_mwh == MAX_MW
    largest[stores.unit] = np.maximum(largest[stores.unit], is_without_limit * moved_mwh)
    return np.asarray(largest > _BINDING_SHARE * MAX_MW)


def _profit_without_end(system: System, is_endless: Bools, reached: str) -> CaseError:
    kinds = system.units.kind
    is_plant = is_endless & (kinds != Kind.TIE_END)
    if is_plant.any():
        subject = f"trade with {listed(system.units.names_of(np.flatnonzero(is_plant)))}"
    else:
        links = links_of(system)
        ties = np.flatnonzero(is_endless[links.sender] | is_endless[links.receiver])
        subject = f"the flow on {listed(links.names[tie] for tie in ties)}"
    cure = "give it a real limit"
    if (kinds[is_endless] == Kind.MARKET).any():
        cure = "give the markets a buy_max_mw and a sell_max_mw, or the branches between them a limit_mw"
    return CaseError(f"{system.label}: {subject} is a profit without end, as the cost still falls at {reached}; {cure}")


def _is_convex(system: System) -> bool:
    """So that a limit that does not bind has no say in the optimum."""
    if commits(system) or system.has_ac_losses or system.losses:
        return False
    problem = make_problem(system)
    return problem.is_convex and not problem.has_choices


def _binding(solution: Solution, limit_mw: float) -> Bools:
    output_mw = solution.audit.output_mw if solution.audit else np.zeros(solution.system.shape)
    return unlimited_beyond(solution.system, output_mw, _BINDING_SHARE * limit_mw)


def _unbounded(solution: Solution, note: str) -> Solution:
    """A bound that rests on a placeholder is no bound."""
    return replace(solution, system=solution.system.noting(note), lower_bound=None)


def _is_as_cheap(solution: Solution, optimum: Solution) -> bool:
    return solution.cost is not None and optimum.status == "optimal" and not _is_cheaper(optimum, solution)


def _is_cheaper(solution: Solution, other: Solution) -> bool:
    assert solution.cost is not None and other.cost is not None
    return other.cost > solution.cost + _SAME_COST * abs(solution.cost) + _ROUNDING * _size_of_costs(solution)


def _size_of_costs(solution: Solution) -> float:
    """What one unit makes and another absorbs can cancel in the total, but its rounding errors do not."""
    assert solution.audit
    return float(np.abs(solution.system.running_cost(solution.schedule)).sum())


def _without_idle_trade(solution: Solution, clock: Clock) -> Solution:
    """Where units with no limits tie in cost, one may make any amount for another to absorb. Prefer that none does."""
    system = solution.system
    if solution.status != "optimal" or not solution.audit or system.losses:
        return solution
    if not far_out(system, solution.audit.output_mw).any():
        return solution
    may_absorb, _ = system.unlimited
    for absorbed_mw in (0.0, float(np.abs(system.demand.demand_mw).max())):
        if clock.expired:
            break
        pmin = np.where(may_absorb, np.minimum(-absorbed_mw, system.units.pmax), system.units.pmin)
        modest = replace(system, units=replace(system.units, pmin=pmin))
        tidy = run_stages(modest, replace(solution.options, method="exact"), clock.part(_TIDYING_SHARE), on=solution.on)
        if tidy.audit and _is_as_cheap(tidy, solution):
            checked = audit(system, tidy.schedule)
            tidied = replace(solution, audit=checked, found_by=tidy.found_by, seconds=clock.elapsed)
            return tidied.with_bound(solution.lower_bound)
    return solution
