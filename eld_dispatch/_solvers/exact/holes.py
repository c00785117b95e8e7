"""The nearest demands that can be met, for a period that is proved infeasible."""

import numpy as np

from ..._model.text import mw
from ..clock import Clock
from ..problem import AMP, CONST, EXP_AMP, HIGH, LINEAR, LOW, QUAD, Problem
from .tree import Prover


def describe_hole(problem: Problem, period: int, when: str, clock: Clock) -> str:
    demand = float(problem.demand[period])
    nearest = []
    for sign, side in ((1, "less"), (-1, "more")):
        prover = Prover(_with_shortfall_unit(problem.periods(period, period + 1), sign), clock)
        prover.branch(1e-9, clock.after(0.5))
        miss, bound = float(prover.findings.cost[0]), float(prover.findings.bound[0])
        if np.isfinite(miss):
            doubt = "" if miss - bound < 1e-5 else "; there may be a nearer one"
            nearest.append(f"{mw(demand - sign * miss)} ({mw(miss)} {side}{doubt})")
    cause = (
        "prohibited zones, with the limits and ramps, leave a hole there"
        if problem.has_holes
        else "losses put it out of reach"
    )
    found = f" The nearest that can be met: {' and '.join(nearest)}." if nearest else ""
    return f"Demand of {mw(demand)}{when} cannot be met: {cause}.{found}"


def _with_shortfall_unit(problem: Problem, sign: int) -> Problem:
    """Make all output free, and add a unit that supplies (or absorbs) what is missing at 1 per MW."""
    size = np.maximum(np.abs(problem.low[0]), np.abs(problem.high[0]))
    loss = size @ np.abs(problem.b[0]) @ size + np.abs(problem.b0[0]) @ size if problem.has_losses else 0.0
    low, high = sorted((0.0, sign * float(size.sum() + loss + abs(problem.b00[0]) + abs(problem.demand[0]))))
    pieces = np.pad(problem.pieces, ((0, 0), (0, 1)))
    pieces[[CONST, LINEAR, QUAD, AMP, EXP_AMP]] = 0
    pieces[[LOW, HIGH, LINEAR], -1] = low, high, sign
    added = {"low": low, "high": high, "running": True, "b0": 0.0}
    return problem._replace(
        first=np.append(problem.first, pieces.shape[1]),
        pieces=pieces,
        b=np.pad(problem.b, ((0, 0), (0, 1), (0, 1))) if problem.has_losses else problem.b,
        plain=False,
        **{name: np.append(getattr(problem, name), [[value]], axis=1) for name, value in added.items()},
    )
