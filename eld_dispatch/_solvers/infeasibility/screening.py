"""Why one period cannot be served, in words: its limits fall short, or its demand lies in a hole between them."""

from dataclasses import replace

import numpy as np

from ..._components import Ramps
from ..._model import VIOLATED_ABOVE_MW, Bools, Floats, Kind, Solution, System, formulas, listed, mw
from ..._program import Clock, Problem
from ..._program.fleet import ALLOWED_MISS_MW, HIGH, LINEAR, LOW, MONEY_ROWS, Fleet
from ..one_period.tree import Prover
from ..problem import make_problem

_NEAREST_GAP = 1e-9
_CERTAIN_MW = 1e-5  # a demand is called the nearest once no other can be nearer by this much
_LEAST_SECONDS = 0.1
_MOST_NAMED_PERIODS = 24  # the reports list all


def first_plain_failure(problem: Problem) -> tuple[int, str] | None:
    """The first period that cannot be served whatever the others do, and why."""
    fleet = problem.fleet
    stuck = fleet.low > fleet.high
    low, high, provable = _extremes(problem)
    short, excess = -fleet.surplus_mw(high), fleet.surplus_mw(low)
    failing = stuck.any(axis=1) | (provable & (np.maximum(short, excess) > ALLOWED_MISS_MW))
    if not failing.any():
        return None
    period = int(failing.argmax())
    if stuck[period].any():
        return period, _no_allowed_output(problem, int(stuck[period].argmax()), period)
    demand = fleet.demand[period]
    if short[period] > 0:
        miss = f"{mw(short[period])} more than the {mw(demand - short[period])} that the units can deliver"
        causes = _causes(problem, period, high, at_top=True)
    else:
        miss = f"{mw(excess[period])} less than the {mw(demand + excess[period])} that the units must deliver"
        causes = _causes(problem, period, low, at_top=False)
    return period, f"Demand of {mw(demand)}{problem.when(period)} is {miss}: {causes}."


def _extremes(problem: Problem) -> tuple[Floats, Floats, Bools]:
    """The lowest and the highest outputs, and the periods in which these give the extremes of supply.

    They do where more output always delivers more.
    """
    system, fleet = problem.system, problem.fleet
    low, high = np.where((fleet.low > fleet.high) | _only_moves_power(system), 0.0, [fleet.low, fleet.high])
    return low, high, _least_delivered_share(system, low, high) >= 0


def with_every_shortage(solution: Solution) -> Solution:
    """A proof stops at the first period that fails. Whoever must find more power needs the worst, and all others."""
    periods = solution.system.demand.periods
    if not solution.proved_infeasible or len(periods) == 1:
        return solution
    problem = make_problem(solution.system, limits_as_given=True)
    _, high, provable = _extremes(problem)
    short_mw = -problem.fleet.surplus_mw(high)
    short_mw = np.where(provable & (short_mw > ALLOWED_MISS_MW), short_mw, 0.0)
    short, worst, reason = np.flatnonzero(short_mw), int(short_mw.argmax()), solution.reason
    if not len(short):
        return solution
    if len(short) > 1:
        each = listed((f"{periods[period]} ({mw(short_mw[period])})" for period in short), _MOST_NAMED_PERIODS)
        most = f"The worst is period {periods[worst]}, by {mw(short_mw[worst])}"
        reason = f"{len(short):,} periods are short of supply. {most}; all are {each}. The first failure: {reason}"
    return replace(solution, reason=reason, short_mw=short_mw)


def _only_moves_power(system: System) -> Bools:
    """By unit: it is an end of a tie with no loss, so it and the other end cancel."""
    is_end = system.units.kind == Kind.TIE_END
    if is_end.any():
        assert system.network and system.network.links
        is_end[is_end] = np.tile(system.network.links.loss_share == 0, 2)
    return np.asarray(is_end)


def _least_delivered_share(system: System, low: Floats, high: Floats) -> Floats:
    if system.losses is None:
        return np.ones(len(low))
    b = system.losses.b_per_mw
    most = (np.maximum(b, 0) @ high[:, :, None] + np.minimum(b, 0) @ low[:, :, None])[:, :, 0]
    return np.where(high > low, formulas.delivered_share(most, system.losses.b0), 1.0).min(axis=1)


def _no_allowed_output(problem: Problem, unit: int, period: int) -> str:
    system, units = problem.system, problem.system.units
    low, high = system.lower_mw[period, unit], system.upper_mw[period, unit]
    start = f"Unit {units.names[unit]} has no allowed output{problem.when(period)}"
    if system.must_take_mw[period, unit] > high:
        return f"{start}: its minimum of {mw(low)} is above the {mw(high)} that it can make."
    ramps = Ramps.of(system)
    if period == 0 and not np.isnan(previous := ramps.starting_mw(system)[unit]):
        least, most = previous - ramps.ramp_down[unit], previous + ramps.ramp_up[unit]
        if most < low:
            floor = "minimum" if low > units.pmin[unit] else "pmin"
            return f"{start}: its ramp from p_prev {mw(previous)} ends {mw(low - most)} below its {floor}."
        if least > high:
            return f"{start}: its ramp from p_prev {mw(previous)} ends {mw(least - high)} above its upper limit."
        low, high = max(low, least), min(high, most)
    return f"{start}: all from {mw(low)} to {mw(high)}, where limits and ramps keep it, is in a zone or has no fuel."


