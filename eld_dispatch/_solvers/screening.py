"""Infeasibility that limits alone prove, in words."""

import numpy as np

from .._model import formulas
from .._model.audit import VIOLATED_ABOVE_MW
from .._model.parts import Floats
from .._model.system import System
from .._model.text import listed, mw
from .problem import Problem


def in_period(system: System, period: int) -> str:
    return f" in period {system.demand.periods[period]}" if system.shape[0] > 1 else ""


def first_plain_failure(system: System, problem: Problem) -> tuple[int, str] | None:
    """The first period that cannot be served whatever the others do, and why."""
    stuck = problem.low > problem.high
    low, high = np.where(stuck, 0.0, problem.low), np.where(stuck, 0.0, problem.high)
    short = problem.demand - (high.sum(axis=1) - system.loss_mw(high))
    excess = low.sum(axis=1) - system.loss_mw(low) - problem.demand
    # The extremes of supply are at the limits only where more output always delivers more.
    provable = _least_delivered_share(system, low, high) >= 0
    failing = stuck.any(axis=1) | (provable & (np.maximum(short, excess) > VIOLATED_ABOVE_MW))
    if not failing.any():
        return None
    period = int(failing.argmax())
    if stuck[period].any():
        return period, _no_allowed_output(system, int(stuck[period].argmax()), period)
    demand = f"Demand of {mw(problem.demand[period])}{in_period(system, period)}"
    if short[period] > 0:
        supply = f"is {mw(short[period])} more than the {mw(problem.demand[period] - short[period])} that the units can"
        return period, f"{demand} {supply} deliver: {_causes(system, period, high, at_top=True)}."
    supply = f"is {mw(excess[period])} less than the {mw(problem.demand[period] + excess[period])} that the units must"
    return period, f"{demand} {supply} deliver: {_causes(system, period, low, at_top=False)}."


def _least_delivered_share(system: System, low: Floats, high: Floats) -> Floats:
    if system.losses is None:
        return np.ones(len(low))
    b = system.losses.b_per_mw
    most = (np.maximum(b, 0) @ high[:, :, None] + np.minimum(b, 0) @ low[:, :, None])[:, :, 0]
    return np.where(high > low, formulas.delivered_share(most, system.losses.b0), 1.0).min(axis=1)


def _no_allowed_output(system: System, unit: int, period: int) -> str:
    units = system.units
    low, high = system.lower_mw[period, unit], system.upper_mw[period, unit]
    start = f"Unit {units.names[unit]} has no allowed output{in_period(system, period)}"
    if period == 0 and system.ramp_applies[0, unit]:
        previous = units.p_prev[unit]
        least, most = previous - units.ramp_down[unit], previous + units.ramp_up[unit]
        if most < low:
            return f"{start}: its ramp from p_prev {mw(previous)} ends {mw(low - most)} below its pmin."
        if least > high:
            return f"{start}: its ramp from p_prev {mw(previous)} ends {mw(least - high)} above its upper limit."
        low, high = max(low, least), min(high, most)
    return f"{start}: all from {mw(low)} to {mw(high)}, where limits and ramps keep it, is in a zone or has no fuel."


def _causes(system: System, period: int, reached: Floats, at_top: bool) -> str:
    """The nameplate total, and each thing that takes supply away from it."""
    units = system.units
    rated = (units.pmax if at_top else units.pmin) * units.in_service
    limit = ramped = (system.upper_mw if at_top else system.lower_mw)[period]
    if period == 0:
        reach = np.where(system.ramp_applies[0], units.p_prev + (units.ramp_up if at_top else -units.ramp_down), np.nan)
        ramped = np.fmin(limit, reach) if at_top else np.fmax(limit, reach)
    parts = [
        f"the {'capacity (total pmax)' if at_top else 'minimum output (total pmin)'} in service is {mw(rated.sum())}"
    ]
    steps = {"availability": limit - rated, "ramp limits": ramped - limit, "zones": reached[period] - ramped}
    for cause, change in steps.items():
        if abs(change.sum()) > VIOLATED_ABOVE_MW:
            names = listed(units.names[unit] for unit in np.flatnonzero(change))
            parts.append(f"{mw(abs(change.sum()))} {'less' if change.sum() < 0 else 'more'} for {cause} (unit {names})")
    if system.losses:
        parts.append(f"losses take {mw(system.loss_mw(reached)[period])}")
    return "; ".join(parts)
