"""A period whose demand lies between those that can be met, and the nearest that can."""

import numpy as np

from ..._model.text import mw
from ..._program.clock import Clock
from ..._program.fleet import HIGH, LINEAR, LOW, MONEY_ROWS, Fleet
from ..._program.problem import Problem
from ..one_period.tree import Prover

_NEAREST_GAP = 1e-9
_CERTAIN_MW = 1e-5  # a demand is called the nearest once no other can be nearer by this much
_LEAST_SECONDS = 0.1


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