def _causes(problem: Problem, period: int, reached: Floats, at_top: bool) -> str:
    """The nameplate total, and each thing that takes supply away from it."""
    system, units, running = problem.system, problem.system.units, problem.can_run[period]
    counts = ~_only_moves_power(system)
    running = running & counts
    ramps = Ramps.of(system)
    previous = np.where(running & (period == 0), ramps.starting_mw(system), np.nan)
    if at_top:
        total, rated, limit = "capacity (total pmax)", units.pmax, running * system.upper_mw[period]
        ramped = np.fmin(limit, previous + ramps.ramp_up)
    else:
        total, rated, limit = "minimum output (total pmin)", units.pmin, running * system.lower_mw[period]
        ramped = np.fmax(limit, previous - ramps.ramp_down)
    rated = np.where(units.in_service & counts, rated, 0.0)
    is_market = units.kind == Kind.MARKET
    parts = [f"the {total} in service is {mw(rated[~is_market].sum())}"]
    if traded_mw := abs(limit[is_market].sum()):
        trade = "bought (buy_max_mw)" if at_top else "sold (sell_max_mw)"
        parts.append(f"{mw(traded_mw)} can be {trade}")
    by_period = np.where(is_market, 0.0, limit - rated)
    is_must_take = (system.must_take_mw[period] > units.pmin) & running & (not at_top)
    steps = {
        "availability": np.where(is_must_take, 0.0, by_period),
        "must-take minimums": np.where(is_must_take, by_period, 0.0),
        "ramp limits": ramped - limit,
        "zones": reached[period] - ramped,
    }
    for cause, change in steps.items():
        if abs(change.sum()) > VIOLATED_ABOVE_MW:
            names = listed(units.names[unit] for unit in np.flatnonzero(change))
            parts.append(f"{mw(abs(change.sum()))} {'less' if change.sum() < 0 else 'more'} for {cause} (unit {names})")
    if system.losses:
        parts.append(f"losses take {mw(system.loss_mw(reached)[period])}")
    return "; ".join(parts)


def first_hole(problem: Problem, prover: Prover, clock: Clock) -> tuple[int, str] | None:
    """The first period that the prover has shown to be infeasible, and why it is."""
    impossible = np.isposinf(prover.bound)
    if not impossible.any():
        return None
    period = int(impossible.argmax())
    fleet = problem.fleet.select(slice(period, period + 1))
    below = _nearest_demand(fleet, 1, clock.part(1 / 2, _LEAST_SECONDS))
    above = _nearest_demand(fleet, -1, clock.with_at_least(_LEAST_SECONDS))
    cause = "losses put it out of reach"
    if fleet.has_holes:
        cause = "prohibited zones, with the limits and ramps, leave a hole there"
    reason = f"Demand of {mw(fleet.demand[0])}{problem.when(period)} cannot be met: {cause}."
    if below or above:
        reason += f" The nearest that can be met: {' and '.join(filter(None, (below, above)))}."
    return period, reason


def _nearest_demand(fleet: Fleet, sign: int, clock: Clock) -> str | None:
    """Below the fleet's own demand for a sign of 1, and above it for -1."""
    prover = Prover(_with_shortfall_unit(fleet, sign), clock)
    prover.relax(clock)
    prover.branch(_NEAREST_GAP, clock)
    miss = float(prover.cost[0])
    if not np.isfinite(miss):
        return None
    doubt = "" if miss - prover.bound[0] < _CERTAIN_MW else "; there may be a nearer one"
    return f"{mw(fleet.demand[0] - sign * miss)} ({mw(miss)} {'less' if sign > 0 else 'more'}{doubt})"


def _with_shortfall_unit(fleet: Fleet, sign: int) -> Fleet:
    """Make all output free, and add a unit that supplies (or absorbs) what is missing at 1 per MW."""
    size = np.maximum(np.abs(fleet.low[0]), np.abs(fleet.high[0]))
    greatest_loss = np.abs(fleet.b0[0]) @ size + abs(fleet.b00[0])
    b = fleet.b
    if fleet.has_losses:
        greatest_loss += size @ np.abs(b[0]) @ size
        b = np.pad(b, ((0, 0), (0, 1), (0, 1)))
    low, high = sorted((0.0, sign * float(size.sum() + greatest_loss + abs(fleet.demand[0]))))
    pieces = np.pad(fleet.pieces, ((0, 0), (0, 1)))
    pieces[MONEY_ROWS] = 0
    pieces[[LOW, HIGH, LINEAR], -1] = low, high, sign
    return fleet._replace(
        first_piece=np.append(fleet.first_piece, pieces.shape[1]),
        pieces=pieces,
        low=np.append(fleet.low, [[low]], axis=1),
        high=np.append(fleet.high, [[high]], axis=1),
        running=np.append(fleet.running, [[True]], axis=1),
        b=b,
        b0=np.append(fleet.b0, [[0.0]], axis=1),
        all_quadratic=False,
    )
