"""CDMDE's view of dispatch: repair a candidate, then charge what violation remains."""

from typing import NamedTuple

import numpy as np

from ..._components.heat.sharing import HeatTerms, share_heat
from ..._jit import helper, inlined, kernel
from ..._model.parts import Floats, Ints
from ..._program.fleet import Fleet
from ...cdmde._engine import compiled_objective, evolve
from ...cdmde._operators import RunState
from ...cdmde._random import Stream, draw_next
from ...cdmde._settings import Settings
from ..costs import balancing_step, move, nearest_allowed, period_cost, self_loss, surplus_mw, unit_delivered_share
from ..search_limits import NOISE_MW, SearchLimits, above_noise, island_surplus, period_violation

PENALTY = 1e20  # per MW of violation, as in the paper
_SWEEPS = 3  # a jump over a zone can overshoot, so units may need another turn


class SearchObjective(NamedTuple):
    """A problem and the scratch arrays of one run."""

    fleet: Fleet
    limits: SearchLimits
    order: Ints  # in which units take up an imbalance
    low: Floats  # the limits of the period in hand
    high: Floats
    b_times_p: Floats
    heat_scratch: Floats


def new_objective(fleet: Fleet, limits: SearchLimits) -> SearchObjective:
    count = fleet.shape[1]
    order = np.arange(count, dtype=np.int64)
    heat_scratch = limits.heat.new_scratch() if limits.heat else np.zeros((0, 0))
    return SearchObjective(fleet, limits, order, np.zeros(count), np.zeros(count), np.zeros(count), heat_scratch)


@inlined
def _narrow_by_ramps(objective: SearchObjective, period: int, previous: Floats) -> float:
    """Set the period's window for each unit, and return by how much limits force ramps to be broken."""
    fleet, limits = objective.fleet, objective.limits
    violation = 0.0
    for unit in range(len(previous)):
        least = previous[unit] - limits.ramp_down[period, unit]
        most = previous[unit] + limits.ramp_up[period, unit]
        low, high = fleet.low[period, unit], fleet.high[period, unit]
        objective.low[unit] = min(max(least, low), high)
        objective.high[unit] = min(max(most, low), high)
        violation += above_noise(max(least - high, low - most))
    return violation


@inlined
def _tie_links(limits: SearchLimits, period: int, output: Floats, low: Floats, high: Floats) -> None:
    """Each DC line receives what it sends, less its loss. If that end has no room, the sender gives way."""
    for link in range(len(limits.link_sender)):
        sender, receiver = limits.link_sender[link], limits.link_receiver[link]
        efficiency, loss = limits.link_efficiency[link], limits.link_loss[period, link]
        output[receiver] = min(max(-efficiency * output[sender] - loss, low[receiver]), high[receiver])
        output[sender] = min(max(-(output[receiver] + loss) / efficiency, low[sender]), high[sender])


@inlined
def surplus_in(objective: SearchObjective, period: int, island: int, output: Floats) -> float:
    """Island 0 closes the whole balance, so it must come last. This also readies `b_times_p` for `take_up`."""
    whole = surplus_mw(objective.fleet, period, output, objective.b_times_p)
    return island_surplus(objective.fleet, objective.limits, period, island, output) if island > 0 else whole


@inlined
def take_up(
    objective: SearchObjective, period: int, unit: int, surplus: float, output: Floats, low: Floats, high: Floats
) -> float:
    """Move one unit as far towards the balance as it can go. Return the surplus that is left."""
    fleet, b_times_p = objective.fleet, objective.b_times_p
    share = unit_delivered_share(fleet, period, unit, b_times_p)
    step = balancing_step(surplus, share, self_loss(fleet, period, unit))
    target = nearest_allowed(fleet, unit, output[unit] + step, low[unit], high[unit])
    return surplus + move(fleet, period, unit, target, output, b_times_p)


@inlined
def _balance(
    objective: SearchObjective, period: int, output: Floats, low: Floats, high: Floats, stream: Stream
) -> float:
    """Let randomly chosen units take up the imbalance in turn. Return what is left."""
    limits = objective.limits
    surplus = 0.0
    for island in range(limits.island_demand.shape[1], -1, -1):
        surplus = surplus_in(objective, period, island, output)
        drawn = sweep = 0
        while abs(surplus) > NOISE_MW and sweep < _SWEEPS:
            unit = draw_next(stream, objective.order, drawn)
            drawn += 1
            if drawn == len(output):
                drawn, sweep = 0, sweep + 1
            if limits.island[unit] == island and not limits.is_link_end[unit]:
                surplus = take_up(objective, period, unit, surplus, output, low, high)
    return above_noise(abs(surplus))


@inlined
def admit(objective: SearchObjective, period: int, candidate: Floats) -> tuple[Floats, Floats, float]:
    """Move a period's outputs within ramps and out of zones. Return their limits, and by how much ramps are broken."""
    fleet, count = objective.fleet, len(objective.order)
    output = candidate[period * count : (period + 1) * count]
    low, high, beyond_ramps = fleet.low[0], fleet.high[0], 0.0
    if period > 0:
        beyond_ramps = _narrow_by_ramps(objective, period, candidate[(period - 1) * count : period * count])
        low, high = objective.low, objective.high
    if period > 0 or not fleet.all_quadratic:  # otherwise the engine's own clipping has done this
        for unit in range(count):
            output[unit] = nearest_allowed(fleet, unit, output[unit], low[unit], high[unit])
    _tie_links(objective.limits, period, output, low, high)
    return low, high, beyond_ramps


@inlined
def _serve_heat(heat: HeatTerms | None, period: int, output: Floats, scratch: Floats) -> tuple[float, float]:
    """numba settles a test of an argument for None as it compiles, so a case without heat compiles none of it."""
    if heat is None:
        return 0.0, 0.0
    return share_heat(heat, period, output, scratch)


@inlined
def finish_period(
    objective: SearchObjective, period: int, output: Floats, low: Floats, high: Floats, stream: Stream
) -> tuple[float, float]:
    """Balance it. Return its cost, and the violation that remains."""
    imbalance = _balance(objective, period, output, low, high, stream)
    violation = imbalance + period_violation(objective.fleet, objective.limits, period, output)
    heat_cost, missed_mwth = _serve_heat(objective.limits.heat, period, output, objective.heat_scratch)
    return period_cost(objective.fleet, period, output) + heat_cost, violation + above_noise(missed_mwth)


@helper
def repair(objective: SearchObjective, candidate: Floats, stream: Stream) -> tuple[float, float]:
    """Repair, in place, a candidate that is within its bounds. Return its cost, and the violation that remains."""
    count = len(objective.order)
    cost = violation = 0.0
    for period in range(len(objective.fleet.demand)):
        output = candidate[period * count : (period + 1) * count]
        low, high, beyond_ramps = admit(objective, period, candidate)
        violation += beyond_ramps
        own_cost, own_violation = finish_period(objective, period, output, low, high, stream)
        cost += own_cost
        violation += own_violation
    return cost, violation


@compiled_objective(SearchObjective)
def _evaluate(objective: SearchObjective, points: Floats, fitness: Floats, stream: Stream) -> None:
    for row in range(len(points)):
        cost, violation = repair(objective, points[row], stream)
        fitness[row] = cost + PENALTY * violation


@kernel
def advance(objective: SearchObjective, state: RunState, settings: Settings, first: int, stop: int) -> None:
    evolve(objective, state, settings, first, stop)
